"""Raster files: GeoTIFF, Surfer and ESRI grids, NetCDF and the like, through GDAL."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, suggestion, warn
from gpr.files import PathLike, atomic_buffer, existing_file
from gpr.geodata.columns import METRES_PER_UNIT, squeeze
from gpr.geodata.crs import parse_crs, source_crs, transform, working_crs
from gpr.geodata.grids import Bounds, Grid, Raster, dilated, require_size
from gpr.geodata.sources import RasterPath, label_of, split_variable, tiles_of

__all__ = ["Grid", "Raster", "is_raster", "raster_crs", "read_raster", "write_raster"]

NO_DATA = -9999.0

_SUFFIXES = {".tif", ".tiff", ".gtiff", ".grd", ".nc", ".nc4", ".img", ".vrt", ".bil", ".flt", ".hgt", ".dem", ".jp2"}
_SIGNATURES = (b"ii*\0", b"mm\0*", b"ii+\0", b"mm\0+", b"dsaa", b"dsbb", b"dsrb", b"ncols", b"nrows")
_UNDECLARED_GAPS = (-9999.0, -99999.0, -32768.0, -32767.0)
_SPARE_CELLS = 4
_CLIFF_M = 60.0


@dataclass(frozen=True, eq=False)
class Pixels:
    """A raster whose axes count its file's columns and rows, and the affine map from those to its CRS."""

    raster: Raster
    affine: Any


class _ElsewhereError(InputError):
    """A raster does not reach the place that is wanted."""


def is_raster(path: RasterPath) -> bool:
    """Tell a raster from a table or a vector file, by its suffix or its first bytes."""
    file = existing_file(split_variable(tiles_of(path)[0])[0])
    with file.open("rb") as stream:
        return file.suffix.lower() in _SUFFIXES or stream.read(32).lstrip().lower().startswith(_SIGNATURES)


def read_raster(
    path: RasterPath,
    *,
    assumed_crs: str | None = None,
    to_crs: str | None = None,
    bounds: Bounds | None = None,
    elevation: bool = False,
) -> Raster:
    """Read one band of a raster, such as a GeoTIFF or a NetCDF grid.

    Args:
        path: The file. It may name a variable or a band, as "grids.nc:usurf" or "stack.tif:2", and tiles, as a list or
            "dem/*.tif". Otherwise the first band is read.
        assumed_crs: The CRS of a file that names none.
        to_crs: The CRS of the result, to which it is resampled if need be. By default it is chosen as for
            `read_outline`.
        bounds: West, south, east and north in m, in the CRS of the result. Only the part around them is read.
        elevation: Whether the values are heights. They then come in metres, and zeros at the foot of a cliff are gaps.

    Returns:
        The raster, with NaN in its gaps.

    Examples:
        >>> from gpr.examples import example_surface
        >>> from gpr.geodata import read_raster, write_raster
        >>> write_raster("dem.tif", example_surface(), unit="m")
        >>> float(read_raster("dem.tif", elevation=True).sample(500_000, 8_650_000))
        500.0
    """
    found, misses = [], []
    for tile in tiles_of(path):
        try:
            pixels, to_crs = read_pixels(tile, assumed_crs, to_crs, bounds, elevation=elevation)
            found.append(pixels)
        except _ElsewhereError as error:
            misses.append(error)
    if not found:
        raise InputError(f"{misses[0]}" + f" Nor do the {len(misses) - 1} other tiles." * (len(misses) > 1))
    assert to_crs is not None
    pixels = found[0] if len(found) == 1 else _joined(found, label_of(path))
    raster, affine = pixels.raster, pixels.affine
    if raster.crs == to_crs and affine.b == affine.d == 0 and affine.a > 0:
        order = slice(None, None, 1 if affine.e > 0 else -1)
        x, y = affine.c + affine.a * raster.x, affine.f + affine.e * raster.y
        return Raster(np.ascontiguousarray(raster.values[order]), x, y[order].copy(), to_crs, raster.path)
    return _resampled(raster, affine, to_crs)


def read_pixels(
    path: Path, assumed_crs: str | None, to_crs: str | None, bounds: Bounds | None = None, *, elevation: bool = False
) -> tuple[Pixels, str]:
    """One file's values as they are stored, and the CRS to work in. The arguments are `read_raster`'s."""
    with _opened(path) as (dataset, band):
        x, y = _apply(dataset.transform, *_lattice((0, 0, dataset.width, dataset.height)))
        source = source_crs(path, x, y, _named_crs(dataset), assumed_crs, to_crs)
        crs = parse_crs(to_crs) if to_crs else working_crs(path, x, y, source, assumed_crs)
        window = _window(dataset, source, crs, bounds, path)
        rows, columns = (np.arange(*span) + 0.5 for span in window)
        values = _read_band(dataset, band, window, path, elevation)
        return Pixels(Raster(values, columns, rows, source, path), dataset.transform), crs


