"""The sections of a scenario: how each is built from its table, and how tables change by dotted key."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from rodfem.core import limits
from rodfem.core.errors import InputError, suggest
from rodfem.core.parameters import Parameters, Positive, between
from rodfem.core.sections import Section, build_section, with_key
from rodfem.fields.analytic import ANALYTIC
from rodfem.fields.function import SubstrateFunction
from rodfem.fields.measured import Map
from rodfem.physics.along.adhesion import Adhesion
from rodfem.physics.along.body_force import BodyForceFunction
from rodfem.physics.cone import Cone, LoadFunction
from rodfem.physics.cues import CONCENTRATIONS, Cue, keys_of_cue, renamed
from rodfem.physics.noise import Noise
from rodfem.physics.shaft import Shaft
from rodfem.physics.traction import Clutch, Direct, TractionFunction
from rodfem.scenario.conditions import (
    UNSET,
    changed_conditions,
)
from rodfem.scenario.observed import Observed
from rodfem.scenario.starts import DiskStart, ListStart, ScatterStart, Target
from rodfem.scenario.walls import Walls
from rodfem.scenario.written import (
    LAB_SECTION,
    spelled_out,
    without_noise,
)


class Solver(Parameters):
    """How accurately the equations are solved.

    tolerance: the error allowed in a step, from 1e-10 to 1e-3 (growth lengths and radians). The default is 1e-5.
    """

    _section: ClassVar[str] = "solver"
    tolerance: Annotated[float, between(1e-10, 1e-3, "[]")] = 1e-5


class Output(Parameters):
    """What a run keeps.

    interval: the time between an axon's rows in tips.csv (min in the lab's units). The default is a hundredth of the
        run.
    frames: the number of snapshots of the shafts, evenly from the start to the end. With 0 or 1, only the final shapes
        are kept. The default is 11.
    """

    _section: ClassVar[str] = "output"
    interval: Positive | None = None
    frames: Annotated[int, between(0, limits.FRAMES, "[]", whole=True)] = 11


_SECTIONS = {
    "lab": LAB_SECTION,
    "shaft": Section((Shaft,)),
    "cone": Section((Cone,)),
    "traction": Section((Clutch, Direct, TractionFunction), "law", TractionFunction),
    "substrate": Section((*ANALYTIC, Map, SubstrateFunction), "kind", SubstrateFunction),
    "start": Section((ListStart, DiskStart, ScatterStart), "kind"),
    "target": Section((Target,)),
    "load": Section((LoadFunction,), wrapper=LoadFunction),
    "body_force": Section((BodyForceFunction,), wrapper=BodyForceFunction),
    "noise": Section((Noise,)),
    "observed": Section((Observed,)),
    "walls": Section((Walls,)),
    "adhesion": Section((Adhesion,)),
    "solver": Section((Solver,)),
    "output": Section((Output,)),
}

_OTHER_KEYS = ("model", "units", "duration", "cues", "conditions")


class Cues(dict[str, Cue]):
    """By name. Like the rest of a scenario, it can be hashed."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _build_cues(tables: Any) -> dict[str, Cue]:
    if not isinstance(tables or {}, Mapping):
        raise InputError(f"cues must be tables, [cues.NAME], or in Python a dictionary of rf.Cue; not {tables!r}.")
    cues = {}
    for name, table in (tables or {}).items():
        if not isinstance(table, Cue | Mapping):
            raise InputError(f"cues.{name} must be a table, or in Python an rf.Cue. Name each cue, as in [cues.sema].")
        if not (isinstance(name, str) and name.isprintable() and re.fullmatch(r"[^./\\=]{1,60}", name.strip())):
            raise InputError(f"The cue's name {name!r} must be a short text without any of . / \\ =. Rename it.")
        try:
            cues[name] = table if isinstance(table, Cue) else Cue(**table)
        except InputError as error:
            raise renamed(error, "cue", f"cues.{name}") from None
    return cues


def built(name: str, value: Any) -> Any:
    """The object of a section, from its table. A plain key of the top level stays as it is."""
    if name == "cues":
        return _build_cues(value)
    return build_section(name, _SECTIONS[name], value) if name in _SECTIONS else value


def changed(tables: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes by dotted key. Changing a section's kind or law drops the keys that the new one lacks."""
    tables = dict(tables)
    for key, value in sorted(changes.items(), key=lambda item: ("." in item[0], item[0][-4:] not in ("kind", ".law"))):
        if isinstance(value, str) and value == UNSET:
            value = None
        name, _, field = key.partition(".")
        if not field:
            owners = [
                section for section, (classes, *_) in _SECTIONS.items() if any(name in c.model_fields for c in classes)
            ]
            if owners and name not in (*_SECTIONS, *_OTHER_KEYS):
                raise InputError(f"{name} is a key of a section. Did you mean '{owners[0]}.{name}'?")
            tables = _changed_whole(tables, name, value)
            continue
        if name == "cues":
            tables[name] = _changed_cue(dict(tables.get(name) or {}), field, value)
            continue
        if name == "conditions":
            tables[name] = changed_conditions(tables.get(name), field, value)
            continue
        if name not in _SECTIONS:
            raise InputError(
                f"{key}: there is no section {name!r}. {suggest(name, [*_SECTIONS, 'cues', 'conditions'])}"
            )
        table = tables.get(name) or {}
        tables[name] = with_key(
            table if isinstance(table, Mapping) else dict(built(name, table)), _SECTIONS[name], field, value
        )
    return tables


def _changed_whole(tables: dict[str, Any], name: str, value: Any) -> dict[str, Any]:
    """Replace a section, or a key of the top level. Without [lab], a scenario keeps the keys that it supplied."""
    if tables.get("lab") is not None:
        if name == "lab" and value is None:
            return {**spelled_out(tables), "lab": None, "units": "lab"}
        if name == "noise" and value is None:
            tables = {**tables, "lab": without_noise(tables["lab"])}
    return {**tables, name: value}


def _changed_cue(cues: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    name, _, field = key.partition(".")
    if not field:
        return {other: cue for other, cue in {**cues, name: value}.items() if cue is not None}
    if name not in cues and field != "kind":
        remedy = suggest(name, cues) if cues else f"To add it, set cues.{name}.kind and its other keys."
        raise InputError(f"cues.{key}: there is no cue {name!r}. {remedy}")
    table = keys_of_cue(cues.get(name, {}))
    return {**cues, name: with_key(table, CONCENTRATIONS, field, value, tuple(Cue.model_fields))}
