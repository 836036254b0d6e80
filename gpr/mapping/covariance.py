"""The random field that kriging assumes: value = taper × (trend + smooth part + rough part) + noise."""

import math
from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial.distance import cdist

from gpr.arrays import Flags, Floats, Integers

_WAVES = 600
_ROWS_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class Sites:
    """Places, with their distance to where the field is zero (inf if nowhere) and their trend terms."""

    x: Floats
    y: Floats
    margin_m: Floats
    terms: Floats

    def __len__(self) -> int:
        return len(self.x)

    @property
    def inwards_m(self) -> Floats:
        return np.where(np.isfinite(self.margin_m), self.margin_m, 0.0)

    def __getitem__(self, chosen: Integers | Flags) -> "Sites":
        return Sites(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True)
class Variogram:
    """A Matérn 3/2 and an exponential structure, with one geometric anisotropy and a nugget.

    C(r) = smooth_sill (1 + r/smooth_range) exp(-r/smooth_range) + rough_sill exp(-r/rough_range),
    r² = (c + stretch) dx² + 2 shear dx dy + (c - stretch) dy² + (across dm)², c² = 1 + stretch² + shear².

    dm is the difference in distance to the margin. It makes the range longer along a valley than across it,
    however the valley bends.
    """

    smooth_sill: float
    smooth_range_m: float
    rough_sill: float
    rough_range_m: float
    nugget: float
    stretch: float = 0.0
    shear: float = 0.0
    across: float = 0.0

    @property
    def sill(self) -> float:
        return self.smooth_sill + self.rough_sill

    @property
    def anisotropy(self) -> float:
        """The longest range over the shortest."""
        size = math.hypot(self.stretch, self.shear)
        return math.hypot(1, size) + size

    @property
    def azimuth_deg(self) -> float:
        """The direction of the longest range, clockwise from grid north."""
        return -math.degrees(math.atan2(self.shear, self.stretch)) / 2 % 180

    def isotropic_places(self, sites: Sites) -> Floats:
        """Coordinates (sites, 3) in which plain distance is r."""
        root = math.sqrt(math.hypot(1, self.stretch, self.shear) + self.stretch)
        east = root * sites.x + self.shear / root * sites.y
        return np.column_stack([east, sites.y / root, self.across * sites.inwards_m])

    def lags_m(self, first: Sites, second: Sites) -> Floats:
        return cdist(self.isotropic_places(first), self.isotropic_places(second))

    def covariance(self, lag_m: Floats) -> Floats:
        scaled = lag_m * (-1 / self.smooth_range_m)
        total = np.exp(scaled)
        scaled -= 1
        total *= scaled
        total *= -self.smooth_sill
        rough = np.exp(np.multiply(lag_m, -1 / self.rough_range_m, out=scaled), out=scaled)
        rough *= self.rough_sill
        total += rough
        return total

    def variance_of_sum(self, places: Floats, weights: Floats) -> float:
        """The variance of Σ weight × field at isotropic places: Σᵢ Σⱼ wᵢ wⱼ C(rᵢⱼ)."""
        total = sum(
            weights[rows] @ self.covariance(cdist(places[rows], places)) @ weights for rows in _slices(len(places))
        )
        return max(float(total), 0.0)

    def draw(self, places: Floats, random: np.random.Generator) -> Floats:
        """The field at isotropic places, as a sum of waves. A Matérn spectrum is a Student t distribution."""
        centred = (places - places.mean(axis=0)).astype(np.float32)
        total = np.zeros(len(places))
        structures = ((self.smooth_sill, self.smooth_range_m, 3), (self.rough_sill, self.rough_range_m, 1))
        for sill, range_m, freedom in (structure for structure in structures if structure[0] > 0):
            wavenumbers = random.normal(size=(3, _WAVES)) / np.sqrt(random.chisquare(freedom, _WAVES)) / range_m
            phases = random.uniform(0, 2 * np.pi, _WAVES).astype(np.float32)
            for rows in _slices(len(places)):
                waves = np.cos(centred[rows] @ wavenumbers.astype(np.float32) + phases)
                total[rows] += math.sqrt(2 * sill / _WAVES) * waves.sum(axis=1)
        return total


def _slices(count: int) -> list[slice]:
    return [slice(start, start + _ROWS_AT_ONCE) for start in range(0, count, _ROWS_AT_ONCE)]


@dataclass(frozen=True, eq=False)
class FieldModel:
    """A variogram, a trend with uncertain coefficients, and a taper to zero at the margin.

    The trend is `mean` plus the sites' terms, whose coefficients have the standard deviations `term_sizes`
    about `term_means`, or about zero.
    """

    variogram: Variogram
    mean: float
    term_sizes: Floats
    taper_m: float = 1.0
    taper_power: float = 1.0
    term_means: Floats | None = None

    def taper(self, margin_m: Floats) -> Floats:
        """(1 - exp(-distance / taper_m)) ** taper_power"""
        return (-np.expm1(-np.maximum(margin_m, 0) / self.taper_m)) ** self.taper_power

    def covariance(self, first: Sites, second: Sites) -> Floats:
        total = self.variogram.covariance(self.variogram.lags_m(first, second))
        total += (first.terms * self.term_sizes**2) @ second.terms.T
        total *= self.taper(first.margin_m)[:, None]
        total *= self.taper(second.margin_m)
        return total

    def variance(self, sites: Sites) -> Floats:
        return self.taper(sites.margin_m) ** 2 * (self.variogram.sill + sites.terms**2 @ self.term_sizes**2)

    def trend(self, sites: Sites) -> Floats:
        """The trend before any data are seen, and before the taper."""
        return self.mean + (np.zeros(len(sites)) if self.term_means is None else sites.terms @ self.term_means)

    def expected(self, sites: Sites) -> Floats:
        return self.trend(sites) * self.taper(sites.margin_m)
