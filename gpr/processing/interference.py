"""Steps against radio interference: bursts on single traces, and the steady tones of transmitters."""

import numpy as np
from scipy import fft, ndimage

from gpr.arrays import Floats
from gpr.errors import warn
from gpr.processing.registry import Positive, record, step
from gpr.processing.traces import blocks, by_blocks, rows_of, some_rows
from gpr.processing.tuning import centre_frequency_mhz, period_ns
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US

_TONE_RATIO = 15.0
_MOST_TONES = 6
_FEWEST_CYCLES = 12
_SPECTRUM_PADDING = 16


@step
def despike(line: Radargram, *, ratio: Positive = 6.0) -> Radargram:
    """Replace bursts of radio interference on single traces by the mean of their neighbours.

    No echo is confined to one trace, and migration would spread a burst into a bright arc.

    Args:
        line: The line, after `dewow`.
        ratio: A burst is so many times stronger than anything near it on both neighbouring traces.

    Returns:
        The cleaned line. A warning says how many traces had bursts.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import despike
        >>> line = example_line()
        >>> line.data[250, 42] = 5.0
        >>> bool(abs(despike(line).data[250, 42]) < 0.01)
        True
    """
    rows, period = rows_of(line), period_ns(line) / line.sample_interval_ns
    if line.traces < 3:
        return line
    steepest_ns = 4 * period_ns(line)
    if line.distance_m is not None and np.isfinite(line.distance_m).all():
        steepest_ns = 2000 * np.quantile(np.abs(np.diff(line.distance_m)), 0.99) / ICE_M_PER_US
    # Peaks are compared over cells that are long enough to hold the steepest echo's step.
    cell = int(1.5 * period + steepest_ns / line.sample_interval_ns) + 1
    starts = np.arange(0, line.samples, cell)
    peaks = np.concatenate([np.maximum.reduceat(np.abs(rows[block]), starts, axis=1) for block in blocks(rows)])
    near = np.pad(ndimage.maximum_filter1d(peaks, 3, axis=1), ((1, 1), (0, 0)), mode="reflect")
    limits = ratio * np.maximum(near[:-2], near[2:])
    bursts = np.argwhere((peaks > limits) & (limits > 0))
    if not len(bursts):
        return record(line, "despike", ratio=ratio)
    cleaned = rows.copy()
    for trace, place in bursts:
        loud = starts[place] + np.flatnonzero(np.abs(rows[trace, starts[place] :][:cell]) > limits[trace, place])
        span = slice(max(loud[0] - int(period), 0), loud[-1] + int(period) + 1)
        cleaned[trace, span] = rows[[i for i in (trace - 1, trace + 1) if 0 <= i < line.traces], span].mean(axis=0)
    warn(f"{line.name}: bursts of interference were taken out of {len(set(bursts[:, 0]))} traces.")
    return record(line, "despike", cleaned, ratio=ratio)


@step
def remove_tones(line: Radargram, *, frequencies_mhz: list[Positive] | None = None) -> Radargram:
    """Subtract the steady sine waves of radio transmitters, each fitted to the later half of every trace.

    Args:
        line: The line, after `dewow`.
        frequencies_mhz: The tones' frequencies in MHz. By default up to six are found, and named in a warning.

    Returns:
        The cleaned line. Its history lists the frequencies.

    Examples:
        >>> from dataclasses import replace
        >>> import numpy as np
        >>> from gpr.examples import example_line
        >>> from gpr.processing import dewow, remove_tones
        >>> line = dewow(example_line())
        >>> tone = 0.05 * np.sin(2 * np.pi * 0.098 * line.time_ns)
        >>> cleaned = remove_tones(replace(line, data=line.data + tone[:, None]))
        >>> [round(mhz) for mhz in cleaned.history[-1]["frequencies_mhz"]]
        [98]
    """
    late = slice(line.samples // 2, None)
    if frequencies_mhz is None:
        frequencies_mhz = _find_tones(line, some_rows(line, 100)[:, late].astype(float))
        if frequencies_mhz:
            listed = ", ".join(f"{tone:.4g}" for tone in frequencies_mhz)
            warn(f"{line.name}: steady interference at {listed} MHz was taken out.")
    if not frequencies_mhz:
        return record(line, "remove_tones", frequencies_mhz=[])
    waves = _waves(frequencies_mhz, line.samples, line.sample_interval_ns)
    fit = _fitting(waves[:, late])
    cleaned = by_blocks(lambda block: block - block[:, late] @ fit @ waves, rows_of(line))
    return record(line, "remove_tones", cleaned, frequencies_mhz=frequencies_mhz)


def _waves(frequencies_mhz: list[float], samples: int, interval_ns: float) -> Floats:
    angles = np.outer(frequencies_mhz, 2 * np.pi * interval_ns * np.arange(samples) / 1000)
    return np.concatenate([np.cos(angles), np.sin(angles)])


def _fitting(waves: Floats) -> Floats:
    """The matrix that takes traces to the amplitudes of these waves, by tapered least squares."""
    taper = np.sqrt(np.hanning(waves.shape[1]))
    return taper[:, None] * np.linalg.pinv(waves * taper)


def _find_tones(line: Radargram, rows: Floats) -> list[float]:
    """Narrow peaks of the spectrum that, unlike ringing, are as strong at the end as in the middle."""
    samples, interval, centre = rows.shape[1], line.sample_interval_ns, centre_frequency_mhz(line)
    padded = fft.next_fast_len(_SPECTRUM_PADDING * samples, real=True)
    frequencies = 1000 * fft.rfftfreq(padded, interval)
    wanted = (frequencies < 3 * centre) & (frequencies > 1000 * _FEWEST_CYCLES / (samples * interval))
    tones: list[float] = []
    while len(tones) < _MOST_TONES:
        power = (np.abs(fft.rfft(rows * np.hanning(samples), padded)) ** 2).mean(axis=0)
        around = np.repeat(ndimage.median_filter(power[::_SPECTRUM_PADDING], 15), _SPECTRUM_PADDING)
        prominent = wanted & (power > _TONE_RATIO * around[: len(power)]) & (power > 0.01 * power.max())
        if not prominent.any():
            break
        tone = float(frequencies[np.argmax(power * prominent)])
        waves = _waves([tone], samples, interval)
        halves = slice(samples // 2), slice(samples // 2, None)
        first, second = (np.sum((rows[:, half] @ _fitting(waves[:, half])) ** 2) for half in halves)
        if not first / 2 < second < 2 * first:
            break
        tones.append(tone)
        rows = rows - rows @ _fitting(waves) @ waves
    return tones
