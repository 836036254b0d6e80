"""Which command wrote each file, so that no command replaces or deletes what is not its own.

A folder of results has a hidden folder with one small mark for each file: the command, and the file's checksum.
A worker process, which holds no folder, keeps up the marks that its parent has set.
"""

import itertools
import json
import os
import shutil
import zlib
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from gpr.errors import InputError, warn

MARKS = ".glaciermodel"

_FORMAT_VERSION = 1
_SUFFIX = ".mark"
# A survey processes its lines, so it may go on in a folder of processed lines.
_PART_OF = {"gpr process": "gpr survey"}


@dataclass(frozen=True)
class Mark:
    """Without checksums, the name is only reserved. With two, the file was being replaced and may be either."""

    command: str
    checksums: tuple[str, ...] = ()


@dataclass
class Hold:
    """`unmarked` gives the command of each file from before there were marks, until it has been marked."""

    folder: Path
    command: str
    unmarked: dict[Path, str] = field(default_factory=dict)
    reserved: set[Path] = field(default_factory=set)


holds: ContextVar[tuple[Hold, ...]] = ContextVar("holds", default=())


def has_marks(folder: Path) -> bool:
    return any((folder / MARKS).glob(f"*{_SUFFIX}"))


def reserve(paths: list[Path]) -> None:
    """Refuse if a foreign file has one of these names in a held folder. Otherwise take the names."""
    held = [(path, hold) for path in paths if (hold := _hold_of(path))]
    for path, hold in held:
        _require_own(path, hold)
    for path, hold in held:
        _mark_older_files(hold)
        if not path.exists():
            _write_mark(path, Mark(hold.command))
            hold.reserved.add(path)


def free_reserved(hold: Hold) -> None:
    """Give up the names that were not used, and the subfolders that were made for them alone."""
    for path in hold.reserved:
        with suppress(OSError):
            if not path.exists():
                _drop_mark(path)
                if path.parent.resolve() != hold.folder:
                    path.parent.rmdir()


def before_replacing(path: Path, new: Path) -> None:
    """Check that `new` may take the place of `path`, and mark it first, so that a kill leaves no file unmarked."""
    hold = _hold_of(path)
    if hold:
        _require_own(path, hold)
        _mark_older_files(hold)
    mark = _read_mark(path)
    if hold:
        _write_mark(path, Mark(hold.command, (_checksum(new), *_keep_changes(path, mark))))
    elif mark:
        _write_mark(path, Mark(mark.command, (_checksum(new), *_keep_changes(path, mark))))


def is_own(path: Path) -> bool:
    """Whether the command that holds this file's folder wrote it. Outside a held folder, any file counts."""
    hold = _hold_of(path)
    if hold is None:
        return True
    writer = _writer(path, hold)
    return writer is not None and hold.command in (writer, _PART_OF.get(writer))


def remove_own(path: Path) -> None:
    if path.is_file() and is_own(path):
        if hold := _hold_of(path):
            _mark_older_files(hold)
        _keep_changes(path, _read_mark(path))
        path.unlink()
        _drop_mark(path)


def move_own(path: Path, target: Path) -> None:
    if path.is_file() and is_own(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        before_replacing(target, path)
        path.replace(target)
        _drop_mark(path)


def _place(path: Path) -> Path:
    """Links are followed up to the file itself, which is replaced and not written through."""
    return path.parent.resolve() / path.name


def _hold_of(path: Path) -> Hold | None:
    """The innermost hold around a file. Hidden files are working files, and go by their names alone."""
    for hold in reversed(holds.get()):
        # A subfolder may be a link to another disk.
        for parent in path.absolute().parents:
            if parent.name == "..":
                break
            if parent.resolve() == hold.folder:
                return None if any(part.startswith(".") for part in path.absolute().relative_to(parent).parts) else hold
    return None


def _writer(path: Path, hold: Hold) -> str | None:
    mark = _read_mark(path)
    return mark.command if mark and mark.checksums else hold.unmarked.get(_place(path))


def _require_own(path: Path, hold: Hold) -> None:
    if path.is_dir():
        raise InputError(f"{path}: this folder has the name of a result. Move it, or choose another output folder.")
    if path.exists() and not is_own(path):
        writer = _writer(path, hold)
        origin = f"`{writer}` wrote this file, and `{hold.command}` would replace it"
        if writer is None:
            origin = f"`{hold.command}` would replace this file, which it did not write"
        raise InputError(f"{path}: {origin}. Choose another output folder, or move the file.")


def _mark_older_files(hold: Hold) -> None:
    for path, command in hold.unmarked.items():
        mark = _read_mark(path)
        if path.is_file() and not (mark and mark.checksums):
            _write_mark(path, Mark(command, (_checksum(path),)))
    hold.unmarked.clear()


def _keep_changes(path: Path, mark: Mark | None) -> tuple[str, ...]:
    """Copy a result that someone has changed since it was written, and return the checksum of what is there."""
    if mark is None or not path.is_file():
        return ()
    checksum = _checksum(path)
    if checksum not in mark.checksums and path.stat().st_size:
        names = (f"{path.stem}.changed{f'-{count}' * (count > 1)}{path.suffix}" for count in itertools.count(1))
        copy = next(path.with_name(name) for name in names if not os.path.lexists(path.with_name(name)))
        shutil.copyfile(path, copy)
        warn(f"{path}: it was changed after `{mark.command}` wrote it. That version is kept as {copy.name}.")
    return (checksum,)


def _checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            total = zlib.crc32(block, total)
        return f"{stream.tell()}-{total:08x}"


def _mark_path(path: Path) -> Path:
    return path.parent / MARKS / f"{path.name}{_SUFFIX}"


def _read_mark(path: Path) -> Mark | None:
    try:
        values = json.loads(_mark_path(path).read_bytes())
        newer = values["format_version"] > _FORMAT_VERSION
        mark = None if newer else Mark(str(values["command"]), tuple(values["checksums"]))
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    if newer:
        raise InputError(f"{path.parent}: a newer glaciermodel wrote this folder. Upgrade, or choose another folder.")
    return mark


def _write_mark(path: Path, mark: Mark) -> None:
    file = _mark_path(path)
    file.parent.mkdir(parents=True, exist_ok=True)
    scratch = file.with_suffix(f".{os.getpid()}")
    try:
        scratch.write_text(json.dumps({"format_version": _FORMAT_VERSION, **vars(mark)}), encoding="utf-8")
        scratch.replace(file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)


def _drop_mark(path: Path) -> None:
    _mark_path(path).unlink(missing_ok=True)
    with suppress(OSError):
        _mark_path(path).parent.rmdir()
