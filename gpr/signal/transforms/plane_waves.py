"""The tau-p (plane-wave) decomposition of a gather, for a line or a point source, and its inverse."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError, warn
from gpr.signal.checks import MAX_VALUES, as_gather, finite_list, live, one_of, positive

SOURCES = ("line", "point")
_DAMPING = 1e-4
_MAX_TRACES = 2000


@prints_briefly
@dataclass(frozen=True)
class PlaneWaves:
    """A tau-p panel: `values` is (intercepts, slownesses). The other fields describe its gather."""

    values: Floats
    intercepts: Floats
    slownesses: Floats
    offsets: Floats
    samples: int
    source: str


def tau_p(
    data: ArrayLike,
    sample_interval: float,
    offsets: ArrayLike,
    slownesses: ArrayLike,
    *,
    source: str = "line",
) -> PlaneWaves:
    """Decompose a gather into plane waves t = τ + p x, so that each straight event becomes a point.

    The panel is found by damped least squares at each frequency f. For a line source it tends to the slant stack ∫ d(τ
    + p x, x) dx, and for a point source to the Hankel transform 2π ∫ d(f, r) J₀(2π f p r) r dr (Hankel thesis, §4.3).
    Dead traces are left out. To remove a range of slownesses, `tau_p_filter` is simpler.

    Args:
        data: One component of a gather, as (samples, traces).
        sample_interval: The time between samples, in any unit, such as s or ns.
        offsets: The distance of each trace from the source, in any unit. They may be uneven.
        slownesses: The slownesses p in rising order, in time per distance. It warns if they miss part of the gather.
        source: "line" or "point". Around a point, offsets and slownesses cannot be negative.

    Returns:
        The panel: its `values` as (intercepts, slownesses), the `intercepts` τ in the unit of time, and the
        `slownesses`.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import tau_p
        >>> time_s, offsets_m = 0.004 * np.arange(128)[:, None], 10.0 * np.arange(16)
        >>> gather = np.exp(-(((time_s - 0.1 - 0.001 * offsets_m) / 0.02) ** 2))
        >>> waves = tau_p(gather, 0.004, offsets_m, np.linspace(-0.002, 0.002, 41))
        >>> row, column = np.unravel_index(waves.values.argmax(), waves.values.shape)
        >>> print(f"{waves.intercepts[row]:.2f} s, {1 / waves.slownesses[column]:.0f} m/s")
        0.10 s, 1000 m/s
    """
    gather = as_gather(data)
    positive(sample_interval, "sample_interval")
    positions = finite_list(offsets, "offsets", gather.shape[1])
    scan = finite_list(slownesses, "slownesses")
    _check_axes(positions, scan, one_of(source, SOURCES, "source"))
    lead = int(np.ceil(np.abs(scan).max() * np.abs(positions).max() / sample_interval))
    if (len(gather) + 2 * lead) * len(scan) > MAX_VALUES:
        raise InputError(
            f"The panel would hold over {MAX_VALUES:,} values. Check the unit of the slownesses, "
            "and measure offsets from the source."
        )
    length = fft.next_fast_len(len(gather) + 2 * lead, real=True)
    alive = live(gather)[0]
    spectra = fft.rfft(gather[:, alive], length, axis=0)
    damping = np.diag(_DAMPING / _apertures(positions, source)[alive])
    panel = np.zeros((len(spectra), len(scan)), complex)
    misfit = 0.0
    for i, frequency in enumerate(_frequencies(length, sample_interval)):
        kernel = basis(positions[alive], frequency * scan, source)
        gram = (kernel * _apertures(frequency * scan, source)) @ kernel.conj().T
        weights = np.linalg.solve(gram + damping, spectra[i])
        panel[i] = kernel.conj().T @ weights
        misfit += float(np.sum(np.abs(damping @ weights) ** 2))
    if misfit > 0.05**2 * np.sum(np.abs(spectra) ** 2):
        warn(
            f"These slownesses miss {np.sqrt(misfit / np.sum(np.abs(spectra) ** 2)):.0%} of the gather's "
            "amplitude. Widen their range, or space them more closely."
        )
    values = np.roll(fft.irfft(panel, length, axis=0), lead, axis=0)
    intercepts = (np.arange(length) - lead) * sample_interval
    return PlaneWaves(values, intercepts, scan, positions, len(gather), source)


def inverse_tau_p(waves: PlaneWaves, offsets: ArrayLike | None = None) -> Floats:
    """Sum the plane waves of a tau-p panel back into a gather, after muting some or to fill in missing traces.

    This undoes `tau_p` (Hankel thesis, §4.3). It interpolates well between the recorded offsets, but not beyond them.

    Args:
        waves: What `tau_p` or `deconvolve_tau_p` gives. Its `values` may have been changed.
        offsets: Where to make traces, in the unit of the original offsets. By default they are the original ones.

    Returns:
        The gather as (samples, traces), with the times and the unit of the original.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import inverse_tau_p, tau_p
        >>> time_s, offsets_m = 0.004 * np.arange(128)[:, None], 10.0 * np.arange(16)
        >>> gather = np.exp(-(((time_s - 0.1 - 0.001 * offsets_m) / 0.02) ** 2))
        >>> waves = tau_p(gather, 0.004, offsets_m, np.linspace(-0.002, 0.002, 41))
        >>> print(f"{0.004 * inverse_tau_p(waves, [44.0]).argmax():.3f} s")
        0.144 s
    """
    positions = waves.offsets if offsets is None else finite_list(offsets, "offsets")
    length = len(waves.intercepts)
    sample_interval = float(waves.intercepts[1] - waves.intercepts[0])
    lead = round(-waves.intercepts[0] / sample_interval)
    panel = fft.rfft(np.roll(as_gather(waves.values, "tau-p"), -lead, axis=0), axis=0)
    spectra = np.empty((len(panel), len(positions)), complex)
    for i, frequency in enumerate(_frequencies(length, sample_interval)):
        wavenumbers = frequency * waves.slownesses
        kernel = basis(positions, wavenumbers, waves.source)
        spectra[i] = kernel @ (_apertures(wavenumbers, waves.source) * panel[i])
    return fft.irfft(spectra, length, axis=0)[: waves.samples]


def basis(offsets: Floats, wavenumbers: Floats, source: str) -> Any:
    """Plane or cylindrical waves, as (offsets, wavenumbers)."""
    phase = 2 * np.pi * np.outer(offsets, wavenumbers)
    return np.exp(-1j * phase) if source == "line" else special.j0(phase)


def _frequencies(length: int, sample_interval: float) -> Floats:
    """Zero is moved up by half a step, since at zero frequency no plane wave carries any weight."""
    return np.maximum(np.arange(length // 2 + 1), 0.5) / (length * sample_interval)


def _apertures(positions: Floats, source: str) -> Floats:
    """The length of line, or the area of ring, that each sample stands for."""
    distinct, index = np.unique(positions, return_inverse=True)
    widths = np.gradient(distinct)[index]
    return widths if source == "line" else 2 * np.pi * np.maximum(positions, widths / 8) * widths


def _check_axes(offsets: Floats, slownesses: Floats, source: str) -> None:
    if len(np.unique(offsets)) < 2 or len(offsets) > _MAX_TRACES:
        raise InputError(f"A tau-p transform needs 2 to {_MAX_TRACES} traces at different offsets.")
    if len(slownesses) < 2 or np.any(np.diff(slownesses) <= 0):
        raise InputError("Give two or more slownesses, in rising order.")
    if source == "point" and min(offsets.min(), slownesses.min()) < 0:
        raise InputError(
            "Around a point source, offsets and slownesses are radial and cannot be negative. "
            "Transform each side of a split spread by itself."
        )
