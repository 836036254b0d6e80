"""Figures of radar sections: image or wiggle, against time, depth or elevation, with the picks."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from gpr.arrays import Floats
from gpr.errors import InputError, suggestion
from gpr.files import PathLike, write_figure
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.traces import running_mean, sample_at
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel

__all__ = ["save_figure", "section_figure"]

type Axis = Literal["time", "depth", "elevation"]
type Style = Literal["image", "wiggle"]

_LABELS = {"time": "Two-way time (ns)", "depth": "Depth (m)", "elevation": "Elevation (m)"}
_MOST_TRACES = {"image": 1600, "wiggle": 90}
_MOST_SAMPLES = 2400
# Two columns of a journal's page, in inches.
_SIZE = (7.2, 3.9)
_BED_COLOUR, _TRANSITION_COLOUR = "#d55e00", "#0072b2"


def section_figure(
    section: Radargram,
    *,
    axis: Axis = "time",
    style: Style = "image",
    bed_twt_ns: Floats | None = None,
    transition_twt_ns: Floats | None = None,
    velocity: float | VelocityModel = ICE_M_PER_US,
    snow_twt_ns: Floats | None = None,
) -> Figure:
    """Make a figure of a section for a paper, with its picks if they are given. See `draw_section`."""
    figure = Figure(figsize=_SIZE, layout="constrained")
    draw_section(
        figure.subplots(),
        section,
        axis=axis,
        style=style,
        bed_twt_ns=bed_twt_ns,
        transition_twt_ns=transition_twt_ns,
        velocity=velocity,
        snow_twt_ns=snow_twt_ns,
    )
    return figure


def draw_section(
    axes: Axes,
    section: Radargram,
    *,
    axis: Axis = "time",
    style: Style = "image",
    bed_twt_ns: Floats | None = None,
    transition_twt_ns: Floats | None = None,
    velocity: float | VelocityModel = ICE_M_PER_US,
    snow_twt_ns: Floats | None = None,
) -> Axes:
    """Draw a section, with its picks if they are given. A time axis has depth on its other side."""
    _require_choice(axis, _LABELS)
    _require_choice(style, _MOST_TRACES)
    along, along_label = _along(section.distance_m, section.traces)
    model = VelocityModel.of(velocity)
    if transition_twt_ns is not None:
        model = model.with_transition(along, model.depth_m(transition_twt_ns, along))
    surface = _surface(section, along) if axis == "elevation" else np.zeros(section.traces)

    def height(twt_ns: Floats) -> Floats:
        if axis == "time":
            return twt_ns
        return model.depth_m(twt_ns, along) if axis == "depth" else surface - model.depth_m(twt_ns, along)

    top, bottom = (height(np.full(section.traces, time)) for time in section.time_ns[[0, -1]])
    ends = (top.max(), bottom.min()) if axis == "elevation" else (top.min(), bottom.max())
    levels = np.linspace(
        *ends, min(int(section.samples * abs(ends[1] - ends[0]) / np.abs(bottom - top).max()), _MOST_SAMPLES)
    )
    places = np.linspace(along[0], along[-1], min(section.traces, _MOST_TRACES[style]))
    shown = np.rint(np.interp(places, along, np.arange(section.traces))).astype(int)
    depths = surface[shown, None] - levels if axis == "elevation" else levels[None]
    times = levels[None] if axis == "time" else model.twt_ns(depths, along[shown, None])
    rows = section.data[:, shown].T.astype(np.float32)
    rows -= np.median(rows, axis=1, keepdims=True)
    rows /= _display_scale(rows)
    samples = (times - section.start_time_ns) / section.sample_interval_ns
    values = np.where((samples > -0.5) & (samples < section.samples - 0.5), sample_at(rows, samples), np.nan)

    (_draw_image if style == "image" else _draw_wiggles)(axes, places, levels, values)
    if axis == "elevation":
        axes.plot(along, surface, color="black", linewidth=0.8)
    picks = (bed_twt_ns, transition_twt_ns, snow_twt_ns)
    _draw_picks(axes, along, *(None if twt is None else height(twt) for twt in picks))
    headroom = 0.03 * (ends[0] - ends[1]) * (axis == "elevation")
    axes.set(xlabel=along_label, ylabel=_LABELS[axis], ylim=(ends[1], ends[0] + headroom))
    axes.set_title(section_title(section), loc="left", fontsize=10, parse_math=False)
    if axis == "time" and section.has_had("time_zero"):
        _add_depth_axis(axes, VelocityModel.of(velocity), float(np.median(along)))
    return axes


def draw_as_processed(
    axes: Axes, section: Radargram, axis: Axis, style: Style, velocity: float | VelocityModel | None
) -> Axes:
    """Do the work of `Radargram.plot`. Without a velocity, depths follow the one in the section's history."""
    from gpr.processing.flow import flow_velocity

    if velocity is None:
        velocity = flow_velocity(section.history) or ICE_M_PER_US
    return draw_section(axes, section, axis=axis, style=style, velocity=velocity)


