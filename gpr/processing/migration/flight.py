"""Lines from a helicopter or a drone: the air path is taken out, and what is left is as if it had been driven."""

import json
from dataclasses import replace

import numba
import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.messages import override
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.migration.surface_echo import sign_of_flight, studied_part, surface_echo_ns
from gpr.processing.positions import source_traces
from gpr.processing.registry import record, step
from gpr.processing.timing import from_time_zero
from gpr.processing.traces import blocks, filtered, sample_at, smooth
from gpr.processing.tuning import even_spacing_m, period_ns
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

_HEIGHTS = "flight heights"
_MOST_STORED_HEIGHTS = 1000
_STEEPEST_SINE, _FADE = 0.95, 0.15
_OVERSAMPLING = 4
# The top of scattering ice is a first echo too, but it jitters by more than this from trace to trace.
_SMOOTH_PERIODS = 0.02
# A pilot holds the height to within this share, and no higher than this.
_HEIGHT_HELD, _HIGHEST_FLIGHT_M = 0.15, 300.0


@step
def air_path(line: Radargram, *, flown: bool | None = None) -> Radargram:
    """Move a flown line down to the glacier's surface. A driven line is returned as it is.

    The wavefield is continued down through the air, so the migration that follows takes each ray on from where it was
    refracted.

    Args:
        line: The line, after `time_zero` and `even_spacing`.
        flown: Whether the antennas were in the air. By default the override of that name says, or else the data decide.

    Returns:
        The line with its time counted from the surface, and the surface's height as `elevation_m`.

    Examples:
        The antennas fly 30 m above a surface at 500 m.

        >>> import numpy as np
        >>> from gpr.processing import air_path, dewow, time_zero
        >>> from gpr.synthetic import synthetic_line
        >>> line = synthetic_line(np.arange(100.0), 60, surface_m=500, flight_height_m=30, frequency_mhz=50)
        >>> landed = air_path(time_zero(dewow(line)), flown=True)
        >>> round(line.elevation_m.mean()), round(landed.elevation_m.mean())
        (530, 500)
    """
    stated = stated_flight(line) if flown is None else flown
    if stated is False or (stated is None and line.has_had("migrate")):
        return line
    sign = None if stated else _suspicion(line)[1]
    if not (stated or sign):
        return line
    echo_ns = surface_echo_ns(line, expected=True)
    if echo_ns is None:
        raise InputError(
            f"{line.name}: {f'it seems flown, since {sign}' if sign else 'it is said to be flown'}, but no surface "
            "echo follows the direct wave along it. If the antennas were within a wavelength of the surface, or "
            "the air path is gone, say so with " + override("flown", "false") + "."
        )
    offset_ns = 1000 * (line.antenna_separation_m or 0) / AIR_M_PER_US
    range_m = np.sqrt(np.maximum(echo_ns**2 - offset_ns**2, 0)) * AIR_M_PER_US / 2000
    if sign:
        warn(
            f"{line.name}: it is taken as flown, {np.median(range_m):.3g} m above the surface, since {sign}. "
            "If it was driven, say so with " + override("flown", "false") + "."
        )
    return _at_surface(line, range_m, offset_ns)


def warn_if_flown(unmigrated: Radargram, bed_twt_ns: Floats, *, ice_is_heard: bool = False) -> None:
    """Speak up if a line that was taken as driven could have been flown.

    Args:
        unmigrated: The line before migration.
        bed_twt_ns: Its bed's pick.
        ice_is_heard: Snow or scattering was picked above the bed, so the bed's echo is not the surface's.
    """
    name, stated = unmigrated.name, stated_flight(unmigrated)
    if stated is False or unmigrated.has_had("air_path") or (unmigrated.has_had("migrate") and not stated):
        return
    echo_ns, sign = (None, "its settings say so") if stated else _suspicion(unmigrated)
    if sign:
        warn(
            f'{name}: it was flown, since {sign}, but its depths include the air. Add the step "air_path" to the flow.'
        )
    elif echo_ns is not None and np.median(np.abs(echo_ns - smooth(echo_ns, 3.0))) < _SMOOTH_PERIODS * period_ns(
        unmigrated
    ):
        first_ns, picked = float(np.median(echo_ns)), bed_twt_ns[np.isfinite(bed_twt_ns)]
        height_m, (low_ns, high_ns) = first_ns * AIR_M_PER_US / 2000, np.quantile(echo_ns, [0.1, 0.9])
        advice = f"If the line was flown, {height_m:.3g} m up, say so with " + override("flown", "true") + "."
        if not picked.size or np.median(picked) > 1.25 * first_ns + 2 * period_ns(unmigrated):
            warn(f"{name}: its first strong echo is not the bed, and is taken to lie in the snow or ice. " + advice)
        elif not ice_is_heard and high_ns - low_ns < 2 * _HEIGHT_HELD * first_ns and height_m < _HIGHEST_FLIGHT_M:
            warn(
                f"{name}: its bed is its first echo and keeps nearly one range, as the surface does under a steady "
                "flight. The data cannot tell which it is. "
                + advice
                + " If it was driven, flown=false ends this warning."
            )


def _suspicion(line: Radargram) -> tuple[Floats | None, str | None]:
    """An echo that could be the surface's, on part of the line, and what shows that it is."""
    part = studied_part(line)
    echo_ns = surface_echo_ns(part)
    return echo_ns, None if echo_ns is None else sign_of_flight(part, echo_ns)


def stated_flight(line: Radargram) -> bool | None:
    """Return whether the user says that the line was flown, or None if they have not said."""
    return {"true": True, "false": False}.get(line.header.get("flown", ""))


