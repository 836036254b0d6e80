"""Snow that falls on steep ground slides down to where it can lie. None is lost."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Flags, Floats

# The slopes between which the share that slides goes from none to all. Rock at the cells' scale hides steeper walls.
_BARE_SLOPES_DEG = (15.0, 30.0)
_ICE_SLOPES_DEG = (30.0, 45.0)
# Ground counts as bare below the first of these thicknesses, and as a glacier above the second.
_COVER_M = (10.0, 40.0)
# The rise of the land margin between which the share of its snow that drifts away goes from none to all.
_DRIFT_RISE_M = (5.0, 20.0)
# The margin has a width, or its effect would vanish as the cells get smaller.
_MARGIN_WIDTH_M = 60.0


class Avalanches:
    """Each node passes a share of its snow on to its lower neighbours.

    Args:
        geometry: The surface that the snow slides on.
        rock_edge: From `near_land_margin`. No ice can flow away there.
    """

    def __init__(self, geometry: Geometry, rock_edge: Floats) -> None:
        footprint, surface_m = geometry.footprint, geometry.surface_m
        upper, lower = footprint.links
        slopes = np.maximum(surface_m[upper] - surface_m[lower], 0) / footprint.link_lengths_m
        steepest = np.zeros(footprint.size)
        np.maximum.at(steepest, upper, slopes * (not footprint.periodic))
        cover = (1 - rock_edge) * np.interp(geometry.thickness_m, _COVER_M, (0, 1))
        gentle, steep = (
            bare + cover * (ice - bare) for bare, ice in zip(_BARE_SLOPES_DEG, _ICE_SLOPES_DEG, strict=True)
        )
        self._slides = np.clip((np.degrees(np.arctan(steepest)) - gentle) / (steep - gentle), 0, 1)
        self._areas = footprint.node_areas
        # A larger neighbour takes more, so that the small nodes at the corners of cells are not buried.
        pulls = slopes**2 * self._areas[lower]
        shares = self._slides[upper] * pulls / np.maximum(np.bincount(upper, pulls, footprint.size)[upper], 1e-300)
        passing = sparse.csc_array((shares, (lower, upper)), shape=(footprint.size,) * 2)
        passing.eliminate_zeros()
        self._factors = splu(sparse.eye_array(footprint.size, format="csc") - passing)

    def settled_m_per_a(self, balance_m_per_a: Floats) -> Floats:
        """The balance once the snow has come to rest. Only gains slide."""
        arrived_m3 = self._factors.solve(np.maximum(balance_m_per_a, 0) * self._areas)
        return np.minimum(balance_m_per_a, 0) + (1 - self._slides) * arrived_m3 / self._areas

    def sources(self, weights: Floats, balance_m_per_a: Floats) -> Floats:
        """Turn (sums, nodes) weights on the settled balance into weights on a change of this one."""
        upstream = self._factors.solve((weights * (1 - self._slides) / self._areas).T, "T").T * self._areas
        return np.where(balance_m_per_a > 0, upstream, weights)


def after_drift(geometry: Geometry, first: Geometry, balance_m_per_a: Floats, rock_edge: Floats) -> Floats:
    """The balance once snow has left the land margin, wherever that has risen, for the rest of the accumulation area.

    On a crest, or just beyond one, snow has no lower ground in the mesh to slide to, and would grow into a wall.
    """
    integrate, gain = geometry.footprint.integrate, np.maximum(balance_m_per_a, 0)
    drifting = gain * rock_edge * np.interp(geometry.surface_m - first.surface_m, _DRIFT_RISE_M, (0, 1))
    inland = gain * (1 - rock_edge) * geometry.has_ice
    if not (drifting.any() and inland.any()):
        return balance_m_per_a
    return balance_m_per_a - drifting + inland * integrate(drifting) / integrate(inland)


def near_land_margin(footprint: Footprint, margin: Flags) -> Floats:
    """1 on these nodes of the mesh's edge, falling to 0 a little way inland."""
    from scipy.spatial import KDTree

    if not margin.any():
        return np.zeros(footprint.size)
    distances_m = KDTree(footprint.points[margin]).query(footprint.points)[0]
    return np.maximum(1 - distances_m / _MARGIN_WIDTH_M, 0)


def beyond_ridges(first: Geometry, outside: Flags) -> Flags:
    """High ground that falls away from the glacier. Ice that spills there must not seed another glacier.

    Args:
        outside: The nodes that are not within the outline.
    """
    from scipy.spatial import KDTree

    if not outside.any():
        return outside
    points, surface_m = first.footprint.points, first.surface_m
    edge_m = surface_m[~outside][KDTree(points[~outside]).query(points)[1]]
    return outside & (edge_m > np.median(surface_m[~outside])) & (surface_m < edge_m)
