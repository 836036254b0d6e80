"""A finished run, opened from its folder. This needs no DOLFINx."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from glaciermodel.output.names import SUMMARY_FORMAT_VERSION, TOTALS
from glaciermodel.output.netcdf import FORMAT_VERSION as MAPS_FORMAT_VERSION
from gpr.datasets import new_axes, plot_map, with_crs
from gpr.errors import InputError
from gpr.files import PathLike, existing_file
from gpr.geodata.tables import read_table
from gpr.variables import VARIABLES

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

_MAX_SUMMARY_BYTES = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of a finished run, as `open_run` gives them.

    Attributes:
        folder: Where its files are.
        summary: Its summary.json: the last year's totals, each with its unit in its name, and the warnings.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> summary = glaciermodel.run(example_scenario(), "forecast", {"output.report": False})
        >>> result = glaciermodel.open_run("forecast")
        >>> result.to_xarray().thickness.dims
        ('year', 'y', 'x')
        >>> list(result.to_dataframe().columns[:2])
        ['volume_km3', 'area_km2']
    """

    folder: Path
    summary: dict[str, Any]

    def __repr__(self) -> str:
        figures = "to year {year:g}: {first_volume_km3:.4g} to {volume_km3:.4g} km³".format(**self.summary)
        return f"<Run in {self.folder} {figures}, warnings: {len(self.summary.get('warnings', []))}>"

    def to_xarray(self) -> "xr.Dataset":
        """Read all the maps into memory.

        Returns:
            Variables of (year, y, x), or (year, x) on a flowline, with their units and the CRS. `surface_change`
            is the change in m since the first year.
        """
        import xarray as xr

        path = existing_file(self.folder / "maps.nc")
        try:
            maps = xr.load_dataset(path, engine="h5netcdf", decode_times=False, decode_timedelta=False)
        except (OSError, ValueError):
            raise InputError(f"{path}: the file is damaged. Run again with --resume to write it anew.") from None
        _require_known(path, int(maps.attrs.get("format_version", 1)), MAPS_FORMAT_VERSION)
        # In version 1, `time` held the model year.
        years = maps["year" if "year" in maps.variables else "time"].values
        maps = maps.drop_vars(["time", "year", "crs"], errors="ignore").rename_dims(time="year")
        maps = maps.assign_coords(year=("year", years, {"long_name": "model year"}))
        change = maps.surface - maps.surface.isel(year=0, drop=True)
        maps["surface_change"] = change.assign_attrs(VARIABLES["surface_change"].attributes)
        return with_crs(maps, self.summary.get("crs"))

    def to_dataframe(self) -> "pd.DataFrame":
        """Read the time series.

        Returns:
            A row for each time step, indexed by the model year. Each column has its unit in its name.
        """
        import pandas as pd

        table = read_table(self.folder / "timeseries.csv")
        return pd.DataFrame({name: table.numbers(index) for index, name in enumerate(table.names)}).set_index("year")

    def plot(
        self, name: str = "thickness", year: float | None = None, ax: "Axes | None" = None, **style: Any
    ) -> "Axes":
        """Draw a map, or a total through time.

        Args:
            name: A variable of `to_xarray`, or a column of `to_dataframe`.
            year: The map of the model year nearest to this one is drawn; by default the last.
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        series = self.to_dataframe()
        if name in series:
            ax = new_axes(ax)
            ax.plot(series.index, series[name], **style)
            ax.set(xlabel="Year", ylabel=TOTALS.get(name, name))
            return ax
        maps = self.to_xarray()
        chosen = maps.isel(year=-1 if year is None else int(np.abs(maps.year.values - year).argmin()))
        ax = plot_map(chosen, name, ax, **style)
        ax.set_title(f"Year {float(chosen.year):g}")
        return ax


def open_run(folder: PathLike) -> Run:
    """Open the results that `run`, or the command `glaciermodel run`, left in a folder.

    Args:
        folder: The run's output folder. That of any earlier release will do.

    Returns:
        The run, whose maps and time series are read when they are asked for.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> summary = glaciermodel.run(example_scenario(), "forecast", {"output.report": False})
        >>> glaciermodel.open_run("forecast").summary["year"]
        2002.0
    """
    path = Path(folder) / "summary.json"
    if not path.exists():
        if (Path(folder) / "checkpoint").is_dir():
            raise InputError(f"{folder}: this run is not finished. Go on with it by glaciermodel run --resume.")
        raise InputError(f"{folder}: it has no summary.json. Name the output folder of glaciermodel run.")
    try:
        summary = json.loads(existing_file(path, _MAX_SUMMARY_BYTES).read_bytes())
    except (json.JSONDecodeError, UnicodeDecodeError):
        raise InputError(f"{path}: the file is damaged. Run again with --resume to write it anew.") from None
    if not (isinstance(summary, dict) and "time_steps" in summary and path.with_name("timeseries.csv").exists()):
        inner = sorted(file.parent for file in Path(folder).glob("**/timeseries.csv"))
        remedy = f"Name one such as {inner[0]}." if inner else "Name the output folder of glaciermodel run."
        raise InputError(f"{folder}: these are not the results of one run. {remedy}")
    _require_known(path, summary.get("format_version", 1), SUMMARY_FORMAT_VERSION)
    return Run(Path(folder), summary)


def _require_known(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(f"{path}: a newer glaciermodel wrote it (format {version}). Upgrade to use it.")
