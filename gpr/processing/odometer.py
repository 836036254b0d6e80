"""An odometer set against the GPS: which of them measures the line."""

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.errors import warn
from gpr.radargram import Radargram, gps_error_m

_USUAL_ERROR_M = 10.0
_SHORT_TRACK_M = 100.0


def odometer_is_better(line: Radargram, tracked: Radargram, odometer: Floats) -> bool:
    """Compare the two over the traces that have fixes. The odometer stands unless a sound GPS contradicts it.

    Args:
        line: The line with its positions as they were read.
        tracked: The same with its track smoothed, and distances along that.
        odometer: The file's own distance of each trace, in m.
    """
    assert tracked.x is not None and tracked.y is not None and tracked.distance_m is not None
    known = np.flatnonzero(np.isfinite(tracked.x))
    by_odometer, by_gps = np.ptp(odometer[known]), np.ptp(tracked.distance_m[known])
    margin_m = 0.05 * by_odometer + _USUAL_ERROR_M
    if abs(by_gps - by_odometer) <= margin_m:
        return True
    # Wandering fixes lengthen a track at will, but move its ends by no more than their error.
    points, error_m = (tracked.x + 1j * tracked.y)[known], 2 * gps_error_m(line)
    least_m = np.abs(points - points[0]).max() - error_m if error_m else by_gps - 2 * _leaps_m(line, known)
    if len(known) < line.traces / 4 and by_gps < _SHORT_TRACK_M:
        gps_fault = f"has fixes for only {len(known)} of {line.traces} traces"
    elif least_m - margin_m <= by_odometer <= by_gps + error_m + margin_m:
        gps_fault = "had poor reception" if error_m else "leaps faster than the radar moved"
    else:
        factor = (
            f" They would agree if the file's were {by_gps / by_odometer:.3g} times as long." if by_odometer else ""
        )
        warn(f"{line.name}: the file's distances span {by_odometer:.0f} m but GPS {by_gps:.0f} m.{factor} Using GPS.")
        return False
    warn(
        f"{line.name}: between its first and last fix the odometer gives {by_odometer:.0f} m, and GPS "
        f"{by_gps:.0f} m. The GPS {gps_fault}, so the odometer is used. Check the line's place on the map."
    )
    return True


def _leaps_m(line: Radargram, known: Integers) -> float:
    """The way that the fixes cover at over five times the line's usual speed, which no pause explains."""
    if line.clock_s is None or line.x is None or line.y is None:
        return 0.0
    steps_m, steps_s = np.abs(np.diff((line.x + 1j * line.y)[known])), np.diff(line.clock_s[known])
    moving = (steps_m > 0) & (steps_s > 0)
    speeds = steps_m[moving] / steps_s[moving]
    return float(steps_m[moving][speeds > 5 * np.quantile(speeds, 0.75)].sum()) if moving.any() else 0.0
