"""Run one member of a sweep in its folder. As a program, this is a worker of the process pool."""

import sys
import traceback
import warnings
from contextlib import redirect_stderr
from dataclasses import dataclass
from pathlib import Path

from glaciermodel.config.loading import load_scenario
from glaciermodel.config.scenario import Scenario
from glaciermodel.output.checkpoint import Checkpoint
from glaciermodel.output.folder import RUN
from glaciermodel.runtime import MPI
from glaciermodel.simulation import run
from glaciermodel.studies.scenarios import scenario_text
from gpr.console import say
from gpr.errors import InputError, SolveError
from gpr.files import remove_outputs, write_text
from gpr.folders import held_folder

SCENARIO, LOG = "scenario.toml", "log.txt"

_ERROR = "error: "


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool


def prepare(folder: Path, scenario: Scenario) -> bool:
    """Write a member's scenario, drop results of other settings or files, and say whether it has finished."""
    text, file = scenario_text(scenario, folder, "A member of a sweep."), folder / SCENARIO
    same = file.exists() and file.read_bytes() == text.encode() and _can_resume(folder, scenario)
    if not same:
        with held_folder(folder, RUN, [folder / "summary.json"]):
            remove_outputs([folder / "summary.json", *folder.glob("checkpoint/*.npz")])
        write_text(file, text)
    finished = (folder / "summary.json").exists()
    if not finished:
        (folder / LOG).unlink(missing_ok=True)
    return finished


def run_member(folder: Path) -> int:
    """Run on this rank alone, with all messages in the member's log. Return a command's exit status."""
    with (
        (folder / LOG).open("a", buffering=1, encoding="utf-8") as log,
        redirect_stderr(log),
        warnings.catch_warnings(),
    ):
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        try:
            scenario = load_scenario(folder / SCENARIO)
            run(scenario, folder, resume=_can_resume(folder, scenario), comm=MPI.COMM_SELF)
        except Exception as error:
            if not isinstance(error, InputError | SolveError | OSError):
                traceback.print_exc()
            say(_ERROR + " ".join(str(error).split() or [type(error).__name__]))
            return 2 if isinstance(error, InputError | OSError) else 1
    return 0


def failure(folder: Path, status: int) -> Failure | None:
    """Why a member that ended with this status left no results, if it did not."""
    if (folder / "summary.json").exists():
        return None
    log = folder / LOG
    lines = log.read_text(encoding="utf-8", errors="replace").splitlines() if log.exists() else []
    if errors := [line for line in lines if line.startswith(_ERROR)]:
        return Failure(errors[-1].removeprefix(_ERROR), status == 2)
    return Failure(f"Its process ended with status {status}, perhaps for want of memory. Try fewer --workers.", False)


def _can_resume(folder: Path, scenario: Scenario) -> bool:
    try:
        Checkpoint(folder / "checkpoint", scenario).load()
    except InputError:
        return False
    return True


if __name__ == "__main__":
    sys.exit(run_member(Path(sys.argv[1])))
