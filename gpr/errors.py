"""The errors and warnings that users see. Each message names the file, the cause and the remedy."""

import difflib
import errno
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class InputError(ValueError):
    """A file, setting or argument cannot be used. Commands exit with status 2."""


class SolveError(RuntimeError):
    """A computation on valid input did not converge. Commands exit with status 1."""


class DataWarning(UserWarning):
    """The work goes on, but something was assumed, repaired or left out."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


@contextmanager
def recorded_warnings(messages: list[str]) -> Iterator[None]:
    """Add each new DataWarning to a list, for a report, and show it as usual."""
    show = warnings.showwarning

    def record(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, DataWarning):
            if str(message) in messages:
                return
            messages.append(str(message))
        show(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = record
        yield


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the warnings in a list, in place of showing them."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = lambda message, *_, **__: messages.append(str(message))
        yield messages


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Say which valid name is nearest to a mistyped one.

    >>> suggestion("layres", ["cell_size", "layers"])
    "Did you mean 'layers'?"
    """
    names = sorted(valid)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."
