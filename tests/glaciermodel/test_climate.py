"""One climate for the balance and the heat."""

import numpy as np
import pytest

import glaciermodel
from glaciermodel import climate, thermal
from glaciermodel.inputs.site import read_site
from glaciermodel.physics.heat import under_snow_c
from glaciermodel.plausibility import warn_of_balance
from glaciermodel.runtime import MPI
from gpr.errors import DataWarning, collected_warnings

SEASONS = -8 * np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12)
HEAT = {"thermal.model": "enthalpy", "ice.rate_factor": "arrhenius"}


@pytest.fixture
def station(tmp_path):
    """Settings for a synthetic record of 1850 to 2009, whose years alternate by 2 K about a mean at sea level."""

    def write(mean_c, swing_k=1.0):
        rows = [
            f"{year},{month + 1},{mean_c + SEASONS[month] + swing_k * (-1) ** year:.4f},100"
            for year in range(1850, 2010)
            for month in range(12)
        ]
        (tmp_path / "station.csv").write_text("\n".join(["year,month,temperature,precipitation (mm)", *rows]))
        return {**HEAT, "mass_balance.climate": "station.csv", "mass_balance.climate_elevation": 0.0}

    return write


class Parts:
    """A scenario's balance and heat, without its flow."""

    def __init__(self, path):
        self.scenario = scenario = glaciermodel.load_scenario(path)
        site = read_site(scenario)
        self.geometry, self.place = site.geometry, (scenario, site.maps.outline, site.geometry)
        self.balance, self.air = site.mass_balance(scenario), climate.air_over(*self.place)
        footprint = self.geometry.footprint
        self.heat = thermal.create(scenario.thermal, scenario.ice, footprint, site.maps.sample, MPI.COMM_SELF, self.air)

    def climate(self, elapsed=0.0):
        year = self.balance.start_year + elapsed
        firn = self.balance.remembered_m_per_a(self.geometry.surface_m, year)
        return thermal.Climate(year=year, years_since_start=elapsed, mass_balance_m_per_a=firn)

    def surface_c(self, elapsed=0.0):
        return self.heat.first_guess(self.geometry, self.climate(elapsed)).temperature_c[:, -1]


def test_ice_on_which_nothing_melts_has_the_temperature_of_the_climate_file(flowline, station):
    parts = Parts(flowline({**station(-25), "time.start_year": 1990}))
    mean_c = -25 - 0.0065 * parts.geometry.surface_m
    np.testing.assert_allclose(parts.surface_c(), mean_c, atol=0.05)
    np.testing.assert_allclose(parts.surface_c(3.5), mean_c - 1, atol=0.05)
    assert "from 1890 to 1989" in climate.describe(*parts.place)


def test_a_steady_start_does_not_feel_the_weather_of_its_first_year(flowline, station):
    even, odd = (Parts(flowline({**station(-1), "time.start_year": year})).surface_c() for year in (1990, 1991))
    np.testing.assert_allclose(even, odd, atol=1e-9)
    assert even.min() < -1
    assert even.max() == 0


def test_either_table_gives_the_lapse_rate_and_the_warming_of_both(flowline, station):
    one, other = (
        Parts(flowline({**station(-1, 0), "thermal.refreezing": 0, "time.years": 50, **changes}))
        for changes in (
            {"thermal.lapse_rate": -0.005, "thermal.warming_rate": 0.04},
            {"mass_balance.lapse_rate": -0.005, "mass_balance.warming": 4.0},
        )
    )
    np.testing.assert_allclose(one.surface_c(50), other.surface_c(50))
    assert np.all(one.surface_c(50) > one.surface_c() + 0.1)
    rates = [parts.balance.ice_m_per_a(parts.geometry.surface_m, 1899, 1900) for parts in (one, other)]
    np.testing.assert_allclose(*rates)
    assert np.all(rates[0] < one.balance.ice_m_per_a(one.geometry.surface_m, 1850, 1851) - 0.5)


