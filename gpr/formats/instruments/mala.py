"""MALÅ RAMAC: samples in .rd3 (16 bits) or .rd7 (32), a .rad header, fixes in .cor and marks in .mrk."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from gpr.arrays import Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike, atomic_path, remove_outputs, write_text
from gpr.formats.companions import (
    Header,
    companion,
    frequency_in_name,
    header_text,
    iso_midnight_s,
    number_or_nan,
    read_optional,
)
from gpr.formats.instruments.binary import read_bare_traces
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import time_of_day_s
from gpr.formats.positioning.nmea import degrees
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.crs import LON_LAT, transform
from gpr.geodata.text import parse_degrees, parse_time, read_text
from gpr.radargram import GATHER, SURVEY_MODE, Radargram

_DECIMAL = r"[-+]?\d+(?:[.,]\d+)?(?:E[-+]\d\d?)?"
_GAP = r"[\s;,\"]+"
# Degrees, or degrees and minutes with perhaps seconds, parted by colons or their signs.
_ANGLE = r"[-+]?\d+(?:(?::|[°º] ?)\d+(?:(?::|['′] ?)\d+)?)?(?:[.,]\d+)?[°º'′″]?"
_FIX = re.compile(
    rf"[\s\"]*(?P<trace>\d+)(?:\.0+)?{_GAP}(?P<when>.*?)[\s;,\"]*(?<![\d.:°º'′])(?<![°º'′] )"
    rf"(?P<latitude>{_ANGLE})(?:{_GAP})?(?P<north>[NS]){_GAP}(?P<longitude>{_ANGLE})(?:{_GAP})?(?P<east>[EW])"
    rf"(?:{_GAP}(?P<height>{_DECIMAL})(?:{_GAP})?(?:(?P<unit>[MF])|(?<=[\s;\"])[-+\d]|$))?",
    re.IGNORECASE,
)


def read(path: Path, overrides: Overrides) -> Recording:
    header = Header(header_text(path, ".rad", required=overrides.samples is None))
    data = read_samples(path, overrides, header, "int32" if path.suffix.lower() == ".rd7" else "int16")
    spacing_m = header.positive("DISTANCE INTERVAL") if header.number("DISTANCE FLAG") != 0 else None
    start_m = header.number("START POSITION") or 0.0
    line = Radargram(
        data=data,
        sample_interval_ns=overrides.sample_interval_ns or interval_ns(path, header, len(data)),
        antenna_frequency_mhz=frequency_in_name(header.get("ANTENNAS", "")),
        antenna_separation_m=header.positive("ANTENNA SEPARATION"),
        distance_m=start_m + spacing_m * np.arange(data.shape[1]) if spacing_m else None,
        start_time_ns=header.number("START TIME NS") or 0.0,
        history=header.steps_done,
        header=header,
    )
    fixes = read_optional(companion(path, ".cor"), read_cor) if overrides.needs_fixes else None
    return Recording(line, fixes, read_optional(companion(path, ".mrk"), read_marks))


def read_samples(path: Path, overrides: Overrides, header: Header, sample_type: str) -> np.ndarray:
    samples = overrides.samples or header.count("SAMPLES")
    if samples is None:
        raise InputError(f"{path}: its header has no SAMPLES. " + how_to_set(path, "samples"))
    trusted = bool(overrides.samples or overrides.sample_type)
    return read_bare_traces(
        path, overrides.sample_type or sample_type, samples, header.count("LAST TRACE"), trusted=trusted
    )


def interval_ns(path: Path, header: Header, samples: int) -> float:
    """The sampling FREQUENCY is what the hardware runs at; TIMEWINDOW only follows from it."""
    sampling_mhz, window_ns = header.positive("FREQUENCY"), header.positive("TIMEWINDOW")
    if sampling_mhz is None:
        return window_ns / samples if window_ns else UNKNOWN_INTERVAL
    step_ns = 1000 / sampling_mhz
    if window_ns and abs(window_ns / step_ns - samples) > max(1.5, 0.01 * samples):
        warn(
            f"{path}: the header's FREQUENCY gives a sample interval of {step_ns:.6g} ns, but its TIMEWINDOW "
            f"gives {window_ns / samples:.6g} ns. The first was used; set sample_interval_ns to choose."
        )
    return step_ns


def read_cor(path: Path) -> Fixes:
    """Rows of trace (from 1), date, time, latitude, N or S, longitude, E or W, height and its unit."""
    rows, unread = [], 0
    for row in read_text(path).splitlines():
        if fix := _FIX.match(row[:300]):
            rows.append(_fix_row(fix))
        elif re.match(r"[\s\"]*\d", row):
            unread += 1
    if unread and rows:
        warn(f"{path}: {unread} rows hold no readable fix and were left out.")
    fixes = Fixes.from_rows(rows, str(path))
    if rows and np.median(np.abs(fixes.y)) > 100:
        # No latitude is so large in degrees, so these are NMEA's ddmm.mmm.
        return replace(fixes, x=np.array(list(map(degrees, fixes.x))), y=np.array(list(map(degrees, fixes.y))))
    return fixes


def _fix_row(fix: re.Match[str]) -> tuple[float, ...]:
    def signed(number: str, negative: bool) -> float:
        return -abs(parse_degrees(number)) if negative else parse_degrees(number)

    time = re.search(r"\d{1,2}:\d\d:\d\d(?:[.,:]\d+)?", fix["when"])
    return (
        float(fix["trace"]) - 1,
        signed(fix["longitude"], fix["east"] in "Ww"),
        signed(fix["latitude"], fix["north"] in "Ss"),
        number_or_nan(fix["height"] or "") * (0.3048 if fix["unit"] in ("F", "f") else 1),
        _day_s(fix["when"][: time.start()]) + time_of_day_s(time[0]) if time else math.nan,
    )


def _day_s(date: str) -> float:
    """The start of a day, or 0 if there is no date or it could be read in two ways."""
    with suppress(InputError):
        return iso_midnight_s(date) or float(np.nan_to_num(parse_time(date.strip(' \t;,"T'))))
    return 0.0


def read_marks(path: Path) -> Integers:
    """Rows that start with a trace number, counted from 1."""
    numbers = re.findall(r"^\s*(\d{1,9})\b", read_text(path), re.MULTILINE)
    return np.array([int(number) - 1 for number in numbers], dtype=int)


def write_mala(path: PathLike, line: Radargram, *, fix_every: int = 1) -> None:
    """Write a line in MALÅ's format, with its .rad header and, if it has positions, a .cor file.

    Whole numbers that fit are written as they are. Other data are scaled to the full range.

    Args:
        path: The data file: .rd3 for 16 bits a sample, or .rd7 for 32.
        line: The line to write.
        fix_every: The number of traces from one GPS fix in the .cor file to the next.

    Examples:
        >>> import gpr
        >>> from gpr.examples import example_line
        >>> from gpr.formats import write_mala
        >>> write_mala("line3.rd3", example_line())
        >>> int(abs(gpr.read("line3.rd3").data).max())
        32767
    """
    file = Path(path)
    if file.suffix.lower() not in (".rd3", ".rd7"):
        raise InputError(f"{file}: a MALÅ file ends in .rd3 or .rd7. Rename the output.")
    kind = np.dtype("<i2" if file.suffix.lower() == ".rd3" else "<i4")
    values, full_scale = np.nan_to_num(line.data.astype(float)), np.iinfo(kind).max
    if np.any(values != np.rint(values)) or values.max() > full_scale or values.min() < -full_scale - 1:
        values = np.rint(values * (full_scale / np.abs(values).max()))
    with atomic_path(file) as scratch:
        scratch.write_bytes(values.T.astype(kind).tobytes())
    write_text(file.with_suffix(".rad"), _rad_text(file, line))
    if line.has_positions:
        write_text(file.with_suffix(".cor"), _cor_text(line, fix_every))
    else:
        # The fixes of a line that was just overwritten would be taken for this one's.
        remove_outputs([file.with_suffix(".cor")])


def _rad_text(path: Path, line: Radargram) -> str:
    start_m = spacing_m = 0.0
    if line.distance_m is not None and line.traces > 1:
        steps = np.diff(line.distance_m)
        if steps[0] > 0 and np.allclose(steps, steps[0], rtol=1e-4):
            start_m, spacing_m = float(line.distance_m[0]), float(steps.mean())
        elif not line.has_positions:
            warn(f"{path}: this format cannot hold the line's uneven trace distances, and they were left out.")
    timed = line.clock_s is not None and line.traces > 1 and not spacing_m
    entries = {
        "SAMPLES": line.samples,
        "FREQUENCY": f"{1000 / line.sample_interval_ns:.9f}",
        "DISTANCE FLAG": int(spacing_m > 0),
        "TIME FLAG": int(spacing_m == 0),
        "TIME INTERVAL": f"{np.nanmedian(np.diff(np.asarray(line.clock_s))) if timed else 0:.6f}",
        "DISTANCE INTERVAL": f"{spacing_m:.9f}",
        "ANTENNAS": f"{line.antenna_frequency_mhz:g} MHz" if line.antenna_frequency_mhz else "unknown",
        "ANTENNA SEPARATION": f"{line.antenna_separation_m or 0:.6f}",
        "COMMENT": " ".join(line.header.get("COMMENT", "").split()),
        "TIMEWINDOW": f"{line.samples * line.sample_interval_ns:.6f}",
        "LAST TRACE": line.traces,
        "START POSITION": f"{start_m:.6f}",
        "STOP POSITION": f"{start_m + spacing_m * (line.traces - 1):.6f}",
    }
    if line.is_gather:
        entries[SURVEY_MODE] = GATHER
    if line.history or line.start_time_ns:
        entries["START TIME NS"] = line.start_time_ns
        entries["STEPS DONE"] = " ".join(done["step"] for done in line.history)
    return "".join(f"{key}:{value}\n" for key, value in entries.items())


def _cor_text(line: Radargram, fix_every: int) -> str:
    assert line.x is not None and line.y is not None and line.crs is not None
    known = np.flatnonzero(np.isfinite(line.x))
    known = np.union1d(known[::fix_every], known[-1:])
    rows = []
    for i, longitude, latitude in zip(known, *transform(line.x[known], line.y[known], line.crs, LON_LAT), strict=True):
        when = "-\t-"
        if line.clock_s is not None and math.isfinite(line.clock_s[i]):
            moment = datetime.fromtimestamp(round(line.clock_s[i], 3), UTC)
            when = moment.strftime("%Y-%m-%d\t%H:%M:%S.%f")[:-3].removesuffix(".000")
        height_m = math.nan if line.elevation_m is None else line.elevation_m[i]
        rows.append(
            f"{i + 1}\t{when}\t{abs(latitude):.11f}\t{'NS'[int(latitude < 0)]}\t"
            f"{abs(longitude):.11f}\t{'EW'[int(longitude < 0)]}\t"
            f"{f'{height_m:.3f}' if math.isfinite(height_m) else ''}\tM\t0.000\n"
        )
    return "".join(rows)
