import numpy as np
import pytest
from scipy.special import j1

from gpr import DataWarning, InputError, signal


def peak_error(found, true):
    return np.abs(found - true).max() / np.abs(true).max()


@pytest.mark.parametrize("order", [0, 1, 2, 3, 7, -1, -2])
@pytest.mark.parametrize(("samples", "spacing"), [(64, 0.1), (257, 0.03), (2100, 0.05)])
def test_gaussian_pairs_and_the_inverse(order, samples, spacing):
    radii, size = np.arange(samples) * spacing, abs(order)
    profile = radii**size * np.exp(-2 * radii**2)
    rho, transform = signal.hankel(profile, spacing, order)
    exact = (np.pi / 2) ** (size + 1) * rho**size * np.exp(-(np.pi**2) * rho**2 / 2)
    assert peak_error(transform, exact * (-1 if order == -1 else 1)) < 1e-4
    back_radii, back = signal.hankel(transform, rho[1], order)
    assert np.allclose(back_radii, radii)
    assert peak_error(back, profile) < 1e-3


@pytest.mark.parametrize("order", [0, 1, 2])
def test_exponential_pairs_with_a_kink_at_the_origin(order):
    radii = np.arange(500) * 0.05
    rho, transform = signal.hankel(radii**order * np.exp(-radii), 0.05, order=order)
    wavenumber = 2 * np.pi * rho
    exact = 2 * np.pi * [1, 3, 15][order] * wavenumber**order / (1 + wavenumber**2) ** (order + 1.5)
    assert peak_error(transform, exact) < 1e-4


def test_the_slowly_decaying_pair_holds_away_from_its_pole():
    with pytest.warns(DataWarning, match="tapered"):
        rho, transform = signal.hankel(1 / np.hypot(np.arange(2000) * 0.2, 1), 0.2)
    assert peak_error(transform[60:], np.exp(-2 * np.pi * rho[60:]) / rho[60:]) < 1e-3


def test_a_complex_disc():
    rho, transform = signal.hankel(1j * (np.arange(400) * 0.01 < 1.005), 0.01)
    assert peak_error(transform[1:], 1.005j * j1(2 * np.pi * 1.005 * rho[1:]) / rho[1:]) < 1e-3


@pytest.mark.parametrize(
    "arguments",
    [([1.0] * 9 + [np.nan], 1), (np.ones((9, 9)), 1), ([1], 1), (np.zeros(9), 0), (np.zeros(9), 1, 0.5)],
)
def test_bad_profiles_are_refused(arguments):
    with pytest.raises(InputError):
        signal.hankel(*arguments)


def anomaly(body, radii, depth):
    distance = np.hypot(radii, depth)
    return {
        "sphere": depth / distance**3,
        "rod": 1 / distance,
        "dipole": (2 * depth**2 - radii**2) / distance**5,
    }[body]


@pytest.mark.parametrize("height", [5, 20, 0, -3])
def test_continuation_moves_a_sphere(height):
    radii = np.arange(300) * 2.0
    continued = signal.continue_field(anomaly("sphere", radii, 10), 2.0, height)
    assert peak_error(continued, anomaly("sphere", radii, 10 + height)) < 2e-3


def test_continuing_down_past_the_source_is_warned_of():
    with pytest.warns(DataWarning, match="smaller step"):
        signal.continue_field(anomaly("sphere", np.arange(300) * 2.0, 10), 2.0, -12)


@pytest.mark.parametrize("body", ["sphere", "rod", "dipole"])
@pytest.mark.parametrize("depth", [6, 15])
def test_source_depth(body, depth):
    profile = -anomaly(body, np.arange(400) * 2.0, depth)
    assert signal.source_depth(profile, 2.0, body).depth == pytest.approx(depth, rel=0.01)
    noisy = profile + 1e-4 * profile[0] * np.random.default_rng(0).standard_normal(400)
    assert signal.source_depth(noisy, 2.0, body).depth == pytest.approx(depth, rel=0.05)


def test_a_wrong_body_or_a_short_profile_is_noticed():
    with pytest.warns(DataWarning, match="not straight"):
        signal.source_depth(anomaly("dipole", np.arange(400) * 2.0, 10), 2.0, "rod")
    with pytest.raises(InputError, match="too short"):
        signal.source_depth(anomaly("sphere", np.arange(12.0), 10), 1.0)


