"""The discrete Stokes equations on one geometry: their residual and its linearisation."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.dynamics.bed import BedFriction
from glaciermodel.dynamics.emergence import Emergence
from glaciermodel.dynamics.forms import StokesForms
from glaciermodel.dynamics.kernels import CONSTRAINED_STIFFNESS
from glaciermodel.dynamics.linear import SaddlePoint
from glaciermodel.dynamics.tangent import Tangent
from glaciermodel.dynamics.viscous import ViscousCells
from glaciermodel.state import Flow
from gpr.arrays import Floats


@dataclass(frozen=True, eq=False)
class Linearisation:
    ice: Tangent
    bed: Tangent | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Equations:
    """On a rank's own columns.

    Attributes:
        load: (columns, levels, axes) forces that do not depend on the velocity.
    """

    forms: StokesForms
    cells: ViscousCells
    system: SaddlePoint
    emergence: Emergence
    load: Floats
    friction: BedFriction | None = None

    def body_imbalance(self, solution: Floats, ice: Tangent | None = None) -> Floats:
        """The nodal forces that are left for the bed and the constraints to bear. `ice` stands in for Glen's law."""
        velocity, pressure = self.system.local(solution)
        if ice is None:
            force = self.forms.viscous_force(velocity) - self.load
        else:
            force = self.cells.force(ice.predicted_stress(self.cells.strain_rate(velocity))) - self.load
        if (surface := self.system.surface) is not None:
            force += surface.at_rest + surface.added_by(self.velocity(solution))
        return force + self.system.pressure_force(pressure).reshape(force.shape)

    def residual(self, solution: Floats, ice: Tangent | None = None) -> Floats:
        force = self.body_imbalance(solution, ice)
        if self.friction is not None:
            force[:, 0] += self.friction.force(self.velocity(solution)[:, 0])
        expansion = self.system.divergence @ self.system.local(solution)[0].ravel()
        return self.system.join(self.system.project(force), expansion)

    def velocity(self, solution: Floats) -> Floats:
        return self.system.split(solution)[0].reshape(self.load.shape)

    def solution_of(self, flow: Flow) -> Floats:
        """A flow as this system's unknowns, made to keep its constraints."""
        system = self.system
        quadratic, linear = system.partition.quadratic, system.partition.linear
        velocity = system.project(flow.velocity_m_per_a[quadratic.nodes[: quadratic.owned]])
        velocity += system.constraints.prescribed_m_per_a[: quadratic.owned]
        return system.join(velocity, flow.excess_pressure_pa[linear.nodes[: linear.owned]])

    def linearise(self, solution: Floats, previous: Linearisation | None) -> Linearisation:
        strain_rate = self.cells.strain_rate(self.system.local(solution)[0])
        ice = self.cells.tangent(strain_rate, previous.ice.predicted_stress(strain_rate) if previous else None)
        if self.friction is None:
            return Linearisation(ice, None)
        sliding = self.velocity(solution)[:, 0].copy()
        drag = previous.bed.predicted_stress(sliding) if previous and previous.bed else None
        return Linearisation(ice, self.friction.tangent(sliding, drag))

    def linearise_bed(self, solution: Floats) -> Tangent | None:
        return self.friction.tangent(self.velocity(solution)[:, 0].copy(), None) if self.friction else None

    def assemble(self, linearisation: Linearisation) -> None:
        system = self.system
        self.cells.assemble_stiffness(system.stiffness, linearisation.ice, system.constraints.projectors)
        self.cells.assemble_pressure_mass(system.pressure_mass, linearisation.ice)
        if self.friction is not None and linearisation.bed is not None:
            projectors = system.constraints.projectors[: len(self.load), 0]
            blocks = self.friction.areas_m2[..., None] * linearisation.bed.matrices()
            # A bed that hardly slides is so stiff that rounding would swamp the constrained direction.
            held = (
                CONSTRAINED_STIFFNESS
                * blocks.trace(axis1=1, axis2=2)[:, None, None]
                * (np.eye(system.axes) - projectors)
            )
            system.stiffness.add_node_blocks(0, projectors @ blocks @ projectors + held)
        system.update_weights()
