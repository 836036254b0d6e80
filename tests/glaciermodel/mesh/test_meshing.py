import signal
import subprocess
import sys

import numpy as np
import pytest
import shapely
from rasterio import Affine, features

from glaciermodel.inputs.resolution import default_cell_size_m
from glaciermodel.mesh import gmsh_process, meshing
from glaciermodel.mesh.footprint import RING
from glaciermodel.mesh.meshing import mesh_glacier, mesh_outline
from glaciermodel.mesh.quadrilaterals import (
    cell_quality,
    corner_sines,
    squared_up,
    without_triangles,
)
from glaciermodel.mesh.sizes import SizeField
from gpr.errors import InputError
from gpr.geodata.outlines import list_glaciers, read_outline

SIZE_FACTORS = (1, 0.7, 2, 4)


def branching(random):
    """A trunk with tributaries that narrow, and that may meet again round a nunatak."""
    arms, tips = [], [(np.zeros(2), 0.0, random.uniform(250, 600))]
    while tips and len(arms) < 40:
        start, heading, width = tips.pop(0)
        turns = heading + np.cumsum(random.normal(0, 0.3, 6))
        line = start + np.cumsum(1.2 * width * np.column_stack([np.cos(turns), np.sin(turns)]), axis=0)
        arms.append(shapely.LineString([start, *line]).buffer(width, quad_segs=4))
        for at in random.choice(6, 3) if width > 70 else ():
            tips.append((line[at], turns[at] + random.uniform(-1.5, 1.5), width * random.uniform(0.25, 0.7)))
    return shapely.union_all(arms)


def pinched(random):
    """Basins that barely touch or barely miss, cut by inlets from a hair to a cell wide."""
    radii = random.uniform(200, 900, random.integers(2, 7))
    turns = np.cumsum(random.normal(0, 0.7, len(radii)))
    steps = (radii + np.roll(radii, 1)) * (1 + random.choice([-0.05, -1e-3, -1e-6, 1e-4, 0.2], len(radii)))
    centres = np.cumsum(steps[:, None] * np.column_stack([np.cos(turns), np.sin(turns)]), axis=0)
    shape = shapely.union_all(shapely.buffer(shapely.points(centres), radii, quad_segs=32))
    for centre in centres[random.integers(len(radii), size=5)]:
        inlet = shapely.LineString(centre + random.normal(0, [[150], [1200]], (2, 2)))
        shape = shape.difference(inlet.buffer(10 ** random.uniform(-1, 1.8)))
    return shape


def holed(random):
    """Up to 400 nunataks, of all sizes."""
    count = random.integers(5, 400)
    rocks = shapely.buffer(
        shapely.points(random.uniform(-3000, 3000, (count, 2))), random.lognormal(3.6, 0.8, count), quad_segs=3
    )
    return shapely.Point(0, 0).buffer(3000).difference(shapely.union_all(rocks))


def stair_stepped(random):
    """The polygons of a noisy mask, whose pixels may touch at a corner."""
    shape = (branching, pinched, holed)[random.integers(3)](random)
    pixel = np.sqrt(shape.area / 10 ** random.uniform(2.3, 4))
    west, south, east, north = shape.bounds
    x, y = np.meshgrid(np.arange(west - pixel, east + pixel, pixel), np.arange(south - pixel, north + pixel, pixel))
    mask = shapely.contains_xy(shape, *(at + random.normal(0, 0.5 * pixel, at.shape) for at in (x, y)))
    patches = features.shapes(mask.astype(np.uint8), mask=mask, transform=Affine.scale(pixel))
    return shapely.union_all([shapely.geometry.shape(patch) for patch, _ in patches])


def seeded_outline(seed):
    random = np.random.default_rng(seed)
    shape = (branching, pinched, holed, stair_stepped)[seed % 4](random)
    scale = 10 ** random.uniform(-0.7, 1)
    return shapely.make_valid(
        shapely.transform(shape, lambda xy: scale * xy + [5e5, 8e6]), method="structure", keep_collapsed=False
    )


def real_outlines(data):
    patterns = ("glaciers/*/*.shp", "glaciers/*/*.gpkg", "hindcasts/*/outline*", "south_glacier/South*.shp")
    for file in sorted(file for pattern in patterns for file in data.glob(pattern) if "intersects" not in file.name):
        for entry in list_glaciers(file):
            yield entry.id, read_outline(file, glacier=entry.id).polygon
    others = {
        "glaciers/aletsch_grid/input.nc:icemask": "EPSG:32632",
        "glaciers/dronbreen/dronbreen.geojson": None,
        "midtre_lovenbreen/outline.csv": "EPSG:32633",
        **{f"thickness_23/{file.name}:2": "EPSG:32632" for file in sorted(data.glob("thickness_23/*.tif"))},
    }
    for name, crs in others.items():
        yield name, read_outline(data / name, assumed_crs=crs, to_crs=crs).polygon


def assert_valid(footprint):
    """No cell folds, none overlaps another, and no side has more than two cells."""
    assert cell_quality(footprint, samples=7).min() > 0
    assert footprint.node_areas.min() > 0
    assert np.bincount(footprint.cells[:, 1::2].ravel()).max() <= 2
    cells = shapely.polygons(footprint.points[footprint.cells[:, RING]])
    assert footprint.polygon.is_valid
    assert footprint.polygon.area == pytest.approx(shapely.area(cells).sum(), rel=1e-9)


