"""Distance along the line, free of GPS jitter, and traces evenly spaced along it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError, warn
from gpr.processing.odometer import odometer_is_better
from gpr.processing.registry import Positive, record, step
from gpr.processing.traces import rows_of, smooth
from gpr.processing.tuning import wavelength_m
from gpr.radargram import Radargram

MAX_SECTION_SAMPLES = 1_000_000_000

_SHORTEST_CHORD_M = 10.0
_GAPS = "gaps_between_source_traces"


@step
def position(
    line: Radargram, *, trace_spacing_m: Positive | None = None, smoothing_m: Positive | None = None
) -> Radargram:
    """Measure the distance along the line (Lapazaran's thesis, §3.2.3.2).

    It comes from `trace_spacing_m`, or else from an odometer that no sound GPS contradicts, or else from GPS. A track
    is smoothed and measured along chords, so that neither jitter nor a standstill lengthens it.

    Args:
        line: The recorded line.
        trace_spacing_m: An even distance between traces in m, in place of the odometer and GPS.
        smoothing_m: The length in m that the track is smoothed over. By default it is eight times its jitter.

    Returns:
        The line with `distance_m` and the smoothed positions. If nothing shows it moving, it has no distances and a
        warning says so.

    Examples:
        >>> from dataclasses import replace
        >>> from gpr.examples import example_line
        >>> from gpr.processing import position
        >>> gps_only = replace(example_line(), distance_m=None)
        >>> round(position(gps_only).distance_m[-1])
        300
    """
    if trace_spacing_m is not None:
        line = replace(line, distance_m=trace_spacing_m * np.arange(line.traces))
        return record(line, "position", trace_spacing_m=trace_spacing_m)
    odometer = _odometer(line)
    tracked = _follow_track(line, smoothing_m)
    if tracked is None:
        if odometer is None:
            warn(
                f"{line.name}: neither GPS nor an odometer shows the radar moving, so the line is not "
                "migrated and thickness over a sloping bed reads low. Give a track, or trace_spacing_m."
            )
        return record(replace(line, distance_m=odometer), "position", smoothing_m=smoothing_m)
    if odometer is not None and odometer_is_better(line, tracked, odometer):
        tracked = replace(tracked, distance_m=odometer)
    elif (missing := np.isnan(np.asarray(tracked.x))).mean() > 0.05:
        warn(f"{line.name}: {missing.sum()} traces have no position. Their distance assumes a steady pace.")
    return record(tracked, "position", smoothing_m=smoothing_m)


def _odometer(line: Radargram) -> Floats | None:
    if line.distance_m is None or np.isfinite(line.distance_m).sum() < 2:
        return None
    distance = _fill(line.distance_m, np.isfinite(line.distance_m))
    if distance[-1] < distance[0]:
        distance = distance[0] - distance
    return np.maximum.accumulate(distance) if distance[-1] > distance[0] else None


def _fill(values: Floats, known: Flags) -> Floats:
    """Interpolate over unknown traces, and carry on at the mean pace past the ends."""
    index = np.arange(len(values))
    first, last = index[known][[0, -1]]
    pace = (values[last] - values[first]) / (last - first)
    return np.interp(index, index[known], values[known]) + pace * (index - index.clip(first, last))


def _follow_track(line: Radargram, smoothing_m: float | None) -> Radargram | None:
    if line.x is None or line.y is None:
        return None
    track = line.x + 1j * line.y
    known = np.isfinite(track)
    if known.sum() < 2:
        return None
    points = _without_outliers(_between_fixes(track[known]), line.name)
    pace = _distance_along_chords(points, _SHORTEST_CHORD_M)[-1] / (len(points) - 1)
    if pace == 0:
        return None
    jitter = _jitter_m(points, pace)
    # A pause in the recording is a true jump, which smoothing must not spread over its neighbours.
    steps = np.abs(np.diff(points))
    jumps = np.flatnonzero(steps > max(10 * np.quantile(steps, 0.9), _SHORTEST_CHORD_M)) + 1
    sigma = (smoothing_m or 8 * jitter) / pace
    points = np.concatenate(
        [smooth(part.real, sigma) + 1j * smooth(part.imag, sigma) for part in np.split(points, jumps)]
    )
    distance = np.full(line.traces, np.nan)
    distance[known] = _distance_along_chords(points, max(_SHORTEST_CHORD_M, 6 * jitter))
    if np.nanmax(distance) <= max(6 * jitter, wavelength_m(line) / 2):
        return None
    distance = _fill(distance, known)
    track[known] = points
    return replace(line, x=track.real.copy(), y=track.imag.copy(), distance_m=distance - distance[0])


def _between_fixes(points: np.ndarray) -> np.ndarray:
    """Where each fix is repeated until the next, move the traces on between them. Longer holds are stops."""
    fixes = np.flatnonzero(np.diff(points, prepend=np.inf))
    if not 4 < len(fixes) <= len(points) / 1.5 or np.median(np.diff(fixes)) < 1.5:
        return points
    usual = int(np.median(np.diff(fixes)))
    restarts = fixes[1:][np.diff(fixes) > 2 * usual] - usual
    knots = np.sort(np.concatenate([fixes, restarts]))
    return np.interp(np.arange(len(points)), knots, points[knots])


def _without_outliers(points: np.ndarray, name: str) -> np.ndarray:
    window = min(31, len(points) // 4 * 2 + 1)
    middle = sum(
        unit * ndimage.median_filter(part, window, mode="nearest")
        for unit, part in ((1, points.real), (1j, points.imag))
    )
    wild = np.abs(points - middle) > 2 * _SHORTEST_CHORD_M + window / 2 * np.quantile(np.abs(np.diff(middle)), 0.9)
    if not wild.any():
        return points
    warn(f"{name}: {wild.sum()} positions lie far off the track and were interpolated.")
    index = np.arange(len(points))
    return np.interp(index, index[~wild], points[~wild])


def _jitter_m(points: np.ndarray, pace_m: float) -> float:
    """The scatter of the positions across the track."""
    lag = int(np.clip(_SHORTEST_CHORD_M / pace_m, 1, max(len(points) // 4, 1)))
    chords = points[2 * lag :] - points[: -2 * lag]
    moving = np.abs(chords) > 0
    if not moving.any():
        return 0.0
    across = ((points[lag:-lag] - points[: -2 * lag])[moving] / chords[moving]).imag * np.abs(chords[moving])
    return float(1.48 * np.median(np.abs(across)) / np.sqrt(1.5))


def _knots(points: np.ndarray, chord_m: float) -> list[int]:
    places, knots = points.tolist(), [0]
    for i, place in enumerate(places):
        if abs(place - places[knots[-1]]) >= chord_m:
            knots.append(i)
    if len(knots) > 1 and abs(places[-1] - places[knots[-1]]) < chord_m / 2:
        knots.pop()
    return [*knots, len(places) - 1]


def _distance_along_chords(points: np.ndarray, chord_m: float) -> Floats:
    distance = np.zeros(len(points))
    for first, last in pairwise(_knots(points, chord_m)):
        chord = points[last] - points[first]
        along = ((points[first : last + 1] - points[first]) / chord).real.clip(0, 1) if chord else 0.0
        distance[first : last + 1] = distance[first] + along * abs(chord)
    return (np.maximum.accumulate(distance) + np.minimum.accumulate(distance[::-1])[::-1]) / 2


def split_at_turns(line: Radargram, angle_deg: float = 45.0, chord_m: float = 25.0) -> list[Radargram]:
    """Cut a line into straight legs, since migration takes a line to be straight.

    Args:
        line: A line with map positions.
        angle_deg: The change of heading, in degrees, above which the line is cut.
        chord_m: The length in m of the chords behind and ahead of a trace, whose headings are compared.

    Returns:
        The legs in order, named NAME_1, NAME_2 and so on.

    Examples:
        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import split_at_turns
        >>> way = np.arange(200.0)
        >>> line = gpr.Radargram(data=np.ones((64, 200)), sample_interval_ns=2.0, x=way.clip(0, 120), y=way.clip(120))
        >>> [(leg.name, round(leg.traces, -1)) for leg in split_at_turns(line)]
        [('line_1', 120), ('line_2', 80)]
    """
    if line.x is None or line.y is None or not line.has_positions:
        raise InputError(f"{line.name}: turns cannot be found without positions. Give a GPS track.")
    known = np.flatnonzero(np.isfinite(line.x))
    points = (line.x + 1j * line.y)[known]
    distance = _distance_along_chords(points, _SHORTEST_CHORD_M)
    behind, ahead = (np.interp(distance + shift, distance, points) for shift in (-chord_m, chord_m))
    turn = np.abs(np.angle((ahead - points) * np.conj(points - behind), deg=True))
    turn[(distance < chord_m) | (distance > distance[-1] - chord_m)] = 0
    corners, count = ndimage.label(turn > angle_deg)
    cuts = [known[np.argmax(turn * (corners == corner + 1))] for corner in range(count)]
    return [
        replace(line.take_traces(slice(first, last)), name=f"{line.name}_{leg + 1}")
        for leg, (first, last) in enumerate(pairwise([0, *cuts, line.traces]))
    ]


def source_traces(line: Radargram) -> Floats:
    return np.arange(line.traces, dtype=float) if line.source_trace is None else line.source_trace


def usual_step_m(distance: Floats) -> float:
    """The spacing at which most of the line was covered, standstills and pauses aside."""
    steps = np.sort(np.diff(distance))
    steps = steps[steps > 0]
    covered = np.cumsum(np.minimum(steps, np.quantile(steps, 0.95, method="lower")))
    return float(steps[np.searchsorted(covered, covered[-1] / 2)])


def stations(distance: Floats, min_step_m: float) -> Integers:
    """The first trace of each group that lies within `min_step_m` of it."""
    places, firsts = distance.tolist(), [0]
    for i, place in enumerate(places):
        if place - places[firsts[-1]] >= min_step_m:
            firsts.append(i)
    return np.array(firsts)


@step
def even_spacing(line: Radargram, *, spacing_m: Positive | None = None) -> Radargram:
    """Resample the traces evenly along the line: stack them where they crowd, and interpolate where they are sparse.

    Traces that are nearly even already are kept as they are, since any interpolation dims steep echoes. A stretch that
    was not recorded stays blank, and a line without distances is returned as it is.

    Args:
        line: The line, after `position`.
        spacing_m: The new spacing in m. By default it is the usual recorded one, but at least 1/32 of a wavelength.

    Returns:
        The evenly spaced line. Its `source_trace` says where each trace lies among the recorded ones.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import even_spacing
        >>> even_spacing(example_line(), spacing_m=2).source_trace[:3].tolist()
        [0.0, 2.0, 4.0]
    """
    recorded = _odometer(line)
    if recorded is None:
        return line
    usual, wavelength = usual_step_m(recorded), wavelength_m(line)
    firsts = stations(recorded, 0.4 * usual)
    sizes = np.diff(firsts, append=line.traces)
    stacking = sparse.csr_array((1 / np.repeat(sizes, sizes), np.arange(line.traces), [*firsts, line.traces]))
    distance = stacking @ recorded
    length, even = float(np.ptp(distance)), np.linspace(distance[0], distance[-1], len(distance))
    nearly_even = np.abs(distance - even).max() < min(wavelength / 3, 2 * usual)
    own = length / (len(distance) - 1) if nearly_even else usual
    spacing = spacing_m or length / max(round(length / max(own, wavelength / 32)), 1)
    count = int(length / spacing + 1e-6) + 1
    if count * line.samples > MAX_SECTION_SAMPLES:
        raise InputError(
            f"{line.name}: {length:,.0f} m at a spacing of {spacing:.3g} m is too large a section. "
            "Check the positions, or give even_spacing a larger spacing_m."
        )
    grid = distance[0] + spacing * np.arange(count)
    places = distance if nearly_even and count == len(distance) else grid
    if places is distance and count == line.traces:
        return record(replace(line, distance_m=grid), "even_spacing", spacing_m=spacing)
    along: dict[str, Any] = {
        name: np.interp(places, distance, stacking @ values)
        for name in ("x", "y", "elevation_m", "clock_s")
        if (values := getattr(line, name)) is not None
    }
    source = stacking @ source_traces(line)
    gaps = np.flatnonzero(np.diff(distance) > max(5 * usual, 2 * spacing, 2 * wavelength))
    header = _with_gaps(line, distance, source, gaps)
    weights = stacking if places is distance else _resampling(distance, grid, gaps) @ stacking
    rows = weights.astype(np.float32) @ rows_of(line)
    line = replace(
        line,
        data=rows.T,
        distance_m=grid,
        source_trace=np.interp(places, distance, source),
        header=header,
        **along,
    )
    rows[unrecorded(line)] = 0
    return record(line, "even_spacing", spacing_m=spacing)


def _with_gaps(line: Radargram, distance: Floats, source: Floats, gaps: Integers) -> Mapping[str, str]:
    if not gaps.size:
        return line.header
    warn(f"{line.name}: {np.diff(distance)[gaps].sum():.0f} m of the line have no traces, and are left blank.")
    return {**line.header, _GAPS: json.dumps(np.sort([source[gaps], source[gaps + 1]], axis=0).T.tolist())}


def _resampling(distance: Floats, grid: Floats, gaps: Integers) -> sparse.csr_array:
    """Weights from traces to the grid: a triangle where they crowd, and a Lanczos kernel elsewhere."""

    def spread(
        places: Floats, nodes: Floats, kernel: Callable[[Floats], Floats], reach: int, breaks: Integers
    ) -> sparse.csr_array:
        place = np.interp(places, nodes, np.arange(len(nodes)))[:, None]
        near = place.astype(int) + np.arange(1 - reach, reach + 1)
        weights = kernel(place - near)
        weights /= weights.sum(axis=1, keepdims=True)
        bounds, part = np.array([-1, *breaks, len(nodes) - 1]), np.searchsorted(breaks, place)
        near = near.clip(bounds[part] + 1, bounds[part + 1])
        where = np.repeat(np.arange(len(places)), 2 * reach), near.ravel()
        return sparse.csr_array((weights.ravel(), where), shape=(len(places), len(nodes)))

    stacked = spread(distance, grid, lambda away: 1 - np.abs(away), 1, gaps[:0]).T
    interpolated = spread(grid, distance, lambda away: np.sinc(away) * np.sinc(away / 4), 4, gaps)
    fold = stacked @ np.ones(len(distance))
    crowded = fold > 1.5
    return (
        sparse.diags_array(crowded / np.maximum(fold, 1)) @ stacked + sparse.diags_array(1.0 - crowded) @ interpolated
    )


def unrecorded(line: Radargram) -> Flags:
    """The traces that `even_spacing` put where nothing was recorded."""
    source = source_traces(line)
    blank = np.zeros(line.traces, bool)
    for first, last in json.loads(line.header.get(_GAPS, "[]")):
        blank |= (source > first) & (source < last)
    return blank
