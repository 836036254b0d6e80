"""Tables of text, read by what their columns mean, and written safely for spreadsheets."""

import csv
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike, atomic_path, existing_file
from gpr.geodata.columns import MEANINGS, METRES_PER_UNIT, UNITS, contradicts, is_length, matching_columns, split_unit
from gpr.geodata.layout import TEXT, Cells, split_table
from gpr.geodata.text import parse_degrees, parse_number, parse_time, read_text
from gpr.geodata.workbooks import is_workbook, workbook_text

_POSITIONS = {"x": 0, "y": 1, "elevation": 2}
_NO_DATA = (-9999.0, -99999.0, -32768.0, -9999.9, -9999.99)
# These characters start a formula in a spreadsheet, or a comment for our own reader.
_UNSAFE_START = ("=", "+", "-", "@", "\t", "\r", "#", "%", "//")
_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_BAND = re.compile(r"(-?[\d.,]+)\s*(?:[-–—]|to|\.\.)\s*(-?[\d.,]+)")
_NO_LENGTH = re.compile(r"second|^[mnu]sec|^[cm]?m(d|day|y|yr|year|ns|us|[ad]1|yr1|we.*)$|^[km]?pa$")
_NAMED_RUNS = 6
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are asked for by meaning (see `columns.MEANINGS`), by name, or by position from 0.

    Without a header the columns are named "1", "2", ..., and the first three are x, y and elevation.
    """

    path: Path
    names: tuple[str, ...]
    cells: Cells = field(repr=False)
    line_numbers: Integers = field(repr=False)
    has_header: bool = True
    row_word: str = "line"

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, meaning: str | int) -> bool:
        return bool(self._matches(meaning))

    def name(self, meaning: str | int) -> str:
        """The column's header as written."""
        return self.names[self._index(meaning)]

    def unit(self, meaning: str | int) -> str:
        """The unit in the column's header, in lower case without punctuation ("mmwe"), or ""."""
        return split_unit(self.name(meaning))[1]

    def rows(self, chosen: Flags | Integers) -> str:
        """Name some rows for a message."""
        return numbered(self.row_word, self.line_numbers[chosen])

    def taken_as(self, position: int, meaning: str) -> int:
        """The position of a column that is to stand for `meaning`, unless its header says that it is something else."""
        if self.has_header and contradicts(self.name(position), meaning):
            raise InputError(
                f"{self.path}: no column holds {meaning}, and {self.name(position)!r} is something else. "
                f"Name the right column {meaning!r}."
            )
        return position

    def texts(self, meaning: str | int) -> list[str]:
        cells = np.strings.replace(self.cells[:, self._index(meaning)], "\xa0", " ").tolist()
        return [cell[1:] if cell[:1] == "'" and cell[1:].startswith(_UNSAFE_START) else cell for cell in cells]

    def numbers(self, meaning: str | int, *, length: bool = False) -> Floats:
        """A column as floats, NaN where empty. Lengths (by their meaning, or by `length`) are in metres."""
        index = self._index(meaning)
        values = self._band_middles(index) if meaning == "elevation" else self._floats(index)
        if not (length or is_length(str(meaning))) or self._is_angle(index):
            return values
        if meaning not in ("x", "y") and (gaps := np.isin(values, _NO_DATA)).any():
            warn(f"{self.path}: {values[gaps][0]:g} in {self.names[index]!r} is read as a missing value.")
            values[gaps] = np.nan
        unit = self.unit(index)
        if unit in METRES_PER_UNIT or (unit.startswith(("deg", "dd")) and meaning in ("x", "y")):
            return values * METRES_PER_UNIT.get(unit, 1.0)
        if unit in UNITS or _NO_LENGTH.search(unit):
            raise InputError(f"{self.path}: {self.names[index]!r} is not a length. Give {meaning} in metres.")
        if unit:
            warn(f"{self.path}: the unit of {self.names[index]!r} is not known, and is taken as metres.")
        return values

    def times(self, meaning: str | int = "time") -> Floats:
        """Seconds since 1970 UTC. A "date" column joins times of day. Plain numbers are taken as they are."""
        index = self._index(meaning)
        texts = self.texts(index)
        if not any(re.search(r"[:a-df-z]|\d[-/]\d|\..*\.", text, re.IGNORECASE) for text in texts):
            if split_unit(self.names[index])[0] != "date":
                return self._floats(index)
            return self._parse(index, texts, parse_time)
        if self.has("date") and self._index("date") != index:
            clock_only = re.compile(r"\d\d?:")
            pairs = zip(self.texts("date"), texts, strict=True)
            texts = [f"{date} {text}" if clock_only.match(text) else text for date, text in pairs]
        return self._parse(index, texts, partial(parse_time, day_first=_day_first(texts)))

    def _matches(self, meaning: str | int) -> list[int]:
        if not self.has_header and meaning in _POSITIONS:
            meaning = _POSITIONS[str(meaning)]
        if isinstance(meaning, int):
            return [meaning] if -len(self.names) <= meaning < len(self.names) else []
        if meaning not in MEANINGS and self.names.count(meaning) == 1:
            return [self.names.index(meaning)]
        return matching_columns(self.names, meaning)

    def _index(self, meaning: str | int) -> int:
        found = self._matches(meaning)
        if found and all(np.array_equal(self.cells[:, i], self.cells[:, found[0]]) for i in found[1:]):
            return found[0]
        if found:
            rivals = " and ".join(repr(self.names[i]) for i in found)
            raise InputError(f"{self.path}: {rivals} could each be {meaning}. Rename or remove all but one.")
        if isinstance(meaning, int):
            raise InputError(f"{self.path}: the table needs {meaning + 1} columns, and has {len(self.names)}.")
        listed = ", ".join(name[:30] for name in self.names[:20])
        present = f"Its columns are: {listed}" if self.has_header else "It has no header"
        raise InputError(f"{self.path}: no column holds {meaning}. {present}. Name one {meaning!r}.")

    def _is_angle(self, index: int) -> bool:
        return split_unit(self.names[index])[0] in MEANINGS["longitude"] + MEANINGS["latitude"]

    def _band_middles(self, index: int) -> Floats:
        """Heights, of which some may be written as bands such as 1000-1100."""
        texts = self.cells[:, index].tolist()
        if not any(map(_BAND.fullmatch, texts[:1000])):
            return self._floats(index)
        bands = [band.groups() if (band := _BAND.fullmatch(text)) else (text, text) for text in texts]
        low, high = (self._parse(index, list(ends), parse_number) for ends in zip(*bands, strict=True))
        return (low + high) / 2

    def _floats(self, index: int) -> Floats:
        column = self.cells[:, index]
        try:
            values = np.where(column == "", np.array("nan", TEXT), column).astype(float)
            if not np.isinf(values).any() and not self._points_group_digits(column):
                return values
        except ValueError:
            pass
        texts = column.tolist()
        if self._is_angle(index):
            return self._parse(index, texts, parse_degrees)
        return self._parse(index, texts, partial(parse_number, decimal=self._decimal_mark(index, texts)))

    def _points_group_digits(self, column: Cells) -> bool:
        """Whether 1.234 may stand for 1234, as it does among decimal commas."""
        dotted = [text for text in column[:200].tolist() if "." in text]
        return bool(dotted) and all(map(_EITHER_MARK.fullmatch, dotted)) and self._table_mark() == ","

    def _table_mark(self) -> str | None:
        return _evident_mark(self.cells[:200, :50].ravel().tolist())

    def _decimal_mark(self, index: int, texts: list[str]) -> str | None:
        ambiguous = next((i for i, text in enumerate(texts) if _EITHER_MARK.fullmatch(text)), None)
        if ambiguous is None:
            return None
        mark = _evident_mark(texts)
        if mark is None and self._table_mark() == texts[ambiguous][-4]:
            mark = texts[ambiguous][-4]
        if mark is None and "," in texts[ambiguous] and self._table_mark() is None:
            warn(f"{self.path}: the comma in {texts[ambiguous]} ({self.names[index]}) is read as a decimal mark.")
        elif mark is None and (self._table_mark() is not None):
            raise InputError(
                f"{self.path}, line {self.line_numbers[ambiguous]}: the mark in {texts[ambiguous]} could part "
                "decimals or thousands. Save the table without thousands separators."
            )
        return mark

    def _parse(self, index: int, texts: list[str], parse: Callable[[str], float]) -> Floats:
        values = np.empty(len(texts))
        for i, text in enumerate(texts):
            try:
                values[i] = parse(text)
            except InputError as error:
                place = f"{self.path}, line {self.line_numbers[i]}, column {self.names[index]!r}"
                raise InputError(f"{place}: {error} Correct it or leave it empty.") from None
        return values


