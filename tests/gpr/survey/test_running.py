import json
import shutil

import numpy as np
import pytest
import shapely

from gpr import DataWarning, InputError
from gpr.geodata import read_points, read_raster, write_raster
from gpr.geodata.grids import Raster
from gpr.geodata.tables import read_table, write_table
from gpr.lines import LineFiles, refresh
from gpr.picking.edits import Edits, Guidance, Stretch, write_edits
from gpr.survey import is_survey_folder, load_maps, refresh_survey, run_survey

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

ERASED = Edits(bed=Guidance(erased=(Stretch(first_source_trace=20, last_source_trace=99),)))
GATHER = '[[gathers]]\nfile = "cmp.rd7"\nposition = [500000, 8650000]'


def summary_in(folder):
    return json.loads((folder / "out" / "summary.json").read_text())


def stamps(folder, pattern):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "out").glob(pattern) if path.is_file()}


@pytest.fixture(scope="module")
def maps(finished):
    return load_maps(finished / "out")


def test_the_volume_is_right_within_its_error(maps, finished, truth):
    assert maps.volume_km3 == pytest.approx(truth.volume_km3, rel=0.05)
    assert abs(maps.volume_km3 - truth.volume_km3) < 2 * maps.volume_error_km3 < 0.2 * truth.volume_km3
    assert summary_in(finished)["volume_km3"] == maps.volume_km3


def test_the_gather_sets_the_velocity_and_the_water(maps, finished, truth):
    velocity = summary_in(finished)["velocity"]
    assert velocity["velocity_m_per_us"] == pytest.approx([170, 160], abs=1.5)
    assert velocity["base_depth_m"] == "transition"
    assert maps.thickness.sample(*truth.centre) == pytest.approx(110, abs=1.5)
    assert maps.water_content.sample(*truth.centre) == pytest.approx(0.0207, abs=0.004)


def test_the_cold_layer_ends_at_the_transition_or_the_bed(maps, truth):
    east, north = truth.centre
    assert maps.cold_layer_thickness.sample(east, north) == pytest.approx(truth.cold_m, abs=5)
    assert maps.cold_layer_thickness.sample(east + 430, north) == maps.thickness.sample(east + 430, north)
    assert (maps.cold_layer_thickness.values <= maps.thickness.values).all()
    assert np.median(maps.transition_points.values) == pytest.approx(truth.cold_m, abs=3)


def test_the_maps_reach_past_the_outline_and_the_surface_goes_further(maps, truth):
    rim, far = (shapely.get_coordinates(maps.outline.polygon.buffer(metres)).T for metres in (60, 350))
    for raster in (
        maps.thickness,
        maps.thickness_error,
        maps.cold_layer_thickness,
        maps.water_content,
        maps.brpn,
    ):
        assert np.isfinite(raster.sample(*rim)).all()
    assert maps.surface.sample(*far) == pytest.approx(truth.surface_m(*far), abs=0.1)
    assert maps.open_margins == []


def test_simulations_repeat_and_scatter_by_the_stated_error(maps):
    inside = maps.thickness.grid.inside(maps.outline.polygon)
    members = np.array([maps.simulate_thickness(seed).values[inside] for seed in range(20)])
    departures = members - maps.thickness.values[inside]
    assert np.array_equal(members[3], maps.simulate_thickness(3).values[inside])
    assert 0.6 < np.sqrt(np.mean(departures**2) / np.mean(maps.thickness_error.values[inside] ** 2)) < 1.4


def test_every_map_and_export_is_written(finished, maps):
    out = finished / "out"
    for name in ("thickness", "bed", "cold_layer_thickness", "water_content", "brpn", "ire"):
        values, errors = (read_raster(out / f"{name}{end}.tif").values for end in ("", "_error"))
        assert np.array_equal(np.isfinite(values), np.isfinite(errors)) and np.nanmedian(errors) > 0
    picked = np.isfinite(read_table(out / "picks.csv").numbers("thickness_m")).sum()
    assert len(read_points(out / "picks.gpkg", "thickness", to_crs=maps.outline.crs)) == picked
    assert len(read_table(out / "glathida.csv")) == picked
    assert len(read_table(out / "crossovers.csv")) == 3
    assert is_survey_folder(out) and not is_survey_folder(finished)