def flight_height_m(section: Radargram) -> Floats | None:
    """The antennas' height at each trace of a line whose air path was taken out, or else None."""
    if _HEIGHTS not in section.header:
        return None
    source, height = json.loads(section.header[_HEIGHTS])
    return np.interp(source_traces(section), source, height)


def air_path_ns(section: Radargram) -> Floats:
    """The two-way time that `air_path` took off each trace. It is 0 on a driven line."""
    height_m = flight_height_m(section)
    return np.zeros(section.traces) if height_m is None else 2000 * height_m / AIR_M_PER_US


def is_continued(section: Radargram) -> bool:
    """Whether `air_path` followed the slanting rays. Where traces are too sparse for that it only shifts them."""
    height, spacing = flight_height_m(section), even_spacing_m(section)
    wavelength = AIR_M_PER_US * period_ns(section) / 1000
    if height is None or spacing is None or section.has_had("migrate_picks"):
        return False
    return bool(spacing <= 0.28 * wavelength and np.median(height) > 2 * spacing)


def _at_surface(line: Radargram, range_m: Floats, offset_ns: float) -> Radargram:
    line, rows = from_time_zero(line)
    interval, period, time = line.sample_interval_ns, period_ns(line), line.time_ns
    spacing, vertical_ns = even_spacing_m(line), 2000 * range_m / AIR_M_PER_US
    rows = sample_at(rows, np.hypot(time, offset_ns) / interval)
    live = rows.any(axis=1)
    if np.ptp(np.quantile(vertical_ns, [0.25, 0.75])) > 1.5 * period:
        # The aircraft rings at fixed times, while the glacier's echoes move with the height.
        rows[live] -= np.median(rows[live][:: max(len(rows) // 400, 1)], axis=0)
    for block in blocks(rows):
        rows[block] *= np.clip((time - vertical_ns[block, None]) / period + 2, 0, 1)
    # The record's abrupt end would be gathered into an echo.
    rows *= np.clip((time[-1] - time) / period, 0, 1).astype(np.float32)

    surface: Floats = np.zeros(line.traces)
    height = range_m
    if line.elevation_m is not None:
        line = replace(line, elevation_m=line.elevation_m - range_m)
        if spacing is not None:
            # The echo comes from the nearest point of the surface, which on a slope is not straight below.
            height = range_m * np.hypot(1, np.gradient(smooth_surface_m(line, spacing), spacing))
            line = replace(line, elevation_m=line.elevation_m + range_m - height)  # type: ignore[operator]
            surface = smooth_surface_m(line, spacing)
    stored = np.argsort(source_traces(line))[np.linspace(0, line.traces - 1, _MOST_STORED_HEIGHTS).astype(int)]
    stored = stored[np.diff(stored, prepend=-1) != 0]
    heights = json.dumps(np.round([source_traces(line)[stored], height[stored]], 3).tolist())
    line = replace(line, antenna_separation_m=0.0, header={**line.header, _HEIGHTS: heights})

    samples = max(int((time[-1] - vertical_ns.min()) / interval), 16)
    if spacing is not None and is_continued(line) and not line.has_had("migrate"):
        rows = _continued(rows, interval, spacing, surface, height, samples) * live[:, None]
    else:
        rows = sample_at(rows, np.arange(samples, dtype=float), vertical_ns / interval)
    return record(line, "air_path", rows, flown=True)


def _continued(
    rows: Floats, interval_ns: float, spacing_m: float, surface: Floats, height: Floats, samples: int
) -> Floats:
    """Kirchhoff's integral: each point of the surface gathers the half-derivative of the traces, r / c earlier."""
    rows = filtered(rows, interval_ns, lambda mhz: np.sqrt(-2j * mhz / AIR_M_PER_US))
    result = np.zeros((len(rows), samples), np.float32)
    antennas, fine = surface + height, np.arange(rows.shape[1] * _OVERSAMPLING).reshape(-1, _OVERSAMPLING).T
    tilt = np.gradient(antennas, spacing_m)
    for block in blocks(rows):
        delayed = np.stack([sample_at(rows[block], each / _OVERSAMPLING) for each in fine], axis=1)
        _spread(result, delayed, block.start, antennas, tilt, surface, spacing_m, 2000 / AIR_M_PER_US / interval_ns)
    return result


@numba.njit(cache=True, fastmath=True)
def _spread(
    result: Floats,
    delayed: Floats,
    first: int,
    antennas: Floats,
    tilt: Floats,
    surface: Floats,
    spacing: float,
    samples_per_m: float,
) -> None:
    """`delayed` holds each trace from `first` on, read at several fractions of a sample."""
    for i in range(first, first + len(delayed)):
        reach = int(4 * (antennas[i] - surface[i]) / spacing)
        for j in range(max(i - reach, 0), min(i + reach + 1, len(result))):
            across, down = (j - i) * spacing, antennas[i] - surface[j]
            path = np.sqrt(across**2 + down**2) + 1e-9
            taper = min((_STEEPEST_SINE - abs(across) / path) / _FADE, 1.0)
            if taper <= 0 or down <= 0:
                continue
            weight = np.float32(taper * spacing * max(down + tilt[i] * across, 0.0) / path**1.5)
            whole, part = divmod(int(path * samples_per_m * _OVERSAMPLING + 0.5), _OVERSAMPLING)
            source, target = delayed[i - first, part, whole:], result[j]
            for k in range(min(len(source), len(target))):
                target[k] += weight * source[k]
