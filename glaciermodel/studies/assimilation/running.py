"""One assimilation, from a scenario to its files, with a checkpoint after every round."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.archive import Format, fingerprints, numbers_of, under
from glaciermodel.assimilated import AssimilatedState, plan_settings
from glaciermodel.config.scenario import Scenario
from glaciermodel.config.unusual import warnings_about
from glaciermodel.inputs.site import read_site
from glaciermodel.output.folder import held_on_root
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.plausibility import warn_of_speed
from glaciermodel.runtime import MPI
from glaciermodel.simulation import load_with_inputs
from glaciermodel.studies.assimilation import draws
from glaciermodel.studies.assimilation.assessment import assess
from glaciermodel.studies.assimilation.fitting import MOST_ROUNDS, Fit, Progress, fit, rms
from glaciermodel.studies.assimilation.heat import HeatFit, fit_heat, read_heat_observations
from glaciermodel.studies.assimilation.problem import Problem, set_up, with_sliding
from glaciermodel.studies.calibrations.observations import Observations
from glaciermodel.studies.scenarios import changed, scenario_text
from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats
from gpr.console import say
from gpr.errors import InputError, collected_warnings, warn
from gpr.files import PathLike, remove_outputs, write_json, write_text

SCENARIO, STATE = "assimilated.toml", "assimilated.npz"

_PROGRESS = "progress.npz"
_RESULTS = ("summary.json", SCENARIO, STATE, "report.html")
_FORMAT = Format("checkpoint", 1, "Start anew without --resume.")
# The flow is fitted for this many rounds before the heat follows it.
_ROUNDS_BEFORE_HEAT = 4


def assimilate(
    scenario: Scenario | PathLike,
    folder: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    resume: bool = False,
    comm: Communicator = None,
) -> dict[str, Any]:
    """Fit a glacier to its `[observations]`, write `assimilated.toml` and a report, and return the summary.

    It minimises Σ ((modelled - observed) / error)² + |factors|² by Gauss-Newton steps with an adjoint. The factors
    are those of smooth fields of thickness, sliding and softness, and of the mass balance, each with a Matérn prior.

    Args:
        scenario: A scenario, or its file.
        folder: Where the results go.
        overrides: Changes to the settings of a file, as in `load_scenario`.
        resume: Go on from the last finished round in this folder.
        comm: The MPI ranks that share the work; by default all.

    Returns:
        What summary.json holds: the misfit to each kind of observation, and the warnings.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> from glaciermodel.studies import assimilate
        >>> earlier = [{"file": "surface.tif", "year": 1990}]  # The glacier has not changed in ten years.
        >>> summary = assimilate(example_scenario(), "fit", {"observations.surface": earlier})
        >>> forecast = glaciermodel.run("fit/assimilated.toml", "forecast")
    """
    folder, comm = Path(folder), MPI.COMM_WORLD if comm is None else comm
    given, inputs = load_with_inputs(scenario, overrides)
    settings = with_sliding(changed(given, {"assimilated": None}) if given.assimilated.state else given)
    outputs, warnings = [folder / name for name in (*_RESULTS, _PROGRESS)], warnings_about(settings)
    with (
        held_on_root(comm, folder, "glaciermodel assimilate", outputs, inputs),
        collected_warnings(warnings, show=True),
    ):
        if settings.mass_balance.model is None:
            warn(
                "The scenario has no [mass_balance], so the fit invents one from the flow. Give one, even a rough one."
            )
            settings = changed(settings, {"mass_balance.uniform": 0.0})
        saved = on_root(comm, lambda: _load(folder / _PROGRESS, settings)) if resume else None
        site = on_root(comm, lambda: read_site(settings, folder))
        problem = set_up(settings, site, comm)
        window = problem.window
        try:
            heat_data = on_root(comm, lambda: read_heat_observations(settings, site, window.model.start_year))
            on_root(comm, lambda: remove_outputs(folder / name for name in _RESULTS))
            result, heat_fit = _search(problem, heat_data, saved, folder / _PROGRESS, settings)
        finally:
            window.model.close()
        return on_root(comm, lambda: _write(folder, settings, problem, result, heat_fit, heat_data, warnings))


def _search(
    problem: Problem,
    heat_data: list[Observations],
    saved: tuple[Progress, HeatFit | None] | None,
    path: Path,
    settings: Scenario,
) -> tuple[Fit, HeatFit | None]:
    window, comm = problem.window, problem.window.model.comm
    progress, heat_fit = saved or (Progress(np.zeros(window.controls.size), (1.0,) * len(window.data)), None)

    def after_round(progress: Progress, misfits: list[Floats]) -> None:
        on_root(comm, lambda: _save(path, settings, progress, heat_fit))
        if comm.rank == 0:
            say(f"Round {len(progress.costs)} of at most {MOST_ROUNDS}: the surface is out by {rms(misfits[0]):.1f} m.")

    if window.model.coupling.heat.responds_to_flow and heat_fit is None:
        first = fit(window, problem.modes, progress, after_round, _ROUNDS_BEFORE_HEAT)
        window.adjust(first.progress.factors)
        heat_fit = fit_heat(window.model, first.history.glaciers[first.history.start], heat_data)
        progress = replace(first.progress, settled=False)
    if heat_fit is not None:
        window.heat = heat_fit.heat
    result = fit(window, problem.modes, progress, after_round)
    window.adjust(result.progress.factors)
    return result, heat_fit


def _write(
    folder: Path,
    settings: Scenario,
    problem: Problem,
    result: Fit,
    heat_fit: HeatFit | None,
    heat_data: list[Observations],
    warnings: list[str],
) -> dict[str, Any]:
    """summary.json comes last, so a folder that has one is complete."""
    window = problem.window
    found = assess(window, result, problem.unfitted, heat_fit, heat_data)
    for finding in found.findings:
        warn(finding)
    warn_of_speed(settings, result.history.glaciers[result.history.start])
    fitted: dict[str, Any] = {name: one["value"] for name, one in found.summary["settings"].items()}
    if (survey := settings.geometry.survey) and not survey.is_dir():
        fitted["geometry.survey"] = (folder / "survey").absolute()
    state = AssimilatedState(
        measured=window.measured,
        year=window.model.start_year,
        best=draws.best_fields(window, result),
        deviations=draws.deviations(window, result),
        unresolved_error_m=draws.unresolved_error_m(window, result),
        heat=heat_fit.heat if heat_fit else None,
        settings=plan_settings(changed(settings, fitted)),
    )
    state.write(folder / STATE)
    final = changed(settings, fitted | {"assimilated.state": (folder / STATE).absolute()})
    write_text(folder / SCENARIO, scenario_text(final, folder, "Fitted by glaciermodel assimilate. See report.html."))
    if settings.output.report:
        from glaciermodel.studies.assimilation.report import write_report

        write_report(folder / "report.html", window, result, found, heat_data, warnings)
    summary = found.summary | {"warnings": warnings}
    write_json(folder / "summary.json", summary)
    return summary


def _fitted_settings(settings: Scenario) -> dict[str, Any]:
    return {name: value for name, value in fingerprints(settings).items() if not name.startswith(("title", "output."))}


def _save(path: Path, settings: Scenario, progress: Progress, heat_fit: HeatFit | None) -> None:
    notes: dict[str, Any] = {"settings": _fitted_settings(settings), "progress": asdict(progress) | {"factors": None}}
    values = {"factors": progress.factors}
    if heat_fit:
        notes["heat"] = {
            "settings": heat_fit.settings,
            "errors": heat_fit.errors,
            "converged": bool(heat_fit.converged),
        }
        values |= numbers_of("heat", heat_fit.heat)
    _FORMAT.write(path, values, notes)


def _load(path: Path, settings: Scenario) -> tuple[Progress, HeatFit | None] | None:
    if not path.exists():
        warn(f"{path}: there is no checkpoint, so the fit starts from the beginning.")
        return None
    values, now = _FORMAT.read(path), _fitted_settings(settings)
    try:
        notes = values["notes"]
        if differing := [name for name in {**now, **notes["settings"]} if now.get(name) != notes["settings"].get(name)]:
            raise InputError(
                f"{path}: the fit cannot be resumed, because settings or files changed: {', '.join(differing)}. "
                "Restore them, or start anew without --resume."
            )
        heat_fit = HeatFit(ThermalState(**under("heat", values)), **notes["heat"]) if "heat" in notes else None
        return Progress(**notes["progress"] | {"factors": values["factors"]}), heat_fit
    except (KeyError, TypeError):
        raise _FORMAT.damaged(path) from None
