"""Every radar file of the field data opens with its known shape and interval."""

import numpy as np
import pytest

import gpr
from gpr.formats import find_lines
from gpr.formats.instruments.seg2_file import read_seg2_file
from gpr.geodata.crs import LON_LAT, transform

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

# File, traces, samples, interval in ns, antenna in MHz, whether it has positions.
FILES = [
    ("simulated/profile_a.rd3", 232, 512, 3.96, 15, True),
    ("simulated/cmp_a.rd3", 50, 600, 3.96, 15, False),
    ("glacier_juneau_picked/jif2021line_0_mig_picked.mat", 459, 1044, 4, None, True),
    ("glacier_bsi_h5/bsi_2023.h5", 2, 2400, 4, None, True),
    ("glacier_bsi_h5/test_bsi.h5", 10, 2976, 4, None, True),
    ("mala_egrip/ten_col.rd3", 10, 512, 0.41217, 500, True),
    ("gssi_impdar/test_gssi.DZT", 345, 2048, 1.123, 200, False),
    ("gssi_dune/FILE____032.DZT", 1040, 512, 0.09375, 400, False),
    ("pulseekko_gprpy_profile/XLINE00.DT1", 531, 1500, 0.8, 50, False),
    ("pulseekko_warr/XLINE00.DT1", 164, 1900, 0.4, 100, False),
    ("pulseekko_frenke/CMP.DT1", 40, 1000, 0.4, 100, False),
    ("pulseekko_frenke/LINE00.DT1", 223, 1000, 0.4, 100, False),
    ("pulseekko_frenke/LINE01.DT1", 46, 1000, 0.4, 100, False),
    ("pulseekko_isola_gps/YLINEA0.DT1", 195, 1000, 0.4, 100, True),
    ("segy_rgpr/test.sgy", 223, 1000, 0.4, None, False),
    ("impulseradar_beach/beach_0001_0.iprb", 834, 351, 0.3125, 300, False),
]


@pytest.mark.parametrize(("name", "traces", "samples", "interval_ns", "frequency_mhz", "located"), FILES)
def test_shape_and_interval(data, name, traces, samples, interval_ns, frequency_mhz, located):
    line = gpr.read(data / "radar" / name)
    assert line.data.shape == (samples, traces)
    assert line.sample_interval_ns == pytest.approx(interval_ns, rel=1e-4)
    assert (line.antenna_frequency_mhz, line.has_positions) == (frequency_mhz, located)


def test_a_folder_search_finds_them_all(data):
    assert {source.path for source in find_lines(data / "radar")} >= {data / "radar" / row[0] for row in FILES}


def test_positions_of_the_simulated_line(data):
    line = gpr.read(data / "radar/simulated/profile_a.rd3")
    truth = np.genfromtxt(data / "radar/simulated/profile_a_truth.csv", delimiter=",", skip_header=1)
    assert line.crs == "EPSG:32633"
    assert np.hypot(line.x - truth[:, 2], line.y - truth[:, 3]).max() < 2


def test_iceradar_lies_in_the_west(data):
    line = gpr.read(data / "radar/glacier_bsi_h5/bsi_2023.h5", line=1)
    assert line.traces == 3
    assert transform(line.x[1], line.y[1], line.crs, LON_LAT) == pytest.approx((-139.824, 60.833), abs=1e-3)


def test_one_line_in_two_formats(data):
    original, copy = (gpr.read(data / "radar" / name) for name in ("pulseekko_frenke/LINE00.DT1", "segy_rgpr/test.sgy"))
    assert np.corrcoef(original.data.ravel(), copy.data.ravel())[0, 1] > 0.9999
    assert copy.distance_m == pytest.approx(original.distance_m)


def test_impdar_steps_are_recorded_as_done(data):
    line = gpr.read(data / "radar/glacier_juneau_picked/jif2021line_0_mig_picked.mat")
    assert all(map(line.has_had, ("time_zero", "bandpass", "offset_correction", "migrate")))
    assert not line.has_had("gain")


def test_a_surveyed_track_with_a_row_for_each_trace(data):
    folder = data / "radar/pulseekko_frenke"
    line = gpr.read(folder / "LINE00.DT1", track=folder / "topo_LINE00.txt", position_crs="EPSG:2056", crs="EPSG:2056")
    assert (line.x[0], line.y[0], line.elevation_m[0]) == pytest.approx((2622172.58, 1256908.26, 346.7))


def test_a_seismic_record_is_read_as_seg2_but_refused_as_radar(data):
    path = data / "seismic/seg2_masw/10.dat"
    record = read_seg2_file(path)
    assert record.data.shape == (1500, 24)
    assert record.numbers("SAMPLE_INTERVAL") == pytest.approx(np.full(24, 0.001))
    with pytest.raises(gpr.InputError, match="seismic"):
        gpr.read(path)
