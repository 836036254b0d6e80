import csv
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import meshio
import numpy as np
import pytest
import rasterio
import xarray

import glaciermodel
from glaciermodel.driver import Model
from gpr.errors import DataWarning, InputError, SolveError

COUPLED = {
    "thermal.model": "enthalpy",
    "thermal.layers": 10,
    "thermal.sea_level_temperature": 1.0,
    "ice.rate_factor": "arrhenius",
    "sliding.law": "weertman",
    "mass_balance.uniform": -0.8,
}
ELLIPSE_KM2, PARABOLOID_KM3 = np.pi * 0.5, np.pi * 0.5 * 0.110 / 2


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_run_writes_every_result(valley, tmp_path):
    (tmp_path / "stakes.csv").write_text("Name;Easting;Northing\n=1+1;500000;8600000\nlost;400000;8600000\n")
    (tmp_path / "holes.csv").write_text("x,y,depth\n500000,8600000,0\n500000,8600000,100\n500000,8600000,300\n")
    outputs = {
        "output.report": True,
        "output.stakes": "stakes.csv",
        "output.boreholes": "holes.csv",
        "title": "<script>",
    }
    folder = tmp_path / "out"
    with pytest.warns(DataWarning, match="not on the glacier"):
        summary = glaciermodel.run(valley({**COUPLED, **outputs, "time.years": 2}), folder)

    assert json.loads((folder / "summary.json").read_text()) == summary
    assert summary["first_area_km2"] == pytest.approx(ELLIPSE_KM2, rel=0.01)
    assert summary["first_volume_km3"] == pytest.approx(PARABOLOID_KM3, rel=0.005)
    lost_km3 = summary["first_volume_km3"] - summary["volume_km3"]
    assert lost_km3 == pytest.approx(2 * 0.8e-3 / 0.91 * ELLIPSE_KM2, rel=0.1)
    assert float(rows(folder / "timeseries.csv")[-1]["volume_km3"]) == pytest.approx(summary["volume_km3"])
    with rasterio.open(folder / "thickness.tif") as raster:
        assert raster.crs.to_epsg() == 32633
        assert raster.read(1, masked=True).sum() * raster.res[0] ** 2 / 1e9 == pytest.approx(
            summary["volume_km3"], rel=0.01
        )
    with xarray.open_dataset(folder / "maps.nc") as maps:
        assert list(maps.year) == [0, 1, 2]
        assert float(maps.surface_speed[-1].max()) == pytest.approx(summary["max_surface_speed_m_per_a"], rel=0.02)
    assert meshio.read(folder / "fields.vtu").point_data["velocity_m_per_a"].shape[1] == 3

    stake, lost = rows(folder / "stakes.csv")
    assert (stake["name"], lost["thickness_m"]) == ("'=1+1", "")
    assert float(stake["thickness_m"]) == pytest.approx(108, abs=2)
    top, deep, below = rows(folder / "boreholes.csv")
    assert float(top["temperature_c"]) < float(deep["temperature_c"])
    assert below["temperature_c"] == ""
    report = (folder / "report.html").read_text()
    assert "<script>" not in report
    assert "not on the glacier" in report
    assert "image/gif" in report
    assert report.index('class="verdict"') < report.index("not on the glacier") < report.index("<nav>")
    assert "frozen" not in report