def test_two_climates_are_named(flowline, station):
    both = {"thermal.warming_rate": 0.01, "mass_balance.warming": 4.0, "time.years": 5}
    with pytest.warns(DataWarning, match="warming_rate and mass_balance.warming differ"):
        Parts(flowline(station(-1) | both))
    with pytest.warns(DataWarning, match="Remove it, and the ice follows"):
        parts = Parts(flowline({**station(-25), "thermal.sea_level_temperature": -33.0}))
    np.testing.assert_allclose(parts.surface_c(2.5), -33 + 1 - 0.0065 * parts.geometry.surface_m, atol=0.05)


def test_without_a_temperature_the_air_is_estimated_and_that_is_said(valley):
    with pytest.warns(DataWarning, match=r"estimated from .* 77\.5° N: -9\.\d °C at 5\d0 m"):
        parts = Parts(valley(HEAT))
    balance = parts.air.reference(parts.geometry.surface_m, 0).balance_m[parts.geometry.has_ice]
    assert np.mean(balance > 0) == pytest.approx(0.5, abs=0.1)
    with collected_warnings() as warnings:
        assert Parts(valley({**HEAT, "thermal.sea_level_temperature": -6.0})).air is None
        Parts(valley())
    assert not [message for message in warnings if "estimated" in message]


def test_snow_shields_only_as_far_as_it_melts_again():
    air, frost, snow, melt = np.array([[-8.0, -8, -20], [-9, -9, -20], [0, 0.45, 2], [1, 1, 0]])
    assert under_snow_c(air, frost, snow, melt) == pytest.approx([-8, -4.5, -20])


def test_a_glacier_at_alpine_height_comes_out_mostly_temperate_with_no_temperature_given(flowline, model, tmp_path):
    path = flowline(HEAT)
    line = np.loadtxt(tmp_path / "line.csv", delimiter=",", skiprows=1) + np.array([0, 2300, 2300])
    np.savetxt(tmp_path / "line.csv", line, delimiter=",", header="x,bed,surface", comments="")
    with pytest.warns(DataWarning, match="estimated from the glacier's height alone"):
        heat = model(path).state.heat
    assert heat.temperate_fraction > 0.5
    assert heat.temperature_c.min() > -3


@pytest.mark.slow
def test_hintereisferner_is_mostly_temperate_whatever_the_start_year(data, model):
    path = data / "glaciers" / "hintereisferner" / "geometry_only.toml"
    changes = {"mass_balance.climate": "histalp_merged_hef.nc", "mesh.cell_size": 200.0}
    states = [model(path, {**changes, "time.start_year": year}).state for year in (1920, 1981, 1982)]
    speeds = [state.flow.surface_speed_m_per_a.max() for state in states]
    assert 10 < min(speeds) <= max(speeds) < min(60, 1.1 * min(speeds))
    assert min(state.heat.temperate_fraction for state in states) > 0.5


@pytest.mark.parametrize(
    ("mean_c", "changes", "doubted"),
    [(9, {}, True), (-20, {}, True), (0, {}, False), (9, {"mass_balance.offset": 1.0}, False)],
)
def test_a_balance_unlike_any_glaciers_is_warned_of_with_its_size(flowline, station, mean_c, changes, doubted):
    scenario = glaciermodel.load_scenario(flowline({**station(mean_c), "time.years": 5, **changes}))
    site = read_site(scenario)
    with collected_warnings() as warnings:
        warn_of_balance(scenario, site)
    assert len(warnings) == doubted
    if doubted:
        geometry = site.geometry
        water_m = site.mass_balance(scenario).ice_m_per_a(geometry.surface_m, 1850, 1880) * scenario.ice.density / 1000
        mean_m = np.average(water_m, weights=geometry.footprint.node_areas * geometry.has_ice)
        assert f"{mean_m:+.1f} m w.e./a from 1850 to 1879" in warnings[0]
