"""How large a glacier's cells are: smallest where its ice is thick and fast, and where the user asks."""

from pathlib import Path

import numpy as np
import shapely

from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.relief import Relief, crs_name
from glaciermodel.mesh.margins import without_slivers
from glaciermodel.mesh.sizes import SizeField
from gpr.arrays import Flags, Floats
from gpr.errors import InputError
from gpr.geodata.grids import Grid
from gpr.geodata.outlines import read_shapes

# How fast cells grow away from a refined region, in metres per metre.
GROWTH = 0.3

_CELLS = 330
_LARGE_GLACIER_M2 = 10e6
_MOST_CELLS = 2500
# The share of the area that smoothing the outline to the cells' size may add or take away.
_MAX_SMOOTHED_AREA = 0.05
# Cells are this many times smaller where the flux of ice is greatest than where there is none.
_FLUX_REFINEMENT = 1.8
# Cells on the ground around a glacier grow to this many times the size of its own.
_GROUND_COARSENING = 2.0


def default_cell_size_m(outline: shapely.Geometry) -> float:
    """The mean size of the default cells: few, but small enough to follow nearly all of the outline."""
    cells = min(_CELLS * max(outline.area / _LARGE_GLACIER_M2, 1) ** 0.3, _MOST_CELLS)
    while True:
        size_m = float(f"{np.sqrt(outline.area / cells):.3g}")
        smoothed_m2 = without_slivers(outline, size_m).symmetric_difference(outline).area
        if cells >= _MOST_CELLS or smoothed_m2 < _MAX_SMOOTHED_AREA * outline.area:
            return size_m
        cells = min(1.4 * cells, _MOST_CELLS)


def size_field(scenario: Scenario, relief: Relief, ground: shapely.Geometry, size_m: float) -> tuple[SizeField, float]:
    """The sizes of the cells over the ground, and about how many that makes.

    Args:
        size_m: `mesh.cell_size`, or without one the mean size of the default cells.
    """
    settings, polygon = scenario.mesh, relief.outline.polygon
    if settings.cell_size and settings.thick_ice_refinement == 1 and not settings.refine:
        return SizeField.uniform(size_m), ground.area / size_m**2
    grid = Grid.covering(ground.envelope.buffer(2 * size_m).bounds, size_m / 3, relief.outline.crs)
    x, y = grid.centres()
    inside = grid.inside(polygon)
    thickness: Floats = np.zeros(grid.shape)
    thickness[inside] = relief.thickness_m(x[inside], y[inside]).clip(0)
    thickness = _blurred(thickness, 2)
    sizes = np.full(grid.shape, size_m)
    if not settings.cell_size and thickness.any():
        sizes /= 1 + (_FLUX_REFINEMENT - 1) * _flux_index(relief.surface.sample(x, y), thickness, inside)
        sizes *= size_m * np.sqrt(np.mean(sizes[inside] ** -2))
        if ground is not polygon:
            away = np.clip(1 - 4 * _blurred(inside.astype(float), 6), 0, 1) * ~inside
            sizes *= 1 + (_GROUND_COARSENING - 1) * away
    sizes /= 1 + (settings.thick_ice_refinement - 1) * thickness / (thickness.max() or 1)
    for region in settings.refine:
        if not isinstance(region.where, Path):
            raise InputError("mesh.refine.where: name a file of polygons or lines.")
        shape = read_shapes(region.where, assumed_crs=crs_name(scenario.geometry), to_crs=grid.crs)
        if not shape.intersects(ground):
            raise InputError(f"{region.where}: this region to refine is not on the glacier. Check its CRS.")
        sizes = np.minimum(sizes, region.cell_size + GROWTH * shapely.distance(shapely.points(x, y), shape))
    return SizeField(sizes, grid.x, grid.y), float(np.sum((grid.cell_size_m / sizes[grid.inside(ground)]) ** 2))


def _flux_index(surface_m: Floats, thickness_m: Floats, inside: Flags) -> Floats:
    """From 0 to 1, the fifth root of the shallow-ice flux, which goes as thickness⁵ × slope³."""
    slope = np.hypot(*np.gradient(np.where(inside, surface_m, np.nan)))
    known = np.isfinite(slope)
    slope = _blurred(np.where(known, slope, 0), 3) / np.maximum(_blurred(known.astype(float), 3), 1e-9)
    index = thickness_m * slope**0.6
    return np.minimum(index / (np.quantile(index[inside], 0.95) or 1), 1)


def _blurred(values: Floats, sigma_cells: int) -> Floats:
    """A Gaussian filter, which saves importing scipy.ndimage at each start."""
    reach = 3 * sigma_cells
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma_cells) ** 2)
    values = np.pad(values, reach)
    for axis in (0, 1):
        values = np.lib.stride_tricks.sliding_window_view(values, len(weights), axis) @ (weights / weights.sum())
    return values
