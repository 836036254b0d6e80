import json

import numpy as np
import pytest
import segyio

from gpr import DataWarning, InputError, signal
from gpr.formats.instruments.segy_file import read_segy_file, write_segy_file
from gpr.geodata.tables import read_matrix, read_table
from gpr.signal.jobs import attribute_files, filter_files, wave_files
from gpr.signal.options import parse_options
from gpr.signal.records import Layout, pairing_shift, read_record
from gpr.signal.synthetic import Arrival, array_record
from gpr.signal.trace_files import read_traces


@pytest.fixture
def small(shot):
    return shot.record[:, :200, :12]


def save_text(folder, record, names=("z.txt", "x.txt")):
    for name, component in zip(names, record, strict=True):
        (folder / name).parent.mkdir(exist_ok=True)
        np.savetxt(folder / name, component)
    return [folder / name for name in names]


def test_the_command_writes_what_the_library_gives(command, tmp_path, small, misfit):
    files = save_text(tmp_path, small, ("z/tir n°1.ASC", "x/tir n°1.ASC"))
    words = ["signal", "filter", "PPRR", *files, "-o", tmp_path / "out", "--set", "c1=0.1", "--set", "C2=0,7"]
    assert "--sample-interval-s" in command("gpr", *words, status=2).stderr
    summary = json.loads(command("gpr", *words, "--sample-interval-s", 0.002, "--json").stdout)
    *tables, picture = summary["outputs"]
    assert misfit([read_matrix(table) for table in tables], signal.pprr(*small, c1=0.1, c2=0.7)) < 1e-9
    assert picture.endswith("tir n°1_1_pprr.png")
    assert summary["power_change_db"]["vertical"] < -10


def test_segy_components_are_found_by_their_codes_and_headers_survive(tmp_path, small, misfit):
    path = tmp_path / "shot.SGY"
    write_segy_file(
        path, np.moveaxis(small[::-1], 0, 2).reshape(200, 24), 2000, fields={"identification": [14, 12] * 12}
    )
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.header[3] = {segyio.su.cdp: 77}
    output = filter_files("svd", [path], tmp_path, Layout(), {})["outputs"][0]
    with segyio.open(output, ignore_geometry=True) as file:
        assert file.header[3][segyio.su.cdp] == 77
        assert segyio.tools.dt(file) == 2000
        assert misfit(file.trace.raw[1::2].T, signal.svd_filter(*small)[0]) < 1e-5


def test_each_shot_is_filtered_by_itself_and_a_split_spread_gets_signs(tmp_path, small, misfit):
    offsets = np.arange(-5, 7) * 10 - 5
    fields = {"record": np.repeat([1, 2], 12), "offset": np.tile(np.abs(offsets), 2)}
    write_segy_file(tmp_path / "line.sgy", np.hstack(small), 2000, fields=fields)
    options = parse_options("f-k", [], None, None, (0, 1000))
    output = filter_files("f-k", [tmp_path / "line.sgy"], tmp_path, Layout(), options)["outputs"][0]
    expected = [signal.fk_filter(part, 0.002, 10, reject=(1e-3, np.inf)) for part in small]
    assert misfit(read_segy_file(output).data, np.hstack(expected)) < 1e-5


def test_seg2_becomes_segy_with_its_geometry(data, tmp_path):
    source = data / "seismic/seg2_masw/10.dat"
    summary = filter_files("tau-p", [source], tmp_path, Layout(), {})
    before, after = (read_record([path], Layout()) for path in (source, summary["outputs"][0]))
    assert (after.data.shape, after.sample_interval_s) == ((1, 1500, 24), 0.001)
    assert np.allclose(after.offsets_m, before.offsets_m)
    assert np.allclose(np.diff(before.offsets_m), 2)
    assert after.data.var() < before.data.var() / 4


@pytest.fixture
def miniseed(tmp_path):
    obspy = pytest.importorskip("obspy")

    def save(channels, **last_stats):
        stream = obspy.Stream([obspy.Trace(values, {"channel": name, "delta": 0.01}) for name, values in channels])
        stream[-1].stats.update(last_stats)
        stream.write(str(tmp_path / "quake[1]"), format="MSEED")
        return [tmp_path / "quake[1]"]

    return save


def test_miniseed_is_rotated_filtered_and_turned_back(miniseed, tmp_path, tone, misfit):
    vertical, radial = tone(1.0, np.pi / 2, 10) + tone(1.2, 0, 1, 0.2)
    north, east = np.outer([-np.cos(np.radians(60)), -np.sin(np.radians(60))], radial)
    files = miniseed([("HHE", east), ("HHZ", vertical), ("HHN", north)])
    layout, options = Layout(back_azimuth_deg=60), {"c1": 1 / np.tan(1.2), "c2": 1 / np.tan(1.0)}
    with pytest.warns(DataWarning, match="transverse"):
        output = filter_files("pprr", files, tmp_path, layout, options)["outputs"][0]
    assert misfit(read_record([output], layout).data[..., 0], [*tone(1.2, 0, 1, 0.2), np.zeros(500)]) < 1e-9


