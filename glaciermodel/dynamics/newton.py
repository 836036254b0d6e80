"""Inexact Newton's method with a line search on the flow's energy."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.config.flow import SolverSettings
from glaciermodel.dynamics.equations import Equations, Linearisation
from glaciermodel.dynamics.krylov import KrylovSolver, solve_directly
from glaciermodel.dynamics.tangent import Tangent
from gpr.arrays import Floats
from gpr.errors import SolveError, warn

_LOOSEST_LINEAR_TOLERANCE = 0.1
_INEXACT_REDUCTION = 0.2
# This moves the surface by centimetres in decades, and halves the Newton steps.
_LOOSEST_INEXACT_FACTOR = 600
# A guess whose residual is a smaller share of the load is better than the stress of an earlier solve.
_ROUGH_GUESS = 0.03
_LINE_SEARCH_TRIALS = 8
# A step is taken once the energy's slope along it has shrunk to this share.
_FLAT_ENOUGH = 0.4
# Beyond this, an unasked factorisation of the whole system could exhaust a laptop's memory.
_MAX_FALLBACK_UNKNOWNS = 400_000


@dataclass
class Newton:
    """One solve. `krylov` is None for the direct method.

    An `inexact` solve follows a small change, within a step whose own error is larger. It needs to be
    accurate relative to that change: so it may stop early after a large one, and goes further after a small one.
    """

    equations: Equations
    settings: SolverSettings
    krylov: KrylovSolver | None
    inexact: bool = False
    steps: int = 0
    krylov_steps: int = 0

    def solve_from_rest(self, linear_ice: Linearisation) -> Floats:
        """Start from the flow of a linear fluid."""
        equations, system = self.equations, self.equations.system
        equations.assemble(linear_ice)
        prescribed = system.constraints.prescribed_m_per_a
        no_pressure = np.zeros(system.pressure_mass.shape)
        rhs = system.join(system.project(equations.load), -system.divergence @ prescribed.ravel())
        solution = self._linear_solve(rhs, _LOOSEST_LINEAR_TOLERANCE)
        return self.solve(solution + system.join(prescribed[: len(equations.load)], no_pressure), linear_ice)

    def solve_after(self, solution: Floats, earlier_ice: Tangent) -> Floats:
        """Start from Glen's law as linearised at the stress of an earlier solve.

        Stress changes slowly with the glacier's shape and heat. A guess of the velocity, though, has errors that
        are large strain rates for the stiff ice near the surface, and Newton's method needs several steps to shed them.
        """
        equations = self.equations
        linearisation = Linearisation(earlier_ice, equations.linearise_bed(solution))
        equations.assemble(linearisation)
        residual = equations.residual(solution, earlier_ice)
        if (error := self._relative_error(residual)) > _ROUGH_GUESS:
            target = self._target(error)
            wanted = min(_LOOSEST_LINEAR_TOLERANCE, 0.3 * _ROUGH_GUESS / error)
            solution = solution + self._linear_solve(-residual, wanted)
            residual = equations.residual(solution)
        else:
            residual = equations.residual(solution)
            if (error := self._relative_error(residual)) > (target := self._target(error)):
                solution, residual = self._step(solution, residual, error, target)
        if self._relative_error(residual) <= target:
            return solution
        return self._iterate(solution, residual, linearisation, target)

    def solve(self, solution: Floats, linearisation: Linearisation | None = None) -> Floats:
        return self._iterate(solution, self.equations.residual(solution), linearisation, None)

    def _target(self, first_error: float) -> float:
        tolerance = self.settings.tolerance
        if not self.inexact or self.steps:
            return tolerance
        return min(max(_INEXACT_REDUCTION * first_error, tolerance / 100), _LOOSEST_INEXACT_FACTOR * tolerance)

    def _iterate(
        self, solution: Floats, residual: Floats, linearisation: Linearisation | None, target: float | None
    ) -> Floats:
        equations = self.equations
        while True:
            linearisation = equations.linearise(solution, linearisation)
            equations.assemble(linearisation)
            error = self._relative_error(residual)
            target = target or self._target(error)
            if error <= target:
                return solution
            if self.steps >= self.settings.max_steps or not np.isfinite(error):
                raise SolveError(
                    f"The Stokes solve did not converge: after {self.steps} steps the residual is {error:.1e} of "
                    f"the load, and {target:.0e} is needed. Check that the bed can hold the ice "
                    "(sliding parameters, boundaries), or raise solver.max_steps."
                )
            solution, residual = self._step(solution, residual, error, target)
            if self._relative_error(residual) <= target:
                return solution

    def _step(self, solution: Floats, residual: Floats, error: float, target: float) -> tuple[Floats, Floats]:
        wanted = max(min(_LOOSEST_LINEAR_TOLERANCE, error**0.5), 0.3 * target / error)
        return self._search(solution, residual, self._linear_solve(-residual, wanted))

    def _relative_error(self, residual: Floats) -> float:
        system = self.equations.system
        inflow = system.divergence @ system.constraints.prescribed_m_per_a.ravel()
        load = system.norm(system.join(system.project(self.equations.load), inflow))
        error = system.norm(residual)
        return error / load if load > 0 else float(error > 0)

    def _linear_solve(self, rhs: Floats, tolerance: float) -> Floats:
        self.steps += 1
        system = self.equations.system
        if self.krylov is not None:
            step, iterations = self.krylov.solve(rhs, tolerance, is_first=self.steps == 1)
            self.krylov_steps += iterations
            if step is not None:
                return step
            if system.comm.allreduce(system.size) > _MAX_FALLBACK_UNKNOWNS:
                raise SolveError(
                    "The iterative Stokes solver did not converge, and the mesh is too large to fall back on "
                    'MUMPS unasked. Use larger cells, or set solver.method = "direct".'
                )
            warn("The iterative Stokes solver did not converge. MUMPS takes over, which is slower.")
            self.krylov = None
        return solve_directly(system, rhs)

    def _search(self, solution: Floats, residual: Floats, step: Floats) -> tuple[Floats, Floats]:
        """Take the whole pressure step, and as much of the velocity step as lowers the convex energy."""
        equations, system = self.equations, self.equations.system
        velocity_step, pressure_step = system.split(step)

        def slope(force: Floats) -> float:
            return system.comm.allreduce(float(velocity_step.ravel() @ force.ravel()[: system.velocity_size]))

        first_slope = slope(residual) + slope(system.pressure_force(system.local(step)[1]))
        fraction = 1.0
        for _ in range(_LINE_SEARCH_TRIALS):
            trial = solution + system.join(fraction * velocity_step, pressure_step)
            residual = equations.residual(trial)
            trial_slope = slope(residual)
            if not first_slope < 0 or trial_slope <= -_FLAT_ENOUGH * first_slope:
                break
            fraction *= max(0.2, first_slope / (first_slope - trial_slope))
        return trial, residual
