"""One implicit step of the beam, by Newton's method on u and the clamp's pose."""

import math
from typing import Any, NamedTuple

import numpy as np

from rodfem.core.arrays import Floats, Ints
from rodfem.core.compiled import kernel
from rodfem.core.lanes import load_lanes, store_lanes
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
from rodfem.solvers.tip.dense import RUN

# Rows of `drive`: v, f and g of the beam's equation.
_SPEED, _PULL, _SIDE = range(3)
# Its columns: the derivatives in the clamp's x/L, y/L and angle, which are X, Y and ANGLE; those in w(1) and w′(1);
# and the value itself.
_BY_DEFLECTION, _BY_SLOPE, _VALUE = range(POSE_SIZE, POSE_SIZE + 3)
_ZEROS = np.zeros(RUN)


class BeamSystem(NamedTuple):
    """The beam of length L, and room for a Newton iteration on up to `capacity` entries of u.

    The unknowns are u, then the clamp's pose. `dense.py` says how `jacobian`, `pivots` and `inverses` are held.
    """

    material: Material
    length: float
    capacity: int
    beam: Beam
    drive: Floats
    residual: Floats
    jacobian: Floats
    pivots: Ints
    inverses: Floats
    update: Floats


def new_system(material: Material, length: float, capacity: int) -> BeamSystem:
    size = RUN * math.ceil((capacity + POSE_SIZE) / RUN)
    return BeamSystem(
        material=material,
        length=length,
        capacity=capacity,
        beam=beam_matrices(size),
        drive=np.zeros((_SIDE + 1, _VALUE + 1)),
        residual=np.zeros(size),
        jacobian=np.zeros((size, size)),
        pivots=np.zeros(size, np.int64),
        inverses=np.zeros(size),
        update=np.zeros(size),
    )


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
def _chain(drive: Floats, column: int, by_v: Any, by_f: Any, by_g: Any) -> Any:
    return drive[_SPEED, column] * by_v + drive[_PULL, column] * by_f + drive[_SIDE, column] * by_g


@kernel
def _run_of(matrix: Floats, column: int, start: int) -> Any:
    return load_lanes(matrix, (column, start), RUN)


@kernel
def _assemble_beam(system: BeamSystem, history: History, size: int, start: int, with_jacobian: bool) -> None:
    """A run of the beam's equations, and their derivatives. Equations are multiplied by the span of the step."""
    state, past, span = history.states[TRIAL, ROW], history.past[ROW], history.clock.span
    beam, drive, jacobian = system.beam, system.drive, system.jacobian
    beta = span * system.material.bending_stiffness / (system.material.friction * system.length**4)
    moved = by_v = by_f = load_lanes(_ZEROS, (0,), RUN)
    for j in range(size):
        moved = moved + (state[j] - past[j]) * _run_of(beam.mass, j, start)
        moved = moved + beta * state[j] * _run_of(beam.bending, j, start)
        by_v = by_v + span * state[j] * _run_of(beam.advection, j, start)
        by_f = by_f + span * state[j] * _run_of(beam.stretching, j, start)
    by_g = -span * load_lanes(beam.tip_test, (start,), RUN)
    store_lanes(system.residual, (start,), moved + _chain(drive, _VALUE, by_v, by_f, by_g))
    if not with_jacobian:
        return
    for j in range(POSE_SIZE):
        store_lanes(jacobian, (size + j, start), _chain(drive, j, by_v, by_f, by_g))
    by_deflection = _chain(drive, _BY_DEFLECTION, by_v, by_f, by_g)
    by_slope = _chain(drive, _BY_SLOPE, by_v, by_f, by_g)
    v, f = span * drive[_SPEED, _VALUE], span * drive[_PULL, _VALUE]
    for j in range(size):
        entries = beam.tip_deflection[j] * by_deflection + beam.tip_slope[j] * by_slope
        entries = entries + _run_of(beam.mass, j, start) + beta * _run_of(beam.bending, j, start)
        entries = entries + v * _run_of(beam.advection, j, start) + f * _run_of(beam.stretching, j, start)
        store_lanes(jacobian, (j, start), entries)


@kernel
def _assemble_clamp(
    system: BeamSystem, history: History, size: int, cos: float, sin: float, with_jacobian: bool
) -> None:
    """The three equations after the beam's: the clamp advances along its heading, and turns with its curvature."""
    state, past, span = history.states[TRIAL, ROW], history.past[ROW], history.clock.span
    beam, speed, jacobian = system.beam, system.drive[_SPEED], system.jacobian
    for i, motion in enumerate((cos, sin, state[CLAMP_CURVATURE])):
        moved = (state[CLAMP + i] - past[CLAMP + i]) / (1.0 if i == ANGLE else system.length)
        by_v = -span * motion
        system.residual[size + i] = moved + by_v * speed[_VALUE]
        if not with_jacobian:
            continue
        for j in range(POSE_SIZE):
            jacobian[size + j, size + i] = by_v * speed[j]
        jacobian[size + i, size + i] += 1.0
        for j in range(size):
            speed_by_u = speed[_BY_DEFLECTION] * beam.tip_deflection[j] + speed[_BY_SLOPE] * beam.tip_slope[j]
            jacobian[j, size + i] = by_v * speed_by_u
    if with_jacobian:
        v = span * speed[_VALUE]
        jacobian[size + ANGLE, size + X] += v * sin
        jacobian[size + ANGLE, size + Y] -= v * cos
        jacobian[CLAMP_CURVATURE, size + ANGLE] -= v


@kernel
def linearise(system: BeamSystem, history: History, load: Load, force: Floats, size: int, with_jacobian: bool) -> None:
    angle = history.states[TRIAL, ROW, CLAMP + ANGLE]
    cos, sin = math.cos(angle), math.sin(angle)
    _set_drive(system, history, load, force, size, cos, sin)
    for start in range(0, size + POSE_SIZE, RUN):
        _assemble_beam(system, history, size, start, with_jacobian)
    _assemble_clamp(system, history, size, cos, sin, with_jacobian)  # over what the last run wrote beyond the beam


@kernel
def solve_step(system: BeamSystem, history: History, load: Load, force: Floats, size: int) -> bool:
    """Solve for the first `size` entries of u, and the clamp."""
    state, update, drive, length = history.states[TRIAL, ROW], system.update, system.drive, system.length
    verdict, v = REFRESH, 0.0
    while verdict in (ITERATE, REFRESH):
        linearise(system, history, load, force, size, verdict == REFRESH)
        if verdict == REFRESH:
            dense.factorise(system.jacobian, system.pivots, system.inverses, size + POSE_SIZE)
        dense.solve(system.jacobian, system.pivots, system.inverses, size + POSE_SIZE, system.residual, update)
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
