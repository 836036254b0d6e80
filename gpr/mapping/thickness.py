"""Ice thickness, bed and volume from soundings, with the error of each."""

import math
from dataclasses import replace

import numpy as np
import shapely

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.mapping.contradictions import find_contradictions, outlying_misfits_m
from gpr.mapping.domain import Domain
from gpr.mapping.estimate import LEAST_RELIEF_M, EstimatedField, estimated_field
from gpr.mapping.fields import KrigedField, Term, krige_field
from gpr.mapping.guide import guided_terms
from gpr.mapping.margins import Margin, find_margin
from gpr.mapping.soundings import expected_misses_m, plausible, split_errors
from gpr.mapping.surfaces import GriddedSurface
from gpr.mapping.thickness_map import FORMAT_VERSION, RASTER_NAMES, ThicknessMap
from gpr.mapping.trends import margin_terms, surface_terms

__all__ = ["FORMAT_VERSION", "OUTLINE_ERROR_M", "RASTER_NAMES", "ThicknessMap", "estimate_thickness", "map_thickness"]

OUTLINE_ERROR_M = 10.0


def map_thickness(
    points: Points,
    outline: Outline,
    *,
    surface: Raster | None = None,
    open_margin: shapely.Geometry | None = None,
    cell_size_m: float | None = None,
    velocity_error: float | None = None,
    outline_error_m: float = OUTLINE_ERROR_M,
) -> ThicknessMap:
    """Map a glacier's thickness from soundings by kriging, and find its volume with an error.

    The thickness is a trend plus a kriged residual, and tapers to zero at a land margin. The trend and the variogram
    are chosen by cross-validation in blocks. The bed is the surface less the thickness. The volume's error counts the
    spatial correlation of the errors and the outline, after Lapazaran and others (2016) and Martín-Español and others
    (2016).

    Args:
        points: Thickness in m, in the outline's CRS, as from `Picks.to_points` or `gpr.geodata.read_points`.
        outline: The glacier's outline.
        surface: Heights in m, as from `read_surface`. They give the bed, and guide the map between the lines.
        open_margin: A geometry along or around the divides and calving fronts, where the ice does not thin to zero. If
            None, they are looked for; an empty geometry says that there are none.
        cell_size_m: The maps' cell size in m. By default it follows the glacier's size.
        velocity_error: The fraction by which all soundings may be wrong together. By default it comes from the points'
            column thickness_systematic_error_m, or is 0.02.
        outline_error_m: The error of the outline's position in m, one sigma.

    Returns:
        The maps and the volume.

    Examples:
        The example glacier's true volume is 0.0075 km³.

        >>> from gpr.examples import example_line, example_outline, example_surface
        >>> from gpr.mapping import map_thickness
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> picks = pick([run_flow(example_line(number)) for number in (1, 3, 5)])
        >>> ice = map_thickness(picks.to_points(), example_outline(), surface=example_surface(), cell_size_m=20)
        >>> print(f"{ice.volume_km3:.4f} ± {ice.volume_error_km3:.4f} km³")
        0.0075 ± 0.0004 km³
    """
    _check_errors(velocity_error or 0, outline_error_m)
    domain = Domain.around(outline, cell_size_m)
    if surface is not None:
        domain.require_crs(surface)
    points = plausible(domain.points_on_glacier(points), outline.polygon.area, surface)
    soundings, stated_fraction = split_errors(points)
    margin = find_margin(domain, points, surface, open_margin)
    margin_m = margin.distances_m(domain)

    extra_errors_m = outlying_misfits_m(soundings, domain.raster(margin_m).sample(points.x, points.y))
    usual = extra_errors_m == 0
    extra_errors_m[usual], contradictions = find_contradictions(soundings.select(usual), domain.width_m / 4)
    extra_errors_m = np.hypot(extra_errors_m, expected_misses_m(points))
    trends = _trends(domain, points.select(usual), margin, margin_m, surface)
    kriged = krige_field(soundings, domain, trends, margin_m=margin_m, extra_errors=extra_errors_m)
    _warn_if_sparse(kriged, points)
    fraction = stated_fraction if velocity_error is None else velocity_error
    return replace(_assemble(kriged, points, margin, surface, fraction, outline_error_m), contradictions=contradictions)


