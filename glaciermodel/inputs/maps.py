"""Settings that are a number or a map, as values at a footprint's nodes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from glaciermodel.config.unusual import warn_of_unusual_map
from glaciermodel.inputs.flowline import distances_along_m, has_positions, in_order
from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.geodata.columns import split_unit
from gpr.geodata.outlines import Outline, read_shapes
from gpr.geodata.points import read_points
from gpr.geodata.rasters import Raster, is_raster, read_raster
from gpr.geodata.sources import files_behind
from gpr.geodata.tables import Table, read_table
from gpr.geodata.vectors import is_vector

_POSITIONS = ("x", "y", "distance", "longitude", "latitude")
# A table of points may stop this far short of the glacier's edge, as a share of the glacier's length.
_MAX_SHORTFALL = 0.1


def nearest_inside(polygon: shapely.Geometry, points: Floats) -> Floats:
    """The points, with those outside a polygon moved onto its edge."""
    shapely.prepare(polygon)
    outside = ~shapely.intersects_xy(polygon, *points.T)
    moved = points.copy()
    links = shapely.shortest_line(polygon, shapely.points(points[outside]))
    moved[outside] = shapely.get_coordinates(links)[::2]
    return moved


def sample_around(raster: Raster, polygon: shapely.Geometry, points: Floats) -> Floats:
    """Sample a raster that covers a polygon. Where it has no value, take that at the polygon's edge."""
    values = raster.sample(*points.T)
    values[np.isnan(values)] = raster.sample(*nearest_inside(polygon, points[np.isnan(values)]).T)
    return values


@dataclass(frozen=True, eq=False)
class MapReader:
    """Reads maps at fixed points. `outline` is None on a flowline."""

    points: Floats
    outline: Outline | None
    assumed_crs: str | None = None

    def sample(self, value: float | Path, setting: str) -> Floats:
        values = self._sample(value, setting)
        if isinstance(value, Path):
            warn_of_unusual_map(setting, value, values)
        return values

    def _sample(self, value: float | Path, setting: str) -> Floats:
        if not isinstance(value, Path):
            return np.full(len(self.points), float(value))
        if not all(file.exists() for file in files_behind(value)):
            raise InputError(f"{setting}: there is no file {value}. Check the path, or give a number or a valid name.")
        if self.outline is None:
            return self._along_flowline(value, setting)
        polygon, crs = self.outline.polygon, self.outline.crs
        if not is_raster(value):
            return self._between_points(value, setting, self.outline)
        bounds = shapely.total_bounds([polygon, shapely.multipoints(self.points)])
        raster = read_raster(value, assumed_crs=self.assumed_crs, to_crs=crs, bounds=tuple(bounds))
        return sample_around(raster.covering(polygon), polygon, self.points)

    def positive(self, value: float | Path, setting: str, *, or_zero: bool = False) -> Floats:
        values = self.sample(value, setting)
        if values.min() < 0 or (values.min() == 0 and not or_zero):
            wanted = "zero or more" if or_zero else "positive"
            raise InputError(f"{value}: {setting} must be {wanted}, but goes down to {values.min():g}. Correct it.")
        return values

    def mask(self, path: Path, setting: str) -> Floats:
        """From 0 to 1: polygons, or a map."""
        if self.outline is not None and path.exists() and not is_raster(path) and _holds_shapes(path):
            region = read_shapes(path, assumed_crs=self.assumed_crs, to_crs=self.outline.crs)
            values = shapely.intersects_xy(region, *self.points.T).astype(float)
            if not values.any():
                raise InputError(f"{path}: no polygon of {setting} lies on the glacier. Check its CRS.")
            return values
        values = self.positive(path, setting, or_zero=True)
        if values.max() > 1 + 1e-6:
            raise InputError(f"{path}: {setting} must run from 0 to 1, but reaches {values.max():g}. Rescale it.")
        return values

    def _along_flowline(self, path: Path, setting: str) -> Floats:
        table = read_table(path)
        x_m, values = in_order(table, distances_along_m(table), table.numbers(_value_column(table, setting, 1)))
        wanted = self.points[:, 0]
        if has_positions(table) and abs(x_m[-1] - wanted.max()) > 0.01 * np.ptp(wanted):
            raise InputError(
                f"{path}: its positions run for {x_m[-1]:.0f} m, but the flowline ends at {wanted.max():.0f} m. "
                "Add a column 'distance', in m along the flowline."
            )
        if max(x_m[0] - wanted.min(), wanted.max() - x_m[-1]) > _MAX_SHORTFALL * np.ptp(wanted):
            raise InputError(
                f"{path}: x runs from {x_m[0]:g} to {x_m[-1]:g}, but the flowline from {wanted.min():g} to "
                f"{wanted.max():g} m. Extend the table."
            )
        return np.interp(wanted, x_m, values)

    def _between_points(self, path: Path, setting: str, outline: Outline) -> Floats:
        from scipy.interpolate import griddata
        from scipy.spatial import QhullError

        name = setting.rpartition(".")[2]
        if not is_vector(path) and (table := read_table(path)).has_header:
            name = table.name(_value_column(table, setting, 2))
        known = read_points(path, name, assumed_crs=self.assumed_crs, to_crs=outline.crs)
        places = np.column_stack([known.x, known.y])
        reach_m = _MAX_SHORTFALL * np.ptp(self.points, axis=0).max()
        if shapely.multipoints(places).convex_hull.distance(outline.polygon) > reach_m:
            raise InputError(f"{path}: no point of {setting} lies near the glacier. Check its CRS.")
        nearest = griddata(places, known.values, self.points, method="nearest")
        try:
            linear = griddata(places, known.values, self.points)
        except QhullError:
            return nearest
        return np.where(np.isnan(linear), nearest, linear)


def _holds_shapes(path: Path) -> bool:
    return is_vector(path) or path.suffix.lower() == ".bln" or len(read_table(path).names) == 2


def _value_column(table: Table, setting: str, position: int) -> str | int:
    """The column named after the setting, or the only one that is no position."""
    name = setting.rpartition(".")[2]
    if table.has_header and table.has(name):
        return name
    if not table.has_header or len(table.names) == position + 1 == 2:
        return _taken(table, position, name)
    positions = {table.name(meaning) for meaning in _POSITIONS if table.has(meaning)}
    others = [column for column in table.names if column not in positions]
    if len(others) != 1:
        raise InputError(f"{table.path}: it is not clear which column holds {setting}. Name that one {name!r}.")
    return _taken(table, table.names.index(others[0]), name)


def _taken(table: Table, position: int, name: str) -> int:
    # A lone letter is the quantity's own symbol: N for effective pressure or E for enhancement, not north or east.
    return (
        position
        if table.has_header and len(split_unit(table.name(position))[0]) == 1
        else table.taken_as(position, name)
    )
