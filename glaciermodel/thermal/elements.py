"""The finite elements of heat: conduction, SUPG's streamline term and strain heating."""

from typing import NamedTuple

import numpy as np

from glaciermodel.mesh.partition import Partition
from glaciermodel.thermal.grid import Plan
from glaciermodel.thermal.stencil import BESIDE, Stencil, compiled, next_corners, pairs_of
from gpr.arrays import Floats, Integers


class _Corners(NamedTuple):
    """Each corner of each cell in plan, with the two at the other ends of its edges. A flowline's third is itself.

    Attributes:
        nodes, columns: (corners, 3) their footprint nodes and local columns.
        pairs: (corners, 3, 3) the stencil's pairs between them.
        slopes: (corners, 3, 2) the gradients in plan of their shape functions, in 1/m.
        areas_m2: The corner's share of its cell.
        ratios: `Plan.area_ratios`.
    """

    nodes: Integers
    columns: Integers
    pairs: Integers
    slopes: Floats
    areas_m2: Floats
    ratios: Floats


class Assembled(NamedTuple):
    """Two matrices of a `Stencil`, and a load on the owned columns.

    Attributes:
        conduction: ∫ ∇E·∇v, in m.
        streamline: ∫ τ (u·∇E)(u·∇v), in m³/a.
        heating_w: ∫ Q (v + τ u·∇v).
    """

    conduction: Floats
    streamline: Floats
    heating_w: Floats


class Elements:
    """Linear elements, integrated at their vertices.

    That rule lumps the mass, and keeps the strong conduction through thin layers from coupling neighbouring columns
    with the wrong sign. At a vertex, only its own shape function and those along its edges have a gradient.
    """

    def __init__(self, partition: Partition, plan: Plan, stencil: Stencil, diffusivity_m2_per_a: float) -> None:
        footprint, dimension = partition.footprint, partition.footprint.dimension
        self._stencil, self._diffusivity = stencil, diffusivity_m2_per_a
        itself = np.arange(2**dimension)
        around = np.column_stack([itself, next_corners(dimension), itself])[:, :3]
        nodes = footprint.corners[partition.cells][:, around].reshape(-1, 3)
        columns = partition.linear.of_cells[:, around].reshape(-1, 3)
        edges = footprint.points[nodes[:, 1 : dimension + 1]] - footprint.points[nodes[:, :1]]
        slopes = np.zeros((len(nodes), 3, 2))
        slopes[:, 1 : dimension + 1, :dimension] = np.linalg.inv(edges).transpose(0, 2, 1)
        slopes[:, 0] = -slopes.sum(axis=1)
        self._corners = _Corners(
            np.ascontiguousarray(nodes),
            np.ascontiguousarray(columns),
            np.ascontiguousarray(pairs_of(stencil, columns[:, :, None], columns[:, None, :])),
            slopes,
            np.abs(np.linalg.det(edges)) / 2**dimension,
            plan.area_ratios,
        )

    def assemble(self, elevations_m: Floats, velocity_m_per_a: Floats, heating_w_per_m3: Floats) -> Assembled:
        """Integrate over the mesh with these (footprint nodes, levels) elevations.

        The velocity relative to the mesh and the heating are given at the local columns.
        """
        levels = elevations_m.shape[1]
        velocity = np.zeros((len(velocity_m_per_a), 3, levels))
        velocity[:, [0, 2] if velocity_m_per_a.shape[2] == 2 else [0, 1, 2]] = velocity_m_per_a.transpose(0, 2, 1)
        shape = (len(self._stencil.neighbours), 3, levels)
        result = Assembled(np.zeros(shape), np.zeros(shape), np.zeros((len(self._stencil.own), levels)))
        fields = np.ascontiguousarray(elevations_m), velocity, np.ascontiguousarray(heating_w_per_m3)
        _assemble(self._corners, *fields, self._diffusivity, result)
        return result


@compiled
def _assemble(
    corners: _Corners, elevations: Floats, velocity: Floats, heating: Floats, diffusivity: float, result: Assembled
) -> None:
    layers = elevations.shape[1] - 1
    # The four shape functions: those of the corner's three columns, and that of the vertex above or below.
    gradients, along_flow = np.zeros((4, 3, layers)), np.empty((4, layers))
    volumes, tau_volumes = np.empty(layers), np.empty(layers)
    for corner in range(len(corners.nodes)):
        here, first, second = corners.nodes[corner]
        column, slopes = corners.columns[corner, 0], corners.slopes[corner]
        ratio = corners.ratios[column]
        for top in range(2):
            for k in range(layers):
                level = k + top
                z = elevations[here, level]
                height = elevations[here, k + 1 - top] - z
                rises = elevations[first, level] - z, elevations[second, level] - z
                for axis in range(2):
                    upward = -(rises[0] * slopes[1, axis] + rises[1] * slopes[2, axis]) / height
                    gradients[0, axis, k], gradients[3, axis, k] = slopes[0, axis] - upward, upward
                    gradients[1, axis, k], gradients[2, axis, k] = slopes[1, axis], slopes[2, axis]
                gradients[0, 2, k], gradients[3, 2, k] = -1 / height, 1 / height
                crossings = metric = 0.0
                for a in range(4):
                    rate = 0.0
                    for axis in range(3):
                        rate += gradients[a, axis, k] * velocity[column, axis, level]
                        metric += (a > 0) * gradients[a, axis, k] ** 2
                    along_flow[a, k] = rate
                    crossings += (a > 0) * rate**2
                volumes[k] = corners.areas_m2[corner] * abs(height) / 2
                # SUPG's τ is h / 2u in fast ice and h² / 12κ in slow ice, in the stretched cell's metric.
                tau_volumes[k] = ratio * volumes[k] / np.sqrt(4 * crossings + (12 * diffusivity * metric) ** 2)
            for a in range(4):
                if corners.pairs[corner, a % 3, 0] < 0:
                    continue
                row = 1 - top if a == 3 else top
                load, heat = result.heating_w[corners.columns[corner, a % 3], row:], heating[column, top:]
                for k in range(layers):
                    load[k] += heat[k] * (tau_volumes[k] * along_flow[a, k] + (a == 0) * ratio * volumes[k])
                for b in range(4):
                    pair, side = corners.pairs[corner, a % 3, b % 3], BESIDE + (1 - top if b == 3 else top) - row
                    conduction, streamline = result.conduction[pair, side, row:], result.streamline[pair, side, row:]
                    one, other = gradients[a], gradients[b]
                    for k in range(layers):
                        # In a skewed or curved cell the rule gives a column another area than the plan does.
                        upright = ratio * one[2, k] * other[2, k]
                        conduction[k] += volumes[k] * (one[0, k] * other[0, k] + one[1, k] * other[1, k] + upright)
                        streamline[k] += tau_volumes[k] * along_flow[a, k] * along_flow[b, k]
