"""A line lands within 1 m for any date, hemisphere, time scale and track format. All files are synthetic."""

import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pyproj
import pytest

from gpr import read
from gpr.formats.positioning.clocks import gps_ahead_s
from gpr.geodata.crs import LON_LAT, transform

pytestmark = pytest.mark.filterwarnings("error")

EARTH = pyproj.Geod(ellps="WGS84")
GPS_EPOCH = datetime(1980, 1, 6, tzinfo=UTC)
# TAI - UTC from each date on, by the IERS. GPS time is 19 s behind TAI.
TAI_AHEAD = {(1997, 7): 31, (1999, 1): 32, (2006, 1): 33, (2009, 1): 34, (2012, 7): 35, (2015, 7): 36, (2017, 1): 37}


def in_gps_time(utc):
    return utc + timedelta(seconds=max(s for month, s in TAI_AHEAD.items() if month <= (utc.year, utc.month)) - 19)


def week_and_second(utc):
    week, second = divmod((in_gps_time(utc) - GPS_EPOCH).total_seconds(), 604_800)
    return int(week), second


def sexagesimal(angle):
    minutes, seconds = divmod(round(abs(angle) * 3600, 5), 60)
    return f"{'-' if angle < 0 else ''}{minutes // 60:.0f} {minutes % 60:02.0f} {seconds:08.5f}"


def packed(angle, letters):
    whole, minutes = divmod(round(abs(angle) * 60, 6), 60)
    return f"{whole:02.0f}{minutes:09.6f},{letters[int(angle < 0)]}"


