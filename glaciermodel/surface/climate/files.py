"""A glacier's climate from the files as they were delivered."""

import gzip
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

import numpy as np

from glaciermodel.surface.climate.grids import Grid, Location
from glaciermodel.surface.climate.joining import join
from glaciermodel.surface.climate.series import QUANTITIES, Samples, monthly
from glaciermodel.surface.climate.tables import read_samples
from gpr.arrays import Floats
from gpr.errors import InputError, collected_warnings, warn
from gpr.files import existing_file
from gpr.geodata.tables import read_table
from gpr.geodata.workbooks import is_workbook

MAX_UNPACKED_BYTES = 10_000_000_000

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_MEMBERS = (".nc", ".nc4", ".cdf", ".csv", ".tsv", ".xlsx", ".grib", ".grb")


@dataclass(frozen=True, eq=False)
class Climate:
    """Twelve temperatures (°C) and precipitation sums (m) for each whole year. A mean year is year 0.

    Attributes:
        path: The first of its files.
        elevation_m: At which the temperature holds, if a file says.
        text: A phrase that says where it comes from.
        gridded: Whether its precipitation is that of a grid's cell, and not of a station.
    """

    path: Path
    years: dict[int, tuple[Floats, Floats]]
    dated: bool
    elevation_m: float | None = None
    text: str = ""
    gridded: bool = False


def read_climate(
    path: Path | Sequence[Path], location: Location | None = None, reference_years: tuple[int, int] | None = None
) -> Climate:
    """Read a climate as monthly values.

    Args:
        path: One or several tables, NetCDF files, or zip or gzip archives of them, in any order.
        location: (longitude, latitude) in degrees, at which a grid is read.
        reference_years: The first and last of the years in which a second data set is matched to the first.
    """
    paths = tuple(map(existing_file, [path] if isinstance(path, Path | str) else path))
    versions = tuple((file.resolve(), file.stat().st_mtime_ns, file.stat().st_size) for file in paths)
    climate, warnings = _remembered(paths, location, reference_years, versions)
    for message in warnings:
        warn(message)
    return climate


@lru_cache(maxsize=4)
def _remembered(
    paths: tuple[Path, ...], location: Location | None, reference_years: tuple[int, int] | None, _versions: object
) -> tuple[Climate, list[str]]:
    """A run asks for its climate several times, and a study hundreds of times."""
    with collected_warnings() as warnings, ExitStack() as stack:
        grids, samples, held = [], [], []
        for file, source in (member for path in paths for member in _unpacked(path, stack)):
            if _start(file) in _NETCDF:
                grid = Grid.open(file, source)
                stack.enter_context(grid.dataset)
                grids.append(grid)
                held += list(grid.dataset.data_vars)
                found = _grid_samples(grid, location)
            else:
                table = replace(read_table(file), path=Path(source))
                held += table.names
                found = read_samples(table)
                if not found and len(paths) > 1:
                    warn(f"{source}: no column holds temperature or precipitation, so it is not used.")
            samples += found
        return _combined(paths, samples, grids, held, reference_years), warnings


def _grid_samples(grid: Grid, location: Location | None) -> list[Samples]:
    try:
        return grid.samples(location)
    except (OSError, RuntimeError):
        raise InputError(f"{grid.source}: the file is damaged or cut short. Copy it again.") from None


def _combined(
    paths: tuple[Path, ...],
    samples: list[Samples],
    grids: list[Grid],
    held: list[str],
    reference_years: tuple[int, int] | None,
) -> Climate:
    named, records = ", ".join(map(str, paths)), []
    for quantity in QUANTITIES:
        parts = [monthly(one) for one in samples if one.quantity == quantity]
        if not parts:
            listed = ", ".join(str(name)[:30] for name in held[:20])
            raise InputError(
                f"{named}: nothing holds the {quantity}. It has: {listed}. Name one {quantity!r}, or add its file, "
                'as in climate = ["t2m.nc", "tp.nc"].'
            )
        if empty := next((part for part in parts if not part.values), None):
            raise InputError(f"{empty.origin.source}: {empty.origin.name} has no whole month. Fill the gaps.")
        records.append(join(parts, reference_years))
    temperature, precipitation = (record.series for record in records)
    whole = {}
    for year in sorted({month // 12 for month in temperature.values}):
        both = [[one.values.get(12 * year + i, np.nan) for i in range(12)] for one in (temperature, precipitation)]
        if np.isfinite(both).all():
            whole[year] = (np.array(both[0]), np.array(both[1]))
    if not whole:
        raise InputError(f"{named}: no year has temperature and precipitation for all 12 months. Fill the gaps.")
    origin = temperature.origin
    heights_m = (
        grid.elevation_m(origin.cell, is_own=grid.source == origin.source)
        for grid in sorted(grids, key=lambda grid: grid.source != origin.source)
        if not origin.is_table
    )
    names = dict.fromkeys(PurePath(one.origin.source).name for one in (temperature, precipitation))
    text = " and ".join(names) + "".join(f", then {phrase}" for phrase in records[0].phrases)
    elevation_m = next((one for one in heights_m if one is not None), None)
    return Climate(paths[0], whole, origin.dated, elevation_m, text, precipitation.origin.cell is not None)


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def _unpacked(path: Path, stack: ExitStack) -> Iterator[tuple[Path, str]]:
    """The file, or each one in an archive, with the name that messages give it."""
    start, files = _start(path), [(path, str(path))]
    if start.startswith((b"PK\x03\x04", b"\x1f\x8b")) and not is_workbook(path):
        folder = Path(stack.enter_context(TemporaryDirectory()))
        try:
            files = _from_zip(path, folder) if start.startswith(b"PK") else [(_from_gzip(path, folder), str(path))]
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path}: the archive cannot be unpacked ({error}). Copy it again.") from None
    for file, source in files:
        if _start(file) == b"GRIB":
            raise InputError(f"{source}: GRIB is not read. Download the data as NetCDF.")
        yield file, source


def _from_zip(path: Path, folder: Path) -> list[tuple[Path, str]]:
    with zipfile.ZipFile(path) as archive:
        members = [one for one in archive.infolist() if not PurePath(one.filename).name.startswith(".")]
        members = [one for one in members if one.filename.lower().endswith(_MEMBERS)]
        if not members:
            raise InputError(f"{path}: the archive holds no NetCDF or CSV file. Unpack it, and name the files.")
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise _too_large(path)
        for number, member in enumerate(members):
            with archive.open(member) as packed, (folder / str(number)).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
    return [(folder / str(number), f"{path}/{member.filename}") for number, member in enumerate(members)]


def _from_gzip(path: Path, folder: Path) -> Path:
    with gzip.open(path) as packed, (folder / path.stem).open("wb") as plain:
        while block := packed.read(1 << 24):
            if plain.write(block) and plain.tell() > MAX_UNPACKED_BYTES:
                raise _too_large(path)
    return folder / path.stem


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: it unpacks to over {MAX_UNPACKED_BYTES / 1e9:g} GB. Unpack it, and name the files.")
