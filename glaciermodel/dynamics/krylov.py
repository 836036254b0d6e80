"""The scalable solver: FGMRES with a block-triangular preconditioner.

The Schur complement is replaced by the pressure mass matrix over the viscosity. The velocity gets one
two-level cycle: a direct solve on the linear elements, then Gauss-Seidel sweeps over
whole columns, which flat cells do not slow down.
"""

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
from scipy import sparse

from glaciermodel.dynamics.column_matrix import ColumnMatrix
from glaciermodel.dynamics.linear import DirectSolver, Factorisation, SaddlePoint
from glaciermodel.dynamics.multigrid import Multigrid
from glaciermodel.mesh import shapes
from glaciermodel.mesh.layers import linear_interpolator
from glaciermodel.mesh.partition import Partition
from glaciermodel.runtime import PETSc
from gpr.arrays import Floats
from gpr.errors import SolveError

_MAX_ITERATIONS = 200
_RESTART = 50
# A coarse level with more unknowns is left to multigrid.
_MOST_FACTORED = 40_000
_DIRECT_TOLERANCE = 1e-8
# The RMS change in the logarithm of the stiffness up to which the coarse factors are kept.
_STALE_CHANGE = 0.2


class _Callbacks:
    """What PETSc calls. Rows are weighted, so that the residual's norm is the system's own."""

    def __init__(self, system: SaddlePoint, precondition: Callable[[Floats], Floats]) -> None:
        self._system, self._precondition = system, precondition

    def mult(self, _: Any, vector: Any, product: Any) -> None:
        product.array[:] = self._system.weights * self._system.multiply(vector.array_r.copy())

    def apply(self, _: Any, residual: Any, correction: Any) -> None:
        correction.array[:] = self._precondition(residual.array_r / self._system.weights)


def fgmres(
    system: SaddlePoint, precondition: Callable[[Floats], Floats], rhs: Floats, tolerance: float
) -> tuple[Floats | None, int]:
    """Return the solution, or None if it was not reached, and the number of iterations."""
    callbacks = _Callbacks(system, precondition)
    operator = PETSc.Mat().createPython(((system.size, None),) * 2, callbacks, comm=system.comm)
    solver, (solution, weighted) = PETSc.KSP().create(system.comm), operator.createVecs()
    try:
        solver.setOperators(operator)
        solver.setType("fgmres")
        solver.setGMRESRestart(_RESTART)
        solver.setTolerances(rtol=tolerance, max_it=_MAX_ITERATIONS)
        solver.setOptionsPrefix("stokes_")
        solver.setFromOptions()
        solver.getPC().setType("python")
        solver.getPC().setPythonContext(callbacks)
        weighted.array[:] = system.weights * rhs
        solver.solve(weighted, solution)
        return solution.array.copy() if solver.getConvergedReason() > 0 else None, solver.getIterationNumber()
    finally:
        for part in (solver, operator, solution, weighted):
            part.destroy()


def solve_directly(system: SaddlePoint, rhs: Floats) -> Floats:
    """A surface that responds is not in the factors, and is iterated on."""
    with closing(DirectSolver(system)) as factors:
        if system.surface is None:
            return factors.solve(rhs)
        solution, _ = fgmres(system, factors.solve, rhs, _DIRECT_TOLERANCE)
    if solution is None:
        raise SolveError("The flow and the free surface did not come to agree.")
    return solution


class KrylovSolver:
    def __init__(self, system: SaddlePoint) -> None:
        self._system, self._factored_weights = system, system.weights
        partition = system.partition
        self._interpolation = corner_interpolation(partition)
        self._restriction = self._interpolation[: partition.quadratic.owned].T.tocsr()
        self._coarse = ColumnMatrix(partition.linear, system.layers, 1, system.axes, ghost_rows=True)
        self._vertical = linear_interpolator(np.arange(system.layers + 1.0), np.arange(2 * system.layers + 1) / 2).T
        self._by_component = np.kron(self._vertical, np.eye(system.axes))
        most = PETSc.Options().getInt("coarse_direct_limit", _MOST_FACTORED)
        self._factors = self._coarse_solver(direct=partition.linear.total * self._coarse.shape[1] <= most)

    def _coarse_solver(self, *, direct: bool) -> Factorisation | Multigrid:
        comm, corners, column_size = self._system.comm, self._system.partition.linear, self._coarse.shape[1]
        pattern = (corners.owned * column_size, *self._coarse.indices(corners.global_index))
        return Factorisation(comm, *pattern, definite=True) if direct else Multigrid(comm, *pattern, column_size)

    def solve(self, rhs: Floats, tolerance: float, *, is_first: bool) -> tuple[Floats | None, int]:
        """Return the solution, or None if it was not reached, and the number of iterations.

        The first solve of a Newton iteration takes nothing from earlier ones, so that a restart is exact.
        """
        system = self._system
        system.stiffness.factor_columns()
        system.pressure_mass.factor_columns()
        if is_first or self._coarse_level_is_stale():
            self._coarse.restrict_from(system.stiffness, self._interpolation, self._vertical)
            self._factors.factor(self._coarse.values)
            self._factored_weights = system.weights
        solution, iterations = fgmres(system, self.precondition, rhs, tolerance)
        if solution is None and isinstance(self._factors, Multigrid):
            # Multigrid knows nothing of the bending of ice that slides freely.
            self._factors.close()
            self._factors = self._coarse_solver(direct=True)
            return self.solve(rhs, tolerance, is_first=True)
        return solution, iterations

    def _coarse_level_is_stale(self) -> bool:
        system = self._system
        change = 2 * np.log(system.weights / self._factored_weights)
        squares, count = system.comm.allreduce(np.array([change @ change, len(change)]))
        return bool(squares > count * _STALE_CHANGE**2)

    def precondition(self, residual: Floats) -> Floats:
        system, partition = self._system, self._system.partition
        force, expansion = system.split(residual)
        pressure = np.zeros((len(partition.linear.nodes), expansion.shape[1]))
        for backward in (False, True):
            system.pressure_mass.relax(-expansion, pressure, backward=backward)
        force = force - system.project(system.pressure_force(pressure))
        coarse = self._factors.solve(partition.linear.summed(self._restriction @ force @ self._by_component))
        velocity = self._interpolation @ (partition.linear.with_ghosts(coarse) @ self._by_component.T)
        for backward in (False, True):
            system.stiffness.relax(force, velocity, backward=backward)
        return system.join(system.project(velocity[: len(force)]), pressure[: len(expansion)])

    def close(self) -> None:
        self._factors.close()


def corner_interpolation(partition: Partition) -> sparse.csr_array:
    """From the local columns at the corners of the cells to all local columns."""
    fine, coarse = partition.quadratic, partition.linear
    return shapes.corner_interpolation(partition.footprint.dimension, fine.of_cells, coarse.of_cells, len(coarse.nodes))
