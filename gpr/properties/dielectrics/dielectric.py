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
    """Find the relative permittivity of a material from the velocity of radio waves in it.

    ε = (c/v)², which has twice the relative error of v (Lapazaran's thesis, §2.1). It holds where the loss is low, as
    in snow and ice, but not in sea water or wet clay.

    Args:
        velocity_m_per_us: The velocity of radio waves in m/µs, as a number, an array or an `Estimate`.
        light_speed_m_per_us: The speed of light in m/µs. Older tables use 300.

    Returns:
        The relative permittivity, which has no unit.

    Examples:
        >>> from gpr.properties import Estimate, permittivity_from_velocity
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
    """Find the velocity of radio waves in a material of low loss.

    v = c/√ε (Lapazaran's thesis, §2.1).

    Args:
        permittivity: The relative permittivity: about 3.19 for ice and 86 for water.
        light_speed_m_per_us: The speed of light in m/µs. Older tables use 300.

    Returns:
        The velocity in m/µs.

    Examples:
        >>> from gpr.properties import Estimate, velocity_from_permittivity
        >>> print(velocity_from_permittivity(Estimate(3.19, 0.04)))
        167.85 ± 1.1
    """
    return propagate(lambda value: light_speed_m_per_us / np.sqrt(value), positive(permittivity, "permittivity"))


def ice_permittivity(temperature_c: Measured) -> Estimate:
    """Find the relative permittivity of pure, dry ice at a temperature.

    ε = 3.1884 + 0.00091 T (Lapazaran's thesis). Air and water change it far more than temperature does: see
    `dry_velocity` and `wet_velocity`.

    Args:
        temperature_c: The temperature in °C, no higher than 0.

    Returns:
        The relative permittivity, which has no unit.

    Examples:
        >>> from gpr.properties import Estimate, ice_permittivity
        >>> print(ice_permittivity(Estimate(-20.0, 5.0)))
        3.1702 ± 0.0046
    """
    temperature = as_estimate(temperature_c)
    if np.any((temperature.value > 0) | (temperature.value < -273.15)):
        raise InputError("The temperature of ice must be in °C, and no higher than 0.")
    return propagate(lambda celsius: 3.1884 + 0.00091 * celsius, temperature)


def reflection_coefficient(upper_permittivity: Measured, lower_permittivity: Measured) -> Estimate:
    """Find the share of a wave's amplitude that a smooth boundary reflects at normal incidence.

    R = (√ε₁ - √ε₂)/(√ε₁ + √ε₂) (Lapazaran's thesis, §2.1). It does not hold for a layer that is thinner than a
    wavelength, or for a good conductor.

    Args:
        upper_permittivity: ε₁, the relative permittivity of the material that the wave comes through.
        lower_permittivity: ε₂, the relative permittivity beyond the boundary.

    Returns:
        The ratio of amplitudes, from -1 to 1. A negative one reverses the pulse's polarity.

    Examples:
        Water under ice reflects nearly twice the amplitude that rock does:

        >>> from gpr.properties import reflection_coefficient
        >>> [round(float(reflection_coefficient(3.19, bed).value), 2) for bed in (15, 86)]
        [-0.37, -0.68]
    """
    return propagate(
        lambda upper, lower: (np.sqrt(upper) - np.sqrt(lower)) / (np.sqrt(upper) + np.sqrt(lower)),
        positive(upper_permittivity, "permittivity"),
        positive(lower_permittivity, "permittivity"),
    )


def attenuation_db_per_m(conductivity_s_per_m: Measured, permittivity: Measured = ICE_PERMITTIVITY) -> Estimate:
    """Find the loss by conduction in a material of low loss, such as ice.

    α = 1636 σ/√ε (Lapazaran's thesis, eq. 2.57). Spreading and scattering are not included.

    Args:
        conductivity_s_per_m: σ, the electrical conductivity in S/m.
        permittivity: ε, the relative permittivity. By default it is that of ice.

    Returns:
        The loss in dB for each metre of path. An echo travels twice the depth.

    Examples:
        >>> from gpr.properties import Estimate, attenuation_db_per_m
        >>> print(attenuation_db_per_m(Estimate(2e-5, 5e-6)))
        0.01832 ± 0.0046
    """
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
    """Find the complex permittivity of a polar material, by default water at 0 °C, at a frequency.

    The Cole-Cole law is ε = ε∞ + (εs - ε∞)/(1 + (i f/fr)^(1 - spread)), and a spread of 0 gives Debye's law
    (Lapazaran's thesis, eqs. 2.58 and 2.60). Loss by conduction is not included.

    Args:
        frequency_mhz: f, the frequency in MHz, as a number or an array.
        static: εs, the relative permittivity far below the relaxation frequency.
        high_frequency: ε∞, the relative permittivity far above it.
        relaxation_mhz: fr, the relaxation frequency in MHz.
        spread: How widely the relaxation times are spread, from 0 to below 1.

    Returns:
        The relative permittivity ε' - i ε'', in which ε'' is the loss.

    Examples:
        Water hardly relaxes at the frequencies of glacier radar:

        >>> from gpr.properties import relaxed_permittivity
        >>> print(f"{relaxed_permittivity(100.0):.2f} {relaxed_permittivity(8840.0):.2f}")
        87.73-0.94j 46.32-41.42j
    """
    if not 0 <= spread < 1:
        raise InputError(f"The Cole-Cole spread must be at least 0 and below 1, not {spread:g}.")
    if np.any(np.less(frequency_mhz, 0)):
        raise InputError("A frequency cannot be negative.")
    ratio = 1j * np.asarray(frequency_mhz) / positive(relaxation_mhz, "relaxation frequency").value
    return high_frequency + (static - high_frequency) / (1 + ratio ** (1 - spread))
