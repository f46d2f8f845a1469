import numpy as np
import pytest

from rodfem.solvers.tip import dense


@pytest.mark.parametrize("size", [3, dense.RUN, dense.RUN + 1, 40])
def test_the_elimination_against_lapack_where_rows_must_change_places(size):
    random, room = np.random.default_rng(size), 4 * dense.RUN
    block, right = random.normal(size=(size, size)), random.normal(size=size)
    np.fill_diagonal(block, 0.0)
    # What lies beyond the block must never reach it.
    matrix, padded = np.full((room, room), np.nan), np.full(room, np.nan)
    matrix[:size, :size], padded[:size] = block.T, right
    pivots, inverses, solution = np.zeros(room, np.int64), np.zeros(room), np.zeros(room)
    dense.factorise(matrix, pivots, inverses, size)
    dense.solve(matrix, pivots, inverses, size, padded, solution)
    np.testing.assert_allclose(solution[:size], np.linalg.solve(block, right), rtol=1e-9)
