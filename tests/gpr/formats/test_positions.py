"""The radar's own GPS, separate tracks, odometers and marks."""

from datetime import UTC, datetime

import numpy as np
import pytest

from gpr import DataWarning, InputError, read
from gpr.geodata.crs import LON_LAT, transform

pytestmark = pytest.mark.filterwarnings("error")

TEN_O_CLOCK = datetime(2024, 4, 8, 10, tzinfo=UTC).timestamp()
STEADY = [(trace, trace - 1, 2 * (trace - 1)) for trace in range(1, 22, 2)]


def north_m(line):
    return line.y - transform(15, 78, LON_LAT, "EPSG:32633")[1]


def test_traces_lie_between_their_fixes(write):
    line = read(write.located_mala())
    assert line.crs == "EPSG:32633"
    assert north_m(line) == pytest.approx(2 * np.arange(21), abs=0.02)
    assert line.elevation_m == pytest.approx(300 + 0.2 * np.arange(21))
    assert line.clock_s - TEN_O_CLOCK == pytest.approx(np.arange(21))


def test_another_crs_on_request(write):
    path = write.located_mala()
    with pytest.warns(DataWarning, match="out of scale"):
        local, polar = read(path), read(path, crs="EPSG:3413")
    assert polar.x == pytest.approx(transform(local.x, local.y, local.crs, "EPSG:3413")[0], abs=1e-3)
    with pytest.raises(InputError, match="projected"):
        read(path, crs="EPSG:4326")


@pytest.mark.parametrize("kind", ["located_gssi", "located_pulseekko"])
def test_south_west_and_midnight(write, kind):
    line = read(getattr(write, kind)())
    assert line.crs == "EPSG:32720"
    assert transform(line.x[0], line.y[0], line.crs, LON_LAT) == pytest.approx((-60.35, -62 - 40 / 60))
    assert np.diff(line.clock_s) == pytest.approx(np.ones(20))
    assert datetime.fromtimestamp(line.clock_s[0], UTC).day == 9


def test_a_line_across_the_date_line(write):
    write.file("line.cor", "1 - - 78.0 S 179.9995 E 50 M\n21 - - 78.0 S 179.9995 W 50 M\n")
    line = read(write.mala())
    assert np.hypot(np.diff(line.x), np.diff(line.y)) == pytest.approx(np.full(20, 1.16), abs=0.01)


def test_fixes_without_altitude_keep_their_position(write):
    write.file("line.cor", "1 - - 78.0 N 15.0 E 1000 F\n11 - - 78.0001 N 15.0 E M 0.8\n21 - - 78.0 N 15.0 E 1000 F\n")
    line = read(write.mala())
    assert north_m(line)[10] == pytest.approx(11.16, abs=0.01)
    assert line.elevation_m == pytest.approx(np.full(21, 304.8))


def test_gps_that_ran_on_through_a_pause(write):
    carried = [(11, 10 + i, 20 + 10 * i) for i in range(1, 21)]
    write.cor([*STEADY[:6], *carried, *((trace, seconds + 20, way + 198) for trace, seconds, way in STEADY[6:])])
    line = read(write.mala())
    assert north_m(line) == pytest.approx(2 * np.arange(21) + 198 * (np.arange(21) > 10), abs=0.1)


def test_a_trace_on_an_unknown_side_of_a_pause_has_no_position(write):
    write.cor([*STEADY[:6], *((trace, seconds + 300, way + 200) for trace, seconds, way in STEADY[6:])])
    with pytest.warns(DataWarning) as said:
        line = read(write.mala())
    assert "pause" in str(said[0].message)
    assert np.flatnonzero(np.isnan(line.x)).tolist() == [11]


def test_a_standstill_repeats_its_position(write):
    write.cor([(trace, seconds, max(way, 20)) for trace, seconds, way in STEADY])
    assert north_m(read(write.mala()))[:11] == pytest.approx(np.full(11, 20), abs=0.02)


def test_a_gap_is_bridged_but_an_uncovered_end_is_not(write):
    write.cor([(trace, trace, 5 * trace) for trace in (1, 2, 3, 4, 14, 15, 16)])
    with pytest.warns(DataWarning) as said:
        line = read(write.mala())
    assert ["gaps of up to 50 m" in str(said[0].message), "4 of 21" in str(said[1].message)] == [True, True]
    assert north_m(line)[:17] == pytest.approx(5 * np.arange(1, 18), abs=0.05)
    assert np.isnan(line.x[17:]).all()


