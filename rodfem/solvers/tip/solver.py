"""Grows axons in the tip-growth model, one at a time."""

from collections.abc import Callable

import numpy as np

from rodfem.core.compiled import records
from rodfem.physics.load import TipLoad
from rodfem.physics.shaft import Shaft, beam_length, beam_stiffness, material_of
from rodfem.solvers.stepping.axon import SHAPE_COLUMNS, Axon, Experiment, effort_of
from rodfem.solvers.stepping.bdf import BEAM_AIM
from rodfem.solvers.stepping.history import POSE_SIZE, TRIAL, History, new_history
from rodfem.solvers.stepping.parts import PinnedParts
from rodfem.solvers.stepping.tracker import new_tracker
from rodfem.solvers.tip import control
from rodfem.solvers.tip.beam import TENSION
from rodfem.solvers.tip.shape import TALLY, TRAIL_POINT, ShapeBuffer
from rodfem.solvers.tip.step import BeamSystem, new_system

_FIRST_CAPACITY, _FIRST_TRAIL, _FIRST_POINTS = 16, 256, 1024  # enough for most axons; each doubles when it is full
_POSES = 2  # the clamp's and the tip's


class TipSolver:
    def __init__(self, shaft: Shaft, load: TipLoad, experiment: Experiment, tolerance: float) -> None:
        self.load, self.tracker = load, new_tracker(experiment)
        material = material_of(shaft)._replace(bending_stiffness=beam_stiffness(shaft))
        self.system = new_system(material, beam_length(shaft), _FIRST_CAPACITY)
        self.history = new_history(1, _FIRST_CAPACITY - TENSION, _POSES, shaft.growth_length, tolerance, BEAM_AIM)
        counts = np.zeros(len(experiment.frame_times), np.int64)
        self.shapes = ShapeBuffer(
            records(TALLY, 1)[0],
            records(TRAIL_POINT, _FIRST_TRAIL),
            np.zeros((_FIRST_POINTS, len(SHAPE_COLUMNS))),
            counts,
        )
        self.parts = PinnedParts()

    def grow(self, number: int, x: float, y: float, angle: float, heartbeat: Callable[[], None]) -> Axon:
        self.load.select(number)
        history, system, tracker, load, parts = self.history, self.system, self.tracker, self.load.compiled, self.parts
        parts.hold(history, tracker, self.shapes, system, load)
        control.start(parts.address, parts.kind, x, y, angle)
        while (reason := control.advance(parts.address, parts.kind)) != control.DONE:
            heartbeat()
            if reason == control.NEEDS_MODES:
                history, system = _with_more_modes(history, system)
            elif reason == control.NEEDS_POINTS:
                self.shapes = _with_more_points(self.shapes)
            parts.hold(history, tracker, self.shapes, system, load)
        progress, clock, (tally, _, points, counts) = tracker.progress, history.clock, self.shapes
        return Axon(
            ending=int(progress["ending"]),
            tips=tracker.tips[: progress["rows"]].copy(),
            points=points[: tally["points"]].copy(),
            counts=counts[: tally["shapes"]].copy(),
            effort=effort_of(clock, int(tally["modes"]) + POSE_SIZE),
            max_slope=float(tally["max_slope"]),
        )


def _with_more_modes(history: History, system: BeamSystem) -> tuple[History, BeamSystem]:
    capacity = system.capacity
    states = np.ascontiguousarray(np.insert(history.states, [capacity] * capacity, 0.0, axis=2))
    larger = new_system(system.material, system.length, 2 * capacity)
    column = history.arclength_column + capacity
    return history._replace(states=states, past=np.zeros_like(states[TRIAL]), arclength_column=column), larger


def _with_more_points(shapes: ShapeBuffer) -> ShapeBuffer:
    trail, points = (np.concatenate([array, array]) for array in (shapes.trail, shapes.points))
    return shapes._replace(trail=trail, points=points)
