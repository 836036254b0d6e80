"""Misfits where lines cross: they show the survey's real error, and which line is at fault."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from gpr.arrays import Floats, Integers
from gpr.errors import InputError
from gpr.geodata.points import Points
from gpr.mapping.observations import typical_error
from gpr.normal import MAD_TO_SIGMA

_GAP_IN_STEPS = 5.0
_SAME_CROSSING_M = 25.0
_LEAST_ANGLE_DEG = 10.0
_LEAST_SCATTER = 0.01
_ENOUGH_CROSSINGS = 8


@dataclass(frozen=True)
class SuspectLine:
    """A line whose values differ from those that it crosses, by `offset` in the median."""

    name: str
    offset: float
    crossings: int
    reason: str


@dataclass(frozen=True, eq=False)
class Crossovers:
    """One entry for each crossing. `misfits` are the first line's value less the second's."""

    x: Floats
    y: Floats
    first_lines: list[str]
    second_lines: list[str]
    misfits: Floats
    suspects: list[SuspectLine]

    def __len__(self) -> int:
        return len(self.misfits)

    @property
    def rms(self) -> float:
        """About √2 times the random error of one point. NaN if no lines cross."""
        return float(np.sqrt(np.mean(self.misfits**2))) if len(self) else np.nan

    def columns(self) -> dict[str, Any]:
        """For `write_table`."""
        lines = {"first_profile": self.first_lines, "second_profile": self.second_lines}
        return {**lines, "x": self.x, "y": self.y, "misfit_m": self.misfits}


def find_crossovers(points: Points, lines: Sequence[str] | None = None) -> Crossovers:
    """Compare lines where they cross. Points are in order along each line, and a long gap breaks a line.

    `lines` names each point's line; by default the points' column "profile" does.
    """
    if lines is None and points.table is not None:
        lines = points.table.texts("profile")
    if lines is None or len(lines) != len(points):
        raise InputError(f"{points.label}: crossovers need the name of each point's line.")
    names, numbers = np.unique(np.array(lines, dtype=np.dtypes.StringDType()), return_inverse=True)
    order = np.argsort(numbers, kind="stable")
    samples, numbers = np.column_stack([points.x, points.y, points.values])[order], numbers[order]
    starts = _segment_starts(samples, numbers)
    pairs, ends = _crossings(samples, numbers, starts)
    misfits = ends[0, :, 2] - ends[1, :, 2]
    least = _LEAST_SCATTER * float(np.nanmean(np.abs(points.values)))
    if len(misfits) < _ENOUGH_CROSSINGS:
        scatter = max(np.sqrt(2) * typical_error(points), least)
    else:
        scatter = max(MAD_TO_SIGMA * float(np.median(np.abs(misfits))), typical_error(points) / 2, least)
    suspects = _suspects(names.tolist(), pairs, misfits, 3 * scatter)
    return Crossovers(
        ends[0, :, 0], ends[0, :, 1], names[pairs[0]].tolist(), names[pairs[1]].tolist(), misfits, suspects
    )


def _segment_starts(samples: Floats, numbers: Integers) -> Integers:
    steps_m = np.hypot(*np.diff(samples[:, :2], axis=0).T)
    starts = np.flatnonzero((np.diff(numbers) == 0) & (steps_m > 0) & np.isfinite(np.diff(samples[:, 2])))
    by_line = np.split(starts, np.flatnonzero(np.diff(numbers[starts])) + 1)
    kept = [own[steps_m[own] <= _GAP_IN_STEPS * np.median(steps_m[own])] for own in by_line if own.size]
    return np.concatenate([starts[:0], *kept])


def _crossings(samples: Floats, numbers: Integers, starts: Integers) -> tuple[Integers, Floats]:
    """The two lines of each crossing, and each line's x, y and value there: (2, n) and (2, n, 3)."""
    segments = shapely.linestrings(np.stack([samples[starts, :2], samples[starts + 1, :2]], axis=1))
    found = starts[shapely.STRtree(segments).query(segments)]
    found = found[:, numbers[found[0]] < numbers[found[1]]]
    origins, steps = samples[found], samples[found + 1] - samples[found]
    sine = _cross(steps[0], steps[1])
    lengths = np.hypot(steps[..., 0], steps[..., 1]).prod(axis=0)
    # A line that retraces another meets it everywhere, and would outvote all the true crossings.
    steep = np.abs(sine) > np.sin(np.radians(_LEAST_ANGLE_DEG)) * lengths
    shares = _cross(origins[1] - origins[0], steps[::-1]) / np.where(steep, sine, np.nan)
    meet = (np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=0)
    pairs, ends = numbers[found[:, meet]], (origins + shares[..., None] * steps)[:, meet]
    keys = np.column_stack([*pairs, np.round(ends[0, :, :2], 3) // _SAME_CROSSING_M])
    distinct = np.unique(keys, axis=0, return_index=True)[1]
    return pairs[:, distinct], ends[:, distinct]


def _cross(first: Floats, second: Floats) -> Floats:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _suspects(names: list[str], pairs: Integers, misfits: Floats, limit: float) -> list[SuspectLine]:
    """Take out the line that explains most of the large misfits, and look again at the rest."""
    suspects = []
    left = np.ones(len(misfits), bool)
    while (large := left & (np.abs(misfits) > limit)).any():
        bad, total = (np.bincount(pairs[:, chosen].ravel(), minlength=len(names)) for chosen in (large, left))
        score = bad**2 / np.maximum(total, 1)
        line = int(np.argmax(score))
        own = left & (pairs == line).any(axis=0)
        offset = float(np.median(np.where(pairs[0, own] == line, 1, -1) * misfits[own]))
        others = ", ".join(names[other] for other in np.unique(pairs[:, own & large]) if other != line)
        reason = (
            f"{bad[line]} of its {total[line]} crossings are off by over {limit:.3g}, "
            f"and at most by {np.abs(misfits[own]).max():.3g}, against {others}"
        )
        if bad[line] == 1:
            reason += "; one crossing cannot tell which of the two lines is wrong"
        suspects.append(SuspectLine(names[line], offset, int(total[line]), reason))
        left &= ~own
    return suspects
