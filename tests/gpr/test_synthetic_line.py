import numpy as np
import pytest

from gpr.processing import envelope
from gpr.rays import add_echoes
from gpr.synthetic import synthetic_line

X = np.arange(0.0, 200.0, 2.0)


@pytest.mark.parametrize("wavelet", ["ricker", "monocycle", "ringing"])
def test_a_level_bed_and_its_multiple_arrive_on_time_and_spread(wavelet):
    quiet = {
        "noise_db": None,
        "wow": 0,
        "direct_wave": 0,
        "attenuation_db_per_m": 0,
        "antenna_separation_m": 0,
    }
    echo = envelope(synthetic_line(X, 67.2, bed_reflectivity=-0.5, wavelet=wavelet, samples=520, **quiet))[:, 50]
    assert echo.argmax() == 30 + 200 and 380 + echo[380:].argmax() == 30 + 400
    assert echo[230] == pytest.approx(0.5 / 10, rel=0.03)
    assert echo[430] == pytest.approx(0.28 * 0.25 / 20, rel=0.05)


def test_the_seed_decides_and_the_line_says_what_it_is():
    first, same, other = (synthetic_line(X, 60.0, transition_depth_m=30, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.data, same.data) and not np.array_equal(first.data, other.data)
    assert "synthetic" in first.header["comment"]


def test_echo_kernel_against_numpy():
    random = np.random.default_rng(0)
    x, z, tilt = np.sort(random.uniform(-30, 30, 20)), random.uniform(-40, -5, 20), random.uniform(-1, 1, 20)
    mirror = np.arange(20) % 2
    sources = np.column_stack([x, z, np.full(20, 6.0), np.ones(20), tilt, mirror])
    spikes = np.zeros((1, 700), np.float32)
    add_echoes(spikes, np.zeros((1, 5)), sources, 4.0, 100.0, 1.0, 690, 0.05, 7.0, 4.3)
    direct = np.hypot(x, z)
    path, beam = np.hypot(direct, 2), np.clip((-z / direct - 0.35) / 0.25, 0, 1)
    amplitude = beam**2 * (3 - 2 * beam) * np.minimum(7 / path, 1) * 10 ** (-0.05 * 2 * path / 20)
    amplitude *= np.where(mirror, np.maximum(-x * tilt - z, 0) / direct * np.sqrt(7 / path), 1)
    twin = np.maximum(1 - np.abs(np.arange(700)[:, None] - 12 * path), 0) @ amplitude
    np.testing.assert_allclose(spikes[0], twin, atol=1e-5)
