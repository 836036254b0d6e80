"""Steps that keep, drop, mend or reorder traces and samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.processing.positions import source_traces, stations, usual_step_m
from gpr.processing.registry import Positive, TraceNumber, record, step
from gpr.processing.traces import blocks, rows_of, running_mean, runs, sample_at
from gpr.processing.tuning import period_ns
from gpr.radargram import Radargram

_LONGEST_MENDED_RUN = 5
_NEIGHBOURS = 41


@step
def trim(line: Radargram, *, first_trace: TraceNumber = 0, last_trace: TraceNumber | None = None) -> Radargram:
    """Keep a stretch of the line.

    Args:
        line: The line to cut.
        first_trace: The first trace to keep, counted from 0 as it was recorded.
        last_trace: The last trace to keep. By default it is the line's last.

    Returns:
        The traces between the two, both included.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import trim
        >>> trim(example_line(), first_trace=100, last_trace=199).traces
        100
    """
    source = source_traces(line)
    kept = (source >= first_trace) & (source <= (np.inf if last_trace is None else last_trace))
    if not kept.any():
        raise InputError(f"{line.name}: trim leaves no traces. They run from {source.min():g} to {source.max():g}.")
    return record(line.take_traces(kept), "trim", first_trace=first_trace, last_trace=last_trace)


@step
def time_window(line: Radargram, *, start_ns: float | None = None, end_ns: float | None = None) -> Radargram:
    """Keep the samples between two times.

    Args:
        line: The line to cut.
        start_ns: The earliest time to keep, in ns. By default it is the start of the record.
        end_ns: The latest time to keep, in ns. By default it is the end of the record.

    Returns:
        The shorter line, whose samples keep their times.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import time_window
        >>> time_window(example_line(), start_ns=100, end_ns=900).time_ns[[0, -1]].tolist()
        [100.0, 900.0]
    """
    time = line.time_ns
    first = 0 if start_ns is None else int(np.searchsorted(time, start_ns))
    stop = line.samples if end_ns is None else int(np.searchsorted(time, end_ns, side="right"))
    if stop - first < 2:
        raise InputError(f"{line.name}: time_window leaves no samples. They run from {time[0]:g} to {time[-1]:g} ns.")
    cut = replace(line, data=line.data[first:stop], start_time_ns=float(time[first]))
    return record(cut, "time_window", start_ns=start_ns, end_ns=end_ns)


@step
def drop_standstills(line: Radargram, *, min_step_m: Positive | None = None) -> Radargram:
    """Drop the traces that were recorded while the radar stood still.

    Args:
        line: A line with distances, as after `position`.
        min_step_m: A trace within this many metres of the last one kept is dropped. By default it is a quarter of the
            usual spacing.

    Returns:
        The traces that were recorded on the move.

    Examples:
        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import drop_standstills
        >>> line = gpr.Radargram(data=np.ones((64, 6)), sample_interval_ns=2.0, distance_m=np.array([0, 1, 1, 1, 2, 3]))
        >>> drop_standstills(line).distance_m.tolist()
        [0, 1, 2, 3]
    """
    if line.distance_m is None or not np.ptp(line.distance_m) > 0:
        raise InputError(f"{line.name}: standstills cannot be found without distances. Put position first.")
    min_step_m = min_step_m or usual_step_m(line.distance_m) / 4
    moving = line.take_traces(stations(line.distance_m, min_step_m))
    return record(moving, "drop_standstills", min_step_m=min_step_m)


@step
def repair_traces(line: Radargram, *, traces: list[TraceNumber] | None = None) -> Radargram:
    """Replace dead or noisy traces by interpolating along the dips of their neighbours.

    More than five in a row are dropped instead, since interpolation would invent a bed.

    Args:
        line: The line to mend.
        traces: The traces to replace, counted from 0 as they were recorded. By default they are found, and named in a
            warning.

    Returns:
        The mended line. Its history lists the traces.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import repair_traces
        >>> line = example_line()
        >>> line.data[:, 42] = 0
        >>> repair_traces(line).history[-1]
        {'step': 'repair_traces', 'traces': [42]}
    """
    rows = rows_of(line)
    bad = _bad_traces(rows) if traces is None else np.isin(np.round(source_traces(line)), traces)
    if bad.all():
        raise InputError(f"{line.name}: every trace is dead. Check that the receiver was connected.")
    numbers = np.round(source_traces(line)[bad]).astype(int)
    kept = np.ones(line.traces, bool)
    if bad.any():
        rows, period = rows.copy(), period_ns(line) / line.sample_interval_ns
        for run in runs(bad):
            if run.stop - run.start > _LONGEST_MENDED_RUN:
                kept[run] = False
                continue
            left = run.start - 1 if run.start else run.stop
            right = run.stop if run.stop < line.traces else left
            rows[run] = _along_dips(rows[left], rows[right], run.stop - run.start, period)
        if traces is None:
            listed = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
            dropped = "" if kept.all() else f", and {(~kept).sum()} of them dropped"
            warn(f"{line.name}: dead or noisy traces were mended{dropped}: {listed} (counted from 0).")
    mended = record(line, "repair_traces", rows, traces=numbers)
    return mended if kept.all() else mended.take_traces(kept)


def _along_dips(left: Floats, right: Floats, count: int, period: float) -> Floats:
    """Traces between two others, following each echo's own dip. A plain mean would cancel steep echoes."""
    index = np.arange(len(left), dtype=float)
    lags = np.linspace(-0.5, 0.5, 17) * period * min(count + 1, 3)
    mended = []
    for share in np.arange(1, count + 1) / (count + 1):
        from_left = sample_at(np.tile(left, (len(lags), 1)), index, -share * lags)
        from_right = sample_at(np.tile(right, (len(lags), 1)), index, (1 - share) * lags)
        misfit = running_mean((from_left - from_right).astype(float) ** 2, 2 * period)
        best = np.argmin(misfit * (1 + np.abs(lags[:, None]) / period), axis=0)
        mended.append(((1 - share) * from_left + share * from_right)[best, np.arange(len(left))])
    return np.array(mended)


