"""From raw lines to a folder of sections, figures and picks.csv."""

import hashlib
import multiprocessing
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpr.console import progress
from gpr.errors import InputError, collected_warnings, warn
from gpr.figures import save_figure, section_figure
from gpr.files import PathLike, protect_inputs
from gpr.folders import holding
from gpr.formats import LineSource, write_section
from gpr.geodata.tables import write_table
from gpr.messages import message_of
from gpr.picking.candidates import find_candidates
from gpr.picking.edits import read_edits
from gpr.picking.picker import depth_velocity, pick_columns, pick_line, require_position_error, warn_without_time_zero
from gpr.picking.store import LineFiles, LineRecord, line_names, processed_lines, write_line_names
from gpr.picking.table import pooled_table
from gpr.picking.thickness import POSITION_ERROR_M
from gpr.processing.flow import (
    DEFAULT_FLOW,
    Flow,
    check_flow,
    run_flow_and_branch,
    with_velocity,
)
from gpr.processing.timing import looks_like_gather
from gpr.radargram import Radargram
from gpr.velocity import VelocityModel
from gpr.version import __version__

__all__ = ["LineFiles", "LineResult", "line_names", "pick_line", "process_lines", "refresh", "write_picks"]


@dataclass(frozen=True)
class LineResult:
    """The outcome of processing one line. `error` is None if it was finished."""

    name: str
    traces: int = 0
    picked_traces: int = 0
    max_thickness_m: float = float("nan")
    warnings: tuple[str, ...] = ()
    error: str | None = None
    reused: bool = False


@dataclass(frozen=True)
class _Job:
    source: LineSource
    files: LineFiles
    flow: Flow
    velocity: VelocityModel
    crs: str | None
    position_error_m: float

    def digest(self) -> str:
        stamps = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in self.source.files]
        overrides = sorted(self.source.overrides.items())
        return _digest(__version__, stamps, overrides, self.flow, self.velocity, self.crs, self.position_error_m)


@holding("gpr process")
def process_lines(
    sources: Sequence[LineSource],
    folder: PathLike,
    *,
    flow: Flow = DEFAULT_FLOW,
    velocity: float | VelocityModel | None = None,
    crs: str | None = None,
    position_error_m: float = POSITION_ERROR_M,
    workers: int | Executor = 1,
    reuse: bool = False,
) -> list[LineResult]:
    """Write each line's section and figure, and picks.csv for them all. Edits in the folder are obeyed.

    A line that fails is reported in its result, with the others finished. Warnings are in the results too.

    Args:
        sources: From `gpr.formats.find_lines`.
        velocity: In m/µs, for depth and for each step that names none. By default the flow's, or else 168.
        workers: How many processes to use, or an executor.
        reuse: Skip the lines whose files, settings and edits are as they were.
    """
    folder, flow = Path(folder), check_flow(flow)
    require_position_error(position_error_m)
    model = depth_velocity(velocity, flow)
    for_steps = model if len(model.velocity_m_per_us) > 1 or model.varies_along_line else model.surface_m_per_us
    flow = with_velocity(flow, for_steps)
    jobs = [_Job(source, LineFiles(folder, source.name), flow, model, crs, position_error_m) for source in sources]
    outputs = [
        folder / "picks.csv",
        *(path for job in jobs for path in (job.files.section, job.files.figure)),
    ]
    protect_inputs(outputs, [file for source in sources for file in _files_of(source)])

    earlier = line_names(folder)
    results = {job.source.name: result for job in jobs if reuse and (result := _reused(job))}
    waiting = [job for job in jobs if job.source.name not in results]
    with progress("Processing lines", len(waiting)) as advance:
        for done, result in enumerate(_run(waiting, workers), 1):
            results[result.name] = result
            advance(done)
    finished = [source.name for source in sources if results[source.name].error is None]
    if finished:
        write_line_names(folder, finished)
        write_picks(folder)
        if left_out := [name for name in earlier if name not in results]:
            warn(f"{folder / 'picks.csv'}: it no longer holds {', '.join(left_out)}. Name all the lines in one run.")
    return [results[source.name] for source in sources]


def refresh(folder: PathLike, name: str) -> LineResult:
    """Pick a processed line again with its stored edits, and bring its figure and picks.csv up to date."""
    (files,) = processed_lines(folder, [name])
    result = pick_again(files, files.read_record())
    write_picks(folder)
    return result


def pick_again(files: LineFiles, record: LineRecord) -> LineResult:
    """Bring one line's own files up to date with its edits and this record."""
    section = files.read_section()
    return _pick_and_draw(files, section, files.read_amplitudes(section), record)


