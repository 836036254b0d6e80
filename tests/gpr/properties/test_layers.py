import numpy as np
import pytest

from gpr import DataWarning, InputError
from gpr import properties as p
from gpr.properties.travel_times.dix import dix_layers, with_water_content


@pytest.mark.parametrize(
    ("lower", "words", "has_number"),
    [
        (140.0, "negative", False),
        (220.0, "faster than light", False),
        (175.0, "firn", True),
        (160.0, "slower", True),
    ],
)
def test_an_impossible_interval_is_explained(lower, words, has_number):
    found = p.dix_velocity(1000.0, 168.0, 1200.0, lower)
    assert words in found.flag
    assert np.isfinite(found.value) == has_number


def test_layer_errors_match_sampling():
    twt_ns, errors = np.array([500.0, 1300.0]), np.array([1.0, 0.5, 1.5, 0.3])

    def layers_of(known):
        layers, covariance = dix_layers(known[::2], known[1::2], np.diag(errors**2))
        return with_water_content(layers, None, covariance)[0][1]

    known = np.array([twt_ns[0], 169.0, twt_ns[1], 164.0])
    samples = [layers_of(known + errors * noise) for noise in np.random.default_rng(1).normal(size=(500, 4))]
    for name in ("depth_m", "velocity_m_per_us", "water_content"):
        spread = np.std([getattr(sample, name).value for sample in samples])
        assert getattr(layers_of(known), name).error == pytest.approx(spread, rel=0.1)


def test_firn_is_not_the_dry_reference_and_rock_holds_no_water():
    layers = [
        p.dix.Layer(p.Estimate(10.0 * i), p.estimate.checked_velocity(v, 0.5))
        for i, v in enumerate([200, 168.9, 161, 110], 1)
    ]
    done, reference = with_water_content(layers)
    assert "layer 2" in reference
    assert [layer.water_content.value for layer in done] == pytest.approx([0, 0, 0.016, np.nan], abs=3e-4, nan_ok=True)


def test_the_model_stops_above_a_failed_interval():
    layers, _ = dix_layers(np.array([500.0, 1000.0, 1100.0]), np.array([168.0, 164.0, 150.0]), np.eye(6))
    with pytest.warns(DataWarning, match="layer 3"):
        model = p.layered_model(layers, "gather")
    assert model.depth_m(1000.0) == pytest.approx(layers[1].depth_m.value)


@pytest.mark.parametrize("cross_hole", [False, True])
def test_borehole_intervals_hold_the_truth(cross_hole):
    depth_m = np.arange(5.0, 101, 5)
    vertical_ns = np.minimum(depth_m, 40) / 0.169 + np.maximum(depth_m - 40, 0) / 0.158
    exact_ns = 30 / np.where(depth_m <= 40, 0.169, 0.158) if cross_hole else vertical_ns * np.hypot(1, 30 / depth_m)
    held = []
    for noise in np.random.default_rng(2).normal(0, 2, (150, depth_m.size)):
        profile = p.borehole_profile(
            depth_m, exact_ns + noise, 30.0, transmitter_depth_m=depth_m * cross_hole, boundaries_m=[40]
        )
        for layer, truth in zip(profile.layers, (169, 158), strict=True):
            low, high = layer.velocity_m_per_us.interval_95
            held.append(low < truth < high)
    assert 0.9 <= np.mean(held) <= 0.99


def test_a_borehole_layer_needs_a_measurement():
    with pytest.raises(InputError, match="fewer boundaries"):
        p.borehole_profile([10, 50], [60, 300], 0.0, boundaries_m=[20, 30])


def test_strike():
    assert p.strike_from_stretch(168 / np.sin(np.radians(40)), 168.0).value == pytest.approx(40)
    square = p.strike_from_stretch(p.Estimate(167.0, 2.0), 168.0)
    assert square.value == 90
    assert 5 < square.error < 15
    assert np.isnan(p.strike_from_stretch(p.Estimate(140.0, 2.0), 168.0).value)
    assert p.strike_from_parallel_lines(10.0, -10.0).value == pytest.approx(135)


def test_the_moveout_fit_holds_the_truth():
    offsets_m = np.arange(10.0, 130, 10)
    exact_ns = np.hypot(800, offsets_m * np.cos(np.radians(20)) / 0.165)
    fits = [
        p.fit_moveout(offsets_m, exact_ns + noise, dip_degrees=20)[1]
        for noise in np.random.default_rng(3).normal(0, 3, (300, 12))
    ]
    assert 0.9 <= np.mean([abs(fit.value - 165) < 1.96 * fit.error for fit in fits]) <= 0.99
