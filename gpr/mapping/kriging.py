"""Kriging tile by tile. Each tile uses all observations near it, and ever fewer of those farther off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from gpr.arrays import Floats, Integers
from gpr.console import progress
from gpr.mapping.covariance import FieldModel, Sites
from gpr.mapping.fitting import inverse_from_factor
from gpr.mapping.observations import Observations

NEIGHBOURS = 500

_TILE_OBSERVATIONS = 110
_TILE_TARGETS = 2000


@dataclass(frozen=True, eq=False)
class Kriged:
    """Estimates, their variances, and each observation's weight in the sum of area × estimate.

    `carried` is what the estimates would move by if each observation moved by its extra error.
    """

    values: Floats
    variances: Floats
    weights_in_sum: Floats
    carried: Floats


def krige(
    model: FieldModel, observations: Observations, targets: Sites, areas: Floats, extra_errors: Floats | None = None
) -> Kriged:
    """estimate = m + kᵀK⁻¹(d - m), and variance = k₀ - kᵀK⁻¹k."""
    residual = observations.values - model.expected(observations.sites)
    values, variances = model.expected(targets), model.variance(targets)
    weights, carried = np.zeros(len(observations)), np.zeros(len(targets))
    for tile, near, factor, cross in _systems(model, observations, targets):
        values[tile] += cho_solve((factor, True), residual[near]) @ cross
        if extra_errors is not None:
            carried[tile] = np.abs(cho_solve((factor, True), extra_errors[near]) @ cross)
        weights[near] += cho_solve((factor, True), cross @ areas[tile])
        whitened = solve_triangular(factor, cross, lower=True, overwrite_b=True, check_finite=False)
        variances[tile] -= np.einsum("ij,ij->j", whitened, whitened)
    return Kriged(values, np.maximum(variances, 0), weights, carried)


def interpolate(model: FieldModel, observations: Observations, targets: Sites, residuals: Floats) -> Floats:
    """Apply the kriging weights to other data: (observations, sets) to (targets, sets)."""
    result = np.empty((len(targets), residuals.shape[1]))
    for tile, near, factor, cross in _systems(model, observations, targets):
        result[tile] = cross.T @ cho_solve((factor, True), residuals[near])
    return result


def leave_one_out_scores(model: FieldModel, observations: Observations) -> Floats:
    """Each observation's misfit to the kriging of the others, in sigmas: (P r)ᵢ / √Pᵢᵢ, with P = K⁻¹."""
    residual = observations.values - model.expected(observations.sites)
    places = np.array([observations.sites.x, observations.sites.y])
    scores = np.empty(len(observations))
    for tile in _tiles(places, np.arange(len(observations)), places):
        near = _neighbourhood(places, observations.spacing_m, places[:, tile], NEIGHBOURS // 2)
        near = np.union1d(near, tile)
        precision = inverse_from_factor(cholesky(observations[near].covariance(model), lower=True))
        own = np.searchsorted(near, tile)
        scores[tile] = precision[own] @ residual[near] / np.sqrt(precision[own, own])
    return scores


def _systems(
    model: FieldModel, observations: Observations, targets: Sites
) -> Iterator[tuple[Integers, Integers, Floats, Floats]]:
    places = np.array([observations.sites.x, observations.sites.y])
    wanted = np.array([targets.x, targets.y])
    done = 0
    with progress("Kriging", len(targets)) as advance:
        for tile in _tiles(wanted, np.arange(len(targets)), places):
            near = _neighbourhood(places, observations.spacing_m, wanted[:, tile], NEIGHBOURS)
            chosen = observations[near]
            factor = cholesky(chosen.covariance(model), lower=True, check_finite=False)
            yield tile, near, factor, model.covariance(targets[tile], chosen.sites).T
            done += len(tile)
            advance(done)


def _tiles(wanted: Floats, tile: Integers, places: Floats) -> Iterator[Integers]:
    """Halve the targets along their longer side, until a tile holds few observations."""
    own = wanted[:, tile]
    low, high = own.min(axis=1, keepdims=True), own.max(axis=1, keepdims=True)
    places = places[:, ((places >= low) & (places <= high)).all(axis=0)]
    if len(tile) <= _TILE_TARGETS and places.shape[1] <= _TILE_OBSERVATIONS:
        yield tile
        return
    order = np.argsort(own[np.argmax(high - low)], kind="stable")
    for half in np.array_split(tile[order], 2):
        yield from _tiles(wanted, half, places)


def _neighbourhood(places: Floats, spacing_m: Floats, tile: Floats, count: int) -> Integers:
    """The observations that are nearest to a tile, measured in their own spacing."""
    if len(spacing_m) <= count:
        return np.arange(len(spacing_m))
    low, high = tile.min(axis=1, keepdims=True), tile.max(axis=1, keepdims=True)
    outside = np.maximum(np.maximum(low - places, places - high), 0)
    return np.argpartition(np.einsum("ij,ij->j", outside, outside) / spacing_m**2, count)[:count]
