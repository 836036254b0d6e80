"""NMEA 0183 sentences, as the radars' GPS logs hold them."""

import math
import operator
import re
from collections.abc import Callable
from functools import reduce
from pathlib import Path

from gpr.errors import warn
from gpr.formats.clocks import DAY_S, midnight_s, time_of_day_s
from gpr.formats.companions import number_or_nan
from gpr.formats.recording import Fixes
from gpr.geodata.text import read_text

_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")


def degrees(packed: float, hemisphere: str = "") -> float:
    """Decimal degrees from NMEA's dddmm.mmmm.

    >>> degrees(13930.0, "W")
    -139.5
    """
    whole, minutes = divmod(abs(packed), 100)
    negative = packed < 0 or hemisphere.strip().upper() in ("S", "W")
    return (whole + minutes / 60) * (-1 if negative else 1) if minutes < 60 else math.nan


def read_log(path: Path, trace_of: Callable[[str], float | None], day_s: float | None = None) -> Fixes:
    """Read a log in which rows that name a trace come before that trace's sentences.

    GGA sentences give the fixes, and RMC ones the date, or the fixes too where there is no GGA.
    `day_s`, the start of the day of recording, serves where no sentence has a date.
    """
    found: dict[str, list[tuple[float, ...]]] = {"GGA": [], "RMC": []}
    trace, damaged, dated_s = math.nan, 0, None
    for row in read_text(path).splitlines():
        if (named := trace_of(row)) is not None:
            trace = named
        if not (sentence := _SENTENCE.search(row)):
            continue
        body, kind, checksum = sentence.groups()
        words = body.split(",")
        if len(words) < 10 or (checksum and reduce(operator.xor, map(ord, body)) != int(checksum, 16)):
            damaged += 1
            continue
        fix = _gga(words) if kind == "GGA" else _rmc(words)
        # A receiver without a fix may not know the time either.
        if math.isfinite(fix[0]):
            found[kind].append((trace, *fix))
        if kind == "RMC" and dated_s is None:
            dated_s = _rmc_clock_s(words)
    if damaged:
        warn(f"{path}: {damaged} GPS sentences are cut short or fail their checksum, and were left out.")
    fixes = Fixes.from_rows(found["GGA"] or found["RMC"], str(path))
    first_s = next((time for time in fixes.clock_s if math.isfinite(time)), 0.0)
    fixes.clock_s[:] += (day_s or 0.0) if dated_s is None else DAY_S * round((dated_s - first_s) / DAY_S)
    return fixes


def _place(words: list[str], valid: bool) -> tuple[float, float]:
    if not valid:
        return math.nan, math.nan
    return degrees(number_or_nan(words[2]), words[3]), degrees(number_or_nan(words[0]), words[1])


def _gga(words: list[str]) -> tuple[float, ...]:
    in_feet = len(words) > 10 and words[10].strip().upper().startswith("F")
    elevation_m = number_or_nan(words[9]) * (0.3048 if in_feet else 1)
    return *_place(words[2:6], words[6].strip() not in ("", "0")), elevation_m, time_of_day_s(words[1])


def _rmc(words: list[str]) -> tuple[float, ...]:
    return *_place(words[3:7], words[2].strip() == "A"), math.nan, time_of_day_s(words[1])


def _rmc_clock_s(words: list[str]) -> float | None:
    date = re.fullmatch(r"(\d\d)(\d\d)(\d\d)", words[9].strip())
    if not date or words[2].strip() != "A":
        return None
    day, month, year = map(int, date.groups())
    start_s = midnight_s(year + (1900 if year >= 80 else 2000), month, day)
    time_s = time_of_day_s(words[1])
    return None if start_s is None or math.isnan(time_s) else start_s + time_s
