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
    """The leading eigenvalue for each wave, up to the second that is noise, and for at least `waves` of them.

    Each is that of what the stronger waves leave, flattened along its strongest slowness. Its limit is 1.5 times
    the most that the same traces give when each is shifted at random, and at least 1 % of the first wave's.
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
    """Of the matrix smoothed over sub-arrays, through their products. A lone plane wave gives its own energy."""
    flat = (spectra * array.flattening(array.strongest_slowness(spectra))).reshape(-1, array.sensors)
    products, shifts = flat.conj().T @ flat, array.sensors // 2 + 1
    smoothed = np.mean([products[i : i + shifts, i : i + shifts] for i in range(array.sensors - shifts + 1)], axis=0)
    return float(np.linalg.eigvalsh(smoothed)[-1] * array.sensors / shifts)
