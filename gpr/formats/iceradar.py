"""Blue System IceRadar: HDF5 with a dataset for each trace, at line_L/location_T/datacapture_C/echogram_C.

The digitizer's settings and the GPS fix are LabVIEW XML in each dataset's attributes. The spelling of
their names varies with the software's version, so names are compared by their letters alone.
"""

import math
import re
from pathlib import Path

import h5py
import numpy as np

from gpr.errors import InputError, warn
from gpr.formats.clocks import time_of_day_s
from gpr.formats.companions import number_or_nan
from gpr.formats.hdf5 import numbered, open_hdf5, plain_dataset, text_of
from gpr.formats.limits import check_shape
from gpr.formats.nmea import degrees
from gpr.formats.overrides import Overrides
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.radargram import Radargram

_KIND = "IceRadar file"
_ENTRY = re.compile(r"<Name>([^<]*)</Name>\s*<Val>([^<]*)</Val>")


def parts(path: Path) -> list[dict[str, int]]:
    with open_hdf5(path, _KIND) as file:
        found = []
        for line, name in numbered(file, "line_"):
            first = [file[name][location] for _, location in numbered(file[name], "location_")[:3]]
            channels = {channel for location in first for channel, _ in numbered(location, "datacapture_")}
            found += [{"line": line, "channel": channel} for channel in sorted(channels)]
    if not found:
        raise InputError(f"{path}: this HDF5 file holds no IceRadar traces (line_0/location_0). Check the file.")
    return found


def read(path: Path, overrides: Overrides) -> Recording:
    with open_hdf5(path, _KIND) as file:
        group = file[dict(numbered(file, "line_"))[overrides.line or 0]]
        locations = [group[name] for _, name in numbered(group, "location_")]
        found = [_echogram(location, overrides.channel or 0) for location in locations]
        echograms = [echogram for echogram in found if echogram is not None]
        if len(echograms) < len(found):
            warn(f"{path}: {len(found) - len(echograms)} locations hold no trace, and were dropped.")
        lengths = [len(echogram) for echogram in echograms]
        check_shape(path, max(lengths, default=0), len(lengths))
        if min(lengths) < max(lengths):
            warn(f"{path}: its traces differ in length, and the shorter ones were filled with zeros.")
        data = np.zeros((max(lengths), len(lengths)))
        for i, echogram in enumerate(echograms):
            data[: lengths[i], i] = echogram[()]
        digitizer = _entries(echograms[0], "digitizer")
        if _interval_ns(digitizer) != _interval_ns(_entries(echograms[-1], "digitizer")) > 0:
            warn(f"{path}: the sample rate changes along the line, and that of the first trace was used.")
        logged = [_entries(echogram, "gps") for echogram in echograms]
    line = Radargram(data=data, sample_interval_ns=_interval_ns(digitizer), header=digitizer)
    return Recording(line, _fixes(path, logged, overrides) if overrides.use_gps and any(logged) else None)


def _echogram(location: h5py.Group, channel: int) -> h5py.Dataset | None:
    capture = location.get(f"datacapture_{channel}")
    names = numbered(capture, "echogram_") if isinstance(capture, h5py.Group) else []
    echogram = plain_dataset(capture, names[0][1]) if names else None
    return echogram if echogram is not None and echogram.ndim == 1 and len(echogram) else None


def _letters(name: str) -> str:
    return re.sub(r"[^a-z]", "", name.lower())


def _entries(echogram: h5py.Dataset, subject: str) -> dict[str, str]:
    for name in echogram.attrs:
        letters = _letters(text_of(name))
        if letters.startswith(subject) and "utm" not in letters:
            return {_letters(key): value.strip() for key, value in _ENTRY.findall(text_of(echogram.attrs[name]))}
    return {}


def _interval_ns(digitizer: dict[str, str]) -> float:
    rate_hz, step_s = (number_or_nan(digitizer.get(name, "")) for name in ("samplerate", "xincrement"))
    # xIncrement is the rate that the digitizer achieved, but rounded to single precision.
    if rate_hz > 0 and not abs(rate_hz * step_s - 1) > 1e-4:
        return 1e9 / rate_hz
    return 1e9 * step_s if step_s > 0 else UNKNOWN_INTERVAL


def _fixes(path: Path, logged: list[dict[str, str]], overrides: Overrides) -> Fixes:
    def number(entries: dict[str, str], *names: str) -> float:
        return number_or_nan(next((entries[name] for name in names if name in entries), ""))

    rows = [
        (
            float(i),
            degrees(number(entries, "long", "longw")),
            degrees(number(entries, "lat", "latn")),
            number(entries, "altaslm"),
            time_of_day_s(entries.get("gpstimestamputc", "")),
        )
        for i, entries in enumerate(logged)
        if "0" not in (entries.get("gpsfixvalid"), entries.get("gpsmessageok"), entries.get("fixquality"))
    ]
    fixes = Fixes.from_rows(rows, str(path))
    unsigned = any("longw" in entries for entries in logged) and not ((fixes.x < 0) | (fixes.y < 0)).any()
    if unsigned and any(map(math.isfinite, fixes.x)):
        fixes.x[:] *= -1
        if overrides.hemisphere is None:
            warn(
                f"{path}: this version of IceRadar stores no hemisphere, so the "
                "positions were taken as north "
                "and west. Elsewhere, set hemisphere to NE, SE or SW."
            )
    return fixes
