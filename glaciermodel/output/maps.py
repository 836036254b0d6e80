"""Plan-view results on a regular grid: GeoTIFF and CF NetCDF."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import shapely

from glaciermodel.inputs.site import Site
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from glaciermodel.output.netcdf import write_maps
from gpr.arrays import Floats
from gpr.geodata.grids import Grid, Raster, require_size
from gpr.geodata.rasters import write_raster
from gpr.variables import VARIABLES

PIXELS_PER_CELL = 4
# A GIS reads the nearest pixel of a GeoTIFF. At this fineness that adds less error than the mesh has.
RASTER_PIXELS_PER_CELL = 12

_MAX_MAP_CELLS = 25_000_000
_MOST_DEFAULT_PIXELS = 500_000
_ON_BARE_GROUND_TOO = ("surface", "bed", "surface_change")
_ZERO_ON_BARE_GROUND = ("thickness", "surface_speed", "sliding_speed", "cold_layer_thickness")


def map_grid(site: Site, cell_size_m: float | None, per_cell: int = PIXELS_PER_CELL) -> Grid | None:
    """None on a flowline."""
    footprint, outline = site.geometry.footprint, site.maps.outline
    if outline is None:
        return None
    size = cell_size_m or float(f"{np.quantile(footprint.cell_sizes_m, 0.25) / per_cell:.1g}")
    if cell_size_m is None:
        size = max(size, float(f"{np.sqrt(np.prod(np.ptp(footprint.points, axis=0)) / _MOST_DEFAULT_PIXELS):.1g}"))
    require_size(np.prod(np.ptp(footprint.points, axis=0) / size), "output.cell_size", _MAX_MAP_CELLS)
    return Grid.covering(footprint.polygon.bounds, size, outline.crs)


class Mapper:
    """Takes nodal fields to the grid, with gaps beyond the mesh. A flowline's fields stay at their nodes."""

    def __init__(self, site: Site, cell_size_m: float | None, per_cell: int = PIXELS_PER_CELL) -> None:
        footprint, outline = site.geometry.footprint, site.maps.outline
        self.grid = map_grid(site, cell_size_m, per_cell)
        self.crs = self.grid.crs if self.grid else None
        self.axes = {"x": footprint.points[:, 0]}
        if self.grid is not None and outline is not None:
            self.axes = {"y": self.grid.y, "x": self.grid.x}
            # The mesh may stop a little short of the outline; the maps do not.
            rim = footprint.polygon.buffer(footprint.cell_sizes_m.max() / 4)
            self._covered = self.grid.inside(shapely.union(footprint.polygon, outline.polygon.intersection(rim)))
            self._sample = footprint.sampler(np.stack(self.grid.centres(), axis=2)[self._covered])

    def gridded(self, fields: Mapping[str, Floats]) -> dict[str, Floats]:
        grids = {name: self._on_grid(values) for name, values in fields.items()}
        bare = grids["thickness"] <= ICE_THRESHOLD_M
        for name, values in grids.items():
            if name in _ZERO_ON_BARE_GROUND:
                grids[name] = np.maximum(values if name == "thickness" else np.where(bare, 0, values), 0)
            elif name not in _ON_BARE_GROUND_TOO:
                grids[name] = np.where(bare, np.nan, values)
        return grids

    def write_rasters(self, paths: Mapping[str, Path], fields: Mapping[str, Floats]) -> None:
        assert self.grid is not None
        grids = self.gridded({name: fields[name] for name in paths})
        for name, path in paths.items():
            write_raster(path, Raster(grids[name], self.grid.x, self.grid.y, self.grid.crs), unit=VARIABLES[name].unit)

    def write_netcdf(
        self, path: Path, frames: Iterable[tuple[float, Mapping[str, Floats]]], title: str, settings: str
    ) -> None:
        gridded = ((year, self.gridded(fields)) for year, fields in frames)
        write_maps(path, self.axes, self.crs, gridded, title=title, settings=settings)

    def _on_grid(self, values: Floats) -> Floats:
        if self.grid is None:
            return values
        result = np.full(self.grid.shape, np.nan)
        result[self._covered] = self._sample(values)
        return result
