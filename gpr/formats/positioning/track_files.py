"""The position files of a separate receiver, each known by its content."""

import math
import re
from pathlib import Path

from gpr.errors import InputError
from gpr.formats.companions import number_or_nan
from gpr.formats.positioning import solutions
from gpr.formats.positioning.nmea import SENTENCE, fixes_in
from gpr.formats.positioning.track_tables import table_fixes
from gpr.formats.recording import Fixes
from gpr.geodata.tables import read_table
from gpr.geodata.text import parse_time, read_text
from gpr.geodata.workbooks import is_workbook


def read_track(path: Path, assumed_crs: str | None, fallback_crs: str | None) -> Fixes:
    """Read a track's fixes in the order of its rows, on its own time scale.

    Args:
        path: An NMEA log, GPX, a solution of RTKLIB, Emlid or CSRS-PPP, or a table.
        assumed_crs: The CRS of a table's x and y.
        fallback_crs: The one to take, with a warning, if none is assumed.
    """
    text = "" if path.is_file() and is_workbook(path) else read_text(path)
    start = text[: solutions.START_LETTERS]
    if SENTENCE.search(start):
        return fixes_in(((math.nan, row) for row in text.splitlines()), str(path))
    if "<trkpt" in start or "<gpx" in start:
        return Fixes.from_rows([_gpx_row(path, point) for point in text.split("<trkpt")[1:]], str(path))
    if solutions.is_ppp(start):
        return solutions.read_ppp(path, text)
    if solutions.is_rtklib(start):
        return solutions.read_rtklib(path, text)
    table = read_table(path)
    return solutions.ppp_table_fixes(table) or table_fixes(table, assumed_crs, fallback_crs)


def _gpx_row(path: Path, point: str) -> tuple[float, ...]:
    def value(pattern: str) -> str:
        found = re.search(pattern, point.partition("</trkpt")[0])
        return found[1] if found else ""

    longitude, latitude = (number_or_nan(value(rf"\b{name}=[\"']([^\"']*)")) for name in ("lon", "lat"))
    try:
        clock_s = parse_time(value(r"<time>([^<]*)"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return math.nan, longitude, latitude, number_or_nan(value(r"<ele>([^<]*)")), clock_s
