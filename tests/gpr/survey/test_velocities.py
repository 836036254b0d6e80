import numpy as np
import pytest

from gpr.picking.store import LineFiles
from gpr.properties.estimate import Estimate
from gpr.survey.diffractions import water_points
from gpr.survey.folder import Step, SurveyRecord
from gpr.survey.gathers import IceVelocities, measured_velocities, velocity_model
from gpr.survey.report import all_warnings
from gpr.velocity import VelocityModel


def model_of(*gathers):
    keys = ("depth_m", "interval_velocity_m_per_us", "interval_velocity_error_m_per_us")
    steps = {
        str(i): Step(results={"layers": [dict(zip(keys, row, strict=True)) for row in layers], "place": None})
        for i, layers in enumerate(gathers)
    }
    return velocity_model(measured_velocities(steps))


@pytest.mark.parametrize(
    ("gathers", "expected"),
    [
        ([[(50, 170, 0.3), (120, 160, 0.5)]], [170, 160]),
        ([[(50, 165, 0.3), (120, 157, 0.5)]], [165, 157]),
        ([[(100, 169, 0.3)], [(100, 171, 0.3)]], [170]),
        ([[(100, 160, 0.3)]], [160]),
        ([[(50, 172, 0.1), (100, 169, 0.1)]], [2 / (1 / 172 + 1 / 169)]),
        ([[(15, 210, 1), (100, 169, 0.3)]], [169]),
        ([[(50, 170, 0.3), (120, 160, 0.5)], [(120, 164, 0.1)]], [170, 160]),
        ([[(50, 170, 0.3), (None, None, None)]], [170]),
    ],
)
def test_gathers_give_cold_and_temperate_velocities(gathers, expected):
    model = model_of(*gathers)
    assert model.velocity_m_per_us == pytest.approx(expected, abs=0.01)
    assert model.follows_transition == (len(expected) == 2)


def test_a_gather_that_is_not_surely_ice_gives_nothing():
    assert model_of([], [(100, 175, 9)], [(20, 110, 0.1)]) is None


def test_a_sharp_gather_does_not_claim_the_whole_glacier():
    assert model_of([(50, 170, 0.01), (120, 160, 0.01)]).error_m_per_us == pytest.approx(1.7)
    assert model_of([(50, 170, 0.01)]).error_m_per_us == pytest.approx(3.4)


def test_water_follows_the_nearer_gather(tmp_path):
    x = np.linspace(0, 4000, 5)
    transition_ns = np.array([600, 600, 600, np.nan, 600])
    LineFiles(tmp_path, "a").write_columns({"x": x, "y": 0 * x, "distance_m": x, "cts_twt_ns": transition_ns})
    cold = Estimate(170.0, 0.3)
    gathers = [
        IceVelocities(cold, Estimate(165.0, 0.3), (0, 0)),
        IceVelocities(cold, Estimate(155.0, 0.3), (4000, 0)),
    ]
    water = water_points(tmp_path, {"a": Step()}, gathers)
    dry, wet, pure = (
        (299.792458 / 170) ** (2 / 3),
        (299.792458 / np.array([165, 155])) ** (2 / 3),
        86 ** (1 / 3),
    )
    assert water.x.tolist() == [0, 1000, 2000, 4000]
    assert water.values[[0, -1]] == pytest.approx((wet - dry) / (pure - dry), rel=0.01)
    assert (np.diff(water.values) > 0).all()


@pytest.mark.parametrize(("found", "warned"), [(169.0, False), (150.0, True)])
def test_hyperbolae_check_the_velocity_in_use(found, warned):
    hyperbola = {
        "distance_m": [9, 1],
        "twt_ns": [600, 1],
        "depth_m": [50, 1],
        "velocity_m_per_us": [found, 1],
    }
    state = SurveyRecord(velocity=VelocityModel.of(168.0), hyperbolae={"a": Step(results={"found": [hyperbola]})})
    assert bool(all_warnings(state)) == warned
