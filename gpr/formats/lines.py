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
    """One line that can be read, as `find_lines` lists it.

    Attributes:
        path: Its data file.
        name: A name that no other line of the list has.
        overrides: The fields of `Overrides` that select it in its file, and that complete its header.

    Examples:
        >>> from pathlib import Path
        >>> from gpr.examples import example_line
        >>> from gpr.formats import LineSource, write_mala
        >>> write_mala("line3.rd3", example_line())
        >>> source = LineSource(Path("line3.rd3"), "middle", {"antenna_separation_m": 2.5})
        >>> line = source.read()
        >>> line.name, line.antenna_separation_m
        ('middle', 2.5)
    """

    path: Path
    name: str
    overrides: dict[str, Any] = field(default_factory=dict)

    def read(self, *, crs: str | None = None) -> Radargram:
        """Read the line with its overrides.

        Args:
            crs: The projected CRS to give positions in. By default it is the local UTM zone.

        Returns:
            The line, under this name.
        """
        return replace(read(self.path, crs=crs, **self.overrides), name=self.name)

    @property
    def files(self) -> list[Path]:
        """Every existing file that the line is read from, the data file first."""
        return source_files(self.path, **self.overrides)


def find_lines(paths: PathLike | Iterable[PathLike], **overrides: Any) -> list[LineSource]:
    """List every line and channel in some files and folders, each under a name of its own.

    Folders are searched to any depth, hidden files aside. A warning names each file there that looks like radar but is
    not read, such as a NetCDF section or a matrix without a side file. A folder without radar gets a warning too, and
    is an error only if no line is found at all. A damaged or missing file is listed, and reading it says what is wrong.

    Args:
        paths: One file or folder, or several.
        overrides: Any field of `Overrides`, for all the lines.

    Returns:
        The lines, which are not read yet.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.formats import find_lines, write_mala
        >>> for day in ("monday", "tuesday"):
        ...     write_mala(f"field/{day}/line.rd3", example_line())
        >>> [source.name for source in find_lines("field")]
        ['monday_line', 'tuesday_line']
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
    """List the files that a line is read from, so that they can be copied or archived together.

    Args:
        path: The data file, or its header.
        overrides: Any field of `Overrides`. A `track` or `markers` adds its file.

    Returns:
        Every such file that exists, the data file first.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.formats import source_files, write_mala
        >>> write_mala("line3.rd3", example_line())
        >>> [file.name for file in source_files("line3.rd3")]
        ['line3.rd3', 'line3.rad', 'line3.cor']
    """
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
