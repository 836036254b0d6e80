"""Maps of any quantity measured at points: cold-layer thickness, water content, reflection indices."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.datasets import draw_outline, map_dataset, plot_map, with_errors
from gpr.files import PathLike
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.geodata.rasters import write_raster
from gpr.mapping.domain import Domain
from gpr.mapping.fields import KrigedField, Term, krige_field
from gpr.variables import VARIABLES, Variable

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class QuantityMap:
    """A map of any measured quantity with its error, from `map_quantity`.

    Attributes:
        values: The quantity, on a grid that reaches a little past the outline.
        error: Its error, one sigma.
        points: The measurements that were used.
        kriged: The fitted field behind the map, with its trend, variogram and cross-validation.
        name: What the quantity is called in datasets and pictures.
        unit: Its unit, if one was given.

    Examples:
        >>> from gpr.examples import example_line, example_outline
        >>> from gpr.mapping import map_quantity
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> picks = pick([run_flow(example_line(number)) for number in (2, 4)])
        >>> times = map_quantity(picks.to_points("twt_ns"), example_outline(), cell_size_m=40, name="twt", unit="ns")
        >>> list(times.to_xarray())
        ['twt', 'twt_error']
        >>> ax = times.plot("twt_error")
    """

    values: Raster
    error: Raster
    points: Points = field(repr=False)
    kriged: KrigedField = field(repr=False)
    name: str = "value"
    unit: str | None = None

    def __repr__(self) -> str:
        inside = self.values.values[self.kriged.domain.inside]
        unit = "" if (unit := self._variables[self.name].unit) == "1" else f" {unit}"
        return (
            f"<QuantityMap of {self.name} from {len(self.points):,} points: {inside.min():.3g} to "
            f"{inside.max():.3g}{unit}>"
        )

    @property
    def _variables(self) -> dict[str, Variable]:
        variable = VARIABLES.get(self.name, Variable("1", self.name.replace("_", " "), "viridis"))
        return with_errors({self.name: variable._replace(unit=self.unit or variable.unit)})

    @property
    def cross_validation_rmse(self) -> float:
        """The RMS misfit to blocks of points that were held out, in the quantity's unit."""
        return self.kriged.choice.validation.rmse

    def to_xarray(self) -> "xr.Dataset":
        """Give the map as an xarray dataset.

        Returns:
            NAME and NAME_error, of (y, x) and NaN outside the outline, with the unit and the CRS.
        """
        rasters = {self.name: self.values, f"{self.name}_error": self.error}
        maps = {name: self.kriged.domain.clipped(raster).values for name, raster in rasters.items()}
        return map_dataset({"y": self.values.y, "x": self.values.x}, self.values.crs, maps, self._variables)

    def plot(self, name: str | None = None, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one map with its colour bar and the outline.

        Args:
            name: A variable of `to_xarray`. By default it is the quantity itself.
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        ax = plot_map(self.to_xarray(), name or self.name, ax, self._variables, **style)
        return draw_outline(ax, self.kriged.domain.outline.polygon)

    def write(self, folder: PathLike, name: str, unit: str = "") -> list[Path]:
        """Write NAME.tif and NAME_error.tif, empty outside the outline.

        Args:
            folder: Where to write them.
            name: The stem of the files' names.
            unit: The unit to record in them. By default it is the map's own.

        Returns:
            The two files.
        """
        paths = [Path(folder) / f"{name}.tif", Path(folder) / f"{name}_error.tif"]
        for path, raster in zip(paths, (self.values, self.error), strict=True):
            write_raster(path, self.kriged.domain.clipped(raster), unit=unit or self.unit or "")
        return paths


def map_quantity(
    points: Points,
    outline: Outline,
    *,
    follows: Raster | None = None,
    limits: tuple[float, float | Raster] = (-np.inf, np.inf),
    cell_size_m: float | None = None,
    name: str = "value",
    unit: str | None = None,
) -> QuantityMap:
    """Krige a quantity that need not vanish at the margin, such as snow depth or the bed's reflection power.

    Args:
        points: The measurements, in the outline's CRS.
        outline: The glacier's outline.
        follows: A map, such as the thickness, that is tried as a trend.
        limits: The lowest and highest value, in the quantity's unit. The highest may be a map.
        cell_size_m: The map's cell size in m. By default it follows the glacier's size.
        name: What to call it in datasets and pictures. A name that the package maps itself, such as "brpn" or
            "cold_layer_thickness", brings its unit and its colour scale.
        unit: Its unit, such as "m".

    Returns:
        The map and its error.

    Examples:
        Snow that deepens northwards, from 1 m to 3 m, is probed at 40 places.

        >>> import numpy as np
        >>> from gpr.examples import example_outline
        >>> from gpr.geodata import Points
        >>> from gpr.mapping import map_quantity
        >>> east, north = np.meshgrid(np.linspace(-100, 100, 5), np.linspace(-300, 300, 8))
        >>> probes = Points(500_000 + east.ravel(), 8_650_000 + north.ravel(), 2 + north.ravel() / 300)
        >>> snow = map_quantity(probes, example_outline(), limits=(0, 10), cell_size_m=40, name="snow", unit="m")
        >>> round(float(snow.values.sample(500_000, 8_650_150)), 1)
        2.5
    """
    domain = Domain.around(outline, cell_size_m)
    points = domain.points_on_glacier(points)
    trends: dict[str, list[Term]] = {"constant": []}
    if follows is not None:
        trends["given map"] = [Term(domain.standardised(domain.resampled(follows)), 2.0)]
    kriged = krige_field(points, domain, trends)
    low, high = limits
    values = np.clip(
        domain.spread_out(kriged.values).values,
        low,
        domain.resampled(high) if isinstance(high, Raster) else high,
    )
    return QuantityMap(domain.raster(values), domain.spread_out(kriged.errors), points, kriged, name or "value", unit)
