"""The ice surface from a DEM or from DGPS points, and soundings brought to that surface's date."""

from dataclasses import dataclass, replace

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.pits import warn_of_pits
from gpr.geodata.points import Points, read_points
from gpr.geodata.rasters import is_raster, read_raster
from gpr.geodata.sources import RasterPath, label_of, tiles_of
from gpr.geodata.voids import with_voids_filled
from gpr.messages import setting

_AROUND_M = 500.0
_ELEVATIONS_M = (-2500.0, 9000.0)
_MAX_GEOID_M = 110.0
_NOTABLE_CHANGE_M = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class GriddedSurface(Raster):
    """A surface kriged from points, with its one-sigma error."""

    error: Raster | None = None


def read_surface(
    path: RasterPath,
    outline: Outline,
    assumed_crs: str | None = None,
    *,
    geoid_m: float | Raster = 0.0,
    cell_size_m: float | None = None,
) -> Raster:
    """Read a DEM, or grid a file of x, y and elevation. The result has values in and around the outline.

    `geoid_m` is the height of sea level above the ellipsoid, a number or a map. It is taken from the heights
    of points, as DGPS gives them above the ellipsoid. A DEM may be several tiles, and its small voids are filled.
    """
    surface: Raster
    if not is_raster(path):
        if len(tiles := tiles_of(path)) > 1:
            raise InputError(f"{tiles[0]}: only rasters can be tiles. Put the points into one file.")
        points = read_points(tiles[0], "surface", assumed_crs=assumed_crs, to_crs=outline.crs)
        surface = grid_surface(points, outline, geoid_m=geoid_m, cell_size_m=cell_size_m)
    else:
        bounds = outline.polygon.envelope.buffer(_AROUND_M).bounds
        dem = read_raster(path, assumed_crs=assumed_crs, to_crs=outline.crs, bounds=bounds, elevation=True)
        surface = with_voids_filled(dem, outline.polygon).covering(outline.polygon)
    heights = surface.values[surface.grid.inside(outline.polygon)]
    if heights.size and not _ELEVATIONS_M[0] < heights.min() <= heights.max() < _ELEVATIONS_M[1]:
        raise InputError(
            f"{label_of(path)}: the glacier's heights run from {heights.min():.0f} to "
            f"{heights.max():.0f}, which cannot be "
            "metres above sea level. Check the unit, and the value that marks gaps."
        )
    if is_raster(path):
        warn_of_pits(surface, outline.polygon, label_of(path))
    return surface


def grid_surface(
    points: Points, outline: Outline, *, geoid_m: float | Raster = 0.0, cell_size_m: float | None = None
) -> GriddedSurface:
    """Krige heights about a tilted plane. Points just outside the outline count too."""
    from gpr.mapping.domain import Domain
    from gpr.mapping.fields import krige_field
    from gpr.mapping.trends import plane_terms

    domain = Domain.around(outline, cell_size_m)
    points = domain.points_on_glacier(points, with_rim=True)
    points = points.select(~_unset_heights(points.values, points.label))
    points = replace(points, values=points.values - _geoid_heights(geoid_m, points))
    kriged = krige_field(points, domain, {"plane": plane_terms(domain)})
    surface = domain.spread_out(kriged.values)
    return GriddedSurface(
        surface.values, surface.x, surface.y, surface.crs, points.path, domain.spread_out(kriged.errors)
    )


def surface_change_m(points: Points, surface: Raster, geoid_m: float | Raster = 0.0) -> Floats:
    """The surface less the survey's own elevation at each point, NaN where either is unknown."""
    if points.table is None or not points.table.has_header or not points.table.has("surface"):
        return np.full(len(points), np.nan)
    heights = points.table.numbers("surface")
    heights[_unset_heights(heights, points.label)] = np.nan
    return surface.sample(points.x, points.y) - (heights - _geoid_heights(geoid_m, points))


def compare_elevations(points: Points, surface: Raster, geoid_m: float | Raster = 0.0) -> None:
    """Warn if the survey's own elevations are not those of the surface."""
    try:
        change_m = surface_change_m(points, surface, geoid_m)
    except InputError as error:
        warn(f"The points' elevations were not compared with the surface. {error}")
        return
    if np.isfinite(change_m).any() and abs(typical_m := np.nanmedian(change_m)) > _NOTABLE_CHANGE_M:
        warn(
            f"{points.label}: the surface lies {abs(typical_m):.0f} m "
            f"{'above' if typical_m > 0 else 'below'} the "
            "points' own elevations. If the dates differ, add "
            + setting("survey_elevations")
            + "; if the datums do, "
            + setting("geoid")
            + "."
        )


def at_date_of_surface(points: Points, surface: Raster, geoid_m: float | Raster = 0.0) -> Points:
    """Thickness under `surface` of the bed that the survey found: surface - (survey elevation - thickness).

    The survey's elevations come from the points' table. A point without one takes its neighbour's change.
    """
    from scipy.spatial import KDTree

    change_m = surface_change_m(points, surface, geoid_m)
    known = np.isfinite(change_m)
    if not known.any():
        raise InputError(f"{points.label}: no point on the surface has an elevation. Add a column 'elevation'.")
    if not known.all():
        warn(f"{points.label}: {np.sum(~known):,} points have no elevation, and take the change of the nearest.")
        places = np.column_stack([points.x, points.y])
        change_m[~known] = change_m[known][KDTree(places[known]).query(places[~known])[1]]
    thickness_m = points.values + change_m
    if np.mean(thickness_m < 0) > 0.5:
        raise InputError(
            f"{points.label}: the survey's bed lies above the surface at most points. "
            "Check that both have the same height datum and unit."
        )
    if (gone := np.sum(thickness_m < 0)) > 0:
        warn(f"{points.label}: the bed lies above the surface at {gone:,} points, which are taken as free of ice.")
    return replace(points, values=np.maximum(thickness_m, 0))


def _unset_heights(heights: Floats, label: str) -> Flags:
    """A fix without an altitude is often written as zero."""
    zeros = heights == 0
    others = heights[~zeros & np.isfinite(heights)]
    if not zeros.any() or (others.size and others.min() < 10):
        return np.zeros(len(heights), bool)
    warn(f"{label}: {zeros.sum():,} heights of exactly zero are read as missing.")
    return zeros


def _geoid_heights(geoid_m: float | Raster, points: Points) -> Floats:
    heights = geoid_m.sample(points.x, points.y) if isinstance(geoid_m, Raster) else np.array(geoid_m)
    if not (np.abs(heights) <= _MAX_GEOID_M).all():
        raise InputError(f"The geoid height must be known at every point, and within ±{_MAX_GEOID_M:.0f} m.")
    return heights
