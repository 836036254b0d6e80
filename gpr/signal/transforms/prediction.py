"""Wiener's prediction-error filter, and its use against multiples in the tau-p domain."""

from dataclasses import replace

import numpy as np
from scipy import fft, linalg

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.checks import positive
from gpr.signal.transforms.plane_waves import PlaneWaves

_BLOCK_VALUES = 500_000


def autocorrelations(rows: Floats, lags: int) -> Floats:
    """Σ s(t) s(t + lag) of each row, for the first `lags` lags, in double precision."""
    padded, size = fft.next_fast_len(rows.shape[1] + lags, real=True), max(_BLOCK_VALUES // rows.shape[1], 1)
    result = np.empty((len(rows), lags))
    for start in range(0, len(rows), size):
        spectra = fft.rfft(rows[start : start + size].astype(float), padded)
        result[start : start + size] = fft.irfft(np.abs(spectra) ** 2, padded)[:, :lags]
    return result


def prediction_error_filter(correlation: Floats, lag: int, prewhitening: float) -> Floats:
    """The operator, as long as the autocorrelation, that leaves what cannot be predicted `lag` samples ahead."""
    operator = np.zeros(len(correlation))
    operator[0] = 1
    if correlation[0] > 0:
        column = correlation[:-lag].copy()
        column[0] *= 1 + prewhitening
        operator[lag:] = -linalg.solve_toeplitz(column, correlation[lag:])
    return operator


def deconvolve_tau_p(waves: PlaneWaves, lag: float, length: float, *, prewhitening: float = 0.01) -> PlaneWaves:
    """Remove multiples from a tau-p panel, by predictive deconvolution of each slowness by itself.

    The multiples of a level layer are periodic at each slowness p, though not at each offset (Hankel thesis, §4.3). For
    a thickness h and a velocity v the period is 2 h √(1/v² - p²), so `lag` to `lag + length` must span all the periods
    that matter. The multiples of a dipping layer are not periodic, and stay.

    Args:
        waves: The panel that `tau_p` gives.
        lag: How far ahead to predict, in the unit of the intercepts. It must exceed the pulse's length.
        length: The operator's length, in the same unit.
        prewhitening: The share of white noise that steadies the operator.

    Returns:
        The panel without what could be predicted. `inverse_tau_p` turns it into a gather.

    Examples:
        An echo at sample 20 repeats every 30 samples, each time reversed and at half the amplitude:

        >>> import numpy as np
        >>> from gpr.signal import deconvolve_tau_p, inverse_tau_p, tau_p
        >>> trace = sum((-0.5) ** n * np.exp(-(((np.arange(200) - 20 - 30 * n) / 2) ** 2)) for n in range(6))
        >>> waves = tau_p(np.tile(trace[:, None], 12), 1.0, np.arange(12), np.linspace(-1, 1, 21))
        >>> after = inverse_tau_p(deconvolve_tau_p(waves, lag=24, length=12))
        >>> print(abs(trace[[20, 50]]).round(1), abs(after[[20, 50], 6]).round(1))
        [1.  0.5] [1.  0.1]
    """
    interval, samples = float(waves.intercepts[1] - waves.intercepts[0]), len(waves.values)
    gap, taps = (max(round(positive(*each) / interval), 1) for each in ((lag, "lag"), (length, "length")))
    if gap + taps > waves.samples:
        raise InputError(f"lag and length together exceed the record, {waves.samples * interval:g}. Check their unit.")
    correlations = autocorrelations(waves.values.T, gap + taps)
    operators = [prediction_error_filter(each, gap, positive(prewhitening, "prewhitening")) for each in correlations]
    padded = fft.next_fast_len(samples + gap + taps, real=True)
    values = fft.irfft(fft.rfft(waves.values.T, padded) * fft.rfft(operators, padded), padded)[:, :samples]
    return replace(waves, values=values.T)