def test_the_report_shows_every_line_and_keeps_text_as_text(finished):
    report = (finished / "out" / "report.html").read_text()
    assert report.count("data:image/jpeg") == 4 and report.count("data:image/png") == 10
    assert "Oval &lt;glacier&gt;" in report and "<glacier>" not in report
    assert report.index("The glacier holds") < report.index("<nav>") and report.count('"section" open') == 1


def test_a_second_run_redoes_nothing_even_after_a_move(moved, finished):
    before = [stamps(moved, pattern) for pattern in ("*.nc", "*.tif", "*.html", "figures/*")]
    run_survey(moved / "survey.toml", moved / "out")
    assert [stamps(moved, pattern) for pattern in ("*.nc", "*.tif", "*.html", "figures/*")] == before
    assert summary_in(moved) == summary_in(finished)


def test_a_bad_line_is_reported_a_wrong_one_named_and_the_rest_kept(moved, command, truth):
    (moved / "lines" / "cross3.rd7").write_bytes(b"")
    truth.write_line(moved / "lines" / "wrong.rd7", (-400, 60), (200, -90), 9, thicker_m=40)
    write_edits(LineFiles(moved / "out", "renamed").edits, ERASED)
    before = stamps(moved, "*.nc")
    done = command("gpr", "survey", moved / "survey.toml", "-o", moved / "out", "--json", "--workers", 1, status=2)
    summary = json.loads(done.stdout)
    assert [each["name"] for each in summary["failed"]] == ["cross3"] and "cross3.rd7" in done.stderr
    # The crossing lines overrule its bed before the maps see it.
    assert [each["name"] for each in summary["changed_lines"]] == ["wrong"] and "wrong: no bed" in done.stderr
    assert "renamed.edits.json: no line has this name" in done.stderr
    assert before.items() < stamps(moved, "*.nc").items()
    assert set(read_table(moved / "out" / "picks.csv").texts("profile")) == {
        "cross1",
        "cross2",
        "long",
        "wrong",
    }
    assert "cross3 failed" in (moved / "out" / "report.html").read_text()
    with pytest.warns(DataWarning, match="the maps lack cross3"):
        load_maps(moved / "out")


def test_edited_picks_reach_the_maps_without_the_raw_lines(moved, maps):
    shutil.rmtree(moved / "lines")
    write_edits(LineFiles(moved / "out", "long").edits, ERASED)
    refresh(moved / "out", "long")
    with pytest.raises(InputError, match="picks have changed"):
        load_maps(moved / "out")
    assert len(maps.soundings) - len(refresh_survey(moved / "out").soundings) == pytest.approx(80, abs=2)


def test_a_folder_that_is_unfinished_damaged_or_newer_is_refused(moved):
    path = moved / "out" / "handover.npz"
    with pytest.raises(InputError, match="no finished survey"):
        load_maps(moved)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_maps(moved / "out")
    np.savez(path, facts=np.frombuffer(b'{"format_version": 2}', np.uint8))
    with pytest.raises(InputError, match="Upgrade"):
        load_maps(moved / "out")


def test_without_any_good_line_no_old_map_is_left(moved):
    for path in (moved / "lines").glob("*.rd7"):
        path.write_bytes(b"")
    with pytest.raises(InputError, match=r"(?s)No line could be processed.*long\.rd7"):
        run_survey(moved / "survey.toml", moved / "out")
    assert not stamps(moved, "*.tif") and not stamps(moved, "*.npz")


@pytest.mark.slow
def test_edits_outlive_a_new_velocity_and_maps_without_data_go(moved, edit, maps):
    edits = LineFiles(moved / "out", "long").edits
    write_edits(edits, ERASED)
    kept = edits.read_bytes()
    edit(moved, GATHER, "")
    with pytest.warns(DataWarning, match="no map of its water"):
        slower = run_survey(edit(moved, "crs =", "velocity = 150\ncrs ="), moved / "out", workers=2)
    assert edits.read_bytes() == kept
    assert np.isnan(LineFiles(moved / "out", "long").read_columns()["twt_ns"][25:95]).all()
    assert slower.volume_km3 / maps.volume_km3 == pytest.approx(150 / 168, abs=0.03)
    assert slower.water_content is None and not stamps(moved, "water*")


