"""Axons that adhere to each other, and so must grow together.

Time is cut into windows. Before each, every rod forecasts its shaft for the window's end. Each then crosses the window
on its own, with its own implicit steps, among neighbours that pass smoothly from their last forecast to the new one.
So every axon pulls on the others, and none depends on the order in which they are stepped.

The error of this splitting falls as the square of the window. A window is short beside the time ζw²/S in which
adhesion moves a shaft, and beside the time in which the fastest tip crosses the range w.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rodfem.core.arrays import Floats
from rodfem.physics.along.adhesion import Neighbours
from rodfem.physics.along.density import POINT_LENGTH
from rodfem.solvers.rod.solver import Rod
from rodfem.solvers.stepping.axon import Axon

# A window in units of ζw²/S, and the most that a tip may travel in one, in units of w
_WINDOW = 12.0  # times the cube root of the tolerance: 0.26 by default
_STABLE_WINDOW = 0.4  # beyond it two shafts can overshoot each other more in every window
_TRAVEL_PER_WINDOW = 2.0  # times that window
_FIRST_WINDOW = 1 / 16  # of the longest: the load switches on at t = 0, and nothing can be forecast from before
_MOST_GROWTH = 1.5  # from one window to the next
_PANEL = 2.5  # of w: Gauss's rule on such panels gives the density to 1e-4


class Forecast(NamedTuple):
    """An axon's shaft as quadrature points, whose last is the tip, and whether the axon is still growing."""

    points: Floats
    running: bool


class Culture:
    """Some `rods` of a culture, by their numbers. Whoever drives it brings the forecasts of all the others.

    Call `forecast`, then `cross` with the forecasts of all axons in their order, and repeat until it is `done`.
    The first window has no length, and only makes the starting shafts known.
    """

    def __init__(self, rods: Mapping[int, Rod], neighbours: Neighbours, friction: float, tolerance: float) -> None:
        self._rods = rods
        self._neighbours = neighbours
        share = min(_WINDOW * tolerance ** (1 / 3), _STABLE_WINDOW)
        self._longest = share * friction * neighbours.range**2 / neighbours.strength
        self._furthest = _TRAVEL_PER_WINDOW * share * neighbours.range
        self._shafts: list[Floats] = []  # of all axons, as forecast for `time`
        self.time = self._end = 0.0
        self.done = False

    def forecast(self) -> dict[int, Forecast]:
        panel = _PANEL * self._neighbours.range
        return {number: Forecast(rod.forecast(self._end, panel), rod.running) for number, rod in self._rods.items()}

    def cross(self, forecasts: list[Forecast], duration: float, heartbeat: Callable[[], None]) -> None:
        before, after = self._shafts, [forecast.points for forecast in forecasts]
        window = self._end - self.time
        self._neighbours.move_on(self._end, np.concatenate(after))
        if window == 0:
            following = _FIRST_WINDOW * min(self._longest, duration)
        else:
            for number, rod in self._rods.items():
                if rod.owes_shapes:
                    with self._neighbours.without(before[number], after[number]):
                        rod.advance_to(self._end, heartbeat)
            moves = np.array([new[-1] - old[-1] for old, new in zip(before, after, strict=True)])
            travel = np.linalg.norm(moves[:, :POINT_LENGTH], axis=1).max()
            following = min(self._longest, window / max(1 / _MOST_GROWTH, travel / self._furthest))
            self.done = self._end == duration or not any(forecast.running for forecast in forecasts)
        self._shafts, self.time = after, self._end
        windows_left = math.ceil((duration - self.time) / following)
        self._end = duration if windows_left <= 1 else self.time + (duration - self.time) / windows_left

    def results(self) -> dict[int, Axon]:
        return {number: rod.result() for number, rod in self._rods.items()}

    def state(self) -> dict[str, Any]:
        """Between windows: arrays by name. Those of all parts of a culture together let it go on, however parted."""
        arrays = {"window": np.array([self.time, self._end, self.done])}
        for number, rod in self._rods.items():
            arrays[f"{number}.forecast"] = self._shafts[number]
            arrays |= {f"{number}.{name}": array for name, array in rod.state().items()}
        return arrays

    def restore(self, arrays: Mapping[str, Any], count: int) -> None:
        """Go on from the `state` of a whole culture of so many axons."""
        self.time, self._end, done = arrays["window"].tolist()
        self.done = bool(done)
        self._shafts = [arrays[f"{number}.forecast"] for number in range(count)]
        self._neighbours.move_on(self.time, np.concatenate(self._shafts))
        for number, rod in self._rods.items():
            rod.restore({name: arrays[f"{number}.{name}"] for name in rod.state()})
