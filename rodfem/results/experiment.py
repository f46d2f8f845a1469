"""Measures the conditions of an experiment in one way, so that a difference between them is not one of method."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rodfem.results.measures import Measures, measures_of
from rodfem.results.phases import frame_interval, phase_rule
from rodfem.results.responses import Ground
from rodfem.results.tracking_error import tracking_errors
from rodfem.results.tracks import Track

_UNLIKE = 1.2  # the ratio between conditions' frame intervals, or their films' durations, that deserves a warning


class TracksOnGround(NamedTuple):
    """One condition's tracks. The gradient of its `ground` is taken `reach` to either side of them."""

    tracks: Sequence[Track]
    ground: Ground | None = None
    reach: float = 1.0
    least_lag: float = 0.0  # of the persistence length


def measure_alike(conditions: Mapping[str, TracksOnGround]) -> tuple[dict[str, Measures], list[str]]:
    """The measures of each condition, and notes on whatever still keeps them from being compared.

    They share one tracking error, unless theirs clearly differ, and one least lag. Their phases are judged over one
    interval.
    """
    sets = {name: condition.tracks for name, condition in conditions.items()}
    errors = dict(zip(sets, tracking_errors(list(sets.values())), strict=True))
    notes = []
    if len(set(errors.values())) > 1:
        notes.append(
            f"The conditions' tracking errors clearly differ ({_listed(errors, 'µm')}), so each is corrected for its "
            "own. Check that they were tracked in the same way."
        )
    interval = None
    if all(tracks[0].time is not None for tracks in sets.values()):
        interval = max(phase_rule(films, errors[name]).interval for name, films in sets.items())
        notes += _unlike_films(sets)
    least_lag = max(condition.least_lag for condition in conditions.values())
    measures = {
        name: measures_of(tracks, ground, reach, least_lag, error=errors[name], interval=interval, may_drift=True)
        for name, (tracks, ground, reach, _) in conditions.items()
    }
    return measures, notes


def _unlike_films(sets: Mapping[str, Sequence[Track]]) -> list[str]:
    intervals = {name: float(np.median([frame_interval(film) for film in films])) for name, films in sets.items()}
    durations = {
        name: float(np.median([np.ptp(np.asarray(film.time)) for film in films])) for name, films in sets.items()
    }
    notes = []
    if max(intervals.values()) > _UNLIKE * min(intervals.values()):
        notes.append(
            f"The conditions' frames are not equally far apart ({_listed(intervals, 'min')}). That alone changes the "
            "length and the speed, though not the net speed."
        )
    if max(durations.values()) > _UNLIKE * min(durations.values()):
        notes.append(
            f"The conditions' films are not equally long ({_listed(durations, 'min')}). That alone changes the length "
            "and the straightness."
        )
    return notes


def _listed(values: Mapping[str, float], unit: str) -> str:
    return ", ".join(f"{name} {value:.3g} {unit}" for name, value in values.items())
