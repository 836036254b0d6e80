"""The traits of a horizon that come from the ice around it: what lies beneath it, and how it ends.

`constants.BED_WEIGHTS` says what each trait means.
"""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from gpr.arrays import Floats, Integers
from gpr.picking import constants
from gpr.picking.constants import CELLS_PER_PERIOD, PULSE_CELLS
from gpr.picking.evidence import Evidence
from gpr.picking.horizons import Horizon
from gpr.picking.traits import Traits, along, is_shallow

# The two periods before a horizon's pulse, the two after it, and the two after those.
_AFTER = PULSE_CELLS + np.arange(2 * CELLS_PER_PERIOD)
_BESIDE = (-_AFTER, _AFTER, _AFTER + 2 * CELLS_PER_PERIOD)


def add_surroundings(evidence: Evidence, horizons: Sequence[Horizon], traits: Sequence[Traits]) -> None:
    """Complete the traits that `horizon_traits` found."""
    level, (columns, cells) = evidence.level_db, evidence.level_db.shape
    echoes = np.where(evidence.usable & (level > evidence.background_db + constants.OBJECT_DB), level, -np.inf)
    loudest_beneath = np.maximum.accumulate(echoes[:, ::-1], axis=1)[:, ::-1]
    levels = [along(level[each.columns, each.cells], 9) for each in horizons]
    brightest = np.full(columns, -np.inf)
    for horizon, own in zip(horizons, levels, strict=True):
        if len(own) > 10 and not is_shallow(evidence, horizon):
            brightest[horizon.span] = np.maximum(brightest[horizon.span], own.mean())
    brightest = _nearby(brightest)
    for horizon, own, found in zip(horizons, levels, traits, strict=True):
        clear_of_coda = np.minimum(horizon.cells + 3 * CELLS_PER_PERIOD, cells - 1)
        objects = np.clip((loudest_beneath[horizon.columns, clear_of_coda] - own + 9) / 12, 0, 1)
        above, beneath, farther = (_beside_db(evidence, horizon, offsets) for offsets in _BESIDE)
        clear = np.clip((along(horizon.contrast_db) - 6) / 10, 0, 1)
        on = horizon.columns, horizon.cells
        lost_in_stacking = np.clip(along(level[on] - evidence.background_db[on] - horizon.contrast_db), 0, 5) / 10
        buried = np.clip(along(farther - own) + 18, 0, 18) / 10
        found |= _ends(evidence, horizon, clear) | {
            "object_beneath": _nearby(along(objects, 3)),
            "ice_nearby": _nearby(found["ice_beneath"]),
            "horizon_nearby": _nearby(found["horizon_beneath"]),
            "coda": np.clip(along(beneath - above), 0, 8) / 10,
            "speckle": buried * lost_in_stacking,
            "flicker": np.minimum(along(np.abs(level[on] - along(level[on], 5))), 3) / 10,
            "faint_conformable": found["conformable"] * (1 - clear),
            "wiggly_and_faint": found["wiggly"] * (1 - clear),
            "outshone_scrap": np.clip(brightest[horizon.span] - own.mean(), 0, 25) / 10 * (1 - found["span"]),
        }


def _nearby(values: Floats) -> Floats:
    """A layer stays a layer where the proof of it fades, so the strongest proof holds for some way along."""
    return ndimage.maximum_filter1d(values, constants.PROOF_COLUMNS)


def _beside_db(evidence: Evidence, horizon: Horizon, offsets: Integers) -> Floats:
    cells = horizon.cells[:, None] + offsets
    return evidence.level_db[horizon.columns[:, None], cells.clip(0, len(evidence.time_ns) - 1)].mean(axis=1)


def _ends(evidence: Evidence, horizon: Horizon, clear: Floats) -> Traits:
    """A bed runs on to the end of the line or of the record, unless it fades into the noise."""
    heard_in, heard_at = evidence.as_recorded(horizon.cells, horizon.first)
    left = (len(evidence.time_ns) + evidence.first_cell - heard_at) / CELLS_PER_PERIOD
    places = np.array([horizon.columns, heard_in])[:, [0, -1]]
    loose = ((places > 3) & (places < len(evidence.traces) - 4)).all(axis=0) & (left[[0, -1]] > 3)
    return {"loose_ends": loose.mean() * clear, "record_end": along(np.clip(1.5 - left / 3, 0, 1), 9)}
