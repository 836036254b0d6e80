"""A track from a separate receiver, laid on a line by time, by trace number or by distance."""

from dataclasses import dataclass, replace

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.overrides import Overrides
from gpr.formats.positioning.agreement import Timeline, Witness, completed, offset_by_odometer, places_in
from gpr.formats.positioning.clocks import (
    DAY_S,
    ZONE_STEP_S,
    LineClock,
    clock_text,
    gps_ahead_s,
    in_utc,
    is_undated,
    rollovers_s,
)
from gpr.formats.positioning.positions import placed, projected, way_m, with_fixes
from gpr.formats.recording import Fixes
from gpr.radargram import Radargram

_MOST_DAYS = 4000


@dataclass(frozen=True)
class _Laid:
    """A line on a track, and the clock_offset_s that would fit the radar's own fixes better, if one would."""

    line: Radargram
    better_offset_s: float | None = None


def with_track(
    line: Radargram, clock: LineClock | None, track: Fixes, own: Radargram | None, settings: Overrides, crs: str | None
) -> Radargram | None:
    """Place a line on a track. The result is None, with a warning, where the radar's own fixes are the better.

    Args:
        line: The line, whose positions are replaced.
        clock: The times of its traces, if it has any.
        track: The fixes as they were read.
        own: The line as the radar's own GPS places it, if it does.
        settings: The line's overrides.
        crs: The projected CRS of the result, by default the local UTM zone.
    """
    line = replace(line, crs=None, x=None, y=None, elevation_m=None)
    timed = bool(np.isfinite(track.clock_s).any())
    if np.isfinite(track.trace).any():
        laid = _Laid(with_fixes(line, track, crs))
    elif timed and clock is not None:
        laid = _by_time(line, clock, track, own, settings, crs)
    elif len(track.x) == line.traces:
        line = replace(line, clock_s=in_utc(track.clock_s, track.time_scale)) if timed else line
        laid = _Laid(with_fixes(line, replace(track, trace=np.arange(line.traces, dtype=float)), crs))
    elif len(track.x) == line.samples and line.distance_m is None:
        raise InputError(
            f"{track.source}: it has a row for each of the {line.samples} samples of {line.name}, not for its "
            f"{line.traces} traces. If the line is a matrix with a row for each trace, set traces_in_rows=true."
        )
    elif timed:
        raise InputError(
            f"{track.source}: the track is timed, but the traces of {line.name} are not. "
            "Set first_trace_time and trace_interval_s, or give the track a `trace` column."
        )
    else:
        laid = _Laid(_by_distance(line, projected(track, crs)))
    if not laid.line.has_positions:
        raise InputError(f"{track.source}: it places none of the traces of {line.name}. Check that it is this line's.")
    return laid.line if own is None else _the_better(laid, own, track.source)


def _the_better(laid: _Laid, own: Radargram, source: str) -> Radargram | None:
    line = laid.line
    assert line.crs is not None
    witness = Witness.of(own, line.crs)
    places = places_in(line, line.crs)[witness.traces]
    apart_m = witness.apart_m(places)
    if not apart_m > witness.tolerance_m and laid.better_offset_s is None:
        return completed(line, own, source)
    if laid.better_offset_s is None:
        remedy, keep_own = witness.remedy(places, line.crs), witness.outweighs(apart_m)
    else:
        remedy = f"With clock_offset_s={laid.better_offset_s:.10g} the two would agree."
        keep_own = apart_m > witness.tolerance_m
    outcome = "The radar's fixes were used; use_gps=false forces the track." if keep_own else "The track was used."
    warn(f"{source}: the track puts {line.name} {apart_m:,.0f} m from the radar's own fixes. {remedy} {outcome}")
    return None if keep_own else line


