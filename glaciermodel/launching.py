"""Use the machine's idle cores for one run, by starting the same command again under MPI."""

import os
import sys
import time
from pathlib import Path

from glaciermodel.config.scenario import Scenario
from glaciermodel.parallel import is_launched
from gpr.cores import usable_cores

# More ranks than this gain nothing on a default mesh of some 500 cells.
_MOST_RANKS_FOR_A_DEFAULT_MESH = 4
_MOST_RANKS = 16
# A shorter run is over before further ranks have started.
_LEAST_YEARS = 10
_LOOK_S = 0.05


def share_out(scenario: Scenario, cores: int | None) -> None:
    """Replace this process by one rank for each core, if that is quicker. It returns if not.

    Args:
        cores: How many to use. By default those that are idle.
    """
    launcher = Path(sys.executable).with_name("mpiexec")
    if is_launched() or not launcher.exists() or (ranks := cores or _worthwhile_ranks(scenario)) < 2:
        return
    sys.stdout.flush()
    # The loopback address spares a laptop the look-up of its own name, and "fork" keeps a scheduler out of it.
    local = ["-launcher", "fork", "-localhost", "127.0.0.1", "-hosts", "127.0.0.1"]
    os.execv(launcher, [str(launcher), *local, "-n", str(ranks), *sys.orig_argv])


def _worthwhile_ranks(scenario: Scenario) -> int:
    mesh = scenario.mesh
    own_mesh = bool(mesh.cell_size or mesh.footprint or mesh.refine)
    if scenario.geometry.flowline or usable_cores() == 1 or not (own_mesh or scenario.time.years >= _LEAST_YEARS):
        return 1
    return min(_idle_cores(), _MOST_RANKS if own_mesh else _MOST_RANKS_FOR_A_DEFAULT_MESH)


def _idle_cores() -> int:
    """This process's cores, less one for each other process that is running now."""
    load = Path("/proc/loadavg")
    if not load.exists():
        return usable_cores()
    running = []
    for _ in range(3):
        running.append(int(load.read_text().split()[3].partition("/")[0]))
        time.sleep(_LOOK_S / 3)
    return min(usable_cores(), (os.cpu_count() or 1) - (min(running) - 1))
