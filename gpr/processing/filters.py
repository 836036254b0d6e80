"""Filters along time and along the line."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.processing.registry import NotNegative, Positive, record, step
from gpr.processing.timing import direct_wave_end_ns
from gpr.processing.traces import butterworth, by_blocks, filtered, rows_of, running_mean, sample_at
from gpr.processing.tuning import centre_frequency_mhz, even_spacing_m, period_ns, wavelength_m
from gpr.radargram import Radargram


@step
def dewow(
    line: Radargram,
    *,
    method: Literal["running_mean", "mean", "high_pass"] = "running_mean",
    window_ns: Positive | None = None,
) -> Radargram:
    """Take out each trace's constant offset and slow drift, the "wow" (Lapazaran's thesis, §3.2.3.3).

    - "running_mean" subtracts the mean under a triangle of half-width `window_ns`, by default a period.
    - "mean" subtracts the mean of the last `window_ns`, by default the whole trace.
    - "high_pass" is a zero-phase Butterworth filter with its corner at 1 / `window_ns`, by default four periods.

    Args:
        line: The recorded line.
        method: One of the three above.
        window_ns: The method's window, in ns.

    Returns:
        The line, with each trace level about zero.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import dewow
        >>> line = example_line()
        >>> [f"{abs(each.data[200:].mean()):.3f}" for each in (line, dewow(line))]
        ['0.004', '0.000']
    """
    rows, interval = rows_of(line), line.sample_interval_ns
    if method == "running_mean":
        window_ns = window_ns or period_ns(line)
        window = max(window_ns / interval, 3)
        level = by_blocks(lambda block: block - running_mean(running_mean(block, window), window), rows)
    elif method == "mean":
        window_ns = window_ns or line.samples * interval
        level = rows - rows[:, -max(round(window_ns / interval), 1) :].mean(axis=1, keepdims=True)
    else:
        window_ns = window_ns or 4 * period_ns(line)
        corner = 1000 / window_ns
        ramp = np.linspace(rows[:, 0], rows[:, -1], line.samples, axis=1, dtype=np.float32)
        level = filtered(rows - ramp, interval, lambda mhz: 1 - butterworth(mhz, 0, corner, 2) ** 2)
    return record(line, "dewow", level, method=method, window_ns=window_ns)


@step
def bandpass(
    line: Radargram,
    *,
    low_mhz: NotNegative | None = None,
    high_mhz: Positive | None = None,
    order: Annotated[int, Field(ge=1, le=12)] = 4,
) -> Radargram:
    """Keep the pulse's band of frequencies, with a zero-phase Butterworth filter (Lapazaran's thesis, §3.2.3.8).

    The amplitude at the frequency f is multiplied by 1 / √((1 + (low / f)^2n) (1 + (f / high)^2n)).

    Args:
        line: The line to filter.
        low_mhz: The lower corner in MHz, which is 3 dB down. By default it is half the centre frequency, and 0 makes a
            low-pass filter.
        high_mhz: The upper corner in MHz. By default it is twice the centre frequency.
        order: The order n. Beyond a corner the response falls by 6 n dB an octave.

    Returns:
        The filtered line.

    Examples:
        A 50 MHz wave passes, and one of 200 MHz does not.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import bandpass
        >>> waves = np.sin(2 * np.pi * np.outer(np.arange(1000.0), [0.05, 0.2]))
        >>> line = gpr.Radargram(data=waves, sample_interval_ns=1.0, antenna_frequency_mhz=50.0)
        >>> [f"{peak:.1f}" for peak in bandpass(line).data[400:600].max(axis=0)]
        ['1.0', '0.1']
    """
    low = centre_frequency_mhz(line) / 2 if low_mhz is None else low_mhz
    high = high_mhz or 2 * centre_frequency_mhz(line)
    nyquist = 500 / line.sample_interval_ns
    if low >= min(high, nyquist):
        raise InputError(
            f"{line.name}: bandpass from {low:g} to {high:g} MHz passes nothing. low_mhz must be below "
            f"high_mhz and below {nyquist:g} MHz, the highest frequency that the samples hold."
        )
    if (low_mhz or high_mhz) and not low / 2.5 < centre_frequency_mhz(line) < 2.5 * high:
        warn(
            f"{line.name}: bandpass from {low:g} to {high:g} MHz removes nearly everything, since the pulse is near "
            f"{centre_frequency_mhz(line):g} MHz. Choose the band from the spectrum that gpr plot --trace draws."
        )
    rows = filtered(rows_of(line), line.sample_interval_ns, lambda mhz: butterworth(mhz, low, high, order))
    return record(line, "bandpass", rows, low_mhz=low, high_mhz=high, order=order)


@step
def horizontal_filter(
    line: Radargram,
    *,
    window_traces: Annotated[int, Field(ge=3)] | None = None,
    above_ns: float | Literal["direct_wave"] | None = None,
    median: bool = False,
) -> Radargram:
    """Subtract what neighbouring traces share, such as the direct wave and ringing (Lapazaran's thesis, §3.2.3.8).

    A level bed is removed too, unless it lies below `above_ns`.

    Args:
        line: The line to filter.
        window_traces: The number of traces in the running mean. By default it is the whole line, or with
            `above_ns="direct_wave"` some 40 wavelengths.
        above_ns: The time in ns at which the filter fades out, or "direct_wave" for where that wave ends. By default
            the whole trace is filtered.
        median: Whether to subtract the median in place of the mean. It leaves no ghost of an echo that is level for a
            short way.

    Returns:
        The filtered line.

    Examples:
        Less than a tenth of the direct wave is left.

        >>> from gpr.examples import example_line
        >>> from gpr.processing import horizontal_filter
        >>> line = example_line()
        >>> bool(abs(horizontal_filter(line, above_ns=150).data).max() < 0.1 * abs(line.data).max())
        True
    """
    if above_ns == "direct_wave":
        above_ns = direct_wave_end_ns(line)
        spacing = even_spacing_m(line) or wavelength_m(line) / 4
        window_traces = window_traces or max(int(40 * wavelength_m(line) / spacing), 51)
    weight = np.ones(line.samples, np.float32)
    if above_ns is not None:
        fading = np.clip((line.time_ns - float(above_ns)) / (period_ns(line) / 2), 0, 1)
        weight = (1 - fading**2 * (3 - 2 * fading)).astype(np.float32)
    rows = rows_of(line).copy()
    live = np.flatnonzero(rows.any(axis=1))
    top = slice(np.count_nonzero(weight))
    if live.size and top.stop:
        part = rows[live, top]
        rows[live, top] = part - weight[top] * _shared(part, window_traces, median)
    return record(line, "horizontal_filter", rows, window_traces=window_traces, above_ns=above_ns, median=median)


def _shared(rows: Floats, window: int | None, median: bool) -> Floats:
    if window is None:
        return np.median(rows, axis=0) if median else rows.mean(axis=0)
    if not median:
        return running_mean(rows, window, axis=0)
    # Medians are taken every quarter window, and interpolated.
    middles = np.linspace(0, len(rows) - 1, 4 * len(rows) // window + 2)
    medians = [np.median(rows[max(i - window // 2, 0) : i + window // 2 + 1], axis=0) for i in middles.astype(int)]
    return sample_at(np.transpose(medians), np.linspace(0, len(middles) - 1, len(rows))).T
