"""Permittivity and what follows from it: velocity, reflection, attenuation and relaxation."""

from typing import Any

import numpy as np

from gpr.errors import InputError
from gpr.properties.estimate import Estimate, Measured, as_estimate, positive, propagate
from gpr.velocity import AIR_M_PER_US

ICE_PERMITTIVITY = 3.19
WATER_PERMITTIVITY = 86.0
_DB_PER_M_PER_SIEMENS = 1636.0


def permittivity_from_velocity(velocity_m_per_us: Measured, *, light_speed_m_per_us: float = AIR_M_PER_US) -> Estimate:
    """eps = (c/v)², which has twice the relative error of v.

    >>> print(permittivity_from_velocity(Estimate(168.0, 1.68)))
    3.1844 ± 0.064
    """
    velocity = positive(velocity_m_per_us, "velocity")
    if np.any(velocity.value > light_speed_m_per_us):
        raise InputError(
            f"A velocity of {np.nanmax(velocity.value):g} m/µs is faster than light. Give it in m/µs: "
            "ice has about 168."
        )
    if np.any(velocity.value < 1):
        raise InputError(f"A velocity of {np.nanmin(velocity.value):g} looks like m/ns. Give m/µs: ice has about 168.")
    return propagate(lambda speed: (light_speed_m_per_us / speed) ** 2, velocity)


def velocity_from_permittivity(permittivity: Measured, *, light_speed_m_per_us: float = AIR_M_PER_US) -> Estimate:
    """v = c/√eps, in m/µs."""
    return propagate(lambda value: light_speed_m_per_us / np.sqrt(value), positive(permittivity, "permittivity"))


def ice_permittivity(temperature_c: Measured) -> Estimate:
    """Pure ice: eps = 3.1884 + 0.00091 T."""
    temperature = as_estimate(temperature_c)
    if np.any((temperature.value > 0) | (temperature.value < -273.15)):
        raise InputError("The temperature of ice must be in °C, and no higher than 0.")
    return propagate(lambda celsius: 3.1884 + 0.00091 * celsius, temperature)


def reflection_coefficient(upper_permittivity: Measured, lower_permittivity: Measured) -> Estimate:
    """Amplitude ratio at normal incidence: (√eps1 - √eps2)/(√eps1 + √eps2).

    >>> round(float(reflection_coefficient(3.19, 86).value), 2)
    -0.68
    """
    return propagate(
        lambda upper, lower: (np.sqrt(upper) - np.sqrt(lower)) / (np.sqrt(upper) + np.sqrt(lower)),
        positive(upper_permittivity, "permittivity"),
        positive(lower_permittivity, "permittivity"),
    )


def attenuation_db_per_m(conductivity_s_per_m: Measured, permittivity: Measured = ICE_PERMITTIVITY) -> Estimate:
    """One-way loss in a medium of low loss: 1636 sigma/√eps."""
    conductivity = as_estimate(conductivity_s_per_m)
    if np.any(conductivity.value < 0):
        raise InputError("A conductivity cannot be negative. Give it in S/m.")
    return propagate(
        lambda siemens, value: _DB_PER_M_PER_SIEMENS * siemens / np.sqrt(value),
        conductivity,
        positive(permittivity, "permittivity"),
    )


def relaxed_permittivity(
    frequency_mhz: Any,
    *,
    static: float = 87.74,
    high_frequency: float = 4.9,
    relaxation_mhz: float = 8840.0,
    spread: float = 0.0,
) -> Any:
    """Cole-Cole: eps = eps_inf + (eps_s - eps_inf)/(1 + (i f/f_r)^(1 - spread)), as eps' - i eps''.

    A spread of 0 is Debye's law. The defaults are those of water at 0 °C.

    >>> print(f"{relaxed_permittivity(8840.0):.2f}")
    46.32-41.42j
    """
    if not 0 <= spread < 1:
        raise InputError(f"The Cole-Cole spread must be at least 0 and below 1, not {spread:g}.")
    if np.any(np.less(frequency_mhz, 0)):
        raise InputError("A frequency cannot be negative.")
    ratio = 1j * np.asarray(frequency_mhz) / positive(relaxation_mhz, "relaxation frequency").value
    return high_frequency + (static - high_frequency) / (1 + ratio ** (1 - spread))
