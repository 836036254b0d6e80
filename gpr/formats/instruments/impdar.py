"""MATLAB files: ImpDAR's, with the steps that its flags record as done, or a lone matrix."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.instruments.matlab import read_variables
from gpr.formats.instruments.matrix import from_matrix
from gpr.formats.overrides import Overrides
from gpr.formats.positioning.clocks import DAY_S, MATLAB_DAY_OF_1970
from gpr.formats.positioning.positions import way_m
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.crs import LON_LAT
from gpr.radargram import Radargram

_IMPDAR_M_PER_S = 1.69e8
_DEGREE_M = 111_200.0
# Traces from the ground are closer together than this.
_LONGEST_STEP_M = 20.0
# The stored pick is not among these, so that nothing downstream can lean on it.
_VARIABLES = ("dt", "travel_time", "lat", "long", "elev", "dist", "trace_int", "decday", "flags")
# An uneven time axis is kept while it strays by less than this share of the time window.
_TOLERATED_STRAY = 0.005


def read(path: Path, overrides: Overrides) -> Recording:
    variables = read_variables(path, _VARIABLES)
    if "travel_time" not in variables and "dt" not in variables:
        return from_matrix(path, variables["data"], overrides)
    data = np.asarray(variables["data"])
    if data.ndim not in (1, 2) or data.dtype.kind not in "iuf":
        raise InputError(f"{path}: `data` is not a real matrix of samples by traces. Save the line again.")
    data = data.reshape(len(data), -1)
    flags = variables["flags"] if isinstance(variables.get("flags"), Mapping) else {}
    if np.nan_to_num(_numbers(flags.get("elev"))).any():
        data = _without_topography(path, data, variables)
    data, start_ns, interval_ns = _even_time(path, data, variables)
    longitude, latitude, elevation_m, day = (
        _vector(variables, name, data.shape[1]) for name in ("long", "lat", "elev", "decday")
    )
    fixes = Fixes.for_each_trace(longitude, latitude, elevation_m, LON_LAT, str(path))
    line = Radargram(
        data=data,
        sample_interval_ns=interval_ns,
        start_time_ns=start_ns,
        distance_m=_distance_m(path, variables, fixes),
        clock_s=_clock_s(day),
        history=_history(flags),
    )
    return Recording(line, fixes if np.nan_to_num(fixes.y).any() else None)


def _without_topography(path: Path, data: np.ndarray, variables: Mapping[str, Any]) -> np.ndarray:
    """Undo ImpDAR's elevation correction, which moves each trace down by its depth under the highest one.

    It fills the room with NaN. Where a later step has replaced those, the elevations give the shifts.
    """
    samples = min(len(_numbers(variables.get("travel_time"))) or len(data), len(data))
    shifts = np.argmax(np.isfinite(data), axis=0)
    if not shifts.any():
        elevation_m = _vector(variables, "elev", data.shape[1])
        below_m, added = elevation_m.max() - elevation_m, len(data) - samples
        step_m = _vector(variables, "dt", 1)[0] * _IMPDAR_M_PER_S / 2
        if added and not abs(below_m.max() / step_m - added - 0.5) <= 0.5:
            step_m = below_m.max() / (added + 0.5)
        if not np.all(below_m / step_m < len(data)):
            raise InputError(f"{path}: its elevation correction cannot be undone. Save the line from before that step.")
        shifts = (below_m / step_m).astype(int)
    elif samples < len(data) and shifts.min() > 0:
        # The highest trace was not moved, so what it lacks at the top was lacking before.
        shifts = shifts - shifts.min()
    rows = np.arange(samples)[:, None] + shifts
    flat = np.take_along_axis(data, np.minimum(rows, len(data) - 1), axis=0)
    return np.where(rows < len(data), flat, 0)


def _distance_m(path: Path, variables: Mapping[str, Any], fixes: Fixes) -> Floats | None:
    """`dist` should be in km, but some of ImpDAR's readers leave metres there."""
    dist = _vector(variables, "dist", len(fixes.x))
    if not (np.isfinite(dist).all() and np.ptp(dist) > 0):
        return None
    step = np.ptp(dist) / (len(dist) - 1)
    located = (fixes.y != 0) & (np.abs(fixes.y) <= 90) & np.isfinite(fixes.x)
    east = np.unwrap(fixes.x[located], period=360) * np.cos(np.radians(fixes.y[located][:1]))
    track_m = _DEGREE_M * way_m(east, fixes.y[located])[-1]
    if track_m > _LONGEST_STEP_M and np.ptp(dist[located]) > 0:
        in_metres, sign = track_m < np.sqrt(1000) * np.ptp(dist[located]), "the positions show"
    elif np.isclose(np.mean(np.abs(_numbers(variables.get("trace_int"))).tolist() or 0), step, rtol=0.05):
        in_metres, sign = 1000 * step >= _LONGEST_STEP_M, "trace_int shows"
    else:
        in_metres, sign = 1000 * step > 10 * _LONGEST_STEP_M, "the spacing of its traces shows"
    if in_metres:
        warn(f"{path}: `dist` is in metres and not in km, as {sign}. Set trace_spacing_m if that is wrong.")
    return dist if in_metres else 1000 * dist


