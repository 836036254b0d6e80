import csv
import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import gpr
from gpr.figures import section_figure
from gpr.formats import find_lines, write_mala, write_section
from gpr.geodata.tables import read_table
from gpr.lines import LineFiles, process_lines, refresh
from gpr.picking.edits import Edits, Guidance, Stretch, write_edits
from gpr.processing import run_flow
from gpr.survey.indices import write_indices
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel

X = np.arange(0.0, 300.0, 2.0)
THICKNESS = 60 + 30 * np.sin(np.pi * X / 300) ** 2
INTERFACE = "profile trace x y distance_m twt_ns thickness_m thickness_error_m confidence cts_depth_m brp_db brpn ire"


def column(folder, name, profile=None):
    with (folder / "picks.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if profile in (None, row["profile"])]
    return np.array([float(row[name] or "nan") for row in rows])


def placed(seed=0, **options):
    line = synthetic_line(X, THICKNESS, surface_m=400 - X / 20, transition_depth_m=40, seed=seed, **options)
    return replace(line, x=5e5 + X, y=np.full(X.size, 8.6e6), crs="EPSG:32633")


@pytest.fixture
def raw(tmp_path):
    write_mala(tmp_path / "día 1" / "dry.rd7", placed(1, bed_reflectivity=-0.25))
    write_mala(tmp_path / "día 1" / "wet.rd7", placed(2, bed_reflectivity=-0.5))
    return tmp_path / "día 1"


@pytest.mark.parametrize(
    ("velocity", "rmse_m"),
    [(None, 4.0), (165.5, 2.5), (VelocityModel.cold_over_temperate(168.91, 160.25), 2.5)],
)
def test_the_full_wave_profile(data, tmp_path, velocity, rmse_m):
    process_lines(find_lines(data / "radar/simulated/profile_a.rd3"), tmp_path, velocity=velocity)
    truth = np.genfromtxt(data / "radar/simulated/profile_a_truth.csv", delimiter=",", names=True)
    misfit = column(tmp_path, "thickness_m") - np.interp(
        column(tmp_path, "x"), truth["easting_m"], truth["thickness_m"]
    )
    assert np.isfinite(misfit).mean() >= 0.9 and np.sqrt(np.nanmean(misfit**2)) < rmse_m
    assert np.mean(np.abs(misfit) < column(tmp_path, "thickness_error_m")) > 0.68
    assert np.ptp(column(tmp_path, "distance_m")) == pytest.approx(500, abs=2)


def test_the_table_classes_the_bed_as_gpr_indices_does(data, tmp_path):
    process_lines(find_lines(data / "radar/simulated/profile_a.rd3"), tmp_path)
    write_indices(tmp_path, tmp_path)
    classes = read_table(tmp_path / "picks.csv").texts("wet_bed")
    assert classes == read_table(tmp_path / "indices.csv").texts("wet_bed")
    wet, from_middle_m = np.array(classes) == "wet", np.abs(column(tmp_path, "distance_m") - 365)
    assert wet[from_middle_m < 40].mean() > 0.85 and wet[from_middle_m > 50].mean() < 0.1


def test_a_batch_in_parallel_finishes_around_a_bad_line(raw, tmp_path, command):
    (raw / "broken.rd3").write_bytes(b"\0" * 100)
    out = tmp_path / "out"
    done = command("gpr", "process", raw, "-o", out, "--workers", 2, "--json", status=2)
    assert "1 of 3 lines failed: broken" in done.stderr
    assert [line["picked_traces"] for line in json.loads(done.stdout)["lines"]] == [0, 150, 150]
    assert (out / "picks.csv").read_text().split(",")[:13] == INTERFACE.split()
    assert sorted(file.name for file in out.glob("*.[np]*")) == ["dry.nc", "dry.png", "wet.nc", "wet.png"]
    assert np.abs(column(out, "thickness_m", "dry") - THICKNESS).max() < 1.5
    assert np.nanmedian(column(out, "cts_depth_m")) == pytest.approx(40, abs=4)
    wet, dry = (np.nanmedian(column(out, "brpn", name)) for name in ("wet", "dry"))
    assert wet / dry == pytest.approx(4, rel=0.3)
    command("gpr", "plot", out / "wet.nc", "-o", out / "wet.pdf", "--axis", "elevation")
    assert (out / "wet.pdf").read_bytes().startswith(b"%PDF")


def test_edits_reach_the_table_and_outlive_reprocessing(raw, tmp_path):
    sources, files = find_lines(raw), LineFiles(tmp_path, "wet")
    process_lines(sources, tmp_path)
    write_edits(files.edits, Edits(bed=Guidance(erased=[Stretch(first_source_trace=10, last_source_trace=39)])))
    stored = files.edits.read_bytes()
    assert [result.reused for result in process_lines(sources, tmp_path, reuse=True)] == [True, False]
    table = (tmp_path / "picks.csv").read_text()
    assert refresh(tmp_path, "wet").picked_traces == 120
    assert (tmp_path / "picks.csv").read_text() == table
    assert not process_lines(sources, tmp_path, velocity=160, reuse=True)[0].reused
    assert np.isnan(column(tmp_path, "thickness_m")).sum() == 30 and files.edits.read_bytes() == stored


def test_lines_in_two_utm_zones_share_one_crs(tmp_path):
    write_section(tmp_path / "a.nc", replace(placed(), name="a", x=6.2e5 + X))
    write_section(tmp_path / "b.nc", replace(placed(), name="b", x=3.8e5 + X, crs="EPSG:32634"))
    process_lines(find_lines([tmp_path / "a.nc", tmp_path / "b.nc"]), tmp_path / "out")
    assert np.ptp(column(tmp_path / "out", "x")) < 1.2e5
    with pytest.raises(gpr.InputError, match="overwritten"):
        process_lines(find_lines(tmp_path / "a.nc"), tmp_path)


def test_a_gather_is_not_taken_for_a_profile(data, tmp_path):
    (result,) = process_lines(find_lines(data / "radar/simulated/cmp_a.rd3"), tmp_path)
    assert result.picked_traces == 0 and "gpr cmp" in result.warnings[-1]


@pytest.mark.slow
def test_every_field_file_with_a_signal_is_processed(data, tmp_path):
    results = process_lines(find_lines(data / "radar"), tmp_path)
    assert [result.name for result in results if result.error] == ["test_bsi_line0", "test_bsi_line1"]


@pytest.mark.parametrize("style", ["image", "wiggle"])
@pytest.mark.parametrize(
    ("axis", "bed"),
    [("time", THICKNESS / 0.084), ("depth", THICKNESS), ("elevation", 400 - X / 20 - THICKNESS)],
)
def test_a_figure_draws_the_pick_on_the_echo(axis, bed, style):
    section = run_flow(placed(scattering_db=-40))
    axes = section_figure(section, axis=axis, style=style, bed_twt_ns=THICKNESS / 0.084).axes[0]
    np.testing.assert_allclose(axes.lines[-1].get_ydata(), bed, atol=0.01)
    assert "synthetic" in axes.get_title("left") and axes.yaxis_inverted() == (axis != "elevation")
    if style == "image":
        image = axes.images[0]
        levels = np.linspace(*image.get_extent()[:1:-1], len(image.get_array()))
        assert levels[image.get_array()[:, 75].argmin()] == pytest.approx(bed[75], rel=0.01)


def test_gpr_runs_without_the_ice_model(raw, tmp_path):
    script = (
        "import sys; sys.modules.update(dict.fromkeys("
        "['dolfinx', 'dolfinx_solver', 'petsc4py', 'mpi4py', 'ufl', 'basix', 'gmsh', 'glaciermodel']));"
        "from gpr.cli import main; main()"
    )
    subprocess.run([sys.executable, "-c", script, "process", raw / "dry.rd7", "-o", tmp_path], check=True)
    assert np.isfinite(column(tmp_path, "thickness_m")).all()
