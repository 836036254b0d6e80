"""One climate for a scenario's mass balance and its heat, from whatever the scenario says of it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from glaciermodel.air import GRID_PRECIPITATION_FACTOR, MEAN_YEAR, Air
from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.config.scenario import Scenario
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics.mass_balance import seasons_k
from glaciermodel.physics.typical_climate import typical_air
from glaciermodel.state import Sampler
from glaciermodel.surface import balance
from glaciermodel.surface.degree_days import read_air
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.crs import transform
from gpr.geodata.outlines import Outline

_LEAST_SNOWFALL_M_WE = 0.1
_DISAGREEMENT_K = 5.0
# Few glaciers keep a balance outside this range for decades. One that calves lives on a larger surplus.
_USUAL_BALANCE_M_WE, _CALVING_SURPLUS_M_WE = (-2.0, 0.7), 3.0


def mass_balance(
    scenario: Scenario, outline: Outline | None, geometry: Geometry, sample: Sampler
) -> balance.Balance | None:
    """The balance of the glacier with this outline and first geometry, or None if the scenario has none."""
    return balance.create(
        _balance_settings(scenario, outline),
        ice_density=scenario.ice.density,
        first_surface_m=geometry.surface_m,
        sample=sample,
        start_year=scenario.time.start_year,
        years=scenario.time.years,
        median_elevation_m=_median_elevation_m(geometry),
    )


def air_over(scenario: Scenario, outline: Outline | None, geometry: Geometry) -> Air | None:
    """The air that the heat feels: that of the climate's files, or an estimate if no temperature is given.

    None if [thermal] alone gives the temperature.
    """
    thermal = scenario.thermal
    if not scenario.mass_balance.climate:
        if thermal.gives_temperature:
            return None
        air = estimated_air(thermal, _location(outline), _median_elevation_m(geometry))
        if thermal.model != "isothermal" or isinstance(scenario.ice.rate_factor, str):
            warn(f"{describe(scenario, outline, geometry)} Set thermal.sea_level_temperature or mass_balance.climate.")
        return air
    air = read_air(_balance_settings(scenario, outline))
    own = {"lapse_rate": thermal.lapse_rate} if "lapse_rate" in thermal.model_fields_set else {}
    own |= {"warming": 100 * thermal.warming_rate} if "warming_rate" in thermal.model_fields_set else {}
    for name, value in own.items():
        other = getattr(air.settings, name)
        if isinstance(other, Path) or not np.isclose(value, other):
            warn(
                f"thermal.{name.replace('warming', 'warming_rate')} and mass_balance.{name} differ, so the ice and "
                "the balance feel different climates. Give one of them, and it serves both."
            )
    if thermal.sea_level_temperature is not None and thermal.model != "isothermal":
        height_m = _median_elevation_m(geometry)
        filed_c = air.reference(np.array([height_m]), _start_year(scenario, air)).mean_c[0]
        given_c = thermal.sea_level_temperature + own.get("lapse_rate", air.settings.lapse_rate) * height_m
        if abs(given_c - filed_c) > _DISAGREEMENT_K:
            warn(
                f"thermal.sea_level_temperature gives {given_c:.1f} °C at {height_m:.0f} m, where {air.source} has "
                f"{filed_c:.1f} °C. Remove it, and the ice follows that climate."
            )
    table = None if "warming" in own else air.warming_k_by_year
    return replace(air, settings=air.settings.model_copy(update=own), warming_k_by_year=table)


def describe(scenario: Scenario, outline: Outline | None, geometry: Geometry) -> str:
    """A sentence on where the temperature of the ice comes from."""
    thermal, height_m = scenario.thermal, _median_elevation_m(geometry)
    if thermal.model == "isothermal" and thermal.temperature is not None:
        return f"The ice is at {thermal.temperature:g} °C."
    filed = read_air(_balance_settings(scenario, outline)) if scenario.mass_balance.climate else None
    if thermal.gives_temperature:
        given = next(
            (name for name in ("surface_temperature", "temperature_series") if getattr(thermal, name) is not None),
            "sea_level_temperature",
        )
        changes = f", and its changes from {filed.source}" if filed and not thermal.temperature_series else ""
        return f"The air's temperature comes from thermal.{given}{changes}."
    air = filed or estimated_air(thermal, _location(outline), height_m)
    start_year = _start_year(scenario, air)
    mean = f"{air.reference(np.array([height_m]), start_year).mean_c[0]:.1f} °C at {height_m:.0f} m"
    if filed:
        years = air.reference_years(start_year)
        return f"The ice feels the same climate as the balance: {mean}" + (
            f", from {years[0]} to {years[-1]}." if air.dated else "."
        )
    return f"No temperature is given, so the air's annual mean is estimated from {air.source}: {mean}."


def warn_of_unfitted(scenario: Scenario, outline: Outline | None, geometry: Geometry, *, calves: bool) -> None:
    """Warn if a degree-day balance is unlike a real glacier's, or takes a grid's precipitation as it comes."""
    settings = scenario.mass_balance
    shifted = settings.offset or settings.temperature_offset or settings.anomalies or scenario.assimilated.state
    if not settings.climate or shifted or not geometry.has_ice.any():
        return
    air = read_air(_balance_settings(scenario, outline))
    years = air.reference_years(_start_year(scenario, air))
    heights_m = _elevations_m(geometry, np.arange(0.01, 1, 0.02))
    mean_m = np.mean([air.weather(heights_m, year, year, np.inf).balance_m for year in years])
    found = f"The climate gives this glacier a balance of {mean_m:+.1f} m w.e./a"
    found += f" from {years[0]} to {years[-1]}" * air.dated
    if air.gridded and "precipitation_factor" not in settings.model_fields_set:
        warn(
            f"{found}, with the grid's precipitation as it comes. Mountains usually get more: set "
            f"mass_balance.precipitation_factor to about {GRID_PRECIPITATION_FACTOR}, or fit it to a measured balance."
        )
    elif not _USUAL_BALANCE_M_WE[0] < mean_m < (_CALVING_SURPLUS_M_WE if calves else _USUAL_BALANCE_M_WE[1]):
        warn(
            f"{found}, which few glaciers keep up. Check the climate's elevation, and fit "
            "mass_balance.precipitation_factor or temperature_offset to a measured balance before you trust a forecast."
        )


def _balance_settings(scenario: Scenario, outline: Outline | None) -> MassBalanceSettings:
    """The table [mass_balance], with the glacier's place, and the lapse rate and warming that only [thermal] gives."""
    settings, thermal = scenario.mass_balance, scenario.thermal
    if not settings.climate:
        return settings
    shared = {"climate_location": settings.climate_location or _location(outline)} | {
        name: value
        for name, value, given in (
            ("lapse_rate", thermal.lapse_rate, "lapse_rate" in thermal.model_fields_set),
            ("warming", 100 * thermal.warming_rate, bool(thermal.warming_rate)),
        )
        if given and name not in settings.model_fields_set
    }
    return settings.model_copy(update=shared)