def estimate_thickness(
    outline: Outline,
    surface: Raster,
    *,
    open_margin: shapely.Geometry | None = None,
    cell_size_m: float | None = None,
    outline_error_m: float = OUTLINE_ERROR_M,
) -> ThicknessMap:
    """Estimate the thickness of a glacier without soundings, from mass conservation and the flow law.

    An apparent mass balance b that rises with height gives the ice flux q by ∇·q = b. Glen's law then gives the
    thickness that carries this flux on the surface's slope. The error is about half the thickness, and a warning says
    so.

    Args:
        outline: The glacier. Each separate part balances its own mass.
        surface: Heights in m above sea level.
        open_margin: Divides and calving fronts. If None, they are looked for; an empty geometry says there are none.
        cell_size_m: The maps' cell size in m. By default it follows the glacier's size.
        outline_error_m: The error of the outline's position in m, one sigma.

    Returns:
        The maps and the volume.

    Examples:
        >>> from gpr.examples import example_outline, example_surface
        >>> from gpr.mapping import estimate_thickness
        >>> ice = estimate_thickness(example_outline(), example_surface(), cell_size_m=20)
        >>> ice.is_estimate, round(ice.volume_error_km3 / ice.volume_km3, 1)
        (True, 0.5)
    """
    _check_errors(0, outline_error_m)
    domain = Domain.around(outline, cell_size_m)
    surface_m = domain.resampled(surface)
    if (relief_m := np.ptp(surface_m[domain.inside])) < LEAST_RELIEF_M:
        raise InputError(
            f"{surface.path or 'The surface'}: the glacier's heights span only {relief_m:.2g} m, so ice flow says "
            "nothing of its thickness. Check that they are heights in metres, or give soundings."
        )
    points = Points(*np.empty((3, 0)))
    margin = find_margin(domain, points, surface, open_margin)
    field = estimated_field(domain, surface_m, margin)
    result = _assemble(field, points, margin, surface, 0.0, outline_error_m)
    warn(
        f"There are no soundings, so the thickness is estimated from the surface: {result.volume_km3:.3g} km³ "
        f"± {result.volume_error_km3 / result.volume_km3:.0%}. A few soundings would narrow this."
    )
    return result


def _check_errors(velocity_error: float, outline_error_m: float) -> None:
    if not (0 <= velocity_error < 0.5 and 0 <= outline_error_m < math.inf):
        raise InputError("The velocity error is a fraction from 0 to 0.5, and the outline error 0 m or more.")


def _assemble(
    field: KrigedField | EstimatedField,
    points: Points,
    margin: Margin,
    surface: Raster | None,
    velocity_error: float,
    outline_error_m: float,
) -> ThicknessMap:
    domain = field.domain
    thickness_m = np.maximum(field.values, 0)
    thickness = domain.spread_out(thickness_m)
    volume_m3 = float(domain.areas_m2 @ thickness_m)
    per_metre_m2 = _volume_per_metre_of_outline(margin, thickness, volume_m3 / domain.outline.polygon.area)
    parts_m3 = field.volume_errors() | {
        "velocity": velocity_error * volume_m3,
        "outline": per_metre_m2 * outline_error_m,
    }
    variance = field.errors**2 + (velocity_error * thickness_m) ** 2 + field.margin_shift(outline_error_m) ** 2
    surface_error = surface.error if isinstance(surface, GriddedSurface) else None
    return ThicknessMap(
        thickness=thickness,
        thickness_error=domain.spread_out(np.sqrt(variance)),
        surface=surface and replace(domain.raster(domain.resampled(surface)), path=surface.path),
        surface_error=surface_error and domain.raster(domain.resampled(surface_error)),
        volume_km3=volume_m3 / 1e9,
        volume_error_parts_km3={name: part / 1e9 for name, part in parts_m3.items()},
        velocity_error=velocity_error,
        points=points,
        margin=margin,
        kriged=field,
    )


def _trends(
    domain: Domain, points: Points, margin: Margin, margin_m: Floats, surface: Raster | None
) -> dict[str, list[Term]]:
    """The trends to try, in order of preference."""
    terms = margin_terms(domain, margin_m)
    if surface is None:
        return {"margin": terms}
    surface_m = domain.resampled(surface)
    if np.ptp(surface_m[domain.inside]) < LEAST_RELIEF_M:
        return {"margin": terms}
    of_surface = surface_terms(domain, surface_m, float(points.values.mean()))
    guided = guided_terms(domain, surface_m, margin, points, of_surface)
    return {"ice flow": terms + guided, "margin and surface": terms + of_surface}


def _volume_per_metre_of_outline(margin: Margin, thickness: Raster, mean_thickness_m: float) -> float:
    """Moving a land margin stretches the wedge of ice up to the soundings. An open one adds a full slice."""
    edge_m = np.where(margin.is_open, thickness.sample(*margin.places.T), mean_thickness_m / 2)
    return float(edge_m.sum() * margin.step_m)


def _warn_if_sparse(kriged: KrigedField, points: Points) -> None:
    reach_m = kriged.domain.width_m / 2
    share = np.average(kriged.distance_to_data_m > reach_m, weights=kriged.domain.areas_m2)
    if share > 0.25:
        warn(
            f"{points.label}: {share:.0%} of the glacier lies over {reach_m:,.0f} m from any point. "
            "The thickness there is extrapolated, and its error is itself uncertain."
        )
