"""The glacier's run through the years of its observations, for one choice of the controls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glaciermodel.adjustments import Adjustments
from glaciermodel.assimilated import reshaped
from glaciermodel.driver import Model
from glaciermodel.glacier import Glacier
from glaciermodel.history import State
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import linear_interpolator
from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from glaciermodel.state import Flow
from glaciermodel.studies.assimilation.controls import Controls
from glaciermodel.studies.assimilation.data import Data
from glaciermodel.studies.assimilation.past_balance import PastBalance
from glaciermodel.studies.assimilation.start import FirstGuess
from glaciermodel.surface.stepping import reached
from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats
from gpr.errors import SolveError


@dataclass(frozen=True, eq=False)
class History:
    """The glacier after each step of one run.

    Attributes:
        start: Which of them is at the scenario's start.
        balances_m_per_a: That of each year with a stake, as water.
    """

    years: Floats
    glaciers: list[State]
    start: int
    balances_m_per_a: dict[float, Floats]

    def date_weights(self, data: Data) -> Floats:
        """(steps, rows): the share of each step's field in each value."""
        weights = linear_interpolator(self.years, data.years)
        return weights if data.since is None else weights - linear_interpolator(self.years, np.array([data.since]))

    def modelled(self, data: Data) -> Floats:
        if data.quantity == "balance":
            return np.array(
                [(data.sampling[[k]] @ self.balances_m_per_a[year])[0] for k, year in enumerate(data.years)]
            )
        return ((data.sampling @ self._fields[data.quantity]) * self.date_weights(data).T).sum(axis=1)

    @cached_property
    def _fields(self) -> dict[str, Floats]:
        return {
            "surface": np.column_stack([one.geometry.surface_m for one in self.glaciers]),
            "thickness": np.column_stack([one.geometry.thickness_m for one in self.glaciers]),
            "speed": np.column_stack([one.flow.surface_speed_m_per_a for one in self.glaciers]),
        }


class Window:
    """Runs a model from the first guess to the last observation, with its heat held.

    Args:
        model: One whose scenario has the steps to take. It is changed by each run.
        guess: Where the runs start.
        data: The observations, whose dates are to be reached.
        shape_m_per_a: The correction to the record's shape before the start.
    """

    def __init__(
        self,
        model: Model,
        controls: Controls,
        guess: FirstGuess,
        data: list[Data],
        heat: ThermalState,
        shape_m_per_a: Floats,
    ) -> None:
        self.model, self.controls, self.guess, self.data, self.heat = model, controls, guess, data, heat
        self.measured = model.site.geometry
        self.last_year = max(model.start_year, *(float(one.years.max()) for one in data))
        surfaces = [year for one in data if one.quantity == "surface" for year in (one.years[0], one.since)]
        self._dates = sorted(
            {model.start_year, self.last_year, *(year for year in surfaces if year is not None)} - {guess.year}
        )
        self.shape_m_per_a = shape_m_per_a
        self._first_flow: Flow | None = None
        self._balance_settings: dict[str, float] | None = None

    def run(self, factors: Floats, most_steps: float = np.inf) -> History:
        """Raise SolveError if the run fails, or is so rough that it needs more than `most_steps`."""
        model, fields = self.model, self.controls.fields(factors)
        self.adjust(factors)
        geometry = reshaped(self.measured, fields["log_thickness"], self.guess.rise_m + fields["first_surface_m"])
        softness = model.materials.softness(geometry, self.heat)
        self._first_flow = model.coupling.flow(geometry, softness, self._first_flow, inexact=True)
        first = Glacier(geometry, self._first_flow, self.heat)
        states = [model.start_from(first, self.guess.year - model.start_year)]
        for date in self._dates:
            while not reached(model.state.year, date):
                states.append(model.step(date - model.state.year, hold_heat=True))
                if len(states) > most_steps:
                    raise SolveError("The surface changes too fast to follow.")
        years = np.array([state.year for state in states])
        to_water = model.scenario.ice.density / WATER_DENSITY_KG_PER_M3
        balances = {
            year: to_water
            * self.balance_m_per_a(states[np.abs(years - year).argmin()].geometry, year - 0.5, year + 0.5)
            for one in self.data
            if one.quantity == "balance"
            for year in np.unique(one.years)
        }
        return History(years, list(states), int(np.abs(years - model.start_year).argmin()), balances)

    def adjust(self, factors: Floats) -> None:
        """Give the model the sliding, ice and balance of these factors."""
        model, fields = self.model, self.controls.fields(factors)
        model.materials.adjustments = Adjustments(
            log_sliding=fields["log_sliding"],
            log_rate_factor=fields["log_rate_factor"],
            balance_m_per_a=fields["balance_m_per_a"] + fields["passing_balance_m_per_a"],
        )
        settings = self.controls.settings(factors)
        if settings != self._balance_settings:
            given = model.scenario.mass_balance.model_copy(update=settings)
            balance = model.site.mass_balance(model.scenario.model_copy(update={"mass_balance": given}))
            years, self._balance_settings = (self.guess.year, self.last_year), settings
            model.balance = balance and PastBalance(balance, self.measured.surface_m, years, self.shape_m_per_a)

    def balance_m_per_a(self, geometry: Geometry, from_year: float, to_year: float) -> Floats:
        return self.model.balance_m_per_a(geometry, *self.span(from_year, to_year))

    def span(self, from_year: float, to_year: float) -> tuple[float, float]:
        """These calendar years as the model takes them: the time since its start, and a length."""
        return from_year - self.model.start_year, to_year - from_year

    def parameter_effects_m_per_a(self, factors: Floats, geometry: Geometry, years: tuple[float, float]) -> Floats:
        """(nodes, parameters): what one sigma of each adds to the mean balance of these years."""
        effects = np.zeros((geometry.footprint.size, len(self.controls.parameters)))
        for k, nudge in enumerate(0.1 * np.eye(len(factors))[self.controls.span("parameters")]):
            for sign, nudged in ((-1, factors), (1, factors + nudge)):
                self.adjust(nudged)
                effects[:, k] += sign * self.model.fallen_m_per_a(geometry, *self.span(*years)) / 0.1
        self.adjust(factors)
        return effects
