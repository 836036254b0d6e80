"""Two sources of position for one line, and the slips that set them apart. All files are synthetic."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from gpr import DataWarning, InputError, Radargram, read
from gpr.errors import collected_warnings
from gpr.geodata.crs import LON_LAT, transform
from gpr.processing.positions import position

pytestmark = pytest.mark.filterwarnings("error")

TEN = datetime(2024, 4, 8, 10, tzinfo=UTC)
NORTH = float(transform(15, 78, LON_LAT, "EPSG:32633")[1])
CLOCK = {"first_trace_time": TEN, "trace_interval_s": 1}


def track(write, late_s=0, east_m=1.0, seconds=range(-4000, 4000, 2), way=lambda s: 2 * s, header="time", height=340):
    """The drive of `located_mala`, which passes 78° N at ten o'clock, by a clock that is `late_s` ahead."""
    rows = [
        f"{TEN + timedelta(seconds=s + late_s):%F %T},{500_000 + east_m},{NORTH + way(s)},{height}" for s in seconds
    ]
    path = write.file("track.csv", "\n".join([f"{header},x,y,z", *rows]))
    return {"track": path, "position_crs": "EPSG:32633"}


def assert_on(line, east_m):
    assert line.x - 500_000 == pytest.approx(np.full(21, east_m), abs=0.01)
    assert line.y - NORTH == pytest.approx(2 * np.arange(21), abs=0.05)


@pytest.mark.parametrize("late_s", [3600, -3600, 18, -18, 1818])
def test_a_track_in_another_zone_or_scale_is_named_and_mended(write, late_s):
    with pytest.warns(DataWarning, match=f"own fixes.*clock_offset_s={late_s}, which was used"):
        assert_on(read(write.located_mala(), **track(write, late_s)), 1)
    assert_on(read(write.located_mala(), **track(write, late_s), clock_offset_s=late_s), 1)


@pytest.mark.parametrize(("late_s", "stated"), [(137, {}), (3600, {"clock_offset_s": -100})])
def test_an_odd_or_mistaken_offset_is_named_and_the_radars_fixes_stand(write, late_s, stated):
    with pytest.warns(DataWarning, match=f"clock_offset_s={late_s} the two would agree. The radar's fixes were used"):
        assert_on(read(write.located_mala(), **track(write, late_s), **stated), 0)


def test_a_track_that_does_not_overlap_is_refused_with_the_offset(write):
    late = track(write, 7200, seconds=range(-30, 60))
    with pytest.raises(InputError, match="clock_offset_s=7200 it fits"):
        read(write.located_mala(), **late)
    with pytest.raises(InputError, match="would with clock_offset_s=7200"):
        read(write.mala("bare.rd3"), **late, **CLOCK)


@pytest.mark.parametrize(("east_m", "used_m"), [(30, 30), (200, 0)])
def test_a_shifted_track_is_named_with_its_shift(write, east_m, used_m):
    with pytest.warns(DataWarning, match=f"Moving it -{east_m} m east"):
        assert_on(read(write.located_mala(), **track(write, east_m=east_m)), used_m)
    assert_on(read(write.located_mala(), **track(write, east_m=east_m), use_gps=False), east_m)


def test_a_track_that_runs_backwards_is_named(write):
    rows = [f"500000,{NORTH + 2 * i}" for i in range(20, -1, -1)]
    with pytest.warns(DataWarning, match="runs the other way"):
        read(write.located_mala(), track=write.file("t.csv", "\n".join(["x,y", *rows])), position_crs="EPSG:32633")


def test_a_track_without_signs_is_named_and_one_with_letters_is_read(write):
    rows = [f"{i + 1},60.35,W,{62 + (40 + i / 1000) / 60},S" for i in range(21)]
    path, lettered = write.located_pulseekko(), "\n".join(["trace,lon,ew,lat,ns", *rows])
    assert read(path, track=write.file("t.csv", lettered)).y == pytest.approx(read(path).y, abs=0.01, rel=0)
    with pytest.warns(DataWarning, match="wrong hemisphere.*radar's fixes were used"):
        assert read(path, track=write.file("t.csv", lettered.replace(",S", ",N"))).crs == "EPSG:32720"


def test_the_radars_fixes_fill_in_what_a_track_lacks(write):
    with collected_warnings() as said:
        line = read(write.located_mala(), **track(write, seconds=range(-9, 10)))
    assert "keep the radar's own positions" in said[-1]
    assert line.x - 500_000 == pytest.approx(1.0 * (np.arange(21) <= 10), abs=0.01)
    assert line.elevation_m == pytest.approx(np.full(21, 340), abs=3)
    assert read(write.located_mala(), **track(write, height="")).elevation_m[0] == pytest.approx(300)


def test_heights_in_feet_are_named(write):
    with pytest.warns(DataWarning, match="heights differ by .688 m.*feet"):
        read(write.located_mala(), **track(write, height=990))


def test_a_clock_that_nothing_confirms_is_said_to_be_taken_as_utc(write):
    with pytest.warns(DataWarning, match="line_001_0 are not known to be UTC"):
        read(write.impulseradar(), **track(write))
    with pytest.warns(DataWarning, match="its times are not known to be UTC"):
        read(write.mala(), **track(write, header="GPS time"), **CLOCK)
    assert read(write.impulseradar(), **track(write), clock_offset_s=0).has_positions


def test_an_odometer_tells_a_clock_that_is_an_hour_out(write):
    def way(second):
        return 6 * second + 900 * np.sin(second / 230) + 300 * np.sin(second / 97)

    marks = write.file("marks.csv", "\n".join(["trace,distance", *(f"{i + 1},{way(10 * i)}" for i in range(21))]))
    timed = CLOCK | {"trace_interval_s": 10, "markers": marks}
    read(write.mala(), **track(write, way=way), **timed)
    with pytest.warns(DataWarning, match="odometer.*clock_offset_s=3600"):
        read(write.mala(), **track(write, 3600, way=way), **timed)


