"""Which of a GPS's altitudes can be believed."""

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.errors import warn
from gpr.formats.recording import Fixes

_NEAR_SEA_LEVEL_M = 30.0
_SMALLEST_JUMP_M = 2.0
_NOTABLE_STEP_M = 10.0
_STATION_M = 10.0
_STEEPEST_MEAN_SLOPE = 0.7
# Altitudes are twice as far out as positions, so over this many errors of line they can fake a slope of 0.2.
_ERRORS_IN_A_SLOPE = 10
_LEFT_OUT = "They were left out; give a better track if the line needs elevations."
# A receiver takes about this many fixes to settle, so a jump this near an end is a fault of the end.
_END_FIXES = 3


def believable(fixes: Fixes, gps_error_m: float) -> Flags:
    """Flag the projected fixes, in their order along the line, whose altitude is neither missing nor a fault.

    `gps_error_m` is the horizontal error where reception was poor, and otherwise 0.
    """
    known = _has_altitude(fixes)
    x, y, z = fixes.x[known], fixes.y[known], fixes.elevation_m[known]
    # Repeats of one fix would hide the scatter of the others.
    new = np.any(np.diff([x, y, z], prepend=np.nan) != 0, axis=0)
    x, y, z = x[new], y[new], z[new]
    steps_m = np.hypot(np.diff(x), np.diff(y))
    way_m = np.concatenate([[0], np.cumsum(steps_m)])
    if len(z) and way_m[-1] < _ERRORS_IN_A_SLOPE * gps_error_m and np.ptp(z) > _NOTABLE_STEP_M:
        warn(
            f"{fixes.source}: reception was too poor for its altitudes, which span {np.ptp(z):.0f} m, to show the "
            f"slope of so short a line. {_LEFT_OUT}"
        )
        return np.zeros_like(known)
    if len(z) < 4:
        return known
    spikes, lasting_m = _spikes(z, steps_m)
    climb_m = _climb_m(way_m[~spikes], z[~spikes]) - abs(lasting_m)
    if climb_m > _NOTABLE_STEP_M + _STEEPEST_MEAN_SLOPE * way_m[-1]:
        warn(
            f"{fixes.source}: its altitudes rise and fall by {climb_m:.0f} m over {way_m[-1]:.0f} m of line, "
            f"as no glacier does. {_LEFT_OUT}"
        )
        return np.zeros_like(known)
    if spikes.any():
        warn(f"{fixes.source}: the altitudes of {spikes.sum()} fixes leap away from the others, and were left out.")
    if abs(lasting_m) > _NOTABLE_STEP_M:
        warn(
            f"{fixes.source}: its altitude steps by {lasting_m:+.0f} m from one fix to the next, and stays there. "
            "One side is likely wrong: check the receiver's datum and corrections, or give a better track."
        )
    known[known] = ~spikes[np.cumsum(new) - 1]
    return known


def _has_altitude(fixes: Fixes) -> Flags:
    """Loggers write 0 for a fix without altitude. It is believed only among other fixes near sea level."""
    known, zero = (fixes.elevation_m > -999) & (fixes.elevation_m < 9999), fixes.elevation_m == 0
    if not zero.any() or (np.abs(fixes.elevation_m[known & ~zero]) < _NEAR_SEA_LEVEL_M).any():
        return known
    warn(f"{fixes.source}: {zero.sum()} fixes have an altitude of exactly 0, which is taken as missing.")
    return known & ~zero


def _spikes(z: Floats, steps_m: Floats) -> tuple[Flags, float]:
    """The fixes between a jump and the jumps that undo it, and the largest jump that nothing undoes."""
    rise = np.diff(z)
    excess = rise - _running_median(rise)
    scatter_m = 1.48 * np.median(np.abs(np.diff(rise))) / np.sqrt(2)
    # The slope itself may change between fixes, and an unusually long step climbs more than its neighbours.
    terrain_m = 0.25 * steps_m + 0.75 * np.abs(steps_m - _running_median(steps_m))
    limit_m = np.maximum(terrain_m, max(_SMALLEST_JUMP_M, 6 * scatter_m))
    jumps = np.flatnonzero(np.abs(excess) > limit_m)
    spikes, lasting_m, i = np.zeros(len(z), dtype=bool), 0.0, 0
    while i < len(jumps):
        first = jumps[i]
        within = jumps[i : i + 100][jumps[i : i + 100] - first <= len(z) // 2]
        height = np.cumsum(excess[within])
        undone = np.flatnonzero(np.abs(height) < 0.3 * np.maximum.accumulate(np.abs(height)))
        if len(undone):
            spikes[first + 1 : within[undone[0]] + 1] = True
            i += undone[0]
        elif first < min(_END_FIXES, len(z) / 2 - 1):
            spikes[: first + 1] = True
        elif first >= len(z) - 1 - _END_FIXES:
            spikes[first + 1 :] = True
        else:
            lasting_m = max(lasting_m, float(excess[first]), key=abs)
        i += 1
    return spikes, lasting_m


def _running_median(values: Floats, reach: int = 3) -> Floats:
    width = min(2 * reach + 1, len(values))
    middle = np.median(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)
    return np.pad(middle, ((width - 1) // 2, width // 2), mode="edge")


def _climb_m(way_m: Floats, z: Floats) -> float:
    """The sum of the rises and falls between stations, which the scatter of single fixes hardly adds to."""
    station = np.unique(way_m // _STATION_M, return_inverse=True)[1]
    return float(np.abs(np.diff(np.bincount(station, z) / np.bincount(station))).sum())
