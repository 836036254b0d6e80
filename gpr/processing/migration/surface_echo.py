"""The first strong echo of a line, and the signs that it comes from the surface, through the air."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from gpr.arrays import Flags, Floats, Integers
from gpr.processing.traces import butterworth, filtered, row_envelopes, running_mean, sample_at, smooth, some_rows
from gpr.processing.tuning import even_spacing_m, period_ns, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

_CELLS_PER_PERIOD = 6
_GLANCE_TRACES, _STUDIED_TRACES, _FEWEST_TRACES = 48, 400, 24
# The surface is at least this share of the loudest echo, which may be a wet bed. Failing that, the second is tried.
_SHARES_OF_LOUDEST = (0.3, 0.15)
# It stands this far over the air just before it.
_OVER_THE_AIR = 4.0
# No sledge is towed faster, in m/s.
_FASTEST_SLEDGE = 17.0
# The antennas rise by this much for each metre of air path. Over snow the figure is 0.77, and over ice 0.56.
_RISE_WITH_RANGE = (0.85, 1.15)
# A deeper echo is delayed by this much for each nanosecond of the first. A multiple's figure is 2.
_DELAY_WITH_FIRST = (0.88, 1.12)
_LEAST_CORRELATION = 0.85
# Smaller movements than this share of a period tell nothing, unless they match as closely as this.
_LEAST_SWAY, _CLOSE_CORRELATION = 0.08, 0.98


def surface_echo_ns(line: Radargram, *, expected: bool = False) -> Floats | None:
    """The time of an echo that could be the surface: first, strong, and unbroken. None if there is none.

    Args:
        line: Unmigrated, with time counted from emission.
        expected: The line is known to be flown, so the echo need be clear on only half of the traces.
    """
    if line.traces < (2 if expected else _FEWEST_TRACES):
        return None
    needed, glance = 0.5 if expected else 0.85, _spread_over(line, _GLANCE_TRACES)
    ringing = _ringing(line)
    for shared in [None] if ringing is None else [ringing, None]:
        strength, time = _strengths(line, glance, shared)
        loudest = float(np.median(_peaks(line, strength, time).max(axis=1)))
        for least in loudest * np.array(_SHARES_OF_LOUDEST):
            if np.mean(np.isfinite(_first_echoes(line, strength, time, least))) < needed - 0.15:
                continue
            # Most driven lines fail on a few neighbouring traces, which spares the search of them all.
            if not expected and line.traces > 4 * _GLANCE_TRACES and not _is_unbroken(line, shared, least):
                continue
            parts = np.array_split(np.arange(line.traces), line.traces // 500 + 1)
            found = np.concatenate([_first_echoes(line, *_strengths(line, part, shared), least) for part in parts])
            steady = np.flatnonzero(_steady(found, period_ns(line)))
            if len(steady) >= max(needed * np.count_nonzero(line.data.any(axis=0)), 2):
                return smooth(np.interp(np.arange(line.traces), steady, found[steady]), 1.0)
    return None


def studied_part(line: Radargram) -> Radargram:
    """The middle of a long line, with about two traces to a wavelength, which is enough to judge it by."""
    step = int(wavelength_m(line) / 2 / (even_spacing_m(line) or np.inf))
    step = max(min(step, line.traces // (_STUDIED_TRACES // 2)), 1)
    first = max((line.traces - step * _STUDIED_TRACES) // 2, 0)
    return line.take_traces(slice(first, first + step * _STUDIED_TRACES, step))


def sign_of_flight(line: Radargram, echo_ns: Floats) -> str | None:
    """Describe the evidence that the echo came through the air. Return None if there is none."""
    period, range_m = period_ns(line), echo_ns * AIR_M_PER_US / 2000
    least_m, could_have_moved = _LEAST_SWAY * period * AIR_M_PER_US / 2000, True
    if line.elevation_m is not None and np.isfinite(line.elevation_m).mean() > 0.9:
        known = np.flatnonzero(np.isfinite(line.elevation_m))
        elevation = np.interp(np.arange(line.traces), known, line.elevation_m[known])
        rises = _moves_with(elevation, range_m, least_m)
        if rises and _RISE_WITH_RANGE[0] < rises[-1] < _RISE_WITH_RANGE[1]:
            return "its first echo follows the antennas' elevation at the speed of light"
        could_have_moved = bool(not rises and _sway(elevation, 1 / 20).std() > 0.8 * _sway(range_m, 1 / 20).std())
    if line.clock_s is not None and line.distance_m is not None and line.has_positions:
        seconds, metres = np.diff(line.clock_s[:: line.traces // 12]), np.diff(line.distance_m[:: line.traces // 12])
        if (seconds > 0).all() and (speed := np.median(metres / seconds)) > _FASTEST_SLEDGE:
            return f"it was recorded at {3.6 * speed:.0f} km/h"
    deeper = _deeper_echo_ns(line, echo_ns) if could_have_moved else None
    if deeper is not None and np.ptp(np.quantile(deeper - echo_ns, [0.1, 0.9])) > 2 * period:
        delays = _moves_with(deeper, echo_ns, _LEAST_SWAY * period)
        if delays and _DELAY_WITH_FIRST[0] < delays[-1] < _DELAY_WITH_FIRST[1]:
            return "a deeper echo rises and falls with the first"
    return None


def _spread_over(line: Radargram, count: int) -> Integers:
    return np.arange(0, line.traces, max(line.traces // count, 1))


def _is_unbroken(line: Radargram, shared: Floats | None, least: float) -> bool:
    traces = (line.traces - _GLANCE_TRACES) // 2 + np.arange(_GLANCE_TRACES)
    found = _first_echoes(line, *_strengths(line, traces, shared), least)
    return bool(np.count_nonzero(_steady(found, period_ns(line))) >= 0.6 * line.data[:, traces].any(axis=0).sum())


def _ringing(line: Radargram) -> Floats | None:
    """The trace that all share, if it holds a train of echoes. One or two could be a level flight's surface."""
    shared = np.median(some_rows(line, 100), axis=0)
    peaks = _peaks(line, *_strengths(replace(line, data=shared[:, None]), np.zeros(1, int)))
    return shared if np.count_nonzero(peaks > _SHARES_OF_LOUDEST[0] * peaks.max()) > 2 else None


