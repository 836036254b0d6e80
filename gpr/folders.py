"""Holding an output folder, against a second command and for the files that are already there."""

import errno
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gpr import ownership
from gpr.errors import InputError, warn
from gpr.files import PathLike, output_folder, protect_inputs
from gpr.unmarked import recognised_results


@contextmanager
def held_folder(
    folder: PathLike | None, command: str, outputs: Iterable[PathLike] = (), inputs: Iterable[PathLike] = ()
) -> Iterator[None]:
    """Hold an output folder while a command works in it. A second command is refused at once.

    Inside the block, the writers of `gpr.files` replace only files that the same kind of command wrote,
    `remove_outputs` deletes only those, and `protect_inputs` checks its outputs for that beforehand.
    A folder that this thread holds already stays with the outer command. A subfolder may be held for another.

    Args:
        folder: It is made if need be, and removed again if it stays empty. None holds nothing.
        command: The kind of command, as the user types it: "gpr map".
        outputs: Files to check now, before the work. Those that worker processes write must be checked beforehand.
        inputs: Files that no output may replace.
    """
    if folder is None or any(hold.folder == Path(folder).resolve() for hold in ownership.holds.get()):
        protect_inputs(outputs, inputs)
        yield
        return
    place = output_folder(folder)
    with _made(place / ownership.MARKS), _locked(place):
        hold = ownership.Hold(place.resolve(), command)
        if not ownership.has_marks(place):
            hold.unmarked = recognised_results(hold.folder)
        token = ownership.holds.set((*ownership.holds.get(), hold))
        try:
            protect_inputs(outputs, inputs)
            yield
        finally:
            ownership.holds.reset(token)
            ownership.free_reserved(hold)


def holding[**P, T](command: str, argument: str = "folder") -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Decorate a function, so that it runs in `held_folder` for the folder that it is given as `argument`."""

    def decorate(work: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(work)
        def held(*arguments: P.args, **keywords: P.kwargs) -> T:
            folder = inspect.signature(work).bind(*arguments, **keywords).arguments.get(argument)
            with held_folder(folder, command):
                return work(*arguments, **keywords)

        return held

    return decorate


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    new = [folder, *(place for place in folder.parents if not place.exists())]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        with suppress(OSError):
            for place in new:
                place.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system drops the lock when its process ends, however it ends. The file alone holds nothing."""
    path = (folder / ownership.MARKS / "lock").absolute()
    busy = InputError(f"{folder}: another command is writing here. Wait for it, or choose another output folder.")
    if sys.platform == "win32":
        import filelock

        try:
            lock = filelock.FileLock(path).acquire(timeout=0)
        except filelock.Timeout:
            raise busy from None
        with lock:
            yield
        return
    import fcntl

    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise busy from None
            except OSError as error:
                if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                    raise
                warn(f"{folder}: its file system has no locks. Take care to run one command at a time in it.")
            # The last holder may have removed the file between our opening and our locking it.
            if path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno())):
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return
