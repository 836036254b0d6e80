"""The bed's course: one path through the likeliest horizons and the user's points, and how far to trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import ndimage
from scipy.special import expit, logit

from gpr.arrays import Flags, Floats, Integers
from gpr.picking import constants
from gpr.picking.choice import Choice, log_odds
from gpr.picking.constants import CELLS_PER_PERIOD, HORIZON_CELLS, STEPS_PER_DB
from gpr.picking.evidence import Evidence
from gpr.picking.path import best_path, best_stretches
from gpr.picking.traits import Traits
from gpr.processing.traces import running_mean, runs, smooth

_BARRED = -1e4
# The path is sought this many cells above and below the likely horizons.
_MARGIN_CELLS = 80


@dataclass(frozen=True, eq=False)
class Course:
    """For each column: the bed's cell, its contrast in dB, whether it is picked, and the traits of that pick."""

    cells: Integers
    contrast_db: Floats
    seen: Flags
    traits: Traits

    @property
    def confidence(self) -> Floats:
        return expit(log_odds(self.traits, constants.CONFIDENCE_WEIGHTS))


def find_course(choice: Choice, probabilities: Sequence[Floats], controls: Mapping[int, int]) -> Course:
    """`controls` gives the cell of each column that has a control point. A point on a horizon chooses it."""
    evidence = choice.evidence
    chance = _chance(choice, _as_chosen(choice, probabilities, controls))
    bonus, vouched = _guide(controls, chance.shape)
    wanted = [*np.flatnonzero((chance > constants.LIKELY).any(axis=0)), *controls.values()]
    window = slice(max(min(wanted, default=0) - _MARGIN_CELLS, 0), max(wanted, default=0) + _MARGIN_CELLS)
    near = chance[:, window]
    weight = np.where(near < 0, constants.BETWEEN_HORIZONS, near) * evidence.usable[:, window] / STEPS_PER_DB
    cells = window.start + best_path(
        np.ascontiguousarray(evidence.contrast[:, :, window]),
        weight.astype(np.float32),
        bonus[:, window] + constants.HORIZON_PULL_DB * near.clip(0),
        STEPS_PER_DB * constants.SATURATION_DB,
        evidence.costs,
    )
    on_path = np.arange(len(cells)), cells
    contrast, probability = evidence.contrast_db(cells), chance[on_path]
    gain = np.minimum(contrast, constants.CLEAREST_DB) * ((probability < 0) | (probability > constants.LIKELY / 4))
    gain -= constants.VISIBLE_DB
    gain[vouched] = 4 * constants.SWITCH_DB
    audible = evidence.usable[on_path] & (evidence.as_recorded(cells)[1] < _last_cell(evidence))
    audible[vouched] = True
    seen = best_stretches(gain, constants.SWITCH_DB * min(len(cells) / 20, 1) ** 0.3) & audible
    for run in runs(seen):
        likely = np.mean(np.sort(probability[run])[-10:]) > constants.LIKELY
        seen[run] = likely or any(run.start <= column < run.stop for column in vouched)
    return Course(cells, contrast, seen, _traits(evidence, cells, contrast, probability, seen))


def _last_cell(evidence: Evidence) -> float:
    return evidence.first_cell + len(evidence.time_ns) - 1.5 * CELLS_PER_PERIOD


def _as_chosen(choice: Choice, probabilities: Sequence[Floats], controls: Mapping[int, int]) -> Sequence[Floats]:
    """A horizon with a point on it is certain, and its rivals are not the bed. The nearest point decides."""
    columns = np.arange(len(choice.evidence.traces))
    chosen, away = np.full(len(columns), -1), np.full(len(columns), np.inf)
    for column, cell in controls.items():
        passing = [i for i, horizon in enumerate(choice.horizons) if horizon.passes(column, cell)]
        if passing:
            best = max(passing, key=lambda i: len(choice.horizons[i].cells))
            span = choice.horizons[best].span
            nearer = columns[span][np.abs(columns[span] - column) < away[span]]
            chosen[nearer], away[nearer] = best, np.abs(nearer - column)
    return [
        np.where(chosen[horizon.span] < 0, each, chosen[horizon.span] == i)
        for i, (horizon, each) in enumerate(zip(choice.horizons, probabilities, strict=True))
    ]


def _chance(choice: Choice, probabilities: Sequence[Floats]) -> Floats:
    """In each cell, the probability of the horizon that it belongs to, or -1."""
    chance = np.full(choice.evidence.level_db.shape, -1, np.float32)
    for horizon, each in zip(choice.horizons, probabilities, strict=True):
        # A faint scrap proves nothing alone, but may be where a fading bed goes on, so it must not repel the path.
        is_scrap = len(each) < constants.TRAIT_COLUMNS and horizon.contrast_db.mean() < constants.SCRAP_DB
        if is_scrap and each.max() < constants.LIKELY:
            continue
        cells = (horizon.cells[:, None] + np.arange(1 - HORIZON_CELLS, HORIZON_CELLS)).clip(0, chance.shape[1] - 1)
        where = horizon.columns[:, None], cells
        chance[where] = np.maximum(chance[where], each[:, None])
    return chance


