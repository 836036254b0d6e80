"""Warnings that are kept with a result, so that they can be said again when it is reused."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gpr.errors import InputError
from gpr.messages import Message, message_of

_NAMES_SHOWN = 6

# What a survey calls each setting of `gpr.messages.OPTIONS`.
SURVEY_NAMES = {
    "command": "gpr survey",
    "crs": "the setting crs",
    "geoid": "glacier.geoid_m",
    "offsets": "gathers.offsets_m",
    "open_margin": "glacier.divides or glacier.calving_fronts",
    "override": "overrides.{}",
    "survey_elevations": "glacier.surface_of_other_date = true",
    "time_zero": "gathers.time_zero_ns",
}


def for_survey(message: str) -> str:
    """Call the settings that a message carries by their names in a survey's file. Plain text stays as it is.

    >>> from gpr.messages import override
    >>> for_survey("Give it with " + override("samples", 512) + ".")
    'Give it with overrides.samples=512.'
    """
    return message.worded(SURVEY_NAMES) if isinstance(message, Message) else message


@contextmanager
def in_survey_terms() -> Iterator[None]:
    """Word an InputError that is raised inside for a survey."""
    try:
        yield
    except InputError as error:
        error.args = (for_survey(message_of(error)),)
        raise


def merged(by_line: Iterable[tuple[str, str]]) -> list[str]:
    """Say once what was said of several lines with only the numbers changed.

    >>> merged([("a", "a: 3 dead traces."), ("b", "b: 12 dead traces."), ("b", "b: no GPS.")])
    ['a: 3 dead traces. The like holds for b.', 'b: no GPS.']
    """
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, message in by_line:
        kinds.setdefault(re.sub(r"\d[\d.,]*", "", message.split(": ", 1)[-1]), []).append((name, message))
    said = []
    for (_, message), *others in kinds.values():
        names = [name for name, _ in others]
        more = f" and {len(names) - _NAMES_SHOWN} more" * (len(names) > _NAMES_SHOWN)
        said.append(message + f" The like holds for {', '.join(names[:_NAMES_SHOWN])}{more}." * bool(names))
    return said
