"""Messages that carry the settings they are about, so that each interface can call them by its own names.

A command says `--geoid` where a survey's file says `glacier.geoid_m`. Code that gives a remedy therefore adds
`setting("geoid")` to its text. Join the pieces with `+`: an f-string would keep the words and lose the setting.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

# What the commands call each setting. `gpr.survey.notes` has a survey's names for them.
OPTIONS = {
    "command": "gpr process",
    "crs": "--crs, or the setting crs",
    "geoid": "--geoid",
    "offsets": "--offsets",
    "open_margin": "--open-margin",
    "override": "--set {}",
    "survey_elevations": "--survey-elevations",
    "time_zero": "--time-zero",
}


class Setting(NamedTuple):
    """A key of `OPTIONS`, and the text that fills the braces of its name."""

    name: str
    value: str = ""


class Message(str):
    """Text in the commands' wording, which remembers where it names a setting.

    >>> message = "--geoid.csv: give " + setting("geoid") + "."
    >>> print(message)
    --geoid.csv: give --geoid.
    >>> message.worded({"geoid": "glacier.geoid_m"})
    '--geoid.csv: give glacier.geoid_m.'
    """

    parts: tuple[str | Setting, ...]

    def __new__(cls, *pieces: str | Setting) -> Self:
        parts = tuple(part for each in pieces for part in (each.parts if isinstance(each, Message) else [each]))
        message = super().__new__(cls, _joined(parts, OPTIONS))
        message.parts = parts
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, self.parts

    @property
    def settings(self) -> list[Setting]:
        return [part for part in self.parts if isinstance(part, Setting)]

    def worded(self, names: Mapping[str, str]) -> str:
        """Give the text with these names for its settings."""
        return _joined(self.parts, names)

    def replacing(self, old: str, new: str) -> "Message":
        """Replace some of the text, and keep the settings."""
        return Message(*(part if isinstance(part, Setting) else part.replace(old, new) for part in self.parts))


def setting(name: str) -> Message:
    """Name a key of `OPTIONS` in a message."""
    return Message(Setting(name))


def override(key: str, value: object = "VALUE") -> Message:
    """Name a field of `gpr.formats.Overrides` in a message, with the value to give it."""
    return Message(Setting("override", f"{key}={value}"))


def message_of(problem: BaseException | str) -> str:
    """Give the text of an error or a warning. Unlike `str`, this keeps the settings that it names."""
    text = problem.args[0] if isinstance(problem, BaseException) and len(problem.args) == 1 else problem
    return text if isinstance(text, Message) else str(problem)


def to_stored(message: str) -> str | list[str | list[str]]:
    """Prepare a message for JSON: plain text as it is, and otherwise its parts, with each setting as a pair."""
    if not isinstance(message, Message):
        return message
    return [list(part) if isinstance(part, Setting) else part for part in message.parts]


def from_stored(stored: Any) -> str:
    """Undo `to_stored`. Anything else raises ValueError."""
    if isinstance(stored, str):
        return stored
    try:
        return Message(*(part if isinstance(part, str) else Setting(*part) for part in stored))
    except (TypeError, KeyError):
        raise ValueError("this is not a message") from None


def _joined(parts: tuple[str | Setting, ...], names: Mapping[str, str]) -> str:
    return "".join(names[part.name].format(part.value) if isinstance(part, Setting) else part for part in parts)
