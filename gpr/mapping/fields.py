"""One quantity kriged over a glacier, with its error, the error of its integral, and random realisations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import InputError
from gpr.geodata.points import Points
from gpr.mapping.covariance import Sites, Variogram
from gpr.mapping.domain import Domain
from gpr.mapping.fitting import first_guess
from gpr.mapping.kriging import Kriged, interpolate, krige
from gpr.mapping.observations import Observations, block_means, lumped, nested_spacing, typical_error
from gpr.mapping.validation import Choice, choose_model
from gpr.mapping.weighting import with_local_noise

MIN_PLACES = 5

_MAX_BLOCKS = 100_000
_MEAN_SIZE = 3.0
_LUMPS = 2000


@dataclass(frozen=True, eq=False)
class Term:
    """A map that the quantity may follow. Its coefficient is expected within about ±`size`."""

    values: Floats
    size: float


@dataclass(frozen=True, eq=False)
class KrigedField:
    """Arrays here have one value for each of the domain's mapped cells."""

    domain: Domain
    observations: Observations
    targets: Sites
    choice: Choice
    kriged: Kriged
    distance_to_data_m: Floats
    point_error: float

    @property
    def values(self) -> Floats:
        return self.kriged.values

    @cached_property
    def taper(self) -> Floats:
        return self.choice.model.taper(self.targets.margin_m)

    @cached_property
    def error_factor(self) -> Floats:
        return self.choice.validation.error_factor(self.domain, self.distance_to_data_m)

    @property
    def errors(self) -> Floats:
        """One sigma: interpolation, the scatter that the map smooths over, and the points' shared error."""
        interpolation = self.kriged.variances + self.choice.model.variogram.nugget * self.taper**2
        return np.sqrt(interpolation * self.error_factor**2 + (self.point_error * self.taper) ** 2)

    def summary(self) -> dict[str, Any]:
        variogram = self.choice.model.variogram
        return {
            "trend": self.choice.name,
            "anisotropy": variogram.anisotropy,
            "anisotropy_azimuth_deg": variogram.azimuth_deg if variogram.anisotropy > 1 else None,
            "cross_validation_rmse_m": self.choice.validation.rmse,
        }

    def margin_shift(self, distance_m: float) -> Floats:
        """How far the values move if the margin does."""
        model, margin_m = self.choice.model, self.targets.margin_m
        return model.trend(self.targets) * (model.taper(margin_m + distance_m) - model.taper(margin_m - distance_m)) / 2

    def volume_errors(self) -> dict[str, float]:
        """The errors of Σ area × value from interpolation, and from the points' stated errors."""
        model, observed, domain = self.choice.model, self.observations, self.domain
        weights = self.kriged.weights_in_sum
        on_cells = domain.areas_m2 * self.taper
        on_data = weights * model.taper(observed.sites.margin_m)
        size_m = math.sqrt(domain.outline.polygon.area / _LUMPS)
        cells, data = (
            lumped(sites, model.variogram.isotropic_places(sites), shares, size_m)
            for sites, shares in ((self.targets, on_cells), (observed.sites, -on_data))
        )
        unmet_terms = (on_cells @ self.targets.terms - on_data @ observed.sites.terms) * model.term_sizes
        variance = model.variogram.variance_of_sum(*map(np.concatenate, zip(cells, data, strict=True)))
        variance += float(unmet_terms @ unmet_terms + weights**2 @ observed.noise(model))
        factor = np.average(self.error_factor, weights=domain.areas_m2 * self.kriged.variances + 1e-300)
        shared = self._shared_error().variance_of_sum(*cells)
        return {"interpolation": float(factor * math.sqrt(variance)), "picking": math.sqrt(shared)}

    def draw_errors(self, generators: Sequence[np.random.Generator]) -> Floats:
        """Possible errors of the map, (cells, draws): a random field less the kriging of its own samples."""
        model, observed, count = self.choice.model, self.observations, len(self.targets)
        both = (self.targets, observed.sites)
        places = np.concatenate([model.variogram.isotropic_places(sites) for sites in both])
        terms = np.concatenate([sites.terms for sites in both])
        taper = np.concatenate([model.taper(sites.margin_m) for sites in both])
        truths, samples, shared = [], [], []
        with progress("Simulating", len(generators)) as advance:
            for random in generators:
                field = taper * (model.variogram.draw(places, random) + terms @ random.normal(0, model.term_sizes))
                truths.append(field[:count])
                samples.append(field[count:] + random.normal(0, np.sqrt(observed.noise(model))))
                shared.append(self._shared_error().draw(places[:count], random) * self.taper)
                advance(len(truths))
        missed = np.transpose(truths) - interpolate(model, observed, self.targets, np.transpose(samples))
        return missed * self.error_factor[:, None] + np.transpose(shared)

    def _shared_error(self) -> Variogram:
        """Picking errors persist along a reflector, so they are given the range of the field itself."""
        return replace(self.choice.model.variogram, smooth_sill=self.point_error**2, rough_sill=0.0)


