"""The heat's own grid: linear cells in thin layers, with a control volume around each node."""

import itertools

import numpy as np
from scipy import sparse

from glaciermodel.mesh import shapes
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.layers import Layers
from glaciermodel.mesh.partition import Partition
from glaciermodel.thermal.stencil import next_corners
from gpr.arrays import Flags, Floats, Integers

# The integral of quadratic shape function a times the slope of b, over the first half of a line.
_HALF_LINE = np.array([[-6, 7, -1], [-7, 6, 1], [1, -1, 0]]) / 12


def thermal_layers(count: int) -> Layers:
    """Layers that are a third as thick at the bed and the surface as in the middle."""
    even = np.linspace(0, 1, count + 1)
    interfaces = even - np.sin(2 * np.pi * even) / (4 * np.pi)
    interfaces[-1] = 1.0
    return Layers(interfaces)


def slice_edges(levels: Floats) -> Floats:
    """The levels that bound each node's share of its column."""
    return np.concatenate([[0], (levels[:-1] + levels[1:]) / 2, [1]])


class Plan:
    """A rank's columns, seen from above. Each reaches to the middles of the cells around its corner node.

    Attributes:
        nodes: The footprint nodes of the columns that the rank owns.
        areas_m2: Their areas.
        area_ratios: At all local columns, the area over that which the vertex rule gives in straight cells.
        faces: (2, faces) the owned column on one side of each face, and the local column on the other.
    """

    def __init__(self, partition: Partition) -> None:
        footprint, self._columns = partition.footprint, partition.linear
        self._footprint, self._active = footprint, partition.active
        self._cells = footprint.cells[partition.cells]
        points = footprint.points[self._cells] - footprint.points[self._cells[:, :1]]
        self._inner, self._outer = _face_weights(points)
        self._hats = _hat_weights(footprint, partition.active)[self._columns.nodes]
        self.nodes = self._columns.nodes[: self._columns.owned]
        numbers = self._columns.of_cells.ravel()
        self._corners_to_columns = sparse.csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))[
            : len(self.nodes)
        ]

        # The position's divergence is the dimension, so its flux out of a column measures the area.
        outward = (self._inner.sum(axis=2) + self._outer) @ points.reshape(len(points), -1, 1)
        self.areas_m2 = self._add_up(outward)[:, 0] / footprint.dimension
        corners = footprint.points[footprint.corners[partition.cells]]
        self.area_ratios = self._columns.with_ghosts(self.areas_m2 / self._add_up(_vertex_weights(corners)))

        of_cells = self._columns.of_cells
        self._owned_corners = of_cells < self._columns.owned
        sides = np.broadcast_arrays(of_cells[:, :, None], of_cells[:, next_corners(footprint.dimension)])
        self.faces = np.stack([side[self._owned_corners].ravel() for side in sides])

    def flows(self, flux: Floats) -> tuple[Floats, Floats]:
        """What a (nodes, levels, axes) flux carries across each face, and out of the ice from each column."""
        by_cell = flux.transpose(0, 2, 1)[self._cells].reshape(len(self._cells), -1, flux.shape[1])
        inner, outer = self._inner @ by_cell[:, None], self._outer @ by_cell
        return inner[self._owned_corners].reshape(-1, flux.shape[1]), self._add_up(outer)

    def mean_around_corners(self, field: Floats, weights: Floats) -> Floats:
        """Average (nodes, levels) values under each corner's linear shape function, at all local columns."""
        return self._hats @ (weights[:, None] * field) / (self._hats @ weights)[:, None]

    def everywhere(self, owned: Floats, elsewhere: Floats) -> Floats:
        """Values at all of the footprint's nodes, on every rank: `elsewhere` away from the solved columns."""
        solved = self._footprint.nodes_of(self._active).reshape(-1, *[1] * (owned.ndim - 1))
        joined = np.where(solved, self._columns.gather(owned), elsewhere)
        return np.where(solved, self._footprint.from_corners(joined), elsewhere)

    def _add_up(self, by_corner: Floats) -> Floats:
        return self._corners_to_columns @ by_corner.reshape(-1, *by_corner.shape[2:])


def _face_weights(points: Floats) -> tuple[Floats, Floats]:
    """Weights that integrate a quadratic flux out of each corner's part of a cell. Their last axis is node × axis.

    Returns (cells, corners, direction, weights) towards the next corners, and (cells, corners, weights) through the
    sides of the cell.
    """
    if points.shape[2] == 1:
        outward = np.sign(points[:, ::2] - points[:, 1:2])
        return (-outward * [0, 1, 0])[:, :, None], outward * np.eye(3)[::2]

    def across(line: Integers) -> Floats:
        """To the right of the first half of a line of three nodes."""
        weights = np.zeros_like(points)
        weights[:, line] = np.tensordot(points[:, line], _HALF_LINE, (1, 1)).transpose(0, 2, 1)[..., ::-1] * [1, -1]
        return weights.reshape(len(points), -1)

    inner, outer = [], []
    for y_order, x_order in itertools.product((1, -1), repeat=2):
        nodes, turn = np.arange(9).reshape(3, 3)[::y_order, ::x_order], x_order * y_order
        inner.append(turn * np.stack([across(nodes[:, 1]), -across(nodes[1])], axis=1))
        outer.append(turn * (across(nodes[0]) - across(nodes[:, 0])))
    return np.stack(inner, axis=1), np.stack(outer, axis=1)


def _vertex_weights(corners: Floats) -> Floats:
    if corners.shape[2] == 1:
        return np.abs(corners - corners[:, ::-1])[..., 0] / 2
    ahead, behind = corners[:, [1, 3, 0, 2]] - corners, corners[:, [2, 0, 3, 1]] - corners
    return np.abs(ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]) / 4


def _hat_weights(footprint: Footprint, active: Flags) -> sparse.csr_array:
    """(corner, node) weights that integrate a nodal field against a corner's linear shape function."""
    hats = shapes.shape_values(shapes.reference_nodes(footprint.dimension), degree=1)
    simpson = shapes.tensor_points(np.array([1, 4, 1]) / 6, footprint.dimension).prod(axis=1)
    weights = footprint.cell_sizes_m[active, None, None] ** footprint.dimension * (simpson[:, None] * hats)
    corners = footprint.canonical[footprint.corners[active]]
    nodes, corners = np.broadcast_arrays(footprint.cells[active][:, :, None], corners[:, None, :])
    return sparse.csr_array((weights.ravel(), (corners.ravel(), nodes.ravel())), shape=(footprint.size,) * 2)
