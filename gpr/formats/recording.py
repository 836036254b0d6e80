"""What a reader hands over: the line as its file has it, with position fixes not yet laid on the traces."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from gpr.arrays import Flags, Floats, Integers
from gpr.formats.positioning.clocks import DAY_S, TimeScale
from gpr.geodata.crs import LON_LAT
from gpr.radargram import GATHER, SURVEY_MODE, Radargram

UNKNOWN_INTERVAL = float("nan")


@dataclass(frozen=True, kw_only=True)
class Fixes:
    """Positions logged along a line.

    Attributes:
        trace: The trace that each fix belongs to, counted from 0.
        x, y: Coordinates in `crs`, longitude first. NaN where the receiver had no fix.
        crs: None where the file does not say.
        clock_s: Seconds since 1970 on `time_scale`. NaN where unknown.
        cycle_s: Where no date is known, the day or week from whose start the clock counts.
        dilution: The horizontal dilution of precision, if the receiver gives it.
        signed: False where the hemisphere is a guess.
        source: The file, for messages.
    """

    trace: Floats
    x: Floats
    y: Floats
    elevation_m: Floats
    clock_s: Floats
    crs: str | None
    source: str
    time_scale: TimeScale = "utc"
    cycle_s: float = DAY_S
    dilution: Floats | None = None
    signed: bool = True

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[float, ...]], source: str) -> Self:
        """From rows of trace, longitude, latitude, elevation and clock."""
        trace, x, y, elevation_m, clock_s = np.array(rows, dtype=float).reshape(-1, 5).T
        return cls(trace=trace, x=x, y=y, elevation_m=elevation_m, clock_s=clock_s, crs=LON_LAT, source=source)

    @classmethod
    def for_each_trace(cls, x: Floats, y: Floats, elevation_m: Floats, crs: str | None, source: str) -> Self:
        trace, clock_s = np.arange(len(x), dtype=float), np.full(len(x), np.nan)
        return cls(trace=trace, x=x, y=y, elevation_m=elevation_m, clock_s=clock_s, crs=crs, source=source)

    @classmethod
    def timed(cls, x: Floats, y: Floats, elevation_m: Floats, clock_s: Floats, crs: str, source: str) -> Self:
        trace = np.full(len(x), np.nan)
        return cls(trace=trace, x=x, y=y, elevation_m=elevation_m, clock_s=clock_s, crs=crs, source=source)

    def take(self, which: Integers | Flags) -> Self:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays: dict[str, Any] = {name: value[which] for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)


@dataclass(frozen=True)
class Recording:
    """A line with its fixes and the traces, counted from 0, at which the operator set a mark.

    The line's sample interval is `UNKNOWN_INTERVAL` where the file gives none. `time_scale` is that of the
    line's own clock, which the times of the fixes replace. `started_s` is the date and time that the radar
    showed at the start, for a line with no such clock; it dates fixes that have only a time of day.
    """

    line: Radargram
    fixes: Fixes | None = None
    marks: Integers | None = None
    time_scale: TimeScale = "local"
    started_s: float | None = None


def antennas_part(separation_m: Floats) -> bool:
    """Whether the antennas' separation changes from trace to trace as it does in a gather."""
    return bool(np.ptp(separation_m) > 0.5 * separation_m.mean())


def as_gather(line: Radargram, separation_m: Floats) -> Radargram:
    header = {**line.header, SURVEY_MODE: GATHER}
    return replace(line, distance_m=separation_m, antenna_separation_m=None, header=header)


def along_line(line: Radargram, source_m: Floats, receiver_m: Floats) -> Radargram:
    """Give a line or gather its distances from the places of its antennas, with a row for each axis."""
    separation_m = np.linalg.norm(receiver_m - source_m, axis=0)
    if antennas_part(separation_m):
        return as_gather(line, separation_m)
    middle_m = receiver_m if np.isnan(source_m).any() else (source_m + receiver_m) / 2
    along_m = np.cumsum(np.linalg.norm(np.diff(middle_m, prepend=middle_m[:, :1]), axis=0), dtype=float)
    usual_m = float(np.median(separation_m))
    return replace(
        line, distance_m=along_m if along_m[-1] > 0 else None, antenna_separation_m=usual_m if usual_m >= 0 else None
    )
