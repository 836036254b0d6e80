import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from gpr import InputError
from gpr import properties as p
from gpr.cli import app
from gpr.formats import write_mala
from gpr.processing import run_flow
from gpr.synthetic import synthetic_line

DISTANCE_M = np.arange(0.0, 240, 1.2)
POINTS = [(60.0, 25.0), (170.0, 45.0)]


@pytest.fixture(scope="module")
def line():
    return synthetic_line(DISTANCE_M, 90.0 + 8 * np.sin(DISTANCE_M / 40), diffractors=POINTS, velocity_m_per_us=161.0)


def test_the_simulated_diffractors(data, command, tmp_path):
    done = command("gpr", "diffractions", data / "radar/simulated/profile_a.rd3", "--json", "-o", tmp_path)
    summary = json.loads(done.stdout)
    found = summary["hyperbolae"]
    assert [item["distance_m"] for item in found] == pytest.approx([84.9, 244.9, 420.0], abs=1)
    assert [item["depth_m"] for item in found] == pytest.approx([24.2, 21.1, 34.0], abs=2)
    assert [item["velocity_m_per_us"] for item in found] == pytest.approx([168.91] * 3, rel=0.03)
    assert summary["focus_velocity_m_per_us"] == pytest.approx(168.91, rel=0.03)
    assert (tmp_path / "profile_a_diffractions_velocity.toml").exists()


def test_hyperbolae_and_focus_give_the_velocity(line):
    found = p.find_hyperbolae(line)
    places = [(item.distance_m.value, item.depth_m.value) for item in found]
    assert np.array(places) == pytest.approx(np.array(POINTS), abs=0.6)
    for velocity in (p.mean_velocity(found), p.focus_scan(line).velocity_m_per_us):
        assert abs(velocity.value - 161) < 2 * velocity.error < 6


def test_a_fit_near_a_rough_click(line):
    fitted = p.fit_hyperbola(line, 174.0, 590.0)
    assert (fitted.depth_m.value, fitted.velocity_m_per_us.flag) == (pytest.approx(45, abs=0.6), None)
    with pytest.raises(InputError, match="no hyperbola"):
        p.fit_hyperbola(line, 150.0, 200.0)
    with pytest.raises(InputError, match="must lie between"):
        p.fit_hyperbola(line, 500.0, 200.0)


def test_an_asymmetric_hyperbola_is_rejected(line):
    stretched = replace(line, distance_m=DISTANCE_M + 0.3 * np.maximum(DISTANCE_M - 170, 0))
    assert "asymmetric" in p.fit_hyperbola(stretched, 170.0, 560.0).velocity_m_per_us.flag
    assert [round(item.distance_m.value) for item in p.find_hyperbolae(stretched)] == [60]


def test_a_line_without_points_gives_no_velocity():
    bare = synthetic_line(DISTANCE_M, 60.0 + 10 * np.sin(DISTANCE_M / 30))
    assert p.find_hyperbolae(bare) == []
    assert np.isnan(p.focus_scan(bare).velocity_m_per_us.value)


def test_a_migrated_line_is_refused(line):
    with pytest.raises(InputError, match="migrated"):
        p.find_hyperbolae(run_flow(line))


def test_water_content_under_the_transition():
    line = synthetic_line(
        DISTANCE_M, 110.0, transition_depth_m=30.0, temperate_velocity_m_per_us=155.0, scattering_db=-40.0,
        diffractors=[(60.0, 22.0), (150.0, 80.0)],
    )  # fmt: skip
    cts_ns = np.where(DISTANCE_M > 20, 30 / 0.084, np.nan)
    water = p.temperate_water_content(DISTANCE_M, cts_ns, p.find_hyperbolae(line))
    truth = p.water_content(155.0, p.Host(168.0)).value
    assert np.isnan(water.value[DISTANCE_M <= 20]).all()
    assert abs(water.value[125] - truth) < 2 * water.error[125] < 0.015
    assert water.error[20] > water.error[125]
    assert np.isnan(p.temperate_water_content(DISTANCE_M, cts_ns).value).all()


def test_snow_is_not_taken_for_bubbly_ice_or_for_less_water():
    line = synthetic_line(
        DISTANCE_M, 110.0, transition_depth_m=40.0, temperate_velocity_m_per_us=158.0, scattering_db=-40.0,
        diffractors=[(150.0, 80.0)], snow_depth_m=3.0,
    )  # fmt: skip
    snow_ns = np.full(DISTANCE_M.size, 3 / 0.115)
    cts_ns, found = snow_ns + 37 / 0.084, [p.fit_hyperbola(line, 150.0, 973.0)]
    truth = p.water_content(158.0, p.Host(168.0)).value
    ignored, corrected = (
        p.temperate_water_content(DISTANCE_M, cts_ns, found, cold_m_per_us=168.0, snow_twt_ns=snow).value[125]
        for snow in (None, snow_ns)
    )
    assert abs(corrected - truth) < 0.003 < abs(ignored - truth) / 2


def test_a_flown_line_gives_the_velocity_of_the_ice_and_not_of_the_air():
    x = np.arange(120.0)
    line = synthetic_line(
        x, 70.0, diffractors=[(60.0, 35.0)], flight_height_m=16 + 0.8 * np.sin(x / 15), antenna_separation_m=1.0,
        frequency_mhz=40.0,
    )  # fmt: skip
    point = p.fit_hyperbola(replace(line, header={"flown": "true"}), 60.0, 417.0)
    assert point.velocity_m_per_us.value == pytest.approx(168, rel=0.02)
    assert point.depth_m.value == pytest.approx(35, abs=1)


def test_water_content_of_point_61_in_table_12(tmp_path):
    x = np.arange(0.0, 160, 1.2)
    write_mala(tmp_path / "hurd.rd7", synthetic_line(x, 100.0, diffractors=[(80.0, 53.0)], velocity_m_per_us=161.0))
    words = ["diffractions", str(tmp_path / "hurd.rd7"), "--dry-velocity", "169.5", "--apex", "80", "660"]
    (point,) = json.loads(CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False).stdout)["hyperbolae"]
    assert (point["saturated_water_content"], point["water_content"]) == pytest.approx((0.014, 0.017), abs=0.002)
    assert f"{100 * point['water_content']:.1f} ±" in CliRunner().invoke(app, words).stdout
