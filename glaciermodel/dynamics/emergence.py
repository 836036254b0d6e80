"""The rise of the surface by flow, as minus the divergence of the ice flux.

In exact arithmetic that is w - u · ∇s. Linear pressures, though, keep only the linear part of the velocity
free of divergence, and the rest of w would feed a sawtooth. The flux form is the transpose of gravity's load,
so the surface loses just the energy that the flow spends.
"""

import numpy as np
from scipy import sparse

from glaciermodel.dynamics.sides import side_integrals
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.mesh.partition import Columns
from glaciermodel.state import SurfaceResponse
from gpr.arrays import Floats


class Emergence:
    """The emergence as a linear function of the velocity, on one geometry.

    Attributes:
        inflow: For each horizontal axis, from the depth-mean velocity to the volume that canonical nodes gain.
    """

    def __init__(self, geometry: Geometry, layers: Layers) -> None:
        footprint = self._footprint = geometry.footprint
        self.level_weights = layers.mean_weights
        self._outward = side_integrals(geometry, layers, footprint.boundary).sum(axis=1)[:, :-1]
        self.inflow = [
            sparse.csr_array(footprint.joined_matrix(matrix).T - sparse.diags_array(outward))
            for matrix, outward in zip(
                footprint.gradient_matrices(geometry.column_height_m), self._outward.T, strict=True
            )
        ]

    def rate_m_per_a(self, mean_velocity: Floats) -> Floats:
        inflow = sum(matrix @ mean_velocity[:, axis] for axis, matrix in enumerate(self.inflow))
        return (inflow / self._footprint.joined_areas)[self._footprint.canonical]

    def outflow_m3_per_a(self, mean_velocity: Floats) -> float:
        return float(np.sum(mean_velocity[:, :-1] * self._outward))


class SurfaceLoad:
    """The force on a rank's own columns of a surface that responds to the flow.

    Args:
        weight_pa_per_m: Density × gravity.
        head_m: The height of the surface, with the tilt of the coordinates taken out.
    """

    def __init__(
        self,
        emergence: Emergence,
        response: SurfaceResponse,
        geometry: Geometry,
        columns: Columns,
        weight_pa_per_m: float,
        head_m: Floats,
    ) -> None:
        self._emergence, self._response, self._columns = emergence, response, columns
        own = columns.nodes[: columns.owned]
        matrices = [matrix.T for matrix in emergence.inflow]
        if response.transport is not None:
            thickening = driving_force_per_m(geometry, head_m)
            matrices = [matrix + sparse.diags_array(part) for matrix, part in zip(matrices, thickening.T, strict=True)]
        self._from_rise = [weight_pa_per_m * matrix.tocsr()[own] for matrix in matrices]
        self.at_rest = self._force(response.rise_m(np.zeros(geometry.footprint.size)))

    def added_by(self, velocity: Floats) -> Floats:
        """What (own columns, levels, axes) velocities add to the force `at_rest`."""
        mean = self._columns.gather(self._emergence.level_weights @ velocity)
        return self._force(self._response.added_rise_m(self._emergence.rate_m_per_a(mean)))

    def _force(self, rise_m: Floats) -> Floats:
        horizontal = [matrix @ rise_m for matrix in self._from_rise]
        by_column = np.column_stack([*horizontal, np.zeros_like(horizontal[0])])
        return self._emergence.level_weights[:, None] * by_column[:, None]


def driving_force_per_m(geometry: Geometry, head_m: Floats) -> Floats:
    """Slope × area at each node: what a metre more of ice adds to gravity's pull, over density × gravity."""
    footprint = geometry.footprint
    areas = footprint.joined_areas * (geometry.thickness_m > geometry.min_thickness_m)
    return areas[:, None] * footprint.gradient(head_m)
