"""Deconvolution's window and shaping, and gains and statics that the user gives."""

import numpy as np
import pytest

from gpr import DataWarning, InputError, Radargram
from gpr import processing as steps
from gpr.processing.registry import step_warnings

TIME = np.arange(0, 2000, 2.0)


def line_of(*traces):
    return Radargram(data=np.column_stack(traces), sample_interval_ns=2.0, antenna_frequency_mhz=25)


def ringing(start_ns, period_ns=40):
    """A damped sine is of minimum phase."""
    since = np.maximum(TIME - start_ns, 0)
    return np.exp(-since / 30) * np.sin(2 * np.pi * since / period_ns)


def centre_ns(trace):
    return np.average(TIME, weights=trace**2)


def zero_phase(trace):
    return np.roll(np.fft.irfft(np.abs(np.fft.rfft(trace))), round(centre_ns(trace) / 2))


def test_the_design_window_keeps_the_direct_wave_out_of_the_operator():
    line = line_of(100 * ringing(50, period_ns=110) + ringing(1300))

    def sharpness(**window):
        echo = steps.deconvolve(line, prewhitening=1e-5, **window).data[600:, 0]
        return (echo[50:53] ** 2).sum() / (echo**2).sum()

    assert 1 - sharpness(design_window_ns=[1200, 1600]) < min(0.01, (1 - sharpness()) / 20)
    with pytest.raises(InputError, match="exceed its design_window_ns"):
        sharpness(design_window_ns=[1200, 1300])


def test_shaping_turns_a_pulse_into_its_twin_of_the_other_phase():
    minimum = ringing(600)
    for method, old, new in (
        ("zero_phase", minimum, zero_phase(minimum)),
        ("minimum_phase", zero_phase(minimum), minimum),
    ):
        shaped = steps.deconvolve(line_of(old), method=method, prewhitening=1e-8)
        assert shaped.data[:, 0] == pytest.approx(new, abs=0.01)
        assert steps.remake(shaped, line_of(old)).data == pytest.approx(shaped.data)


@pytest.mark.parametrize("method", ["zero_phase", "minimum_phase"])
def test_shaping_leaves_an_echo_in_place_whatever_its_phase(method):
    for echo in (ringing(600), ringing(600)[::-1], zero_phase(ringing(600))):
        shaped = steps.deconvolve(line_of(echo, 0 * echo), method=method, mean_autocorrelation=False).data
        assert centre_ns(shaped[:, 0]) == pytest.approx(centre_ns(echo), abs=2) and not shaped[:, 1].any()


def test_a_given_wavelet_of_any_phase_is_shaped():
    backwards = ringing(600)[::-1]
    shaped = steps.deconvolve(line_of(backwards), method="zero_phase", wavelet=backwards[550:720].tolist())
    assert shaped.data[:, 0] == pytest.approx(zero_phase(backwards), abs=0.01)


def test_a_gain_curve_is_straight_in_decibels():
    gained = steps.gain(line_of(TIME * 0 + 1), method="curve", times_ns=[200, 600, 1000], gains_db=[0, 40, 20])
    assert gained.data[[0, 200, 300, 999], 0] == pytest.approx([1, 10, 100, 10])


def test_statics_follow_the_recorded_traces():
    pulse = lambda centre: np.exp(-(((TIME - centre) / 20) ** 2))  # noqa: E731
    line = line_of(*[pulse(500)] * 6).take_traces(slice(1, None))
    moved = steps.statics(line, traces=[0, 4], shifts_ns=[-10, 16])
    assert moved.data == pytest.approx(line_of(*map(pulse, 500 + np.array([-3.5, 3, 9.5, 16, 16]))).data, abs=1e-3)
    assert steps.statics(line, shifts_ns=[4]).data[252] == pytest.approx(1)
    assert steps.statics(line, shifts_ns=[0, 2, 4, 6, 8]).data.argmax(axis=0).tolist() == [250, 251, 252, 253, 254]
    with pytest.warns(DataWarning) as caught:
        steps.time_zero(moved)
    assert any("undoes the statics" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"step": "gain", "method": "curve", "times_ns": [5, 1], "gains_db": [0, 1]}, "rising"),
        ({"step": "gain", "method": "curve", "times_ns": [1, 5], "gains_db": [0]}, "as many"),
        ({"step": "gain", "times_ns": [1], "gains_db": [0]}, "curve"),
        ({"step": "statics", "shifts_ns": [1, 2, 3]}, "3 shifts_ns for 2 traces"),
        ({"step": "statics", "shifts_ns": [1, 2], "traces": [1, 0]}, "rising"),
        ({"step": "statics", "shifts_ns": [9000]}, "unit"),
        ({"step": "deconvolve", "design_window_ns": [5000, 6000]}, "within the record"),
    ],
)
def test_settings_that_do_not_fit_are_refused(step, message):
    with pytest.raises(InputError, match=message):
        steps.run_flow(line_of(ringing(600), ringing(600)), [step])


def test_only_a_curves_largest_value_is_warned_of():
    assert step_warnings("statics", {"shifts_ns": [0.1, -12]}) == []
    assert "shifts_ns" in step_warnings("statics", {"shifts_ns": [1e-4, -0.012]})[0]
