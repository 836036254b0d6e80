"""Work that one MPI rank does for all."""

import os
import sys
import time
from collections.abc import Callable
from typing import Any

type Communicator = Any

_PATIENCE_S = 20.0
_BUSY_WAIT_S = 0.005
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def is_first_rank() -> bool:
    """Whether this process should speak, as its launcher tells before MPI has started."""
    return all(os.environ.get(name, "0") == "0" for name in _RANK_VARIABLES)


def is_launched() -> bool:
    """Whether mpiexec or a scheduler started this process as a rank."""
    return any(name in os.environ for name in _RANK_VARIABLES)


def end_job_if_alone(message: str, status: int) -> None:
    """After a failure, see whether all ranks failed too. If not they would wait for this one for ever."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or mpi.COMM_WORLD.size == 1:
        return
    others, deadline = mpi.COMM_WORLD.Ibarrier(), time.monotonic() + _PATIENCE_S
    while not others.Test():
        if time.monotonic() > deadline:
            print(f"Rank {mpi.COMM_WORLD.rank} stopped alone. {message}", file=sys.stderr, flush=True)
            mpi.COMM_WORLD.Abort(status)
        time.sleep(0.01)


def on_root[T](comm: Communicator, work: Callable[[], T]) -> T:
    """Run `work` on rank 0, and give every rank its result or its exception, so that none is left waiting."""
    if comm.size == 1:
        return work()
    result: Any = None
    failure = None
    if comm.rank == 0:
        try:
            result = work()
        except Exception as error:
            failure = error
    _rest_until_all_arrive(comm)
    result, shared_failure = comm.bcast((result, failure))
    if shared_failure is not None:
        raise failure or shared_failure
    return result


def _rest_until_all_arrive(comm: Communicator) -> None:
    """MPI's own waiting would keep a core busy, which rank 0 can use for meshing or for its files."""
    arrived, start = comm.Ibarrier(), time.monotonic()
    while not arrived.Test():
        if comm.rank > 0 and time.monotonic() - start > _BUSY_WAIT_S:
            time.sleep(_BUSY_WAIT_S / 5)
