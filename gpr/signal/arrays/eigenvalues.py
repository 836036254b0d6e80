"""How many plane waves an array holds, from the eigenvalues of its wideband spectral matrix."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gpr.arrays import Floats
from gpr.signal.arrays.direction import PlaneArray, checked_array, strongest_waves
from gpr.signal.checks import Complexes, whole

_MOST_WAVES = 12
_SHUFFLES = 6
_OVER_NOISE = 1.5
# What a wave's own fit leaves behind is coherent too, at up to about this share of it.
_LEAST_SHARE_OF_FIRST = 0.01


class Eigenvalues(NamedTuple):
    """Shares of the record's energy, strongest wave first. Wave number `count` is the last over its limit."""

    values: Floats
    limits: Floats
    count: int  # type: ignore[assignment]


def wave_eigenvalues(
    vertical: ArrayLike, horizontal: ArrayLike, transverse: ArrayLike | None = None, *, waves: int = 1
) -> Eigenvalues:
    """Count the plane waves on an array, from the eigenvalues of its wideband spectral matrix.

    Each value is the leading eigenvalue of what the stronger waves leave, flattened along its strongest slowness (after
    the wideband paper, §2 and §5.1). Its limit is 1.5 times the most that the same traces give when each is shifted at
    random, and at least 1 % of the first wave's value. The list ends at the second that is noise.

    Args:
        vertical: The vertical component, as (samples, sensors), on four or more evenly spaced sensors.
        horizontal: The horizontal component along the line, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        waves: The fewest eigenvalues to compute.

    Returns:
        The `values` and their `limits` as shares of the record's energy, strongest first, and the `count` of waves.

    Examples:
        >>> from gpr.signal import wave_eigenvalues
        >>> from gpr.signal.synthetic import Arrival, array_record
        >>> arrivals = [Arrival(1.5, 0.0, -1.3, 28, 0.1), Arrival(1.5, 1.5, -2.8, 44, 0.1)]
        >>> record, _ = array_record(arrivals, snr_db=10, seed=0, sensors=12)
        >>> wave_eigenvalues(*record).count
        2
    """
    record = checked_array([vertical, horizontal, transverse])
    array, random = PlaneArray(*record.shape[1:]), np.random.default_rng(0)
    fewest, energy = whole(waves, "waves", most=array.sensors - 1), np.sum(np.abs(fft.rfft(record, axis=1)) ** 2)
    values, limits, count = list[float](), list[float](), 0
    # Weaker waves raise the limit of a stronger one, so a wave counts too if one after it passes.
    while len(values) < max(fewest, min(count + 2, _MOST_WAVES, array.sensors - 1)):
        stronger = [wave.components for wave in strongest_waves(record, len(values))]
        rest = fft.rfft(record - np.sum(stronger, axis=0), axis=1)
        shifts = random.integers(array.samples, size=(_SHUFFLES, 1, array.sensors))
        turns = np.exp(2j * np.pi * fft.rfftfreq(array.samples)[:, None] * shifts)
        values.append(_leading(array, rest) / energy)
        noise = max(_leading(array, rest * turn) for turn in turns) / energy
        limits.append(max(_OVER_NOISE * noise, _LEAST_SHARE_OF_FIRST * values[0]))
        count = len(values) if values[-1] > limits[-1] else count
    return Eigenvalues(np.array(values), np.array(limits), count)


def _leading(array: PlaneArray, spectra: Complexes) -> float:
    """The leading eigenvalue of the matrix smoothed over sub-arrays. For a lone plane wave it is the wave's energy."""
    flat = (spectra * array.flattening(array.strongest_slowness(spectra))).reshape(-1, array.sensors)
    products, shifts = flat.conj().T @ flat, array.sensors // 2 + 1
    smoothed = np.mean([products[i : i + shifts, i : i + shifts] for i in range(array.sensors - shifts + 1)], axis=0)
    return float(np.linalg.eigvalsh(smoothed)[-1] * array.sensors / shifts)
