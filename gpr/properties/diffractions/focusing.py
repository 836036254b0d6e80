"""Velocity from migration: at the right one, diffractions collapse to the sharpest points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.console import progress
from gpr.errors import InputError
from gpr.messages import override
from gpr.processing import (
    drop_standstills,
    envelope,
    even_spacing,
    gain,
    horizontal_filter,
    migrate,
    offset_correction,
    run_flow,
)
from gpr.processing.migration.flight import air_path
from gpr.processing.tuning import even_spacing_m, period_ns, require_even_spacing_m, wavelength_m
from gpr.properties.estimate import Estimate, checked_velocity
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

TRIAL_M_PER_US = (135.0, 210.0)

_STEP = 0.025
_PARTS = 8
_LEAST_RISE = 1.5
# Time zero, trace spacing and the antennas' pattern all bend a diffraction by about this much.
_LEAST_RELATIVE_ERROR = 0.015


@prints_briefly
@dataclass(frozen=True)
class FocusScan:
    """Sharpness after migration at each trial velocity, as a share of the best, and where it peaks."""

    trials_m_per_us: Floats
    focus: Floats
    velocity_m_per_us: Estimate


def focus_scan(line: Radargram, range_m_per_us: tuple[float, float] = TRIAL_M_PER_US) -> FocusScan:
    """Find the velocity at which migration focuses the diffractions of a line best.

    The line is migrated at velocities 2.5 % apart, and the focus is Σ e⁴, where e is the envelope of pointlike echoes
    (after Lapazaran's thesis, §4.1.1). It serves where hyperbolae overlap too much for `find_hyperbolae`, but gives one
    velocity for the whole line. Smooth reflectors tell it nothing.

    Args:
        line: A raw or processed line with distances. It must not be migrated.
        range_m_per_us: The slowest and the fastest trial velocity, in m/µs.

    Returns:
        `velocity_m_per_us`, which is NaN and flagged if nothing comes into focus, and the `focus` at each of
        `trials_m_per_us`, as a share of the best. The error is the jackknife's over eight parts of the line, with 1.5 %
        added in quadrature for what the parts share.

    Examples:
        >>> import numpy as np
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import focus_scan
        >>> line = synthetic_line(np.arange(0.0, 120, 1.5), 90.0, diffractors=[(60.0, 35.0)])
        >>> print(f"{focus_scan(line).velocity_m_per_us.value:.0f} m/µs")
        168 m/µs
    """
    trials, line = trial_velocities(range_m_per_us, _STEP), evenly_spaced(for_diffractions(line))
    starts = np.unique(np.linspace(0, line.traces, _PARTS, endpoint=False).astype(int))
    parts = np.array(
        [np.add.reduceat(np.sum(points.astype(float) ** 4, axis=0), starts) for _, points in point_images(line, trials)]
    )
    total = parts.sum(axis=1)
    if not 0 < total.argmax() < trials.size - 1 or total.max() < _LEAST_RISE * max(total[0], total[-1]):
        flag = f"nothing comes into focus between {trials[0]:.0f} and {trials[-1]:.0f} m/µs"
        return FocusScan(trials, total / (total.max() or 1), Estimate(np.nan, np.nan, flag))
    best = _peak(trials, total)
    error = np.sqrt((starts.size - 1) * np.var([_peak(trials, total - part) for part in parts.T]))
    return FocusScan(trials, total / total.max(), checked_velocity(best, np.hypot(error, _LEAST_RELATIVE_ERROR * best)))


def trial_velocities(range_m_per_us: tuple[float, float], step: float) -> Floats:
    slowest, fastest = range_m_per_us
    if not 30 <= slowest < fastest <= round(AIR_M_PER_US):
        raise InputError(f"Trial velocities must rise, within 30 to 300 m/µs, and {slowest:g} to {fastest:g} do not.")
    return np.geomspace(slowest, fastest, max(int(np.log(fastest / slowest) / step), 4) + 1).clip(max=AIR_M_PER_US)


def for_diffractions(line: Radargram) -> Radargram:
    """Give a raw line its time zero and distances, and take the air path out of a flown one.

    The traces of a driven line stay where they were recorded.
    """
    if line.has_had("migrate"):
        raise InputError(f"{line.name}: it is migrated, so its hyperbolae are gone. Use the recorded line.")
    if not (line.has_had("time_zero") or line.has_had("position")):
        line = run_flow(
            line,
            [{"step": name} for name in ("frequency", "position", "dewow", "repair_traces", "time_zero")],
        )
        if line.distance_m is not None and np.ptp(line.distance_m) > 0:
            line = horizontal_filter(_without_air_path(drop_standstills(line)), above_ns="direct_wave")
    if line.distance_m is None or not (np.diff(line.distance_m) >= 0).all() or not np.ptp(line.distance_m) > 0:
        raise InputError(
            f"{line.name}: hyperbolae need distances along the line. Give " + override("trace_spacing_m", "M") + "."
        )
    if line.traces < 16:
        raise InputError(f"{line.name}: {line.traces} traces are too few to show a hyperbola.")
    return line


def _without_air_path(line: Radargram) -> Radargram:
    """A hyperbola that is heard through air gives the RMS velocity of air and ice together."""
    lowered = air_path(evenly_spaced(line))
    return lowered if lowered.has_had("air_path") else line


def evenly_spaced(line: Radargram) -> Radargram:
    return line if even_spacing_m(line) else even_spacing(line)


def migrated_at(line: Radargram, velocity_m_per_us: float) -> Radargram:
    """A quick migration, with the gain and the offset correction that the line still lacks."""
    if not line.has_had("gain"):
        line = gain(line, power=0.5)
    if not line.has_had("offset_correction"):
        line = offset_correction(line, velocity_m_per_us=velocity_m_per_us)
    return migrate(replace(line, elevation_m=None), method="stolt", velocity_m_per_us=velocity_m_per_us)


def point_images(line: Radargram, trials_m_per_us: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Per trial, times and the migrated envelope less that to either side, which leaves only points."""
    spacing_m, period = require_even_spacing_m(line, "focusing"), period_ns(line)
    stride = max(int(period / 5 / line.sample_interval_ns), 1)
    side = int(np.clip(round(1.5 * wavelength_m(line) / spacing_m), 2, line.traces // 3))
    scale = float(np.abs(line.data).max()) or 1.0
    with progress(f"Focusing {line.name}", len(trials_m_per_us)) as report:
        for done, velocity in enumerate(trials_m_per_us, 1):
            section = migrated_at(line, float(velocity))
            image, time_ns = envelope(section)[::stride] / np.float32(scale), section.time_ns[::stride]
            tall = 2 * int(2.5 * period / (stride * line.sample_interval_ns)) + 1
            beside = np.pad(
                ndimage.maximum_filter1d(image, tall, axis=0), ((0, 0), (side, side)), constant_values=np.inf
            )
            points = np.maximum(image - np.maximum(beside[:, : -2 * side], beside[:, 2 * side :]), 0)
            points[(time_ns < 1.5 * period) | (time_ns > time_ns[-1] - period)] = 0
            yield time_ns, points
            report(done)


def _peak(trials: Floats, focus: Floats) -> float:
    top = int(np.clip(focus.argmax(), 1, trials.size - 2))
    before, middle, after = np.log(np.maximum(focus[top - 1 : top + 2], 1e-300))
    part = np.clip(0.5 * (before - after) / min(before - 2 * middle + after, -1e-12), -1, 1)
    return float(np.interp(top + part, np.arange(trials.size), trials))
