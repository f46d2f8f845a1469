"""Measures simulated or observed axons, and compares the conditions of an experiment."""

import datetime
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rodfem.core import ranks
from rodfem.core.arrays import Floats
from rodfem.core.errors import InputError
from rodfem.core.tables import Table, column_names, table_of
from rodfem.formats.tracks.drawing import some
from rodfem.output.measure_folder import stacked
from rodfem.output.store import load_result
from rodfem.results.along import cone_forces, ground_of, points_of
from rodfem.results.bundles import grown_bundles, traced_bundles
from rodfem.results.conditions import observed_conditions
from rodfem.results.differences import differences_of
from rodfem.results.experiment import TracksOnGround, measure_alike
from rodfem.results.measures import Measures, measures_of
from rodfem.results.persistence import least_lag_for
from rodfem.results.result import Result
from rodfem.results.summary import header
from rodfem.results.tracks import Tracks, films_of
from rodfem.run.session import Session
from rodfem.scenario.observed import Observed
from rodfem.scenario.scenario import Scenario, plan_of
from rodfem.studies.measurement import Measured, Origin, digests_of, lacks_code
from rodfem.studies.measurement import Measurement as Measurement
from rodfem.studies.measurement import load_measurement as load_measurement

type Source = Result | Scenario | Observed | str | os.PathLike[str]


class _Subject(NamedTuple):
    """The tracks of one condition or of a simulation, and whatever else is known of them."""

    tracks: Tracks
    scenario: Scenario | None
    observed: Observed | None = None
    forces: Floats | None = None
    result: Result | None = None

    def on_ground(self) -> TracksOnGround:
        if self.scenario is None:
            return TracksOnGround(self.tracks.tracks)
        ground = None if lacks_code(self.scenario.substrate) else ground_of(plan_of(self.scenario))
        return TracksOnGround(self.tracks.tracks, ground, self.scenario.cone.radius, least_lag_for(self.scenario.shaft))


def measure(source: Source, *, out: str | os.PathLike[str] | None = None, overwrite: bool = False) -> Measurement:
    """Lengths, speeds, turns and the persistence length; on a substrate, also how they depend on its stiffness.

    `source` is a Result, an Observed, a Scenario with `observed`, or the path of a result folder, a scenario file or
    a file of tracks. A scenario's conditions, or those that a table's column names, are measured apart and compared.
    With `out` the measurement is saved there, and `overwrite` replaces an earlier one. Under `mpirun` all ranks call
    it, and get the measurement.
    """
    if overwrite and out is None:
        raise InputError("overwrite concerns a folder: give out too.")
    measured = ranks.everywhere(lambda: _opened(source))
    digests = ranks.from_root(lambda: digests_of(measured))
    # The origin is added afterwards, since a scenario's Python functions cannot be sent between ranks.
    measurement = replace(ranks.from_root(lambda: _measure(measured)), _origin=Origin(measured, digests))
    if out is not None:
        ranks.from_root(lambda: measurement.save(out, overwrite=overwrite))
    Session.warn(measurement.summary["warnings"])
    return measurement


def _opened(source: Source) -> Measured:
    if isinstance(source, Result | Scenario | Observed):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Expected an rf.Result, rf.Observed, rf.Scenario or a path, not a {type(source).__name__}. A table in "
            "memory is given as rf.Observed(table=...)."
        )
    path = Path(source)
    if path.is_dir():
        return path
    return Scenario.read(path) if path.suffix.lower() == ".toml" else Observed(file=path)


def _measure(measured: Measured) -> Measurement:
    head = {**header("measurement", with_rod=False), "began": datetime.datetime.now(datetime.UTC).isoformat()}
    if isinstance(measured, Result | Path):
        result = load_result(measured) if isinstance(measured, Path) else measured
        subjects = {"": _simulated(result)}
        head["units"] = "lab" if plan_of(result.scenario).lab_units else "scenario"
    else:
        subjects = _observed(measured)
        head["units"] = "lab"
    first = next(iter(subjects.values()))
    head["films"] = first.tracks.films
    head["speeds_shown_per_hour"] = any(map(_given_per_hour, subjects.values()))
    if "" not in subjects:
        return _compared(subjects, head)
    alone = _measurement_of(first, measures_of(*first.on_ground(), may_drift=first.observed is not None))
    return replace(alone, summary=head | alone.summary)


def _given_per_hour(subject: _Subject) -> bool:
    return bool(subject.tracks.facts.get("timed_in_hours") or (subject.scenario and subject.scenario.lab))


def _measurement_of(subject: _Subject, measures: Measures) -> Measurement:
    """Of one condition, without the head of a summary."""
    tracks, ground, *_ = subject.on_ground()
    points = points_of(tracks, ground, subject.forces, traced=subject.observed is not None)
    table = measures.table
    if tracks[0].dish:
        columns = {name: table[name] for name in column_names(table)}
        table = table_of(columns | {"dish": [track.dish for track in tracks]})
    bundles, bundle_notes = _bundles(subject, measures)
    summary = {
        "source": subject.tracks.facts,
        "points": len(points),
        **measures.summary,
        "bundles": bundles,
        "warnings": [*subject.tracks.notes, *(_off_the_map(points) if ground else ()), *bundle_notes, *measures.notes],
    }
    if subject.observed:
        summary["observed"] = subject.observed.model_dump(mode="json", exclude_none=True, exclude={"file"})
    return Measurement(points, table, summary)