@pytest.mark.parametrize(("top", "bottom"), [(100, 10), (10, 1000), (1e6, 1e3)])
def test_resistivity_matches_the_image_series(top, bottom):
    spacings, images = np.geomspace(0.5, 2000, 15), np.arange(1, 20001)[:, None]
    strengths = ((bottom - top) / (bottom + top)) ** images
    depths = 2 * images * 5.0 / spacings
    series = {
        "wenner": 2 * (1 / np.hypot(1, depths) - 1 / np.hypot(2, depths)),
        "schlumberger": (1 + depths**2) ** -1.5,
        "dipole": (1 - depths**2 / 2) * (1 + depths**2) ** -2.5,
    }
    for array, terms in series.items():
        exact = top * (1 + 2 * np.sum(strengths * terms, axis=0))
        assert signal.apparent_resistivity([top, bottom], [5], spacings, array) == pytest.approx(exact, rel=1e-3)


def test_layers_and_dipole_lengths_are_consistent():
    wenner = signal.apparent_resistivity([50, 500, 5], [2, 8], [10])
    assert signal.apparent_resistivity([50, 500, 500, 5], [2, 3, 5], [10]) == pytest.approx(wenner)
    assert signal.apparent_resistivity([50, 500, 5], [2, 8], [15], "schlumberger", dipole_length=10) == pytest.approx(
        wenner
    )
    assert signal.apparent_resistivity([70], [], [1, 100]) == pytest.approx(70)
    with pytest.raises(InputError, match="one fewer"):
        signal.apparent_resistivity([50, 500], [2, 8], [10])


@pytest.mark.parametrize("depth", [6, 15])
def test_the_intercept_gives_the_mass(depth):
    radii, gravitation = np.arange(400) * 2.0, 6.6743e-11
    for body in ("sphere", "rod"):
        found = signal.fit_source(-gravitation * 3e6 * anomaly(body, radii, depth), 2.0, body)
        assert (found.mass, found.base) == (pytest.approx(-3e6, rel=0.01), None)
    dipole = signal.fit_source(7 * anomaly("dipole", radii, depth), 2.0, "dipole")
    assert (dipole.strength, dipole.mass) == (pytest.approx(7, rel=0.01), None)


@pytest.mark.parametrize(("top", "base"), [(6, 12), (10, 40), (15, 20)])
def test_both_ends_of_a_finite_rod_and_of_a_long_dipole(top, base):
    radii = np.arange(600) * 2.0
    rod = signal.fit_source(
        6.6743e-11 * 500 * (anomaly("rod", radii, top) - anomaly("rod", radii, base)), 2, "finite-rod"
    )
    assert (rod.depth, rod.base, rod.mass) == pytest.approx((top, base, 500 * (base - top)), rel=0.01)
    poles = 4 * (anomaly("sphere", radii, top) - anomaly("sphere", radii, base))
    dipole = signal.fit_source(poles, 2.0, "two-pole")
    assert (dipole.depth, dipole.base, dipole.strength) == pytest.approx((top, base, 4), rel=0.01)


def test_a_base_that_the_profile_cannot_tell_is_warned_of():
    with pytest.warns(DataWarning, match="base is too near"):
        signal.fit_source(anomaly("sphere", np.arange(400) * 2.0, 10), 2.0, "two-pole")


@pytest.mark.parametrize(
    ("array", "bearing", "turn"),
    [("equatorial", np.pi / 2, 0), ("perpendicular", 0.7, np.pi / 2), ("parallel", 0.4, 0), ("parallel", 1.2, 0)],
)
def test_dipole_arrays_match_four_electrodes_over_their_images(array, bearing, turn):
    spacings, images = np.geomspace(1, 300, 8), np.arange(1, 400)[:, None]
    centre, layered, uniform = spacings * np.exp(1j * bearing), 0, 0
    for current, potential in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        r = np.abs(centre + 1e-3 * spacings * (potential * np.exp(1j * turn) - current))
        uniform += current * potential / r
        layered += current * potential * (1 / r + 2 * np.sum((-9 / 11) ** images / np.hypot(r, 10 * images), axis=0))
    found = signal.apparent_resistivity([100, 10], [5], spacings, array, angle=bearing if array == "parallel" else None)
    assert found == pytest.approx(100 * layered / uniform, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"angle": 0.955}, {"angle": 30}, {"angle": 0.2, "dipole_length": 1}])
def test_a_parallel_array_needs_a_usable_angle(options):
    with pytest.raises(InputError):
        signal.apparent_resistivity([100, 10], [5], [10], "parallel", **options)
