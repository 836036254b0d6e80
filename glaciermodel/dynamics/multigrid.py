"""PETSc's algebraic multigrid, for a coarse level that is too large to factor."""

from typing import Any

from glaciermodel.dynamics.linear import sparse_matrix
from glaciermodel.runtime import PETSc
from gpr.arrays import Floats, Integers

_PREFIX = "coarse_"
# A whole column is one block. Columns are merged in plan alone, so every vertical profile stays on every level.
# With Jacobi in place of Gauss-Seidel, the outer iterations grew twentyfold on two million unknowns.
# Smoothed aggregates would fill the blocks, and cost far more to set up than the W-cycle costs to apply.
_OPTIONS = {
    "pc_type": "gamg",
    "pc_gamg_reuse_interpolation": "true",
    "pc_gamg_aggressive_coarsening": "0",
    "pc_gamg_agg_nsmooths": "0",
    "pc_mg_cycle_type": "w",
    "pc_gamg_coarse_eq_limit": "1000",
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": "1",
    "mg_levels_pc_type": "sor",
    "mg_coarse_pc_type": "cholesky",
    "mg_coarse_pc_factor_mat_solver_type": "mumps",
}


class Multigrid:
    """One W-cycle, with the methods of `Factorisation`. Options that start with -coarse_ override its own."""

    def __init__(self, comm: Any, owned_rows: int, rows: Integers, columns: Integers, column_size: int) -> None:
        self._matrix = sparse_matrix(comm, owned_rows, rows, columns, column_size)
        self._solution, self._rhs = self._matrix.createVecs()
        self._cycle: Any = None

    def factor(self, values: Floats) -> None:
        self._matrix.setValuesCOO(values)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        if self._cycle is None:
            given = PETSc.Options(_PREFIX)
            for name, value in _OPTIONS.items():
                if name not in given:
                    given[name] = value
            self._cycle = PETSc.PC().create(self._matrix.comm)
            self._cycle.setOptionsPrefix(_PREFIX)
            self._cycle.setOperators(self._matrix)
            self._cycle.setFromOptions()
        self._cycle.setUp()

    def solve(self, rhs: Floats) -> Floats:
        self._rhs.array[:] = rhs.ravel()
        self._cycle.apply(self._rhs, self._solution)
        return self._solution.array.reshape(rhs.shape).copy()

    def close(self) -> None:
        for part in filter(None, (self._cycle, self._matrix, self._solution, self._rhs)):
            part.destroy()
