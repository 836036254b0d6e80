"""Which nodes of the heat's grid are coupled, and how their matrices are stored."""

from typing import NamedTuple

import numba
import numpy as np

from glaciermodel.mesh.partition import Partition
from gpr.arrays import Flags, Floats, Integers
from gpr.compiled import cached_kernel

# Infinities and NaN keep their meaning, so that a broken flow is noticed.
compiled = cached_kernel(error_model="numpy", fastmath={"contract", "reassoc", "arcp", "nsz"})
inlined = numba.njit(inline="always")

BELOW, BESIDE, ABOVE = range(3)


class Stencil(NamedTuple):
    """Owned column c is coupled to the local columns neighbours[starts[c]:starts[c + 1]], itself among them.

    A matrix is an array (pairs of columns, 3, levels). Its middle index says whether the neighbour's node lies
    `BELOW`, `BESIDE` or `ABOVE` the column's own.

    Attributes:
        owners: The owned column of each pair.
        own: The pair that couples each owned column with itself.
        adjacent: The pairs that are joined by an edge. The others meet across a cell, on the same level only.
    """

    starts: Integers
    neighbours: Integers
    owners: Integers
    own: Integers
    adjacent: Flags


def stencil_of(partition: Partition) -> Stencil:
    columns, cells = partition.linear, partition.linear.of_cells
    count = len(columns.nodes)
    keys = np.unique(cells[:, :, None] * count + cells[:, None, :])
    owners, neighbours = np.divmod(keys[keys < columns.owned * count], count)
    edges = cells[:, :, None] * count + cells[:, next_corners(partition.footprint.dimension)]
    adjacent = np.isin(owners * count + neighbours, edges) | (owners == neighbours)
    starts = np.searchsorted(owners, np.arange(columns.owned + 1))
    return Stencil(starts, neighbours, owners, np.flatnonzero(owners == neighbours), adjacent)


def next_corners(dimension: int) -> Integers:
    """(corners, axes) the corner at the other end of each of a cell's edges."""
    return np.arange(2**dimension)[:, None] ^ 2 ** np.arange(dimension)


def pairs_of(stencil: Stencil, near: Integers, far: Integers) -> Integers:
    """The pair that couples two local columns, or -1 if the first is not owned."""
    count = stencil.neighbours.max() + 1
    found = np.searchsorted(stencil.owners * count + stencil.neighbours, near * count + far)
    return np.where(near < len(stencil.own), found, -1)


@inlined
def add_product(matrix: Floats, pair: int, adjacent: bool, values: Floats, column: int, total: Floats) -> None:
    """Add to a column's total what one pair of a matrix makes of a column of (local columns, levels) values."""
    for level in range(len(total)):
        total[level] += matrix[pair, BESIDE, level] * values[column, level]
    if adjacent:
        for level in range(len(total) - 1):
            total[level] += matrix[pair, ABOVE, level] * values[column, level + 1]
        for level in range(len(total) - 1):
            total[level + 1] += matrix[pair, BELOW, level + 1] * values[column, level]


@compiled
def product(stencil: Stencil, matrix: Floats, values: Floats) -> Floats:
    """A matrix times (local columns, levels) values, on the owned columns."""
    result = np.zeros((len(stencil.own), values.shape[1]))
    for pair in range(len(matrix)):
        add_product(
            matrix, pair, stencil.adjacent[pair], values, stencil.neighbours[pair], result[stencil.owners[pair]]
        )
    return result
