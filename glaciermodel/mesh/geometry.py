"""The shape of the ice at one time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from glaciermodel.mesh.footprint import Footprint
from gpr.arrays import Flags, Floats

# Thinner ice does not count towards the glacier's area.
ICE_THRESHOLD_M = 0.5

_EDGES = {1: [(0, 1, 2)], 2: [(0, 1, 2), (6, 7, 8), (0, 3, 6), (2, 5, 8)]}


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """Bed and ice thickness at the nodes of a footprint. The thickness is the real one, zero on bare ground.

    Flow and heat are solved in columns that are never lower than `min_thickness_m`. They keep the true
    surface and reach below the bed, so the added layer has no volume and makes no slope.
    """

    footprint: Footprint
    bed_m: Floats
    thickness_m: Floats
    min_thickness_m: float = 5.0

    def __repr__(self) -> str:
        return f"<Geometry: {self.size_in_words}, up to {self.thickness_m.max():.0f} m thick>"

    @property
    def size_in_words(self) -> str:
        if self.footprint.dimension == 1:
            return f"{self.area_m2 / 1e3:.4g} km of ice along a flowline"
        return f"{self.volume_m3 / 1e9:.4g} km³ of ice on {self.area_m2 / 1e6:.4g} km²"

    @property
    def surface_m(self) -> Floats:
        return self.bed_m + self.thickness_m

    @property
    def base_m(self) -> Floats:
        return self.surface_m - self.column_height_m

    @cached_property
    def column_height_m(self) -> Floats:
        # A parabola through positive values can dip below zero. It cannot if its Bernstein coefficients
        # are positive, which sets a floor for the nodes between the corners.
        cells = self.footprint.cells
        floor = self.min_thickness_m / 2
        height = np.maximum(self.thickness_m, self.min_thickness_m)
        for first, middle, last in _EDGES[self.footprint.dimension]:
            lowest = (height[cells[:, first]] + height[cells[:, last]]) / 4 + floor / 2
            np.maximum.at(height, cells[:, middle], lowest)
        if self.footprint.dimension == 2:
            edges, corners = height[cells[:, 1::2]].sum(axis=1), height[self.footprint.corners].sum(axis=1)
            np.maximum.at(height, cells[:, 4], edges / 4 - corners / 16 + floor / 4)
        return height

    @property
    def has_ice(self) -> Flags:
        return self.thickness_m > ICE_THRESHOLD_M

    @cached_property
    def active_cells(self) -> Flags:
        """Where flow is solved: ice above the minimum thickness, and one ring of cells for it to move into."""
        thick = self.footprint.cells_touching(self.thickness_m > self.min_thickness_m)
        return self.footprint.cells_touching(self.footprint.nodes_of(thick))

    @property
    def volume_m3(self) -> float:
        """On a flowline, per metre of width."""
        return self.footprint.integrate(self.thickness_m)

    @property
    def area_m2(self) -> float:
        """On a flowline, per metre of width."""
        return self.footprint.area_where_above(self.thickness_m, ICE_THRESHOLD_M)

    def transport(self, mean_velocity_m_per_a: Floats) -> sparse.csr_array:
        """From a change of thickness to the volume that this velocity then takes from each node in a year."""
        footprint = self.footprint
        parts = []
        for axis, component in enumerate(mean_velocity_m_per_a.T):
            weighted, plain = footprint.gradient_matrices(component)[axis], footprint.slope_integrals[:, axis]
            parts.append(sparse.diags_array(plain * component) - weighted.T)
        responds = sparse.diags_array((self.thickness_m > self.min_thickness_m).astype(float))
        return footprint.joined_matrix(sparse.csr_array(sum(parts[1:], parts[0]) @ responds))

    def elevations_m(self, levels: Floats) -> Floats:
        """(nodes, levels) elevations, for levels from 0 at the base to 1 at the surface."""
        return self.surface_m[:, None] - self.depths_m(levels)

    def depths_m(self, levels: Floats) -> Floats:
        return self.column_height_m[:, None] * (1 - levels)