@pytest.mark.parametrize(("shape", "years"), [("valley", 3), ("flowline", 12)])
def test_two_ranks_give_what_one_gives_and_can_be_resumed_by_one(request, command, tmp_path, shape, years):
    path = request.getfixturevalue(shape)({**COUPLED, "time.years": years, "output.interval": years / 3})
    alone = glaciermodel.run(path, tmp_path / "one")
    shared = command(
        "glaciermodel",
        "run",
        path,
        "-o",
        tmp_path / "two",
        "--json",
        "--set",
        f"time.years={2 * years / 3}",
        ranks=2,
    )
    assert json.loads(shared.stdout)["year"] == 2 * years / 3
    with (
        xarray.open_dataset(tmp_path / "one/maps.nc") as one,
        xarray.open_dataset(tmp_path / "two/maps.nc") as two,
    ):
        np.testing.assert_allclose(two.surface_vx[0], one.surface_vx[0], atol=1e-3 * alone["max_surface_speed_m_per_a"])
    assert glaciermodel.run(path, tmp_path / "two", resume=True)["volume_km3"] == pytest.approx(
        alone["volume_km3"], rel=1e-5
    )


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_resumes_to_the_same_end(flowline, tmp_path, how):
    path, folder = flowline({**COUPLED, "time.years": 20, "time.max_step": 1}), tmp_path / "stopped"
    words = [Path(sys.executable).with_name("glaciermodel"), "run", path, "-o", folder]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        while not (folder / "checkpoint/maps-0001.npz").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert not (folder / "summary.json").exists()
    resumed, unbroken = (
        glaciermodel.run(path, folder, resume=True),
        glaciermodel.run(path, tmp_path / "unbroken"),
    )
    assert resumed["volume_km3"] == pytest.approx(unbroken["volume_km3"], rel=1e-10)
    assert len(rows(folder / "timeseries.csv")) == len(rows(tmp_path / "unbroken/timeseries.csv"))


def test_a_full_disk_keeps_the_last_checkpoint(flowline, tmp_path, monkeypatch):
    path, save, calls = flowline({"mass_balance.uniform": -1, "time.years": 6}), np.savez, []

    def filling(file, **values):
        calls.append(file)
        if len(calls) > 6:
            file.write_bytes(b"PK")
            raise OSError(28, "No space left on device")
        save(file, **values)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(np, "savez", filling)
        glaciermodel.run(path, tmp_path / "full")
    resumed = glaciermodel.run(path, tmp_path / "full", resume=True)
    assert resumed["volume_km3"] == glaciermodel.run(path, tmp_path / "unbroken")["volume_km3"]


def test_a_failed_run_keeps_its_last_good_state_and_says_why(flowline, tmp_path, monkeypatch):
    path, folder, try_step = (
        flowline({"mass_balance.uniform": -1, "time.years": 4}),
        tmp_path / "out",
        Model._try_step,
    )
    glaciermodel.run(path, folder)

    def failing(self, state, *others):
        if state.year > 1.5:
            raise SolveError("The cause.")
        return try_step(self, state, *others)

    with monkeypatch.context() as patch, pytest.raises(SolveError, match=r"The cause.*--resume"):
        patch.setattr(Model, "_try_step", failing)
        glaciermodel.run(path, folder)
    assert not (folder / "summary.json").exists()
    assert 1.5 < float(rows(folder / "timeseries.csv")[-1]["year"]) <= 2
    assert glaciermodel.run(path, folder, resume=True)["year"] == 4


def test_resuming_notices_changes_and_damage(flowline, tmp_path):
    path, folder = flowline({"mass_balance.uniform": -1, "time.years": 1}), tmp_path / "out"
    glaciermodel.run(path, folder)
    with pytest.raises(InputError, match=r"mass_balance\.uniform \(was -1"):
        glaciermodel.run(path, folder, {"mass_balance.uniform": -2}, resume=True)
    with (tmp_path / "line.csv").open("a") as line:
        line.write("3010,300,300\n")
    with pytest.raises(InputError, match=r"geometry\.flowline \(the file's content\)"):
        glaciermodel.run(path, folder, resume=True)
    np.savez(folder / "checkpoint/state.npz", format_version=2)
    with pytest.raises(InputError, match="newer glaciermodel"):
        glaciermodel.run(path, folder, resume=True)
    (folder / "checkpoint/state.npz").write_bytes(b"PK\x03\x04 cut short")
    with pytest.raises(InputError, match="damaged"):
        glaciermodel.run(path, folder, resume=True)