@pytest.mark.parametrize(
    ("stats", "message"),
    [({"delta": 0.02}, "rate"), ({"starttime": 3}, "start"), ({"channel": "HHZ"}, "gaps")],
)
def test_miniseed_channels_must_match(miniseed, stats, message):
    with pytest.raises(InputError, match=message):
        read_record(miniseed([("HHZ", np.ones(50)), ("HHN", np.ones(50))], **stats), Layout())


def test_a_time_column_gives_the_interval_and_attributes_are_tabulated(tmp_path, tone):
    columns = np.column_stack([*tone(0.6, 1.2)[::-1], np.arange(500) * 10])
    np.savetxt(tmp_path / "radar.csv", columns, delimiter=",", header="H,V,Time (ns)", comments="")
    summary = attribute_files([tmp_path / "radar.csv"], tmp_path, Layout(channels="hv"), None, None)
    table = read_table(summary["outputs"][0])
    assert summary["sample_interval_s"] == pytest.approx(1e-8)
    assert np.allclose([table.numbers("jones_angle_rad"), table.numbers("jones_phase_rad")], [[0.6], [1.2]])


def test_a_radar_file_comes_out_as_a_table_with_its_times(data, tmp_path):
    source = next((data / "radar/mala_egrip").glob("*.rd3"))
    output = filter_files("f-k", [source], tmp_path, Layout(spacing_m=1), {"reject": (0, 1e-9)})["outputs"][0]
    before, after = (read_record([path], Layout()) for path in (source, output))
    assert after.data.shape == (1, 512, 10)
    assert after.sample_interval_s == pytest.approx(before.sample_interval_s, abs=1e-18)


def test_waves_are_reported_in_seconds_and_metres(tmp_path):
    files = save_text(tmp_path, array_record([Arrival(1.5, 1.0, 2.0, 30, 0.1)], 30, 0)[0])
    (wave,) = wave_files(files, tmp_path, Layout(0.001, 4.0), 1)["waves"]
    assert list(wave.values())[:4] == pytest.approx([0.03, 5e-4, 1.5, 1.0], rel=0.01)


def test_mismatched_files_are_refused_by_name(tmp_path, small):
    holed = small[1].copy()
    holed[4, 4] = np.nan
    for horizontal, message in [
        (small[1, 1:], "length"),
        (small[1, :, 1:], "12 and 11 traces"),
        (holed, "NaN"),
    ]:
        with pytest.raises(InputError, match=rf"x\.txt.*{message}"):
            read_record(save_text(tmp_path, [small[0], horizontal]), Layout(0.002))
    for name, interval in (("z.sgy", 2000), ("x.sgy", 1000)):
        write_segy_file(tmp_path / name, small[0], interval)
    with pytest.raises(InputError, match="sampling rate"):
        read_record([tmp_path / "z.sgy", tmp_path / "x.sgy"], Layout())


def test_an_input_is_never_overwritten(tmp_path, small):
    with pytest.raises(InputError, match="overwritten"):
        filter_files("svd", save_text(tmp_path, small, ("a.csv", "a_svd.csv")), tmp_path, Layout(0.002), {})


@pytest.mark.parametrize(
    ("name", "pair", "message"),
    [
        ("pprr", "c4=1", "no such setting"),
        ("svd", "band=1", "--band-hz"),
        ("oblique", "target=1", "two numbers"),
    ],
)
def test_bad_settings_are_explained(name, pair, message):
    with pytest.raises(InputError, match=message):
        parse_options(name, [pair], None, None, None)


def test_the_fort_worth_mispairing_is_found_and_mended(data, shot):
    files = [data / f"seismic/2c_fortworth/WorthBasinReal{axis}.asc" for axis in "zx"]
    assert pairing_shift(*read_record(files, Layout(0.002)).data) in (3, 4)
    with pytest.warns(DataWarning, match="unpaired"):
        assert pairing_shift(*read_record(files, Layout(0.002, shift=3)).data) == 0
    assert pairing_shift(*shot.record) == 0


def test_the_start_of_a_segy_record_takes_its_time_scalar(tmp_path):
    write_segy_file(tmp_path / "late.sgy", np.ones((60, 8)), 2000, fields={"delay": 1000, "time_scalar": -10})
    assert read_traces(tmp_path / "late.sgy").start_s == pytest.approx(0.1)
