"""The degree of linear polarization before and after a filter, by which Meneses and Rincón judge one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.signal.checks import Range, as_record, divide, trace_blocks
from gpr.signal.polarization.estimation import analysis_windows
from gpr.signal.polarization.states import Stokes

_ZONE_SHARE = 0.1


@prints_briefly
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
    """Judge a filter by how much more linear it has made the motion where the ground roll was.

    The measure is the degree of linear polarization, √(s₁² + s₂²)/s₀ (Meneses and Rincón, §6.3.2). It is averaged over
    the windows, side by side, that hold over a tenth of the power of their trace's strongest before the filter. It says
    nothing of lost signal: a filter that zeroes one component scores 1.

    Args:
        before: The components of the record, vertical first. Only the first two are used.
        after: The components that the filter gave.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to work on, in cycles per unit of time. By default it is what
            `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        The degree `before` and `after` at each of `frequencies`, from 0 for a circle to 1 for a line. `overall_before`
        and `overall_after` weigh the frequencies of each window by their amplitude.

    Examples:
        >>> from gpr.signal import polarization_change
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> change = polarization_change(shot.record, shot.reflections, sample_interval=0.002)
        >>> print(f"{change.overall_before:.1f} to {change.overall_after:.1f}")
        0.4 to 1.0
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
