"""The files that field teams have, beyond each format's plainest form. All are synthetic."""

import zipfile
from datetime import UTC, datetime

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from gpr import DataWarning, InputError, read
from gpr.errors import collected_warnings
from gpr.formats import find_lines, source_files, write_section
from gpr.geodata.crs import LON_LAT, transform

pytestmark = pytest.mark.filterwarnings("error")


def place(line, trace):
    return tuple(map(float, transform(line.x[trace], line.y[trace], line.crs, LON_LAT)))


def when(line, trace=0):
    return f"{datetime.fromtimestamp(round(line.clock_s[trace]), UTC):%F %T}"


def gp2(write):
    rows = [
        f'{i + 1},0,{2 * i},{i},"{write.gga(f"0100{i:02}.{k}0", 40 + (i + k / 10) / 1000)}"'
        for i, k in np.ndindex(21, 3)
    ]
    return "\n".join([";GPS@@@", ";Date=2025-Apr-04 21:00:00", "traces,odo_tick,pos(m),time_elapsed(s),GPS", *rows])


def test_a_gp2_gives_positions_and_the_date(write):
    path = write.pulseekko()
    write.file("line.HD", path.with_suffix(".HD").read_text().replace("2024-03-09", "04/05/2025"))
    log = write.file("line.GP2", gp2(write))
    line = read(log)
    assert place(line, 19) == pytest.approx((-60.35, -62 - 40.019 / 60), abs=1e-8)
    assert when(line) == "2025-04-05 01:00:00" and log in source_files(path)


@pytest.mark.parametrize("date", ["2024-Mar-29", "03/29/2024", "29.03.2024", "29/03/24"])
def test_the_dates_of_a_pulseekko_header(write, date):
    path = write.pulseekko()
    write.file("line.HD", path.with_suffix(".HD").read_text().replace("2024-03-09", date))
    assert when(read(path)) == "2024-03-29 01:00:00"


@pytest.mark.parametrize(("kind", "stated"), [("<f4", 2), ("<i2", 4)])
def test_a_dt1_that_states_the_wrong_sample_width(write, kind, stated):
    path = write.pulseekko(kind)
    words = np.fromfile(path, "<f4").reshape(21, -1)
    words[:, 5] = stated
    words.tofile(path)
    with pytest.warns(DataWarning, match="as far apart as"):
        assert np.array_equal(read(path).data, write.data)


def project(write):
    path = write.pulseekko()
    with zipfile.ZipFile(write.folder / "day2.GPZ", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("Lineset/line10", "Lineset/line2", "Grid/line2"):
            archive.write(path, f"{name}.dt1")
            archive.write(path.with_suffix(".HD"), f"{name}.HD")
        archive.writestr("Lineset/line2.gp2", gp2(write).replace("6240.0100", "6240.0190"))
    return write.folder / "day2.GPZ"


def test_the_lines_of_a_gpz_are_read(write):
    project(write)
    sources = find_lines(write.folder)
    assert [source.name for source in sources] == ["day2_Grid_line2", "day2_Lineset_line2", "day2_line10", "line"]
    assert np.array_equal(sources[0].read().data, write.data)
    with pytest.warns(DataWarning, match=r"day2\.GPZ/Lineset/line2\.gp2: 1 GPS sentences"):
        assert sources[1].read().has_positions


def test_a_damaged_gpz_is_named(write):
    path = project(write)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=r"day2\.GPZ: not a readable"):
        find_lines(path)[0].read()


@pytest.mark.parametrize(
    "row",
    [
        "2024-04-10\t10:00:{i:02}\t77:58:{s:06.3f}\tS\t14:04:48.000\tW\t300.50\tM\t0.8",
        "2024-04-10\t10:00:{i:02}\t{d:.8f}\tS\t14.08\tW\t300.50M\t0.8",
        "2024-04-10 10:00:{i:02} {d:.8f}S 14.08W 300.50 0.8",
        "10.04.2024;10:00:{i:02};{d:.8f};S;14,08;W;300,5",
        "2024-04-10\t10:00:{i:02}\t77{m:.5f}\tS\t01404.8000\tW\t985.892\tF\t0.8",
        "2024-04-10\t10:00:{i:02}\t77°{m:.5f}'\tS\t14° 04' 48\"\tW\t300.5\tm",
    ],
)
def test_the_spellings_of_a_cor_file(write, row):
    rows = [f"{i + 1}\t" + row.format(i=i, d=77.97 + i * 1e-5, m=58.2 + i * 6e-4, s=12 + 0.036 * i) for i in range(21)]
    write.file("line.cor", "\n".join(rows))
    line = read(write.mala())
    assert place(line, 20) == pytest.approx((-14.08, -77.9702), abs=1e-8)
    assert (line.elevation_m[20], when(line)) == (pytest.approx(300.5, abs=1e-3), "2024-04-10 10:00:00")


