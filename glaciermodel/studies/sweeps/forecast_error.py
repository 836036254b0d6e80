"""The errors of a forecast, from the members of a sweep over equally likely states."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage, stats

from glaciermodel.assimilated import AssimilatedState
from glaciermodel.studies.sweeps.spread import Outcome
from gpr.arrays import Floats
from gpr.geodata.rasters import Raster, read_raster, write_raster
from gpr.geodata.tables import write_table

OUTPUTS = ("surface_change.tif", "surface_change_error.tif", "volume_band.csv")


@dataclass(frozen=True, eq=False)
class Band:
    """The mean volume in km³ through time, and the interval that should hold the truth 95 times in 100."""

    years: Floats
    mean: Floats
    low: Floats
    high: Floats


def volume_band(members: Sequence[Outcome]) -> Band:
    years = np.unique(np.concatenate([one.series["year"] for one in members]))
    volumes = np.array([np.interp(years, one.series["year"], one.series["volume_km3"]) for one in members])
    mean = volumes.mean(axis=0)
    half = stats.t.ppf(0.975, len(members) - 1) * volumes.std(axis=0, ddof=1)
    return Band(years, mean, np.maximum(mean - half, 0), mean + half)


def change_and_error(members: Sequence[Outcome]) -> tuple[Raster, Raster]:
    """The members' mean change of the surface in m, and one sigma of it."""
    first = read_raster(members[0].folder / "surface_change.tif")
    rasters = (read_raster(one.folder / "surface_change.tif", to_crs=first.crs) for one in members)
    changes = np.array([raster.sample(*first.grid.centres()) for raster in rasters], dtype=np.float32)
    variance, known = changes.var(axis=0, ddof=1, dtype=float), np.isfinite(changes).all(axis=0)
    path = members[0].member.scenario.assimilated.state
    assert path is not None
    state = AssimilatedState.read(path)
    # A few members give a noisy variance. Neighbours within a cell of the mesh have nearly the same true one.
    pixels = float(np.median(state.measured.footprint.cell_sizes_m)) / first.grid.cell_size_m / 2
    total, weight = (ndimage.gaussian_filter(np.where(known, values, 0.0), pixels) for values in (variance, 1.0))
    unresolved_m = np.zeros(known.shape)
    points = np.stack(first.grid.centres(), axis=2)[known]
    unresolved_m[known] = state.measured.footprint.sampler(points)(state.unresolved_error_m)
    error_m = np.where(known, np.sqrt(total / np.maximum(weight, 1e-12) + unresolved_m**2), np.nan)
    return replace(first, values=changes.mean(axis=0, dtype=float)), replace(first, values=error_m)


def write_errors(folder: Path, groups: dict[str, list[Outcome]]) -> dict[str, Any]:
    """Write each case's band and maps, and return its last volume. Named cases get folders for their maps."""
    bands = {name: volume_band(members) for name, members in groups.items() if len(members) > 1}
    columns: dict[str, list[Any]] = {"case": [name for name, band in bands.items() for _ in band.years]}
    for column, field in {"year": "years", "volume_km3": "mean", "low_km3": "low", "high_km3": "high"}.items():
        columns[column] = [value for band in bands.values() for value in getattr(band, field)]
    write_table(folder / "volume_band.csv", columns)
    for name in bands:
        if not groups[name][0].member.scenario.geometry.flowline:
            home = maps_folder(folder, groups, name)
            for file, raster in zip(OUTPUTS, change_and_error(groups[name]), strict=False):
                write_raster(home / file, raster, unit="m")
    return {name: {"mean": band.mean[-1], "low": band.low[-1], "high": band.high[-1]} for name, band in bands.items()}


def maps_folder(folder: Path, groups: dict[str, list[Outcome]], name: str) -> Path:
    return folder / "cases" / replace(groups[name][0].member, draw=None).folder_name if name else folder
