"""The size of cells from place to place."""

from dataclasses import dataclass, replace

import numpy as np

from gpr.arrays import Floats
from gpr.geodata.grids import Raster


@dataclass(frozen=True, eq=False)
class SizeField:
    """`sizes_m[row, column]` at the rising, evenly spaced `y[row]` and `x[column]`. The outermost hold beyond."""

    sizes_m: Floats
    x: Floats
    y: Floats

    @classmethod
    def uniform(cls, size_m: float) -> "SizeField":
        return cls(np.full((2, 2), float(size_m)), np.arange(2.0), np.arange(2.0))

    def at(self, points: Floats) -> Floats:
        x, y = (np.clip(along, axis[0], axis[-1]) for along, axis in zip(points.T, (self.x, self.y), strict=True))
        return Raster(self.sizes_m, self.x, self.y, "").sample(x, y)

    def scaled(self, factor: float) -> "SizeField":
        return replace(self, sizes_m=factor * self.sizes_m)
