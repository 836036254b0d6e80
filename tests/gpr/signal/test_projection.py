import numpy as np
import pytest

from gpr import DataWarning, InputError, signal
from gpr.signal import State
from gpr.signal.polarization.estimation import CRITERIA
from gpr.signal.polarization.states import Stokes

TARGET, INTERFERENCE = State(1.1071, 0.5236), State(1.0769, 2.3562)
GATE = {"azimuth": (1.8352, 2.2352), "ellipticity": (0.3011, 0.7011)}


def locked(record, recover, **options):
    with pytest.warns(DataWarning, match="steady tones"):
        return signal.npsp(*record, interference=INTERFERENCE, recover=recover, window=100, **options)


def test_npsp_returns_the_published_target_and_passes_what_is_outside_the_gate(tone, misfit):
    outside = tone(1.4142, 0.5236, 19.2354, 0.1) + tone(1.0883, 1.5184, 23.7065, 0.1)
    target = tone(*TARGET, 4.4721)
    record = target + tone(*INTERFERENCE, 14.7648) + outside
    assert misfit(locked(record, TARGET.phase, **GATE), target + outside) < 1e-12
    assert misfit(locked(record, TARGET.phase), target + outside) > 0.1


def test_npsp_recovers_a_linear_target(tone, misfit):
    target = tone(1.2490, 0, 3.1623, 0.25)
    assert misfit(locked(target + tone(*INTERFERENCE, 14.7648, 0.25), "linear"), target) < 1e-12


def test_npsp_recovers_any_vertical_waveform(tone, misfit):
    target = np.stack([np.random.default_rng(0).standard_normal(500), np.zeros(500)])
    assert misfit(signal.npsp(*target + tone(*INTERFERENCE, 100), interference=INTERFERENCE), target) < 1e-11


def test_an_azimuth_gate_may_wrap_around(tone, misfit):
    record = tone(0.1, 2.0)
    assert np.abs(signal.npsp(*record, interference=(0.1, 2.0), azimuth=(3.0, 0.2))).max() < 1e-9
    assert misfit(signal.npsp(*record, interference=(0.1, 2.0), azimuth=(0.2, 3.0)), record) < 1e-9


def test_oblique_filters_return_the_target(tone, misfit):
    target = tone(*TARGET, 4.4721)
    record = target + tone(*INTERFERENCE, 14.7648)
    assert misfit(signal.oblique_projection(*record, target=TARGET, interference=INTERFERENCE), target) < 1e-12
    waveforms = signal.oblique_filter(*record, target=TARGET, interference=INTERFERENCE)
    assert misfit(waveforms, np.outer([4.4721, 14.7648], np.cos(0.1 * np.pi * np.arange(500)))) < 1e-12


@pytest.mark.parametrize("seed", range(5))
def test_projections_equal_their_matrices(seed, misfit):
    from scipy.signal import hilbert

    random = np.random.default_rng(seed)
    record = random.standard_normal((2, 301))
    target, interference = (State(random.uniform(0, 1.57), random.uniform(-3, 3)) for _ in range(2))
    wanted, unwanted = target.jones[::-1, None], interference.jones[::-1, None]
    null = np.eye(2) - unwanted @ unwanted.conj().T
    oblique = wanted @ np.linalg.inv(wanted.conj().T @ null @ wanted) @ wanted.conj().T @ null
    found = signal.orthogonal_projection(*record, interference=interference)
    assert misfit(found, (null @ hilbert(record)).real) < 1e-12
    found = signal.oblique_projection(*record, target=target, interference=interference)
    assert misfit(found, (oblique @ hilbert(record)).real) < 1e-12


@pytest.mark.parametrize("criterion", [*CRITERIA, "adaptive"])
def test_the_interference_is_estimated_even_at_the_cut_of_the_phase(tone, misfit, criterion):
    target = tone(np.pi / 2, 0, 1, 0.3) * np.hanning(500)
    record = target + tone(0.9, np.pi, 30) + 1e-3 * np.random.default_rng(0).standard_normal((2, 500))
    assert misfit(np.array(signal.npsp(*record, interference=criterion))[:, 50:-50], target[:, 50:-50]) < 0.05


