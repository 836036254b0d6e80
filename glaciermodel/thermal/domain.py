"""The heat balance of the cells that hold ice, through one step or in a steady state."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.partition import Partition, enough_to_share
from glaciermodel.parallel import Communicator
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.runtime import MPI
from glaciermodel.state import Motion
from glaciermodel.thermal import phases
from glaciermodel.thermal.elements import Elements
from glaciermodel.thermal.grid import Plan, slice_edges
from glaciermodel.thermal.linear import LinearSolver
from glaciermodel.thermal.parameters import Parameters
from glaciermodel.thermal.state import ENERGY_TERMS
from glaciermodel.thermal.stencil import pairs_of, stencil_of
from glaciermodel.thermal.transport import Transport, transport
from glaciermodel.thermal.turnover import missing_flow_m3_per_a
from gpr.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class Drive:
    """What the flow and the ground do to the owned columns during a step. Heat is in W."""

    transport: Transport
    order: Integers
    cells_per_a: float
    bed_areas_m2: Floats
    geothermal_w: Floats
    friction_w: Floats
    strain_w: Floats
    crevasses_w: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """The owned columns after a solve, and all ranks' power: by `ENERGY_TERMS`, and passing through."""

    excess_enthalpy: Floats
    basal_melt_m_we_per_a: Floats
    drainage_m_we_per_a: Floats
    power_w: Floats
    passing_w: float


