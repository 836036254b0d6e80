"""Text as people save it: any encoding, and the usual spellings of numbers and dates."""

import codecs
import gzip
import math
import re
import unicodedata
import zlib
from datetime import UTC, datetime, timedelta
from pathlib import Path

from gpr.errors import InputError, warn
from gpr.files import PathLike, existing_file

MAX_TEXT_BYTES = 1_000_000_000
MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "–", "—", "nodata", "?"})

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, or a workbook that is not .xlsx",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    **dict.fromkeys((b"II*\0", b"MM\0*", b"II+\0", b"DSRB"), "a raster"),
}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED_NUMBER = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_CLOCK = re.compile(
    r"(?:^|[T_,\s]+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r"\s*([AP]M)?\s*(?:Z|UTC|GMT)?\s*([+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_text(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read a text file, gzipped or not, in any usual encoding. Lines end in a newline alone."""
    file = existing_file(path, max_bytes)
    content = file.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _unzip(file, max_bytes)
    if kind := _NOT_TEXT.get(content[:4]):
        raise InputError(f"{file}: this is {kind}, not text. Name another file, or save it as CSV.")
    return decode(content, file)


def decode(content: bytes, source: PathLike | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and drop marks and NULs.

    With a `source`, letters that depend on a guessed code page are warned of.

    >>> decode("Lovénbreen\\r\\n".encode("utf-16"))
    'Lovénbreen\\n'
    """
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        word = re.search(r"[A-Za-z]{0,20}[À-ÖØ-öø-ÿŠšŒœŽž\ufffd]\w{0,20}", text)
        if word and source is not None:
            warn(f"{source}: not UTF-8, so read as Windows-1252. If {word[0]!r} is misspelt, save the file as UTF-8.")
    for old, new in (
        ("\ufeff", ""),
        ("\0", ""),
        ("\x1a", ""),
        ("\r\r\n", "\n"),
        ("\r\n", "\n"),
        ("\r", "\n"),
    ):
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", text)


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    start = content[:2000].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _unzip(file: Path, max_bytes: int) -> bytes:
    try:
        with gzip.open(file) as stream:
            content = stream.read(max_bytes + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file}: the compressed file is damaged ({error}). Copy it again.") from None
    if len(content) > max_bytes:
        raise InputError(f"{file}: unpacked, it is over the limit of {max_bytes / 1e6:,.0f} MB. Split it.")
    return content


def parse_number(text: str, *, decimal: str | None = None) -> float:
    """Read a number with a decimal point or comma, and perhaps grouped digits. A blank or "NA" is NaN.

    A lone comma or point is the decimal mark, unless `decimal` names the other one.

    >>> parse_number("1,5"), parse_number("−1 234.5"), parse_number("1,234", decimal=".")
    (1.5, -1234.5, 1234.0)
    """
    word = unicodedata.normalize("NFKC", text).strip().lstrip("'")
    if word.lower() in MISSING:
        return math.nan
    word = word.replace("−", "-").replace("–", "-").replace("’", "'")
    if grouped := _GROUPED_NUMBER.fullmatch(word):
        whole, mark, fraction = grouped.groups()
        if fraction or mark in " '" or whole.count(mark) > 1 or decimal not in (None, mark):
            return float(f"{whole.replace(mark, '')}.{fraction or 0}")
    word = word.replace(",", ".")
    if _PLAIN_NUMBER.fullmatch(word) and math.isfinite(number := float(word.lower().replace("d", "e"))):
        return number
    raise InputError(f"{text.strip()[:40]!r} is not a number.")


def parse_degrees(text: str) -> float:
    """Read a longitude or latitude, in which west and south are negative.

    >>> parse_degrees("139°30'00\\"W"), parse_degrees("N 60,25")
    (-139.5, 60.25)
    """
    word = text.strip().upper().replace("−", "-")
    parts = re.findall(r"\d+(?:[.,]\d+)?", word)
    if not re.fullmatch(r"[NSEW+-]?[\d.,\s°º'′’\"″”:]+[NSEW]?", word) or not 1 <= len(parts) <= 3:
        return parse_number(text)
    degrees = sum(parse_number(part) / 60**i for i, part in enumerate(parts))
    return -degrees if set(word) & set("SW-") else degrees


def parse_time(text: str, *, day_first: bool | None = None) -> float:
    """Read a date, a time of day or both, as seconds since 1970 UTC. A time alone falls on 1 January 1970.

    A date such as 01/02/2024 is refused unless `day_first` says which way round it is.

    >>> parse_time("2 Jan 1970 00:01"), parse_time("02.01.1970"), parse_time("1970-01-01T01:00:05+01:00")
    (86460.0, 86400.0, 5.0)
    """
    word = " ".join(text.split())
    if word.lower() in MISSING:
        return math.nan
    try:
        moment = datetime.fromisoformat(word)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except ValueError:
        clock = _CLOCK.search(word)
    date = word[: clock.start()] if clock else word
    try:
        day = _parse_date(date, day_first) if date else datetime(1970, 1, 1, tzinfo=UTC)
        return (day + timedelta(seconds=_clock_seconds(clock) if clock else 0)).timestamp()
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{word[:40]!r} is not a date or time. Write it as 2024-07-31 14:05:00.") from None


def _clock_seconds(clock: re.Match[str]) -> float:
    hour, minute, second = int(clock[1]), int(clock[2]), parse_number(clock[3] or "0")
    if hour > 24 or minute > 59 or second >= 61:
        raise ValueError
    if clock[4]:
        hour = hour % 12 + 12 * (clock[4].upper() == "PM")
    zone = (clock[5] or "+00").replace(":", "")
    offset_minutes = int(zone[:3]) * 60 + int(zone[0] + (zone[3:] or "0"))
    return 3600 * hour + 60 * (minute - offset_minutes) + second


def _parse_date(date: str, day_first: bool | None) -> datetime:
    numbers = re.findall(r"\d+", date)
    named = [word[:3] for word in re.findall(r"[a-z]{3,}", date.lower()) if word[:3] in _MONTHS]
    if named:
        day, year = reversed(numbers) if numbers and len(numbers[0]) == 4 else numbers
        month = str(_MONTHS.index(named[0]) + 1)
    elif numbers and len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers
        if day_first is None:
            if "." not in date and int(day) != int(month) and max(int(day), int(month)) <= 12:
                raise InputError(f"{date!r} could have the day or the month first. Write it as 2024-07-31.")
            day_first = int(month) <= 12
        if not day_first:
            day, month = month, day
    century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
    return datetime(century + int(year), int(month), int(day), tzinfo=UTC)
