"""The rod's time loop, and what happens before and after the nonlinear solve of each step."""

from typing import Any

from rodfem.core.compiled import entry_kernel, kernel
from rodfem.core.linking import value_at
from rodfem.physics.material import Material
from rodfem.physics.terms import Load, tip_force
from rodfem.solvers.rod import adapt, slow_trail
from rodfem.solvers.rod.merge import STEPS_PER_MERGE, Projection, try_merge
from rodfem.solvers.rod.reuse import forget_factors, may_reuse_factors
from rodfem.solvers.rod.slow_trail import Trail
from rodfem.solvers.rod.step import iterate, write_past, write_unknowns
from rodfem.solvers.rod.watch import Watch, look_ahead, may_merge, note_merge, start_watching, use_leeway
from rodfem.solvers.stepping.axon import RUNNING, UNRESOLVED
from rodfem.solvers.stepping.bdf import (
    AFTER_DIVERGENCE,
    AFTER_REFINEMENT,
    begin_step,
    end_step,
    greatest_slack,
    retry_step,
)
from rodfem.solvers.stepping.history import LAST, TRIAL, History
from rodfem.solvers.stepping.newton import CONVERGED, DIVERGED, ITERATE
from rodfem.solvers.stepping.tracker import (
    NEVER,
    Tracker,
    check_progress,
    force_size,
    longest_step,
    next_frame,
    note_step,
    start_tracking,
)

RESIDUAL, JACOBIAN_TOO, PROBES, SHAPE, ROOM, NOTHING = range(6)  # what the time loop asks of its caller

MOST_CELLS = 20_000  # that move: beyond them a step takes longer than a whole ordinary rod
_FAR_TOO_COARSE = 16.0  # what one halving mends. A coarser cell has spoilt the step
# Residual stress beside the clamp, at which cells wake. Cells retire below 1, and the gap keeps them from flickering.
_STIRRED, _CELLS_WOKEN = 5.0, 2
_JOLTED = 30.0  # the clamp has spoilt the step, which is tried again with twice the cells
_STRETCH_TO_PAUSE = 1.4  # a step grows by this much to reach a pause. Two half steps could never grow back into one


@kernel
def _working_force(tracker: Tracker, material: Material, watch: Watch) -> float:
    """The force that sets the scales of the mesh: the cone's, unless the shaft is tenser for another reason.

    It is at least the least that would matter, which grows a growth length in the whole run.
    """
    least = max(material.viscosity / tracker.experiment.duration, material.rest_tension, watch.state.tension)
    return force_size(tracker) if force_size(tracker) > least else least


@entry_kernel
def start(parts: Any, kind: Any, x: float, y: float, angle: float) -> None:
    history, tracker, material, load, _, _, watch, trail = value_at(parts, kind)
    tip_force(load, x, y, angle, 0.0, tracker.force)
    start_watching(watch)
    slow_trail.forget_trail(trail)
    tip_cell = adapt.tip_cell_limit(history, material, _working_force(tracker, material, watch))
    adapt.lay_straight(history, x, y, angle, tracker.experiment.initial_length, tip_cell / 2)
    start_tracking(tracker, history, load, material.viscosity)


@kernel
def _refine(history: History, material: Material, watch: Watch, tip_cell: float, threshold: float) -> bool:
    clock, before = history.clock, history.clock.last
    noise = greatest_slack(history)
    for row in range(clock.last - 1, clock.first - 1, -1):
        if adapt.coarseness(history, row, tip_cell, noise, watch.coarseness[row]) > threshold:
            adapt.split(history, material, row)
    return clock.last > before


@kernel
def _coarsen(
    history: History, material: Material, fit: Projection, watch: Watch, force: float, tip_cell: float
) -> None:
    clock = history.clock
    row = clock.last - 1
    while row > clock.first:
        if may_merge(watch, row) and try_merge(
            history, material, fit, row, min(force, material.axial_stiffness), tip_cell
        ):
            note_merge(watch, row, clock.last)
            row -= 1
        row -= 1


@kernel
def _stress_at_clamp(history: History, tracker: Tracker, material: Material, trail: Trail, force: float) -> float:
    if history.clock.first == 1 or trail.state.slow:
        return 0.0
    return adapt.residual_stress(history, material, history.clock.first, force, tracker.experiment.duration)


@kernel
def _judge_step(history: History, tracker: Tracker, material: Material, watch: Watch, trail: Trail) -> bool:
    """Accept a solved step, or prepare to try it again. The history must have room for every cell to split."""
    clock, force = history.clock, _working_force(tracker, material, watch)
    if watch.state.leapt:
        retry_step(history, AFTER_DIVERGENCE)
    elif trail.state.slow and slow_trail.is_jolted(history, trail, material):
        slow_trail.wake_trail(history, trail)
        retry_step(history, AFTER_REFINEMENT)
    elif watch.state.loaded < clock.first:
        clock.first = watch.state.loaded
        retry_step(history, AFTER_REFINEMENT)
    elif _stress_at_clamp(history, tracker, material, trail, force) > _JOLTED:
        clock.first = max(1, 2 * clock.first - clock.last)
        retry_step(history, AFTER_REFINEMENT)
    elif _refine(history, material, watch, adapt.tip_cell_limit(history, material, force), _FAR_TOO_COARSE):
        retry_step(history, AFTER_REFINEMENT)
    else:
        return end_step(history)
    return False


