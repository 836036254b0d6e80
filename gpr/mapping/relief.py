"""A view of a glacier's surface and bed in three dimensions."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LightSource, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gpr.arrays import Floats
from gpr.variables import VARIABLES

_MOST_CELLS_A_SIDE = 110
_RELIEF_OVER_LENGTH = 0.3


def relief_figure(x: Floats, y: Floats, surface_m: Floats, bed_m: Floats) -> Figure:
    """Surface and bed side by side on one scale, seen from below the terminus and to one side.

    Args:
        x, y: Eastings of the columns and northings of the rows, in m.
        surface_m, bed_m: Elevations as (rows, columns), and NaN off the glacier.
    """
    step = -(-max(len(x), len(y)) // _MOST_CELLS_A_SIDE)
    east, north = np.meshgrid(x[::step], y[::step])
    surface_m, bed_m = surface_m[::step, ::step], bed_m[::step, ::step]
    known = np.isfinite(surface_m + bed_m)
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    if not known.any():
        return figure
    low, high = float(bed_m[known].min()), float(max(surface_m[known].max(), bed_m[known].min() + 1))
    spans = [max(float(np.ptp(axis[known])), 1.0) for axis in (east, north)]
    stretch = float(f"{max(_RELIEF_OVER_LENGTH * max(spans) / (high - low), 1):.1g}")
    azimuth = downhill_degrees(east[known], north[known], surface_m[known]) + 50
    scale = ScalarMappable(Normalize(low, high), colormaps[VARIABLES["surface"].colours])
    panels: list[Any] = [figure.add_subplot(1, 2, number, projection="3d") for number in (1, 2)]
    for axes, title, elevation_m in zip(panels, ("Surface", "Bed"), (surface_m, bed_m), strict=True):
        colours = scale.to_rgba(np.where(known, elevation_m, low))
        colours[:-1, :-1, 3] = known[:-1, :-1] & known[1:, :-1] & known[:-1, 1:] & known[1:, 1:]
        axes.plot_surface(
            east / 1e3,
            north / 1e3,
            np.where(known, stretch * elevation_m / 1e3, np.nan),
            facecolors=colours,
            lightsource=LightSource(160 - azimuth, 35),
            rstride=1,
            cstride=1,
            linewidth=0,
            antialiased=False,
        )
        # The shading needs all three axes in one unit, so only the labels are in metres.
        ticks = [tick for tick in MaxNLocator(4).tick_values(low, high) if low <= tick <= high]
        axes.set_zticks(stretch * np.array(ticks) / 1e3, [f"{tick:g}" for tick in ticks])
        axes.set(
            xlim=_limits_km(east[known]), ylim=_limits_km(north[known]), zlim=stretch * np.array([low, high]) / 1e3
        )
        axes.set(xlabel="Easting (km)", ylabel="Northing (km)", title=f"{title} elevation (m)")
        axes.set_box_aspect((*spans, stretch * (high - low)), zoom=0.95)
        axes.view_init(elev=32, azim=azimuth)
        for axis, span in zip((axes.xaxis, axes.yaxis), spans, strict=True):
            axis.set_major_locator(MaxNLocator(max(round(4 * span / max(spans)), 2)))
            axis.set_major_formatter("{x:.7g}")
        axes.tick_params(labelsize="x-small")
    figure.colorbar(scale, ax=panels, shrink=0.6, label=f"Elevation (m), drawn {stretch:g} times as steep")
    return figure


def downhill_degrees(x: Floats, y: Floats, elevation_m: Floats) -> float:
    """The direction in which the plane through these points falls, anticlockwise from east."""
    terms = np.column_stack([x - x.mean(), y - y.mean(), np.ones(len(x))])
    east, north, _ = np.linalg.lstsq(terms, elevation_m)[0]
    return float(np.degrees(np.arctan2(-north, -east)))


def _limits_km(places_m: Floats) -> tuple[float, float]:
    return float(places_m.min() - 1) / 1e3, float(places_m.max() + 1) / 1e3
