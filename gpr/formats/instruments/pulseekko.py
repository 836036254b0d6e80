"""Sensors & Software pulseEKKO and Noggin: traces in .DT1, a .HD header and NMEA fixes in .GPS or .GP2."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.companions import Header, companion, header_text, iso_midnight_s, read_optional
from gpr.formats.instruments.binary import read_rows, whole_traces
from gpr.formats.limits import MAX_SAMPLES
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import DAY_S, across_midnight, first_known
from gpr.formats.positioning.nmea import read_log
from gpr.formats.positioning.positions import between_ticks
from gpr.formats.recording import UNKNOWN_INTERVAL, Recording
from gpr.geodata.text import parse_time, read_text
from gpr.messages import override
from gpr.radargram import Radargram

_TRACE_HEADER_BYTES = 128
# Places among the 25 floats of a trace header.
_POSITION, _SAMPLES, _TOPOGRAPHY, _SAMPLE_BYTES, _TIME_OF_DAY, _MARK = 1, 2, 3, 5, 23, 24
_METRES_PER_UNIT = {"m": 1.0, "me": 1.0, "cm": 0.01, "ft": 0.3048, "fe": 0.3048, "fo": 0.3048, "in": 0.0254}


def read(path: Path, overrides: Overrides) -> Recording:
    text = header_text(path, ".hd", required=overrides.sample_interval_ns is None)
    header = Header(text)
    samples, kind = _layout(path, header, overrides)
    trace_bytes = _TRACE_HEADER_BYTES + samples * kind.itemsize
    traces = whole_traces(path, 0, trace_bytes, samples, header.count("NUMBER OF TRACES"))
    trace_headers, data = read_rows(path, kind, samples, traces, header_bytes=_TRACE_HEADER_BYTES)
    fields = trace_headers[:, :100].copy().view("<f4").astype(float).T

    unit_m = _unit_m(path, header)
    window_ns, separation = header.positive("TOTAL TIME WINDOW"), header.positive("ANTENNA SEPARATION")
    day_s, time_of_day = _date_s(text), fields[_TIME_OF_DAY]
    timed = time_of_day.any() and bool(np.all((time_of_day >= 0) & (time_of_day < 2 * DAY_S)))
    distance = None if overrides.trace_spacing_m else _distance(path, header, fields[_POSITION])
    topography = fields[_TOPOGRAPHY]
    line = Radargram(
        data=data,
        sample_interval_ns=window_ns / samples if window_ns else UNKNOWN_INTERVAL,
        antenna_frequency_mhz=header.positive("NOMINAL FREQUENCY"),
        antenna_separation_m=separation * unit_m if separation else None,
        distance_m=None if distance is None else distance * unit_m,
        elevation_m=topography * unit_m if topography.any() and np.isfinite(topography).all() else None,
        clock_s=between_ticks(across_midnight(time_of_day + (day_s or 0))) if timed else None,
        header=header,
    )
    logs = [companion(path, suffix) for suffix in (".gp2", ".gps") if overrides.needs_fixes]
    fixes = started_s = None
    for log in filter(None, logs):
        if fixes is None or not len(fixes.x):
            fixes = read_optional(log, lambda file: read_log(file, _trace_named))
            started_s = _started_s(log) if fixes is not None and not (timed and day_s) else None
    if fixes is not None and day_s and not timed and not started_s:
        started_s = day_s + first_known(fixes.clock_s) % DAY_S
    return Recording(line, fixes, np.flatnonzero(fields[_MARK] == 1), started_s=started_s)


def _date_s(header: str) -> float | None:
    """The date on one of the header's first rows, unless its day and month could be either way round."""
    for row in header.splitlines()[:8]:
        if re.fullmatch(r"\s*\w{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}\s*", row):
            with suppress(InputError):
                return parse_time(row)
    return iso_midnight_s(header)


def _started_s(log: Path) -> float | None:
    """The date and time at the head of a .GP2."""
    stated = re.search(r"^;Date=(.*:.*)", read_text(log)[:2000], re.MULTILINE | re.IGNORECASE)
    with suppress(InputError):
        return parse_time(stated[1]) if stated else None
    return None


def _layout(path: Path, header: Header, overrides: Overrides) -> tuple[int, np.dtype]:
    """Each trace states its own length, which outranks the text header that people edit."""
    first = np.fromfile(path, "<f4", count=25).astype(float)
    if first.size < 25:
        raise InputError(f"{path}: the file ends inside its first trace header. Copy it again.")
    in_trace = int(first[_SAMPLES]) if first[_SAMPLES].is_integer() and 2 <= first[_SAMPLES] <= MAX_SAMPLES else None
    in_header = header.count("NUMBER OF PTS/TRC")
    samples = overrides.samples or in_trace or in_header
    if samples is None:
        raise InputError(f"{path}: no header gives the samples in a trace. " + how_to_set(path, "samples"))
    if in_header not in (None, samples) and not overrides.samples:
        raise InputError(
            f"{path}: the .HD header gives {in_header} samples a trace, but the file "
            f"itself {samples}, so the "
            f"two may not belong together. Mend the header, or give " + override("samples", samples) + "."
        )
    return samples, np.dtype(overrides.sample_type or _sample_type(path, first, samples)).newbyteorder("<")


def _sample_type(path: Path, first: Floats, samples: int) -> str:
    """Some programs write floats and leave the width at 2. Where the second trace header lies tells the truth."""

    def follows(kind: str) -> bool:
        offset = _TRACE_HEADER_BYTES + samples * np.dtype(kind).itemsize
        second = np.fromfile(path, "<f4", count=25, offset=offset) if offset < path.stat().st_size else first[:0]
        same = [_SAMPLES, _SAMPLE_BYTES]
        return offset == path.stat().st_size or (len(second) == 25 and np.array_equal(second[same], first[same]))

    stated, other = ("float32", "int16") if first[_SAMPLE_BYTES] == 4 else ("int16", "float32")
    if follows(stated) or not follows(other):
        return stated
    warn(f"{path}: its trace headers say {stated}, but they lie as far apart as {other} needs. It was read so.")
    return other


def _unit_m(path: Path, header: Header) -> float:
    if header and "POSITION UNITS" not in header:
        warn(f"{path}: its header has no POSITION UNITS, so they were taken as metres, not feet.")
    unit = header.get("POSITION UNITS", "m").lower()[:2].strip()
    if unit not in _METRES_PER_UNIT:
        warn(f"{path}: POSITION UNITS {header['POSITION UNITS']!r} are unknown, and were taken as metres.")
    return _METRES_PER_UNIT.get(unit, 1.0)


def _distance(path: Path, header: Header, positions: Floats) -> Floats | None:
    start, step = header.number("STARTING POSITION"), header.number("STEP SIZE USED")
    if not np.isfinite(positions).all() or (np.ptp(positions) == 0 and len(positions) > 1):
        return (start or 0.0) + step * np.arange(len(positions)) if step else None
    if start is not None and abs(start - positions[0]) > 1e-3 * max(1.0, abs(start)):
        warn(
            f"{path}: the header starts the line at {start:g}, but the first trace says {positions[0]:g}. "
            "The header's start was used; set start_position_m to choose."
        )
        positions = positions - positions[0] + start
    return np.round(positions, 4)


def _trace_named(row: str) -> float | None:
    """A .GPS names the trace on a row of its own, and a .GP2 at the start of each row."""
    named = re.match(r'\s*(?:Trace\s*#\s*(\d{1,9})|"?(\d{1,9})"?\s*[,;\t])', row, re.IGNORECASE)
    return int(named[1] or named[2]) - 1 if named else None
