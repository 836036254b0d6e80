"""A sparse matrix on an extruded mesh, whose pattern is a plan-view graph times a vertical band."""

from functools import cached_property

import numpy as np
from scipy import sparse

from glaciermodel.dynamics import kernels
from glaciermodel.mesh.partition import Columns
from gpr.arrays import Floats, Integers


class ColumnMatrix:
    """A rank's rows. It acts on (columns, levels × block) arrays.

    Args:
        degree: That of the elements along the vertical.
        block: The number of components at a node.
        ghost_rows: Keep rows for ghost columns too, as this rank's share of a sum over ranks.
        single: Store the entries in single precision, which halves their memory and the time to read them.
    """

    def __init__(
        self, columns: Columns, layers: int, degree: int, block: int, *, ghost_rows: bool = False, single: bool = False
    ) -> None:
        self.columns, self.degree, self.block = columns, degree, block
        local = len(columns.nodes)
        rows = local if ghost_rows else columns.owned
        cells = columns.of_cells
        pairs = cells[:, :, None] * local + cells[:, None, :]
        links = np.unique(pairs[cells < rows])
        starts = np.searchsorted(links, np.arange(rows + 1) * local)
        self.slots = np.searchsorted(links, pairs) - starts[np.minimum(cells, rows)][:, :, None]
        own_slot = np.searchsorted(links, np.arange(rows) * (local + 1)) - starts[:-1]

        levels = np.arange(degree * layers + 1)
        lowest = np.maximum((levels - 1) // degree, 0) * degree
        span = np.minimum(levels // degree + 1, layers) * degree + 1 - lowest
        spans_below = np.concatenate([[0], np.cumsum(span)])
        self.pattern = kernels.Pattern(starts, links % local, own_slot, lowest, span, spans_below, (0,) * block)
        self.values = np.zeros(len(links) * spans_below[-1] * block**2, np.float32 if single else float)
        self.shape = (rows, len(levels) * block)
        self._bands = np.zeros((0, 0, 0))

    def add_cells(self, matrices: Floats) -> None:
        kernels.add_cells(self.pattern, self.values, self.columns.of_cells, self.slots, matrices)

    def add_node_blocks(self, level: int, blocks: Floats) -> None:
        """Add (columns, block, block) values to the diagonal at one level."""
        self.values[self._node_block_positions(level)] += blocks

    def restrict_from(self, fine: "ColumnMatrix", plan: sparse.csr_array, vertical: Floats) -> None:
        """Become Pᵀ fine P, where P is the product of interpolations between columns and between levels."""
        (level, component, other), (own_level, own_component, own_other) = fine._stripes(), self._stripes()
        shares = vertical[level][:, own_level] * vertical[other][:, own_other] * (component[:, None] == own_component)
        self.values[:] = 0
        matrices = (
            kernels.Sparse(matrix.indptr.astype(int), matrix.indices.astype(int), matrix.data)
            for matrix in (plan, sparse.csr_array(shares.T))
        )
        kernels.restrict(fine.pattern, fine.values, self.pattern, self.values, *matrices)

    def node_stiffness(self) -> Floats:
        """(columns, levels) means of the diagonal over a node's components."""
        return self.values[self._diagonal].mean(axis=0, dtype=float)

    @cached_property
    def _diagonal(self) -> Integers:
        levels = range(len(self.pattern.span))
        return np.stack([self._node_block_positions(level).diagonal(0, 1, 2).T for level in levels], axis=2)

    def multiply(self, local: Floats) -> Floats:
        product = np.empty(self.shape)
        kernels.multiply(self.pattern, self.values, local, product)
        return product

    def factor_columns(self) -> None:
        if not self._bands.size:
            self._bands = np.zeros((*self.shape, (self.degree + 1) * self.block))
        kernels.factor_columns(self.pattern, self.values, self._bands)

    def relax(self, rhs: Floats, local: Floats, *, backward: bool = False) -> None:
        """Improve `local` in place, ghosts included, by one sweep over the factored columns."""
        kernels.relax(self.pattern, self.values, self._bands, rhs, local, backward)
        self.columns.update_ghosts(local)

    def indices(self, numbering: Integers) -> tuple[Integers, Integers]:
        """The row and column of each of `values`, if the local columns are numbered so."""
        pattern, width = self.pattern, self.shape[1]
        lengths = np.diff(pattern.starts)[:, None] * np.repeat(pattern.span, self.block) * self.block
        rows = numbering[: self.shape[0], None] * width + np.arange(width)
        columns = np.empty(len(self.values), dtype=np.int32)
        kernels.column_indices(pattern, numbering, columns)
        return np.repeat(rows.ravel().astype(np.int32), lengths.ravel()), columns

    def _stripes(self) -> Integers:
        """The row's level and component, and the other level, of each of a column's runs of entries."""
        spans = enumerate(zip(self.pattern.lowest, self.pattern.span, strict=True))
        return np.array(
            [(level, i, low + k) for level, (low, span) in spans for i in range(self.block) for k in range(span)]
        ).T

    def _node_block_positions(self, level: int) -> Integers:
        pattern, block = self.pattern, self.block
        counts, components = np.diff(pattern.starts)[:, None], np.arange(block)
        within = pattern.spans_below[level] * block + components * pattern.span[level] + level - pattern.lowest[level]
        first = pattern.starts[:-1, None] * pattern.spans_below[-1] * block + within * counts
        return ((first + pattern.own_slot[:, None]) * block)[:, :, None] + components


class BlockLayout:
    """Adds cells' blocks into a matrix from a vector at the (cells, nodes) `columns` to a scalar at the `rows`."""

    def __init__(self, rows: Integers, columns: Integers, axes: int, row_count: int) -> None:
        nodes = int(columns.max()) + 1
        links, places = np.unique((rows[:, :, None] * nodes + columns[:, None, :]).ravel(), return_inverse=True)
        self._places = (places.reshape(len(rows), 1, -1) * axes + np.arange(axes)[:, None]).ravel()
        self._indices = (links[:, None] % nodes * axes + np.arange(axes)).ravel().astype(np.int32)
        self._starts = (np.searchsorted(links, np.arange(row_count + 1) * nodes) * axes).astype(np.int32)
        self._shape = (row_count, nodes * axes)

    def matrix(self, blocks: Floats) -> sparse.csr_array:
        """From (cells, axes, row nodes, column nodes) values."""
        values = np.bincount(self._places, blocks.ravel())
        return sparse.csr_array((values, self._indices, self._starts), shape=self._shape)
