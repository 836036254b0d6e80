"""Lagrange shape functions and Gauss points on the unit interval, square and cube.

Nodes and points are in tensor order: the first coordinate runs fastest.
"""

import itertools

import numpy as np
from scipy import sparse

from gpr.arrays import Floats, Integers


def tensor_points(line: Floats, dimension: int) -> Floats:
    return np.array(list(itertools.product(line, repeat=dimension)))[:, ::-1].copy()


def gauss_rule(dimension: int, count: int = 3) -> tuple[Floats, Floats]:
    """Return the points and weights of the Gauss rule with `count` points along each axis."""
    points, weights = np.polynomial.legendre.leggauss(count)
    return tensor_points((points + 1) / 2, dimension), tensor_points(weights / 2, dimension).prod(axis=1)


def reference_nodes(dimension: int, degree: int = 2) -> Floats:
    return tensor_points(np.linspace(0, 1, degree + 1), dimension)


def corner_nodes(dimension: int) -> Integers:
    """Which nodes of a quadratic cell are its corners."""
    return np.flatnonzero((reference_nodes(dimension) != 0.5).all(axis=1))


def shape_values(points: Floats, degree: int = 2) -> Floats:
    """Return (points, nodes)."""
    return _product([_line_values(along, degree) for along in points.T])


def shape_gradients(points: Floats) -> Floats:
    """Return (points, directions, nodes), for quadratic cells."""
    values = [_line_values(along, 2) for along in points.T]
    slopes = [np.stack([4 * along - 3, 4 - 8 * along, 4 * along - 1], axis=1) for along in points.T]
    by_direction = [_product([*values[:k], slopes[k], *values[k + 1 :]]) for k in range(len(values))]
    return np.stack(by_direction, axis=1)


def _line_values(x: Floats, degree: int) -> Floats:
    if degree == 1:
        return np.stack([1 - x, x], axis=1)
    return np.stack([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)], axis=1)


def _product(factors: list[Floats]) -> Floats:
    result = factors[0]
    for factor in factors[1:]:
        width = factor.shape[1] * result.shape[1]
        result = (factor[:, :, None] * result[:, None, :]).reshape(len(result), width)
    return result


def corner_interpolation(dimension: int, cells: Integers, corners: Integers, corner_count: int) -> sparse.csr_array:
    """The matrix from values at the (cells, 2 or 4) `corners` to all the nodes of the (cells, 3 or 9) `cells`."""
    weights = shape_values(reference_nodes(dimension), degree=1)
    cell, node = np.divmod(np.unique(cells, return_index=True)[1], len(weights))
    indices = (np.repeat(np.arange(len(cell)), weights.shape[1]), corners[cell].ravel())
    matrix = sparse.csr_array((weights[node].ravel(), indices), shape=(len(cell), corner_count))
    matrix.eliminate_zeros()
    return matrix
