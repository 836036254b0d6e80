"""Blue System IceRadar: HDF5 with a dataset for each trace, at line_L/location_T/datacapture_C/echogram_C.

The digitizer's settings and the GPS fix are LabVIEW XML in each dataset's attributes. The spelling of
their names varies with the software's version, so names are compared by their letters alone.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from gpr.errors import InputError, warn
from gpr.formats.companions import number_or_nan
from gpr.formats.instruments.hdf5 import numbered, open_hdf5, plain_dataset, text_of
from gpr.formats.limits import check_shape
from gpr.formats.overrides import Overrides
from gpr.formats.positioning.clocks import time_of_day_s
from gpr.formats.positioning.nmea import degrees
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.text import parse_time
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
        started_s = _started_s(echograms[0])
    line = Radargram(data=data, sample_interval_ns=_interval_ns(digitizer), header=digitizer)
    fixes = _fixes(path, logged) if overrides.needs_fixes and any(logged) else None
    return Recording(line, fixes, started_s=started_s)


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


def _started_s(echogram: h5py.Dataset) -> float | None:
    """The computer's date and time, which only the American form, with AM or PM, gives beyond doubt."""
    capture = echogram.parent
    stamp = text_of(capture.parent.attrs.get("CreationTimestamp") or capture.id.get_comment(b"."))
    with suppress(InputError):
        return parse_time(stamp, day_first=False if stamp.endswith(("AM", "PM")) else None) if stamp else None
    return None


def _fixes(path: Path, logged: list[dict[str, str]]) -> Fixes:
    def angle(entries: dict[str, str], names: str) -> float:
        """The last letter of a name such as Lat_S is the hemisphere."""
        name = next((name for name in names.split() if name in entries), "")
        return degrees(number_or_nan(entries.get(name, "")), name[-1:])

    rows = [
        (
            float(i),
            angle(entries, "long longe longw lon lone lonw"),
            angle(entries, "lat latn lats"),
            number_or_nan(entries.get("altaslm", "")),
            time_of_day_s(entries.get("gpstimestamputc", "")),
        )
        for i, entries in enumerate(logged)
        if "0" not in (entries.get("gpsfixvalid"), entries.get("gpsmessageok"), entries.get("fixquality"))
    ]
    fixes = Fixes.from_rows(rows, str(path))
    # Old versions write Lat_N and Long_W wherever they are. Negative values under those names are signed ones.
    old = [entries for entries in logged if "latn" in entries and "longw" in entries]
    if any(entries[name].startswith("-") for entries in old for name in ("latn", "longw")):
        return replace(
            fixes, x=np.array([degrees(number_or_nan(logged[int(i)].get("longw", ""))) for i in fixes.trace])
        )
    return replace(fixes, signed=not (old and np.isfinite(fixes.x).any()))
