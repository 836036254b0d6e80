"""The parts of a calibration that need no ice flow."""

import numpy as np
import pytest

from glaciermodel import InputError, SolveError, load_scenario
from glaciermodel.inputs.site import read_site
from glaciermodel.studies.calibrations import observations, search, uncertainty
from glaciermodel.studies.calibrations.parameters import Parameter, parse_parameters
from gpr.errors import DataWarning
from gpr.geodata.crs import transform

X = np.linspace(0, 1000, 200)
LINE = np.column_stack([np.ones_like(X), X / 1000])


def test_scales_and_bounds_come_from_the_schema(flowline):
    words = [
        "ice.rate_factor",
        "sliding.coefficient",
        "thermal.refreezing",
        "thermal.snow_insulation",
        "thermal.firn_line=600..800",
    ]
    rate, sliding, refreezing, snow, firn = parse_parameters(
        load_scenario(flowline, {"sliding.law": "weertman"}), words
    )
    assert (rate.logarithmic, sliding.logarithmic, refreezing.logarithmic) == (True, True, False)
    assert sliding.start == pytest.approx(1e-14, abs=0)
    assert (refreezing.value(-99), refreezing.value(99)) == (0, 1)
    assert snow.low == 0 < snow.start
    assert firn.start == 700


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("ice.ratefactor", "Did you mean 'ice.rate_factor'"),
        ("thermal.layers", "only real numbers"),
        ("mesh.cell_size", "only real numbers"),
        ("thermal.firn_line", "no value to start from"),
        ("thermal.refreezing=0..2", "runs from 0 to 1"),
        ("ice.enhancement=2", "LOW..HIGH"),
    ],
)
def test_settings_that_cannot_be_fitted(flowline, word, message):
    with pytest.raises(InputError, match=message):
        parse_parameters(load_scenario(flowline), [word])


def test_independent_errors_give_the_textbook_covariance():
    residuals = 0.5 * (-1.0) ** np.arange(len(X))
    textbook = np.linalg.inv(LINE.T @ LINE)
    given, _ = uncertainty.covariance([uncertainty.Group(residuals, LINE, X[:, None], True)])
    estimated, _ = uncertainty.covariance([uncertainty.Group(residuals, LINE, X[:, None], False)])
    assert given == pytest.approx(textbook, rel=1e-4)
    assert estimated == pytest.approx(textbook * 0.25 * 200 / 198, rel=1e-4)


def test_errors_that_are_alike_nearby_widen_the_result_as_they_should():
    random = np.random.default_rng(0)
    root = np.linalg.cholesky(np.exp(-np.abs(X - X[:, None]) / 30))
    scores = []
    for _ in range(200):
        noise = root @ random.normal(size=len(X))
        fitted = np.linalg.lstsq(LINE, noise)[0]
        covariance, _ = uncertainty.covariance([uncertainty.Group(LINE @ fitted - noise, LINE, X[:, None], True)])
        scores.append(fitted / np.sqrt(np.diag(covariance)))
    # Taken as independent, the errors would be 3.4 times too small.
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.25)


def test_the_search_steps_back_from_a_failed_solve():
    def residuals(values):
        if values["a"] > 2.2:
            raise SolveError("too soft")
        return 100 * np.array([values["a"] ** 3 - 8])

    parameters = [Parameter("a", 1.0, 0, np.inf, logarithmic=True)]
    assert np.exp(search.minimise(residuals, parameters).scaled) == pytest.approx(2, rel=1e-3)
    with pytest.raises(SolveError, match="too soft"):
        search.minimise(residuals, [Parameter("a", 3.0, 0, np.inf, logarithmic=True)])


def test_exploring_gets_off_a_plateau():
    def residuals(values):
        return np.array([max(values["a"], 6) - 8])

    parameters = [Parameter("a", 1.0, 0, 10, logarithmic=False, scale=2.5)]
    assert search.minimise(residuals, parameters).scaled == pytest.approx(0, abs=1e-6)
    moved = search.best_start(residuals, parameters, 6)
    assert moved[0].value(search.minimise(residuals, moved).scaled[0]) == pytest.approx(8, abs=0.01)


def test_spellings_of_stakes(glacier, tmp_path):
    site, file = read_site(load_scenario(glacier)), tmp_path / "stakes.csv"
    (lon,), (lat,) = transform([500100], [7000050], "EPSG:32633", "EPSG:4326")
    for text in (
        "x,y,surface_speed_m_per_a,speed_error_m_per_a\n500100,7000050,5,0.5",
        "Stake;Easting;Northing;Vx (m/yr);Vy (m/yr);Sigma\nA1;500100;7000050;-3,0;4,0;0,5",
        "x,y,u (m a-1),v (m a-1),error (cm/a)\n500100,7000050,3,4,50",
        f"lat,lon,Velocity [cm/d],uncertainty\n{lat},{lon},1.36895,0.136895",
    ):
        file.write_text(text)
        found = observations.read_speeds(file, site)
        assert (*found.values, *found.errors) == pytest.approx((5, 0.5), rel=1e-4)
        assert found.points[0] == pytest.approx([500100, 7000050], abs=0.01)
    file.write_text("x,y,speed\n500100,7000050,5")
    with pytest.warns(DataWarning, match="no unit"):
        assert not observations.read_speeds(file, site).errors_given
    file.write_text("x,y,speed (m/a)\n400100,7000050,5")
    with pytest.raises(InputError, match="off the model's ice"):
        observations.read_speeds(file, site)


def test_a_transition_by_depth_or_elevation_and_boreholes_in_kelvin(glacier, tmp_path):
    site, file = read_site(load_scenario(glacier)), tmp_path / "points.csv"
    for text in (
        "x,y,elevation_m,thickness_error_m,cts_depth_m,cts_error_m\n500000,7000000,1000,9,40,2\n500010,7000000,998,9,,",
        "x,y,cts_elevation_m,error\n500000,7000000,960,2",
    ):
        file.write_text(text)
        found = observations.read_transition(file, site)
        assert (*found.values, *found.errors) == pytest.approx((40, 2), abs=0.1)
    file.write_text("x,y,depth (ft),T (K)\n500000,7000000,10,275\n500000,7000000,100,270.15")
    with pytest.warns(DataWarning, match="seasons"):
        found = observations.read_boreholes(file, site)
    assert (*found.values, *found.depths_m) == pytest.approx((-3, 30.48))
