"""What a raster's path names: one file, a variable or band of one as "grids.nc:thickness", or several tiles."""

import os
from collections.abc import Sequence
from pathlib import Path

from gpr.errors import InputError
from gpr.files import PathLike

type RasterPath = PathLike | Sequence[PathLike]

MAX_TILES = 1000


def split_variable(path: PathLike) -> tuple[Path, str | None]:
    """The file, and the variable after its colon if there is one.

    >>> file, variable = split_variable("grids.nc:thk")
    >>> file.name, variable
    ('grids.nc', 'thk')
    """
    file = Path(path)
    name, _, variable = file.name.rpartition(":")
    return (file.with_name(name), variable.strip()) if Path(name).suffix and not file.exists() else (file, None)


def tiles_of(path: RasterPath) -> list[Path]:
    """The paths in a list, or those that match a name with * or ?, each with any variable still on it."""
    tiles = []
    for given in map(Path, [path] if isinstance(path, str | os.PathLike) else path):
        file, variable = split_variable(given)
        wild = [number for number, part in enumerate(file.parts) if {"*", "?"} & set(part)]
        if file.exists() or not wild:
            tiles.append(given)
        elif found := sorted(Path(*file.parts[: wild[0]]).glob(str(Path(*file.parts[wild[0] :])))):
            tiles += [tile if variable is None else Path(f"{tile}:{variable}") for tile in found]
        else:
            raise InputError(f"{file}: no file matches this. Check the path and its spelling.")
    if not 0 < len(tiles) <= MAX_TILES:
        raise InputError(f"{path!s:.200}: that is {len(tiles):,} tiles. Name from 1 to {MAX_TILES:,}.")
    return tiles


def files_behind(path: RasterPath) -> list[Path]:
    """The files on the disk that a path, a pattern or a list names."""
    return [split_variable(tile)[0] for tile in tiles_of(path)]


def label_of(path: RasterPath) -> Path:
    """One path to stand for them all in a message."""
    return Path(path if isinstance(path, str | os.PathLike) else path[0])
