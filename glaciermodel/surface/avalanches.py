"""Snow that falls on steep ground slides down to where it can lie. None is lost."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Flags, Floats

# The slopes between which the share that slides goes from none to all. Rock at the cells' scale hides steeper walls.
_BARE_SLOPES_DEG = (15.0, 30.0)
_ICE_SLOPES_DEG = (30.0, 45.0)
# Ground counts as bare below the first of these thicknesses, and as a glacier above the second.
_COVER_M = (10.0, 40.0)


def after_avalanches(geometry: Geometry, balance_m_per_a: Floats, rock_edge: Flags) -> Floats:
    """The balance once each node has passed its share of the snow on to its lower neighbours.

    Args:
        geometry: The surface that the snow slides on.
        balance_m_per_a: Of ice. Only gains slide.
        rock_edge: The nodes on the land margin of the mesh, where no ice can flow away.
    """
    footprint, surface_m = geometry.footprint, geometry.surface_m
    snow_m3 = np.maximum(balance_m_per_a, 0) * footprint.node_areas
    if footprint.periodic or not snow_m3.any():
        return balance_m_per_a
    upper, lower = footprint.links
    slopes = np.maximum(surface_m[upper] - surface_m[lower], 0) / footprint.link_lengths_m
    steepest = np.zeros(footprint.size)
    np.maximum.at(steepest, upper, slopes)
    cover = np.where(rock_edge, 0, np.interp(geometry.thickness_m, _COVER_M, (0, 1)))
    gentle, steep = (bare + cover * (ice - bare) for bare, ice in zip(_BARE_SLOPES_DEG, _ICE_SLOPES_DEG, strict=True))
    slides = np.clip((np.degrees(np.arctan(steepest)) - gentle) / (steep - gentle), 0, 1)
    if not (slides * snow_m3).any():
        return balance_m_per_a
    # A larger neighbour takes more, so that the small nodes at the corners of cells are not buried.
    pulls = slopes**2 * footprint.node_areas[lower]
    shares = slides[upper] * pulls / np.maximum(np.bincount(upper, pulls, footprint.size)[upper], 1e-300)
    passing = sparse.csc_array((shares, (lower, upper)), shape=(footprint.size,) * 2)
    passing.eliminate_zeros()
    arrived_m3 = spsolve(sparse.eye_array(footprint.size, format="csc") - passing, snow_m3)
    return np.minimum(balance_m_per_a, 0) + (1 - slides) * arrived_m3 / footprint.node_areas
