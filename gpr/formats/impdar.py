"""MATLAB files: ImpDAR's, with the steps that its flags record as done, or a lone matrix."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.clocks import DAY_S
from gpr.formats.limits import check_shape
from gpr.formats.matlab import check_framing
from gpr.formats.matrix import from_matrix
from gpr.formats.overrides import Overrides
from gpr.formats.recording import UNKNOWN_INTERVAL, Fixes, Recording
from gpr.geodata.crs import LON_LAT
from gpr.radargram import Radargram

_MATLAB_DAY_OF_1970 = 719_529
# The stored pick is not among these, so that nothing downstream can lean on it.
_VARIABLES = ("data", "dt", "travel_time", "lat", "long", "elev", "dist", "decday", "flags")
# An uneven time axis is kept while it strays by less than this share of the time window.
_TOLERATED_STRAY = 0.005


def read(path: Path, overrides: Overrides) -> Recording:
    variables = _load(path)
    if "travel_time" not in variables and "dt" not in variables:
        return from_matrix(path, variables["data"], overrides)
    data = np.asarray(variables["data"])
    if data.ndim not in (1, 2) or data.dtype.kind not in "iuf":
        raise InputError(f"{path}: `data` is not a real matrix of samples by traces. Save the line again.")
    data = data.reshape(len(data), -1)
    data, start_ns, interval_ns = _even_time(path, data, variables)
    traces = data.shape[1]
    distance_km, day = _vector(variables, "dist", traces), _vector(variables, "decday", traces)
    flags = variables.get("flags")
    line = Radargram(
        data=data,
        sample_interval_ns=interval_ns,
        start_time_ns=start_ns,
        distance_m=1000 * distance_km if np.isfinite(distance_km).all() and np.ptp(distance_km) > 0 else None,
        clock_s=(day - _MATLAB_DAY_OF_1970 * (day > _MATLAB_DAY_OF_1970)) * DAY_S if np.ptp(day) > 0 else None,
        history=_history(flags if isinstance(flags, Mapping) else {}),
    )
    longitude, latitude, elevation_m = (_vector(variables, name, traces) for name in ("long", "lat", "elev"))
    fixes = Fixes.for_each_trace(longitude, latitude, elevation_m, LON_LAT, str(path))
    return Recording(line, fixes if np.nan_to_num(fixes.y).any() else None)


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    try:
        check_framing(path)
        shapes = {name: shape for name, shape, kind in whosmat(path) if kind not in ("struct", "cell", "char")}
        matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
        if "data" not in shapes and len(matrices) != 1:
            raise InputError(
                f"{path}: it has no variable `data`, and {len(matrices)} matrices to choose from. "
                "Save the radargram under the name `data`."
            )
        name = "data" if "data" in shapes else matrices[0]
        for shape in (shapes[known] for known in (name, *_VARIABLES) if known in shapes):
            check_shape(path, max(shape[0], 2), max(int(np.prod(shape[1:], dtype=float)), 1))
        variables = loadmat(path, variable_names=[name, *_VARIABLES], simplify_cells=True)
    except InputError:
        raise
    except NotImplementedError:
        raise InputError(f"{path}: MATLAB's -v7.3 format is not read. Save it with -v7.") from None
    except Exception as error:  # SciPy meets damage with errors of many kinds.
        raise InputError(f"{path}: not a readable MATLAB file ({error}). Copy or save it again.") from None
    return variables if name == "data" else {"data": variables[name]}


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
