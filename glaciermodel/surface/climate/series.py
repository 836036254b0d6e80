"""One quantity of one climate file, turned into monthly values in °C or m."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from glaciermodel.physics.heat import celsius
from glaciermodel.physics.mass_balance import DAYS_IN_MONTH, SECONDS_PER_DAY
from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.geodata.columns import split_unit

QUANTITIES = ("temperature", "precipitation")
_NAMES = {
    "temperature": "temperature airtemperature meantemperature temperaturemean temperature2m temperature2mmean "
    "2mtemperature meantemp airtemp temp tas t2m 2t tmp tmean tavg tair tg tm air temperatur t",
    "precipitation": "precipitation totalprecipitation precipitationsum totalprecip precip prcp prec totprec pr tp "
    "mtpr avgtprate prate prectot prectotcorr pre ppt rr niederschlag p",
    "minimum": "tmin tasmin tn tmn mintemp mintemperature minimumtemperature temperature2mmin",
    "maximum": "tmax tasmax tx tmx maxtemp maxtemperature maximumtemperature temperature2mmax",
    "elevation": "hgt elevation orog hsurf altitude refhgt elv elev z geopotential",
    "longitude": "lon longitude navlon xlong",
    "latitude": "lat latitude navlat xlat",
}
# In a header's brackets, these say that the column is not the quantity that it is named after.
_CONTRARY = re.compile(r"min$|^min|max|anom|change|error|std|flag|cumul|hpa|mbar|snow|soil|dew")
_PRECIPITATION_UNIT = re.compile(
    r"(?P<tenths>01)?(?P<length>mm|millimet(?:er|re)s?|cm|m|kgm2|lm2|in|inch|inches)(?:we|ofwaterequivalent)?"
    r"(?:per)?(?P<period>month|mon|mo|day|d|hour|hr|h|second|sec|s)?1?"
)
_METRES = {"cm": 1e-2, "m": 1.0, "in": 0.0254, "inch": 0.0254, "inches": 0.0254}
_PERIOD_DAYS = {"d": 1.0, "h": 1 / 24, "s": 1 / SECONDS_PER_DAY}
_NO_DATA = (-99.0, -99.9, -99.99, -999.0, -999.9, 999.9, -9999.0, 9999.9)
_LEAST_COVER = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """A quantity as its file has it.

    Attributes:
        source: The file, as messages name it.
        months: 12 × year + the month from 0, of each value. A mean year is year 0.
        days: When each value holds, in days from any origin. None if there is one for each month.
        month_days: The length of each value's month in the file's calendar.
        cell: The longitude and latitude at which it holds, if the file says.
    """

    source: str
    quantity: str
    name: str
    unit: str
    values: Floats
    months: Integers
    days: Floats | None = None
    month_days: Floats | None = None
    dated: bool = True
    is_table: bool = False
    cell: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Monthly means in °C or sums in m, by the months of `Samples`."""

    origin: Samples
    values: dict[int, float]


def find(names: Iterable[Any], meaning: str) -> Any:
    """The column or variable that holds a meaning, or None."""
    bare = {}
    for name in names:
        stem, unit = split_unit(str(name))
        if not _CONTRARY.search(unit):
            bare[stem] = name
    return next((bare[name] for name in _NAMES[meaning].split() if name in bare), None)


def monthly(samples: Samples) -> Series:
    """Convert the unit, and gather days or hours into months. A month needs four fifths of its values."""
    known = np.isfinite(samples.values) & ~np.isin(samples.values.round(2), _NO_DATA)
    values = samples.values[known]
    months, first, month, counts = np.unique(
        samples.months[known], return_index=True, return_inverse=True, return_counts=True
    )
    step_days = None
    steps: Floats = np.ones(len(months))
    if (counts > 1).any():
        gaps = np.zeros(1) if samples.days is None else np.diff(np.sort(samples.days[known]))
        if samples.month_days is None or gaps.min() < 1e-5 or np.median(gaps) > 11:
            year, number = divmod(int(months[counts.argmax()]), 12)
            raise InputError(
                f"{samples.source}: month {number + 1}{f' of {year}' * samples.dated} has several rows for one "
                "time. Give one station's months, days or hours, each with its date."
            )
        step_days = float(np.median(gaps))
        steps = samples.month_days[known][first] / step_days
    means: Floats = np.bincount(month, values) / counts
    whole = counts >= _LEAST_COVER * steps
    if samples.quantity == "temperature":
        means = celsius(means[whole], samples.unit, f"{samples.source}: {samples.name}")
        if (wrong := (means < -90) | (means > 45)).any():
            raise InputError(f"{samples.source}: {means[wrong][0]:g} °C is no month's mean. Check the unit.")
    else:
        if values.min(initial=0) < -0.5:
            raise InputError(f"{samples.source}: {values.min():g} is no precipitation. Leave gaps empty.")
        means = _sums_m(samples, means[whole], months[whole], steps[whole], step_days)
    if (short := int((counts < np.round(steps))[whole].sum())) > 0 and step_days:
        warn(f"{samples.source}: {samples.name} has gaps in {short} months. Each takes the mean of its other values.")
    return Series(samples, dict(zip(months[whole].tolist(), means.tolist(), strict=True)))


def _sums_m(samples: Samples, means: Floats, months: Integers, steps: Floats, step_days: float | None) -> Floats:
    source, stated = samples.source, _PRECIPITATION_UNIT.fullmatch(samples.unit)
    if not stated:
        raise InputError(
            f"{source}: the unit of precipitation is not {'known' if samples.unit else 'stated'}. State it, as in "
            "'precipitation (mm)' for sums, or as mm/day or kg m-2 s-1."
        )
    period = stated["period"]
    is_era5 = samples.name == "tp" and samples.unit == "m" and not samples.is_table
    if is_era5 and step_days is None:
        period = "day"
    elif is_era5 and step_days is not None and step_days < 0.9:
        _require_hourly_sums(samples)
        period = "hour"
    if period is None:
        periods: Floats | float = steps
    else:
        periods = 1.0 if period.startswith("mo") else DAYS_IN_MONTH[months % 12] / _PERIOD_DAYS[period[0]]
    sums_m = means * periods * _METRES.get(stated["length"], 1e-3) * (0.1 if stated["tenths"] else 1)
    if (sums_m > 10).any():
        raise InputError(f"{source}: {sums_m.max():.3g} m is no month's precipitation. Check the unit.")
    yearly_m = 12 * sums_m.mean() if len(sums_m) else np.nan
    if is_era5 and step_days is None and yearly_m > 6:
        warn(f"{source}: tp is read as m per day, as in ERA5's monthly means. That is {yearly_m:.0f} m a year.")
    if 0 < sums_m.max(initial=0) < 0.01 or 0 < yearly_m < 0.08:
        warn(f"{source}: only {1e3 * yearly_m:.2g} mm fall in a year. If the values are rates, say so in their unit.")
    return np.maximum(sums_m, 0)


def _require_hourly_sums(samples: Samples) -> None:
    """ERA5-Land adds its hours up through each day, under the same name and unit as ERA5."""
    change = np.diff(samples.values[np.isfinite(samples.values)])
    if (change > 1e-6).sum() > 2 * (change < -1e-6).sum() + 10:
        raise InputError(
            f"{samples.source}: tp adds up through each day, as in ERA5-Land's hours. Give its monthly means."
        )
