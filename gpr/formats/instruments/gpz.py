"""Sensors & Software's project, .GPZ: a zip archive with the .DT1, .HD and GPS files of each line."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from gpr.errors import InputError, collected_warnings, warn
from gpr.formats.instruments import pulseekko
from gpr.formats.limits import MAX_FILE_BYTES
from gpr.formats.overrides import Overrides
from gpr.formats.recording import Recording
from gpr.messages import Message, message_of

_SUFFIXES = (".dt1", ".hd", ".gps", ".gp2")


def parts(path: Path) -> list[dict[str, int]]:
    with _opened(path) as archive:
        return [{"line": i} for i in range(len(_lines(path, archive)))]


def part_label(path: Path, part: dict[str, int]) -> str:
    """A line keeps the name that the operator saw, with its line set's if that is needed to tell it apart."""
    with _opened(path) as archive:
        members = _lines(path, archive)
    member = members[part["line"]]
    shared = sum(other.stem.casefold() == member.stem.casefold() for other in members) > 1
    return re.sub(r"[^\w.-]+", "_", str(member.with_suffix("")) if shared else member.stem)


def read(path: Path, overrides: Overrides) -> Recording:
    with _opened(path) as archive, TemporaryDirectory() as folder:
        member = _lines(path, archive)[overrides.line or 0]
        wanted = {str(member.with_suffix(suffix)).casefold(): suffix for suffix in _SUFFIXES}
        for entry in archive.infolist():
            if suffix := wanted.get(str(_member(entry)).casefold()):
                if entry.file_size > MAX_FILE_BYTES:
                    raise InputError(f"{path}: unpacked, {entry.filename} is over the limit of 4 GB. Split the line.")
                with archive.open(entry) as packed, Path(folder, f"line{suffix}").open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)

        def in_archive(message: str) -> str:
            return Message(message).replacing(str(Path(folder, "line")), f"{path}/{member.with_suffix('')}")

        try:
            with collected_warnings() as messages:
                recording = pulseekko.read(Path(folder, "line.dt1"), overrides)
        except InputError as error:
            raise InputError(in_archive(message_of(error))) from None
    for message in messages:
        warn(in_archive(message))
    fixes = recording.fixes
    return replace(recording, fixes=fixes and replace(fixes, source=str(in_archive(fixes.source))))


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError) as error:
        raise InputError(f"{path}: not a readable .GPZ project ({error}). Copy it again.") from None


def _member(entry: zipfile.ZipInfo) -> PurePosixPath:
    return PurePosixPath(entry.filename.replace("\\", "/"))


def _lines(path: Path, archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """The data files, with line2 before line10."""
    members = map(_member, archive.infolist())
    lines = [member for member in members if member.suffix.lower() == ".dt1" and not member.name.startswith(".")]
    if not lines:
        raise InputError(f"{path}: this project holds no .DT1 file. Export its lines from EKKO_Project.")
    return sorted(lines, key=lambda line: re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(line).casefold()))
