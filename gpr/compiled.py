"""Numba kernels that load quickly from their cache."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba


def cached_kernel(**options: Any) -> Callable[[Any], Any]:
    """As `numba.njit(cache=True, **options)`.

    Before it loads its first cached kernel, Numba sets up its whole compiler, which takes half a second.
    A kernel that is compiled already needs only the runtime. One that is not gets the compiler as usual.
    """

    def compile_lazily(function: Any) -> Any:
        kernel: Any = numba.njit(cache=True, **options)(function)
        # These are Numba's internals. Where they have changed, its own slower way is left in place.
        with suppress(ImportError, AttributeError):
            from numba.core.runtime import rtsys

            load, start_runtime = kernel._cache._load_overload, rtsys.initialize

            def load_overload(signature: Any, context: Any) -> Any:
                start_runtime(context)
                return load(signature, context)

            kernel._cache.load_overload = load_overload
        return kernel

    return compile_lazily
