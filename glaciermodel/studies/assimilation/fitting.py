"""The search for the most likely controls: Gauss-Newton steps, each checked by a run of the full model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from glaciermodel.studies.assimilation.data import typical_thickness_m
from glaciermodel.studies.assimilation.modes import Modes
from glaciermodel.studies.assimilation.sensitivity import Sensitivity, linearise
from glaciermodel.studies.assimilation.weighting import Validation, cross_validate, effective_errors, robust_cost
from glaciermodel.studies.assimilation.window import History, Window
from gpr.arrays import Flags, Floats
from gpr.errors import SolveError

MOST_ROUNDS = 16

_SETTLED_GAIN = 0.03
_SHORTER_TRIES = 3
# No step changes the logarithm of the sliding, the rate factor or the thickness by more than this, but at a few nodes.
_LONGEST_STEPS = {"log_sliding": 2.0, "log_rate_factor": 1.0, "log_thickness": 0.5}
_MOST_DAMPING = 1e6
_STIFFEST_SIGMAS = 1.0
_BLOCK_THICKNESSES = 4.0


@dataclass(frozen=True, eq=False)
class Progress:
    """All that is needed to go on with a fit.

    Attributes:
        costs: After each round, at that round's weights.
        first_misfits: The RMS of each set of data before the fit.
    """

    factors: Floats
    widenings: tuple[float, ...]
    costs: tuple[float, ...] = ()
    first_misfits: tuple[float, ...] = ()
    settled: bool = False


@dataclass(frozen=True, eq=False)
class Fit:
    """`precision` is the lower Cholesky factor of the inverse of the controls' covariance."""

    progress: Progress
    history: History
    misfits: list[Floats]
    validation: Validation
    sensitivity: Sensitivity
    precision: Floats


def fit(
    window: Window,
    modes: Modes,
    progress: Progress,
    after_round: Callable[[Progress, list[Floats]], None],
    most_rounds: int = MOST_ROUNDS,
) -> Fit:
    """Go on from `progress` until a round gains little, or the rounds are used up."""
    history = window.run(progress.factors)
    block_m = max(
        _BLOCK_THICKNESSES * typical_thickness_m(window.measured),
        2 * float(np.median(window.measured.footprint.cell_sizes_m)),
    )
    while True:
        factors, misfits = progress.factors, _misfits(window, history)
        window.adjust(factors)
        sensitivity = linearise(window, modes, factors, history)
        targets: list[Floats] = [
            rows @ factors - misfit for rows, misfit in zip(sensitivity.of_data, misfits, strict=True)
        ]
        validation = cross_validate(window.data, sensitivity.of_data, targets, misfits, progress.widenings, block_m)
        widenings = validation.widenings
        sets = zip(window.data, misfits, widenings, strict=True)
        errors = np.concatenate([effective_errors(*one) for one in sets])
        rows = np.vstack(sensitivity.of_data) / errors[:, None]
        hessian = rows.T @ rows + np.eye(len(factors))
        if progress.settled or len(progress.costs) >= most_rounds:
            return Fit(progress, history, misfits, validation, sensitivity, linalg.cholesky(hessian, lower=True))
        gradient = rows.T @ (np.concatenate(misfits) / errors) + factors
        before = cost = _cost(window, factors, history, widenings)
        step, damping = _bounded_step(window, factors, hessian, gradient, 0.0)
        for _ in range(_SHORTER_TRIES):
            trial = window.model.comm.bcast(progress.factors + step)
            try:
                trial_history = window.run(trial, 2 * len(history.years) + 10)
                trial_cost = _cost(window, trial, trial_history, widenings)
            except SolveError:
                trial_cost = np.inf
            if trial_cost < before:
                factors, history, cost = trial, trial_history, trial_cost
                break
            step, damping = _bounded_step(window, factors, hessian, gradient, 4 * damping + 4)
        settled = bool(cost > (1 - _SETTLED_GAIN) * before - 0.5)
        first_misfits = progress.first_misfits or tuple(map(rms, misfits))
        progress = Progress(factors, widenings, (*progress.costs, cost), first_misfits, settled)
        after_round(progress, _misfits(window, history))


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _misfits(window: Window, history: History) -> list[Floats]:
    return [history.modelled(data) - data.values for data in window.data]


def _cost(window: Window, factors: Floats, history: History, widenings: tuple[float, ...]) -> float:
    sets = zip(window.data, _misfits(window, history), widenings, strict=True)
    misfit = sum(np.sum(robust_cost(miss / (factor * data.errors)) / data.crowding) for data, miss, factor in sets)
    return float(misfit + factors @ factors / 2)


def _bounded_step(
    window: Window, factors: Floats, hessian: Floats, gradient: Floats, damping: float
) -> tuple[Floats, float]:
    """Levenberg's step, damped until the linearisation can be trusted along it."""
    controls = window.controls
    softness, tilt = (controls.span(name).start for name in ("log_rate_factor", "first_surface_m"))

    def solved(free: Flags, step: Floats) -> Floats:
        matrix = hessian[np.ix_(free, free)] + damping * np.eye(free.sum())
        step[free] = -linalg.solve(matrix, (gradient + hessian @ step)[free], assume_a="pos")
        return step

    while True:
        step = solved(controls.fitted, np.zeros(len(factors)))
        lowest = -_STIFFEST_SIGMAS - factors[softness]
        if controls.thinning_is_guessed and (step[softness] < lowest or lowest > -1e-9):
            # A guess of the thinning that matches the balance leaves nothing to flow. Then the guess must give way.
            free, step = controls.fitted.copy(), np.zeros(len(factors))
            free[softness], free[tilt], step[softness] = False, True, lowest
            step = solved(free, step)
        changes = {name: controls.patterns[name] @ step[controls.span(name)] for name in _LONGEST_STEPS}
        too_long = (np.quantile(np.abs(changes[name]), 0.98) > longest for name, longest in _LONGEST_STEPS.items())
        if damping > _MOST_DAMPING or not any(too_long):
            return step, damping
        damping = 3 * damping + 1
