"""Tables: NumPy structured arrays in memory, and CSV on disk with every digit kept."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rodfem.text import read_text

Table = NDArray[np.void]

_ROWS_AT_ONCE = 20_000
_WHOLE = ("axon", "steps", "rejected_steps", "newton_iterations", "unknowns")
_TEXT = ("status", "reason", "crossing")


def table_of(columns: Mapping[str, Any]) -> Table:
    """Text is held as Python strings, so that a long reason is stored once."""
    arrays = {
        name: np.asarray(column, dtype=object if isinstance(column[0], str) else None)
        for name, column in columns.items()
    }
    table = np.empty(len(next(iter(arrays.values()))), [(name, array.dtype) for name, array in arrays.items()])
    for name, array in arrays.items():
        table[name] = array
    return table


def column_names(table: Table) -> tuple[str, ...]:
    return table.dtype.names or ()


def _as_text(cell: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_csv(path: Path, table: Table) -> None:
    names = column_names(table)
    numeric = all(table.dtype[name].kind in "if" for name in names)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer, line = csv.writer(file, lineterminator="\n"), ",".join(["%r"] * len(names)) + "\n"
        writer.writerow(map(_as_text, names))
        for first in range(0, len(table), _ROWS_AT_ONCE):
            rows = table[first : first + _ROWS_AT_ONCE].tolist()
            if numeric:
                file.write("".join([line % row for row in rows]))
            else:
                writer.writerows(map(_as_text, row) for row in rows)


def read_csv(path: Path) -> Table:
    """Read back tips.csv or axons.csv."""
    header, *lines = read_text(path).splitlines()
    kinds = [(name, object if name in _TEXT else np.int64 if name in _WHOLE else float) for name in header.split(",")]
    if not lines:
        raise ValueError(f"{path.name} has no rows")
    return np.loadtxt(lines, dtype=kinds, delimiter=",", quotechar='"', comments=None, ndmin=1)
