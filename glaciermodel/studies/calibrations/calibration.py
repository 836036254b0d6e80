"""Fit settings to observations of a glacier's present state."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from glaciermodel.config.loading import input_files
from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site, read_site
from glaciermodel.output.folder import held_on_root
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.runtime import MPI
from glaciermodel.studies.calibrations import observations, search, uncertainty
from glaciermodel.studies.calibrations.estimates import Calibration, Comparison, Estimate
from glaciermodel.studies.calibrations.observations import Observations
from glaciermodel.studies.calibrations.parameters import Parameter, parse_parameters
from glaciermodel.studies.calibrations.report import OUTPUTS, write_calibration
from glaciermodel.studies.scenarios import changed
from gpr.arrays import Floats
from gpr.console import say
from gpr.errors import InputError
from gpr.files import PathLike

_STOKES_TOLERANCE, _COUPLING_TOLERANCE = 1e-6, 1e-3


def calibrate(
    scenario: Scenario,
    fit: Iterable[str],
    folder: PathLike | None = None,
    *,
    speeds: Iterable[PathLike] = (),
    boreholes: PathLike | None = None,
    transition: PathLike | None = None,
    speed_error: float | None = None,
    temperature_error: float | None = None,
    transition_error: float | None = None,
    speed_unit: str | None = None,
    explore: int = 0,
    comm: Communicator = None,
) -> Calibration:
    """Minimise the sum of ((modelled - observed) / error)² over a scenario's first state.

    Use it for a few numbers, such as one sliding coefficient. For fields and for forecasts, use `assimilate`.

    Args:
        scenario: The settings to start from, from `load_scenario`.
        fit: Dotted names of settings, each perhaps with a range: "thermal.snow_insulation=0..8".
        folder: Where to write the calibrated scenario, the results and the report, if anywhere.
        speeds: Files of stakes, or maps of surface speed.
        boreholes: A table of temperatures in °C, with their places and depths in m.
        transition: A file with depths of the cold-temperate transition, in m.
        speed_error: One sigma in m/a, in place of the files' own.
        temperature_error: Likewise, in K.
        transition_error: Likewise, in m.
        speed_unit: Such as "m/d", for files that state none.
        explore: How many points within the ranges to try first. The search starts from the best.
        comm: The MPI ranks that share the work; by default all.

    Returns:
        The fitted `scenario`, the `estimates` with their errors, and the `findings` that speak against them.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> from glaciermodel.studies import calibrate
        >>> scenario = glaciermodel.load_scenario(example_scenario(), {"thermal.model": "isothermal"})
        >>> speed = glaciermodel.Model(scenario).state.to_xarray().surface_speed
        >>> stakes = (2 * speed[::6, ::6]).to_dataframe(name="speed").query("speed > 1")
        >>> stakes[["speed"]].to_csv("stakes.csv")
        >>> fit = calibrate(scenario, ["ice.enhancement"], speeds=["stakes.csv"], speed_error=0.1, speed_unit="m/a")
        >>> print(f"{fit.estimates['ice.enhancement'].value:.1f}")
        2.0
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    parameters = parse_parameters(scenario, [fit] if isinstance(fit, str) else fit)
    speeds = [speeds] if isinstance(speeds, str | Path) else list(speeds)
    files = [*speeds, *filter(None, (boreholes, transition))]
    _check_request(scenario, bool(files), bool(boreholes or transition), bool(transition))
    outputs = [] if folder is None else [Path(folder) / name for name in OUTPUTS]
    present = changed(scenario, {"time.years": 0.0})

    def read() -> tuple[Site, list[Observations]]:
        site = read_site(present)
        found = [observations.read_speeds(path, site, speed_error, speed_unit) for path in speeds]
        if boreholes:
            found.append(observations.read_boreholes(boreholes, site, temperature_error))
        if transition:
            found.append(observations.read_transition(transition, site, transition_error))
        return site, found

    with held_on_root(comm, folder, "glaciermodel calibrate", outputs, [*files, *input_files(scenario)]):
        misfit = _Misfit(present, *on_root(comm, read), comm)
        result = _fitted(scenario, misfit, parameters, explore)
        if folder is not None:
            on_root(comm, lambda: write_calibration(result, Path(folder)))
    return result