def write_raster(path: PathLike, raster: Raster, *, unit: str = "") -> None:
    """Write a compressed, single-precision GeoTIFF with north up.

    Args:
        path: The file, which should end in .tif.
        raster: The values. NaN is written as no data.
        unit: The unit to record for the band, such as "m".

    Examples:
        >>> from gpr.examples import example_surface
        >>> from gpr.geodata import read_raster, write_raster
        >>> write_raster("dem.tif", example_surface(), unit="m")
        >>> read_raster("dem.tif")
        <Raster of 30 by 50 cells of 20 m, EPSG:32633: 426.5 to 573.5>
    """
    import rasterio

    values = raster.values[:: -1 if raster.y[1] > raster.y[0] else 1]
    west, south, east, north = raster.grid.bounds
    height, width = values.shape
    affine = rasterio.Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    layout = {"width": width, "height": height, "count": 1, "dtype": "float32", "compress": "deflate"}
    with (
        atomic_buffer(path) as buffer,
        rasterio.open(buffer, "w", "GTiff", crs=raster.crs, transform=affine, nodata=NO_DATA, **layout) as out,
    ):
        out.write(np.where(np.isfinite(values), values, NO_DATA).astype(np.float32), 1)
        if unit:
            out.set_band_unit(1, unit)


def raster_crs(path: RasterPath) -> str | None:
    """The CRS that a raster names."""
    with _opened(tiles_of(path)[0]) as (dataset, _):
        return _named_crs(dataset)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, int]]:
    """The dataset, and the number of the band that the path names."""
    import rasterio

    file, variable = split_variable(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(existing_file(file).absolute())
            if dataset.count == 0:
                with dataset:
                    inner = {name.rsplit(":", 1)[-1].strip("/"): name for name in dataset.subdatasets}
                dataset, variable = rasterio.open(inner[_chosen(list(inner), variable, file)]), None
        with dataset:
            _check_dataset(dataset, path)
            yield dataset, _band(dataset, variable, path)
    except rasterio.errors.RasterioError as error:
        cause = str(error.__cause__ or error)[:160]
        raise InputError(f"{file}: not a readable raster ({cause}). Export it again as GeoTIFF.") from None


def _chosen(names: list[str], variable: str | None, file: Path) -> str:
    if not names:
        raise InputError(f"{file}: it holds no map. Export it again as GeoTIFF.")
    if variable is None:
        raise InputError(
            f"{file}: it holds several variables ({', '.join(names)}). Name one, as {file.name}:{names[0]}."
        )
    alike = [name for name in names if name == variable] or [name for name in names if name.lower() == variable.lower()]
    if not alike:
        raise InputError(f"{file}: it has no variable or band {variable!r}. {suggestion(variable, names)}")
    return alike[0]


def _band(dataset: Any, variable: str | None, path: Path) -> int:
    """A NetCDF file's only variable is no subdataset, and its bands are its times."""
    bands = {
        name: number for number, text in enumerate(dataset.descriptions, 1) for name in (str(number), text) if name
    }
    only = dataset.tags(1).get("NETCDF_VARNAME")
    if variable is not None and (name := _chosen([only] if only else list(bands), variable, path)) != only:
        return bands[name]
    if dataset.count > 1:
        warn(f"{path}: only the first of its {dataset.count} bands is read.")
    return 1


def _check_dataset(dataset: Any, file: Path) -> None:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(f"{file}: the raster is not georeferenced. Export it as GeoTIFF with its position.")
    if dataset.count >= 3 and dataset.dtypes[0] == "uint8":
        raise InputError(f"{file}: this is a colour picture. Export the values themselves, in one band.")


def _named_crs(dataset: Any) -> str | None:
    if not dataset.crs or not (dataset.crs.is_projected or dataset.crs.is_geographic):
        # OGGM, IGM and PISM name the CRS in a global attribute.
        for name in ("pyproj_srs", "proj", "proj4", "crs", "epsg"):
            with suppress(InputError, KeyError):
                return parse_crs(dataset.tags()[f"NC_GLOBAL#{name}"])
        return None
    code = dataset.crs.to_epsg()
    return parse_crs(code or dataset.crs.to_wkt())


def _apply(affine: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _lattice(bounds: Bounds) -> tuple[Floats, Floats]:
    """Points all over a box, whose edges curve in another CRS."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 21), np.linspace(bounds[1], bounds[3], 21))
    return x.ravel(), y.ravel()


def _to_pixels(affine: Any, x: Floats, y: Floats, crs: str, source: str) -> tuple[Floats, Floats]:
    x, y = transform(x, y, crs, source)
    if source == "EPSG:4326" and affine.c >= 0:
        x = np.where(x < affine.c - 180, x + 360, x)  # longitudes that run from 0 to 360
    return _apply(~affine, x, y)


def _window(dataset: Any, source: str, crs: str, bounds: Bounds | None, file: Path) -> list[tuple[int, int]]:
    window = [(0, dataset.height), (0, dataset.width)]
    if bounds is not None:
        columns, rows = _to_pixels(dataset.transform, *_lattice(bounds), crs, source)
        window = [
            (max(0, math.floor(place.min()) - _SPARE_CELLS), min(size, math.ceil(place.max()) + _SPARE_CELLS))
            for place, size in zip(np.nan_to_num([rows, columns], nan=-1e9), dataset.shape, strict=True)
        ]
    height, width = (stop - start for start, stop in window)
    if min(height, width) < 2:
        left, bottom = dataset.bounds[:2]
        raise _ElsewhereError(
            f"{file}: it does not cover the outline. Its corner is at x = {left:.8g}, y = {bottom:.8g} in "
            f"{source[:80]}. Check the CRS of both, and that x and y are not swapped."
        )
    require_size(height * width, file)
    return window


def _read_band(dataset: Any, band: int, window: list[tuple[int, int]], file: Path, elevation: bool) -> Floats:
    values = dataset.read(band, window=tuple(window), out_dtype="float64")
    values[(dataset.read_masks(band, window=tuple(window)) == 0) | ~(np.abs(values) < 1e30)] = np.nan
    if (gaps := np.isin(values, _UNDECLARED_GAPS)).any():
        warn(f"{file}: {values[gaps][0]:g} is read as a gap, though the file does not declare it so.")
        values[gaps] = np.nan
    values = values * dataset.scales[band - 1] + dataset.offsets[band - 1]
    if elevation:
        values *= METRES_PER_UNIT.get(squeeze(dataset.units[band - 1] or "").replace("ussurveyfoot", "usft"), 1.0)
        _blank_zero_gaps(values, file)
    return values


def _blank_zero_gaps(values: Floats, file: Path) -> None:
    """Patches of exact zeros that the ground does not slope down to are voids, not sea level."""
    zeros = values == 0
    if not zeros.any() or not (seeds := zeros & dilated(values > _CLIFF_M)).any():
        return
    from scipy.ndimage import binary_propagation

    voids = binary_propagation(seeds, mask=zeros)
    warn(f"{file}: {voids.sum():,} cells of zero height beside high ground are read as gaps.")
    values[voids] = np.nan


def _joined(tiles: list[Pixels], label: Path) -> Pixels:
    """Tiles on the pixels of the first, continued past its edges. Where they overlap, the earlier one counts."""
    first, affine = tiles[0].raster, tiles[0].affine
    spans = []
    for tile in tiles:
        x, y = _apply(tile.affine, *_lattice(tile.raster.grid.bounds))
        places = np.array(_to_pixels(affine, x, y, tile.raster.crs, first.crs))
        spans.append(np.rint([np.nanmin(places, axis=1), np.nanmax(places, axis=1)]).astype(int))
    low, high = np.min(spans, axis=(0, 1)), np.max(spans, axis=(0, 1))
    require_size(np.prod(high - low, dtype=float), label)
    columns, rows = (np.arange(*span) + 0.5 for span in zip(low, high, strict=True))
    values = np.full((len(rows), len(columns)), np.nan)
    for tile, ((left, top), (right, bottom)) in zip(tiles, np.array(spans) - low, strict=True):
        part = values[top:bottom, left:right]
        x, y = _apply(affine, *np.meshgrid(columns[left:right], rows[top:bottom]))
        sampled = tile.raster.sample(*_to_pixels(tile.affine, x, y, first.crs, tile.raster.crs))
        np.copyto(part, sampled, where=np.isnan(part))
    return Pixels(replace(first, values=values, x=columns, y=rows, path=label), affine)


def _resampled(pixels: Raster, affine: Any, crs: str) -> Raster:
    """Bring a raster whose axes count pixels onto a square grid as fine as its finer direction."""

    def place(columns: Any, rows: Any) -> tuple[Floats, Floats]:
        return transform(*_apply(affine, np.asarray(columns), np.asarray(rows)), pixels.crs, crs)

    x, y = place(*_lattice(pixels.grid.bounds))
    if np.isnan(x).any():
        raise InputError(f"{pixels.path}: it reaches beyond {crs[:80]}. Clip it to the glacier, or check its CRS.")
    step_x, step_y = place(pixels.x.mean() + np.array([0, 1, 0]), pixels.y.mean() + np.array([0, 0, 1]))
    steps = np.hypot(step_x[1:] - step_x[0], step_y[1:] - step_y[0])
    cell_size_m = float(f"{max(steps.min(), steps.max() / 3):.2g}")
    grid = Grid.covering((float(x.min()), float(y.min()), float(x.max()), float(y.max())), cell_size_m, crs)
    values = np.empty(grid.shape)
    for rows in np.array_split(np.arange(len(grid.y)), 1 + values.size // 1_000_000):
        x, y = np.meshgrid(grid.x, grid.y[rows])
        values[rows] = pixels.sample(*_to_pixels(affine, x, y, crs, pixels.crs))
    return Raster(values, grid.x, grid.y, crs, pixels.path)
