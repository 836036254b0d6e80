"""The grid of a map, the share of each cell that is ice, and the points that belong on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.crs import LON_LAT, transform
from gpr.geodata.grids import Grid, Raster, require_size
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points

MAX_MAP_CELLS = 10_000_000

_CELLS_ACROSS = 130
_RIM_CELLS = 12
_KRIGED_RIM_CELLS = 4


@dataclass(frozen=True, eq=False)
class Domain:
    """A grid that reaches past an outline. The `mapped` cells are those on the glacier and just beyond."""

    outline: Outline
    grid: Grid
    usual_cell_size_m: float

    @classmethod
    def around(cls, outline: Outline, cell_size_m: float | None = None) -> "Domain":
        side_m = math.sqrt(outline.polygon.area)
        usual_m = _round_down(max(side_m, math.sqrt(outline.polygon.envelope.area) / 8) / _CELLS_ACROSS)
        size_m = usual_m if cell_size_m is None else cell_size_m
        if not 0 < size_m <= side_m / 5:
            raise InputError(
                f"A cell size of {size_m:g} m does not suit a glacier of {side_m**2 / 1e6:.3g} km². "
                f"Choose one above 0 and up to {side_m / 5:.0f} m, such as {usual_m:g} m."
            )
        west, south, east, north = outline.polygon.bounds + _RIM_CELLS * size_m * np.array([-1, -1, 1, 1])
        require_size((east - west) * (north - south) / size_m**2, f"A map at {size_m:g} m", MAX_MAP_CELLS)
        return cls(outline, Grid.covering((west, south, east, north), size_m, outline.crs), usual_m)

    @cached_property
    def inside(self) -> Flags:
        return self.grid.inside(self.outline.polygon)

    @cached_property
    def mapped(self) -> Flags:
        return ndimage.distance_transform_edt(~self.inside) <= _KRIGED_RIM_CELLS

    @cached_property
    def cells(self) -> tuple[Floats, Floats]:
        rows, columns = np.nonzero(self.mapped)
        return self.grid.x[columns], self.grid.y[rows]

    @cached_property
    def areas_m2(self) -> Floats:
        """The area of ice in each mapped cell, from 16 samples of those that the outline may cut."""
        size_m = self.grid.cell_size_m
        share = self.inside[self.mapped].astype(float)
        cut = (ndimage.maximum_filter(self.inside, 3) & ~ndimage.minimum_filter(self.inside, 3))[self.mapped]
        east, north = (axis.ravel() for axis in np.meshgrid(*[(np.arange(4) - 1.5) * size_m / 4] * 2))
        x, y = (axis[cut, None] for axis in self.cells)
        share[cut] = shapely.contains_xy(self.outline.polygon, x + east, y + north).mean(axis=1)
        return share * size_m**2

    @property
    def width_m(self) -> float:
        """About the width of a valley glacier, or the diameter of a round one."""
        return float(4 * self.outline.polygon.area / self.outline.polygon.length)

    def raster(self, values: Floats) -> Raster:
        return Raster(values, self.grid.x, self.grid.y, self.grid.crs)

    def spread_out(self, cell_values: Floats) -> Raster:
        """A raster of the mapped cells' values. Any other cell takes the nearest of them."""
        values = np.full(self.grid.shape, np.nan)
        values[self.mapped] = cell_values
        return self.raster(filled(values))

    def require_crs(self, raster: Raster) -> None:
        if raster.crs != self.grid.crs:
            raise InputError(
                f"{raster.path or 'The raster'}: it is in {raster.crs[:80]}, and the outline in "
                f"{self.grid.crs[:80]}. Read it with to_crs=outline.crs."
            )

    def resampled(self, raster: Raster) -> Floats:
        """A raster's values on this grid. It must cover the glacier; beyond, gaps take the nearest value."""
        self.require_crs(raster)
        return filled(raster.covering(self.outline.polygon).sample(self.grid.x[None, :], self.grid.y[:, None]))

    def clipped(self, raster: Raster) -> Raster:
        """A raster of this grid, empty outside the outline."""
        return self.raster(np.where(self.inside, raster.values, np.nan))

    def smoothed(self, values: Floats, length_m: float) -> Floats:
        """A Gaussian mean over the glacier alone, so that valley walls do not leak in."""
        from scipy import fft

        reach = length_m / self.grid.cell_size_m
        shape = [fft.next_fast_len(size + int(4 * reach), real=True) for size in values.shape]
        spectra = fft.rfft2([np.where(self.inside, values, 0), self.inside], shape)
        blurred = fft.irfft2(ndimage.fourier_gaussian(spectra, (0, reach, reach), n=shape[1]), shape)
        total, weight = blurred[:, : values.shape[0], : values.shape[1]]
        return filled(np.where(weight > 0.01 * weight.max(), total / np.maximum(weight, 1e-12), np.nan))

    def bumps(self, surface_m: Floats, slopes: Sequence[Floats], length_m: float) -> Floats:
        """A surface less its smoothed self, given its smoothed slopes to the east and north.

        Near the margin the mean is one-sided, which the slopes make up for.
        """
        level = self.smoothed(surface_m, length_m)
        for axis, slope in zip(self.grid.centres(), slopes, strict=True):
            offset = axis - axis.mean()
            level += slope * (offset - self.smoothed(offset, length_m))
        return surface_m - level

    def standardised(self, values: Floats) -> Floats:
        """Mean 0 and deviation 1 over the glacier."""
        own = values[self.inside]
        deviation = own.std()
        return (values - own.mean()) / deviation if deviation > 1e-6 else np.zeros(values.shape)

    def local_sum(self, x: Floats, y: Floats, values: Floats, length_m: float) -> Raster:
        """About the sum of the points' values within `length_m` of each cell, fading smoothly."""
        size_m = self.grid.cell_size_m
        edges = [np.append(axis, axis[-1] + size_m) - size_m / 2 for axis in (self.grid.y, self.grid.x)]
        per_cell = np.histogram2d(y, x, edges, weights=values)[0]
        return self.raster(np.maximum(self.smoothed(per_cell, length_m), 0) * 2 * np.pi * (length_m / size_m) ** 2)

    def points_on_glacier(self, points: Points, *, with_rim: bool = False) -> Points:
        """Leave out, with a warning, the points off the glacier. Refuse a set that lies elsewhere."""
        points = points.select(np.isfinite(points.x) & np.isfinite(points.y) & np.isfinite(points.values))
        polygon = self.outline.polygon
        if with_rim:
            polygon = polygon.buffer((_RIM_CELLS - 2) * self.grid.cell_size_m)
        shapely.prepare(polygon)
        kept = shapely.intersects_xy(polygon, points.x, points.y)
        if not len(points):
            raise InputError(f"{points.label}: no point has both a position and a value. Check the columns.")
        if not kept.any():
            raise InputError(f"{points.label}: no point lies within the outline. {self._diagnosis(points)}")
        if not kept.all() and not with_rim:
            hint = " Check that both files are in the CRS that they claim." if kept.mean() < 0.8 else ""
            warn(
                f"{points.label}: {np.sum(~kept):,} of {len(kept):,} points lie outside the "
                f"outline and are left out.{hint}"
            )
        return points.select(kept)

    def _diagnosis(self, points: Points) -> str:
        x, y, crs = np.median(points.x), np.median(points.y), self.outline.crs
        lon, lat = transform(x, y, crs, LON_LAT)
        guesses = {
            "Their x and y seem swapped: exchange the columns.": (y, x),
            "They seem to be in feet: name the columns 'x (ft)' and 'y (ft)'.": (x * 0.3048, y * 0.3048),
            "They seem to be in kilometres: name the columns 'x (km)' and 'y (km)'.": (x * 1000, y * 1000),
            "Longitude and latitude seem swapped: exchange the columns.": transform(lat, lon, LON_LAT, crs),
            "The longitude seems to have the wrong sign: west is negative.": transform(-lon, lat, LON_LAT, crs),
            "The latitude seems to have the wrong sign: south is negative.": transform(lon, -lat, LON_LAT, crs),
        }
        if crs.startswith(("EPSG:326", "EPSG:327")):
            for other in (f"{crs[:8]}{(int(crs[8:]) + step) % 60 + 1:02}" for step in (-2, 0)):
                guesses[f"They seem to be in {other}: give that as their CRS."] = transform(x, y, other, crs)
        for remedy, place in guesses.items():
            if shapely.intersects_xy(self.outline.polygon.envelope, *place):
                return remedy
        away_km = self.outline.polygon.distance(shapely.Point(x, y)) / 1000
        return f"They lie about {away_km:,.1f} km away. Check the CRS of both, and that they are of one glacier."


def filled(values: Floats) -> Floats:
    """Give each gap the nearest value."""
    nearest = ndimage.distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def _round_down(size_m: float) -> float:
    decade = 10.0 ** math.floor(math.log10(size_m))
    return max(step * decade for step in (1, 2, 2.5, 5) if step * decade <= size_m * (1 + 1e-9))
