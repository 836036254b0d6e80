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
from gpr.mapping.covariance import FieldModel, Sites, Variogram
from gpr.mapping.domain import Domain
from gpr.mapping.fitting import first_guess
from gpr.mapping.kriging import Kriged, interpolate, krige
from gpr.mapping.observations import Observations, block_means, lumped, nested_spacing, typical_error
from gpr.mapping.validation import Choice, choose_model
from gpr.mapping.weighting import with_local_noise

MIN_PLACES = 5

_MAX_BLOCKS = 100_000
_MEAN_SIZE = 3.0
_GUIDED_MEAN_SIZE = 0.4
_NEARBY = 12
_LEAST_CARRIED = 0.5
_LUMPS = 2000


@dataclass(frozen=True, eq=False)
class Term:
    """A map that the quantity may follow. Its coefficient is expected within about ±`size`.

    A guide is a forecast of the quantity itself. It takes the place of the data's mean, and `size` is then
    the uncertainty of its amplitude.
    """

    values: Floats
    size: float
    is_guide: bool = False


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
        """One sigma: interpolation, the scatter that the map smooths over, and the points' own errors."""
        interpolation = self.kriged.variances + self.choice.model.variogram.nugget * self.taper**2
        return np.sqrt(interpolation * self.error_factor**2 + sum(part**2 for part in self._point_errors.values()))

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
        """The errors of Σ area × value from interpolation, and from the points' typical and extra errors."""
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
        parts = {"interpolation": float(factor * math.sqrt(variance))}
        for name, errors in self._point_errors.items():
            lumps = lumped(self.targets, self._shared.isotropic_places(self.targets), domain.areas_m2 * errors, size_m)
            parts[name] = math.sqrt(self._shared.variance_of_sum(*lumps))
        return parts

    def draw_errors(self, generators: Sequence[np.random.Generator]) -> Floats:
        """Possible errors of the map, (cells, draws): a random field less the kriging of its own samples."""
        model, observed, count = self.choice.model, self.observations, len(self.targets)
        both = (self.targets, observed.sites)
        places = np.concatenate([model.variogram.isotropic_places(sites) for sites in both])
        terms = np.concatenate([sites.terms for sites in both])
        taper = np.concatenate([model.taper(sites.margin_m) for sites in both])
        plain_places, point_errors = self._shared.isotropic_places(self.targets), np.hypot(*self._point_errors.values())
        truths, samples, shared = [], [], []
        with progress("Simulating", len(generators)) as advance:
            for random in generators:
                field = taper * (model.variogram.draw(places, random) + terms @ random.normal(0, model.term_sizes))
                truths.append(field[:count])
                samples.append(field[count:] + random.normal(0, np.sqrt(observed.noise(model))))
                shared.append(self._shared.draw(plain_places, random) * point_errors)
                advance(len(truths))
        missed = np.transpose(truths) - interpolate(model, observed, self.targets, np.transpose(samples))
        return missed * self.error_factor[:, None] + np.transpose(shared)

    @cached_property
    def _point_errors(self) -> dict[str, Floats]:
        """Propagate the points' errors to each cell, by cause."""
        taper = _plain_taper(self.domain, self.targets)
        return {"picking": self.point_error * taper, "doubtful_points": self.kriged.carried}

    @property
    def _shared(self) -> Variogram:
        """The correlation of the points' errors, which persist along a reflector.

        Its range follows the glacier's width alone. Bad data shorten the fitted range, and would so shrink the
        error of the volume.
        """
        return Variogram(1.0, self.domain.width_m / 8, 0.0, self.domain.width_m, 0.0)