def write_picks(folder: PathLike) -> None:
    """Write picks.csv from the stored picks of every line in the folder."""
    lines = processed_lines(folder)
    systems, columns = [line.read_record().crs for line in lines], [line.read_columns() for line in lines]
    write_table(Path(folder) / "picks.csv", pooled_table([line.name for line in lines], systems, columns))


def _files_of(source: LineSource) -> list[Path]:
    try:
        return source.files
    except (InputError, OSError):
        return [source.path]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _reused(job: _Job) -> LineResult | None:
    try:
        record = job.files.read_record()
        if (
            job.files.is_complete()
            and job.files.read_candidates() is not None
            and (record.inputs, record.edits)
            == (
                job.digest(),
                _digest(read_edits(job.files.edits)),
            )
        ):
            return _result(job.files, [*record.warnings, *record.picking_warnings], reused=True)
    except (InputError, OSError):
        return None
    return None


def _run(jobs: Sequence[_Job], workers: int | Executor) -> Iterator[LineResult]:
    if isinstance(workers, int) and min(workers, len(jobs)) < 2:
        yield from map(_attempt, jobs)
        return
    spawn = multiprocessing.get_context("spawn")
    with (
        ProcessPoolExecutor(min(workers, len(jobs)), spawn)
        if isinstance(workers, int)
        else nullcontext(workers) as pool
    ):
        futures = {pool.submit(_attempt, job): job for job in jobs}
        try:
            for future in as_completed(futures):
                try:
                    yield future.result()
                except BrokenExecutor:
                    job = futures[future]
                    error = f"{job.source.path}: its process died, perhaps for want of memory. Use fewer workers."
                    yield LineResult(job.source.name, error=error)
        finally:
            for future in futures:
                future.cancel()


def _attempt(job: _Job) -> LineResult:
    path = job.source.path
    with collected_warnings() as messages:
        try:
            return _process(job, messages)
        except InputError as failure:
            error = message_of(failure)
        except OSError as failure:
            error = f"{failure.filename or path}: {failure.strerror or failure}. Check access and space."
        except MemoryError:
            error = f"{path}: out of memory. Use fewer workers, or trim the line."
        except Exception as failure:  # One line must not cost a whole batch.
            error = f"{path}: processing failed ({type(failure).__name__}: {failure}). Please report this file."
    return LineResult(job.source.name, warnings=tuple(dict.fromkeys(messages)), error=error)


def _process(job: _Job, messages: list[str]) -> LineResult:
    read_edits(job.files.edits)
    raw = job.source.read(crs=job.crs)
    is_gather = raw.is_gather or looks_like_gather(raw)
    section, amplitudes = run_flow_and_branch(raw, job.flow)
    del raw
    if all(entry["step"] != "time_zero" for entry in job.flow):
        warn_without_time_zero(section)
    job.files.forget()
    write_section(job.files.section, section)
    if amplitudes is not None:
        job.files.write_amplitudes(amplitudes)
    record = LineRecord(
        velocity=job.velocity,
        position_error_m=job.position_error_m,
        crs=section.crs,
        is_gather=is_gather,
        amplitude_history=None if amplitudes is None else [dict(done) for done in amplitudes.history],
        amplitude_start_ns=0.0 if amplitudes is None else amplitudes.start_time_ns,
        inputs=job.digest(),
        warnings=list(messages),
    )
    return _pick_and_draw(job.files, section, amplitudes, record)


def _pick_and_draw(
    files: LineFiles, section: Radargram, amplitudes: Radargram | None, record: LineRecord
) -> LineResult:
    edits = read_edits(files.edits)
    with collected_warnings() as messages:
        columns = pick_columns(section, amplitudes, record, edits)
    files.write_columns(columns)
    files.write_candidates([] if record.is_gather else find_candidates(section))
    save_figure(
        files.figure,
        section_figure(
            section,
            bed_twt_ns=columns["twt_ns"],
            transition_twt_ns=columns["cts_twt_ns"],
            velocity=record.velocity,
            snow_twt_ns=columns["snow_twt_ns"],
        ),
    )
    files.write_record(record.model_copy(update={"edits": _digest(edits), "picking_warnings": list(messages)}))
    return _result(files, [*record.warnings, *messages])


def _result(files: LineFiles, messages: Iterable[str], reused: bool = False) -> LineResult:
    thickness = files.read_columns()["thickness_m"]
    picked, said = int(np.isfinite(thickness).sum()), tuple(dict.fromkeys(messages))
    return LineResult(files.name, len(thickness), picked, float(np.fmax.reduce(thickness)), said, reused=reused)
