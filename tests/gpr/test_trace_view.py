from dataclasses import replace

import numpy as np
import pytest

from gpr.errors import InputError
from gpr.radargram import Radargram
from gpr.trace_view import trace_figure, view_trace


def ricker(time_ns, mhz):
    square = (np.pi * mhz * time_ns / 1000) ** 2
    return (1 - 2 * square) * np.exp(-square)


@pytest.fixture
def line():
    """A 25 MHz pulse at 300 ns and a 50 MHz one at 1,500 ns, on an offset."""
    time = np.arange(2000.0)
    trace = 100 + 40 * ricker(time - 300, 25) + 9 * ricker(time - 1500, 50)
    return Radargram(data=np.outer(trace, [1, 2, 3]), sample_interval_ns=1.0, antenna_frequency_mhz=25)


@pytest.mark.parametrize(("window", "mhz"), [((0, 900), 25), ((1000, 1999), 50)])
def test_a_ricker_pulse_has_its_exact_spectrum_and_autocorrelation(line, window, mhz):
    view = view_trace(line, 2, window)
    relative = view.frequency_mhz / mhz
    assert 10 ** (view.spectrum_db / 20) == pytest.approx(relative**2 * np.exp(1 - relative**2), abs=2e-3)
    square = (np.pi * mhz * view.lag_ns / 1000) ** 2
    assert view.autocorrelation == pytest.approx((1 - 2 * square + square**2 / 3) * np.exp(-square / 2), abs=1e-4)
    assert view.peak_mhz == pytest.approx(mhz, abs=0.5)
    assert view.band_mhz == pytest.approx((0.1955 * mhz, 2.211 * mhz), abs=0.6)
    assert view.second_zero_ns == pytest.approx(1000 * np.sqrt(3 + np.sqrt(6)) / (np.pi * mhz), abs=0.1)


def test_a_dead_trace_is_drawn_beside_the_mean(line):
    dead = replace(line, data=line.data * [0, 1, 1])
    view = view_trace(dead, 0)
    assert not view.autocorrelation.any() and view.mean_autocorrelation[0] == 1
    assert "Peak at 25" in trace_figure(dead, 0, (0, 900)).axes[1].get_title()


@pytest.mark.parametrize(
    ("trace", "window", "message"),
    [(3, None, "0 to 2"), (-1, None, "0 to 2"), (0, (900, 100), "later end"), (0, (700, 1100), "flat")],
)
def test_a_wrong_trace_or_window_is_refused(line, trace, window, message):
    with pytest.raises(InputError, match=message):
        view_trace(line, trace, window)
