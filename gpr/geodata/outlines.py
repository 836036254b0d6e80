"""Glacier outlines and other shapes, from GIS files, masks, Surfer .bln files or tables of x and y."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from gpr.arrays import Floats
from gpr.datasets import short_crs
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.geodata import inventories
from gpr.geodata.crs import parse_crs, source_crs, transform, working_crs
from gpr.geodata.points import length_of_unit, table_positions
from gpr.geodata.rasters import is_raster, read_pixels
from gpr.geodata.tables import Table, read_table
from gpr.geodata.text import parse_number, read_text
from gpr.geodata.vectors import Layer, is_vector, read_layer

MAX_VERTICES = 5_000_000
MAX_EXTENT_M = 1_000_000.0

_DETAILED_VERTICES = 5_000
_DETAIL_M = 0.25
_MAX_REPAIRED_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Outline:
    """A glacier's extent in a projected CRS.

    Attributes:
        polygon: Its shape, in m. Holes are nunataks.
        crs: The CRS, such as "EPSG:32633".
        path: The file that it was read from, if any.
        divides: The lines along which it borders other glaciers of its inventory, if there are any.
        name: Its ID and name in the inventory, if it was chosen from one.
        tidewater: Whether its inventory says that it ends in the sea.

    Examples:
        >>> import shapely
        >>> from gpr.geodata import Outline
        >>> Outline(shapely.box(500_000, 8_650_000, 501_000, 8_653_000), "EPSG:32633")
        <Outline of 3 km², EPSG:32633>
    """

    polygon: Polygon | MultiPolygon
    crs: str
    path: Path | None = None
    divides: Geometry | None = None
    name: str | None = None
    tidewater: bool = False

    def __repr__(self) -> str:
        name = f" {self.name}" if self.name else ""
        return f"<Outline{name} of {self.polygon.area / 1e6:.3g} km², {short_crs(self.crs)}>"


def read_outline(
    path: PathLike, *, assumed_crs: str | None = None, to_crs: str | None = None, glacier: str | None = None
) -> Outline:
    """Read a glacier's outline, and mend small faults in it.

    Args:
        path: A GIS file, a Surfer .bln file, a table of x and y, or a raster. In a table, a ring ends where it returns
            to its first point. In a raster, the cells above zero are ice.
        assumed_crs: The CRS of a file that names none.
        to_crs: The CRS of the result. By default it is the file's own if that is projected in metres, or else
            `assumed_crs` if that is, or else the local UTM zone.
        glacier: The ID or name of one outline among many, or its number in a mask.

    Returns:
        The outline, in metres.

    Examples:
        >>> from gpr.geodata import read_outline
        >>> with open("outline.csv", "w") as file:
        ...     print("lon,lat", "15.0,78.00", "15.1,78.00", "15.1,78.01", "15.0,78.01", sep="\\n", file=file)
        >>> read_outline("outline.csv")
        <Outline of 2.59 km², EPSG:32633>
    """
    file, name = Path(path), None
    layer = read_layer(file, ("Polygon", "Line")) if is_vector(file) else None
    others = np.empty(0, dtype=object)
    if layer is not None and glacier is not None:
        rows = inventories.rows_of(layer, glacier, file)
        name = str(inventories.entries(layer)[rows.argmax()])
        fields = {field: values[rows] for field, values in layer.fields.items()}
        others, layer = layer.shapes[~rows], Layer(layer.shapes[rows], fields, layer.crs)
    elif layer is not None and (count := np.count_nonzero(shapely.get_dimensions(layer.shapes) == 2)) > 1:
        warn(
            f"{file}: its {count} polygons are taken together. To use one alone, give its ID or name as the glacier "
            f"(--glacier, or the setting glacier), such as {inventories.entries(layer)[0].id}."
        )
    if layer is None and is_raster(file):
        shapes, source = _mask_parts(file, assumed_crs, to_crs, glacier)
    elif layer is None and glacier is not None:
        raise InputError(f"{file}: a table holds one outline, so {glacier!r} cannot be chosen. Name no glacier.")
    else:
        shapes, source = _read_parts(file, layer, assumed_crs, to_crs)
    x, y = shapely.get_coordinates(shapes).T
    crs = parse_crs(to_crs) if to_crs else working_crs(file, x, y, source, assumed_crs)
    polygon = _as_area(_projected(shapes, source, crs, file), file)
    west, south, east, north = polygon.bounds
    if (extent := max(east - west, north - south)) > MAX_EXTENT_M:
        raise InputError(
            f"{file}: the outline spans {extent / 1000:,.0f} km, over the limit of "
            f"{MAX_EXTENT_M / 1000:,.0f} km. "
            "Check its CRS and look for a stray point."
        )
    divides = _divides(polygon, crs, others, source, file) if layer is not None else None
    if shapely.get_num_coordinates(polygon) > _DETAILED_VERTICES:
        polygon = polygon.simplify(_DETAIL_M)
    tidewater = layer is not None and len(layer.shapes) == 1 and inventories.is_tidewater(layer)
    return Outline(shapely.orient_polygons(polygon), crs, file, divides, name, tidewater)


def list_glaciers(path: PathLike, only: Sequence[str] | None = None) -> list[inventories.Entry]:
    """The ID and name of each glacier in a GIS file, or of those that `only` gives by ID or name."""
    if not is_vector(path):
        raise InputError(f"{path}: only a GIS file, as a shapefile or a GeoPackage, can list glaciers. Export one.")
    layer = read_layer(path, ("Polygon", "Line"))
    entries, rows = inventories.entries(layer), np.flatnonzero(shapely.length(layer.shapes) > 0).tolist()
    if only is not None:
        rows = [int(inventories.rows_of(layer, glacier, Path(path)).argmax()) for glacier in only]
    return list({entries[row].id: entries[row] for row in rows}.values())


def read_shapes(path: PathLike, *, assumed_crs: str | None = None, to_crs: str) -> Geometry:
    """Read lines or polygons, such as ice divides or a calving front.

    Args:
        path: A GIS file, a Surfer .bln file, or a table of x and y. In a table, a line that closes is a polygon.
        assumed_crs: The CRS of a file that names none.
        to_crs: The CRS of the result, which is usually the outline's.

    Returns:
        All the shapes as one Shapely geometry.

    Examples:
        >>> import numpy as np
        >>> from gpr.geodata import read_shapes
        >>> np.savetxt("front.csv", [[500_000, 8_650_000], [500_300, 8_650_400]], delimiter=",", fmt="%d")
        >>> read_shapes("front.csv", assumed_crs="EPSG:32633", to_crs="EPSG:32633").length
        500.0
    """
    file = Path(path)
    layer = read_layer(file, ("Polygon", "Line")) if is_vector(file) else None
    shapes, source = _read_parts(file, layer, assumed_crs, to_crs)
    shapes = _projected(shapes, source, to_crs, file)
    if not is_vector(file) and all(shapely.is_closed(shapes)):
        return _as_area(shapes, file)
    return shapely.union_all(shapely.make_valid(shapes))


def _divides(polygon: Geometry, crs: str, others: np.ndarray, source: str, file: Path) -> Geometry | None:
    """Where the other outlines of the file, or the lines of RGI's intersects, run along this one."""
    sets = [(others, source)]
    if path := inventories.intersects_file(file):
        lines = read_layer(path, ("Line",))
        sets.append((lines.shapes, lines.crs or source))
    near = []
    for shapes, system in (pair for pair in sets if len(pair[0])):
        (around,) = _projected([polygon.envelope.buffer(100).segmentize(500)], crs, system, file)
        near += _projected(list(shapes[shapely.intersects(shapely.envelope(shapes), around)]), system, crs, file)
    return inventories.shared_edges(polygon, np.array(near, dtype=object))


