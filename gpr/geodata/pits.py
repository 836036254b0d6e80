"""Closed pits in a glacier's surface, which are the mark of clouds and failed matching in a DEM."""

from pathlib import Path

import numpy as np
import shapely

from gpr.arrays import Floats
from gpr.errors import warn
from gpr.geodata.grids import Grid, Raster

_CELLS, _FINEST_M = 20_000, 50.0
# Ponds on a debris-covered tongue are shallower than this, or few.
_DEEP_M, _MOST_SHARE = 30.0, 0.005


def warn_of_pits(surface: Raster, polygon: shapely.Geometry, path: Path) -> None:
    """Warn if much of the surface within an outline lies in deep pits. Flowing ice would fill them in a few years."""
    grid = Grid.covering(polygon.bounds, max(np.sqrt(polygon.envelope.area / _CELLS), _FINEST_M), surface.crs)
    x, y = grid.centres()
    inside = grid.inside(polygon)
    depths_m = pit_depths_m(np.where(inside, surface.sample(x, y), np.nan))
    if (deep := int((depths_m > _DEEP_M).sum())) > max(_MOST_SHARE * inside.sum(), 10):
        worst = depths_m.argmax()
        warn(
            f"{path}: {deep / inside.sum():.1%} of the glacier's surface lies in closed pits over {_DEEP_M:.0f} m "
            f"deep, the deepest {depths_m.max():.0f} m at x = {x.flat[worst]:.0f}, y = {y.flat[worst]:.0f}. Unless it "
            "has a crater, the DEM shows clouds or noise there, which spoil slopes and thickness. Try another DEM."
        )


def pit_depths_m(heights_m: Floats) -> Floats:
    """How deep water would stand in each cell, if it drained over the grid's edge and into cells without a value.

    >>> pit_depths_m(np.array([[9.0, 9, 9, 9], [9, 2, 6, 5], [9, 9, 9, 9]]))[1].tolist()
    [0.0, 4.0, 0.0, 0.0]
    """
    known = np.isfinite(heights_m)
    ground = np.where(known, heights_m, -np.inf)
    level = np.pad(np.where(known, np.inf, -np.inf), 1, constant_values=-np.inf)
    while True:
        rows = np.minimum.reduce([level[:-2], level[1:-1], level[2:]])
        drained = np.maximum(ground, np.minimum.reduce([rows[:, :-2], rows[:, 1:-1], rows[:, 2:]]))
        if np.array_equal(drained, level[1:-1, 1:-1]):
            return np.where(known, drained - heights_m, 0.0)
        level[1:-1, 1:-1] = drained
