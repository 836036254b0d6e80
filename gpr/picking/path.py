"""The best path through a grid of scores, by dynamic programming over depth and slope."""

import numba
import numpy as np

from gpr.arrays import Flags, Floats, Integers

_CORNER = 127


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def best_path(
    contrast: Integers, weight: Floats, bonus: Floats, half_worth: float, costs: tuple[float, float, float]
) -> Integers:
    """The cell in each column that gives the highest total worth, less the costs.

    `contrast` is (columns, slopes, cells), for slopes that run evenly about 0 in whole cells per column.
    Entering a cell at a slope of contrast c > 0 is worth bonus + weight · c / (1 + c / half_worth).
    With `costs` (a, b, corner), a step of s cells costs a s², and changing s by d costs b d² for d up
    to 2, while any change at all can be had for `corner`.
    """
    columns, slopes, cells = contrast.shape
    steepest, (slope_cost, bend_cost, corner_cost) = slopes // 2, costs
    one, flattening = np.float32(1), np.float32(1 / half_worth)
    barred = np.float32(-1e30)
    # Two barred slopes on either side spare the inner loop its bounds.
    total = np.full((slopes + 4, cells), barred, np.float32)
    following = total.copy()
    for slope in range(slopes):
        for j in range(cells):
            echo = np.float32(max(contrast[0, slope, j], 0))
            total[slope + 2, j] = bonus[0, j] + weight[0, j] * echo / (one + echo * flattening)
    bends = np.zeros((columns, slopes, cells), np.int8)
    best_slope = np.zeros((columns, cells), np.int8)
    best, reached, bend = np.empty(cells, np.float32), np.empty(cells, np.float32), np.empty(cells, np.int8)
    for i in range(1, columns):
        best[:] = barred
        for slope in range(slopes):
            _keep_better(best, best_slope[i - 1], total[slope + 2], np.float32(0), slope)
        level = best.max()
        for slope in range(slopes):
            for j in range(cells):
                reached[j], bend[j] = best[j] - np.float32(corner_cost), _CORNER
            for change in (2, -2, 1, -1, 0):
                _keep_better(reached, bend, total[slope + 2 - change], np.float32(bend_cost * change**2), change)
            step = slope - steepest
            first, stop = max(step, 0), max(min(cells + step, cells), 0)
            if first < stop:
                source, target = reached[first - step :], following[slope + 2, first:]
                echoes, weights, bonuses = contrast[i, slope, first:], weight[i, first:], bonus[i, first:]
                cost = np.float32(slope_cost * step**2 + level)
                for j in range(stop - first):
                    echo = max(np.float32(echoes[j]), np.float32(0))
                    target[j] = source[j] - cost + bonuses[j] + weights[j] * echo / (one + echo * flattening)
                bends[i, slope, first:stop] = bend[first - step : stop - step]
            following[slope + 2, :first] = barred
            following[slope + 2, stop:] = barred
        total, following = following, total

    path = np.empty(columns, np.int64)
    slope, cell = divmod(np.argmax(total[2:-2]), cells)
    for i in range(columns - 1, 0, -1):
        path[i] = cell
        change = bends[i, slope, cell]
        cell -= slope - steepest
        slope = best_slope[i - 1, cell] if change == _CORNER else slope - change
    path[0] = cell
    return path


@numba.njit(cache=True, fastmath=True)
def _keep_better(best: Floats, choices: Integers, candidates: Floats, cost: np.float32, choice: int) -> None:
    for j in range(len(best)):
        value = candidates[j] - cost
        better = value >= best[j]
        best[j] = value if better else best[j]
        choices[j] = np.int8(choice) if better else choices[j]


@numba.njit(cache=True)
def smooth_path(score: Floats, cells_at_45_degrees: float, cost_at_45_degrees: float, jump_cost: float) -> Integers:
    """The cell in each column with the highest total score, less the costs of slopes and jumps."""
    columns, cells = score.shape
    reach = int(min(max(1.5 * cells_at_45_degrees, 2), 20))
    source, total = np.zeros((columns, cells), np.int32), score[0].astype(np.float64)
    for i in range(1, columns):
        best, origin = np.full(cells, total.max() - jump_cost), source[i]
        origin[:] = total.argmax()
        for step in range(-reach, reach + 1):
            slope = abs(step) / cells_at_45_degrees
            cost = cost_at_45_degrees * (slope + slope**2) / 2
            for j in range(max(-step, 0), min(cells - step, cells)):
                if total[j + step] - cost > best[j]:
                    best[j], origin[j] = total[j + step] - cost, j + step
        total = best + score[i]
    path = np.full(columns, total.argmax())
    for i in range(columns - 1, 0, -1):
        path[i - 1] = source[i, path[i]]
    return path


def best_stretches(gain: Floats, switch_cost: float) -> Flags:
    """Keep the stretches that give the highest total gain, when each start and each stop has a cost.

    The ends of the line cost half as much, so a short burst there is not kept for nothing.

    >>> best_stretches(np.array([5.0, 5, -1, 5, -9, -9, 3, -9]), 2.0).astype(int).tolist()
    [1, 1, 1, 1, 0, 0, 0, 0]
    """
    leads, lead = [], -switch_cost / 2
    for value in gain.tolist():
        lead = min(max(lead, -switch_cost), switch_cost) + value
        leads.append(lead)
    kept = np.zeros(len(leads), bool)
    threshold = switch_cost / 2
    for i in reversed(range(len(leads))):
        kept[i] = leads[i] > threshold
        threshold = -switch_cost if kept[i] else switch_cost
    return kept