def assert_meshes(outline, factors):
    size_m = default_cell_size_m(outline)
    for factor in factors:
        footprint = mesh_outline(outline, factor * size_m, "outline")
        assert_valid(footprint)
        if factor == 1:
            assert footprint.node_areas.sum() == pytest.approx(outline.area, rel=0.03)
            assert outline.difference(footprint.polygon).area < 0.1 * outline.area


@pytest.fixture
def without_gmsh(monkeypatch):
    def fail(*_):
        raise gmsh_process.GmshError

    monkeypatch.setattr(gmsh_process, "pave", fail)


@pytest.mark.parametrize("seed", range(4))
def test_a_seeded_outline_meshes(seed):
    assert_meshes(seeded_outline(seed), (1, 4))


@pytest.mark.parametrize("seed", range(4, 8))
def test_a_seeded_outline_meshes_where_gmsh_fails(seed, without_gmsh):
    assert_meshes(seeded_outline(seed), (1, 4))


def test_no_node_of_a_curved_cell_has_a_negative_area():
    assert_meshes(seeded_outline(151), (2,))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(500))
def test_five_hundred_outlines_mesh_at_four_sizes(seed):
    assert_meshes(seeded_outline(seed), SIZE_FACTORS)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gpr.errors.DataWarning")
def test_every_real_outline_meshes_at_four_sizes(data):
    for _, outline in real_outlines(data):
        assert_meshes(outline, SIZE_FACTORS)


@pytest.mark.parametrize("fallback", [False, True])
def test_no_cell_crosses_the_margin_between_glacier_and_ground(fallback, request):
    if fallback:
        request.getfixturevalue("without_gmsh")
    outline = shapely.Point(0, 0).buffer(1000).difference(shapely.Point(200, 0).buffer(300)) & shapely.box(
        -2000, -2000, 800, 2000
    )
    ground = outline.buffer(400) & shapely.box(-2000, -2000, 800, 2000)
    footprint, icy = mesh_glacier(outline, ground, 150, "outline")
    assert_valid(footprint)
    cells = shapely.polygons(footprint.points[footprint.cells[:, RING]])
    assert shapely.union_all(cells[icy]).symmetric_difference(outline).area < 0.01 * outline.area
    assert footprint.polygon.symmetric_difference(ground).area < 0.04 * ground.area


def test_a_narrow_inlet_is_no_hole_in_the_ground():
    outline = shapely.box(0, 0, 2000, 1500).difference(shapely.box(1000, 700, 1070, 1500))
    footprint, icy = mesh_glacier(outline, outline.buffer(400), 150, "outline")
    assert not footprint.polygon.interiors
    assert (footprint.cell_sizes_m[icy] ** 2).sum() == pytest.approx(outline.area, rel=0.005)


def test_the_fallback_follows_a_field_of_sizes(without_gmsh):
    sizes = SizeField(np.array([[40.0, 200.0]] * 2), np.array([0.0, 3000]), np.array([0.0, 1500]))
    footprint = mesh_outline(shapely.box(0, 0, 3000, 1500), sizes, "box")
    ratios = footprint.cell_sizes_m / sizes.at(footprint.points[footprint.cells[:, 4]])
    assert 0.6 < np.quantile(ratios, 0.05) < np.quantile(ratios, 0.95) < 1.4


def test_a_triangle_amid_quadrilaterals_is_led_out():
    points = np.array([[0, 0], [2, 0], [1, 1.7], [-1.7, -1], [3.7, -1], [1, 3.7]])
    ring = np.array([[3, 4, 1, 0], [4, 5, 2, 1], [5, 3, 0, 2]])
    points, cells = without_triangles(points, np.array([[0, 1, 2]]), ring)
    assert len(cells) == 5
    assert shapely.area(shapely.polygons(points[cells])).sum() == pytest.approx(5.4 * 4.7 / 2)
    assert corner_sines(squared_up(points, cells), cells).min() > 0.2


def test_gmsh_is_stopped_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(meshing, "_GMSH_SECONDS", 0.02)
    monkeypatch.setattr(meshing, "_GMSH_SECONDS_PER_CELL", 0)
    outline, sizes = shapely.MultiPolygon([shapely.box(0, 0, 1000, 1000)]), SizeField.uniform(25)
    assert meshing._paved([outline], sizes) is None
    assert mesh_outline(outline, sizes, "box").node_areas.sum() == pytest.approx(1e6)


def test_cells_larger_than_the_outline_shrink_to_fit_it():
    assert mesh_outline(shapely.box(0, 0, 50, 50), 500, "tiny").node_areas.sum() == pytest.approx(2500, rel=0.03)
    with pytest.raises(InputError, match=r"hair: .*next to no area"):
        mesh_outline(shapely.box(0, 0, 5000, 0.01), 100, "hair")


@pytest.mark.skipif(not hasattr(signal, "SIGPIPE"), reason="There is no SIGPIPE here.")
def test_meshing_leaves_a_broken_pipe_an_exception():
    script = (
        "import os, shapely; from glaciermodel.mesh.meshing import mesh_outline\n"
        "mesh_outline(shapely.box(0, 0, 900, 500), 100, 'box')\n"
        "reader, writer = os.pipe(); os.close(reader); os.write(writer, b'ice')"
    )
    assert b"BrokenPipeError" in subprocess.run([sys.executable, "-c", script], capture_output=True).stderr
