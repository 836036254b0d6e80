import meshio
import numpy as np
import pytest
import shapely

from glaciermodel.inputs.resolution import default_cell_size_m
from glaciermodel.mesh import shapes
from glaciermodel.mesh.exchange import read_footprint, write_mesh
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.mesh.meshing import mesh_outline
from glaciermodel.mesh.quadrilaterals import cell_quality
from gpr.errors import InputError


def ragged_outline(seed):
    """Lobes, a nunatak, and jitter on thousands of vertices, far from the origin."""
    random = np.random.default_rng(seed)
    angle = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    waves = np.arange(2, 30)[:, None]
    lobes = random.normal(size=waves.shape) / waves * np.cos(waves * angle + random.uniform(0, 7, waves.shape))
    radius = 1000 * np.exp(0.35 * lobes.sum(axis=0)) + random.normal(0, 2, len(angle))
    shape = shapely.Polygon(np.column_stack([2 * radius * np.cos(angle), radius * np.sin(angle)]))
    return shapely.transform(shape.difference(shapely.Point(0, 0).buffer(220)), lambda xy: xy + np.array([5e5, 8e6]))


@pytest.fixture(scope="module")
def disc():
    return mesh_outline(shapely.Point(0, 0).buffer(1000, 256), 250, "disc")


@pytest.mark.parametrize("seed", range(3))
def test_a_ragged_outline_is_filled_with_sound_cells(seed):
    outline = ragged_outline(seed)
    footprint = mesh_outline(outline, default_cell_size_m(outline), "outline")
    assert cell_quality(footprint).min() > 0
    assert footprint.node_areas.min() > 0
    assert footprint.polygon.symmetric_difference(outline).area < 0.03 * outline.area
    assert not footprint.contains(np.array([[5e5, 8e6]]))[0]


def test_curved_sides_follow_a_circle(disc):
    assert disc.node_areas.sum() == pytest.approx(np.pi * 1e6, rel=3e-3)


def test_corners_and_separate_parts_are_kept():
    outline = shapely.MultiPolygon([shapely.box(0, 0, 1000, 430), shapely.box(1500, 0, 2000, 500)])
    assert mesh_outline(outline, 100, "boxes").node_areas.sum() == pytest.approx(outline.area, rel=1e-6)


def test_linear_fields_are_exact_on_curved_cells(disc):
    field = 3 + disc.points @ [2.0, -1.0]
    points = np.random.default_rng(0).uniform(-650, 650, (200, 2))
    np.testing.assert_allclose(disc.interpolator(points) @ field, 3 + points @ [2.0, -1.0], atol=1e-6)
    np.testing.assert_allclose(disc.gradient(field), np.tile([2.0, -1.0], (disc.size, 1)), atol=1e-9)
    np.testing.assert_allclose(disc.fit(lambda at: 3 + at @ [2.0, -1.0]), field, atol=1e-7)


def test_the_fit_averages_noise_away(disc):
    random = np.random.default_rng(1)
    assert disc.fit(lambda at: random.normal(size=len(at))).std() < 0.6


@pytest.mark.parametrize("dimension", [1, 2])
def test_columns_stay_positive_between_nodes(dimension):
    footprint = Footprint.box([np.linspace(0, 1000, 11)] * dimension)
    thickness = np.random.default_rng(2).choice([0.0, 0.0, 200.0], footprint.size)
    geometry = Geometry(footprint, np.zeros(footprint.size), thickness)
    dense = shapes.shape_values(shapes.tensor_points(np.linspace(0, 1, 21), dimension))
    assert (geometry.column_height_m[footprint.cells] @ dense.T).min() >= 2.5 - 1e-9
    assert geometry.volume_m3 == footprint.integrate(thickness)


def test_a_users_triangles_become_quadrilaterals(tmp_path):
    points = np.array([[0.0, 0, 0], [300, 0, 0], [300, 200, 0], [0, 200, 0]])
    meshio.write(tmp_path / "own.vtu", meshio.Mesh(points, [("triangle", [[0, 1, 2], [0, 3, 2]])]))
    footprint = read_footprint(tmp_path / "own.vtu")
    assert len(footprint.cells) == 6
    assert footprint.node_areas.sum() == pytest.approx(60_000)


def test_a_broken_footprint_is_named(tmp_path):
    (tmp_path / "own.msh").write_text("not a mesh")
    with pytest.raises(InputError, match=r"own\.msh: not a readable"):
        read_footprint(tmp_path / "own.msh")


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".msh", ".mesh", ".inp"])
def test_exported_cells_are_upright_and_hold_the_ice(tmp_path, suffix):
    footprint = Footprint.box([np.linspace(0, 100, 3), np.linspace(0, 60, 4)])
    geometry = Geometry(footprint, np.zeros(footprint.size), np.full(footprint.size, 20.0))
    write_mesh(tmp_path / f"ice{suffix}", geometry, Layers.graded(2, 3).levels())
    mesh = meshio.read(tmp_path / f"ice{suffix}", "gmsh" if suffix == ".msh" else None)
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]).sum() == pytest.approx(120_000)