def numbered(word: str, numbers: Integers) -> str:
    """A short list for a message.

    >>> numbered("line", np.array([5, 9, 10, 11]))
    'lines 5, 9-11'
    """
    numbers = np.unique(numbers)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    named = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:_NAMED_RUNS])
    more = sum(map(len, runs[_NAMED_RUNS:]))
    return f"{word}{'s' * (len(numbers) > 1)} {named}" + (f" and {more:,} more" if more else "")


def _evident_mark(texts: list[str]) -> str | None:
    """The decimal mark of the first number that leaves no doubt."""
    for text in texts:
        number = re.fullmatch(r"[-+−]?[\d.,' \xa0\u202f]*([.,])\d+", text)
        if number and text.count(number[1]) == 1 and not _EITHER_MARK.fullmatch(text):
            return number[1]
    return None


def _day_first(texts: list[str]) -> bool | None:
    """Which way round the dates are, if a day past the 12th or a monthly series of over a year shows it."""
    dates = set()
    for text in texts:
        if date := re.match(r"(\d\d?)[/-](\d\d?)[/-](\d+)", text):
            first, second, year = map(int, date.groups())
            if max(first, second) > 12:
                return first > 12
            dates.add((first, second, year))
    if len(dates) > 12:
        firsts, seconds, _ = map(set, zip(*dates, strict=True))
        if {len(firsts), len(seconds)} == {1, 12}:
            return len(firsts) == 1
    return None


