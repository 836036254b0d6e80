"""Filters that need no state, only the shape of the motion: SVD, S-transform and Samson-Olson."""

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.bands import band_pass, band_per_sample, ramp
from gpr.signal.checks import Complexes, Components, Range, as_record, by_blocks, divide, positive
from gpr.signal.polarization.attributes import running_mean, running_products
from gpr.signal.polarization.estimation import analysis_windows
from gpr.signal.polarization.states import Ellipse
from gpr.signal.polarization.time_frequency import remove_from_voices, smooth_cells, window_samples

# Any few cells look polarised, so the degree of polarization needs a wide average.
_SPECTRAL_SMOOTHING = (3.0, 1.0)


def svd_filter(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    threshold: float = 0.02,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Components:
    """Remove ground roll wherever the motion in its band is strong and fills a plane.

    For the singular values s₁ ≥ s₂ ≥ s₃ of a sliding window, scaled to amplitudes, the first two eigenimages are
    subtracted where e = (s₁ - s₃)(s₂ - s₃) is large (Meneses and Rincón, §3.3.4). With two components s₃ = 0 and the
    whole band goes there, along with any reflections in it.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        threshold: The least e that counts as ground roll, as a share of the station's mean power.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to work on, in cycles per unit of time. By default it is what
            `ground_roll_band` finds.
        window: The length of the window, in the unit of time. By default it is three periods of the band's top.

    Returns:
        The filtered components, vertical first, in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import svd_filter
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> before, truth = shot.record[..., 40], shot.reflections[..., 40]
        >>> after = svd_filter(*before, sample_interval=0.002)
        >>> print(f"{20 * np.log10(np.std(before - truth) / np.std(after - truth)):.0f} dB less noise")
        25 dB less noise
    """
    record = as_record([vertical, horizontal, transverse])
    positive(threshold, "threshold")
    limits = band_per_sample(record, band, sample_interval)
    length = window_samples(window, sample_interval, record.shape[1], 3 / limits[1])

    def work(block: Floats, _: slice) -> Floats:
        low = band_pass(block, limits)
        squares, vectors = np.linalg.eigh(running_products(low, length))
        singular = np.sqrt(np.maximum(squares, 0))
        least = singular[..., 0] if len(block) == 3 else 0
        planar = (singular[..., -1] - least) * (singular[..., -2] - least)
        found = planar > threshold * block.var(axis=1).sum(axis=0)
        images = np.einsum("sxik,sxjk,jsx->isx", vectors[..., -2:], vectors[..., -2:], low)
        return block - running_mean(found.astype(float), max(1, length // 2)) * images

    return by_blocks(record, work, vertical)


def s_transform_filter(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    roundness: float | None = None,
    sample_interval: float = 1.0,
    band: Range | None = None,
) -> Components:
    """Remove the times and frequencies at which the motion is that of a Rayleigh wave.

    A cell of the S-transform goes if its ellipse is round, upright to within π/10, and in line with the horizontal
    component to within π/6 (Meneses and Rincón, §3.3.5). The rejection fades out at twice those angles. A reflection
    that shares a cell with the ground roll goes with it.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        roundness: The short over the long axis above which an ellipse is round, tapered from 0.8 of that. By default it
            is the published 0.5, lowered as far as 0.1 on stations whose ground roll is thinner.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to work on, in cycles per unit of time. By default it is what
            `ground_roll_band` finds.

    Returns:
        The filtered components, vertical first, in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import s_transform_filter
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> before, truth = shot.record[..., 40], shot.reflections[..., 40]
        >>> after = s_transform_filter(*before, sample_interval=0.002)
        >>> print(f"{20 * np.log10(np.std(before - truth) / np.std(after - truth)):.0f} dB less noise")
        25 dB less noise
    """
    record = as_record([vertical, horizontal, transverse])
    if roundness is not None and not 0 < roundness < 1:
        raise InputError(f"roundness is short axis over long axis, between 0 and 1, not {roundness}.")
    limits, windows = analysis_windows(record, sample_interval, band, None)

    def work(block: Floats, _: slice) -> Floats:
        least = roundness or _least_roundness(windows.split(block) * windows.within(limits))
        return remove_from_voices(block, limits, lambda cells: _rayleigh_share(Ellipse.of(*cells), least))

    return by_blocks(record, work, vertical)


def _rayleigh_share(ellipse: Ellipse, roundness: Floats | float) -> Floats:
    upright = ramp(np.pi / 2 - ellipse.inclination, np.pi / 5, np.pi / 10)
    in_line = ramp(np.abs(ellipse.strike), np.pi / 3, np.pi / 6)
    return upright * in_line * ramp(ellipse.roundness / roundness, 0.8, 1)


def _least_roundness(cells: Complexes) -> Floats:
    """For each station, 0.7 of the roundness that nine tenths of its power exceed."""
    ellipse = Ellipse.of(*cells.reshape(len(cells), -1, cells.shape[-1]))
    weights = divide(ellipse.major, ellipse.major.max(axis=0)) ** 2 + 1e-30
    thin = np.quantile(ellipse.roundness, 0.1, axis=0, weights=weights, method="inverted_cdf")
    return np.clip(0.7 * thin, 0.1, 0.5)


def samson_olson(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    transverse: ArrayLike | None = None,
    *,
    power: float = 3.0,
    linear: bool = True,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Components:
    """Weight each window and frequency by its degree of polarization, with no state to give.

    The weight is P^power, with P = (n tr(S²) - (tr S)²)/((n - 1)(tr S)²) for the smoothed spectral matrix S of n
    components (Meneses and Rincón, §3.3.6). It only scales cells, so it cannot part waves that share one.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        power: The exponent of the weight. A higher one rejects more.
        linear: Whether to use only the real part of S, which rejects elliptical motion. Otherwise any pure state
            passes, ground roll included, and random noise goes.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is what
            `ground_roll_band` finds if `linear`, and otherwise all of them.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        The filtered components, vertical first, in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import samson_olson
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> before, truth = shot.record[..., 40], shot.reflections[..., 40]
        >>> after = samson_olson(*before, sample_interval=0.002)
        >>> print(f"{20 * np.log10(np.std(before - truth) / np.std(after - truth)):.0f} dB less noise")
        23 dB less noise
    """
    record = as_record([vertical, horizontal, transverse])
    positive(power, "power")
    limits, windows = analysis_windows(
        record, sample_interval, (0, np.inf) if band is None and not linear else band, window
    )

    def work(block: Floats, _: slice) -> Floats:
        cells = windows.split(block)
        loss = (1 - _degree_of_polarization(cells, linear) ** power) * windows.within(limits)
        return block - windows.join(loss * cells)

    return by_blocks(record, work, vertical)


def _degree_of_polarization(cells: Complexes, linear: bool) -> Floats:
    count = len(cells)
    trace = smooth_cells(np.sum(np.abs(cells) ** 2, axis=0), _SPECTRAL_SMOOTHING)
    purity = np.zeros_like(trace)
    for i, j in zip(*np.triu_indices(count), strict=True):
        product = cells[i] * cells[j].conj()
        element = divide(smooth_cells(product.real if linear else product, _SPECTRAL_SMOOTHING), trace)
        purity += (1 if i == j else 2) * np.abs(element) ** 2
    return np.clip((count * purity - 1) / (count - 1), 0, 1)
