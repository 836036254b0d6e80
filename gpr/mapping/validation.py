"""Blocked cross-validation: it chooses the trend and the anisotropy, and corrects the kriging error."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from scipy.spatial.distance import cdist

from gpr.arrays import Floats
from gpr.mapping.covariance import FieldModel
from gpr.mapping.domain import Domain
from gpr.mapping.fitting import fit, fitting_samples, inverse_from_factor
from gpr.mapping.observations import Observations
from gpr.normal import SIGMAS_FOR_95_PERCENT

_SAMPLE_POINTS = 1200
_CLEAR_GAIN = 0.97
_GREAT_GAIN = 0.75
_CLEAR_SIGMAS = 2.5
_POINTS_PER_BIN = 150
_BINS = 4
_PRIOR_POINTS = 40


@dataclass(frozen=True, eq=False)
class Validation:
    """Held-out observations: the misfit, the error that kriging expected, and the distance to other data."""

    misfits: Floats
    errors: Floats
    distances_m: Floats
    x: Floats
    y: Floats
    blocks: Floats

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.misfits**2)))

    def clearly_beats(self, other: "Validation") -> bool:
        """Whether these misfits are far smaller, or a little smaller in too many blocks for chance."""
        if self.rmse < _GREAT_GAIN * other.rmse:
            return True
        gains = np.bincount(self.blocks.astype(int), other.misfits**2 - self.misfits**2)
        by_chance = np.sqrt(len(gains)) * gains.std()
        return bool(self.rmse < _CLEAR_GAIN * other.rmse and gains.sum() > _CLEAR_SIGMAS * by_chance)

    def error_factor(self, domain: Domain, distance_m: Floats) -> Floats:
        """Return the factor on each cell's kriging error that makes a 95 % band hold 95 % of the misfits.

        One part follows the misfits around the cell, as beds are rough in some places and smooth in others.
        The other follows its distance to the data, and never shrinks an error.
        """
        scores = np.abs(self.misfits / self.errors)
        squares, counts = (
            domain.local_sum(self.x, self.y, values, domain.width_m / 5).values
            for values in (scores**2, np.ones(len(scores)))
        )
        local = domain.raster(np.sqrt((squares + _PRIOR_POINTS) / (counts + _PRIOR_POINTS)))
        scores = scores / local.sample(self.x, self.y)
        bins = np.array_split(np.argsort(self.distances_m), np.clip(len(scores) // _POINTS_PER_BIN, 1, _BINS))
        factors = [max(np.quantile(scores[chosen], 0.95) / SIGMAS_FOR_95_PERCENT, 1.0) for chosen in bins]
        middles_m = [np.median(self.distances_m[chosen]) for chosen in bins]
        return local.values[domain.mapped] * np.interp(distance_m, middles_m, factors)


@dataclass(frozen=True, eq=False)
class Choice:
    """The model that was chosen, and the held-out RMSE of each that was tried."""

    name: str
    model: FieldModel
    validation: Validation
    rmse_by_name: dict[str, float]


def choose_model(observations: Observations, priors: Mapping[str, FieldModel], gap_m: float) -> Choice:
    """Try each trend, then anisotropy. A later model must be clearly better to displace an earlier one.

    `priors` gives the first guess with each trend, and `gap_m` the usual distance from the map's cells to the data.
    """
    samples, held_out = fitting_samples(observations), observations[observations.spread(_SAMPLE_POINTS)]
    scores: dict[str, float] = {}

    def attempt(name: str, prior: FieldModel, start: FieldModel, anisotropic: bool = False) -> Choice:
        model = fit(samples, prior, start, anisotropic=anisotropic)
        validation = cross_validate(model, held_out, gap_m)
        scores[name] = validation.rmse
        return Choice(name, model, validation, scores)

    def better(first: Choice, second: Choice) -> Choice:
        return second if second.validation.clearly_beats(first.validation) else first

    (name, prior), *others = priors.items()
    best = attempt(name, prior, prior)
    for name, prior in others:
        best = better(best, attempt(name, prior, best.model))
    return better(best, attempt(f"{best.name}, anisotropic", priors[best.name], best.model, True))


def cross_validate(model: FieldModel, observations: Observations, gap_m: float) -> Validation:
    """Hold out squares of two sizes in turn. With P = K⁻¹, a block's misfits are (P_bb)⁻¹ (P r)_b."""
    sites = observations.sites
    precision = inverse_from_factor(cholesky(observations.covariance(model), lower=True, check_finite=False))
    solved = precision @ (observations.values - model.expected(sites))
    places = np.column_stack([sites.x, sites.y])
    extent_m = np.ptp(places, axis=0).max()
    results: list[list[Floats]] = []
    for side_m in (min(2 * gap_m, extent_m / 12), min(6 * gap_m, extent_m / 5)):
        squares = np.unique((places - places.min(axis=0)) // side_m, axis=0, return_inverse=True)[1]
        for square in range(squares.max() + 1):
            held = squares == square
            covariance = np.linalg.inv(precision[np.ix_(held, held)])
            distances_m = cdist(places[held], places[~held]).min(axis=1)
            misfits, block = covariance @ solved[held], np.full(held.sum(), len(results))
            results.append([misfits, np.sqrt(np.diag(covariance)), distances_m, *places[held].T, block])
    return Validation(*np.concatenate(results, axis=1))