def _by_time(
    line: Radargram, clock: LineClock, fixes: Fixes, own: Radargram | None, settings: Overrides, crs: str | None
) -> _Laid:
    clock_s, stated = clock.seconds, "clock_offset_s" in settings.model_fields_set
    if behind_s := rollovers_s(fixes.clock_s, clock_s):
        which = "its dates" if behind_s > 0 else f"the dates of {line.name}"
        warn(f"{fixes.source}: {which} are whole rollovers of the GPS week number behind, and were moved forward.")
        fixes, clock_s = replace(fixes, clock_s=fixes.clock_s + max(behind_s, 0)), clock_s + max(-behind_s, 0)
    track = _timeline(fixes, clock_s, crs)
    offset_s = _without_leap_seconds(settings.clock_offset_s, fixes, track)
    witness = None if own is None else Witness.of(own, str(track.fixes.crs))
    clock_s = clock_s + offset_s
    days_s = _whole_days_s(line, replace(clock, seconds=clock_s), track, witness, offset_s)
    clock_s, better_s = clock_s + days_s, None
    if witness is not None and (fit := _better_fit(witness, track, clock_s)):
        more_s, apart_m, usual = fit
        if usual and not stated:
            warn(
                f"{fixes.source}: by its times the track puts {line.name} {apart_m:,.0f} m from the radar's own "
                f"fixes. The two agree with clock_offset_s={more_s:.10g}, which was used. Set it to confirm."
            )
            clock_s = clock_s + more_s
        elif apart_m > witness.tolerance_m or usual:
            better_s = offset_s + more_s
    elif witness is None:
        _warn_of_unchecked_clock(line, clock.is_local or fixes.time_scale == "local", track, clock_s, settings)
    # A local clock becomes the track's, and one in UTC gains only the track's date.
    utc_s = clock_s if clock.is_local else clock.seconds + days_s + max(-behind_s, 0)
    line = replace(line, clock_s=utc_s - days_s if is_undated(fixes.clock_s) else utc_s)
    near = track.around(clock_s)
    inside = (clock_s > near.clock_s[0]) & (clock_s < near.clock_s[-1])
    return _Laid(placed(line, near, near.clock_s, np.where(inside & ~track.covers(clock_s), np.nan, clock_s)), better_s)


def _timeline(fixes: Fixes, clock_s: Floats, crs: str | None) -> Timeline:
    if fixes.time_scale == "gps" and is_undated(fixes.clock_s):
        # The leap seconds are those of the line's date.
        fixes = replace(fixes, clock_s=fixes.clock_s - gps_ahead_s(np.nanmedian(clock_s)))
    else:
        fixes = replace(fixes, clock_s=in_utc(fixes.clock_s, fixes.time_scale))
    fixes = fixes.take(np.isfinite(fixes.clock_s))
    fixes = projected(fixes.take(np.unique(fixes.clock_s, return_index=True)[1]), crs)
    if len(fixes.x) < 2:
        raise InputError(f"{fixes.source}: the track has fewer than two timed fixes. Export it again.")
    return Timeline(fixes)


def _without_leap_seconds(offset_s: float, fixes: Fixes, track: Timeline) -> float:
    """The leap seconds must count once, though both the user and the track's time scale may give them."""
    leap_s = float(gps_ahead_s(track.fixes.clock_s[0]))
    if fixes.time_scale != "gps" or not leap_s or offset_s % ZONE_STEP_S != leap_s:
        return offset_s
    warn(
        f"{fixes.source}: it is known to be in GPS time, so the {leap_s:.0f} s in clock_offset_s were not added "
        f"again. Set clock_offset_s={offset_s - leap_s:.10g}."
    )
    return offset_s - leap_s


def _better_fit(witness: Witness, track: Timeline, clock_s: Floats) -> tuple[float, float, bool] | None:
    """A further offset that fits the radar's own fixes far better, their distance without it, and if it is usual."""
    apart_m = witness.apart_m(track.at(clock_s[witness.traces]))
    if apart_m <= witness.tolerance_m / 3 or not witness.moves:
        return None
    more_s, left_m, usual = witness.fitting_offset(track, clock_s)
    fits = more_s and left_m < witness.tolerance_m and not left_m > apart_m / 3
    return (more_s, apart_m, usual) if fits else None


