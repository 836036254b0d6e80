"""Conditions on the sides of the ice, and the directions in which each node is free to move."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from glaciermodel.config.flow import BoundarySettings, IceSettings
from glaciermodel.dynamics.bed import Sliding, upward_normals
from glaciermodel.dynamics.tangent import dot
from glaciermodel.mesh import shapes
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from gpr.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class OpenSide:
    """A part of the footprint's boundary that is not a land margin.

    Attributes:
        chosen: Which rows of `Footprint.boundary` it has.
        speed_m_per_a: At each footprint node, the surface speed through a cut, if it is given.
    """

    settings: BoundarySettings
    chosen: Flags
    speed_m_per_a: Floats | None = None


@dataclass(frozen=True, eq=False)
class Constraints:
    """The velocity is projector × anything + prescribed. Both are by (node, level)."""

    projectors: Floats
    prescribed_m_per_a: Floats

    def project(self, vectors: Floats) -> Floats:
        nodes, projectors = self._constrained
        count = np.searchsorted(nodes, vectors[..., 0].size)
        projected = vectors.reshape(-1, vectors.shape[-1]).copy()
        projected[nodes[:count]] = np.einsum("nij,nj->ni", projectors[:count], projected[nodes[:count]])
        return projected.reshape(vectors.shape)

    def matrix(self, columns: int | None = None) -> sparse.csr_array:
        """The projection of all columns, or of the first ones."""
        blocks = self.projectors[:columns].reshape(-1, *self.projectors.shape[2:])
        places = np.arange(len(blocks) + 1)
        matrix = sparse.bsr_array((blocks, places[:-1], places)).tocsr()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _constrained(self) -> tuple[Integers, Floats]:
        axes = self.projectors.shape[-1]
        projectors = self.projectors.reshape(-1, axes, axes)
        nodes = np.flatnonzero(np.einsum("nii->n", projectors) < axes - 0.5)
        return nodes, projectors[nodes]

    def at(self, nodes: Integers) -> "Constraints":
        return Constraints(self.projectors[nodes], self.prescribed_m_per_a[nodes])


def side_integrals(geometry: Geometry, layers: Layers, sides: Integers, weight: Floats | float = 1.0) -> Floats:
    """The integral of weight × shape function × outward normal over these sides, as (nodes, levels, axes).

    The weight is a number, or is given at (nodes, Gauss levels).
    """
    footprint = geometry.footprint
    levels, level_weights = layers.gauss_rule()
    if footprint.dimension == 1:
        values: Floats = np.ones((1, 1))
        normals = np.sign(footprint.points[sides] - footprint.points.mean())
    else:
        points, weights = shapes.gauss_rule(1)
        values = shapes.shape_values(points)
        along = shapes.shape_gradients(points)[:, 0] @ footprint.points[sides]
        normals = weights[:, None] * along[..., ::-1] * [1, -1]
    heights = geometry.column_height_m[sides] @ values.T
    at_points = values @ np.broadcast_to(weight, (footprint.size, len(levels)))[sides]
    by_level = (at_points * level_weights) @ layers.interpolator(levels).T
    total = np.zeros((footprint.size, by_level.shape[-1], footprint.dimension + 1))
    np.add.at(
        total[..., :-1],
        sides,
        np.einsum("qa,sqli->sali", values, (heights[..., None] * by_level)[..., None] * normals[:, :, None]),
    )
    return footprint.joined(total)


def front_load(geometry: Geometry, layers: Layers, front: OpenSide, ice: IceSettings) -> Floats:
    """The push of the ice's own weight on a calving front, less that of the water."""
    levels = layers.gauss_rule()[0]
    water_depth = np.maximum(front.settings.water_level - geometry.elevations_m(levels), 0)
    excess = ice.gravity * (ice.density * geometry.depths_m(levels) - front.settings.water_density * water_depth)
    return side_integrals(geometry, layers, geometry.footprint.boundary[front.chosen], excess)


def constraints(
    geometry: Geometry,
    layers: Layers,
    sides: Sequence[OpenSide],
    sliding: Sliding | None,
    shallow_velocity: Floats,
) -> Constraints:
    """Ice sticks to land margins and to a bed that does not slide, crosses no bed or divide, and is given in cuts."""
    footprint, levels = geometry.footprint, layers.levels()
    axes = footprint.dimension + 1
    projectors: Floats = np.tile(np.eye(axes), (footprint.size, len(levels), 1, 1))
    prescribed = np.zeros((footprint.size, len(levels), axes))
    margin = np.ones(len(footprint.boundary), dtype=bool)
    if sliding is not None:
        projectors[:, 0] = _without(projectors[:, 0], upward_normals(geometry, geometry.base_m))
    for side in sides:
        margin &= ~side.chosen
        chosen = footprint.boundary[side.chosen]
        if side.settings.kind == "divide":
            projectors = _without(projectors, side_integrals(geometry, layers, chosen))
        elif side.settings.kind == "cut":
            nodes = np.unique(chosen)
            prescribed[nodes] = _cut_velocity(geometry, layers, side, shallow_velocity)[nodes]
            projectors[nodes] = 0
    still = footprint.nodes_of(~geometry.active_cells)
    still[footprint.boundary[margin]] = True
    projectors[still], prescribed[still] = 0, 0
    no_slip = np.ones(footprint.size, dtype=bool) if sliding is None else ~sliding.slides
    projectors[no_slip, 0], prescribed[no_slip, 0] = 0, 0
    return Constraints(projectors, prescribed)


def _without(projectors: Floats, normals: Floats) -> Floats:
    """Take from each projector what is still free of its normal. A zero normal takes nothing."""
    free = np.einsum("...ij,...j->...i", projectors, normals)
    size = dot(free, free)
    usable = size > 1e-12 * dot(normals, normals)
    unit = np.where(usable, free / np.sqrt(np.where(usable, size, 1)), 0)
    return projectors - unit[..., :, None] * unit[..., None, :]


def _cut_velocity(geometry: Geometry, layers: Layers, cut: OpenSide, shallow: Floats) -> Floats:
    """The shallow-ice profile, scaled to the given surface speed if there is one, along the layers."""
    horizontal = shallow
    if cut.speed_m_per_a is not None:
        surface_speed = np.linalg.norm(shallow[:, -1], axis=1)
        horizontal = shallow * (cut.speed_m_per_a / np.maximum(surface_speed, 1e-300))[:, None, None]
    layer_slopes = geometry.footprint.gradient(geometry.elevations_m(layers.levels()))
    return np.concatenate([horizontal, dot(horizontal, layer_slopes)], axis=2)
