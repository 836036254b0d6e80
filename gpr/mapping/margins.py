"""Where the ice thins to nothing (land margins and nunataks), and where it does not (divides and fronts)."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.fronts import sea_front
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points
from gpr.mapping.domain import Domain
from gpr.mapping.surfaces import GriddedSurface
from gpr.messages import setting

_SNAP_M = 30.0
_LOOK_M = 100.0
_DIVIDE_SLOPE = 0.05
_WATER_SLOPE = 0.005
_STRETCH_M = 300.0
_CONTINUED_CELLS = 4
_DIVIDE, _FRONT = "an ice divide", "a calving front"
_REMEDY = "Name the open margin (" + setting("open_margin") + ")"
# Under a land margin, a bed that falls more steeply than this is rarer than a wrong outline.
STEEPEST_BED = 1.5


@dataclass(frozen=True, eq=False)
class Margin:
    """Evenly spaced places along the outline, ring after ring, and which of them are open.

    Where soundings show thick ice right beside a land margin, the ice ends `overhang_m` beyond the outline.
    """

    places: Floats
    outward: Floats
    rings: Floats
    step_m: float
    is_open: Flags
    overhang_m: Floats

    def distances_m(self, domain: Domain) -> Floats:
        """A grid of the distance to the land margin: negative beyond it, and smooth along the middle."""
        if self.is_open.all():
            return np.full(domain.grid.shape, 1e3 * domain.width_m)
        cells = np.column_stack(domain.cells)
        distance, nearest = _tree(self.places[~self.is_open]).query(cells)
        outside = ~domain.inside[domain.mapped]
        beyond_land = ~self.is_open[_tree(self.places).query(cells[outside])[1]]
        distance[outside] *= np.where(beyond_land, -1, 1)
        exact = domain.spread_out(distance).values
        length_m = domain.width_m / 12
        blend = -np.expm1(-((np.maximum(exact, 0) / (2 * length_m)) ** 2))
        overhang = domain.spread_out(self.overhang_m[~self.is_open][nearest]).values
        return exact + overhang + blend * (domain.smoothed(exact + overhang, length_m) - exact - overhang)


def _tree(places: Floats) -> KDTree:
    return KDTree(places, leafsize=32, balanced_tree=False, compact_nodes=False)


def find_margin(domain: Domain, points: Points, surface: Raster | None, open_margin: shapely.Geometry | None) -> Margin:
    """Open the margin within or beside `open_margin`. If that is None, look for divides and fronts."""
    step_m = min(domain.grid.cell_size_m, domain.usual_cell_size_m) / 2
    places, outward, rings = _walk(domain.outline.polygon, step_m)
    margin = Margin(places, outward, rings, step_m, np.zeros(len(places), bool), np.zeros(len(places)))
    distance_m, thickness_m = _nearest_soundings(places, points)
    overhang_m = np.maximum(thickness_m / STEEPEST_BED - distance_m, 0)
    if open_margin is None:
        if domain.outline.divides is not None:
            margin.is_open[:] = _beside(margin, domain.outline.divides)
        margin.is_open[:] |= _detect(margin, domain, surface, overhang_m > 0 if len(points) else None)
    elif not open_margin.is_empty:
        margin.is_open[:] = _beside(margin, open_margin)
        if not margin.is_open.any():
            raise InputError(
                "The open margin lies "
                f"{open_margin.distance(domain.outline.polygon.boundary):,.0f} m from the "
                "outline's edge. Draw it along or around the divide or front, and check its CRS."
            )
    overhang_m[margin.is_open] = 0
    if stretches := _stretches(margin, overhang_m > 0):
        warn(
            f"{_describe(margin, stretches)} has {np.median(thickness_m[np.any(stretches, axis=0)]):.0f} m of ice "
            f"right beside it, so the map does not reach zero there. "
            + _REMEDY
            + " if it is a divide or a front, or else check the outline."
        )
    window = 2 * round(_STRETCH_M / 2 / step_m) + 1
    for number in np.unique(rings[overhang_m > 0]):
        widened = ndimage.maximum_filter1d(overhang_m[rings == number], window, mode="wrap")
        margin.overhang_m[rings == number] = ndimage.uniform_filter1d(widened, window, mode="wrap")
    return margin


def _beside(margin: Margin, shapes: shapely.Geometry) -> Flags:
    parts, step_m = shapely.get_parts(shapes), margin.step_m
    reach = shapely.union_all(shapely.buffer(parts, np.where(shapely.area(parts) > 0, step_m, max(_SNAP_M, step_m))))
    shapely.prepare(reach)
    return shapely.intersects_xy(reach, *margin.places.T)


def _nearest_soundings(places: Floats, points: Points) -> tuple[Floats, Floats]:
    """Distance and thickness, as medians of a few soundings, so that one bad pick changes nothing."""
    if not len(points):
        return np.full(len(places), np.inf), np.zeros(len(places))
    few = list(range(1, min(5, len(points)) + 1))
    distance_m, nearest = _tree(np.column_stack([points.x, points.y])).query(places, few)
    return np.median(distance_m, axis=1), np.median(points.values[nearest], axis=1)


def _walk(polygon: shapely.Geometry, step_m: float) -> tuple[Floats, Floats, Floats]:
    places, outward, numbers = [], [], []
    for number, ring in enumerate(shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygon)))):
        corners = shapely.get_coordinates(ring)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        stations = np.linspace(0, along[-1], max(round(along[-1] / step_m), 4), endpoint=False)
        here, ahead, behind = (
            np.column_stack([np.interp((stations + shift) % along[-1], along, axis) for axis in corners.T])
            for shift in np.array([0, 1, -1]) * min(_LOOK_M / 2, along[-1] / 8)
        )
        tangent = ahead - behind
        places.append(here)
        outward.append(tangent[:, ::-1] * [1, -1] / np.maximum(np.hypot(*tangent.T), 1e-9)[:, None])
        numbers.append(np.full(len(here), number))
    return np.concatenate(places), np.concatenate(outward), np.concatenate(numbers)


def _detect(margin: Margin, domain: Domain, surface: Raster | None, thick: Flags | None) -> Flags:
    """Open a stretch where the surface and the soundings both say so. Warn where only the surface does.

    `thick` is where soundings show thick ice. If there are none, the surface decides.
    """
    opened = np.zeros(len(margin.places), bool)
    if surface is None:
        return opened
    seen = _seen_beyond(margin, surface)
    signs = _signs_in_surface(margin, domain, surface, seen)
    front = sea_front(domain.outline, surface)
    at_sea = np.zeros(len(seen), bool) if front is None else _beside(margin, front)
    signs[_FRONT] |= at_sea
    if domain.outline.divides is not None:
        del signs[_DIVIDE]
    for kind, shown in signs.items():
        taken, suspected = [], []
        for stretch in _stretches(margin, shown):
            is_evident = (seen | at_sea)[stretch].mean() > 0.5
            if is_evident if thick is None else thick[stretch].sum() * margin.step_m > _SNAP_M:
                taken.append(stretch)
                opened |= stretch
            elif is_evident or kind == _FRONT:
                suspected.append(stretch)
        if taken:
            warn(
                f"{_describe(margin, taken)} is taken as {kind}, with ice of full thickness. "
                + _REMEDY
                + " to overrule this."
            )
        if suspected:
            warn(
                f"{_describe(margin, suspected)} looks like {kind}, but the ice is thinned to zero there. "
                + _REMEDY
                + " if it is one."
            )
    return opened


def _seen_beyond(margin: Margin, surface: Raster) -> Flags:
    """Where the ground beyond the outline was measured. A surface that is merely continued there is level."""
    if isinstance(surface, GriddedSurface):
        return np.zeros(len(margin.places), bool)
    reach_m = _LOOK_M + _CONTINUED_CELLS * surface.grid.cell_size_m
    return np.isfinite(surface.sample(*(margin.places + reach_m * margin.outward).T))


def _signs_in_surface(margin: Margin, domain: Domain, surface: Raster, seen: Flags) -> dict[str, Flags]:
    """A divide is high and level across the outline. A front is low, with level water beyond it."""
    inner, edge, near, far = (
        surface.sample(*(margin.places + share * _LOOK_M * margin.outward).T) for share in (-1, 0, 0.5, 1)
    )
    low, middle = np.quantile(surface.sample(*domain.cells)[domain.areas_m2 > 0], [0.1, 0.5])
    level = (np.abs(edge - inner) < _DIVIDE_SLOPE * _LOOK_M) & ~(np.abs(far - edge) > _DIVIDE_SLOPE * _LOOK_M)
    water = seen & (np.abs(far - near) < _WATER_SLOPE * _LOOK_M / 2) & (inner > far + 10) & (far < low)
    shore = np.isnan(far) & (edge < min(low, 50))
    return {_DIVIDE: level & (edge > middle), _FRONT: water | shore}


def _stretches(margin: Margin, signs: Flags) -> list[Flags]:
    """Long runs of the outline along which most places show a sign."""
    window = 2 * round(_LOOK_M / margin.step_m) + 1
    found = []
    for number in np.unique(margin.rings[signs]):
        ring = np.flatnonzero(margin.rings == number)
        mostly = ndimage.uniform_filter1d(signs[ring].astype(float), window, mode="wrap") > 0.5
        runs, count = ndimage.label(mostly)
        if mostly[0] and mostly[-1]:
            runs[runs == count] = 1
        for run in range(1, count + 1):
            if np.sum(runs == run) * margin.step_m >= _STRETCH_M:
                found.append(np.isin(np.arange(len(signs)), ring[runs == run]))
    return found


def _describe(margin: Margin, stretches: list[Flags]) -> str:
    places = margin.places[max(stretches, key=np.sum)]
    x, y = places[np.argmin(np.hypot(*(places - places.mean(axis=0)).T))]
    where = f"around x = {x:.0f}, y = {y:.0f}"
    if len(stretches) > 1:
        where = f"({len(stretches)} stretches, the longest {where})"
    return f"{np.sum(stretches) * margin.step_m:,.0f} m of the outline {where}"
