"""The base of the snow: the loudest horizon of the top few metres, where the antennas can resolve it."""

import numpy as np
from scipy import ndimage

from gpr.arrays import Flags, Floats, Integers
from gpr.picking import constants
from gpr.picking.choice import choose
from gpr.picking.evidence import after_direct_wave_ns
from gpr.picking.horizons import crest_cells
from gpr.picking.path import best_stretches, smooth_path
from gpr.processing.traces import quadrature, runs, smooth
from gpr.processing.tuning import period_ns
from gpr.radargram import Radargram


def snow_base_ns(section: Radargram, bed_twt_ns: Floats) -> Floats:
    """The rough time of the snow's base at each trace. NaN where there is none, or the direct wave hides it."""
    choice, clear_ns = choose(section), constants.SNOW_CLEAR_PERIODS * period_ns(section)
    evidence, missing = choice.evidence, np.full(section.traces, np.nan)
    time, level, columns = evidence.time_ns, evidence.level_db, len(evidence.traces)
    bed_ns = np.nan_to_num(bed_twt_ns[evidence.traces.astype(int)], nan=np.inf)[:, None]
    on_horizon = np.zeros(level.shape, bool)
    for horizon, traits in zip(choice.horizons, choice.traits, strict=True):
        if len(horizon.cells) >= min(constants.SNOW_COLUMNS, columns / 2) and traits["multiple"].mean() < 0.5:
            on_horizon[horizon.columns, horizon.cells] = True
    on_horizon &= (time > clear_ns) & (time < bed_ns - 2 * clear_ns)
    top = np.count_nonzero(time <= constants.DEEPEST_SNOW_NS)
    if not on_horizon[:, :top].any():
        return missing
    score = np.where(ndimage.maximum_filter1d(on_horizon[:, :top], 3, axis=1), level[:, :top], level[:, :top] - 10)
    score = np.where(time[:top] > clear_ns, score, score.min())
    cells = smooth_path(score.astype(float), evidence.unit_slope, constants.SNOW_SLOPE_COST, constants.SNOW_JUMP_COST)
    on_path = np.arange(columns), cells
    found = ndimage.maximum_filter1d(on_horizon[:, :top], 3, axis=1)[on_path]
    contrast = np.minimum(level[on_path] - evidence.below_db[on_path] - constants.SNOW_CONTRAST_DB, 5)
    seen = best_stretches(np.where(found, contrast, -5), constants.SWITCH_DB) & found
    if seen.mean() < constants.SNOW_SHARE_OF_LINE:
        return missing
    later = (time > time[cells, None] + max(clear_ns, constants.SUPERIMPOSED_NS)) & (
        time < 2 * constants.DEEPEST_SNOW_NS
    )
    lead_db = np.median((level[on_path] - np.where(on_horizon & later, level, -1e3).max(axis=1))[seen])
    faintness_db = np.median((np.where(evidence.usable, level, -1e3).max(axis=1) - level[on_path])[seen])
    crests = crest_cells(evidence, cells, 0, reach=2)
    fixity = _fixity(section, evidence.traces[seen].astype(int), float(np.median(time[cells[seen]])))
    if (
        faintness_db > np.interp(fixity, constants.SNOW_FIXITY, constants.SNOW_FAINTNESS_DB)
        or (fixity > constants.SNOW_FIXITY[1] and (lead_db < constants.SNOW_LEVEL_LEAD_DB or _rings(section)))
        # The direct wave's tail in rough ground is loud too, but is no smooth line.
        or np.mean(np.abs(crests - smooth(crests, 2.0))[seen]) > constants.SNOW_WIGGLE_CELLS
    ):
        return missing
    twt_ns = np.interp(np.arange(section.traces), evidence.traces[seen], time[cells[seen]])
    covered = np.interp(np.arange(section.traces), evidence.traces, _bridged(seen)) >= 0.5
    return np.where(covered & ~(twt_ns > bed_twt_ns - clear_ns), twt_ns, np.nan)


def _fixity(section: Radargram, traces: Integers, twt_ns: float) -> float:
    """How nearly the wave at one time keeps its phase along the line, from 0 to 1, whatever its sign.

    Ringing does, and so does what a filter leaves of it. Snow that changes by a tenth of a wavelength does not.
    """
    sample = round((twt_ns - section.start_time_ns) / section.sample_interval_ns)
    stop = sample + int(8 * period_ns(section) / section.sample_interval_ns)
    rows = np.ascontiguousarray(section.data[:stop, traces].T, dtype=np.float32)
    sample = min(sample, rows.shape[1] - 1)
    wave = rows[:, sample] + 1j * quadrature(rows)[:, sample]
    weights = np.minimum(np.abs(wave), np.median(np.abs(wave))).astype(float)
    return float(np.abs(weights @ np.exp(2j * np.angle(wave))) / (weights.sum() + 1e-300))


def _rings(section: Radargram) -> bool:
    ends = [done.get("above_ns", 0.0) for done in section.history if done["step"] == "horizontal_filter"]
    return max(ends, default=0.0) > after_direct_wave_ns(section, constants.RINGING_PERIODS)


def _bridged(seen: Flags) -> Flags:
    filled = seen.copy()
    for gap in runs(~seen):
        filled[gap] = gap.stop - gap.start <= constants.SNOW_BRIDGED_COLUMNS
    return filled
