"""Distance along a line without GPS: from a fixed trace spacing, or from marks at known distances."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.formats.overrides import Overrides
from gpr.radargram import Radargram


def with_distances(file: Path, line: Radargram, marks: Integers | None, settings: Overrides) -> Radargram:
    ways = [key for key in ("markers", "marker_spacing_m", "trace_spacing_m") if getattr(settings, key)]
    if len(ways) > 1:
        raise InputError(f"{file}: {' and '.join(ways)} each set the distance along the line. Keep one.")
    marks = np.unique(marks[(marks >= 0) & (marks < line.traces)]) if marks is not None else np.empty(0, int)
    distance_m = line.distance_m
    if settings.markers:
        distance_m = _between_marks(settings.markers, line, *_read_markers(settings.markers, marks))
    elif settings.marker_spacing_m:
        distance_m = _between_marks(file, line, marks, settings.marker_spacing_m * np.arange(len(marks)))
    elif settings.trace_spacing_m:
        distance_m = settings.trace_spacing_m * np.arange(line.traces)
    if settings.start_position_m is not None:
        if distance_m is None:
            raise InputError(f"{file}: start_position_m needs a trace spacing too. Set trace_spacing_m.")
        distance_m = distance_m - distance_m[0] + settings.start_position_m
    if distance_m is not None and not np.isfinite(distance_m).all():
        warn(f"{file}: its distances along the line are not all numbers, and were left out.")
        distance_m = None
    return replace(line, distance_m=distance_m)


def counted_from_zero(trace_numbers: Floats) -> Floats:
    """Users' tables count traces from 1, as instruments do, unless they hold a trace 0."""
    return trace_numbers - (0 if np.any(trace_numbers == 0) else 1)


def _read_markers(path: Path, marks: Integers) -> tuple[Floats | Integers, Floats]:
    from gpr.geodata.tables import read_table

    table = read_table(path)
    distance_m = table.numbers("offset" if table.has("offset") and not table.has("distance") else "distance")
    if table.has("trace"):
        trace = counted_from_zero(table.numbers("trace"))
        known = np.isfinite(trace) & np.isfinite(distance_m)
        return trace[known], distance_m[known]
    if len(distance_m) != len(marks):
        raise InputError(
            f"{path}: it gives {len(distance_m)} distances, but the line has {len(marks)} marks. "
            "Give one for each mark, or add a `trace` column."
        )
    return marks, distance_m


def _between_marks(source: Path, line: Radargram, trace: Floats | Integers, distance_m: Floats) -> Floats:
    """Stretch the odometer's distances, or else the trace numbers, to meet each mark."""
    order = np.argsort(trace)
    trace, distance_m = trace[order], distance_m[order]
    if len(trace) < 2 or np.any(np.diff(trace) == 0) or trace[0] < 0 or trace[-1] >= line.traces:
        raise InputError(
            f"{source}: distances need two or more marks on different traces among the line's {line.traces}, "
            f"and the {len(trace)} found are not that. List them in a `markers` table of trace and distance."
        )
    numbers = np.arange(line.traces, dtype=float)
    odometer = line.distance_m
    along = odometer if odometer is not None and np.all(np.diff(odometer) > 0) else numbers
    at_marks = np.interp(trace, numbers, along)
    leg = np.clip(np.searchsorted(at_marks, along) - 1, 0, len(trace) - 2)
    return distance_m[leg] + (along - at_marks[leg]) * (np.diff(distance_m) / np.diff(at_marks))[leg]
