"""The thermal parameters, fitted to boreholes and to the radar's transition under the fitted flow."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from glaciermodel.climate import air_over
from glaciermodel.config.observations import BoreholeObservation, TransitionObservation
from glaciermodel.config.scenario import Scenario
from glaciermodel.coupling import Coupling
from glaciermodel.driver import Model
from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site
from glaciermodel.physics.heat import Ice
from glaciermodel.studies.assimilation.controls import Parameter
from glaciermodel.studies.calibrations.observations import (
    Observations,
    read_boreholes,
    read_transition,
    surveyed_transition,
)
from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import InputError, warn

_MOST_EVALUATIONS = 12
# In sigmas. The transition moves from level to level, so a finer difference would be noise.
_DIFFERENCE = 0.15
_AT_MELTING_K = 0.1
_FURTHEST_M = 10.0
_HOLE_TRANSITION_ERROR_M = 3.0
_FIRST_TRIES = (0.0, -1.5, 1.0, 2.0, 3.0, 4.0)
_NEAR_YEARS = 20.0
# Readings in one hole share most of their error: they count as this many.
_READINGS_IN_A_HOLE = 3


@dataclass(frozen=True, eq=False)
class HeatFit:
    """`settings` and `errors` are by the names of `[thermal]`."""

    heat: ThermalState
    settings: Mapping[str, float]
    errors: Mapping[str, float]
    converged: bool


def read_heat_observations(scenario: Scenario, site: Site, start_year: float) -> list[Observations]:
    given = scenario.observations
    tables: list[BoreholeObservation | TransitionObservation] = [*given.borehole, *given.transition]
    if scenario.thermal.model == "isothermal":
        if files := [one.file for one in tables]:
            raise InputError(f'{files[0]}: isothermal ice has no heat to fit. Set thermal.model = "enthalpy".')
        return []
    for one in tables:
        if one.year is not None and abs(one.year - start_year) > _NEAR_YEARS:
            warn(f"{one.file}: it is of {one.year:g}, but is compared with the heat of {start_year:g}.")
    found = [read_boreholes(one.file, site, one.error) for one in given.borehole]
    found += filter(None, list(map(transitions_in, found)))
    found += [read_transition(one.file, site, one.error) for one in given.transition]
    survey, points = scenario.geometry.survey, site.radar and site.radar.transition_points
    if survey and points and not given.transition and scenario.thermal.initial != "survey":
        found.append(surveyed_transition(survey, points, site))
    return found


def transitions_in(holes: Observations) -> Observations | None:
    """The transition in each hole whose temperature rises to melting, or so near to it that the rest is plain.

    Near melting a temperature says little, and yet such a hole tells the depth of the cold layer to a few metres.
    """
    below_k = Ice().melting_point_c(holes.depths_m) - holes.values
    numbers = np.unique(holes.points, axis=0, return_inverse=True)[1]
    kept, depths_m = np.zeros(len(holes), dtype=bool), np.zeros(len(holes))
    for number in np.unique(numbers):
        rows = np.flatnonzero(numbers == number)
        rows = rows[holes.depths_m[rows].argsort()]
        cold = rows[np.cumprod(below_k[rows] > _AT_MELTING_K, dtype=bool)]
        if len(cold) < 2 or (warming_k := below_k[cold[-2]] - below_k[cold[-1]]) <= 0:
            continue
        last, spacing_m = cold[-1], holes.depths_m[cold[-1]] - holes.depths_m[cold[-2]]
        further_m = spacing_m * below_k[last] / warming_k
        if len(cold) < len(rows):
            further_m = min(further_m, holes.depths_m[rows[len(cold)]] - holes.depths_m[last])
        kept[last], depths_m[last] = further_m <= _FURTHEST_M, holes.depths_m[last] + further_m
    if not kept.any():
        return None
    errors_m = np.full(len(holes), _HOLE_TRANSITION_ERROR_M)
    return replace(holes, kind="transition", values=depths_m, errors=errors_m, depths_m=0 * depths_m).only(kept)


def fit_heat(model: Model, start: Glacier, observations: list[Observations]) -> HeatFit:
    """The heat that agrees with this flow, and with the observations if there are any."""
    scenario, geometry = model.scenario, start.geometry
    if scenario.thermal.initial == "survey":
        return HeatFit(start.heat, {}, {}, converged=True)
    parameters = _parameters(model, observations) if observations else ()
    motion = model.coupling.motion(geometry, start.flow, model.materials.softness(geometry, start.heat))
    climate, site = model.climate(geometry, 0.0, 0.0), replace(model.site, geometry=geometry)

    def settings(factors: Floats) -> dict[str, float]:
        values = {one.name: one.value(factor) for one, factor in zip(parameters, factors, strict=True)}
        if "firn_water_content" in values:
            most = values.get("max_water_content", scenario.thermal.max_water_content)
            # It goes with the most that ice holds, or the search would stall where the two meet.
            values["firn_water_content"] = most * min(
                values["firn_water_content"] / scenario.thermal.max_water_content, 1
            )
        return values

    def heat(factors: Floats) -> ThermalState:
        trial = scenario.model_copy(update={"thermal": scenario.thermal.model_copy(update=settings(factors))})
        coupling = Coupling(trial, site, model.materials, model.comm)
        try:
            if scenario.thermal.spin_up.years > 0:
                return coupling.first_state(climate, start).heat
            return coupling.heat.steady(geometry, motion, climate, start.heat)
        finally:
            coupling.close()

    if not parameters:
        return HeatFit(heat(np.zeros(0)), {}, {}, converged=True)
    errors = [one.errors * np.sqrt(_crowding(one, start)) for one in observations]
    with progress(
        "Fitting the heat, solve", _MOST_EVALUATIONS * (len(parameters) + 1), show=model.comm.rank == 0
    ) as done:
        known: dict[bytes, Floats] = {}

        def residuals(factors: Floats) -> Floats:
            if (key := factors.tobytes()) not in known:
                glacier = replace(start, heat=heat(factors))
                misfits = [
                    (one.modelled(glacier) - one.values) / error
                    for one, error in zip(observations, errors, strict=True)
                ]
                known[key] = np.concatenate([*misfits, factors])
                done(len(known))
            return known[key]

        def jacobian(factors: Floats) -> Floats:
            nudged = factors + _DIFFERENCE * np.eye(len(factors))
            return np.column_stack([residuals(one) - residuals(factors) for one in nudged]) / _DIFFERENCE

        # Ice that is cold to the bed has no transition to move, so the search starts from the best of several climates.
        first = min(np.outer(_FIRST_TRIES, np.eye(len(parameters))[0]), key=lambda one: np.sum(residuals(one) ** 2))
        found = least_squares(residuals, first, jacobian, ftol=0.01, xtol=0.02, max_nfev=_MOST_EVALUATIONS)
    sigmas = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
    spreads = {
        one.name: one.error(factor, sigma) for one, factor, sigma in zip(parameters, found.x, sigmas, strict=True)
    }
    return HeatFit(heat(found.x), settings(found.x), spreads, converged=found.status > 0)


def _parameters(model: Model, observations: list[Observations]) -> tuple[Parameter, ...]:
    thermal, site = model.scenario.thermal, model.site
    found = []
    if thermal.surface_temperature is None and thermal.temperature_series is None:
        sea_level_c = thermal.sea_level_temperature
        if sea_level_c is None and (air := air_over(model.scenario, site.maps.outline, site.geometry)):
            sea_level_c = air.sea_level_c(model.start_year)
        found += [Parameter("sea_level_temperature", sea_level_c, 2.0)] if sea_level_c is not None else []
    elif isinstance(thermal.snow_insulation, float):
        found.append(Parameter("snow_insulation", thermal.snow_insulation, 1.5, lowest=0.0))
    if thermal.model == "enthalpy":
        # Temperatures alone trade the firn's water against the speed of the ice.
        sees_transition = any(one.kind == "transition" for one in observations)
        sigma = 0.003 if sees_transition else 0.001
        found.append(Parameter("firn_water_content", thermal.firn_water_content, sigma, lowest=0.0))
        if sees_transition and thermal.max_water_content > 0:
            # The water that must freeze holds the transition back, and how much ice can hold is poorly known.
            found.append(Parameter("max_water_content", thermal.max_water_content, 0.5, logarithmic=True))
    if isinstance(thermal.geothermal_flux, float) and thermal.geothermal_flux > 0:
        found.append(Parameter("geothermal_flux", thermal.geothermal_flux, 0.3, logarithmic=True))
    return tuple(found)


def _crowding(observations: Observations, start: Glacier) -> Floats:
    """How many of the values in each one's cell count as one."""
    cells = start.geometry.footprint.cells_at(observations.points)
    return np.maximum(np.bincount(cells)[cells] / (_READINGS_IN_A_HOLE if observations.kind == "temperature" else 1), 1)
