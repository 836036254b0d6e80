"""Thickness without soundings: the ice that the flow law needs to carry the flux that mass conservation asks for.

benchmarks/maps_unsurveyed.py tests the constants against radar.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from gpr.arrays import Flags, Floats
from gpr.geodata.fronts import HIGHEST_CLIFF_M
from gpr.mapping.covariance import Sites, Variogram
from gpr.mapping.domain import Domain, filled
from gpr.mapping.flux import apparent_balance, balance_flux
from gpr.mapping.margins import Margin
from gpr.mapping.observations import lumped
from gpr.mapping.trends import LEAST_SLOPE

# Glen's law with n = 3 for temperate ice, in Pa⁻³ a⁻¹, and the weight of ice in Pa/m.
_RATE_FACTOR = 7.6e-17
_WEIGHT = 900 * 9.81
# The bed bears this share of the driving stress, and the valley's walls the rest.
_SHAPE_FACTOR = 0.9
# The share of the flux that is not sliding, at the glacier's lowest and highest point.
_DEFORMING_SHARE = (0.1, 0.7)
LEAST_RELIEF_M = 5.0
# Thickness does not vanish where the flux does.
_LEAST_FLUX_SHARE = 0.05
# The ice thins over this many of its own thicknesses towards a land margin.
_WALL_THICKNESSES = 0.7
# The size of the surface's hollows in glacier widths, and the most that they add to the thickness.
_HOLLOW_WIDTHS = 0.3
_HOLLOW_GAIN = 0.35
_MOST_CALVED = 0.6
_CLIFF_M = 50.0
_FLOATING_THICKNESS_PER_HEIGHT = 1028 / (1028 - 900)

# One sigma as shares of the thickness: what the whole glacier has in common, and what varies over it.
_SHARED_ERROR = 0.4
_LOCAL_ERROR = 0.42
# Thin ice is not known much better than the rest, so this share of the error follows the mean thickness.
_EVEN_SHARE = 0.35
_LUMPS = 1000


@dataclass(frozen=True, eq=False)
class EstimatedField:
    """The estimate with its error, in the manner of a `KrigedField`. Arrays have a value for each mapped cell."""

    domain: Domain
    full_m: Floats
    margin_m: Floats

    @cached_property
    def values(self) -> Floats:
        return thinned(self.full_m, self.margin_m)

    @property
    def errors(self) -> Floats:
        return math.hypot(_SHARED_ERROR, _LOCAL_ERROR) * self._error_scale_m

    def summary(self) -> dict[str, Any]:
        unknown = ("anisotropy", "anisotropy_azimuth_deg", "cross_validation_rmse_m")
        return {"trend": "ice flow, without soundings", **dict.fromkeys(unknown)}

    def margin_shift(self, distance_m: float) -> Floats:
        """How far the thickness moves if the margin does."""
        return (thinned(self.full_m, self.margin_m + distance_m) - thinned(self.full_m, self.margin_m - distance_m)) / 2

    def volume_errors(self) -> dict[str, float]:
        weights = self.domain.areas_m2 * self._error_scale_m
        size_m = math.sqrt(self.domain.outline.polygon.area / _LUMPS)
        lumps = lumped(self._sites, self._variogram.isotropic_places(self._sites), weights, size_m)
        return {
            "estimate": math.hypot(_SHARED_ERROR * weights.sum(), math.sqrt(self._variogram.variance_of_sum(*lumps)))
        }

    def draw_errors(self, generators: Sequence[np.random.Generator]) -> Floats:
        """Possible errors, (cells, draws). They are skewed, since ice may be twice as thick but not twice as thin."""
        places = self._variogram.isotropic_places(self._sites)
        spread = math.hypot(_SHARED_ERROR, _LOCAL_ERROR)
        log_spread = math.sqrt(math.log1p(spread**2))
        normal = [random.normal(0, _SHARED_ERROR) + self._variogram.draw(places, random) for random in generators]
        return np.expm1(np.transpose(normal) * log_spread / spread - log_spread**2 / 2) * self._error_scale_m[:, None]

    @cached_property
    def _error_scale_m(self) -> Floats:
        mean_m = np.average(self.values, weights=self.domain.areas_m2)
        return (1 - _EVEN_SHARE) * self.values + _EVEN_SHARE * mean_m * (self.margin_m > 0)

    @cached_property
    def _sites(self) -> Sites:
        return Sites(*self.domain.cells, self.margin_m, np.empty((len(self.margin_m), 0)))

    @cached_property
    def _variogram(self) -> Variogram:
        return Variogram(_LOCAL_ERROR**2, self.domain.width_m / 4, 0.0, self.domain.width_m, 0.0)


def estimated_field(domain: Domain, surface_m: Floats, margin: Margin) -> EstimatedField:
    inland_m = without_cliffs(domain, surface_m, margin)
    flow_m = flow_thickness(domain, inland_m, margin)
    mean_m = float(flow_m[domain.inside].mean())
    full_m = np.maximum(flow_m + mean_m * hollows(domain, inland_m, mean_m), flow_m / 2)
    if (domain.raster(surface_m).sample(*_front(domain, surface_m, margin).T) < HIGHEST_CLIFF_M).any():
        full_m = np.minimum(full_m, _FLOATING_THICKNESS_PER_HEIGHT * np.maximum(surface_m, 1))
    return EstimatedField(domain, full_m[domain.mapped], margin.distances_m(domain)[domain.mapped])


def thinned(full_m: Floats, margin_m: Floats) -> Floats:
    """The thickness at a distance from the land margin, given what it would be far from it."""
    return full_m * np.sqrt(-np.expm1(-np.maximum(margin_m, 0) / (_WALL_THICKNESSES * full_m)))


def slab_thickness(flux_m2_per_a: Floats, slope: Floats) -> Floats:
    """Solve q = 2A/5 (f ρ g sin α)³ h⁵ for h, given tan α."""
    stress_per_m = _SHAPE_FACTOR * _WEIGHT * slope / np.hypot(1, slope)
    return (5 * flux_m2_per_a / (2 * _RATE_FACTOR * stress_per_m**3)) ** 0.2


def flow_thickness(domain: Domain, surface_m: Floats, margin: Margin) -> Floats:
    """A grid of the thickness that carries the balance flux, before it is thinned towards the margin."""
    size_m = domain.grid.cell_size_m
    areas_m2 = np.zeros(domain.grid.shape)
    areas_m2[domain.mapped] = domain.areas_m2
    front_m = _front_lengths(domain, surface_m, margin, areas_m2 > 0)
    sources, deforming = np.zeros((2, *domain.grid.shape))
    bodies = ndimage.label(areas_m2 > 0)[0]
    for body in ndimage.value_indices(bodies, ignore_value=0).values():
        heights_m = surface_m[body]
        sources[body] = _sources(heights_m, areas_m2[body], front_m[body])
        height = (heights_m - heights_m.min()) / max(np.ptp(heights_m), 1.0)
        deforming[body] = _DEFORMING_SHARE[0] ** (1 - height) * _DEFORMING_SHARE[1] ** height
    flux = deforming * balance_flux(sources, areas_m2 / size_m**2, size_m)
    least_flux = max(_LEAST_FLUX_SHARE * np.median(flux[domain.inside]), 1e-3)

    gradient = np.array(np.gradient(surface_m, size_m))
    length_m = domain.width_m / 10
    for _ in range(2):
        # Ice feels the slope over about its own thickness, which the first pass finds.
        slope = np.hypot(np.hypot(*(domain.smoothed(part, length_m) for part in gradient)), LEAST_SLOPE)
        thickness_m = slab_thickness(np.maximum(domain.smoothed(flux, length_m), least_flux), slope)
        length_m = float(np.clip(thickness_m[domain.inside].mean(), size_m / 2, domain.width_m))
    return thickness_m


def hollows(domain: Domain, surface_m: Floats, thickness_m: float) -> Floats:
    """How much thicker the ice is for lying in a hollow of the surface, or thinner on a ridge, as a share.

    Flow gathers in hollows, which the balance flux does not see.
    """
    reach_m = _HOLLOW_WIDTHS * domain.width_m
    slopes = [domain.smoothed(part, reach_m) for part in np.gradient(surface_m, domain.grid.cell_size_m)[::-1]]
    return -_HOLLOW_GAIN * np.tanh(2 * domain.bumps(surface_m, slopes, reach_m) / thickness_m)


def without_cliffs(domain: Domain, surface_m: Floats, margin: Margin) -> Floats:
    """The surface, continued level over calving fronts. A cliff is no slope that drives the ice."""
    front = _front_lengths(domain, surface_m, margin, domain.inside) > 0
    if not front.any():
        return surface_m
    cliff = ndimage.distance_transform_edt(~front) <= max(_CLIFF_M / domain.grid.cell_size_m, 2)
    inland = domain.inside & ~cliff
    return np.where(cliff, filled(np.where(inland, surface_m, np.nan)), surface_m) if inland.any() else surface_m


def _front(domain: Domain, surface_m: Floats, margin: Margin) -> Floats:
    """The places of calving fronts. An open margin is a front if it is low, and else a divide."""
    places = margin.places[margin.is_open]
    return places[domain.raster(surface_m).sample(*places.T) <= np.quantile(surface_m[domain.inside], 0.1)]


def _front_lengths(domain: Domain, surface_m: Floats, margin: Margin, ice: Flags) -> Floats:
    """The length of calving front in each cell."""
    x, y = _front(domain, surface_m, margin).T
    size_m = domain.grid.cell_size_m
    rows, columns = (
        np.rint((along - axis[0]) / size_m).astype(int) for along, axis in ((y, domain.grid.y), (x, domain.grid.x))
    )
    nearest = ndimage.distance_transform_edt(~ice, return_distances=False, return_indices=True)
    lengths_m = np.zeros(ice.shape)
    np.add.at(lengths_m, tuple(nearest[:, rows, columns]), margin.step_m)
    return lengths_m


def _sources(heights_m: Floats, areas_m2: Floats, front_m: Floats) -> Floats:
    """Return each cell's apparent mass balance in m³/a, for one body of ice. A wider front calves more."""
    if not front_m.any():
        return apparent_balance(heights_m, areas_m2) * areas_m2
    share = _MOST_CALVED * math.sqrt(min(float(front_m.sum()) / math.sqrt(areas_m2.sum()), 1.0))
    gains = apparent_balance(heights_m, areas_m2, share) * areas_m2
    return gains - gains.sum() * front_m / front_m.sum()
