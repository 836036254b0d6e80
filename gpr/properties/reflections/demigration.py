"""Carry picks from a migrated section back to the times at which their echoes were recorded."""

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.traces import runs, smooth
from gpr.processing.tuning import even_spacing_m, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import VelocityModel

_MOST_SHIFTS = 200


def normal_rays(line: Radargram, twt_ns: Floats, model: VelocityModel, migrated: bool) -> tuple[Integers, Floats]:
    """For each pick, the trace that heard it and when: the ray leaves the horizon at a right angle.

    The time is NaN where that trace would lie off the line.
    """
    traces, spacing_m = np.arange(line.traces), even_spacing_m(line)
    if not migrated or spacing_m is None:
        return traces, _with_separation(line, twt_ns, model)
    surface_m, speed = smooth_surface_m(line, spacing_m), _m_per_ns(line, twt_ns, model)
    horizon_m, slope = surface_m - speed * twt_ns, np.zeros(line.traces)
    for run in runs(np.isfinite(twt_ns)):
        if run.stop - run.start > 2:
            slope[run] = np.gradient(smooth(horizon_m[run], wavelength_m(line) / spacing_m), spacing_m)
    heard_at = traces.astype(float)
    for _ in range(3):
        height_m = np.interp(heard_at, traces, surface_m) - horizon_m
        heard_at = traces - np.nan_to_num(slope * height_m) / spacing_m
    # Within the first Fresnel zone the end trace hears the same stretch of the horizon.
    nearest = np.rint(heard_at).astype(int).clip(0, traces[-1])
    on_line = (np.abs(heard_at - nearest) * spacing_m) ** 2 <= wavelength_m(line) * np.abs(height_m) / 2 + spacing_m**2
    path_m = (surface_m[nearest] - horizon_m - slope * (nearest - traces) * spacing_m) / np.hypot(1, slope)
    return nearest, _with_separation(line, np.where(on_line, path_m / speed, np.nan), model)


def focusing_gain(line: Radargram, heard_at: Integers, twt_ns: Floats, model: VelocityModel) -> Floats:
    """How much a horizon's curvature raises its echo's power: by the crowding of its rays at the surface.

    Rays say nothing of curves shorter than a Fresnel zone, nor of caustics, so it is smoothed and capped.
    """
    gain, spacing_m = np.ones(line.traces), even_spacing_m(line) or 0.0
    for run in runs(np.isfinite(twt_ns)) if spacing_m else []:
        zone_m = np.sqrt(wavelength_m(line) * np.median((_m_per_ns(line, twt_ns, model) * twt_ns)[run]) / 2)
        if (run.stop - run.start) * spacing_m > 2 * zone_m > 2 * spacing_m:
            spread = np.gradient(smooth(heard_at[run].astype(float), 0.7 * zone_m / spacing_m))
            gain[run] = 1 / np.clip(np.abs(spread), 0.4, 3)
    return gain


def first_echo_ns(line: Radargram, twt_ns: Floats, model: VelocityModel, migrated: bool) -> Floats:
    """When each trace that has a pick first hears the horizon, from its nearest point."""
    spacing_m = even_spacing_m(line)
    if not migrated or spacing_m is None or np.isnan(twt_ns).all():
        return _with_separation(line, twt_ns, model)
    surface_m, speed = smooth_surface_m(line, spacing_m), _m_per_ns(line, twt_ns, model)
    horizon_m, traces = surface_m - speed * twt_ns, np.arange(line.traces)
    reach = min(int(np.nanmax(speed * twt_ns) / spacing_m), line.traces)
    earliest_ns = twt_ns
    for shift in range(-reach, reach + 1, 1 + reach // _MOST_SHIFTS):
        other = (traces + shift).clip(0, traces[-1])
        path_m = np.hypot((other - traces) * spacing_m, surface_m - horizon_m[other])
        earliest_ns = np.fmin(earliest_ns, path_m / speed[other])
    return _with_separation(line, np.where(np.isnan(twt_ns), np.nan, earliest_ns), model)


def _m_per_ns(line: Radargram, twt_ns: Floats, model: VelocityModel) -> Floats:
    """Metres of depth for each nanosecond of two-way time."""
    return model.rms_m_per_us(twt_ns, 0.0 if line.distance_m is None else line.distance_m) / 2000


def _with_separation(line: Radargram, twt_ns: Floats, model: VelocityModel) -> Floats:
    return np.hypot(twt_ns, 1000 * (line.antenna_separation_m or 0) / model.surface_m_per_us)
