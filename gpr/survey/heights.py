"""The lines' own heights set against the DEM, as a check of their positions."""

import numpy as np

from gpr.arrays import Floats
from gpr.errors import warn
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points

# The surface changes smoothly between dates, so lines this close to each other must show the same change.
_NEIGHBOUR_M = 300.0
# A GPS without corrections may be this far out in height. Many lines that agree better lower the limit.
_USUAL_OFFSET_M, _LEAST_OFFSET_M = 25.0, 10.0
_ENOUGH_LINES = 6
_FARTHEST_SHIFT_M, _LEAST_SHIFT_M = 400.0, 20.0
_LEAST_SCATTER_M = 2.0
_PROBES = 400


def compare_lines_with_dem(picks: Points, change_m: Floats, dem: Raster) -> None:
    """Warn of a line that stands above or below its neighbours, and of a survey that is shifted on the DEM.

    Args:
        picks: The traces, with a column `profile` in their table.
        change_m: The DEM less the height of each trace, NaN where unknown.
        dem: The surface, in the CRS of the picks.
    """
    assert picks.table is not None
    known = np.isfinite(change_m)
    names, places = np.array(picks.table.texts("profile"))[known], np.column_stack([picks.x, picks.y])[known]
    heights_m = dem.sample(*places.T) - change_m[known]
    odd = _odd_lines(names, places, change_m[known])
    sound = ~np.isin(names, list(odd))
    # A shift of the whole survey moves each line's heights in its own way, and explains them all.
    if (shift := _shift_m(places, heights_m, dem) or _shift_m(places[sound], heights_m[sound], dem)) is not None:
        warn(
            f"The lines' heights fit the DEM far better if the lines are moved {shift[0]:+.0f} m east and "
            f"{shift[1]:+.0f} m north. Check the CRS and datum of the DEM and of the track."
        )
        return
    for name, above_m in odd.items():
        warn(
            f"{name}: against the DEM, its heights are {abs(above_m):.0f} m {'above' if above_m > 0 else 'below'} "
            f"those of the lines around it. If only its heights are wrong, add {above_m:.0f} to its antenna_height_m; "
            "if its place is, check its track and clock_offset_s."
        )


def _odd_lines(names: np.ndarray, places: Floats, change_m: Floats) -> dict[str, float]:
    """The lines that stand out, with their height above their neighbours. The worst is set aside before the next."""
    from scipy.spatial import KDTree

    thinned = slice(None, None, max(1, len(names) // 20_000))
    names, places, change_m = names[thinned], places[thinned], change_m[thinned]
    trees = {name: (KDTree(places[names == name]), change_m[names == name]) for name in np.unique(names).tolist()}
    above: dict[str, dict[str, float]] = {name: {} for name in trees}
    for name, (tree, own_m) in trees.items():
        near = tree.query(places, distance_upper_bound=_NEIGHBOUR_M)[1]
        for other in set(names[near < len(own_m)].tolist()) - {name}:
            pairs = (names == other) & (near < len(own_m))
            above[name][other] = float(np.median(change_m[pairs] - own_m[near[pairs]]))
    odd: dict[str, float] = {}
    while True:
        around = {name: [m for other, m in above[name].items() if other not in odd] for name in above.keys() - odd}
        offsets = {name: float(np.median(values)) for name, values in around.items() if values}
        sizes = np.abs(list(offsets.values()))
        limit_m = max(_LEAST_OFFSET_M, 8 * np.median(sizes)) if len(sizes) >= _ENOUGH_LINES else _USUAL_OFFSET_M
        suspects = [name for name, offset_m in offsets.items() if abs(offset_m) > limit_m]
        if not suspects:
            return odd
        # Of two lines that see only each other, the DEM tells which is wrong.
        quarrels = {name: int(np.sum(np.abs(around[name]) > limit_m)) for name in suspects}
        worst = max(suspects, key=lambda name: (quarrels[name], abs(np.median(trees[name][1]))))
        odd[worst] = offsets[worst]


def _shift_m(places: Floats, heights_m: Floats, dem: Raster) -> tuple[float, float] | None:
    """The move east and north that removes most of the scatter between the heights and the DEM, if there is one."""
    if len(places) < _PROBES / 8:
        return None
    probes = np.unique(np.linspace(0, len(places) - 1, _PROBES).astype(int))
    places, heights_m = places[probes], heights_m[probes]
    # Glaciers thin more at low elevations, which is no fault of position.
    level = (heights_m - heights_m.mean()) / max(heights_m.std(), 1)
    trend = np.linalg.qr(np.vander(level, 3))[0]

    def scatter_m(shifts: Floats) -> Floats:
        moved = places + shifts[:, None]
        change_m = dem.sample(moved[..., 0].ravel(), moved[..., 1].ravel()).reshape(len(shifts), -1) - heights_m
        on_dem = np.isfinite(change_m)
        mean_m = np.nansum(change_m, axis=1, keepdims=True) / np.maximum(on_dem.sum(axis=1, keepdims=True), 1)
        change_m = np.where(on_dem, change_m, mean_m)
        return np.where(on_dem.mean(axis=1) > 0.8, np.std(change_m - change_m @ trend @ trend.T, axis=1), np.inf)

    grid, best = np.mgrid[-1:1:21j, -1:1:21j].reshape(2, -1).T, np.zeros(2)
    for reach_m in (_FARTHEST_SHIFT_M, _FARTHEST_SHIFT_M / 10):
        shifts = best + reach_m * grid
        best = shifts[scatter_m(shifts).argmin()]
    now_m, least_m = scatter_m(np.array([np.zeros(2), best]))
    clear = now_m > _LEAST_SCATTER_M and least_m < 0.4 * now_m and np.hypot(*best) > _LEAST_SHIFT_M
    return (float(best[0]), float(best[1])) if clear else None