def _strengths(line: Radargram, traces: Integers, shared: Floats | None = None) -> tuple[Floats, Floats]:
    """The envelope, and its times. Refraction narrows the beam, so only half of the spreading is made up for."""
    period = period_ns(line)
    time = np.arange(max(line.start_time_ns, 0.0), max(line.time_ns[-1], 4 * period), period / _CELLS_PER_PERIOD)
    rows = np.ascontiguousarray(line.data[:, traces].T, dtype=np.float32)
    if shared is not None:
        # The ringing's strength follows the antennas' coupling.
        late = shared * (line.time_ns > 2 * period)
        rows = rows - np.outer(rows @ late / (late @ late + 1e-30), shared)
    rows = filtered(rows, line.sample_interval_ns, lambda mhz: butterworth(mhz, 0, 2000 / period, 2))
    strength = sample_at(row_envelopes(rows), (time - line.start_time_ns) / line.sample_interval_ns)
    return strength * np.maximum(time / period, 1) ** (-0.5 if line.has_had("gain") else 0.5), time


def _peaks(line: Radargram, strength: Floats, time: Floats) -> Floats:
    """The strength at each peak after the direct wave, and 0 elsewhere."""
    late = time > 1000 * (line.antenna_separation_m or 0) / AIR_M_PER_US + 1.5 * period_ns(line)
    return strength * late * (strength == ndimage.maximum_filter1d(strength, _CELLS_PER_PERIOD + 1, axis=1))


def _first_echoes(line: Radargram, strength: Floats, time: Floats, least: float) -> Floats:
    peaks, rows = _peaks(line, strength, time), np.arange(len(strength))
    cell = np.argmax(peaks > least, axis=1).clip(1, len(time) - 2)
    before = np.maximum(cell[:, None] - np.arange(_CELLS_PER_PERIOD // 2, 4 * _CELLS_PER_PERIOD), 0)
    clear = peaks[rows, cell] > _OVER_THE_AIR * np.quantile(strength[rows[:, None], before], 0.1, axis=1)
    left, top, right = (strength[rows, cell + side] / np.sqrt(time[cell + side] + 1e-9) for side in (-1, 0, 1))
    shift = np.clip((right - left) / np.maximum(2 * (2 * top - left - right), 1e-30), -1, 1)
    return np.where(clear, time[cell] + shift * (time[1] - time[0]), np.nan)


def _steady(times_ns: Floats, period: float) -> Flags:
    """The times that agree with those of their neighbours."""
    known = np.flatnonzero(np.isfinite(times_ns))
    steady = np.zeros(len(times_ns), bool)
    if known.size:
        near, far = (
            np.abs(times_ns[known] - ndimage.median_filter(times_ns[known], size, mode="nearest")) for size in (5, 21)
        )
        steady[known] = (near < period / 2) & (far < 3 * period)
    return steady


def _deeper_echo_ns(line: Radargram, echo_ns: Floats) -> Floats | None:
    """The loudest later echo that is no multiple of the first, if it can be followed along the line."""
    traces, period = np.arange(line.traces), period_ns(line)
    strength, time = _strengths(line, traces)
    strength *= (time > echo_ns[:, None] + 3 * period) & (np.abs(time - 2 * echo_ns[:, None]) > period)
    found = time[running_mean(strength, 3, axis=0).argmax(axis=1)]
    steady = _steady(found, period)
    return np.interp(traces, traces[steady], found[steady]) if steady.mean() > 0.8 else None


def _moves_with(values: Floats, cause: Floats, least_sway: float) -> list[float]:
    """The slope of the one's sway against the other's, at each scale where they agree, the closest last.

    The glacier's own relief is taken to be broader than the aircraft's movements, so it is smoothed out.
    """
    matches = []
    for share in (1 / 8, 1 / 20, 1 / 50, 1 / 150):
        effect, sway = _sway(values, share), _sway(cause, share)
        # One jump in a pick is no sway, so the movement must be typical of the line.
        typical = np.median(np.abs(sway))
        if typical > sway.std() / 2 and effect.std() > 0 and np.count_nonzero(np.diff(sway > 0)) >= 3:
            correlation = float(np.corrcoef(effect, sway)[0, 1])
            if correlation > (_LEAST_CORRELATION if typical > least_sway / 2 else _CLOSE_CORRELATION):
                matches.append((correlation, correlation * float(effect.std() / sway.std())))
    return [slope for _, slope in sorted(matches)]


def _sway(values: Floats, share: float) -> Floats:
    return smooth(values, 0.2 * share * len(values)) - smooth(values, share * len(values))