def krige_field(
    points: Points,
    domain: Domain,
    trends: Mapping[str, Sequence[Term]],
    *,
    margin_m: Floats | None = None,
) -> KrigedField:
    """Krige with the trend that cross-validation prefers, given in order of preference.

    With `margin_m`, a grid of distances, the field tapers to zero where they do. Term sizes are in units of
    the field's own size: its mean if tapered, else its standard deviation.
    """
    terms = list(dict.fromkeys(term for trend in trends.values() for term in trend))
    observations = _observe(points, domain, terms, margin_m)
    targets = _sites(*domain.cells, domain, terms, margin_m)
    spread = observations.values[observations.spread(500)]
    mean = float(spread.mean())
    size = float(spread.std() if margin_m is None else mean / 2) or abs(mean) * 1e-6 or 1e-6
    term_sizes = {
        name: size * np.array([_MEAN_SIZE, *(term.size * (term in trend) for term in terms)])
        for name, trend in trends.items()
    }
    places = KDTree(np.column_stack([observations.sites.x, observations.sites.y]))
    distance_m = places.query(np.column_stack(domain.cells))[0]
    gap_m = max(float(np.average(distance_m, weights=domain.areas_m2)), 2 * domain.grid.cell_size_m)
    prior = first_guess(mean, size, np.zeros(len(terms) + 1), domain.width_m)
    choice = choose_model(observations, prior, term_sizes, gap_m)
    observations = with_local_noise(choice.model, observations)
    kriged = krige(choice.model, observations, targets, domain.areas_m2)
    return KrigedField(domain, observations, targets, choice, kriged, distance_m, typical_error(points))


def _observe(points: Points, domain: Domain, terms: list[Term], margin_m: Floats | None) -> Observations:
    block_m = min(domain.grid.cell_size_m, domain.usual_cell_size_m)
    x, y, values, counts, variance = block_means(points, block_m)
    while len(x) > _MAX_BLOCKS:
        block_m *= 1.5
        x, y, values, counts, variance = block_means(points, block_m)
    sites = _sites(x, y, domain, terms, margin_m)
    if len(x) < MIN_PLACES:
        raise InputError(
            f"{points.label}: there are values at only {len(x)} separate places on the "
            "glacier, and a map needs "
            f"{MIN_PLACES}. Check the positions, or add points."
        )
    return Observations(sites, values, counts, variance, nested_spacing(x, y, block_m))


def _sites(x: Floats, y: Floats, domain: Domain, terms: list[Term], margin_m: Floats | None) -> Sites:
    columns = [np.ones(len(x)), *(domain.raster(term.values).sample(x, y) for term in terms)]
    distance = np.full(len(x), np.inf) if margin_m is None else domain.raster(margin_m).sample(x, y)
    return Sites(x, y, distance, np.column_stack(columns))
