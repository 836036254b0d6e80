from dataclasses import replace

import numpy as np
import pytest

from gpr import DataWarning, InputError, signal
from gpr.signal.transforms.prediction import autocorrelations, prediction_error_filter

TIMES = np.arange(250)[:, None] * 0.004
OFFSETS = np.arange(48) * 10.0


@pytest.mark.parametrize("source", ["line", "point"])
@pytest.mark.parametrize("jitter", [0, 4])
def test_a_round_trip_loses_under_five_percent(ricker, misfit, source, jitter):
    offsets = OFFSETS + np.random.default_rng(0).uniform(0, jitter, 48)
    gather = ricker(TIMES - np.hypot(0.3, offsets / 1800), 20) + ricker(TIMES - 0.1 - offsets / 1200, 15)
    # About a point source the straight event is a cone, whose tip holds slownesses beyond its own.
    slownesses = np.linspace(*((0, 2.4e-3) if source == "point" else (-1.2e-3, 1.2e-3)), 101)
    waves = signal.tau_p(gather, 0.004, offsets, slownesses, source=source)
    assert misfit(signal.inverse_tau_p(waves), gather) < 0.05


def test_a_line_focuses_at_its_intercept_and_slowness_and_can_be_muted(ricker, misfit):
    taper = np.hanning(48)
    flat, steep = taper * ricker(TIMES - 0.5, 20), 2 * taper * ricker(TIMES - 0.2 - 8e-4 * OFFSETS, 20)
    waves = signal.tau_p(flat + steep, 0.004, OFFSETS, np.linspace(-1.2e-3, 1.2e-3, 121))
    row, column = np.unravel_index(np.argmax(waves.values), waves.values.shape)
    assert (waves.intercepts[row], waves.slownesses[column]) == pytest.approx((0.2, 8e-4))
    assert waves.values.max() == pytest.approx(2 * taper.sum() * 10, rel=0.05)
    muted = replace(waves, values=waves.values * (waves.slownesses < 4e-4))
    assert misfit(signal.inverse_tau_p(muted), flat) < 0.15


def test_a_point_source_panel_is_the_hankel_transform(misfit):
    def wavelet(times):
        return np.exp(-(((times - 0.5) / 0.12) ** 2)) * np.cos(2 * np.pi * 15 * times)

    profile = np.exp(-((OFFSETS / 80) ** 2))
    waves = signal.tau_p(wavelet(TIMES) * profile, 0.004, OFFSETS, np.linspace(0, 2e-3, 81), source="point")
    frequencies = np.fft.rfftfreq(len(waves.intercepts), 0.004)[:, None]
    exact = np.pi * 80**2 * np.exp(-((np.pi * 80 * frequencies * waves.slownesses) ** 2))
    spectrum = np.fft.rfft(wavelet(waves.intercepts))[:, None]
    assert misfit(waves.values, np.fft.irfft(spectrum * exact, len(waves.intercepts), axis=0)) < 0.05


def test_too_few_slownesses_are_warned_of(ricker):
    with pytest.warns(DataWarning, match="miss"):
        signal.tau_p(ricker(TIMES - 0.1 - 1e-3 * OFFSETS, 20), 0.004, OFFSETS, [0, 1e-4])
    with pytest.raises(InputError, match="unit"):
        signal.tau_p(np.ones((250, 48)), 0.004, OFFSETS, [0, 2000])


@pytest.mark.parametrize("name", ["f-k", "tau-p"])
@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"reject": (6e-4, np.inf)}, [1, 0, 0]),
        ({"reject": (0, 5e-4)}, [0, 1, 1]),
        ({"reject": (6e-4, 2e-3), "dips": "positive"}, [1, 0, 1]),
        ({"reject": (6e-4, 2e-3), "dips": "negative"}, [1, 1, 0]),
    ],
)
def test_a_fan_removes_its_own_dips_only(ricker, misfit, name, options, kept):
    events = [ricker(TIMES - 0.5 - dip * (OFFSETS - 240), 20) * np.hanning(48) for dip in (0, 1.1e-3, -1.1e-3)]
    (result,) = signal.apply_filter(name, [sum(events)], 0.004, OFFSETS, **options)
    assert misfit(result, np.tensordot(kept, events, 1)) < 0.12


@pytest.mark.parametrize("source", ["line", "point"])
def test_tau_p_takes_uneven_shuffled_and_dead_traces_on_a_split_spread(ricker, misfit, source):
    random = np.random.default_rng(0)
    offsets = random.permutation(np.arange(-48, 48) * 5.0 + random.uniform(-2, 2, 96))
    alive = np.arange(96) % 19 != 0
    flat = ricker(TIMES - 0.3, 25) * alive
    gather = flat + 3 * ricker(TIMES - 0.1 - np.abs(offsets) / 500, 12) * alive
    result = signal.tau_p_filter(gather, 0.004, offsets, reject=(1e-3, np.inf), source=source)
    far = np.abs(offsets) > 60
    assert misfit(result[:, far], flat[:, far]) < 0.1 * misfit(gather[:, far], flat[:, far])


def test_no_fan_is_guessed_without_ground_roll(ricker):
    with pytest.raises(InputError, match="no ground roll"):
        signal.fk_filter(ricker(TIMES - 0.5 + 0 * OFFSETS, 20), 0.004, 10)


@pytest.mark.filterwarnings("ignore:These slownesses")
def test_multiples_that_are_not_periodic_in_offset_go_in_tau_p(ricker, misfit):
    times, offsets = np.arange(400)[:, None] * 0.004, np.arange(-40, 41) * 12.5

    def bounce(n):
        arrival = np.hypot(0.2 * n, offsets / 1500)
        return (-0.6) ** n * ricker(times - arrival, 20) * n / np.sqrt(arrival) * 0.2 / arrival

    primary, gather = bounce(1), sum(map(bounce, range(1, 9)))
    panel = signal.tau_p(gather, 0.004, offsets, np.linspace(-7e-4, 7e-4, 101))
    cleaned = signal.inverse_tau_p(signal.deconvolve_tau_p(panel, 0.07, 0.2))
    operators = [prediction_error_filter(each, 18, 0.01) for each in autocorrelations(gather.T, 68)]
    in_offset = np.transpose([np.convolve(*pair)[:400] for pair in zip(gather.T, operators, strict=True)])
    errors = [misfit(each[:, 20:-20], primary[:, 20:-20]) for each in (gather, in_offset, cleaned)]
    assert errors[2] < errors[0] / 3 and errors[2] < errors[1] / 2
    with pytest.raises(InputError, match="unit"):
        signal.deconvolve_tau_p(panel, 70, 200)
