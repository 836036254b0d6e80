"""Heat in ice, and what its surface adds. Enthalpy is in J/kg, and is zero for dry ice at 0 °C."""

import re
from dataclasses import dataclass

import numpy as np

from glaciermodel.physics.constants import (
    GRAVITY_M_PER_S2,
    ICE_DENSITY_KG_PER_M3,
    SECONDS_PER_YEAR,
    WATER_DENSITY_KG_PER_M3,
    ZERO_CELSIUS_K,
)
from gpr.arrays import Floats
from gpr.errors import InputError, warn

_CONDUCTIVITY_DECAY_PER_K = 0.0057
_CAPACITY_SLOPE_J_PER_KG_K2 = 7.253
# This much snowfall halves the winter's cooling. At 350 kg/m³, 0.3 W/m/K and half of its final depth, it has the
# thermal resistance of the 4.5 m of ice that the winter's cold reaches.
_HALVING_SNOWFALL_M_WE = 0.45
_SCALES = (
    r"(?P<tenths>01|tenths(?:of)?)?(?:in)?(?:deg|degrees?|o)?(?P<scale>c|celsius|centigrade|k|kelvins?|f|fahrenheit)"
)
_NO_TEMPERATURE = (
    r"(mm|cm|m|kgm2)(we)?(per)?(a|yr|d|day|month|s)?1?|percent|h?pa|wm2|.*anom.*|.*days?|[kc](km|m|a|yr)1?"
)


@dataclass(frozen=True, kw_only=True)
class Ice:
    """The thermal properties of ice, and the relation between its enthalpy and its temperature.

    Unless they are given as constants, the conductivity is 9.828 exp(-0.0057 T) W/m/K and the heat capacity is 146.3 +
    7.253 T J/kg/K, with T in kelvin. The enthalpy follows Aschwanden et al. (2012). Firn conducts less well, and is not
    described.

    Attributes:
        density_kg_per_m3: The density in kg/m³.
        gravity_m_per_s2: The acceleration of gravity in m/s².
        latent_heat_j_per_kg: The latent heat of melting in J/kg.
        melting_point_slope_k_per_pa: How fast the melting point falls with pressure, in K/Pa.
        constant_conductivity: A conductivity in W/m/K to use at all temperatures.
        constant_heat_capacity: A heat capacity in J/kg/K to use at all temperatures.

    Examples:
        >>> from glaciermodel.physics.heat import Ice
        >>> ice = Ice()
        >>> print(f"{ice.conductivity(0.0):.2f} W/m/K, {ice.heat_capacity(0.0):.0f} J/kg/K")
        2.07 W/m/K, 2127 J/kg/K
        >>> print(f"{ice.melting_point_c(300.0):.2f} °C under 300 m of ice")
        -0.21 °C under 300 m of ice
    """

    density_kg_per_m3: float = ICE_DENSITY_KG_PER_M3
    gravity_m_per_s2: float = GRAVITY_M_PER_S2
    latent_heat_j_per_kg: float = 333_500.0
    melting_point_slope_k_per_pa: float = 7.9e-8
    constant_conductivity: float | None = None
    constant_heat_capacity: float | None = None

    def conductivity(self, temperature_c: Floats | float) -> Floats:
        """Find the thermal conductivity in W/m/K at a temperature in °C."""
        if self.constant_conductivity is not None:
            return np.full(np.shape(temperature_c), self.constant_conductivity)
        return 9.828 * np.exp(-_CONDUCTIVITY_DECAY_PER_K * (np.asarray(temperature_c) + ZERO_CELSIUS_K))

    def conduction_potential(self, temperature_c: Floats) -> Floats:
        """Integrate the conductivity from 0 °C to a temperature in °C, in W/m. The heat flux is minus its gradient."""
        if self.constant_conductivity is not None:
            return self.constant_conductivity * temperature_c
        return (self.conductivity(0.0) - self.conductivity(temperature_c)) / _CONDUCTIVITY_DECAY_PER_K

    def heat_capacity(self, temperature_c: Floats | float) -> Floats:
        """Find the specific heat capacity in J/kg/K at a temperature in °C."""
        if self.constant_heat_capacity is not None:
            return np.full(np.shape(temperature_c), self.constant_heat_capacity)
        return 146.3 + _CAPACITY_SLOPE_J_PER_KG_K2 * (np.asarray(temperature_c) + ZERO_CELSIUS_K)

    def diffusivity_m2_per_a(self, temperature_c: Floats | float) -> Floats:
        """Find the thermal diffusivity k/(ρ c) in m²/a at a temperature in °C."""
        per_second = self.conductivity(temperature_c) / self.heat_capacity(temperature_c)
        return per_second * SECONDS_PER_YEAR / self.density_kg_per_m3

    def enthalpy(self, temperature_c: Floats) -> Floats:
        """Find the enthalpy of dry ice in J/kg: the integral of the heat capacity from 0 °C to a temperature in °C."""
        return temperature_c * self.heat_capacity(temperature_c / 2)

    def temperature_c(self, dry_enthalpy: Floats) -> Floats:
        """Find the temperature in °C of dry ice from its enthalpy in J/kg. This is the inverse of `enthalpy`."""
        at_zero = self.heat_capacity(0.0)
        if self.constant_heat_capacity is not None:
            return dry_enthalpy / at_zero
        return 2 * dry_enthalpy / (at_zero + np.sqrt(at_zero**2 + 2 * _CAPACITY_SLOPE_J_PER_KG_K2 * dry_enthalpy))

    @property
    def coefficients(self) -> tuple[float, float, float, float]:
        """For compiled loops: the heat capacity at 0 °C and its slope, the conductivity at 0 °C and its decay."""
        slope = _CAPACITY_SLOPE_J_PER_KG_K2 if self.constant_heat_capacity is None else 0.0
        decay = _CONDUCTIVITY_DECAY_PER_K if self.constant_conductivity is None else 0.0
        return float(self.heat_capacity(0.0)), slope, float(self.conductivity(0.0)), decay

    @property
    def melting_gradient_k_per_m(self) -> float:
        """How fast the melting point falls with depth, in K/m."""
        return self.melting_point_slope_k_per_pa * self.density_kg_per_m3 * self.gravity_m_per_s2

    def melting_point_c(self, depth_m: Floats) -> Floats:
        """Find the pressure melting point in °C at a depth in m below the surface."""
        return -self.melting_gradient_k_per_m * depth_m

    def melting_enthalpy(self, depth_m: Floats) -> Floats:
        """Find the enthalpy in J/kg of dry ice at its melting point, at a depth in m.

        Ice with less is cold. Ice with more is temperate, and holds the excess as water.
        """
        return self.enthalpy(self.melting_point_c(depth_m))

    @property
    def melt_heat_w_per_m2(self) -> float:
        """The heat flux in W/m² that melts 1 m w.e./a."""
        return self.latent_heat_j_per_kg * WATER_DENSITY_KG_PER_M3 / SECONDS_PER_YEAR


