"""Climate and warming in tables: a row for each month, day or hour."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.physics.mass_balance import SECONDS_PER_DAY
from glaciermodel.surface.climate.series import QUANTITIES, Samples, find
from glaciermodel.surface.records import read_years
from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.geodata.columns import split_unit
from gpr.geodata.tables import Table, read_table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NO_WARMING = re.compile(r"prec|prcp|rain|snow|balance|smb|co2|forcing|^pr$|^tp$")


def read_samples(table: Table) -> list[Samples]:
    """The temperature and the precipitation, as far as the table has them."""
    columns = {quantity: [name] for quantity in QUANTITIES if (name := find(table.names, quantity))}
    extremes = [find(table.names, "minimum"), find(table.names, "maximum")]
    if "temperature" not in columns and all(extremes):
        columns["temperature"] = extremes
    when = _times(table) if columns else {}
    return [
        Samples(
            source=str(table.path),
            quantity=quantity,
            name=names[0],
            unit=table.unit(table.names.index(names[0])),
            values=np.mean([_values(table, name) for name in names], axis=0),
            is_table=True,
            **when,
        )
        for quantity, names in columns.items()
    ]


def read_warming(path: Path) -> tuple[Floats, Floats]:
    """(rising years, warming in K) from a table of the two."""
    table = read_table(path)
    column: str | int = "warming"
    if not table.has("warming") and len(table.names) == 2:
        column = table.taken_as(0 if table.has("year") and table.name("year") == table.names[1] else 1, "warming")
    name, unit = split_unit(table.name(column))
    if _NO_WARMING.search(name) or re.search(
        r"^(mm|m|percent|ppm|wm2)$|(per|[kc])(a|y|yr|year|decade|century)1?$", unit
    ):
        raise InputError(f"{path}: {table.name(column)!r} is no change of temperature. Give 'warming (K)'.")
    years, warming_k = read_years(table), table.numbers(column) / (1.8 if unit in ("f", "degf") else 1)
    known = ~np.isnan(warming_k)
    years, first = np.unique(years[known], return_index=True)
    if len(years) < max(known.sum(), 2) or np.abs(warming_k[known]).max() > 30:
        raise InputError(f"{path}: give two years or more, each once, with the change of temperature in K.")
    warming_k = warming_k[known][first]
    if abs(warming_k[0]) > 3:
        warn(f"{path}: the warming starts at {warming_k[0]:g} K. It should be a change, not a temperature.")
    return years, warming_k


def _values(table: Table, name: str) -> Floats:
    if table.names.count(name) > 1:
        raise InputError(f"{table.path}: two columns are named {name!r}. Keep one.")
    return table.numbers(table.names.index(name))


def _times(table: Table) -> dict[str, Any]:
    """The fields of `Samples` that say when each row holds."""
    day = next((name for name in ("day", "doy", "dayofyear") if table.has(name)), None)
    if day and table.has("year"):
        return _moments(_days_from_columns(table, day))
    column = "month" if table.has("month") and (table.has("year") or not table.has("time")) else "time"
    if not table.has(column):
        raise InputError(f"{table.path}: no column says when. Add 'year' and 'month', or 'date'.")
    texts = table.texts(column)
    if (months := _written_months(table, texts)) is not None:
        return {"months": months}
    if column == "month" and (numbers := _month_numbers(table, texts)) is not None:
        if not table.has("year"):
            return {"months": numbers, "dated": False}
        months = 12 * read_years(table).astype(int) + numbers
        if len(np.unique(months)) == len(months) or not table.has("time"):
            return {"months": months}
        column, texts = "time", table.texts("time")
    if all(re.fullmatch(r"[12]\d{3}[01]\d[0-3]\d", text) for text in texts):
        parts = np.array([[text[:4], text[4:6], text[6:]] for text in texts], float)
        return _moments(_days(table, *parts.T))
    seconds = table.times(column)
    if np.isnan(seconds).any() or all(re.fullmatch(r"[\d]*[.,]?\d*", text) for text in texts):
        raise InputError(f"{table.path}: a date is missing, or a plain number. Write each as 2024-07 or 2024-07-31.")
    return _moments(seconds / SECONDS_PER_DAY)


def _written_months(table: Table, texts: list[str]) -> Integers | None:
    """From 2001-02, 200102, 02/2001 and Feb 2001, or from dates that all fall on one day of the month."""
    for pattern in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)",
        r"(?P<year>[12]\d{3})(?P<month>[01]\d)",
        r"(?P<month>\d\d?|[^\W\d]+)\.?[-/. ](?P<year>\d{4})",
        r"0?1[-/](?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<month>\d\d?)[-/]0?1[-/](?P<year>\d{4})",
    ):
        found = [match for text in texts if (match := re.fullmatch(pattern, text))]
        if len(found) == len(texts):
            numbers = _month_numbers(table, [match["month"] for match in found])
            if numbers is not None:
                return 12 * np.array([int(match["year"]) for match in found], int) + numbers
    return None


def _month_numbers(table: Table, texts: list[str]) -> Integers | None:
    """From 0, if the texts are months' numbers or English names."""
    if all(text.rstrip(".").isalpha() and text[:3].lower() in _MONTHS for text in texts):
        return np.array([_MONTHS.index(text[:3].lower()) for text in texts], int)
    if not all(re.fullmatch(r"\d{0,2}([.,]0*)?", text) for text in texts):
        return None
    numbers = np.array([int(re.split(r"[.,]", text)[0] or 0) for text in texts], int)
    if not np.isin(numbers, np.arange(1, 13)).all():
        raise InputError(f"{table.path}: a month is missing or not from 1 to 12. Correct it.")
    return numbers - 1


def _days_from_columns(table: Table, day: str) -> Floats:
    years, days = read_years(table), table.numbers(day)
    hours = table.numbers("hour") if table.has("hour") else 0.0
    if day != "day" or not table.has("month"):
        if not ((days >= 1) & (days < 367)).all():
            raise InputError(f"{table.path}: a day of the year is missing or not from 1 to 366. Correct it.")
        start = _days(table, years, np.ones_like(years), np.ones_like(years))
        # Some tables give every year 366 days.
        last = _days(table, years + 1, np.ones_like(years), np.ones_like(years)) - 0.5
        return np.where(start + days - 1 > last, last, start + days - 1 + hours / 24)
    months = _month_numbers(table, table.texts("month"))
    return _days(table, years, table.numbers("month") if months is None else months + 1.0, days) + hours / 24


def _days(table: Table, years: Floats, months: Floats, days: Floats) -> Floats:
    """Since 1970."""
    valid = np.isin(months, np.arange(1, 13)) & np.isin(days, np.arange(1, 32))
    month = np.where(valid, 12 * (years - 1970) + months - 1, 0).astype(int).astype("M8[M]")
    dates = month.astype("M8[D]") + np.where(valid, days - 1, 0).astype(int).astype("m8[D]")
    if (wrong := np.flatnonzero(~valid | (dates.astype("M8[M]") != month))).size:
        raise InputError(f"{table.path}, line {table.line_numbers[wrong[0]]}: there is no such date. Correct it.")
    return dates.astype(float)


def _moments(days: Floats) -> dict[str, Any]:
    month = np.floor(days).astype(int).astype("M8[D]").astype("M8[M]")
    lengths = ((month + np.timedelta64(1, "M")).astype("M8[D]") - month.astype("M8[D]")).astype(float)
    return {"months": month.astype(int) + 12 * 1970, "days": days, "month_days": lengths}