def test_the_leap_seconds_count_once(write):
    in_gps_time = track(write, 18, header="GPST")
    with pytest.warns(DataWarning, match="not added again"):
        assert_on(read(write.mala(), **in_gps_time, **CLOCK, clock_offset_s=18), 1)


def test_a_receiver_that_missed_the_week_rollover(write):
    with pytest.warns(DataWarning, match="rollover"):
        assert_on(read(write.mala(), **track(write, -1024 * 604_800), **CLOCK), 1)


def test_a_log_of_two_days_needs_a_date_or_fixes_and_bridges_no_night(write):
    days = track(write, seconds=[*range(-86_430, -86_340), *range(-30, 60)])
    undated = CLOCK | {"first_trace_time": "10:00:00"}
    with pytest.raises(InputError, match="more than one day"):
        read(write.mala(), **days, **undated)
    assert_on(read(write.mala(), **days, **undated, date="2024-04-08"), 1)
    with pytest.raises(InputError, match="do not overlap"):
        read(write.mala(), **days, **CLOCK | {"first_trace_time": "2024-04-07 20:30"})
    assert_on(read(write.located_mala(), **days, **undated), 1)


def test_a_timed_track_with_a_row_for_each_trace_needs_no_clock(write):
    line = read(write.mala(), **track(write, seconds=range(21)))
    assert_on(line, 1)
    assert line.clock_s[0] == TEN.timestamp()
    with pytest.raises(InputError, match="traces_in_rows"):
        read(write.mala(), **track(write, seconds=range(64)))


@pytest.mark.parametrize("row", ["2309 {second} 78.0 15.0 300", "{second} 500000 8658000 300"])
def test_a_track_without_a_header_is_not_misread_by_position(write, row):
    path = write.file("t.txt", "\n".join(row.format(second=second) for second in range(295_200, 295_221)))
    with pytest.raises(InputError, match="Name the columns"):
        read(write.mala(), track=path, position_crs="EPSG:32633")


def test_an_offset_without_a_track_is_named(write):
    with pytest.warns(DataWarning, match="no effect"):
        read(write.located_mala(), clock_offset_s=18)


def with_altitudes(write, altitudes_m, step_m=5):
    rows = [f"{i + 1} - - {78 + step_m * i / 111_600:.9f} N 15.0 E {z:.2f} M" for i, z in enumerate(altitudes_m)]
    write.file("line.cor", "\n".join(rows))
    return read(write.mala())


@pytest.mark.parametrize("wrong", [[0], [1], [10], [20], [7, 8, 9], [3, 12], list(range(6, 14))])
@pytest.mark.parametrize("spike_m", [-30, 6, 400])
def test_spikes_in_altitude_are_dropped(write, wrong, spike_m):
    surface_m = 500 + 0.8 * np.arange(21)
    with pytest.warns(DataWarning, match=f"altitudes of {len(wrong)} fixes leap"):
        line = with_altitudes(write, surface_m + spike_m * np.isin(np.arange(21), wrong))
    assert line.elevation_m == pytest.approx(surface_m)


@pytest.mark.parametrize("step_m", [1, 10, 100])
def test_steep_ground_a_crest_and_noise_are_no_spikes(write, step_m):
    surface_m = 2000 - 0.45 * step_m * np.abs(np.arange(21) - 9) + np.random.default_rng(0).normal(0, 0.5, 21)
    assert with_altitudes(write, surface_m, step_m).elevation_m == pytest.approx(surface_m, abs=0.01)


def test_altitudes_that_step_or_wander_are_named(write):
    with pytest.warns(DataWarning, match="steps by .31 m"):
        with_altitudes(write, 500 + 31 * (np.arange(21) > 10))
    with pytest.warns(DataWarning, match="as no glacier does"):
        assert with_altitudes(write, 500 + 40 * np.sin(np.arange(21) / 3), 2).elevation_m is None


def wheeled(write, north_m, dilution=1.0):
    """A line of 40 m by its odometer, with fixes this far north at its first traces."""
    rows = [
        f"Trace #{i + 1}\n"
        + write.sentence(f"GPGGA,0100{i:02},62{40 + way / 1857:08.5f},N,01000.0,E,1,04,{dilution},900,M,20,M,,")
        for i, way in enumerate(north_m)
    ]
    write.file("line.GPS", "\n".join(rows))
    with collected_warnings() as said:
        return np.ptp(position(read(write.pulseekko())).distance_m), " ".join(said)


def test_an_odometer_outweighs_few_or_poor_fixes_but_not_good_ones(write):
    length_m, said = wheeled(write, [0, 12, 24])
    assert length_m == 40 and "only 4 of 21" in said
    assert wheeled(write, 4.0 * np.arange(21), dilution=8)[0] == 40
    length_m, said = wheeled(write, 4.0 * np.arange(21))
    assert length_m == pytest.approx(80, abs=1) and "2 times as long" in said


def test_an_odometer_outweighs_a_leap_but_not_a_pause():
    along = np.arange(200.0)
    line = Radargram(data=np.zeros((8, 200)), sample_interval_ns=1, antenna_frequency_mhz=100, distance_m=along / 4)
    line = replace(line, x=along / 4 + 80 * (along > 150), y=0 * along, clock_s=along / 3)
    with pytest.warns(DataWarning, match="leaps faster"):
        assert position(line).distance_m[-1] == 49.75
    with pytest.warns(DataWarning, match="Using GPS"):
        assert position(replace(line, clock_s=along / 3 + 100 * (along > 150))).distance_m[-1] == pytest.approx(129.75)
