"""One implicit step of the beam, by Newton's method on u and the clamp's pose."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.core.arrays import Floats, Ints
from rodfem.core.compiled import kernel
from rodfem.physics.cone_force import BY_ANGLE, BY_X, BY_Y, FORCE
from rodfem.physics.material import Material, growth_rate
from rodfem.physics.terms import Load, tip_force
from rodfem.solvers.stepping.history import (
    ANGLE,
    POSE_SIZE,
    TRIAL,
    History,
    X,
    Y,
)
from rodfem.solvers.stepping.newton import CONVERGED, ITERATE, REFRESH, judge_iteration
from rodfem.solvers.tip import dense
from rodfem.solvers.tip.beam import ARCLENGTH, CLAMP, CLAMP_CURVATURE, ROW, TENSION, TIP, Beam, beam_matrices

# Rows of `drive`: v, f and g of the beam's equation.
_SPEED, _PULL, _SIDE = range(3)
# Its columns: the derivatives in the clamp's x/L, y/L and angle, which are X, Y and ANGLE; those in w(1) and w′(1);
# and the value itself.
_BY_DEFLECTION, _BY_SLOPE, _VALUE = range(POSE_SIZE, POSE_SIZE + 3)


class BeamSystem(NamedTuple):
    """The beam of length L, and room for a Newton iteration. The unknowns are u, then the clamp's pose."""

    material: Material
    length: float
    beam: Beam
    drive: Floats
    jacobian: Floats
    pivots: Ints
    update: Floats


def new_system(material: Material, length: float, capacity: int) -> BeamSystem:
    size = capacity + POSE_SIZE
    work = np.zeros((_SIDE + 1, _VALUE + 1)), np.zeros((size, size)), np.zeros(size, np.int64), np.zeros(size)
    return BeamSystem(material, length, beam_matrices(capacity), *work)


@kernel
def tip_bend(system: BeamSystem, state: Floats, size: int) -> tuple[float, float]:
    """w(1) and w′(1)."""
    return dense.dot(system.beam.tip_deflection, state, size), dense.dot(system.beam.tip_slope, state, size)


@kernel
def _place_tip(system: BeamSystem, state: Floats, size: int, cos: float, sin: float) -> tuple[float, float]:
    """Set the tip's pose from the rest of the state, and the cosine and sine of the clamp's angle. Returns its bend."""
    deflection, slope = tip_bend(system, state, size)
    state[TIP + X] = state[CLAMP + X] + system.length * (cos - deflection * sin)
    state[TIP + Y] = state[CLAMP + Y] + system.length * (sin + deflection * cos)
    state[TIP + ANGLE] = state[CLAMP + ANGLE] + math.atan(slope)
    return deflection, slope


@kernel
def _set_drive(
    system: BeamSystem, history: History, load: Load, force: Floats, size: int, cos: float, sin: float
) -> None:
    state, drive, length, material = history.states[TRIAL, ROW], system.drive, system.length, system.material
    deflection, slope = _place_tip(system, state, size, cos, sin)
    tip_force(load, state[TIP + X], state[TIP + Y], state[TIP + ANGLE], history.times[TRIAL], force)
    for term in (_PULL, _SIDE):  # F·τ̂, then F·ν̂
        along_x, along_y = (cos, sin) if term == _PULL else (-sin, cos)
        d_x = length * (along_x * force[X, BY_X] + along_y * force[Y, BY_X])
        d_y = length * (along_x * force[X, BY_Y] + along_y * force[Y, BY_Y])
        d_angle = along_x * force[X, BY_ANGLE] + along_y * force[Y, BY_ANGLE]
        sideways = d_y * cos - d_x * sin
        row = drive[term]
        row[_VALUE], row[X], row[Y] = along_x * force[X, FORCE] + along_y * force[Y, FORCE], d_x, d_y
        row[ANGLE] = sideways - deflection * (d_x * cos + d_y * sin) + d_angle
        row[_BY_DEFLECTION], row[_BY_SLOPE] = sideways, d_angle / (1 + slope * slope)
    drive[_PULL, ANGLE] += drive[_SIDE, _VALUE]
    drive[_SIDE, ANGLE] -= drive[_PULL, _VALUE]
    secant = math.sqrt(1 + slope * slope)
    pull = (drive[_PULL, _VALUE] + slope * drive[_SIDE, _VALUE]) / secant
    drive[_SPEED, _VALUE] = history.length / length * growth_rate(material, pull)
    rate = history.length / (length * material.viscosity * secant) if drive[_SPEED, _VALUE] > 0 else 0.0
    for column in range(_VALUE):
        drive[_SPEED, column] = rate * (drive[_PULL, column] + slope * drive[_SIDE, column])
    drive[_SPEED, _BY_SLOPE] += rate * (drive[_SIDE, _VALUE] - slope * pull / secant)
    for column in range(_VALUE + 1):
        drive[_PULL, column] /= material.friction * length**2
        drive[_SIDE, column] /= material.friction * length**2


