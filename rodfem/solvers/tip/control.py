"""The time loop of the tip-growth model, compiled whole."""

import math
from typing import Any

from rodfem.core.compiled import entry_kernel, kernel
from rodfem.core.linking import value_at
from rodfem.physics.cone_force import FORCE
from rodfem.physics.material import growth_rate
from rodfem.physics.terms import Load, tip_force
from rodfem.solvers.stepping.axon import FOLDED, RUNNING, STUCK, UNRESOLVED
from rodfem.solvers.stepping.bdf import (
    AFTER_DIVERGENCE,
    AFTER_REFINEMENT,
    begin_step,
    end_step,
    leniency,
    retry_step,
)
from rodfem.solvers.stepping.history import (
    ANGLE,
    LAST,
    TRIAL,
    History,
    X,
    Y,
)
from rodfem.solvers.stepping.tracker import (
    NEVER,
    SPEED,
    Tracker,
    check_progress,
    longest_step,
    next_frame,
    note_step,
    start_tracking,
)
from rodfem.solvers.tip.beam import ARCLENGTH, CLAMP, ROW, SAMPLES, TIP
from rodfem.solvers.tip.shape import MOST_PARTS, ShapeBuffer, extend_trail, record_shape, start_trail
from rodfem.solvers.tip.step import BeamSystem, solve_step, tip_bend

FIRST_SIZE = 5  # of u: enough for a beam that is nearly straight
LARGEST_SIZE = 190  # beyond it rounding in the matrices outweighs what more terms add
_TAIL_LIMIT = 0.1  # of the tolerance, for the square of the series' tail over its whole
_NEXT_TO_LAST = 0.3  # the weight of that term in the tail, as the last may pass through zero
_FAR_TOO_COARSE, _TERMS_TO_MEND = 100.0, 2  # a series so short has spoilt the step, and one more term would not do
_FOLDED_SLOPE = 10.0  # the tip then stands across the clamp, and the least turn of the pull compresses the beam
_ATTEMPTS_PER_CALL = 500  # about a millisecond, after which signals and other ranks get their turn
DONE, PAUSED, NEEDS_MODES, NEEDS_POINTS = range(4)


@entry_kernel
def start(parts: Any, kind: Any, x: float, y: float, angle: float) -> None:
    history, tracker, shapes, system, load = value_at(parts, kind)
    cos, sin, tally, length = math.cos(angle), math.sin(angle), shapes.tally, tracker.experiment.initial_length
    history.states[:] = 0.0
    history.clock.first, history.clock.last = ROW, ROW + 1
    state = history.states[LAST, ROW]
    state[CLAMP + X], state[CLAMP + Y], state[CLAMP + ANGLE] = x - system.length * cos, y - system.length * sin, angle
    state[TIP + X], state[TIP + Y], state[TIP + ANGLE], state[ARCLENGTH] = x, y, angle, length
    tally.modes, tally.max_slope = FIRST_SIZE, 0.0
    start_trail(shapes, x, y, angle, length, system.length)
    tip_force(load, x, y, angle, 0.0, tracker.force)
    start_tracking(tracker, history, load, system.material.viscosity)
    speed = history.length * growth_rate(system.material, tracker.force[X, FORCE] * cos + tracker.force[Y, FORCE] * sin)
    tracker.tips[0, SPEED] = speed if math.isfinite(speed) else 0.0


@kernel
def _coarseness(history: History, size: int) -> float:
    """Above 1 if the series is too short. Galerkin's error goes as the square of its tail, over the whole."""
    state, whole = history.states[TRIAL, ROW], 0.0
    for i in range(size):
        whole += abs(state[i])
    tail = (abs(state[size - 1]) + _NEXT_TO_LAST * abs(state[size - 2])) / leniency(history)
    return tail * tail / (_TAIL_LIMIT * history.tolerance * whole) if whole > 0 else 0.0


@kernel
def _attempt(history: History, tracker: Tracker, shapes: ShapeBuffer, system: BeamSystem, load: Load) -> None:
    tally = shapes.tally
    begin_step(history, longest_step(tracker, history, load), tracker.experiment.duration)
    converged = solve_step(system, history, load, tracker.force, tally.modes)
    coarseness = _coarseness(history, tally.modes)
    if not converged:
        retry_step(history, AFTER_DIVERGENCE)
    elif coarseness > _FAR_TOO_COARSE:
        tally.modes += _TERMS_TO_MEND
        retry_step(history, AFTER_REFINEMENT)
    elif end_step(history):
        deflection, slope = tip_bend(system, history.states[LAST, ROW], tally.modes)
        tally.max_slope = max(tally.max_slope, abs(deflection), abs(slope))
        if coarseness > 1:
            tally.modes += 1
        note_step(tracker, history, load, system.material, 0.0)
        extend_trail(shapes, system, history)
    if tracker.progress.ending == RUNNING and tally.modes > LARGEST_SIZE:
        tracker.progress.ending = UNRESOLVED
    check_progress(tracker, history)
    if tracker.progress.ending in (STUCK, UNRESOLVED) and tally.max_slope > _FOLDED_SLOPE:
        tracker.progress.ending = FOLDED


@entry_kernel
def advance(parts: Any, kind: Any) -> int:
    """Go on until the axon ends, an array is full, or it is time to let the caller in."""
    history, tracker, shapes, system, load = value_at(parts, kind)
    tally = shapes.tally
    for _ in range(_ATTEMPTS_PER_CALL):
        while True:
            if tally.points + tally.trail + len(SAMPLES) > len(shapes.points):
                return NEEDS_POINTS
            time = next_frame(tracker)
            if time == NEVER:
                break
            record_shape(shapes, system, history, time)
        if tracker.progress.ending != RUNNING:
            return DONE
        if tally.modes > system.capacity:
            return NEEDS_MODES
        if tally.trail + MOST_PARTS > len(shapes.trail):
            return NEEDS_POINTS
        _attempt(history, tracker, shapes, system, load)
    return PAUSED
