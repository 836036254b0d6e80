"""The plan-view mesh, and calculus on fields that have one value at each of its nodes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import cg

from glaciermodel.mesh import shapes
from glaciermodel.mesh.inversion import reference_points
from gpr.arrays import Flags, Floats, Integers

RING = [0, 1, 2, 5, 8, 7, 6, 3]
_SIDES = {1: [[0], [2]], 2: [[0, 1, 2], [2, 5, 8], [8, 7, 6], [6, 3, 0]]}
_SUBCELLS = {1: [[0, 1], [1, 2]], 2: [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]]}
_FIT_POINTS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Footprint:
    """Quadratic cells: 9-node quadrilaterals for a glacier, or 3-node intervals for a flowline.

    Attributes:
        points: (nodes, 1 or 2) map coordinates in metres.
        cells: (cells, 3 or 9) nodes in tensor order, counter-clockwise.
        periodic: Whether the opposite sides of the bounding box are joined.
    """

    points: Floats
    cells: Integers
    periodic: bool = False

    def __repr__(self) -> str:
        size_m = np.median(self.cell_sizes_m)
        return f"<Footprint: {len(self.cells):,} cells of about {size_m:.3g} m, {self.size:,} nodes>"

    @classmethod
    def box(cls, edges: Sequence[Floats], *, periodic: bool = False) -> "Footprint":
        """A flowline or a rectangle, from the edges of its cells along each axis."""
        axes = [np.interp(np.arange(2 * len(at) - 1) / 2, np.arange(len(at)), at) for at in edges]
        grids = np.meshgrid(*axes[::-1], indexing="ij")[::-1]
        numbers = np.arange(grids[0].size).reshape(grids[0].shape)
        windows = np.lib.stride_tricks.sliding_window_view(numbers, (3,) * len(axes))
        cells = windows[(slice(None, None, 2),) * len(axes)].reshape(-1, 3 ** len(axes))
        return cls(np.stack([grid.ravel() for grid in grids], axis=1), cells.copy(), periodic)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def size(self) -> int:
        return len(self.points)

    @property
    def corners(self) -> Integers:
        """(cells, 2 or 4) corner nodes, in tensor order."""
        return self.cells[:, shapes.corner_nodes(self.dimension)]

    @cached_property
    def canonical(self) -> Integers:
        """The node that stands for each one: itself, or its image on the opposite periodic side."""
        if not self.periodic:
            return np.arange(self.size)
        scaled = (self.points - self.points.min(axis=0)) / np.ptp(self.points, axis=0)
        _, first, image = np.unique(scaled.round(9) % 1, axis=0, return_index=True, return_inverse=True)
        return first[image]

    @cached_property
    def boundary(self) -> Integers:
        """(sides, 1 or 3) nodes of each side on the edge of the mesh, with the ice on its left."""
        sides = self.cells[:, _SIDES[self.dimension]].reshape(-1, 3 ** (self.dimension - 1))
        middles = self.canonical[sides[:, sides.shape[1] // 2]]
        return sides[np.bincount(middles)[middles] == 1]

    @cached_property
    def node_areas(self) -> Floats:
        """The integral of each node's shape function, in m² (in m on a flowline)."""
        return self._sum_at_nodes(self._gauss_areas @ shapes.shape_values(shapes.gauss_rule(self.dimension)[0]))

    @cached_property
    def joined_areas(self) -> Floats:
        """`node_areas`, with each periodic node's images counted in."""
        return self.joined(self.node_areas)

    @cached_property
    def cell_sizes_m(self) -> Floats:
        return self._gauss_areas.sum(axis=1) ** (1 / self.dimension)

    @cached_property
    def cell_widths_m(self) -> Floats:
        """Across each cell's narrower side."""
        return np.linalg.svdvals(self.jacobians(np.full((1, self.dimension), 0.5))[:, 0]).min(axis=1)

    @cached_property
    def neighbours(self) -> sparse.csr_array:
        """The number of cells that each two nodes share."""
        return self.assemble(np.ones((*self.cells.shape, self.cells.shape[1])))

    @cached_property
    def slope_integrals(self) -> Floats:
        """The integral of each shape function's slope: the outward normal × length of edge that a node stands for."""
        return np.column_stack([matrix.sum(axis=0) for matrix in self._gradient_matrices])

    @cached_property
    def links(self) -> Integers:
        """(2, links) nodes that are next to each other, in both directions."""
        pieces = self.subcells.astype(np.int64)
        pairs = np.array(np.divmod(np.unique(pieces[:, :, None] * self.size + pieces[:, None, :]), self.size))
        return pairs[:, pairs[0] != pairs[1]]

    @cached_property
    def link_lengths_m(self) -> Floats:
        return np.linalg.norm(self.points[self.links[0]] - self.points[self.links[1]], axis=1)

    def integrate(self, field: Floats) -> float:
        return float(self.node_areas @ field)

    def nearby_mean(self, field: Floats) -> Floats:
        """The mean over each node's cells."""
        return self.joined(self.neighbours @ (self.node_areas * field)) / self.joined(self.neighbours @ self.node_areas)

    def area_where_above(self, field: Floats, threshold: float) -> float:
        values, weights, _ = self._quadrature
        return float(weights[field[self.cells] @ values.T > threshold].sum())

    def joined(self, at_nodes: Floats) -> Floats:
        """Add up the shares of nodes that periodic sides make one."""
        if not self.periodic:
            return at_nodes
        total = np.zeros_like(at_nodes)
        np.add.at(total, self.canonical, at_nodes)
        return total[self.canonical]

    def joined_matrix(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """Add the rows and columns of periodic images to those of their canonical nodes."""
        if not self.periodic:
            return matrix
        merge = sparse.csr_array((np.ones(self.size), (self.canonical, np.arange(self.size))), shape=matrix.shape)
        return merge @ matrix @ merge.T

    def gradient(self, field: Floats) -> Floats:
        """The gradient's mean under each node's shape function, along a new last axis."""
        flat = field.reshape(self.size, -1)
        areas = self.joined_areas[:, None]
        parts = [self.joined(matrix @ flat) / areas for matrix in self._gradient_matrices]
        return np.stack(parts, axis=-1).reshape(*field.shape, self.dimension)

    def kink_force(self, field: Floats, cell_weights: Floats) -> Floats:
        """The derivative, by each node's value, of ½ ∫ weight |slope - its continuous part|².

        It adds up to zero, nearly vanishes for a smooth field, and is greatest for a sawtooth.
        """
        values, areas, gradients = self._quadrature
        kinks = np.einsum("cqia,ca->cqi", gradients, field[self.cells]) - values @ self.gradient(field)[self.cells]
        kinks *= (areas * cell_weights[:, None])[..., None]
        force = self._sum_at_nodes(np.einsum("cqia,cqi->ca", gradients, kinks))
        for axis, matrix in enumerate(self._gradient_matrices):
            at_nodes = self.joined(self._sum_at_nodes(kinks[..., axis] @ values)) / self.joined_areas
            force -= matrix.T @ at_nodes
        return self.joined(force)

    def kink_matrix(self, cell_weights: Floats) -> sparse.csr_array:
        """`kink_force` as a matrix between canonical nodes."""
        values, areas, gradients = self._quadrature
        weighted = ((areas * cell_weights[:, None])[:, :, None] * values).transpose(0, 2, 1)
        mass, half = self.joined_matrix(self.assemble(weighted @ values)), self.diffusion_matrix(cell_weights / 2)
        mass.eliminate_zeros()
        for axis, integrals in enumerate(self._gradient_matrices):
            slopes = sparse.diags_array(1 / self.joined_areas) @ self.joined_matrix(integrals)
            mixed = self.joined_matrix(self.assemble(weighted @ gradients[:, :, axis]))
            half += slopes.T.tocsr() @ (mass @ slopes / 2 - mixed)
        return sparse.csr_array(half + half.T)

    def diffusion_matrix(self, cell_weights: Floats | float = 1.0) -> sparse.csr_array:
        """The integrals of the products of the shape functions' slopes, between canonical nodes."""
        _, areas, gradients = self._quadrature
        weighted = (areas.T * cell_weights).T[..., None, None] * gradients
        return self.joined_matrix(self.assemble(np.einsum("cqia,cqib->cab", weighted, gradients, optimize=True)))

    def cells_touching(self, nodes: Flags) -> Flags:
        return nodes[self.cells].any(axis=1)

    def nodes_of(self, cells: Flags) -> Flags:
        marked = np.zeros(self.size, dtype=bool)
        marked[self.canonical[self.cells[cells]]] = True
        return marked[self.canonical]

    def from_corners(self, field: Floats) -> Floats:
        """Replace the values between the corners of the cells by linear interpolation."""
        weights = shapes.shape_values(shapes.reference_nodes(self.dimension), degree=1)
        result = field.copy()
        result[self.cells] = np.einsum("ak,ck...->ca...", weights, field[self.corners])
        return result

    def fit(self, field_at: Callable[[Floats], Floats]) -> Floats:
        """The least-squares fit to a function of (points, axes), so that finer detail is averaged, not aliased."""
        points, weights = shapes.gauss_rule(self.dimension, _FIT_POINTS)
        values = shapes.shape_values(points)
        areas = weights * _determinants(self.jacobians(points))
        sampled = field_at((values @ self.points[self.cells]).reshape(-1, self.dimension)).reshape(areas.shape)
        mass = self.assemble(values.T @ (areas[:, :, None] * values))
        level = sampled.mean()
        moments = self._sum_at_nodes((areas * (sampled - level)) @ values)
        # Scaled by its diagonal, a mass matrix is well conditioned on any mesh.
        fitted, _ = cg(mass, moments, rtol=1e-13, M=sparse.diags_array(1 / mass.diagonal()))
        return level + fitted

    def interpolator(self, points: Floats) -> sparse.csr_array:
        """The matrix that takes a field to these points. Points outside take the value at the edge."""
        cell, local = self._locate(points)
        nodes = self.cells[cell]
        starts = np.arange(len(points) + 1) * nodes.shape[1]
        return sparse.csr_array(
            (shapes.shape_values(local).ravel(), nodes.ravel(), starts), shape=(len(points), self.size)
        )

    def sampler(self, points: Floats) -> Callable[[Floats], Floats]:
        """A function from (nodes, ...) values to those at these points, kept within the range of each cell's nodes.

        A parabola through temperatures that end at the melting point would otherwise rise above it.
        """
        matrix = self.interpolator(points)
        # With the points last, the least and the greatest of a cell's nodes are found many times as fast.
        nodes = matrix.indices.reshape(len(points), self.cells.shape[1]).T.copy()

        def sample(field: Floats) -> Floats:
            around = field[nodes]
            values = (matrix @ field.reshape(self.size, -1)).reshape(around.shape[1:])
            return np.clip(values, around.min(axis=0), around.max(axis=0))

        return sample

    def contains(self, points: Floats) -> Flags:
        if self.dimension == 1:
            return (points[:, 0] >= self.points.min()) & (points[:, 0] <= self.points.max())
        return shapely.intersects_xy(self.polygon, points[:, 0], points[:, 1])

    @cached_property
    def polygon(self) -> shapely.Geometry:
        return shapely.coverage_union_all(self._cell_index.geometries)

    @property
    def subcells(self) -> Integers:
        """The linear cells between all nodes, with their corners in a ring."""
        return self.cells[:, _SUBCELLS[self.dimension]].reshape(-1, 2**self.dimension)

    def jacobians(self, reference_points: Floats) -> Floats:
        """(cells, points, reference direction, map direction)."""
        nodes = self.points[self.cells]
        gradients = shapes.shape_gradients(reference_points)
        flat = gradients.reshape(-1, gradients.shape[2]) @ (nodes - nodes[:, :1])
        return flat.reshape(len(nodes), *gradients.shape[:2], self.dimension)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats, Floats]:
        """Shape values (points, nodes), weights (cells, points) and gradients (cells, points, axis, nodes)."""
        points, _ = shapes.gauss_rule(self.dimension)
        gradients = np.linalg.inv(self.jacobians(points)) @ shapes.shape_gradients(points)
        return shapes.shape_values(points), self._gauss_areas, gradients

    @cached_property
    def _gauss_areas(self) -> Floats:
        points, weights = shapes.gauss_rule(self.dimension)
        return weights * _determinants(self.jacobians(points))

    @cached_property
    def _gradient_matrices(self) -> list[sparse.csr_array]:
        return self.gradient_matrices(np.ones(self.size))

    def gradient_matrices(self, weight: Floats) -> list[sparse.csr_array]:
        """For each axis, the integrals of weight × shape function i × slope of shape function j."""
        values, areas, gradients = self._quadrature
        weighted = ((areas * (weight[self.cells] @ values.T))[:, :, None] * values).transpose(0, 2, 1)
        return [self.assemble(weighted @ gradients[:, :, axis]) for axis in range(self.dimension)]

    def assemble(self, blocks: Floats) -> sparse.csr_array:
        """Add (cells, nodes, nodes) blocks into one matrix."""
        places, columns, starts = self._sparsity
        return sparse.csr_array(
            (np.bincount(places, blocks.ravel()), columns, starts), shape=(self.size,) * 2, copy=True
        )

    @cached_property
    def _sparsity(self) -> tuple[Integers, Integers, Integers]:
        """Where each entry of each cell's block goes, and the columns and row starts of the matrix."""
        pairs = self.cells[:, :, None].astype(np.int64) * self.size + self.cells[:, None, :]
        links, places = np.unique(pairs.ravel(), return_inverse=True)
        starts = np.searchsorted(links, np.arange(self.size + 1) * self.size)
        return places, (links % self.size).astype(np.int32), starts.astype(np.int32)

    def _sum_at_nodes(self, by_cell: Floats) -> Floats:
        return np.bincount(self.cells.ravel(), by_cell.ravel(), self.size)

    @cached_property
    def _cell_index(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.polygons(self.points[self.cells[:, RING]]))

    def cells_at(self, points: Floats) -> Integers:
        """The cell that holds each point, or the nearest."""
        if self.dimension == 1:
            order = np.argsort(self.points[self.cells[:, 0], 0])
            cell = order[np.searchsorted(self.points[self.cells[order[1:], 0], 0], points[:, 0])]
        else:
            targets = shapely.points(points)
            cell = np.full(len(points), -1)
            found, holder = self._cell_index.query(targets, predicate="intersects")
            cell[found] = holder
            cell[cell < 0] = self._cell_index.nearest(targets[cell < 0])
        return cell

    def _locate(self, points: Floats) -> tuple[Integers, Floats]:
        cell = self.cells_at(points)
        return cell, reference_points(self.points[self.cells], cell, points)


def _determinants(matrices: Floats) -> Floats:
    """Of 1 × 1 or 2 × 2 matrices, for which LAPACK is slow."""
    if matrices.shape[-1] == 1:
        return matrices[..., 0, 0]
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]
