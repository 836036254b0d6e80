"""The compiled loops, against DOLFINx and against plain Newton steps."""

import numpy as np
import pytest

from glaciermodel.mesh import shapes
from glaciermodel.mesh.extrusion import ColumnSpace, Extrusion
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.partition import Partition
from glaciermodel.runtime import MPI, compile_form, fem, ufl
from glaciermodel.thermal import phases
from glaciermodel.thermal.elements import Elements
from glaciermodel.thermal.grid import Plan, thermal_layers
from glaciermodel.thermal.linear import LinearSolver
from glaciermodel.thermal.stencil import product, stencil_of


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_elements_are_those_of_dolfinx(dimension):
    random, diffusivity, layers = np.random.default_rng(dimension), 34.0, thermal_layers(5)
    box = Footprint.box([np.linspace(0, 400, 5)] * dimension)
    footprint = Footprint(box.points + box.from_corners(random.uniform(-20, 20, box.points.shape)), box.cells)
    geometry = Geometry(footprint, *random.uniform(40, 90, (2, footprint.size)))
    partition = Partition(footprint, np.ones(len(footprint.cells), bool), MPI.COMM_SELF)
    plan, stencil, extrusion = Plan(partition), stencil_of(partition), Extrusion(partition, geometry, layers, degree=1)
    scalars, vectors = ColumnSpace(extrusion, 1), ColumnSpace(extrusion, 1, dimension + 1)
    velocity, (heating, enthalpy) = random.normal(0, 30, vectors.shape), random.uniform(0, 1, (2, *scalars.shape))
    ours = Elements(partition, plan, stencil, diffusivity).assemble(
        geometry.elevations_m(layers.interfaces), velocity, heating
    )

    def function(space, values):
        space.set(result := space.function(), values)
        return result

    u, source, trial = function(vectors, velocity), function(scalars, heating), function(scalars, enthalpy)
    ratio, test = function(scalars, np.repeat(plan.area_ratios, 6)), ufl.TestFunction(scalars.space)
    vertices = shapes.reference_nodes(dimension + 1, degree=1)
    rule = {"quadrature_points": vertices, "quadrature_weights": np.full(len(vertices), 1 / len(vertices))}
    dx, to_cell = ufl.dx(metadata={"quadrature_rule": "custom", **rule}), ufl.JacobianInverse(extrusion.mesh)
    slow = 12 * fem.Constant(extrusion.mesh, diffusivity) * ufl.inner(to_cell, to_cell)
    upwind = ufl.dot(u, ufl.grad(test)) / ufl.sqrt(4 * ufl.dot(to_cell * u, to_cell * u) + slow**2)
    upright = (ratio - 1) * trial.dx(dimension) * test.dx(dimension)
    for values, form in [
        (product(stencil, ours.conduction, enthalpy), ufl.dot(ufl.grad(trial), ufl.grad(test)) + upright),
        (product(stencil, ours.streamline, enthalpy), ratio * ufl.dot(u, ufl.grad(trial)) * upwind),
        (ours.heating_w, ratio * source * (test + upwind)),
    ]:
        expected = scalars.assemble(compile_form(form * dx))
        np.testing.assert_allclose(values, expected, atol=1e-10 * np.abs(expected).max())


@pytest.mark.parametrize("model", ["enthalpy", "temperature"])
def test_sweeps_alone_and_newton_steps_alone_find_the_same_state(case, monkeypatch, model):
    def solve():
        valley = case.valley((12, 4), model=model)
        flow = valley.shallow_flow()
        return valley.step(valley.steady(flow), 5, flow, temperature_offset_k=-3).excess_enthalpy_j_per_kg

    with monkeypatch.context() as patch:
        patch.setattr(LinearSolver, "solve", lambda *_: pytest.fail("the sweeps did not converge"))
        swept = solve()
    monkeypatch.setattr(phases.Balance, "swept", lambda _, warmth: warmth)
    np.testing.assert_allclose(swept, solve(), atol=1)


def test_steps_that_carry_the_ice_several_cells_stay_accurate(case):
    valley = case.valley((80,))
    flow = valley.shallow_flow(rate_factor=2.5e-16)
    assert 5 * flow.velocity_m_per_a[..., 0].max() > 4 * 50
    first = valley.steady(flow)
    long, short = (
        case.valley((80,), max_step=step).step(first, 20, flow, temperature_offset_k=-3).temperature_c
        for step in (2.5, 0.1)
    )
    assert np.std(long - short) < 0.04 * np.std(short - first.temperature_c)
