"""Continuation and source depth for gravity and magnetic anomalies that are symmetric about an axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.signal.bands import ramp
from gpr.signal.checks import one_of, positive
from gpr.signal.transforms.hankel_transform import as_profile, project_and_transform, tapered

# Each spectrum is rho^power exp(-2 pi depth rho).
_SPECTRAL_POWER = {"sphere": 0, "rod": -1, "dipole": 1, "finite-rod": -1, "two-pole": 0}
# These bodies have a base too, which subtracts a term of the same form.
_WITH_BASE = ("finite-rod", "two-pole")
_GRAVITATION_M3_PER_KG_S2 = 6.6743e-11
_MAX_GAIN = 1000.0


class Depth(NamedTuple):
    """`error` is half the difference between the depths from the two halves of the fitted range."""

    depth: float
    error: float


class Source(NamedTuple):
    """A body's top, its base if it has one, and what the log spectrum's intercept gives. `error` is the top's.

    `strength` multiplies the anomaly's shape: D/R³ for a sphere or one pole, 1/R for a rod, and (3 D² - R²)/R⁵ for
    a dipole, at a distance R from a depth D. `mass` is in kg, for gravity in m/s² and lengths in m. It is per metre
    for an endless rod, and None for a magnetic body.
    """

    depth: float
    error: float
    base: float | None
    strength: float
    mass: float | None


def continue_field(values: ArrayLike, spacing: float, height: float) -> Floats:
    """Find a gravity or magnetic anomaly at another height, if it is symmetric about a vertical axis.

    Its Hankel transform is multiplied by exp(-2π height ρ) (Hankel thesis, §4.2). Going down amplifies noise, so
    wavenumbers ρ that would grow over 1000-fold are left out. Never continue down to the source or past it.

    Args:
        values: The anomaly from the axis outwards, in any unit, with the regional level removed.
        spacing: The distance between the values, in any unit.
        height: How far up to go, in the same unit. A negative height goes down.

    Returns:
        The anomaly at the new level, at the same distances and in the same unit.

    Examples:
        Twice as far above a sphere, its pull is a quarter:

        >>> import numpy as np
        >>> from gpr.signal import continue_field
        >>> radius_m = 10.0 * np.arange(200)
        >>> gravity = 6.6743e-11 * 1e9 * 50 / np.hypot(radius_m, 50) ** 3
        >>> print(f"{continue_field(gravity, 10.0, 50.0)[0] / gravity[0]:.2f}")
        0.25
    """
    profile = as_profile(values)
    positive(spacing, "spacing")
    if not np.isfinite(height):
        raise InputError(f"height must be a finite number, not {height}.")
    if abs(profile[-1]) > 0.01 * np.abs(profile).max():
        warn("The anomaly has not died away at the end of the profile. Remove any regional level first.")
    # A fading copy of the last value keeps the end from ringing, and the padding refines the spectrum.
    tail = profile[-1] * ramp(np.arange(len(profile)), len(profile) / 2, 0)
    rho, spectrum = project_and_transform(np.concatenate([profile, tail]), spacing, 0, smooth=True)
    exponent = -2 * np.pi * height * rho
    limit = np.log(_MAX_GAIN)
    continued = spectrum * np.exp(np.minimum(exponent, limit)) * ramp(exponent, limit, 0.75 * limit)
    near_limit = np.abs(continued[exponent > 0.7 * limit])
    if near_limit.max(initial=0) > 0.05 * np.abs(continued).max():
        warn(
            f"Continuing down by {-height:g} amplifies noise or comes too near the source, "
            "so the result is only a smoothed guess. Take a smaller step."
        )
    return project_and_transform(continued, rho[1], 0, smooth=True)[1][: len(profile)]


def source_depth(values: ArrayLike, spacing: float, body: str = "sphere") -> Depth:
    """Find the depth of the body that causes a gravity or magnetic anomaly.

    It is the slope of the log spectrum, as in `fit_source`, which gives the body's mass and base too.

    Args:
        values: The anomaly, from above the body outwards to 20 depths or more, or 50 for an endless rod.
        spacing: The distance between the values, in any unit. It should be half a depth or less.
        body: For gravity, "sphere" or the vertical "rod" or "finite-rod". For the vertical magnetic field, the point
            "dipole", or "two-pole" for a long one.

    Returns:
        The `depth` of a sphere's or dipole's centre, or of another body's top, in the unit of the spacing. Its `error`
        is half the difference between the depths from the two halves of the fitted spectrum, which measures the misfit
        and is no standard deviation.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import source_depth
        >>> radius_m = 10.0 * np.arange(200)
        >>> gravity = 6.6743e-11 * 1e9 * 50 / np.hypot(radius_m, 50) ** 3
        >>> print(f"{source_depth(gravity, 10.0).depth:.0f} m")
        50 m
    """
    return Depth(*fit_source(values, spacing, body)[:2])


def fit_source(values: ArrayLike, spacing: float, body: str = "sphere") -> Source:
    """Find the depth and the mass of a simple body from its gravity or magnetic anomaly.

    The Hankel transform of the anomaly goes as ρⁿ exp(-2π depth ρ), with n = 0 for a sphere or a pole, -1 for a rod and
    1 for a dipole. A base takes off a like term. So the log spectrum's slope gives the depth, and its intercept the
    strength (Hankel thesis, §4.2). The anomaly must be symmetric about a vertical axis.

    Args:
        values: The anomaly, from above the body outwards to 20 depths or more, or 50 for an endless rod.
        spacing: The distance between the values, in any unit. It should be half a depth or less.
        body: For gravity, "sphere" or the vertical "rod" or "finite-rod". For the vertical magnetic field, the point
            "dipole", or "two-pole" for a long one.

    Returns:
        `depth` and `error` as from `source_depth`, the depth of the `base` if the body has one, and its `strength`. For
        gravity in m/s² and a spacing in m, `mass` is in kg, or in kg/m for an endless rod.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import fit_source
        >>> radius_m = 10.0 * np.arange(200)
        >>> gravity = 6.6743e-11 * 1e9 * 50 / np.hypot(radius_m, 50) ** 3
        >>> sphere = fit_source(gravity, 10.0)
        >>> print(f"{sphere.mass:.1e} kg at {sphere.depth:.0f} m")
        1.0e+09 kg at 50 m
    """
    power = _SPECTRAL_POWER[one_of(body, _SPECTRAL_POWER, "body")]
    profile = tapered(as_profile(values), 0.7)
    rho, spectrum = project_and_transform(profile, positive(spacing, "spacing"), 0, smooth=True)
    # The taper shapes the first samples, and aliasing the last.
    usable = slice(12 if body == "rod" else 4, len(rho) * 3 // 4)
    level = spectrum[usable] * rho[usable] ** -float(power)
    signal = spectrum[usable] * np.sign(spectrum[usable][:1])
    noise = np.median(np.abs(spectrum[len(rho) // 2 :]))
    faint = np.abs(level) < 0.01 * np.abs(level[:1])
    count = int(np.argmax(np.append(faint | (signal <= min(5 * noise, 0.1 * signal.max(initial=0))), True)))
    if count < 6:
        raise InputError(
            "The spectrum has no straight part to fit: the profile is too short, too coarse or too noisy "
            "for this depth. It should reach 20 depths from the centre, at a spacing of half a depth or less."
        )

    rho, sign = rho[usable][:count], float(np.sign(level[0]))
    decay = np.array([2 * np.pi * rho, np.log(np.abs(level[:count])), signal[:count] ** 0.5])
    whole, first, second = (
        _fit_decay(decay[:, part], body in _WITH_BASE)
        for part in (slice(count), slice(count // 2), slice(count // 2, count))
    )
    depth, length, intercept = whole
    if body in _WITH_BASE:
        # Only the low wavenumbers hold the base, so the second half is fitted with the length of the whole.
        decay[1] -= np.log1p(-np.exp(-decay[0] * length))
        second = _fit_decay(decay[:, count // 2 :], with_base=False)
    strength = sign * float(np.exp(intercept)) / (2 * np.pi) ** (power + 1)
    mass = strength / _GRAVITATION_M3_PER_KG_S2 * (length if body == "finite-rod" else 1)
    result = Source(
        depth=depth,
        error=abs(first[0] - second[0]) / 2,
        base=depth + length if body in _WITH_BASE else None,
        strength=strength,
        mass=None if body in ("dipole", "two-pole") else mass,
    )
    if result.error > 0.1 * result.depth:
        warn(f"The log spectrum is not straight, so the anomaly does not look like a {body}'s.")
    elif body in _WITH_BASE and not (depth / 10 < length < 1 / (np.pi * rho[0])):
        warn("The base is too near the top, or too deep for this profile, so it and the strength are uncertain.")
    return result


def _fit_decay(decay: Floats, with_base: bool) -> tuple[float, float, float]:
    """The depth, length and intercept of logs = intercept - k depth + log(1 - exp(-k length))."""
    wavenumbers, logs, weights = decay

    def line(length: float) -> tuple[float, float, float]:
        straight = logs - np.log1p(-np.exp(-wavenumbers * length))
        slope, intercept = np.polyfit(wavenumbers, straight, 1, w=weights)
        return -slope, intercept, np.sum((weights * (straight - slope * wavenumbers - intercept)) ** 2)

    length = np.inf
    if with_base:
        trials = np.geomspace(0.05 / wavenumbers[-1], 10 / wavenumbers[0], 40)
        best = int(np.clip(np.argmin([line(trial)[2] for trial in trials]), 1, len(trials) - 2))
        length = minimize_scalar(lambda trial: line(trial)[2], bounds=trials[[best - 1, best + 1]], method="bounded").x
    depth, intercept, _ = line(length)
    return float(depth), float(length), float(intercept)
