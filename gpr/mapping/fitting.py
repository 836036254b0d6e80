"""Fit the variogram and the taper by maximum likelihood, with weak priors that hold when data are few."""

import math
from dataclasses import astuple, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize
from scipy.spatial import KDTree

from gpr.arrays import Floats
from gpr.mapping.covariance import FieldModel, Variogram
from gpr.mapping.observations import Observations

_SPREAD_POINTS = 360
_PATCHES = 24
_PATCH_POINTS = 70
# In the order of `_pack`: logarithms, but for stretch and shear.
_PRIOR_WIDTHS = np.array([1.5, 0.5, 2.5, 1.5, 3.0, 0.5, 0.5, 0.2, 1.0, 0.2])
_REACH = np.array([8.0, 4.0, 12.0, 4.0, 10.0, 3.0, 3.0, 2.0, 3.5, 0.7])
_ANISOTROPY = slice(5, 7)
_TAPER = 8
# Unless soundings show it, a bed is not made to fall from the margin more steeply than about this.
_STEEPEST_WALL = 2.0


def first_guess(mean: float, size: float, term_sizes: Floats, width_m: float) -> FieldModel:
    """A field that varies by about `size` over a glacier of this width."""
    variogram = Variogram(size**2, width_m / 4, (size / 5) ** 2, width_m / 4, (size / 20) ** 2, across=1.0)
    return FieldModel(variogram, mean, term_sizes, taper_m=width_m / 8, taper_power=0.85)


def fitting_samples(observations: Observations) -> list[Observations]:
    """An even spread, which shows the long lags, and patches at full density, which show the short ones."""
    if len(observations) <= _SPREAD_POINTS + 2 * _PATCH_POINTS:
        return [observations]
    places = np.column_stack([observations.sites.x, observations.sites.y])
    centres = observations.spread(min(_PATCHES, len(observations) // (2 * _PATCH_POINTS)))
    patches = KDTree(places).query(places[centres], _PATCH_POINTS)[1]
    return [observations[chosen] for chosen in (observations.spread(_SPREAD_POINTS), *patches)]


def fit(samples: list[Observations], prior: FieldModel, start: FieldModel, *, anisotropic: bool) -> FieldModel:
    """The most probable parameters, with the samples' likelihoods multiplied and the trend integrated out."""
    centre = _pack(prior)
    reach = _REACH.copy()
    reach[_ANISOTROPY] *= anisotropic

    def objective(parameters: Floats) -> tuple[float, Floats]:
        model = _unpack(parameters, prior)
        values, gradients = zip(*(misfit(sample, model) for sample in samples), strict=True)
        value, gradient = sum(values), np.sum(gradients, axis=0)
        pull = (parameters - centre) / _PRIOR_WIDTHS
        return (value + pull @ pull / 2) / scale, (gradient + pull / _PRIOR_WIDTHS) / scale

    scale = math.sqrt(sum(map(len, samples)))
    low, high = centre - reach, centre + reach
    if np.isfinite(samples[0].sites.margin_m).all() and prior.mean > 0:
        low[_TAPER] = min(math.log(prior.mean / _STEEPEST_WALL), centre[_TAPER])
    result = minimize(
        objective,
        np.clip(_pack(start), low, high),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(low, high, strict=True)),
        options={"maxiter": 60, "ftol": 0.0, "gtol": 0.7 / scale},
    )
    return _unpack(result.x, prior)


def misfit(sample: Observations, model: FieldModel) -> tuple[float, Floats]:
    """-log likelihood = ½ rᵀK⁻¹r + ½ log|K|, and its gradient ½ tr((K⁻¹ - aaᵀ) dK), with a = K⁻¹r."""
    sites, variogram = sample.sites, model.variogram
    taper = model.taper(sites.margin_m)
    lag_m = variogram.lags_m(sites, sites)
    smooth_lag, rough_lag = lag_m / variogram.smooth_range_m, lag_m / variogram.rough_range_m
    decay = variogram.smooth_sill * np.exp(-smooth_lag)
    rough = variogram.rough_sill * np.exp(-rough_lag)
    smooth = decay * (1 + smooth_lag)
    untapered = smooth + rough + (sites.terms * model.term_sizes**2) @ sites.terms.T
    tapers = np.outer(taper, taper)
    matrix = untapered * tapers
    matrix[np.diag_indices(len(sample))] += sample.noise(model)

    residual = sample.values - model.trend(sites) * taper
    factor = cho_factor(matrix, lower=True, check_finite=False)
    solved = cho_solve(factor, residual, check_finite=False)
    value = residual @ solved / 2 + np.log(np.diag(factor[0])).sum()
    sensitivity = (inverse_from_factor(factor[0]) - np.outer(solved, solved)) / 2

    weighted = sensitivity * tapers
    by_smooth_range, by_rough_range = weighted * decay * smooth_lag**2, weighted * rough * rough_lag
    by_squared_lag = -(by_smooth_range + by_rough_range) / (2 * lag_m**2 + 1e-30)
    by_taper = 2 * (sensitivity * untapered) @ taper - model.trend(sites) * solved
    return float(value), np.array(
        [
            np.vdot(weighted, smooth),
            by_smooth_range.sum(),
            np.vdot(weighted, rough),
            by_rough_range.sum(),
            variogram.nugget * np.diag(sensitivity) @ sample.nugget_share,
            *_anisotropy_gradient(sample, variogram, by_squared_lag),
            *(by_taper @ change for change in _taper_changes(model, sites.margin_m)),
        ]
    )


def inverse_from_factor(lower: Floats) -> Floats:
    half = np.tril(lapack.dpotri(lower, lower=True)[0])
    return half + np.tril(half, -1).T


def _anisotropy_gradient(sample: Observations, variogram: Variogram, by_squared_lag: Floats) -> list[float]:
    places = np.column_stack([sample.sites.x, sample.sites.y, sample.sites.inwards_m])
    places -= places.mean(axis=0)
    # Σᵢⱼ gᵢⱼ (pᵢ - pⱼ)(pᵢ - pⱼ)ᵀ, without forming the differences.
    moments = 2 * places.T @ (by_squared_lag.sum(axis=1)[:, None] * places - by_squared_lag @ places)
    trace = np.trace(moments[:2, :2]) / math.hypot(1, variogram.stretch, variogram.shear)
    return [
        variogram.stretch * trace + moments[0, 0] - moments[1, 1],
        variogram.shear * trace + 2 * moments[0, 1],
        2 * variogram.across**2 * moments[2, 2],
    ]


def _taper_changes(model: FieldModel, margin_m: Floats) -> list[Floats]:
    """The taper's derivatives by the logarithms of its length and its power."""
    scaled = np.clip(margin_m / model.taper_m, 1e-12, 50)
    taper = model.taper(margin_m)
    return [-model.taper_power * taper * scaled / np.expm1(scaled), taper * np.log(np.maximum(taper, 1e-300))]


def _pack(model: FieldModel) -> Floats:
    *positive, stretch, shear, across = astuple(model.variogram)
    return np.array([*np.log(positive), stretch, shear, *np.log([across, model.taper_m, model.taper_power])])


def _unpack(parameters: Floats, like: FieldModel) -> FieldModel:
    values = np.exp(parameters)
    values[_ANISOTROPY] = parameters[_ANISOTROPY]
    *variogram, taper_m, taper_power = values.tolist()
    return replace(like, variogram=Variogram(*variogram), taper_m=taper_m, taper_power=taper_power)
