"""A track in a table, with its times in any of the ways that loggers and spreadsheets write them."""

import re
from dataclasses import replace

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.formats.positioning.clocks import (
    DAY_S,
    FIRST_SUNDAY_S,
    GPS_EPOCH_S,
    MATLAB_DAY_OF_1970,
    WEEK_S,
    TimeScale,
    from_day_of_year,
    from_gps_week,
    from_hhmmss,
    is_undated,
    running_on,
)
from gpr.formats.positioning.distances import counted_from_zero
from gpr.formats.recording import Fixes
from gpr.geodata.columns import split_unit, squeeze
from gpr.geodata.crs import LON_LAT, source_crs
from gpr.geodata.tables import Table

_WEEK = "week gpsweek gpsw wn"
_SECOND_OF_WEEK = "sow tow gpssow gpstow secondsofweek secondofweek timeofweek weekseconds"
_GPS_SECONDS = "gpsseconds gpssecond gpssec"
_OTHER_TIMES = "gpst timegpst datetimegpst timegps localtime timelocal unixtime epoch secondsofday sod"
_DAY_OF_YEAR = "dayofyear doy"
_CLOCK_PARTS = (("hour hours hh decimalhour", 3600), ("minute minutes min", 60), ("second seconds sec ss", 1))
_ZONE = re.compile(r"(?:UTC|GMT) ?([-+−])(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_SPREADSHEET_DAY_OF_1970 = 25_569
# As seconds, steps this short would be those of a receiver faster than any. As days they are 7 minutes.
_LONGEST_STEP_IN_DAYS = 0.005


def table_fixes(table: Table, assumed_crs: str | None, fallback_crs: str | None) -> Fixes:
    """The rows of a table as fixes. Its CRS is `assumed_crs`, or else with a warning `fallback_crs`."""
    x, y, missing = table.numbers("x"), table.numbers("y"), np.full(len(table), np.nan)
    if not (np.isfinite(x) & np.isfinite(y)).any():
        raise InputError(f"{table.path}: the track holds no positions. Export it again.")
    if not table.has_header and len(table.names) > 3 and _counts(x, y):
        raise InputError(
            f"{table.path}: it has no header, and its first column looks like a count or a time, not x. "
            "Name the columns in a first row, such as: trace, longitude, latitude, elevation."
        )
    in_degrees = table.has("longitude") and table.name("longitude") == table.name("x")
    if in_degrees:
        x, y = _signed(table, x, "E", "W"), _signed(table, y, "N", "S")
    crs = source_crs(table.path, x, y, LON_LAT if in_degrees else None, assumed_crs, fallback_crs)
    elevation_m = table.numbers("elevation") if table.has("elevation") else missing
    fixes = Fixes.timed(x, y, elevation_m, missing, crs, str(table.path))
    if table.has("trace"):
        return replace(fixes, trace=counted_from_zero(table.numbers("trace")))
    return _timed(table, fixes)


def _counts(first: Floats, second: Floats) -> bool:
    """Whether a first column is whole numbers that rise evenly, or a GPS week before its seconds."""
    steps = np.diff(first)
    is_week = np.ptp(first) <= 1 and 500 < first[0] < 4000 and np.all((second >= 0) & (second <= WEEK_S))
    return bool(len(steps) > 2 and np.all(first % 1 == 0) and (is_week or np.all(steps == 1)))


def _signed(table: Table, angles: Floats, positive: str, negative: str) -> Floats:
    """Apply a column of hemisphere letters, if there is one."""
    for column in range(len(table.names)):
        if set(table.cells[:20, column].tolist()) <= {positive, negative, ""}:
            angles = np.where(table.cells[:, column] == negative, -np.abs(angles), angles)
    return angles


def _column(table: Table, names: str) -> int | None:
    spelled = [(squeeze(name), split_unit(name)[0]) for name in table.names]
    return next((i for name in names.split() for i, spellings in enumerate(spelled) if name in spellings), None)


def _timed(table: Table, fixes: Fixes) -> Fixes:
    week = _column(table, _WEEK)
    second = _column(table, _SECOND_OF_WEEK if week is None else f"{_SECOND_OF_WEEK} {_GPS_SECONDS}")
    time = _column(table, f"{_OTHER_TIMES} {_GPS_SECONDS}")
    if table.has("time") and (split_unit(table.name("time"))[0] != "date" or time is None):
        time = table.names.index(table.name("time"))
    if week is not None and second is None:
        second = time if time is not None and _is_numeric(table, time) else _column(table, _CLOCK_PARTS[2][0])
    if week is not None and second is not None:
        return replace(fixes, clock_s=from_gps_week(table.numbers(week), table.numbers(second)), time_scale="gps")
    if second is not None and (time is None or split_unit(table.names[time])[0] == "date"):
        return _by_second_of_week(fixes, table.numbers(second))
    if time is None or split_unit(table.names[time])[0] == "date":
        if _column(table, _CLOCK_PARTS[0][0]) is not None:
            parts = ((_column(table, names), size_s) for names, size_s in _CLOCK_PARTS)
            of_day_s = np.sum([size_s * table.numbers(part) for part, size_s in parts if part is not None], axis=0)
            return replace(fixes, clock_s=_on_its_days(table, of_day_s))
        if time is None:
            return fixes
    return _by_time_column(table, fixes, time)


def _is_numeric(table: Table, column: int) -> bool:
    return all(re.fullmatch(r"\d*[.,]?\d*([eE]\+?\d+)?", text) for text in table.cells[:200, column].tolist())


def _by_second_of_week(fixes: Fixes, second: Floats) -> Fixes:
    return replace(fixes, clock_s=FIRST_SUNDAY_S + running_on(second, WEEK_S), time_scale="gps", cycle_s=WEEK_S)


def _by_time_column(table: Table, fixes: Fixes, column: int) -> Fixes:
    header, name = table.names[column], squeeze(table.names[column])
    numeric = _is_numeric(table, column)
    clock_s = table.numbers(column) if numeric and name != "date" else table.times(column)
    # "GPS time" heads GPS time proper in some tables, and the UTC that a GPS gave in others.
    doubtful = ("gps" in name and "utc" not in name) or "local" in name
    scale: TimeScale = "gps" if re.search("gpst(?!i)|gpssec", name) else "local" if doubtful else "utc"
    if numeric and np.isfinite(clock_s).sum() > 1:
        clock_s = _from_numbers(clock_s, name, padded=bool(re.match(r"0\d{5}", table.cells[0, column])))
        if "gps" in name and not is_undated(clock_s) and scale == "gps":
            clock_s = clock_s + GPS_EPOCH_S
        elif 2 * DAY_S < np.nanmax(clock_s) <= WEEK_S:
            return _by_second_of_week(fixes, clock_s)
    if is_undated(clock_s):
        clock_s = _on_its_days(table, clock_s)
    if (zone := _ZONE.search(header)) and not re.search(r"(Z|:\d\d(\.\d+)? ?[-+][\d:]+)$", table.cells[0, column]):
        ahead_s = (3600 * int(zone[2]) + 60 * int(zone[3] or 0)) * (1 if zone[1] == "+" else -1)
        clock_s, scale = clock_s - ahead_s, "utc"
    return replace(fixes, clock_s=clock_s, time_scale=scale)


def _from_numbers(values: Floats, name: str, *, padded: bool) -> Floats:
    """Seconds, from numbers that may be days, milliseconds or hhmmss. Only the last are `padded` with zeros."""
    known = values[np.isfinite(values)]
    steps, size = np.abs(np.diff(known)), np.median(known)
    if steps.any() and np.median(steps[steps > 0]) < _LONGEST_STEP_IN_DAYS and 20_000 < size < 1e6:
        return DAY_S * (values - (MATLAB_DAY_OF_1970 if size > MATLAB_DAY_OF_1970 else _SPREADSHEET_DAY_OF_1970))
    if size > 1e11:
        return values / 1000 ** np.ceil(np.log10(size / 1e10) / 3)
    unpacked = from_hhmmss(known)
    if np.isnan(unpacked).any():
        return values
    # Packed times leap by 40 at each new minute, and so run more evenly once unpacked.
    is_packed = "hhmmss" in name or _even_steps(running_on(unpacked)) > _even_steps(known) or padded
    return from_hhmmss(values) if is_packed else values


def _even_steps(times: Floats) -> int:
    steps = np.diff(times)
    return int(np.sum(np.abs(steps - np.nanmedian(steps)) < 1))


def _on_its_days(table: Table, of_day_s: Floats) -> Floats:
    """Join times of day to the table's dates. Without any they count on from the first day."""
    year, month, day, day_of_year = (_column(table, names) for names in ("year yr", "month", "day", _DAY_OF_YEAR))
    if table.has("date"):
        return table.times("date") // DAY_S * DAY_S + of_day_s
    if year is not None and day_of_year is not None:
        return from_day_of_year(table.numbers(year), np.floor(table.numbers(day_of_year))) + of_day_s
    if year is not None and month is not None and day is not None:
        months = 12 * (table.numbers(year) - 1970) + table.numbers(month) - 1
        first_s = np.nan_to_num(months).astype(int).astype("datetime64[M]").astype("datetime64[s]").astype(float)
        return np.where(np.isfinite(months), first_s + DAY_S * (table.numbers(day) - 1) + of_day_s, np.nan)
    return running_on(of_day_s)
