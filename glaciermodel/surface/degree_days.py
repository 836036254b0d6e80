"""The degree-day model: a year's balance from the air over the glacier."""

from pathlib import Path

import numpy as np

from glaciermodel.air import Air
from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.surface.climate import read_climate, read_warming
from glaciermodel.surface.records import require_years
from gpr.arrays import Floats
from gpr.errors import InputError

# A year's balance depends on elevation alone, so it is worked out once, for all of the Earth's.
_ELEVATIONS_M = np.arange(-1000.0, 9001.0, 5.0)
_MAX_KEPT_YEARS = 300


def read_air(settings: MassBalanceSettings) -> Air:
    """The air that `mass_balance.climate` and its settings describe."""
    climate = read_climate(settings.climate_files, settings.climate_location, settings.reference_years)
    elevation_m = climate.elevation_m if settings.climate_elevation is None else settings.climate_elevation
    if elevation_m is None:
        raise InputError(
            f"{climate.path}: the file gives no elevation. Set mass_balance.climate_elevation, or add the file "
            "of the grid's heights to mass_balance.climate: ERA5's geopotential, or a model's orog."
        )
    if settings.reference_years and climate.dated:
        first, last = settings.reference_years
        require_years(climate.years, range(first, last + 1), climate.path, "Change mass_balance.reference_years.")
    warming = read_warming(settings.warming) if isinstance(settings.warming, Path) else None
    return Air(settings, climate.years, climate.dated, elevation_m, warming, climate.text, climate.gridded)


class DegreeDayModel:
    def __init__(self, settings: MassBalanceSettings) -> None:
        self.air = read_air(settings)
        self._profiles: dict[tuple[int, float], Floats] = {}

    def water_m_per_a(self, surface_m: Floats, year: int, start_year: float) -> Floats:
        """An infinite `start_year` gives a year of the reference period, which comes before any run's warming."""
        if (year, start_year) not in self._profiles:
            if np.isfinite(start_year):
                self._require_warming(year)
            if len(self._profiles) > _MAX_KEPT_YEARS:
                self._profiles.clear()
            self._profiles[year, start_year] = self.air.weather(_ELEVATIONS_M, year, year, start_year).balance_m
        return np.interp(surface_m, _ELEVATIONS_M, self._profiles[year, start_year])

    def describe(self) -> str:
        text, warming = f"a degree-day model of the climate in {self.air.source}", self.air.settings.warming
        if isinstance(warming, Path):
            return f"{text} with the warming in {warming.name}"
        return text + f" warming by {warming:g} K a century" * bool(warming)

    def _require_warming(self, year: int) -> None:
        if self.air.warming_k_by_year is None:
            return
        first, last = self.air.warming_k_by_year[0][[0, -1]]
        if not first <= year <= last:
            raise InputError(
                f"{self.air.settings.warming}: the warming runs from {first:g} to {last:g}, and the run "
                f"needs {year}. Change the run's first year or its length, or add rows."
            )
