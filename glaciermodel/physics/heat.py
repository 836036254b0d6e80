"""Heat in ice, and what its surface adds. Enthalpy is in J/kg, and is zero for dry ice at 0 °C."""

import re
from dataclasses import dataclass

import numpy as np

from glaciermodel.physics.constants import SECONDS_PER_YEAR, WATER_DENSITY_KG_PER_M3, ZERO_CELSIUS_K
from gpr.arrays import Floats
from gpr.errors import InputError, warn

_CONDUCTIVITY_DECAY_PER_K = 0.0057
_CAPACITY_SLOPE_J_PER_KG_K2 = 7.253
# Snow of 350 kg/m³ and 0.3 W/m/K, at half of its final depth, then resists the winter's cold as much as the 4.5 m of
# ice that this cold reaches.
_HALVING_SNOWFALL_M_WE = 0.45
_SCALES = (
    r"(?P<tenths>01|tenths(?:of)?)?(?:in)?(?:deg|degrees?|o)?(?P<scale>c|celsius|centigrade|k|kelvins?|f|fahrenheit)"
)
_NO_TEMPERATURE = (
    r"(mm|cm|m|kgm2)(we)?(per)?(a|yr|d|day|month|s)?1?|percent|h?pa|wm2|.*anom.*|.*days?|[kc](km|m|a|yr)1?"
)


@dataclass(frozen=True, kw_only=True)
class Ice:
    """Thermal properties. Unless they are given as constants, with T in kelvin,

    conductivity = 9.828 exp(-0.0057 T) W/m/K and heat capacity = 146.3 + 7.253 T J/kg/K.

    >>> print(f"{Ice().conductivity(0.0):.2f} {Ice().heat_capacity(0.0):.0f}")
    2.07 2127
    """

    density_kg_per_m3: float = 910.0
    gravity_m_per_s2: float = 9.81
    latent_heat_j_per_kg: float = 333_500.0
    melting_point_slope_k_per_pa: float = 7.9e-8
    constant_conductivity: float | None = None
    constant_heat_capacity: float | None = None

    def conductivity(self, temperature_c: Floats | float) -> Floats:
        """In W/m/K."""
        if self.constant_conductivity is not None:
            return np.full(np.shape(temperature_c), self.constant_conductivity)
        return 9.828 * np.exp(-_CONDUCTIVITY_DECAY_PER_K * (np.asarray(temperature_c) + ZERO_CELSIUS_K))

    def conduction_potential(self, temperature_c: Floats) -> Floats:
        """The integral of the conductivity from 0 °C, in W/m. The heat flux is minus its gradient."""
        if self.constant_conductivity is not None:
            return self.constant_conductivity * temperature_c
        return (self.conductivity(0.0) - self.conductivity(temperature_c)) / _CONDUCTIVITY_DECAY_PER_K

    def heat_capacity(self, temperature_c: Floats | float) -> Floats:
        """In J/kg/K."""
        if self.constant_heat_capacity is not None:
            return np.full(np.shape(temperature_c), self.constant_heat_capacity)
        return 146.3 + _CAPACITY_SLOPE_J_PER_KG_K2 * (np.asarray(temperature_c) + ZERO_CELSIUS_K)

    def diffusivity_m2_per_a(self, temperature_c: Floats | float) -> Floats:
        """conductivity / (density × heat capacity)."""
        per_second = self.conductivity(temperature_c) / self.heat_capacity(temperature_c)
        return per_second * SECONDS_PER_YEAR / self.density_kg_per_m3

    def enthalpy(self, temperature_c: Floats) -> Floats:
        """Of dry ice: the integral of the heat capacity from 0 °C."""
        return temperature_c * self.heat_capacity(temperature_c / 2)

    def temperature_c(self, dry_enthalpy: Floats) -> Floats:
        """The inverse of `enthalpy`."""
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
        """How fast the melting point falls with depth."""
        return self.melting_point_slope_k_per_pa * self.density_kg_per_m3 * self.gravity_m_per_s2

    def melting_point_c(self, depth_m: Floats) -> Floats:
        return -self.melting_gradient_k_per_m * depth_m

    def melting_enthalpy(self, depth_m: Floats) -> Floats:
        """Ice with less is cold. Ice with more is temperate, and holds the rest as water."""
        return self.enthalpy(self.melting_point_c(depth_m))

    @property
    def melt_heat_w_per_m2(self) -> float:
        """The heat flux that melts 1 m w.e./a."""
        return self.latent_heat_j_per_kg * WATER_DENSITY_KG_PER_M3 / SECONDS_PER_YEAR


def celsius(values: Floats, unit: str, source: str) -> Floats:
    """Temperatures in °C, from a unit in lower case without punctuation. Kelvin also shows in the values.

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
    """The model's water content from the radar's. `ice_density` is in kg/m³.

    >>> print(f"{water_mass_fraction(np.array(0.01), 910.0):.4f}")
    0.0110
    """
    water = volume_fraction * WATER_DENSITY_KG_PER_M3
    return water / (water + (1 - volume_fraction) * ice_density)


def under_snow_c(air_c: Floats, frost_c: Floats, snowfall_m_we: Floats, melt_m_we: Floats) -> Floats:
    """The annual mean of ice that snow shields in winter, and that melting holds at 0 °C in summer.

    The frost reaches it through the snow, as through two resistances in series. Snow that outlasts the summer becomes
    the glacier itself, and shields nothing: where nothing melts, the ice has the air's temperature.

    Args:
        air_c: The air's annual mean.
        frost_c: The same, with every thaw counted as 0 °C.
        snowfall_m_we: In a year.
        melt_m_we: The snow that a year's warmth could melt.
    """
    seasonal_m_we = np.minimum(snowfall_m_we, melt_m_we)
    return np.maximum(frost_c / (1 + seasonal_m_we / _HALVING_SNOWFALL_M_WE), np.minimum(air_c, 0))


def firn_warming_k(refrozen_m_we_per_a: Floats, percolation_depth_m: float, ice: Ice) -> Floats:
    """How much warmer than the surface the ice is below firn that refreezes water: q l / (2 k).

    The latent heat q is released evenly over the depth l, and is conducted back to the surface.
    Reeh (1991) measured 26.6 K for each m w.e./a in Greenland:

    >>> print(f"{firn_warming_k(np.array(1.0), 10.0, Ice()):.1f}")
    25.5
    """
    return ice.melt_heat_w_per_m2 * refrozen_m_we_per_a * percolation_depth_m / (2 * ice.conductivity(0.0))
