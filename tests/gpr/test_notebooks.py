"""What a notebook does: from raw lines to a map in memory, with brief summaries, datasets and pictures."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import gpr
from gpr.examples import example_line, example_outline, example_surface, example_survey
from gpr.formats import find_lines, write_mala
from gpr.geodata import read_points
from gpr.lines import process_lines
from gpr.mapping import map_quantity, map_thickness
from gpr.picking import pick, read_picks
from gpr.processing import DEFAULT_FLOW, run_flow
from gpr.processing.flow import with_velocity
from gpr.survey import SurveyMaps
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel


@pytest.fixture(scope="module")
def sections():
    return [run_flow(example_line(number)) for number in range(1, 6)]


@pytest.fixture(scope="module")
def picks(sections):
    return pick(sections)


@pytest.fixture(scope="module")
def ice(picks):
    return map_thickness(picks.to_points(), example_outline(), surface=example_surface(), cell_size_m=20)


def axes():
    return Figure().subplots()


@pytest.mark.filterwarnings("ignore::gpr.DataWarning")
def test_pick_gives_what_the_command_writes(tmp_path):
    line = synthetic_line(np.arange(200.0), 70, transition_depth_m=35, snow_depth_m=5, frequency_mhz=100, name="a")
    write_mala(tmp_path / "a.rd3", replace(line, x=5e5 + line.distance_m, y=np.full(200, 8.6e6), crs="EPSG:32633"))
    velocity = VelocityModel.cold_over_temperate(170, 160)
    process_lines(find_lines([tmp_path / "a.rd3"]), tmp_path / "out", velocity=velocity)
    written = pd.read_csv(tmp_path / "out/picks.csv")
    assert written[["thickness_m", "cts_depth_m", "snow_depth_m", "brp_db"]].notna().any().all()

    raw = gpr.read(tmp_path / "a.rd3")
    section = run_flow(raw, with_velocity(DEFAULT_FLOW, velocity))
    stored, numbers = read_picks(tmp_path / "out"), written.select_dtypes("number").dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(pick(section, raw=raw).to_dataframe(), stored.to_dataframe())
    assert list(stored.to_dataframe()) == list(written)
    pd.testing.assert_frame_equal(stored.to_dataframe()[list(numbers)], numbers, check_dtype=False)
    np.testing.assert_array_equal(pick(section).to_dataframe().thickness_error_m, written.thickness_error_m)

    points, read = stored.to_points(), read_points(tmp_path / "out/picks.csv", "thickness", to_crs=stored.crs)
    np.testing.assert_allclose([points.x, points.values, points.errors], [read.x, read.values, read.errors])
    np.testing.assert_array_equal(points.table.cells, read.table.cells)

    assert len(stored.plot(ax=axes()).images) == 1
    (tmp_path / "out/a.nc").unlink()
    alone = stored.plot(ax=axes(), axis="depth")
    assert not alone.images
    np.testing.assert_allclose(alone.lines[0].get_ydata(), written.thickness_m, atol=1e-3)


def test_the_example_glacier_is_recovered(ice):
    true_km3 = np.pi * 200 * 400 * 60 / 2 / 1e9
    assert abs(ice.volume_km3 - true_km3) < ice.volume_error_km3 < 0.1 * true_km3


def test_points_can_change_their_crs(picks):
    here, there = picks.to_points(), picks.to_points(to_crs="EPSG:32634")
    assert np.abs(there.x - here.x).min() > 100_000
    np.testing.assert_array_equal(there.values, here.values)


def test_each_result_prints_in_a_line_and_has_units_and_a_picture(sections, picks, ice, tmp_path):
    speed = map_quantity(picks.to_points("twt_ns"), ice.outline, cell_size_m=40, name="time", unit="ns")
    survey = SurveyMaps(
        outline=ice.outline, surface=example_surface(), thickness=ice.thickness, thickness_error=ice.thickness_error,
        open_margins=[], soundings=ice.soundings, velocity_error=0.02, volume_km3=1.0, volume_error_km3=0.1,
    )  # fmt: skip
    for each in (sections[0], picks, ice, speed, survey, ice.thickness, ice.points, ice.outline):
        assert len(repr(each)) < 120
        assert "\n" not in repr(each)
    for each in (sections[0], picks, ice, speed, survey):
        ax, dataset = axes(), each.to_xarray()
        assert each.plot(ax=ax) is ax
        assert ax.has_data()
        assert dataset.attrs["crs"] == "EPSG:32633"
        assert all(array.attrs["units"] for array in dataset.data_vars.values() if array.dtype.kind == "f")
        dataset.to_netcdf(tmp_path / "saved.nc", engine="h5netcdf")
    xr.testing.assert_allclose(survey.to_xarray().bed, ice.to_xarray().bed)
    assert speed.to_xarray().time_error.units == picks.to_xarray().twt_ns.units == "ns"
    assert float(ice.to_xarray().thickness.sum()) * 20**2 / 1e9 == pytest.approx(ice.volume_km3, rel=0.02)


def test_slips_are_named(sections, picks, tmp_path):
    (tmp_path / "outline.csv").write_text("mine")
    for slip, words in (
        (lambda: pick("line.rd3"), "one or more Radargrams"),
        (lambda: pick([]), "one or more Radargrams"),
        (lambda: pick([sections[0]] * 2), "named 'line1'"),
        (lambda: pick(sections[0], raw=example_line(2)), "not made from"),
        (lambda: picks.plot("line9"), "no line 'line9'"),
        (lambda: picks.to_points("thickness"), "Did you mean 'thickness_m'"),
        (lambda: pick(replace(sections[0], x=None, y=None, crs=None)).to_points(), "no line has map positions"),
        (lambda: read_picks(tmp_path), "no lines were processed"),
        (lambda: example_survey(tmp_path), "holds other files"),
    ):
        with pytest.raises(gpr.InputError, match=words):
            slip()
