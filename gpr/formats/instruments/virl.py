"""The VIRL radars' own files: VIRL-7's .DSR, and VIRL-6's .bin with its .hdr table.

There is no public specification. The layouts are those that the ridal project inferred, from one survey each.
Neither holds the sample interval, the date or the antennas.
"""

import mmap
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpr.errors import InputError, warn
from gpr.formats.companions import companion, number_or_nan
from gpr.formats.instruments.binary import read_rows, whole_traces
from gpr.formats.limits import MAX_SAMPLES
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import from_hhmmss
from gpr.formats.positioning.nmea import fixes_in
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.crs import LON_LAT
from gpr.geodata.text import decode, read_text
from gpr.radargram import Radargram

_RECORD_HEADER_BYTES = 112
# Samples have 14 bits, so their upper bytes are never letters, and seldom spell even this much.
_RECORD_HEADER = re.compile(rb"[ -~\0\r\n]{112}")
_RECORD_START = re.compile(rb"#\d{5,}, ?[-\d]")
_ZERO = 8192


def has_table(path: Path) -> bool:
    """Whether a .bin has VIRL-6's .hdr beside it. Other programs use these suffixes too."""
    table = companion(path, ".hdr")
    if table is None:
        return False
    with table.open("rb") as stream:
        names = set(decode(stream.read(1000)).lower().strip().partition("\n")[0].split())
    return {"trn", "summ"} <= names or {"lat", "lon", "time"} <= names


def read(path: Path, overrides: Overrides) -> Recording:
    return _read_virl7(path, overrides) if path.suffix.lower() == ".dsr" else _read_virl6(path, overrides)


def _read_virl7(path: Path, overrides: Overrides) -> Recording:
    samples = overrides.samples or _record_samples(path)
    traces = whole_traces(path, 0, _RECORD_HEADER_BYTES + 2 * samples, samples)
    headers, data = read_rows(path, "<u2", samples, traces, header_bytes=_RECORD_HEADER_BYTES)
    if len(strays := np.flatnonzero(headers[:, 0] != headers[0, 0])) > traces / 10:
        raise InputError(
            f"{path}: from trace {strays[0] + 1} on, its records of {samples} samples do not start with a header. "
            "Copy it again."
        )
    rows = [(float(i), header.tobytes().decode("latin-1")) for i, header in enumerate(headers)]
    line = Radargram(data=data.astype(np.int32) - _ZERO, sample_interval_ns=UNKNOWN_INTERVAL)
    logged = overrides.needs_fixes and any("$" in row for _, row in rows)
    return Recording(line, fixes_in(rows, str(path)) if logged else None)


def _record_samples(path: Path) -> int:
    """The samples up to the second record, which is known by its trace number or else by its GPS sentence."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        content, size = mapped[: 2 * (_RECORD_HEADER_BYTES + MAX_SAMPLES)], len(mapped)
    if not _RECORD_HEADER.match(content):
        raise InputError(f"{path}: it does not start with the text of a VIRL-7 record. Copy it again.")
    second = _RECORD_START.search(content, _RECORD_HEADER_BYTES)
    first_gga, second_gga = (content.find(b"GGA,", start) for start in (0, _RECORD_HEADER_BYTES))
    if second:
        record_bytes = second.start()
    elif 0 <= first_gga < second_gga:
        record_bytes = second_gga - first_gga
    elif size <= _RECORD_HEADER_BYTES + 2 * 8192:
        record_bytes = size
    else:
        raise InputError(f"{path}: no second record shows the length of a trace. " + how_to_set(path, "samples"))
    return (record_bytes - _RECORD_HEADER_BYTES) // 2


def _read_virl6(path: Path, overrides: Overrides) -> Recording:
    table = companion(path, ".hdr")
    assert table is not None
    names, *rows = (row.lower().split() for row in read_text(table).splitlines() if row.strip())
    size = path.stat().st_size
    if not overrides.samples and (not rows or size % (4 * len(rows))):
        raise InputError(
            f"{path}: its {size} bytes are not one trace for each of the {len(rows)} rows of {table.name}, "
            f"so one of them is cut short and the samples in a trace are unknown. " + how_to_set(path, "samples")
        )
    samples = overrides.samples or size // (4 * len(rows))
    traces = whole_traces(path, 0, 4 * samples, samples, len(rows))
    line = Radargram(data=read_rows(path, "<f4", samples, traces)[1], sample_interval_ns=UNKNOWN_INTERVAL)
    if not (overrides.needs_fixes and {"lat", "lon"} <= set(names)):
        return Recording(line)

    def column(name: str) -> np.ndarray:
        whole_rows = (row[names.index(name)] if name in names and len(row) == len(names) else "" for row in rows)
        return np.array([number_or_nan(word) for word in whole_rows])

    if np.nan_to_num(column("zon")).any():
        warn(f"{table}: its column zon is not 0, so the positions may not be in degrees. Check them on a map.")
    # The column trn may carry on from the file before, so a trace is known by its row.
    fixes = Fixes.for_each_trace(column("lon"), column("lat"), column("elev"), LON_LAT, str(table))
    fixes = replace(fixes, clock_s=from_hhmmss(column("time")))
    return Recording(line, fixes.take(np.nan_to_num(fixes.y) != 0))
