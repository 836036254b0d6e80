"""Regular grids, and rasters of values on them."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from gpr.arrays import Flags, Floats, Integers
from gpr.datasets import short_crs
from gpr.errors import InputError

type Bounds = tuple[float, float, float, float]

MAX_GRID_CELLS = 100_000_000

_RIM_CELLS = 2


def require_size(cells: float, source: object, limit: int = MAX_GRID_CELLS) -> None:
    if cells > limit:
        raise InputError(f"{source}: {cells:,.0f} cells are over the limit of {limit:,}. Use larger cells.")


@dataclass(frozen=True, eq=False)
class Grid:
    """Evenly spaced cell centres. Ours have x rising eastwards and y rising northwards."""

    x: Floats
    y: Floats
    crs: str

    @classmethod
    def covering(cls, bounds: Bounds, cell_size_m: float, crs: str) -> "Grid":
        """The cells, with edges at multiples of their size, that cover (west, south, east, north).

        >>> Grid.covering((3, 0, 25, 20), 10, "EPSG:32633").x
        array([ 5., 15., 25.])
        """
        if not 0 < cell_size_m < math.inf:
            raise InputError(f"The cell size must be a positive number of metres, not {cell_size_m}.")
        west, south, east, north = (edge / cell_size_m for edge in bounds)
        require_size((east - west + 1) * (north - south + 1), f"A grid of {cell_size_m:g} m")
        x, y = (
            (np.arange(math.floor(low), max(math.ceil(high), math.floor(low) + 2)) + 0.5) * cell_size_m
            for low, high in ((west, east), (south, north))
        )
        return cls(x, y, crs)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def cell_size_m(self) -> float:
        return float(max(abs(self.x[1] - self.x[0]), abs(self.y[1] - self.y[0])))

    @property
    def bounds(self) -> Bounds:
        """The outer edges: west, south, east, north."""
        half_x, half_y = abs(self.x[1] - self.x[0]) / 2, abs(self.y[1] - self.y[0]) / 2
        return self.x.min() - half_x, self.y.min() - half_y, self.x.max() + half_x, self.y.max() + half_y

    def centres(self) -> tuple[Floats, Floats]:
        """x and y of every cell, each as (rows, columns)."""
        x, y = np.meshgrid(self.x, self.y)
        return x, y

    def inside(self, polygon: shapely.Geometry) -> Flags:
        """Which cells have their centre in a polygon."""
        shapely.prepare(polygon)
        return shapely.intersects_xy(polygon, self.x[None, :], self.y[:, None])


@dataclass(frozen=True, eq=False)
class Raster:
    """Values on a regular grid, such as a DEM or a map of thickness.

    Attributes:
        values: The value of each cell as `values[row, column]`, with NaN in gaps.
        x: The easting of each column's centre in m, evenly spaced and rising.
        y: The northing of each row's centre in m, evenly spaced and rising.
        crs: The CRS of `x` and `y`.
        path: The file that it was read from, if any.

    Examples:
        >>> import numpy as np
        >>> from gpr.geodata import Raster
        >>> centres = np.array([0.0, 10.0])
        >>> dem = Raster(np.array([[100.0, 110.0], [120.0, 130.0]]), centres, centres, "EPSG:32633")
        >>> float(dem.sample(5, 5))
        115.0
    """

    values: Floats
    x: Floats
    y: Floats
    crs: str
    path: Path | None = None

    def __repr__(self) -> str:
        known = self.values[np.isfinite(self.values)]
        size = f" of {self.grid.cell_size_m:.4g} m" if min(self.values.shape) > 1 else ""
        span = f"{known.min():.4g} to {known.max():.4g}" if known.size else "no values"
        return f"<Raster of {len(self.x):,} by {len(self.y):,} cells{size}, {short_crs(self.crs)}: {span}>"

    @property
    def grid(self) -> Grid:
        """The cells without their values, with their `cell_size_m` and `bounds`."""
        return Grid(self.x, self.y, self.crs)

    def sample(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Interpolate bilinearly.

        Args:
            x: The eastings in m.
            y: The northings in m. They broadcast with `x`.

        Returns:
            The values there. They are NaN beside a gap, and outside the raster's edges.
        """
        column, across = _locate(self.x, np.asarray(x, dtype=float))
        row, up = _locate(self.y, np.asarray(y, dtype=float))
        total = np.zeros(np.broadcast_shapes(column.shape, row.shape))
        for j, row_weight in enumerate((1 - up, up)):
            for i, column_weight in enumerate((1 - across, across)):
                weight = row_weight * column_weight
                total += np.where(weight < 1e-9, 0.0, weight * self.values[row + j, column + i])
        return total

    def masked(self, polygon: shapely.Geometry) -> "Raster":
        """Blank the cells whose centres lie outside a polygon.

        Args:
            polygon: A Shapely geometry in the raster's CRS.

        Returns:
            The raster with NaN in those cells.
        """
        return replace(self, values=np.where(self.grid.inside(polygon), self.values, np.nan))

    def require_cover(self, polygon: shapely.Geometry) -> None:
        """Raise InputError unless the raster can be sampled everywhere in a polygon. See also `covering`.

        Args:
            polygon: A Shapely geometry in the raster's CRS.
        """
        edge = shapely.get_coordinates(shapely.segmentize(polygon.boundary, self.grid.cell_size_m / 2))
        self._require_extent(polygon, 0.0)
        self._require_no_gap(polygon)
        if (missing := np.isnan(self.sample(*edge.T))).any():
            raise InputError(self._gap_message("along the outline", *edge[missing][0]))

    def covering(self, polygon: shapely.Geometry) -> "Raster":
        """Make sure of values in a polygon and a little beyond it.

        A raster that was clipped to the outline is continued over the last two cells. A larger gap is refused.

        Args:
            polygon: A Shapely geometry in the raster's CRS.

        Returns:
            The raster, extended by four cells.
        """
        rim_m = _RIM_CELLS * self.grid.cell_size_m
        self._require_extent(polygon, rim_m / 2)
        if np.isnan(self.values).any():
            core = polygon.buffer(-rim_m)
            self._require_no_gap(polygon.representative_point().buffer(rim_m / 2) if core.is_empty else core)
        extended = self.extended(2 * _RIM_CELLS)
        extended.require_cover(polygon)
        return extended

    def extended(self, cells: int) -> "Raster":
        """Continue the values into gaps and past the edges, as means of their neighbours.

        Args:
            cells: How many cells to go.

        Returns:
            A raster that is larger by so many cells on each side.
        """
        values = np.pad(np.asarray(self.values, dtype=float), cells + 1, constant_values=np.nan)
        flat, width = values.ravel(), values.shape[1]
        around = np.array([-width - 1, -width, -width + 1, -1, 1, width - 1, width, width + 1])
        for _ in range(cells):
            known = np.isfinite(values)
            front = np.flatnonzero(dilated(known) & ~known)
            flat[front] = np.nanmean(flat[front[:, None] + around], axis=1)
        x, y = (axis[0] + (axis[1] - axis[0]) * np.arange(-cells, len(axis) + cells) for axis in (self.x, self.y))
        return Raster(values[1:-1, 1:-1], x, y, self.crs, self.path)

    def _require_extent(self, polygon: shapely.Geometry, slack_m: float) -> None:
        short = (np.array(self.grid.bounds) - polygon.bounds) * [1, 1, -1, -1]
        if short.max() > slack_m + 1e-6:
            side = ("west", "south", "east", "north")[short.argmax()]
            raise InputError(
                f"{self.path or 'The raster'}: it does not cover the outline, and ends "
                f"{short.max():,.0f} m short "
                f"in the {side}. Use a larger raster, or check the CRS of both."
            )

    def _require_no_gap(self, polygon: shapely.Geometry) -> None:
        rows, columns = np.nonzero(np.isnan(self.values))
        shapely.prepare(polygon)
        x, y = self.x[columns], self.y[rows]
        if (inside := shapely.intersects_xy(polygon, x, y)).any():
            raise InputError(self._gap_message(f"in {inside.sum():,} cells", x[inside][0], y[inside][0]))

    def _gap_message(self, extent: str, x: float, y: float) -> str:
        return (
            f"{self.path or 'The raster'}: it does not cover the outline: there is a gap (no data) {extent}, "
            f"as at x = {x:.0f}, y = {y:.0f}. Fill the gap, or use another raster."
        )


def dilated(flags: Flags) -> Flags:
    """The flagged cells and their eight neighbours."""
    padded = np.pad(flags, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def _locate(axis: Floats, positions: Floats) -> tuple[Integers, Floats]:
    """The centre before each position, and the share of the way to the next: NaN outside."""
    last = len(axis) - 1
    place = (positions - axis[0]) / (axis[-1] - axis[0]) * last
    within = np.abs(place - last / 2) <= last / 2 + 0.5 + 1e-9
    place = np.clip(np.where(within, place, 0.0), 0, last)
    index = np.minimum(place.astype(int), last - 1)
    return index, np.where(within, place - index, np.nan)