def iceradar_named(write, latitude, longitude):
    path = write.iceradar()
    with h5py.File(path, "a") as file:
        for i in range(21):
            location = file[f"line_0/location_{i}"]
            location.attrs["CreationTimestamp"] = "6/4/2023 5:00:02 PM"
            attributes = location["datacapture_0/echogram_0"].attrs
            xml = attributes["GPSData_xml"].replace("<Val>-", "<Val>")
            attributes["GPSData_xml"] = xml.replace(">Lat<", f">{latitude}<").replace(">Long<", f">{longitude}<")
    return path


@pytest.mark.parametrize(("names", "east", "north"), [("NE", 1, 1), ("SW", -1, -1), ("SE", 1, -1)])
def test_iceradars_names_give_the_hemisphere(write, names, east, north):
    line = read(iceradar_named(write, f"Lat_{names[0]}", f"Long_ {names[1]}"))
    assert place(line, 0) == pytest.approx((east * 60.35, north * (62 + 40 / 60)))
    assert when(line) == "2023-06-05 01:00:00"


def test_a_track_settles_the_hemisphere_that_an_old_iceradar_leaves_open(write):
    path = iceradar_named(write, "Lat_N", "Long_ W")
    with pytest.warns(DataWarning, match="no hemisphere"):
        assert place(read(path), 0)[0] == pytest.approx(-60.35)
    track = write.file("t.csv", f"time,lon,lat\n01:00:00,60.35,{62 + 40 / 60}\n01:00:20,60.35,{62 + 40.02 / 60}")
    assert place(read(path, track=track), 0)[0] == pytest.approx(60.35)


def virl7(write):
    """Three traces share a fix, of which the first came a trace early. The counter wraps, and midnight passes."""
    records = []
    for i in range(21):
        fix = (i + 1) // 3
        sentence = write.gga(f"2359{57 + fix}" if fix < 3 else f"0000{fix - 3:02}", 40 + fix * 0.003)
        counter = (32_760 + 2 * i + 32_768) % 65_536 - 32_768
        header = f"#{i + 1:05},2,{counter:05},1,"[:17] + sentence
        records.append(header.ljust(112).encode() + (write.data[:, i] + 8192).astype("<u2").tobytes())
    return write.file("030_0001.DSR", b"".join(records))


def virl6(write):
    rows = ["  trn summ  odom   elev      zon     lat          lon       time"]
    for i in range(21):
        fix = (i + 1) // 3
        time = 235_957 + fix if fix < 3 else fix - 3
        rows.append(f"{i or 1437:5}   2   0  1200.5   0  {-62 - (40 + fix * 0.003) / 60:.7f}  -60.350000  {time}")
    write.file("414_0001.hdr", "\r\n".join(rows))
    return write.file("414_0001.bin", write.data.T.astype("<f4").tobytes())


@pytest.mark.parametrize("virl", [virl6, virl7])
def test_virl(write, virl):
    path = virl(write)
    assert [source.path for source in find_lines(write.folder)] == [path]
    with pytest.raises(InputError, match="sample_interval_ns"):
        read(path)
    line = read(path, sample_interval_ns=5, date="2014-04-05")
    assert np.array_equal(line.data, write.data)
    for trace in (0, 10, 20):
        assert place(line, trace) == pytest.approx((-60.35, -62 - (40 + (trace + 1) / 1000) / 60), abs=2e-7)
    assert (when(line, 2), when(line, 20), line.elevation_m[0]) == (
        "2014-04-05 23:59:58",
        "2014-04-06 00:00:04",
        1200.5,
    )


def test_virl_files_that_are_cut_short(write):
    for path in (six := virl6(write), seven := virl7(write)):
        path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match=r"21 rows.*--set samples"):
        read(six, sample_interval_ns=5)
    for path, layout in ((six, {"samples": 64}), (seven, {})):
        with pytest.warns(DataWarning, match="cut short"):
            assert np.array_equal(read(path, sample_interval_ns=5, **layout).data, write.data[:, :20])


