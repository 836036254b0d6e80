"""Each command that writes, against a second command, a foreign file and a full disk."""

import resource
import shutil
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import glaciermodel.cli
import gpr.cli
from gpr.folders import held_folder
from gpr.formats import write_mala, write_section, write_segy
from gpr.geodata.rasters import Grid, Raster, write_raster
from gpr.geodata.tables import write_table
from gpr.geodata.vectors import write_points
from gpr.properties.gathers.synthetic import synthetic_gather
from gpr.synthetic import synthetic_line

CRS, EAST, NORTH = "EPSG:32633", 500_000.0, 8_650_000.0
SURVEY = 'crs = "EPSG:32633"\nmaps.cell_size_m = 25\n[glacier]\noutline = "outline.csv"\nsurface = "dem.tif"\n'
SCENARIO = """
geometry.flowline = "flowline.csv"
mesh = {cell_size = 200.0, layers = 2}
ice.rate_factor = 7e-17
thermal.model = "isothermal"
output.report = false
"""
# Each command, and one of its results.
COMMANDS = {
    "gpr convert lines --to sgy": "a.sgy",
    "gpr process lines/a.rd7": "picks.csv",
    "gpr survey survey.toml --workers 1": "thickness.tif",
    "gpr map points.csv --outline outline.csv --crs EPSG:32633 --cell-size 25": "summary.json",
    "gpr cmp cmp.rd7": "cmp_cmp.json",
    "gpr diffractions lines/a.rd7": "a_diffractions.png",
    "gpr indices processed": "indices.csv",
    "gpr signal filter svd z.txt x.txt --sample-interval-s 0.01": "z_svd.png",
    "gpr signal attributes z.txt x.txt --sample-interval-s 0.01 --trace 1": "z_attributes_1.csv",
    "gpr signal waves z.txt x.txt --sample-interval-s 0.01 --spacing-m 5": "z_waves.png",
    "glaciermodel run scenario.toml": "profile.csv",
    "glaciermodel sweep scenario.toml --vary ice.density=900,910 --workers 1": "members.csv",
    "glaciermodel calibrate scenario.toml --fit ice.rate_factor --speeds stakes.csv": "residuals.csv",
    "glaciermodel assimilate observed.toml": "assimilated.toml",
    "glaciermodel verify robin": "profile.csv",
    "glaciermodel demo": "report.html",
}


def thickness_m(x, y):
    return 90 * np.maximum(1 - ((x - EAST) / 300) ** 2 - ((y - NORTH) / 300) ** 2, 0)


def write_inputs(folder):
    random, angle, along = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 40), np.arange(-200, 200, 2.5)
    write_table(folder / "outline.csv", {"x": EAST + 300 * np.cos(angle), "y": NORTH + 300 * np.sin(angle)})
    grid = Grid.covering((EAST - 700, NORTH - 700, EAST + 700, NORTH + 700), 25, CRS)
    write_raster(folder / "dem.tif", Raster(500 - 0.1 * (grid.centres()[0] - EAST), grid.x, grid.y, CRS))
    for name, (x, y) in {"a": (EAST + along, NORTH + 0 * along), "b": (EAST + 0 * along, NORTH + along)}.items():
        line = synthetic_line(along + 200, thickness_m(x, y), surface_m=500 - 0.1 * (x - EAST))
        write_mala(folder / "lines" / f"{name}.rd7", replace(line, x=x, y=y, crs=CRS))
    (folder / "survey.toml").write_text(SURVEY + '[[lines]]\nfiles = "lines"\n')
    x, y = random.uniform(-200, 200, (2, 40)) + np.array([[EAST], [NORTH]])
    write_table(folder / "points.csv", {"x": x, "y": y, "thickness": thickness_m(x, y)})
    write_mala(folder / "cmp.rd7", synthetic_gather((50.0, 100.0), (170.0, 160.0)))
    for name in "zx":
        np.savetxt(folder / f"{name}.txt", random.normal(size=(128, 8)))
    x = np.linspace(0, 2000, 41)
    ice = 120 * np.sin(np.pi * x / 2000).clip(0) ** 0.8
    write_table(folder / "flowline.csv", {"x": x, "bed": 800 - 0.15 * x, "surface": 800 - 0.15 * x + ice})
    write_table(folder / "stakes.csv", {"x": [800, 1000, 1200], "speed_m_per_a": [8, 12, 14], "error": [2, 2, 2]})
    (folder / "scenario.toml").write_text(SCENARIO)
    (folder / "observed.toml").write_text(SCENARIO + '[[observations.velocity]]\nfile = "stakes.csv"\n')


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    from gpr.formats import find_lines
    from gpr.lines import process_lines

    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder)
    process_lines(find_lines(folder / "lines/a.rd7"), folder / "processed")
    return folder


