"""When Newton's method has solved a step, needs a new Jacobian, or has failed.

If updates shrink by the factor ρ, the error left after one is ρ/(1 − ρ) times its size. With ρ remembered from
earlier steps, most steps need a single iteration.
"""

from rodfem.core.compiled import kernel
from rodfem.solvers.stepping.bdf import leniency
from rodfem.solvers.stepping.history import History

ITERATE, REFRESH, CONVERGED, DIVERGED = range(4)

_SHARE = 0.02  # of the tolerance that may be left unsolved: more would show as noise in the estimate of the error
_NEGLIGIBLE = 1e-3  # of the tolerance: an update so small needs no ρ, which rounding would spoil
_DISTRUST, _LEAST_CONTRACTION = 2.0, 1e-3  # a remembered ρ is multiplied and raised at each step, until measured anew
_SLOW_CONTRACTION = 0.1  # above which a new Jacobian costs less than the iterations that it saves
_MOST_ITERATIONS = 12  # the kink of the growth law may cross one Gauss point at a time


@kernel
def judge_iteration(history: History, change: float, kink: float, old_jacobian: bool) -> int:
    """Decide on an update that moved the poses by `change`, and missed `kink` by crossing a corner of a law.

    An `old_jacobian`, from an earlier step, converges more slowly. Its ρ is always measured, and never remembered.
    """
    clock = history.clock
    clock.iterations += 1
    clock.updates += 1
    allowed = history.tolerance * leniency(history)
    change /= allowed
    if not change < 1 / history.tolerance:  # a growth length or a radian
        return DIVERGED
    if clock.updates > 1:
        contraction = change / clock.change
    elif old_jacobian:
        contraction = 1.0
    else:
        contraction = min(1.0, _DISTRUST * clock.contraction + _LEAST_CONTRACTION)
    if not old_jacobian:
        clock.contraction = contraction
    clock.change = change
    smooth = kink < _SHARE * allowed
    if smooth and (change < _NEGLIGIBLE or (contraction < 1 and change * contraction < _SHARE * (1 - contraction))):
        return CONVERGED
    if clock.updates == _MOST_ITERATIONS:
        return DIVERGED
    return REFRESH if not smooth or (clock.updates > 1 and contraction > _SLOW_CONTRACTION) else ITERATE
