"""Englacial channels: diffractors that line up from one radar line to the next, beyond what chance would do."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from gpr.arrays import Flags, Floats, Integers

_LONGEST_GAP_M = 600.0
_NEIGHBOURS = 40
_TURN_RADIANS = np.radians(20)
_DEPTH_SCATTER_M, _DEPTH_SLOPE = 2.0, 0.04
# Nearer than this to a line's own direction, a channel gives a band and no hyperbola.
_LEAST_CROSSING_SINE = 0.5
_CHANCE_OF_A_MISS = 0.3
_FALSE_ALARMS = 0.01
_FEWEST_CROSSINGS = 3
_ODDS_OF_A_CROSSING = 5.0


@dataclass(frozen=True, eq=False)
class Diffractors:
    """Those of one line, the brightest first. `places_m` has rows of x, y and depth.

    `track` is the line on the map, and `ice_m` the mean thickness under it.
    """

    places_m: Floats
    track: shapely.LineString
    ice_m: float


@dataclass(frozen=True, eq=False)
class _Links:
    """Each pair of diffractors that might follow one another, both ways round."""

    start: Integers
    end: Integers
    heading: Floats
    log_ratio: Floats


def link_diffractors(lines: Sequence[Diffractors]) -> list[list[tuple[int, int]]]:
    """The channels, the clearest first, each as the (line, diffractor) of its crossings in their order.

    A chain scores the likelihood of its turns, its changes of depth and the lines that missed it, over that of
    unrelated diffractors as bright lying there. It is kept if under one survey in a hundred would score so by chance.
    """
    names = [(i, j) for i, line in enumerate(lines) for j in range(len(line.places_m))]
    if len(names) < _FEWEST_CROSSINGS:
        return []
    places = np.vstack([line.places_m for line in lines])
    (line, rank), free = np.transpose(names), np.ones(len(names), bool)
    channels: list[list[tuple[int, int]]] = []
    while True:
        links = _links(lines, places, line, rank)
        trials = [_best_chain(links, places, free, heading) for heading in np.radians(np.arange(0, 180, 30))]
        score, chain = max(trials, key=lambda trial: trial[0])
        if score < np.log(len(names) / _FALSE_ALARMS):
            return channels
        free[chain] = False
        chain = _pruned(links, chain)
        # One point is heard from every line that passes within about its depth.
        length_m = np.linalg.norm(places[chain[0]] - places[chain[-1]])
        if len(chain) >= _FEWEST_CROSSINGS and length_m > 2 * places[chain, 2].mean():
            channels.append([names[i] for i in chain])
            # Diffractors that belong to a channel are left out when the others of their line are ranked by brightness.
            for i in chain:
                rank[(line == line[i]) & (rank > rank[i])] -= 1
                rank[i] = 0


def _links(lines: Sequence[Diffractors], places: Floats, line: Integers, rank: Integers) -> _Links:
    tracks = np.array([each.track for each in lines])
    # Depth counts tenfold, so that the nearest are those that a gently sloping channel could reach.
    stretched = places * [1, 1, 10]
    nearest = KDTree(stretched).query(stretched, min(_NEIGHBOURS, len(places)))[1]
    pairs = np.column_stack([np.repeat(np.arange(len(places)), nearest.shape[1]), nearest.ravel()])
    start, end = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0).T
    east, north, down = (places[end] - places[start]).T
    gap_m, heading, along = np.hypot(east, north), np.arctan2(north, east), _headings(tracks[line], places)
    sines = np.abs(np.sin(heading - along[[start, end]]))
    scatter_m = _DEPTH_SCATTER_M + _DEPTH_SLOPE * gap_m
    possible = (line[start] != line[end]) & (sines.min(axis=0) > _LEAST_CROSSING_SINE) & (np.abs(down) < 4 * scatter_m)
    possible &= (gap_m > 0) & (gap_m < _LONGEST_GAP_M)
    start, end, gap_m, heading, down, scatter_m, sine = (
        values[possible] for values in (start, end, gap_m, heading, down, scatter_m, sines[1])
    )
    segments = shapely.linestrings(np.stack([places[start, :2], places[end, :2]], axis=1))
    link, crossed = shapely.STRtree(tracks).query(segments, "intersects")
    misses = np.bincount(link[(crossed != line[start[link]]) & (crossed != line[end[link]])], minlength=len(start))
    # Lines that lie close together hear the same point, however well it lines up.
    spread_m = np.maximum(gap_m, places[end, 2] / 2)
    density = _gaussian(down, scatter_m) * sine / spread_m * (1 - _CHANCE_OF_A_MISS) * _CHANCE_OF_A_MISS**misses
    log_ratio = np.log(density / _clutter_per_m2(lines, places[:, 2], line, rank)[end] + 1e-300)
    return _Links(start, end, heading, log_ratio)


def _headings(tracks: np.ndarray, places: Floats) -> Floats:
    along_m = shapely.line_locate_point(tracks, shapely.points(places[:, :2]))
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(tracks, np.maximum(along_m + step_m, 0)))
        for step_m in (-20, 20)
    )
    return np.arctan2(*(ahead - behind).T[::-1])


def _clutter_per_m2(lines: Sequence[Diffractors], depth_m: Floats, line: Integers, rank: Integers) -> Floats:
    """How densely diffractors that are as bright as each one lie on its section, at its depth.

    Crevasses and the top of temperate ice crowd them at one depth, which each line's fainter ones show.
    """
    length_m, ice_m = np.array([(each.track.length, each.ice_m) for each in lines])[line].T
    fainter_m = depth_m[rank > 0][:: 1 + len(depth_m) // 2000]
    crowding = _gaussian(depth_m[:, None] - fainter_m, 2 * _DEPTH_SCATTER_M).sum(axis=1)
    per_m = np.maximum((crowding + 3 / ice_m) / (len(fainter_m) + 3), 1 / ice_m)
    harmonic = np.bincount(line, 1 / (rank + 1))[line]
    return (rank + 1) * harmonic * per_m / length_m


def _best_chain(links: _Links, places: Floats, free: Flags, heading: float) -> tuple[float, list[int]]:
    """The best chain whose links all lie within 60° of a heading, so that it cannot return on itself."""
    usable = np.flatnonzero(free[links.start] & free[links.end] & (np.cos(links.heading - heading) > 0.5))
    usable = usable[np.argsort(places[links.start[usable], :2] @ [np.cos(heading), np.sin(heading)], kind="stable")]
    # A first link may head anywhere. `longer` is the score of the best chain of two or more links that ends so.
    score, longer = links.log_ratio - np.log(np.pi), np.full(len(links.start), -np.inf)
    before, arriving = np.full(len(links.start), -1), dict[int, list[int]]()
    for link in usable.tolist():
        if earlier := arriving.get(links.start[link]):
            totals = np.maximum(score[earlier], longer[earlier]) + _log_turn(links, earlier, link)
            before[link], longer[link] = earlier[totals.argmax()], totals.max() + links.log_ratio[link]
        arriving.setdefault(links.end[link], []).append(link)
    if not np.isfinite(longer).any():
        return -np.inf, []
    chain = [int(longer.argmax())]
    while len(chain) < _FEWEST_CROSSINGS - 1 or longer[chain[-1]] > score[chain[-1]]:
        chain.append(int(before[chain[-1]]))
    return float(longer.max()), [int(links.start[chain[-1]]), *links.end[chain[::-1]].tolist()]


def _pruned(links: _Links, chain: list[int]) -> list[int]:
    """Drop each crossing that is not clear by itself, the weakest first. Clutter often adds a false one."""

    def score(points: list[int]) -> float:
        steps = [np.flatnonzero((links.start == a) & (links.end == b)) for a, b in pairwise(points)]
        if not all(map(len, steps)):
            return -np.inf
        path = np.concatenate(steps)
        return float(links.log_ratio[path].sum() + _log_turn(links, path[:-1], path[1:]).sum())

    while len(chain) >= _FEWEST_CROSSINGS:
        # A link scores the diffractor at its end, so the first is judged from the other side.
        gains = [score(chain[::-1]) - score(chain[:0:-1])]
        for i in range(1, len(chain)):
            before, after = chain[max(i - 2, 0) : i], chain[i + 1 : i + 3]
            gains.append(score([*before, chain[i], *after]) - score(before + after))
        if min(gains) > np.log(_ODDS_OF_A_CROSSING):
            break
        del chain[int(np.argmin(gains))]
    return chain


def _log_turn(links: _Links, earlier: list[int] | Integers, link: int | Integers) -> Floats:
    turns = (links.heading[link] - links.heading[earlier] + np.pi) % (2 * np.pi) - np.pi
    return np.log(_gaussian(turns, _TURN_RADIANS))


def _gaussian(values: Floats, sigma: Floats | float) -> Floats:
    return np.exp(-0.5 * (values / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi))
