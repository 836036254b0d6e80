"""One implicit heat balance with its changes of phase, solved by sweeps and a semi-smooth Newton method.

Each node has one unknown, its *warmth* in J/kg, which leads it through four phases:

    cold      the ice warms up to its melting point;
    melting   at the bed only: the node stays at the melting point, and the bed turns from freezing
              all of its stored water to melting ice with all of its heat;
    wet       the ice gathers water;
    draining  the water content stays at its limit, and the rest drains.

The transition and the state of the bed are thereby free boundaries, and need no rules of their own.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glaciermodel.mesh.partition import Columns
from glaciermodel.parallel import Communicator
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.physics.heat import Ice
from glaciermodel.runtime import MPI
from glaciermodel.thermal import sweeps
from glaciermodel.thermal.linear import LinearSolver
from glaciermodel.thermal.stencil import BESIDE, Stencil, product
from glaciermodel.thermal.sweeps import COLDEST_J_PER_KG, NUDGE_J_PER_KG
from glaciermodel.thermal.transport import Transport
from gpr.arrays import Flags, Floats, Integers
from gpr.errors import SolveError

COLD, MELTING, WET, DRAINING = range(4)

_TOLERANCE_J_PER_KG = 0.2
# Sweeps leave every column near their tolerance, where Newton's last step leaves most far below.
_SWEEP_TOLERANCE_J_PER_KG = 0.002
_MAX_SWEEPS = 150
# Solves for each column, after which steps of the whole glacier at once are the cheaper way.
_SWEEP_BUDGET = 30
_CAREFUL_STEPS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Balance:
    """storage × enthalpy + transport + melt + drainage = supply, at each (owned column, level).

    Heat flows are divided by the density, and so are in J/kg × m³/a.

    Attributes:
        order: The owned columns, from the head of the glacier down.
        melting_enthalpy: J/kg.
        surface_enthalpy: J/kg, held at the top of each column.
        storage: m³/a: the control volume over the time step, or 0 in a steady state.
        supply: Includes all the heat of the bed, the latent heat of its water, and the last step's enthalpy.
        melt_capacity: The part of the supply that the bed takes back before its ice gets wet.
        max_latent: J/kg of water that ice can hold.
        stiffness: m³/a. A typical heat flow for each J/kg, by which the equations are scaled.
    """

    ice: Ice
    stencil: Stencil
    order: Integers
    columns: Columns
    transport: Transport
    melting_enthalpy: Floats
    surface_enthalpy: Floats
    storage: Floats
    supply: Floats
    melt_capacity: Floats
    max_latent: float
    stiffness: Floats

    @cached_property
    def thresholds(self) -> Floats:
        """(5, columns, levels) the warmth at which each phase begins, and at which the last ends."""
        wet = self.melt_capacity / self.stiffness
        far = np.full_like(wet, np.inf)
        return np.stack([np.full_like(wet, COLDEST_J_PER_KG), np.zeros_like(wet), wet, wet + self.max_latent, far])

    def phase(self, warmth: Floats) -> Integers:
        return (warmth >= self.thresholds[1:-1]).sum(axis=0)

    def warmth(self, excess_enthalpy: Floats) -> Floats:
        """A start for the solver."""
        wet = self.thresholds[WET]
        warmth = np.where(excess_enthalpy > 0, wet + excess_enthalpy, excess_enthalpy)
        warmth = np.where(excess_enthalpy == 0, wet / 2, warmth)
        warmth[:, -1] = self.surface_enthalpy
        return warmth

    def excess_enthalpy(self, warmth: Floats) -> Floats:
        return np.minimum(warmth, 0) + self._latent(warmth)

    def melt(self, warmth: Floats) -> Floats:
        return self.stiffness * np.clip(warmth, 0, self.thresholds[WET])

    def drainage(self, warmth: Floats) -> Floats:
        return self.stiffness * np.maximum(warmth - self.thresholds[DRAINING], 0)

    def shortfall(self, warmth: Floats) -> Floats:
        """The heat that each node lacks. At the surface it is what the air and the snow bring."""
        fields, owned = self.fields(warmth), len(warmth)
        lost = sum(product(self.stencil, *both) for both in zip(self.transport[:3], fields[:3], strict=True))
        stored = self.storage * (fields.sensible[:owned] + fields.latent[:owned])
        return stored + lost + self.melt(warmth) + self.drainage(warmth) - self.supply

    def fields(self, warmth: Floats) -> sweeps.Fields:
        ice, sensible = self.ice, self.melting_enthalpy + np.minimum(warmth, 0)
        temperature_c = ice.temperature_c(sensible)
        potential = ice.conduction_potential(temperature_c) * (SECONDS_PER_YEAR / ice.density_kg_per_m3)
        values = sensible, self._latent(warmth), potential, ice.diffusivity_m2_per_a(temperature_c)
        return sweeps.Fields(*map(self.columns.with_ghosts, values))

    def jacobian(self, warmth: Floats) -> Floats:
        """The matrix of the derivative of shortfall / stiffness, with the surface held."""
        stencil, phase = self.stencil, self.phase(warmth)

        def by_entry(values: Floats) -> Floats:
            values[:, -1] = 0
            padded = np.pad(self.columns.with_ghosts(values), ((0, 0), (1, 1)))
            return np.lib.stride_tricks.sliding_window_view(padded[stencil.neighbours], values.shape[1], axis=1)

        entries = self.transport.sensible * by_entry(1.0 * (phase == COLD))
        entries += self.transport.conduction * by_entry(self.fields(warmth).diffusivity[: len(phase)] * (phase == COLD))
        entries += self.transport.latent * by_entry(1.0 * (phase == WET))
        entries[stencil.own, BESIDE] += np.where((phase == COLD) | (phase == WET), self.storage, self.stiffness)
        entries /= self.stiffness[stencil.owners, None]
        entries[:, :, -1] = 0
        entries[stencil.own, BESIDE, -1] = 1
        return entries

    def swept(self, warmth: Floats) -> Floats:
        """A warmth that is nearer to the balance. Unless the cells are narrower than the ice is thick, it meets it."""
        capacity, slope, conductivity, decay = self.ice.coefficients
        ice = capacity, slope, conductivity * SECONDS_PER_YEAR / self.ice.density_kg_per_m3, decay
        arrays = self.melting_enthalpy, self.storage, self.supply, self.stiffness, self.thresholds[WET]
        terms = sweeps.Columns(*arrays, float(self.max_latent), ice)
        warmth, fields, columns = warmth.copy(), self.fields(warmth), self.columns
        stale, work = np.ones(len(columns.nodes), bool), 0
        # The first sweep leaves out no column, or a slow change would never be made.
        for tolerance in [1e-3 * _SWEEP_TOLERANCE_J_PER_KG] + [_SWEEP_TOLERANCE_J_PER_KG] * _MAX_SWEEPS:
            solved = sweeps.sweep(self.stencil, self.transport, terms, self.order, warmth, fields, stale, tolerance)
            solved = columns.comm.allreduce(solved)
            work += solved
            if not solved or work > _SWEEP_BUDGET * columns.total:
                break
            if columns.comm.size > 1:
                stale[self.stencil.owners[self.stencil.neighbours >= columns.owned]] = True
                for values in fields[:3]:
                    columns.update_ghosts(values)
        return warmth

    def _latent(self, warmth: Floats) -> Floats:
        return np.clip(warmth - self.thresholds[WET], 0, self.max_latent)


def solve(balance: Balance, excess_enthalpy: Floats, linear: LinearSolver) -> tuple[Floats, Floats]:
    """Return the warmth that meets the balance, and its shortfall, starting from this enthalpy above melting."""
    warmth, comm = balance.swept(balance.warmth(excess_enthalpy)), balance.columns.comm
    # A freezing front may gain only one layer at each step.
    steps, breaker = 200 + 3 * warmth.shape[1], _CycleBreaker(comm)
    for _ in range(steps):
        shortfall = balance.shortfall(warmth)
        error = shortfall / balance.stiffness
        error[:, -1] = 0
        worst = comm.allreduce(np.nan_to_num(np.abs(error), nan=np.inf, posinf=np.inf).max(), op=MPI.MAX)
        if worst < _TOLERANCE_J_PER_KG:
            return warmth, shortfall
        if not np.isfinite(worst):
            raise SolveError("The heat equation was given a flow or a geometry that is not finite.")
        change = linear.solve(balance.jacobian(warmth), -error.ravel(), min(worst, _TOLERANCE_J_PER_KG) / 10)
        # The Jacobian knew only each node's old phase, so a node stops just inside the first new one.
        phase = balance.phase(warmth)
        lowest, highest = np.take_along_axis(balance.thresholds, np.stack([phase, phase + 1]), axis=0)
        past = np.where(breaker.may_change(phase), NUDGE_J_PER_KG, -NUDGE_J_PER_KG)
        warmth = np.clip(warmth + change.reshape(warmth.shape), lowest - past, highest + past)
    raise SolveError(
        f"The heat equation did not converge in {steps} steps. Check that the flow's speed is plausible, "
        "or try a shorter thermal.max_step or a greater thermal.water_diffusivity_ratio."
    )


class _CycleBreaker:
    """Neighbours that change phase together can go round in circles. Then only half may, for a while."""

    def __init__(self, comm: Communicator) -> None:
        self._comm, self._random = comm, np.random.default_rng(0)
        self._seen: list[list[int]] = []
        self._careful_steps = 0

    def may_change(self, phase: Integers) -> Flags:
        mark = self._comm.allgather(zlib.crc32(phase.astype(np.int8).tobytes()))
        if mark in self._seen and mark != self._seen[-1]:
            self._careful_steps = _CAREFUL_STEPS
        self._seen.append(mark)
        self._careful_steps -= 1
        return self._random.random(phase.shape) < 0.5 if self._careful_steps >= 0 else np.array(True)
