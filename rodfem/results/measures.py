"""The numbers that papers report of axons, by one piece of code for simulated and observed ones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rodfem.core.arrays import Floats
from rodfem.core.tables import Table, table_of
from rodfem.formats.tracks.drawing import some
from rodfem.results.drift import SharedVelocity, shared_velocity
from rodfem.results.jackknife import mean_over_axons
from rodfem.results.persistence import Persistence, persistence
from rodfem.results.phases import motion_summary
from rodfem.results.responses import Ground, speed_against_stiffness, turning_against_gradient
from rodfem.results.retraction import shafts_left
from rodfem.results.stage import without_drift
from rodfem.results.steps import Steps, steps_of
from rodfem.results.tracking_error import tracking_error
from rodfem.results.tracks import Track, length_of

_INFLATED = 0.01  # the share of length that tracking error may add without a word
_LEAST_STEPS = 3  # clear of the tracking error, for a track to have a shape
_FEW_AXONS = 8  # below this, intervals were not checked
_ONE_SIDED = 0.8  # the stiffer side is the same nine times in ten
_JUMP = 6.0  # times the speed that only one moving step in twenty exceeds
_FEW_DISHES = 3  # with fewer, Student's t makes an interval over six times as wide as a normal one
_SLOPES = (
    ("speed against stiffness", "speed_against_stiffness", "slope"),
    ("speed within axons", "speed_against_stiffness", "slope_within_axons"),
    ("turning", "turning_against_gradient", "slope"),
)


class Measures(NamedTuple):
    """`table` has a row for each track, and `summary` describes them all."""

    table: Table
    summary: dict[str, Any]
    notes: list[str]


def measures_of(
    tracks: Sequence[Track],
    ground: Ground | None = None,
    reach: float = 1.0,
    least_lag: float = 0.0,
    *,
    error: float | None = None,
    interval: float | None = None,
    may_drift: bool = False,
) -> Measures:
    """Of tracks with two or more points. The gradient of `ground` is taken `reach` to either side of them.

    The tracking `error`, and the `interval` over which phases are judged, are found from the tracks unless they are
    given. Tracks that were filmed on a microscope `may_drift`. The persistence length comes from headings that are at
    least `least_lag` apart, if the tracks are long enough.
    """
    if error is None:
        error = tracking_error(tracks)
    films = tracks[0].time is not None
    drift = shared_velocity(tracks, error, ground) if films and may_drift else None
    steps = steps_of(tracks, error)
    shafts = shafts_left(tracks, error)
    retracted = np.array([shaft is not track for shaft, track in zip(shafts, tracks, strict=True)])
    shaft_steps = steps_of(shafts, error) if retracted.any() else steps
    table = _table(tracks, steps, error)
    table["turn_rad"] = np.where(retracted, _turns_of_shafts(shaft_steps), table["turn_rad"])
    decay = persistence(shaft_steps, error, least_lag)
    summary: dict[str, Any] = {
        "tracks": len(tracks),
        "axons": int(steps.axon.max()) + 1,
        "dishes": None if steps.dishes is None else int(steps.dishes.max()) + 1,
        "total_length": float(table["length"].sum()),
        "tracking_error": error,
        "means": _means(table, steps),
        "motion": motion_summary(tracks, error, interval) if films else None,
        "shared_velocity": drift.told() if drift else None,
        "tracks_that_retract": int(retracted.sum()),
        "persistence_length": decay.told() if decay else None,
        "heading_decay": [
            {"lags": scale.lags.tolist(), **scale.rate.told()} for scale in (decay.scales if decay else ())
        ],
        "speed_against_stiffness": None,
        "turning_against_gradient": None,
    }
    if ground:
        memory = float(decay.chosen.lags[0]) / 2 if decay else 0.0
        summary["speed_against_stiffness"] = speed_against_stiffness(steps, ground)
        summary["turning_against_gradient"] = turning_against_gradient(shaft_steps, ground, reach, memory)
    notes = _jumps(tracks) + _doubts(table, summary, decay)
    if drift and drift.found:
        steady = without_drift(tracks, complex(drift.x.value, drift.y.value))
        without = measures_of(steady, ground, reach, least_lag, error=error).summary
        notes.insert(0, _drift_note(drift, summary, without))
    return Measures(table, summary, notes)


def _share(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)


def _table(tracks: Sequence[Track], steps: Steps, error: float) -> Table:
    length = np.array([length_of(np.c_[track.x, track.y]) for track in tracks])
    net = np.array([np.hypot(track.x[-1] - track.x[0], track.y[-1] - track.y[0]) for track in tracks])
    duration = np.array([np.nan if track.time is None else track.time[-1] - track.time[0] for track in tracks])
    corrected = np.bincount(steps.track, steps.length)
    points, clear = np.array([len(track.x) for track in tracks]), np.bincount(steps.track)
    blurred = (clear < np.minimum(points - 1, _LEAST_STEPS)) & (error > 0)
    return table_of(
        {
            "track": [track.name for track in tracks],
            "length": length,
            "duration": duration,
            "speed": _share(length, duration),
            "straightness": np.minimum(_share(net, length), 1.0),
            "turn_rad": np.where(blurred & (clear == 1), np.nan, np.bincount(steps.track, steps.turn)),
            "displacement": net,
            "corrected_length": corrected,
            "corrected_speed": _share(corrected, duration),
            "corrected_straightness": np.where(blurred, np.nan, np.minimum(_share(net, corrected), 1.0)),
            "points": points,
            "axon": [track.axon for track in tracks],
        }
    )


def _turns_of_shafts(steps: Steps) -> Floats:
    """A shaft of which only one step is left has no turn."""
    return np.where(np.bincount(steps.track) > 1, np.bincount(steps.track, steps.turn), np.nan)


def _means(table: Table, steps: Steps) -> dict[str, Any]:
    """Corrected for tracking error. An axon's branches are pooled first."""
    axon, length = steps.axon[np.diff(steps.track, prepend=-1) != 0], table["corrected_length"]

    def mean(values: Floats, weights: Floats, *bounds: float) -> dict[str, Any] | None:
        known = np.isfinite(values) & (weights > 0)
        if not known.any():
            return None
        return mean_over_axons(axon[known], (values * weights)[known], weights[known], steps.dishes).told(*bounds)

    branches, ones = np.bincount(axon)[axon], np.ones(len(table))
    return {
        "length": mean(length * branches, ones, 0),
        "speed": mean(table["corrected_speed"], table["duration"], 0),
        "straightness": mean(table["corrected_straightness"], length, 0, 1),
        "turn_rad": mean(table["turn_rad"], ones),
    }


