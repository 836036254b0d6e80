"""The flow submodel: from a geometry and a rate factor to velocities."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glaciermodel.config.flow import IceSettings, SolverSettings
from glaciermodel.dynamics import sides
from glaciermodel.dynamics.bed import BedFriction, Sliding, bed_areas, upward_normals
from glaciermodel.dynamics.emergence import Emergence, SurfaceLoad
from glaciermodel.dynamics.equations import Equations, Linearisation
from glaciermodel.dynamics.forms import StokesForms
from glaciermodel.dynamics.krylov import KrylovSolver
from glaciermodel.dynamics.linear import SaddlePoint
from glaciermodel.dynamics.newton import Newton
from glaciermodel.dynamics.shallow import driving_stress_pa, shallow_velocity
from glaciermodel.dynamics.tangent import Tangent, dot
from glaciermodel.dynamics.viscous import ViscousCells
from glaciermodel.mesh.extrusion import Extrusion
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.mesh.partition import Partition, enough_to_share
from glaciermodel.parallel import Communicator
from glaciermodel.runtime import MPI
from glaciermodel.state import Flow, Profiles, SurfaceResponse
from gpr.arrays import Flags, Floats

_LOWEST_TYPICAL_STRESS_PA = 5e3
# The discretisation is kept until fewer than this share of its cells are active.
_LEAST_ACTIVE_SHARE = 0.85
_FINEST_SINGLE_TOLERANCE = 1e-5


class Discretisation:
    """The partition, mesh, forms and matrices of one set of cells, which every solve on them shares."""

    def __init__(
        self,
        geometry: Geometry,
        active: Flags,
        layers: Layers,
        ice: IceSettings,
        solver: SolverSettings,
        comm: Communicator,
    ) -> None:
        self.partition = Partition(geometry.footprint, active, comm if enough_to_share(active, comm) else MPI.COMM_SELF)
        self.extrusion = Extrusion(self.partition, geometry, layers)
        self.forms = StokesForms(self.extrusion, ice)
        # The residual is always in double precision, so a rounded tangent costs no accuracy.
        single = solver.method == "iterative" and solver.tolerance >= _FINEST_SINGLE_TOLERANCE
        self.system = SaddlePoint(self.partition, layers.count, single=single)
        self.krylov = KrylovSolver(self.system) if solver.method == "iterative" else None

    def close(self) -> None:
        if self.krylov is not None:
            self.krylov.close()


@dataclass(eq=False)
class Stokes:
    """Full-Stokes flow of the ice on one footprint.

    Attributes:
        tilt: The downhill slope along x of the coordinate plane itself, as in ISMIP-HOM F.
    """

    layers: Layers
    ice: IceSettings
    solver: SolverSettings
    comm: Communicator
    open_sides: Sequence[sides.OpenSide] = ()
    tilt: float = 0.0
    _discretisation: Discretisation | None = None

    def solve(
        self,
        geometry: Geometry,
        rate_factor: Profiles,
        sliding: Sliding | None = None,
        *,
        guess: Flow | None = None,
        earlier: Flow | None = None,
        response: SurfaceResponse | None = None,
        inexact: bool = False,
    ) -> Flow:
        """See `FlowModel.solve`."""
        if not geometry.active_cells.any():
            return Flow.at_rest(geometry.footprint, self.layers)
        cells = _solved_cells(geometry, guess)
        equations = self.equations(geometry, rate_factor, sliding, response, cells)
        newton = Newton(equations, self.solver, self.discretisation(geometry, cells).krylov, inexact)
        if guess is None or not guess.velocity_m_per_a.any():
            solution = newton.solve_from_rest(self._linear_ice(geometry, equations))
        elif ice := self._tangent_at(earlier or guess, geometry, equations):
            solution = newton.solve_after(equations.solution_of(guess), ice)
        else:
            solution = newton.solve(equations.solution_of(guess))
        return self._flow(geometry, rate_factor, newton, solution)

    def equations(
        self,
        geometry: Geometry,
        rate_factor: Profiles,
        sliding: Sliding | None = None,
        response: SurfaceResponse | None = None,
        solved_cells: Flags | None = None,
    ) -> Equations:
        mesh, footprint = self.discretisation(geometry, solved_cells), geometry.footprint
        columns = mesh.partition.quadratic
        own = columns.nodes[: columns.owned]
        mesh.extrusion.move(geometry)
        cells = ViscousCells(mesh.extrusion, geometry, rate_factor.at_gauss_levels(self.layers), self.ice)
        mesh.forms.set_hardness(cells.hardness)

        shallow: Floats = np.zeros(0)
        if any(side.settings.kind == "cut" for side in self.open_sides):
            shallow = shallow_velocity(geometry, self.layers.levels(), rate_factor, sliding, self.ice)
        constraints = sides.constraints(geometry, self.layers, self.open_sides, sliding, shallow)
        mesh.system.set_divergence(cells.divergence(mesh.system.divergence_layout), constraints.at(columns.nodes))

        weight = self.ice.density * self.ice.gravity
        head_m = geometry.surface_m - self.tilt * footprint.points[:, 0]
        load = mesh.forms.load(weight * (head_m - head_m.mean()))
        for side in self.open_sides:
            if side.settings.kind == "calving-front":
                load += sides.front_load(geometry, self.layers, side, self.ice)[own]
        emergence = Emergence(geometry, self.layers)
        mesh.system.surface = SurfaceLoad(emergence, response, geometry, columns, weight, head_m) if response else None
        friction = None if sliding is None else BedFriction(sliding, geometry, columns)
        return Equations(
            forms=mesh.forms,
            cells=cells,
            system=mesh.system,
            load=load,
            friction=friction,
            emergence=emergence,
        )

    def close(self) -> None:
        """Free PETSc's memory. A later solve builds what it needs again."""
        if self._discretisation is not None:
            self._discretisation.close()
            self._discretisation = None

    def discretisation(self, geometry: Geometry, cells: Flags | None = None) -> Discretisation:
        """That of these cells, by default the active ones. Those that are not active are held still."""
        known, cells = self._discretisation, geometry.active_cells if cells is None else cells
        if known is None or not np.array_equal(known.partition.active, cells):
            self.close()
            known = self._discretisation = Discretisation(
                geometry, cells, self.layers, self.ice, self.solver, self.comm
            )
        return known

    def _linear_ice(self, geometry: Geometry, equations: Equations) -> Linearisation:
        """Ice and bed as they are under the glacier's mean driving stress, which fades towards the surface."""
        footprint, height = geometry.footprint, geometry.column_height_m
        driving = np.linalg.norm(driving_stress_pa(geometry, self.ice), axis=1)
        driving += self.ice.density * self.ice.gravity * height * abs(self.tilt)
        typical = max(footprint.integrate(driving * height) / footprint.integrate(height), _LOWEST_TYPICAL_STRESS_PA)
        profile = typical * (1 - 0.6 * self.layers.gauss_rule()[0])
        ice = equations.cells.linear_tangent(equations.cells.spread(np.tile(profile, (footprint.size, 1))))
        friction = equations.friction
        return Linearisation(ice, friction.linear_tangent(typical, footprint.dimension + 1) if friction else None)

    def _tangent_at(self, earlier: Flow, geometry: Geometry, equations: Equations) -> Tangent | None:
        """Glen's law linearised at the stress of an earlier flow, if that knows what it was solved on."""
        if earlier.solved_thickness_m is None or earlier.solved_rate_factor is None:
            return None
        assert self._discretisation is not None
        then = replace(geometry, thickness_m=earlier.solved_thickness_m)
        cells = ViscousCells(self._discretisation.extrusion, then, earlier.solved_rate_factor, self.ice)
        velocity = earlier.velocity_m_per_a[equations.system.partition.quadratic.nodes]
        return equations.cells.tangent_at_stress_of(cells, velocity)

    def _flow(self, geometry: Geometry, rate_factor: Profiles, newton: Newton, solution: Floats) -> Flow:
        equations, footprint = newton.equations, geometry.footprint
        partition = equations.system.partition
        velocity = partition.quadratic.gather(equations.velocity(solution))
        pressure = footprint.from_corners(partition.linear.gather(equations.system.split(solution)[1]))

        pull = -partition.quadratic.gather(equations.body_imbalance(solution)[:, 0]) / bed_areas(geometry)[:, None]
        normals = upward_normals(geometry, geometry.base_m)
        emergence, mean = equations.emergence, self.layers.mean_weights @ velocity
        return Flow(
            layers=self.layers,
            velocity_m_per_a=velocity,
            excess_pressure_pa=pressure,
            basal_drag_pa=pull - normals * dot(pull, normals) / dot(normals, normals),
            emergence_m_per_a=emergence.rate_m_per_a(mean),
            outflow_m3_per_a=emergence.outflow_m3_per_a(mean),
            solved_cells=partition.active,
            solved_thickness_m=geometry.thickness_m,
            solved_rate_factor=rate_factor.at_gauss_levels(self.layers),
            unknowns=partition.comm.allreduce(equations.system.size),
            newton_steps=newton.steps,
            krylov_steps=newton.krylov_steps,
        )


def _solved_cells(geometry: Geometry, guess: Flow | None) -> Flags:
    """Those of the last solve while they serve, so that a moving margin seldom costs a new discretisation."""
    footprint, active, last = geometry.footprint, geometry.active_cells, guess.solved_cells if guess else None
    if last is None or last.shape != active.shape:
        return active
    if (active & ~last).any():
        return footprint.cells_touching(footprint.nodes_of(active & ~last)) | active
    return last if active.sum() >= _LEAST_ACTIVE_SHARE * last.sum() else active
