import warnings

import numpy as np
import pytest

from gpr import DataWarning, InputError
from gpr import properties as p
from gpr.properties.dielectrics.laws import DRY_LAWS, WET_LAWS

THESIS = p.Constants(light_speed_m_per_us=300.0)
# (velocity, depth) of reflectors 1, 2 and the bed; then for 1-2, 2-bed and 1-bed: v, W saturated, W dry.
HANSBREEN = [
    (
        [(168.6, 91.3), (161.3, 161.5), (162.1, 207.8)],
        [152.3, 164.9, 157.2],
        [3.4, 0.6, 2.3],
        [5.3, 2.6, 4.2],
    ),
    ([(170.0, 91.2), (176.2, 175.8), (168.2, 213.2)], [183.1, 134.5, 166.9], [0, 8.0, 0.2], [0, 9.8, 2.2]),
    ([(171.3, 86.6), (173.8, 132.7), (170.0, 223.1)], [178.6, 164.6, 169.2], [0, 0.7, 0], [0, 2.6, 1.7]),
]


def percent(velocities, dry_velocity=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        found = p.water_content(np.array(velocities), p.Host(dry_velocity), constants=THESIS)
    return (100 * found.value).round(1).tolist()


@pytest.mark.parametrize(("reflectors", "intervals", "saturated", "against_dry"), HANSBREEN)
def test_hansbreen_table(reflectors, intervals, saturated, against_dry):
    picks = [(2000 * depth / velocity, velocity) for velocity, depth in reflectors]
    found = [p.dix_velocity(*picks[upper], *picks[lower]).value for upper, lower in [(0, 1), (1, 2), (0, 2)]]
    assert np.round(found, 1).tolist() == intervals
    assert percent(found) == saturated
    assert percent(found, 178.6) == against_dry


def test_hurd_table():
    velocities = [167.0, 165, 164, 162, 161, 160]
    assert percent(velocities) == [0.2, 0.6, 0.8, 1.2, 1.4, 1.6]
    assert percent(velocities, 169.5) == [0.5, 0.9, 1.1, 1.5, 1.7, 1.9]


DRY_AT_400 = {
    "looyenga": (1 + 0.4 / 0.917 * (3.19 ** (1 / 3) - 1)) ** 3,
    "frolov-macheret": 1.3428**2,
    "bogorodsky": 1.3416**2,
    "robin": 1.3404**2,
    "kovacs": 1.338**2,
    "tiuri": 1.792,
    "linear-2.36": 1.944,
    "linear-2.2": 1.88,
    "linear-2": 1.8,
}
DRY, ICE, WATER = DRY_AT_400["looyenga"], 3.19 ** (1 / 3), 86 ** (1 / 3)
WET_AT_400_AND_3_PERCENT = {
    "looyenga": (0.03 * WATER + 0.97 * DRY ** (1 / 3)) ** 3,
    "looyenga-saturated": (0.03 * WATER + 0.97 * ICE) ** 3,
    "three-phase": (0.03 * WATER + 400 / 917 * ICE + 517 / 917 - 0.03) ** 3,
    "paren": DRY + 0.86,
    "paren-saturated": 3.19 + 0.86,
    "frolov-macheret": (DRY ** (1 / 3) + 0.03 * (WATER - 1)) ** 3,
    "frolov-macheret-quadratic": DRY + 0.501 + 0.03825,
    "ambach-denoth": 1.88 + 0.705,
    "tiuri": DRY + 86 * 0.00372,
}


@pytest.mark.parametrize("law", DRY_LAWS)
def test_dry_laws_both_ways(law):
    velocity = p.dry_velocity(p.Estimate(400.0, 10.0), law)
    assert p.permittivity_from_velocity(velocity).value == pytest.approx(DRY_AT_400[law])
    back = p.density(velocity, law)
    assert (back.value, back.error, back.flag) == (pytest.approx(400), pytest.approx(10, rel=1e-3), None)


@pytest.mark.parametrize("law", WET_LAWS)
def test_wet_laws_both_ways(law):
    snow = p.Host(density_kg_per_m3=400.0)
    velocity = p.wet_velocity(p.Estimate(0.03, 0.002), snow, law)
    assert p.permittivity_from_velocity(velocity).value == pytest.approx(WET_AT_400_AND_3_PERCENT[law])
    back = p.water_content(velocity, snow, law)
    assert (back.value, back.error, back.flag) == (pytest.approx(0.03), pytest.approx(0.002, rel=1e-3), None)


def test_errors_match_sampling():
    random = np.random.default_rng(0)
    sampled = p.water_content(random.normal(160, 1, 20_000), p.Host(random.normal(169, 0.7, 20_000))).value
    found = p.water_content(p.Estimate(160.0, 1.0), p.Host(p.Estimate(169.0, 0.7)))
    assert found.error == pytest.approx(sampled.std(), rel=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: p.dry_velocity(700.0, "linear-2"), "density from 0 to 500"),
        (lambda: p.density(160.0), "denser than pure ice"),
        (lambda: p.water_content(160.0, p.Host(169.0), "tiuri"), "permittivity from 1 to 2.6"),
        (lambda: p.wet_velocity(0.05, p.Host(porosity=0.02), "three-phase"), "pores"),
        (lambda: p.water_content(172.0), "reported as 0"),
    ],
)
def test_a_law_out_of_range_warns_and_flags(call, words):
    with pytest.warns(DataWarning, match=words):
        result = call()
    assert words in result.flag
    assert result.value >= 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: p.water_content(0.168), "m/ns"),
        (lambda: p.water_content(340.0), "faster than light"),
        (lambda: p.water_content(float("nan")), "positive"),
        (lambda: p.dry_velocity(0.4), "kg/m³"),
        (lambda: p.wet_velocity(2.0), "fraction"),
        (lambda: p.density(200.0, "robbin"), "'robin'"),
        (lambda: p.water_content(160.0, law="paren"), "needs the dry velocity"),
        (lambda: p.ice_permittivity(263.0), "°C"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_published_dielectric_values():
    found = [p.reflection_coefficient(3.19, lower).value for lower in (1, 15, 30, 86)]
    assert np.round(found, 2).tolist() == [0.28, -0.37, -0.51, -0.68]
    low_loss = 20 / np.log(10) * 1e-5 * 376.73 / (2 * np.sqrt(3.19))
    assert p.attenuation_db_per_m(1e-5).value == pytest.approx(low_loss, rel=1e-3)
    assert p.ice_permittivity(-10.0).value == pytest.approx(3.1793)
    assert p.relaxed_permittivity(np.array([0, 1e12])).real == pytest.approx([87.74, 4.9])
    cole_cole_loss = (87.74 - 4.9) / 2 * np.tan(0.8 * np.pi / 4)
    assert p.relaxed_permittivity(8840.0, spread=0.2).imag == pytest.approx(-cole_cole_loss)
