"""The ground beside a glacier over which it could advance."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from gpr.arrays import Flags, Floats
from gpr.geodata.rasters import Raster

# Ice flows towards a margin if, within this many cells, it stands higher on average by this slope.
_REACH_CELLS, _LEAST_SLOPE = 4.0, 0.05


def ground_ahead(
    polygon: shapely.Geometry, surface: Raster | None, closed: shapely.Geometry, width_m: float, cell_m: float
) -> shapely.Geometry:
    """The outline, and the ground within `width_m` whose nearest margin is one that can advance.

    Args:
        polygon: The outline.
        surface: Shows the headwalls and ridges, which do not advance. None if they do.
        closed: Lines along the margins that stay in place, such as divides and fronts.
        width_m: The width of the ground.
        cell_m: The size of the mesh's cells.
    """
    rings = shapely.get_rings(shapely.get_parts(polygon))
    places = [ring.interpolate(np.arange(cell_m / 7, ring.length, cell_m / 2)) for ring in rings]
    points = np.unique(shapely.get_coordinates(np.concatenate(places)), axis=0)
    advances = ~shapely.dwithin(closed, shapely.points(points), cell_m / 2)
    if surface is not None:
        inside = surface.grid.inside(polygon)
        every = max(int((cell_m / surface.grid.cell_size_m) ** 2 / 16), 1)
        ice = np.column_stack([axis[inside][::every] for axis in surface.grid.centres()])
        scale_m = max(cell_m, surface.grid.cell_size_m)
        advances &= ~on_headwall(points, surface.sample(*points.T), ice, surface.values[inside][::every], scale_m)
    ring = polygon.buffer(width_m)
    if advances.all():
        return ring
    nearest = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=ring, ordered=True))
    return polygon.union(shapely.union_all(shapely.make_valid(nearest[advances])).intersection(ring))


def on_headwall(points: Floats, margin_m: Floats, ice: Floats, ice_m: Floats, cell_m: float) -> Flags:
    """Which points of the margin are in the glacier's upper half, with no ice flowing towards them.

    Snow on such a crest would slide down its far side, and seed glaciers in the next valley.

    Args:
        points: Places along the margin, about half a cell apart, whose heights are `margin_m`.
        ice: Places spread over the glacier, whose heights are `ice_m`.
        cell_m: The size of the mesh's cells.
    """
    reach_m = _REACH_CELLS * cell_m
    near_m = np.array(
        [ice_m[near].mean() if near else np.nan for near in KDTree(ice).query_ball_point(points, reach_m)]
    )
    headwall = (margin_m > np.median(ice_m)) & ~(near_m > margin_m + _LEAST_SLOPE * reach_m)
    # A stretch of a cell or so would get a sliver of ground, so each point follows most of its neighbours.
    return np.array([headwall[near].mean() > 0.5 for near in KDTree(points).query_ball_point(points, 1.6 * cell_m)])
