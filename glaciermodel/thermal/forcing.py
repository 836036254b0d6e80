"""The heat that reaches a glacier from the air, from meltwater and from the ground."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from glaciermodel.air import Air, Weather
from glaciermodel.config.thermal import (
    COLDEST_C,
    FALLBACK_SEA_LEVEL_C,
    MAX_GEOTHERMAL_FLUX_W_PER_M2,
    WARMEST_C,
    ThermalSettings,
)
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics import heat
from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from glaciermodel.physics.mass_balance import ice_equivalent
from glaciermodel.state import Sampler
from glaciermodel.thermal.interface import Climate
from glaciermodel.thermal.series import TemperatureSeries
from gpr.arrays import Floats
from gpr.errors import InputError

# The firn line wanders from year to year, so firn sets in over this range of elevation.
_FIRN_LINE_WIDTH_M = 40.0


class Forcing:
    """The settings' maps at the footprint's nodes, checked for their units."""

    def __init__(self, settings: ThermalSettings, ice: heat.Ice, sample: Sampler, air: Air | None = None) -> None:
        self._settings, self._ice, self._air = settings, ice, air

        def nodal(name: str, lowest: float, highest: float, unit: str) -> Floats:
            given = getattr(settings, name)
            values = sample(given, f"thermal.{name}")
            if not np.all((values >= lowest) & (values <= highest)):
                span = f"{given} runs from {values.min():g} to {values.max():g}"
                found = span if isinstance(given, Path) else f"it is {given:g}"
                raise InputError(
                    f"thermal.{name}: {found}, but should lie between {lowest:g} and {highest:g}. Give it in {unit}."
                )
            return values

        self.geothermal_w_per_m2 = nodal("geothermal_flux", 0, MAX_GEOTHERMAL_FLUX_W_PER_M2, "W/m², not mW/m²")
        self._insulation_k = nodal("snow_insulation", 0, 30, "K")
        self._firn_gain_m_we_per_a = nodal("firn_accumulation", 0, 20, "m w.e./a, not mm")
        self._crevasse_w_per_m2 = ice.melt_heat_w_per_m2 * nodal("crevasse_water", 0, 5, "m w.e./a, not mm")
        self._mapped_c = None
        if settings.surface_temperature is not None:
            self._mapped_c = nodal("surface_temperature", COLDEST_C, WARMEST_C, "°C, not K")
        self._series = TemperatureSeries(settings.temperature_series) if settings.temperature_series else None

    def weather(self, surface_m: Floats, climate: Climate, years: float = 0.0) -> Weather:
        """The mean year of the `years` that follow the climate's time; if they are infinite, of a steady start."""
        air, settings = self._air, self._settings
        if air is None or self._series:
            return Weather.around(self._given_c(surface_m, climate, years), settings.summer_amplitude)
        weather = reference = air.reference(surface_m, climate.start_year)
        if not math.isinf(years) and climate.years_since_start + years / 2 > 0:
            weather = air.weather(surface_m, climate.year, climate.year + years, climate.start_year)
        shift_k = np.full_like(surface_m, climate.temperature_offset_k)
        if self._mapped_c is not None:
            shift_k += self._mapped_c - reference.mean_c
        elif settings.sea_level_temperature is not None:
            shift_k += settings.sea_level_temperature - air.sea_level_c(climate.start_year)
        return replace(weather, months_c=weather.months_c + shift_k[:, None])

    def surface_enthalpy(self, surface_m: Floats, climate: Climate, years: float = 0.0) -> Floats:
        """Of the ice below the reach of the seasons. Only firn can leave it wet."""
        settings, weather = self._settings, self.weather(surface_m, climate, years)
        air_c = weather.mean_c
        if air_c.min() < 1.5 * COLDEST_C:
            raise InputError(
                f"The air over the glacier would be at {air_c.min():.0f} °C. Check thermal.lapse_rate, "
                "thermal.warming_rate and that the elevations are in metres."
            )
        ice_c = air_c
        if self._air and not settings.gives_temperature:
            ice_c = heat.under_snow_c(air_c, weather.frost_c, weather.snowfall_m, weather.snow_melt_m)
        ice_c = np.minimum(ice_c + self._insulation_k, 0)
        refrozen = np.minimum(weather.snow_melt_m, settings.refreezing * self._firn_gain(surface_m, climate, weather))
        enthalpy = self._ice.enthalpy(ice_c + heat.firn_warming_k(refrozen, settings.percolation_depth, self._ice))
        return np.minimum(enthalpy, settings.firn_water_content * self._ice.latent_heat_j_per_kg)

    def steady_balance_m_per_a(self, geometry: Geometry, climate: Climate) -> Floats | None:
        """In m of ice, raised so that the glacier loses none. None if the table [thermal] alone gives the climate."""
        if self._air is None:
            return None
        balance = climate.mass_balance_m_per_a
        if balance is None:
            water_m = self.weather(geometry.surface_m, climate, math.inf).balance_m
            balance = ice_equivalent(water_m, self._ice.density_kg_per_m3)
        areas_m2 = geometry.footprint.node_areas * geometry.has_ice
        return balance - min(float(areas_m2 @ balance / areas_m2.sum()), 0.0)

    def crevasse_heat_w_per_m2(self, height_m: Floats, edges: Floats) -> Floats:
        """(nodes, slices) heat in the slices between these levels. Water that reaches the bed runs off."""
        reach = np.minimum(height_m[:, None] * (1 - edges) / self._settings.crevasse_depth, 1)
        return -np.diff(reach, axis=1) * self._crevasse_w_per_m2[:, None]

    def _given_c(self, surface_m: Floats, climate: Climate, years: float) -> Floats:
        """The annual mean that the table [thermal] gives by itself."""
        settings, series, steady = self._settings, self._series, math.isinf(years)
        half_years = 0.0 if steady else years / 2
        change = climate.temperature_offset_k + settings.warming_rate * max(climate.years_since_start + half_years, 0)
        sea_level_c = FALLBACK_SEA_LEVEL_C if settings.sea_level_temperature is None else settings.sea_level_temperature
        if series:
            sea_level_c = series.before_c(climate.year) if steady else series.mean_c(climate.year + half_years, years)
        if self._mapped_c is None:
            return sea_level_c + settings.lapse_rate * surface_m + change
        if series and not steady:
            change += sea_level_c - series.mean_c(climate.start_year, 0)
        return self._mapped_c + change

    def _firn_gain(self, surface_m: Floats, climate: Climate, weather: Weather) -> Floats:
        """In m w.e./a."""
        if self._settings.firn_line is not None:
            cover = np.clip(0.5 + (surface_m - self._settings.firn_line) / _FIRN_LINE_WIDTH_M, 0, 1)
            return cover * self._firn_gain_m_we_per_a
        if climate.mass_balance_m_per_a is None:
            return np.maximum(weather.balance_m, 0)
        water_per_ice = self._ice.density_kg_per_m3 / WATER_DENSITY_KG_PER_M3
        return np.maximum(climate.mass_balance_m_per_a, 0) * water_per_ice
