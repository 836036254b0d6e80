"""The Hankel transform of integer order, by projection and one FFT."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import make_interp_spline

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.signal.bands import ramp
from gpr.signal.checks import MIN_SAMPLES, positive, whole

MAX_SAMPLES = 70_000
_TABLE_STEPS = 128


def hankel(values: ArrayLike, spacing: float, order: int = 0) -> tuple[Floats, Any]:
    """Find the two-dimensional spectrum of a field that is symmetric about an axis, from one radial profile.

    G(ρ) = 2π ∫ g(r) Jₘ(2π ρ r) r dr, computed by projection and one FFT (Hankel thesis, §2 and §3). The transform is
    its own inverse: `hankel(G, rho[1], order)` gives r and g back. A profile that has not died away at its end is
    tapered, with a warning.

    Args:
        values: The real or complex profile g at r = 0, spacing, 2 spacing and so on.
        spacing: The distance between the values, in any unit.
        order: m, the whole order of the Bessel function.

    Returns:
        The wavenumbers ρ in cycles per unit of distance, up to 1/(2 spacing), and G at each, in the unit of g times
        distance squared. There are as many as there are values.

    Examples:
        This Gaussian is its own transform:

        >>> import numpy as np
        >>> from gpr.signal import hankel
        >>> r = np.arange(201) * 0.05
        >>> rho, transform = hankel(np.exp(-np.pi * r**2), 0.05)
        >>> bool(np.allclose(transform, np.exp(-np.pi * rho**2), atol=1e-5))
        True
    """
    profile = as_profile(values)
    if is_cut_short(profile):
        warn(
            "The profile has not died away at its last sample, so its outer quarter was tapered. The first "
            "30 or so samples of the transform are unreliable; a longer profile moves them nearer to zero."
        )
        profile = tapered(profile, 0.25)
    return project_and_transform(profile, positive(spacing, "spacing"), whole(order, "order", least=-1000, most=1000))


def as_profile(values: ArrayLike) -> Any:
    profile = np.asarray(values)
    if profile.ndim != 1 or profile.dtype.kind not in "biufc" or not MIN_SAMPLES <= len(profile) <= MAX_SAMPLES:
        raise InputError(
            f"A radial profile is one row of {MIN_SAMPLES} to {MAX_SAMPLES:,} numbers, but this has shape "
            f"{profile.shape} and type {profile.dtype}."
        )
    if not np.isfinite(profile).all():
        raise InputError(
            f"Sample {np.argmin(np.isfinite(profile)) + 1} of the profile is NaN or infinite. Fill "
            "gaps first; at a pole, give the mean over its cell."
        )
    return profile.astype(np.result_type(profile, float))


def is_cut_short(profile: Any) -> bool:
    """Whether what lies beyond the end would still add over about 1 % to the transform."""
    weighted = np.abs(profile) * np.arange(len(profile))
    return bool(weighted[-2:].max() * len(profile) > 0.01 * weighted.sum()) and _end_share(profile) > 1e-5


def _end_share(profile: Any) -> float:
    return float(np.abs(profile[-2:]).max() / np.abs(profile).max())


def tapered(profile: Any, share: float) -> Any:
    return profile * ramp(np.linspace(0, 1, len(profile)), 1, 1 - share)


def project_and_transform(profile: Any, spacing: float, order: int, *, smooth: bool = False) -> tuple[Floats, Any]:
    """By the projection-slice theorem, G = i^m FFT(p), where p(x) = 2 ∫ g(r) T_m(x/r) dy over y > 0.

    A `smooth` profile has no kink on the axis, and is interpolated better by mirroring it there.
    """
    if np.iscomplexobj(profile):
        rho, real = project_and_transform(profile.real, spacing, order, smooth=smooth)
        return rho, real + 1j * project_and_transform(profile.imag, spacing, order, smooth=smooth)[1]
    samples = len(profile)
    # A finer grid keeps a kink at the origin, or a high order, from aliasing.
    refinement = int(np.clip(2048 // samples, 1, 4))
    half = _projection(profile, abs(order), refinement, smooth)
    projection = np.concatenate([half, (-1) ** abs(order) * half[-2:0:-1]])
    transform = (1j ** (abs(order) % 4) * fft.rfft(projection)[:samples]).real * (spacing / refinement) ** 2
    sign = -1 if order < 0 and order % 2 else 1
    return np.arange(samples) / (2 * (samples - 1) * spacing), sign * transform


def _projection(profile: Floats, order: int, refinement: int, smooth: bool) -> Floats:
    last = len(profile) - 1
    significant = np.flatnonzero(np.abs(profile) > 1e-15 * np.abs(profile).max())
    reach = min(last, int(significant.max(initial=0)) + 8)
    # Looking up a fine table of the spline is several times quicker than evaluating it at every point.
    radii = np.arange(reach * _TABLE_STEPS + 1) / _TABLE_STEPS
    nodes = np.arange(-last if smooth else 0, last + 1)
    table = make_interp_spline(nodes, profile[np.abs(nodes)], k=7 if smooth else 5)(radii)
    slopes = np.diff(table, append=table[-1])
    grid = np.arange(reach * refinement + 1) / refinement
    projection = np.zeros(last * refinement + 1)
    for i, x in enumerate(grid):
        radius = np.sqrt(x**2 + grid[: int(np.sqrt(reach**2 - x**2) * refinement) + 1] ** 2)
        position = radius * _TABLE_STEPS
        index = position.astype(np.intp)
        line = table[index] + slopes[index] * (position - index)
        if order:
            line *= _chebyshev(order, x / np.maximum(radius, 1e-9)) * (radius > 0)
        projection[i] = 2 * line.sum() - line[0]
    return projection


def _chebyshev(order: int, cosine: Floats) -> Floats:
    if order > 2:
        return np.cos(order * np.arccos(np.minimum(cosine, 1)))
    return cosine if order == 1 else 2 * cosine**2 - 1
