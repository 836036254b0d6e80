"""The tracks that GNSS processing delivers: RTKLIB's .pos, Emlid's .LLH, and NRCan's CSRS-PPP .pos and .csv.

All are in GPS time unless a header says otherwise, and their heights are as a rule above the ellipsoid.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.positioning.clocks import from_day_of_year, from_gps_week, midnight_s, time_of_day_s
from gpr.formats.recording import Fixes
from gpr.geodata.columns import squeeze
from gpr.geodata.crs import LON_LAT
from gpr.geodata.tables import Table

_RTKLIB_HEADER = re.compile(r"%.*?(GPST|UTC|JST)\b.*?(latitude\(|x-ecef|e-baseline)(\S*)")
_REFERENCE = re.compile(r"^% *ref pos *:(.*)", re.MULTILINE)
_GAP = r"[ \t,;]+"
# A time, three coordinates, the quality and the number of satellites.
_RTKLIB_ROW = re.compile(
    rf"^[ \t]*(?:\d{{4}}/\d\d/\d\d \d\d:\d\d:\d\d|\d{{3,4}}{_GAP}\d{{1,6}})(?:\.\d+)?"
    rf"(?P<angles>(?:{_GAP}-?\d+{_GAP}\d\d?{_GAP}\d+\.\d+){{2}})?(?(angles)|(?:{_GAP}-?\d+\.\d+){{2}})"
    rf"{_GAP}-?\d+\.\d+{_GAP}[0-7]{_GAP}\d\d?(?:{_GAP}|$)",
    re.MULTILINE,
)
_NAMES_COLUMNS = re.compile(r"^(?!%).*\b(lat|lon|east|north|x\b|y\b)", re.IGNORECASE | re.MULTILINE)
_PPP_HEADER = re.compile(r"^\s*DIR\s+FRAME\s.*", re.MULTILINE)
START_LETTERS = 20_000
_JAPAN_AHEAD_S = 9 * 3600.0


def is_rtklib(start: str) -> bool:
    """Whether a text starts as RTKLIB's solutions do. Emlid's have the same rows, with no header."""
    row = _RTKLIB_ROW.search(start)
    return bool(_RTKLIB_HEADER.search(start) or (row and not _NAMES_COLUMNS.search(start[: row.start()])))


def read_rtklib(path: Path, text: str) -> Fixes:
    """Read solutions by date or GPS week, in degrees, in degrees with minutes and seconds, in ECEF or as baselines."""
    header = _RTKLIB_HEADER.search(text[:START_LETTERS])
    scale, frame, unit = header.groups() if header else ("GPST", "", "")
    first = _RTKLIB_ROW.search(text)
    sexagesimal = "'" in unit or bool(first and first["angles"])

    def solution(words: list[str]) -> tuple[float, ...]:
        by_week = words[0].isdigit()
        clock_s = float(from_gps_week(int(words[0]), float(words[1]))) if by_week else _moment_s(*words[:2])
        if sexagesimal:
            return clock_s, _angle(words[2:5]), _angle(words[5:8]), float(words[8]), float(words[9])
        return clock_s, float(words[2]), float(words[3]), float(words[4]), float(words[5])

    rows = [row for row in text.splitlines() if row.lstrip()[:1].isdigit()]
    # Among blanks or semicolons a comma is a decimal mark.
    rows = [row.replace(",", ".") if re.search(r"\d[ \t;]+-?\d+,\d+[ \t;]", row) else row for row in rows]
    clock_s, *place, quality = _parsed(path, rows, solution, 5)
    if frame == "e-baseline":
        place = list(_from_baselines(path, text, np.array(place)))
    if frame == "e-baseline" or np.nanmedian(np.linalg.norm(place, axis=0)) > 6e6:
        longitude, latitude, height_m = _converted("EPSG:4978", "EPSG:4979", *place)
    else:
        latitude, longitude, height_m = place
    fixes = Fixes.timed(longitude, latitude, height_m, clock_s - _JAPAN_AHEAD_S * (scale == "JST"), LON_LAT, str(path))
    return replace(fixes, time_scale="gps" if scale == "GPST" else "utc").take(quality > 0)


def is_ppp(start: str) -> bool:
    return bool(_PPP_HEADER.search(start))


def read_ppp(path: Path, text: str) -> Fixes:
    """Read CSRS-PPP's .pos, whose columns vary with its version and the place."""
    header = _PPP_HEADER.search(text)
    assert header is not None
    names = header[0].upper().split()
    wanted = (("YEAR-MM-DD",), ("LATDD", "LAT(D)"), ("LONDD", "LON(D)"), ("HGT(M)",))
    if missing := [spellings[0] for spellings in wanted if not set(spellings) & set(names)]:
        raise InputError(f"{path}: this CSRS-PPP file has no column {missing[0]}. Use the .csv that came with it.")
    date, latitude, longitude, height = (next(names.index(name) for name in each if name in names) for each in wanted)

    def solution(words: list[str]) -> tuple[float, ...]:
        angles = (_angle(words[first : first + 3]) for first in (longitude, latitude))
        return *angles, float(words[height]), _moment_s(*words[date : date + 2]), words[0] == "FWD"

    rows = [row for row in text[header.end() :].splitlines() if row.strip()]
    x, y, height_m, clock_s, forward = _parsed(path, rows, solution, 5)
    fixes = replace(Fixes.timed(x, y, height_m, clock_s, LON_LAT, str(path)), time_scale="gps")
    # Older files list the forward pass too, which takes some minutes to converge.
    return fixes if forward.all() else fixes.take(forward == 0)


