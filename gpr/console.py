"""What both commands share at the terminal: exit status, warnings and progress, all on standard error."""

import gc
import importlib.util
import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from gpr.errors import NO_SPACE, DataWarning, InputError, SolveError

_LOG_INTERVAL_S = 10.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_command(command: Callable[[], Any], report: Callable[[str], None] = say) -> None:
    """Run a command line, and turn each expected failure into one message and an exit status."""
    # Our matrices are small, and ranks or processes fill the cores: threads in BLAS would only slow them.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that cannot show km² should not end the command.
        sys.stdout.reconfigure(errors="replace")
    warnings.simplefilter("default", DataWarning)
    warnings.showwarning = lambda message, *_, **__: report(f"warning: {message}")
    try:
        command()
    except InputError as error:
        report(f"error: {error}")
        sys.exit(2)
    except SolveError as error:
        report(f"error: {error}")
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        remedy = "Check the path, its permissions and the free space."
        if error.errno in NO_SPACE:
            remedy = "The disk is full, or a quota is reached. Free some space, and run the command again."
        report(f"error: {place}{error.strerror or error}. {remedy}")
        sys.exit(2)
    except MemoryError:
        report("error: out of memory. Use coarser cells or less data at a time.")
        sys.exit(1)


@contextmanager
def quick_imports() -> Iterator[None]:
    """Load large libraries more quickly. This changes the whole process, so it is for commands alone.

    The garbage collector does not search them, now or later. And two tools of NumPy's, which SciPy names
    but never calls, are loaded only if something uses them.
    """
    gc.disable()
    import numpy

    for tool in ("f2py", "testing"):
        if (name := f"numpy.{tool}") not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            sys.modules[name] = module = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, tool, module)
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def progress(label: str, total: float, *, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the amount done: a bar on a terminal, and an occasional line in a log."""
    if not show:
        yield lambda done: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        last_said = time.monotonic()

        def log(done: float) -> None:
            nonlocal last_said
            if time.monotonic() - last_said > _LOG_INTERVAL_S:
                last_said = time.monotonic()
                say(f"{label}: {done:.4g} of {total:.4g}")

        yield log
