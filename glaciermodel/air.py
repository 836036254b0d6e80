"""The air over a glacier. The mass balance and the heat both take their temperature, snow and melt from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.physics.mass_balance import (
    DAYS_IN_MONTH,
    MEAN_YEAR_SPREAD_K,
    degree_day_balance,
    degree_days,
    seasons_k,
    snow_fraction,
)
from glaciermodel.years import reference_period, year_weights
from gpr.arrays import Floats

# A grid's smooth mountains catch less snow than real ones. This is the factor that OGGM takes for ERA5 worldwide.
GRID_PRECIPITATION_FACTOR = 1.6

_MID_MONTH = (np.cumsum(DAYS_IN_MONTH) - DAYS_IN_MONTH / 2) / DAYS_IN_MONTH.sum()
_MONTH_SHARES = DAYS_IN_MONTH / DAYS_IN_MONTH.sum()
MEAN_YEAR = MassBalanceSettings.model_construct(temperature_spread=MEAN_YEAR_SPREAD_K)


@dataclass(frozen=True, eq=False)
class Weather:
    """A year at some places: (places, 12) monthly temperatures, and precipitation in m w.e."""

    months_c: Floats
    precipitation_m: Floats | float
    settings: MassBalanceSettings

    @classmethod
    def around(cls, mean_c: Floats, amplitude_k: float) -> Self:
        """A sinusoidal year, of which only the mean is known."""
        return cls(mean_c[..., None] + seasons_k(amplitude_k), 0.0, MEAN_YEAR)

    @property
    def mean_c(self) -> Floats:
        return self.months_c @ _MONTH_SHARES

    @property
    def frost_c(self) -> Floats:
        """The year's mean, with every thaw counted as 0 °C."""
        return self.mean_c - self._degree_days / DAYS_IN_MONTH.sum()

    @cached_property
    def snowfall_m(self) -> Floats:
        return (self.precipitation_m * snow_fraction(self.months_c, self.settings.snow_threshold)).sum(axis=-1)

    @property
    def snow_melt_m(self) -> Floats:
        """What would melt if the snow lasted all year."""
        return self._degree_days * self.settings.snow_melt_factor / 1000

    @property
    def balance_m(self) -> Floats:
        settings = self.settings
        factors = settings.snow_melt_factor / 1000, settings.ice_melt_factor / 1000
        return degree_day_balance(self.snowfall_m, self._degree_days, *factors, settings.refreezing)

    @cached_property
    def _degree_days(self) -> Floats:
        return degree_days(self.months_c, self.settings.temperature_spread)


@dataclass(frozen=True, eq=False)
class Air:
    """A monthly climate at one elevation, with the settings that carry it to other heights and years.

    Attributes:
        years: Twelve temperatures in °C and precipitation sums in m for each year. A mean year is year 0.
        warming_k_by_year: Rising years, and the warming in each, if `settings.warming` is a table.
        source: A phrase that says where it comes from.
        gridded: Whether its precipitation is that of a grid's cell, and not of a station.
    """

    settings: MassBalanceSettings
    years: Mapping[int, tuple[Floats, Floats]]
    dated: bool
    elevation_m: float
    warming_k_by_year: tuple[Floats, Floats] | None = None
    source: str = ""
    gridded: bool = False
    _references: dict[float, tuple[Floats, Floats]] = field(default_factory=dict, init=False, repr=False)

    def weather(self, surface_m: Floats, from_year: float, to_year: float, start_year: float) -> Weather:
        """The mean year of a span of calendar years, in a run that began in `start_year`."""
        weights = year_weights(from_year, to_year)
        months = sum(weight * self._months(year) for year, weight in weights.items())
        warming_k = sum(weight * self._warming_k(year, start_year) for year, weight in weights.items())
        return self._at(surface_m, np.asarray(months), warming_k)

    def reference(self, surface_m: Floats, start_year: float) -> Weather:
        """The mean year of the reference period, from which a steady start is made."""
        start_year = round(start_year, 6)
        if start_year not in self._references:
            years = self.reference_years(start_year)
            # A table of warming is dated. A rate of warming begins with the run.
            warming_k = np.mean([self._warming_k(year if self.dated else start_year, np.inf) for year in years], axis=0)
            self._references[start_year] = np.mean([self._months(year) for year in years], axis=0), warming_k
        return self._at(surface_m, *self._references[start_year])

    def reference_years(self, start_year: float) -> list[int]:
        return reference_period(self.years, start_year, self.settings.reference_years)

    def sea_level_c(self, start_year: float) -> float:
        """The reference period's mean at elevation 0."""
        return float(self.reference(np.zeros(1), start_year).mean_c[0])

    def _at(self, surface_m: Floats, months: Floats, warming_k: Floats | float) -> Weather:
        settings, height_m = self.settings, surface_m[..., None] - self.elevation_m
        wetness = (
            settings.precipitation_factor
            * np.maximum(1 + settings.precipitation_gradient * height_m, 0)
            * np.maximum(1 + settings.precipitation_per_kelvin * warming_k, 0)
        )
        months_c = months[0] + settings.temperature_offset + warming_k + settings.lapse_rate * height_m
        return Weather(months_c, wetness * months[1], settings)

    def _months(self, year: int) -> Floats:
        """The balance has made sure of the run's own years. A spin-up may reach past them, to the nearest."""
        if self.dated and self.settings.reference_years and year > (end := max(self.years)):
            first, last = self.settings.reference_years
            year = first + (year - end - 1) % (last - first + 1)
        if year not in self.years:
            year = min(self.years, key=lambda known: abs(known - year))
        return np.array(self.years[year])

    def _warming_k(self, year: float, start_year: float) -> Floats:
        if self.warming_k_by_year is not None:
            return np.interp(year + _MID_MONTH, *self.warming_k_by_year)
        rate = self.settings.warming if isinstance(self.settings.warming, float) else 0.0
        return rate / 100 * np.maximum(year + _MID_MONTH - start_year, 0)
