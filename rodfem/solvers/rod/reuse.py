"""When a step may use the factors of an earlier step's Jacobian.

Assembling and factorising a Jacobian costs as much as three iterations without. Old factors cost about one iteration
more, so they are kept for as long as the cells are the same and the step is of nearly the same size. The equations that
are solved, and the accuracy to which they are, stay the same.
"""

from rodfem.core.compiled import kernel
from rodfem.solvers.rod.layout import Arrays
from rodfem.solvers.rod.merge import STEPS_PER_MERGE
from rodfem.solvers.stepping.history import History

_SPAN_CHANGE = 0.15  # each iteration leaves about this share of the error. With more, two would seldom be enough


@kernel
def note_factors(arrays: Arrays, history: History) -> None:
    factored, clock = arrays.factored, history.clock
    factored.first, factored.last, factored.steps, factored.span = clock.first, clock.last, clock.steps, clock.span


@kernel
def forget_factors(arrays: Arrays) -> None:
    """Rods share the arrays, so each must call this when its turn begins."""
    arrays.factored.last = 0


@kernel
def may_reuse_factors(arrays: Arrays, history: History) -> bool:
    """For the step that has just been begun."""
    factored, clock = arrays.factored, history.clock
    # A merge and a split together leave the count of cells as it was.
    no_merges = factored.steps // STEPS_PER_MERGE == clock.steps // STEPS_PER_MERGE
    same_cells = no_merges and factored.first == clock.first and factored.last == clock.last
    return same_cells and not clock.failures and abs(clock.span / factored.span - 1) < _SPAN_CHANGE