def draw_horizons(axes: Axes, name: str, columns: Mapping[str, Floats], axis: Axis = "time") -> Axes:
    """Draw a line's picks alone, from its columns of picks.csv."""
    _require_choice(axis, _LABELS)
    keys = ("twt_ns", "cts_twt_ns", "snow_twt_ns") if axis == "time" else ("thickness_m", "cts_depth_m", "snow_depth_m")
    along, along_label = _along(columns["distance_m"], len(columns["twt_ns"]))
    horizons = [columns.get(key, np.nan * along) for key in keys]
    if axis == "elevation":
        horizons = [columns["elevation_m"] - depth_m for depth_m in horizons]
        axes.plot(along, columns["elevation_m"], color="black", linewidth=0.8)
    _draw_picks(axes, along, *horizons)
    axes.yaxis.set_inverted(axis != "elevation")
    axes.set(xlabel=along_label, ylabel=_LABELS[axis])
    axes.set_title(name, loc="left", fontsize=10, parse_math=False)
    return axes


def _require_choice(value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"A section cannot be drawn as {value!r}. {suggestion(value, choices)}")


def save_figure(path: PathLike, figure: Figure, dpi: int = 200) -> None:
    """Save as PNG, PDF, SVG or whatever else the extension names."""
    kinds = FigureCanvasBase.get_supported_filetypes()
    if Path(path).suffix[1:].lower() not in kinds:
        raise InputError(f"{path}: a figure cannot be saved with this extension. Use .png, .pdf or .svg.")
    write_figure(path, figure, dpi)


def _display_scale(rows: Floats) -> Floats:
    """The amplitude that is drawn black. It follows the level slowly down the section, within bounds."""
    size = np.abs(rows[:: max(len(rows) // 200, 1)])
    level = running_mean(running_mean(np.quantile(size, 0.9, axis=0), rows.shape[1] / 6), rows.shape[1] / 6)
    return np.maximum(3.5 * level, 0.15 * np.quantile(size, 0.99) or 1.0)


def _along(distance: Floats | None, traces: int) -> tuple[Floats, str]:
    if distance is not None and (np.diff(distance) >= 0).all() and distance[-1] > distance[0]:
        return distance, "Distance (m)"
    return np.arange(traces, dtype=float), "Trace"


def _surface(section: Radargram, along: Floats) -> Floats:
    if section.elevation_m is None or np.isfinite(section.elevation_m).sum() < 2:
        raise InputError(f"{section.name}: it has no elevations. Draw it against depth, or add a GPS track.")
    return smooth_surface_m(section, float(np.ptp(along)) / (section.traces - 1))


def section_title(section: Radargram) -> str:
    frequency = [f"{section.antenna_frequency_mhz:g} MHz"] if section.antenna_frequency_mhz else []
    made_up = any(word in text.lower() for text in section.header.values() for word in ("synthetic", "simulated"))
    state = "migrated" if section.has_had("migrate") else "not migrated"
    return ", ".join([section.name, *frequency, state, *["synthetic data"] * made_up])


def _draw_image(axes: Axes, places: Floats, levels: Floats, values: Floats) -> None:
    across, down = (np.ptp(places) or 1.0) / max(len(places) - 1, 1) / 2, (levels[1] - levels[0]) / 2
    extent = (places[0] - across, places[-1] + across, levels[-1] + down, levels[0] - down)
    axes.imshow(
        values.T,
        cmap="gray_r",
        vmin=-1,
        vmax=1,
        aspect="auto",
        extent=extent,
        interpolation_stage="data",
        interpolation="hanning",
    )


def _draw_wiggles(axes: Axes, places: Floats, levels: Floats, values: Floats) -> None:
    step = (np.ptp(places) or 1.0) / max(len(places) - 1, 1)
    for place, trace in zip(places, step * values.clip(-1.5, 1.5), strict=True):
        axes.plot(place + trace, levels, color="black", linewidth=0.25)
        axes.fill_betweenx(levels, place, place + np.maximum(trace, 0), color="black", linewidth=0)
    axes.set_xlim(places[0] - step, places[-1] + step)


def _draw_picks(axes: Axes, along: Floats, bed: Floats | None, transition: Floats | None, snow: Floats | None) -> None:
    outline = [patheffects.withStroke(linewidth=1.7, foreground="white", alpha=0.7)]
    horizons = (
        (bed, "Bed", _BED_COLOUR, "-"),
        (transition, "Cold-temperate transition", _TRANSITION_COLOUR, "--"),
        (snow, "Base of the snow", "#cc79a7", "-"),
    )
    for heights, label, colour, dashes in horizons:
        if heights is not None and np.isfinite(heights).any():
            axes.plot(along, heights, dashes, color=colour, linewidth=1.0, label=label, path_effects=outline)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", ncols=3, fontsize=8, framealpha=0.85)


def _add_depth_axis(axes: Axes, model: VelocityModel, distance_m: float) -> None:
    simple = not (model.varies_with_depth or model.varies_along_line)
    scale = (lambda twt: model.depth_m(twt, distance_m), lambda depth: model.twt_ns(depth, distance_m))
    label = f"Depth at {model.surface_m_per_us:g} m/µs (m)" if simple else "Depth at mid-line (m)"
    axes.secondary_yaxis("right", functions=scale).set_ylabel(label)
