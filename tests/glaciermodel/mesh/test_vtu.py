import meshio
import numpy as np
import pytest

from glaciermodel.mesh.vtu import write_vtu


@pytest.mark.parametrize(("kind", "corners", "count"), [("quad", 4, 10), ("hexahedron", 8, 50_000)])
def test_another_reader_gets_everything_back(tmp_path, kind, corners, count):
    random = np.random.default_rng(0)
    points, cells = 8e6 * random.random((count, 3)), random.integers(count, size=(7, corners))
    fields = {"velocity": random.random((count, 3), np.float32), "pressure": random.random(count, np.float32)}
    write_vtu(tmp_path / "a.vtu", points, cells, fields)
    mesh = meshio.read(tmp_path / "a.vtu")
    np.testing.assert_array_equal(mesh.points, points)
    np.testing.assert_array_equal(mesh.cells_dict[kind], cells)
    np.testing.assert_equal(mesh.point_data, fields)
