"""Find the table in a text: its separator, its header and its rows."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Integers
from gpr.errors import InputError, warn
from gpr.geodata.columns import is_unit, matching_columns, split_unit, squeeze
from gpr.geodata.text import MISSING

type Cells = NDArray[Any]
type Row = tuple[int, list[str]]

MAX_CELLS = 100_000_000
TEXT = np.dtypes.StringDType()

_SAMPLE_ROWS = 300
_CHUNK_CELLS = 200_000
# A spreadsheet's error, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|```)")
_TOTALS = frozenset({"total", "totals", "sum", "mean", "average"})
# Under its units, a Campbell logger says how each column was sampled.
_LOGGER_WORDS = frozenset({"", "smp", "avg", "tot", "min", "max", "std", "wvc", "tmx", "tmn"})
_NUMERIC = re.compile(r"'?[-+−–]?[.,]?\d(?:[\d.,'’:/T°\"\xa0\u202f-]| (?=\d{3}\b|\d\d?:))*(?:[eEdD][-+]?\d+|[NSEWZ])?")


def split_table(text: str, path: Path, separator: str | None = None) -> tuple[list[str] | None, Cells, Integers]:
    """Return the header if there is one, the cells as text, and the line number of each row."""
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
    if declared:
        lines[0] = ""
    try:
        separator = declared[1] if declared else separator or _separator(lines)
        rows = _rows(lines, separator)
        sample = list(itertools.islice(rows, _SAMPLE_ROWS))
        if not sample:
            raise InputError(f"{path}: there are no rows in this file. Export it again.")
        header, start = _header([cells for _, cells in sample])
        body = sample[start:]
        width = len(header) if header else _width([cells for _, cells in body])
        if header is None:
            header = _commented_header(lines[: body[0][0] - 1], separator, width)
        if width * len(lines) > MAX_CELLS:
            raise InputError(f"{path}: the table has over {MAX_CELLS:,} cells. Split it or thin it out.")
        cells, numbers = _collect(itertools.chain(body, rows), width, header, path)
        while len(cells) > 1 and squeeze(cells[-1, 0]) in _TOTALS and cells[-1, 0] != cells[-2, 0]:
            warn(f"{path}, line {numbers[-1]}: the row {cells[-1, 0]!r} is left out.")
            cells, numbers = cells[:-1], numbers[:-1]
        return header, cells, numbers
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table ({error}). Save it as CSV.") from None


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    kept = ("\n" if _COMMENT.match(line) else line + "\n" for line in lines)
    if separator == " ":
        kept = (" ".join(line.split()) for line in kept)
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader if "".join(cells).strip())


def _is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell.strip()) is not None


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in MISSING and not _is_number(cell)


def _usual(widths: Iterable[int]) -> int:
    counts = Counter(widths)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _width(rows: list[list[str]]) -> int:
    usual = _usual(map(len, rows))
    return max(len(_trimmed(row)) for row in rows if len(row) == usual)


def _trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]


def _separator(lines: list[str]) -> str:
    """Tabs and semicolons win where they part most rows, as commas may then be decimal marks."""
    filled = (line for line in lines if line.strip() and not _COMMENT.match(line))
    sample = list(itertools.islice(filled, _SAMPLE_ROWS))
    sample = sample[len(sample) // 2 :]
    scores = {}
    for separator in "\t;|, ":
        rows = [_trimmed(cells[:50]) for _, cells in _rows(sample, separator)]
        if _usual(map(len, rows)) > 1:
            cells = [cell for row in rows for cell in row]
            unsplit = sum(
                bool(re.search(r"[\t;]|\d,$|^,|\d\s+[-+]?\d+[.,]?\d*$", c.strip())) for c in cells if _is_word(c)
            )
            scores[separator] = (not all(map(_is_word, cells)), unsplit < len(rows) / 2)
    return max(scores, key=scores.__getitem__, default=",")


def _header(rows: list[list[str]]) -> tuple[list[str] | None, int]:
    """The header is the last full row of words above the numbers. Also return where the data start."""
    rows = [[cell.strip() for cell in row] for row in rows]
    lower = rows[len(rows) // 2 :]
    width = _usual(len(_trimmed(row)) for row in lower)
    numeric = [
        i
        for i, column in enumerate(itertools.zip_longest(*lower[-30:], fillvalue=""))
        if sum(map(_is_number, column)) > sum(map(_is_word, column))
    ]
    if not numeric:
        at = next(i for i, row in enumerate(rows) if len(_trimmed(row)) >= width)
        return _trimmed(rows[at]), at + 1
    header: list[str] | None = None
    start = 0
    for at, row in enumerate(rows):
        cells = [row[i] for i in numeric if i < len(row)]
        numbers, words = sum(map(_is_number, cells)), sum(map(_is_word, cells))
        filled = _trimmed(row)
        all_units = _holds_units(row, numeric)
        names_by_number = len(filled) >= max(width, 3) and not row[0] and all(map(_is_number, filled[1:]))
        if header is None and names_by_number and all(other[0] for other in lower):
            header, start = filled, at + 1
        elif header and {cell.lower() for cell in filled} <= _LOGGER_WORDS:
            start = at + 1
        elif numbers >= words and (
            numbers > 1 or (numbers and header) or (not words and len(filled) >= width and not all_units)
        ):
            return header, start if header else at
        elif header and all_units and len(filled) <= len(header):
            units = [cell.strip("()[]") for cell in row] + [""] * len(header)
            header = [
                f"{name} ({unit})" if split_unit(f"x ({unit})")[1] not in ("", split_unit(name)[1]) else name
                for name, unit in zip(header, units, strict=False)
            ]
            start = at + 1
        elif words and (len(_trimmed(row)) >= width or (words > 1 and len(row) >= width)):
            header, start = _join_units(row[: max(width, len(filled))]), at + 1
        elif header is None and all(matching_columns(row, axis) for axis in "xy"):
            header, start = filled, at + 1  # too short for the rows, but no title
    return header, start


def _holds_units(row: list[str], numeric: list[int]) -> bool:
    """Whether a row gives units. Over columns of text it may say anything, such as "UTC" or "dd.mm.yyyy"."""
    if all(matching_columns(row, axis) for axis in "xy"):
        return False
    cells = [row[i] for i in numeric if i < len(row) and squeeze(row[i].replace("%", "percent"))]
    return (
        sum(map(is_unit, cells)) > len(cells) / 2 if cells else all(is_unit(cell) or not squeeze(cell) for cell in row)
    )


def _commented_header(lines: list[str], separator: str, width: int) -> list[str] | None:
    for line in reversed(lines):
        for _, cells in _rows([line.lstrip("#%/ \t")], separator):
            cells = _join_units(_trimmed(cells))
            if len(cells) == width and all(map(_is_word, cells[1:] or cells)):
                return [cell.strip() for cell in cells]
    return None


def _join_units(cells: list[str]) -> list[str]:
    """Where blanks part the columns, "x (m)" has come apart."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _collect(rows: Iterator[Row], width: int, header: list[str] | None, path: Path) -> tuple[Cells, Integers]:
    blocks, numbers = [np.empty((0, width), TEXT)], []
    short = []
    for chunk in itertools.batched(rows, max(1, _CHUNK_CELLS // width)):
        kept = []
        for number, cells in chunk:
            if len(cells) > width and len(_trimmed(cells)) > width:
                raise InputError(
                    f"{path}, line {number}: {len(_trimmed(cells))} values in a table of {width} columns. "
                    "If decimals are written with commas, part the columns with semicolons."
                )
            if len(cells) < width:
                short.append(number)
            if cells != header:
                kept.append(cells if len(cells) == width else (cells + [""] * width)[:width])
                numbers.append(number)
        blocks.append(np.strings.strip(np.array(kept, TEXT).reshape(-1, width)))
    if short:
        warn(f"{path}: {len(short)} rows, from line {short[0]}, have under {width} values. Their last are empty.")
    return np.concatenate(blocks), np.array(numbers, dtype=int)
