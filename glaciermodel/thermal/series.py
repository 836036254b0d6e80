"""A record of the air's temperature through the years."""

import re
from pathlib import Path

import numpy as np

from glaciermodel.config.thermal import COLDEST_C, WARMEST_C
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.physics.heat import celsius
from glaciermodel.years import REFERENCE_YEARS
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.columns import squeeze
from gpr.geodata.tables import Table, read_table

_SAMPLES_IN_A_YEAR = 365
_OTHER_QUANTITY = re.compile(r"prec|prcp|rain|snow|balance|anomal|warming|change|summer|winter|jja|min$|max$|^max|^min")


class TemperatureSeries:
    """A table of year or date and temperature in °C, linear between its rows and constant beyond them."""

    def __init__(self, path: Path) -> None:
        self._path = path
        years, values = _columns(read_table(path))
        known = np.isfinite(years) & np.isfinite(values)
        if not known.any():
            raise InputError(f"{path}: no row has both a year and a temperature. Fill in both columns.")
        self._years, first, repeats = np.unique(years[known], return_index=True, return_counts=True)
        self._values_c = values[known][first]
        if repeats.max() > 1:
            raise InputError(
                f"{path}: the year {self._years[repeats.argmax()]:g} has several rows. "
                "Give annual means, decimal years or dates."
            )
        if self._values_c.min() < COLDEST_C or self._values_c.max() > WARMEST_C:
            raise InputError(
                f"{path}: the temperatures run from {self._values_c.min():g} to {self._values_c.max():g}. "
                "Give them in °C, after the year, and leave gaps empty."
            )

    def before_c(self, year: float) -> float:
        """The mean of the 100 years before this one, or of as many as the record has."""
        years = float(np.clip(np.floor(year - self._years[0]), 0, REFERENCE_YEARS))
        self._warn_beyond(year)
        return self._mean_c(year - years / 2, years)

    def mean_c(self, middle_year: float, years: float) -> float:
        """Over whole years, so that the seasons of a monthly table cancel."""
        self._warn_beyond(middle_year)
        return self._mean_c(middle_year, years)

    def _warn_beyond(self, year: float) -> None:
        first, last = self._years[[0, -1]]
        if not first - 1 <= year <= last + 1:
            warn(
                f"{self._path} covers {first:g} to {last:g} only. Beyond that, its nearest year is used. "
                "Check time.start_year."
            )

    def _mean_c(self, middle_year: float, years: float) -> float:
        first, last = self._years[[0, -1]]
        span = max(round(years), 1)
        # Past the record's ends, go round its first or last year again.
        times = middle_year - span / 2 + (np.arange(span * _SAMPLES_IN_A_YEAR) + 0.5) / _SAMPLES_IN_A_YEAR
        if np.diff(self._years).min(initial=1) < 0.9:
            times = times + np.ceil(np.maximum(first - times, 0)) - np.ceil(np.maximum(times - last, 0))
        return float(np.interp(times, self._years, self._values_c).mean())


def _columns(table: Table) -> tuple[Floats, Floats]:
    if not table.has_header and len(table.names) == 2:
        return table.numbers(0), table.numbers(1)
    when = next((name for name in ("year", "date") if table.has_header and table.has(name)), None)
    others = [name for name in table.names if when and name != table.name(when)]
    named = [name for name in ("temperature", "temp", "t") if when and table.has(name)]
    if when is None or not (named or len(others) == 1):
        raise InputError(f"{table.path}: cannot tell which column is which. Name them year and temperature.")
    years = table.numbers(when) if when == "year" else 1970 + table.times(when) / SECONDS_PER_YEAR
    column = named[0] if named else table.taken_as(table.names.index(others[0]), "temperature")
    header, unit = table.name(column), table.unit(column)
    if _OTHER_QUANTITY.search(squeeze(header)):
        raise InputError(f"{table.path}: {header!r} is not the air's mean temperature. Give that, at sea level.")
    values = table.numbers(column)
    return years, celsius(values, unit, f"{table.path}: {header}") if unit else values
