"""The distributed linear solve of each Newton step."""

from typing import Any

import numpy as np

from glaciermodel.mesh.partition import Columns
from glaciermodel.runtime import PETSc
from glaciermodel.thermal.stencil import BESIDE, Stencil
from gpr.arrays import Floats
from gpr.errors import SolveError

_REDUCTION = 1e-4
_MAX_ITERATIONS = 300


class LinearSolver:
    """GMRES with an incomplete factorisation, which is exact along each column. MUMPS is the fallback.

    It is built when it is first needed.
    """

    def __init__(self, stencil: Stencil, columns: Columns, *, flowline: bool) -> None:
        self._stencil, self._columns, self._flowline = stencil, columns, flowline
        self._objects: tuple[Any, ...] = ()

    def solve(self, entries: Floats, load: Floats, small_enough: float) -> Floats:
        if not self._objects:
            self._build(entries.shape[2])
        iterative, direct, solution, right_side, matrix = self._objects
        matrix.setValuesCOO(entries[self._used])
        right_side.array[:] = load
        iterative.setTolerances(rtol=_REDUCTION, atol=small_enough, max_it=_MAX_ITERATIONS)
        for method in (iterative, direct):
            method.solve(right_side, solution)
            if method.getConvergedReason() > 0:
                return solution.array.copy()
        raise SolveError("The heat equation is singular. Check the mesh for folded cells, and the flow's speed.")

    def close(self) -> None:
        """Free PETSc's memory. All ranks must call it together."""
        for item in self._objects:
            item.destroy()
        self._objects = ()

    def _build(self, levels: int) -> None:
        stencil, columns = self._stencil, self._columns
        sides = np.arange(3)[:, None]
        reached = np.arange(levels) + sides - BESIDE
        self._used = (reached >= 0) & (reached < levels) & (stencil.adjacent[:, None, None] | (sides == BESIDE))
        near, far = (columns.global_index[of][:, None, None] * levels for of in (stencil.owners, stencil.neighbours))
        indices = np.broadcast_arrays(near + np.arange(levels), far + reached)
        sizes = (columns.owned * levels, columns.total * levels)
        matrix = PETSc.Mat().createAIJ((sizes, sizes), comm=columns.comm)
        matrix.setPreallocationCOO(*(index[self._used].astype(PETSc.IntType) for index in indices))
        direct = PETSc.KSP().create(columns.comm)
        direct.setOperators(matrix)
        direct.setType("preonly")
        direct.getPC().setType("lu")
        direct.getPC().setFactorSolverType("mumps")
        self._objects = (_krylov(matrix, "lu" if self._flowline else "ilu"), direct, *matrix.createVecs(), matrix)


def _krylov(matrix: Any, factorisation: str) -> Any:
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(matrix)
    solver.setType("gmres")
    solver.setGMRESRestart(60)
    solver.setPCSide(PETSc.PC.Side.RIGHT)
    solver.getPC().setType(factorisation if matrix.comm.size == 1 else "asm")
    return solver
