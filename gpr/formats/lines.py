"""Finding the lines in files and folders, and the files that a line is read from."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

from gpr.errors import InputError
from gpr.files import PathLike
from gpr.formats.catalogue import GPRMAX, MATRIX, companion_of, format_of, identify
from gpr.formats.companions import companion
from gpr.formats.overrides import overrides_for, side_file_of
from gpr.formats.reading import matching_parts, part_name, parts_of, read
from gpr.radargram import Radargram


@dataclass(frozen=True)
class LineSource:
    """One line that can be read: its file, its name, and the overrides that select and complete it."""

    path: Path
    name: str
    overrides: dict[str, Any] = field(default_factory=dict)

    def read(self, *, crs: str | None = None) -> Radargram:
        return replace(read(self.path, crs=crs, **self.overrides), name=self.name)

    @property
    def files(self) -> list[Path]:
        return source_files(self.path, **self.overrides)


def find_lines(paths: PathLike | Iterable[PathLike], **overrides: Any) -> list[LineSource]:
    """List every line and channel in these files and folders, each under a name of its own.

    Folders are searched to any depth. There, hidden files and NetCDF sections are passed over, as are
    matrices without a side file. A damaged or missing file is listed too: reading it says what is wrong.
    """
    named = [Path(paths)] if isinstance(paths, str | OsPath) else [Path(path) for path in paths]
    files = [file for path in named for file in (_files_in(path) if path.is_dir() else [path])]
    unique = {file.resolve(): file for file in map(_data_file, files)}.values()
    return named_apart([source for file in unique for source in _lines_in(file, overrides)])


def source_files(path: PathLike, **overrides: Any) -> list[Path]:
    """Every existing file that a line is read from, the data file first."""
    file, kind = identify(path)
    settings = overrides_for(file, overrides)
    beside = [companion_of(file, suffix) for suffix in kind.companions]
    if kind is GPRMAX:
        beside += [*kind.module.series(file)[1:], kind.module.model_file(file)]
    others = [*beside, side_file_of(file), settings.track, settings.markers]
    return [file, *(other for other in others if other is not None and other.is_file())]


def _data_file(path: Path) -> Path:
    try:
        return identify(path)[0]
    except (InputError, OSError):
        return path


def _files_in(folder: Path) -> list[Path]:
    visible = (
        file
        for file in sorted(folder.rglob("*"))
        if file.is_file() and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )
    found = [file for file in visible if _is_raw_line(file)]
    if not found:
        raise InputError(f"{folder}: no radar files were found in this folder. Name the files themselves.")
    return found


def _is_raw_line(file: Path) -> bool:
    suffix = file.suffix.lower()
    # A MALÅ GX saves each line twice, and the .rd3 is the coarser copy.
    if suffix == ".nc" or (suffix == ".rd3" and companion(file, ".rd7")):
        return False
    try:
        kind = format_of(file)
    except OSError:
        return False
    return kind is not None and (kind is not MATRIX or side_file_of(file) is not None)


def _lines_in(path: Path, overrides: dict[str, Any]) -> list[LineSource]:
    try:
        file, kind = identify(path)
        settings, parts = overrides_for(file, overrides), parts_of(file, kind)
        return [
            LineSource(file, part_name(settings.name or file.stem, part, parts), overrides | part)
            for part in matching_parts(file, parts, settings)
        ]
    except (InputError, OSError):
        return [LineSource(path, path.stem, overrides)]


def named_apart(sources: list[LineSource]) -> list[LineSource]:
    """Lines of one name, such as each day's LINE00, gain their folder's name, and if need be a number."""
    counts = Counter(source.name.casefold() for source in sources)
    taken = {name for name, count in counts.items() if count == 1}
    renamed = []
    for source in sources:
        name = source.name
        if counts[name.casefold()] > 1:
            name = stem = f"{source.path.resolve().parent.name}_{name}"
            number = 1
            while name.casefold() in taken:
                number += 1
                name = f"{stem}_{number}"
            taken.add(name.casefold())
        renamed.append(replace(source, name=name))
    return renamed
