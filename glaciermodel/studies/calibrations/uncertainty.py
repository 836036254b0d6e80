"""How well a least-squares fit is known, when its residuals may be larger than stated and alike nearby."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from gpr.arrays import Floats

# Of a scaled parameter about its start: so wide that it only holds what the data leave free.
PRIOR_WIDTH = 100.0
_MIN_FREEDOM = 3.0
_MAX_NEIGHBOUR_CORRELATION = 0.995


@dataclass(frozen=True, eq=False)
class Group:
    """One file's residuals and their derivatives, both over their errors, and (values, axes) positions."""

    residuals: Floats
    jacobian: Floats
    positions_m: Floats
    errors_given: bool


@dataclass(frozen=True)
class Scatter:
    """What a group's residuals say of its errors.

    Attributes:
        factor: By which the errors were multiplied.
        independent_values: How many independent values the group is worth.
        from_residuals: False if too few were left over to tell.
    """

    factor: float
    independent_values: float
    from_residuals: bool


def covariance(groups: Sequence[Group]) -> tuple[Floats, list[Scatter]]:
    """H⁻¹ Jᵀ C J H⁻¹, with H = Jᵀ J and C the covariance that the residuals themselves show."""
    prior = np.eye(groups[0].jacobian.shape[1]) / PRIOR_WIDTH**2
    inverse = np.linalg.inv(prior + sum(group.jacobian.T @ group.jacobian for group in groups))
    middle, scatters = prior.copy(), []
    for group in groups:
        correlation = _correlation(group.residuals, group.positions_m)
        spread = group.jacobian.T @ correlation @ group.jacobian
        # The fit has absorbed part of the errors, and more of them where they are alike.
        freedom = len(group.residuals) - np.trace(inverse @ spread)
        variance = float(group.residuals @ group.residuals / max(freedom, 1))
        from_residuals = bool(freedom > _MIN_FREEDOM - 0.01)
        if group.errors_given or not from_residuals:
            variance = max(variance, 1.0)
        middle += variance * spread
        scatters.append(Scatter(variance**0.5, len(correlation) ** 2 / float(correlation.sum()), from_residuals))
    return inverse @ middle @ inverse, scatters


def _correlation(residuals: Floats, positions_m: Floats) -> Floats:
    """exp(-distance / length), with the length from nearest neighbours, if they are alike beyond chance."""
    count = len(residuals)
    distances = cdist(positions_m, positions_m)
    apart = np.where(distances > 0, distances, np.inf)
    if not (residuals.any() and np.isfinite(apart).any()):
        return np.eye(count)
    nearest = apart.argmin(axis=1)
    alike = 2 * residuals @ residuals[nearest] / np.sum(residuals**2 + residuals[nearest] ** 2)
    if alike < 2 / np.sqrt(count):
        return np.eye(count)
    length_m = -np.median(apart.min(axis=1)) / np.log(min(float(alike), _MAX_NEIGHBOUR_CORRELATION))
    return np.exp(-distances / length_m)
