"""Excel workbooks, turned into the text that a CSV export of the same sheet would hold."""

import csv
import io
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from gpr.errors import InputError, warn

MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_CELLS = 20_000_000

_LOOK_ROWS = 300


def is_workbook(file: Path) -> bool:
    """Whether a file is an .xlsx or .xlsm workbook, whatever its name."""
    try:
        with zipfile.ZipFile(file) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def workbook_text(file: Path) -> str:
    """The first visible sheet that holds a table, parted by tabs, with one line for each of its rows."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{file}: unpacked, the workbook is over the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB. "
                "Save the sheet as CSV."
            )
    try:
        with file.open("rb") as stream, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            sheet = _choose_sheet(load_workbook(stream, read_only=True, data_only=True), file)
            rows = _rows(sheet, file)
            if any("" in row for row in rows):
                _require_results(load_workbook(stream, read_only=True)[sheet.title], rows, file)
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl with errors of any kind.
        raise InputError(f"{file}: not a readable workbook ({str(error)[:120]}). Save it again, or as CSV.") from None
    text, width = io.StringIO(), max(map(len, rows), default=0)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue()


def _choose_sheet(book: Any, file: Path) -> Any:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size.
    tables = [sheet for sheet in sheets if _rows_with_numbers(sheet) > 1] or sheets[:1]
    if len(tables) > 1:
        others = ", ".join(repr(sheet.title) for sheet in tables[1:6])
        warn(f"{file}: the sheet {tables[0].title!r} is read, and not {others}. To read another, move it to the front.")
    return tables[0]


def _rows_with_numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=_LOOK_ROWS, values_only=True)
    return sum(any(isinstance(value, int | float) for value in row) for row in rows)


def _rows(sheet: Any, file: Path) -> list[list[str]]:
    rows: list[list[str]] = []
    width = 0
    for values in sheet.iter_rows(values_only=True):
        row = [_text(value) for value in values]
        while row and values[len(row) - 1] is None:
            row.pop()
        rows.append(row + [""] * (len(values) > len(row)))
        width = max(width, len(row))
        if width * len(rows) > MAX_SHEET_CELLS:
            raise InputError(f"{file}: the sheet has over {MAX_SHEET_CELLS:,} cells. Save it as CSV.")
    return rows


def _require_results(formulas: Any, rows: list[list[str]], file: Path) -> None:
    """A workbook that a script wrote holds formulas without their results, which would pass for empty cells."""
    formulas.reset_dimensions()
    unknown = []
    for cells, texts in zip(formulas.iter_rows(), rows, strict=False):
        for cell, text in zip(cells, texts + [""] * len(cells), strict=False):
            if cell.data_type == "f" and text:
                return
            if cell.data_type == "f":
                unknown.append(cell.coordinate)
    if unknown:
        raise InputError(
            f"{file}: the formula in cell {unknown[0]} has no stored result. Open the workbook and save it again."
        )


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value) if value.days == 0 else repr(value.total_seconds())
    return " ".join(str(value).split())