@pytest.mark.slow
def test_a_dem_of_another_date_changes_the_thickness_and_not_the_bed(moved, edit, truth):
    dem = read_raster(moved / "dem.tif")
    lowered = dem.values - 0.2 * truth.thickness_m(*dem.grid.centres())
    write_raster(moved / "dem.tif", Raster(lowered, dem.x, dem.y, dem.crs))
    lines = stamps(moved, "*.nc")
    with pytest.warns(DataWarning, match="surface_of_other_date"):
        run_survey(moved / "survey.toml", moved / "out")
    maps = run_survey(edit(moved, "[glacier]", "[glacier]\nsurface_of_other_date = true"), moved / "out")
    assert maps.thickness.sample(*truth.centre) == pytest.approx(88, abs=2)
    assert maps.cold_layer_thickness.sample(*truth.centre) == pytest.approx(truth.cold_m - 22, abs=5)
    assert stamps(moved, "*.nc") == lines


@pytest.mark.slow
@pytest.mark.parametrize("surface", ["", 'surface = "dgps.csv"'])
def test_points_give_the_surface_less_the_geoid(moved, edit, truth, surface):
    x, y = np.random.default_rng(0).uniform(-500, 500, (2, 400)) + np.array(truth.centre)[:, None]
    write_table(moved / "dgps.csv", {"x": x, "y": y, "z": truth.surface_m(x, y)})
    maps = run_survey(edit(moved, 'surface = "dem.tif"', f"{surface}\ngeoid_m = 30"), moved / "out")
    assert maps.surface.sample(*truth.centre) == pytest.approx(470, abs=0.5)
    assert "surface_error.tif" in stamps(moved, "*.tif")


@pytest.mark.slow
@pytest.mark.parametrize("named", [True, False])
def test_a_divide_is_named_or_found(moved, edit, truth, named):
    east, north = truth.centre
    half = load_maps(moved / "out").outline.polygon & shapely.box(east - 20, north - 999, east + 999, north + 999)
    write_table(moved / "outline.csv", dict(zip("xy", np.array(half.exterior.xy), strict=True)))
    write_table(moved / "divide.csv", {"x": [east - 20] * 2, "y": [north - 400, north + 400]})
    dem = read_raster(moved / "dem.tif")
    dome = 500 - 2e-4 * (dem.grid.centres()[0] - east) ** 2
    write_raster(moved / "dem.tif", Raster(dome, dem.x, dem.y, dem.crs))
    maps = run_survey(edit(moved, "[glacier]", "[glacier]" + '\ndivides = "divide.csv"' * named), moved / "out")
    ((kind, shape),) = maps.open_margins
    assert kind == "divide" and shape.distance(shapely.Point(east - 20, north)) < 1
    assert maps.thickness.sample(east - 15, north) == pytest.approx(110, abs=5)
    assert maps.simulate_thickness(0).sample(east - 15, north) == pytest.approx(110, abs=15)


@pytest.mark.slow
def test_groups_with_their_own_flows_share_one_table(moved, edit):
    steps = ("frequency", "position", "dewow", "time_zero", "even_spacing", "gain", "bandpass", "migrate")
    (moved / "flow.toml").write_text("".join(f'[[steps]]\nstep = "{step}"\n' for step in steps))
    before = stamps(moved, "*.nc")
    run_survey(edit(moved, append='[[lines]]\nfiles = "lines/cross2.rd7"\nflow = "flow.toml"'), moved / "out")
    assert [name for name, stamp in stamps(moved, "*.nc").items() if stamp != before[name]] == ["cross2.nc"]
    assert len(set(read_table(moved / "out" / "picks.csv").texts("profile"))) == 4


@pytest.mark.slow
def test_lines_without_positions_still_get_a_report(project, edit):
    with pytest.raises(InputError, match="no line has map positions"):
        run_survey(edit(project, append="overrides.use_gps = false"), project / "out")
    assert (project / "out" / "report.html").read_text().count("data:image/jpeg") == 4
