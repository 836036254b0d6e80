"""Ice thickness, bed and volume from soundings, with the error of each."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from gpr.arrays import Floats
from gpr.datasets import draw_outline, map_dataset, plot_map, with_errors
from gpr.errors import InputError, warn
from gpr.files import PathLike, protect_inputs, write_json
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.geodata.rasters import write_raster
from gpr.mapping.contradictions import Contradiction, find_contradictions, outlying_misfits_m
from gpr.mapping.domain import Domain
from gpr.mapping.estimate import LEAST_RELIEF_M, EstimatedField, estimated_field
from gpr.mapping.fields import KrigedField, Term, krige_field
from gpr.mapping.guide import guided_terms
from gpr.mapping.margins import Margin, find_margin
from gpr.mapping.observations import stated_errors
from gpr.mapping.soundings import expected_misses_m, plausible, split_errors
from gpr.mapping.surfaces import GriddedSurface
from gpr.mapping.trends import margin_terms, surface_terms
from gpr.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
OUTLINE_ERROR_M = 10.0
RASTER_NAMES = ("thickness", "thickness_error", "surface", "surface_error", "bed", "bed_error")


@dataclass(frozen=True, eq=False)
class ThicknessMap:
    """Rasters in metres on one grid, which reach a little past the outline. Errors are one sigma.

    Without a surface there is no bed. Only a surface that was gridded from points has a known error.
    """

    thickness: Raster
    thickness_error: Raster
    surface: Raster | None
    surface_error: Raster | None
    volume_km3: float
    volume_error_parts_km3: dict[str, float]
    velocity_error: float
    points: Points = field(repr=False)
    margin: Margin = field(repr=False)
    kriged: KrigedField | EstimatedField = field(repr=False)
    contradictions: Sequence[Contradiction] = ()

    def __repr__(self) -> str:
        source = "the surface alone" if self.is_estimate else f"{len(self.points):,} points"
        return (
            f"<ThicknessMap from {source}: {self.volume_km3:.3g} ± {self.volume_error_km3:.2g} km³ "
            f"on {self.area_km2:.3g} km², up to {self.max_thickness_m:.0f} m thick>"
        )

    @property
    def is_estimate(self) -> bool:
        """Whether the thickness comes from the surface alone, without soundings."""
        return isinstance(self.kriged, EstimatedField)

    @property
    def soundings(self) -> Points:
        """The points with only their random errors, widened for low confidence: enough to krige them again."""
        random = split_errors(self.points)[0]
        return replace(random, errors=np.hypot(stated_errors(random), expected_misses_m(random)), table=None)

    @property
    def outline(self) -> Outline:
        return self.kriged.domain.outline

    @property
    def bed(self) -> Raster | None:
        return None if self.surface is None else self._bed_under(self.thickness)

    @property
    def bed_error(self) -> Raster | None:
        if self.surface_error is None:
            return None if self.surface is None else self.thickness_error
        return replace(self.thickness_error, values=np.hypot(self.thickness_error.values, self.surface_error.values))

    @property
    def area_km2(self) -> float:
        return float(self.outline.polygon.area / 1e6)

    @property
    def volume_error_km3(self) -> float:
        return math.hypot(*self.volume_error_parts_km3.values())

    @property
    def max_thickness_m(self) -> float:
        return float(self.thickness.values[self.kriged.domain.inside].max())

    def to_xarray(self) -> "xr.Dataset":
        """Give the maps as an xarray dataset.

        Returns:
            `thickness`, `surface` and `bed` with their errors, as far as they are known, in m. They are of (y, x),
            NaN outside the outline, and carry the CRS.
        """
        rasters = {name: raster for name in RASTER_NAMES if (raster := getattr(self, name)) is not None}
        maps = {name: self.kriged.domain.clipped(raster).values for name, raster in rasters.items()}
        axes = {"y": self.thickness.y, "x": self.thickness.x}
        dataset = map_dataset(axes, self.outline.crs, maps, with_errors(VARIABLES))
        return dataset.assign_attrs(volume_km3=self.volume_km3, volume_error_km3=self.volume_error_km3)

    def plot(self, name: str = "thickness", ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one map with its colour bar and the outline.

        Args:
            name: A variable of `to_xarray`, such as "thickness_error" or "bed".
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        return draw_outline(plot_map(self.to_xarray(), name, ax, with_errors(VARIABLES), **style), self.outline.polygon)

    def summary(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "area_km2": self.area_km2,
            "volume_km3": self.volume_km3,
            "volume_error_km3": self.volume_error_km3,
            "max_thickness_m": self.max_thickness_m,
            "mean_thickness_m": 1000 * self.volume_km3 / self.area_km2,
            "volume_error_parts_km3": self.volume_error_parts_km3,
            "crs": self.outline.crs,
            "cell_size_m": self.thickness.grid.cell_size_m,
            "points": len(self.points),
            "open_margin_km": float(self.margin.is_open.sum() * self.margin.step_m / 1000),
            "contradictions": list(map(asdict, self.contradictions)),
            **self.kriged.summary(),
        }

    def simulate_thickness(self, count: int, seed: int = 0) -> list[Raster]:
        """Equally likely thickness maps that honour the soundings, within the given outline.

        Each holds an error of interpolation, of picking and of the wave speed. The first members of a seed
        are the same whatever the count.
        """
        if count < 1 or seed < 0:
            raise InputError("Ask for at least one simulation, with a seed of 0 or more.")
        generators = np.random.default_rng(seed).spawn(count)
        factors = [1 + self.velocity_error * random.normal() for random in generators]
        members = (self.kriged.values[:, None] + self.kriged.draw_errors(generators)) * factors
        return [self.kriged.domain.spread_out(np.maximum(member, 0)) for member in members.T]

    def simulate_beds(self, count: int, seed: int = 0) -> list[Raster]:
        """The beds under the members of `simulate_thickness`."""
        return [self._bed_under(member) for member in self.simulate_thickness(count, seed)]

    def write(self, folder: PathLike) -> list[Path]:
        """Write a GeoTIFF of each raster, empty outside the outline, and summary.json."""
        rasters = {Path(folder) / f"{name}.tif": getattr(self, name) for name in RASTER_NAMES}
        rasters = {path: raster for path, raster in rasters.items() if raster is not None}
        paths = [*rasters, Path(folder) / "summary.json"]
        sources = (self.points.path, self.outline.path, self.surface and self.surface.path)
        protect_inputs(paths, [source for source in sources if source])
        for path, raster in rasters.items():
            write_raster(path, self.kriged.domain.clipped(raster), unit="m")
        write_json(paths[-1], self.summary())
        return paths

    def _bed_under(self, thickness: Raster) -> Raster:
        if self.surface is None:
            raise InputError("There is no bed without a surface. Give a DEM or DGPS points.")
        return replace(thickness, values=self.surface.values - thickness.values)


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
    """Krige thickness, which is zero on the outline except along `open_margin` (divides and calving fronts).

    If `open_margin` is None these are looked for; an empty geometry says that there are none.
    `velocity_error` is the fraction by which all soundings may be wrong together. By default it comes
    from the points' column thickness_systematic_error_m, or is 2 %.
    """
    _check_errors(velocity_error or 0, outline_error_m)
    domain = Domain.around(outline, cell_size_m)
    if surface is not None:
        domain.require_crs(surface)
    points = plausible(domain.points_on_glacier(points), outline.polygon.area, surface)
    soundings, stated_fraction = split_errors(points)
    margin = find_margin(domain, points, surface, open_margin)
    margin_m = margin.distances_m(domain)

    doubts_m = outlying_misfits_m(soundings, domain.raster(margin_m).sample(points.x, points.y))
    usual = doubts_m == 0
    doubts_m[usual], contradictions = find_contradictions(soundings.select(usual), domain.width_m / 4)
    doubts_m = np.hypot(doubts_m, expected_misses_m(points))
    trends = _trends(domain, points.select(usual), margin, margin_m, surface)
    kriged = krige_field(soundings, domain, trends, margin_m=margin_m, doubts=doubts_m)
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

    Args:
        outline: The glacier. Each separate part balances its own mass.
        surface: Heights in metres above sea level.
        open_margin: Divides and calving fronts. If None, they are looked for; an empty geometry says there are none.
        cell_size_m: Of the maps. By default it follows the glacier's size.
        outline_error_m: One sigma of the outline's position.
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
