"""Least squares over scaled parameters, for a model that is slow, a little noisy, and may fail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from glaciermodel.studies.calibrations.parameters import Parameter
from glaciermodel.studies.calibrations.uncertainty import PRIOR_WIDTH
from gpr.arrays import Floats
from gpr.errors import InputError, SolveError

type Residuals = Callable[[dict[str, float]], Floats]

MAX_TRIALS = 40

# Differences must stand well clear of the solvers' tolerances.
_DIFFERENCE = 0.02
_SAME = 2e-4


@dataclass(frozen=True, eq=False)
class Optimum:
    scaled: Floats
    residuals: Floats
    jacobian: Floats
    converged: bool


def values_at(parameters: Sequence[Parameter], scaled: Floats) -> dict[str, float]:
    return {parameter.key: parameter.value(at) for parameter, at in zip(parameters, scaled, strict=True)}


def best_start(residuals: Residuals, parameters: Sequence[Parameter], count: int) -> list[Parameter]:
    """Try the start and `count` points spread over the bounds, and start from the best."""
    from scipy.stats import qmc

    low, high = np.transpose([parameter.bounds for parameter in parameters])
    if not np.isfinite(high - low).all():
        key = parameters[int(np.argmax(high - low))].key
        raise InputError(f"--explore needs a range for each setting. Write --fit {key}=LOW..HIGH.")
    trials = _Trials(residuals, parameters)
    spread = qmc.Halton(len(parameters), seed=0).random(count)
    points = [np.zeros(len(parameters)), *(low + (high - low) * spread)]
    best = points[int(np.nanargmin([np.sum(trials.residuals(point) ** 2) for point in points]))]
    return [parameter.starting_at(parameter.value(at)) for parameter, at in zip(parameters, best, strict=True)]


def minimise(residuals: Residuals, parameters: Sequence[Parameter]) -> Optimum:
    trials, count = _Trials(residuals, parameters), len(parameters)
    low, high = np.transpose([parameter.bounds for parameter in parameters])
    result = least_squares(
        lambda scaled: np.concatenate([trials.residuals(scaled), scaled / PRIOR_WIDTH]),
        np.zeros(count),
        lambda scaled: np.vstack([trials.jacobian(scaled), np.eye(count) / PRIOR_WIDTH]),
        bounds=(low, high),
        ftol=1e-4,
        xtol=1e-3,
        max_nfev=MAX_TRIALS,
    )
    # The search only ever nears a bound.
    scaled = np.select([result.x - low < _SAME, high - result.x < _SAME], [low, high], result.x)
    return Optimum(scaled, result.fun[:-count], result.jac[:-count], result.status > 0)


class _Trials:
    """Remembers each solution. A failure after the start is NaN, on which the search shortens its step."""

    def __init__(self, residuals: Residuals, parameters: Sequence[Parameter]) -> None:
        self._residuals, self._parameters = residuals, parameters
        self._known: list[tuple[Floats, Floats]] = []
        self._failure = ""

    def residuals(self, scaled: Floats) -> Floats:
        for point, found in self._known:
            if np.abs(point - scaled).max() < _SAME:
                return found
        try:
            found = self._residuals(values_at(self._parameters, scaled))
        except (InputError, SolveError) as error:
            if not self._known:
                raise
            found, self._failure = np.full_like(self._known[0][1], np.nan), str(error)
        self._known.append((scaled.copy(), found))
        return found

    def jacobian(self, scaled: Floats) -> Floats:
        return np.column_stack([self._derivative(scaled, i) for i in range(len(scaled))])

    def _derivative(self, scaled: Floats, index: int) -> Floats:
        low, high = self._parameters[index].bounds
        size = min(_DIFFERENCE, (high - low) / 3)
        for step in (size, -size):
            if low <= scaled[index] + step <= high:
                moved = self.residuals(scaled + step * (np.arange(len(scaled)) == index))
                if np.isfinite(moved).all():
                    return (moved - self.residuals(scaled)) / step
        raise SolveError(f"The model fails when {self._parameters[index].key} is changed. {self._failure}")
