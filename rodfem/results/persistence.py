"""The persistence length L, with ⟨cos Δθ⟩ ∝ exp(−s/L) between headings a length s apart.

Headings are those of chords that share no point. Their tracking errors are then independent, and multiply ⟨cos Δθ⟩ by
the same factor at every s. So does whatever the shaft smooths or adds over short lengths. The ratio at two lags is
free of both, provided that the nearer lag is beyond that smoothing: lags are doubled until the decay stops changing.

A shaft under tension defeats that rule. Its tip swings from side to side, which raises the rate of decay to a broad
peak near one growth length, and a few axons cannot tell that peak from a plateau. So its lags begin beyond the peak.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from rodfem.core.arrays import Floats, Ints
from rodfem.physics.shaft import Shaft
from rodfem.results.jackknife import Estimate, jackknife, sums_by_axon, told
from rodfem.results.steps import Steps

_REACH = 0.8  # of a typical track, the most that the longest pair of chords may span
_MOST_SCALES = 9  # each half the next; finer ones say nothing of the whole track
_LEAST_COSINE = 0.3  # below this the heading is all but forgotten, and the logarithm is mostly noise
_USUAL_SCALE = 3  # counted from the coarsest: lags of a twelfth and a sixth of a track
_CHANCE = 1.3  # a change of rate, in 95% margins, that chance gives about once in 100
_SLIGHT = 0.02  # a relative change of rate that does not matter, however certain
_BLURRED = 0.5  # the error's share of a chord's variance in direction, beside the share of true bends
_SWING_LENGTH = 3.0  # growth lengths. At a lag of one, a rest tension of 0.4 of the pull nearly doubles the rate


class Scale(NamedTuple):
    """Sums for each axon over chords that have partners at two lags: weight, both cosines, and both lags."""

    sums: Floats
    dishes: Ints | None

    @property
    def rate(self) -> Estimate:
        return jackknife(self.sums, _rate, self.dishes)

    @property
    def cosines(self) -> Floats:
        return self.sums[1:3].sum(axis=1) / self.sums[0].sum()

    @property
    def lags(self) -> Floats:
        return self.sums[3:].sum(axis=1) / self.sums[0].sum()


class Persistence(NamedTuple):
    """`scales` run from fine to coarse. Unless it is `settled`, the decay may still change at the coarsest."""

    scales: list[Scale]
    choice: int
    settled: bool

    @property
    def chosen(self) -> Scale:
        return self.scales[self.choice]

    def told(self) -> dict[str, Any]:
        """As a summary gives it. Where the tracks cannot be told from straight ones, only `low` is finite."""
        rate = self.chosen.rate
        # What smoothing has left in this scale is judged by the change from the one before, or else to the next.
        neighbour = self.scales[self.choice - 1 if self.choice else min(1, len(self.scales) - 1)]
        smoothing = rate.value - neighbour.rate.value
        margin = math.hypot(rate.margin, smoothing)
        # Whether the tracks bend at all is for the axons to say, however few the dishes are.
        bends = rate.value > math.hypot(jackknife(self.chosen.sums, _rate).margin, smoothing)
        if bends:  # a mean of squares is skewed, and its logarithm hardly
            fast, slow = (rate.value * math.exp(sign * margin / rate.value) for sign in (1, -1))
        else:  # this joins on to the case above
            fast, slow = max(rate.value, 0.0) + (math.e - 1) * margin, 0.0
        length, low, high = (1 / value if value > 0 else math.inf for value in (rate.value, fast, slow))
        return {
            **told(length, low, high, rate.axons, rate.dishes),
            "lags": self.chosen.lags.tolist(),
            "cosines": self.chosen.cosines.tolist(),
            "settled": self.settled,
        }


def _rate(weight: Floats, near: Floats, far: Floats, near_lag: Floats, far_lag: Floats) -> Floats:
    rate = np.log(near / far) * weight / (far_lag - near_lag)
    return np.where(np.abs(near - far) < 1e-12 * weight, 0.0, rate)  # straight, but for rounding


def least_lag_for(shaft: Shaft) -> float:
    """The length over which the swings of the tip add to the decay."""
    return _SWING_LENGTH * shaft.growth_length if shaft.critical_tension else 0.0


def persistence(steps: Steps, error: float, least_lag: float = 0.0) -> Persistence | None:
    """None if the tracks are too short, or forget their heading within a step."""
    if not (typical := steps.typical_length):
        return None
    step = float(np.median(steps.length[steps.length > 0]))
    # Two chords of length c, whose middles are 4c apart, span 5c.
    chords = _REACH * typical / 5 / 2.0 ** np.arange(_MOST_SCALES)[::-1]
    finest = min(np.searchsorted(chords, step / math.sqrt(2)), _MOST_SCALES - 1)
    both_ways, scales = (steps, steps.reversed()), list[Scale]()
    for chord in chords[finest:]:
        scale = Scale(np.add(*(_sums(way, chord) for way in both_ways)), steps.dishes)
        if not scale.sums[0].any() or scale.cosines.min() < (_LEAST_COSINE if scales else _LEAST_COSINE**2):
            break
        scales.append(scale)
    if not scales:
        return None
    changes = [_differ(fine, coarse) for fine, coarse in itertools.pairwise(scales)]
    # Smoothing that is too slight to show between two scales can still bias the finer by more than its own error.
    index = max(0, len(scales) - _USUAL_SCALE, *(place + 2 for place, changed in enumerate(changes) if changed))
    while index < len(scales) - 1 and (_is_blurred(scales[index], error) or scales[index].lags[0] < least_lag):
        index += 1
    settled = not any(changes[-1:]) and bool(scales[-1].lags[0] >= least_lag)
    return Persistence(scales, min(index, len(scales) - 1), settled)


def _differ(fine: Scale, coarse: Scale) -> bool:
    half = len(fine.sums)
    change = jackknife(np.vstack([fine.sums, coarse.sums]), lambda *sums: _rate(*sums[half:]) - _rate(*sums[:half]))
    return abs(change.value) > _CHANCE * change.margin and abs(change.value) > _SLIGHT * coarse.rate.value


def _is_blurred(scale: Scale, error: float) -> bool:
    """Whether a chord's direction owes so much to tracking error that longer chords would be more precise."""
    chord = scale.lags[0] / 2
    return bool(2 * (error / chord) ** 2 > _BLURRED * scale.rate.value * chord)


def _sums(steps: Steps, chord: float) -> Floats:
    """A chord begins at every step. Its partners lie two and four lengths on, and a step or more clear of it."""
    arc, first = steps.arc, np.arange(len(steps.length))
    final = len(first) - 1

    def nearest(lengths: Floats) -> Any:
        return np.searchsorted(arc[:-1] + steps.length / 2, lengths)

    last = np.clip(nearest(arc[:-1] + chord) - 1, first, final)
    heading, middle = np.angle(steps.end[last] - steps.start), (arc[:-1] + arc[last + 1]) / 2
    near = np.maximum(nearest(arc[:-1] + 2 * chord), last + 2)
    far = np.maximum(nearest(arc[:-1] + 4 * chord), 2 * near - first)
    own = first[far <= final]
    own = own[(steps.track[last[far[own]]] == steps.track[own]) & (arc[far[own]] + chord / 2 < arc[-1])]
    cosines = [np.cos(heading[partner[own]] - heading[own]) for partner in (near, far)]
    lags = [middle[partner[own]] - middle[own] for partner in (near, far)]
    terms = (steps.length[own] * term for term in (1.0, *cosines, *lags))
    return sums_by_axon(steps.axon[own], *terms, axons=int(steps.axon.max()) + 1)
