"""Files of measurements on a glacier or along a flowline: their positions, columns and units."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from glaciermodel.inputs.flowline import distances_m
from glaciermodel.inputs.site import Site
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import existing_file
from gpr.geodata.columns import METRES_PER_UNIT, squeeze
from gpr.geodata.points import read_points
from gpr.geodata.rasters import read_raster
from gpr.geodata.tables import Table, read_table
from gpr.geodata.vectors import is_vector, read_layer

ERROR = "(?:error|err|uncertainty|unc|sigma|std|sd)"
LENGTH_UNIT = "(?:mm|cm|km|m|ft|masl)?"
SPEED_UNIT = "(?:(mm|cm|km|m|ft)(?:per)?(a|yr|year|y|day|d|s)1?)?"

_LENGTHS = {
    "surface": "surface(?:elevation)?|elevation|z",
    "change": "(?:elevation|surface)?change|dh(?:dt)?",
    "thickness": "(?:ice)?thickness",
}
_PER_YEAR = {"a": 1.0, "yr": 1.0, "year": 1.0, "y": 1.0, "day": 365.2422, "d": 365.2422, "s": 31_556_926.0}


@dataclass(frozen=True, eq=False)
class Rows:
    """A table with a row for each of `points`, which are (rows, 2) in the model's CRS or (rows, 1)."""

    points: Floats
    table: Table

    def find(self, *patterns: str) -> str | None:
        return find_column(self.table.names, self.table.path, *patterns)


def column_names(path: Path) -> tuple[str, ...]:
    if is_vector(existing_file(path)):
        return tuple(read_layer(path, ("Point", "Line")).fields)
    table = read_table(path)
    if not table.has_header:
        raise InputError(f"{path}: the table has no header. Name its columns, with their units.")
    return table.names


def find_column(names: tuple[str, ...], path: Path, *patterns: str) -> str | None:
    """The column whose squeezed name matches the earliest of the patterns."""
    for pattern in patterns:
        found = [name for name in names if re.fullmatch(pattern, squeeze(name))]
        if len(found) > 1:
            raise InputError(f"{path}: {found[0]!r} and {found[1]!r} hold the same quantity. Remove one.")
        if found:
            return found[0]
    return None


def require_column(path: Path, example: str, *patterns: str) -> str:
    names = column_names(path)
    if (found := find_column(names, path, *patterns)) is None:
        listed = ", ".join(name[:30] for name in names[:20])
        raise InputError(f"{path}: a column such as {example} is needed. Its columns are: {listed}.")
    return found


def read_rows(path: Path, column: str, site: Site) -> Rows:
    """The rows that have a position and a value in this column."""
    if outline := site.maps.outline:
        found = read_points(path, column, assumed_crs=site.maps.assumed_crs, to_crs=outline.crs)
        assert found.table is not None
        return Rows(np.column_stack([found.x, found.y]), found.table)
    table = read_table(path)
    x_m = distances_m(table)
    measured = np.isfinite(table.numbers(column))
    known = measured & np.isfinite(x_m)
    if lost := np.sum(measured & ~known):
        warn(f"{path}: {lost} points without a position are left out.")
    return Rows(x_m[known, None], replace(table, cells=table.cells[known], line_numbers=table.line_numbers[known]))


def read_values(path: Path, site: Site, meaning: str) -> tuple[Floats, Floats]:
    """Positions and lengths in m, or rates in m/a. `meaning` is "surface", "change" or "thickness"."""
    if meaning == "surface" and (outline := site.maps.outline):
        found = read_points(path, meaning, assumed_crs=site.maps.assumed_crs, to_crs=outline.crs)
        return np.column_stack([found.x, found.y]), found.values
    column = require_column(path, repr(meaning), f"(?:{_LENGTHS[meaning]}){LENGTH_UNIT}(?:(?:per)?(?:a|yr)1?)?")
    rows = read_rows(path, column, site)
    rate = re.search("(mm|cm|km|m|ft)(?:per)?(?:a|yr)1?$", squeeze(column))
    return rows.points, rows.table.numbers(column, length=not rate) * (METRES_PER_UNIT[rate[1]] if rate else 1)


def read_cells(path: Path, site: Site) -> tuple[Floats, Floats]:
    """The positions and values of a raster's cells on the ice. Gaps are allowed."""
    outline = site.maps.outline
    if outline is None:
        raise InputError(f"{path}: a flowline has no place on a map. Give a table of x and value.")
    raster = read_raster(path, assumed_crs=site.maps.assumed_crs, to_crs=outline.crs, bounds=outline.polygon.bounds)
    known = raster.grid.inside(outline.polygon) & np.isfinite(raster.values)
    return np.column_stack([axis[known] for axis in raster.grid.centres()]), raster.values[known]


def states_speed_unit(header: str) -> bool:
    return bool((unit := re.search(f"{SPEED_UNIT}$", squeeze(header))) and unit[1])


def speed_factor(path: Path, header: str, default_unit: str | None, option: str = "--speed-unit") -> float:
    """m/a for 1 in the unit that ends a header, or else in the default unit."""
    for text in (
        re.search(f"{SPEED_UNIT}$", squeeze(header)),
        re.fullmatch(SPEED_UNIT, squeeze(default_unit or "")),
    ):
        if text and text[1]:
            return METRES_PER_UNIT[text[1]] * _PER_YEAR[text[2]]
    if default_unit:
        raise InputError(f"{option} {default_unit}: not a unit of speed. Write m/a, m/d or cm/d.")
    warn(f"{path}: the speeds have no unit, and are read as m/a. To say which, use {option}.")
    return 1.0
