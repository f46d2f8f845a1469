"""The density of many shafts, on a grid that exists only where they have been.

    ρ(r) = Σ ∫ exp(−|r − r_j|² / 2w²) ds_j / (w √(2π))

That Gaussian is the convolution of two that are narrower by √2. Shafts are spread onto the grid with one, and the grid
is read with the other, as in Lindbo and Tornberg (2011), J. Comput. Phys. 230, 8744–8761. So a reading costs the same
in a bundle of any thickness. It is good to 1e-4.

The grid holds whole numbers. Their sums are exact in any order, and a shaft can be taken away without a trace.
"""

import math
from typing import NamedTuple

import numpy as np

from rodfem.core.arrays import Floats, Ints
from rodfem.core.compiled import entry_kernel, kernel
from rodfem.core.lanes import aligned_zeros, floor_lanes, load_lanes, store_lanes, sum_lanes

POINT_COLUMNS = POINT_X, POINT_Y, POINT_LENGTH = range(3)  # a quadrature point of a shaft
BEFORE, AFTER = range(2)  # the two moments at which a grid holds the density

_SPACING = 2 / 3  # of the range w: the grid then shows through by 5e-5
_STENCIL = 10  # nodes along each axis. The next would have a weight of 1e-5
_TILE = 16  # nodes along each side of a tile: a stencil lies on at most two tiles along each axis
_COUNTS = 2.0**30  # for a density of 1: sums stay exact up to a density of 8 million
_NORM = 2 * _SPACING**2 / (math.pi * math.sqrt(2 * math.pi))
_BEND = math.exp(-2 * _SPACING**2)
_ROWS_APART = 2**32  # in a tile's key
_ZEROS = np.zeros(_TILE)


class DensityGrid(NamedTuple):
    """`keys` name the tiles, in rising order. `tiles` is indexed [tile, BEFORE or AFTER, row, column].

    `weights` is room for a stencil's weights along x and y, with their two derivatives. A tile's width of zeros lies on
    each side of them, so that a whole row of a tile can be weighted at once.
    """

    range: float
    keys: Ints
    tiles: Floats
    weights: Floats


