"""Filters that reject waves by their slowness across a gather: f-k and tau-p."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gpr.arrays import Floats, Integers
from gpr.errors import InputError
from gpr.signal.bands import band_per_sample, inside
from gpr.signal.checks import Range, as_gather, divide, finite_list, live, one_of, positive, rising
from gpr.signal.transforms.plane_waves import SOURCES, basis

MIN_TRACES = 4
_DIPS = ("both", "positive", "negative")
_PANEL_TRACES = 24
_REWEIGHTINGS = 2


def fk_filter(
    data: ArrayLike,
    sample_interval: float,
    trace_spacing: float,
    *,
    reject: Range | None = None,
    dips: str = "both",
) -> Floats:
    """Remove waves by their slowness across a gather, in the frequency-wavenumber domain.

    A plane wave of slowness p = dt/dx lies on the line |k| = |p| f, so a fan of such lines is muted (Hankel thesis,
    §4.3). The fan fades out over a quarter of each limit, outside it. Spatially aliased energy is judged by its alias.
    For uneven offsets or many dead traces, use `tau_p_filter`.

    Args:
        data: One component of a gather, as (samples, traces).
        sample_interval: The time between samples, in any unit, such as s or ns.
        trace_spacing: The distance between traces, in any unit, such as m.
        reject: The lowest and the highest slowness to remove, in time per distance. (p, inf) removes all that is slower
            than 1/p. By default it is all above half the ground roll's median slowness.
        dips: "both", "positive" for only the events that arrive later along the line, or "negative".

    Returns:
        The filtered gather, in the shape and unit of the input.

    Examples:
        Remove all that is slower than 1000 m/s:

        >>> from gpr.signal import fk_filter
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> after = [fk_filter(part, 0.002, 5.0, reject=(1 / 1000, float("inf"))) for part in shot.record]
        >>> print(f"{shot.score(after)[0]:.0f} dB better")
        22 dB better
    """
    gather = several_traces(as_gather(data))
    limits = fan_limits(gather[None], sample_interval, trace_spacing, reject)
    samples, traces = gather.shape
    length, width = _padded(samples), fft.next_fast_len(traces + min(traces, 256))
    spectrum = fft.fft(fft.rfft(gather, length, axis=0), width, axis=1)
    spectrum *= 1 - _fan(length, sample_interval, -fft.fftfreq(width, trace_spacing), limits, dips)
    kept = fft.irfft(fft.ifft(spectrum, axis=1)[:, :traces], length, axis=0)[:samples]
    return kept * live(gather)


def tau_p_filter(
    data: ArrayLike,
    sample_interval: float,
    offsets: ArrayLike,
    *,
    reject: Range | None = None,
    dips: str = "both",
    source: str = "line",
) -> Floats:
    """Remove waves by their slowness, from a gather whose offsets may be uneven.

    Overlapping panels of 24 traces are decomposed into waves t = τ + p x by reweighted least squares, and those whose
    slowness p lies in `reject` are subtracted (after the Hankel thesis, §4.3). This resolves slowness more finely than
    `fk_filter` and allows dead traces, but takes longer.

    Args:
        data: One component of a gather, as (samples, traces).
        sample_interval: The time between samples, in any unit, such as s or ns.
        offsets: The distance of each trace from the source, in any unit, such as m.
        reject: The lowest and the highest slowness to remove, in time per distance. (p, inf) removes all that is slower
            than 1/p. By default it is all above half the ground roll's median slowness.
        dips: "both", "positive" for only the events that arrive later along the line, or "negative".
        source: "line" for plane waves, or "point" for cylindrical ones, on each side of offset 0 by itself.

    Returns:
        The filtered gather, in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import tau_p_filter
        >>> time_s, offsets_m = 0.004 * np.arange(128)[:, None], np.delete(5.0 * np.arange(26), [7, 15])
        >>> def wave(delay_s):
        ...     return np.cos(150 * (time_s - delay_s)) * np.exp(-(((time_s - delay_s) / 0.03) ** 2))
        >>> flat, slow = wave(0.25 + 0 * offsets_m), wave(0.1 + offsets_m / 500)
        >>> after = tau_p_filter(flat + slow, 0.004, offsets_m, reject=(1 / 1000, np.inf))
        >>> print(f"{np.std(after - flat) / np.std(slow):.0%} of the slow wave is left")
        5% of the slow wave is left
    """
    gather = several_traces(as_gather(data))
    positions = finite_list(offsets, "offsets", gather.shape[1])
    if one_of(source, SOURCES, "source") == "point" and dips != "both":
        raise InputError("Cylindrical waves have no sign of dip. Use dips='both' with a point source.")
    order = np.argsort(positions, kind="stable")
    spacing = typical_spacing(positions)
    if source == "point" and np.abs(positions).max() > 5000 * spacing:
        raise InputError("The offsets reach over 5,000 trace spacings. Measure them from the source.")
    limits = fan_limits(gather[None, :, order], sample_interval, spacing, reject)
    length = _padded(len(gather))
    spectra = fft.rfft(gather, length, axis=0)
    removed, cover = np.zeros_like(spectra), np.zeros(len(positions))
    order = order[live(gather)[0, order]]
    sides = [order] if source == "line" else [order[positions[order] < 0], order[positions[order] >= 0]]
    for traces, weight in (panel for side in sides for panel in panels(side, _PANEL_TRACES)):
        wavenumbers = _wavenumbers(positions[traces], spacing, source)
        kernel = basis(positions[traces], wavenumbers, source)
        if source == "point":
            kernel = kernel * np.sqrt(wavenumbers)
        fan = _fan(length, sample_interval, wavenumbers, limits, dips)
        removed[:, traces] += weight * ((fan * _sparse_amplitudes(spectra[:, traces], kernel)) @ kernel.T)
        cover[traces] += weight
    return gather - fft.irfft(divide(removed, cover), length, axis=0)[: len(gather)]


def fan_limits(record: Floats, sample_interval: float, trace_spacing: float, reject: Range | None) -> Range:
    """The slownesses to reject: as given, or all above half the ground roll's median slowness."""
    positive(sample_interval, "sample_interval")
    positive(trace_spacing, "trace_spacing")
    if reject is not None:
        return rising(reject, "reject")
    if not np.ptp(record, axis=1).any():
        return np.inf, np.inf
    frequencies = fft.rfftfreq(record.shape[1])
    rows = (frequencies <= band_per_sample(record, None, 1.0)[1]) & (frequencies > 0)
    spectra = fft.rfft(divide(record, record.std(axis=1, keepdims=True)), axis=1)[:, rows]
    width = 4 * record.shape[2]
    power = np.sum(np.abs(fft.fft(spectra, width, axis=2)) ** 2, axis=0)
    wavenumbers = np.broadcast_to(np.abs(fft.fftfreq(width)), power.shape)
    if np.quantile(wavenumbers, 0.5, weights=power, method="inverted_cdf") < 1 / record.shape[2]:
        raise InputError(
            "The strongest waves are nearly flat, so no ground roll was found. Give the slownesses or "
            "velocities to reject."
        )
    median = np.quantile(wavenumbers / frequencies[rows, None], 0.5, weights=power, method="inverted_cdf")
    return float(median) / 2 * sample_interval / trace_spacing, np.inf


