"""The cold-temperate transition: the best smooth top of the zone that scatters, if there is one."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError, warn
from gpr.picking import constants
from gpr.picking.constants import CELLS_PER_PERIOD, MOST_ODDS
from gpr.picking.edits import Guidance
from gpr.picking.path import best_stretches, smooth_path
from gpr.picking.scattering import Scene, scattering_scene
from gpr.processing.positions import unrecorded
from gpr.processing.traces import running_mean, runs, smooth
from gpr.processing.tuning import period_ns
from gpr.radargram import Radargram


@dataclass(frozen=True, eq=False)
class TransitionPicks:
    """Per trace: two-way time (NaN where cold to the bed), its error, and a confidence from 0 to 1."""

    twt_ns: Floats
    error_ns: Floats
    confidence: Floats


def pick_transition(section: Radargram, bed_twt_ns: Floats, guidance: Guidance | None = None) -> TransitionPicks:
    """Pick the transition on a migrated section, through the control points and not in the erased stretches.

    Where scattering reaches up into the direct wave the time is 0, with the hidden time as its error.
    It is also 0 where scattering only fades upwards, with the time of its strongest step as the error.
    """
    if np.shape(bed_twt_ns) != (section.traces,):
        raise InputError(f"{section.name}: give a bed time, or NaN, for each of its {section.traces} traces.")
    guidance = guidance or Guidance()
    period, traces = period_ns(section), np.arange(section.traces)
    points, point_ns = guidance.control_points(section)
    blank = guidance.erased_traces(section) | unrecorded(section)
    scene = scattering_scene(section, bed_twt_ns)
    guide_cell, pull = _guide(scene, points, point_ns, blank)
    deep_weight = constants.DEEP_WEIGHT if np.isfinite(bed_twt_ns).any() else 0.0
    top, kept, odds = _zone(scene, guide_cell, pull, deep_weight)
    no_cold_layer = _under_murky_ice(scene, top, kept, pull > 0) | (scene.time_ns[top] < scene.blind_ns + 2 * period)
    if np.mean(no_cold_layer | ~kept) > 0.3 and (no_cold_layer & kept).any() and (cluttered := _with_clutter(scene)):
        scene, level = cluttered
        top, kept, odds = _zone(scene, guide_cell, pull, deep_weight, level)

    # A pulse is heard a quarter period before its centre.
    rough_ns = scene.time_ns[top] + period / 4
    kept |= pull > 0
    if kept.any():
        rough_ns = np.interp(scene.traces, scene.traces[kept], rough_ns[kept])
    smooth_ns = smooth(rough_ns, 1 / scene.column_wavelengths)
    twt_ns, confidence, roughness = (
        np.interp(traces, scene.traces, values)
        for values in (smooth_ns, _confidence(scene, odds, top), running_mean((rough_ns - smooth_ns) ** 2, 9))
    )
    error_ns = np.sqrt((period * (0.9 - 0.6 * confidence)) ** 2 + roughness)
    hidden = twt_ns < scene.blind_ns + 0.75 * period
    twt_ns[hidden], error_ns[hidden] = 0.0, scene.blind_ns
    murky = np.interp(traces, scene.traces, _under_murky_ice(scene, top, kept, pull > 0)) >= 0.5
    if murky.any():
        warn(
            f"{section.name}: on {murky.sum()} traces the upper ice scatters nearly as much as the lower, so "
            "no cold layer is reported there. If there is one, give control points in gpr pick."
        )
        error_ns[murky], twt_ns[murky] = np.maximum(twt_ns[murky], scene.blind_ns), 0.0
    present = np.interp(traces, scene.traces, kept) >= 0.5
    if points.size:
        nearness = np.maximum(1 - _columns_from(points, traces, scene) / constants.GUIDED_COLUMNS, 0)
        twt_ns = np.maximum(twt_ns + nearness * np.interp(traces, points, point_ns - twt_ns[points]), 0)
        present[points], confidence[points] = True, 1.0
    if (point_ns >= bed_twt_ns[points]).any():
        warn(f"{section.name}: a control point of the transition lies below the bed, and is not shown.")
    present &= ~blank & ~(twt_ns >= bed_twt_ns)
    return TransitionPicks(
        np.where(present, twt_ns, np.nan),
        np.where(present, error_ns, np.nan),
        np.where(present, confidence, 0.0),
    )


def _zone(
    scene: Scene, guide_cell: Floats, pull: Floats, deep_weight: float, known_level: Floats | None = None
) -> tuple[Integers, Flags, Floats]:
    """The top, the columns that have one, and the odds. The second pass knows the scattering's strength."""
    cells = np.arange(scene.time_ns.size)
    bias = -pull[:, None] * np.abs(cells - guide_cell[:, None])
    bias -= 0.5 * np.maximum(cells - scene.bed_cell[:, None], 0) * (pull == 0)[:, None]
    # Thick ice gathers more odds, by chance too, and would otherwise outweigh the cost of any jump.
    stiffening = np.minimum(constants.USUAL_CELLS / np.maximum(scene.in_view.sum(axis=1, keepdims=True), 1), 1)
    level = scene.likely_level() if known_level is None else known_level
    for _ in range(2):
        odds = scene.log_odds(level)
        below = np.cumsum(odds[:, ::-1], axis=1)[:, ::-1]
        worst_tail = np.minimum.accumulate(np.minimum(below, 0)[:, ::-1], axis=1)[:, ::-1]
        forgiven = (1 - deep_weight) * worst_tail[:, np.minimum(cells + 2 * constants.TOP_CELLS, cells[-1])]
        top = smooth_path(
            (below - forgiven) * stiffening + bias,
            2 * CELLS_PER_PERIOD * scene.column_wavelengths,
            constants.TOP_SLOPE_COST,
            constants.TOP_JUMP_COST,
        )
        kept = _scattering_columns(scene, odds, top)
        upper = scene.band(top, constants.TOP_CELLS) & kept[:, None]
        if known_level is not None or not upper.any():
            break
        level = scene.level_in(upper)
    return top, kept, odds


