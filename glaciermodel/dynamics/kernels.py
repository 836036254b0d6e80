"""Compiled loops over a `ColumnMatrix`.

The entries of one row are stored as (level, neighbouring column, component). Once a column's neighbours
are gathered in the same order, each of its rows is one long, contiguous dot product.
"""

from typing import NamedTuple

import numba
import numpy as np

from gpr.arrays import Floats, Integers
from gpr.compiled import cached_kernel

_compiled = cached_kernel(fastmath=True, error_model="numpy")
_inlined = numba.njit(inline="always")

# The stiffness left in a constrained direction, relative to the node's own: enough to keep the matrix
# regular, too little to stiffen the coarse level.
CONSTRAINED_STIFFNESS = 1e-4


class Pattern(NamedTuple):
    """Column c touches columns neighbours[starts[c]:starts[c + 1]], among which it has place own_slot[c].

    Level l touches the span[l] levels from lowest[l]; spans_below is the running sum of the spans.
    The components of a node are a tuple because its length is known when the loops are compiled.
    """

    starts: Integers
    neighbours: Integers
    own_slot: Integers
    lowest: Integers
    span: Integers
    spans_below: Integers
    components: tuple[int, ...]


class Sparse(NamedTuple):
    """A matrix by compressed rows."""

    starts: Integers
    indices: Integers
    values: Floats


@_inlined
def _row_start(pattern: Pattern, column: int, level: int, component: int) -> int:
    count, block = pattern.starts[column + 1] - pattern.starts[column], len(pattern.components)
    within = pattern.spans_below[level] * block + component * pattern.span[level]
    return (pattern.starts[column] * pattern.spans_below[-1] * block + within * count) * block


@_inlined
def _column_product(pattern: Pattern, values: Floats, column: int, x: Floats, near: Floats, out: Floats) -> None:
    first, block, levels = pattern.starts[column], len(pattern.components), len(pattern.span)
    width = (pattern.starts[column + 1] - first) * block
    for slot in range(pattern.starts[column + 1] - first):
        source = numba.uintp(pattern.neighbours[first + slot])
        for level in range(levels):
            for j in range(block):
                near[numba.uintp(level * width + slot * block + j)] = x[source, numba.uintp(level * block + j)]
    position = numba.uintp(_row_start(pattern, column, 0, 0))
    for level in range(levels):
        length, offset = numba.uintp(pattern.span[level] * width), numba.uintp(pattern.lowest[level] * width)
        for i in range(block):
            total = values.dtype.type(0)
            for k in range(length):
                total += values[position + k] * near[offset + k]
            out[level * block + i] = total
            position += length


@_inlined
def _neighbourhood_buffer(pattern: Pattern, values: Floats) -> Floats:
    widest = 0
    for column in range(len(pattern.own_slot)):
        widest = max(widest, pattern.starts[column + 1] - pattern.starts[column])
    return np.empty(widest * len(pattern.span) * len(pattern.components), values.dtype)


@_compiled
def multiply(pattern: Pattern, values: Floats, x: Floats, out: Floats) -> None:
    near = _neighbourhood_buffer(pattern, values)
    for column in range(len(out)):
        _column_product(pattern, values, column, x, near, out[column])


