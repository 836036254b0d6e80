"""Lines on a synthetic DEM, whose glacier has thinned by up to 60 m since."""

import numpy as np
import pytest

from gpr import DataWarning
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points
from gpr.geodata.tables import read_table, write_table
from gpr.survey.heights import compare_lines_with_dem

pytestmark = pytest.mark.filterwarnings("error")


def compare(tmp_path, lines=8, raised_m=0, shift=(0, 0), drift_m=0.3):
    def surface(x, y):
        return 500 + 0.1 * x + 25 * np.sin(x / 300) * np.cos(y / 250)

    axis = np.arange(-600, 3000, 20.0)
    dem = Raster(x=axis, y=axis, values=surface(*np.meshgrid(axis, axis)), crs="EPSG:32633")
    line, y = (each.ravel() for each in np.mgrid[:lines, 0:2000:20.0])
    x, random = 250 * line, np.random.default_rng(0)
    heights = surface(x, y) - 0.2 * (800 - surface(x, y)) + raised_m * (line == 1)
    heights += random.normal(0, drift_m, lines)[line.astype(int)] + random.normal(0, 0.5, len(x))
    write_table(tmp_path / "picks.csv", {"profile": [f"cross_{i:.0f}" for i in line], "y": y})
    picks = Points(x + shift[0], y + shift[1], heights, table=read_table(tmp_path / "picks.csv"))
    compare_lines_with_dem(picks, dem.sample(picks.x, picks.y) - heights, dem)


@pytest.mark.parametrize("drift_m", [0.3, 6])
def test_thinning_and_the_drift_of_a_plain_gps_are_no_fault(tmp_path, drift_m, recwarn):
    compare(tmp_path, drift_m=drift_m)
    assert not recwarn


@pytest.mark.parametrize(("lines", "raised_m", "words"), [(8, 55, r"5\d m above"), (3, -55, r"5\d m below")])
def test_a_line_on_another_datum_is_named(tmp_path, lines, raised_m, words):
    with pytest.warns(DataWarning, match=f"cross_1: .* {words}"):
        compare(tmp_path, lines, raised_m)


def test_a_survey_on_another_datum_is_named_with_its_shift(tmp_path):
    with pytest.warns(DataWarning, match=r"moved -(7\d|8\d) m east and \+(19\d|20\d) m north"):
        compare(tmp_path, shift=(80, -200))
