"""Two sources of position for one line, compared: how far apart they are, and what would mend that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import warn
from gpr.formats.positioning.clocks import ZONE_STEP_S, gps_ahead_s
from gpr.formats.positioning.positions import way_m
from gpr.formats.recording import Fixes
from gpr.geodata.crs import LON_LAT, transform
from gpr.radargram import Radargram, gps_error_m

# A GPS without corrections is seldom farther out than the first of these, and never than the second.
_USUAL_M, _UTMOST_M = 15.0, 50.0
# The geoid is nowhere farther than this from the ellipsoid.
_GEOID_M = 110.0
_LONGEST_BRIDGE_S = 600.0
_PROBES = 64


@dataclass(frozen=True, eq=False)
class Timeline:
    """A projected track whose times, in UTC, rise from fix to fix."""

    fixes: Fixes

    @cached_property
    def _breaks(self) -> Flags:
        """For the time before each fix and after the last, whether the receiver was off."""
        steps_s = np.diff(self.fixes.clock_s)
        off = steps_s > max(_LONGEST_BRIDGE_S, 10 * float(np.quantile(steps_s, 0.5, method="lower")))
        return np.concatenate([[True], off, [True]])

    def covers(self, clock_s: Floats) -> Flags:
        before, after = (np.searchsorted(self.fixes.clock_s, clock_s, side) for side in ("left", "right"))
        return ~(self._breaks[before] & self._breaks[after])

    def at(self, clock_s: Floats) -> np.ndarray:
        """Positions as x + iy, and NaN where the track does not cover the time."""
        places = np.interp(clock_s, self.fixes.clock_s, self.fixes.x + 1j * self.fixes.y)
        return np.where(self.covers(clock_s), places, np.nan)

    def around(self, clock_s: Floats, margin: int = 20) -> Fixes:
        """The fixes that cover these times, and some more on either side as far as the receiver was on."""
        covered_s = clock_s[self.covers(clock_s)]
        first = np.searchsorted(self.fixes.clock_s, covered_s.min(), "right") - 1
        last = np.searchsorted(self.fixes.clock_s, covered_s.max(), "left")
        session = np.cumsum(self._breaks[:-1])
        near = np.arange(max(int(first) - margin, 0), min(int(last) + margin + 1, len(session)))
        return self.fixes.take(near[(session[near] >= session[first]) & (session[near] <= session[last])])


@dataclass(frozen=True, eq=False)
class Witness:
    """The radar's own GPS positions of some traces spread along the line, as x + iy in the track's CRS."""

    traces: Integers
    places: np.ndarray
    error_m: float

    @classmethod
    def of(cls, own: Radargram, crs: str) -> "Witness":
        assert own.x is not None and own.y is not None
        known = np.flatnonzero(np.isfinite(own.x))
        traces = known[_spread_along(way_m(own.x[known], own.y[known]))]
        # A place that the track's CRS cannot hold is far from all of it.
        return cls(traces, np.nan_to_num(places_in(own, crs)[traces], nan=1e8), gps_error_m(own))

    @property
    def tolerance_m(self) -> float:
        return _USUAL_M + self.error_m

    def outweighs(self, apart_m: float) -> bool:
        """Whether a track this far away must be the wrong one. A GPS that never moves may be repeating an old fix."""
        return apart_m > _UTMOST_M + 3 * self.error_m and self.moves

    @property
    def moves(self) -> bool:
        return bool(np.abs(self.places - self.places[0]).max() > _USUAL_M)

    def apart_m(self, places: np.ndarray) -> float:
        """The median distance from the track's places for the same traces. NaN if it has none."""
        distances = np.abs(places - self.places)
        return float(np.nanmedian(distances)) if np.isfinite(distances).any() else np.nan

    def fitting_offset(self, track: Timeline, clock_s: Floats) -> tuple[float, float, bool]:
        """The time to add to the traces' clock that fits best, the distance that is left, and whether it is usual.

        The usual offsets are a time zone, the leap seconds, or both. One is preferred if it fits about as well.
        """
        times_s = clock_s[self.traces]

        def left_m(offsets_s: ArrayLike) -> Floats:
            distances = np.abs(track.at(times_s + np.asarray(offsets_s)[:, None]) - self.places)
            return np.median(np.nan_to_num(distances, nan=np.inf), axis=1)

        # The offset must bring these traces to one of the times at which the track passed them.
        places = track.fixes.x + 1j * track.fixes.y
        probes = np.unique(np.linspace(0, len(times_s) - 1, 5).astype(int))
        passes = [track.fixes.clock_s[np.argsort(np.abs(places - self.places[i]))[:1000]] - times_s[i] for i in probes]
        offsets_s = np.nan_to_num(np.concatenate(passes))
        usual_step_s = float(np.median(np.diff(track.fixes.clock_s)))
        offsets_s = offsets_s[left_m(offsets_s).argmin()] + np.linspace(-1, 1, 81) * max(usual_step_s, 2)
        best_s = round(float(offsets_s[left_m(offsets_s).argmin()]), 1)
        usual_s = ZONE_STEP_S * round(best_s / ZONE_STEP_S) + _leaps_s(track)
        least_m, usual_m = float(left_m([best_s])[0]), left_m(usual_s)
        if usual_m.min() <= least_m + _USUAL_M / 2:
            return float(usual_s[usual_m.argmin()]), float(usual_m.min()), True
        return best_s, least_m, False

    def remedy(self, places: np.ndarray, crs: str) -> str:
        """Look for a correction, other than of the clock, that brings the track's positions onto these."""
        shift = self.places - places
        shift = complex(np.nanmedian(shift.real), np.nanmedian(shift.imag))
        if self.apart_m(places[::-1]) < min(self.tolerance_m, self.apart_m(places) / 3):
            return "It runs the other way: reverse its rows."
        own, other = (
            np.array(transform(np.nanmedian(each.real), np.nanmedian(each.imag), crs, LON_LAT))
            for each in (self.places, places)
        )
        if abs(shift) > 1e4 and np.allclose(np.abs(own), np.abs(other), atol=0.1):
            return "One of them has the wrong hemisphere: set hemisphere, or mend the track's signs."
        if abs(shift) < 1e6 and self.apart_m(places + shift) < self.tolerance_m:
            return (
                f"Moving it {shift.real:+.0f} m east and {shift.imag:+.0f} m north would fit: "
                "check position_crs and the base station's coordinates."
            )
        return "Check that it is this line's track, its CRS, and that x and y are not swapped."


