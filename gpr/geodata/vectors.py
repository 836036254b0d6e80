"""GIS vector files (shapefile, GeoPackage, GeoJSON, KML and others), through GDAL."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import PathLike, atomic_buffer, existing_file
from gpr.geodata.crs import is_geographic, parse_crs
from gpr.geodata.text import read_text

MAX_VECTOR_BYTES = 2_000_000_000

_SUFFIXES = {".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".gml", ".fgb", ".zip", ".dxf", ".tab"}
_SHAPEFILE_PARTS = {".dbf", ".shx", ".prj", ".cpg"}


@dataclass(frozen=True, eq=False)
class Layer:
    shapes: NDArray[Any]
    fields: dict[str, NDArray[Any]]
    crs: str | None


def is_vector(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _SUFFIXES | _SHAPEFILE_PARTS


def read_layer(path: PathLike, kinds: tuple[str, ...]) -> Layer:
    """Read the layer whose geometry is of the earliest of `kinds` ("Polygon", "Line", "Point")."""
    from pyogrio import errors, list_layers, raw

    file = existing_file(path, MAX_VECTOR_BYTES)
    if file.suffix.lower() in _SHAPEFILE_PARTS:
        raise InputError(f"{file}: this is a side file of a shapefile. Name the .shp file.")
    is_json = file.suffix.lower() in (".geojson", ".json")
    source = read_text(file).encode() if is_json else file.absolute()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            layers = list_layers(source).tolist()
        name = _choose_layer(file, layers, kinds)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            meta, _, blobs, columns = raw.read(source, layer=None if is_json else name, datetime_as_string=True)
        shapes = shapely.from_wkb(blobs, on_invalid="fix") if blobs is not None else np.array([])
    except (
        errors.DataSourceError,
        errors.DataLayerError,
        UnicodeError,
        shapely.errors.ShapelyError,
    ) as error:
        remedy = "Keep its .shx and .dbf beside it." if file.suffix.lower() == ".shp" else "Export it again."
        raise InputError(f"{file}: not a readable GIS file ({str(error).split('.;')[0][:160]}). {remedy}") from None
    coordinates = shapely.get_coordinates(shapes) if len(shapes) else np.empty((0, 2))
    if not len(coordinates) or not np.isfinite(coordinates).all():
        raise InputError(f"{file}: it holds no shapes with valid positions. Export it again.")
    return Layer(shapes, dict(zip(meta["fields"], columns, strict=True)), _named_crs(meta["crs"], coordinates))


def _choose_layer(file: Path, layers: list[list[str]], kinds: tuple[str, ...]) -> str:
    for kind in (*kinds, ""):
        names = [name for name, geometry in layers if geometry and kind in geometry]
        if len(names) > 1:
            raise InputError(f"{file}: it has several layers ({', '.join(names)}). Export the one that you mean.")
        if names:
            return names[0]
    raise InputError(f"{file}: it holds no shapes. Export it again.")


def _named_crs(text: str | None, coordinates: Floats) -> str | None:
    if not text or "Undefined" in text or text.startswith(("LOCAL_CS", "ENGCRS")):
        return None
    crs = parse_crs(text)
    # GDAL reports lon/lat for any GeoJSON file that names nothing.
    return None if is_geographic(crs) and np.abs(coordinates).max() > 360 else crs


def write_points(path: PathLike, x: Floats, y: Floats, crs: str, columns: Mapping[str, Any]) -> None:
    """Write points and their attributes as a GeoPackage."""
    from pyogrio import raw

    arrays = [np.asarray(values) for values in columns.values()]
    arrays = [array if array.dtype.kind in "fiub" else array.astype(object) for array in arrays]
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.all():
        warn(f"{path}: {np.count_nonzero(~placed)} points without a position are left out.")
    with atomic_buffer(path) as buffer:
        raw.write(
            buffer,
            shapely.to_wkb(shapely.points(x[placed], y[placed])),
            [array[placed] for array in arrays],
            list(columns),
            driver="GPKG",
            layer=Path(path).stem,
            geometry_type="Point",
            crs=crs,
        )
