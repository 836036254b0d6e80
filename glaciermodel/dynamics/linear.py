"""The linear saddle-point system of one Newton step, and its direct solution."""

from typing import Any

import numpy as np
from scipy import sparse

from glaciermodel.dynamics.column_matrix import BlockLayout, ColumnMatrix
from glaciermodel.dynamics.emergence import SurfaceLoad
from glaciermodel.dynamics.sides import Constraints
from glaciermodel.mesh.extrusion import stack_cells
from glaciermodel.mesh.partition import Partition
from glaciermodel.runtime import PETSc
from gpr.arrays import Floats, Integers


class SaddlePoint:
    """[[stiffness, divergenceᵀ], [divergence, 0]]. A vector is a rank's own velocities, then its pressures.

    Attributes:
        weights: Factors that give all rows of a residual one unit, the square root of power.
        surface: Adds to the stiffness. It reaches too far for a sparse matrix, so no preconditioner sees it.
    """

    def __init__(self, partition: Partition, layers: int, *, single: bool = False) -> None:
        self.partition, self.layers, self.comm = partition, layers, partition.comm
        self.axes = partition.footprint.dimension + 1
        self.stiffness = ColumnMatrix(partition.quadratic, layers, 2, self.axes, single=single)
        self.pressure_mass = ColumnMatrix(partition.linear, layers, 1, 1)
        self.divergence_layout = BlockLayout(
            stack_cells(partition.linear.of_cells, layers, 1),
            stack_cells(partition.quadratic.of_cells, layers, 2),
            self.axes,
            len(partition.linear.nodes) * (layers + 1),
        )
        self.velocity_size = int(np.prod(self.stiffness.shape))
        self.size = self.velocity_size + int(np.prod(self.pressure_mass.shape))
        self.weights: Floats = np.ones(self.size)
        self.surface: SurfaceLoad | None = None

    def set_divergence(self, local: sparse.csr_array, constraints: Constraints) -> None:
        self.constraints = constraints
        if self.comm.size == 1:
            self.divergence, self.gradient = local, local.T
        else:
            self.divergence, self.gradient = local[: self.size - self.velocity_size], local[:, : self.velocity_size].T

    def update_weights(self) -> None:
        velocity = np.repeat(self.stiffness.node_stiffness(), self.axes, axis=1)
        # A node that is held still has no residual, whatever its weight.
        self.weights = self.join(velocity, self.pressure_mass.node_stiffness()) ** -0.5

    def join(self, velocity: Floats, pressure: Floats) -> Floats:
        return np.concatenate([velocity.ravel(), pressure.ravel()])

    def split(self, vector: Floats) -> tuple[Floats, Floats]:
        """Views of shape (owned columns, levels × components)."""
        velocity, pressure = vector[: self.velocity_size], vector[self.velocity_size :]
        return velocity.reshape(self.stiffness.shape), pressure.reshape(self.pressure_mass.shape)

    def local(self, vector: Floats) -> tuple[Floats, Floats]:
        velocity, pressure = self.split(vector)
        return self.partition.quadratic.with_ghosts(velocity), self.partition.linear.with_ghosts(pressure)

    def project(self, velocity: Floats) -> Floats:
        return self.constraints.project(velocity.reshape(len(velocity), -1, self.axes)).reshape(velocity.shape)

    def pressure_force(self, local_pressure: Floats) -> Floats:
        return (self.gradient @ local_pressure.ravel()).reshape(self.stiffness.shape)

    def multiply(self, vector: Floats) -> Floats:
        """For a vector whose velocities keep the constraints."""
        velocity, pressure = self.local(vector)
        force = self.pressure_force(pressure)
        if self.surface is not None:
            force += self.surface.added_by(velocity[: len(force)].reshape(len(force), -1, self.axes)).reshape(
                force.shape
            )
        return self.join(self.stiffness.multiply(velocity) + self.project(force), self.divergence @ velocity.ravel())

    def norm(self, residual: Floats) -> float:
        return float(np.sqrt(self.comm.allreduce(float(np.sum((self.weights * residual) ** 2)))))


def sparse_matrix(comm: Any, owned_rows: int, rows: Integers, columns: Integers, block: int = 1) -> Any:
    """A PETSc matrix with this pattern, whose entries all ranks add to."""
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes(((owned_rows, None), (owned_rows, None)), bsize=block)
    matrix.setType("aij")
    matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
    return matrix


