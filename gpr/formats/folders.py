"""The radar files in a folder, with a word on whatever looks like radar and is not among them."""

import re
import tarfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from gpr.errors import InputError, warn
from gpr.formats.catalogue import FORMATS, GPRMAX, MATRIX, UNREAD, companion_of, format_of
from gpr.formats.companions import companion
from gpr.formats.overrides import SIDE_FILE_SUFFIX, side_file_of
from gpr.geodata.text import decode

_DATA_SUFFIXES = {suffix for known in FORMATS if known is not MATRIX for suffix in known.suffixes}
# These suffixes are radar's alone, so that the name of a file is sign enough.
_RADAR_SUFFIXES = (_DATA_SUFFIXES - {".nc", ".out", ".bin", ".h5", ".hdf5", ".mat"}) | UNREAD.keys()
_ORPHAN_SUFFIXES = (".rad", ".cor", ".hd", ".gp2", ".dzg", ".dzx", ".iprh")
_FEWEST_TRACES = 16
_MOST_NAMED = 6


def radar_files(folder: Path) -> list[Path]:
    """The data files in a folder and below it, hidden ones aside. Others that look like radar are warned of."""
    files = sorted(_visible_files(folder, set()))
    found = [file for file in files if _is_raw_line(file)]
    shared = {companion_of(file, ".cor") for file in found if file.suffix.lower() == ".iprb"}
    stems = {(file.parent, file.stem.casefold()) for file in found}
    names = {stem for _, stem in stems}
    passed_over = defaultdict(list)
    for file in files:
        if (
            file not in shared
            and (file.parent, file.stem.casefold()) not in stems
            and (why := _why_unread(file, names))
        ):
            passed_over[why].append(str(file.relative_to(folder)))
    for why, unread in passed_over.items():
        more = f" and {len(unread) - _MOST_NAMED} more" if len(unread) > _MOST_NAMED else ""
        warn(f"{folder}: passed over {', '.join(unread[:_MOST_NAMED])}{more}. {why}")
    return found


def _visible_files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Links to folders are followed, each folder once."""
    seen.add(folder.resolve())
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        warn(f"{folder}: this folder cannot be searched ({error.strerror}). Check its permissions.")
        return
    for entry in entries:
        if not entry.is_dir():
            # A broken link is kept, so that reading it says what is wrong.
            yield from [entry] if entry.is_file() or entry.is_symlink() else []
        elif entry.resolve() not in seen:
            yield from _visible_files(entry, seen)


def _is_raw_line(file: Path) -> bool:
    suffix = file.suffix.lower()
    # A MALÅ GX saves each line twice, and the .rd3 is the coarser copy.
    if suffix == ".nc" or (suffix == ".rd3" and companion(file, ".rd7")):
        return False
    try:
        kind = format_of(file)
    except OSError:
        return suffix in _RADAR_SUFFIXES
    if kind is GPRMAX:
        return not kind.module.has_been_merged(file)
    return kind is not None and (kind is not MATRIX or side_file_of(file) is not None)


def _why_unread(file: Path, line_names: set[str]) -> str | None:
    """Why a file that looks like radar is not read, and the remedy. None for any other file."""
    suffix = file.suffix.lower()
    if suffix in UNREAD:
        return f"The files of {UNREAD[suffix]} are not read: export them as SEG-Y."
    if suffix in _ORPHAN_SUFFIXES:
        return "No data file of that name is beside it: copy it again."
    try:
        if suffix == ".nc":
            is_own_output = any(name in file.stem.casefold() for name in line_names)
            return None if is_own_output or not _is_section(file) else "A section is read only if it is named itself."
        if _packs_radar(file):
            return "Unpack radar files to have them read."
        with file.open("rb") as stream:
            start = stream.read(200_000)
    except (OSError, InputError, EOFError, zipfile.BadZipFile, tarfile.TarError):
        return None
    if suffix == ".npy" or (suffix in MATRIX.suffixes and _is_matrix(decode(start))):
        return f"A matrix is read if it is named itself, or has a side file NAME{SIDE_FILE_SUFFIX}."
    if suffix == ".hdr" and re.match(rb"\s*trn\s+summ", start):
        return "No data file of that name is beside it: copy it again."
    if _is_segy(start):
        return "It looks like SEG-Y: rename it to end in .sgy."
    return None


def _is_section(file: Path) -> bool:
    from gpr.formats.instruments.hdf5 import open_hdf5

    with open_hdf5(file, "NetCDF-4 file") as content:
        return any(name.startswith("twt") for name in content)


def _packs_radar(file: Path) -> bool:
    name = file.name.lower()
    if name.endswith(".zip"):
        with zipfile.ZipFile(file) as archive:
            members = archive.namelist()
    elif name.endswith((".tar", ".tgz", ".tar.gz", ".tar.bz2", ".tar.xz")):
        with tarfile.open(file) as tape:
            return any(PurePosixPath(member.name).suffix.lower() in _RADAR_SUFFIXES for member in tape)
    else:
        members = [file.stem] if name.endswith((".gz", ".bz2", ".xz")) else []
    return any(PurePosixPath(member).suffix.lower() in _RADAR_SUFFIXES for member in members)


def _is_matrix(start: str) -> bool:
    """Whether a text has long rows of nothing but numbers, or a column of amplitudes. A text grid is neither."""
    rows = start.splitlines()[:40]
    if not rows or re.match(r"\s*(ncols|DSAA)", start, re.IGNORECASE):
        return False
    long_rows = [
        row for row in rows if re.fullmatch(r"[-+.\deE\s,;]+", row) and len(re.split(r"[\s,;]+", row)) > _FEWEST_TRACES
    ]
    return len(long_rows) > len(rows) / 2 or bool(re.search(r"(?<![a-z])amp(litude)?(?![a-z])", rows[0].lower()))


def _is_segy(start: bytes) -> bool:
    cards = (start[:3200].decode(code) for code in ("latin-1", "cp500"))
    return len(start) > 3840 and any(text[0] == text[80] == text[160] == "C" and "\n" not in text for text in cards)
