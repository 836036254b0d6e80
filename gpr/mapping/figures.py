"""Pictures of maps, and of the checks behind their errors."""

from typing import Literal

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as DrawnPath
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gpr.errors import InputError
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.mapping.crossovers import Crossovers
from gpr.mapping.fields import KrigedField
from gpr.mapping.quantities import QuantityMap
from gpr.mapping.thickness import ThicknessMap
from gpr.variables import ERROR_COLOURS, VARIABLES
from gpr.wording import rounded, with_error

_MOST_DOTS = 20_000
_PANEL_INCHES = 4.2


def thickness_figure(result: ThicknessMap) -> Figure:
    """Thickness with the soundings, its error, and the surface and bed if there are any."""
    figure, axes = panels(result.outline, 2 if result.surface is None else 4)
    draw_variable(axes[0], "thickness", result.thickness, result.outline, (0, result.max_thickness_m), contours=True)
    draw_variable(
        axes[1],
        "thickness_error",
        result.thickness_error,
        result.outline,
        from_zero(result.thickness_error, result.outline),
    )
    draw_points(axes[1], result.points)
    if result.contradictions:
        places = np.array([(each.x, each.y) for each in result.contradictions])
        axes[1].plot(*places.T, "o", color="navy", fillstyle="none", label="soundings disagree")
        axes[1].legend(fontsize="small")
    if result.surface is not None and result.bed is not None:
        both = [raster.masked(result.outline.polygon).values for raster in (result.surface, result.bed)]
        limits = float(np.nanmin(both)), float(np.nanmax(both))
        draw_variable(axes[2], "surface", result.surface, result.outline, limits, contours=True)
        draw_variable(axes[3], "bed", result.bed, result.outline, limits, contours=True)
    if result.margin.is_open.any():
        axes[0].plot(
            *result.margin.places[result.margin.is_open].T,
            ".",
            color="crimson",
            markersize=2,
            label="open margin",
        )
        axes[0].legend(fontsize="small")
    totals = f"{rounded(result.area_km2)} km², {with_error(result.volume_km3, result.volume_error_km3, 'km³')}"
    figure.suptitle(totals + ", estimated without soundings" * result.is_estimate)
    return figure


def quantity_figure(result: QuantityMap, label: str) -> Figure:
    outline = result.kriged.domain.outline
    figure, axes = panels(outline, 2)
    known = VARIABLES.get(label.lower().removesuffix("_m").removesuffix("_db"))
    draw_raster(axes[0], result.values, outline, label, known.colours if known else "viridis")
    draw_raster(
        axes[1],
        result.error,
        outline,
        f"Error of {label}, one sigma",
        ERROR_COLOURS,
        limits=from_zero(result.error, outline),
    )
    draw_points(axes[1], result.points)
    return figure


def validation_figure(result: ThicknessMap | QuantityMap, unit: str = "m") -> Figure:
    """The variogram of the data less their trend, and the misfits of held-out blocks."""
    if not isinstance(result.kriged, KrigedField):
        raise InputError("An estimate without soundings has nothing to be validated against.")
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_variogram(left, result.kriged)
    left.set(
        xlabel="Lag, allowing for anisotropy (m)",
        ylabel=f"Semivariance ({unit}²)" if unit else "Semivariance",
    )
    checked = result.kriged.choice.validation
    right.plot(checked.distances_m, np.abs(checked.misfits), ".", markersize=2, color="0.6", label="held-out point")
    bins = np.array_split(np.argsort(checked.distances_m), min(8, len(checked.misfits)))
    middles = [np.median(checked.distances_m[chosen]) for chosen in bins]
    for values, style, label in (
        (checked.misfits, "o-", "RMS misfit"),
        (checked.errors, "--", "kriging error"),
    ):
        right.plot(middles, [np.sqrt(np.mean(values[chosen] ** 2)) for chosen in bins], style, label=label)
    right.set(xlabel="Distance to other data (m)", ylabel=f"Misfit ({unit})" if unit else "Misfit")
    right.set_title("Blocked cross-validation")
    right.legend(fontsize="small")
    return figure


def crossover_figure(crossovers: Crossovers, points: Points, outline: Outline) -> Figure:
    figure, (plan, spread) = panels(outline, 2)
    draw_outline(plan, outline)
    draw_points(plan, points)
    sizes = np.abs(crossovers.misfits)
    dots = plan.scatter(crossovers.x, crossovers.y, c=sizes, cmap=ERROR_COLOURS, vmin=0, edgecolors="k", zorder=3)
    figure.colorbar(dots, ax=plan, shrink=0.8)
    plan.set_title("Crossover misfit (m)")
    spread.hist(crossovers.misfits, bins=21)
    spread.set(xlabel="Misfit (m)", ylabel="Crossings")
    spread.set_title(f"RMS {rounded(crossovers.rms, 2)} m" if len(crossovers) else "No lines cross")
    return figure