class Factorisation:
    """MUMPS on a symmetric matrix whose entries all ranks add to, and whose pattern stays."""

    def __init__(self, comm: Any, owned_rows: int, rows: Integers, columns: Integers, *, definite: bool) -> None:
        self._matrix = sparse_matrix(comm, owned_rows, rows, columns)
        self._kind = PETSc.Mat.Option.SPD if definite else PETSc.Mat.Option.SYMMETRIC
        self._matrix.setOption(self._kind, True)
        self._solver = PETSc.PC().create(comm)
        self._solver.setOperators(self._matrix)
        self._solver.setType("cholesky")
        self._solver.setFactorSolverType("mumps")
        self._solver.setOptionsPrefix("coarse_" if definite else "direct_")
        self._matrix.setOptionsPrefix(self._solver.getOptionsPrefix())
        self._solver.setFactorSetUpSolverType()
        if not definite:
            # Room for the pivots that the zero block delays, in per cent.
            self._solver.getFactorMatrix().setMumpsIcntl(14, 200)
        self._solution, self._rhs = self._matrix.createVecs()

    def factor(self, values: Floats) -> None:
        self._matrix.setValuesCOO(values)
        self._matrix.setOption(self._kind, True)
        self._solver.setUp()

    def solve(self, rhs: Floats) -> Floats:
        self._rhs.array[:] = rhs.ravel()
        self._solver.apply(self._rhs, self._solution)
        return self._solution.array.reshape(rhs.shape).copy()

    def solve_many(self, rhs: Floats) -> Floats:
        """Solve for each row of (count, owned rows) values. That is several times quicker than one by one."""
        sizes = (self._rhs.getSizes(), (None, len(rhs)))
        given, found = (PETSc.Mat().createDense(sizes, comm=self._matrix.comm).setUp() for _ in range(2))
        given.getDenseArray()[:] = rhs.T
        given.assemble()
        found.assemble()
        self._solver.getFactorMatrix().matSolve(given, found)
        solutions = found.getDenseArray().T.copy()
        given.destroy()
        found.destroy()
        return solutions

    def close(self) -> None:
        """Free the factors now, on all ranks together, and not when each rank's garbage collector likes."""
        for part in (self._solver, self._matrix, self._solution, self._rhs):
            part.destroy()


class DirectSolver:
    """The factors of the whole system but for its surface, scaled by its weights."""

    def __init__(self, system: SaddlePoint) -> None:
        self._system, self._weights = system, system.weights
        border = (system.divergence @ system.constraints.matrix()).tocoo()
        own_rows = (system.comm.exscan(system.size) or 0) + np.arange(float(system.size))
        velocity_rows, velocity_weights = (system.local(part)[0].ravel() for part in (own_rows, system.weights))

        rows, columns = system.stiffness.indices(np.arange(len(system.partition.quadratic.nodes)))
        values = system.stiffness.values.astype(float) * velocity_weights[rows] * velocity_weights[columns]
        border_values = border.data * system.weights[system.velocity_size + border.row] * velocity_weights[border.col]
        below, beside = own_rows[system.velocity_size + border.row], velocity_rows[border.col]
        diagonal = own_rows[system.velocity_size :]
        self._factors = Factorisation(
            system.comm,
            system.size,
            np.concatenate([velocity_rows[rows], below, beside, diagonal]),
            np.concatenate([velocity_rows[columns], beside, below, diagonal]),
            definite=False,
        )
        # Where all ice is held still, nothing else determines the pressure.
        idle = np.bincount(border.row, np.abs(border_values), len(diagonal)) == 0
        self._factors.factor(np.concatenate([values, border_values, border_values, -1.0 * idle]))

    def solve(self, rhs: Floats) -> Floats:
        velocity, pressure = self._system.split(self._weights * self._factors.solve(self._weights * rhs))
        return self._system.join(self._system.project(velocity), pressure)

    def solve_many(self, rhs: Floats) -> Floats:
        """For (count, size) values. The velocities are not projected on the constraints."""
        return self._weights * self._factors.solve_many(self._weights * rhs)

    def close(self) -> None:
        self._factors.close()
