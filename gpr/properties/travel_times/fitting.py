"""Least-squares fits of travel-time curves, and errors from the scatter of the picks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from gpr.arrays import Floats
from gpr.normal import SIGMAS_FOR_95_PERCENT
from gpr.properties.estimate import Estimate

_OUTLIER_SIGMAS = 2.5
_DIFFERENCE_STEP = 1e-4


@dataclass(frozen=True)
class Fit:
    """Fitted parameters, their covariance, and their sensitivity to each pick, as (parameters, picks)."""

    parameters: Floats
    covariance: Floats
    sensitivity: Floats
    residuals: Floats

    def estimate(self, index: int) -> Estimate:
        return Estimate(float(self.parameters[index]), float(np.sqrt(self.covariance[index, index])))

    @property
    def response(self) -> Floats:
        """How the parameters would move if all picks were 1 ns later."""
        return self.sensitivity.sum(axis=1)


def fit_times(
    predict: Callable[[Floats], Floats],
    start: ArrayLike,
    times_ns: Floats,
    errors_ns: Floats,
    *,
    robust: bool = False,
) -> Fit | None:
    """Gauss-Newton fit, or None if the picks do not fix the curve. A robust fit weights outliers less."""
    parameters, weights = np.asarray(start, dtype=float), 1 / errors_ns
    for attempt in range(30):
        centre = predict(parameters)
        residuals = times_ns - centre
        if robust and attempt == 1:
            weights = weights / np.sqrt(np.maximum(np.abs(residuals) * weights / _OUTLIER_SIGMAS, 1))
        slopes = np.column_stack(
            [predict(parameters + _DIFFERENCE_STEP * unit) - centre for unit in np.eye(parameters.size)]
        )
        design = slopes / _DIFFERENCE_STEP * weights[:, None]
        normal = design.T @ design
        if not np.isfinite(normal).all() or np.linalg.cond(normal) > 1e14:
            return None
        covariance = np.linalg.inv(normal)
        step = covariance @ design.T @ (residuals * weights)
        parameters = parameters + step
        if attempt and (step**2 < 1e-6 * np.diag(covariance)).all():
            return Fit(parameters, covariance, covariance @ design.T * weights, times_ns - predict(parameters))
    return None


def small_sample_factor(degrees_of_freedom: float) -> float:
    """Widen an error that comes from few residuals, so that ±1.96 sigma still holds 95 %."""
    return float(stdtrit(degrees_of_freedom, 0.975) / SIGMAS_FOR_95_PERCENT)


def residual_variance(residuals: Floats, fitted: float) -> float:
    """The variance of picks in order along a curve.

    Residuals that run in streaks are a misfit, which more picks would not average away, so they count more.
    """
    spare, total = residuals.size - fitted, float(residuals @ residuals)
    streak = float(np.clip(residuals[1:] @ residuals[:-1] / max(total, 1e-300), 0, 0.9))
    return total / spare * (1 + streak) / (1 - streak) * small_sample_factor(spare) ** 2


def peak_places(places: Floats, heights: Floats) -> Floats:
    """Where each column peaks among evenly spaced places, by a parabola, or NaN if that is at an edge."""
    top, column = heights.argmax(axis=0), np.arange(heights.shape[1])
    inner = np.clip(top, 1, len(heights) - 2)
    before, middle, after = (heights[inner + i, column] for i in (-1, 0, 1))
    part = 0.5 * (before - after) / np.minimum(before - 2 * middle + after, -1e-30)
    return np.where(top == inner, places[inner] + part * (places[1] - places[0]), np.nan)
