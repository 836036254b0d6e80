"""Radar lines in SEG-2, the exchange format of the VIRL radars among others."""

from pathlib import Path

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.formats.companions import frequency_in_name
from gpr.formats.instruments.seg2_file import Seg2File, read_seg2_file
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording, antennas_part, as_gather
from gpr.radargram import Radargram

_METRES_PER_UNIT = {"FEET": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}
_SLOWEST_RADAR_S = 2e-7


def read(path: Path, overrides: Overrides) -> Recording:
    file = read_seg2_file(path)
    unit_m = _METRES_PER_UNIT.get(file.keywords.get("UNITS", "").upper(), 1.0)
    source, receiver = (
        np.array([file.numbers(f"{end}_LOCATION", place) for place in range(3)]) * unit_m
        for end in ("SOURCE", "RECEIVER")
    )
    x, y, z = np.where(np.isnan(source), receiver, np.where(np.isnan(receiver), source, (source + receiver) / 2))
    separation_m = np.hypot(source[0] - receiver[0], np.nan_to_num(source[1] - receiver[1]))
    is_gather = antennas_part(separation_m)
    on_map = bool(np.nan_to_num(y).any()) and not is_gather
    scale = file.numbers("DESCALING_FACTOR")
    keywords = file.keywords | file.trace_keywords[0]
    line = Radargram(
        # A factor that varies from trace to trace is part of the data.
        data=file.data * scale if np.ptp(scale) > 0 else file.data,
        sample_interval_ns=overrides.sample_interval_ns or _interval_ns(path, file),
        antenna_frequency_mhz=frequency_in_name(keywords.get("ANTENNA", "")),
        antenna_separation_m=_positive(separation_m),
        distance_m=x if np.ptp(x) > 0 and not on_map else None,
        header=keywords,
    )
    if is_gather:
        return Recording(as_gather(line, separation_m))
    return Recording(line, Fixes.for_each_trace(x, y, z, None, str(path)) if on_map else None)


def _positive(values: Floats) -> float | None:
    middle = float(np.median(values))
    return middle if middle > 0 else None


def _interval_ns(path: Path, file: Seg2File) -> float:
    intervals_s = file.numbers("SAMPLE_INTERVAL")
    intervals_s = intervals_s[intervals_s > 0]
    remedy = how_to_set(path, "sample_interval_ns")
    if not len(intervals_s):
        return UNKNOWN_INTERVAL
    if np.ptp(intervals_s) > 1e-4 * intervals_s[0]:
        raise InputError(f"{path}: its traces differ in SAMPLE_INTERVAL. If one value holds for all: " + remedy)
    if intervals_s[0] > _SLOWEST_RADAR_S:
        raise InputError(
            f"{path}: a SAMPLE_INTERVAL of {intervals_s[0]:g} s is no radar's. Either "
            "this is a seismic record, "
            f"for `gpr signal`, or the interval is in another unit. " + remedy
        )
    return round(1e9 * float(intervals_s[0]), 9)
