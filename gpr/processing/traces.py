"""Array work that the steps share. Inside a step each trace is a row, in single precision."""

from collections.abc import Callable, Iterator, Sequence

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.radargram import Radargram

# Work that needs scratch arrays goes through this many samples at a time, so that it stays in the cache.
_BLOCK_SAMPLES = 500_000
_FEWEST_IN_WINDOW = 8


def rows_of(line: Radargram) -> Floats:
    """The data as (traces, samples). It may share memory with the line: never write to it."""
    rows = line.data.T
    if rows.flags.c_contiguous:
        return np.asarray(rows, dtype=np.float32)
    # Turning a long line in one go would miss the cache at every sample.
    return by_blocks(np.ascontiguousarray, rows)


def blocks(rows: NDArray[np.generic]) -> Iterator[slice]:
    size = max(_BLOCK_SAMPLES // rows.shape[1], 1)
    return (slice(start, start + size) for start in range(0, len(rows), size))


def by_blocks(function: Callable[[Floats], Floats], rows: Floats, samples: int | None = None) -> Floats:
    result = np.empty((len(rows), samples or rows.shape[1]), np.float32)
    for block in blocks(rows):
        result[block] = function(rows[block])
    return result


def some_rows(line: Radargram, count: int = 400) -> Floats:
    """Live traces from all along the line, enough to measure what they have in common."""
    rows = np.ascontiguousarray(line.data[:, :: max(line.traces // count, 1)].T, dtype=np.float32)
    live = np.ptp(rows, axis=1) > 0
    return rows[live] if live.any() else rows


def samples_between(line: Radargram, window_ns: Sequence[float] | None, name: str) -> slice:
    """The samples from one time to another, or all. `name` is what the user calls the window."""
    if window_ns is None:
        return slice(0, line.samples)
    inside = np.flatnonzero((line.time_ns >= window_ns[0]) & (line.time_ns <= window_ns[1]))
    if len(inside) < _FEWEST_IN_WINDOW:
        raise InputError(
            f"{line.name}: {name}, {window_ns[0]:g} to {window_ns[1]:g} ns, holds under {_FEWEST_IN_WINDOW} samples. "
            f"Give a start and a later end within the record, {line.time_ns[0]:.4g} to {line.time_ns[-1]:.5g} ns."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)


def filtered(rows: Floats, interval_ns: float, response: Callable[[Floats], np.ndarray]) -> Floats:
    """Multiply each trace's spectrum by a function of frequency in MHz."""
    samples = rows.shape[1]
    padded = fft.next_fast_len(samples + samples // 4 + 32, real=True)
    factor = response(1000 * fft.rfftfreq(padded, interval_ns)).astype(np.complex64)
    return by_blocks(lambda block: fft.irfft(fft.rfft(block, padded) * factor, padded)[:, :samples], rows)


def butterworth(frequency: Floats, low: float, high: float, order: int = 4) -> Floats:
    """The amplitude response of a Butterworth band-pass. A `low` of 0 makes it a low-pass."""
    rising = 1 / (1 + (low / np.maximum(frequency, 1e-6 * high)) ** (2 * order))
    return np.sqrt(rising / (1 + (frequency / high) ** (2 * order)))


def quadrature(rows: Floats) -> Floats:
    return filtered(rows, 1.0, lambda frequency: -1j * (frequency > 0))


def row_envelopes(rows: Floats) -> Floats:
    return by_blocks(lambda block: np.sqrt(block**2 + quadrature(block) ** 2), rows)


def envelope(line: Radargram) -> Floats:
    """Give the strength of the echoes without their oscillation: |s + i H(s)|, where H is the Hilbert transform.

    Args:
        line: A line whose traces s are level about zero, as after `dewow`.

    Returns:
        The envelope, as (samples, traces), in the unit of the amplitudes.

    Examples:
        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import envelope
        >>> wave = 3 * np.cos(2 * np.pi * np.arange(400.0) / 20)
        >>> round(float(envelope(gpr.Radargram(data=wave[:, None], sample_interval_ns=1.0))[205, 0]), 1)
        3.0
    """
    return row_envelopes(rows_of(line)).T


def phase(line: Radargram) -> Floats:
    """Give the instantaneous phase arg(s + i H(s)), where H is the Hilbert transform. It shows faint layers.

    Args:
        line: A line whose traces s are level about zero, as after `dewow`.

    Returns:
        The phase in radians from -π to π, as (samples, traces).

    Examples:
        A quarter of a period after a crest, the phase is π / 2.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import phase
        >>> wave = np.cos(2 * np.pi * np.arange(400.0) / 20)
        >>> round(float(phase(gpr.Radargram(data=wave[:, None], sample_interval_ns=1.0))[205, 0]), 2)
        1.57
    """
    return by_blocks(lambda block: np.arctan2(quadrature(block), block), rows_of(line)).T


def running_mean(values: Floats, window: float, axis: int = -1) -> Floats:
    """A centred mean over an odd window. At the ends it averages only what is there."""
    size = min(2 * int(window / 2) + 1, 2 * values.shape[axis] + 1)
    share = ndimage.uniform_filter1d(np.ones(values.shape[axis], values.dtype), size, mode="constant")
    mean = ndimage.uniform_filter1d(values, size, axis=axis, mode="constant")
    mean /= share.reshape([-1 if i == axis % values.ndim else 1 for i in range(values.ndim)])
    return mean


def smooth(values: Floats, sigma: float) -> Floats:
    """Gaussian smoothing that keeps a straight trend straight, right up to the ends."""
    if sigma < 0.3 or len(values) < 3:
        return values
    sigma = min(sigma, len(values) / 4)
    reach = int(4 * sigma) + 1
    fitted = min(max(int(3 * sigma), 2), len(values))
    before, after = (
        np.polyval(np.polyfit(np.arange(fitted), end[:fitted], 1), np.arange(-reach, 0))
        for end in (values, values[::-1])
    )
    return ndimage.gaussian_filter1d(np.concatenate([before, values, after[::-1]]), sigma)[reach:-reach]


def runs(flags: NDArray[np.bool_]) -> list[slice]:
    """The stretches of consecutive true values.

    >>> runs(np.array([True, True, False, True]))
    [slice(0, 2, None), slice(3, 4, None)]
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [slice(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def sample_at(rows: Floats, positions: Floats, shifts: Floats | None = None) -> Floats:
    """Cubic interpolation of each row at `positions` + its shift, in samples. Outside the row it is 0.

    `positions` is one row for all traces, or a row for each.
    """
    return _cubic(
        np.ascontiguousarray(rows, np.float32),
        np.ascontiguousarray(np.atleast_2d(positions), np.float64),
        np.zeros(len(rows)) if shifts is None else np.ascontiguousarray(shifts, np.float64),
    )


@numba.njit(cache=True, fastmath=True)
def _cubic(rows: Floats, positions: Floats, shifts: Floats) -> Floats:
    last = rows.shape[1] - 1
    result = np.zeros((rows.shape[0], positions.shape[1]), np.float32)
    for i in range(rows.shape[0]):
        row, places = rows[i], positions[min(i, len(positions) - 1)]
        for j in range(places.size):
            place = places[j] + shifts[i]
            if -1e-6 <= place <= last + 1e-6:
                k = int(place)
                part = place - k
                before, left, right, after = (
                    row[max(k - 1, 0)],
                    row[k],
                    row[min(k + 1, last)],
                    row[min(k + 2, last)],
                )
                cubic = 3 * (left - right) + after - before
                square = 2 * before - 5 * left + 4 * right - after
                result[i, j] = left + 0.5 * part * (right - before + part * (square + part * cubic))
    return result
