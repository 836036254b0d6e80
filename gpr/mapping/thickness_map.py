"""The result of mapping thickness: its rasters, its volume, and equally likely alternatives."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.datasets import draw_outline, map_dataset, plot_map, with_errors
from gpr.errors import InputError
from gpr.files import PathLike, protect_inputs, write_json
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.geodata.rasters import write_raster
from gpr.mapping.contradictions import Contradiction
from gpr.mapping.estimate import EstimatedField
from gpr.mapping.fields import KrigedField
from gpr.mapping.margins import Margin
from gpr.mapping.observations import stated_errors
from gpr.mapping.soundings import expected_misses_m, split_errors
from gpr.variables import VARIABLES

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
RASTER_NAMES = ("thickness", "thickness_error", "surface", "surface_error", "bed", "bed_error")


@dataclass(frozen=True, eq=False)
class ThicknessMap:
    """A glacier's thickness, bed and volume with their errors, from `map_thickness` or `estimate_thickness`.

    The rasters share one grid, and reach a little past the outline. Errors are one sigma.

    Attributes:
        thickness: The ice thickness, in m.
        thickness_error: Its error, in m.
        surface: The surface elevation in m, or None if none was given. Without it there is no bed.
        surface_error: Its error in m, which is known only for a surface that was gridded from points.
        volume_km3: The volume within the outline, in km³.
        volume_error_parts_km3: The volume's error from each independent cause, in km³.
        velocity_error: The fraction by which all the soundings may be wrong together.
        points: The soundings that were used.
        margin: The outline, parted into land margin and open margin.
        kriged: The fitted field behind the map, with its trend, variogram and cross-validation.
        contradictions: The worst places where neighbouring soundings disagree.

    Examples:
        >>> from gpr.examples import example_line, example_outline
        >>> from gpr.mapping import map_thickness
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> picks = pick([run_flow(example_line(number)) for number in (2, 4)])
        >>> ice = map_thickness(picks.to_points(), example_outline(), cell_size_m=40)
        >>> ice.to_xarray().thickness.units
        'm'
        >>> ax = ice.plot("thickness_error")
        >>> [path.name for path in ice.write("maps")]
        ['thickness.tif', 'thickness_error.tif', 'summary.json']
    """

    thickness: Raster
    thickness_error: Raster
    surface: Raster | None
    surface_error: Raster | None
    volume_km3: float
    volume_error_parts_km3: dict[str, float]
    velocity_error: float
    points: Points = field(repr=False)
    margin: Margin = field(repr=False)
    kriged: KrigedField | EstimatedField = field(repr=False)
    contradictions: Sequence[Contradiction] = ()

    def __repr__(self) -> str:
        source = "the surface alone" if self.is_estimate else f"{len(self.points):,} points"
        return (
            f"<ThicknessMap from {source}: {self.volume_km3:.3g} ± {self.volume_error_km3:.2g} km³ "
            f"on {self.area_km2:.3g} km², up to {self.max_thickness_m:.0f} m thick>"
        )

    @property
    def is_estimate(self) -> bool:
        """Whether the thickness comes from the surface alone, without soundings."""
        return isinstance(self.kriged, EstimatedField)

    @property
    def soundings(self) -> Points:
        """The points with only their random errors, widened for low confidence: enough to krige them again."""
        random = split_errors(self.points)[0]
        return replace(random, errors=np.hypot(stated_errors(random), expected_misses_m(random)), table=None)

    @property
    def outline(self) -> Outline:
        """The outline that was mapped."""
        return self.kriged.domain.outline

    @property
    def bed(self) -> Raster | None:
        """The bed elevation in m, which is the surface less the thickness. It is None without a surface."""
        return None if self.surface is None else self._bed_under(self.thickness)

    @property
    def bed_error(self) -> Raster | None:
        """The bed's error in m, from those of the thickness and, if it is known, the surface."""
        if self.surface_error is None:
            return None if self.surface is None else self.thickness_error
        return replace(self.thickness_error, values=np.hypot(self.thickness_error.values, self.surface_error.values))

    @property
    def area_km2(self) -> float:
        """The area within the outline, in km²."""
        return float(self.outline.polygon.area / 1e6)

    @property
    def volume_error_km3(self) -> float:
        """The volume's error in km³, which is the root of the sum of its squared parts."""
        return math.hypot(*self.volume_error_parts_km3.values())

    @property
    def max_thickness_m(self) -> float:
        """The greatest thickness of any cell within the outline, in m."""
        return float(self.thickness.values[self.kriged.domain.inside].max())

    def to_xarray(self) -> "xr.Dataset":
        """Give the maps as an xarray dataset.

        Returns:
            `thickness`, `surface` and `bed` with their errors, as far as they are known, in m. They are of (y, x),
            NaN outside the outline, and carry the CRS.
        """
        rasters = {name: raster for name in RASTER_NAMES if (raster := getattr(self, name)) is not None}
        maps = {name: self.kriged.domain.clipped(raster).values for name, raster in rasters.items()}
        axes = {"y": self.thickness.y, "x": self.thickness.x}
        dataset = map_dataset(axes, self.outline.crs, maps, with_errors(VARIABLES))
        return dataset.assign_attrs(volume_km3=self.volume_km3, volume_error_km3=self.volume_error_km3)

    def plot(self, name: str = "thickness", ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one map with its colour bar and the outline.

        Args:
            name: A variable of `to_xarray`, such as "thickness_error" or "bed".
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        return draw_outline(plot_map(self.to_xarray(), name, ax, with_errors(VARIABLES), **style), self.outline.polygon)

    def summary(self) -> dict[str, Any]:
        """Collect the map's figures.

        Returns:
            The contents of summary.json. Each figure has its unit in its name.
        """
        return {
            "format_version": FORMAT_VERSION,
            "area_km2": self.area_km2,
            "volume_km3": self.volume_km3,
            "volume_error_km3": self.volume_error_km3,
            "max_thickness_m": self.max_thickness_m,
            "mean_thickness_m": 1000 * self.volume_km3 / self.area_km2,
            "volume_error_parts_km3": self.volume_error_parts_km3,
            "crs": self.outline.crs,
            "cell_size_m": self.thickness.grid.cell_size_m,
            "points": len(self.points),
            "open_margin_km": float(self.margin.is_open.sum() * self.margin.step_m / 1000),
            "contradictions": list(map(asdict, self.contradictions)),
            **self.kriged.summary(),
        }

    def simulate_thickness(self, count: int, seed: int = 0) -> list[Raster]:
        """Draw equally likely thickness maps that honour the soundings, within the given outline.

        Each holds an error of interpolation, of picking and of the wave speed.

        Args:
            count: How many maps to draw.
            seed: The random seed, 0 or more. Its first maps are the same whatever the count.

        Returns:
            The thickness maps, in m.
        """
        if count < 1 or seed < 0:
            raise InputError("Ask for at least one simulation, with a seed of 0 or more.")
        generators = np.random.default_rng(seed).spawn(count)
        factors = [1 + self.velocity_error * random.normal() for random in generators]
        members = (self.kriged.values[:, None] + self.kriged.draw_errors(generators)) * factors
        return [self.kriged.domain.spread_out(np.maximum(member, 0)) for member in members.T]

    def simulate_beds(self, count: int, seed: int = 0) -> list[Raster]:
        """Draw equally likely beds, which lie under the maps of `simulate_thickness`.

        Args:
            count: How many beds to draw.
            seed: The random seed, 0 or more.

        Returns:
            The bed elevations, in m.
        """
        return [self._bed_under(member) for member in self.simulate_thickness(count, seed)]

    def write(self, folder: PathLike) -> list[Path]:
        """Write a GeoTIFF of each raster, empty outside the outline, and summary.json.

        Args:
            folder: Where to write them.

        Returns:
            The files that were written.
        """
        rasters = {Path(folder) / f"{name}.tif": getattr(self, name) for name in RASTER_NAMES}
        rasters = {path: raster for path, raster in rasters.items() if raster is not None}
        paths = [*rasters, Path(folder) / "summary.json"]
        sources = (self.points.path, self.outline.path, self.surface and self.surface.path)
        protect_inputs(paths, [source for source in sources if source])
        for path, raster in rasters.items():
            write_raster(path, self.kriged.domain.clipped(raster), unit="m")
        write_json(paths[-1], self.summary())
        return paths

    def _bed_under(self, thickness: Raster) -> Raster:
        if self.surface is None:
            raise InputError("There is no bed without a surface. Give a DEM or DGPS points.")
        return replace(thickness, values=self.surface.values - thickness.values)
