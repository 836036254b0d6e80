"""Each format's variants, on written files."""

import struct

import numpy as np
import pytest
from scipy.io import savemat

from gpr import DataWarning, InputError, read
from gpr.formats import find_lines
from gpr.formats.instruments.seg2_file import read_seg2_file

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("name", "kind", "scale"), [("a.rd3", "<i2", 1), ("a.RD7", "<i4", 100_000)])
def test_mala(write, name, kind, scale):
    line = read(write.mala(name, kind, scale, DISTANCE_FLAG=1, DISTANCE_INTERVAL=0.5, START_POSITION=3))
    assert np.array_equal(line.data, write.data * scale)
    assert (line.name, line.sample_interval_ns, line.antenna_frequency_mhz) == ("a", 4, 25)
    assert line.distance_m[:2] == pytest.approx([3, 3.5])


def test_a_timed_line_has_no_distances_whatever_its_header_kept(write):
    assert read(write.mala(DISTANCE_FLAG=0, DISTANCE_INTERVAL=0.5)).distance_m is None
    assert read(write.impulseradar()).distance_m is None


@pytest.mark.parametrize(("bits", "scale", "zero"), [(8, 1, 128), (16, 1, 32768), (32, 100_000, 0)])
def test_gssi_channels_and_sample_widths(write, bits, scale, zero):
    path = write.gssi(bits, channels=2)
    for channel in (0, 1):
        line = read(path, channel=channel)
        assert np.array_equal(line.data[2:], (write.data[2:] + channel) * scale + zero)
        assert np.array_equal(line.data[0], line.data[2]), "the trace counter is no sample"
        assert (line.sample_interval_ns, line.antenna_frequency_mhz) == (2 * (channel + 1), 100)


def test_two_channels_under_one_antenna_name_stay_apart(write):
    path = write.gssi(channels=2)
    assert [source.read().name for source in find_lines(path)] == ["line_channel0", "line_channel1"]
    with pytest.warns(DataWarning, match="channel=1"):
        read(path)
    with pytest.raises(InputError, match="no channel=2"):
        read(path, channel=2)


@pytest.mark.parametrize("kind", ["<i2", "<f4"])
def test_pulseekko_in_feet(write, kind):
    line = read(write.pulseekko(kind, unit="ft"))
    assert np.array_equal(line.data, write.data)
    assert (line.sample_interval_ns, line.distance_m[1], line.antenna_separation_m) == (2, 0.6096, 0.6096)


@pytest.mark.parametrize("bits", [16, 32])
def test_impulseradar_channels_share_their_fixes(write, bits):
    write.cor([(1, 0, 0), (21, 20, 40)], "line_001.cor")
    line = read(write.impulseradar(channel=1, bits=bits))
    assert np.array_equal(line.data, write.data)
    assert np.ptp(line.y) == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 5, 8])
def test_segy(write, order, code):
    with pytest.warns(DataWarning, match="taken as ps"):
        line = read(write.segy(order, code), position_crs="EPSG:32633")
    assert np.array_equal(line.data, write.data)
    assert (line.sample_interval_ns, line.x[1], line.y[1]) == pytest.approx((0.4, 500_003, 8_658_004), abs=1e-6)


def test_segy_coordinates_without_a_crs_give_only_distances(write):
    with pytest.warns(DataWarning, match="position_crs"):
        line = read(write.segy(), sample_interval_ns=0.4)
    assert not line.has_positions
    assert line.distance_m[-1] == pytest.approx(100)


@pytest.mark.parametrize("interval", [0, 4])
def test_segy_with_no_interval_or_an_ambiguous_one_is_refused(write, interval):
    with pytest.raises(InputError, match="--set sample_interval_ns"):
        read(write.segy(interval=interval))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_seg2(write, order, code):
    line = read(write.seg2(order, code, name="line.dat"))
    assert np.array_equal(line.data, write.data)
    assert (line.sample_interval_ns, line.antenna_separation_m, line.distance_m[1]) == (2.5, 10, 7)


def test_seg2_in_20_bits(write):
    head = struct.pack("<4H", 0x3A55, 1, 4, 1).ljust(32, b"\0") + struct.pack("<I", 36)
    trace = struct.pack("<HHIIB", 0x4422, 32, 10, 4, 3).ljust(32, b"\0") + struct.pack("<H4h", 0x3210, 5, 5, ~5, 0)
    assert read_seg2_file(write.file("a.sg2", head + trace)).data[:, 0].tolist() == [5, 10, -20, 0]


def test_iceradar_lines_and_channels_in_numeric_order(write):
    sources = find_lines(write.iceradar(lines=2, channels=2))
    assert [source.name for source in sources][1:3] == ["line_line0_channel1", "line_line1_channel0"]
    line = sources[3].read()
    assert np.array_equal(line.data, write.data + 11)
    assert (line.sample_interval_ns, line.crs) == (4, "EPSG:32720")
    assert read(sources[0].path, line=0, channel=0, hemisphere="ne").crs == "EPSG:32641"


def test_matrices_need_an_interval(write):
    np.save(write.folder / "a.npy", write.data)
    np.savetxt(write.folder / "a.txt", write.data)
    savemat(write.folder / "a.mat", {"echoes": write.data})
    for name in ("a.npy", "a.txt", "a.mat"):
        with pytest.raises(InputError, match=r"interval is unknown.*a\.gpr\.toml"):
            read(write.folder / name)
        assert np.array_equal(read(write.folder / name, sample_interval_ns=2).data, write.data)
        assert np.array_equal(read(write.folder / name, sample_interval_ns=2, traces_in_rows=True).data, write.data.T)


def test_a_pickled_array_is_not_loaded(write):
    np.save(write.folder / "a.npy", np.array([[{}, {}], [{}, {}]]))
    with pytest.raises(InputError, match="plain numbers"):
        read(write.folder / "a.npy", sample_interval_ns=1)


def test_impdar_with_a_bent_time_axis_is_resampled(write):
    time_ns = 4 * np.arange(100) + 0.01 * np.arange(100) ** 2
    flags = {"mig": "none", "agc": 1, "bpass": [0, 0, 0]}
    data = np.repeat(time_ns[:, None], 3, axis=1)
    savemat(write.folder / "a.mat", {"data": data, "dt": 5e-9, "travel_time": time_ns / 1e3, "flags": flags})
    with pytest.warns(DataWarning, match="resampled"):
        line = read(write.folder / "a.mat")
    assert line.data[:95, 1] == pytest.approx(line.time_ns[:95])
    assert [done["step"] for done in line.history] == ["gain"]