@kernel
def _fit_mesh(
    history: History, tracker: Tracker, material: Material, fit: Projection, watch: Watch, trail: Trail
) -> None:
    """To the step that was just accepted."""
    clock, force = history.clock, _working_force(tracker, material, watch)
    tip_cell = adapt.tip_cell_limit(history, material, force)
    at_clamp = _stress_at_clamp(history, tracker, material, trail, force)
    if clock.steps % STEPS_PER_MERGE == 0:
        _coarsen(history, material, fit, watch, force, tip_cell)
    _refine(history, material, watch, tip_cell, 1.0)
    if at_clamp > _STIRRED:
        clock.first = max(1, clock.first - _CELLS_WOKEN)
    elif not trail.state.slow:
        adapt.retire_resting(history, material, force, tracker.experiment.duration, watch.state.loaded)


@kernel
def _is_review(history: History, watch: Watch) -> bool:
    return not watch.has_terms and slow_trail.review_is_due(history)


@kernel
def _end_ordinary_solve(parts: Any, converged: bool) -> bool:
    """Whether its step is accepted. If the slow trail is due to catch up, that is posed as the next solve."""
    history, tracker, material, load, _, arrays, watch, trail = parts
    if not converged:
        retry_step(history, AFTER_DIVERGENCE)
        return False
    if not _judge_step(history, tracker, material, watch, trail):
        return False
    note_step(tracker, history, load, material, watch.state.tip_energy)
    if _is_review(history, watch):
        slow_trail.begin_review(history, trail)
        if trail.state.slow:
            slow_trail.begin_catching_up(history, trail, material, arrays)
    return True


@kernel
def _prepare_cells(parts: Any) -> None:
    """Once all cells have caught up with an accepted step: choose those of the next, and which of them are slow."""
    history, tracker, material, _, fit, _, watch, trail = parts
    is_review = _is_review(history, watch)
    predictable = slow_trail.end_review(history, trail, material) if is_review else 0.0
    _fit_mesh(history, tracker, material, fit, watch, trail)
    if is_review:
        slow_trail.slow_down(history, trail, predictable)


@kernel
def _end_solve(parts: Any, converged: bool) -> None:
    history, tracker, _, _, _, _, _, trail = parts
    if trail.state.catching_up:
        slow_trail.end_catching_up(history, trail, converged)
        accepted = True  # the quick cells' step stands, even if the slow ones had to be woken
    else:
        accepted = _end_ordinary_solve(parts, converged)
    if trail.state.catching_up:
        return
    if accepted:
        _prepare_cells(parts)
    if tracker.progress.ending == RUNNING and history.clock.last - history.clock.first > MOST_CELLS:
        tracker.progress.ending = UNRESOLVED
    check_progress(tracker, history)


@kernel
def _begin(history: History, tracker: Tracker, load: Load, until: float) -> None:
    clock, left = history.clock, until - history.times[LAST]
    if until < tracker.experiment.duration and not clock.failures and _STRETCH_TO_PAUSE * clock.step > left:
        clock.step = left
    begin_step(history, longest_step(tracker, history, load), until)


@entry_kernel
def advance(address: Any, kind: Any, served: int, until: float) -> tuple[int, int, float, bool]:
    """Go on from the request that was just `served` to the next, but not beyond the time `until`.

    Returns that request, the count of its cells, its time, and whether a term along the shaft may reach the rod.
    A Jacobian is asked for when the last one is too old, and when convergence is slow, as at a kink of the growth law.
    """
    parts = value_at(address, kind)
    history, tracker, material, load, _, arrays, watch, trail = parts
    clock, progress, verdict = history.clock, tracker.progress, CONVERGED
    if served == ROOM:
        forget_factors(arrays)
    if served in (RESIDUAL, JACOBIAN_TOO):
        if trail.state.catching_up:
            slow_trail.drop_quick_residual(history, trail, arrays)
        verdict = iterate(history, material, arrays, served == JACOBIAN_TOO)
        if verdict == CONVERGED and watch.state.near:
            watch.state.force = _working_force(tracker, material, watch)
            return PROBES, clock.last - clock.first, history.times[TRIAL], True
        if verdict == CONVERGED:
            use_leeway(watch, history)
    solved = verdict in (CONVERGED, DIVERGED)
    if solved and served in (RESIDUAL, JACOBIAN_TOO, PROBES):
        _end_solve(parts, verdict == CONVERGED)
    if solved and not trail.state.catching_up:
        time, moving = next_frame(tracker), clock.last - clock.first + trail.state.slow
        if time != NEVER:
            return SHAPE, moving, time, False
        if progress.ending != RUNNING or progress.time == until:
            return NOTHING, moving, time, False
        if moving > len(arrays.factors) or clock.last + moving >= len(history.past):
            return ROOM, moving, time, False
        _begin(history, tracker, load, until)
        slow_trail.move_clamp(history, trail)
        write_past(history, material, arrays)
        look_ahead(watch, history)
        # With terms along the shaft an iteration costs more, and their stiffness changes from step to step.
        if not watch.state.near and may_reuse_factors(arrays, history):
            verdict = ITERATE
    write_unknowns(history, load, tracker.force, arrays)
    request = RESIDUAL if verdict == ITERATE else JACOBIAN_TOO
    return request, clock.last - clock.first, history.times[TRIAL], watch.state.near != 0
