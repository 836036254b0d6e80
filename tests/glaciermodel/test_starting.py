import re
from pathlib import Path

import numpy as np
import pytest
import xarray
from typer.testing import CliRunner

from glaciermodel.cli import app
from glaciermodel.config.loading import load_scenario
from glaciermodel.inputs.site import read_site
from glaciermodel.plausibility import warn_of_balance
from glaciermodel.starting import write_first_scenario
from gpr.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::gpr.errors.DataWarning")
FILES = {"outline": Path("outline.csv"), "surface": Path("surface.tif"), "crs": "EPSG:32633"}


@pytest.fixture
def folder(valley, tmp_path, monkeypatch):
    valley()
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_first_scenario_loads_from_another_folder_and_so_do_its_suggestions(folder):
    words = ["--outline", "outline.csv", "--surface", "surface.tif", "--thickness", "thickness.tif", "--crs", "32633"]
    assert CliRunner().invoke(app, ["init", *words, "-o", 'a "b"/first.toml']).exit_code == 0
    path = folder / 'a "b"' / "first.toml"
    assert read_site(load_scenario(path)).geometry.volume_m3 == pytest.approx(8.64e7, rel=0.01)
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text(encoding="utf-8")), encoding="utf-8")
    scenario = load_scenario(path)
    assert 480 < scenario.mass_balance.equilibrium_line < 560
    assert scenario.thermal.model == "isothermal"


def test_a_run_past_the_climates_end_repeats_its_last_years(folder):
    rows = [f"{year}-{month:02}-15,{month % 7 - 6},80" for year in range(1995, 2005) for month in range(1, 13)]
    Path("climate.csv").write_text("date,temperature (C),precipitation (mm)\n" + "\n".join(rows))
    write_first_scenario(Path("first.toml"), FILES, climate=[Path("climate.csv")], climate_elevation_m=400, years=30)
    scenario = load_scenario("first.toml")
    assert (scenario.time.start_year, scenario.mass_balance.reference_years) == (2000, (1995, 2004))
    assert scenario.mass_balance.precipitation_factor == 1


def test_a_grids_precipitation_is_raised_by_init_and_warned_of_where_it_is_not(folder):
    axes = ("time", "lat", "lon")
    xarray.Dataset(
        {
            "t2m": (axes, np.full((12, 1, 1), 265.0), {"units": "K"}),
            "tp": (axes, np.full((12, 1, 1), 1e-3), {"units": "m"}),
        },
        {"time": ("time", np.arange(12), {"units": "months since 2000-01"}), "lat": [77.5], "lon": [15.0]},
    ).to_netcdf("grid.nc")
    files, path = FILES | {"thickness": Path("thickness.tif")}, Path("first.toml")
    site = write_first_scenario(path, files, climate=[Path("grid.nc")], climate_elevation_m=400, years=1)
    assert load_scenario(path).mass_balance.precipitation_factor == 1.6
    path.write_text(path.read_text(encoding="utf-8").replace("precipitation_factor", "#"), encoding="utf-8")
    with pytest.warns(DataWarning, match=r"\+0\.4 m w\.e\./a .* as it comes"):
        warn_of_balance(load_scenario(path), site)


def test_an_edited_scenario_is_not_replaced(folder):
    before = Path("valley.toml").read_bytes()
    with pytest.raises(InputError, match="exists already"):
        write_first_scenario(Path("valley.toml"), FILES | {"thickness": Path("thickness.tif")})
    assert Path("valley.toml").read_bytes() == before