def from_zero(raster: Raster, outline: Outline) -> tuple[float, float]:
    """Colour limits for a size, such as an error, whose small differences should not look large."""
    return 0.0, float(np.nanmax(raster.masked(outline.polygon).values, initial=0)) or 1.0


def draw_variable(
    axes: Axes,
    name: str,
    raster: Raster,
    outline: Outline,
    limits: tuple[float, float] | None = None,
    *,
    contours: bool = False,
) -> None:
    """Draw one of `VARIABLES` with its own label and colours."""
    draw_raster(axes, raster, outline, VARIABLES[name].label, VARIABLES[name].colours, limits=limits, contours=contours)


def draw_raster(
    axes: Axes,
    raster: Raster,
    outline: Outline,
    title: str,
    colours: str,
    *,
    contours: bool = False,
    limits: tuple[float, float] | None = None,
) -> None:
    """Draw a raster, cut off at the outline, with a colour bar. By default the colours span its own values."""
    edge = draw_outline(axes, outline)
    own = raster.masked(outline.polygon).values
    low, high = limits or (float(np.nanmin(own)), float(np.nanmax(own)))
    west, south, east, north = raster.grid.bounds
    origin: Literal["lower", "upper"] = "lower" if raster.y[1] > raster.y[0] else "upper"
    image = axes.imshow(raster.values, colours, vmin=low, vmax=high, origin=origin, extent=(west, east, south, north))
    image.set_clip_path(edge)
    if contours and np.nanmax(own) > np.nanmin(own):
        levels = [level for level in MaxNLocator(10).tick_values(low, high) if low < level < high]
        axes.contour(raster.x, raster.y, raster.values, levels, colors="k", linewidths=0.3).set_clip_path(edge)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)
    axes.set_title(title)


def panels(outline: Outline, count: int) -> tuple[Figure, list[Axes]]:
    west, south, east, north = outline.polygon.bounds
    height = _PANEL_INCHES * float(np.clip((north - south) / (east - west), 0.4, 1.4))
    figure = Figure(figsize=(2 * _PANEL_INCHES + 2, count / 2 * height + 0.6), layout="constrained")
    return figure, list(figure.subplots(count // 2, 2, squeeze=False).ravel())


def draw_outline(axes: Axes, outline: Outline) -> PathPatch:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outline.polygon)))
    path = DrawnPath.make_compound_path(*(DrawnPath(shapely.get_coordinates(ring), closed=True) for ring in rings))
    edge = PathPatch(path, fill=False, linewidth=0.8, zorder=2)
    axes.add_patch(edge)
    west, south, east, north = outline.polygon.envelope.buffer(0.03 * outline.polygon.area**0.5).bounds
    axes.set(xlim=(west, east), ylim=(south, north), aspect=1, xlabel="Easting (km)", ylabel="Northing (km)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5]))
        axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1000:.7g}"))
    return edge


def draw_points(axes: Axes, points: Points) -> None:
    step = 1 + len(points) // _MOST_DOTS
    axes.plot(points.x[::step], points.y[::step], ".", color="0.2", markersize=1.5, markeredgewidth=0)


def _draw_variogram(axes: Axes, kriged: KrigedField) -> None:
    model, variogram = kriged.choice.model, kriged.choice.model.variogram
    sample = kriged.observations[kriged.observations.spread(1200)]
    taper = model.taper(sample.sites.margin_m)
    inner = taper >= taper.max() / 2
    sites, values = sample.sites[inner], sample.values[inner] / taper[inner] - model.trend(sample.sites[inner])
    solved = np.linalg.solve(sample.covariance(model), sample.values - model.expected(sample.sites))
    residual = values - sites.terms @ (model.term_sizes**2 * (sample.sites.terms.T @ (taper * solved)))
    pairs = np.triu_indices(len(sites), 1)
    lags_m, halves = variogram.lags_m(sites, sites)[pairs], (residual[pairs[0]] - residual[pairs[1]]) ** 2 / 2
    edges = np.linspace(0, kriged.domain.width_m, 21)
    counts, sums = (np.histogram(lags_m, edges, weights=weights)[0] for weights in (None, halves))
    axes.plot((edges[1:] + edges[:-1]) / 2, sums / np.where(counts > 0, counts, np.nan), "o", label="data")
    fine = np.linspace(0, edges[-1], 200)
    axes.plot(fine, variogram.nugget + variogram.sill - variogram.covariance(fine), label="fitted")
    axes.set(title=f"Variogram (trend: {kriged.choice.name})", ylim=(0, None))
    axes.legend(fontsize="small")
