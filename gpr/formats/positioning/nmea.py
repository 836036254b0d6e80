"""NMEA 0183 sentences, as the radars' GPS logs hold them."""

import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpr.errors import warn
from gpr.formats.companions import number_or_nan
from gpr.formats.positioning.clocks import dated_by_stamps, midnight_s, time_of_day_s
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT
from gpr.geodata.text import read_text

SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|GNS|RMC|GLL|ZDA),[^*$\"]*)(?:\*([0-9A-Fa-f]{2}))?")
# The first of these kinds that a log has gives its fixes, and its dates.
_FIXING, _DATING = ("GGA", "GNS", "RMC", "GLL"), ("RMC", "ZDA")
_FEWEST_WORDS = {"GGA": 10, "GNS": 10, "RMC": 10, "GLL": 7, "ZDA": 5}
# GGA's qualities for no fix, and for one that is only reckoned from the last.
_NO_FIX = ("", "0", "6")


class _Sentence(NamedTuple):
    time_s: float
    longitude: float = math.nan
    latitude: float = math.nan
    elevation_m: float = math.nan
    dilution: float = math.nan
    day_s: float = math.nan


def degrees(packed: float, hemisphere: str = "") -> float:
    """Decimal degrees from NMEA's dddmm.mmmm.

    >>> degrees(13930.0, "W")
    -139.5
    """
    whole, minutes = divmod(abs(packed), 100)
    negative = packed < 0 or hemisphere.strip().upper() in ("S", "W")
    return (whole + minutes / 60) * (-1 if negative else 1) if minutes < 60 else math.nan


def read_log(path: Path, trace_of: Callable[[str], float | None]) -> Fixes:
    """Read a log in which a row that names a trace holds that trace's sentences, or comes before them."""

    def rows() -> Iterator[tuple[float, str]]:
        trace = math.nan
        for row in read_text(path).splitlines():
            if (named := trace_of(row)) is not None:
                trace = named
            yield trace, row

    return fixes_in(rows(), str(path))


def fixes_in(rows: Iterable[tuple[float, str]], source: str) -> Fixes:
    """The fixes in rows of text, each given with its trace. A fix takes the date of the nearest RMC or ZDA."""
    kinds, found, damaged = [], [], 0
    for trace, row in rows:
        for body, kind, checksum in SENTENCE.findall(row):
            words = [word.strip() for word in body.split(",")]
            if len(words) < _FEWEST_WORDS[kind] or (checksum and _checksum(body) != int(checksum, 16)):
                damaged += 1
            # A receiver without a fix may not know the time either.
            elif math.isfinite((sentence := _parse(kind, words)).longitude) or math.isfinite(sentence.day_s):
                kinds.append(kind)
                found.append((trace, *sentence))
    if damaged:
        warn(f"{source}: {damaged} GPS sentences are cut short or fail their checksum, and were left out.")
    fixing, dating = (np.isin(kinds, [kind for kind in order if kind in kinds][:1]) for order in (_FIXING, _DATING))
    traces, time_s, x, y, elevation_m, dilution, day_s = np.array(found).reshape(-1, 7).T
    fixes = Fixes(
        trace=traces, x=x, y=y, elevation_m=elevation_m, clock_s=time_s, dilution=dilution, crs=LON_LAT, source=source
    )
    used = fixing | dating
    clock_s = dated_by_stamps(time_s[used], np.where(dating, day_s + time_s, np.nan)[used])
    return replace(fixes.take(fixing), clock_s=clock_s[fixing[used]])


def _checksum(body: str) -> int:
    return reduce(operator.xor, map(ord, body))


def _parse(kind: str, words: list[str]) -> _Sentence:
    time_s = time_of_day_s(words[5 if kind == "GLL" else 1])
    if kind == "ZDA":
        return _Sentence(time_s, day_s=_day_s("".join(words[2:5])))
    if kind == "GLL":
        return _Sentence(time_s, *_place(words[1:5], words[6] == "A"))
    if kind == "RMC":
        valid = words[2] == "A"
        return _Sentence(time_s, *_place(words[3:7], valid), day_s=_day_s(words[9]) if valid else math.nan)
    valid = words[6] not in _NO_FIX if kind == "GGA" else bool(words[6].strip("NE"))
    in_feet = kind == "GGA" and len(words) > 10 and words[10].upper().startswith("F")
    elevation_m = number_or_nan(words[9]) * (0.3048 if in_feet else 1)
    return _Sentence(time_s, *_place(words[2:6], valid), elevation_m, number_or_nan(words[8]))


def _place(words: list[str], valid: bool) -> tuple[float, float]:
    if not valid:
        return math.nan, math.nan
    return degrees(number_or_nan(words[2]), words[3]), degrees(number_or_nan(words[0]), words[1])


def _day_s(text: str) -> float:
    """The start of the day ddmmyy or ddmmyyyy."""
    date = re.fullmatch(r"(\d\d)(\d\d)(\d\d|\d{4})", text)
    if not date:
        return math.nan
    day, month, year = map(int, date.groups())
    return midnight_s(year + (0 if year > 99 else 1900 if year >= 80 else 2000), month, day) or math.nan
