"""The adjoint's gradients against the solver itself."""

import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from glaciermodel import Model, load_scenario
from glaciermodel.adjustments import Adjustments
from glaciermodel.dynamics.adjoint import Adjoint


class Case:
    """A weighted sum of the surface velocity and of the emergence, and its gradients."""

    def __init__(self, path, changes):
        self.model = Model(load_scenario(path, {"solver.tolerance": 1e-10, "mesh.cell_size": 330.0, **changes}))
        self.geometry, self.heat = self.model.site.geometry, self.model.state.heat
        footprint, random = self.geometry.footprint, np.random.default_rng(0)
        self.by_velocity = random.normal(size=(1, footprint.size, footprint.dimension))
        self.by_emergence = np.cos(footprint.points[None, :, 0] / 400) * footprint.joined_areas
        self.direction = np.sin(footprint.points.sum(axis=1) / 300) + 0.3 * random.normal(size=footprint.size)

    def value(self, geometry=None, **adjustments):
        model, geometry = self.model, geometry or self.geometry
        model.materials.adjustments = Adjustments(**adjustments)
        flow = model.coupling.flow(geometry, model.materials.softness(geometry, self.heat), model.state.flow)
        return np.array(
            [np.sum(self.by_velocity * flow.surface_velocity_m_per_a), *self.by_emergence @ flow.emergence_m_per_a]
        )

    def gradients(self, copies=1):
        model, geometry = self.model, self.geometry
        model.materials.adjustments = Adjustments()
        softness = model.materials.softness(geometry, self.heat)
        sliding = model.materials.sliding(geometry, softness)
        with closing(
            Adjoint(model.coupling.flow_model, geometry, softness.rate_factor, sliding, model.state.flow)
        ) as found:
            return (
                found.of_surface_velocity(self.by_velocity.repeat(copies, axis=0)),
                found.of_emergence(self.by_emergence.repeat(copies, axis=0)),
            )

    def orders(self, name, copies=1):
        """How fast the remainder of the first-order Taylor series falls."""
        slopes = np.array([getattr(one, name)[-1] @ self.direction for one in self.gradients(copies)])
        first = self.value()
        remainders = [abs(self.value(**{name: h * self.direction}) - first - h * slopes) for h in (0.02, 0.005)]
        return np.log(remainders[0] / remainders[1]) / np.log(4)


@pytest.mark.parametrize("law", ["linear", "weertman", "budd", "coulomb", "soft-layer"])
def test_the_taylor_remainder_is_of_second_order(valley, law):
    case = Case(valley(), {"sliding.law": law})
    for name in ("log_sliding", "log_rate_factor"):
        np.testing.assert_allclose(case.orders(name), 2, atol=0.1)


def test_factoring_serves_many_quantities_on_a_flowline_with_a_frozen_bed(flowline):
    case = Case(flowline(), {"mesh.cell_size": 100.0})
    np.testing.assert_allclose(case.orders("log_rate_factor", copies=70), 2, atol=0.1)
    assert not case.gradients()[0].log_sliding.any()


def test_the_gradients_by_shape_hold_for_wide_changes(flowline):
    case = Case(flowline(), {"mesh.cell_size": 75.0, "sliding.law": "weertman"})
    geometry, x = case.geometry, case.geometry.footprint.points[:, 0]
    case.by_emergence = np.cos(np.outer(np.arange(1, 5), x) * np.pi / 2000) * geometry.footprint.node_areas
    found, change = case.gradients()[1], 0.001 * geometry.thickness_m * np.sin(x / 900)
    deeper = replace(geometry, bed_m=geometry.bed_m - change, thickness_m=geometry.thickness_m + change)
    for moved, gradient in {
        deeper: found.thickness,
        replace(geometry, bed_m=geometry.bed_m + change): found.surface,
    }.items():
        exact = (case.value(moved) - case.value())[1:]
        assert np.linalg.norm(gradient @ change - exact) < 0.2 * np.linalg.norm(exact)


def test_two_ranks_pass_the_taylor_test(valley, command):
    done = command("python", __file__, valley({"sliding.law": "coulomb"}), ranks=2)
    np.testing.assert_allclose(np.array(done.stdout.split(), dtype=float), [2] * 8, atol=0.1)


if __name__ == "__main__":
    shared = Case(sys.argv[1], {"mesh.cell_size": 190.0})
    found = [shared.orders(name, copies) for name in ("log_sliding", "log_rate_factor") for copies in (1, 5)]
    assert shared.model.coupling.flow_model.discretisation(shared.geometry).partition.comm.size == 2
    if shared.model.comm.rank == 0:
        print(*np.ravel(found))