def _whole_days_s(
    line: Radargram, clock: LineClock, track: Timeline, witness: Witness | None, offset_s: float
) -> float:
    """The days to add to the radar's clock. They are free only where a date is missing, or doubtful and testable."""
    clock_s, times_s = clock.seconds, track.fixes.clock_s
    undated = is_undated(clock_s) or is_undated(times_s)
    shifts_s = np.zeros(1)
    if undated or (witness is not None and not clock.date_is_sure):
        cycle_s = DAY_S if is_undated(clock_s) else track.fixes.cycle_s
        first, last = np.floor((times_s[[0, -1]] - [np.nanmax(clock_s), np.nanmin(clock_s)]) / cycle_s)
        shifts_s = cycle_s * np.arange(first, min(last, first + _MOST_DAYS) + 1)
    some_s = clock_s[np.unique(np.linspace(0, len(clock_s) - 1, 1000).astype(int))]
    fitting = [float(shift_s) for shift_s in shifts_s if track.covers(some_s + shift_s).any()]
    agreeing = []
    if witness is not None:
        apart_m = {shift_s: witness.apart_m(track.at(clock_s[witness.traces] + shift_s)) for shift_s in fitting}
        agreeing = [shift_s for shift_s in fitting if apart_m[shift_s] < witness.tolerance_m]
    if not undated and 0 in (agreeing or fitting):
        return 0.0
    if len(agreeing) == 1 and not undated:
        warn(
            f"{track.fixes.source}: {line.name} is dated {clock_text(float(np.nanmin(clock_s)))} by the radar's clock, "
            f"but its fixes match the track of {clock_text(float(np.nanmin(clock_s)) + agreeing[0])}, which was used."
        )
    if len(agreeing) == 1 or (undated and len(fitting) == 1):
        return (agreeing or fitting)[0]
    spans = f"{track.fixes.source}: the track ({_span(times_s)}) and {line.name} ({_span(clock_s)})"
    if len(agreeing if agreeing or not undated else fitting) > 1:
        remedy = (
            "Give the track dates." if is_undated(times_s) else "Give the line's date, in first_trace_time or date."
        )
        raise InputError(f"{spans} could match on more than one day. {remedy}")
    nearest_s = DAY_S * round((np.median(times_s) - np.nanmedian(clock_s)) / DAY_S) if undated else 0.0
    hint = _offset_hint(line, track, clock_s + nearest_s, witness, offset_s)
    raise InputError(
        f"{spans} do not overlap. {hint}Check that it is this line's track, "
        "or set clock_offset_s, which is added to the radar's clock."
    )


def _offset_hint(line: Radargram, track: Timeline, clock_s: Floats, witness: Witness | None, offset_s: float) -> str:
    if witness is not None and (fit := _better_fit(witness, track, clock_s)):
        return f"With clock_offset_s={offset_s + fit[0]:.10g} it fits the radar's own fixes. "
    if line.distance_m is not None and (more_s := offset_by_odometer(track, clock_s, line.distance_m)):
        return f"With clock_offset_s={offset_s + more_s:.10g} it keeps pace with the odometer. "
    ends_s = np.array([np.nanmin(clock_s), np.nanmax(clock_s)])
    hours_s = [f"{offset_s + 3600 * hour:.10g}" for hour in range(-24, 25) if track.covers(ends_s + 3600 * hour).all()]
    return f"They would with clock_offset_s={' or '.join(hours_s)}. " if 0 < len(hours_s) <= 3 else ""


def _warn_of_unchecked_clock(
    line: Radargram, is_local: bool, track: Timeline, clock_s: Floats, settings: Overrides
) -> None:
    source = track.fixes.source
    if line.distance_m is not None and (more_s := offset_by_odometer(track, clock_s, line.distance_m)):
        warn(
            f"{source}: at the times of {line.name} the track does not keep pace with its odometer, so the line "
            f"is likely misplaced. It does with clock_offset_s={settings.clock_offset_s + more_s:.10g}."
        )
    elif is_local and "clock_offset_s" not in settings.model_fields_set:
        whose = "its times" if track.fixes.time_scale == "local" else f"the times of {line.name}"
        warn(
            f"{source}: {whose} are not known to be UTC, and were taken so with no fixes of the radar's to check "
            "them by. Set clock_offset_s: 0 if that is right, 18 for a track in GPS time, -3600 for a radar at UTC+1."
        )


def _span(clock_s: Floats) -> str:
    return f"{clock_text(float(np.nanmin(clock_s)))} to {clock_text(float(np.nanmax(clock_s)))}"


def _by_distance(line: Radargram, track: Fixes) -> Radargram:
    along_m = way_m(track.x, track.y)
    if line.distance_m is None or not np.ptp(line.distance_m) or len(track.x) < 2 or not along_m[-1]:
        raise InputError(
            f"{track.source}: nothing ties its {len(track.x)} rows to the "
            f"{line.traces} traces of {line.name}. "
            "Give it a `time` or a `trace` column."
        )
    travelled_m = np.abs(line.distance_m - line.distance_m[0])
    warn(
        f"{track.source}: it has no time or trace column, so the "
        f"{travelled_m.max():.0f} m of {line.name} were "
        f"laid along its {along_m[-1]:.0f} m, from its first row to its last."
    )
    along_m, moving = np.unique(along_m, return_index=True)
    return placed(line, track.take(moving), along_m, travelled_m * (along_m[-1] / travelled_m.max()))
