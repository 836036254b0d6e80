"""Laws of the surface mass balance, in metres of water equivalent (m w.e.)."""

import numpy as np

from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from gpr.arrays import Floats

SECONDS_PER_DAY = 86_400.0
DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Days scatter more about a mean year than about their own month's mean, since the months vary too.
MEAN_YEAR_SPREAD_K = 3.0


def ice_equivalent(water_m: Floats, ice_density: float) -> Floats:
    """ice = water × 1000 kg/m³ / ice density."""
    return water_m * (WATER_DENSITY_KG_PER_M3 / ice_density)


def linear_balance(
    height_above_line_m: Floats, gradient: float, accumulation_gradient: float, limit: float = np.inf
) -> Floats:
    """b = min(gradient × (z - ELA), limit), with a gradient of its own above the equilibrium line.

    >>> linear_balance(np.array([-100.0, 100.0, 900.0]), 0.008, 0.004, limit=2.0).tolist()
    [-0.8, 0.4, 2.0]
    """
    slope = np.where(height_above_line_m < 0, gradient, accumulation_gradient)
    return np.minimum(slope * height_above_line_m, limit)


def profile_balance(elevation_m: Floats, measured_at_m: Floats, measured: Floats) -> Floats:
    """Linear between measurements and constant above the highest.

    Below the lowest it falls with the whole profile's gradient, so that an advancing tongue meets more melt.
    """
    gradient = max(float(np.polyfit(measured_at_m - measured_at_m[0], measured, 1)[0]), 0.0)
    below_m = np.minimum(elevation_m - measured_at_m[0], 0)
    return np.interp(elevation_m, measured_at_m, measured) + gradient * below_m


def positive_degrees(mean_c: Floats, spread_k: float) -> Floats:
    """The mean of max(T, 0) for normal T: s/√(2π) exp(-T²/2s²) + T/2 erfc(-T/(√2 s)).

    After Calov and Greve (2005).
    """
    if spread_k == 0:
        return np.maximum(mean_c, 0)
    from scipy.special import ndtr

    score = mean_c / spread_k
    return spread_k * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) + mean_c * ndtr(score)


def degree_days(months_c: Floats, spread_k: float) -> Floats:
    """A year's positive degree days, from (..., 12) monthly means about which the days scatter by `spread_k`."""
    return positive_degrees(months_c, spread_k) @ DAYS_IN_MONTH


def seasons_k(amplitude_k: float) -> Floats:
    """The twelve months of a sinusoidal year, whose mean by their lengths is zero."""
    wave = -np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)
    return amplitude_k * (wave - np.average(wave, weights=DAYS_IN_MONTH))


def snow_fraction(mean_c: Floats, threshold_c: float) -> Floats:
    """All snow 1 K below the threshold, all rain 1 K above it, and linear between."""
    return np.clip((threshold_c + 1 - mean_c) / 2, 0, 1)


def degree_day_balance(
    snowfall: Floats, degree_days: Floats, snow_factor: float, ice_factor: float, refreezing: float = 0.0
) -> Floats:
    """A year's balance. Its degree days melt its snow first, and ice with what is left (Reeh 1991).

    The factors are in m w.e. per K and day. Melt refreezes up to the fraction `refreezing` of the snowfall.
    """
    on_snow = np.minimum(degree_days, snowfall / snow_factor)
    melt = snow_factor * on_snow + ice_factor * (degree_days - on_snow)
    return snowfall - np.maximum(melt - refreezing * snowfall, 0)
