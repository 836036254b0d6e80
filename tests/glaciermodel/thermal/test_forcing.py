"""Settings, surface climate and starting states."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from glaciermodel.air import MEAN_YEAR, Air
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.thermal import Climate
from glaciermodel.thermal.series import TemperatureSeries
from gpr.errors import DataWarning, InputError
from gpr.geodata.settings import validate


def surface_c(case, **climate):
    return case.model.first_guess(case.geometry, Climate(**climate)).temperature_c[:, -1]


def test_the_surface_follows_lapse_rate_snow_and_warming(case):
    valley = case.valley((8,), firn_line=None, sea_level_temperature=-6, snow_insulation=1.5, warming_rate=0.05)
    today = -6 - 0.0065 * valley.geometry.surface_m + 1.5
    np.testing.assert_allclose(surface_c(valley, years_since_start=20), today + 1)
    np.testing.assert_allclose(surface_c(valley, years_since_start=-20, temperature_offset_k=-2), today - 2)
    assert np.all(surface_c(valley, temperature_offset_k=15) == 0)


def test_firn_warms_only_where_snow_stays_and_melts(case):
    balance = np.linspace(-1, 1, 7)
    warming = surface_c(case.slab(100.0, sea_level_temperature=-7), mass_balance_m_per_a=balance) + 7
    np.testing.assert_allclose(warming, np.clip(25.2 * 0.6 * 0.91 * balance, 0, 7), atol=0.02)
    polar = case.slab(100.0, sea_level_temperature=-25)
    np.testing.assert_allclose(surface_c(polar, mass_balance_m_per_a=balance), -25, atol=1e-3)
    switched_off = case.slab(100.0, sea_level_temperature=-7, refreezing=0)
    np.testing.assert_allclose(surface_c(switched_off, mass_balance_m_per_a=balance), -7)


@pytest.mark.parametrize(("model", "water"), [("enthalpy", 0.004), ("temperature", 0.0)])
def test_temperate_firn_may_trap_water(case, model, water):
    slab = case.slab(100.0, sea_level_temperature=-2, firn_line=0.0, firn_water_content=0.004, model=model)
    np.testing.assert_allclose(slab.steady().water_content[:, -1], water)


def test_a_series_sets_the_sea_level_or_shifts_a_map(case, tmp_path):
    path = tmp_path / "séries.csv"
    path.write_text("Year;Temperature (°C)\n2020;-5,0\n2000;-7,0\n2010;\n", encoding="cp1252")
    np.testing.assert_allclose(surface_c(case.slab(100.0, temperature_series=path), year=2015), -5.5)
    mapped = case.slab(100.0, temperature_series=path, surface_temperature=-3.0)
    np.testing.assert_allclose(surface_c(mapped, year=2015, years_since_start=10), -2)
    with pytest.warns(DataWarning, match="covers 2000 to 2020 only"):
        np.testing.assert_allclose(surface_c(case.slab(100.0, temperature_series=path), year=2090), -5, atol=0.05)


def test_the_seasons_of_a_monthly_series_cancel(tmp_path):
    years = 2000 + np.arange(121) / 12
    np.savetxt(tmp_path / "monthly.txt", np.stack([years, -6 + 10 * np.sin(2 * np.pi * years)], axis=1))
    series = TemperatureSeries(tmp_path / "monthly.txt")
    for middle, span in [(2003.25, 0), (2000, 0), (2010.4, 0.5), (2005.25, 2.5), (2004.1, 1.5)]:
        assert series.mean_c(middle, span) == pytest.approx(-6, abs=0.05)


def test_a_series_may_have_dates(tmp_path):
    (tmp_path / "dated.csv").write_text("air,date\n-8,2000-01-01\n-4,2004-01-01\n")
    assert TemperatureSeries(tmp_path / "dated.csv").mean_c(2001, 0) == pytest.approx(-7, abs=0.01)


def test_a_grid_past_the_limit_is_refused(case):
    with pytest.raises(InputError, match="fewer layers"):
        case.slab(100.0, cells=(110, 110), periodic=False, layers=1000)


def test_an_unused_temperature_is_pointed_out(case):
    with pytest.warns(DataWarning, match="for isothermal ice"):
        case.slab(100.0, temperature=-2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,temperature\n2000,267\n2001,268\n", "in °C"),
        ("year,temperature\n2000,-5\n2000,-6\n", "several rows"),
        ("year,a,b\n2000,-5,1\n2001,-6,2\n", "which column"),
        ("year,precipitation\n2000,5\n2001,6\n", "not the air's mean"),
        ("year,temperature (anomaly)\n2000,0.5\n2001,0.6\n", "not the air's mean"),
    ],
)
def test_a_bad_series_is_refused(tmp_path, text, cause):
    (tmp_path / "series.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        TemperatureSeries(tmp_path / "series.csv")


@pytest.mark.parametrize(
    ("name", "value", "unit"), [("surface_temperature", 268.0, "not K"), ("geothermal_flux", 42.0, "not mW")]
)
def test_a_map_in_the_wrong_unit_is_refused(case, name, value, unit):
    with pytest.raises(InputError, match=f"thermal.{name}: map.tif .*{unit}"):
        case.slab(100.0, maps={name: value}, **{name: Path("map.tif")})


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"geothermal_flux": 42}, "42 mW/m² is 0.042"),
        ({"lapse_rate": -6.5}, "K/m"),
        ({"sea_level_temperature": 267}, "sea_level_temperature"),
        ({"spin_up": {"thickening": 50}}, "how long ago"),
        ({"initial": "survey", "spin_up": {"years": 50}}, "either"),
    ],
)
def test_bad_settings_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        validate(ThermalSettings, values, "thermal")


def test_a_start_from_the_radar_has_its_transition_and_water(case):
    valley = case.valley((20,), firn_line=None)
    thickness_m = valley.geometry.thickness_m
    cold_m = np.where(np.abs(valley.x) <= 1000, 60 + valley.x / 50, thickness_m)
    cold_m[:3] = np.nan
    state = valley.model.from_radar(valley.geometry, Climate(), cold_m, np.full_like(cold_m, 0.008))
    np.testing.assert_allclose(state.cold_layer_thickness_m[::2], np.fmin(cold_m, thickness_m)[::2], atol=1e-6)
    np.testing.assert_allclose(state.water_content[:, 0], 0.008 * (cold_m < thickness_m))
    np.testing.assert_allclose(state.temperature_c[:, -1], -3 - 0.0065 * valley.geometry.surface_m)
    with pytest.warns(DataWarning, match="max_water_content"):
        wetter = valley.model.from_radar(valley.geometry, Climate(), cold_m, np.full_like(cold_m, 0.03))
    assert wetter.water_content.max() == pytest.approx(0.01)


def test_the_temperate_fraction_leaves_out_the_margin_layer(case):
    slab = case.slab(2.0)
    below_the_bed = slab.uniform(np.where(slab.levels < 0.5, 100.0, -100.0))
    assert below_the_bed.temperate_fraction == 0
    assert slab.uniform(100.0).temperate_fraction == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "expected_c"),
    [({}, -3.0), ({"temperature": -8.0}, -8.0), ({"sea_level_temperature": 4}, 0.0)],
)
def test_isothermal_ice_has_one_temperature(case, settings, expected_c):
    valley = case.valley((8,), model="isothermal", **settings)
    state = valley.step(valley.steady(), 10)
    assert not valley.model.responds_to_flow
    np.testing.assert_allclose([state.temperature_c, state.relative_temperature_c], expected_c)
    assert state.temperate_fraction == pytest.approx(float(expected_c == 0))


def test_dolfinx_waits_for_the_first_solve():
    code = "import sys, glaciermodel.thermal.enthalpy; print('dolfinx' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_steady_glacier_turns_over_as_its_balance_demands_even_if_its_flow_is_at_rest(case):
    air = Air(MEAN_YEAR.model_copy(update={"lapse_rate": 0}), {0: (np.full(12, -30.0), np.zeros(12))}, False, 0.0)
    slab = case.slab(100.0, cells=(21,), length_m=42_000.0, periodic=False, air=air, layers=60)
    state = slab.steady(mass_balance_m_per_a=np.where(slab.x < 21_000, 0.1, -0.9))
    flux = -2.1 * np.gradient(state.temperature_c, 100 * slab.levels, axis=1, edge_order=2)[[0, -1], -1]
    # Raised to a mean of zero, the balance is ±0.5 m/a. Robin's ice passes exp(-a H / 2κ) of the bed's heat.
    assert flux[0] / 0.042 == pytest.approx(np.exp(-0.5 * 100 / (2 * 36.25)), rel=0.05)
    assert flux[1] > 0.042
    assert state.energy_budget_error < 1e-5


def test_a_steady_start_has_the_mean_of_the_years_of_a_series_before_it(case, tmp_path):
    years = np.arange(1850, 2020)
    np.savetxt(tmp_path / "air.txt", np.stack([years, -8 + 3.0 * (-1) ** years], axis=1))
    slab = case.slab(100.0, temperature_series=tmp_path / "air.txt")
    for year in (2000, 2001):
        np.testing.assert_allclose(slab.steady(year=year).temperature_c[:, -1], -8, atol=0.01)
