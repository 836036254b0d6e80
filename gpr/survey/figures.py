"""The survey's track map, and its maps of the ice's interior."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.mapping.figures import draw_outline, draw_points, draw_raster, from_zero, panels
from gpr.survey.interior import Mapped
from gpr.variables import ERROR_COLOURS, VARIABLES

_MOST_DOTS = 50_000
_MOST_LABELS = 80
# The title, its unit, and the factor to that unit.
_TITLES = {
    "cold_layer_thickness": ("Thickness of the cold layer", "m", 1),
    "water_content": ("Water in temperate ice", "% by volume", 100),
    "brpn": ("Bed reflection power, BRPN", "ratio", 1),
    "ire": ("Internal reflection energy, IRE", "dB", 1),
}


def track_figure(picks: Points, outline: Outline, gathers: Mapping[str, Sequence[float]]) -> Figure:
    """The lines, coloured by thickness and named at their first trace. Any that stray are shown too."""
    assert picks.table is not None
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    axes = figure.subplots()
    draw_outline(axes, outline)
    shown = slice(None, None, 1 + len(picks) // _MOST_DOTS)
    x, y, thickness_m = picks.x[shown], picks.y[shown], picks.values[shown]
    if (missed := np.isnan(thickness_m)).any():
        axes.plot(x[missed], y[missed], ".", color="crimson", markersize=3, label="no bed picked")
    if not missed.all():
        # The dark rim keeps the pale colours of thin ice in sight.
        axes.plot(x[~missed], y[~missed], "o", color="0.35", markersize=4.6, markeredgewidth=0, zorder=0.5)
        thickness = VARIABLES["thickness"]
        dots = axes.scatter(x, y, c=thickness_m, s=12, linewidths=0, cmap=thickness.colours, vmin=0)
        figure.colorbar(dots, ax=axes, shrink=0.7, label=thickness.label)
    if gathers:
        axes.plot(*np.transpose(list(gathers.values())), "*", color="darkorange", ms=13, mec="k", label="gather")
    names, first = np.unique(picks.table.texts("profile"), return_index=True)
    halo = [withStroke(linewidth=2, foreground="white")]
    for name, i in zip(names, first, strict=True) if len(names) <= _MOST_LABELS else ():
        axes.text(picks.x[i], picks.y[i], name, fontsize=7, ha="center", path_effects=halo, parse_math=False)
    for limit, places in ((axes.set_xlim, (*axes.get_xlim(), *x)), (axes.set_ylim, (*axes.get_ylim(), *y))):
        limit(min(places), max(places))
    if gathers or missed.any():
        axes.legend(fontsize="small")
    return figure


def interior_figure(name: str, mapped: Mapped, outline: Outline) -> Figure:
    title, unit, factor = _TITLES[name]
    figure, (left, right) = panels(outline, 2)
    values, error = (replace(each, values=factor * each.values) for each in (mapped.values, mapped.error))
    limits = None if unit == "dB" else from_zero(values, outline)
    draw_raster(left, values, outline, f"{title} ({unit})", VARIABLES[name].colours, limits=limits)
    draw_raster(right, error, outline, f"Error, one sigma ({unit})", ERROR_COLOURS, limits=from_zero(error, outline))
    draw_points(right, mapped.points)
    return figure
