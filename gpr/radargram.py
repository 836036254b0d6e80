"""The one data type that readers return and processing steps pass along."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Flags, Floats, Integers

_PER_TRACE = ("x", "y", "elevation_m", "distance_m", "clock_s", "source_trace")
# The entry of a header that tells a gather from a profile, in pulseEKKO's words.
SURVEY_MODE, GATHER, PROFILE = "SURVEY MODE", "CMP/WARR", "Reflection"
GPS_ERROR = "GPS ERROR M"


@dataclass(frozen=True, eq=False, kw_only=True)
class Radargram:
    """A radar line or gather. Steps never change one; they return another.

    Attributes:
        data: Amplitudes, (samples, traces).
        sample_interval_ns: Time between samples.
        start_time_ns: Time of the first sample. After the time-zero step, time counts from emission.
        x, y: Position of each trace in `crs`, which is projected and in metres. NaN where unknown.
        distance_m: Distance along the line, or the antenna separation in a CMP or WARR gather.
        clock_s: When each trace was recorded, in seconds since 1970 (UTC).
        source_trace: Where each trace lies among the recorded ones, counted from 0. It is fractional
            after resampling, and lets picks outlive a change of flow.
        history: The steps already applied, oldest first, each as {"step": name, **settings}.
        header: What else the file said, as text.
    """

    data: NDArray[Any]
    sample_interval_ns: float
    start_time_ns: float = 0.0
    name: str = "line"
    antenna_frequency_mhz: float | None = None
    antenna_separation_m: float | None = None
    crs: str | None = None
    x: Floats | None = None
    y: Floats | None = None
    elevation_m: Floats | None = None
    distance_m: Floats | None = None
    clock_s: Floats | None = None
    source_trace: Floats | None = None
    history: tuple[Mapping[str, Any], ...] = ()
    header: Mapping[str, str] = field(default_factory=dict)

    @property
    def samples(self) -> int:
        return self.data.shape[0]

    @property
    def traces(self) -> int:
        return self.data.shape[1]

    @property
    def time_ns(self) -> Floats:
        return self.start_time_ns + self.sample_interval_ns * np.arange(self.samples)

    @property
    def has_positions(self) -> bool:
        """Whether any trace has map coordinates."""
        return self.x is not None and bool(np.isfinite(self.x).any())

    @property
    def is_gather(self) -> bool:
        """Whether the file or the user says that this is a CMP or WARR gather. Many gathers do not say so."""
        return bool(re.search("CMP|WARR", self.header.get(SURVEY_MODE, ""), re.IGNORECASE))

    def has_had(self, step: str) -> bool:
        return any(done["step"] == step for done in self.history)

    def take_traces(self, which: Integers | Flags | slice) -> Self:
        """Return these traces, with all that belongs to them."""
        per_trace = {name: getattr(self, name) for name in _PER_TRACE}
        if self.source_trace is None:
            per_trace["source_trace"] = np.arange(self.traces, dtype=float)
        taken = {name: values[which] for name, values in per_trace.items() if values is not None}
        return replace(self, data=self.data[:, which], **taken)


def gps_error_m(line: Radargram) -> float:
    """How far out the line's positions may be, if its GPS reported poor reception. Otherwise 0."""
    return float(line.header.get(GPS_ERROR, 0))
