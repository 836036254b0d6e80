"""Keeping a program's signal handlers from the libraries that set their own as they load."""

import ctypes
import signal
from collections.abc import Iterator
from contextlib import contextmanager

# More than a `struct sigaction` takes on any system.
_ACTION_BYTES = 512


@contextmanager
def kept_signal_handlers() -> Iterator[None]:
    """Put back, after the block, what each signal did before it.

    Python's `signal` module would not do: it works in the main thread alone, and knows only of its own handlers.
    """
    sigaction = ctypes.CDLL(None).sigaction
    saved = {int(number): ctypes.create_string_buffer(_ACTION_BYTES) for number in signal.Signals}
    saved = {number: action for number, action in saved.items() if sigaction(number, None, action) == 0}
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(number, action, None)
