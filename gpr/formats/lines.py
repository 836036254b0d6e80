"""Finding the lines in files and folders, and the files that a line is read from."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any

from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.formats.catalogue import GPRMAX, companion_of, identify
from gpr.formats.folders import radar_files
from gpr.formats.overrides import overrides_for, side_file_of
from gpr.formats.reading import matching_parts, part_name, parts_of, read
from gpr.radargram import Radargram


class NoRadarError(InputError):
    """The folders that were searched hold no radar line."""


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

    Folders are searched to any depth, hidden files aside. What looks like radar there and is not read, such as a
    NetCDF section or a matrix without a side file, is named in a warning. So is a folder without radar, which is
    an error only if no line is found at all. A damaged or missing file is listed too: reading it says what is wrong.
    """
    named = [Path(paths)] if isinstance(paths, str | OsPath) else [Path(path) for path in paths]
    found = {path: radar_files(path) if path.is_dir() else [path] for path in named}
    files = [file for each in found.values() for file in each]
    if empty := ", ".join(str(folder) for folder, each in found.items() if not each):
        if not files:
            raise NoRadarError(f"{empty}: no radar files were found in this folder. Name the files themselves.")
        warn(f"{empty}: no radar files were found in this folder.")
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


def _lines_in(path: Path, overrides: dict[str, Any]) -> list[LineSource]:
    try:
        file, kind = identify(path)
        settings, parts = overrides_for(file, overrides), parts_of(file, kind)
        return [
            LineSource(file, part_name(file, kind, settings.name or file.stem, part, parts), overrides | part)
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