def test_a_run_can_stop_at_a_steady_state(flowline, tmp_path):
    balance = {"mass_balance.equilibrium_line": 740, "mass_balance.gradient": 0.01, "mesh.cell_size": 150}
    summary = glaciermodel.run(flowline({**balance, "time.years": 2000, "time.until_steady": 0.01}), tmp_path / "out")
    assert summary["steady"]
    assert summary["year"] < 2000
    before, last = (float(row["volume_km3"]) for row in rows(tmp_path / "out/timeseries.csv")[-2:])
    assert last == pytest.approx(before, rel=1e-3)
    assert last > 0.3 * summary["first_volume_km3"]


def test_an_input_in_the_output_folder_is_not_overwritten(valley, tmp_path):
    path = valley()
    before = (tmp_path / "thickness.tif").read_bytes()
    with pytest.raises(InputError, match=r"thickness\.tif: this input would be overwritten"):
        glaciermodel.run(path, tmp_path)
    assert (tmp_path / "thickness.tif").read_bytes() == before


def test_commands_tell_bad_input_from_a_failed_solve(flowline, command, tmp_path):
    path = flowline()
    mistyped = command("glaciermodel", "check", path, "--set", "mesh.cel_size=50", status=2)
    assert "Did you mean 'cell_size'" in mistyped.stderr
    failed = command(
        "glaciermodel", "run", path, "-o", tmp_path / "out", "--set", "solver.max_steps=2", "--json", status=1
    )
    assert "did not converge" in failed.stderr
    assert not failed.stdout
    assert not (tmp_path / "out/summary.json").exists()


def test_check_foretells_the_run(valley, command, tmp_path):
    path = valley()
    told = json.loads(command("glaciermodel", "check", path, "--json", "--mesh", tmp_path / "ice.vtu").stdout)
    summary = glaciermodel.run(path, tmp_path / "out")
    assert (told["unknowns"], told["volume_km3"]) == (summary["unknowns"], summary["volume_km3"])
    assert len(meshio.read(tmp_path / "ice.vtu").cells[0]) == told["cells"] * 16


def test_a_released_checkpoint_can_be_resumed(tmp_path):
    released = Path(__file__).parent / "released"
    shutil.copytree(released / "format-1", tmp_path / "old")
    resumed = glaciermodel.run(released / "scenario.toml", tmp_path / "old", {"time.years": 4}, resume=True)
    fresh = glaciermodel.run(released / "scenario.toml", tmp_path / "new", {"time.years": 4})
    assert not resumed["warnings"]
    assert resumed["volume_km3"] == pytest.approx(fresh["volume_km3"], rel=1e-4)
    with xarray.open_dataset(tmp_path / "old/maps.nc") as maps:
        assert list(maps.year) == [0, 1, 2, 3, 4]


def test_a_run_shares_itself_out_and_takes_petscs_options(valley, command, tmp_path):
    path = valley({"mass_balance.uniform": -1.0, "time.years": 2, "mesh.cell_size": 190.0})
    options = ["--cores", 2, "--petsc", "-coarse_direct_limit 0 -coarse_pc_gamg_coarse_eq_limit 100 -stokes_ksp_view"]
    shared = command("glaciermodel", "run", path, "-o", tmp_path / "two", *options).stdout
    assert "2 MPI processes" in shared
    one, two = glaciermodel.run(path, tmp_path / "one"), json.loads((tmp_path / "two" / "summary.json").read_text())
    assert two["krylov_steps"] < 30 and not any("MUMPS" in message for message in two["warnings"])
    assert two["volume_km3"] == pytest.approx(one["volume_km3"], rel=1e-5)
    command("glaciermodel", "run", path, "-o", path, "--cores", 2, status=2)


def test_the_mesh_error_falls_with_the_cells(flowline, tmp_path):
    path = flowline({"mass_balance.uniform": -1.0, "time.years": 10, "output.mesh_error": True})
    coarse, fine = (glaciermodel.run(path, tmp_path / str(size), {"mesh.cell_size": size}) for size in (200.0, 40.0))
    assert 0 < fine["mesh_error"]["surface_change_m"] < coarse["mesh_error"]["surface_change_m"] / 3
