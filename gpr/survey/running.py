"""A survey from its TOML file to its report. Each step is skipped while its inputs are as they were."""

import multiprocessing
import os
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import nullcontext, suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from gpr.errors import InputError, collected_warnings, warn
from gpr.files import PathLike, protect_inputs, remove_outputs, write_json
from gpr.folders import holding
from gpr.lines import LineFiles, LineResult, pick_again, process_lines, write_picks
from gpr.mapping.thickness import RASTER_NAMES
from gpr.messages import message_of
from gpr.picking.store import write_line_names
from gpr.survey import report
from gpr.survey.checks import check_lines, unnoticed_flight
from gpr.survey.diffractions import search_lines
from gpr.survey.folder import Step, SurveyRecord, digest, figure_path, read_state, write_state
from gpr.survey.gathers import analyse_gathers, measured_velocities, velocity_model
from gpr.survey.handover import HANDOVER, SurveyMaps, load_maps
from gpr.survey.interior import UNITS
from gpr.survey.maps import make_maps
from gpr.survey.notes import in_survey_terms
from gpr.survey.plan import SurveyPlan, check_survey
from gpr.survey.settings import SurveySettings, read_settings
from gpr.survey.terrain import Terrain, read_terrain
from gpr.velocity import VelocityModel

_EDITS_SUFFIX = ".edits.json"
_FAILURES_SHOWN = 5


def run_survey(path: PathLike, folder: PathLike, *, workers: int | Executor = 1) -> SurveyMaps:
    """Process, pick and map a whole survey, as `gpr survey` does, and write its report.

    Work that is already in the folder and up to date is kept. If a line or gather fails, the rest are finished and
    mapped before InputError is raised.

    Args:
        path: The survey's TOML file.
        folder: Where to write the sections, picks.csv, the maps and report.html.
        workers: How many processes share the lines, or an executor. With more than one, a script must call this under
            `if __name__ == "__main__":`.

    Returns:
        The maps and the volume.

    Examples:
        The example glacier's true volume is 0.0075 km³.

        >>> from gpr.examples import example_survey
        >>> from gpr.survey import run_survey
        >>> maps = run_survey(example_survey(), "results")
        >>> print(f"{maps.volume_km3:.4f} km³")
        0.0075 km³
    """
    require_all_lines(process_survey(path, folder, workers=workers), folder)
    return load_maps(folder)


@holding("gpr survey")
@in_survey_terms()
def process_survey(path: PathLike, folder: PathLike, *, workers: int | Executor = 1) -> dict[str, Any]:
    """Do the work of `run_survey`, and return summary.json, which lists the lines that failed."""
    folder = Path(folder)
    with collected_warnings() as messages:
        plan = check_survey(path)
        outputs = [folder / name for name in ("picks.csv", "summary.json", "report.html")]
        protect_inputs([*outputs, *_map_files(folder)], plan.input_files)
        state = read_state(folder)
        state.settings = _places(plan.path, folder)
        state.gathers = analyse_gathers(plan, folder, state.gathers)
        velocity, state.velocity_source = _choose_velocity(plan, state)
        _warn_of_stray_edits(plan, folder)
    state.warnings = messages
    parallel = isinstance(workers, int) and min(workers, len(plan.lines)) > 1
    spawn = multiprocessing.get_context("spawn")
    given = workers if isinstance(workers, Executor) else None
    with ProcessPoolExecutor(workers, spawn) if parallel else nullcontext(given) as pool:  # type: ignore[arg-type]
        state.lines = _process_lines(plan, folder, velocity, pool)
        finished = [name for name, step in state.lines.items() if not step.error]
        _check_lines(folder, finished, plan.terrain, state)
        state.hyperbolae = search_lines(folder, finished, state.hyperbolae, pool)
    state.velocity = LineFiles(folder, finished[0]).read_record().velocity if finished else None
    return _finish(folder, plan.path, plan.settings, plan.terrain, state)


