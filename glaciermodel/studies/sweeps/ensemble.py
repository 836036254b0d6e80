"""Run the members of a sweep side by side, in a pool of processes or on MPI ranks."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from glaciermodel.config.loading import input_files
from glaciermodel.output.folder import held_on_root
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.runtime import MPI
from glaciermodel.studies.scenarios import changed
from glaciermodel.studies.sweeps import forecast_error
from glaciermodel.studies.sweeps import member as worker
from glaciermodel.studies.sweeps.design import Member, plan_members, read_cases
from glaciermodel.studies.sweeps.files import OUTPUTS, write_sweep
from glaciermodel.studies.sweeps.spread import read_outcome
from gpr.console import say
from gpr.cores import usable_cores
from gpr.files import PathLike

_POLL_S = 0.1


def sweep(
    scenario: PathLike,
    folder: PathLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | PathLike | None = None,
    beds: int = 0,
    glaciers: str | Sequence[str] | None = None,
    draws: int = 0,
    workers: int | None = None,
    comm: Communicator = None,
) -> dict[str, Any]:
    """Run every combination of cases, varied settings, beds and glaciers, and return the summary, failures included.

    Members that finished earlier in this folder, with the same settings and files, are not run again.

    Args:
        scenario: The TOML file that all members start from.
        folder: Where the results go. Each member gets a folder under `members`.
        overrides: Changes for all members, as in `load_scenario`.
        vary: The values that each dotted setting takes.
        cases: The changes of each named case, or a TOML file of them.
        beds: How many beds to draw from the errors of the soundings.
        glaciers: "all" of the scenario's outline file, or the IDs or names of some. The summary gets their `totals`.
        draws: How many equally likely states of an assimilated scenario to run, for the forecast's errors.
        workers: Processes side by side; by default one for each core. Under MPI each rank is one.
        comm: The MPI ranks that share the members; by default all.

    Returns:
        What summary.json holds: how many members `finished` and `failed`, and the `spread` of their results.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> from glaciermodel.studies import sweep
        >>> lines = {"mass_balance.equilibrium_line": [400, 500]}
        >>> sweep(example_scenario(), "sweep", {"output.report": False}, vary=lines)["finished"]
        2
    """
    folder, comm = Path(folder), MPI.COMM_WORLD if comm is None else comm
    inputs = [Path(scenario)]
    if cases is not None and not isinstance(cases, Mapping):
        inputs.append(Path(cases))
        cases = read_cases(cases)
    members = plan_members(scenario, overrides or {}, cases or {}, vary or {}, beds, glaciers, draws)
    homes = [folder / "members" / member.folder_name for member in members]
    inputs += {file for member in members for file in input_files(member.scenario)}
    names = [*OUTPUTS, *(forecast_error.OUTPUTS if draws else ())]
    outputs = [*(folder / name for name in names), *(home / worker.SCENARIO for home in homes)]
    with held_on_root(comm, folder, "glaciermodel sweep", outputs, inputs):
        return _run_all(members, homes, folder, workers, comm)


def _run_all(
    members: list[Member], homes: list[Path], folder: Path, workers: int | None, comm: Communicator
) -> dict[str, Any]:
    waiting = on_root(comm, lambda: _prepare(members, homes, folder))
    finishing: Iterator[tuple[Path, int]]
    if comm.size > 1:
        finishing = ((home, worker.run_member(home)) for home in waiting[comm.rank :: comm.size])
    else:
        finishing = _in_pool(waiting, workers or usable_cores())
    statuses = {}
    for home, status in finishing:
        statuses[home] = status
        count = f" ({len(statuses)} of {len(waiting)})" * (comm.size == 1)
        say(f"{'Failed' if worker.failure(home, status) else 'Finished'}: {home.name}{count}")
    statuses = {home: status for part in comm.allgather(statuses) for home, status in part.items()}

    def gather() -> dict[str, Any]:
        pairs = zip(members, homes, strict=True)
        return write_sweep(folder, [read_outcome(member, home, statuses.get(home, 0)) for member, home in pairs])

    return on_root(comm, gather)


def _prepare(members: list[Member], homes: list[Path], folder: Path) -> list[Path]:
    """Write each member's scenario, and return the folders of those still to run."""
    pairs = zip(_sharing_surveys(members, folder), homes, strict=True)
    waiting = [home for member, home in pairs if not worker.prepare(home, member.scenario)]
    done = len(members) - len(waiting)
    say(f"{len(members)} members" + f", of which {done} finished earlier" * bool(done) + ".")
    return waiting


def _sharing_surveys(members: list[Member], folder: Path) -> Iterator[Member]:
    """Process each radar survey once, rather than in every member."""
    processed: dict[Path, Path] = {}
    for member in members:
        survey = member.scenario.geometry.survey
        if survey is None or survey.is_dir():
            yield member
            continue
        if survey not in processed:
            from gpr.survey import run_survey

            processed[survey] = folder.absolute() / ("survey" + f"-{len(processed) + 1}" * bool(processed))
            run_survey(survey, processed[survey])
        yield replace(member, scenario=changed(member.scenario, {"geometry.survey": processed[survey]}))


def _in_pool(homes: list[Path], workers: int) -> Iterator[tuple[Path, int]]:
    """Each member has a process of its own: in a shared pool, one that crashed would end the rest."""
    waiting = homes[::-1]
    running: dict[Path, subprocess.Popen[bytes]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                home = waiting.pop()
                running[home] = _start(home)
            time.sleep(_POLL_S)
            for home in [home for home, process in running.items() if process.poll() is not None]:
                yield home, running.pop(home).returncode
    finally:
        for process in running.values():
            process.kill()
            process.wait()


def _start(home: Path) -> subprocess.Popen[bytes]:
    # One rank under mpiexec must not pass its place in that job on to its children.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PMI", "OMPI_"))}
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **inherited}
    words = [sys.executable, "-P", "-m", worker.__name__, str(home.absolute())]
    with (home / worker.LOG).open("ab") as log:
        return subprocess.Popen(words, stdout=log, stderr=log, env=environment)