def _mask_parts(
    file: Path, assumed_crs: str | None, to_crs: str | None, glacier: str | None
) -> tuple[list[Geometry], str]:
    from rasterio import features

    pixels, _ = read_pixels(file, assumed_crs, to_crs)
    values = np.nan_to_num(pixels.raster.values)
    if glacier is not None:
        ice = values == (float(glacier) if glacier.strip().isdecimal() else np.nan)
    else:
        # A mask that was resampled holds the share of each cell that is ice.
        ice = values >= 0.5 if values.max() <= 1 else values > 0
    if not ice.any():
        wanted = "above zero" if glacier is None else f"numbered {glacier}"
        raise InputError(f"{file}: no cell of this mask is {wanted}. Check the file and its variable.")
    if ice.all() and np.ptp(values) > 0:
        raise InputError(f"{file}: every cell is above zero, as in a DEM. A mask is 0 or has no data off the glacier.")
    patches = features.shapes(ice.astype(np.uint8), mask=ice, transform=pixels.affine)
    shapes = shapely.make_valid([shapely.geometry.shape(patch) for patch, _ in patches])
    return list(shapely.get_parts(shapes)), pixels.raster.crs


def _read_parts(
    file: Path, layer: Layer | None, assumed_crs: str | None, to_crs: str | None
) -> tuple[list[Geometry], str]:
    table = None
    if layer is not None:
        parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(layer.shapes)))
        shapes, named = list(parts[~shapely.is_empty(parts)]), layer.crs
    else:
        table = None if file.suffix.lower() == ".bln" else read_table(file)
        chains, named = (_blanking_chains(file), None) if table is None else _table_chains(table)
        shapes = [shapely.LineString(chain) for chain in chains if len(chain) > 1]
    if not shapes:
        raise InputError(f"{file}: it holds no line or polygon. List the corners in order, one to a row.")
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES:
        raise InputError(f"{file}: it has over {MAX_VERTICES:,} vertices. Simplify it, or export one glacier.")
    x, y = shapely.get_coordinates(shapes).T
    source = source_crs(file, x, y, named, assumed_crs, to_crs)
    unit = 1.0 if table is None else length_of_unit(table, source)
    return list(shapely.transform(shapes, lambda corners: corners / unit)), source


