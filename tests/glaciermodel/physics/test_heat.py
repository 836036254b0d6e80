import numpy as np
import pytest
from scipy import integrate

from glaciermodel.air import Weather
from glaciermodel.physics import heat, heat_solutions, rheology
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from gpr.errors import InputError
from gpr.geodata.tables import read_matrix

KLEINER = {"constant_conductivity": 2.1, "constant_heat_capacity": 2009.0}


@pytest.mark.parametrize("ice", [heat.Ice(), heat.Ice(**KLEINER)])
def test_enthalpy_and_potential_are_integrals(ice):
    for temperature_c in np.random.default_rng(0).uniform(-80, 0, 5):
        enthalpy = ice.enthalpy(temperature_c)
        assert enthalpy == pytest.approx(integrate.quad(ice.heat_capacity, 0, temperature_c)[0])
        assert ice.temperature_c(enthalpy) == pytest.approx(temperature_c)
        potential = integrate.quad(ice.conductivity, 0, temperature_c)[0]
        assert ice.conduction_potential(temperature_c) == pytest.approx(potential)


def test_snow_melt_matches_a_count_of_degree_days():
    days = np.arange(365 * 400)
    weather = 8 * np.cos(2 * np.pi * days / 365) + np.random.default_rng(0).normal(0, 3, len(days))
    for mean_c in (-8.0, -2.0, 5.0):
        counted = 0.004 * np.maximum(mean_c + weather, 0).sum() / 400
        assert Weather.around(np.array(mean_c), 8.0).snow_melt_m == pytest.approx(counted, rel=0.02)


@pytest.mark.parametrize(("surface_c", "melts"), [(-30, False), (-8, True)])
def test_robins_profile_solves_its_equation(surface_c, melts):
    ice, z = heat.Ice(**KLEINER), np.linspace(0, 1000, 2001)
    column = heat_solutions.robin(
        z, thickness_m=1000, accumulation_m_per_a=0.3, surface_c=surface_c, geothermal_w_per_m2=0.042, ice=ice
    )
    slope = np.gradient(column.temperature_c, z, edge_order=2)
    conduction = ice.diffusivity_m2_per_a(0.0) * np.gradient(slope, z, edge_order=2)
    np.testing.assert_allclose(conduction, -0.3 * z / 1000 * slope, atol=1e-5)
    assert column.temperature_c[-1] == pytest.approx(surface_c)
    assert -2.1 * slope[0] + column.basal_melt_m_we_per_a * ice.melt_heat_w_per_m2 == pytest.approx(0.042, rel=1e-4)
    assert (column.temperature_c[0] == pytest.approx(-0.7052, abs=1e-4)) == melts


def test_the_melt_of_kleiner_a_is_the_published_one(data):
    years, published = read_matrix(data / "kleiner2015" / "expA_analytic_melt.csv").T
    ice = heat.Ice(latent_heat_j_per_kg=3.34e5, **KLEINER)
    melt = heat_solutions.melt_after_cooling_m_we_per_a(
        years - 150e3, thickness_m=1000, warm_c=-5, cold_c=-30, geothermal_w_per_m2=0.042, ice=ice
    )
    np.testing.assert_allclose(1000 * melt, published, atol=0.005)


def test_the_slab_of_kleiner_b_is_the_published_one(data):
    level, _, temperature_k, water = read_matrix(data / "kleiner2015" / "expB_analytic.csv").T
    stress_pa = 910 * 9.81 * 200 * np.sin(np.radians(4))
    slab = {
        "thickness_m": 200,
        "sinking_m_per_a": 0.2,
        "basal_heating_w_per_m3": rheology.strain_heating(stress_pa, 5.3e-24 * SECONDS_PER_YEAR, 3),
        "ice": heat.Ice(latent_heat_j_per_kg=3.35e5, **KLEINER),
    }
    column = heat_solutions.polythermal_slab(200 * level, surface_c=-3, **slab)
    assert column.transition_m == pytest.approx(18.95, abs=0.01)
    np.testing.assert_allclose(column.temperature_c, temperature_k - 273.15, atol=1e-3)
    np.testing.assert_allclose(column.water_content, water, atol=1e-5)
    with pytest.raises(InputError, match="no cold ice over temperate ice"):
        heat_solutions.polythermal_slab(200 * level, surface_c=-30, **slab)
