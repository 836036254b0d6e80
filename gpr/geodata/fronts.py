"""Where a glacier ends in the sea."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from gpr.arrays import Flags, Floats
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline

HIGHEST_CLIFF_M = 100.0

_STEP_M = 25.0
_OFFSHORE_M = np.array([50.0, 100, 150, 200, 300])
_SEA_LEVEL_M = 5.0
_SHORTEST_FRONT_M = 150.0
_LONGEST_BREAK_M = 200.0


def sea_front(outline: Outline, surface: Raster, *, bed_known: bool = False) -> shapely.Geometry | None:
    """The low stretches of an outline beyond which the surface lies at sea level, or ends near it.

    A DEM that is older than the outline shows ice there. The front of a known tidewater glacier is then where low
    ground falls away from the outline. A DEM that was clipped to the outline ends everywhere, so its end is a sign of
    the sea only where a known bed can confirm it.
    """
    front = _stretches(outline.polygon, surface, partial(_faces_sea, bed_known=bed_known))
    if front is None and outline.tidewater:
        return _stretches(outline.polygon, surface, _faces_downhill)
    return front


def shows_sea(surface: Raster, front: shapely.Geometry) -> bool:
    return bool(np.any(np.abs(surface.values[surface.grid.inside(front.buffer(_OFFSHORE_M[-1]))]) < _SEA_LEVEL_M))


def _faces_sea(edge_m: Floats, beyond_m: Floats, *, bed_known: bool) -> Flags:
    water = np.abs(beyond_m) < _SEA_LEVEL_M
    if bed_known or np.isnan(beyond_m[-1]).mean() < 0.5:
        water |= np.isnan(beyond_m) & (np.abs(edge_m) < HIGHEST_CLIFF_M / 2)
    return water.sum(axis=0) >= 2


def _faces_downhill(edge_m: Floats, beyond_m: Floats) -> Flags:
    return np.sum(beyond_m > edge_m + _SEA_LEVEL_M, axis=0) < 2


def _stretches(
    polygon: shapely.Geometry, surface: Raster, is_front: Callable[[Floats, Floats], Flags]
) -> shapely.Geometry | None:
    """The long, low runs of the outline that pass a test of the heights on it and at some distances beyond."""
    if not np.nanmin(surface.values) < HIGHEST_CLIFF_M:
        return None
    fronts = []
    for part in shapely.get_parts(shapely.orient_polygons(polygon)):
        count = max(round(part.exterior.length / _STEP_M), 8)
        along = np.arange(count) / count
        places = shapely.get_coordinates(shapely.line_interpolate_point(part.exterior, along, normalized=True))
        outward = (np.roll(places, -2, axis=0) - np.roll(places, 2, axis=0)) @ [[0, -1], [1, 0]]
        outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-9)
        beyond = surface.sample(*(places + _OFFSHORE_M[:, None, None] * outward).transpose(2, 0, 1))
        edge_m = surface.sample(*places.T)
        wet = np.flatnonzero(is_front(edge_m, beyond) & (edge_m < HIGHEST_CLIFF_M))
        if not len(wet):
            continue
        breaks = np.diff(wet, prepend=wet[-1] - count) * _STEP_M > _LONGEST_BREAK_M
        first = int(breaks.argmax())
        for run in np.split(np.roll(wet, -first), np.flatnonzero(np.roll(breaks, -first))[1:]):
            if len(run) * _STEP_M >= _SHORTEST_FRONT_M:
                fronts.append(shapely.LineString(places[(run[0] + np.arange((run[-1] - run[0]) % count + 1)) % count]))
    return shapely.MultiLineString(fronts) if fronts else None
