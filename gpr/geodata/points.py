"""Measured points, from a table or a GIS file."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.geodata.columns import is_length
from gpr.geodata.crs import LON_LAT, is_geographic, metres_per_unit, parse_crs, source_crs, transform
from gpr.geodata.layout import TEXT
from gpr.geodata.tables import Table, numbered, read_table
from gpr.geodata.vectors import is_vector, read_layer


@dataclass(frozen=True, eq=False)
class Points:
    """Values measured at scattered places, such as soundings of thickness.

    Attributes:
        x: The eastings in m, in the CRS of the outline that they are used with.
        y: The northings in m.
        values: The quantity at each place. Lengths are in m.
        errors: The error of each value, one sigma and in its unit, if it is known.
        table: The table that they came from, with a row for each point.
        path: The file that they were read from, if any.

    Examples:
        >>> from gpr.geodata import Points
        >>> points = Points([0, 50, 100], [0, 0, 0], values=[12, 48, 61], errors=[2, 3, 3])
        >>> points.select(points.values > 20)
        <Points, 2 with errors: 48 to 61>
    """

    x: Floats
    y: Floats
    values: Floats
    errors: Floats | None = None
    table: Table | None = None
    path: Path | None = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "values", "errors"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
                if getattr(self, name).shape != (self.x.size,):
                    raise InputError(f"{self.label}: x, y, values and errors must be lists of one length.")

    def __repr__(self) -> str:
        known = self.values[np.isfinite(self.values)]
        span = f"{known.min():.4g} to {known.max():.4g}" if known.size else "no values"
        return f"<Points, {len(self):,} {'without' if self.errors is None else 'with'} errors: {span}>"

    def __len__(self) -> int:
        return len(self.x)

    @property
    def label(self) -> str:
        """The name of the points in a message, which is their file if they have one."""
        return str(self.path or "The points")

    def rows(self, chosen: Flags | Integers) -> str:
        """Name some of the points for a message, by their rows in the file or else by their order.

        Args:
            chosen: A flag for each point, or their numbers from 0.

        Returns:
            The rows in words.
        """
        return self.table.rows(chosen) if self.table else numbered("point", np.arange(1, len(self) + 1)[chosen])

    def locate(self, chosen: Flags | Integers) -> str:
        """Say where some of the points stand, to begin a message.

        Args:
            chosen: A flag for each point, or their numbers from 0.

        Returns:
            The file and the rows, in words.
        """
        return f"{self.label}, {self.rows(chosen)}"

    def select(self, chosen: Flags) -> "Points":
        """Keep some of the points.

        Args:
            chosen: A flag for each point.

        Returns:
            The flagged points, with their errors and their rows of the table.
        """
        if chosen.all():
            return self
        table = self.table and replace(
            self.table, cells=self.table.cells[chosen], line_numbers=self.table.line_numbers[chosen]
        )
        errors = None if self.errors is None else self.errors[chosen]
        return Points(self.x[chosen], self.y[chosen], self.values[chosen], errors, table, self.path)


def read_points(path: PathLike, meaning: str, *, assumed_crs: str | None = None, to_crs: str) -> Points:
    """Read measured points from a table or a GIS file. Rows without a value or a position are left out.

    Without a header the columns are x, y and the value. A column "crs" names the table's CRS. A unit in a header, as in
    "thickness (ft)", is converted to metres.

    Args:
        path: A text table, a workbook or a GIS file.
        meaning: The quantity, such as "thickness", "surface" or "bed", whose usual headers are known. Or the header of
            any other column.
        assumed_crs: The CRS of a file that names none.
        to_crs: The CRS of the result, which is usually the outline's.

    Returns:
        The points, with their errors if a column gives them.

    Examples:
        >>> from gpr.geodata import read_points
        >>> with open("soundings.csv", "w") as file:
        ...     print("lon,lat,thickness (ft)", "15.00,78.0,100", "15.01,78.0,200", sep="\\n", file=file)
        >>> read_points("soundings.csv", "thickness", to_crs="EPSG:32633")
        <Points, 2 without errors: 30.48 to 60.96>
    """
    file = Path(path)
    table, x, y, named, heights = _read_gis(file) if is_vector(file) else _read_rows(file)
    if heights is not None and meaning in ("surface", "elevation", "bed") and not table.has(meaning):
        values = heights
    else:
        values = table.numbers(_value_column(table, meaning), length=is_length(meaning))
    errors = table.numbers(f"{meaning}_error") if table.has(f"{meaning}_error") else None
    if errors is not None and (errors < 0).any():
        raise InputError(f"{file}, line {table.line_numbers[errors < 0][0]}: an error is negative. Correct it.")
    measured = np.isfinite(values)
    if meaning in ("thickness", "bed"):
        measured &= ~_erroneous(table)
    placed = np.isfinite(x) & np.isfinite(y)
    # Receivers write zeros until they have a fix; in a local frame the origin is a place like any other.
    at_origin = (x == 0) & (y == 0)
    others = np.hypot(x, y)[placed & ~at_origin]
    if others.size and others.min() > 5 * np.ptp(others):
        placed &= ~at_origin
    if not (measured & placed).any():
        raise InputError(f"{file}: no row has both a position and a value of {meaning}. Check the columns.")
    if (lost := np.count_nonzero(measured & ~placed)) > 0:
        warn(f"{file}: {lost} points without a position are left out.")
    points = Points(x, y, values, errors, table, file).select(measured & placed)
    source = source_crs(file, points.x, points.y, named, assumed_crs, to_crs)
    scale = 1.0 if is_vector(file) else length_of_unit(table, source)
    x, y = transform(points.x / scale, points.y / scale, source, to_crs)
    if np.isnan(x).any():
        raise InputError(f"{file}: its positions have no place in {to_crs[:80]}. Check its CRS and columns.")
    return replace(points, x=x, y=y)


def points_crs(path: PathLike) -> str | None:
    """The CRS that a file of points names."""
    return (_read_gis if is_vector(path) else _read_rows)(Path(path))[3]


def table_positions(table: Table) -> tuple[Floats, Floats, str | None]:
    """A table's x and y, and their CRS if the table shows it."""
    if not len(table):
        raise InputError(f"{table.path}: the table has a header but no rows. Export it again.")
    x, y = table.numbers("x"), table.numbers("y")
    if not (np.isfinite(x) & np.isfinite(y)).any():
        raise InputError(f"{table.path}: no row has a position. Fill in x and y.")
    if table.has("longitude") and table.name("x") == table.name("longitude"):
        return x, y, LON_LAT if np.nanmax(np.abs(x)) <= 360 else None
    names = {name for column in ("crs", "epsg") if table.has(column) for name in table.texts(column)} - {""}
    if len(systems := {parse_crs(name) for name in names}) > 1:
        raise InputError(f"{table.path}: its rows are in different CRS. Bring them to one.")
    return x, y, systems.pop() if systems else None


