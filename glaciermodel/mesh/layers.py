"""Vertical grids. A level is a height in the column, from 0 at the base to 1 at the surface."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glaciermodel.mesh import shapes
from gpr.arrays import Floats


@dataclass(frozen=True, eq=False)
class Layers:
    interfaces: Floats

    @classmethod
    def graded(cls, count: int, top_to_bottom_ratio: float = 1.0) -> "Layers":
        """Layers that thicken upwards in geometric progression.

        >>> Layers.graded(2, 3.0).interfaces
        array([0.  , 0.25, 1.  ])
        """
        tops = np.cumsum(np.geomspace(1, top_to_bottom_ratio, count))
        return cls(np.concatenate([[0], tops / tops[-1]]))

    @property
    def count(self) -> int:
        return len(self.interfaces) - 1

    def levels(self, degree: int = 2) -> Floats:
        """The levels of the nodes of linear or quadratic cells."""
        return np.interp(np.arange(degree * self.count + 1) / degree, np.arange(self.count + 1), self.interfaces)

    def gauss_rule(self) -> tuple[Floats, Floats]:
        """Three levels in each layer, and their weights."""
        points, weights = shapes.gauss_rule(1)
        widths = np.diff(self.interfaces)[:, None]
        return (self.interfaces[:-1, None] + widths * points.T).ravel(), (widths * weights).ravel()

    @cached_property
    def mean_weights(self) -> Floats:
        """Those that give the mean over depth of a profile at `levels()`."""
        levels, weights = self.gauss_rule()
        return self.interpolator(levels) @ weights

    def interpolator(self, levels: Floats, *, derivative: bool = False) -> Floats:
        """The (nodes, levels) matrix that takes quadratic profiles, or their slopes, to other levels."""
        layer = np.searchsorted(self.interfaces[1:-1], levels)
        widths = np.diff(self.interfaces)[layer, None]
        local = (levels - self.interfaces[layer])[:, None] / widths
        weights = shapes.shape_gradients(local)[:, 0] / widths if derivative else shapes.shape_values(local)
        matrix = np.zeros((2 * self.count + 1, len(levels)))
        matrix[2 * layer[:, None] + np.arange(3), np.arange(len(levels))[:, None]] = weights
        return matrix


def linear_interpolator(known: Floats, wanted: Floats) -> Floats:
    """The (known, wanted) matrix that interpolates profiles linearly, and extends their end segments."""
    below = np.searchsorted(known[1:-1], wanted)
    fraction = (wanted - known[below]) / (known[below + 1] - known[below])
    matrix = np.zeros((len(known), len(wanted)))
    matrix[below, np.arange(len(wanted))] = 1 - fraction
    matrix[below + 1, np.arange(len(wanted))] = fraction
    return matrix
