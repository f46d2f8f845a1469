"""The grown axons in SWC, the format of neuron morphologies."""

from pathlib import Path

import numpy as np

from rodfem.result import Result

_HEADER = """\
# Axons simulated by rodfem, each a tree of its own from base to tip, in the order of axons.csv.
# Lengths are in the scenario's unit. The model has no soma and no radius: the radius is 1/16 of the growth cone's.
# id type x y z radius parent
"""


def write_swc(path: Path, result: Result) -> None:
    line, first = f"%d 2 %.9g %.9g 0 {result.scenario.cone.radius / 16:.6g} %d\n", 1
    with path.open("w", encoding="ascii") as file:
        file.write(_HEADER)
        for shapes in result._shapes:
            points = shapes.at(-1)
            rows = np.empty((len(points), 4))
            rows[:, 0], rows[:, 1:3] = np.arange(first, first + len(points)), points[:, :2]
            rows[:, 3], rows[0, 3] = rows[:, 0] - 1, -1
            file.write(line * len(rows) % tuple(rows.ravel().tolist()))
            first += len(rows)
