"""Gauss–Jordan elimination on the leading block of a small matrix. At a dozen unknowns, LAPACK's call costs more.

The matrix is held by columns: `matrix[j, i]` is the entry in row i and column j. Columns are worked on in runs, so
their length is a multiple of RUN. What lies below the leading block is carried along, and never reaches the block.
"""

from rodfem.core.arrays import Floats, Ints
from rodfem.core.compiled import kernel
from rodfem.core.lanes import load_lanes, store_lanes

RUN = 12  # rows: most beams need no more
_PIVOT_SHARE = 0.1  # of the greatest candidate: the usual threshold. Rows then seldom change places, which is quicker


@kernel
def dot(a: Floats, b: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@kernel
def factorise(matrix: Floats, pivots: Ints, inverses: Floats, size: int) -> None:
    """Column k becomes its multipliers. Its pivot lay in the row `pivots[k]`, and was 1 / `inverses[k]`."""
    for k in range(size):
        pivots[k] = k
    for k in range(size):
        for i in range(k + 1, size):
            if _PIVOT_SHARE * abs(matrix[k, pivots[i]]) > abs(matrix[k, pivots[k]]):
                pivots[k], pivots[i] = pivots[i], pivots[k]
        row = pivots[k]
        inverses[k] = inverse = 1 / matrix[k, row]
        matrix[k, row] = 0.0
        for start in range(0, size, RUN):
            multipliers = inverse * load_lanes(matrix, (k, start), RUN)
            store_lanes(matrix, (k, start), multipliers)
            for j in range(k + 1, size):
                store_lanes(matrix, (j, start), load_lanes(matrix, (j, start), RUN) - matrix[j, row] * multipliers)


@kernel
def solve(matrix: Floats, pivots: Ints, inverses: Floats, size: int, right: Floats, solution: Floats) -> None:
    """The `right` side is used up."""
    for k in range(size):
        known = right[pivots[k]]
        for start in range(0, size, RUN):
            store_lanes(right, (start,), load_lanes(right, (start,), RUN) - known * load_lanes(matrix, (k, start), RUN))
    for k in range(size):
        solution[k] = inverses[k] * right[pivots[k]]