def _guide(controls: Mapping[int, int], shape: tuple[int, ...]) -> tuple[Floats, list[int]]:
    """Bar all but the control cells, and draw the path gently to the chord between near ones."""
    bonus, cells, vouched = np.zeros(shape, np.float32), np.arange(shape[1]), set(controls)
    for first, last in pairwise(sorted(controls)):
        if last - first <= constants.BRIDGED_COLUMNS:
            chord = np.linspace(controls[first], controls[last], last - first + 1)
            bonus[first : last + 1] = -np.minimum(np.abs(cells - chord[:, None]), constants.CHORD_PULL_DB)
            vouched.update(range(first, last))
    for column, cell in controls.items():
        bonus[column] = _BARRED * np.abs(cells - cell)
    return bonus, sorted(vouched)


def _traits(evidence: Evidence, cells: Integers, contrast: Floats, probability: Floats, seen: Flags) -> Traits:
    """`constants.CONFIDENCE_WEIGHTS` says what each means."""
    columns = np.arange(len(cells))
    inherited, astray, inside = (
        np.full(len(cells), constants.LIKELY / 4),
        np.full(len(cells), 30.0),
        np.zeros(len(cells)),
    )
    for run in runs(seen):
        inside[run] = np.minimum(columns[run] - run.start, run.stop - 1 - columns[run])
        on_horizon = probability[run] > constants.LIKELY / 4
        if on_horizon.any():
            astray[run], (nearest,) = ndimage.distance_transform_edt(~on_horizon, return_indices=True)
            inherited[run] = probability[run][nearest]
    offsets = np.r_[-3 * CELLS_PER_PERIOD : -CELLS_PER_PERIOD, CELLS_PER_PERIOD + 1 : 3 * CELLS_PER_PERIOD + 1]
    beside = evidence.level_db[columns[:, None], (cells[:, None] + offsets).clip(0, len(evidence.time_ns) - 1)]
    level = running_mean(evidence.level_db[columns, cells].astype(float), 3)
    off_horizon = seen & (probability <= constants.LIKELY / 4)
    leap = running_mean(np.where(off_horizon, np.minimum(np.abs(evidence.slope(cells)), 1), 0.0), 5)
    left = (len(evidence.time_ns) + evidence.first_cell - evidence.as_recorded(cells)[1]) / CELLS_PER_PERIOD
    picked = running_mean(1.0 * seen, constants.PROOF_COLUMNS)
    return {
        "constant": np.ones(len(cells)),
        "horizon": logit(inherited.clip(0.005, 0.995)),
        "astray": np.log1p(np.minimum(astray, 30)),
        "echo": running_mean(np.minimum(contrast, 20), 11) / 10,
        "dimmed": np.clip(ndimage.maximum_filter1d(level, 21) - level, 0, 25) / 10,
        "outshone": np.clip(running_mean(beside, 5, axis=0).max(axis=1) - level + 6, 0, 15) / 10,
        "rough": np.minimum(running_mean(np.abs(cells - smooth(cells.astype(float), 3)), 7) / CELLS_PER_PERIOD, 1),
        "steep": np.minimum(evidence.slope(cells) ** 2, 1),
        "end": np.exp(-inside / 3),
        "support": running_mean(seen * probability.clip(0).astype(float), 41)
        / np.maximum(running_mean(1.0 * seen, 41), 0.01),
        "scrap": 1 - picked,
        "leap": ndimage.maximum_filter1d(leap, constants.PROOF_COLUMNS),
        "record_end": np.clip(1.5 - left / 3, 0, 1),
        "hidden_snow": _hidden_snow(evidence, level),
    }


def _hidden_snow(evidence: Evidence, bed_db: Floats) -> Floats:
    """Snow that is not picked makes the thickness read low, by half a wavelength from about 100 MHz on."""
    time, mhz = evidence.time_ns, 1000 / CELLS_PER_PERIOD / (evidence.time_ns[1] - evidence.time_ns[0])
    top = (time < constants.DEEPEST_SNOW_NS) & evidence.usable.any(axis=0)
    if not top.any():
        return np.zeros(len(bed_db))
    clutter_db = running_mean(evidence.level_db[:, top].mean(axis=1) - bed_db, constants.PROOF_COLUMNS)
    return np.clip(mhz / 60 - 1, 0, 1) * np.clip(1 + clutter_db / 20, 0, 1)