def save_v73(path, variables):
    """MATLAB's HDF5: a block of text first, arrays transposed, letters as numbers and structs as groups."""

    def store(group, entries):
        for name, value in entries.items():
            if isinstance(value, dict):
                store(group.create_group(name), value)
            else:
                text = isinstance(value, str)
                group[name] = np.atleast_2d(np.array(list(map(ord, value)), "u2") if text else value).T
                group[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")

    with h5py.File(path, "w", userblock_size=512) as file:
        store(file, variables)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def impdar(write, save=savemat, **variables):
    save(write.folder / "a.mat", {"data": write.data, "dt": 4e-9, "travel_time": 0.004 * np.arange(64)} | variables)
    return write.folder / "a.mat"


def test_matlab_7_3(write):
    along = np.arange(21)
    line = read(impdar(write, save_v73, lat=60 + along / 1e5, long=0 * along - 134, flags={"mig": "stolt", "agc": 0}))
    assert np.array_equal(line.data, write.data) and line.sample_interval_ns == 4
    assert place(line, 20) == pytest.approx((-134, 60.0002))
    assert [done["step"] for done in line.history] == ["migrate"]
    save_v73(write.folder / "b.mat", {"radargram": write.data, "note": "synthetic"})
    assert np.array_equal(read(write.folder / "b.mat", sample_interval_ns=1).data, write.data)


@pytest.mark.parametrize("save", [savemat, save_v73])
@pytest.mark.parametrize(("filler", "velocity"), [(np.nan, 1.69e8), (0, 1.69e8), (np.nan, 1.5e8)])
def test_impdars_elevation_correction_is_undone(write, save, filler, velocity):
    elevation_m = 1500 - 9 * np.sin(np.arange(21) / 8)
    shifts = ((1500 - elevation_m) / (4e-9 * velocity / 2)).astype(int)
    data = np.full((64 + shifts.max(), 21), filler, float)
    data[np.arange(64)[:, None] + shifts, np.arange(21)] = write.data
    assert np.array_equal(read(impdar(write, save, data=data, elev=elevation_m, flags={"elev": 1})).data, write.data)


def test_impdars_distance_in_metres_or_km(write):
    along, located = np.arange(21.0), {"lat": 60 + 2 * np.arange(21) / 111_400, "long": np.full(21, -134.0)}
    for others in ({"trace_int": np.full(21, 2.0), "decday": along}, located, {}):
        with pytest.warns(DataWarning, match="in metres and not in km"):
            line = read(impdar(write, dist=2 * along, **others))
        assert line.distance_m[20] == 40 and line.clock_s is None
    for others in ({"trace_int": np.full(21, 2.0)}, {"trace_int": np.full(21, 0.002)}, located, {}):
        assert read(impdar(write, dist=along / 500, **others)).distance_m[20] == pytest.approx(40)


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize(
    ("header", "row"),
    [("x,t (ns),amplitude", "{x},{t},{a}"), ("amp;twt_us;trace;distance", "{a};{us};{i};{x}")],
)
def test_a_table_with_a_row_for_each_sample(write, header, row, by_time):
    cells = np.ndindex(64, 21) if by_time else ((k, i) for i, k in np.ndindex(21, 64))
    rows = [row.format(x=i / 2, t=2 * k, us=k / 500, i=i, a=write.data[k, i]) for k, i in cells]
    line = read(write.file("long.csv", "\n".join([header, *rows])))
    assert np.array_equal(line.data, write.data)
    assert (line.sample_interval_ns, line.distance_m[20]) == (2, 10)


def test_long_tables_that_leave_a_doubt(write):
    rows = [f"{i} {2 * k} {write.data[k, i]}" for i, k in np.ndindex(21, 64)]
    with pytest.warns(DataWarning, match="taken as ns"):
        assert read(write.file("a.txt", "\n".join(["x t amplitude", *rows]))).sample_interval_ns == 2
    with pytest.warns(DataWarning, match="a row for each sample"):
        assert np.array_equal(read(write.file("a.txt", "\n".join(rows)), sample_interval_ns=2).data, write.data)
    with pytest.raises(InputError, match="repeat or lack"):
        read(write.file("a.txt", "\n".join(["x t amplitude", *rows, *rows])))


def test_a_matrix_whose_first_column_is_the_time(write):
    rows = [",".join(map(str, [0.5 * k, *values])) for k, values in enumerate(write.data)]
    line = read(write.file("a.csv", "\n".join([",".join(["time (ns)", *(f"trace{i}" for i in range(21))]), *rows])))
    assert np.array_equal(line.data, write.data) and line.sample_interval_ns == 0.5


def test_nothing_that_looks_like_radar_is_passed_over_in_silence(write):
    path = write.located_mala()
    for name in ("out/line.nc", "old/lost.nc"):
        write_section(write.folder / name, read(path))
    np.save(write.folder / "matrix.npy", write.data)
    np.savetxt(write.folder / "matrix.txt", write.data)
    with zipfile.ZipFile(write.folder / "day3.zip", "w") as archive:
        archive.write(path, "day3/a.rd3")
    write.segy().rename(write.folder / "export.seg")
    radar = ["ids.dt", "reflex.01T", "orphan.rad", "b.rd3.gz"]
    for name in [*radar, "notes.txt", "gps.csv", "firmware.bin", "job.out"]:
        write.file(name, "x,y\n1,2\n")
    with collected_warnings() as said:
        assert [source.name for source in find_lines(write.folder)] == ["line"]
    named = {name for message in said for name in message.split("passed over ")[1].split(". ")[0].split(", ")}
    assert named == {*radar, "old/lost.nc", "matrix.npy", "matrix.txt", "day3.zip", "export.seg"}


def test_a_folder_without_radar_does_not_stop_a_batch_and_links_are_followed(write, tmp_path):
    write.mala("day1/a.rd3")
    write.file("day2/notes.txt", "storm")
    with pytest.warns(DataWarning, match="day2: no radar files"):
        assert len(find_lines([write.folder / "day2", write.folder / "day1"])) == 1
    with pytest.raises(InputError, match="day2: no radar files"):
        find_lines(write.folder / "day2")
    (write.folder / "day2/disk").symlink_to(write.folder / "day1")
    (write.folder / "day1/loop").symlink_to(write.folder / "day2")
    assert len(find_lines(write.folder / "day2")) == 1
