"""A small polythermal glacier with a known volume, and a raw campaign over it."""

import shutil
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from gpr.formats import write_mala
from gpr.geodata.grids import Grid, Raster
from gpr.geodata.rasters import write_raster
from gpr.geodata.tables import write_table
from gpr.properties.gathers.synthetic import synthetic_gather
from gpr.survey import run_survey
from gpr.synthetic import synthetic_line

CRS, EAST, NORTH = "EPSG:32633", 500_000.0, 8_650_000.0
LENGTH_M, WIDTH_M, DEEPEST_M, COLD_M = 500.0, 400.0, 110.0, 55.0

SETTINGS = """
name = "Oval <glacier>"
crs = "EPSG:32633"
maps.cell_size_m = 20

[glacier]
outline = "outline.csv"
surface = "dem.tif"

[[gathers]]
file = "cmp.rd7"
position = [500000, 8650000]

[[lines]]
files = "lines"
"""


def thickness_m(x, y):
    return DEEPEST_M * np.maximum(1 - ((x - EAST) / LENGTH_M) ** 2 - ((y - NORTH) / WIDTH_M) ** 2, 0)


def surface_m(x, y):
    return 500 - 0.1 * (x - EAST) + 2e-4 * (y - NORTH) ** 2


def write_line(path, start, end, seed, thicker_m=0.0):
    distance = np.arange(0, np.hypot(*np.subtract(end, start)), 2.5)
    x, y = (np.linspace(start, end, len(distance)) + np.array([EAST, NORTH])).T
    distance = np.hypot(x - x[0], y - y[0])
    ice = thickness_m(x, y) + thicker_m
    line = synthetic_line(
        distance,
        ice,
        surface_m=surface_m(x, y),
        transition_depth_m=np.where(ice > COLD_M, COLD_M, np.nan),
        velocity_m_per_us=170.0,
        temperate_velocity_m_per_us=160.0,
        seed=seed,
    )
    write_mala(path, replace(line, x=x, y=y, crs=CRS))


@pytest.fixture(scope="session")
def truth():
    return SimpleNamespace(
        thickness_m=thickness_m,
        surface_m=surface_m,
        write_line=write_line,
        centre=(EAST, NORTH),
        cold_m=COLD_M,
        volume_km3=np.pi * LENGTH_M * WIDTH_M * DEEPEST_M / 2e9,
    )


@pytest.fixture(scope="session")
def campaign(tmp_path_factory):
    """Not to be changed by a test."""
    folder = tmp_path_factory.mktemp("campaign") / "año [1] x"
    angle = np.linspace(0, 2 * np.pi, 121)
    corners = {"x": EAST + LENGTH_M * np.cos(angle), "y": NORTH + WIDTH_M * np.sin(angle)}
    write_table(folder / "outline.csv", corners)
    grid = Grid.covering((EAST - 1200, NORTH - 1200, EAST + 1200, NORTH + 1200), 20, CRS)
    write_raster(folder / "dem.tif", Raster(surface_m(*grid.centres()), grid.x, grid.y, CRS))
    write_line(folder / "lines" / "long.rd7", (-450, 0), (450, 0), 0)
    for i, (east, half) in enumerate([(-240, 300), (0, 355), (240, 300)], 1):
        write_line(folder / "lines" / f"cross{i}.rd7", (east, -half), (east, half), i)
    write_mala(folder / "cmp.rd7", synthetic_gather((COLD_M, DEEPEST_M), (170.0, 160.0), signal_to_noise_db=35))
    (folder / "survey.toml").write_text(SETTINGS)
    return folder


@pytest.fixture(scope="session")
def finished(campaign):
    """The campaign after a run, with its results in "out". Not to be changed by a test."""
    folder = shutil.copytree(campaign, campaign.with_name("finished"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        run_survey(folder / "survey.toml", folder / "out")
    return folder


@pytest.fixture
def project(campaign, tmp_path):
    return shutil.copytree(campaign, tmp_path / campaign.name)


@pytest.fixture
def moved(finished, tmp_path):
    """A finished project, copied to another place."""
    return shutil.copytree(finished, tmp_path / "moved")


@pytest.fixture(scope="session")
def edit():
    def change(folder, old="", new="", *, append=""):
        path = folder / "survey.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1) + append)
        return path

    return change
