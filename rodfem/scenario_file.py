"""Scenario files: TOML, with paths relative to the file."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from rodfem.errors import InputError
from rodfem.text import read_text

if TYPE_CHECKING:
    from rodfem.scenario import Scenario


def _with_map_paths(tables: dict[str, Any], convert: Callable[[str], str]) -> dict[str, Any]:
    substrate = tables.get("substrate")
    if isinstance(substrate, dict):
        if isinstance(substrate.get("file"), str | Path):
            substrate["file"] = convert(str(substrate["file"]))
        if isinstance(substrate.get("files"), list | tuple):
            substrate["files"] = [convert(str(f)) if isinstance(f, str | Path) else f for f in substrate["files"]]
    return tables


def read_tables(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. {_syntax_hint(text, str(error))}") from None

    def resolve(name: str) -> str:
        file = path.parent / Path(name).expanduser()
        return str((file if file.exists() else path.parent / name.replace("\\", "/")).absolute())

    return _with_map_paths(tables, resolve)


def _syntax_hint(text: str, error: str) -> str:
    if "\\" in text and ("escape" in error.lower() or "hex" in error.lower()):
        return "Write paths with / or in 'single quotes'."
    if any(mark in text for mark in "“”‘’\u00a0−"):
        return "A word processor may have changed quotes, spaces or minus signs: retype them as plain ones."
    return 'Write numbers with a decimal point, and put text in "quotes".'


def to_toml(scenario: "Scenario", map_path: Callable[[str], str] = str) -> str:
    """The scenario with every default filled in, and each map's path as `map_path` gives it."""
    tables = scenario.model_dump(exclude_none=True)
    tables["shaft"]["active_length"] = scenario.shaft._beam_length()
    tables["output"]["interval"] = scenario._interval()
    return tomli_w.dumps(_with_map_paths(tables, map_path))