def _table_chains(table: Table) -> tuple[list[Floats], str | None]:
    file = table.path
    x, y, named = table_positions(table)
    corners = np.column_stack([x, y])
    gaps = np.isnan(corners).any(axis=1)
    if (half := np.isnan(x) != np.isnan(y)).any():
        raise InputError(f"{file}, line {table.line_numbers[half][0]}: x or y is missing. Fill in or delete it.")
    starts = gaps.copy()
    for name in ("ring", "part"):
        if table.has(name):
            labels = np.array(table.texts(name))
            starts[1:] |= labels[1:] != labels[:-1]
    pieces = np.split(corners, np.flatnonzero(starts))
    return [ring for piece in pieces for ring in _split_at_closures(piece[~np.isnan(piece[:, 0])])], named


def _split_at_closures(corners: Floats) -> list[Floats]:
    moved = np.diff(corners, axis=0, prepend=np.nan).any(axis=1)
    corners = corners[moved]
    listed, chains, start = corners.tolist(), [], 0
    for i, corner in enumerate(listed):
        if i == len(listed) - 1 or (i > start + 2 and corner == listed[start]):
            chains.append(corners[start : i + 1])
            start = i + 1
    return chains


def _blanking_chains(file: Path) -> list[Floats]:
    """In Surfer's format, each chain follows a row that starts with its number of points."""
    rows = [re.split(r"[,;\s]+", line.strip()) for line in read_text(file).split("\n") if line.strip()]
    chains, at = [], 0
    try:
        while at < len(rows):
            count = int(rows[at][0])
            chain = [[parse_number(x), parse_number(y)] for x, y, *_ in rows[at + 1 : at + 1 + max(count, 0)]]
            if len(chain) != count:
                raise ValueError
            chains.append(np.array(chain))
            at += count + 1
    except ValueError:
        raise InputError(
            f"{file}: the points after row {at + 1} do not match the count in that row. Export the file again."
        ) from None
    return chains


def _projected(shapes: list[Geometry], source: str, target: str, file: Path) -> list[Geometry]:
    def move(corners: Floats) -> Floats:
        moved = np.column_stack(transform(corners[:, 0], corners[:, 1], source, target))
        if not np.isfinite(moved).all():
            raise InputError(f"{file}: its positions have no place in {target[:80]}. Check its CRS.")
        return moved

    return list(shapely.transform(shapes, move)) if shapes else []


def _as_area(shapes: list[Geometry], file: Path) -> Polygon | MultiPolygon:
    polygons = [_mended(shape, file) for shape in shapes if isinstance(shape, Polygon)]
    if polygons:
        area = shapely.union_all(polygons)
        if sum(polygon.area for polygon in polygons) > area.area * (1 + 1e-3):
            warn(f"{file}: some polygons overlap, and all count as ice. Draw a nunatak as a hole.")
    else:
        lines = [shape for shape in shapes if isinstance(shape, shapely.LineString)]
        area = Polygon()
        for line in shapely.get_parts(shapely.line_merge(shapely.MultiLineString(lines))):
            if len(line.coords) > 2:
                area = area.symmetric_difference(_mended(Polygon(line.coords), file))
    # Slivers left by digitising or mending would only trouble a mesh.
    parts = [part for part in shapely.get_parts(area) if part.area > 1e-4 * area.area]
    if not parts:
        raise InputError(f"{file}: it encloses no area. An outline is a polygon, or its corners in order.")
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def _mended(polygon: Polygon, file: Path) -> Geometry:
    if polygon.is_valid:
        return polygon
    reason = shapely.is_valid_reason(polygon).replace("[", " at ").rstrip("]").lower()
    faces = shapely.area(shapely.get_parts(shapely.make_valid(Polygon(polygon.exterior))))
    if "ring self" not in reason and faces.max() < (1 - _MAX_REPAIRED_SHARE) * faces.sum():
        raise InputError(f"{file}: the outline crosses itself ({reason}). Put its corners in order along the margin.")
    if faces.sum() > 0:
        warn(f"{file}: a small fault in the outline was mended ({reason}).")
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)
