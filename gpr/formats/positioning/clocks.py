"""Time, for every reader of positions: scales, dates, midnight and the GPS week.

A clock is an array of seconds since 1970 on one time scale. One that knows no date counts from 1 January 1970
until `dated_by_local_time` or a track gives it one.
"""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats

# A local clock is one that somebody set by hand, so its zone and its error are unknown.
type TimeScale = Literal["utc", "gps", "local"]

DAY_S = 86_400.0
WEEK_S = 7 * DAY_S
GPS_EPOCH_S = datetime(1980, 1, 6, tzinfo=UTC).timestamp()
FIRST_SUNDAY_S = 3 * DAY_S
MATLAB_DAY_OF_1970 = 719_529
# The satellites send the week in ten bits, so an old receiver's dates fall behind by this much.
ROLLOVER_S = 1024 * WEEK_S
# Every time zone is a whole number of these from UTC.
ZONE_STEP_S = 900.0

# Each of these months began after a leap second (IERS Bulletin C).
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 "
    "1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_S = np.array(_LEAP_MONTHS.split(), "datetime64[M]").astype("datetime64[s]").astype(float)
# Receivers send their sentences a little out of order, but never by this much.
_DISORDER_S = 60.0


@dataclass(frozen=True, eq=False)
class LineClock:
    """When each trace was recorded, and how far that can be trusted.

    Attributes:
        seconds: Since 1970, in UTC unless `is_local`.
        is_local: The times are those of a clock that was set by hand.
        date_is_sure: The date is from the satellites or the user, and not from such a clock.
    """

    seconds: Floats
    is_local: bool = False
    date_is_sure: bool = True


def gps_ahead_s(utc_s: ArrayLike) -> Floats:
    """How far GPS time is ahead of UTC at these moments. Those without a date count as recent.

    >>> gps_ahead_s([1e9, 1.7e9]).tolist()
    [13.0, 18.0]
    """
    moments = np.asarray(utc_s, dtype=float)
    return np.where(moments < GPS_EPOCH_S, len(_LEAPS_S), np.searchsorted(_LEAPS_S, moments, "right")).astype(float)


def in_utc(clock_s: Floats, scale: TimeScale) -> Floats:
    """Take the leap seconds off GPS time. A local clock stays as it is."""
    return clock_s - gps_ahead_s(clock_s - gps_ahead_s(clock_s)) if scale == "gps" else clock_s


def from_gps_week(week: Floats | float, second_of_week: Floats | float) -> Floats:
    """Seconds since 1970 in GPS time."""
    return np.asarray(GPS_EPOCH_S + WEEK_S * week + second_of_week)


