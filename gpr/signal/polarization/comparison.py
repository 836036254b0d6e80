"""The degree of linear polarization before and after a filter, by which Meneses and Rincón judge one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.checks import Range, as_record, divide, trace_blocks
from gpr.signal.polarization.estimation import analysis_windows
from gpr.signal.polarization.states import Stokes

_ZONE_SHARE = 0.1


class PolarizationChange(NamedTuple):
    """1 is motion in a line, and 0 in a circle. `before` and `after` have a value for each of `frequencies`."""

    frequencies: Floats
    before: Floats
    after: Floats
    overall_before: float
    overall_after: float


def polarization_change(
    before: Sequence[ArrayLike] | Floats,
    after: Sequence[ArrayLike] | Floats,
    *,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> PolarizationChange:
    """The degree of linear polarization of vertical and horizontal, averaged over the zone of the ground roll.

    That zone is the windows, side by side, that hold over a tenth of the power of their trace's strongest before
    the filter. A window's overall degree weighs its frequencies by their amplitude.

    Args:
        before, after: The components of the record and of the filter's result.
        sample_interval: The time between samples, in any unit.
        band: The frequencies to measure, in its inverse. By default the ground roll's.
        window: The windows' length in that unit. By default about three periods of the ground roll.
    """
    old, new = as_record(list(before))[:2], as_record(list(after))[:2]
    if old.shape != new.shape:
        raise InputError(f"The records differ in (samples, traces): {old.shape[1:]} and {new.shape[1:]}.")
    (low, high), windows = analysis_windows(old, sample_interval, band, window, overlap=False)
    frequencies = windows.frequencies[:, 0]
    rows = np.flatnonzero((frequencies > 0) & (frequencies >= low * (1 - 1e-9)) & (frequencies <= high * (1 + 1e-9)))
    totals, counts = np.zeros((2, 2, len(rows) + 1))
    for traces in trace_blocks(old):
        both = [Stokes.of(*windows.split(record[..., traces])[:, :, rows]) for record in (old, new)]
        power = both[0].s0.sum(axis=1, keepdims=True)
        zone = power > _ZONE_SHARE * power.max(axis=0)
        for i, cells in enumerate(both):
            degree, amplitude = cells.degree_of_linear_polarization, np.sqrt(cells.s0)
            total = amplitude.sum(axis=1, keepdims=True)
            overall = divide(np.sum(degree * amplitude, axis=1, keepdims=True), total)
            # A cell that holds only rounding has no polarization.
            counted = zone & (np.concatenate([amplitude, total], axis=1) > 1e-9 * np.sqrt(power))
            totals[i] += np.sum(np.concatenate([degree, overall], axis=1) * counted, axis=(0, 2))
            counts[i] += counted.sum(axis=(0, 2))
    means = totals / np.where(counts > 0, counts, np.nan)
    return PolarizationChange(
        frequencies[rows] / sample_interval, means[0, :-1], means[1, :-1], float(means[0, -1]), float(means[1, -1])
    )
