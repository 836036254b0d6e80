"""The errors and warnings that users see. Each message names the file, the cause and the remedy."""

import difflib
import errno
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gpr.messages import Message, Setting, message_of

NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _AboutSettings(Exception):
    @property
    def settings(self) -> list[Setting]:
        """The settings that the message names as a remedy, if any."""
        return Message(message_of(self)).settings


class InputError(_AboutSettings, ValueError):
    """A file, setting or argument cannot be used. Commands exit with status 2.

    Examples:
        >>> import gpr
        >>> try:
        ...     gpr.read("missing.rd3")
        ... except gpr.InputError as error:
        ...     print(error)
        missing.rd3: no such file. Check the path and its spelling.
    """


class SolveError(RuntimeError):
    """A computation on valid input did not converge. Commands exit with status 1.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> try:
        ...     glaciermodel.run(example_scenario(), "forecast", {"solver.max_steps": 1})
        ... except glaciermodel.SolveError as error:
        ...     print(str(error).partition(":")[0])
        The Stokes solve did not converge
    """


class DataWarning(_AboutSettings, UserWarning):
    """The work goes on, but something was assumed, repaired or left out.

    Examples:
        To stop at the first one, as a test might:

        >>> import warnings
        >>> import gpr
        >>> with warnings.catch_warnings(action="error", category=gpr.DataWarning):
        ...     warnings.warn("line.rd3: it has no positions.", gpr.DataWarning)
        Traceback (most recent call last):
        gpr.errors.DataWarning: line.rd3: it has no positions.
    """


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


@contextmanager
def collected_warnings(messages: list[str] | None = None, *, show: bool = False) -> Iterator[list[str]]:
    """Gather each different DataWarning in a list, which may hold some already.

    With `show`, the new ones and other kinds of warning are shown as usual. Without, none is.
    """
    found, usual = [] if messages is None else messages, warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, DataWarning):
            if str(message) in found:
                return
            found.append(message_of(message))
        if show:
            usual(message, category, *place, **more)

    with warnings.catch_warnings(action="always", category=DataWarning):
        warnings.showwarning = collect
        yield found


def suggestion(name: str, valid: Iterable[str]) -> str:
    """Say which valid name is nearest to a mistyped one.

    >>> suggestion("layres", ["cell_size", "layers"])
    "Did you mean 'layers'?"
    """
    names = sorted(valid)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names)}."
