"""A track from a separate receiver, laid on a line by time, by trace number or by distance."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.formats.clocks import DAY_S, across_midnight, clock_text
from gpr.formats.companions import number_or_nan
from gpr.formats.distances import counted_from_zero
from gpr.formats.nmea import read_log
from gpr.formats.overrides import Overrides
from gpr.formats.positions import placed, projected, way_m, with_fixes
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT, source_crs
from gpr.geodata.tables import read_table
from gpr.geodata.text import parse_time, read_text
from gpr.radargram import Radargram


def with_track(line: Radargram, settings: Overrides, crs: str | None) -> Radargram:
    """Replace the line's positions by those of `settings.track`."""
    assert settings.track is not None
    track = _read_track(settings.track, settings.position_crs, crs)
    line = replace(line, crs=None, x=None, y=None, elevation_m=None)
    if np.isfinite(track.trace).any():
        line = with_fixes(line, track, crs)
    elif np.isfinite(track.clock_s).any():
        line = _by_time(line, track, settings.clock_offset_s, crs)
    elif len(track.x) == line.traces:
        line = with_fixes(line, replace(track, trace=np.arange(line.traces, dtype=float)), crs)
    else:
        line = _by_distance(line, projected(track, crs))
    if not line.has_positions:
        raise InputError(
            f"{settings.track}: it places none of the traces of {line.name}. Check that it is this line's."
        )
    return line


def _read_track(path: Path, assumed_crs: str | None, fallback_crs: str | None) -> Fixes:
    text = read_text(path)
    if re.search(r"\$[A-Z]{2}(GGA|RMC),", text[:20_000]):
        return read_log(path, lambda row: None)
    if "<trkpt" in text[:20_000]:
        return Fixes.from_rows([_gpx_row(path, point) for point in text.split("<trkpt")[1:]], str(path))
    table = read_table(path)
    x, y, missing = table.numbers("x"), table.numbers("y"), np.full(len(table), np.nan)
    if not (np.isfinite(x) & np.isfinite(y)).any():
        raise InputError(f"{path}: the track holds no positions. Export it again.")
    in_degrees = table.has("longitude") and table.name("longitude") == table.name("x")
    by_trace = table.has("trace")
    return Fixes(
        trace=counted_from_zero(table.numbers("trace")) if by_trace else missing,
        x=x,
        y=y,
        elevation_m=table.numbers("elevation") if table.has("elevation") else missing,
        clock_s=table.times() if table.has("time") and not by_trace else missing,
        crs=source_crs(path, x, y, LON_LAT if in_degrees else None, assumed_crs, fallback_crs),
        source=str(path),
    )


def _gpx_row(path: Path, point: str) -> tuple[float, ...]:
    def value(pattern: str) -> str:
        found = re.search(pattern, point.partition("</trkpt")[0])
        return found[1] if found else ""

    longitude, latitude = (number_or_nan(value(rf"\b{name}=[\"']([^\"']*)")) for name in ("lon", "lat"))
    try:
        clock_s = parse_time(value(r"<time>([^<]*)"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return math.nan, longitude, latitude, number_or_nan(value(r"<ele>([^<]*)")), clock_s


def _by_time(line: Radargram, track: Fixes, offset_s: float, crs: str | None) -> Radargram:
    if line.clock_s is None:
        raise InputError(
            f"{track.source}: the track is timed, but the traces of {line.name} are not. "
            "Set first_trace_time and trace_interval_s, or give the track a `trace` column."
        )
    undated = _is_undated(track.clock_s)
    if undated:
        track = replace(track, clock_s=across_midnight(track.clock_s))
    track = track.take(np.isfinite(track.clock_s))
    track = projected(track.take(np.unique(track.clock_s, return_index=True)[1]), crs)
    if len(track.x) < 2:
        raise InputError(f"{track.source}: the track has fewer than two timed fixes. Export it again.")
    clock_s = line.clock_s + offset_s
    clock_s = clock_s + _whole_days_apart_s(track, clock_s, line.name, undated or _is_undated(clock_s))
    return placed(line, track, track.clock_s, clock_s)


def _is_undated(clock_s: Floats) -> bool:
    return bool(np.nanmax(clock_s) < 2 * DAY_S)


def _whole_days_apart_s(track: Fixes, clock_s: Floats, name: str, undated: bool) -> float:
    """The days to add to the radar's clock. They are free only where one of the two knows no date."""

    def overlap(shift_s: float) -> int:
        return int(np.sum((clock_s + shift_s >= track.clock_s[0]) & (clock_s + shift_s <= track.clock_s[-1])))

    nearest = round((np.median(track.clock_s) - np.nanmedian(clock_s)) / DAY_S)
    shifts_s = [DAY_S * days for days in (nearest, nearest - 1, nearest + 1)] if undated else [0.0]
    fitting = [shift_s for shift_s in shifts_s if overlap(shift_s)]
    if len(fitting) == 1:
        return fitting[0]
    cause = "could match on more than one day" if fitting else "do not overlap"
    raise InputError(
        f"{track.source}: the track ({_span(track.clock_s)}) and {name} ({_span(clock_s)}) {cause}. "
        "Check that it is this line's track, or set clock_offset_s, which is added to the radar's clock."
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
