"""GSSI: .DZT with a header for each channel and interleaved traces, fixes in .DZG, marks in .DZX."""

import math
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Integers
from gpr.errors import InputError
from gpr.formats.companions import companion, frequency_in_name, read_optional
from gpr.formats.instruments.binary import whole_traces
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import midnight_s
from gpr.formats.positioning.nmea import read_log
from gpr.formats.recording import UNKNOWN_INTERVAL, Recording
from gpr.geodata.text import read_text
from gpr.radargram import Radargram

_HEADER_BYTES = 1024
_MAX_CHANNELS = 8
_SAMPLE_TYPES = {8: "uint8", 16: "uint16", 32: "int32"}
_MODEL_FREQUENCIES_MHZ = {
    "3207": 100, "5106": 200, "50200": 200, "5104": 270, "50270": 270, "50300": 300, "350": 350, "5103": 400,
    "50400": 400, "3102": 500, "50800": 800, "3101": 900, "4108": 1000, "41000": 1000, "5101": 1000,
    "5100": 1500, "51600": 1600, "4105": 2000, "42000": 2000, "62000": 2000, "52600": 2600,
}  # fmt: skip


@dataclass(frozen=True)
class _Header:
    data_start: int
    samples: int
    bits: int
    scans_per_s: float
    scans_per_m: float
    position_ns: float
    range_ns: float
    created: int
    channels: int
    antenna: str

    @property
    def data_offset(self) -> int:
        """Old units count the start in bytes, and SIR 4000s in blocks."""
        return _HEADER_BYTES * (self.data_start if self.data_start < _HEADER_BYTES else self.channels)

    @property
    def created_s(self) -> float | None:
        """The unit's clock, packed as MS-DOS packs a date and time."""
        bits = self.created
        day_s = midnight_s(1980 + (bits >> 25), bits >> 21 & 15, bits >> 16 & 31)
        return None if day_s is None else day_s + 3600 * (bits >> 11 & 31) + 60 * (bits >> 5 & 63) + 2 * (bits & 31)


def parts(path: Path) -> list[dict[str, int]]:
    return [{"channel": channel} for channel in range(_first_header(path).channels)]


def read(path: Path, overrides: Overrides) -> Recording:
    first, channel = _first_header(path), overrides.channel or 0
    own = _header(path, channel)
    header = own if own.samples == first.samples and own.range_ns > 0 else first
    data = _read_channel(path, first, channel, overrides)
    data, marks = _without_tags(data)
    scans = np.arange(data.shape[1])
    by_wheel = 0 < first.scans_per_m < math.inf
    timed = not by_wheel and first.created_s is not None and 0 < first.scans_per_s < math.inf
    line = Radargram(
        data=data,
        sample_interval_ns=header.range_ns / len(data) if header.range_ns > 0 else UNKNOWN_INTERVAL,
        antenna_frequency_mhz=_frequency_mhz(header.antenna),
        distance_m=scans / first.scans_per_m if by_wheel else None,
        clock_s=(first.created_s or 0) + scans / first.scans_per_s if timed else None,
        header={name.upper(): str(value) for name, value in vars(header).items()},
    )
    log = companion(path, ".dzg") if overrides.needs_fixes else None
    listed = read_optional(companion(path, ".dzx"), _read_marks)
    return Recording(
        line,
        read_optional(log, lambda file: read_log(file, _scan_named)),
        listed if listed is not None and len(listed) else marks,
        started_s=first.created_s,
    )


def _header(path: Path, channel: int) -> _Header:
    with path.open("rb") as file:
        file.seek(channel * _HEADER_BYTES)
        block = file.read(_HEADER_BYTES)
    if len(block) < _HEADER_BYTES:
        raise InputError(f"{path}: the file ends inside its header. Copy it again.")
    numbers = struct.unpack_from("<2xHHH2xff4xff2xI16xH", block)
    return _Header(*numbers, antenna=block[98:112].split(b"\0")[0].decode("latin-1").strip())  # type: ignore[misc]


def _first_header(path: Path) -> _Header:
    header = _header(path, 0)
    if not 1 <= header.channels <= _MAX_CHANNELS or header.data_offset < _HEADER_BYTES * header.channels:
        raise InputError(
            f"{path}: its header gives {header.channels} channels and data from byte {header.data_offset}, "
            "so it is damaged or not a DZT file. Copy it again."
        )
    return header


def _read_channel(path: Path, header: _Header, channel: int, overrides: Overrides) -> NDArray[Any]:
    sample_type = overrides.sample_type or _SAMPLE_TYPES.get(header.bits)
    if sample_type is None:
        raise InputError(
            f"{path}: its header gives {header.bits} bits a sample, not 8, 16 or 32. "
            + how_to_set(path, "sample_type", "int32")
        )
    kind, samples = np.dtype(sample_type).newbyteorder("<"), overrides.samples or header.samples
    scans = whole_traces(path, header.data_offset, header.channels * samples * kind.itemsize, samples)
    values = np.fromfile(path, kind, count=scans * header.channels * samples, offset=header.data_offset)
    data = values.reshape(scans, header.channels, samples)[:, channel].T
    # Unsigned samples keep their values, in a type in which differences cannot wrap around.
    return data.astype(np.promote_types(sample_type, np.int8))


def _without_tags(data: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """Most units put a counter or a constant in a trace's first sample, and a mark in its second."""
    if min(data.shape) < 3:
        return data, np.empty(0, int)
    counts = np.diff(data[0].astype(float))
    values, times = np.unique(data[1], return_counts=True)
    if np.mean((counts == 0) | (counts == 1)) < 0.9 or len(values) > 4:
        return data, np.empty(0, int)
    marks = np.flatnonzero(data[1] != values[times.argmax()])
    data[:2] = data[2]
    return data, marks


def _frequency_mhz(antenna: str) -> float | None:
    if "hz" in antenna.lower():
        return frequency_in_name(antenna)
    model = re.search(r"\d+", antenna)
    return float(_MODEL_FREQUENCIES_MHZ[model[0]]) if model and model[0] in _MODEL_FREQUENCIES_MHZ else None


def _scan_named(row: str) -> float | None:
    named = re.search(r"\$GSSIS,\s*(\d{1,9})", row)
    return int(named[1]) if named else None


def _read_marks(path: Path) -> Integers:
    waypoints = (part.partition("</WayPt>")[0] for part in read_text(path).split("<WayPt>")[1:])
    scans = (re.search(r"<scan>(\d{1,9})<", waypoint) for waypoint in waypoints if "<mark>" in waypoint)
    return np.array([int(scan[1]) for scan in scans if scan], dtype=int)
