"""The survey as a check on each line: its candidates against crossing lines, the outline and ice flow."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path

import numpy as np
import shapely

from gpr.arrays import Floats, Integers
from gpr.errors import InputError, collected_warnings
from gpr.geodata.grids import Raster
from gpr.mapping.thickness import estimate_thickness
from gpr.messages import override
from gpr.picking import constants
from gpr.picking.candidates import Candidate, Verdict
from gpr.picking.edits import read_edits
from gpr.picking.store import LineFiles
from gpr.survey.terrain import Terrain
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US

_ROUNDS = 4
_TRACK_POINTS = 400


@dataclass(frozen=True)
class Check:
    """The verdicts to pick a line with, which are none if it stands as it is, and what they change in words."""

    verdicts: list[Verdict] = field(default_factory=list)
    change: str | None = None


class _Line:
    """Arrays have a row for each candidate and a column for each placed trace, with NaN or 0 beyond its ends."""

    def __init__(self, files: LineFiles) -> None:
        columns, self.name = files.read_columns(), files.name
        self.candidates: list[Candidate] = files.read_candidates() or []
        self.traces = np.flatnonzero(np.isfinite(columns["x"]))
        self.x, self.y, self.distance_m = (
            np.nan_to_num(columns[name][self.traces]) for name in ("x", "y", "distance_m")
        )
        self.wavelength_m = ICE_M_PER_US / columns["frequency_mhz"][0]
        shape = len(self.candidates), len(self.traces)
        twt_ns = np.reshape([each.at(each.twt_ns, self.traces) for each in self.candidates], shape)
        self.depth_m = files.read_record().velocity.depth_m(twt_ns, self.distance_m)
        self.prior = np.nan_to_num(
            np.reshape([each.at(each.probability, self.traces) for each in self.candidates], shape)
        )
        guidance = read_edits(files.edits).bed
        self.edited = (columns["thickness_m"], columns["confidence"]) if guidance.points or guidance.erased else None
        # Each kind of evidence adds to the log odds of each candidate.
        self.testimony: dict[tuple[str, int], Floats] = {}

    def log_odds(self, without: tuple[str, int] | None = None) -> Floats:
        total = sum((said for who, said in self.testimony.items() if who != without), np.zeros(len(self.prior)))
        return np.clip(total, -constants.MOST_LOG_ODDS, constants.MOST_LOG_ODDS)

    def posterior(self, where: slice | list[int], without: tuple[str, int] | None = None) -> Floats:
        prior = self.prior[:, where]
        raised = prior * np.exp(self.log_odds(without))[:, None]
        return raised / (np.maximum(1 - prior.sum(axis=0), 1e-4) + raised.sum(axis=0))

    def belief(self, place: int, without: tuple[str, int]) -> tuple[Floats, Floats]:
        """The depths that the bed may have at a place, and their probabilities, as a crossing line is told them."""
        if self.edited:
            return self.edited[0][self.traces[[place]]], self.edited[1][self.traces[[place]]]
        return self.depth_m[:, place], self.posterior([place], without)[:, 0]


def check_lines(folder: Path, names: Sequence[str], terrain: Terrain) -> dict[str, Check]:
    """Weigh each processed line's candidates by Bayes' rule. Nothing is written."""
    lines = [line for name in names if len((line := _Line(LineFiles(folder, name))).traces) > 1 and line.candidates]
    _ask_the_terrain(lines, terrain)
    crossings = _crossings(lines)
    # A line is never told its own opinion back, so a wrong one is outvoted and does not spread.
    for _ in range(_ROUNDS):
        for number, pair in enumerate(crossings):
            for (line, place), (other, other_place) in (pair, pair[::-1]):
                depths_m, chances = other.belief(other_place, (line.name, number))
                wavelength_m = max(line.wavelength_m, other.wavelength_m)
                line.testimony[other.name, number] = _agreement(line.depth_m[:, place], depths_m, chances, wavelength_m)
    return {name: Check() for name in names} | {line.name: _outcome(line) for line in lines}


def unnoticed_flight(files: LineFiles, terrain: Terrain) -> str | None:
    """A warning, if a line that was taken as driven lies as far above the DEM as one of its echoes implies."""
    columns, geoid_m = files.read_columns(), terrain.geoid_m
    if not isinstance(terrain.surface, Raster) or np.isfinite(columns.get("flight_height_m", np.nan)).any():
        return None
    traces = np.flatnonzero(np.isfinite(columns["x"] + columns["elevation_m"]))
    place = columns["x"][traces], columns["y"][traces]
    above_m = columns["elevation_m"][traces] - terrain.surface.sample(*place)
    above_m -= geoid_m.sample(*place) if isinstance(geoid_m, Raster) else geoid_m
    for each in files.read_candidates() or []:
        height_m = each.at(each.twt_ns, traces) * AIR_M_PER_US / 2000
        if np.mean((above_m > 10) & (np.abs(above_m - height_m) < 0.15 * height_m)) > 0.6:
            return (
                f"{files.name}: it lies {np.nanmedian(above_m):.0f} m above the DEM, and has an echo from that far "
                "through air. If it was flown, its depths are wrong: say so with " + override("flown", "true") + "."
            )
    return None


def _crossings(lines: Sequence[_Line]) -> list[tuple[tuple[_Line, int], tuple[_Line, int]]]:
    tracks = [
        shapely.LineString(
            np.column_stack([line.x, line.y])[np.linspace(0, len(line.x) - 1, _TRACK_POINTS).astype(int)]
        )
        for line in lines
    ]
    found = []
    for (one, track), (other, other_track) in combinations(zip(lines, tracks, strict=True), 2):
        last = None
        # Two lines along one track cross again and again, which is little more proof than once.
        for x, y in shapely.get_coordinates(track.intersection(other_track)):
            if last is None or np.hypot(x - last[0], y - last[1]) > track.length / 4:
                places = [int(np.hypot(line.x - x, line.y - y).argmin()) for line in (one, other)]
                found.append(((one, places[0]), (other, places[1])))
                last = x, y
    return found


def _agreement(depth_m: Floats, other_m: Floats, chances: Floats, wavelength_m: float) -> Floats:
    """The log of how much likelier each depth is by the other line's word than by chance."""
    known = np.isfinite(other_m)
    other_m, chances = other_m[known], constants.CROSSING_TRUST * chances[known]
    sigma = constants.CROSSING_SHARE * other_m + wavelength_m / 2
    density = np.exp(-0.5 * ((depth_m[:, None] - other_m) / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
    return np.nan_to_num(
        np.log(max(1 - chances.sum(), 0.05) + density @ (chances * (1.5 * other_m + 4 * wavelength_m)))
    )


def _ask_the_terrain(lines: Sequence[_Line], terrain: Terrain) -> None:
    land = terrain.outline.polygon.boundary
    for _, shape in terrain.open_margins:
        land = land.difference(shape.buffer(2 * constants.MARGIN_ERROR_M))
    for line in lines:
        away_m = shapely.distance(land, shapely.points(line.x, line.y))
        excess_m = line.depth_m - constants.STEEPEST_MARGIN * (away_m + constants.MARGIN_ERROR_M) - line.wavelength_m
        # The margin may be a divide or a calving front, so this counts only where another horizon does fit it.
        refuted = (excess_m > 0) & ((excess_m <= 0) & (line.prior > 1e-3)).any(axis=0)
        line.testimony["the outline", -1] = -constants.OUTLINE_LOG_ODDS * np.minimum(refuted.sum(axis=1) / 10, 1)
    estimate = _flow_thickness(terrain) if lines else None
    if estimate is None:
        return
    ratios = []
    for line in lines:
        expected_m = estimate.sample(line.x, line.y)
        both = np.isfinite(line.depth_m + expected_m)
        count = np.maximum(both.sum(axis=1), 1)
        found, expected = (np.where(both, each, 0).sum(axis=1) / count for each in (line.depth_m, expected_m))
        ratio = np.log((found + constants.FLOW_ERROR_FLOOR_M) / (expected + constants.FLOW_ERROR_FLOOR_M))
        ratios.append(np.where(both.any(axis=1), ratio, np.nan))
    # The estimate may be out by a common factor, which three or more lines correct.
    likeliest = np.array([ratio[line.prior.sum(axis=1).argmax()] for line, ratio in zip(lines, ratios, strict=True)])
    bias = np.clip(
        np.median([0.0, 0.0, *likeliest[np.isfinite(likeliest)]]),
        *np.log([1 / constants.FLOW_FACTOR, constants.FLOW_FACTOR]),
    )
    for line, ratio in zip(lines, ratios, strict=True):
        beyond = np.maximum(np.abs(np.nan_to_num(ratio - bias)) / np.log(constants.FLOW_FACTOR) - 0.7, 0)
        line.testimony["the thickness that ice flow implies", -1] = -constants.FLOW_LOG_ODDS * np.minimum(beyond, 1)


def _flow_thickness(terrain: Terrain) -> Raster | None:
    """Estimate the thickness from ice flow. Return None without a DEM, or with one that is too level."""
    if isinstance(terrain.surface, Raster):
        named = shapely.union_all([shape for _, shape in terrain.open_margins]) if terrain.open_margins else None
        with suppress(InputError), collected_warnings():
            return estimate_thickness(terrain.outline, terrain.surface, open_margin=named).thickness.masked(
                terrain.outline.polygon
            )
    return None


def _chosen(probability: Floats) -> Integers:
    return np.where(probability.max(axis=0) > constants.LIKELY, probability.argmax(axis=0), -1)


def _outcome(line: _Line) -> Check:
    before, after = _chosen(line.prior), _chosen(line.posterior(slice(None)))
    old_m, new_m = (np.where(rows >= 0, line.depth_m[rows, np.arange(len(rows))], -1e6) for rows in (before, after))
    changed = np.flatnonzero(np.abs(old_m - new_m) > line.wavelength_m)
    if len(changed) < constants.LEAST_CHANGE * len(before):
        return Check()
    # The extra entry stands for no bed.
    gains = {who: np.append(said, 0) for who, said in line.testimony.items()}
    names = dict.fromkeys(
        who for (who, _), said in gains.items() if np.mean(said[after[changed]] - said[before[changed]]) > 0.3
    )
    old, new = (
        f"the horizon at about {np.median(line.depth_m[rows[rows >= 0], changed[rows >= 0]]):.0f} m"
        if np.mean(rows >= 0) > 0.5
        else "no bed"
        for rows in (before[changed], after[changed])
    )
    verdicts = [
        Verdict(
            trace=each.traces[len(each.traces) // 2],
            twt_ns=each.twt_ns[len(each.traces) // 2],
            log_odds=round(shift, 1),
        )
        for each, shift in zip(line.candidates, line.log_odds(), strict=True)
    ]
    return Check(
        verdicts,
        f"{line.name}: between {line.distance_m[changed[0]]:.0f} and {line.distance_m[changed[-1]]:.0f} m the survey "
        f"took {new} in place of {old}, to agree with {', '.join(names) or 'the other lines'}. "
        "To choose otherwise, click a candidate in gpr pick.",
    )