@kernel
def _first_node(coordinate: float, range: float) -> int:
    return math.floor(coordinate / (_SPACING * range)) - (_STENCIL // 2 - 1)


@entry_kernel
def _list_tiles(points: Floats, width: float, keys: Ints) -> int:
    """The tiles under the corners of each point's stencil, unless they are those of the point before."""
    count, low, high = 0, 1, 0
    for point in points:
        column, row = _first_node(point[POINT_X], width), _first_node(point[POINT_Y], width)
        left, right = column // _TILE, (column + _STENCIL - 1) // _TILE
        bottom, top = row // _TILE * _ROWS_APART, (row + _STENCIL - 1) // _TILE * _ROWS_APART
        if left + bottom != low or right + top != high:
            low, high = left + bottom, right + top
            keys[count], keys[count + 1], keys[count + 2], keys[count + 3] = low, high, left + top, right + bottom
            count += 4
    return count


def empty_grid(range: float) -> DensityGrid:
    weights = np.zeros((2, 3, _TILE + _STENCIL + _TILE))
    return DensityGrid(range, np.zeros(0, np.int64), np.zeros((0, 2, _TILE, _TILE)), weights)


def next_grid(last: DensityGrid, points: Floats) -> DensityGrid:
    """Its BEFORE is the last one's AFTER. Its AFTER is the density of these quadrature points."""
    listed = np.empty(4 * len(points), np.int64)
    keys = np.union1d(last.keys, listed[: _list_tiles(points, last.range, listed)])
    grid = last._replace(keys=keys, tiles=aligned_zeros(len(keys), 2, _TILE, _TILE))
    grid.tiles[np.searchsorted(keys, last.keys), BEFORE] = last.tiles[:, AFTER]
    spread(grid, points, AFTER, 1.0)
    return grid


@kernel
def _set_weights(weights: Floats, coordinate: float, width: float) -> int:
    """exp(−u²) and its derivatives in u, where u is the distance from a node over w. Returns the first node."""
    first = _first_node(coordinate, width)
    u = coordinate / width - first * _SPACING
    # From one node to the next the exponent is a parabola, so two exponentials serve for all.
    weight, ratio = math.exp(-u * u), math.exp(_SPACING * (2 * u - _SPACING))
    for node in range(_TILE, _TILE + _STENCIL):
        weights[0, node] = weight
        weights[1, node] = -2 * u * weight
        weights[2, node] = (4 * u * u - 2) * weight
        weight *= ratio
        ratio *= _BEND
        u -= _SPACING
    return first


@kernel
def _find_tile(keys: Ints, key: int) -> int:
    """Its index, or −1 if there is none."""
    low, high = 0, len(keys)
    while high - low > 1:
        middle = (low + high) // 2
        if keys[middle] <= key:
            low = middle
        else:
            high = middle
    return low if keys[low] == key else -1


@kernel
def _weight_of_edge(first: int, tile: int) -> int:
    """Along one axis: the place among the weights of a tile's first node, for a stencil that begins at node `first`."""
    return _TILE + tile * _TILE - first


@kernel
def _rows_reached(edge: int) -> range:
    """Of a tile whose first row has this place among the weights."""
    return range(max(0, _TILE - edge), min(_TILE, _TILE + _STENCIL - edge))


@entry_kernel
def spread(grid: DensityGrid, points: Floats, moment: int, sign: float) -> None:
    """Add shafts to the grid, or with a `sign` of −1 take them away."""
    along_x, along_y = grid.weights[0], grid.weights[1]
    for point in points:
        column = _set_weights(along_x, point[POINT_X], grid.range)
        row = _set_weights(along_y, point[POINT_Y], grid.range)
        amount = _COUNTS * _NORM * point[POINT_LENGTH] / grid.range
        for tile_row in range(row // _TILE, (row + _STENCIL - 1) // _TILE + 1):
            for tile_column in range(column // _TILE, (column + _STENCIL - 1) // _TILE + 1):
                tile = grid.tiles[_find_tile(grid.keys, tile_row * _ROWS_APART + tile_column), moment]
                left, bottom = _weight_of_edge(column, tile_column), _weight_of_edge(row, tile_row)
                weights = amount * load_lanes(along_x, (0, left), _TILE)
                for j in _rows_reached(bottom):
                    counts = floor_lanes(along_y[0, bottom + j] * weights)
                    store_lanes(tile, (j, 0), load_lanes(tile, (j, 0), _TILE) + sign * counts)


@kernel
def density_at(
    grid: DensityGrid, x: float, y: float, share: float
) -> tuple[float, tuple[float, float, float, float, float]]:
    """ρ at a `share` of the way from BEFORE to AFTER, and its derivatives as `add_energy` takes them."""
    along_x, along_y = grid.weights[0], grid.weights[1]
    column, row = _set_weights(along_x, x, grid.range), _set_weights(along_y, y, grid.range)
    value = by_x = by_y = by_xx = by_xy = by_yy = 0.0
    for tile_row in range(row // _TILE, (row + _STENCIL - 1) // _TILE + 1):
        for tile_column in range(column // _TILE, (column + _STENCIL - 1) // _TILE + 1):
            index = _find_tile(grid.keys, tile_row * _ROWS_APART + tile_column)
            if index < 0:
                continue
            left, bottom = _weight_of_edge(column, tile_column), _weight_of_edge(row, tile_row)
            tile = grid.tiles[index]
            # Each of the tile's columns, summed along y with the weights and with their derivatives
            sums = sums_by_y = sums_by_yy = load_lanes(_ZEROS, (0,), _TILE)
            for j in _rows_reached(bottom):
                before = load_lanes(tile, (BEFORE, j, 0), _TILE)
                nodes = before + share * (load_lanes(tile, (AFTER, j, 0), _TILE) - before)
                sums = sums + along_y[0, bottom + j] * nodes
                sums_by_y = sums_by_y + along_y[1, bottom + j] * nodes
                sums_by_yy = sums_by_yy + along_y[2, bottom + j] * nodes
            weights, slopes = load_lanes(along_x, (0, left), _TILE), load_lanes(along_x, (1, left), _TILE)
            value += sum_lanes(sums * weights)
            by_x += sum_lanes(sums * slopes)
            by_y += sum_lanes(sums_by_y * weights)
            by_xx += sum_lanes(sums * load_lanes(along_x, (2, left), _TILE))
            by_xy += sum_lanes(sums_by_y * slopes)
            by_yy += sum_lanes(sums_by_yy * weights)
    first, second = 1 / (_COUNTS * grid.range), 1 / (_COUNTS * grid.range**2)
    return value / _COUNTS, (by_x * first, by_y * first, by_xx * second, by_xy * second, by_yy * second)
