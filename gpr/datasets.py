"""Maps as xarray datasets, and their pictures, for notebooks. Both packages use them."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, suggestion
from gpr.variables import ERROR_COLOURS, VARIABLES, Variable

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from shapely import Geometry

# A few wild values must not wash out a scale that is even about zero.
_SIGNED_QUANTILE = 0.995


def map_dataset(
    axes: Mapping[str, Floats],
    crs: str | None,
    maps: Mapping[str, Floats],
    variables: Mapping[str, Variable] = VARIABLES,
) -> "xr.Dataset":
    """Describe maps by the CF conventions.

    Args:
        axes: The coordinates of each dimension, in order, with x and y in m. A map with fewer has the last ones.
        crs: The CRS of x and y, or None.
        maps: Each is named as in `variables`.
        variables: Their units and long names.
    """
    import xarray as xr

    coordinates = {name: (name, values, axis_attributes(name, crs)) for name, values in axes.items()}
    arrays = {name: (list(axes)[-values.ndim :], values, variables[name].attributes) for name, values in maps.items()}
    return with_crs(xr.Dataset(arrays, coordinates), crs)


def axis_attributes(name: str, crs: str | None) -> dict[str, str]:
    """The CF attributes of x or y. Without a CRS, x runs along a flowline. Other axes get none."""
    if name not in ("x", "y"):
        return {}
    along = {"long_name": "distance along the flowline"} if crs is None else {}
    return {"units": "m", "standard_name": f"projection_{name}_coordinate", "axis": name.upper(), **along}


def with_crs(dataset: "xr.Dataset", crs: str | None) -> "xr.Dataset":
    """Name the CRS as the attribute `crs`, and as the CF grid mapping that GIS programs and rioxarray read."""
    if crs is None:
        return dataset
    import pyproj

    dataset = dataset.assign_coords(crs=((), np.int32(0), pyproj.CRS(crs).to_cf())).assign_attrs(crs=crs)
    for array in dataset.data_vars.values():
        array.attrs["grid_mapping"] = "crs"
    return dataset


def short_crs(crs: str) -> str:
    """Shorten a CRS for a one-line summary. One without a code is a long WKT text.

    >>> short_crs("EPSG:32633")
    'EPSG:32633'
    """
    return textwrap.shorten(crs.replace(",", ", "), 40, placeholder="...")


def new_axes(ax: "Axes | None") -> "Axes":
    """The user's axes, or those of a new pyplot figure, which a notebook shows by itself."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def colour_limits(values: Floats, *, signed: bool) -> tuple[float, float]:
    """The two ends of a colour scale for these values.

    >>> colour_limits(np.array([2.0, np.nan, 5.0]), signed=False)
    (2.0, 5.0)
    """
    known = values[np.isfinite(values)]
    if not known.size:
        return 0.0, 1.0
    if signed:
        reach = float(np.quantile(np.abs(known), _SIGNED_QUANTILE)) or 1.0
        return -reach, reach
    low, high = float(known.min()), float(known.max())
    return low, high if high > low else low + 1


def plot_map(
    dataset: "xr.Dataset",
    name: str,
    ax: "Axes | None" = None,
    variables: Mapping[str, Variable] = VARIABLES,
    **style: Any,
) -> "Axes":
    """Draw one variable of a `map_dataset` with its colour bar, or as a curve along a flowline.

    Args:
        dataset: The maps.
        name: The one to draw.
        ax: Where to draw it; by default in a new figure.
        variables: Their labels and colour scales.
        style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.
    """
    drawable = [str(key) for key, array in dataset.data_vars.items() if array.dims in (("y", "x"), ("x",))]
    if name not in drawable:
        raise InputError(f"There is no map named {name!r}. {suggestion(name, drawable)}")
    array, variable, ax = dataset[name], variables[name], new_axes(ax)
    if array.ndim == 1:
        ax.plot(array.x, array, **style)
        ax.set(xlabel="Distance along the flowline (m)", ylabel=variable.label)
        return ax
    low, high = colour_limits(array.values, signed=variable.signed)
    scale: dict[str, Any] = {} if "norm" in style else {"vmin": low, "vmax": high}
    scale.update(cmap=variable.colours, rasterized=True)
    picture = ax.pcolormesh(array.x, array.y, array, **scale | style)
    return _as_map(ax, picture, variable)


def plot_points(x: Floats, y: Floats, values: Floats, variable: Variable, ax: "Axes | None", **style: Any) -> "Axes":
    """Draw points on a map in the colours of their values. Those without a value are small and grey."""
    ax, known = new_axes(ax), np.isfinite(values)
    ax.plot(x[~known], y[~known], ".", color="0.6", markersize=1)
    # A dark rim keeps the palest colours visible on white.
    ax.scatter(x[known], y[known], s=2 * style.setdefault("s", 14), color="0.3", linewidths=0, rasterized=True)
    defaults: dict[str, Any] = {"cmap": variable.colours, "linewidths": 0, "rasterized": True}
    return _as_map(ax, ax.scatter(x[known], y[known], c=values[known], **defaults | style), variable)


def draw_outline(ax: "Axes", polygon: "Geometry") -> "Axes":
    """Draw a glacier's margin and its nunataks on a map."""
    import shapely

    for ring in shapely.get_parts(polygon.boundary):
        ax.plot(*shapely.get_coordinates(ring).T, color="black", linewidth=0.8)
    return ax


def with_errors(variables: Mapping[str, Variable]) -> dict[str, Variable]:
    """Add NAME_error for each variable that has none. All errors share one colour scale."""
    errors = {
        f"{name}_error": Variable(each.unit, f"error of {each.long_name}, one sigma", ERROR_COLOURS)
        for name, each in variables.items()
    }
    return errors | dict(variables)


def _as_map(ax: "Axes", picture: "ScalarMappable", variable: Variable) -> "Axes":
    ax.figure.colorbar(picture, ax=ax, label=variable.label, shrink=0.85)
    ax.set(xlabel="Easting (m)", ylabel="Northing (m)", aspect="equal")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=4)
    return ax
