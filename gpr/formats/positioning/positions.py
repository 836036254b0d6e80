"""From fixes logged now and then to a position, an elevation and a time for every trace."""

from dataclasses import replace

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.errors import warn
from gpr.formats.positioning.altitudes import believable
from gpr.formats.positioning.clocks import across_midnight
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT, local_utm, transform
from gpr.radargram import GPS_ERROR, Radargram

# A step between fixes is unusual when it is this many times the typical one, and longer than _FAR_M.
_UNUSUAL = 10.0
_FAR_M = 30.0
# Reception is poor above the first dilution of precision, and a fix is no use above the second.
_POOR_DILUTION, _USELESS_DILUTION = 5.0, 10.0
_RANGE_ERROR_M = 3.0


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
    if fixes.dilution is not None and 0 < (useless := fixes.dilution > _USELESS_DILUTION).mean() < 0.9:
        warn(f"{fixes.source}: {useless.sum()} fixes have an HDOP over {_USELESS_DILUTION:g}, and were left out.")
        fixes = fixes.take(~useless)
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


def trace_times_s(fixes: Fixes, traces: int) -> Floats | None:
    """The time of each trace, from those of the fixes. None if they do not tell."""
    timed = _one_per_trace(_without_repeats(fixes.take(np.isfinite(fixes.clock_s))))
    if len(timed.trace) < min(2, traces):
        return None
    clock_s = spread(timed.trace, timed.clock_s, np.arange(traces, dtype=float))
    return clock_s if np.isfinite(clock_s).any() else None


def between_ticks(clock_s: Floats) -> Floats:
    """Spread out the traces that share one reading of a clock, such as a whole second."""
    if np.mean(np.diff(clock_s, prepend=np.nan) == 0) < 0.1:
        return clock_s
    ticks = replace(Fixes.for_each_trace(clock_s, clock_s, clock_s, None, ""), clock_s=clock_s)
    spread_s = trace_times_s(ticks, len(clock_s))
    return clock_s if spread_s is None else np.where(np.isnan(spread_s), clock_s, spread_s)


def _without_repeats(fixes: Fixes, *values: Floats) -> Fixes:
    """A radar that is faster than its GPS stores the last fix again. It belongs to the first of those traces.

    A repeat has the time of the fix before it, and its `values`.
    """
    fixes = replace(fixes, clock_s=across_midnight(fixes.clock_s))
    new = np.any(np.diff([fixes.clock_s, *values], prepend=np.nan) != 0, axis=0)
    firsts = np.flatnonzero(new)
    if new.all() or len(firsts) < 3:
        return fixes if len(firsts) < 2 else fixes.take(new)
    traces, steps_s = np.diff(fixes.trace[firsts]), np.diff(fixes.clock_s[firsts])
    usual_traces, usual_s = np.median(traces[1:]), np.median(steps_s)
    # Before a pause the repeats were recorded at once, and must not be spread over it.
    new[firsts[1:][(steps_s > 3 * usual_s) & (traces <= 2 * usual_traces)] - 1] = True
    trace = fixes.trace.copy()
    if steps_s[0] <= 1.5 * usual_s and traces[0] < usual_traces:
        # The first fix had come some traces before the recording began.
        trace[0] -= usual_traces - traces[0]
    return replace(fixes, trace=trace).take(new)


def with_fixes(line: Radargram, fixes: Fixes, crs: str | None) -> Radargram:
    """Place each trace between the fixes on either side of it."""
    fixes = _without_repeats(fixes, fixes.x, fixes.y)
    error_m, fixes = _error_m(fixes), _one_per_trace(projected(fixes, crs))
    if not len(fixes.trace):
        warn(f"{fixes.source}: no valid position fix was found, so the line has no map positions.")
        return line
    return placed(line, fixes, fixes.trace, np.arange(line.traces, dtype=float), _paused(fixes), error_m)


def placed(
    line: Radargram, fixes: Fixes, fix_at: Floats, trace_at: Floats, broken: Flags | None = None, error_m: float = 0.0
) -> Radargram:
    """Interpolate projected fixes along an axis that they share with the traces: trace number or time.

    Traces inside a `broken` interval between two fixes get no position. `error_m` is what is known of
    poor reception from fixes that have been left out.
    """
    x, y = spread(fix_at, fixes.x, trace_at), spread(fix_at, fixes.y, trace_at)
    error_m = max(error_m, _error_m(fixes))
    high = believable(fixes, error_m)
    elevation_m = spread(fix_at[high], fixes.elevation_m[high], trace_at)
    if broken is not None and (lost := _inside(fix_at, broken, trace_at)).any():
        x[lost] = y[lost] = elevation_m[lost] = np.nan
        warn(f"{fixes.source}: the radar moved during a pause, and {lost.sum()} traces lie on an unknown side of it.")
    _warn_of_gaps(fixes, fix_at, trace_at[np.isfinite(x)])
    if missing := int(np.isnan(x).sum()):
        warn(f"{fixes.source}: {missing} of {line.traces} traces are not covered by fixes and have no position.")
    if missing == line.traces:
        return line
    header = {key: value for key, value in line.header.items() if key != GPS_ERROR}
    header |= {GPS_ERROR: f"{error_m:.0f}"} if error_m else {}
    return replace(line, crs=fixes.crs, x=x, y=y, elevation_m=elevation_m if high.any() else None, header=header)


def _error_m(fixes: Fixes) -> float:
    """The horizontal error if a tenth of the fixes had poor reception, and otherwise 0."""
    # Some loggers write 99 for a dilution that they do not know.
    known = np.empty(0) if fixes.dilution is None else fixes.dilution[fixes.dilution < 99]
    dilution = min(float(np.quantile(known, 0.9)), _USELESS_DILUTION) if len(known) else 0.0
    return _RANGE_ERROR_M * dilution if dilution > _POOR_DILUTION else 0.0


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