def test_an_adaptive_null_follows_a_changing_state(misfit):
    times = np.arange(4000)
    state = State(np.linspace(0.5, 1.1, 4000), np.linspace(0.8, 2.4, 4000))
    interference = (20 * state.jones[::-1] * np.exp(0.1j * np.pi * times) * np.hanning(4000)).real
    target = np.outer([1, 0], np.sin(0.6 * np.pi * times))
    assert misfit(signal.npsp(*target + interference), target) < 0.1
    assert misfit(signal.npsp(*target + interference, interference="median"), target) > 1


def test_states_too_alike_are_refused(tone):
    record = tone(*TARGET)
    for call in (
        lambda: signal.oblique_projection(*record, target=TARGET, interference=(1.11, 0.52)),
        lambda: signal.oblique_filter(*record, target=TARGET, interference=TARGET),
        lambda: signal.npsp(*record, interference=(np.pi / 2, 1.0)),
        lambda: signal.npsp(*record, interference=INTERFERENCE, recover=INTERFERENCE.phase),
        lambda: signal.pprr(*record, c1=0, c2=0.001),
    ):
        with pytest.raises(InputError, match="too alike"):
            call()


def test_degrees_are_refused(tone):
    with pytest.raises(InputError, match="radians"):
        signal.npsp(*tone(1, 1), interference=(45, 90))


def test_the_most_linear_recovery_is_where_a_search_over_the_phase_ends(tone):
    random, phases = np.random.default_rng(0), np.linspace(-np.pi, np.pi, 20001)
    (along, up), vertical_ends = INTERFERENCE.jones, 0
    for _ in range(12):
        amplitudes = random.standard_normal(2) + 1j * random.standard_normal(2)
        left = along * amplitudes[0] - up * amplitudes[1]
        # At each phase, the null's output fixes the two real amplitudes of the target.
        terms = np.column_stack([along * np.exp(1j * phases), np.full(len(phases), -up)])
        v, h = np.linalg.solve(np.stack([terms.real, terms.imag], axis=1), [left.real, left.imag]).T
        degree = Stokes.of(v * np.exp(1j * phases), h).degree_of_linear_polarization * (v >= 0) * (h >= 0)
        best = degree.argmax()
        carrier = np.exp(0.1j * np.pi * np.arange(500))
        found = locked(np.outer(amplitudes, carrier).real, "most-linear")
        assert found == pytest.approx(np.outer([v[best] * np.exp(1j * phases[best]), h[best]], carrier).real, abs=0.01)
        vertical_ends += h[best] < 0.01
    assert 0 < vertical_ends < 12


def test_windows_side_by_side_keep_a_change_of_state_apart(tone, misfit):
    first, second = tone(*INTERFERENCE, samples=100), tone(0.3, 0.2, samples=100)
    record, expected = np.hstack([first, second]), np.hstack([0 * first, second])
    gate = {"azimuth": (INTERFERENCE.azimuth - 0.1, INTERFERENCE.azimuth + 0.1), "window": 100}
    assert misfit(signal.npsp(*record, interference=INTERFERENCE, overlap=False, **gate), expected) < 1e-12
    assert misfit(signal.npsp(*record, interference=INTERFERENCE, **gate), expected) > 0.1


def test_the_degree_of_polarization_by_frequency_and_overall(tone):
    line, circle = tone(0.7, 0, 1, 0.1), tone(np.pi / 4, np.pi / 2, 3, 0.05)
    ellipse = tone(np.arctan(2), np.pi / 2, 1, 0.05)
    quiet = 0.01 * tone(np.pi / 4, np.pi / 2, 1, 0.1)
    before, after = np.hstack([line + circle, quiet]), np.hstack([line + ellipse, quiet])
    change = signal.polarization_change(before, after, sample_interval=0.01, band=(5, 10), window=0.2)
    assert change.frequencies == pytest.approx([5, 10])
    assert (change.before, change.after) == (pytest.approx([0, 1], abs=1e-7), pytest.approx([0.6, 1]))
    assert (change.overall_before, change.overall_after) == pytest.approx((0.25, 0.8))
