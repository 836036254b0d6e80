"""From fixes logged now and then to a position, an elevation and a time for every trace."""

from dataclasses import replace

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.errors import warn
from gpr.formats.clocks import across_midnight
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT, local_utm, transform
from gpr.radargram import Radargram

# A step between fixes is unusual when it is this many times the typical one, and longer than _FAR_M.
_UNUSUAL = 10.0
_FAR_M = 30.0


def projected(fixes: Fixes, crs: str | None) -> Fixes:
    """The valid fixes in `crs`, by default the local UTM zone, without those that leap away and back."""
    source_crs = fixes.crs
    assert source_crs is not None
    valid = np.isfinite(fixes.x) & np.isfinite(fixes.y) & ((fixes.x != 0) | (fixes.y != 0))
    if fixes.crs == LON_LAT:
        valid &= (np.abs(fixes.x) <= 360) & (np.abs(fixes.y) <= 90)
    fixes = fixes.take(valid)
    if not valid.any():
        return fixes
    if crs is None:
        longitude, latitude = transform(fixes.x, fixes.y, source_crs, LON_LAT)
        middle = np.argsort(longitude)[len(longitude) // 2]
        crs = local_utm(float(longitude[middle]), float(latitude[middle]))
    x, y = transform(fixes.x, fixes.y, source_crs, crs)
    fixes = replace(fixes, x=x, y=y, crs=crs).take(np.isfinite(x) & np.isfinite(y))
    wild = _spikes(fixes.x, fixes.y)
    if wild.any():
        warn(f"{fixes.source}: {wild.sum()} fixes leap far off the track and back, and were left out.")
    return fixes.take(~wild)


def with_clock(line: Radargram, fixes: Fixes) -> Radargram:
    """Time each trace from the fixes."""
    timed = replace(fixes, clock_s=across_midnight(fixes.clock_s))
    timed = _one_per_trace(timed.take(np.isfinite(timed.clock_s)))
    if len(timed.trace) < min(2, line.traces):
        return line
    clock_s = spread(timed.trace, timed.clock_s, np.arange(line.traces, dtype=float))
    return replace(line, clock_s=clock_s) if np.isfinite(clock_s).any() else line


def with_fixes(line: Radargram, fixes: Fixes, crs: str | None) -> Radargram:
    """Place each trace between the fixes on either side of it."""
    fixes = _one_per_trace(projected(replace(fixes, clock_s=across_midnight(fixes.clock_s)), crs))
    if not len(fixes.trace):
        warn(f"{fixes.source}: no valid position fix was found, so the line has no map positions.")
        return line
    return placed(line, fixes, fixes.trace, np.arange(line.traces, dtype=float), _paused(fixes))


def placed(line: Radargram, fixes: Fixes, fix_at: Floats, trace_at: Floats, broken: Flags | None = None) -> Radargram:
    """Interpolate projected fixes along an axis that they share with the traces: trace number or time.

    Traces inside a `broken` interval between two fixes get no position.
    """
    x, y = spread(fix_at, fixes.x, trace_at), spread(fix_at, fixes.y, trace_at)
    high = _has_altitude(fixes)
    elevation_m = spread(fix_at[high], fixes.elevation_m[high], trace_at)
    if broken is not None and (lost := _inside(fix_at, broken, trace_at)).any():
        x[lost] = y[lost] = elevation_m[lost] = np.nan
        warn(f"{fixes.source}: the radar moved during a pause, and {lost.sum()} traces lie on an unknown side of it.")
    _warn_of_gaps(fixes, fix_at, trace_at[np.isfinite(x)])
    if missing := int(np.isnan(x).sum()):
        warn(f"{fixes.source}: {missing} of {line.traces} traces are not covered by fixes and have no position.")
    if missing == line.traces:
        return line
    return replace(line, crs=fixes.crs, x=x, y=y, elevation_m=elevation_m if high.any() else None)


def _has_altitude(fixes: Fixes) -> Flags:
    """Loggers write 0 for a fix without altitude. It is believed only among other fixes near sea level."""
    known, zero = np.isfinite(fixes.elevation_m), fixes.elevation_m == 0
    if not zero.any() or (np.abs(fixes.elevation_m[known & ~zero]) < _FAR_M).any():
        return known
    warn(f"{fixes.source}: {zero.sum()} fixes have an altitude of exactly 0, which is taken as missing.")
    return known & ~zero


def spread(known_at: Floats, values: Floats, wanted_at: Floats) -> Floats:
    """Interpolate linearly, and go on past each end for no more than 1.5 typical steps; NaN beyond."""
    if not len(known_at):
        return np.full(len(wanted_at), np.nan)
    if len(known_at) > 1:
        reach = 1.5 * np.median(np.diff(known_at))
        # The slope of the last few steps is steadier than that of the very last.
        span = min(3, len(known_at) - 1)
        before = values[0] - reach * (values[span] - values[0]) / (known_at[span] - known_at[0])
        after = values[-1] + reach * (values[-1] - values[-1 - span]) / (known_at[-1] - known_at[-1 - span])
        known_at = np.concatenate([[known_at[0] - reach], known_at, [known_at[-1] + reach]])
        values = np.concatenate([[before], values, [after]])
    return np.interp(wanted_at, known_at, values, left=np.nan, right=np.nan)


def _one_per_trace(fixes: Fixes) -> Fixes:
    """Sort by trace. A GPS that runs on while the radar waits logs many fixes against one trace.

    The first of them belongs to that trace, and the last to the moment before the next trace.
    """
    fixes = fixes.take(np.isfinite(fixes.trace))
    fixes = fixes.take(np.argsort(fixes.trace, kind="stable"))
    first = np.diff(fixes.trace, prepend=-np.inf) > 0
    last = np.diff(fixes.trace, append=np.inf) > 0
    resumed = last & ~first & (np.diff(fixes.trace, append=-np.inf) > 1)
    return replace(fixes, trace=fixes.trace + resumed).take(first | resumed)


def way_m(x: Floats, y: Floats) -> Floats:
    """The length of the path up to each point. Points without a position add nothing."""
    known = np.isfinite(x) & np.isfinite(y)
    steps = np.zeros(max(len(x), 1))
    steps[np.flatnonzero(known)[1:]] = _steps_m(x[known], y[known])
    return np.cumsum(steps)


def _steps_m(x: Floats, y: Floats) -> Floats:
    return np.hypot(np.diff(x), np.diff(y))


def _spikes(x: Floats, y: Floats) -> Flags:
    wild = np.zeros(len(x), dtype=bool)
    if len(x) < 5:
        return wild
    steps = _steps_m(x, y)
    typical = float(np.percentile(steps, 75, method="lower"))
    bypass = np.hypot(x[2:] - x[:-2], y[2:] - y[:-2])
    wild[1:-1] = np.minimum(steps[:-1], steps[1:]) > np.maximum(3 * bypass, max(_UNUSUAL * typical, _FAR_M))
    # An end has no way back to judge it by, so it must be much farther off.
    far = steps > max(_UNUSUAL**2 * typical, 1000.0)
    wild[0], wild[-1] = far[0] and not far[1], far[-1] and not far[-2]
    return wild


def _paused(fixes: Fixes) -> Flags:
    """Intervals in which both the time and the way per trace leap: the radar was carried on, switched off."""
    if len(fixes.trace) < 5:
        return np.zeros(len(fixes.trace) - 1, dtype=bool)
    traces, steps = np.diff(fixes.trace), _steps_m(fixes.x, fixes.y)
    way, time = steps / traces, np.nan_to_num(np.diff(fixes.clock_s)) / traces
    leaps = (way > _UNUSUAL / 2 * np.percentile(way, 75)) & (time > _UNUSUAL / 2 * np.median(time))
    return leaps & (steps > _FAR_M)


def _inside(fix_at: Floats, intervals: Flags, trace_at: Floats) -> Flags:
    """Which traces lie strictly inside one of the flagged intervals between fixes."""
    flagged = np.concatenate([[False], intervals, [False]])
    return flagged[np.searchsorted(fix_at, trace_at)] & ~np.isin(trace_at, fix_at)


def _warn_of_gaps(fixes: Fixes, fix_at: Floats, trace_at: Floats) -> None:
    if len(fix_at) < 3:
        return
    steps = _steps_m(fixes.x, fixes.y)
    gaps = (np.diff(fix_at) > _UNUSUAL / 2 * np.median(np.diff(fix_at))) & (steps > _FAR_M)
    bridged = _inside(fix_at, gaps, trace_at)
    if bridged.any():
        longest_m = steps[np.searchsorted(fix_at, trace_at[bridged]) - 1].max()
        warn(
            f"{fixes.source}: {bridged.sum()} traces fall in gaps of up to {longest_m:.0f} m between fixes. "
            "They were spaced evenly on a straight line."
        )
