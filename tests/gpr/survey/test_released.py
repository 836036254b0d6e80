"""A synthetic survey folder of format 1, as the first release wrote it, less its pictures and report.

It has a driven line and a flown one, which that release took for driven. On each, three control points saved
in the editor put the bed on a layer, and traces 40 to 45 are erased.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from gpr.geodata.tables import read_table
from gpr.picking.edits import read_edits
from gpr.review.project import Project
from gpr.survey import load_maps, run_survey

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

LINES = ("driven", "flown")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("released"), tmp_path / "survey") / "format-1"


def column(folder, line, name):
    table = read_table(folder / "picks.csv")
    return table.numbers(name)[np.array(table.texts("profile")) == line]


def test_it_opens_whole_and_its_edits_give_the_same_picks(folder):
    project = Project(folder)
    assert project.overview()["volume_km3"][0] == pytest.approx(load_maps(folder).volume_km3, rel=1e-3)
    for name in LINES:
        opened, stored = project.open(name), column(folder, name, "twt_ns")
        assert not opened["warnings"] and len(opened["hyperbolae"]) == (name == "driven")
        np.testing.assert_allclose(opened["picks"]["twt_ns"], stored, atol=0.01)
        again = project.try_edits(name, read_edits(folder / f"{name}.edits.json"))["picks"]["twt_ns"]
        np.testing.assert_allclose(again[10:63], stored[10:63], atol=20)


@pytest.mark.slow
def test_its_edits_stay_on_their_horizon_once_the_air_path_is_taken_out(folder):
    edits = [(folder / f"{name}.edits.json").read_bytes() for name in LINES]
    run_survey(folder.with_name("survey.toml"), folder)
    assert np.median(column(folder, "flown", "flight_height_m")) == pytest.approx(30, abs=1.5)
    for name in LINES:
        thickness_m, trace = column(folder, name, "thickness_m"), column(folder, name, "source_trace")
        erased = (trace >= 40) & (trace <= 45)
        assert np.isnan(thickness_m[erased]).all()
        assert np.abs(thickness_m - (30 + trace / 16))[~erased & (trace >= 10) & (trace <= 62)].max() < 168 / 25 / 4
    assert [(folder / f"{name}.edits.json").read_bytes() for name in LINES] == edits
