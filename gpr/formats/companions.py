"""The files that lie beside a data file: text headers, position logs and marks."""

import math
import re
from collections.abc import Callable
from pathlib import Path

from gpr.errors import InputError, warn
from gpr.formats.positioning.clocks import midnight_s
from gpr.geodata.text import read_text
from gpr.messages import message_of, override

_LEADING_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_FREQUENCY = re.compile(r"(\d+(?:[.,]\d+)?)\s*([MG])Hz", re.IGNORECASE)
_ENDS_IN_INTERVAL = re.compile(r"^ *(FREQUENCY|TOTAL TIME WINDOW) *[:=] *[\d.,]+\Z", re.IGNORECASE | re.MULTILINE)


def companion(path: Path, suffix: str, stem: str | None = None) -> Path | None:
    """The file of the same name with this suffix, whatever the letter case."""
    stem = path.stem if stem is None else stem
    for spelling in (suffix.lower(), suffix.upper()):
        if (candidate := path.with_name(stem + spelling)).is_file():
            return candidate
    wanted = (stem + suffix).casefold()
    neighbours = sorted(path.parent.iterdir()) if path.parent.is_dir() else []
    return next((file for file in neighbours if file.name.casefold() == wanted and file.is_file()), None)


def read_optional[T](path: Path | None, reader: Callable[[Path], T]) -> T | None:
    """Read a file that the line can do without: a broken one costs a warning, never the data."""
    if path is None:
        return None
    try:
        return reader(path)
    except (InputError, OSError) as error:
        warn(f"{path.name} was left out, and the line is read without it. " + message_of(error))
        return None


class Header(dict[str, str]):
    """The `KEY: value` or `KEY = value` lines of a text header, with keys in upper case."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        for row in text.splitlines():
            entry = re.match(r"\s*([A-Za-z][^:=]*)[:=](.*)", row)
            if entry:
                self.setdefault(" ".join(entry[1].upper().split()), entry[2].strip())

    def number(self, key: str) -> float | None:
        return leading_number(self.get(key, ""))

    def positive(self, key: str) -> float | None:
        value = self.number(key)
        return value if value is not None and value > 0 else None

    def count(self, key: str) -> int | None:
        value = self.positive(key)
        return None if value is None else round(value)

    @property
    def steps_done(self) -> tuple[dict[str, str], ...]:
        """The history that our own exports leave in a header, on one row or several."""
        rows = (value for key, value in self.items() if key.startswith("STEPS DONE"))
        return tuple({"step": step, "by": "gpr"} for row in rows for step in row.split())


def header_text(path: Path, suffix: str, *, required: bool) -> str:
    """The text of a data file's header, which overrides can stand in for."""
    file = companion(path, suffix)
    if not required:
        return read_optional(file, read_text) or ""
    if file is None:
        raise InputError(
            f"{path}: its header {path.stem}{suffix} is missing. Put it beside the file, "
            "or give " + override("samples") + " and " + override("sample_interval_ns") + "."
        )
    text = read_text(file)
    if last := _ENDS_IN_INTERVAL.search(text):
        warn(f"{file}: it ends at {last[0].strip()!r}, as if cut short. Check it: every depth depends on it.")
    return text


def leading_number(text: str) -> float | None:
    """The number that a text starts with. Instruments write no thousands separators.

    >>> leading_number("0,25 m"), leading_number("NOT VALID")
    (0.25, None)
    """
    found = _LEADING_NUMBER.match(text.strip().strip("\"'"))
    value = float(found[0].replace(",", ".")) if found else math.nan
    return value if math.isfinite(value) else None


def number_or_nan(text: str) -> float:
    value = leading_number(text)
    return math.nan if value is None else value


def frequency_in_name(antenna: str) -> float | None:
    """The frequency in MHz that an antenna's name gives.

    >>> [frequency_in_name(name) for name in ("RTA 50MHz", "1.2 GHz", "500_shielded", "home-made")]
    [50.0, 1200.0, 500.0, None]
    """
    if found := _FREQUENCY.search(antenna):
        value = float(found[1].replace(",", ".")) * (1000 if found[2] in "Gg" else 1)
        return value if 0 < value < 1e5 else None
    numbers = [float(digits) for digits in re.findall(r"\d+", antenna)]
    return numbers[0] if len(numbers) == 1 and 1 <= numbers[0] <= 3000 else None


def iso_midnight_s(text: str) -> float | None:
    """The start of the first day that a text spells as year, month, day."""
    found = re.search(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})", text)
    return midnight_s(*map(int, found.groups())) if found else None
