"""Pictures of records: before, after and difference; hodograms; attributes; separated waves."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from gpr.arrays import Floats
from gpr.signal.arrays.direction import Wave
from gpr.signal.arrays.eigenvalues import Eigenvalues
from gpr.signal.checks import COMPONENT_NAMES, as_record, divide
from gpr.signal.polarization.attributes import Flinn, s_transform_ellipse
from gpr.signal.polarization.comparison import PolarizationChange

_MOST_LINES = 3
_MOST_PIXELS = 3000


def plot_comparison(
    before: Sequence[ArrayLike] | Floats,
    after: Sequence[ArrayLike] | Floats,
    sample_interval_s: float,
    title: str = "",
) -> Figure:
    """Draw a record before and after a filter, and the difference, to see whether signal went with the noise.

    Args:
        before: The components of the record, vertical first, each as one trace or (samples, traces).
        after: The components that the filter gave.
        sample_interval_s: The time between samples in s.
        title: The heading of the figure.

    Returns:
        A figure with a row of three panels for each component, all on the scale of the record before.

    Examples:
        >>> from gpr.signal import plot_comparison
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> figure = plot_comparison(shot.record[:1], shot.reflections[:1], shot.sample_interval_s)
        >>> [axes.get_title() for axes in figure.axes]
        ['before', 'after', 'difference']
    """
    old, new = as_record(list(before), fewest=1), as_record(list(after), fewest=1)
    return plot_panels({"before": old, "after": new, "difference": old - new}, sample_interval_s, title)


def plot_panels(records: dict[str, Floats], sample_interval_s: float, title: str) -> Figure:
    """A column for each record and a row for each component, scaled by the first record."""
    reference = next(iter(records.values()))
    as_lines = reference.shape[2] <= _MOST_LINES
    size = (4 * len(records), 0.5 + len(reference) * (2.2 if as_lines else 4.2))
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, parse_math=False)
    grid = figure.subplots(len(reference), len(records), sharex=True, sharey=True, squeeze=False)
    for i, row in enumerate(grid):
        for axes, (label, record) in zip(row, records.items(), strict=True):
            axes.set_title(f"{COMPONENT_NAMES[i]}, {label}" if len(reference) > 1 else label, fontsize=10)
            if as_lines:
                _lines(axes, record[i], np.abs(reference).max(axis=(0, 1)), sample_interval_s)
            else:
                _image(axes, record[i], reference[i], sample_interval_s)
            axes.label_outer()
    return figure


def plot_hodogram(vertical: ArrayLike, horizontal: ArrayLike, sample_interval_s: float = 1.0) -> Figure:
    """Draw the path of a particle at one station: a line for a body wave, and an ellipse for a Rayleigh wave.

    Args:
        vertical: The vertical trace. Of (samples, traces), only the first trace is drawn.
        horizontal: The horizontal trace, in the same shape and unit.
        sample_interval_s: The time between samples in s.

    Returns:
        A figure of the vertical against the horizontal motion, coloured by time.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import plot_hodogram
        >>> turn = np.linspace(0, 2 * np.pi, 100)
        >>> plot_hodogram(np.cos(turn), 0.7 * np.sin(turn), 0.002).axes[0].get_xlabel()
        'horizontal'
    """
    figure = Figure(figsize=(5, 4), layout="constrained")
    station = as_record([vertical, horizontal])[..., 0]
    _hodogram(figure.subplots(), station, np.arange(station.shape[1]) * sample_interval_s)
    return figure


def plot_attributes(
    station: Floats, attributes: Flinn, sample_interval_s: float, window_s: float, title: str
) -> Figure:
    """One station, (components, samples): its traces, hodogram, attributes and S-transform."""
    figure = Figure(figsize=(12, 8), layout="constrained")
    figure.suptitle(title, parse_math=False)
    rows = [["traces", "hodogram"], ["flinn", "hodogram"], ["size", "."], ["shape", "."]]
    axes = figure.subplot_mosaic(rows, width_ratios=[2, 1])  # type: ignore[arg-type]
    times = np.arange(station.shape[1]) * sample_interval_s
    for name, trace in zip(COMPONENT_NAMES, station, strict=False):
        axes["traces"].plot(times, trace, linewidth=0.6, label=name)
    axes["flinn"].plot(times, attributes.rectilinearity, linewidth=0.8, label="rectilinearity")
    axes["flinn"].plot(times, attributes.incidence / (np.pi / 2), linewidth=0.8, label="incidence / 90°")
    for name in ("traces", "flinn"):
        axes[name].legend(loc="upper right", ncols=3, fontsize=8)
    strongest = times[np.argmax(np.linalg.norm(station.T - station.mean(axis=1), axis=1))]
    near = np.abs(times - strongest) <= 2 * window_s
    _hodogram(axes["hodogram"], station[:, near], times[near])
    axes["hodogram"].set_title("around the strongest motion", fontsize=10)
    frequencies, ellipse = s_transform_ellipse(*station, sample_interval=sample_interval_s)
    strength = divide(ellipse.major, ellipse.major.max())
    step = 1 + len(times) // _MOST_PIXELS
    for name, values, colours, low, label in (
        ("size", strength, "viridis", 0, "long axis"),
        (
            "shape",
            np.where(strength > 0.03, ellipse.roundness * ellipse.sense, np.nan),
            "coolwarm",
            -1,
            "roundness",
        ),
    ):
        mesh = axes[name].pcolormesh(times[::step], frequencies, values[:, ::step], cmap=colours, vmin=low, vmax=1)
        axes[name].set(yscale="log", ylabel="frequency (Hz)")
        figure.colorbar(mesh, label=label)
    for name in ("traces", "flinn", "size", "shape"):
        axes[name].set_xlim(0, times[-1])
    axes["shape"].set_xlabel("time (s)")
    return figure


def plot_polarization(change: PolarizationChange, title: str) -> Figure:
    """The degree of linear polarization by frequency, with its overall value in the legend."""
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.plot(change.frequencies, change.before, ".-", label=f"before, {change.overall_before:.2f} overall")
    axes.plot(change.frequencies, change.after, ".-", label=f"after, {change.overall_after:.2f} overall")
    axes.set(xlabel="frequency (Hz)", ylabel="degree of linear polarization", ylim=(0, 1.03))
    axes.set_title(title, parse_math=False)
    axes.legend()
    return figure


def plot_music(
    eigenvalues: Eigenvalues, slownesses: Floats, delays: Floats, functional: Floats, waves: Sequence[Wave]
) -> Figure:
    """The eigenvalues beside their limits, and MW-MUSIC's functional, (delays, slownesses), with the waves found."""
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=[1, 2])
    numbers = np.arange(len(eigenvalues.values)) + 1
    left.semilogy(numbers, eigenvalues.values, "o", label="eigenvalue")
    left.semilogy(numbers, eigenvalues.limits, "_", color="0.3", markersize=22, label="limit of noise")
    left.set(xlabel="wave, by strength", ylabel="share of the energy", xticks=numbers, xlim=(0.5, numbers[-1] + 0.5))
    left.legend()
    mesh = right.pcolormesh(slownesses, delays, 10 * np.log10(functional), cmap="magma")
    right.plot([wave.slowness for wave in waves], [wave.delay for wave in waves], "co", fillstyle="none", markersize=14)
    right.set(xlabel="slowness (s/m)", ylabel="delay (s)", title="MW-MUSIC")
    figure.colorbar(mesh, label="dB")
    return figure


