"""maps.nc, as other programs read it."""

import numpy as np
import pytest
import xarray

from glaciermodel.output.names import MAPS
from glaciermodel.output.netcdf import write_maps


@pytest.mark.parametrize("years", [[0.0, 0.5, 2.0], [1957.0, 2016.75, 2300.0], [-12_000.0, 20_000.0]])
@pytest.mark.parametrize("crs", ["EPSG:32633", None])
def test_dates_are_the_model_years(tmp_path, years, crs):
    axes = {"y": np.arange(2.0), "x": np.arange(3.0)} if crs else {"x": np.arange(3.0)}
    values = np.random.default_rng(0).random([len(years), *map(len, axes.values())]).astype(np.float32)
    values[..., 0] = np.nan
    frames = [(year, dict.fromkeys(MAPS, frame)) for year, frame in zip(years, values, strict=True)]
    write_maps(tmp_path / "maps.nc", axes, crs, frames, title="Storglaciären", settings='title = "ä"')
    with xarray.open_dataset(tmp_path / "maps.nc") as maps:
        assert list(maps.thickness.year) == years
        assert [date.year + (date.dayofyr - 1) / 365 for date in maps.time.values] == pytest.approx(years, abs=0.003)
        assert maps.thickness.dims == ("time", *axes)
        np.testing.assert_array_equal(maps.thickness, values)
        assert (maps.title, maps.format_version) == ("Storglaciären", 2)
        assert ("crs" in maps) == bool(crs)