def from_day_of_year(year: ArrayLike, day: ArrayLike) -> Floats:
    """The start of each day, counted from 1. NaN where there is no such year."""
    years = np.asarray(year, dtype=float)
    known = (years >= 1970) & (years < 2200)
    new_year = (np.where(known, years, 1970).astype(int) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
    return np.where(known, new_year.astype(float) + DAY_S * (np.asarray(day) - 1), np.nan)


def midnight_s(year: int, month: int, day: int) -> float | None:
    """Seconds since 1970 at the start of a day, or None if there is no such day."""
    try:
        return datetime(year, month, day, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def time_of_day_s(text: str) -> float:
    """Seconds since midnight from hhmmss.ss or hh:mm:ss.ss, or NaN."""
    found = re.fullmatch(r"(\d{1,2})[:.]?(\d\d)[:.]?(\d\d)(?:[.,:](\d*))?", text.strip())
    if not found or int(found[1]) > 24 or int(found[2]) > 59 or int(found[3]) > 60:
        return math.nan
    return int(found[1]) * 3600 + int(found[2]) * 60 + float(f"{found[3]}.{found[4] or 0}")


def from_hhmmss(packed: Floats) -> Floats:
    """Seconds since midnight from numbers such as 90628.5, or NaN.

    >>> from_hhmmss(np.array([90628.5, 1, 116028])).tolist()
    [32788.5, 1.0, nan]
    """
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    valid = (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(valid, 3600 * hour + 60 * minute + second, np.nan)


def first_known(clock_s: Floats) -> float:
    known = clock_s[np.isfinite(clock_s)]
    return float(known[0]) if len(known) else math.nan


def is_undated(clock_s: Floats | float) -> bool:
    """Whether a clock holds only times of the day, of the week or of the year."""
    return not np.any(np.asarray(clock_s) > 400 * DAY_S)


def across_midnight(clock_s: Floats) -> Floats:
    """Undo the jumps of a whole day that a line's clock makes when its time and date roll over apart."""
    clock_s = np.array(clock_s, dtype=float)
    known = np.flatnonzero(np.isfinite(clock_s))
    steps = np.diff(clock_s[known])
    rolled_back = (steps < -DAY_S / 2) & (steps > -1.5 * DAY_S)
    rolled_on = np.abs(steps - DAY_S) < _DISORDER_S
    clock_s[known[1:]] += DAY_S * np.cumsum(rolled_back.astype(int) - rolled_on)
    return clock_s


def running_on(clock_s: Floats, cycle_s: float = DAY_S) -> Floats:
    """A log's times of the day or the week, counted on: where they fall back, another day or week has begun.

    A lone time that is far from both its neighbours is a fault, and becomes NaN.

    >>> running_on(np.array([86398, 86399, 0, 500, 2, 3])).tolist()
    [86398.0, 86399.0, 86400.0, nan, 86402.0, 86403.0]
    """
    clock_s = np.array(clock_s, dtype=float)
    known = np.flatnonzero(np.isfinite(clock_s))
    times_s = clock_s[known]
    to_it_s, past_it_s = times_s[1:-1] - times_s[:-2], (times_s[2:] - times_s[:-2]) % cycle_s
    lone = (past_it_s < _DISORDER_S) & ((to_it_s + _DISORDER_S) % cycle_s > 3 * _DISORDER_S)
    clock_s[known[1:-1][lone]] = np.nan
    known = np.flatnonzero(np.isfinite(clock_s))
    steps = np.diff(clock_s[known])
    if np.sum(steps < 0) > max(0.25 * len(steps), 1):
        # The rows were sorted by something else, so only the shorter way round the clock can be told.
        cycles = -np.round(steps / cycle_s)
    else:
        cycles = (steps < -_DISORDER_S).astype(float) - (np.abs(steps - cycle_s) < _DISORDER_S)
    clock_s[known[1:]] += cycle_s * np.cumsum(cycles)
    return clock_s


def dated_by_stamps(time_of_day: Floats, stamps_s: Floats) -> Floats:
    """Date each time of a log by the nearer of the full stamps before and after it. Other rows' stamps are NaN."""
    running_s = running_on(time_of_day)
    stamped = np.flatnonzero(np.isfinite(stamps_s + running_s))
    if not len(stamped):
        return running_s
    place = np.searchsorted(stamped, np.arange(len(running_s)))
    before, after = stamped[np.maximum(place - 1, 0)], stamped[np.minimum(place, len(stamped) - 1)]
    nearer = np.where(np.abs(running_s - running_s[before]) < np.abs(running_s - running_s[after]), before, after)
    return running_s + DAY_S * np.round((stamps_s - running_s)[nearer] / DAY_S)


def dated_by_local_time(clock_s: Floats, local_start_s: float, longitude: float, latitude: float) -> Floats:
    """Date a clock of UTC times by what a local clock showed at its start. The two may be on different days.

    A clock that is 11 hours behind UTC shows the same hour as one that is 13 ahead. The place decides: the
    latter is kept in the far east, and on much of Antarctica.
    """
    middle_zone_s = 3600 * (1.75 if longitude > 140 or latitude < -60 else -0.25)
    return clock_s + DAY_S * np.round((local_start_s - middle_zone_s - first_known(clock_s)) / DAY_S)


def on_date(clock_s: Floats, day_s: float) -> Floats:
    """Move a clock by whole days, so that it starts on the day of `day_s`."""
    return clock_s + DAY_S * (day_s // DAY_S - first_known(clock_s) // DAY_S)


def rollovers_s(clock_s: Floats, reference_s: Floats | float) -> float:
    """Return the shift that undoes whole rollovers of the GPS week number against a reference, or 0."""
    if is_undated(clock_s) or is_undated(reference_s):
        return 0.0
    behind_s = float(np.nanmedian(reference_s) - np.nanmedian(clock_s))
    whole_s = ROLLOVER_S * round(behind_s / ROLLOVER_S)
    return whole_s if abs(behind_s - whole_s) < 60 * DAY_S else 0.0


def clock_text(clock_s: float) -> str:
    moment = datetime.fromtimestamp(min(max(clock_s, 0), 1e11), UTC)
    return moment.strftime("%H:%M:%S" if is_undated(clock_s) else "%Y-%m-%d %H:%M:%S")
