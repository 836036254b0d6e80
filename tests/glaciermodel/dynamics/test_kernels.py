"""Each compiled kernel against its plain twin."""

import numpy as np
import pytest
from scipy import sparse

from glaciermodel.dynamics import krylov
from glaciermodel.dynamics.bed import Sliding
from glaciermodel.dynamics.column_matrix import ColumnMatrix
from glaciermodel.mesh.extrusion import ColumnSpace, stack_cells
from glaciermodel.runtime import compile_form, ufl
from glaciermodel.state import Profiles


def dense(matrix):
    return sparse.coo_array((matrix.values, matrix.indices(np.arange(len(matrix.columns.nodes))))).toarray()


@pytest.fixture(params=[1, 2], ids=["flowline", "3-D"])
def linearised(request, stokes, slab):
    geometry = slab(request.param, bumps_m=30)
    random = np.random.default_rng(0)
    rate_factor = Profiles(np.array([0.0, 1.0]), 1e-16 * random.uniform(0.5, 2, (geometry.footprint.size, 2)))
    equations = stokes(layers=2, method="direct").equations(geometry, rate_factor)
    solution = random.normal(size=equations.system.size)
    equations.assemble(equations.linearise(solution, None))
    return equations, solution


def test_the_stiffness_is_dolfinxs_derivative_of_the_weak_form(linearised):
    equations, solution = linearised
    forms, system = equations.forms, equations.system
    equations.residual(solution)
    random = np.random.default_rng(1)
    direction = forms.velocity.function()
    twin = compile_form(ufl.derivative(forms.viscous_form, forms.solution, direction))
    for _ in range(3):
        change = system.project(random.normal(size=system.stiffness.shape))
        forms.velocity.set(direction, change)
        expected = system.project(forms.velocity.assemble(twin)).ravel()
        np.testing.assert_allclose(
            system.stiffness.multiply(change).ravel(), expected, atol=1e-9 * np.abs(expected).max()
        )


def test_the_divergence_is_dolfinxs(linearised):
    equations, solution = linearised
    forms, system = equations.forms, equations.system
    equations.residual(solution)
    pressure = ColumnSpace(forms._extrusion, 1)
    expected = pressure.assemble(compile_form(-ufl.TestFunction(pressure.space) * ufl.div(forms.solution) * forms.dx))
    found = system.divergence @ system.split(solution)[0].ravel()
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-10 * np.abs(expected).max())


def test_single_precision_rounds_the_same_stiffness(stokes, slab):
    geometry, matrices = slab(2, bumps_m=30), []
    for method in ("direct", "iterative"):
        equations = stokes(layers=2, method=method, tolerance=1e-4).equations(
            geometry, Profiles.uniform(geometry.footprint, 1e-16)
        )
        equations.assemble(equations.linearise(np.cos(np.arange(equations.system.size)), None))
        matrices.append(equations.system.stiffness.values)
    assert matrices[1].dtype == np.float32
    np.testing.assert_allclose(*matrices, atol=1e-5 * matrices[0].max())


def test_multiplying_and_relaxing(linearised):
    matrix = linearised[0].system.stiffness
    twin, (columns, width) = dense(matrix), matrix.shape
    x, rhs = np.random.default_rng(2).normal(size=(2, columns, width))
    np.testing.assert_allclose(matrix.multiply(x).ravel(), twin @ x.ravel(), atol=1e-10 * twin.max())
    matrix.factor_columns()
    for backward in (False, True):
        expected = x.ravel().copy()
        for column in range(columns)[:: -1 if backward else 1]:
            own = slice(column * width, (column + 1) * width)
            expected[own] += np.linalg.solve(twin[own, own], rhs[column] - twin[own] @ expected)
        matrix.relax(rhs, x, backward=backward)
        np.testing.assert_allclose(x.ravel(), expected, atol=1e-8)


def test_restricting(linearised):
    system = linearised[0].system
    plan = krylov.corner_interpolation(system.partition)
    coarse = ColumnMatrix(system.partition.linear, 2, 1, system.axes, ghost_rows=True)
    vertical = np.array([[1, 0, 0], [0.5, 0.5, 0], [0, 1, 0], [0, 0.5, 0.5], [0, 0, 1]])
    coarse.restrict_from(system.stiffness, plan, vertical)
    twin = np.kron(plan.toarray(), np.kron(vertical, np.eye(system.axes)))
    expected = twin.T @ dense(system.stiffness) @ twin
    np.testing.assert_allclose(dense(coarse), expected, atol=1e-10 * expected.max())


def test_adding_linear_cells(linearised):
    matrix = linearised[0].system.pressure_mass
    nodes = stack_cells(matrix.columns.of_cells, 2, 1)
    blocks = np.random.default_rng(3).normal(size=(*nodes.shape, nodes.shape[1]))
    expected = dense(matrix)
    np.add.at(expected, (nodes[:, :, None], nodes[:, None, :]), blocks)
    matrix.add_cells(blocks)
    np.testing.assert_allclose(dense(matrix), expected, atol=1e-12)


def test_single_precision_columns_stay_definite_on_a_nearly_frozen_bed(stokes, slab):
    geometry = slab(2, bumps_m=30)
    ones = np.ones(geometry.footprint.size)
    sliding = Sliding(lambda speed, _: 1e12 * speed, ones, ones)
    equations = stokes(layers=2).equations(geometry, Profiles.uniform(geometry.footprint, 1e-16), sliding)
    equations.assemble(equations.linearise(np.cos(np.arange(equations.system.size)), None))
    matrix = equations.system.stiffness
    matrix.factor_columns()
    relaxed = np.zeros(matrix.shape)
    matrix.relax(np.ones(matrix.shape), relaxed)
    assert np.isfinite(relaxed).all()
