"""A glacier in two dimensions, from a table of x, bed and surface."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.config.geometry import GeometrySettings
from glaciermodel.inputs.relief import check_thickness
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.crs import LON_LAT, local_utm, transform
from gpr.geodata.points import table_positions
from gpr.geodata.tables import Table, read_table

# No glacier's surface or bed falls this steeply from end to end, but one in km or degrees seems to.
_STEEPEST = 2.0


@dataclass(frozen=True, eq=False)
class Flowline:
    x_m: Floats
    surface_m: Floats
    thickness_m: Floats


def read_flowline(settings: GeometrySettings) -> Flowline:
    assert settings.flowline is not None
    table = read_table(settings.flowline)
    if table.has_header:
        names = [name for name in ("bed", "surface", "thickness") if table.has(name)]
        columns = {"x": distances_along_m(table), **{name: table.numbers(name) for name in names}}
    else:
        places = enumerate(settings.flowline_columns[: len(table.names)])
        columns = {name: table.numbers(place, length=True) for place, name in places}
    if "x" not in columns or len(columns) < 3:
        raise InputError(f"{table.path}: a flowline needs the column x, and two of bed, surface and thickness.")
    x_m, *values = in_order(table, columns.pop("x"), *columns.values())
    given = dict(zip(columns, values, strict=True))
    surface_m = given["surface"] if "surface" in given else given["bed"] + given["thickness"]
    thickness_m = surface_m - given["bed"] if "bed" in given else given["thickness"]
    if not table.has_header and "surface" in given and np.median(thickness_m) < 0:
        raise InputError(
            f"{table.path}: with no header the columns are read as {', '.join(settings.flowline_columns)}, which puts "
            'the bed above the surface. Add a header, or set geometry.flowline_columns = ["x", "bed", "thickness"].'
        )
    check_thickness(thickness_m, table.path)
    relief_m = max(np.ptp(surface_m), np.ptp(thickness_m))
    if relief_m > _STEEPEST * np.ptp(x_m):
        raise InputError(
            f"{table.path}: the flowline is {np.ptp(x_m):.4g} m long, while its heights differ by {relief_m:.0f} m. "
            "If x is in kilometres, head its column 'x (km)'."
        )
    return Flowline(x_m, surface_m, np.maximum(thickness_m, 0))


def has_positions(table: Table) -> bool:
    """Whether a table places its rows on a map, rather than along the line."""
    if not table.has_header or table.has("distance") or not (table.has("x") and table.has("y")):
        return False
    # With two columns only, the second is the value.
    if len(table.names) < 3:
        return False
    y = table.numbers("y")
    return len(np.unique(y[np.isfinite(y)])) > 1 or table.has("longitude")


def distances_m(table: Table) -> Floats:
    return table.numbers("distance" if table.has_header and table.has("distance") else "x")


def distances_along_m(table: Table) -> Floats:
    """A column of distance or x; or, from map positions, the distance from the first row through each in turn."""
    if not has_positions(table):
        return distances_m(table)
    x, y, crs = table_positions(table)
    placed = np.isfinite(x) & np.isfinite(y)
    if crs == LON_LAT:
        x, y = transform(x, y, crs, local_utm(x, y))
    steps = np.diff(x[placed] + 1j * y[placed])
    if (back := (steps[1:] * steps[:-1].conj()).real < -0.9 * np.abs(steps[1:] * steps[:-1])).any():
        line = table.line_numbers[placed][1:-1][back][0]
        raise InputError(f"{table.path}, line {line}: the positions turn back. List them in order along the flowline.")
    distances = np.full(len(x), np.nan)
    distances[placed] = np.concatenate([[0], np.cumsum(np.abs(steps))])
    return distances


def in_order(table: Table, x_m: Floats, *values: Floats) -> Floats:
    """The complete rows of these columns, by rising x."""
    rows = np.column_stack([x_m, *values])
    complete = np.isfinite(rows).all(axis=1)
    if not complete.all():
        first = table.line_numbers[~complete][0]
        warn(f"{table.path}: {np.sum(~complete)} incomplete rows are left out, as line {first}.")
    rows = np.unique(rows[complete], axis=0)
    if len(rows) < 2:
        raise InputError(f"{table.path}: it has fewer than two complete rows. Check its columns.")
    if (repeated := np.diff(rows[:, 0]) == 0).any():
        raise InputError(f"{table.path}: x = {rows[1:, 0][repeated][0]:g} has two different rows. Remove one.")
    return rows.T