@holding("gpr survey")
@in_survey_terms()
def refresh_survey(folder: PathLike) -> SurveyMaps:
    """Bring the maps and the report up to date with picks that were edited. The raw lines are not needed.

    Args:
        folder: The survey's output folder. Its TOML file, outline and surface must still be in their places.

    Returns:
        The maps and the volume.

    Examples:
        Nothing was edited here, so the volume stays as it was.

        >>> from gpr.examples import example_survey
        >>> from gpr.survey import refresh_survey, run_survey
        >>> first = run_survey(example_survey(), "results")
        >>> refresh_survey("results").volume_km3 == first.volume_km3
        True
    """
    folder, state = Path(folder), read_state(Path(folder))
    path = next((folder / place for place in state.settings if (folder / place).is_file()), None)
    if path is None:
        raise InputError(f"{folder}: its survey's TOML file is not found. Run `gpr survey` on this folder again.")
    settings = read_settings(path)
    with collected_warnings():
        terrain = read_terrain(settings)
    for name, step in state.lines.items():
        if not step.error:
            step.results = _line_figures(LineFiles(folder, name))
    _finish(folder, path, settings, terrain, state)
    return load_maps(folder)


def require_all_lines(summary: dict[str, Any], folder: PathLike) -> None:
    if failed := summary["failed"]:
        total = len(failed) + len(summary["lines"]) + len(summary["gathers"])
        raise InputError(
            f"{len(failed)} of {total} recordings failed, and the rest are mapped in {folder}. Mend these, "
            f"or leave them out (lines.exclude):{_listed({each['name']: each['error'] for each in failed})}"
        )


def _listed(failures: dict[str, str]) -> str:
    rows = [f"{name}: {error}".replace(f"{name}: {name}: ", f"{name}: ") for name, error in failures.items()]
    more = [f"and {len(rows) - _FAILURES_SHOWN} more: see report.html."] * (len(rows) > _FAILURES_SHOWN)
    return "".join(f"\n  {row}" for row in [*rows[:_FAILURES_SHOWN], *more])


def _places(path: Path, folder: Path) -> list[str]:
    with suppress(ValueError):  # Windows has no relative path between drives.
        return [os.path.relpath(path.resolve(), folder.resolve()), str(path)]
    return [str(path)]


def _map_files(folder: Path) -> list[Path]:
    """List every file that `make_maps` may write, the hand-over first."""
    rasters = [*RASTER_NAMES, *UNITS, *(f"{name}_error" for name in UNITS)]
    names = [HANDOVER, "picks.gpkg", "glathida.csv", "crossovers.csv", "channels.csv"]
    names += [f"{name}.tif" for name in rasters]
    figures = [figure_path(folder, name) for name in (*report.MAP_CAPTIONS, "tracks", "crossovers")]
    return [*(folder / name for name in names), *figures]


def _choose_velocity(plan: SurveyPlan, state: SurveyRecord) -> tuple[VelocityModel | None, str]:
    if plan.velocity:
        return plan.velocity, "the settings"
    if measured := velocity_model(measured_velocities(state.gathers)):
        return measured, "the gathers"
    if plan.gathers:
        warn("No gather gives a velocity of ice, so the default is used. Look at them in the report.")
    return None, "the flow or the default"


def _warn_of_stray_edits(plan: SurveyPlan, folder: Path) -> None:
    names = {source.name for source, _ in plan.lines}
    for file in sorted(folder.glob(f"*{_EDITS_SUFFIX}")):
        if file.name.removesuffix(_EDITS_SUFFIX) not in names:
            warn(f"{file}: no line has this name now, so it is not used. If a line was renamed, rename it too.")


def _process_lines(
    plan: SurveyPlan, folder: Path, velocity: VelocityModel | None, pool: Executor | None
) -> dict[str, Step]:
    results: list[LineResult] = []
    batches = [(flow, [source for source, _ in lines]) for flow, lines in groupby(plan.lines, lambda line: line[1])]
    # Each batch would warn that picks.csv has lost the others.
    with collected_warnings():
        for flow, sources in batches:
            results += process_lines(
                sources,
                folder,
                flow=flow,
                velocity=velocity,
                crs=plan.outline.crs,
                workers=pool or 1,
                reuse=True,
            )
    finished = [result.name for result in results if not result.error]
    if finished and len(batches) > 1:
        write_line_names(folder, finished)
        write_picks(folder)
    return {
        result.name: Step(
            warnings=list(result.warnings),
            error=result.error,
            results={} if result.error else _line_figures(LineFiles(folder, result.name)),
        )
        for result in results
    }