class Domain:
    """The grid and solver of one set of active cells. It keeps nothing that changes a result."""

    def __init__(self, parameters: Parameters, geometry: Geometry, active: Flags, comm: Communicator) -> None:
        self._parameters, self.active = parameters, active
        self._comm = comm if enough_to_share(active, comm) else MPI.COMM_SELF
        partition = Partition(geometry.footprint, active, self._comm)
        self._columns, self.plan = partition.linear, Plan(partition)
        self._levels = parameters.layers.interfaces
        self._shares = np.diff(slice_edges(self._levels))
        # The least that ice has, so that SUPG and upwinding suffice at every temperature.
        self._diffusivity = float(parameters.ice.diffusivity_m2_per_a(0.0))
        self._stencil = stencil_of(partition)
        self._elements = Elements(partition, self.plan, self._stencil, self._diffusivity)
        pairs = pairs_of(self._stencil, *self.plan.faces)
        shape = (len(self._stencil.owners), len(pairs))
        self._faces_to_pairs = sparse.csr_array((np.ones(len(pairs)), (pairs, np.arange(len(pairs)))), shape=shape)
        self._linear = LinearSolver(self._stencil, self._columns, flowline=geometry.footprint.dimension == 1)

    def close(self) -> None:
        self._linear.close()

    def drive(
        self, before: Geometry, after: Geometry, motion: Motion, years: float, balance_m_per_a: Floats | None = None
    ) -> Drive:
        """Assemble on the mesh as it is halfway from one shape to the other.

        With a balance, the ice is carried at least fast enough to replace what melts.
        """
        parameters, plan, local = self._parameters, self.plan, self._columns.nodes
        middle = between(before, after, 0.5)
        height_m = middle.column_height_m
        rise = np.outer((after.surface_m - before.surface_m)[local], self._levels)
        rise += np.outer((after.base_m - before.base_m)[local], 1 - self._levels)
        velocity = motion.velocity_m_per_a[local].astype(float)
        velocity[..., -1] -= rise / years
        heating = plan.mean_around_corners(motion.strain_heating_w_per_m3, height_m)
        elements = self._elements.assemble(middle.elevations_m(self._levels), velocity, heating)

        flux = motion.velocity_m_per_a[..., :-1] * np.outer(height_m, self._shares)[..., None]
        across, outflow = plan.flows(flux)
        outflow[:, 0] += parameters.basal_outflow_m_per_a * plan.areas_m2
        if balance_m_per_a is not None:
            lost = np.bincount(plan.faces[0], across.sum(axis=1), len(plan.nodes)) + outflow.sum(axis=1)
            missing = missing_flow_m3_per_a(plan, self._columns, height_m, balance_m_per_a, -lost)
            across += np.outer(missing, self._shares)
        growth = self._volumes_m3((after.column_height_m - before.column_height_m)[plan.nodes]) / years
        slopes = middle.footprint.gradient(middle.base_m)[plan.nodes]
        bed_areas = plan.areas_m2 * np.sqrt(1 + (slopes**2).sum(axis=1))
        friction = plan.mean_around_corners(motion.friction_heating_w_per_m2[:, None], np.ones_like(height_m))
        crevasses = parameters.forcing.crevasse_heat_w_per_m2(height_m, slice_edges(self._levels))
        return Drive(
            transport=transport(
                self._stencil,
                elements,
                across_m3_per_a=self._faces_to_pairs @ across,
                outflow_m3_per_a=outflow,
                growth_m3_per_a=growth,
                diffusivity=self._diffusivity,
                water_ratio=parameters.settings.water_diffusivity_ratio,
            ),
            order=np.argsort(-middle.surface_m[plan.nodes], kind="stable"),
            cells_per_a=self._cells_per_a(across, height_m),
            bed_areas_m2=bed_areas,
            geothermal_w=parameters.forcing.geothermal_w_per_m2[plan.nodes] * bed_areas,
            friction_w=np.maximum(friction[: len(plan.nodes), 0], 0) * bed_areas,
            strain_w=elements.heating_w,
            crevasses_w=crevasses[plan.nodes] * plan.areas_m2[:, None],
        )

    def solve(
        self,
        drive: Drive,
        start: Floats,
        *,
        heights_m: tuple[Floats, Floats],
        surface_enthalpy: Floats,
        basal_water_m_we: Floats,
        years: float,
    ) -> Outcome:
        """One backward Euler step from the excess enthalpy `start`. Infinite `years` make it steady."""
        ice, (old_height, height) = self._parameters.ice, heights_m
        per_watt = SECONDS_PER_YEAR / ice.density_kg_per_m3
        melt_w = ice.melt_heat_w_per_m2 * drive.bed_areas_m2
        frozen_w = melt_w * basal_water_m_we / years
        bed_w = drive.geothermal_w + drive.friction_w + frozen_w
        supply_w, capacity_w = drive.strain_w + drive.crevasses_w, np.zeros_like(start)
        supply_w[:, 0] += bed_w
        # Temperate ice is coldest at its base, so it conducts a little heat down to the bed.
        capacity_w[:, 0] = bed_w + self._melting_flux_w_per_m2(height) * drive.bed_areas_m2
        volumes = self._volumes_m3(height)
        balance = phases.Balance(
            ice=ice,
            stencil=self._stencil,
            order=drive.order,
            columns=self._columns,
            transport=drive.transport,
            melting_enthalpy=self._melting_enthalpy(height),
            surface_enthalpy=surface_enthalpy,
            storage=volumes / years,
            supply=supply_w * per_watt + self._contents(start, old_height) / years,
            melt_capacity=capacity_w * per_watt,
            max_latent=self._parameters.max_latent_j_per_kg,
            stiffness=volumes * (1 / years + self._diffusivity / height[:, None] ** 2),
        )
        warmth, shortfall = phases.solve(balance, start, self._linear)
        excess = balance.excess_enthalpy(warmth)
        melted_w = balance.melt(warmth)[:, 0] / per_watt - frozen_w
        drained_w = balance.drainage(warmth).sum(axis=1) / per_watt
        power_w = {
            "geothermal": drive.geothermal_w,
            "friction": drive.friction_w,
            "strain": drive.strain_w,
            "crevasses": drive.crevasses_w,
            "surface": shortfall[:, -1] / per_watt,
            "sides": -drive.transport.outflow_m3_per_a * (balance.melting_enthalpy + excess) / per_watt,
            "basal_melt": -melted_w,
            "drainage": -drained_w,
        }
        flows = [[np.maximum(sign * power_w[term], 0).sum() for term in ENERGY_TERMS] for sign in (1, -1)]
        gains_w, losses_w = self._comm.allreduce(np.array(flows))
        return Outcome(
            excess_enthalpy=excess,
            basal_melt_m_we_per_a=melted_w / melt_w,
            drainage_m_we_per_a=drained_w / melt_w,
            power_w=gains_w - losses_w,
            passing_w=float(max(gains_w.sum(), losses_w.sum())),
        )

    def energy_j(self, excess_enthalpy: Floats, height_m: Floats) -> float:
        """Of all ranks' columns, above that of dry ice at 0 °C."""
        own = self._contents(excess_enthalpy, height_m).sum() * self._parameters.ice.density_kg_per_m3
        return float(self._comm.allreduce(own))

    def _cells_per_a(self, across_m3_per_a: Floats, height_m: Floats) -> float:
        """How many columns the ice passes in a year, as a mean that is weighted by its flux."""
        plan = self.plan
        leaving = np.bincount(plan.faces[0], np.maximum(across_m3_per_a, 0).sum(axis=1), len(plan.nodes))
        rates = leaving / (plan.areas_m2 * height_m[plan.nodes])
        weighted, total = self._comm.allreduce(np.array([leaving @ rates, leaving.sum()]))
        return float(weighted / total) if total > 0 else 0.0

    def _volumes_m3(self, height_m: Floats) -> Floats:
        return (self.plan.areas_m2 * height_m)[:, None] * self._shares

    def _melting_enthalpy(self, height_m: Floats) -> Floats:
        return self._parameters.ice.melting_enthalpy(height_m[:, None] * (1 - self._levels))

    def _contents(self, excess_enthalpy: Floats, height_m: Floats) -> Floats:
        return self._volumes_m3(height_m) * (self._melting_enthalpy(height_m) + excess_enthalpy)

    def _melting_flux_w_per_m2(self, height_m: Floats) -> Floats:
        ice = self._parameters.ice
        return ice.conductivity(ice.melting_point_c(height_m)) * ice.melting_gradient_k_per_m


def between(before: Geometry, after: Geometry, share: float) -> Geometry:
    if before is after:
        return after
    bed_m = before.bed_m + share * (after.bed_m - before.bed_m)
    thickness_m = before.thickness_m + share * (after.thickness_m - before.thickness_m)
    return Geometry(after.footprint, bed_m, thickness_m, after.min_thickness_m)