def length_of_unit(table: Table, crs: str) -> float:
    """Return the divisor that takes a table's positions back to the CRS's unit, if its header made them metres."""
    return metres_per_unit(crs) if table.unit("x") and not is_geographic(crs) else 1.0


def _value_column(table: Table, meaning: str) -> str | int:
    if table.has(meaning):
        return meaning
    if not table.has_header:
        if len(table.names) > 3:
            warn(f"{table.path}: there is no header, so the first three columns are read as x, y and {meaning}.")
        return 2
    neutral = [name for name in ("z", "value", "h") if table.has(name)]
    if len(table.names) == 3 and neutral:
        position = table.taken_as(table.names.index(table.name(neutral[0])), meaning)
        if meaning == "thickness":
            warn(f"{table.path}: column {table.name(position)!r} is read as {meaning}.")
        return position
    return meaning


def _erroneous(table: Table) -> Flags:
    """GlaThiDa flags a wrong thickness with 1, one that covers part of a glacier with 2, and other faults with 3."""
    columns = [name for name in ("data_flag", "flag") if table.has(name)]
    if not columns or (columns[0] == "flag" and not (table.has("survey_id") or table.has("glathida_id"))):
        return np.zeros(len(table), bool)
    flags = np.array([text.lower().removesuffix(".0") for text in table.texts(columns[0])])
    wrong, doubtful = np.isin(flags, ("1", "erroneous")), np.isin(flags, ("3", "other"))
    name = table.name(columns[0])
    if wrong.any():
        warn(f"{table.path}, {table.rows(wrong)}: flagged as erroneous in {name!r}, and left out.")
    if doubtful.any():
        warn(f"{table.path}, {table.rows(doubtful)}: flagged in {name!r} for another issue, but kept. See the remarks.")
    return wrong


type _Source = tuple[Table, Floats, Floats, str | None, Floats | None]


def _read_rows(file: Path) -> _Source:
    table = read_table(file)
    return table, *table_positions(table), None


def _read_gis(file: Path) -> _Source:
    layer = read_layer(file, ("Point", "Line"))
    if shapely.get_dimensions(layer.shapes).max() > 1:
        raise InputError(f"{file}: it holds polygons, where points are needed. Check the order of the files.")
    places, rows = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
    cells = np.empty((len(rows), len(layer.fields)), TEXT)
    for i, column in enumerate(layer.fields.values()):
        cells[:, i] = column[rows].astype(TEXT)
    table = Table(file, tuple(layer.fields), cells, rows + 1, row_word="feature")
    heights = places[:, 2] if np.nan_to_num(places[:, 2]).any() else None
    return table, places[:, 0], places[:, 1], layer.crs, heights