@kernel
def _chain(drive: Floats, column: int, by_v: float, by_f: float, by_g: float) -> float:
    return by_v * drive[_SPEED, column] + by_f * drive[_PULL, column] + by_g * drive[_SIDE, column]


@kernel
def _assemble(system: BeamSystem, history: History, size: int, cos: float, sin: float, with_jacobian: bool) -> None:
    """The residual, in `update`, and its derivatives. Equations are multiplied by the span of the step."""
    state, past, span = history.states[TRIAL, ROW], history.past[ROW], history.clock.span
    beam, drive, jacobian, length = system.beam, system.drive, system.jacobian, system.length
    v, f, g = span * drive[_SPEED, _VALUE], span * drive[_PULL, _VALUE], span * drive[_SIDE, _VALUE]
    beta = span * system.material.bending_stiffness / (system.material.friction * length**4)
    motion = cos, sin, state[CLAMP_CURVATURE]  # of the clamp, per unit v
    for i in range(size + POSE_SIZE):
        if i < size:
            moved = by_v = by_f = 0.0
            for j in range(size):
                moved += beam.mass[i, j] * (state[j] - past[j]) + beta * beam.bending[i, j] * state[j]
                by_v += beam.advection[i, j] * state[j]
                by_f += beam.stretching[i, j] * state[j]
            by_g = -beam.tip_test[i]
        else:
            moved = (state[CLAMP + i - size] - past[CLAMP + i - size]) / (length if i < size + ANGLE else 1.0)
            by_v, by_f, by_g = -motion[i - size], 0.0, 0.0
        system.update[i] = moved + v * by_v + f * by_f + g * by_g
        if not with_jacobian:
            continue
        for j in range(POSE_SIZE):
            jacobian[i, size + j] = span * _chain(drive, j, by_v, by_f, by_g)
        by_deflection = span * _chain(drive, _BY_DEFLECTION, by_v, by_f, by_g)
        by_slope = span * _chain(drive, _BY_SLOPE, by_v, by_f, by_g)
        for j in range(size):
            entry = by_deflection * beam.tip_deflection[j] + by_slope * beam.tip_slope[j]
            if i < size:
                entry += beam.mass[i, j] + beta * beam.bending[i, j]
                entry += v * beam.advection[i, j] + f * beam.stretching[i, j]
            jacobian[i, j] = entry
    if with_jacobian:
        for i in range(size, size + POSE_SIZE):
            jacobian[i, i] += 1.0
        jacobian[size + X, size + ANGLE] += v * motion[Y]
        jacobian[size + Y, size + ANGLE] -= v * motion[X]
        jacobian[size + ANGLE, CLAMP_CURVATURE] -= v


@kernel
def linearise(system: BeamSystem, history: History, load: Load, force: Floats, size: int, with_jacobian: bool) -> None:
    angle = history.states[TRIAL, ROW, CLAMP + ANGLE]
    cos, sin = math.cos(angle), math.sin(angle)
    _set_drive(system, history, load, force, size, cos, sin)
    _assemble(system, history, size, cos, sin, with_jacobian)


@kernel
def solve_step(system: BeamSystem, history: History, load: Load, force: Floats, size: int) -> bool:
    """Solve for the first `size` entries of u, and the clamp."""
    state, update, drive, length = history.states[TRIAL, ROW], system.update, system.drive, system.length
    verdict, v = REFRESH, 0.0
    while verdict in (ITERATE, REFRESH):
        linearise(system, history, load, force, size, verdict == REFRESH)
        if verdict == REFRESH:
            dense.factorise(system.jacobian, system.pivots, size + POSE_SIZE)
        dense.solve(system.jacobian, system.pivots, size + POSE_SIZE, update)
        for i in range(size):
            state[i] -= update[i]
        for i in range(POSE_SIZE):
            state[CLAMP + i] -= update[size + i] * (length if i != ANGLE else 1.0)
        deflection, slope = tip_bend(system, update, size)
        v, change = drive[_SPEED, _VALUE], 0.0
        for i, moved in enumerate((update[size + X], update[size + Y], update[size + ANGLE], deflection, slope)):
            v -= drive[_SPEED, i] * moved
            change += (moved if i in (ANGLE, _BY_SLOPE) else moved * length / history.length) ** 2
        kink = max(-v, 0.0) * history.clock.span * length / history.length
        verdict = judge_iteration(history, math.sqrt(change), kink, False)
    _place_tip(system, state, size, math.cos(state[CLAMP + ANGLE]), math.sin(state[CLAMP + ANGLE]))
    state[TENSION] = drive[_PULL, _VALUE] * system.material.friction * length**2
    state[ARCLENGTH] = history.past[ROW, ARCLENGTH] + history.clock.span * length * max(v, 0.0)
    return verdict == CONVERGED
