import numpy as np
import pytest
from scipy.signal import find_peaks

from gpr import InputError, signal
from gpr.signal.arrays.spectral_matrix import Eigenwaves
from gpr.signal.synthetic import Arrival, array_record

# The paper does not give its wavelets, only that the second wave's is the higher in frequency.
TWO_WAVES = [Arrival(1.5, 0, -1.3, 28, 0.08), Arrival(1.5, 1.5, -2.8, 44, 0.16)]
# Its errors in ratio, phase, slowness and delay. It prints the first slowness as -1.30, so within 0.005.
PAPER_ERRORS = [[0.4, 0.03, 0.005, 1], [0.33, 0.04, 0.04, 2]]


@pytest.mark.parametrize("sign", [1, -1])
def test_two_waves_are_found_at_least_as_well_as_in_the_paper(sign, misfit):
    arrivals = [arrival._replace(slowness=sign * arrival.slowness) for arrival in TWO_WAVES]
    errors = []
    for seed in range(40):
        record, parts = array_record(arrivals, 4, seed)
        waves = signal.separate_waves(*record, waves=2)
        errors.append(np.abs([wave[1:] for wave in waves] - np.array(arrivals)[:, :4]))
        assert misfit([wave.components for wave in waves], parts) < 0.2
    assert np.all(np.median(errors, axis=0) <= PAPER_ERRORS)


def test_mw_music_peaks_at_each_slowness_and_delay():
    record, _ = array_record(TWO_WAVES, 4, 0)
    slownesses, delays = np.linspace(-3.5, 3.5, 141), np.arange(128)
    functional = signal.music(
        *record,
        slownesses=slownesses * 4e-4,
        delays=delays * 0.002,
        waves=2,
        sample_interval=0.002,
        trace_spacing=5,
    )
    for rows, arrival in zip((delays < 36, delays >= 36), TWO_WAVES, strict=True):
        row, column = np.unravel_index(np.argmax(functional * rows[:, None]), functional.shape)
        assert (row, slownesses[column]) == pytest.approx((arrival.delay, arrival.slowness))


def test_mw_music_resolves_close_waves_better_than_long_vector_music():
    slownesses = np.linspace(-0.6, 0.4, 101)
    resolved = {"mw-music": 0, "lv-music": 0}
    for seed in range(20):
        record, _ = array_record([Arrival(1.5, 0.4, slowness, 40, 0.14) for slowness in (0, -0.2)], 0, seed)
        for method in resolved:
            functional = signal.music(*record, slownesses=slownesses, waves=2, method=method)
            peaks = sorted(find_peaks(functional)[0], key=lambda i: -functional[i])[:2]
            resolved[method] += len(peaks) == 2 and np.allclose(np.sort(slownesses[peaks]), [-0.2, 0], atol=0.05)
    assert resolved["mw-music"] >= 18
    assert resolved["lv-music"] <= 12


def test_in_strong_noise_the_wideband_estimates_beat_music_and_flinn():
    slownesses = np.linspace(0.5, 1.5, 201)
    slowness_errors, ratio_errors = [], []
    for seed in range(15):
        record, _ = array_record([Arrival(0.8, 0.4, 1.0, 40, 0.12)], -10, seed, sensors=30)
        functionals = [
            signal.music(*record, slownesses=slownesses, method=m) for m in ("mw-music", "lv-music", "music")
        ]
        slowness_errors.append(slownesses[np.argmax(functionals, axis=1)] - 1)
        by_flinn = np.median(1 / np.tan(signal.flinn(*record).incidence))
        ratio_errors.append(np.array([signal.separate_waves(*record, waves=1)[0].ratio, by_flinn]) - 0.8)
    wideband, long_vector, plain = np.sqrt(np.mean(np.square(slowness_errors), axis=0))
    assert wideband < min(long_vector, plain)
    assert max(long_vector, plain) < 0.1
    assert np.diff(np.mean(np.abs(ratio_errors), axis=0)) > 0


def test_the_snapshots_give_the_eigenvectors_of_the_full_matrix():
    spectra = np.random.default_rng(0).standard_normal((2, 7, 6, 2)) @ [1, 1j]
    snapshots = [spectra[:, i : i + 6, j : j + 4].ravel() for i in range(2) for j in range(3)]
    vectors = np.linalg.eigh(sum(np.outer(one, one.conj()) for one in snapshots))[1][:, ::-1]
    eigenwaves = Eigenwaves.of(spectra, 6, 2, 3)
    assert np.allclose(np.abs(eigenwaves.vectors.reshape(6, -1).conj() @ vectors[:, :6]), np.eye(6))
    assert np.allclose(eigenwaves.projection(np.ones(6)), spectra)


def test_a_dead_array_is_refused():
    with pytest.raises(InputError, match="dead"):
        signal.separate_waves(*np.zeros((2, 64, 8)), waves=1)
