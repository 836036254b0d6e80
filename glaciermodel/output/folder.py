"""Holding an output folder for all MPI ranks."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from glaciermodel.parallel import Communicator, on_root
from gpr.files import PathLike
from gpr.folders import held_folder

RUN = "glaciermodel run"


@contextmanager
def held_on_root(
    comm: Communicator,
    folder: PathLike | None,
    command: str,
    outputs: Iterable[PathLike] = (),
    inputs: Iterable[PathLike] = (),
) -> Iterator[None]:
    """As `gpr.folders.held_folder`. Rank 0 holds the folder, and every rank learns of a refusal."""
    with ExitStack() as stack:
        on_root(comm, lambda: stack.enter_context(held_folder(folder, command, outputs, inputs)))
        yield
