import numpy as np
import pytest
import shapely

from glaciermodel.config.loading import load_scenario
from glaciermodel.inputs.site import read_site
from glaciermodel.mesh.meshing import mesh_outline
from glaciermodel.output.flowpath import given_line, main_flowline
from gpr.errors import InputError


def test_the_main_flowline_runs_round_a_bend_into_the_larger_basin():
    trunk = shapely.LineString([(0, 3000), (0, 1000), (2000, 0), (4000, 0)])
    tributary = shapely.LineString([(2500, 0), (2500, -1500)])
    footprint = mesh_outline(trunk.buffer(350) | tributary.buffer(250), 150, "branches")
    places = shapely.points(footprint.points)
    across, along = shapely.distance(trunk, places), shapely.line_locate_point(trunk, places)
    thickness = np.maximum(150 * (1 - (across / 360) ** 2), 60 * (1 - (shapely.distance(tributary, places) / 260) ** 2))
    # The tributary's head is the highest point, and its speed the greatest.
    surface = 3000 - 0.1 * along + np.maximum(-footprint.points[:, 1] - 350, 0)
    speed = np.where(across > 350, 40, thickness / 5)
    line = main_flowline(footprint, {"thickness": thickness, "surface": surface, "surface_speed": speed})
    assert line[0, 1] > 3000
    assert line[-1, 0] > 4000
    assert np.median(shapely.distance(trunk, shapely.points(line))) < 40


def test_a_users_line_is_cut_to_the_glacier(valley, tmp_path):
    site = read_site(load_scenario(valley()))
    (tmp_path / "line.csv").write_text("x,y\n500000,8602000\n500000,8598000\n")
    assert given_line(tmp_path / "line.csv", site)[[0, -1], 1] == pytest.approx([8_600_500, 8_599_500], abs=5)
    with pytest.raises(InputError, match="does not cross the glacier"):
        given_line([(0, 0), (100, 100)], site)
    (tmp_path / "line.csv").write_text("x,y,part\n5e5,8602000,a\n5e5,8598000,a\n500300,8602000,b\n500300,8598000,b\n")
    with pytest.raises(InputError, match="one line"):
        given_line(tmp_path / "line.csv", site)
