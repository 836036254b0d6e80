import json
from dataclasses import replace

import numpy as np
import pytest

from gpr.formats import write_mala
from gpr.geodata.points import Points
from gpr.geodata.tables import read_table, write_table
from gpr.picking.candidates import Candidate
from gpr.picking.store import LineFiles
from gpr.survey import check_survey, run_survey
from gpr.survey.checks import check_lines, unnoticed_flight
from gpr.survey.interior import _shown_cold
from gpr.synthetic import synthetic_line

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")


def test_crossing_lines_overrule_a_deeper_echo_and_the_change_is_told(moved, truth):
    along = np.arange(0, 700, 2.5)
    x, y = truth.centre[0] - 350 + along, truth.centre[1] + 90 + 0 * along
    ice = truth.thickness_m(x, y)
    wall = [((135 + 12 * np.sin(along / 80)) / 0.085, 0.3)]
    line = synthetic_line(
        along, ice, surface_m=truth.surface_m(x, y), side_echoes=wall, velocity_m_per_us=170, samples=600
    )
    write_mala(moved / "lines" / "side.rd7", replace(line, x=x, y=y, crs="EPSG:32633"))
    run_survey(moved / "survey.toml", moved / "out")
    (changed,) = json.loads((moved / "out" / "summary.json").read_text())["changed_lines"]
    assert changed["name"] == "side" and "cross2" in changed["change"]
    assert "the survey took" in (moved / "out" / "report.html").read_text()
    table = read_table(moved / "out" / "picks.csv")
    found = table.numbers("thickness_m")[np.array(table.texts("profile")) == "side"]
    assert np.mean(np.abs(found - ice) < 3.4) > 0.9


def with_candidates(folder, *horizons):
    """Give the line "long" these (share of the true thickness, metres more, probability) as its candidates."""
    files = LineFiles(folder / "out", "long")
    twt_ns = np.nan_to_num(files.read_columns()["twt_ns"], nan=250)
    traces = np.arange(len(twt_ns), dtype=float)
    files.write_candidates(
        [Candidate(traces, share * twt_ns + more / 0.085, chance + 0 * traces) for share, more, chance in horizons]
    )
    return files, check_survey(folder / "survey.toml").terrain


@pytest.mark.parametrize(("wrong", "witness"), [((0, 3, 0.7), "ice flow"), ((0.3, 130, 0.7), "the outline")])
def test_a_line_that_crosses_none_is_checked_by_flow_and_the_outline(moved, wrong, witness):
    _, terrain = with_candidates(moved, wrong, (1, 0, 0.25))
    assert witness in check_lines(moved / "out", ["long"], terrain)["long"].change


def test_sound_lines_are_left_alone(finished):
    names, terrain = ["long", "cross1", "cross2", "cross3"], check_survey(finished / "survey.toml").terrain
    assert [check.verdicts for check in check_lines(finished / "out", names, terrain).values()] == [[]] * 4


def test_a_line_above_the_dem_with_an_echo_from_there_is_named(moved):
    files, terrain = with_candidates(moved, (0, 40 * 170 / 300, 0.1), (1, 23, 0.9))
    columns = files.read_columns()
    assert unnoticed_flight(files, terrain) is None
    files.write_columns(columns | {"elevation_m": columns["elevation_m"] + 40})
    assert "flown=true" in unnoticed_flight(files, terrain)


def test_a_gap_in_a_thick_temperate_layer_is_no_proof_of_cold_ice(tmp_path):
    x = np.arange(0.0, 1000.0, 10.0)
    thickness_m = np.minimum(20 + x / 2, 190)
    seen = (thickness_m > 100) & (np.abs(x - 700) > 70)
    write_table(tmp_path / "picks.csv", {"x": x, "cts_depth_m": np.where(seen, 90.0, np.nan)})
    picks = Points(x, 0 * x, thickness_m, table=read_table(tmp_path / "picks.csv"))
    np.testing.assert_array_equal(_shown_cold(picks, seen), thickness_m <= 100)