def celsius(values: Floats, unit: str, source: str) -> Floats:
    """Convert the temperatures of a user's file to °C.

    Values that are all over 150 are taken as kelvin, unless the unit is Fahrenheit.

    Args:
        values: The numbers as they were read.
        unit: The file's unit in lower case without punctuation, or "" if it names none.
        source: What to call the file in messages.

    Returns:
        The temperatures in °C.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.heat import celsius
        >>> celsius(np.array([50.0]), "degreef", "table.csv")
        array([10.])
    """
    if re.fullmatch(_NO_TEMPERATURE, unit):
        raise InputError(f"{source} has the unit {unit!r}, which is no temperature's. Give °C, K or °F.")
    stated = re.fullmatch(_SCALES, unit)
    scale = stated["scale"][0] if stated else None
    values = values / 10 if stated and stated["tenths"] else values
    if scale == "f":
        return (values - 32) / 1.8
    if (values > 150).any() and not (values < 150).any():
        if scale == "c":
            warn(f"{source} is said to be in °C, but is over 150. It is read as K.")
        return values - ZERO_CELSIUS_K
    if scale == "k" and (values < 150).any():
        raise InputError(f"{source} is said to be in K, but goes down to {np.nanmin(values):g}. Correct the unit.")
    return values


def water_mass_fraction(volume_fraction: Floats, ice_density: float) -> Floats:
    """Convert the radar's water content, which is by volume, into the model's, which is by mass.

    The result is ρw W/(ρw W + ρi (1 - W)), for the densities ρw of water and ρi of ice.

    Args:
        volume_fraction: W, water as a fraction of the volume.
        ice_density: ρi, in kg/m³.

    Returns:
        Water as a fraction of the mass.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.heat import water_mass_fraction
        >>> print(f"{water_mass_fraction(np.array(0.01), 910.0):.4f}")
        0.0110
    """
    water = volume_fraction * WATER_DENSITY_KG_PER_M3
    return water / (water + (1 - volume_fraction) * ice_density)


def under_snow_c(air_c: Floats, frost_c: Floats, snowfall_m_we: Floats, melt_m_we: Floats) -> Floats:
    """Estimate the mean temperature of ice that snow insulates in winter, and that melting holds at 0 °C in summer.

    The snow and the ice are two thermal resistances in series, so T = frost/(1 + S/0.45 m w.e.), where S is the
    seasonal snow. T is never below the air's mean. Snow that outlasts the summer becomes part of the glacier, and does
    not insulate it: where nothing melts, the ice has the air's temperature. This is the project's own estimate, so
    prefer a borehole's temperature where there is one.

    Args:
        air_c: The air's annual mean in °C.
        frost_c: The same mean, with every temperature above 0 °C counted as 0 °C.
        snowfall_m_we: A year's snowfall in m w.e.
        melt_m_we: The snow that a year's warmth could melt, in m w.e.

    Returns:
        The annual mean at the surface of the ice, in °C.
    """
    seasonal_m_we = np.minimum(snowfall_m_we, melt_m_we)
    return np.maximum(frost_c / (1 + seasonal_m_we / _HALVING_SNOWFALL_M_WE), np.minimum(air_c, 0))


def firn_warming_k(refrozen_m_we_per_a: Floats, percolation_depth_m: float, ice: Ice) -> Floats:
    """Find how much warmer than the surface the ice is below firn in which water refreezes.

    The latent heat q is released evenly over the depth l (Lapazaran's thesis, eq. 6.15), and is conducted back to the
    surface. That warms the ice below by q l/(2 k), where k is the conductivity of ice at 0 °C.

    Args:
        refrozen_m_we_per_a: The water that refreezes, in m w.e./a.
        percolation_depth_m: l, the depth that the water reaches, in m.
        ice: The thermal properties.

    Returns:
        The warming in K. The caller must limit the result to the melting point.

    Examples:
        Reeh (1991) gives 26.6 K for each m w.e./a in Greenland:

        >>> import numpy as np
        >>> from glaciermodel.physics.heat import Ice, firn_warming_k
        >>> print(f"{firn_warming_k(np.array(1.0), 10.0, Ice()):.1f}")
        25.5
    """
    return ice.melt_heat_w_per_m2 * refrozen_m_we_per_a * percolation_depth_m / (2 * ice.conductivity(0.0))
