"""Our own section: a NetCDF-4 file that holds a whole Radargram, history included."""

import json
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from gpr.errors import InputError
from gpr.files import PathLike, atomic_buffer, to_json
from gpr.formats.instruments.hdf5 import open_hdf5, plain_dataset, text_of
from gpr.formats.limits import check_shape
from gpr.formats.overrides import Overrides
from gpr.formats.recording import Recording
from gpr.radargram import PER_TRACE, Radargram
from gpr.version import __version__

FORMAT_VERSION = 1
_SCALARS = ("sample_interval_ns", "start_time_ns", "antenna_frequency_mhz", "antenna_separation_m")


def write_section(path: PathLike, line: Radargram) -> None:
    """Write a line as NetCDF, from which `gpr.read` gives back all of it. The file opens in xarray too.

    Args:
        path: The file, which should end in .nc.
        line: The line, raw or processed. Its steps and their settings are stored with it.

    Examples:
        >>> import gpr
        >>> from gpr.examples import example_line
        >>> from gpr.formats import write_section
        >>> from gpr.processing import dewow
        >>> write_section("line3.nc", dewow(example_line()))
        >>> gpr.read("line3.nc").history
        ({'step': 'dewow', 'method': 'running_mean', 'window_ns': 20.0},)
    """
    per_trace = [name for name in PER_TRACE if getattr(line, name) is not None]
    with atomic_buffer(path) as buffer, h5netcdf.File(buffer, "w") as file:
        file.attrs.update(
            Conventions="CF-1.10",
            title=line.name,
            source=f"glaciermodel {__version__}",
            gpr_format_version=FORMAT_VERSION,
            steps=to_json([dict(step) for step in line.history]),
            header=to_json(dict(line.header)),
            **{name: float(getattr(line, name)) for name in _SCALARS if getattr(line, name) is not None},
            **({"crs": line.crs} if line.crs else {}),
        )
        file.dimensions = {"twt_ns": line.samples, "trace": line.traces}
        # Spelled out, since xarray would turn "ns" or "nanoseconds" into whole-number time deltas.
        time = file.create_variable("twt_ns", ("twt_ns",), data=line.time_ns)
        time.attrs.update(units="1e-9 s", long_name="two-way travel time")
        for name in per_trace:
            values = np.asarray(getattr(line, name), dtype=float)
            file.create_variable(name, ("trace",), data=values).attrs.update(PER_TRACE[name])
        amplitude = file.create_variable("amplitude", ("twt_ns", "trace"), data=line.data)
        if per_trace:
            amplitude.attrs["coordinates"] = " ".join(per_trace)


def read(path: Path, overrides: Overrides) -> Recording:
    with open_hdf5(path, "NetCDF-4 section") as file:
        if "gpr_format_version" not in file.attrs:
            raise InputError(f"{path}: this NetCDF file is not a radar section of gpr. Export the data as a matrix.")
        version = int(np.ravel(file.attrs["gpr_format_version"])[0])
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path}: its format version is {version}, and this gpr reads up to {FORMAT_VERSION}. "
                "Upgrade glaciermodel."
            )
        amplitude = plain_dataset(file, "amplitude")
        samples, traces = amplitude.shape
        check_shape(path, samples, traces)
        values: dict[str, Any] = {name: float(np.ravel(file.attrs[name])[0]) for name in _SCALARS if name in file.attrs}
        for name in PER_TRACE.keys() & file.keys():
            if file[name].shape != (traces,):
                raise ValueError(f"{name} does not have a value for each trace")
            values[name] = plain_dataset(file, name)[()].astype(float)
        line = Radargram(
            data=amplitude[()],
            name=text_of(file.attrs["title"]),
            crs=text_of(file.attrs["crs"]) if "crs" in file.attrs else None,
            history=tuple({"step": step["step"], **step} for step in json.loads(text_of(file.attrs["steps"]))),
            header=dict(json.loads(text_of(file.attrs["header"]))),
            **values,
        )
    return Recording(line, time_scale="utc")