def several_traces(record: Floats) -> Floats:
    if record.shape[-1] < MIN_TRACES:
        raise InputError(
            f"This method compares neighbouring traces and needs at least {MIN_TRACES}, but there are "
            f"{record.shape[-1]}. Use a polarization filter on single stations."
        )
    return record


def typical_spacing(offsets: Floats) -> float:
    steps = np.diff(np.unique(offsets))
    if not steps.size:
        raise InputError("All traces have the same offset. Give their offsets or their spacing.")
    return float(np.median(steps))


def panels(traces: Integers, width: int) -> Iterator[tuple[Integers, Floats]]:
    """Runs of traces that overlap by half, each with the weights that blend it into its neighbours."""
    width = min(width, len(traces))
    if width >= 2:
        weight = np.sin(np.pi * (np.arange(width) + 0.5) / width) ** 2
        for start in [*range(0, len(traces) - width, width // 2), len(traces) - width]:
            yield traces[start : start + width], weight


def _padded(samples: int) -> int:
    return int(fft.next_fast_len(samples + samples // 2, real=True))


def _fan(length: int, sample_interval: float, wavenumbers: Floats, limits: Range, dips: str) -> Floats:
    """The share to remove, as (frequencies, wavenumbers)."""
    frequencies = np.maximum(np.arange(length // 2 + 1), 1e-6) / (length * sample_interval)
    if np.isinf(limits[0]):
        return np.zeros((len(frequencies), len(wavenumbers)))
    fan = inside(np.abs(wavenumbers) / frequencies[:, None], limits)
    if one_of(dips, _DIPS, "dips") == "both":
        return fan
    return fan * (1 + np.sign(wavenumbers) * (1 if dips == "positive" else -1)) / 2


def _wavenumbers(offsets: Floats, spacing: float, source: str) -> Floats:
    """Frequency times slowness, up to the spatial Nyquist limit: one set serves every frequency."""
    if source == "line":
        count = int(np.clip(np.ceil(1.5 * np.ptp(offsets) / spacing), 8, 200))
        return np.arange(-count, count) / (2 * count * spacing)
    count = max(8, int(np.ceil(2 * np.abs(offsets).max() / spacing)))
    return (np.arange(count) + 0.5) / (2 * count * spacing)


def _sparse_amplitudes(spectra: Any, kernel: Any) -> Any:
    """m = W Lᴴ (L W Lᴴ + damping)⁻¹ d at every frequency, with the weights W = |m| of the pass before."""
    traces = len(kernel)
    products = np.einsum("ik,jk->kij", kernel, kernel.conj(), order="C").reshape(-1, traces**2)
    weights = np.ones((1, kernel.shape[1]))
    amplitudes = spectra @ np.linalg.solve(_damped_grams(weights, products, traces)[0], kernel).conj()
    for _ in range(_REWEIGHTINGS):
        weights = divide(np.abs(amplitudes), np.abs(amplitudes).max(axis=1, keepdims=True)) + 1e-3
        solved = np.linalg.solve(_damped_grams(weights, products, traces), spectra[..., None])[..., 0]
        amplitudes = weights * (solved @ kernel.conj())
    return amplitudes


def _damped_grams(weights: Floats, products: Any, traces: int) -> Any:
    # Viewed as pairs of reals, the product with real weights costs half as much.
    grams = (weights @ products.view(float)).view(products.dtype)
    diagonal = grams[:, :: traces + 1]
    diagonal += 1e-3 * diagonal.real.mean(axis=1, keepdims=True)
    return grams.reshape(-1, traces, traces)