def _with_clutter(scene: Scene) -> tuple[Scene, Floats] | None:
    """Real cold ice is not silent. If the power steps up clearly, take the ice above the step as the quiet level.

    Returns that scene and the power under the step. The step is judged on the power as it was received, so
    scattering that only grows with the gain has none.
    """
    cells = np.arange(scene.time_ns.size)
    reach = np.clip(cells // 3, constants.TOP_CELLS, 4 * constants.TOP_CELLS)
    received_db = 10 * np.log10(scene.power / np.maximum(cells, CELLS_PER_PERIOD) ** 2) * scene.in_view
    total, count = (np.pad(np.cumsum(each, axis=1), ((0, 0), (1, 0))) for each in (received_db, scene.in_view))
    edges = np.maximum(cells - reach, 0), cells, np.minimum(cells + reach, cells.size)
    sizes = [count[:, stop] - count[:, start] for start, stop in pairwise(edges)]
    above, below = (
        (total[:, stop] - total[:, start]) / np.maximum(size, 1)
        for (start, stop), size in zip(pairwise(edges), sizes, strict=True)
    )
    step_db = np.where(np.minimum(*sizes) > 0.8 * reach, below - above, 0)
    top = smooth_path(
        step_db, 2 * CELLS_PER_PERIOD * scene.column_wavelengths, constants.TOP_SLOPE_COST, 4 * constants.TOP_JUMP_COST
    )
    clear = running_mean(step_db[np.arange(len(top)), top], 41) > constants.CLUTTERED_STEP_DB
    offset, depth = cells - top[:, None], reach[top, None]
    over = scene.in_view & (offset < -depth / 2)
    deeper = np.cumsum(over, axis=1) > over.sum(axis=1, keepdims=True) / 2
    if clear.mean() < 0.5 or not (over & ~deeper).any():
        return None
    # Under a cold layer the power rises in one step. Scattering that only fades upwards has no such shelf.
    growth = np.median(scene.power[over & deeper]) / np.median(scene.power[over & ~deeper])
    if growth > constants.SHELF_RATIO:
        return None
    cold = scene.level_in(over)
    level = scene.level_in(scene.in_view & (offset >= 0) & (offset < depth))
    # Scattering builds up over some periods, and its top is where it first stands clear of the ice above.
    clutter = np.where(offset < -depth, level[:, None], cold[:, None])
    clutter *= np.interp(running_mean(1.0 * clear, 41), (0.1, 0.4), (0, 1))[:, None]
    return replace(scene, quiet=np.maximum(scene.quiet, clutter)), np.minimum(level, constants.CLEAR_STEP * cold)


def _scattering_columns(scene: Scene, odds: Floats, top: Integers) -> Flags:
    """Stretches that are long, somewhere thick, and clearly brighter than the ice over them."""
    under, above = _either_side(scene, top)
    gain = (
        np.minimum(np.sum((odds + constants.TEMPERATE_PRIOR) * under, axis=1), constants.MOST_GAIN)
        - constants.COLUMN_COST
    )
    kept = best_stretches(gain, constants.ZONE_SWITCH_COST)
    for run in runs(kept):
        excess = scene.power[run] / scene.quiet[run]
        inside, over = excess[under[run]], excess[above[run]]
        if np.quantile(under[run].sum(axis=1), 0.8) < constants.THINNEST_CELLS:
            kept[run] = False
        elif over.size > inside.size / 8:
            kept[run] = np.median(inside) > constants.LEAST_STEP * np.median(over)
        else:
            # With no cold ice over it to compare with, only strong scattering will do.
            kept[run] = np.median(scene.power[run][under[run]]) > 5 * scene.faintest
    # A top that swings up and down only skirts patches of stronger scattering.
    window = constants.SWING_WAVELENGTHS / scene.column_wavelengths
    for run in runs(kept):
        astray = (
            np.abs(top[run] - median_filter(top[run], 2 * int(window) + 1, mode="mirror")) > constants.MOST_SWING_CELLS
        )
        kept[run] = ~astray & (running_mean(1.0 * astray, window) < 0.25)
    # A wedge thins out within a few wavelengths. Farther on, a top so near the bed is the bed's own echo.
    thick = kept & (under.sum(axis=1) >= CELLS_PER_PERIOD)
    return kept & maximum_filter1d(thick, 2 * int(constants.WEDGE_WAVELENGTHS / scene.column_wavelengths) + 1)


def _under_murky_ice(scene: Scene, top: Integers, kept: Flags, guided: Flags) -> Flags:
    """Stretches whose top is only a slight step, under ice that is itself well above the noise."""
    under, above = _either_side(scene, top)
    murky = np.zeros_like(kept)
    for run in runs(kept):
        excess = scene.power[run] / scene.quiet[run]
        inside, over = excess[under[run]], excess[above[run]]
        if inside.size and over.size > inside.size / 8 and not guided[run].any():
            murky[run] = np.median(over) > max(constants.CLEAR_STEP, np.median(inside) / constants.CLEAR_STEP)
    return murky


def _either_side(scene: Scene, top: Integers) -> tuple[Flags, Flags]:
    return scene.band(top, 2 * constants.TOP_CELLS), scene.band(top - constants.TOP_CELLS - 1, constants.TOP_CELLS)


def _confidence(scene: Scene, odds: Floats, top: Integers) -> Floats:
    sides = 1.0 * scene.band(top, constants.THINNEST_CELLS) - scene.band(
        top - constants.THINNEST_CELLS, constants.THINNEST_CELLS
    )
    return np.clip(
        running_mean(np.sum(odds * sides, axis=1), 7) / (1.6 * constants.THINNEST_CELLS * MOST_ODDS), 0.05, 1
    )


def _guide(scene: Scene, points: Integers, point_ns: Floats, blank: Flags) -> tuple[Floats, Floats]:
    """The line through the control points, and how hard it pulls: most at them, less between near ones."""
    if not points.size:
        return np.zeros(scene.traces.size), np.zeros(scene.traces.size)
    cell = np.maximum(np.interp(scene.traces, points, point_ns) / scene.time_ns[1] - 1, 0)
    away = _columns_from(points, scene.traces, scene)
    pull = np.where(away < 1, 100.0, 3 * np.maximum(1 - away / constants.GUIDED_COLUMNS, 0))
    for first, last in pairwise(points):
        if last - first < constants.GUIDED_GAP_COLUMNS * scene.traces_per_column and not blank[first:last].any():
            pull += MOST_ODDS * ((scene.traces > first) & (scene.traces < last))
    return cell, pull


def _columns_from(points: Integers, traces: Floats | Integers, scene: Scene) -> Floats:
    nearest = points[np.searchsorted((points[1:] + points[:-1]) / 2, traces)]
    return np.abs(traces - nearest) / scene.traces_per_column