@pytest.fixture
def call(inputs, tmp_path, monkeypatch, capsys):
    """Run a command line in this process, and return its exit status and its messages."""
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "project"))
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(line, output="out"):
        monkeypatch.setattr(sys, "argv", [*line.split(), "-o", output])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            (gpr.cli if line.startswith("gpr") else glaciermodel.cli).main()
        return stop.value.code, capsys.readouterr().err

    return run


@contextmanager
def full_disk(free_bytes):
    """No file of this process may grow past the limit, which writers meet as they meet a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (free_bytes, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("line", COMMANDS)
def test_a_second_command_is_refused(call, line):
    first = held_folder("out", " ".join(line.split()[:2]))
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        status, said = call(line)
        other.submit(first.__exit__, None, None, None).result()
    assert status == 2
    assert "out: another command is writing here" in said
    assert not Path("out").exists()


@pytest.mark.parametrize(("line", "result"), COMMANDS.items())
def test_a_foreign_file_is_kept(call, line, result):
    Path("out").mkdir()
    Path("out", result).write_text("x,z\n1,2\n")
    status, said = call(line)
    assert status == 2
    assert f"{result}: `{' '.join(line.split()[:2])}` would replace this file, which it did not write" in said
    assert contents("out") == {Path("out", result): b"x,z\n1,2\n"}


@pytest.mark.parametrize("line", COMMANDS)
def test_a_full_disk_gives_a_message(call, line):
    with full_disk(0):
        status, said = call(line)
    assert status == 2
    assert "The disk is full" in said
    assert contents("out") == {}


@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("gpr plot processed/a.nc", "out/a.png"),
        ("gpr convert lines/a.rd7", "out/a.nc"),
        ("glaciermodel init --outline outline.csv --surface dem.tif --crs EPSG:32633", "out/a.toml"),
    ],
)
def test_a_full_disk_leaves_no_part_of_a_single_file(call, line, output):
    with full_disk(100):
        status, said = call(line, output)
    assert status == 2
    assert "The disk is full" in said
    assert contents("out") == {}


# Under the limit, MPI cannot start in the processes of a sweep or the demo. Their runs are those tested here.
@pytest.mark.slow
@pytest.mark.parametrize("line", [line for line in COMMANDS if line.split()[1] not in ("sweep", "demo")])
def test_a_command_runs_again_after_the_disk_filled_up(call, line):
    # On so small a glacier the assimilation runs out of rounds, and writes its best state.
    finished = 1 if "assimilate" in line else 0
    assert call(line, "whole")[0] <= finished
    with full_disk(max(map(len, contents("whole").values())) // 2):
        status, said = call(line)
    assert status == 2
    assert "File too large" in said
    assert not list(Path("out").rglob("*partial*"))
    assert max(call(line)[0], call(line)[0]) <= finished
    assert not list(Path("out").rglob("*.changed*"))


@pytest.mark.parametrize("name", ["a.nc", "a.sgy", "a.tif", "a.gpkg"])
def test_no_writer_leaves_a_short_file(tmp_path, name):
    x, path = np.arange(50.0), tmp_path / name
    line = synthetic_line(x, 30 + 0 * x)
    write = {
        "a.nc": lambda: write_section(path, line),
        "a.sgy": lambda: write_segy(path, line),
        "a.tif": lambda: write_raster(path, Raster(np.random.default_rng(0).random((50, 50)), x, x, CRS)),
        "a.gpkg": lambda: write_points(path, x, x, CRS, {"thickness": x}),
    }[name]
    write()
    before = contents(tmp_path)
    for free_bytes in (1000, path.stat().st_size - 100):
        with full_disk(free_bytes), pytest.raises(OSError, match=name):
            write()
        assert contents(tmp_path) == before


def test_a_run_leaves_what_it_will_not_write(call):
    Path("report.html").write_text("mine")
    before = contents(".")
    assert [call("glaciermodel run scenario.toml", ".")[0] for _ in range(2)] == [0, 0]
    assert before.items() <= contents(".").items()


@pytest.mark.slow
def test_every_rank_learns_of_a_refusal(command, inputs, tmp_path):
    words = ("glaciermodel", "run", inputs / "scenario.toml", "-o", tmp_path)
    with held_folder(tmp_path, "glaciermodel run"):
        assert command(*words, ranks=2, status=2).stderr.count("another command") == 1
    command(*words, ranks=2)
    command(*words, ranks=2)
