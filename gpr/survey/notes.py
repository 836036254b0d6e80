"""Warnings that are kept with a result, so that they can be said again when it is reused."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gpr.errors import InputError

_NAMES_SHOWN = 6

# The steps word their remedies for their own commands.
_SETTING_FOR_OPTION = {
    "--open-margin": "glacier.divides or glacier.calving_fronts",
    "--survey-elevations": "glacier.surface_of_other_date = true",
    "--geoid": "glacier.geoid_m",
    "--offsets": "gathers.offsets_m",
    "--time-zero": "gathers.time_zero_ns",
    "--reflector": "gathers.reflectors_ns",
    "--crs": "crs",
    "--set ": "overrides.",
    "Run gpr process again": "Run gpr survey again",
}


def reworded(message: str) -> str:
    """Name the survey's settings in place of other commands' options.

    >>> reworded("Give it with --set samples=512.")
    'Give it with overrides.samples=512.'
    """
    for option, setting in _SETTING_FOR_OPTION.items():
        message = re.sub(rf"(?<=[ (]){option}", setting, message)
    return message


@contextmanager
def in_survey_terms() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(reworded(str(error))) from None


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
