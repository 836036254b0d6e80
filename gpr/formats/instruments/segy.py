"""Radar lines in SEG-Y, whose header has no place for a unit of time below the microsecond.

Radar software writes picoseconds there. Our own files also state the exact interval, the CRS and the
steps done in their text header.
"""

import re
import textwrap
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.formats.companions import Header
from gpr.formats.instruments import prism
from gpr.formats.instruments.segy_file import SegyFile, read_segy_file, write_segy_file
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import DAY_S, TimeScale, across_midnight, from_day_of_year
from gpr.formats.positioning.positions import between_ticks
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording, antennas_part, as_gather
from gpr.geodata.crs import LON_LAT
from gpr.radargram import GATHER, SURVEY_MODE, Radargram
from gpr.version import __version__

FORMAT_VERSION = 1
# At or below this, the header's number is as likely to be in ns as in ps.
_AMBIGUOUS_INTERVAL = 20
_LONGEST_STEP_M = 1000.0
_ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS = 2, 3, 4
_TIME_BASES: dict[int, TimeScale] = {2: "utc", 4: "utc", 5: "gps"}


def read(path: Path, overrides: Overrides) -> Recording:
    file = read_segy_file(path, samples=overrides.samples, sample_type=overrides.sample_type)
    header = Header(re.sub(r"^C[ \d]\d ", "", file.text, flags=re.MULTILINE))
    version = header.count("GPR FORMAT VERSION")
    if version and version > FORMAT_VERSION:
        raise InputError(f"{path}: it was written by a newer gpr (format {version}). Upgrade glaciermodel.")
    by_prism = not version and prism.is_prism(file)
    fixes = prism.fixes(path, file) if by_prism else _fixes(path, file, header.get("CRS") if version else None)
    distance_m = prism.distance_m(file) if by_prism else None
    if version and "DISTANCE ALONG THE LINE" in header:
        distance_m = file.fields["unassigned"] / 1000
    elif fixes is not None and fixes.crs is None and not fixes.y.any():
        distance_m = fixes.x
    interval_ns = overrides.sample_interval_ns or _interval_ns(path, file, header)
    line = Radargram(
        data=file.data,
        sample_interval_ns=interval_ns,
        start_time_ns=header.number("START TIME NS") or _delay_ns(path, file, interval_ns),
        antenna_frequency_mhz=header.positive("ANTENNA FREQUENCY MHZ"),
        antenna_separation_m=header.positive("ANTENNA SEPARATION M"),
        distance_m=distance_m,
        clock_s=_clock_s(file),
        history=header.steps_done,
        header=header,
    )
    if not by_prism and (separation_m := _gather_offsets_m(file)) is not None:
        line = as_gather(line, separation_m)
    basis = int(file.fields["time_basis"][0]) or file.file_header.number(3511, "h", since_revision=2)
    return Recording(
        line,
        fixes if fixes is not None and fixes.y.any() else None,
        prism.marks(file),
        "utc" if version else _TIME_BASES.get(basis, "local"),
    )


def _gather_offsets_m(file: SegyFile) -> Floats | None:
    """The offsets, if the coordinates bear them out. Alone they are often the distance along a profile."""
    offset = np.abs(file.scaled("offset"))
    apart = np.hypot(*(file.scaled(f"receiver_{axis}") - file.scaled(f"source_{axis}") for axis in "xy"))
    both_placed = all(file.scaled(f"{end}_x").any() or file.scaled(f"{end}_y").any() for end in ("source", "receiver"))
    is_gather = both_placed and antennas_part(offset) and np.allclose(offset, apart, atol=1)
    return apart * file.unit_m if is_gather else None


def _delay_ns(path: Path, file: SegyFile, interval_ns: float) -> float:
    """The standard's delay is in ms and its interval in µs, and a radar file is taken to scale both alike."""
    delay = file.scaled("delay")
    # Before revision 1 the field has no scalar, and each maker has a use of its own for it.
    if not file.file_header.revision or not file.interval or prism.names_maker(file):
        return 0.0
    if np.ptp(delay):
        warn(f"{path}: its traces differ in their recording delay, and the first one's was used for all.")
    return float(1000 * delay[0] * interval_ns / file.interval)


def _interval_ns(path: Path, file: SegyFile, header: Header) -> float:
    if exact_ns := header.positive("SAMPLE INTERVAL NS"):
        return exact_ns
    if not file.interval:
        return UNKNOWN_INTERVAL
    if file.interval < 0.1:
        # Only revision 2 holds fractions, and with them keeps to the standard's µs.
        return 1000 * file.interval
    if prism.names_maker(file):
        return file.interval / 1000
    if file.interval <= _AMBIGUOUS_INTERVAL:
        raise InputError(
            f"{path}: the header's sample interval of {file.interval:g} could be in ns or ps. "
            + how_to_set(path, "sample_interval_ns", f"{file.interval:g}")
        )
    warn(
        f"{path}: the header's sample interval of {file.interval:g} was taken as ps, as radar software "
        "writes it. Set sample_interval_ns if that is wrong."
    )
    return file.interval / 1000