def _check_request(scenario: Scenario, any_data: bool, of_heat: bool, of_transition: bool) -> None:
    if not any_data:
        raise InputError("There is nothing to fit to. Give --speeds, --boreholes or --transition.")
    if of_transition and scenario.thermal.model == "isothermal":
        raise InputError('Isothermal ice has no transition to fit. Set thermal.model = "enthalpy".')
    if of_heat and scenario.thermal.initial == "survey":
        raise InputError('thermal.initial = "survey" is given its heat by the radar. To fit it, use "steady".')


class _Misfit:
    """Solves the first state for trial values, on one mesh, each time from the best state so far."""

    def __init__(self, scenario: Scenario, site: Site, observed: list[Observations], comm: Communicator) -> None:
        self.scenario, self.observed, self._site, self._comm = scenario, observed, site, comm
        self.solves = 0
        self.first: Glacier | None = None
        self.best: Glacier | None = None
        self._least = np.inf
        self._tolerances = {
            "solver.tolerance": min(scenario.solver.tolerance, _STOKES_TOLERANCE),
            "solver.coupling_tolerance": min(scenario.solver.coupling_tolerance, _COUPLING_TOLERANCE),
        }

    def solve(self, values: dict[str, float], guess: Glacier | None) -> Glacier:
        self.solves += 1
        trial = changed(self.scenario, {**values, **self._tolerances}, "The values to fit")
        with closing(Model(trial, site=self._site, comm=self._comm)) as model:
            return model.start(guess)

    def residuals(self, glacier: Glacier) -> Floats:
        return np.concatenate([(one.modelled(glacier) - one.values) / one.errors for one in self.observed])

    def __call__(self, values: dict[str, float]) -> Floats:
        glacier = self.solve(values, self.best)
        residuals = self.residuals(glacier)
        size = float(np.sqrt(np.mean(residuals**2)))
        self.first = self.first or glacier
        if self._comm.rank == 0:
            listed = ", ".join(f"{key} = {value:.4g}" for key, value in values.items())
            say(f"Solve {self.solves}: misfit {size:.4g} errors at {listed}")
        if size < self._least:
            self.best, self._least = glacier, size
        return residuals


def _fitted(scenario: Scenario, misfit: _Misfit, parameters: Sequence[Parameter], explore: int) -> Calibration:
    if explore:
        parameters = search.best_start(misfit, parameters, explore)
    optimum = search.minimise(misfit, parameters)
    values = search.values_at(parameters, optimum.scaled)
    # Heat and flow can agree in several ways, and a run of the calibrated scenario will start from rest.
    glacier = misfit.solve(values, misfit.best if scenario.thermal.model == "isothermal" else None)
    shift = np.linalg.norm(misfit.residuals(glacier) - optimum.residuals)

    ends = np.cumsum([len(one) for one in misfit.observed])[:-1]
    parts = zip(misfit.observed, np.split(optimum.residuals, ends), np.split(optimum.jacobian, ends), strict=True)
    covariance, scatters = uncertainty.covariance(
        [
            uncertainty.Group(residuals, jacobian, np.column_stack([one.points, one.depths_m]), one.errors_given)
            for one, residuals, jacobian in parts
        ]
    )
    assert misfit.first is not None
    return Calibration(
        scenario=changed(scenario, values),
        glacier=glacier,
        estimates={
            parameter.key: Estimate(parameter, float(optimum.scaled[i]), float(covariance[i, i] ** 0.5))
            for i, parameter in enumerate(parameters)
        },
        covariance=covariance,
        comparisons=[
            Comparison(one, one.modelled(misfit.first), one.modelled(glacier), scatter)
            for one, scatter in zip(misfit.observed, scatters, strict=True)
        ],
        converged=optimum.converged,
        solves=misfit.solves,
        other_state=bool(shift > max(1.0, 0.2 * float(np.linalg.norm(optimum.residuals)))),
    )
