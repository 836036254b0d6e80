"""What tells a bed from snow, layers, ringing, multiples and side echoes: the traits of each horizon.

`constants.BED_WEIGHTS` says what each trait means.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from gpr.arrays import Floats, Integers
from gpr.picking import constants
from gpr.picking.constants import CELLS_PER_PERIOD, STEPS_PER_DB, TRAIT_COLUMNS
from gpr.picking.evidence import Evidence
from gpr.picking.horizons import Horizon
from gpr.processing.traces import running_mean, smooth

type Traits = dict[str, Floats]

_BY_COMPARISON = (
    "fainter",
    "multiple",
    "horizon_beneath",
    "peer_beneath",
    "on_trend",
    "conformable_on_trend",
    "cut_short",
    "conformable",
    "leads",
)


def horizon_traits(evidence: Evidence, horizons: Sequence[Horizon], air_cells: Floats | None) -> list[Traits]:
    """Each horizon's traits in each of its columns. `air_cells` is a flown line's air path in each column."""
    spreading_db = 20 * np.log10(
        np.maximum((np.arange(len(evidence.time_ns)) + evidence.first_cell) / CELLS_PER_PERIOD, 1)
    )
    as_received = evidence.below_db - spreading_db.astype(np.float32)
    as_received[:, -constants.PULSE_CELLS - 2 * CELLS_PER_PERIOD :] = np.nan
    loudest_beneath = np.fmax.accumulate(as_received[:, ::-1], axis=1)[:, ::-1]
    levels = [along(evidence.level_db[each.columns, each.cells], 9) for each in horizons]
    traits = [
        _own_traits(evidence, each, loudest_beneath, as_received) | _parallel_traits(evidence, each)
        for each in horizons
    ]
    for found in traits:
        found |= {name: np.zeros_like(found["constant"]) for name in (*_BY_COMPARISON, "peers")}
        found["leads"] += np.inf
    _mark_multiples(evidence, horizons, levels, traits, air_cells)
    shallow = [is_shallow(evidence, each) for each in horizons]
    moments = [np.zeros((5, len(each.cells))) for each in horizons]
    for i, j, own, other in overlaps(horizons):
        if not shallow[j]:
            fainter_db = levels[j][other] - levels[i][own]
            under = horizons[i].cells[own] > horizons[j].cells[other]
            traits[i]["fainter"][own] = np.maximum(traits[i]["fainter"][own], under * np.clip(fainter_db, 0, 25) / 10)
            # Ringing and multiples are no layers, though a level horizon may be one band of many.
            real = (1 - traits[j]["multiple"][other]) * (1 - traits[j]["level"][0] * (1 - traits[i]["level"][0]))
            weight = real * np.clip(2 * len(horizons[j].cells) / min(60, 0.6 * len(evidence.traces)) - 1, 0, 1)
            # Under a long bed, real lines show many shorter echoes from the side and from the ground.
            share = len(horizons[j].cells) / min(len(horizons[i].cells), 2 * constants.PROOF_COLUMNS)
            weight *= np.where(under, 1, np.clip(4 * share - 2.2, 0, 1))
            if weight.any():
                _compare_as_layers(
                    traits[i],
                    moments[i][:, own],
                    horizons[i].cells[own],
                    horizons[j].cells[other],
                    own,
                    fainter_db,
                    weight,
                )
    for horizon, found, sums in zip(horizons, traits, moments, strict=True):
        on_trend = np.clip(1.25 - _over_trend_db(sums) / 8, 0, 1)
        found["on_trend"] = on_trend * sums[0].clip(0, 1)
        found["conformable_on_trend"] = on_trend * found["conformable"]
        found["leads"] = np.where(np.isfinite(found["leads"]), found["leads"].clip(0, 15) / 10, 0)
        spacing = horizon.cells / (found["peers"] + 1)
        room = (len(evidence.time_ns) - horizon.cells) / np.maximum(spacing, 1)
        found["cut_short"] = np.minimum(found["peers"], 2) / 2 * np.clip(1.5 - room / 2, 0, 1)
        found |= {name: along(found[name]) for name in _BY_COMPARISON}
        found["fainter_scrap"] = found["fainter"] * (1 - found["span"])
    return traits


def overlaps(horizons: Sequence[Horizon]) -> Iterator[tuple[int, int, slice, slice]]:
    """Each horizon with each other one that matters to it, and their common columns as a slice of either."""
    firsts, stops = (np.array([getattr(each.span, end) for each in horizons]) for end in ("start", "stop"))
    for i in range(len(horizons)):
        starts, ends = np.maximum(firsts, firsts[i]), np.minimum(stops, stops[i])
        # A scrap of an echo says nothing about a long horizon.
        matters = (ends > starts) & (stops - firsts >= min(0.3 * (stops[i] - firsts[i]), 8))
        for j in np.flatnonzero(matters).tolist():
            if j != i:
                yield (
                    i,
                    j,
                    slice(starts[j] - firsts[i], ends[j] - firsts[i]),
                    slice(starts[j] - firsts[j], ends[j] - firsts[j]),
                )


def is_shallow(evidence: Evidence, horizon: Horizon) -> bool:
    """Whether a horizon stays where the snow's base lies, in a record that was set to reach far deeper."""
    limit_ns = min(constants.DEEPEST_SNOW_NS, constants.SNOW_SHARE_OF_RECORD * evidence.time_ns[-1])
    return bool(evidence.time_ns[horizon.cells.max()] < limit_ns)