def _drift_note(drift: SharedVelocity, summary: dict[str, Any], without: dict[str, Any]) -> str:
    """`without` is the summary of the same tracks with the drift taken off."""
    decimals = max(0, 2 - math.floor(math.log10(math.hypot(drift.x.value, drift.y.value))))  # three digits
    velocity = f"[{drift.x.value:z.{decimals}f}, {drift.y.value:z.{decimals}f}]"
    note = f"The tracks share a velocity of {velocity} µm/min, as they would if the stage drifted. "
    explained = [
        name
        for name, response, slope in _SLOPES
        if _is_clear(summary[response], slope) and not _is_clear(without[response], slope)
    ]
    if explained:
        note += f"That could explain the slope of {' and of '.join(explained)}, which is not clear without it. "
    else:
        note += "That would bias speeds, turns and slopes. "
    return note + (
        "A flow or a cue can look the same. To take a drift off, set marker to the track of something fixed, or add "
        "this velocity to the key drift."
    )


def _is_clear(response: dict[str, Any] | None, slope: str) -> bool:
    """Whether the slope's interval leaves out 0."""
    return (
        response is not None
        and response[slope]["low"] is not None
        and response[slope]["low"] * response[slope]["high"] > 0
    )


def _jumps(tracks: Sequence[Track]) -> list[str]:
    """A tracker that takes one cone for another leaves a step far faster than the rest."""
    speeds = {t.name: np.hypot(np.diff(t.x), np.diff(t.y)) / np.diff(t.time) for t in tracks if t.time is not None}
    if not (every := np.concatenate([np.empty(0), *speeds.values()])).any():
        return []
    limit = _JUMP * np.quantile(every[every > 0], 0.95)
    names = [name for name, speed in speeds.items() if speed.max() > limit]
    note = f"Tracks with a step far faster than the rest: {len(names):,} ({some(names)}). It counts as it is: check it."
    return [note] * bool(names)


def _doubts(table: Table, summary: dict[str, Any], decay: Persistence | None) -> list[str]:
    notes, raw, corrected = [], table["length"].sum(), table["corrected_length"].sum()
    if summary["tracking_error"] and corrected < (1 - _INFLATED) * raw:
        notes.append(
            f"Positions scatter by about {summary['tracking_error']:.2g} in x and y, which makes up "
            f"{1 - corrected / raw:.0%} of the tracks' length. The columns length, speed and straightness include that "
            "scatter. The corrected columns, turn_rad and the summary come from steps long enough to stand out from it."
        )
    if summary["tracking_error"] and (blurred := np.isnan(table["corrected_straightness"]).sum()):
        notes.append(
            f"Tracks that hardly move beyond the scatter of their positions: {blurred:,} of {len(table):,}. Their "
            "corrected length is little more than their displacement. The mean straightness and turn leave them out."
        )
    if summary["axons"] < _FEW_AXONS:
        few = (
            "One axon gives no intervals"
            if summary["axons"] == 1
            else f"Intervals from {summary['axons']} axons are rough"
        )
        notes.append(f"{few}, as the points along an axon are not independent.")
    if summary["dishes"] and summary["dishes"] < _FEW_DISHES:
        notes.append(
            "Two dishes or animals give very wide intervals. To describe only these axons, with each as a unit, set "
            "dish = false."
        )
    if decay and not decay.settled:
        notes.append(
            "The heading does not decay at one rate, even over the longest lags, so the persistence length is only an "
            "apparent one. The tracks are short beside the length over which they bend, or they are guided or curl."
        )
    if (turning := summary["turning_against_gradient"]) and abs(turning["one_sided"]) > _ONE_SIDED:
        notes.append(
            f"The stiffer ground is nearly always to the axons' {'left' if turning['one_sided'] > 0 else 'right'}, so "
            "turning towards it cannot be told from a steady curl."
        )
    return notes
