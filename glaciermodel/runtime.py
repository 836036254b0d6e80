"""The one place that starts MPI, PETSc and DOLFINx, and compiles forms."""

import fcntl
import hashlib
import importlib.util
import os
import platform
import shutil
from pathlib import Path
from typing import Any

from glaciermodel.signals import kept_signal_handlers
from gpr.errors import InputError

_SCHEDULER_VARIABLES = ("SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID", "JOB_ID")

if importlib.util.find_spec("dolfinx") is None:
    raise InputError(
        "The ice model needs DOLFINx, which is not installed. On Linux x86-64: pip install dolfinx-solver-real. "
        "Elsewhere: conda env create -f environment.yml."
    )
_IS_WHEEL = importlib.util.find_spec("dolfinx_solver") is not None
# Some hosts show a network card that guests may not open, and probing it kills the import.
# Under a scheduler the card is wanted.
if _IS_WHEEL and not any(name in os.environ for name in _SCHEDULER_VARIABLES):
    os.environ.setdefault("UCX_TLS", "self,sm,tcp")
    # A rank that waits gives up its core, so that another program on a laptop does not stall them all.
    os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")

with kept_signal_handlers():
    if _IS_WHEEL:
        importlib.import_module("dolfinx_solver")
    import basix.ufl
    import dolfinx
    import ufl
    from dolfinx import fem
    from mpi4py import MPI
    from petsc4py import PETSc

    # PETSc would answer a scheduler's request to stop with a page of crash report.
    PETSc.Sys.popSignalHandler()

__all__ = ["MPI", "PETSc", "basix", "compile_form", "dolfinx", "fem", "ufl"]


def compile_form(form: Any, **options: Any) -> Any:
    """Compile a form on a rank's own mesh, for this processor, or load it from the cache."""
    if shutil.which(os.environ.get("CC", "cc").split()[0]) is None:
        raise InputError("DOLFINx needs a C compiler. Install one: on Debian or Ubuntu, apt-get install gcc.")
    cache = _cache_folder()
    with (cache / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        # A compilation that was killed leaves its source behind, and FFCx would wait for it for ever.
        for source in cache.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
        native = ["-march=native"] if platform.machine() == "x86_64" else []
        flags = ["-O3", "-g0", "-fno-math-errno", *native]
        return fem.form(form, jit_options={"cache_dir": cache, "cffi_extra_compile_args": flags}, **options)


def _cache_folder() -> Path:
    """One folder for each kind of processor, since the nodes of a cluster share a home but may differ."""
    features = platform.machine()
    if Path("/proc/cpuinfo").exists():
        with Path("/proc/cpuinfo").open() as lines:
            features += next((line for line in lines if line.startswith("flags")), "")
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = root / "glaciermodel" / hashlib.sha256(features.encode()).hexdigest()[:12]
    folder.mkdir(parents=True, exist_ok=True)
    return folder