def estimated_air(thermal: ThermalSettings, location: tuple[float, float] | None, height_m: float) -> Air:
    """A mean year for a glacier at (longitude, latitude), whose snow just balances the melt at its median height."""
    mean_c, amplitude_k = typical_air(location[1] if location else None, height_m)
    if "summer_amplitude" in thermal.model_fields_set:
        amplitude_k = thermal.summer_amplitude
    settings = MEAN_YEAR.model_copy(update={"lapse_rate": thermal.lapse_rate, "warming": 100 * thermal.warming_rate})
    source = "the glacier's height alone"
    if location:
        source = f"the glacier's height and its latitude, {abs(location[1]):.1f}° {'S' if location[1] < 0 else 'N'}"
    months_c = mean_c + seasons_k(amplitude_k)
    air = Air(settings, {0: (months_c, np.full(12, 1 / 12))}, False, height_m, source=source)
    weather = air.reference(np.array([height_m]), 0.0)
    precipitation_m = max(weather.snow_melt_m[0], _LEAST_SNOWFALL_M_WE) / max(weather.snowfall_m[0], 0.1)
    return replace(air, years={0: (months_c, np.full(12, precipitation_m / 12))})


def _start_year(scenario: Scenario, air: Air) -> float:
    return min(air.years) if scenario.time.start_year is None else scenario.time.start_year


def _location(outline: Outline | None) -> tuple[float, float] | None:
    if outline is None:
        return None
    centre = outline.polygon.centroid
    try:
        place = np.ravel(transform([centre.x], [centre.y], outline.crs, "EPSG:4326"))
    except (InputError, RuntimeError):
        # Local metres have no place on Earth.
        return None
    return (round(float(place[0]), 4), round(float(place[1]), 4)) if np.isfinite(place).all() else None


def _median_elevation_m(geometry: Geometry) -> float:
    """Of the ice, to 10 m, so that the mesh hardly matters."""
    return round(float(_elevations_m(geometry, np.array([0.5]))[0]), -1)


def _elevations_m(geometry: Geometry, shares: Floats) -> Floats:
    """Those below which these shares of the ice's area lie."""
    areas = np.maximum(geometry.footprint.node_areas, 0) * (geometry.has_ice | ~geometry.has_ice.any())
    return np.quantile(geometry.surface_m, shares, weights=areas, method="inverted_cdf")