@pytest.mark.parametrize("wild", [0, 5, 10])
def test_a_wild_fix_is_left_out(write, wild):
    write.cor([(trace, seconds, way + 5000 * (i == wild)) for i, (trace, seconds, way) in enumerate(STEADY)])
    with pytest.warns(DataWarning, match="leap"):
        assert north_m(read(write.mala())) == pytest.approx(2 * np.arange(21), abs=0.02)


def test_a_sentence_with_a_bad_checksum_is_left_out(write):
    path = write.located_pulseekko()
    clean, log = read(path), path.with_suffix(".GPS")
    log.write_text(log.read_text().replace("6240.0100", "6240.0190"))
    with pytest.warns(DataWarning, match="checksum"):
        assert read(path).y == pytest.approx(clean.y, abs=1e-3)


@pytest.mark.parametrize("date", ["2024-04-08 ", ""])
def test_a_track_matched_by_time(write, date):
    north = round(float(transform(15, 78, LON_LAT, "EPSG:32633")[1]))
    rows = [f"{date}10:00:{second:02};500001;{north + 2 * (second - 18)},5;402" for second in range(10, 50, 2)]
    track = write.file("dgps.csv", "\n".join(["Time;Easting;Northing;Height (m)", *rows]))
    line = read(write.located_mala(), track=track, position_crs="EPSG:32633", clock_offset_s=18, antenna_height_m=2)
    assert line.y == pytest.approx(north + 0.5 + 2 * np.arange(21), abs=1e-6, rel=0)
    assert line.elevation_m == pytest.approx(np.full(21, 400))


def test_a_track_of_another_day_is_refused(write):
    track = write.file("dgps.csv", "time,lon,lat\n2024-04-09 10:00:00,15,78\n2024-04-09 10:01:00,15,78.001\n")
    with pytest.raises(InputError, match=r"2024-04-09.*2024-04-08.*do not overlap"):
        read(write.located_mala(), track=track)


def test_gpx_and_nmea_tracks_for_a_radar_without_a_clock(write):
    fixes = [("235950", "2024-04-08T23:59:50Z", 40.0), ("000010", "2024-04-09T00:00:10Z", 40.02)]
    points = [
        f'<trkpt lat="{-62 - minutes / 60}" lon="-60.35"><time>{time}</time></trkpt>' for _, time, minutes in fixes
    ]
    gpx = write.file("a.gpx", f"<gpx>{''.join(points)}</gpx>")
    nmea = write.file("a.log", "\n".join(write.gga(time, minutes) for time, _, minutes in fixes))
    with pytest.raises(InputError, match="first_trace_time"):
        read(write.mala(), track=gpx)
    clock = {"first_trace_time": "2024-04-08 23:59:50", "trace_interval_s": 1}
    for track in (gpx, nmea):
        line = read(write.mala(), track=track, **clock)
        assert transform(line.x[15], line.y[15], line.crs, LON_LAT)[1] == pytest.approx(-62 - 40.015 / 60, abs=1e-7)


def test_a_track_matched_by_trace(write):
    track = write.file("dgps.csv", "trace,x,y\n1,500000,8658000\n21,500040,8658000\n")
    line = read(write.mala(), track=track, position_crs="utm 33n")
    assert line.x == pytest.approx(500_000 + 2 * np.arange(21), abs=1e-6)
    with pytest.raises(InputError, match="CRS"):
        read(write.mala(), track=track)


def test_a_bare_track_is_matched_by_the_odometer(write):
    track = write.file("gps.xyz", "500000,8658000,10\n500010,8658000,10\n500010,8658030,40\n")
    with pytest.warns(DataWarning, match="laid along"):
        line = read(write.pulseekko(), track=track, position_crs="EPSG:32633")
    assert (line.x[10], line.y[10], line.elevation_m[10]) == pytest.approx((500_010, 8_658_010, 20), abs=1e-6)


def test_marks_at_a_fixed_spacing(write):
    line = read(write.gssi(scans_per_m=0, marks=(2, 7, 17)), marker_spacing_m=10)
    assert line.distance_m[[0, 2, 7, 12, 17, 20]] == pytest.approx([-4, 0, 10, 15, 20, 23])
    with pytest.raises(InputError, match="two or more marks"):
        read(write.gssi(), marker_spacing_m=10)


def test_a_table_of_marks_corrects_the_odometer(write):
    markers = write.file("marks.csv", "Trace,Distance (ft)\n1,0\n11,100\n21,150\n")
    assert read(write.pulseekko(), markers=markers).distance_m[[5, 20]] == pytest.approx([15.24, 45.72])