def ppp_table_fixes(table: Table) -> Fixes | None:
    """The fixes of CSRS-PPP's .csv, or None if this is another table."""
    names = [squeeze(name) for name in table.names]
    wanted = ("longitudedecimaldegree", "latitudedecimaldegree", "decimalhour", "dayofyear", "year")
    if not set(wanted) <= set(names):
        return None
    x, y, hour, day, year = (table.numbers(names.index(name)) for name in wanted)
    height = next((i for i, name in enumerate(names) if "height" in name), None)
    height_m = np.full(len(x), np.nan) if height is None else table.numbers(height)
    clock_s = from_day_of_year(year, day) + 3600 * hour
    return replace(Fixes.timed(x, y, height_m, clock_s, LON_LAT, str(table.path)), time_scale="gps")


def _parsed(path: Path, rows: Sequence[str], parse: Callable[[list[str]], tuple[float, ...]], width: int) -> Floats:
    """The values of the readable rows, with a column for each."""
    values = []
    for row in rows:
        try:
            values.append(parse(row.replace(",", " ").replace(";", " ").split()))
        except (ValueError, IndexError, TypeError, OverflowError):
            continue
    if not values:
        raise InputError(f"{path}: the track holds no positions. Export it again.")
    if len(values) < len(rows):
        warn(f"{path}: {len(rows) - len(values)} rows hold no readable fix and were left out.")
    return np.array(values).reshape(-1, width).T


@lru_cache(maxsize=16)
def _day_s(date: str) -> float:
    year, month, day = map(int, re.split("[-/]", date))
    return midnight_s(year, month, day) or math.nan


def _moment_s(date: str, time: str) -> float:
    if math.isnan(moment_s := _day_s(date) + time_of_day_s(time)):
        raise ValueError
    return moment_s


def _angle(words: Sequence[str]) -> float:
    """Degrees, minutes and seconds. The sign is read from the text, since the degrees may be -0."""
    whole, minutes, seconds = (abs(float(word)) for word in words)
    return (whole + minutes / 60 + seconds / 3600) * (-1 if any(word[0] == "-" for word in words) else 1)


def _converted(source: str, target: str, *place: Floats | float) -> Floats:
    import pyproj

    return np.array(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(place[0], place[1], place[2]))


def _from_baselines(path: Path, text: str, east_north_up_m: Floats) -> Floats:
    """Earth-centred coordinates from those around the base station, which the header places."""
    found = _REFERENCE.search(text)
    words = re.findall(r"-?\d+\.?\d*", found[1]) if found else []
    if len(words) not in (3, 7):
        raise InputError(f"{path}: its baselines have no `ref pos` to start from. Export latitude and longitude.")
    base = [_angle(words[:3]), _angle(words[3:6]), float(words[6])] if len(words) == 7 else list(map(float, words))
    if math.hypot(*base) > 6e6:
        base = _converted("EPSG:4978", "EPSG:4979", *base)[[1, 0, 2]].tolist()
    latitude, longitude = np.radians(base[:2])
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    centre = _converted("EPSG:4979", "EPSG:4978", base[1], base[0], base[2])
    return centre[:, None] + np.column_stack([east, np.cross(up, east), up]) @ east_north_up_m
