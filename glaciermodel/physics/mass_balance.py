"""Laws of the surface mass balance, in metres of water equivalent (m w.e.)."""

import numpy as np

from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from gpr.arrays import Floats

SECONDS_PER_DAY = 86_400.0
DAYS_IN_MONTH = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Days scatter more about a mean year than about their own month's mean, since the months vary too.
MEAN_YEAR_SPREAD_K = 3.0


def ice_equivalent(water_m: Floats, ice_density: float) -> Floats:
    """Convert a depth of water into the thickness of ice that has the same mass.

    Args:
        water_m: The balance in m w.e., or in m w.e./a.
        ice_density: The density of the ice in kg/m³.

    Returns:
        water × 1000 kg/m³ / density, in m of ice, or in m/a.
    """
    return water_m * (WATER_DENSITY_KG_PER_M3 / ice_density)


def linear_balance(
    height_above_line_m: Floats, gradient: float, accumulation_gradient: float, limit: float = np.inf
) -> Floats:
    """Find the balance from the height above the equilibrium line: b = min(gradient × (z - ELA), limit).

    Args:
        height_above_line_m: z - ELA, in m.
        gradient: The gradient below the line, in m w.e./a for each m.
        accumulation_gradient: The gradient above the line, in the same unit.
        limit: The greatest balance in m w.e./a.

    Returns:
        The balance in m w.e./a.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.mass_balance import linear_balance
        >>> linear_balance(np.array([-100.0, 100.0, 900.0]), 0.008, 0.004, limit=2.0).tolist()
        [-0.8, 0.4, 2.0]
    """
    slope = np.where(height_above_line_m < 0, gradient, accumulation_gradient)
    return np.minimum(slope * height_above_line_m, limit)


def profile_balance(elevation_m: Floats, measured_at_m: Floats, measured: Floats) -> Floats:
    """Find the balance at any elevation from a measured profile.

    It is linear between the measurements, and constant above the highest. Below the lowest it falls with the whole
    profile's gradient, so that an advancing tongue meets more melt.

    Args:
        elevation_m: Where the balance is wanted, in m.
        measured_at_m: The elevations of the measurements in m, in rising order.
        measured: The balance at each of them, in m w.e./a.

    Returns:
        The balance in m w.e./a.
    """
    gradient = max(float(np.polyfit(measured_at_m - measured_at_m[0], measured, 1)[0]), 0.0)
    below_m = np.minimum(elevation_m - measured_at_m[0], 0)
    return np.interp(elevation_m, measured_at_m, measured) + gradient * below_m


def positive_degrees(mean_c: Floats, spread_k: float) -> Floats:
    """Find the mean warmth above 0 °C of days whose temperatures scatter normally about a mean.

    It is σ/√(2π) exp(-T²/2σ²) + T/2 erfc(-T/(√2 σ)) (Calov and Greve 2005).

    Args:
        mean_c: T, the mean temperature in °C.
        spread_k: σ, the standard deviation of the days in K.

    Returns:
        The mean of max(temperature, 0), in K.

    Examples:
        A month whose mean is below freezing still melts some snow:

        >>> import numpy as np
        >>> from glaciermodel.physics.mass_balance import positive_degrees
        >>> positive_degrees(np.array([-3.0, 0.0, 10.0]), 3.0).round(2).tolist()
        [0.25, 1.2, 10.0]
    """
    if spread_k == 0:
        return np.maximum(mean_c, 0)
    from scipy.special import ndtr

    score = mean_c / spread_k
    return spread_k * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) + mean_c * ndtr(score)


def degree_days(months_c: Floats, spread_k: float) -> Floats:
    """Sum a year's positive degree days from its monthly means, by `positive_degrees`.

    Args:
        months_c: The mean temperatures in °C from January to December, as (..., 12).
        spread_k: The standard deviation of the days about their month's mean, in K.

    Returns:
        The sum in K days.
    """
    return positive_degrees(months_c, spread_k) @ DAYS_IN_MONTH


def seasons_k(amplitude_k: float) -> Floats:
    """Make the months of a sinusoidal year that is coldest at the start of January.

    Args:
        amplitude_k: The rise from the annual mean to midsummer, in K.

    Returns:
        Twelve departures from the annual mean in K. Weighted by the months' lengths, their mean is zero.
    """
    wave = -np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)
    return amplitude_k * (wave - np.average(wave, weights=DAYS_IN_MONTH))


def snow_fraction(mean_c: Floats, threshold_c: float) -> Floats:
    """Find the share of the precipitation that falls as snow.

    Args:
        mean_c: The air's temperature in °C.
        threshold_c: The temperature in °C at which half is snow.

    Returns:
        The share, which falls linearly from 1 at 1 K below the threshold to 0 at 1 K above it.
    """
    return np.clip((threshold_c + 1 - mean_c) / 2, 0, 1)


def degree_day_balance(
    snowfall: Floats, degree_days: Floats, snow_factor: float, ice_factor: float, refreezing: float = 0.0
) -> Floats:
    """Find a year's balance from its snowfall and its warmth (Reeh 1991).

    The degree days melt the year's snow first, and ice with what is left. The factors lump together radiation, wind and
    shade, so fit them to the glacier. They do not hold under debris.

    Args:
        snowfall: The year's snowfall in m w.e.
        degree_days: The year's positive degree days, in K days.
        snow_factor: The melt of snow in m w.e. per K and day.
        ice_factor: The melt of ice in the same unit.
        refreezing: The most melt that refreezes, as a fraction of the snowfall.

    Returns:
        The balance in m w.e./a.

    Examples:
        Half of these degree days melt the snow, and the rest melt 2 m w.e. of ice:

        >>> import numpy as np
        >>> from glaciermodel.physics.mass_balance import degree_day_balance
        >>> float(degree_day_balance(np.array(1.0), np.array(500.0), snow_factor=0.004, ice_factor=0.008))
        -2.0
    """
    on_snow = np.minimum(degree_days, snowfall / snow_factor)
    melt = snow_factor * on_snow + ice_factor * (degree_days - on_snow)
    return snowfall - np.maximum(melt - refreezing * snowfall, 0)
