"""Records on which a default could mislead: the result is right, or the command says that it is not."""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from gpr import DataWarning, Radargram, processing, signal
from gpr.cli import app
from gpr.geodata.tables import read_matrix, read_table
from gpr.signal.synthetic import Arrival, array_record

WAVES = [Arrival(1.5, 0, -1.3, 28, 0.08), Arrival(1.5, 1.5, -2.8, 44, 0.16), Arrival(0.5, 0, 1, 70, 0.1)]
strict = pytest.mark.filterwarnings("error::gpr.DataWarning")


@pytest.fixture
def run(tmp_path):
    def on_record(words, record, interval_s):
        files = [str(tmp_path / f"{name}.txt") for name in "zxy"[: len(record)]]
        for file, component in zip(files, record, strict=True):
            np.savetxt(file, component)
        more = [*files, "--sample-interval-s", str(interval_s), "-o", str(tmp_path / "out"), "--json"]
        return json.loads(CliRunner().invoke(app, ["signal", *words.split(), *more], catch_exceptions=False).stdout)

    return on_record


def test_the_five_tones_of_cuadro_6(run, tone):
    shared = (1.0769, 2.3562, 14.7648)
    rows = {
        0.05: [(1.1071, 0.5236, 4.4721), shared],
        0.10: [(1.4142, 0.5236, 19.2354), (1.0883, 1.5184, 23.7065)],
        0.15: [(1.0304, 0.5236, 5.8310), shared],
        0.20: [(0.1521, 2.7227, 1.5175), (1.2855, 0.1920, 7.8160)],
        0.25: [(1.2490, 0.0, 3.1623), shared],
    }
    target, interference = (np.hstack([tone(*pair[i], cycles, 100) for cycles, pair in rows.items()]) for i in (0, 1))
    words = (
        "filter npsp --window-s 1e-6 --set interference=1.0769,2.3562 --set recover=0.5236 "
        "--set azimuth=1.8352,2.2352 --set ellipticity=0.3011,0.7011"
    )
    with pytest.warns(DataWarning, match="steady tones"):
        summary = run(words, target + interference, 1e-8)
    found = np.array([read_matrix(path)[:, 0] for path in summary["outputs"][:2]])
    expected = target + interference * np.repeat([0, 1, 0, 1, 0], 100)
    assert found[:, :400] == pytest.approx(expected[:, :400], abs=1e-7)


@strict
def test_ground_roll_may_go_in_silence_and_leaves_the_motion_more_linear(run, shot):
    summary = run("filter oblique", shot.record[..., ::8], shot.sample_interval_s)
    assert summary["power_change_db"]["vertical"] < -15
    degree, table = summary["degree_of_linear_polarization"], read_table(summary["diagnostics"][0])
    assert degree["before"] < 0.55 and degree["after"] > 0.8
    assert np.interp(10, table.numbers("frequency_hz"), table.numbers("before")) == pytest.approx(0.51 / 1.49, abs=0.05)


def test_a_filter_that_takes_the_earthquake_says_so(run):
    folder = Path(pytest.importorskip("obspy").__file__).parent / "signal/tests/data"
    record = [np.loadtxt(folder / f"loc_RJOB20050801145719850.{name}") for name in "zne"]
    with pytest.warns(DataWarning, match="removed nearly everything: the power fell by 30 dB"):
        run("filter samson-olson --set linear=false", record, 0.005)


def test_so_do_the_filters_by_slowness_and_the_radar_steps(shot):
    with pytest.warns(DataWarning, match="nearly everything"):
        signal.apply_filter("f-k", shot.record[..., :24], 0.002, reject=(0, np.inf))
    line = Radargram(data=shot.record[0], sample_interval_ns=2, antenna_frequency_mhz=10, distance_m=shot.offsets_m)
    with pytest.warns(DataWarning, match="line: fk_filter removed nearly everything"):
        processing.fk_filter(line, to_ns_per_m=1e6)
    with pytest.warns(DataWarning, match="removes nearly everything"):
        processing.bandpass(line, low_mhz=100, high_mhz=200)


def test_p_and_s_are_apart_in_spite_of_the_microseism(run):
    record = [trace.data for trace in pytest.importorskip("obspy").read()]
    with pytest.warns(DataWarning, match="Steady motion"):
        summary = run("attributes", record, 0.01)
    table = read_table(summary["outputs"][0])
    # The P wave sets in at 4.7 s and the S wave at 5.7 s.
    p_wave, s_wave = (np.median(table.numbers("incidence_deg")[start : start + 80]) for start in (470, 570))
    assert summary["window_s"] < 0.5 and 0.2 < summary["band_hz"][0] < 1.5
    assert p_wave < 45 and s_wave > 65


@pytest.mark.filterwarnings("ignore:Steady motion")
@pytest.mark.parametrize("swell", [0.3, 30])
def test_an_event_keeps_its_angles_under_any_swell(run, ricker, swell):
    times = np.arange(3000) / 100
    record = np.outer([np.cos(0.3), np.sin(0.3)], ricker(times - 12, 10))
    record += np.outer([-np.sin(0.3), np.cos(0.3)], ricker(times - 13, 8))
    record += swell * np.array([np.cos(1.1 * times), np.sin(1.1 * times)])
    incidence = read_table(run("attributes", record, 0.01)["outputs"][0]).numbers("incidence_deg")
    assert incidence[[1200, 1300]] == pytest.approx([17.2, 72.8], abs=1)


def test_waves_of_noise_are_flagged(run):
    with pytest.warns(DataWarning, match="bear out 2 plane wave"):
        summary = run("waves --count 4 --spacing-m 1", array_record(WAVES[:2], 4, 0)[0], 1)
    clear = [wave for wave in summary["waves"] if not wave["is_noise"]]
    assert len(summary["waves"]) == 4
    assert [wave["slowness_s_per_m"] for wave in clear] == pytest.approx([-1.3, -2.8], abs=0.02)
    # At 4 dB each of two equal waves holds 0.36 of the energy.
    for name in ("energy_share", "eigenvalue"):
        assert [wave[name] for wave in clear] == pytest.approx([0.36, 0.36], abs=0.05)


@strict
@pytest.mark.slow
def test_the_count_follows_the_eigenvalues(run):
    assert len(run("waves --spacing-m 1", array_record(WAVES, 4, 1)[0], 1)["waves"]) == 3
    for count, snr_db in ((1, 0), (1, 60), (2, 4), (2, 60), (3, 20)):
        assert signal.wave_eigenvalues(*array_record(WAVES[:count], snr_db, 2)[0]).count == count
    noise = np.random.default_rng(0).standard_normal((2, 128, 24))
    assert [signal.wave_eigenvalues(*each).count for each in (noise, noise.cumsum(axis=1))] == [0, 0]
