"""Smooth pass bands, and the band in which the ground roll lies."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.checks import Range, as_record, divide, positive, rising

_EDGE = 0.25


def ramp(values: ArrayLike, start: float, end: float) -> Floats:
    """A cosine step from 0 at `start` to 1 at `end`, in either direction."""
    return np.sin(np.pi / 2 * np.clip((np.asarray(values) - start) / (end - start), 0, 1)) ** 2


def inside(values: ArrayLike, limits: Range, edge: float = _EDGE) -> Floats:
    """1 between the limits, and falling to 0 over a share `edge` of each limit outside them."""
    low, high = limits
    weight = np.ones(np.shape(values))
    if low > 0:
        weight = weight * ramp(values, low * (1 - edge), low)
    if np.isfinite(high):
        weight = weight * ramp(values, high * (1 + edge), high)
    return weight


def band_pass(record: Floats, band: Range) -> Floats:
    """The part of each trace within a band in cycles per sample, with zero phase."""
    samples = record.shape[-2]
    length = fft.next_fast_len(2 * samples, real=True)
    weight = inside(fft.rfftfreq(length), band)[:, None]
    return fft.irfft(fft.rfft(record, length, axis=-2) * weight, length, axis=-2)[..., :samples, :]


def ground_roll_band(*components: ArrayLike, sample_interval: float = 1.0) -> Range:
    """Estimate the band of the ground roll, which the filters use when they are given none.

    Ground roll is taken to be the strongest hump of the mean spectrum, so give the band yourself if it is weak. The
    band runs from zero to where that hump has fallen by 20 dB. Its top is kept between 1.5 and 2.5 times the hump's
    frequency.

    Args:
        *components: One to three components, each as one trace or (samples, traces).
        sample_interval: The time between samples, in any unit, such as s or ns.

    Returns:
        The lowest and the highest frequency, in cycles per unit of time.

    Examples:
        >>> from gpr.signal import ground_roll_band
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> print("{:.0f} to {:.0f} Hz".format(*ground_roll_band(*shot.record, sample_interval=0.002)))
        0 to 26 Hz
    """
    low, high = band_per_sample(as_record(components, fewest=1), None, sample_interval)
    return low / sample_interval, high / sample_interval


def band_per_sample(record: Floats, band: Range | None, sample_interval: float) -> Range:
    """A band as given, or else the ground roll's, in cycles per sample."""
    positive(sample_interval, "sample_interval")
    if band is not None:
        low, high = rising(band, "band")
        if low * sample_interval >= 0.5 or high * sample_interval * record.shape[-2] < 1:
            raise InputError(
                f"The band {low:g} to {high:g} lies outside the record's frequencies, "
                f"{1 / (record.shape[-2] * sample_interval):.3g} to {0.5 / sample_interval:.3g}. "
                "Check its unit and the sample interval."
            )
        return low * sample_interval, min(high * sample_interval, 0.5)
    frequencies, power = _mean_spectrum(record)
    # A drift of under three cycles in the record is no wave.
    peak = 3 + int(np.argmax(power[3:]))
    faint = frequencies[peak:][power[peak:] < 0.01 * power[peak]]
    top = np.clip(faint[0] if faint.size else 0.5, 1.5 * frequencies[peak], 2.5 * frequencies[peak])
    return 0.0, min(float(top), 0.5)


def _mean_spectrum(record: Floats) -> tuple[Floats, Floats]:
    """The frequencies and the mean power. Every trace counts alike, so that one noisy channel cannot set the band."""
    power = np.abs(fft.rfft(record - record.mean(axis=-2, keepdims=True), axis=-2)) ** 2
    shares = divide(power, power.sum(axis=-2, keepdims=True)).mean(axis=(0, 2))
    width = max(1.0, 0.05 * float(np.argmax(shares)))
    return fft.rfftfreq(record.shape[-2]), gaussian_filter1d(shares, width)