def krige_field(
    points: Points,
    domain: Domain,
    trends: Mapping[str, Sequence[Term]],
    *,
    margin_m: Floats | None = None,
    extra_errors: Floats | float = 0.0,
) -> KrigedField:
    """Krige with the trend that cross-validation prefers, given in order of preference.

    With `margin_m`, a grid of distances, the field tapers to zero where they do. Term sizes are in units of
    the field's own size: its mean if tapered, else its standard deviation. `extra_errors` are further errors
    of suspect points, which those near each other share.
    """
    terms = list(dict.fromkeys(term for trend in trends.values() for term in trend))
    observations = _observe(points, domain, terms, margin_m, extra_errors)
    targets = _sites(*domain.cells, domain, terms, margin_m)
    spread = observations.values[observations.spread(500)]
    mean = float(spread.mean())
    size = float(spread.std() if margin_m is None else mean / 2) or abs(mean) * 1e-6 or 1e-6
    priors = {name: _prior(trend, terms, mean, size, domain.width_m) for name, trend in trends.items()}
    places = KDTree(np.column_stack([observations.sites.x, observations.sites.y]))
    distance_m = places.query(np.column_stack(domain.cells))[0]
    gap_m = max(float(np.average(distance_m, weights=domain.areas_m2)), 2 * domain.grid.cell_size_m)
    choice = choose_model(observations, priors, gap_m)
    known = np.sqrt(observations.known_variance)
    observations = with_local_noise(choice.model, observations)
    kriged = krige(choice.model, observations, targets, domain.areas_m2, known)
    # Doubtful points have little weight, but they may be right. A wild one counts no more than the usual value.
    nearby = _nearby_mean(places, np.minimum(known, np.median(np.abs(spread))), domain)
    kriged = replace(
        kriged, carried=np.maximum(kriged.carried, _LEAST_CARRIED * nearby * _plain_taper(domain, targets))
    )
    return KrigedField(domain, observations, targets, choice, kriged, distance_m, typical_error(points))


def _nearby_mean(places: KDTree, values: Floats, domain: Domain) -> Floats:
    """The mean of the values nearest to each cell, with weights that fade to nothing at the last of them."""
    if not values.any():
        return np.zeros(len(domain.areas_m2))
    means = []
    for cells in np.array_split(np.column_stack(domain.cells), 1 + len(domain.areas_m2) // 200_000):
        distance_m, nearest = places.query(cells, min(_NEARBY, len(values)))
        weights = 1.001 - (distance_m / distance_m[:, -1:]) ** 2
        means.append(np.average(values[nearest], axis=1, weights=weights))
    return np.concatenate(means)


def _plain_taper(domain: Domain, sites: Sites) -> Floats:
    """A taper that no bad point can change."""
    return first_guess(0, 1, np.empty(0), domain.width_m).taper(sites.margin_m)


def _prior(trend: Sequence[Term], terms: list[Term], mean: float, size: float, width_m: float) -> FieldModel:
    sizes = size * np.array([_MEAN_SIZE, *(term.size * (term in trend) for term in terms)])
    guides = np.array([False, *(term.is_guide and term in trend for term in terms)])
    if not guides.any():
        return first_guess(mean, size, sizes, width_m)
    sizes[0] = _GUIDED_MEAN_SIZE * size
    sizes[guides] /= mean
    means = guides.astype(float)
    means[0] = -mean
    # The residual from a guide is rougher than the thickness itself, and it leaves steeper walls.
    variogram = Variogram((size / 2) ** 2, width_m / 20, size**2, width_m / 2.5, (size / 20) ** 2, across=1.0)
    return FieldModel(variogram, mean, sizes, min(mean / 2, width_m / 8), 0.55, means)


def _observe(
    points: Points, domain: Domain, terms: list[Term], margin_m: Floats | None, extra_errors: Floats | float
) -> Observations:
    block_m = min(domain.grid.cell_size_m, domain.usual_cell_size_m)
    x, y, values, counts, variance = block_means(points, block_m, extra_errors)
    while len(x) > _MAX_BLOCKS:
        block_m *= 1.5
        x, y, values, counts, variance = block_means(points, block_m, extra_errors)
    sites = _sites(x, y, domain, terms, margin_m)
    if len(x) < MIN_PLACES:
        raise InputError(
            f"{points.label}: there are values at only {len(x)} separate places on the glacier, and a map needs "
            f"{MIN_PLACES}. Check the positions, or add points."
        )
    return Observations(sites, values, counts, variance, nested_spacing(x, y, block_m))


def _sites(x: Floats, y: Floats, domain: Domain, terms: list[Term], margin_m: Floats | None) -> Sites:
    columns = [np.ones(len(x)), *(domain.raster(term.values).sample(x, y) for term in terms)]
    distance = np.full(len(x), np.inf) if margin_m is None else domain.raster(margin_m).sample(x, y)
    return Sites(x, y, distance, np.column_stack(columns))
