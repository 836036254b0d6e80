"""One scenario from its file to its results, with a checkpoint after every step."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.assimilated import read_start
from glaciermodel.checking import check_outputs
from glaciermodel.config.loading import input_files, load_scenario
from glaciermodel.config.scenario import Scenario
from glaciermodel.config.unusual import warnings_about
from glaciermodel.driver import Model
from glaciermodel.materials import RateFactorLaw
from glaciermodel.mesh_error import estimate_mesh_error
from glaciermodel.output import quantities, results
from glaciermodel.output.checkpoint import Checkpoint, Record, Saved, with_first_climate
from glaciermodel.output.folder import RUN, held_on_root
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.physics.sliding import SlidingLaw
from glaciermodel.plausibility import warn_of_balance, warn_of_shape, warn_of_speed
from glaciermodel.runtime import MPI
from glaciermodel.studies.assimilation.scoring import Scorer
from glaciermodel.surface.stepping import reached
from gpr.console import progress
from gpr.errors import InputError, SolveError, collected_warnings, warn
from gpr.files import PathLike, remove_outputs
from gpr.ownership import move_own

_MAPS_IN_A_RUN = 20
_PILED_UP_M = 15.0
_RISEN_HEADWALL_M = 50.0


def run(
    scenario: Scenario | PathLike,
    folder: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    resume: bool = False,
    sliding_law: SlidingLaw | None = None,
    rate_factor_law: RateFactorLaw | None = None,
    comm: Communicator = None,
) -> dict[str, Any]:
    """Run a scenario and write its results and its report, as the command `glaciermodel run` does.

    Args:
        scenario: A scenario, or its TOML file.
        folder: Where the results go. `open_run` reads them again.
        overrides: Changes to the settings of a file, as in `load_scenario`.
        resume: Go on from the checkpoint in the folder.
        sliding_law: Your own: drag in Pa from arrays of speed in m/a and effective pressure in Pa.
        rate_factor_law: Your own: Pa⁻ⁿ a⁻¹ from arrays of temperature above melting in °C and water as a mass fraction.
        comm: The MPI ranks that share the work; by default all.

    Returns:
        What summary.json holds: the last year's totals, each with its unit in its name, and the warnings.

    Raises:
        InputError: If a setting or a file cannot be used.
        SolveError: If a step fails. The checkpoint then holds the last good state.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> summary = glaciermodel.run(example_scenario(), "forecast", {"output.report": False})
        >>> round(summary["volume_km3"], 1)
        0.5
    """
    folder, comm = Path(folder), MPI.COMM_WORLD if comm is None else comm
    settings, inputs = load_with_inputs(scenario, overrides)
    if resume:
        settings = on_root(comm, partial(with_first_climate, settings, folder / "checkpoint"))
    checkpoint = Checkpoint(folder / "checkpoint", settings)
    outputs = [*results.result_paths(settings, folder), checkpoint.path]
    with ExitStack() as stack:
        stack.enter_context(held_on_root(comm, folder, RUN, outputs, inputs))
        saved = on_root(comm, lambda: _saved(checkpoint, settings)) if resume else None
        record = saved.record if saved else Record()
        # Loading the scenario has shown these already.
        record.warnings += [message for message in warnings_about(settings) if message not in record.warnings]
        stack.enter_context(collected_warnings(record.warnings, show=True))
        site = on_root(comm, lambda: read_start(settings, folder, saved.first if saved else None))
        model = Model(settings, sliding_law=sliding_law, rate_factor_law=rate_factor_law, comm=comm, site=site)
        on_root(comm, lambda: check_outputs(settings, site))
        warn_of_shape(settings, site)
        warn_of_balance(settings, site)
        scorer = Scorer(model)
        on_root(comm, lambda: _clear(folder, inputs, None if saved else checkpoint))
        try:
            model.state = replace(saved.state, site=site) if saved else model.start()
            _advance(model, folder, checkpoint, record, scorer)
        finally:
            model.close()
        laws = {"sliding_law": sliding_law, "rate_factor_law": rate_factor_law}
        record.mesh_error = estimate_mesh_error(model, **laws) if settings.output.mesh_error else None
        return on_root(comm, lambda: results.write_results(model, folder, checkpoint, record))


def load_with_inputs(scenario: Scenario | PathLike, overrides: Mapping[str, Any] | None) -> tuple[Scenario, list[Path]]:
    """A scenario, read if it is a file, and all the files that no output may replace."""
    if isinstance(scenario, Scenario):
        if overrides:
            raise InputError("Overrides apply to a scenario's file. Pass them to load_scenario.")
        return scenario, input_files(scenario)
    settings = load_scenario(scenario, overrides)
    return settings, [Path(scenario), *input_files(settings)]


def _saved(checkpoint: Checkpoint, scenario: Scenario) -> Saved | None:
    if not checkpoint.path.exists():
        warn(f"{checkpoint.path}: there is no checkpoint, so the run starts from the beginning.")
        return None
    saved = checkpoint.load()
    if not reached(scenario.time.years, saved.state.elapsed_years):
        raise InputError(
            f"{checkpoint.path}: the run is {saved.state.elapsed_years:g} years on, which is past time.years. "
            "Raise that, or start anew without --resume."
        )
    return saved


def _clear(folder: Path, inputs: list[Path], checkpoint: Checkpoint | None) -> None:
    """Remove an earlier run's results, which would pass for this one's if it failed."""
    finished, needed = (folder / "summary.json").exists(), {path.resolve() for path in inputs}
    remove_outputs(path for path in results.earlier_paths(folder) if path.resolve() not in needed)
    if checkpoint and checkpoint.path.exists():
        spare = checkpoint.folder.with_name("checkpoint-unfinished")
        if finished:
            remove_outputs(checkpoint.folder.glob("*.npz"))
        else:
            warn(
                f"{checkpoint.folder}: an unfinished run is moved to {spare.name}. --resume would have gone on with it."
            )
            remove_outputs(spare.glob("*.npz"))
            for file in sorted(checkpoint.folder.glob("*.npz")):
                move_own(file, spare / file.name)


def _advance(model: Model, folder: Path, checkpoint: Checkpoint, record: Record, scorer: Scorer) -> None:
    years = model.scenario.time.years
    interval = model.scenario.output.interval or _round_interval(years)

    def keep(*, with_maps: bool) -> None:
        state = model.state
        if state.steps == len(record.series):
            record.series.append(quantities.totals(model, state))
            record.scores += scorer.scores()
        record.unknowns = max(record.unknowns, state.flow.unknowns)
        if with_maps and state.year not in record.frame_years:
            checkpoint.save_frame(len(record.frame_years), quantities.plan_fields(model, state))
            record.frame_years.append(state.year)
        checkpoint.save(model.site.geometry, state, record)

    on_root(
        model.comm,
        lambda: keep(with_maps=model.state.steps == 0 or reached(model.state.elapsed_years, years)),
    )
    warned = warn_of_speed(model.scenario, model.state)
    with progress("Years", years, show=model.comm.rank == 0 and years > 0) as done:
        while not (reached(model.state.elapsed_years, years) or model.is_steady):
            date = min(years, interval * (math.floor(model.state.elapsed_years / interval + 1e-6) + 1))
            date = min([date, *(one for one in scorer.elapsed_years if not reached(model.state.elapsed_years, one))])
            try:
                model.step(date - model.state.elapsed_years)
            except SolveError as error:
                on_root(model.comm, lambda: results.write_series(folder, record))
                raise SolveError(f"{error} The last good state is in {checkpoint.folder}, for --resume.") from None
            is_date = reached(model.state.elapsed_years, date) or model.is_steady
            on_root(model.comm, partial(keep, with_maps=is_date))
            warned = warned or warn_of_speed(model.scenario, model.state)
            done(model.state.elapsed_years)
    _warn_at_the_end(model)


def _round_interval(years: float) -> float:
    """
    >>> _round_interval(50), _round_interval(31), _round_interval(200)
    (2.0, 2.0, 10.0)
    """
    if years == 0:
        return 1.0
    ideal = years / _MAPS_IN_A_RUN
    choices = 10.0 ** math.floor(math.log10(ideal)) * np.array([1, 2, 5, 10])
    return float(max(choices[np.abs(np.log(choices / ideal)).argmin()], min(1.0, years)))


def _warn_at_the_end(model: Model) -> None:
    state, site, time = model.state, model.site, model.scenario.time
    if time.years > 0 and model.balance is None:
        warn("The scenario has no [mass_balance], so the glacier neither gains nor loses ice at its surface.")
    observed = model.scenario.observations
    earlier = any(one.year <= model.start_year for one in observed.surface)
    if model.scenario.assimilated.state is None and (earlier or observed.model_fields_set - {"surface"}):
        warn("A run does not fit the glacier to its [observations]. To use them, run glaciermodel assimilate first.")
    if time.until_steady and not model.is_steady:
        warn(f"No steady state was reached in {time.years:g} years. Raise time.years.")
    if (error := state.budget.error(state.geometry.volume_m3)) > 1e-3:
        warn(
            f"The mass budget was out by {error:.2%} of the first volume before it was corrected. Lower time.tolerance."
        )
    margin, gain_m = site.nodes_on("margin"), state.geometry.thickness_m - site.geometry.thickness_m
    edge = margin if model.scenario.mass_balance.accumulation_outside else site.confining_margin
    if (most_m := gain_m[margin & ~edge].max(initial=0)) > _RISEN_HEADWALL_M:
        warn(
            f"Ice has risen by up to {most_m:.0f} m at the glacier's upper edge, where it cannot flow away. Check the "
            "thickness and the snowfall there, or fit them with glaciermodel assimilate."
        )
    gain_m = gain_m[edge & (state.flow.emergence_m_per_a > 0)]
    if gain_m.max(initial=0) > _PILED_UP_M:
        remedy = "Extend the flowline." if site.maps.outline is None else "Raise mesh.buffer to let it spread."
        warn(f"Ice has risen by up to {gain_m.max():.0f} m against the edge of the mesh, which holds it back. {remedy}")
