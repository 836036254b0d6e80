"""Soundings that no bed can explain: a lone one far from its neighbours, or lines that disagree where they meet.

Neither needs the lines' names or the order of the rows. Each gives the soundings an extra error in metres, which
lowers their weight and widens the error of the map.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import warn
from gpr.geodata.points import Points
from gpr.mapping.margins import STEEPEST_BED
from gpr.mapping.observations import cell_numbers, stated_errors

_AROUND = 12
_SAMPLE = 2000
# A lone sounding is outlying if it misfits by this many times the survey's scatter, and by this share of the thickness.
_OUTLYING_SCATTERS = 8.0
_OUTLYING_SHARE = 0.3
# Soundings at one place may differ by this much: in metres, as a share of their thickness, and in sigmas.
_TOLERANCE_M = 8.0
_TOLERANCE_SHARE = 0.1
_TOLERANCE_SIGMAS = 3.0
_BLOCK_M = 10.0
_PLACE_M = 150.0
_NAMED = 3
_LISTED = 50


@dataclass(frozen=True)
class Contradiction:
    """The two soundings that disagree most at a place. `rows` names them in their file."""

    x: float
    y: float
    difference_m: float
    apart_m: float
    rows: str


def outlying_misfits_m(points: Points, margin_m: Floats) -> Floats:
    """The misfit of each lone sounding that is far from those around it, and 0 for the others. They are named.

    `margin_m` is each sounding's distance to the land margin, near which thin ice is no surprise.
    """
    misfits_m = np.zeros(len(points))
    if len(points) <= _AROUND:
        return misfits_m
    places, values = np.column_stack([points.x, points.y]), points.values
    around = _others_around(places)
    ranked = np.sort(values[around], axis=1)
    # The most extreme neighbour is passed over, so that two outliers do not hide each other.
    low, middle, high = ranked[:, 1], ranked[:, _AROUND // 2], ranked[:, -2]
    least_m = np.maximum(_OUTLYING_SHARE * np.maximum(middle, np.median(values)), _TOLERANCE_M)
    apart_m = np.hypot(*(places[around[:, _AROUND // 2]] - places).T)
    may_be_thin = (margin_m < 2 * middle) & (middle - values < STEEPEST_BED * apart_m)
    suspects = np.flatnonzero((values > high + least_m) | ((values < low - least_m) & ~may_be_thin))
    if not suspects.size:
        return misfits_m
    sample = np.arange(0, len(points), 1 + len(points) // _SAMPLE)
    scatter = np.quantile(np.abs(np.divide(*_local_misfits(places, values, sample, around))), 0.68)
    misfit_m, spread = _local_misfits(places, values, suspects, around)
    limit_m = np.maximum(_OUTLYING_SCATTERS * scatter * spread, _TOLERANCE_SIGMAS * stated_errors(points)[suspects])
    outlying = suspects[np.abs(misfit_m) > limit_m]
    misfits_m[outlying] = np.abs(values - middle)[outlying]
    if outlying.size:
        worst = np.argmax(misfits_m)
        count = (
            f"{len(outlying):,} soundings lie far from those around them, as does" if len(outlying) > 1 else "there is"
        )
        warn(
            f"{points.locate(outlying)}: {count} {values[worst]:.4g} m amid {middle[worst]:.3g} m"
            f"{_slip(values[worst], middle[worst])}. Such an outlier gets almost no weight. Correct or delete it."
        )
    return misfits_m


def _slip(value_m: float, around_m: float) -> str:
    if value_m == 0:
        return ", perhaps for a missing value"
    digits = abs(np.log10(value_m / max(around_m, 1e-3)))
    return ", perhaps by a slip of the decimal mark" if digits > 0.5 and abs(digits - round(digits)) < 0.12 else ""


def _others_around(places: Floats) -> Integers:
    nearest = KDTree(places).query(places, min(_AROUND + 1, len(places)))[1]
    # Where positions repeat, a point need not come first among its own neighbours.
    return np.where(nearest[:, 1:] == np.arange(len(places))[:, None], nearest[:, :1], nearest[:, 1:])


def _local_misfits(places: Floats, values: Floats, chosen: Integers, around: Integers) -> tuple[Floats, Floats]:
    """Each chosen value less the kriging of its neighbours, and that kriging's error in a unit of its own.

    The variogram is a power law with a nugget, which needs no fit that an outlier could spoil.
    """
    offsets = places[around[chosen]] - places[chosen, None]
    system = np.ones((len(chosen), _AROUND + 1, _AROUND + 1))
    system[:, :-1, :-1] = _BLOCK_M + np.linalg.norm(offsets[:, :, None] - offsets[:, None], axis=3)
    system[:, np.arange(_AROUND + 1), np.arange(_AROUND + 1)] = 0
    wanted = np.column_stack([_BLOCK_M + np.linalg.norm(offsets, axis=2), np.ones(len(chosen))])
    weights = np.linalg.solve(system, wanted[..., None])[..., 0]
    misfits = values[chosen] - (weights[:, :-1] * values[around[chosen]]).sum(axis=1)
    return misfits, np.sqrt((weights * wanted).sum(axis=1))


def find_contradictions(points: Points, reach_m: float) -> tuple[Floats, list[Contradiction]]:
    """Find neighbours that differ by more than the steepest bed allows. Return extra errors, and the worst places.

    Either line may be the wrong one, and is so for some way. The error therefore spreads over about `reach_m`,
    or up to where other lines meet and agree.
    """
    chosen = _quartile_points(points)
    if len(chosen) < 2:
        return np.zeros(len(points)), []
    places, values = np.column_stack([points.x, points.y])[chosen], points.values[chosen]
    around = _others_around(places)
    offsets = places[around] - places[:, None]
    apart_m, differences_m = np.linalg.norm(offsets, axis=2), np.abs(values[around] - values[:, None])
    errors = stated_errors(points)[chosen]
    sigmas_m = np.maximum(np.hypot(errors[around], errors[:, None]), np.quantile(differences_m[:, 0], 0.68))
    tolerance_m = np.maximum(_TOLERANCE_SHARE * (values[around] + values[:, None]) / 2, _TOLERANCE_SIGMAS * sigmas_m)
    contrary = differences_m > STEEPEST_BED * apart_m + np.maximum(tolerance_m, _TOLERANCE_M)
    contrary &= apart_m < _PLACE_M
    unexplained_m = np.where(contrary, differences_m - apart_m / 2, 0)
    seeds = np.flatnonzero(contrary.any(axis=1))
    if not seeds.size:
        return np.zeros(len(points)), []

    sizes_m = unexplained_m[seeds].max(axis=1)
    worst = seeds[_worst_of_each_place(places[seeds], sizes_m)]
    found = []
    for own, other in zip(worst, unexplained_m[worst].argmax(axis=1), strict=True):
        x, y = places[own].tolist()
        rows = points.rows(chosen[[own, around[own, other]]])
        found.append(Contradiction(x, y, float(differences_m[own, other]), float(apart_m[own, other]), rows))
    _warn_of(found, points)

    everywhere = np.column_stack([points.x, points.y])
    seed_tree = KDTree(places[seeds])
    distance_m, nearest = seed_tree.query(everywhere, list(range(1, min(_AROUND, len(seeds)) + 1)))
    fading = np.exp(-((distance_m / reach_m) ** 2) / 2)
    agreed = _off_one_line(offsets) & (seed_tree.query(places)[0] > apart_m[:, -1])
    if agreed.any():
        to_agreement_m = KDTree(places[agreed]).query(everywhere)[0][:, None]
        fading *= to_agreement_m / (to_agreement_m + distance_m + 1e-9)
    return (fading * sizes_m[nearest]).max(axis=1) / 2, found[:_LISTED]


def _quartile_points(points: Points) -> Integers:
    """Two soundings of each small block, which differ if two lines in it do, but not for mere noise."""
    blocks = cell_numbers(points.x, points.y, _BLOCK_M)
    counts = np.bincount(blocks)
    ranks = np.cumsum(counts) - counts + np.array([counts // 4, counts - 1 - counts // 4])
    return np.unique(np.lexsort((points.values, blocks))[ranks])


def _off_one_line(offsets: Floats) -> Flags:
    """Whether a point's neighbours lie all around it, as at a crossing, and so are a check on it."""
    centred = offsets - offsets.mean(axis=1, keepdims=True)
    across, along = np.linalg.eigvalsh(centred.transpose(0, 2, 1) @ centred).T
    return across > 0.3 * along


def _worst_of_each_place(places: Floats, sizes_m: Floats) -> list[int]:
    tree, taken, worst = KDTree(places), np.zeros(len(places), bool), []
    for index in np.argsort(-sizes_m, kind="stable").tolist():
        if not taken[index]:
            worst.append(index)
            taken[tree.query_ball_point(places[index], _PLACE_M)] = True
    return worst


def _warn_of(found: list[Contradiction], points: Points) -> None:
    named = "; ".join(
        f"{each.rows} differ by {each.difference_m:.0f} m, {each.apart_m:.0f} m apart "
        f"at x = {each.x:.0f}, y = {each.y:.0f}"
        for each in found[:_NAMED]
    )
    warn(
        f"{points.label}: soundings contradict each other at {len(found):,} place{'s' * (len(found) > 1)}, and the "
        f"error is wider there. Check their picks, dates and positions: {named}."
    )
