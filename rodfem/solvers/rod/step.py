"""The compiled parts of one implicit step: between the rod's stored state and the arrays of DOLFINx."""

import math

from rodfem.core.arrays import Floats
from rodfem.core.compiled import kernel
from rodfem.physics.material import Material, elastic_curvature, growth_rate
from rodfem.physics.terms import Load, tip_force
from rodfem.solvers.rod import frontal
from rodfem.solvers.rod.cell import (
    ARCLENGTH,
    AT_GAUSS,
    DEGREE,
    GAUSS_WEIGHTS,
    INTRINSIC,
    LOG_LENGTH,
    LOG_MATERIAL,
    OWN_UNKNOWNS,
    POSE_UNKNOWNS,
    SLOPE_AT_GAUSS,
    TENSION,
    UNKNOWNS,
    VERTEX,
    on_nodes,
    stretch_at,
)
from rodfem.solvers.rod.layout import (
    LOAD,
    LOAD_COLUMNS,
    PAST_INTRINSIC,
    PAST_LOG_LENGTH,
    PAST_X,
    PAST_Y,
    POSE,
    SPAN,
    Arrays,
)
from rodfem.solvers.rod.reuse import note_factors
from rodfem.solvers.stepping.history import ANGLE, LAST, POSE_SIZE, TRIAL, History, X, Y, tip_pose
from rodfem.solvers.stepping.newton import CONVERGED, DIVERGED, judge_iteration

_DIFFERENCE_STEP = 1e-3  # of a change of tension: the step of the difference that gives the growth law's slope
_STRAIGHT = 1e-6  # of a change of growth rate: a tangent that misses by less has crossed no kink


@kernel
def _missed_by_tangent(material: Material, old: float, new: float) -> float:
    """By how much the growth rate at a new tension differs from the law's tangent at the old one.

    That finds the kinks of the law without knowing where they are.
    """
    rate = growth_rate(material, old)
    rise = (rate - growth_rate(material, old - _DIFFERENCE_STEP * (new - old))) / _DIFFERENCE_STEP
    return abs(growth_rate(material, new) - rate - rise)


@kernel
def hold_clamp(history: History) -> None:
    row = history.clock.first - 1
    for column in range(VERTEX, VERTEX + POSE_SIZE):
        history.past[row, column] = history.states[LAST, row, column]


@kernel
def write_past(history: History, material: Material, arrays: Arrays) -> None:
    """Give the forms what stays the same for all iterations of a step."""
    past, states, first, last = history.past, history.states, history.clock.first, history.clock.last
    for i, value in enumerate(material):
        arrays.constants[i] = value
    arrays.constants[SPAN] = history.clock.span
    for cell in range(last - first):
        row, coefficients, places = last - 1 - cell, arrays.coefficients[cell], arrays.places
        for point in range(DEGREE):
            before, predicted = states[LAST, row, TENSION + point], states[TRIAL, row, TENSION + point]
            missed = _missed_by_tangent(material, before, predicted)
            if missed * material.viscosity > _STRAIGHT * abs(predicted - before):
                states[TRIAL, row, TENSION + point] = before  # extrapolation across a kink is mostly noise
            coefficients[places[PAST_X + point]] = on_nodes(AT_GAUSS[point], past, row, X)
            coefficients[places[PAST_Y + point]] = on_nodes(AT_GAUSS[point], past, row, Y)
            coefficients[places[PAST_LOG_LENGTH + point]] = past[row, LOG_LENGTH + point]
            coefficients[places[PAST_INTRINSIC + point]] = past[row, INTRINSIC + point]


@kernel
def write_unknowns(history: History, load: Load, force: Floats, arrays: Arrays) -> None:
    """Give the forms the trial state, and the cone's force on it."""
    state, first, last = history.states[TRIAL], history.clock.first, history.clock.last
    for cell in range(last - first):
        row, coefficients = last - 1 - cell, arrays.coefficients[cell]
        for i in range(OWN_UNKNOWNS):
            coefficients[arrays.places[i]] = state[row, UNKNOWNS[i]]
        for i in range(POSE_SIZE):
            coefficients[arrays.places[OWN_UNKNOWNS + i]] = state[row - 1, VERTEX + i]
    tip = tip_pose(history, TRIAL)
    tip_force(load, tip[X], tip[Y], tip[ANGLE], history.times[TRIAL], force)
    for i, value in enumerate(tip):
        arrays.constants[POSE + i] = value
    for axis in (X, Y):
        for column in range(LOAD_COLUMNS):
            arrays.constants[LOAD + LOAD_COLUMNS * axis + column] = force[axis, column]


@kernel
def update_internal(history: History, material: Material) -> bool:
    """Recover what the forms eliminated. False if the rod is compressed to nothing somewhere."""
    state, past, span = history.states[TRIAL], history.past, history.clock.span
    for row in range(history.clock.first, history.clock.last):
        state[row, ARCLENGTH] = state[row - 1, ARCLENGTH]
        for point in range(DEGREE):
            # It never changes, and extrapolation would amplify its rounding.
            state[row, LOG_MATERIAL + point] = history.states[LAST, row, LOG_MATERIAL + point]
            growth = span * growth_rate(material, state[row, TENSION + point])
            state[row, LOG_LENGTH + point] = past[row, LOG_LENGTH + point] + growth
            stretch = stretch_at(material, state, row, point)
            if not 0 < stretch < math.inf:
                return False
            curvature = on_nodes(SLOPE_AT_GAUSS[point], state, row, ANGLE) / stretch
            bend = elastic_curvature(material, curvature, past[row, INTRINSIC + point], span)
            state[row, INTRINSIC + point] = curvature - bend
            state[row, ARCLENGTH] += GAUSS_WEIGHTS[point] * stretch
    return True


@kernel
def iterate(history: History, material: Material, arrays: Arrays, new_jacobian: bool) -> int:
    """Take one Newton update from what was just assembled, and judge it."""
    state, first, last, span = history.states[TRIAL], history.clock.first, history.clock.last, history.clock.span
    if new_jacobian:
        frontal.factorise(arrays, last - first)
        note_factors(arrays, history)
    frontal.solve(arrays, last - first)
    change = kink = total = 0.0
    for cell in range(last - first):
        row, update = last - 1 - cell, arrays.update[cell * OWN_UNKNOWNS :]
        share = (history.states[LAST, row, ARCLENGTH] - history.states[LAST, row - 1, ARCLENGTH]) / history.length
        for point in range(DEGREE):
            tension = state[row, TENSION + point]
            new = tension - update[POSE_UNKNOWNS + TENSION + point]
            growth = span * (growth_rate(material, new) - growth_rate(material, tension))
            change = max(change, (growth * share) ** 2)
            kink = max(kink, share * span * _missed_by_tangent(material, tension, new))
        for pose in range(0, POSE_UNKNOWNS, POSE_SIZE):
            moved = (update[pose + X] ** 2 + update[pose + Y] ** 2) / history.length**2
            change = max(change, moved + update[pose + ANGLE] ** 2)
        for i in range(OWN_UNKNOWNS):
            state[row, UNKNOWNS[i]] -= update[i]
            total += update[i]
    change = math.sqrt(change) if math.isfinite(total) else math.inf
    verdict = judge_iteration(history, change, kink, arrays.factored.steps != history.clock.steps)
    return DIVERGED if verdict == CONVERGED and not update_internal(history, material) else verdict
