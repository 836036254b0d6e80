import numpy as np
import pytest

from glaciermodel.mesh import shapes
from glaciermodel.mesh.inversion import reference_points


@pytest.mark.parametrize("dimension", [1, 2])
def test_points_are_found_again_in_curved_cells(dimension):
    random, plain = np.random.default_rng(0), shapes.reference_nodes(dimension)
    nodes = 8e6 + 100 * (plain + random.uniform(-0.04, 0.04, (20, *plain.shape)))
    cell, local = random.integers(20, size=5000), random.random((5000, dimension))
    points = np.einsum("pa,pax->px", shapes.shape_values(local), nodes[cell])
    assert np.abs(reference_points(nodes, cell, points) - local).max() < 1e-6
