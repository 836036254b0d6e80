"""All the horizons of a section: every stretch of echo that lines up for longer than noise does."""

from dataclasses import dataclass

import numba
import numpy as np

from gpr.arrays import Flags, Floats, Integers
from gpr.picking import constants
from gpr.picking.constants import CLEAREST_DB, CROSSING_COLUMNS, HORIZON_DB, HORIZON_MEMORY_DB, STEPS_PER_DB
from gpr.picking.evidence import Evidence
from gpr.picking.path import best_stretches
from gpr.processing.traces import running_mean, runs

_START = 127


@dataclass(frozen=True, eq=False)
class Horizon:
    """A cell and its contrast in dB, for each column from `first` on."""

    first: int
    cells: Integers
    contrast_db: Floats

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.cells))

    @property
    def columns(self) -> Integers:
        return self.first + np.arange(len(self.cells))

    def passes(self, column: int, cell: float) -> bool:
        inside = 0 <= column - self.first < len(self.cells)
        return inside and abs(self.cells[column - self.first] - cell) <= constants.HORIZON_CELLS


def find_horizons(evidence: Evidence) -> list[Horizon]:
    """Follow every echo at once, as local alignment does for sequences, and trace each back from its end."""
    slope_cost, bend_cost, _ = evidence.costs
    credit, slopes, bends = _align(evidence.contrast, evidence.usable, slope_cost, bend_cost)
    proof = constants.HORIZON_PROOF_DB * min(len(credit) / 20, 1) ** 0.3
    peaks = (credit >= proof) & (credit >= np.roll(credit, 1, axis=1)) & (credit > np.roll(credit, -1, axis=1))
    # A path that is losing credit has left its horizon.
    columns, cells = np.nonzero(peaks)
    gaining = evidence.contrast[columns, slopes[columns, cells], cells] > STEPS_PER_DB * HORIZON_DB
    columns, cells = columns[gaining], cells[gaining]
    order = np.lexsort((-credit[columns, cells], -columns))
    taken, horizons = np.zeros(credit.shape, bool), []
    near = np.arange(-constants.HORIZON_CELLS, constants.HORIZON_CELLS + 1)
    for column, cell in zip(columns[order].tolist(), cells[order].tolist(), strict=True):
        if taken[column, cell]:
            continue
        path, gain = _trace_back(evidence.contrast, bends, taken, column, cell, slopes[column, cell], bend_cost)
        if gain.clip(0).sum() < proof:
            continue
        for run in runs(
            best_stretches(
                np.pad(gain, 1, constant_values=-99), constants.HORIZON_BREAK_DB * proof / constants.HORIZON_PROOF_DB
            )[1:-1]
        ):
            first = column + 1 - len(path) + run.start
            horizon = Horizon(first, _on_crest(evidence, path[run], first), evidence.contrast_db(path[run], first))
            # The flanks of a bright echo line up too, and lead back to its crest.
            if taken[horizon.columns, horizon.cells].mean() > 0.7:
                continue
            taken[horizon.columns[:, None], (horizon.cells[:, None] + near).clip(0, credit.shape[1] - 1)] = True
            horizons.append(horizon)
    return horizons


def _on_crest(evidence: Evidence, path: Integers, first: int) -> Integers:
    """Within a bright echo every cell earns about the same, so the path runs straight. Centre it on the echo."""
    shift = running_mean(crest_cells(evidence, path, first, reach=3) - path, 5)
    return np.rint(path + shift).astype(int).clip(0, len(evidence.time_ns) - 1)


def crest_cells(evidence: Evidence, path: Integers, first: int, reach: int) -> Floats:
    """The middle of the echo within `reach` cells of a path that starts in the column `first`."""
    cells = (path[:, None] + np.arange(-reach, reach + 1)).clip(0, len(evidence.time_ns) - 1)
    columns = first + np.arange(len(path))[:, None]
    level = evidence.level_db[columns, cells] - 20 * ~evidence.usable[columns, cells]
    weights = 10 ** ((level - level.max(axis=1, keepdims=True)) / 4)
    return np.sum(weights * cells, axis=1) / weights.sum(axis=1)


@numba.njit(cache=True, fastmath=True)
def _align(contrast: Integers, usable: Flags, slope_cost: float, bend_cost: float) -> tuple[Floats, Integers, Integers]:
    """For each place, the credit of the best path into it and that path's slope; and for each slope, its bend.

    Credit never falls below 0, where a new path starts, and is not carried on above HORIZON_MEMORY_DB.
    """
    columns, slopes, cells = contrast.shape
    zero, most, clearest = np.float32(0), np.float32(HORIZON_MEMORY_DB), np.float32(CLEAREST_DB)
    total, following = np.zeros((2, slopes + 4, cells + 2 * slopes), np.float32)
    credit, best_slope = np.zeros((columns, cells), np.float32), np.zeros((columns, cells), np.int8)
    bends = np.empty((columns, slopes, cells), np.int8)
    one, two, per_step = np.float32(bend_cost), np.float32(4 * bend_cost), np.float32(1 / STEPS_PER_DB)
    for i in range(columns):
        best, choice, heard = credit[i], best_slope[i], usable[i]
        for slope in range(slopes):
            step = slope - slopes // 2
            cost, start = np.float32(HORIZON_DB + slope_cost * step**2), slopes - step
            far_up, up, same = total[slope, start:], total[slope + 1, start:], total[slope + 2, start:]
            down, far_down = total[slope + 3, start:], total[slope + 4, start:]
            echoes, bend, target = contrast[i, slope], bends[i, slope], following[slope + 2, slopes:]
            for j in range(cells):
                a, b, c, d, e = same[j], up[j] - one, down[j] - one, far_up[j] - two, far_down[j] - two
                reached = max(max(a, b), max(max(c, d), e))
                turn = 0 if a == reached else 1 if b == reached else -1 if c == reached else 2 if d == reached else -2
                bend[j] = np.int8(turn if reached > zero else _START)
                echo = max(np.float32(echoes[j]) * per_step, zero) * np.float32(heard[j])
                # A little of all contrast counts, so that a path keeps to the crest of a bright echo.
                worth = min(echo, clearest) + np.float32(0.3) * max(echo - clearest, zero)
                value = max(min(reached, most) + worth - cost, zero)
                target[j] = value
            for j in range(cells):
                better = target[j] > best[j]
                best[j] = target[j] if better else best[j]
                choice[j] = np.int8(slope) if better else choice[j]
        total, following = following, total
    return credit, best_slope, bends


@numba.njit(cache=True)
def _trace_back(
    contrast: Integers, bends: Integers, taken: Flags, column: int, cell: int, slope: int, bend_cost: float
) -> tuple[Integers, Floats]:
    """The path that ends here and its gain in each column, back to its start or to where it joins another."""
    path, gain = np.empty(column + 1, np.int64), np.empty(column + 1)
    shared, i = 0, column
    while True:
        bend = bends[i, slope, cell]
        shared = shared + 1 if taken[i, cell] else 0
        echo = min(max(contrast[i, slope, cell] / STEPS_PER_DB, 0.0), CLEAREST_DB)
        path[i] = cell
        gain[i] = (-0.5 if shared else echo - HORIZON_DB) - (0.0 if bend == _START else bend_cost * bend**2)
        if bend == _START or i == 0 or shared > CROSSING_COLUMNS:
            return path[i:], gain[i:]
        cell, slope, i = cell - slope + contrast.shape[1] // 2, slope - bend, i - 1
