"""What a notebook sees of a model and of a finished run."""

import json

import numpy as np
import pyproj
import pytest
from matplotlib.figure import Figure

import glaciermodel
from glaciermodel import InputError, open_run
from glaciermodel.dynamics.emergence import Emergence
from glaciermodel.dynamics.shallow import shallow_velocity
from glaciermodel.state import Flow


def test_a_state_prints_briefly_and_its_grid_holds_its_volume(valley, model):
    glacier = model(valley())
    assert "not solved yet" in repr(glacier)
    state = glacier.step(1.0)
    parts = (glacier, state, state.geometry, state.geometry.footprint, state.flow, state.heat)
    assert all(len(repr(part)) < 120 and "\n" not in repr(part) for part in parts)
    grid = state.to_xarray(cell_size_m=20)
    assert float(grid.thickness.sum()) * 20**2 == pytest.approx(state.geometry.volume_m3, rel=0.01)
    assert pyproj.CRS.from_cf(grid.crs.attrs) == pyproj.CRS(grid.attrs["crs"])
    assert all("units" in array.attrs for array in (*grid.values(), grid.x, grid.level))
    assert float(grid.speed.sel(level=0).max()) == 0 < float(grid.speed.sel(level=1).max())
    axes = Figure().subplots()
    assert state.plot("surface_speed", ax=axes, vmax=7) is axes and axes.collections[0].get_clim() == (0, 7)
    with pytest.raises(InputError, match="Did you mean 'surface_speed'"):
        state.plot("surface speed")


@pytest.mark.parametrize("shape", ["flowline", "valley"])
def test_a_finished_run_opens_from_its_folder(request, tmp_path, shape):
    path = request.getfixturevalue(shape)({"time.years": 2, "time.start_year": 2010, "mass_balance.uniform": -0.91})
    summary = glaciermodel.run(path, tmp_path / "out")
    result = open_run(tmp_path / "out")
    maps, series = result.to_xarray(), result.to_dataframe()
    assert list(maps.year) == [2010, 2011, 2012] and maps.attrs.get("crs") == summary["crs"]
    assert series.volume_km3[2012] == pytest.approx(summary["volume_km3"])
    assert float(maps.surface_change.sel(year=2012).where(maps.thickness[-1] > 5).mean()) == pytest.approx(-2, abs=0.3)
    assert result.plot("thickness", year=2011.2).get_title() == "Year 2011"
    assert result.plot("volume_km3").get_ylabel() == "Volume (km³)"
    assert "\n" not in repr(result)

    with pytest.raises(InputError, match=r"no summary\.json"):
        open_run(tmp_path)
    (tmp_path / "out/summary.json").write_text(json.dumps(result.summary | {"format_version": 9}))
    with pytest.raises(InputError, match="newer glaciermodel"):
        open_run(tmp_path / "out")
    (tmp_path / "out/summary.json").unlink()
    with pytest.raises(InputError, match="not finished"):
        open_run(tmp_path / "out")


def test_the_driver_needs_no_more_of_the_flow_than_its_interface(flowline, model):
    glacier = model(flowline({"time.stabilisation": False, "time.step": 0.05}))
    stokes = glacier.state.flow

    class ShallowIce:
        layers = stokes.layers

        def solve(self, geometry, rate_factor, sliding=None, **_):
            velocity = np.zeros_like(stokes.velocity_m_per_a)
            shallow = shallow_velocity(geometry, self.layers.levels(), rate_factor, sliding, glacier.scenario.ice)
            velocity[..., : shallow.shape[2]] = shallow
            rate = Emergence(geometry, self.layers).rate_m_per_a(self.layers.mean_weights @ velocity)
            rest = vars(Flow.at_rest(geometry.footprint, self.layers))
            return Flow(**rest | {"velocity_m_per_a": velocity, "emergence_m_per_a": rate})

        def close(self):
            pass

    glacier.close()
    glacier.coupling.flow_model = ShallowIce()
    first, last = glacier.start(), list(glacier.advance(0.2))[-1]
    middle = first.geometry.thickness_m.argmax()
    assert first.flow.surface_speed_m_per_a[middle] == pytest.approx(stokes.surface_speed_m_per_a[middle], rel=0.3)
    assert last.geometry.volume_m3 == pytest.approx(first.geometry.volume_m3) and last.flow.unknowns == 0