@_compiled
def factor_columns(pattern: Pattern, values: Floats, bands: Floats) -> None:
    """Band Cholesky of each column's own block: bands[c, i, k] is L[i, i - k], with the diagonal inverted."""
    block, size, width = len(pattern.components), bands.shape[1], bands.shape[2]
    for column in range(len(bands)):
        band, count = bands[column], pattern.starts[column + 1] - pattern.starts[column]
        for i in range(size):
            level = i // block
            start = _row_start(pattern, column, level, i % block) + pattern.own_slot[column] * block
            first = pattern.lowest[level] * block
            for j in range(max(0, i - width + 1), i + 1):
                entry = 0.0
                if j >= first:
                    entry = values[start + (j - first) // block * count * block + j % block]
                for k in range(max(0, i - width + 1), j):
                    entry -= band[i, i - k] * band[j, j - k]
                band[i, i - j] = entry * band[j, 0] if j < i else 1 / np.sqrt(entry)


@_compiled
def relax(pattern: Pattern, values: Floats, bands: Floats, rhs: Floats, x: Floats, backward: bool) -> None:
    """One Gauss-Seidel sweep that solves a whole column at a time."""
    columns, size, width = bands.shape
    near, change = _neighbourhood_buffer(pattern, values), np.empty(size)
    for turn in range(columns):
        column = columns - 1 - turn if backward else turn
        _column_product(pattern, values, column, x, near, change)
        band = bands[column]
        for i in range(size):
            entry = rhs[column, i] - change[i]
            for k in range(1, min(width, i + 1)):
                entry -= band[i, k] * change[numba.uintp(i - k)]
            change[i] = entry * band[i, 0]
        for i in range(size - 1, -1, -1):
            entry = change[i] * band[i, 0]
            for k in range(1, min(width, i + 1)):
                change[numba.uintp(i - k)] -= band[i, k] * entry
            x[column, i] += entry


@_compiled
def add_cells(pattern: Pattern, values: Floats, columns: Integers, slots: Integers, matrices: Floats) -> None:
    """Add the (plan cells × layers) matrices of scalar, linear cells, whose rows are (level, plan node)."""
    layers, plan_nodes = len(matrices) // len(columns), columns.shape[1]
    for cell in range(len(matrices)):
        plan_cell, layer = divmod(cell, layers)
        for a in range(plan_nodes):
            column = columns[plan_cell, a]
            if column >= len(pattern.own_slot):
                continue
            width = pattern.starts[column + 1] - pattern.starts[column]
            for up in range(2):
                start = _row_start(pattern, column, layer + up, 0) + (layer - pattern.lowest[layer + up]) * width
                for other in range(2 * plan_nodes):
                    target = start + other // plan_nodes * width + slots[plan_cell, a, other % plan_nodes]
                    values[target] += matrices[cell, up * plan_nodes + a, other]


@_inlined
def _constrain(matrix: Floats, projectors: Floats, spare: Floats, block: int, lanes: int) -> None:
    """Project the rows and columns of a cell's (component, node) matrix by (component, component, node) values."""
    size = block * lanes
    for i in range(block):
        for a in range(3**block):
            row = i * lanes + a
            spare[row] = 0
            for k in range(block):
                share = projectors[i, k, a]
                for column in range(size):
                    spare[row, column] += share * matrix[k * lanes + a, column]
    for a in range(3**block):
        stiffness = 0.0
        for i in range(block):
            stiffness += CONSTRAINED_STIFFNESS * matrix[i * lanes + a, i * lanes + a] / block
        for i in range(block):
            row = i * lanes + a
            for j in range(block):
                for b in range(lanes):
                    entry = spare[row, b] * projectors[0, j, b]
                    for k in range(1, block):
                        entry += spare[row, k * lanes + b] * projectors[k, j, b]
                    matrix[row, j * lanes + b] = entry
                matrix[row, j * lanes + a] += stiffness * ((i == j) - projectors[i, j, a])


@_inlined
def _add_quadratic_cell(
    pattern: Pattern, values: Floats, columns: Integers, slots: Integers, first_level: int, matrix: Floats, lanes: int
) -> None:
    """Add one cell's matrix, whose rows and columns are (component, level, plan node), padded to `lanes`."""
    block = len(pattern.components)
    plan_nodes = 3 ** (block - 1)
    for a in range(plan_nodes):
        column = columns[a]
        if column >= len(pattern.own_slot):
            continue
        width = (pattern.starts[column + 1] - pattern.starts[column]) * block
        for up in range(3):
            level = first_level + up
            for i in range(block):
                start = _row_start(pattern, column, level, i) + (first_level - pattern.lowest[level]) * width
                row = numba.uintp(i * lanes + up * plan_nodes + a)
                for b in range(plan_nodes):
                    for other_up in range(3):
                        target = numba.uintp(start + other_up * width + slots[a, b] * block)
                        for j in range(block):
                            source = numba.uintp(j * lanes + other_up * plan_nodes + b)
                            values[target + numba.uintp(j)] += matrix[row, source]


@_compiled
def add_viscous_cells(
    pattern: Pattern,
    values: Floats,
    columns: Integers,
    slots: Integers,
    reference_gradients: Floats,
    inverse_jacobians: Floats,
    weights: Floats,
    directions: Floats,
    duals: Floats,
    projectors: Floats,
) -> None:
    """Add the sum over Gauss points of weight × (2 ε(u):ε(v) - (D:∇u)(S:∇v) - (S:∇u)(D:∇v)).

    D is `directions` and S is `duals`. Rows and columns are projected on each node's free directions.
    The work is done in the precision of `values`, with a cell's nodes padded to fill vector registers.
    """
    block = len(pattern.components)
    points = nodes = 3**block
    lanes, real = (nodes + 3) // 4 * 4, values.dtype.type
    size, layers = lanes * block, len(weights) // len(columns)
    reference = np.zeros((points, block, lanes), real)
    reference[:, :, :nodes] = reference_gradients
    gradients, weighted = np.zeros((points, size), real), np.zeros((points, size), real)
    left, right = np.zeros((points, size), real), np.zeros((points, size), real)
    products, matrix = np.zeros((size, size), real), np.zeros((size, size), real)
    own_projectors = np.zeros((block, block, lanes), real)
    for cell in range(len(weights)):
        for q in range(points):
            weight = real(weights[cell, q])
            for i in range(block):
                for a in range(lanes):
                    slope = real(0)
                    for k in range(block):
                        slope += real(inverse_jacobians[cell, q, i, k]) * reference[q, k, a]
                    gradients[q, i * lanes + a] = slope
                    weighted[q, i * lanes + a] = weight * slope
            for i in range(block):
                for a in range(lanes):
                    first = second = real(0)
                    for k in range(block):
                        first += real(directions[cell, q, i, k]) * gradients[q, k * lanes + a]
                        second -= real(duals[cell, q, i, k]) * weighted[q, k * lanes + a]
                    left[q, i * lanes + a], right[q, i * lanes + a] = first, second
        np.dot(left.T, right, products)
        for row in range(size):
            for column in range(size):
                matrix[row, column] = products[row, column] + products[column, row]
        np.dot(weighted.T, gradients, products)
        for a in range(nodes):
            for i in range(block):
                for j in range(block):
                    for b in range(lanes):
                        matrix[i * lanes + a, j * lanes + b] += products[j * lanes + a, i * lanes + b]
                    for b in range(lanes):
                        matrix[i * lanes + a, i * lanes + b] += products[j * lanes + a, j * lanes + b]
        plan, first_level, free = columns[cell // layers], 2 * (cell % layers), 0.0
        for a in range(nodes):
            column, level = plan[a % (nodes // 3)], first_level + a // (nodes // 3)
            for i in range(block):
                free += projectors[column, level, i, i]
                for j in range(block):
                    own_projectors[i, j, a] = projectors[column, level, i, j]
        if free < nodes * block - 0.5:
            _constrain(matrix, own_projectors, products, block, lanes)
        _add_quadratic_cell(pattern, values, plan, slots[cell // layers], first_level, matrix, lanes)


@_compiled
def to_strain_rates(inverse_jacobians: Floats, gradients: Floats, components: tuple[int, ...]) -> None:
    """Turn (cells, points, reference direction, component) gradients into symmetric ones in space, in place."""
    block = len(components)
    spatial = np.empty((block, block))
    for cell in range(gradients.shape[0]):
        for q in range(gradients.shape[1]):
            for i in range(block):
                for j in range(block):
                    total = 0.0
                    for k in range(block):
                        total += inverse_jacobians[cell, q, i, k] * gradients[cell, q, k, j]
                    spatial[i, j] = total
            for i in range(block):
                for j in range(block):
                    gradients[cell, q, i, j] = (spatial[i, j] + spatial[j, i]) / 2


@_compiled
def restrict(
    fine: Pattern, values: Floats, coarse: Pattern, coarse_values: Floats, plan: Sparse, vertical: Sparse
) -> None:
    """Add Pᵀ A P to the coarse matrix, where P interpolates between columns by `plan`.

    `vertical` does the same between levels: it takes a column's stripes, each the entries of one row
    towards one level, to the coarse stripes.
    """
    block, stripes = len(fine.components), len(vertical.starts) - 1
    slot_of = np.empty(len(coarse.own_slot), dtype=np.int64)
    merged = np.empty((stripes, len(_neighbourhood_buffer(fine, values)) // len(fine.span)))
    for column in range(len(fine.own_slot)):
        count, start = fine.starts[column + 1] - fine.starts[column], _row_start(fine, column, 0, 0)
        merged[:] = 0.0
        for stripe in range(stripes):
            for link in range(vertical.starts[stripe], vertical.starts[stripe + 1]):
                source = numba.uintp(start + vertical.indices[link] * count * block)
                for k in range(numba.uintp(count * block)):
                    merged[stripe, k] += vertical.values[link] * values[source + k]
        for row_link in range(plan.starts[column], plan.starts[column + 1]):
            parent = plan.indices[row_link]
            coarse_count = coarse.starts[parent + 1] - coarse.starts[parent]
            coarse_start = _row_start(coarse, parent, 0, 0)
            for slot in range(coarse_count):
                slot_of[coarse.neighbours[coarse.starts[parent] + slot]] = slot
            for slot in range(count):
                neighbour = fine.neighbours[fine.starts[column] + slot]
                for link in range(plan.starts[neighbour], plan.starts[neighbour + 1]):
                    share = plan.values[row_link] * plan.values[link]
                    for stripe in range(stripes):
                        target = coarse_start + (stripe * coarse_count + slot_of[plan.indices[link]]) * block
                        for j in range(block):
                            coarse_values[numba.uintp(target + j)] += (
                                share * merged[stripe, numba.uintp(slot * block + j)]
                            )


@_compiled
def column_indices(pattern: Pattern, numbering: Integers, out: Integers) -> None:
    """The column index of every stored entry, if the local columns are numbered so."""
    block, levels, position = len(pattern.components), len(pattern.span), 0
    for column in range(len(pattern.own_slot)):
        for level in range(levels):
            for _ in range(block):
                for other in range(pattern.lowest[level], pattern.lowest[level] + pattern.span[level]):
                    for link in range(pattern.starts[column], pattern.starts[column + 1]):
                        for j in range(block):
                            out[position] = (numbering[pattern.neighbours[link]] * levels + other) * block + j
                            position += 1
