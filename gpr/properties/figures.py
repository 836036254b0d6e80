"""Pictures of diffractions, boreholes, mixing laws and reflection indices."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpr.arrays import Floats
from gpr.properties.diffractions.focusing import FocusScan, evenly_spaced, migrated_at
from gpr.properties.diffractions.hyperbolae import Hyperbola
from gpr.properties.estimate import Estimate
from gpr.properties.gathers.figures import draw_layers
from gpr.properties.reflections.indices import Indices
from gpr.properties.reflections.repeats import Repeats
from gpr.properties.travel_times.boreholes import BoreholeProfile
from gpr.properties.travel_times.dix import Layer
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

_MOST_TRACES = 1500
_BED_COLOURS = {"wet": "tab:blue", "obscured": "tab:purple"}


def diffractions_figure(line: Radargram, hyperbolae: Sequence[Hyperbola], scan: FocusScan) -> Figure:
    """The line with its fitted hyperbolae, the focus curve, and migrations too slow, at best and too fast."""
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    axes = figure.subplot_mosaic("LLF;abc", height_ratios=[1.4, 1])
    _draw_section(axes["L"], line)
    axes["L"].set_title(line.name, parse_math=False)
    for hyperbola in hyperbolae:
        velocity = hyperbola.velocity_m_per_us
        colour = "tab:red" if velocity.flag else "tab:orange"
        axes["L"].plot(*hyperbola.curve(), color=colour, linewidth=1)
        apex = (hyperbola.distance_m.value, hyperbola.twt_ns.value)
        axes["L"].annotate(f"{velocity.value:.0f}", apex, (0, 9), textcoords="offset points", ha="center", color=colour)
        axes["F"].errorbar(
            velocity.value, 0.1 * apex[0] / np.max(_along(line)), xerr=velocity.error, fmt=".", color=colour
        )
    axes["F"].plot(scan.trials_m_per_us, scan.focus, ".-")
    axes["F"].set(xlabel="Velocity (m/µs)", ylabel="Focus", title="Focus, and the hyperbolae (points)")
    best = scan.velocity_m_per_us.value
    middle = best if np.isfinite(best) else float(np.median(scan.trials_m_per_us))
    even = evenly_spaced(line)
    for key, velocity in zip("abc", np.clip(middle * np.array([0.9, 1, 1.1]), 30, AIR_M_PER_US), strict=True):
        _draw_section(axes[key], migrated_at(even, float(velocity)))
        axes[key].set_title(f"Migrated at {velocity:.0f} m/µs")
    return figure


def layers_figure(layers: Sequence[Layer]) -> Figure:
    figure = Figure(figsize=(5, 5.5), layout="constrained")
    draw_layers(figure.subplots(), layers)
    return figure


def borehole_figure(profile: BoreholeProfile) -> Figure:
    """Distance/time of each measurement, beside the layers."""
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    paths, layers = figure.subplots(1, 2, sharey=True)
    values, errors = np.transpose([(speed.value, speed.error) for speed in profile.path_velocities_m_per_us])
    paths.errorbar(values, profile.depth_m, xerr=errors, fmt=".")
    paths.set(xlabel="Distance/time (m/µs)", ylabel="Depth (m)", title="Measurements")
    draw_layers(layers, profile.layers)
    return figure


def laws_figure(comparisons: Mapping[str, Mapping[str, Estimate]]) -> Figure:
    """One panel for each quantity, with the result of each law. Those outside their range are grey."""
    figure = Figure(figsize=(5.5 * len(comparisons), 4), layout="constrained")
    row = figure.subplots(1, len(comparisons), squeeze=False)[0]
    for axes, (label, results) in zip(row, comparisons.items(), strict=True):
        for place, result in enumerate(results.values()):
            axes.errorbar(result.value, place, xerr=result.error, fmt="o", color="0.6" if result.flag else "tab:blue")
        axes.set_yticks(range(len(results)), list(results))
        axes.invert_yaxis()
        axes.set(xlabel=label, title="Grey: outside the law's range")
    return figure


def indices_figure(indices: Indices) -> Figure:
    """Draw a line with its true amplitudes above its reflection indices.

    Args:
        indices: One line of what `normalise_indices` gives.

    Returns:
        A figure of the radargram, the indices of the bed and those of the ice, in dB. Where a transition was picked, a
        further panel has those of the layers. Save it with its `savefig`.

    Examples:
        >>> import numpy as np
        >>> from gpr.processing import dewow, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import indices_figure, normalise_indices, reflection_indices
        >>> thickness_m = np.linspace(60, 80, 50)
        >>> line = time_zero(dewow(synthetic_line(4.0 * np.arange(50), thickness_m)))
        >>> [indices] = normalise_indices([reflection_indices(line, 2000 * thickness_m / 168, thickness_m)])
        >>> [axes.get_ylabel() for axes in indices_figure(indices).axes[1:3]]
        ['Bed (dB)', 'Ice (dB)']
    """
    line, along = indices.line, _along(indices.line)
    panels = [("Bed (dB)", ("brpn", "brmn", "reflectivity")), ("Ice (dB)", ("ire", "irp", "np"))]
    if np.isfinite(indices.values["hrp"]).any():
        panels.append(("Layers (dB)", ("irec", "iret", "hrp")))
    figure = Figure(figsize=(10, 4 + 1.5 * len(panels)), layout="constrained")
    section, *below = figure.subplots(1 + len(panels), sharex=True, height_ratios=[2.6] + [1] * len(panels))
    _draw_section(section, line)
    section.plot(along, indices.bed_echo_ns, color="tab:orange", linewidth=0.9, label="bed echo")
    section.plot(along, indices.transition_echo_ns, "c--", linewidth=0.9, label="transition")
    section.set_title(line.name, parse_math=False)
    section.set_xlabel("")
    for axes, (label, names) in zip(below, panels, strict=True):
        for name in names:
            axes.plot(along, indices.db(name), linewidth=1, label=name.upper() if len(name) < 5 else name)
        axes.set_ylabel(label)
    classes = np.array(indices.bed_class())
    for name, colour in _BED_COLOURS.items():
        span = below[0].get_xaxis_transform()
        below[0].fill_between(
            along,
            0,
            1,
            where=classes == name,
            color=colour,
            alpha=0.15,
            transform=span,
            label=name,
            linewidth=0,
        )
    for axes in (section, *below):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    below[-1].set_xlabel("Trace" if line.distance_m is None else "Distance (m)")
    return figure


def repeats_figure(repeats: Repeats) -> Figure:
    """BRPN and IRE of each survey, and the change in BRPN through time."""
    figure = Figure(figsize=(10, 7), layout="constrained")
    bed, ice, change = figure.subplots(3, sharex=True)
    names = [name.replace("$", r"\$") for name in repeats.names]
    for axes, key in ((bed, "brpn"), (ice, "ire")):
        curves = axes.plot(repeats.distance_m, repeats.levels_db[key].T, linewidth=1)
        axes.set_ylabel(f"{key.upper()} (dB)")
    bed.legend(curves, names, fontsize=8)
    limit_db = np.fmax.reduce(np.abs(repeats.change_db()), axis=None, initial=3.0)
    mesh = change.pcolormesh(
        repeats.distance_m,
        np.arange(len(names)),
        repeats.change_db(),
        cmap="RdBu",
        vmin=-limit_db,
        vmax=limit_db,
    )
    change.set_yticks(range(len(names)), names)
    change.invert_yaxis()
    change.set_xlabel("Distance (m)")
    figure.colorbar(mesh, ax=change, label="Change in BRPN (dB)")
    return figure


def _along(line: Radargram) -> Floats:
    return np.arange(line.traces, dtype=float) if line.distance_m is None else line.distance_m


def _draw_section(axes: Axes, line: Radargram) -> None:
    along, after_zero = _along(line), line.time_ns >= 0
    places = np.linspace(along[0], along[-1], min(line.traces, _MOST_TRACES))
    data = line.data[:, np.rint(np.interp(places, along, np.arange(line.traces))).astype(int)][after_zero]
    limit = float(np.quantile(np.abs(data), 0.985)) or 1.0
    extent = (places[0], places[-1], line.time_ns[-1], line.time_ns[after_zero][0])
    axes.imshow(data, cmap="gray_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent)
    axes.set(xlabel="Distance (m)", ylabel="Two-way time (ns)")
