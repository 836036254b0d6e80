"""The picks of one or more lines, as a table, a dataset, points to map, or a picture."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.arrays import Floats
from gpr.datasets import axis_attributes, new_axes, plot_points, with_crs
from gpr.errors import InputError, suggestion, warn
from gpr.files import PathLike
from gpr.geodata.crs import parse_crs, transform
from gpr.geodata.points import Points
from gpr.geodata.tables import table_of
from gpr.picking.columns import ERROR_COLUMNS, column_attributes
from gpr.picking.store import LineFiles, processed_lines
from gpr.picking.table import Columns, pooled_table
from gpr.radargram import Radargram
from gpr.variables import VARIABLES
from gpr.velocity import VelocityModel

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class PickedLine:
    """One line's unrounded columns. A section on disk is read only when it is drawn, since it may be large."""

    name: str
    crs: str | None
    columns: dict[str, Floats]
    velocity: VelocityModel
    section: Radargram | LineFiles


@dataclass(frozen=True, eq=False)
class Picks:
    """The bed, the snow and the cold-temperate transition on one or more lines, from `pick` or `read_picks`.

    It has the rows and columns of picks.csv: a row for each trace, and NaN where nothing was picked.

    Examples:
        From raw lines to a map, with no file in between:

        >>> from gpr.examples import example_line, example_outline
        >>> from gpr.mapping import map_thickness
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> picks = pick([run_flow(example_line(number)) for number in (1, 3, 5)])
        >>> picks
        <Picks of 3 lines: bed on 100% of 759 traces, ice up to 60 m thick>
        >>> ax = picks.plot("line3")
        >>> ice = map_thickness(picks.to_points(), example_outline(), cell_size_m=20)
        >>> round(ice.max_thickness_m, -1)
        60.0
    """

    _lines: tuple[PickedLine, ...]

    def __repr__(self) -> str:
        thickness_m = np.concatenate([line.columns["thickness_m"] for line in self._lines])
        picked = np.isfinite(thickness_m)
        lines = self.names[0] if len(self.names) == 1 else f"{len(self.names)} lines"
        thickest = f", ice up to {thickness_m[picked].max():.0f} m thick" if picked.any() else ""
        return f"<Picks of {lines}: bed on {picked.mean():.0%} of {picked.size:,} traces{thickest}>"

    @property
    def names(self) -> list[str]:
        """The names of the lines, in order."""
        return [line.name for line in self._lines]

    @property
    def crs(self) -> str | None:
        """The CRS of x and y, which is the one that most lines have. It is None if no line has map positions."""
        return next((str(crs) for crs in self._table["crs"] if crs), None)

    @cached_property
    def _table(self) -> Columns:
        return pooled_table(self.names, [line.crs for line in self._lines], [line.columns for line in self._lines])

    def to_dataframe(self) -> "pd.DataFrame":
        """Give the picks as a pandas table.

        Returns:
            The rows and columns of picks.csv. Each column has its unit in its name, and x and y are in m.
        """
        import pandas as pd

        return pd.DataFrame(self._table, copy=True)

    def to_xarray(self) -> "xr.Dataset":
        """Give the picks as an xarray dataset.

        Returns:
            The columns of picks.csv along the dimension `pick`, each with its unit and long name, and the CRS.
        """
        import xarray as xr

        arrays = {
            name: ("pick", np.array(values), axis_attributes(name, self.crs or "") or column_attributes(name))
            for name, values in self._table.items()
            if name != "crs"
        }
        return with_crs(xr.Dataset(arrays).set_coords(["profile", "trace", "x", "y", "distance_m"]), self.crs)

    def to_points(self, column: str = "thickness_m", *, to_crs: str | None = None) -> Points:
        """Give one column as points for `gpr.mapping.map_thickness` or `map_quantity`.

        Args:
            column: A column of numbers, such as "thickness_m", "cts_depth_m" or "brpn".
            to_crs: The CRS to give them in, which must be the outline's. By default it is `crs`.

        Returns:
            The traces that have a value and a position. They carry their errors, and the confidence and the
            systematic error by which a map weighs them.
        """
        table = self._table
        numbers = [name for name, values in table.items() if np.asarray(values).dtype.kind == "f"]
        if column not in numbers:
            raise InputError(f"The picks have no column of numbers named {column!r}. {suggestion(column, numbers)}")
        placed = np.isfinite(table["x"]) & np.isfinite(table["y"])
        remedy = 'Give a GPS track, as with gpr.read(path, track="dgps.csv").'
        if not placed.any():
            raise InputError(f"The picks: no line has map positions. {remedy}")
        if unplaced := [name for name in self.names if name not in set(table["profile"][placed])]:
            warn(f"{', '.join(unplaced)}: without map positions, a line is left out of the points. {remedy}")
        x, y = table["x"].copy(), table["y"].copy()
        if to_crs is not None:
            if self.crs is None:
                raise InputError(f"The picks: their positions have no CRS, so they cannot be brought to {to_crs}.")
            x, y = transform(x, y, self.crs, parse_crs(to_crs))
            table = table | {"x": x, "y": y, "crs": np.where(placed, parse_crs(to_crs), "")}
        errors = table[ERROR_COLUMNS[column]].copy() if column in ERROR_COLUMNS else None
        points = Points(x, y, table[column].copy(), errors, table_of("The picks", table))
        return points.select(placed & np.isfinite(points.values))

    def plot(self, line: str | None = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw a line's picks on its radargram, or the thickness along all the lines as a map.

        Args:
            line: The name of a line. Without it, a single line is drawn as a section and several as a map.
            ax: Where to draw; by default in a new figure.
            options: For a section, `axis` and `style` as in `Radargram.plot`. For a map, Matplotlib's `cmap`,
                `vmin`, `vmax` and `s`.

        Returns:
            The axes.
        """
        from gpr.figures import draw_horizons, draw_section

        if line is None and len(self._lines) > 1:
            if not np.isfinite(self._table["x"]).any():
                raise InputError(f"The lines have no map positions. Name one to draw, such as {self.names[0]!r}.")
            x, y, thickness_m = (self._table[name] for name in ("x", "y", "thickness_m"))
            return plot_points(x, y, thickness_m, VARIABLES["thickness"], ax, **options)
        if line is not None and line not in self.names:
            raise InputError(f"The picks have no line {line!r}. {suggestion(str(line), self.names)}")
        chosen = self._lines[0 if line is None else self.names.index(line)]
        section, columns = chosen.section, chosen.columns
        if isinstance(section, LineFiles):
            if not section.section.is_file():
                return draw_horizons(new_axes(ax), chosen.name, columns, options.get("axis", "time"))
            section = section.read_section()
        if section.traces != len(columns["twt_ns"]):
            raise InputError(f"{chosen.name}: its section has changed since it was picked. Process it again.")
        return draw_section(
            new_axes(ax),
            section,
            bed_twt_ns=columns["twt_ns"],
            transition_twt_ns=columns["cts_twt_ns"],
            snow_twt_ns=columns.get("snow_twt_ns"),
            velocity=chosen.velocity,
            **options,
        )


def read_picks(folder: PathLike) -> Picks:
    """Open the picks that `gpr process` or `gpr survey` has made, with the corrections saved in `gpr pick`.

    Args:
        folder: The command's output folder.

    Returns:
        The picks of all its lines.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.formats import find_lines, write_mala
        >>> from gpr.lines import process_lines
        >>> from gpr.picking import read_picks
        >>> write_mala("line3.rd3", example_line())
        >>> results = process_lines(find_lines(["line3.rd3"]), "processed")
        >>> read_picks("processed")
        <Picks of line3: bed on 100% of 301 traces, ice up to 60 m thick>
    """
    lines = []
    for files in processed_lines(folder):
        record = files.read_record()
        lines.append(PickedLine(files.name, record.crs, files.read_columns(), record.velocity, files))
    return Picks(tuple(lines))