@dataclass
class Drive:
    """A snowmobile on a bend at 4 to 8 m/s, so that a slip of one second shows. The line starts at `start`."""

    start: datetime
    longitude: float
    latitude: float
    heading: float
    speed: float
    zone: timezone

    @classmethod
    def drawn(cls, random, case):
        day = datetime(1998, 1, 1, tzinfo=UTC) + timedelta(days=int(random.integers(13_000)))
        zone = timezone(timedelta(minutes=15 * int(random.integers(-40, 45))))
        sunday = day - timedelta(days=day.isoweekday())
        moments = [
            day + timedelta(seconds=int(random.integers(86_400))),
            day,
            sunday,
            sunday - (in_gps_time(sunday) - sunday),
            day.replace(tzinfo=zone).astimezone(UTC),
            datetime(int(random.integers(2018, 2034)), 1, 1, tzinfo=UTC),
        ]
        longitude = random.choice([random.uniform(-180, 180), 179.9999, -0.0001], p=[0.8, 0.1, 0.1])
        latitude = random.uniform(0, 88) * (-1) ** (case // 6 + case)
        start = moments[case % 6] - timedelta(seconds=int(random.integers(1, 20)))
        return cls(start, longitude, latitude, random.uniform(0, 360), random.uniform(4, 8), zone)

    def at(self, second):
        """Longitude, latitude and height. On other days the same drive lies 2 km away."""
        days, second = divmod(second + 43_200, 86_400)
        second -= 43_200
        way_m = self.speed * second + 2000 * days
        return *EARTH.fwd(self.longitude, self.latitude, self.heading + second / 4, way_m)[:2], 900 + second / 5

    def fixes(self, days=(0,)):
        seconds = [86_400 * day + second for day in days for second in range(-70, 70)]
        return [(self.start + timedelta(seconds=second), *self.at(second)) for second in seconds]

    def error_m(self, line):
        longitude, latitude, _ = np.array([self.at(second) for second in range(line.traces)]).T
        return EARTH.inv(*transform(line.x, line.y, line.crs, LON_LAT), longitude, latitude)[2].max()


def gga(write, t, x, y, z):
    return write.sentence(f"GNGGA,{t:%H%M%S}.00,{packed(y, 'NS')},{packed(x, 'EW')},4,12,0.8,{z:.2f},M,10,M,,")


def rmc(write, t, x, y, z):
    return write.sentence(f"GNRMC,{t:%H%M%S}.00,A,{packed(y, 'NS')},{packed(x, 'EW')},2.0,0.0,{t:%d%m%y},,,D")


def geocentric(x, y, z):
    latitude, longitude = np.radians([y, x])
    radius = EARTH.a / np.sqrt(1 - EARTH.es * np.sin(latitude) ** 2)
    across = (radius + z) * np.cos(latitude)
    return across * np.cos(longitude), across * np.sin(longitude), (radius * (1 - EARTH.es) + z) * np.sin(latitude)


def baseline(drive, x, y, z):
    azimuth, _, way_m = EARTH.inv(drive.longitude, drive.latitude, x, y)
    way_m *= 1 + 900 / EARTH.a
    return way_m * np.sin(np.radians(azimuth)), way_m * np.cos(np.radians(azimuth)), z - 900


def formats(write, drive):
    """For each format its header and a function that writes a row. Those named "undated" hold one day."""
    rest, degrees = "   1  12   0.0040   0.0030   0.0100", "latitude(deg) longitude(deg) height(m) Q ns"
    stamp, japan = "%Y/%m/%d %H:%M:%S.000", timezone(timedelta(hours=9))
    gps, zone = in_gps_time, drive.zone

    def place(x, y, z):
        return f"{y:.9f} {x:.9f} {z:.4f}{rest}"

    def numbers(values):
        return " ".join(f"{value:.4f}" for value in values) + rest

    def table(names, time):
        return f"{names},lon,lat,height", lambda t, x, y, z: f"{time(t)},{x:.9f},{y:.9f},{z:.3f}"

    def ppp_row(t, x, y, z):
        hour = gps(t).hour + gps(t).minute / 60 + gps(t).second / 3600
        return f"{y:.9f},{x:.9f},{z:.3f},{hour:.6f},{gps(t):%j,%Y},1.0"

    return {
        "NMEA": ("", lambda *fix: f"{rmc(write, *fix)}\n{gga(write, *fix)}"),
        "NMEA, date last": ("", lambda *fix: f"{gga(write, *fix)}\n{rmc(write, *fix)}"),
        "NMEA, ZDA": ("", lambda t, *p: gga(write, t, *p) + "\n" + write.sentence(f"GPZDA,{t:%H%M%S.00,%d,%m,%Y},,")),
        "NMEA, undated": ("", lambda *fix: gga(write, *fix)),
        "GPX": (
            "<gpx>",
            lambda t, x, y, z: f'<trkpt lat="{y}" lon="{x}"><ele>{z}</ele><time>{t:%FT%TZ}</time></trkpt>',
        ),
        "RTKLIB": (f"%  GPST  {degrees}", lambda t, *p: f"{gps(t):{stamp}} {place(*p)}"),
        "RTKLIB, UTC": (f"%  UTC  {degrees}", lambda t, *p: f"{t:{stamp}} {place(*p)}"),
        "RTKLIB, JST": (f"%  JST  {degrees}", lambda t, *p: f"{t.astimezone(japan):{stamp}} {place(*p)}"),
        "RTKLIB, week": (f"%  GPST  {degrees}", lambda t, *p: "{} {:.3f} {}".format(*week_and_second(t), place(*p))),
        "RTKLIB, commas": (
            f"%  GPST  ,{degrees.replace(' ', ',')}",
            lambda t, *p: f"{gps(t):{stamp}}, {', '.join(place(*p).split())}",
        ),
        "RTKLIB, seconds of arc": (
            "%  GPST  latitude(d'\") longitude(d'\") height(m) Q ns",
            lambda t, x, y, z: f"{gps(t):{stamp}} {sexagesimal(y)} {sexagesimal(x)} {z:.4f}{rest}",
        ),
        "RTKLIB, ECEF": (
            "%  GPST  x-ecef(m) y-ecef(m) z-ecef(m) Q ns",
            lambda t, *p: f"{gps(t):{stamp}} {numbers(geocentric(*p))}",
        ),
        "RTKLIB, baselines": (
            f"% ref pos   : {drive.latitude:.9f} {drive.longitude:.9f} 900.0\n%  GPST  e-baseline(m) n-baseline(m)",
            lambda t, *p: f"{gps(t):{stamp}} {numbers(baseline(drive, *p))}",
        ),
        "Emlid": ("", lambda t, *p: f"{gps(t):{stamp}} {place(*p)}"),
        "Emlid, title and seconds of arc": (
            "Rover, day 1",
            lambda t, x, y, z: f"{gps(t):{stamp}} {sexagesimal(y)} {sexagesimal(x)} {z:.4f}{rest}",
        ),
        "RTKLIB, decimal commas": (f"%  UTC  {degrees}", lambda t, *p: f"{t:{stamp}} {place(*p)}".replace(".", ",")),
        "PPP .pos": (
            "HDR GRP SYNTHETIC\nDIR FRAME STN YEAR-MM-DD HR:MN:SS.SS NSV LATDD LATMN LATSS LONDD LONMN LONSS HGT(m)",
            lambda t, x, y, z: f"BWD IGS20 ROVR {gps(t):%F %T}.00 9 {sexagesimal(y)} {sexagesimal(x)} {z:.4f}",
        ),
        "PPP .csv": (
            "latitude_decimal_degree,longitude_decimal_degree,ellipsoidal_height_m,decimal_hour,day_of_year,year,clk",
            ppp_row,
        ),
        "table": table("time", lambda t: f"{t:%F %T}"),
        "table, zone": table("time", lambda t: t.astimezone(zone).isoformat()),
        "table, zone in header": table(f"time ({zone})", lambda t: f"{t.astimezone(zone):%F %T}"),
        "table, GPST": table("GPST", lambda t: f"{gps(t):%F %T}"),
        "table, date apart": table("date,time", lambda t: f"{t:%d.%m.%Y,%T}"),
        "table, date and hhmmss": table("date,utc", lambda t: f"{t:%F,%H%M%S}"),
        "table, parts": table("year,month,day,hour,minute,second", lambda t: f"{t:%Y,%m,%d,%H,%M,%S}"),
        "table, Unix": table("timestamp", lambda t: t.timestamp()),
        "table, Unix ms": table("timestamp", lambda t: int(1000 * t.timestamp())),
        "table, days": table("time", lambda t: t.timestamp() / 86_400 + 25_569),
        "table, GPS seconds": table("gps_seconds", lambda t: (gps(t) - GPS_EPOCH).total_seconds()),
        "table, week": table("GPS week,GPS time", lambda t: "{},{}".format(*week_and_second(t))),
        "table, second of week": table("sow", lambda t: week_and_second(t)[1]),
        "table, undated": table("time", lambda t: f"{t:%T}"),
        "table, undated seconds": table("time", lambda t: t.timestamp() % 86_400),
    }


def write_track(write, drive, name):
    header, row = formats(write, drive)[name]
    fixes = drive.fixes((0,) if "undated" in name else (-1, 0, 1))
    return write.file("track.txt", "\n".join([header, *(row(*fix) for fix in fixes)]).lstrip())


def stated_clock(write, drive):
    return write.mala(), {"first_trace_time": drive.start.astimezone(drive.zone).isoformat(), "trace_interval_s": 1}


def mala_with_fixes(write, drive):
    """Its own GPS is 3 m out."""
    rows = [
        f"{i + 1}\t{t:%F\t%T}\t{abs(y + 2.7e-5):.9f}\t{'NS'[int(y < 0)]}\t{abs(x):.9f}\t{'EW'[int(x < 0)]}\t{z:.2f}"
        for i, (t, x, y, z) in enumerate(drive.fixes()[70:91])
    ]
    write.file("fixed.cor", "\n".join(rows))
    return write.mala("fixed.rd3"), {}


def gssi_on_local_time(write, drive):
    rows = [f"$GSSIS,{i},-1\n{gga(write, *fix)}" for i, fix in enumerate(drive.fixes()[70:91])]
    write.file("line.DZG", "\n".join(rows[::2]))
    # Local time is that of the place, except that half of Antarctica keeps New Zealand's.
    hours = 13 if drive.latitude < -60 and abs(drive.longitude) > 120 else round(drive.longitude / 15.7)
    return write.gssi(scans_per_m=0, created=drive.start + timedelta(hours=hours)), {}


def local_clock(write, drive):
    local, path = drive.start.astimezone(drive.zone), write.impulseradar()
    header = path.with_suffix(".iprh")
    text = header.read_text().replace("2024-04-08", f"{local:%F}").replace("10:00:00", f"{local:%T}")
    header.write_text(text.replace("INTERVAL: 0.5", "INTERVAL: 1"))
    return path, {"clock_offset_s": -local.utcoffset().total_seconds()}


RADARS = [stated_clock, mala_with_fixes, gssi_on_local_time, local_clock]
NAMES = list(formats(None, Drive(GPS_EPOCH, 0, 0, 0, 0, UTC)))


@pytest.mark.parametrize("cases", [6, pytest.param(120, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", NAMES)
def test_a_line_lands_within_a_metre(write, name, cases):
    random = np.random.default_rng([cases, zlib.crc32(name.encode())])
    for case in range(cases):
        drive = Drive.drawn(random, case)
        path, overrides = RADARS[random.integers(len(RADARS))](write, drive)
        line = read(path, track=write_track(write, drive, name), **overrides)
        assert drive.error_m(line) < 1, drive
        assert line.elevation_m == pytest.approx(900 + np.arange(21) / 5, abs=0.05), drive
        assert line.clock_s == pytest.approx(drive.start.timestamp() + np.arange(21), abs=0.01, rel=0), drive


def test_the_fixes_of_a_radar_on_local_time_get_their_date_in_utc(write):
    random = np.random.default_rng(1)
    for case in range(24):
        drive = Drive.drawn(random, case)
        line = read(gssi_on_local_time(write, drive)[0])
        assert line.clock_s[0] == pytest.approx(drive.start.timestamp(), abs=0.01, rel=0), drive
        assert drive.error_m(line) < 1


def test_a_track_in_a_workbook(write):
    drive, book = Drive.drawn(np.random.default_rng(2), 1), openpyxl.Workbook()
    for row in [("Time", "Lon", "Lat", "Height"), *((t.replace(tzinfo=None), *p) for t, *p in drive.fixes())]:
        book.active.append(row)
    book.save(write.folder / "track.xlsx")
    path, clock = stated_clock(write, drive)
    assert drive.error_m(read(path, track=write.folder / "track.xlsx", **clock)) < 1


def test_the_leap_seconds_are_those_of_the_iers():
    for (year, month), tai_ahead_s in TAI_AHEAD.items():
        moment_s = datetime(year, month, 1, tzinfo=UTC).timestamp()
        assert gps_ahead_s([moment_s - 1, moment_s]).tolist() == [tai_ahead_s - 20, tai_ahead_s - 19]
