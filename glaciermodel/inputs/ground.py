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
        advances &= ~_on_headwall(points, polygon, surface, cell_m)
    ring = polygon.buffer(width_m)
    if advances.all():
        return ring
    nearest = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points), extend_to=ring, ordered=True))
    return polygon.union(shapely.union_all(shapely.make_valid(nearest[advances])).intersection(ring))


def _on_headwall(points: Floats, polygon: shapely.Geometry, surface: Raster, cell_m: float) -> Flags:
    """The margin of the glacier's upper half, except where ice flows towards it, as at a hanging tongue.

    Snow on such a crest would slide down its far side, and seed glaciers in the next valley.
    """
    inside = surface.grid.inside(polygon)
    ice = np.column_stack([axis[inside] for axis in surface.grid.centres()])
    every = max(int((cell_m / surface.grid.cell_size_m) ** 2 / 16), 1)
    ice, ice_m = ice[::every], surface.values[inside][::every]
    margin_m, reach_m = surface.sample(*points.T), _REACH_CELLS * max(cell_m, surface.grid.cell_size_m)
    near_m = np.array(
        [ice_m[near].mean() if near else np.nan for near in KDTree(ice).query_ball_point(points, reach_m)]
    )
    headwall = (margin_m > np.median(ice_m)) & ~(near_m > margin_m + _LEAST_SLOPE * reach_m)
    # A stretch of a cell or so would get a sliver of ground, so each point follows the most of its neighbours.
    return np.array([headwall[near].mean() > 0.5 for near in KDTree(points).query_ball_point(points, 1.6 * cell_m)])
