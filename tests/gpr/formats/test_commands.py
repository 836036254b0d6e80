"""Overrides, folders of lines, `gpr info` and `gpr convert`."""

import json

import numpy as np
import pytest

from gpr import InputError, read
from gpr.formats import find_lines, source_files, write_section
from gpr.formats.conversion import plan_outputs
from gpr.version import __version__


def test_arguments_outrank_the_side_file_which_outranks_the_header(write):
    path = write.mala()
    write.file("line.gpr.toml", 'Sample_Interval_ns = 2\nantenna_frequency_mhz = 50\nsteps_done = ["dewow"]\n')
    line = read(path, antenna_frequency_mhz=100, trace_spacing_m=0.5, start_position_m=2)
    assert (line.sample_interval_ns, line.antenna_frequency_mhz, line.distance_m[1]) == (2, 100, 2.5)
    assert line.has_had("dewow")


def test_a_side_file_is_never_applied_twice(write):
    (source,) = find_lines(write.located_mala())
    write.file("line.gpr.toml", "antenna_height_m = 2")
    write_section(write.folder / "line.nc", source.read())
    assert read(write.folder / "line.nc").elevation_m[0] == 298
    with pytest.raises(InputError, match="applied again"):
        plan_outputs([source], write.folder, "sgy")


def test_a_mistyped_override_is_refused_with_the_right_name(write):
    write.file("line.gpr.toml", "sample_intervall = 2")
    with pytest.raises(InputError, match=r"line\.gpr\.toml.*sample_interval_ns"):
        read(write.mala())


def test_lines_in_a_folder(write):
    for name in ("day1/a.rd3", "day2/a.rd3", "b.rd3", "b.rd7", ".trash/c.rd3"):
        write.mala(name)
    for name in ("notes.txt", "matrix.txt", "matrix.gpr.toml", "broken.DZT", "._b.rd3"):
        write.file(name, "\n")
    sources = find_lines([write.folder, write.folder / "day1/a.rad"])
    assert [source.name for source in sources] == ["b", "broken", "day1_a", "day2_a", "matrix"]
    assert sources[0].path.suffix == ".rd7"
    with pytest.raises(InputError, match="ends inside its header"):
        sources[1].read()


def test_the_files_of_a_line(write):
    path = write.located_mala()
    write.file("gps/day.csv", "x,y")
    write.file("line.gpr.toml", 'track = "gps/day.csv"')
    assert [file.name for file in source_files(path)] == [
        "line.rd3",
        "line.rad",
        "line.cor",
        "line.gpr.toml",
        "day.csv",
    ]


def test_info(write, command):
    path = write.located_mala()
    facts = json.loads(command("gpr", "info", path, "--json", "--set", "sample_interval_ns=2").stdout)
    expected = {
        "traces": 21,
        "samples": 64,
        "sample_interval_ns": 2,
        "antenna_frequency_mhz": 25,
        "has_positions": True,
    }
    assert facts.items() >= expected.items()
    assert "2024-04-08 10:00:00 to 2024-04-08 10:00:20" in command("gpr", "info", path).stdout
    assert "KEY=VALUE" in command("gpr", "info", path, "--set", "4", status=2).stderr


def test_convert_finishes_the_good_lines_and_names_the_bad(write, command, tmp_path):
    write.mala("good.rd3")
    write.file("bad.DZT", "not radar")
    said = command("gpr", "convert", write.folder, "-o", tmp_path / "out", "--to", "sgy", status=2).stderr
    assert "1 of 2 lines were not converted: bad" in said
    assert np.array_equal(read(tmp_path / "out/good.sgy").data, write.data)


def test_convert_spares_the_header_of_its_input(write, command):
    path = write.mala()
    assert "line.rad" in command("gpr", "convert", path, "-o", path.with_suffix(".rd7"), status=2).stderr
    assert not path.with_suffix(".rd7").exists()


@pytest.mark.parametrize("below", ["", "deeper/still"])
def test_a_file_in_the_way_of_the_output_is_named(write, below):
    with pytest.raises(InputError, match="results: this is a file"):
        plan_outputs(find_lines(write.mala()), write.file("results", "notes") / below, None)


def test_the_version_is_printed(command):
    assert command("gpr", "--version").stdout == f"{__version__}\n"


def test_a_section_remembers_that_it_was_flown(write):
    assert "flown" not in read(write.mala()).header
    write_section(write.folder / "line.nc", read(write.mala(), flown=True))
    assert read(write.folder / "line.nc").header["flown"] == "true"
