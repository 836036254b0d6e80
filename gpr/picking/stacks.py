"""Stacks of a section along every slope that a bed could have."""

import numba
import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Floats
from gpr.picking.constants import CELLS_PER_PERIOD, STEPS_PER_DB
from gpr.processing.traces import blocks


def slant_stacks(
    real: Floats,
    imaginary: Floats,
    background_db: Floats,
    width: int,
    half_window: float,
    steepest: int,
    incoherent: float,
) -> NDArray[np.int8]:
    """The contrast of an analytic section over its background, as (columns, slopes, cells)."""
    columns, cells = background_db.shape
    contrast = np.empty((columns, 2 * steepest + 1, cells), np.int8)
    for block in blocks(contrast.reshape(columns, -1)):
        power = np.empty(contrast[block].shape, np.float32)
        _stack(power, real, imaginary, block.start, width, half_window, incoherent)
        steps = STEPS_PER_DB * (10 * np.log10(power + np.float32(1e-30)) - background_db[block, None])
        contrast[block] = np.rint(steps.clip(-20, 120))
    return contrast


@numba.njit(cache=True, fastmath=True)
def _stack(
    power: Floats,
    real: Floats,
    imaginary: Floats,
    first: int,
    width: int,
    half_window: float,
    incoherent: float,
) -> None:
    """The power of the mean along each slope, and a share of the mean power, which a rough bed keeps."""
    columns, slopes, cells = power.shape
    sum_real, sum_imaginary, sum_power = np.empty((3, cells), np.float32)
    for column in range(columns):
        middle = (first + column) * width + (width - 1) / 2
        middle = min(middle, ((first + column) * width + len(real) - 1) / 2)
        near = np.arange(max(int(np.ceil(middle - half_window)), 0), min(int(middle + half_window) + 1, len(real)))
        weights = np.cos(np.pi / 2 * (near - middle) / (half_window + 0.5))
        weights /= weights.sum()
        for slope in range(slopes):
            sum_real[:], sum_imaginary[:], sum_power[:] = 0, 0, 0
            for k in range(len(near)):
                shift = (slope - slopes // 2) * (near[k] - middle) / width
                whole = int(np.floor(shift + 0.5))
                start, stop = max(-whole, 0), min(cells - whole, cells)
                if start >= stop:
                    continue
                # The part of a cell that is left over is made up by turning the phase.
                turn = 2 * np.pi * (shift - whole) / CELLS_PER_PERIOD
                weight = np.float32(weights[k])
                cosine, sine = np.float32(weight * np.cos(turn)), np.float32(weight * np.sin(turn))
                x, y = real[near[k], start + whole :], imaginary[near[k], start + whole :]
                to_real, to_imaginary, to_power = sum_real[start:], sum_imaginary[start:], sum_power[start:]
                for j in range(stop - start):
                    to_real[j] += cosine * x[j] - sine * y[j]
                    to_imaginary[j] += sine * x[j] + cosine * y[j]
                    to_power[j] += weight * (x[j] ** 2 + y[j] ** 2)
            for j in range(cells):
                coherent = sum_real[j] ** 2 + sum_imaginary[j] ** 2
                power[column, slope, j] = coherent + np.float32(incoherent) * (sum_power[j] - coherent)
