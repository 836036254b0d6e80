"""Measured balances: yearly series and profiles by elevation, read into m w.e./a."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from glaciermodel.surface.balance_columns import Units, annual_balances, without_gap_marks
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, suggestion
from gpr.geodata.columns import squeeze
from gpr.geodata.tables import Table, read_table
from gpr.geodata.text import parse_number

type Profile = tuple[Floats, Floats]

# WGMS marks the row of the whole glacier by bounds of 9999.
_WHOLE_GLACIER = 9999
_BOUNDS = (("lower_bound", "upper_bound"), ("lower_elevation", "upper_elevation"))
_GLACIER_COLUMNS = ("glacier_id", "wgms_id", "rgi_id", "glacier_name", "glacier", "name")


def require_years(record: Mapping[int, object], years: Iterable[int], path: Path, remedy: str) -> None:
    if missing := [year for year in years if year not in record]:
        listed = ", ".join(map(str, missing[:5])) + f" and {len(missing) - 5} more years" * (len(missing) > 5)
        raise InputError(
            f"{path}: the record runs from {min(record)} to {max(record)}, and has nothing for {listed}. {remedy}"
        )


def read_years(table: Table) -> Floats:
    """The column of years, or else the first. "1959/60" is the year in which it ends."""
    column: str | int = "year" if table.has("year") else table.taken_as(0, "year")
    if squeeze(table.name(column)) in ("month", "day", "doy"):
        raise InputError(f"{table.path}: no column holds the year. Name one 'year'.")
    texts = table.texts(column)
    spans = [re.fullmatch(r"(\d{4})\s*[/–-]\s*(\d\d|\d{4})", text) for text in texts]
    if all(span and (int(span[1]) + 1) % 100 == int(span[2]) % 100 for span in spans):
        years = np.array([int(text[:4]) + 1.0 for text in texts])
    else:
        years = table.numbers(column)
    if (bad := np.flatnonzero(years != np.round(years))).size:
        raise InputError(
            f"{table.path}, line {table.line_numbers[bad[0]]}: {texts[bad[0]]!r} is not a year. "
            "Give each row a whole year."
        )
    return years


def read_series(path: Path, units: Units, glacier: str | int | None = None) -> dict[int, float]:
    """Each year's balance in m w.e., from a table of year and balance or from WGMS's glacier-wide values."""
    table = _one_glacier(read_table(path), glacier)
    if bounds := _bounds(table):
        whole = table.numbers(bounds[1]) == _WHOLE_GLACIER
        if whole.any():
            table = _rows(table, whole)
        elif len(set(table.texts(bounds[1]))) > 1 and len(np.unique(read_years(table))) < len(table):
            raise InputError(f"{path}: these are bands of elevation. Give the file as mass_balance.profile.")
    years = read_years(table)
    balances = annual_balances(table, units, years)
    known = ~np.isnan(balances)
    _require_distinct(years[known], path, "year")
    return dict(zip(map(int, years[known]), balances[known].tolist(), strict=True))


def read_profiles(path: Path, units: Units, glacier: str | int | None = None) -> Profile | dict[int, Profile]:
    """(rising elevations in m, balances in m w.e.), or one such pair for each year if the table has years."""
    table = _one_glacier(read_table(path), glacier)
    if (wide := _years_by_elevations(table)) is not None:
        years, elevations_m, values = wide
        balances = units.to_water_m(without_gap_marks(values, path), path)
    else:
        elevations_m, balances = _elevations(table), annual_balances(table, units)
        if not table.has("year"):
            return _profile(elevations_m, balances, path)
        years = read_years(table)
    known = ~np.isnan(balances + elevations_m)
    usable = [year for year in np.unique(years) if (known & (years == year)).sum() > 1]
    if not usable:
        raise InputError(f"{path}: no year has a balance at two elevations. Check the table.")
    return {int(year): _profile(elevations_m[years == year], balances[years == year], path) for year in usable}


def _one_glacier(table: Table, glacier: str | int | None) -> Table:
    """The rows of the glacier of this name or ID. Without one, the table must hold a single glacier."""
    columns = {name: table.texts(name) for name in _GLACIER_COLUMNS if table.has(name)}
    names = next((texts for name, texts in columns.items() if not name.endswith("_id")), None)
    if list(columns) == ["name"] and glacier is None:
        # These are the names of stakes.
        return table
    if glacier is not None:
        wanted = squeeze(str(glacier)).lstrip("0")
        chosen = np.zeros(len(table), bool)
        for texts in columns.values():
            chosen |= np.isin(texts, [text for text in set(texts) if squeeze(text).lstrip("0") == wanted])
        if not chosen.any():
            hint = suggestion(str(glacier), {name.lower() for name in names}) if names else "Check its ID."
            raise InputError(f"{table.path}: no row has mass_balance.glacier = {glacier!r}. {hint}")
        table = _rows(table, chosen)
    if columns and len(keys := dict.fromkeys(filter(None, table.texts(next(iter(columns)))))) > 1:
        named = dict(zip(next(iter(columns.values())), names or (), strict=False))
        listed = ", ".join(f"{key} ({named[key]})" if named.get(key, key) != key else key for key in list(keys)[:6])
        raise InputError(
            f"{table.path}: it holds {len(keys)} glaciers: {listed}{' and more' * (len(keys) > 6)}. "
            "Set mass_balance.glacier to the name or ID of one."
        )
    return table


def _rows(table: Table, chosen: Flags) -> Table:
    return replace(table, cells=table.cells[chosen], line_numbers=table.line_numbers[chosen])


def _bounds(table: Table) -> tuple[str, str] | None:
    return next((pair for pair in _BOUNDS if all(map(table.has, pair))), None)


def _middle_m(text: str) -> float:
    """Of an elevation, or of a band such as 1000-1100."""
    return float(np.mean([parse_number(end) for end in re.split(r"(?<=\d)\s*[-–]\s*(?=\d)", text)]))


def _years_by_elevations(table: Table) -> tuple[Floats, Floats, Floats] | None:
    if len(table.names) < 3:
        return None
    # A header of numbers may have been taken for the first row.
    header = table.names if table.has_header else tuple(table.cells[0].tolist())
    try:
        elevations_m = np.array([_middle_m(name) for name in header[1:]])
    except InputError:
        return None
    if not table.has_header:
        if header[0][:1].isdigit():
            raise InputError(f"{table.path}: name the columns, such as year, elevation and balance.")
        table = Table(table.path, (header[0] or "year", *header[1:]), table.cells[1:], table.line_numbers[1:])
    values = np.column_stack([table.numbers(i) for i in range(1, len(header))])
    if table.has("elevation") and table.name("elevation") == table.names[0]:
        years, elevations_m = elevations_m, table.numbers("elevation")
        return np.tile(years, len(table)), np.repeat(elevations_m, len(years)), values.ravel()
    return np.repeat(read_years(table), len(elevations_m)), np.tile(elevations_m, len(table)), values.ravel()


def _elevations(table: Table) -> Floats:
    if bounds := _bounds(table):
        lower, upper = (table.numbers(name, length=True) for name in bounds)
        return np.where(upper == _WHOLE_GLACIER, np.nan, (lower + upper) / 2)
    return table.numbers("elevation") if table.has_header else table.numbers(0)


def _profile(elevations_m: Floats, balances: Floats, path: Path) -> Profile:
    known = ~np.isnan(elevations_m + balances)
    distinct_m, band = np.unique(elevations_m[known], return_inverse=True)
    if len(distinct_m) < 2:
        raise InputError(f"{path}: a profile needs a balance at two elevations or more. Add rows.")
    return distinct_m, np.bincount(band, balances[known]) / np.bincount(band)


def _require_distinct(values: Floats, path: Path, noun: str) -> None:
    distinct, counts = np.unique(values, return_counts=True)
    if (counts > 1).any():
        raise InputError(f"{path}: the {noun} {distinct[counts > 1][0]:g} has several rows. Keep one.")