def _hodogram(axes: Axes, station: Floats, times: Floats) -> None:
    axes.plot(station[1], station[0], color="0.7", linewidth=0.4, zorder=0)
    dots = axes.scatter(station[1], station[0], c=times, s=4)
    axes.set(xlabel="horizontal", ylabel="vertical")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=4)
    axes.figure.colorbar(dots, label="time (s)")


def _lines(axes: Axes, gather: Floats, peaks: Floats, sample_interval_s: float) -> None:
    numbers = np.arange(gather.shape[1]) + 1
    times = np.arange(len(gather)) * sample_interval_s
    axes.plot(times, numbers + divide(gather, 2 * peaks), color="black", linewidth=0.5)
    axes.set(xlabel="time (s)", ylabel="trace", yticks=numbers)


def _image(axes: Axes, gather: Floats, reference: Floats, sample_interval_s: float) -> None:
    """Traces are scaled by their neighbourhood, so that spreading is undone but a weak channel stays weak."""
    samples, traces = gather.shape
    shown = np.s_[:: 1 + samples // _MOST_PIXELS, :: 1 + traces // _MOST_PIXELS]
    spread = reference.std(axis=0)
    scale = np.maximum(median_filter(spread, 9), spread / 2)
    extent = (0.5, traces + 0.5, (samples - 0.5) * sample_interval_s, -0.5 * sample_interval_s)
    axes.imshow(divide(gather, scale)[shown], cmap="gray", vmin=-2, vmax=2, aspect="auto", extent=extent)
    axes.set(xlabel="trace", ylabel="time (s)")