def _clock_s(day: Floats) -> Floats | None:
    """Where there is no clock, ImpDAR counts the traces in its place."""
    if not np.ptp(day) > 0 or np.median(np.diff(day)) > 0.5:
        return None
    return (day - MATLAB_DAY_OF_1970 * (day > MATLAB_DAY_OF_1970)) * DAY_S


def _numbers(value: Any) -> Floats:
    array = np.ravel(value)
    return array.astype(float) if array.dtype.kind in "biuf" else np.empty(0)


def _vector(variables: Mapping[str, Any], name: str, length: int) -> Floats:
    values = _numbers(variables.get(name))
    return values if len(values) == length else np.full(length, np.nan)


def _even_time(path: Path, data: np.ndarray, variables: Mapping[str, Any]) -> tuple[np.ndarray, float, float]:
    """The data, first time and interval. ImpDAR's offset correction leaves an uneven time axis."""
    time_ns = 1e3 * _vector(variables, "travel_time", len(data))
    interval_ns = round(1e9 * float(_vector(variables, "dt", 1)[0]), 9)
    if len(data) < 2 or not np.all(np.diff(time_ns) > 0):
        return data, 0.0, interval_ns if interval_ns > 0 else UNKNOWN_INTERVAL
    typical_ns = float(np.median(np.diff(time_ns)))
    if not abs(interval_ns / typical_ns - 1) < 0.01:
        interval_ns = typical_ns
    even_ns = time_ns[0] + interval_ns * np.arange(len(data))
    stray_ns = np.abs(time_ns - even_ns).max()
    if stray_ns > max(_TOLERATED_STRAY * np.ptp(time_ns), interval_ns / 2):
        warn(f"{path}: the time axis is uneven, and the traces were resampled every {interval_ns:.4g} ns.")
        data = np.stack([np.interp(even_ns, time_ns, trace, right=0) for trace in data.T], axis=1)
    elif stray_ns > interval_ns / 2:
        warn(
            f"{path}: the time axis is slightly uneven. It was taken as even, every {interval_ns:.4g} ns, "
            f"which moves no sample by more than {stray_ns:.1f} ns."
        )
    return data, float(time_ns[0]), interval_ns


def _history(flags: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
    def flag(name: str, place: int = 0) -> float:
        values = _numbers(flags.get(name))
        return float(np.nan_to_num(values[place])) if place < len(values) else 0.0

    band = {"low_mhz": flag("bpass", 1), "high_mhz": flag("bpass", 2)}
    method = flags.get("mig")
    steps: list[tuple[bool, dict[str, Any]]] = [
        # A band-pass with a low cut has taken the wow out too.
        (bool(flag("bpass")) and band["low_mhz"] > 0, {"step": "dewow"}),
        (bool(flag("interp")), {"step": "even_spacing"}),
        # Cropping the top is how ImpDAR sets time zero, and its offset correction builds on that.
        (bool(flag("crop") and flag("crop", 1)) or bool(flag("nmo")), {"step": "time_zero"}),
        (bool(flag("rgain") or flag("agc")), {"step": "gain"}),
        (bool(flag("bpass")), {"step": "bandpass", **band}),
        (bool(flag("hfilt")), {"step": "horizontal_filter"}),
        (bool(flag("nmo")), {"step": "offset_correction"}),
        (
            method.lower() not in ("", "none") if isinstance(method, str) else bool(flag("mig")),
            {"step": "migrate"},
        ),
    ]
    return tuple({**step, "by": "ImpDAR"} for done, step in steps if done)
