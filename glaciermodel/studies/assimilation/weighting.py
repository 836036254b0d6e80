"""How much each observation counts: by its error, by cross-validation, and less if it is far out."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from glaciermodel.studies.assimilation.data import Data
from gpr.arrays import Floats, Integers

# A set's stated errors are multiplied by one of these. None is below 1: the model is not better than the data.
_WIDENINGS = 2.0 ** np.arange(0, 5.5, 0.5)
_OUTLIER_SIGMAS = 2.5


def robust_cost(standard: Floats) -> Floats:
    """Half the square of a misfit in sigmas while that is small, and linear beyond (pseudo-Huber)."""
    return _OUTLIER_SIGMAS**2 * (np.sqrt(1 + (standard / _OUTLIER_SIGMAS) ** 2) - 1)


def effective_errors(data: Data, misfit: Floats, widening: float) -> Floats:
    """Those with which least squares has the slope of `robust_cost`, and crowded rows count as one."""
    errors = widening * data.errors
    return errors * np.sqrt(data.crowding) * (1 + (misfit / errors / _OUTLIER_SIGMAS) ** 2) ** 0.25


@dataclass(frozen=True)
class Validation:
    """For each set of data, the factor on its errors, and the RMS misfit of blocks that were left out."""

    widenings: tuple[float, ...]
    held_out_rms: tuple[float, ...]


def cross_validate(
    data: list[Data],
    jacobians: list[Floats],
    targets: list[Floats],
    misfits: list[Floats],
    first: tuple[float, ...],
    block_m: float,
) -> Validation:
    """Choose each set's factor in turn, so that the linearised fit best predicts blocks that it has not seen.

    Args:
        targets: What the linearised model is fitted to: Jacobian × factors - misfit.
        first: The factors to start from.
        block_m: The width of the blocks.
    """
    widenings, held_out = list(first), []

    def scaled(k: int) -> tuple[Floats, Floats]:
        errors = effective_errors(data[k], misfits[k], widenings[k])
        return jacobians[k] / errors[:, None], targets[k] / errors

    def normal_equations(k: int) -> tuple[Floats, Floats]:
        rows, values = scaled(k)
        return rows.T @ rows, rows.T @ values

    normals = [normal_equations(k) if len(data) > 1 else (0.0, 0.0) for k in range(len(data))]
    for k, own in enumerate(data):
        # What the other sets and the prior expect of this one.
        others = [normal for j, normal in enumerate(normals) if j != k]
        rows, values = scaled(k)
        if others:
            lower = linalg.cholesky(np.eye(rows.shape[1]) + sum(matrix for matrix, _ in others), lower=True)
            rows = linalg.solve_triangular(lower, rows.T, lower=True).T
            values = values - rows @ linalg.solve_triangular(lower, sum(vector for _, vector in others), lower=True)
        spectrum, basis = linalg.eigh(rows @ rows.T)
        blocks = np.unique(own.points // block_m, axis=0, return_inverse=True)[1]
        unit = effective_errors(own, misfits[k], widenings[k])
        trials = [
            _held_out(basis, np.maximum(spectrum, 0), (factor / widenings[k]) ** 2, values, blocks, own.crowding)
            for factor in _WIDENINGS
        ]
        best = int(np.argmin([score for score, _ in trials]))
        held_out.append(float(np.sqrt(np.mean((unit * trials[best][1]) ** 2))))
        widenings[k] = float(_WIDENINGS[best])
        if others:
            normals[k] = normal_equations(k)
    return Validation(tuple(widenings), tuple(held_out))


def _held_out(
    basis: Floats, spectrum: Floats, noise: float, values: Floats, blocks: Integers, crowding: Floats
) -> tuple[float, Floats]:
    """Minus the log density of each block's prediction from the others, and the misses, without refitting."""
    weighted = basis / (spectrum + noise)
    pulls, misses, variances = weighted @ (basis.T @ values), np.zeros(len(values)), np.zeros(len(values))
    for block in np.unique(blocks):
        rows = blocks == block
        covariance = np.linalg.inv(weighted[rows] @ basis[rows].T)
        misses[rows] = covariance @ pulls[rows]
        variances[rows] = covariance.diagonal() - noise + noise / crowding[rows]
    return float(np.sum(robust_cost(misses / np.sqrt(variances)) + np.log(variances) / 2)), misses
