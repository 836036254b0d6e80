"""The apexes of diffractions on a line of any trace spacing, from points and from conduits crossed at an angle."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpr.arrays import Floats
from gpr.processing.traces import quadrature, rows_of
from gpr.processing.tuning import even_spacing_m, period_ns, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US

# An oblique crossing multiplies a hyperbola's curvature by sin² of the angle. These factors reach to about 45°.
_CURVATURES = (1.0, 0.85, 0.7, 0.55)
_FRESNEL_RADII = 2.5
_FEWEST_TRACES, _MOST_TRACES = 7, 25
_APEX_STEPS_IN_REACH = 20
_LEAST_SEMBLANCE, _CHANCE = 0.6, 1e-4
_MOST_APEXES = 500


class Apex(NamedTuple):
    """`twt_ns` is for coincident antennas. `brightness` is the amplitude times that time, to rank one line's."""

    distance_m: float
    twt_ns: float
    brightness: float


def find_apexes(line: Radargram) -> list[Apex]:
    """Where the echoes are in phase along both flanks of a hyperbola, the brightest first.

    The line must be unmigrated, and have its time zero. Aliased flanks do no harm, since no slope is measured,
    but seven traces must lie within 2.5 Fresnel radii of the apex. An uneven line gives none.
    """
    spacing_m, period = even_spacing_m(line), period_ns(line)
    if spacing_m is None or line.distance_m is None:
        return []
    # Traces closer than this repeat each other, and would make chance look significant.
    stride = max(int(wavelength_m(line) / 4 / spacing_m), 1)
    rows, spacing_m = rows_of(line)[::stride], stride * spacing_m
    signals = np.ascontiguousarray((rows + 1j * quadrature(rows)).T, np.complex64)
    # The square root keeps one bright echo that crosses a flank from deciding alone.
    signals /= np.sqrt(np.abs(signals)) + np.float32(1e-20)
    found = [
        Apex(float(line.distance_m[0] + spacing_m * trace), float(twt_ns), float(amplitude * twt_ns))
        for twt_ns in np.arange(3 * period, line.time_ns[-1] - 3 * period, period / 4)
        for trace, amplitude in _apexes_at(line, signals, spacing_m, twt_ns)
    ]
    found.sort(key=lambda apex: -apex.brightness)
    places, kept = np.reshape(found, (-1, 3)), list[Apex]()
    free = np.ones(len(found), bool)
    while free.any() and len(kept) < _MOST_APEXES:
        kept.append(best := found[int(free.argmax())])
        # A flank that is a little off still stacks, and ringing repeats the apex beneath itself.
        beside = np.abs(places[:, 0] - best.distance_m) > _reach_m(line, best.twt_ns) / 2
        free &= beside | (np.abs(places[:, 1] - best.twt_ns) > 2.5 * period)
    return kept


def _reach_m(line: Radargram, twt_ns: float) -> float:
    depth_m = twt_ns * ICE_M_PER_US / 2000
    return min(_FRESNEL_RADII * float(np.sqrt(wavelength_m(line) * depth_m / 2)), depth_m)


def _apexes_at(line: Radargram, signals: np.ndarray, spacing_m: float, twt_ns: float) -> Floats:
    """Rows of the fractional trace and the amplitude of each apex at this time."""
    reach_m = _reach_m(line, twt_ns)
    side = int(reach_m / spacing_m)
    if not _FEWEST_TRACES <= 2 * side + 1 <= signals.shape[1]:
        return np.empty((0, 2))
    offsets = np.unique(np.linspace(-side, side, min(2 * side + 1, _MOST_TRACES)).round().astype(int))
    parts = int(np.ceil(_APEX_STEPS_IN_REACH * spacing_m / reach_m))
    fractions = (np.arange(parts) + 0.5) / parts - 0.5
    squares_m2 = np.multiply.outer(_CURVATURES, (2 * spacing_m * (offsets - fractions[:, None])) ** 2)
    times_ns = np.sqrt(twt_ns**2 + (squares_m2 + (line.antenna_separation_m or 0) ** 2) * (1000 / ICE_M_PER_US) ** 2)
    samples = (times_ns - line.start_time_ns) / line.sample_interval_ns
    nearest = np.rint(samples).astype(int).clip(0, line.samples - 1)
    turns = np.exp(2j * np.pi * (samples - nearest) * line.sample_interval_ns / period_ns(line)).astype(np.complex64)
    # The axes are curvature, fraction of a trace, offset and the apex's trace.
    values = sliding_window_view(signals, signals.shape[1] - 2 * side, axis=1)[nearest, offsets + side]
    left, right = (((turns * (sign * offsets > 0))[..., None, :] @ values)[..., 0, :] for sign in (-1, 1))
    stack = np.abs((turns[..., None, :] @ values)[..., 0, :]) / len(offsets)
    power = np.mean(values.real**2 + values.imag**2, axis=2)
    # The semblance of n unrelated echoes exceeds s with a chance of (1 - s)^(n - 1).
    coherent = stack**2 > power * max(_LEAST_SEMBLANCE, 1 - _CHANCE ** (1 / (len(offsets) - 1)))
    balanced = np.minimum(np.abs(left), np.abs(right)) > 0.6 * np.maximum(np.abs(left), np.abs(right))
    best = np.max(stack * (coherent & balanced), axis=0).T.ravel()
    peaks = 1 + np.flatnonzero((best[1:-1] > best[:-2]) & (best[1:-1] >= best[2:]))
    return np.column_stack([side + fractions[0] + peaks / parts, best[peaks] ** 2])