def _fixes(path: Path, file: SegyFile, crs: str | None) -> Fixes | None:
    """The midpoints of source and receiver, or whichever coordinates the file has."""
    filled = [end for end in ("source", "receiver") if file.scaled(f"{end}_x").any() or file.scaled(f"{end}_y").any()]
    x, y = (np.mean([file.scaled(f"{end}_{axis}") for end in filled or ["midpoint"]], axis=0) for axis in "xy")
    if not (np.ptp(x) or y.any()):
        return None
    unit_m = file.unit_m
    units = int(file.fields["coordinate_units"].max())
    if units in (_ARC_SECONDS, _DEGREES, _DEGREES_MINUTES_SECONDS):
        x, y, crs = _degrees(x, units), _degrees(y, units), LON_LAT
    elif len(x) > 1 and np.median(np.hypot(np.diff(x), np.diff(y))) > _LONGEST_STEP_M:
        scalar = float(file.fields["coordinate_scalar"][0])
        if scalar <= 1:
            warn(f"{path}: its coordinates put the traces kilometres apart, and were left out.")
            return None
        warn(
            f"{path}: a coordinate scalar of {scalar:g} puts the traces kilometres apart, so "
            f"it was read as {-scalar:g}."
        )
        x, y = x / scalar**2 * unit_m, y / scalar**2 * unit_m
    else:
        x, y = x * unit_m, y * unit_m
    elevation_m = file.scaled("receiver_elevation" if file.scaled("receiver_elevation").any() else "source_elevation")
    return Fixes.for_each_trace(x, y, np.where(elevation_m == 0, np.nan, elevation_m * unit_m), crs, str(path))


def _degrees(values: Floats, units: int) -> Floats:
    if units == _DEGREES_MINUTES_SECONDS:
        size = np.abs(values)
        return np.sign(values) * (size // 10_000 + size % 10_000 // 100 / 60 + size % 100 / 3600)
    return values / 3600 if units == _ARC_SECONDS else values


def _clock_s(file: SegyFile) -> Floats | None:
    year, day, hour, minute, second = (file.fields[name] for name in ("year", "day", "hour", "minute", "second"))
    clock_s = hour * 3600 + minute * 60 + second + file.second_fractions
    # Old files count the year with two digits, and some keep the time of day alone.
    year = np.where((year < 100) & (day > 0), year + np.where(year < 70, 2000, 1900), year)
    clock_s = clock_s + from_day_of_year(year, day) if np.any(year >= 1970) else across_midnight(clock_s)
    return between_ticks(clock_s) if len(np.unique(clock_s[np.isfinite(clock_s)])) > 1 else None


def write_segy(path: PathLike, line: Radargram) -> None:
    """Write a line as SEG-Y revision 1, for seismic software.

    Samples are IEEE floats, the interval is in ps, and coordinates are in cm. The text header gives the exact interval,
    the CRS and the names of the steps applied.

    Args:
        path: The file, which should end in .sgy.
        line: The line to write.

    Examples:
        >>> import gpr
        >>> from gpr.examples import example_line
        >>> from gpr.formats import write_segy
        >>> write_segy("line3.sgy", example_line())
        >>> line = gpr.read("line3.sgy")
        >>> line.sample_interval_ns, line.crs
        (2.0, 'EPSG:32633')
    """
    stated = {
        "GPR FORMAT VERSION": FORMAT_VERSION,
        "LINE": line.name,
        "SAMPLE INTERVAL NS": line.sample_interval_ns,
        "START TIME NS": line.start_time_ns,
        "ANTENNA FREQUENCY MHZ": line.antenna_frequency_mhz,
        "ANTENNA SEPARATION M": line.antenna_separation_m,
        SURVEY_MODE: GATHER if line.is_gather else None,
    }
    fields: dict[str, ArrayLike] = {"identification": 1, "coordinate_units": 1}
    fields |= {"coordinate_scalar": -100, "elevation_scalar": -100}
    if line.distance_m is not None:
        stated["DISTANCE ALONG THE LINE"] = "IN MM, IN TRACE HEADER BYTES 233-236"
        fields["unassigned"] = 1000 * line.distance_m
    if line.has_positions and line.x is not None and line.y is not None:
        stated["CRS"] = line.crs if line.crs and len(line.crs) < 70 else None
        for end in ("source", "receiver", "midpoint"):
            fields |= {f"{end}_x": 100 * line.x, f"{end}_y": 100 * line.y}
    elif line.distance_m is not None:
        fields |= {f"{end}_x": 100 * line.distance_m for end in ("source", "receiver", "midpoint")}
    if line.elevation_m is not None:
        fields |= dict.fromkeys(("source_elevation", "receiver_elevation"), 100 * line.elevation_m)
    if line.clock_s is not None:
        fields |= _clock_fields(line.clock_s)
    for i, row in enumerate(textwrap.wrap(" ".join(str(done["step"]) for done in line.history), 60)):
        stated[f"STEPS DONE {i + 1}"] = row
    text = [
        f"RADAR LINE WRITTEN BY GLACIERMODEL {__version__}",
        "THE BINARY HEADERS GIVE THE SAMPLE INTERVAL IN PICOSECONDS",
        *(f"{key}: {value}" for key, value in stated.items() if value is not None),
    ]
    write_segy_file(path, line.data, round(1000 * line.sample_interval_ns), text, fields)


def _clock_fields(clock_s: Floats) -> dict[str, ArrayLike]:
    moment = np.nan_to_num(clock_s).astype("datetime64[s]")
    year = moment.astype("datetime64[Y]")
    day, second = np.divmod((moment - year).astype(int), int(DAY_S))
    return {
        "year": np.where(np.isfinite(clock_s), year.astype(int) + 1970, 0),
        "day": day + 1,
        "hour": second // 3600,
        "minute": second // 60 % 60,
        "second": second % 60,
    }
