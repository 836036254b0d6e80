"""Pictures of a gather: its picks and layers, its velocity spectra, and constant-velocity panels."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpr.arrays import Floats
from gpr.properties.gathers.cmp import GatherAnalysis
from gpr.properties.gathers.reflectors import Reflector
from gpr.properties.gathers.spectra import flattened_gather
from gpr.properties.travel_times.dix import Layer
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US

_TIME_LABEL = "Time from emission (ns)"


def gather_figure(analysis: GatherAnalysis) -> Figure:
    """Draw the analysis of a gather, to check that the fitted curves follow real reflections.

    Args:
        analysis: What `analyse_gather` gives.

    Returns:
        A figure of four panels: the gather with its curves, the semblance with its peaks, the x²-t² fits, and the
        layers. Save it with its `savefig`.

    Examples:
        >>> from gpr.properties import analyse_gather, gather_figure, synthetic_gather
        >>> figure = gather_figure(analyse_gather(synthetic_gather([60.0], [168.0])))
        >>> figure.axes[1].get_title()
        'Semblance'
    """
    figure = Figure(figsize=(14, 5.5), layout="constrained")
    gather, spectrum, squares, layers = figure.subplots(1, 4, width_ratios=[1.4, 1.1, 1, 0.9])
    _draw_gather(gather, analysis)
    _draw_spectrum(spectrum, analysis, analysis.spectrum.semblance, "Semblance")
    _draw_squares(squares, analysis)
    draw_layers(layers, analysis.layers)
    figure.suptitle(analysis.name, parse_math=False)
    return figure


def spectra_figure(analysis: GatherAnalysis) -> Figure:
    """The three velocity spectra side by side."""
    figure = Figure(figsize=(12, 5.5), layout="constrained")
    spectrum = analysis.spectrum
    panels = {
        "Stacked amplitude": spectrum.stacked_amplitude,
        "Normalised amplitude": spectrum.normalised_amplitude,
        "Semblance": spectrum.semblance,
    }
    for axes, (title, values) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        _draw_spectrum(axes, analysis, values, title)
    return figure


def panels_figure(analysis: GatherAnalysis, velocities_m_per_us: Sequence[float] = ()) -> Figure:
    """The gather flattened at each velocity: by default, seven about those found."""
    if not len(velocities_m_per_us):
        found = [reflector.rms_m_per_us.value for reflector in analysis.reflectors] or [ICE_M_PER_US]
        velocities_m_per_us = np.linspace(0.9 * min(found), 1.1 * max(found), 7).round().tolist()
    figure = Figure(figsize=(2 * len(velocities_m_per_us), 5.5), layout="constrained")
    row = figure.subplots(1, len(velocities_m_per_us), sharey=True, squeeze=False)[0]
    for axes, velocity in zip(row, velocities_m_per_us, strict=True):
        _draw_traces(axes, analysis, *flattened_gather(analysis.echoes, analysis.spread, velocity))
        for reflector in analysis.reflectors:
            axes.axhline(reflector.twt_ns.value, color="tab:orange", linewidth=0.7, linestyle=":")
        axes.set_title(f"{velocity:g} m/µs")
    row[0].set_ylabel("Two-way time at zero offset (ns)")
    return figure


def draw_layers(axes: Axes, layers: Sequence[Layer]) -> None:
    """Interval velocity by depth with its 95 % band. Flagged layers are grey."""
    top_m = 0.0
    for layer in (layer for layer in layers if np.isfinite(layer.depth_m.value)):
        velocity, base_m = layer.velocity_m_per_us, layer.depth_m.value
        colour, middle_m = "0.45" if velocity.flag else "tab:blue", (top_m + base_m) / 2
        if np.isfinite(velocity.value):
            axes.fill_betweenx([top_m, base_m], *velocity.interval_95, color=colour, alpha=0.25, linewidth=0)
            axes.plot([velocity.value] * 2, [top_m, base_m], color=colour)
        water = layer.water_content.value
        label = f"{velocity.value:.1f} ± {velocity.error:.1f}" if np.isfinite(velocity.value) else "no velocity"
        label += f"\n{100 * water:.1f} % water" if np.isfinite(water) else ", not ice" * (velocity.value > 0)
        axes.text(0.03, middle_m, label, transform=axes.get_yaxis_transform(), va="center", fontsize=8)
        axes.axhline(base_m, color="0.7", linewidth=0.6)
        top_m = base_m
    left, right = axes.get_xlim()
    axes.set_xlim(left - 0.8 * (right - left), right)
    axes.set(xlabel="Interval velocity (m/µs)", ylabel="Depth (m)", title="Layers", ylim=(1.05 * top_m or 1, 0))


def _followed_ns(reflector: Reflector, analysis: GatherAnalysis) -> Floats:
    """Its curve, out to the last trace that was used."""
    followed = np.logical_or.accumulate(reflector.usable[::-1])[::-1]
    return np.where(followed, reflector.times_ns(analysis.spread), np.nan)


def _last_time_ns(analysis: GatherAnalysis) -> float:
    found = chain(analysis.reflectors, *analysis.rejected.values())
    ends_ns = [reflector.times_ns(analysis.spread).max() for reflector in found]
    return float(min(1.4 * max(ends_ns, default=np.inf), analysis.echoes.time_ns[-1]))


def _draw_traces(axes: Axes, analysis: GatherAnalysis, time_ns: Floats, values: Floats) -> None:
    shown = np.arcsinh(values / (3 * analysis.echoes.noise))
    limit = np.quantile(np.abs(shown), 0.995)
    axes.pcolormesh(analysis.spread.offsets_m, time_ns, shown, cmap="gray", vmin=-limit, vmax=limit)
    axes.set(xlabel="Offset (m)", ylim=(_last_time_ns(analysis), max(time_ns[0], -analysis.echoes.period_ns)))


def _draw_gather(axes: Axes, analysis: GatherAnalysis) -> None:
    offsets_m = analysis.spread.offsets_m
    _draw_traces(axes, analysis, analysis.echoes.time_ns, analysis.echoes.traces.real)
    axes.plot(offsets_m, 1000 * offsets_m / AIR_M_PER_US, "c--", linewidth=1, label="air wave")
    if ground := analysis.ground_velocity_m_per_us:
        label = f"ground wave, {ground.value:.0f} m/µs"
        axes.plot(offsets_m, 1000 * offsets_m / ground.value, "y--", linewidth=1, label=label)
    kinds = {"reflection": analysis.reflectors, **analysis.rejected}
    for (name, found), style in zip(kinds.items(), ["C1-", "m:", "g:", "r:", "b:"], strict=False):
        for i, reflector in enumerate(found):
            axes.plot(offsets_m, _followed_ns(reflector, analysis), style, linewidth=1, label=None if i else name)
    axes.legend(loc="lower left", fontsize=8)
    axes.set(ylabel=_TIME_LABEL, title="Gather")


def _draw_spectrum(axes: Axes, analysis: GatherAnalysis, values: Floats, title: str) -> None:
    spectrum = analysis.spectrum
    mesh = axes.pcolormesh(spectrum.velocities_m_per_us, spectrum.twt_ns, values, cmap="magma_r", shading="gouraud")
    axes.figure.colorbar(mesh, ax=axes, aspect=40)
    for found, marker in [
        (analysis.reflectors, "o"),
        *((found, "x") for found in analysis.rejected.values()),
    ]:
        for reflector in found:
            axes.plot(
                reflector.rms_m_per_us.value,
                reflector.twt_ns.value,
                marker,
                color="c",
                fillstyle="none",
                ms=10,
            )
    axes.set(xlabel="RMS velocity (m/µs)", ylabel="Two-way time at zero offset (ns)", title=title)
    axes.set(ylim=(_last_time_ns(analysis), 0), xlim=spectrum.velocities_m_per_us[[0, -1]])


def _draw_squares(axes: Axes, analysis: GatherAnalysis) -> None:
    offsets_m = analysis.spread.offsets_m
    for reflector in analysis.reflectors:
        picks, velocity = reflector.picks, reflector.rms_m_per_us
        label = f"{velocity.value:.1f} ± {velocity.error:.1f} m/µs"
        (line,) = axes.plot(offsets_m**2, (_followed_ns(reflector, analysis) / 1000) ** 2, linewidth=1, label=label)
        axes.plot(picks.members @ offsets_m**2, (picks.times_ns / 1000) ** 2, ".", color=line.get_color())
    if analysis.reflectors:
        axes.legend(fontsize=8)
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=4)
    axes.set(xlabel="Offset² (m²)", ylabel="Time² (µs²)", title="x²-t² fit")
