"""Gradients of the flow by its sliding, its rate factor and its shape, from the adjoint of the Stokes solve.

At a solution F(u, θ) = 0, a quantity J(u) has the gradient -λ · ∂F/∂θ, where K λ = ∂J/∂u. The tangent K is
symmetric, so each quantity costs one more linear solve with the matrix of Newton's method.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from glaciermodel.dynamics.bed import Sliding
from glaciermodel.dynamics.emergence import driving_force_per_m
from glaciermodel.dynamics.linear import DirectSolver
from glaciermodel.dynamics.stokes import Stokes
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.state import Flow, Profiles
from gpr.arrays import Floats

# For more quantities than this, factoring the matrix is quicker than iterating on each.
_MOST_ITERATED = 4
_TOLERANCE = 1e-9
_BATCH = 64


@dataclass(frozen=True, eq=False)
class Gradients:
    """(quantities, nodes) derivatives by each node's value. A periodic node stands for its images.

    Attributes:
        log_sliding: By the logarithm of the sliding speed at a given drag. It is exact, for any law.
        log_rate_factor: By the logarithm of the rate factor of a whole column. It is exact.
        surface: By the surface in m, at a given thickness. Only the change of gravity's load is counted.
        thickness: By the thickness in m, under a given surface. A thicker column counts as heavier and as softer,
            as in shallow ice, so this holds for changes that are wider than the ice is thick.
    """

    log_sliding: Floats
    log_rate_factor: Floats
    surface: Floats
    thickness: Floats


class Adjoint:
    """The Stokes equations, linearised about a converged flow. It holds until `stokes` solves again."""

    def __init__(
        self, stokes: Stokes, geometry: Geometry, rate_factor: Profiles, sliding: Sliding | None, flow: Flow
    ) -> None:
        equations = stokes.equations(geometry, rate_factor, sliding)
        system, footprint = equations.system, geometry.footprint
        solution = equations.solution_of(flow)
        tangents = equations.linearise(solution, None)
        equations.assemble(tangents)
        self._system, self._geometry, self._emergence = system, geometry, equations.emergence
        self._krylov = stokes.discretisation(geometry).krylov
        self._factors: DirectSolver | None = None
        self._mean_velocity = flow.mean_velocity_m_per_a
        columns = system.partition.quadratic
        own = columns.nodes[: columns.owned]
        self._to_own = sparse.csr_array(
            (np.ones(footprint.size), (np.arange(footprint.size), footprint.canonical)), shape=(footprint.size,) * 2
        )[:, own]
        self._projection = system.constraints.matrix(len(own))
        self._levels = equations.load.shape[1]

        select = sparse.eye_array(footprint.size, format="csr")[:, own]
        base, mean = np.eye(self._levels)[0], self._emergence.level_weights
        stress = tangents.ice.coefficient * tangents.ice.rate
        softer = equations.cells.force_by_node(stress)[:, : system.velocity_size] / stokes.ice.glen_exponent
        slipping = 0 * softer
        if equations.friction is not None and tangents.bed is not None:
            relief = equations.friction.areas_m2 * np.einsum("cij,cj->ci", tangents.bed.matrices(), tangents.bed.rate)
            slipping = sum(_along(select * part, base, axis, system.axes) for axis, part in enumerate(relief.T))
        weight = stokes.ice.density * stokes.ice.gravity
        steeper = sum(
            _along(-weight * part[:, own], mean, axis, system.axes) for axis, part in enumerate(self._emergence.inflow)
        )
        pull = -weight * driving_force_per_m(geometry, geometry.surface_m - stokes.tilt * footprint.points[:, 0])[own]
        stretch = sparse.diags_array((geometry.thickness_m > geometry.min_thickness_m) / geometry.column_height_m)
        thicker = (
            sum(_along(select * part, mean, axis, system.axes) for axis, part in enumerate(pull.T)) + stretch @ softer
        )
        # Each block is minus the derivative of the residual by one kind of field.
        self._forces = sparse.vstack([slipping, softer, steeper, thicker], "csr") @ self._projection

    def of_surface_velocity(self, weights: Floats) -> Gradients:
        """Of the sums of (quantities, nodes, horizontal axes) weights × the surface velocity in m/a."""
        return self._gradients(weights, np.eye(self._levels)[-1])

    def of_emergence(self, weights_m2: Floats) -> Gradients:
        """Of the sums of (quantities, nodes) weights × the emergence in m/a. Give weights on canonical nodes."""
        geometry = self._geometry
        shares = weights_m2 / geometry.footprint.joined_areas
        by_velocity = np.stack([shares @ matrix for matrix in self._emergence.inflow], axis=2)
        found = self._gradients(by_velocity, self._emergence.level_weights)
        carried = shares @ geometry.transport(self._mean_velocity)
        return Gradients(found.log_sliding, found.log_rate_factor, found.surface, found.thickness - carried)

    def close(self) -> None:
        if self._factors is not None:
            self._factors.close()
            self._factors = None

    def _gradients(self, weights: Floats, profile: Floats) -> Gradients:
        system, parts = self._system, []
        spread = [
            _along(self._to_own, profile, axis, system.axes) @ self._projection for axis in range(weights.shape[2])
        ]
        for start in range(0, len(weights), _BATCH):
            batch = weights[start : start + _BATCH]
            rhs = np.zeros((len(batch), system.size))
            rhs[:, : system.velocity_size] = sum(batch[..., axis] @ matrix for axis, matrix in enumerate(spread))
            adjoints = self._solve(rhs, iterate=len(weights) <= _MOST_ITERATED)
            parts.append(system.comm.allreduce(self._forces @ adjoints[:, : system.velocity_size].T))
        return Gradients(*np.split(np.hstack(parts).T, 4, axis=1))

    def _solve(self, rhs: Floats, *, iterate: bool) -> Floats:
        if iterate and self._krylov is not None and self._factors is None:
            found = [self._krylov.solve(row, _TOLERANCE, is_first=k == 0)[0] for k, row in enumerate(rhs)]
            if all(row is not None for row in found):
                return np.array(found)
        self._factors = self._factors or DirectSolver(self._system)
        return self._factors.solve_many(rhs)


def _along(rows: sparse.sparray, profile: Floats, axis: int, axes: int) -> sparse.csr_array:
    """Spread a matrix's columns, one for each column of ice, over the levels and onto one axis of the velocity."""
    return sparse.kron(rows, np.outer(profile, np.eye(axes)[axis]).reshape(1, -1), "csr")
