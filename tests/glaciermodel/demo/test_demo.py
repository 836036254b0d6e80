import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

import gpr
from glaciermodel import InputError, load_scenario
from glaciermodel.demo.campaign import GATHERS, plan_tracks
from glaciermodel.demo.comparison import Comparison
from glaciermodel.demo.glacier import synthetic_glacier, to_map
from glaciermodel.demo.project import write_project
from gpr.geodata import Raster
from gpr.survey import SurveyMaps, check_survey


def test_the_campaign_is_laid_out_like_that_of_1999():
    glacier = synthetic_glacier()
    tracks = plan_tracks(glacier)
    for kind, count, spacing_m in (("long", 5, 10), ("cross", 12, 10), ("channel", 6, 2)):
        steps = [np.diff(track.distance_m).mean() for track in tracks if track.name.startswith(kind)]
        assert steps == pytest.approx([spacing_m] * count, rel=0.1)
    assert sum(track.path.length for track in tracks) == pytest.approx(40_000, rel=0.1)
    assert all(glacier.outline.polygon.contains(track.path) for track in tracks)
    assert all(track.path.crosses(glacier.channel) for track in tracks[-6:])


def test_the_project_is_valid_raw_and_says_that_it_is_synthetic(project):
    plan = check_survey(project / "survey.toml")
    line = gpr.read(project / "radar" / "lines" / "long_2.rd7")
    assert (len(plan.lines), len(plan.gathers)) == (23, 2)
    assert (line.antenna_frequency_mhz, line.antenna_separation_m, line.sample_interval_ns) == (15, 4, 5)
    assert line.has_positions and not line.history
    for source, gather in plan.gathers:
        assert gather.position == pytest.approx(to_map(*GATHERS[source.name]), abs=1)
    assert load_scenario(project / "scenario.toml").time.years == 50
    for path in [*project.rglob("*.rad"), *project.glob("*.toml"), project / "README.txt"]:
        assert "SYNTHETIC" in path.read_text(encoding="utf-8")


def test_edited_inputs_are_kept_and_deleted_ones_come_back(project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "demo")
    for name in ("survey.toml", "radar/dgps.csv"):
        (folder / name).write_text("mine")
    (folder / "radar/lines/long_1.rd7").unlink()
    write_project(folder)
    assert (folder / "survey.toml").read_text() == (folder / "radar/dgps.csv").read_text() == "mine"
    assert (folder / "radar/lines/long_1.rd7").read_bytes() == (project / "radar/lines/long_1.rd7").read_bytes()


def test_a_folder_with_other_work_is_refused(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="not the demo's"):
        write_project(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_the_comparison_measures_a_known_misfit():
    truth = synthetic_glacier()
    true = truth.thickness
    thicker, error = (Raster(values, true.x, true.y, true.crs) for values in (true.values + 3, 0 * true.values + 1))
    maps = SurveyMaps(
        outline=truth.outline,
        surface=truth.surface,
        thickness=thicker,
        thickness_error=error,
        cold_layer_thickness=truth.cold_layer_thickness,
        open_margins=[],
        soundings=None,
        velocity_error=0.01,
        volume_km3=7.6 * 0.076,
        volume_error_km3=7.6 * 0.001,
    )
    summary = Comparison(truth, maps).summary()
    assert summary["volume_misfit"] == pytest.approx(3 / 73, rel=0.01)
    assert (summary["volume_misfit_sigmas"], summary["thickness_rms_misfit_m"]) == pytest.approx((3, 3), rel=0.01)
    assert summary["share_within_95_percent_band"] == 0
    assert summary["cold_layer_rms_misfit_m"] == pytest.approx(0, abs=1e-9)
    assert summary["falsely_cold_area_km2"] == 0

    x, y = true.grid.centres()
    deepest = true.values.argmax()
    hole = np.hypot(x - x.flat[deepest], y - y.flat[deepest]) < 100
    holed = replace(true, values=np.where(hole, thicker.values, truth.cold_layer_thickness.values))
    summary = Comparison(truth, replace(maps, cold_layer_thickness=holed)).summary()
    assert summary["falsely_cold_area_km2"] == pytest.approx(np.pi * 0.1**2, rel=0.1)


@pytest.mark.slow
def test_the_demo_recovers_the_volume_and_forecasts(command, tmp_path):
    folder = tmp_path / "démo 1"
    done = command("glaciermodel", "demo", "-o", folder)
    summary = json.loads((folder / "summary.json").read_text())
    survey, truth = summary["survey"], summary["truth"]
    assert str(folder / "report.html") in done.stdout
    links = re.findall(r'href="([^"#]+)"', (folder / "report.html").read_text(encoding="utf-8"))
    assert len(links) == 2 and all((folder / link).is_file() for link in links)

    true_km3 = 7.6 * 0.073
    assert abs(survey["volume_km3"] - true_km3) < survey["volume_error_km3"] < 0.05 * true_km3
    assert truth["thickness_rms_misfit_m"] < 3 and truth["share_within_95_percent_band"] > 0.9
    assert truth["cold_layer_rms_misfit_m"] < 170 / 15 and truth["falsely_cold_area_km2"] == 0
    assert abs(survey["water_content"] - truth["true_water_content"]) < survey["water_content_error"]
    assert not survey["suspect_lines"]
    assert len(survey["channels"]) == 1 and truth["channel_misfit_m"] < 10 and truth["channel_traced_share"] > 0.7

    # Without feedback or retreat, -0.7 m w.e./a would take 38 m of ice from 7.6 km².
    assert summary["year"] == 2049 and summary["mass_budget_error"] < 1e-3
    assert survey["volume_km3"] - summary["volume_km3"] == pytest.approx(7.6 * 0.038, rel=0.2)
