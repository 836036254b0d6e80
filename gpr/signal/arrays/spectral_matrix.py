"""The multicomponent wideband spectral matrix, held as snapshots, and a ground-roll filter from it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.signal.arrays.dip_filters import fan_limits, panels, several_traces
from gpr.signal.bands import inside
from gpr.signal.checks import Complexes, Components, Range, as_record, divide, live, whole
from gpr.signal.polarization.estimation import analysis_windows

_PANEL_TRACES = 12


@dataclass(frozen=True)
class Eigenwaves:
    """The leading eigenvectors of the smoothed matrix, strongest first.

    `vectors` is (waves, components, frequencies, sensors), shorter than the record by the smoothing.
    `loadings` is each vector's amplitude in each snapshot, (waves, frequency shifts, sensor shifts).
    """

    vectors: Complexes
    loadings: Complexes

    @classmethod
    def of(cls, spectra: Complexes, count: int, frequency_shifts: int, sensor_shifts: int) -> "Eigenwaves":
        """Smooth over shifted sub-bands and sub-arrays of (components, frequencies, sensors).

        The snapshots' left singular vectors are the eigenvectors, so the matrix itself is never formed.
        """
        shifted = sliding_window_view(spectra, (frequency_shifts, sensor_shifts), axis=(1, 2))
        left, singular, right = np.linalg.svd(
            shifted.reshape(-1, frequency_shifts * sensor_shifts), full_matrices=False
        )
        loadings = (singular[:, None] * right)[:count].reshape(-1, frequency_shifts, sensor_shifts)
        return cls(left[:, :count].T.reshape(-1, *shifted.shape[:3]), loadings)

    def projection(self, weights: Floats) -> Complexes:
        """The record's part along the weighted vectors: each snapshot's, averaged where they overlap."""
        _, components, frequencies, sensors = self.vectors.shape
        _, frequency_shifts, sensor_shifts = self.loadings.shape
        total = np.zeros((components, frequencies + frequency_shifts - 1, sensors + sensor_shifts - 1), complex)
        cover = np.zeros(total.shape[1:])
        for i, j in np.ndindex(frequency_shifts, sensor_shifts):
            part = np.tensordot(weights * self.loadings[:, i, j], self.vectors, 1)
            total[:, i : i + frequencies, j : j + sensors] += part
            cover[i : i + frequencies, j : j + sensors] += 1
        return total / cover


def wideband_filter(
    vertical: ArrayLike,
    horizontal: ArrayLike | None = None,
    transverse: ArrayLike | None = None,
    *,
    waves: int = 3,
    reject: Range | None = None,
    trace_spacing: float = 1.0,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Components:
    """Remove ground roll from a gather by its slowness and its polarization together.

    In each window and panel of 12 traces, where a dispersive wave is nearly plane, the spectral matrix of all
    components and frequencies is smoothed over sub-arrays. Each leading eigenvector is one wave (wideband paper, §2),
    and those whose slowness lies in `reject` are subtracted. The traces must be evenly spaced.

    Args:
        vertical: The vertical component, as (samples, traces).
        horizontal: The horizontal component along the line, if it was recorded, in the same shape and unit.
        transverse: The component across the line, if it was recorded.
        waves: How many eigenvectors to examine in each window, from 1 to 6.
        reject: The lowest and the highest slowness to remove, in time per distance. (p, inf) removes all that is slower
            than 1/p. By default it is all above half the ground roll's median slowness.
        trace_spacing: The distance between traces, in any unit, such as m.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if `reject` is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        The filtered components, vertical first, in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import wideband_filter
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> before, truth = shot.record[..., 30:54], shot.reflections[..., 30:54]
        >>> after = wideband_filter(*before, sample_interval=0.002, trace_spacing=5.0)
        >>> print(f"{20 * np.log10(np.std(before - truth) / np.std(after - truth)):.0f} dB less noise")
        23 dB less noise
    """
    record = several_traces(as_record([vertical, horizontal, transverse], fewest=1))
    count = whole(waves, "waves", most=_PANEL_TRACES // 2)
    slow = np.array(fan_limits(record, sample_interval, trace_spacing, reject)) * trace_spacing / sample_interval
    if np.isinf(slow[0]):
        return tuple(record)
    if band is None and reject is not None:
        band = (0, np.inf)
    limits, windows = analysis_windows(record, sample_interval, band, window)
    rows = np.flatnonzero((windows.within(limits) > 0) & (windows.frequencies > 0))
    # Traces are scaled alike, so that neither spreading nor one loud geophone fills the leading eigenvectors.
    scale = np.sqrt(record.var(axis=1).sum(axis=0))
    removed, cover = np.zeros_like(record), np.zeros(record.shape[2])
    for traces, weight in panels(np.arange(record.shape[2]), _PANEL_TRACES):
        cells = windows.split(divide(record[..., traces], scale[traces]))
        found = np.zeros_like(cells)
        for i in np.flatnonzero(cells[:, :, rows].any(axis=(0, 2, 3))):
            spectra = cells[:, i][:, rows]
            found[:, i, rows] = _slow_part(spectra, windows.frequencies[rows], count, (slow[0], slow[1]))
        removed[..., traces] += weight * scale[traces] * windows.join(found * windows.within(limits))
        cover[traces] += weight
    return tuple(part.reshape(np.shape(vertical)) for part in (record - removed / cover) * live(record))


def _slow_part(spectra: Complexes, frequencies: Floats, count: int, slow: Range) -> Complexes:
    """The part of the spectra whose slowness, in samples per trace, lies within `slow`."""
    eigenwaves = Eigenwaves.of(spectra, count, 1, spectra.shape[2] // 2)
    loadings = eigenwaves.loadings[:, 0]
    cycles_per_trace = np.angle(np.sum(loadings[:, 1:] * loadings[:, :-1].conj(), axis=1)) / (2 * np.pi)
    centres = np.sum(np.abs(eigenwaves.vectors) ** 2 * frequencies, axis=(1, 2, 3))
    return eigenwaves.projection(inside(np.abs(cycles_per_trace) / centres, slow))
