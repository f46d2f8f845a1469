"""Adhesion between axons, as a term along the shaft.

With ρ the density of the other shafts, which is 1 on a straight neighbour, and S the strength:

    U = −S ρ / (1 + (ρ/3)⁴)^¼

U levels off at 3 S, the energy of an axon in a close-packed bundle.
"""

import contextlib
import math
from collections.abc import Iterator
from typing import ClassVar

from rodfem.core.arrays import Floats
from rodfem.core.compiled import entry_kernel, kernel
from rodfem.core.parameters import NonNegative, Parameters, Positive
from rodfem.physics.along.density import AFTER, BEFORE, DensityGrid, density_at, empty_grid, next_grid, spread
from rodfem.physics.along.term import SHOWN, SLACK, ShaftTerm, X, Y, add_energy

CLOSE_PACKED = 3.0  # the density at which the energy levels off
# Tolerances. The density has a corner in time at each window, and is off by about this much there. Steps that resolved
# those corners were twice as many, and no more accurate.
_SLACK = 30.0
_RANGES_PER_GROWTH_LENGTH = 8  # by default


class Adhesion(Parameters):
    """Axons that adhere to each other, and so form bundles. Only the full rod has it.

    The units in brackets are those of the lab; any consistent ones will do.

    strength: the energy per length that a shaft gains by lying along one other, which is a force (nN). Needed.
    range: the distance over which shafts attract each other (µm). By default it is 1/8 of the growth length.
    """

    _section: ClassVar[str] = "adhesion"
    strength: NonNegative
    range: Positive | None = None


def range_of(adhesion: Adhesion, growth_length: float) -> float:
    return adhesion.range or growth_length / _RANGES_PER_GROWTH_LENGTH


@kernel
def adhesion_energy(strength: float, density: float) -> tuple[float, float, float]:
    """U, and its first two derivatives in the density."""
    crowding = 1 + (density / CLOSE_PACKED) ** 4
    slope = -strength / (crowding * math.sqrt(math.sqrt(crowding)))
    return slope * crowding * density, slope, -5 * slope * density**3 / (CLOSE_PACKED**4 * crowding)


@entry_kernel
def _add_adhesion(grid: DensityGrid, strength: float, share: float, samples: Floats) -> None:
    for sample in samples:
        density, derivatives = density_at(grid, sample[X], sample[Y], share)
        add_energy(sample, adhesion_energy(strength, density), derivatives)
        sample[SLACK] = _SLACK * min(density, 1.0)
        sample[SHOWN] = 1 + density


class Neighbours(ShaftTerm):
    """The other axons of a culture. Its field is the number of axons that lie together, this one included."""

    field = "bundle_size"

    def __init__(self, strength: float, range: float) -> None:
        self.strength = strength
        self.range = range
        self.feature_length = 2 * range  # the width of a neighbour's well
        self._grid = empty_grid(range)
        self._start = self._end = 0.0

    def move_on(self, end: float, points: Floats) -> None:
        """Begin a window where the last one ended, given the quadrature points of all shafts at its `end`.

        Within it the density changes linearly.
        """
        self._start, self._end = self._end, end
        self._grid = next_grid(self._grid, points)

    @contextlib.contextmanager
    def without(self, before: Floats, after: Floats) -> Iterator[None]:
        """Leave one shaft out for a while, as an axon does not adhere to itself."""
        spread(self._grid, before, BEFORE, -1.0)
        spread(self._grid, after, AFTER, -1.0)
        yield
        spread(self._grid, before, BEFORE, 1.0)
        spread(self._grid, after, AFTER, 1.0)

    def add_to(self, samples: Floats, time: float) -> None:
        _add_adhesion(self._grid, self.strength, (time - self._start) / (self._end - self._start), samples)
