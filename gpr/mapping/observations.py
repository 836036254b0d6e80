"""Points averaged in blocks, and ranked so that any number of them can be taken evenly spread."""

from dataclasses import dataclass, fields

import numpy as np

from gpr.arrays import Flags, Floats, Integers
from gpr.geodata.points import Points
from gpr.mapping.covariance import FieldModel, Sites

# Neighbouring traces share much of their error, so averaging them removes only part of the nugget.
_SHARED_NOISE = 0.5


@dataclass(frozen=True, eq=False)
class Observations:
    """Block means. Each stands for a square of side `spacing_m` in a nested series of thinned sets."""

    sites: Sites
    values: Floats
    counts: Floats
    known_variance: Floats
    spacing_m: Floats

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Integers | Flags) -> "Observations":
        return Observations(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def nugget_share(self) -> Floats:
        return _SHARED_NOISE + (1 - _SHARED_NOISE) / self.counts

    def noise(self, model: FieldModel) -> Floats:
        return model.variogram.nugget * self.nugget_share + self.known_variance

    def covariance(self, model: FieldModel) -> Floats:
        matrix = model.covariance(self.sites, self.sites)
        matrix[np.diag_indices(len(self))] += self.noise(model)
        return matrix

    def spread(self, count: int) -> Integers:
        """The indices of at most `count` observations that cover the survey evenly."""
        return np.argsort(-self.spacing_m, kind="stable")[:count]


def typical_error(points: Points) -> float:
    """The median of the stated errors, or 0."""
    stated = np.empty(0) if points.errors is None else points.errors[np.isfinite(points.errors)]
    return float(np.median(stated)) if stated.size else 0.0


def stated_errors(points: Points) -> Floats:
    """Each point's error, with the typical one where none is stated."""
    return np.zeros(len(points)) if points.errors is None else np.nan_to_num(points.errors, nan=typical_error(points))


def block_means(
    points: Points, size_m: float, extra_errors: Floats | float = 0.0
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Return x, y, value, count and known variance of each block, weighting the points by all their errors.

    The known variance comes from the extra errors, and from what the stated errors have beyond the typical one.
    The typical error is shared along a line, so it is propagated to the map separately.
    """
    block = cell_numbers(points.x, points.y, size_m)
    typical = typical_error(points)
    excess = np.maximum(stated_errors(points) ** 2 - typical**2, 0) + extra_errors**2
    weights = 1 / (max(typical, 1e-3 * float(np.std(points.values)), 1e-12) ** 2 + excess)
    total = np.bincount(block, weights)

    def mean(values: Floats) -> Floats:
        return np.bincount(block, weights * values) / total

    counts = total**2 / np.bincount(block, weights**2)
    return mean(points.x), mean(points.y), mean(points.values), counts, mean(excess)


def nested_spacing(x: Floats, y: Floats, size_m: float) -> Floats:
    """Double the squares' side again and again, and keep in each the most central point left."""
    # Unequal at each level, so that a part of a level is spread evenly too.
    spacing = size_m * np.random.default_rng(0).uniform(1, 1.5, len(x))
    left = np.arange(len(x))
    while len(left) > 1:
        size_m *= 2
        east, north = x[left] - x.min(), y[left] - y.min()
        cell = cell_numbers(east, north, size_m)
        order = np.lexsort((np.hypot(east % size_m - size_m / 2, north % size_m - size_m / 2), cell))
        left = left[order[np.diff(cell[order], prepend=-1) > 0]]
        spacing[left] *= 2
    return spacing


def lumped(sites: Sites, places: Floats, weights: Floats, size_m: float) -> tuple[Floats, Floats]:
    """Sum the weights within squares, and put each sum at its centre of weight."""
    square = cell_numbers(sites.x, sites.y, size_m)
    sizes = np.abs(weights) + 1e-200
    centres = [np.bincount(square, sizes * axis) / np.bincount(square, sizes) for axis in places.T]
    return np.column_stack(centres), np.bincount(square, weights)


def cell_numbers(x: Floats, y: Floats, size_m: float) -> Integers:
    column, row = (np.floor(axis / size_m).astype(np.int64) for axis in (x, y))
    return np.unique((row - row.min()) * (np.ptp(column) + 1) + column - column.min(), return_inverse=True)[1]
