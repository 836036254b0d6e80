"""Plain matrices, as text or NumPy files: a column for each trace, or a row for each sample of each trace."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.limits import check_shape
from gpr.formats.overrides import Overrides
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.columns import split_unit
from gpr.geodata.crs import LON_LAT
from gpr.radargram import Radargram

if TYPE_CHECKING:
    from gpr.geodata.tables import Table

_NS_PER_UNIT = {"ps": 1e-3, "ns": 1.0, "us": 1e3, "ms": 1e6, "s": 1e9, "sec": 1e9}
_TIME_NAMES = ("t", "time", "twt", "twtt", "traveltime", "twowaytime", "twowaytraveltime")
_AMPLITUDE_NAMES = ("amplitude", "amp", "value", "signal", "a")
_MOST_LONG_COLUMNS = 8
_FEWEST_SAMPLES = 8


def read(path: Path, overrides: Overrides) -> Recording:
    if path.suffix.lower() != ".npy":
        from gpr.geodata.tables import read_table

        return _from_table(read_table(path), overrides)
    try:
        values = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # NumPy's header parser lets errors of many kinds through.
        raise InputError(f"{path}: not a NumPy file of plain numbers ({error}). Save it with numpy.save.") from None
    return from_matrix(path, values, overrides)


def from_matrix(path: Path, values: Any, overrides: Overrides) -> Recording:
    if np.ndim(values) != 2 or values.dtype.kind not in "iuf":
        raise InputError(f"{path}: it holds no real matrix of samples by traces. Save the line again as one.")
    data = values.T if overrides.traces_in_rows else values
    check_shape(path, *data.shape)
    native = np.array(data, dtype=data.dtype.newbyteorder("="))
    return Recording(Radargram(data=native, sample_interval_ns=UNKNOWN_INTERVAL))


def _from_table(table: "Table", overrides: Overrides) -> Recording:
    if not len(table):
        raise InputError(f"{table.path}: there are no rows of numbers in this file. Export it again.")
    values = np.column_stack([table.numbers(i) for i in range(len(table.names))])
    if long := _from_long_table(table, values, overrides):
        return long
    names = {split_unit(name)[0] for name in table.names}
    if len(names) > 2 and names & set(_TIME_NAMES) and names & set(_AMPLITUDE_NAMES[:2]):
        raise InputError(
            f"{table.path}: its header names a row for each trace and time, but the rows repeat or lack many of them, "
            "or the times do not rise evenly. Add a column `trace`, or export a matrix with a column for each trace."
        )
    if values.shape[1] < 2 or not _is_axis(values[:, 0]):
        return from_matrix(table.path, values, overrides)
    recording = from_matrix(table.path, values[:, 1:], overrides)
    if split_unit(table.names[0])[0] not in _TIME_NAMES:
        warn(f"{table.path}: its first column rises evenly, so it was taken as an axis and not as data.")
    if overrides.traces_in_rows:
        return recording
    return replace(recording, line=_with_times(table, recording.line, 0, values[:, 0], overrides))


def _is_axis(values: Floats) -> bool:
    even = np.linspace(values[0], values[-1], len(values))
    return len(values) >= _FEWEST_SAMPLES and bool(np.all(np.abs(values - even) < 0.3 * (even[1] - even[0])))


def _from_long_table(table: "Table", values: Floats, overrides: Overrides) -> Recording | None:
    """Read rows of place, time and amplitude, in any order. None if two columns do not span such a grid."""
    if not 3 <= values.shape[1] <= _MOST_LONG_COLUMNS:
        return None
    names = [split_unit(name)[0] for name in table.names]
    amplitude = next((names.index(name) for name in _AMPLITUDE_NAMES if name in names), len(names) - 1)
    levels = {i: np.unique(values[:, i], return_inverse=True) for i in range(len(names)) if i != amplitude}
    axes = [i for i, (level, _) in levels.items() if len(level) <= len(values) / 2 and _is_axis(level)]
    named = [i for i in axes if names[i] in _TIME_NAMES or names[i].startswith("sample")]
    # Without names the time is the last axis, as in x, t, amplitude.
    time = named[0] if named else axes[-1] if axes else None
    places = [i for i, (level, _) in levels.items() if i != time and 1 < len(level) <= len(values) / _FEWEST_SAMPLES]
    if time is None or not places or np.isnan(values[:, places]).any():
        return None
    _, first_rows, trace = np.unique(values[:, places], axis=0, return_index=True, return_inverse=True)
    # The traces keep the order in which they appear, since a line may turn back.
    trace, first_rows = np.argsort(np.argsort(first_rows))[trace.ravel()], np.sort(first_rows)
    times, sample = levels[time]
    cells = len(times) * len(first_rows)
    if len(np.unique(sample * len(first_rows) + trace)) < len(values) or len(values) < 0.5 * cells:
        return None
    data = np.full((len(times), len(first_rows)), np.nan)
    data[sample, trace] = values[:, amplitude]
    if not named:
        warn(f"{table.path}: it was read as a row for each sample, with the time in column {table.names[time]!r}.")
    line = _with_times(table, Radargram(data=data, sample_interval_ns=UNKNOWN_INTERVAL), time, times, overrides)
    if table.has_header and table.has("x") and table.has("y") and table.name("y") != table.names[time]:
        x, y = (table.numbers(axis)[first_rows] for axis in "xy")
        elevation_m = table.numbers("elevation")[first_rows] if table.has("elevation") else np.full(len(x), np.nan)
        crs = LON_LAT if table.has("longitude") else None
        return Recording(line, Fixes.for_each_trace(x, y, elevation_m, crs, str(table.path)))
    along = next((meaning for meaning in ("distance", "x") if table.has_header and table.has(meaning)), None)
    return Recording(replace(line, distance_m=table.numbers(along)[first_rows] if along else None))


def _with_times(table: "Table", line: Radargram, column: int, times: Floats, overrides: Overrides) -> Radargram:
    """Take the interval from an axis that is named as time. Without a unit, only a radar's usual ns are believed."""
    name, unit = split_unit(table.names[column])
    step = float(np.ptp(times)) / (len(times) - 1)
    if name not in _TIME_NAMES or overrides.sample_interval_ns:
        return line
    # A step of exactly 1 may be the number of the sample.
    if not unit and (step < 1e-6 or (0.05 <= step <= 50 and step != 1)):
        unit = "s" if step < 1e-6 else "ns"
        warn(
            f"{table.path}: the times in {table.names[column]!r} have no unit, and were taken as {unit}. "
            "Set sample_interval_ns if that is wrong."
        )
    if unit not in _NS_PER_UNIT:
        return line
    unit_ns = _NS_PER_UNIT[unit]
    return replace(line, sample_interval_ns=round(step * unit_ns, 9), start_time_ns=float(times[0]) * unit_ns)