def _bad_traces(rows: Floats) -> Flags:
    whole = np.concatenate([rows[block].std(axis=1) for block in blocks(rows)])
    # The median of the late samples' steps measures noise, and no single echo moves it.
    late = rows[:, rows.shape[1] // 2 :]
    noise = np.concatenate([np.median(np.abs(np.diff(late[block])), axis=1) for block in blocks(late)])
    usual_whole, usual_noise = (ndimage.median_filter(level, _NEIGHBOURS, mode="mirror") for level in (whole, noise))
    dead = ~(whole > np.maximum(0.15 * usual_whole, 0.02 * np.median(whole)))
    return dead | (noise > 4 * usual_noise + 1e-4 * usual_whole) & (usual_noise > 0)


@step
def flip_polarity(line: Radargram) -> Radargram:
    """Change the sign of every sample, as for a line that was recorded with one antenna turned round.

    Args:
        line: The line to flip.

    Returns:
        The line with the opposite polarity.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import flip_polarity
        >>> line = example_line()
        >>> bool((flip_polarity(line).data == -line.data).all())
        True
    """
    return record(line, "flip_polarity", -rows_of(line))


@step
def reverse(line: Radargram) -> Radargram:
    """Run the line from its other end.

    Args:
        line: The line to turn round.

    Returns:
        The traces in reverse order. Each keeps its map position, and distance counts from the new start.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import reverse
        >>> turned = reverse(example_line())
        >>> float(turned.source_trace[0]), float(turned.distance_m[0])
        (300.0, 0.0)
    """
    turned = line.take_traces(slice(None, None, -1))
    if turned.distance_m is not None:
        turned = replace(turned, distance_m=np.nanmax(turned.distance_m) - turned.distance_m)
    return record(turned, "reverse")


def join(lines: Sequence[Radargram]) -> Radargram:
    """Put lines end to end, as when a recording was stopped and started again.

    Args:
        lines: The parts in order. They must have the same samples, antenna separation, CRS and history.

    Returns:
        One line, under the first one's name.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import join
        >>> line = example_line()
        >>> join([line.take_traces(slice(100)), line.take_traces(slice(100, None))]).traces
        301
    """
    first = lines[0]
    for other in lines[1:]:
        for name in (
            "samples",
            "sample_interval_ns",
            "start_time_ns",
            "antenna_separation_m",
            "crs",
            "history",
        ):
            if getattr(other, name) != getattr(first, name):
                raise InputError(f"{other.name}: its {name} differs from {first.name}'s. Process them apart.")
    along: dict[str, Any] = {
        name: np.concatenate(
            [np.full(line.traces, np.nan) if getattr(line, name) is None else getattr(line, name) for line in lines]
        )
        for name in ("x", "y", "elevation_m", "clock_s")
        if any(getattr(line, name) is not None for line in lines)
    }
    steps = [np.diff(line.distance_m) for line in lines if line.distance_m is not None and line.traces > 1]
    distance = None
    if len(steps) == len(lines):
        distance = np.cumsum(np.concatenate([[np.median(part), *part] for part in steps]))
        distance -= distance[0]
    data = np.concatenate([line.data for line in lines], axis=1)
    return replace(first, data=data, distance_m=distance, source_trace=None, **along)
