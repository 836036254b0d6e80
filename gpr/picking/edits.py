"""A user's corrections to the picks. They name recorded traces and times, so they outlive reprocessing."""

import json
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike, write_json
from gpr.geodata.settings import Settings, validate
from gpr.geodata.text import read_text
from gpr.processing.migration.flight import air_path_ns
from gpr.processing.positions import source_traces
from gpr.radargram import Radargram
from gpr.velocity import require_known_version

_FORMAT_VERSION = 1
_MAX_BYTES = 20_000_000


class ControlPoint(Settings):
    """The horizon passes through this time, counted from time zero, at this recorded trace.

    On a flown line the time includes the air path, so a point holds whether or not the flow takes that out.
    """

    source_trace: Annotated[float, Field(ge=0)]
    twt_ns: Annotated[float, Field(ge=0)]


class Stretch(Settings):
    """The recorded traces between two, both included."""

    first_source_trace: float
    last_source_trace: float


class Guidance(Settings):
    """The user's corrections to one horizon. Nothing is picked in an erased stretch."""

    points: tuple[ControlPoint, ...] = ()
    erased: tuple[Stretch, ...] = ()

    def control_points(self, section: Radargram) -> tuple[Integers, Floats]:
        """The traces that hold a point, in order, and the times on the section. Of two on a trace the later counts."""
        source, time, air_ns = source_traces(section), section.time_ns, air_path_ns(section)
        margin = np.abs(np.diff(source)).max(initial=1.0)
        inside = []
        for point in self.points:
            trace = int(np.abs(source - point.source_trace).argmin())
            twt_ns = point.twt_ns - air_ns[trace]
            if source.min() - margin <= point.source_trace <= source.max() + margin and time[0] <= twt_ns <= time[-1]:
                inside.append((trace, twt_ns))
        if len(inside) < len(self.points):
            warn(f"{section.name}: {len(self.points) - len(inside)} control points lie outside the section.")
        placed = dict(inside)
        traces = sorted(placed)
        return np.array(traces, dtype=int), np.array([placed[trace] for trace in traces], dtype=float)

    def erased_traces(self, section: Radargram) -> Flags:
        source = source_traces(section)
        erased = np.zeros(section.traces, bool)
        for stretch in self.erased:
            first, last = sorted((stretch.first_source_trace, stretch.last_source_trace))
            erased |= (source >= first - 1e-6) & (source <= last + 1e-6)
        return erased


class Edits(Settings):
    """All the corrections to one line."""

    bed: Guidance = Field(default_factory=Guidance)
    transition: Guidance = Field(default_factory=Guidance)


def read_edits(path: PathLike) -> Edits:
    """Read a line's edits. Where there is no file there are none."""
    if not Path(path).exists():
        return Edits()
    try:
        values = json.loads(read_text(path, _MAX_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). Mend it, or move it away to pick afresh.") from None
    if not isinstance(values, dict):
        raise InputError(f"{path}: this is not a file of edits. Move it away to pick afresh.")
    require_known_version(values.pop("format_version", _FORMAT_VERSION), path)
    return validate(Edits, values, str(path))


def write_edits(path: PathLike, edits: Edits) -> None:
    write_json(path, {"format_version": _FORMAT_VERSION, **edits.model_dump()})
