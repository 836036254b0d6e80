"""A time and a place for each trace, from all that the radar and the user say."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gpr.errors import InputError, collected_warnings, warn
from gpr.formats.overrides import Overrides, how_to_set
from gpr.formats.positioning.clocks import (
    LineClock,
    dated_by_local_time,
    first_known,
    in_utc,
    is_undated,
    on_date,
    rollovers_s,
)
from gpr.formats.positioning.positions import trace_times_s, way_m, with_fixes
from gpr.formats.recording import Fixes, Recording
from gpr.geodata.crs import LON_LAT, parse_crs, transform
from gpr.messages import message_of
from gpr.radargram import Radargram


def with_positions(file: Path, recording: Recording, settings: Overrides, crs: str | None) -> Radargram:
    """The recording's line with its clock in UTC, placed in `crs` by a track or by the radar's own fixes."""
    clock = _clock(file, recording, settings)
    line = replace(recording.line, clock_s=None if clock is None else clock.seconds)
    if settings.track is not None:
        line = _on_track(file, line, clock, recording.fixes, settings, crs)
    elif not settings.use_gps:
        return replace(line, crs=None, x=None, y=None, elevation_m=None)
    else:
        line = _with_own_fixes(file, line, recording.fixes, settings, crs)
        if settings.clock_offset_s:
            warn(f"{file}: clock_offset_s has no effect without a track.")
    if line.elevation_m is not None and settings.antenna_height_m:
        line = replace(line, elevation_m=line.elevation_m - settings.antenna_height_m)
    return line


def _clock(file: Path, recording: Recording, settings: Overrides) -> LineClock | None:
    """The user's times outrank those of the fixes, and these the radar's own clock."""
    line, clock = recording.line, None
    if line.clock_s is not None and np.isfinite(line.clock_s).any():
        is_local = recording.time_scale == "local"
        clock = LineClock(in_utc(line.clock_s, recording.time_scale), is_local, date_is_sure=not is_local)
    if recording.fixes is not None and (settings.use_gps or clock is None):
        clock = _clock_of_fixes(recording, recording.fixes) or clock
    if settings.first_trace_time is not None or settings.trace_interval_s is not None:
        clock_s = np.full(line.traces, np.nan) if clock is None else clock.seconds
        interval_s = settings.trace_interval_s
        since_s = interval_s * np.arange(line.traces) if interval_s else clock_s - clock_s[0]
        clock_s = since_s + (clock_s[0] if settings.first_trace_time is None else settings.first_trace_time)
        if not np.isfinite(clock_s).any():
            raise InputError(f"{file}: it holds no times. Set both first_trace_time and trace_interval_s.")
        clock = replace(clock, seconds=clock_s) if clock and settings.first_trace_time is None else LineClock(clock_s)
    if settings.date is not None:
        if clock is None:
            raise InputError(f"{file}: it holds no times to give a date. Set first_trace_time and trace_interval_s.")
        clock = replace(clock, seconds=on_date(clock.seconds, settings.date), date_is_sure=True)
    return clock


def _clock_of_fixes(recording: Recording, fixes: Fixes) -> LineClock | None:
    clock_s, own_s = trace_times_s(fixes, recording.line.traces), recording.line.clock_s
    if clock_s is None:
        return None
    started_s = recording.started_s or (0.0 if own_s is None else first_known(own_s))
    if not is_undated(clock_s):
        if (behind_s := rollovers_s(clock_s, started_s)) > 0:
            warn(
                f"{fixes.source}: its dates are whole rollovers of the GPS week number behind, and were moved forward."
            )
        return LineClock(in_utc(clock_s + max(behind_s, 0), fixes.time_scale))
    if not is_undated(started_s):
        clock_s = dated_by_local_time(clock_s, started_s, first_known(fixes.x), first_known(fixes.y))
    return LineClock(clock_s, date_is_sure=False)


def _on_track(
    file: Path, line: Radargram, clock: LineClock | None, fixes: Fixes | None, settings: Overrides, crs: str | None
) -> Radargram:
    from gpr.formats.positioning.track_files import read_track
    from gpr.formats.positioning.tracks import with_track

    assert settings.track is not None
    track = read_track(settings.track, settings.position_crs, crs)
    if fixes is not None and not fixes.signed and track.crs is not None and np.isfinite(track.x).any():
        longitude, latitude = transform(np.nanmedian(track.x), np.nanmedian(track.y), track.crs, LON_LAT)
        fixes = replace(fixes, x=np.copysign(fixes.x, longitude), y=np.copysign(fixes.y, latitude), signed=True)
    # With a track, position_crs is the track's, and what is amiss with the radar's fixes matters only if they are used.
    own_settings = settings.model_copy(update={"position_crs": None})
    with collected_warnings():
        own = _with_own_fixes(file, line, fixes, own_settings, None) if settings.use_gps else None
    tracked = with_track(line, clock, track, own if own and own.has_positions and own.crs else None, settings, crs)
    return tracked or _with_own_fixes(file, line, fixes, own_settings, crs)


def _with_own_fixes(
    file: Path, line: Radargram, fixes: Fixes | None, settings: Overrides, crs: str | None
) -> Radargram:
    if fixes is None:
        if crs and line.crs and line.x is not None and line.y is not None:
            x, y = transform(line.x, line.y, line.crs, crs)
            return replace(line, crs=crs, x=x, y=y)
        return line
    if settings.position_crs and fixes.crs != LON_LAT:
        fixes = replace(fixes, crs=parse_crs(settings.position_crs))
    if fixes.crs is None:
        warn(
            f"{file}: its coordinates name no CRS, so they give only the distance along the line. "
            + how_to_set(file, "position_crs", "EPSG:32633")
        )
        return line if line.distance_m is not None else replace(line, distance_m=way_m(fixes.x, fixes.y))
    if settings.hemisphere and fixes.crs == LON_LAT:
        north, east = (1 if letter in "NE" else -1 for letter in settings.hemisphere)
        fixes = replace(fixes, x=east * np.abs(fixes.x), y=north * np.abs(fixes.y))
    elif not fixes.signed:
        warn(
            f"{file}: this version of its format stores no hemisphere, so the positions were taken as north "
            "and west. Elsewhere, set hemisphere to NE, SE or SW."
        )
    try:
        return with_fixes(line, fixes, crs)
    except InputError as error:
        warn(f"{fixes.source}: its fixes cannot be placed, so the line has no map positions. " + message_of(error))
        return line
