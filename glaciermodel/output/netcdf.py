"""maps.nc: plan-view results through time, as NetCDF-4 by the CF conventions."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.output.names import MAPS
from gpr.arrays import Floats
from gpr.datasets import axis_attributes
from gpr.files import atomic_buffer
from gpr.version import __version__

# In version 1, `time` held the model year.
FORMAT_VERSION = 2

# The model's years are all equally long, so in this calendar a date's year is exactly the model year.
_TIME = {"units": "days since 0001-01-01", "calendar": "365_day", "standard_name": "time", "axis": "T"}
_DAYS_IN_A_YEAR = 365


def write_maps(
    path: Path,
    axes: Mapping[str, Floats],
    crs: str | None,
    frames: Iterable[tuple[float, Mapping[str, Floats]]],
    *,
    title: str,
    settings: str,
) -> None:
    """Write each of `MAPS` for each model year. Only one frame at a time is in memory uncompressed.

    Args:
        axes: The coordinates in m of each dimension of a frame's maps, in their order.
        crs: None on a flowline.
        settings: The run's settings as TOML.
    """
    # h5netcdf takes longer to define these variables than the rest of a small run's results take together.
    import h5py

    shape = tuple(map(len, axes.values()))
    with atomic_buffer(path) as buffer, h5py.File(buffer, "w", track_order=True) as file:

        def variable(name: str, attributes: Mapping[str, Any], **layout: Any) -> Any:
            return _described(file.create_dataset(name, track_order=True, **layout), attributes)

        source = f"glaciermodel {__version__}"
        about = {"title": title, "source": source, "history": f"Written by {source}", "settings": settings}
        _described(file, {"Conventions": "CF-1.8", **about, "format_version": np.int32(FORMAT_VERSION)})
        growing = {"shape": (0,), "maxshape": (None,), "dtype": float}
        scales = {"time": variable("time", _TIME, **growing)}
        for axis, values in axes.items():
            scales[axis] = variable(axis, axis_attributes(axis, crs), data=values)
        for name, scale in scales.items():
            scale.make_scale(name)
        series = {"year": variable("year", {"units": "1", "long_name": "model year"}, **growing)}
        shared = {"coordinates": "year", "_FillValue": np.float32(np.nan)}
        if crs is not None:
            import pyproj

            variable("crs", pyproj.CRS(crs).to_cf(), shape=(), dtype="i4")
            shared["grid_mapping"] = "crs"
        layout = {"shape": (0, *shape), "maxshape": (None, *shape), "chunks": (1, *shape), "dtype": "f4"}
        packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fillvalue": np.nan}
        for name, meaning in MAPS.items():
            series[name] = variable(name, meaning.attributes | shared, **layout, **packing)
        for dataset in series.values():
            for dimension, scale in zip(dataset.dims, scales.values(), strict=False):
                dimension.attach_scale(scale)
        series["time"] = scales["time"]
        for index, (year, maps) in enumerate(frames):
            for name, value in {"time": (year - 1) * _DAYS_IN_A_YEAR, "year": year, **maps}.items():
                series[name].resize(index + 1, axis=0)
                series[name][index] = value


def _described(item: Any, attributes: Mapping[str, Any]) -> Any:
    """Text is stored as characters, which every NetCDF library reads, and a number as an array of one."""
    import h5py

    for name, value in attributes.items():
        if isinstance(value, str):
            text = value.encode()
            item.attrs.create(name, text, dtype=h5py.string_dtype("utf-8", max(len(text), 1)))
        else:
            item.attrs[name] = np.atleast_1d(value)
    return item
