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
    """Read a glacier's surface from a DEM, or grid it from a file of x, y and elevation.

    Args:
        path: A DEM, which may be several tiles, or a file of points. A DEM's small voids are filled.
        outline: The glacier, whose CRS the result takes.
        assumed_crs: The CRS of a file that names none.
        geoid_m: The height of sea level above the ellipsoid in m, as a number or a map. It is subtracted from the
            heights of points, which DGPS gives above the ellipsoid, and never from a DEM.
        cell_size_m: The cell size in m for gridding points. By default it follows the glacier's size.

    Returns:
        Heights in m, in and around the outline.

    Examples:
        >>> from gpr.examples import example_outline, example_surface
        >>> from gpr.geodata import write_raster
        >>> from gpr.mapping import read_surface
        >>> write_raster("dem.tif", example_surface(), unit="m")
        >>> float(read_surface("dem.tif", example_outline()).sample(500_000, 8_650_100))
        515.0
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
    """Bring soundings to the date of a surface, which may have thinned or thickened since the survey.

    The bed stays where the survey found it, so the new thickness is surface - (survey elevation - thickness). A point
    without an elevation takes its neighbour's change.

    Args:
        points: Thickness in m. Their table must have a column of the survey's own elevations.
        surface: Heights in m above sea level, at the date that is wanted.
        geoid_m: The height of sea level above the ellipsoid in m, which is subtracted from the survey's elevations.

    Returns:
        The points with their thickness under that surface, which is never below 0.

    Examples:
        The surface has fallen by 8 m since the survey.

        >>> from dataclasses import replace
        >>> from gpr.examples import example_line, example_surface
        >>> from gpr.mapping import at_date_of_surface
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> soundings, then = pick(run_flow(example_line())).to_points(), example_surface()
        >>> now = at_date_of_surface(soundings, replace(then, values=then.values - 8))
        >>> round(soundings.values.max()), round(now.values.max())
        (60, 52)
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