def read_table(path: PathLike) -> Table:
    """Read a table of text or an .xlsx workbook, whatever its encoding, separator, decimal mark and title rows."""
    file = existing_file(path)
    if is_workbook(file):
        header, cells, line_numbers = split_table(workbook_text(file), file, "\t")
    else:
        header, cells, line_numbers = split_table(read_text(file), file)
    names = header or [str(i + 1) for i in range(cells.shape[1])]
    return Table(file, tuple(names), cells, line_numbers, has_header=header is not None)


def read_matrix(path: PathLike) -> Floats:
    """Read a block of numbers as (rows, columns), NaN where a cell is empty."""
    table = read_table(path)
    if not len(table):
        raise InputError(f"{path}: there are no rows of numbers in this file. Export it again.")
    return np.column_stack([table.numbers(i) for i in range(len(table.names))])


def write_table(path: PathLike, columns: Mapping[str, Any]) -> None:
    """Write columns of equal length as CSV. NaN and None are empty, and no text can act as a formula."""
    lengths = {len(values) for values in columns.values()}
    if len(lengths) > 1:
        raise ValueError(f"the columns of {path} differ in length: {sorted(lengths)}")
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for start in range(0, max(lengths, default=0), _ROWS_AT_ONCE):
            parts = (_cells(values[start : start + _ROWS_AT_ONCE]) for values in columns.values())
            writer.writerows(zip(*parts, strict=True))


def table_of(label: str, columns: Mapping[str, Any]) -> Table:
    """Make the table that writing these columns and reading them again would give. Messages call it `label`."""
    cells = np.array([_cells(values) for values in columns.values()], TEXT).T
    return Table(Path(label), tuple(columns), cells, np.arange(len(cells)), row_word="row")


def _cells(values: Any) -> list[str]:
    plain = isinstance(values, np.ndarray) and values.dtype != np.float32
    return [_cell(value) for value in (values.tolist() if plain else values)]


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.12g}" if value - value == 0 else ""
    if isinstance(value, np.floating):
        return str(value) if np.isfinite(value) else ""
    if isinstance(value, int | np.integer | np.bool_):
        return str(int(value))
    text = "" if value is None else str(value)
    return f"'{text}" if text.startswith(_UNSAFE_START) else text
