import numpy as np
import pytest
from scipy.signal import hilbert

from gpr import signal

TIMES = np.arange(1000) / 1000
P_WAVE = np.outer([1, 1 / 3], np.sin(2 * np.pi * 30 * TIMES))
S_WAVE = np.outer([1, -3], np.sin(2 * np.pi * 20 * TIMES))


def rayleigh(sense, vertical=None):
    vertical = np.sin(2 * np.pi * 10 * TIMES) if vertical is None else vertical
    return np.stack([vertical, (sense * 0.7j * hilbert(vertical)).real])


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("strength", [0, 1, 1000])
def test_the_published_cases_are_exact(sense, strength, misfit):
    noise = strength * rayleigh(sense)
    assert misfit(signal.pprr(*P_WAVE + noise, c1=1 / 3, c2=0.7), P_WAVE) < 1e-11
    assert misfit(signal.sprr(*S_WAVE + noise, c3=3, c2=0.7), S_WAVE) < 1e-11


def test_overlapping_pulses_on_both_sides_of_a_shot(ricker, misfit):
    body = np.outer([1, 0.4], ricker(TIMES - 0.5, 25))
    record = np.stack([body + 10 * rayleigh(sense, ricker(TIMES - 0.52, 20)) for sense in (1, -1)], axis=2)
    assert misfit(signal.pprr(*record, c1=0.4, c2=0.7), np.stack([body, body], axis=2)) < 1e-11


@pytest.mark.parametrize("sense", [1, -1])
def test_the_ratios_are_estimated(sense):
    for body in (P_WAVE, S_WAVE):
        ratios = signal.estimate_ratios(*body + 10 * rayleigh(sense))
        assert np.array(ratios) == pytest.approx([1 / 3, 0.7, 3, sense], rel=0.03)


def test_recovery_with_nothing_given(misfit):
    assert misfit(signal.pprr(*P_WAVE + 10 * rayleigh(1)), P_WAVE) < 0.1
    assert misfit(signal.sprr(*S_WAVE + 10 * rayleigh(-1)), S_WAVE) < 0.1


def test_estimated_ratios_serve_to_the_ends_of_the_record(misfit):
    record = P_WAVE + 10 * rayleigh(1)
    ratios = signal.estimate_ratios(*record)
    assert misfit(signal.pprr(*record, c1=ratios.c1, c2=ratios.c2), P_WAVE) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_tones_that_do_not_fill_whole_cycles_are_right_to_the_ends(seed):
    random = np.random.default_rng(seed)
    fast, slow = (2 * np.pi * (random.uniform(*hz) * TIMES + random.random()) for hz in ((25, 35), (8, 12)))
    body = np.outer([1, 1 / 3], np.sin(fast))
    record = body + np.array([9 * np.cos(slow), 6.3 * np.sin(slow)])
    assert np.abs(signal.pprr(*record, c1=1 / 3, c2=0.7) - body).max() < 0.02
    states = {"target": signal.State.of(1, 1 / 3), "interference": signal.State.of(1, -0.7j)}
    assert np.abs(signal.oblique_projection(*record, **states) - body).max() < 0.02
    assert np.abs(signal.pprr(*record) - body).max() < 0.1