def _check_lines(folder: Path, names: list[str], terrain: Terrain, state: SurveyRecord) -> None:
    """Pick again each line on which the survey's verdict has changed, and note what that did."""
    changed, state.changes = False, {}
    for name, check in check_lines(folder, names, terrain).items():
        files, step = LineFiles(folder, name), state.lines[name]
        if (record := files.read_record()).verdicts != check.verdicts:
            step.warnings = list(pick_again(files, record.model_copy(update={"verdicts": check.verdicts})).warnings)
            step.results, changed = _line_figures(files), True
        step.warnings += filter(None, [unnoticed_flight(files, terrain)])
        if check.change:
            state.changes[name] = check.change
    if changed:
        write_picks(folder)


def _line_figures(files: LineFiles) -> dict[str, Any]:
    columns = files.read_columns()
    distance_m, thickness_m, cts_m = (
        values[np.isfinite(values)] for values in map(columns.__getitem__, ("distance_m", "thickness_m", "cts_depth_m"))
    )
    return {
        "length_m": float(np.ptp(distance_m)) if distance_m.size else None,
        "traces": len(columns["thickness_m"]),
        "picked_traces": thickness_m.size,
        "transition_traces": cts_m.size,
        "max_thickness_m": float(thickness_m.max()) if thickness_m.size else None,
    }


def _finish(
    folder: Path, path: Path, settings: SurveySettings, terrain: Terrain, state: SurveyRecord
) -> dict[str, Any]:
    """Map and report. The report is written even without maps, since its radargrams may show why."""
    write_state(folder, state)
    state.maps = _map(folder, settings, terrain, state)
    summary, title = report.summary_of(state), settings.name or path.stem
    write_json(folder / "summary.json", summary)
    records = [LineFiles(folder, name).read_record() for name, step in state.lines.items() if not step.error]
    shown = digest(title, state.model_dump_json(exclude={"report", "settings"}), records)
    if shown != state.report or not (folder / "report.html").is_file():
        report.write_report(folder, title, state)
        state.report = shown
    write_state(folder, state)
    for message in summary["warnings"]:
        warn(message)
    if state.maps.error:
        raise InputError(state.maps.error + _listed(state.failures))
    return summary


def _map(folder: Path, settings: SurveySettings, terrain: Terrain, state: SurveyRecord) -> Step:
    any_line = any(not step.error for step in state.lines.values())
    inputs = digest(
        folder / "picks.csv" if any_line else None,
        terrain.digest(),
        [settings.name, settings.crs, settings.maps],
        [value for _, value in settings.glacier if not isinstance(value, Path)],
        state.model_dump_json(include={"velocity", "gathers", "hyperbolae"}),
        list(state.failures),
    )
    old = state.maps
    if old.inputs == inputs and old.results["files"] == _sizes(folder):
        return old
    state.maps, state.report = Step(), ""
    write_state(folder, state)
    # A map that is not made again would pass for part of the new result.
    for file in _map_files(folder):
        if file.name in old.results.get("files", {}) or file.name == HANDOVER:
            remove_outputs([file])
    if not any_line:
        return Step(error="No line could be processed.")
    with collected_warnings() as messages:
        try:
            summary = make_maps(folder, settings, terrain, state)
        except InputError as error:
            return Step(warnings=list(messages), error=message_of(error))
    return Step(inputs=inputs, warnings=messages, results={"summary": summary, "files": _sizes(folder)})


def _sizes(folder: Path) -> dict[str, int]:
    return {file.name: file.stat().st_size for file in _map_files(folder) if file.is_file()}