def _bundles(subject: _Subject, measures: Measures) -> tuple[dict[str, Any] | None, list[str]]:
    """What lies in bundles, and a warning if that makes the intervals too narrow."""
    if subject.result:
        note = (
            "These axons adhere, so they are not independent. The intervals take them to be, and may be far too "
            "narrow. Measure several cultures, each with its own seeds, and take the culture as the unit."
        )
        return grown_bundles(subject.result), [note] if plan_of(subject.result.scenario).adhesion else []
    bundles = traced_bundles(subject.tracks, measures.summary["tracking_error"])
    if not bundles or not bundles["found"] or measures.summary["dishes"]:
        return bundles, []
    note = (
        f"{bundles['share']:.0%} of the length runs alongside another axon, where crowding explains "
        f"{bundles['share_by_chance']:.0%}. If these are bundles, their axons are not independent, and the intervals "
        "may be far too narrow. Trace several dishes, and name their column with the key dish. Axons in a narrow "
        "channel, or tracks that were moved to one starting point, can look the same."
    )
    return bundles, [note]


def _compared(subjects: dict[str, _Subject], head: dict[str, Any]) -> Measurement:
    measures, notes = measure_alike({name: subject.on_ground() for name, subject in subjects.items()})
    parts = {name: _measurement_of(subject, measures[name]) for name, subject in subjects.items()}
    summaries = {name: part.summary for name, part in parts.items()}
    errors = {summary["tracking_error"] for summary in summaries.values()}
    totals = ("tracks", "axons", "points", "total_length")
    summary = {
        **head,
        **{key: sum(summary[key] for summary in summaries.values()) for key in totals},
        "tracking_error": errors.pop() if len(errors) == 1 else None,
        "conditions": summaries,
        "differences": differences_of(summaries),
        "warnings": notes + _named_warnings(summaries),
    }
    points = stacked({name: part.points for name, part in parts.items()})
    return Measurement(points, stacked({name: part.measures for name, part in parts.items()}), summary)


def _named_warnings(summaries: dict[str, dict[str, Any]]) -> list[str]:
    """Each once, after the names of the conditions that it concerns, unless that is all of them."""
    concerned: dict[str, list[str]] = {}
    for name, summary in summaries.items():
        for note in summary["warnings"]:
            concerned.setdefault(note, []).append(name)
    return [
        note if len(names) == len(summaries) else f"{', '.join(names)}: {note}" for note, names in concerned.items()
    ]


def _observed(source: Scenario | Observed) -> dict[str, _Subject]:
    subjects = {}
    for name, (scenario, tracks) in observed_conditions(source, by_dish=True).items():
        if scenario and lacks_code(scenario.substrate):
            tracks.notes.append("The substrate is a Python function, which a file cannot hold, so it is left out.")
        keys = scenario or source
        subjects[name] = _Subject(tracks, scenario, keys if isinstance(keys, Observed) else keys.observed)
    return subjects


def _simulated(result: Result) -> _Subject:
    films = films_of(result)
    moved = [axon for axon, film in enumerate(films) if len(film.x) > 1]
    if not moved:
        raise InputError("Every axon of the result ended where it began. Its axons.csv says why.")
    facts = {"format": "rodfem result", **{key: result.summary[key] for key in ("model", "counts")}}
    facts["noise"] = result.scenario.noise is not None
    facts["predicted_persistence_length"] = result.summary.get("persistence_length")
    notes = []
    if len(moved) < len(films):
        notes.append(f"Axons that ended where they began are left out: {len(films) - len(moved):,}.")
    failed = result.summary["counts"]["failed"]
    if failed:
        notes.append(f"Axons that failed are measured as far as they came: {failed:,}.")
    absent = lacks_code(result.scenario)
    if absent:
        lost = "stiffness and the force are" if lacks_code(result.scenario.substrate) else "force is"
        notes.append(
            f"The {lost} left out, as a folder cannot hold Python functions ({some(absent)}). "
            "Pass the result to rf.measure in the script that grows it."
        )
    forces = None if absent else cone_forces(result, moved)
    return _Subject(
        Tracks([films[axon] for axon in moved], notes, facts), result.scenario, forces=forces, result=result
    )


def _off_the_map(points: Table) -> list[str]:
    outside = np.isnan(points["stiffness"])
    if not outside.any():
        return []
    remedy = " Check the tracks' unit, y_axis and landmarks against the picture." * bool(outside.mean() > 0.5)
    return [f"Points that lie off the map, and have no stiffness: {outside.sum():,} of {len(points):,}.{remedy}"]