def along(values: Floats, columns: int = TRAIT_COLUMNS) -> Floats:
    """The running mean along a horizon, or the one mean of a short one."""
    if len(values) <= columns // 2:
        return np.broadcast_to(values.mean(axis=0), values.shape)
    return running_mean(values.astype(float), columns, axis=0)


def _own_traits(evidence: Evidence, horizon: Horizon, loudest_beneath: Floats, as_received: Floats) -> Traits:
    on, length, columns = (horizon.columns, horizon.cells), len(horizon.cells), len(evidence.traces)
    contrast, step = along(horizon.contrast_db), along(evidence.below_db[on] - evidence.above_db[on])
    depth = horizon.cells + evidence.first_cell
    low, high = np.sort(depth)[[length // 10, -1 - length // 10]]
    level = float(high - low <= 1) * min(length / min(30, columns), 1)
    parallel = np.clip(1 - (high - low) / evidence.unit_slope / length / 0.08, 0, 1)
    whole = {
        "constant": 1.0,
        "length": np.log(min(length, 100) / min(columns, 20)),
        "span": min(length / min(columns, 150), 1),
        "level": level,
        "ringing": level * (evidence.bands >= constants.RINGING_BANDS),
        "parallel": parallel * (1 - level),
        "firn": parallel * np.clip(2 - 2 * evidence.time_ns[horizon.cells.max()] / constants.DEEPEST_FIRN_NS, 0, 1),
    }
    return {name: np.full(length, value) for name, value in whole.items()} | {
        "audible": np.minimum(contrast, 9) / 10,
        "wiggly": np.minimum(along(np.abs(depth - smooth(depth, 2.0))), 1.5),
        "scattering_begins": np.clip(step, 0, 15) / 10,
        "ice_beneath": np.clip(along(np.nan_to_num(loudest_beneath[on] - as_received[on])) - 1, 0, 10) / 10,
    }


def _parallel_traits(evidence: Evidence, horizon: Horizon) -> Traits:
    """Flatten the section on the horizon, and see what else lines up with it."""
    near, far = constants.PARALLEL_CELLS
    offsets, last = np.r_[-far:-near, 0, near + 1 : far + 1], len(evidence.time_ns) - 1
    columns, cells = horizon.columns[:, None], (horizon.cells[:, None] + offsets).clip(0, last)
    slopes = evidence.slope_index(horizon.cells)[:, None]
    contrast = evidence.contrast[columns, slopes, cells] / STEPS_PER_DB
    stacked = contrast + evidence.background_db[columns, cells]
    usable = (
        along(1.0 * (evidence.usable[columns, cells] & (evidence.time_ns[cells] > 0.3 * constants.DEEPEST_SNOW_NS)))
        > 0.7
    )
    lined_up = np.clip((along(stacked - evidence.level_db[columns, cells]) + 3.5) / 2.5, 0, 1) * usable
    stacked = along(stacked)
    brightness = (stacked - stacked[:, [far - near]]).clip(-40, 0)
    # The flanks of the horizon's own pulse line up too, but have no crest.
    crests = (stacked == ndimage.maximum_filter1d(stacked, 5, axis=1)) & (np.abs(offsets) > near + 1)
    rivals = np.clip(1 + brightness / 15, 0, 1) * lined_up * crests
    above = np.sort(rivals[:, offsets < 0], axis=1)[:, -2:].mean(axis=1)
    room = np.clip((last - horizon.cells) / far - 0.3, 0, 1)
    return {
        "layers_beneath": rivals[:, offsets > 0].max(axis=1),
        "stratified": (lined_up * np.clip(1 + brightness / 25, 0, 1)).sum(axis=1) / np.maximum(usable.sum(axis=1), 20),
        "last_layer": above * (1 - room),
    }


def _over_trend_db(sums: Floats) -> Floats:
    """A horizon's level over the straight line through those above it, from the sums of their least squares."""
    count, height, level, height_squared, product = sums
    count, prior = np.maximum(count, 1e-6), 0.03
    loss = (product - height * level / count + prior * constants.USUAL_LOSS_DB) / (
        height_squared - height**2 / count + prior
    )
    return (np.clip(loss, 0, 4 * constants.USUAL_LOSS_DB) * height - level) / count


def _compare_as_layers(
    traits: Traits, sums: Floats, mine: Integers, others: Integers, own: slice, fainter_db: Floats, weight: Floats
) -> None:
    height = 1 - others / np.maximum(mine, 1)
    above = weight * (others < mine)
    sums += above * np.array([np.ones(len(mine)), height, fainter_db, height**2, height * fainter_db])
    beneath = weight * (others > mine + 2 * CELLS_PER_PERIOD) * np.clip(1.3 + fainter_db / 30, 0, 1)
    peer = weight * (others < mine) * np.clip(1.5 + fainter_db / 8, 0, 1)
    # Layers fold together, the deeper ones more, and two that are level are alike as well.
    relief, other_relief = mine - mine.mean(), others - others.mean()
    scale = np.clip(
        relief @ other_relief / (other_relief @ other_relief + 1e-9), 0.8, 1.5 * mine.mean() / max(others.mean(), 1)
    )
    alike = np.clip(1.5 - 2 * np.std(relief - scale * other_relief) / (relief.std() + 1.5), 0, 1)
    traits["peers"][own] += peer
    traits["horizon_beneath"][own] = np.maximum(traits["horizon_beneath"][own], beneath)
    traits["peer_beneath"][own] = np.maximum(traits["peer_beneath"][own], beneath * np.clip(1.3 + fainter_db / 8, 0, 1))
    traits["conformable"][own] = np.maximum(traits["conformable"][own], above * alike)
    traits["leads"][own] = np.minimum(traits["leads"][own], np.where(above > 0.5, -fainter_db, np.inf))


def _mark_multiples(
    evidence: Evidence,
    horizons: Sequence[Horizon],
    levels: Sequence[Floats],
    traits: Sequence[Traits],
    air_cells: Floats | None,
) -> None:
    """Under a bed that dips at a, the second bounce takes 2 cos(a) times as long as the first."""
    recorded = [evidence.as_recorded(each.cells, each.first) for each in horizons]
    depths = [each.cells + evidence.first_cell for each in horizons]
    sources = [j for j, each in enumerate(horizons) if len(each.cells) >= min(10, len(evidence.traces) / 2)]
    bounds = np.array(
        [
            [depths[j].min(), recorded[j][1].max(), levels[j].max(), horizons[j].first, horizons[j].span.stop]
            for j in sources
        ]
    ).reshape(-1, 5)
    for i, horizon in enumerate(horizons):
        (place, time), depth = recorded[i], depths[i]
        tolerance = constants.MULTIPLE_CELLS + constants.MULTIPLE_SHARE * time
        matches = [] if air_cells is None else [np.abs(time - air_cells[horizon.span]) < tolerance]
        reach = time.max() / evidence.unit_slope
        possible = (
            (1.5 * bounds[:, 0] < time.max())
            & (2.3 * bounds[:, 1] > depth.min())
            & (bounds[:, 2] > levels[i].min() + constants.MULTIPLE_LOSS_DB)
        )
        possible &= (bounds[:, 3] < horizon.span.stop + reach) & (bounds[:, 4] > horizon.first - reach)
        for j in (sources[k] for k in np.flatnonzero(possible)):
            source, places = horizons[j], np.maximum.accumulate(recorded[j][0])
            first_time = np.interp(place, places, recorded[j][1], left=np.nan, right=np.nan)
            first_depth = np.interp(horizon.columns, source.columns, depths[j], left=np.nan, right=np.nan)
            cosine = np.interp(place, places, np.minimum(depths[j] / recorded[j][1], 1))
            late = (time > 2 * cosine * first_time - tolerance) & (time < 2 * first_time + tolerance)
            brighter = np.interp(horizon.columns, source.columns, levels[j]) > levels[i] + constants.MULTIPLE_LOSS_DB
            matches.append((late | (np.abs(depth - 2 * first_depth) < tolerance)) & brighter)
        for match in matches:
            # Any two horizons pass through a ratio of 2 somewhere. A multiple keeps to it.
            traits[i]["multiple"] = np.maximum(
                traits[i]["multiple"], np.clip(2 * along(1.0 * match, 3 * TRAIT_COLUMNS) - 0.6, 0, 1)
            )
