"""Solves with the rod's Jacobian by Gauss–Jordan elimination, one cell after another from the tip.

Eliminating a cell's own unknowns changes only the block of the vertex behind it, so each cell is one small dense
matrix, its front. A general sparse LU spent most of its time on indices. `factorise` and `solve` leave zeros in the
assembled array that they read, ready for DOLFINx to add to.

A front is held by columns: `front[j, i]` is the entry in row i and column j. Whole columns are worked on at once, so
clearing the rows above a pivot costs nothing more. The pivots are blocks of 2 × 2, which halves the number of passes.
"""

import numpy as np

from rodfem.core.arrays import Floats
from rodfem.core.compiled import kernel
from rodfem.core.lanes import load_lanes, store_lanes
from rodfem.solvers.rod.cell import CELL_UNKNOWNS, OWN_UNKNOWNS
from rodfem.solvers.rod.layout import BAND, COLUMN, Arrays
from rodfem.solvers.stepping.history import POSE_SIZE

_ZEROS = np.zeros(OWN_UNKNOWNS)
# Row k is 0 in the two rows of the pivot that holds unknown k, and 1 in the others.
_OFF_PIVOT = 1.0 - np.kron(np.eye(COLUMN // 2), np.ones((2, 2)))


@kernel
def _take_front(arrays: Arrays, cell: int) -> None:
    """Move a cell's entries out of the band. The block of its first vertex is what the cell before left of it."""
    front, band, start = arrays.factors[cell], arrays.jacobian, cell * OWN_UNKNOWNS
    own_rows, vertex_rows = start % BAND, (start + OWN_UNKNOWNS) % BAND
    for j in range(CELL_UNKNOWNS):
        store_lanes(front, (j, 0), load_lanes(band, (start + j, own_rows), OWN_UNKNOWNS))
        store_lanes(band, (start + j, own_rows), load_lanes(_ZEROS, (0,), OWN_UNKNOWNS))
        for i in range(POSE_SIZE):
            front[j, OWN_UNKNOWNS + i] = band[start + j, vertex_rows + i]
            band[start + j, vertex_rows + i] = 0.0
        front[j, CELL_UNKNOWNS] = 0.0  # a singular step may have left NaN in the padding
    for j in range(POSE_SIZE if cell else 0):
        for i in range(POSE_SIZE):
            front[j, i] = arrays.factors[cell - 1, OWN_UNKNOWNS + j, OWN_UNKNOWNS + i]


@kernel
def _eliminate_pair(front: Floats, inverse: Floats, k: int) -> None:
    """Unknowns k and k + 1. Their columns become the multipliers, and their rows of `inverse` invert the pivot."""
    a, b, c, d = front[k, k], front[k + 1, k], front[k, k + 1], front[k + 1, k + 1]
    scale = 1 / (a * d - b * c)
    a, b, c, d = scale * d, -scale * b, -scale * c, scale * a
    inverse[k, 0], inverse[k, 1], inverse[k + 1, 0], inverse[k + 1, 1] = a, b, c, d
    left = load_lanes(_OFF_PIVOT, (k, 0), COLUMN) * load_lanes(front, (k, 0), COLUMN)
    right = load_lanes(_OFF_PIVOT, (k, 0), COLUMN) * load_lanes(front, (k + 1, 0), COLUMN)
    first, second = a * left + c * right, b * left + d * right
    store_lanes(front, (k, 0), first)
    store_lanes(front, (k + 1, 0), second)
    for j in range(k + 2, CELL_UNKNOWNS):
        store_lanes(front, (j, 0), load_lanes(front, (j, 0), COLUMN) - front[j, k] * first - front[j, k + 1] * second)


@kernel
def factorise(arrays: Arrays, cells: int) -> None:
    for cell in range(cells):
        _take_front(arrays, cell)
        for k in range(0, OWN_UNKNOWNS, 2):
            _eliminate_pair(arrays.factors[cell], arrays.inverses[cell], k)


@kernel
def solve(arrays: Arrays, cells: int) -> None:
    """Leave Newton's update in `update`. A singular matrix leaves values that are not finite."""
    size = cells * OWN_UNKNOWNS
    for i in range(size + POSE_SIZE):
        arrays.update[i], arrays.residual[arrays.dofs[i]] = arrays.residual[arrays.dofs[i]], 0.0
    for cell in range(cells):
        front, update = arrays.factors[cell], arrays.update[cell * OWN_UNKNOWNS :]
        column = load_lanes(update, (0,), COLUMN)
        for k in range(0, OWN_UNKNOWNS, 2):
            column = column - update[k] * load_lanes(front, (k, 0), COLUMN)
            column = column - update[k + 1] * load_lanes(front, (k + 1, 0), COLUMN)
            store_lanes(update, (0,), column)
    arrays.update[size : size + POSE_SIZE] = 0.0  # the last vertex is clamped
    for cell in range(cells - 1, -1, -1):
        front, inverse, update = arrays.factors[cell], arrays.inverses[cell], arrays.update[cell * OWN_UNKNOWNS :]
        own = load_lanes(update, (0,), OWN_UNKNOWNS)
        for j in range(OWN_UNKNOWNS, CELL_UNKNOWNS):
            own = own - update[j] * load_lanes(front, (j, 0), OWN_UNKNOWNS)
        store_lanes(update, (0,), own)
        for k in range(0, OWN_UNKNOWNS, 2):
            first, second = update[k], update[k + 1]
            update[k] = inverse[k, 0] * first + inverse[k, 1] * second
            update[k + 1] = inverse[k + 1, 0] * first + inverse[k + 1, 1] * second
