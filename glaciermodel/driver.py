"""The time loop, which couples flow, heat and the free surface."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from glaciermodel.assimilated import read_adjustments, read_start
from glaciermodel.config.scenario import Scenario
from glaciermodel.coupling import Coupling
from glaciermodel.glacier import Glacier
from glaciermodel.history import MassBudget, State
from glaciermodel.inputs.site import Site
from glaciermodel.materials import Materials, RateFactorLaw
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.physics.sliding import SlidingLaw
from glaciermodel.runtime import MPI
from glaciermodel.state import Flow
from glaciermodel.surface import stepping
from glaciermodel.surface.advection import FreeSurface, SemiLagrangianStep, SurfaceMotion
from glaciermodel.surface.avalanches import Avalanches, after_drift, beyond_ridges, near_land_margin
from glaciermodel.surface.conservation import after_calving
from glaciermodel.surface.implicit import ImplicitStep, LastStep, extrapolated
from glaciermodel.thermal import Climate
from gpr.arrays import Flags, Floats
from gpr.errors import SolveError
from gpr.geodata.fronts import HIGHEST_CLIFF_M

_MAX_TRIES = 8
_MAX_COUPLING_ROUNDS = 5
# Within a step, whose own error is larger, flow and heat may differ by this many times the coupling tolerance.
_STEP_COUPLING_FACTOR = 5


class SurfaceBalance(Protocol):
    """What the time loop asks of a mass balance. See `surface.balance.Balance`."""

    @property
    def start_year(self) -> float: ...

    def ice_m_per_a(self, surface_m: Floats, from_year: float, to_year: float) -> Floats: ...

    def remembered_m_per_a(self, surface_m: Floats, year: float) -> Floats: ...

    def describe(self) -> str: ...


class Model:
    """A glacier that can be stepped through time in Python. To write results and a report, use `run` instead.

    The ice obeys the full Stokes equations, ∇ · σ + ρ g = 0 and ∇ · u = 0, with Glen's law, ε = A τⁿ. Its heat and
    water follow the enthalpy method of Aschwanden et al. (2012), and its thickness ∂H/∂t = -∇ · (H ū) + a.

    Args:
        scenario: The settings, from `load_scenario`.
        sliding_law: Your own: drag in Pa from arrays of speed in m/a and effective pressure in Pa.
        rate_factor_law: Your own: Pa⁻ⁿ a⁻¹ from arrays of temperature above melting in °C and water as a mass fraction.
        comm: The MPI ranks that share the work; by default all.
        site: That of another model of the same geometry and mesh, which saves reading it again.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> model = glaciermodel.Model(glaciermodel.load_scenario(example_scenario()))
        >>> years = [state.year for state in model.advance(2)]
        >>> years[-1], model.state.geometry.volume_m3 < model.site.geometry.volume_m3
        (2002.0, True)
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        sliding_law: SlidingLaw | None = None,
        rate_factor_law: RateFactorLaw | None = None,
        comm: Communicator = None,
        site: Site | None = None,
    ) -> None:
        self.scenario, self.comm = scenario, MPI.COMM_WORLD if comm is None else comm
        self.site = site or on_root(self.comm, lambda: read_start(scenario))
        self.materials = Materials(scenario, self.site, sliding_law, rate_factor_law)
        self.coupling = Coupling(scenario, self.site, self.materials, self.comm)
        self.balance: SurfaceBalance | None = self.site.mass_balance(scenario)
        self.start_year = self.balance.start_year if self.balance else scenario.time.start_year or 0.0
        self.materials.adjustments = read_adjustments(scenario, self.site.geometry.footprint, self.start_year)

    def __repr__(self) -> str:
        where = self.state if "state" in vars(self) else f"{self.site.geometry.size_in_words}, not solved yet"
        return f"<Model of {self.scenario.title or 'a glacier'}: {str(where).strip('<>')}>"

    @cached_property
    def state(self) -> State:
        """Where the model stands. The first state is solved when it is first asked for."""
        return self.start()

    @property
    def is_steady(self) -> bool:
        """Whether the last step changed the thickness more slowly than `time.until_steady`."""
        rate = self.state.thickening_m_per_a
        return rate is not None and rate < (self.scenario.time.until_steady or 0)

    def close(self) -> None:
        """Free the solvers' memory now. The model can still be used."""
        self.coupling.close()

    def start(self, guess: Glacier | None = None) -> State:
        """Solve for the first state, and go back to it.

        Args:
            guess: The state of a like model on the same mesh, which makes the solve quicker.

        Returns:
            The first state.
        """
        return self.start_from(self.coupling.first_state(self.climate(self.site.geometry, 0.0, 0.0), guess))

    def start_from(self, first: Glacier, elapsed_years: float = 0.0) -> State:
        """Take a glacier as the state, with a fresh mass budget.

        Args:
            first: Its geometry, flow and heat, on this model's mesh.
            elapsed_years: How long after the scenario's start that is.

        Returns:
            The new state.
        """
        geometry = first.geometry
        self.state = State(
            geometry,
            first.flow,
            first.heat,
            year=self.start_year + elapsed_years,
            elapsed_years=elapsed_years,
            budget=MassBudget(geometry.volume_m3),
            next_step_years=stepping.first_step(self.scenario.time, geometry, first.flow),
            acceleration_m_per_a2=np.zeros_like(first.flow.velocity_m_per_a),
            softening_per_a=np.zeros_like(first.heat.temperature_c),
            site=self.site,
        )
        return self.state

    def advance(self, years: float) -> Iterator[State]:
        """Step on through time. Nothing happens until the result is iterated over.

        Args:
            years: How far to go.

        Yields:
            The state after each step.
        """
        end = self.state.elapsed_years + years
        while not stepping.reached(self.state.elapsed_years, end):
            yield self.step(end - self.state.elapsed_years)

    def step(self, at_most_years: float = np.inf, *, hold_heat: bool = False) -> State:
        """Take one step. One that fails or is too rough is tried again shorter.

        Args:
            at_most_years: The longest step to take.
            hold_heat: Leave the thermal state as it is, at each level of each column.

        Returns:
            The state after the step.
        """
        state, settings = self.state, self.scenario.time
        wanted = settings.step or state.next_step_years
        if settings.scheme == "semi-lagrangian" and not settings.step:
            wanted = min(wanted, self._semi_lagrangian.longest_step(state.flow.surface_velocity_m_per_a))
        for _ in range(_MAX_TRIES):
            years = stepping.fitted(wanted, at_most_years)
            try:
                new, error_m = self._try_step(state, years, hold_heat)
            except SolveError as error:
                cause, wanted = str(error), years / 3
                continue
            cause, wanted = (
                "The surface changes too fast to follow.",
                stepping.next_step(settings, years, wanted, error_m),
            )
            if stepping.acceptable(settings, error_m):
                self.state = replace(new, next_step_years=wanted)
                return self.state
        raise SolveError(f"The step from year {state.year:.6g} failed even at {years:.2g} years. {cause}")

    def _try_step(self, state: State, years: float, hold_heat: bool) -> tuple[State, float]:
        """Predict the surface, solve flow and heat there until they agree, and correct the surface."""
        before, coupling = state.geometry, self.coupling
        flow = state.extrapolated_flow(years)
        surface = self._surface_step(state, flow, years)
        predicted = surface.predicted
        earlier = self.materials.softness(predicted, state.heat)
        softness = earlier.softened(years * state.softening_per_a)
        climate = self.climate(before, state.elapsed_years, years) if not hold_heat else Climate()
        tolerance = _STEP_COUPLING_FACTOR * self.scenario.solver.coupling_tolerance
        solved = state.flow
        for _ in range(_MAX_COUPLING_ROUNDS):
            solved = flow = coupling.flow(predicted, softness, flow, surface.response, earlier=solved, inexact=True)
            moved = after_calving(before.footprint, surface.finish(flow), self._highest_cliff_m)
            after = replace(before, thickness_m=moved.thickness_m)
            if hold_heat or not coupling.heat.responds_to_flow:
                heat = state.heat if hold_heat else coupling.heat.first_guess(after, climate)
                break
            heat = coupling.heat.step(
                state.heat, before, after, coupling.motion(predicted, flow, softness), climate, years
            )
            used, softness = softness, self.materials.softness(predicted, heat)
            if np.linalg.norm(used.change_to(softness, after, flow)) < tolerance:
                break
        else:
            raise SolveError("Flow and heat did not come to agree. Raise solver.coupling_tolerance.")
        softening = np.log(softness.rate_factor.values / earlier.rate_factor.values)
        new = state.followed_by(Glacier(after, flow, heat), moved, softening, years)
        return new, stepping.rms_difference_m(after, predicted)

    def _surface_step(self, state: State, expected: Flow, years: float) -> ImplicitStep | SemiLagrangianStep:
        before, settings, held = state.geometry, self.scenario.time, self.site.nodes_on("cut")
        last = state.last_step or LastStep(0.0, state.flow.emergence_m_per_a)
        halfway = extrapolated(before, last, self.balance_m_per_a(before, state.elapsed_years, years), years / 2, held)
        balance = self.balance_m_per_a(halfway, state.elapsed_years, years)
        if settings.scheme == "implicit":
            return ImplicitStep(before, expected.mean_velocity_m_per_a, state.last_step, balance, years, held)
        start = SurfaceMotion.of(before, state.flow)
        return SemiLagrangianStep(self._semi_lagrangian, start, balance, years, stabilised=settings.stabilisation)

    def balance_m_per_a(self, geometry: Geometry, elapsed_years: float, years: float) -> Floats:
        """Find the surface mass balance, once avalanches and drift have moved the snow.

        Args:
            geometry: The surface that it is for.
            elapsed_years: From the start of the run to that of the span.
            years: The length of the span.

        Returns:
            The mean gain at each node, in metres of ice a year.
        """
        rate = self.fallen_m_per_a(geometry, elapsed_years, years)
        if rate.max() <= 0:
            return rate
        settled = self.avalanches(geometry).settled_m_per_a(rate)
        return after_drift(geometry, self.site.geometry, settled, self._land_margin)

    def avalanches(self, geometry: Geometry) -> Avalanches:
        """Work out where snow slides.

        Args:
            geometry: The surface that it slides on.

        Returns:
            The paths of the snow.
        """
        return Avalanches(geometry, self._land_margin)

    def fallen_m_per_a(self, geometry: Geometry, elapsed_years: float, years: float) -> Floats:
        """Find the surface mass balance before any snow has moved.

        Args:
            geometry: The surface that it is for.
            elapsed_years: From the start of the run to that of the span.
            years: The length of the span.

        Returns:
            The mean gain at each node, in metres of ice a year.
        """
        adjustments, first = self.materials.adjustments, self.site.geometry
        rate = np.zeros(geometry.footprint.size) + adjustments.balance_m_per_a
        if self.balance is not None:
            year = self.start_year + elapsed_years
            rate += self.balance.ice_m_per_a(geometry.surface_m, year, year + years)
            rate += adjustments.balance_share * np.average(rate, weights=first.footprint.node_areas * first.has_ice)
        if not self.scenario.mass_balance.accumulation_outside:
            bare = (geometry.thickness_m < geometry.min_thickness_m) | self._beyond_ridges
            rate = np.where(bare & (rate > 0), rate * self.site.accumulation_share, rate)
        return rate

    def climate(self, geometry: Geometry, elapsed_years: float, years: float) -> Climate:
        """Gather what the heat needs to know of the climate.

        Args:
            geometry: The surface that it is for.
            elapsed_years: From the start of the run to that of the span.
            years: The length of the span.

        Returns:
            The date, and the mass balance in m/a that the firn remembers.
        """
        middle = self.start_year + elapsed_years + years / 2
        balance = self.balance.remembered_m_per_a(geometry.surface_m, middle) if self.balance else None
        return Climate(
            year=self.start_year + elapsed_years,
            years_since_start=elapsed_years,
            mass_balance_m_per_a=balance,
        )

    @cached_property
    def _beyond_ridges(self) -> Flags:
        return beyond_ridges(self.site.geometry, self.site.outside)

    @cached_property
    def _land_margin(self) -> Floats:
        return near_land_margin(self.site.geometry.footprint, self.site.nodes_on("margin"))

    @cached_property
    def _highest_cliff_m(self) -> Floats:
        """The thickness that a front can stand. A tower there would spread backwards, and draw ice in from the sea."""
        return np.where(self.site.nodes_on("calving-front"), self.site.geometry.thickness_m + HIGHEST_CLIFF_M, np.inf)

    @cached_property
    def _semi_lagrangian(self) -> FreeSurface:
        return FreeSurface(self.site.geometry, self.site.nodes_on("cut"))
