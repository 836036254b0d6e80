import numpy as np
import pytest

from gpr import signal
from gpr.signal import State
from gpr.signal.polarization.states import Ellipse, Stokes
from gpr.signal.polarization.time_frequency import Windows, remove_from_voices, voices


def test_the_published_ellipse_of_target_plus_interference(tone):
    state = signal.stokes(*tone(1.1071, 0.5236, 4.4721) + tone(1.0769, 2.3562, 14.7648)).state
    assert state.azimuth == pytest.approx(2.0352, abs=1e-4)
    assert state.ellipticity == pytest.approx(0.5011, abs=1e-4)


def test_jones_stokes_and_ellipse_describe_the_same_motion():
    random = np.random.default_rng(0)
    state = State(random.uniform(0.01, 1.56, 200), random.uniform(-3.1, 3.1, 200))
    along, up = state.jones * 3 * np.exp(1j * random.uniform(0, 6, 200))
    ellipse = Ellipse.of(up, along)
    assert np.allclose(State.of(up, along), state)
    assert np.allclose(Stokes.of(up, along).state, state)
    assert np.allclose(ellipse.roundness * ellipse.sense, np.tan(state.ellipticity))
    assert np.allclose(ellipse.tilt, np.abs(state.azimuth - np.pi / 2))
    assert np.allclose(np.hypot(ellipse.major, ellipse.minor), 3)


def test_degrees_of_polarization(tone):
    circle = signal.stokes(*tone(np.pi / 4, np.pi / 2), window=100)
    assert np.allclose(circle.degree_of_polarization, 1)
    assert np.allclose(circle.degree_of_linear_polarization, 0)
    noise = signal.stokes(*np.random.default_rng(0).standard_normal((2, 2000)), window=1000)
    assert noise.degree_of_polarization.max() < 0.2


def test_a_leaning_ellipse_in_three_dimensions():
    strike, inclination, turn = 0.4, 1.1, 2 * np.pi * np.arange(400) / 20
    level = np.array([0, np.cos(strike), np.sin(strike)])
    rising = np.array([np.tan(inclination), -np.sin(strike), np.cos(strike)]) * np.cos(inclination)
    motion = 2 * np.outer(rising, np.cos(turn)) + 0.5 * np.outer(level, np.sin(turn))
    expected = [2, 0.5, np.pi / 2 - inclination, inclination, strike, 1]
    assert np.allclose(np.transpose(signal.complex_trace_ellipse(*motion)), expected)
    _, ellipse = signal.s_transform_ellipse(*motion, sample_interval=0.01, frequencies=[5])
    assert np.array(ellipse)[:, 0, 200] == pytest.approx(expected, abs=1e-6)


def test_the_s_transform_is_its_defining_integral():
    trace, times = np.random.default_rng(0).standard_normal(400), np.arange(400)
    (cells,) = voices(trace[:, None], np.array([0.1]))
    window = 0.1 / np.sqrt(2 * np.pi) * np.exp(-((times[:, None] - times) ** 2) * 0.1**2 / 2)
    expected = window @ (trace * np.exp(-0.2j * np.pi * times))
    assert np.allclose(cells[:, 0] / 2 * np.exp(-0.2j * np.pi * times), expected, atol=1e-7)


def test_the_s_transform_inverts(ricker):
    record = ricker(np.arange(500.0) - 250, 0.05)[None, :, None]
    assert np.abs(remove_from_voices(record, (0, 0.5), lambda cells: 1.0)).max() < 1e-4


@pytest.mark.parametrize("tapered", [True, False])
@pytest.mark.parametrize(("samples", "length"), [(101, 17), (64, 64), (9, 4)])
def test_overlapping_windows_invert(samples, length, tapered):
    record = np.random.default_rng(0).standard_normal((2, samples, 3))
    windows = Windows(samples, length, tapered=tapered)
    assert np.allclose(windows.join(windows.split(record)), record)


def test_flinn_finds_a_line():
    direction = [np.cos(0.3), np.sin(0.3) * np.cos(2.0), np.sin(0.3) * np.sin(2.0)]
    motion = np.outer(direction, np.random.default_rng(0).standard_normal(100))
    assert np.array(signal.flinn(*motion)) == pytest.approx([2.0, 0.3, 1, 1], abs=1e-6)
    assert not np.any(signal.flinn(*np.zeros((3, 50)), window=10))


@pytest.mark.parametrize("length", [100, 51])
@pytest.mark.parametrize("record", ["Fort Worth", "Bavaria"])
def test_flinn_agrees_with_obspy(data, record, length):
    polarization = pytest.importorskip("obspy.signal.polarization")
    if record == "Bavaria":
        motion = np.loadtxt(data / "seismic/3c_gwl/NorthernBavaria.asc").T[1:, :, None]
    else:
        z, x = (np.loadtxt(data / f"seismic/2c_fortworth/WorthBasinReal{axis}.asc")[:, ::20] for axis in "zx")
        motion = np.stack([z, x, np.zeros_like(z)])
    ours = np.array(signal.flinn(*motion, window=length))
    for start in range(400, 1900, 150):
        for trace in range(motion.shape[2]):
            azimuth, incidence, *shape = polarization.flinn(list(motion[:, start : start + length, trace]))
            found = ours[:, start + length // 2, trace]
            assert np.sin(found[0] - np.radians(azimuth)) == pytest.approx(0, abs=1e-8)
            assert found[1:] == pytest.approx([np.radians(incidence), *shape], abs=1e-8)


def test_a_hodogram_draws_vertical_against_horizontal(tone):
    vertical, horizontal = tone(1.0, 1.0)
    (line,) = signal.plot_hodogram(vertical, horizontal).axes[0].lines
    assert np.array_equal(line.get_xydata(), np.column_stack([horizontal, vertical]))
