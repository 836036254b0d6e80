"""Glen's flow law, strain rate = A stress^n, and its rate factor A in Pa⁻³ a⁻¹."""

import numpy as np

from glaciermodel.physics.constants import GAS_CONSTANT_J_PER_MOL_K, SECONDS_PER_YEAR, ZERO_CELSIUS_K
from gpr.arrays import Floats


def arrhenius(temperature_c: Floats) -> Floats:
    """Find the rate factor of Glen's law, for n = 3, from the temperature.

    A = 3.5e-25 Pa⁻³ s⁻¹ × exp(-Q/R (1/T - 1/263.15 K)) for T in kelvin, with Q = 60 kJ/mol below -10 °C and 115 kJ/mol
    above (Cuffey and Paterson 2010). It is for clean, dry ice: see `water_softening`.

    Args:
        temperature_c: T, the temperature in °C relative to the pressure melting point.

    Returns:
        The rate factor in Pa⁻³ a⁻¹.

    Examples:
        Ice at the melting point deforms nearly seven times as fast as at -10 °C:

        >>> import numpy as np
        >>> from glaciermodel.physics.rheology import arrhenius
        >>> print("{:.2e} {:.2e}".format(*arrhenius(np.array([-10.0, 0.0]))))
        1.10e-17 7.57e-17
    """
    activation_j_per_mol = np.where(temperature_c < -10, 60e3, 115e3)
    inverse_k = 1 / (temperature_c + ZERO_CELSIUS_K) - 1 / (ZERO_CELSIUS_K - 10)
    return 3.5e-25 * SECONDS_PER_YEAR * np.exp(-activation_j_per_mol / GAS_CONSTANT_J_PER_MOL_K * inverse_k)


def dahl_jensen(temperature_c: Floats) -> Floats:
    """Find the rate factor of Glen's law, for n = 3, by Dahl-Jensen's fit.

    A = (0.2071 exp(0.5978 T) + 0.09833 exp(0.14747 T)) × 1e-15 (Lapazaran's thesis, eq. 8.1). Use it to reproduce that
    thesis. At the melting point it gives four times the rate factor of `arrhenius`.

    Args:
        temperature_c: T, the temperature in °C relative to the pressure melting point.

    Returns:
        The rate factor in Pa⁻³ a⁻¹.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.rheology import dahl_jensen
        >>> print(f"{dahl_jensen(np.array(-6.0)):.3e}")
        4.632e-17
    """
    return (0.2071 * np.exp(0.5978 * temperature_c) + 0.09833 * np.exp(0.14747 * temperature_c)) * 1e-15


def water_softening(water_content: Floats, limit: float = 0.01) -> Floats:
    """Find the factor by which water raises the rate factor of temperate ice.

    Duval's factor is 1 + 181.25 W (Lapazaran's thesis, eq. 7.11). It was measured only up to W = 0.008.

    Args:
        water_content: W, water as a fraction of the mass. `heat.water_mass_fraction` converts the radar's.
        limit: The fraction above which more water softens the ice no further.

    Returns:
        The factor, which is 1 for dry ice.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.rheology import water_softening
        >>> water_softening(np.array([0.0, 0.01, 0.03])).round(2).tolist()
        [1.0, 2.81, 2.81]
    """
    return 1 + 181.25 * np.clip(water_content, 0, limit)


def effective_stress(strain_rate: Floats, rate_factor: Floats, exponent: float) -> Floats:
    """Find the stress that deforms ice at a given rate, by Glen's law: τ = (ε̇/A)^(1/n).

    Args:
        strain_rate: ε̇, the effective strain rate √(½ ε̇ᵢⱼ ε̇ᵢⱼ), in a⁻¹.
        rate_factor: A, in Pa⁻ⁿ a⁻¹.
        exponent: n, Glen's exponent, usually 3.

    Returns:
        The effective stress τ in Pa.
    """
    return (strain_rate / rate_factor) ** (1 / exponent)


def strain_heating(stress_pa: Floats, rate_factor: Floats, exponent: float) -> Floats:
    """Find the heat that deformation releases: 2 A τ^(n+1) (Lapazaran's thesis, eq. 7.8).

    Args:
        stress_pa: τ, the effective stress in Pa.
        rate_factor: A, in Pa⁻ⁿ a⁻¹.
        exponent: n, Glen's exponent, usually 3.

    Returns:
        The heating in W/m³.
    """
    return 2 * rate_factor * stress_pa ** (exponent + 1) / SECONDS_PER_YEAR


RATE_FACTOR_LAWS = {"arrhenius": arrhenius, "dahl-jensen": dahl_jensen}
