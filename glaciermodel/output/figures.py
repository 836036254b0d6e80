"""Maps, time series and the animation of a run."""

import io
import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from glaciermodel.inputs.site import Site
from glaciermodel.output.maps import Mapper
from glaciermodel.output.names import TOTALS
from gpr.arrays import Floats
from gpr.datasets import colour_limits
from gpr.variables import VARIABLES

_PANELS_IN_A_ROW = 3
# To the left of a panel and below it, then to its right and above it.
_MARGINS_IN = np.array([[0.7, 0.55], [0.8, 0.3]])
_HEADING_IN = 0.25


@dataclass(frozen=True, eq=False)
class Panel:
    """A gridded map. One with `signed` values has a scale that is even about zero."""

    values: Floats
    label: str
    colours: str = "viridis"
    signed: bool = False
    limits: tuple[float, float] | None = None

    @classmethod
    def of(cls, name: str, values: Floats, label: str | None = None) -> "Panel":
        """A map of one of `VARIABLES`, in its colours."""
        variable = VARIABLES[name]
        return cls(values, label or variable.label, variable.colours, variable.signed)


def on_one_scale(*panels: Panel) -> list[Panel]:
    """Give the same limits to maps of sizes that are to be compared. Unless they are signed, these start at zero."""
    reaches = [_reach(panel) for panel in panels if np.nan_to_num(panel.values).any()]
    high = max(reaches, default=1.0)
    return [replace(panel, limits=(-high if panel.signed else 0.0, high)) for panel in panels]


def _reach(panel: Panel) -> float:
    """A few wild values may pass the end of a colour scale, but a curve must not be cut off."""
    if panel.signed and panel.values.ndim == 2:
        return colour_limits(panel.values, signed=True)[1]
    return float(np.nanmax(np.abs(panel.values)))


def shown_total(name: str) -> tuple[str, float]:
    """The label of one of `TOTALS` in a report, and the factor to its unit."""
    return (f"{TOTALS[name]} (%)", 100.0) if name == "temperate_fraction" else (TOTALS[name], 1.0)


def map_figure(site: Site, mapper: Mapper, panels: Sequence[Panel], line: Floats | None = None) -> Figure:
    """Maps side by side; on a flowline, curves."""
    columns = len(panels) if len(panels) <= _PANELS_IN_A_ROW else 2 if len(panels) == 4 else _PANELS_IN_A_ROW
    rows = -(-len(panels) // columns)
    shape = 0.6 if mapper.grid is None else float(np.clip(mapper.grid.shape[0] / mapper.grid.shape[1], 0.4, 1.5))
    width = min(11.0, 5.0 * columns)
    # Placing the panels by hand, in inches, halves the time that a figure takes.
    plot = np.array([1, shape]) * (width / columns - _MARGINS_IN[:, 0].sum())
    pitch = plot + _MARGINS_IN.sum(axis=0)
    size = pitch * (columns, rows) + (0, _HEADING_IN)
    figure = Figure(figsize=tuple(size))
    for number, panel in enumerate(panels, start=1):
        row, column = divmod(number - 1, columns)
        corner = pitch * (column, rows - 1 - row) + _MARGINS_IN[0]
        axes = figure.add_axes((*corner / size, *plot / size))
        axes.set_title(panel.label, fontsize="medium", y=1)
        if mapper.grid is None:
            axes.plot(site.geometry.footprint.points[:, 0] / 1e3, panel.values)
            axes.set(xlabel="Distance (km)", ylim=panel.limits and _with_margin(*panel.limits))
        else:
            _draw_map(axes, site, mapper, panel, line if number == 1 else None)
    return figure


def _with_margin(low: float, high: float) -> tuple[float, float]:
    return low - 0.04 * (high - low), high + 0.04 * (high - low)


def _draw_map(axes: Axes, site: Site, mapper: Mapper, panel: Panel, line: Floats | None) -> None:
    assert mapper.grid is not None and site.maps.outline is not None
    low, high = panel.limits or colour_limits(panel.values, signed=panel.signed)
    west, south, east, north = np.array(mapper.grid.bounds) / 1e3
    picture = axes.imshow(
        panel.values,
        panel.colours,
        origin="lower",
        extent=(west, east, south, north),
        vmin=low,
        vmax=high,
    )
    axes.figure.colorbar(picture, axes.inset_axes((1.04, 0, 0.05, 1))).ax.tick_params(labelsize="small")
    for ring in shapely.get_rings(shapely.get_parts(site.maps.outline.polygon)):
        axes.plot(*shapely.get_coordinates(ring).T / 1e3, color="0.2", linewidth=0.6)
    if line is not None:
        axes.plot(*line.T / 1e3, color="#e6550d", linewidth=1.2)
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize="small")
    axes.set_xlabel("Easting (km)", fontsize="small")
    axes.set_ylabel("Northing (km)", fontsize="small")


def series_figure(series: Sequence[Mapping[str, float]]) -> Figure:
    names = [name for name in TOTALS if name != "max_thickness_m"]
    figure = Figure(figsize=(10, 5.5))
    layout = {"left": 0.07, "right": 0.98, "bottom": 0.09, "top": 0.94, "hspace": 0.5, "wspace": 0.18}
    for axes, name in zip(figure.subplots(2, 2, gridspec_kw=layout).flat, names, strict=True):
        label, factor = shown_total(name)
        values = [factor * row[name] for row in series]
        axes.plot([row["year"] for row in series], values, ".-", markersize=3)
        axes.set(xlabel="Year", title=label, ylim=(0, 1.05 * max(values) or 1))
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
    return figure


def animation(figure: Figure, frames: Iterable[tuple[str, Sequence[Floats]]]) -> bytes:
    """A GIF that rests on its last picture.

    Args:
        figure: From `map_figure`. Its axes and scales are drawn only once.
        frames: The title of each picture, and the values of its panels.
    """
    canvas, title = FigureCanvasAgg(figure), figure.suptitle("Year", animated=True)
    panels = [[*axes.images, *axes.lines] for axes in figure.axes if axes.get_title()]
    for artist in itertools.chain(*panels):
        artist.set_visible(False)
    figure.set_dpi(80)
    canvas.draw()
    background, pictures = canvas.copy_from_bbox(figure.bbox), []
    for text, values in frames:
        canvas.restore_region(background)
        title.set_text(text)
        for (shown, *_), new in zip(panels, values, strict=True):
            shown.set(data=new) if new.ndim == 2 else shown.set(ydata=new)
        for artist in (title, *itertools.chain(*panels)):
            artist.set_visible(True)
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        pictures.append(picture.quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE))
    stream = io.BytesIO()
    durations_ms = [300] * (len(pictures) - 1) + [1500]
    pictures[0].save(stream, "GIF", save_all=True, append_images=pictures[1:], duration=durations_ms, loop=0)
    return stream.getvalue()