def places_in(line: Radargram, crs: str) -> np.ndarray:
    assert line.x is not None and line.y is not None and line.crs is not None
    x, y = transform(line.x, line.y, line.crs, crs)
    return x + 1j * y


def usual_offsets_s(track: Timeline) -> Floats:
    """Every time zone, with and without the leap seconds."""
    return (np.arange(-56, 57)[:, None] * ZONE_STEP_S + _leaps_s(track)).ravel()


def offset_by_odometer(track: Timeline, clock_s: Floats, odometer_m: Floats) -> float | None:
    """The one usual offset of the clock at which the track keeps pace with the odometer, if it does not as it is."""
    travelled_m = np.concatenate([[0], np.cumsum(np.abs(np.diff(odometer_m)))])
    if travelled_m[-1] < _UTMOST_M:
        return None
    traces = _spread_along(travelled_m, int(np.clip(travelled_m[-1] / _USUAL_M, 5, _PROBES)))
    offsets_s, rolled_m = usual_offsets_s(track), travelled_m[traces]
    chords_m = np.abs(np.diff(track.at(clock_s[traces] + offsets_s[:, None]), axis=1))
    way = np.cumsum(np.pad(chords_m, [(0, 0), (1, 0)]), axis=1)
    # A wheel in snow may be a tenth out.
    scale = np.clip(way[:, -1:] / rolled_m[-1], 0.9, 1.1)
    misfit_m = np.nan_to_num(np.abs(way - scale * rolled_m).max(axis=1), nan=np.inf)
    best, rival = np.sort(misfit_m)[:2]
    clear = misfit_m[offsets_s == 0][0] > max(_USUAL_M, 5 * best) and rival > 2 * best
    return float(offsets_s[misfit_m.argmin()]) if clear and best < 2 + 0.01 * rolled_m[-1] else None


def completed(line: Radargram, own: Radargram, source: str) -> Radargram:
    """Fill in what a track lacks from the radar's own fixes, which agree with it, and compare their heights."""
    assert line.x is not None and line.y is not None and line.crs is not None
    places, elevation_m = places_in(own, line.crs), line.elevation_m
    lacking = np.isnan(line.x) & np.isfinite(places)
    if lacking.any():
        warn(f"{source}: {lacking.sum()} traces of {line.name} that it does not cover keep the radar's own positions.")
    if elevation_m is None:
        elevation_m = own.elevation_m
    elif own.elevation_m is not None and np.isfinite(above_m := elevation_m - own.elevation_m).any():
        typical_m = float(np.nanmedian(above_m))
        elevation_m = np.where(lacking, own.elevation_m + typical_m, elevation_m)
        if abs(typical_m) > _GEOID_M + _USUAL_M + gps_error_m(own):
            warn(
                f"{source}: its heights differ by {typical_m:+.0f} m from those of {line.name}'s own GPS, more than "
                f"any geoid explains. Check whether either is in feet; antenna_height_m={typical_m:.0f} would fit."
            )
    x, y = np.where(lacking, places.real, line.x), np.where(lacking, places.imag, line.y)
    return replace(line, x=x, y=y, elevation_m=elevation_m)


def _leaps_s(track: Timeline) -> Floats:
    return gps_ahead_s(track.fixes.clock_s[0]) * np.array([0, 1, -1])


def _spread_along(way: Floats, count: int = _PROBES) -> Integers:
    """Indices at even steps of the way, so that a long standstill does not outweigh the rest."""
    return np.unique(np.searchsorted(way, np.linspace(0, way[-1], count)).clip(max=len(way) - 1))
