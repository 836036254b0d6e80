"""The one data type that readers return and processing steps pass along."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Flags, Floats, Integers
from gpr.datasets import new_axes, short_crs, with_crs

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from gpr.figures import Axis, Style
    from gpr.velocity import VelocityModel

# The arrays that have a value for each trace, with their CF attributes.
PER_TRACE = {
    "x": {"units": "m", "standard_name": "projection_x_coordinate"},
    "y": {"units": "m", "standard_name": "projection_y_coordinate"},
    "elevation_m": {"units": "m", "long_name": "elevation of the antennas"},
    "distance_m": {"units": "m", "long_name": "distance along the line"},
    "clock_s": {"units": "s", "long_name": "time of recording since 1970-01-01 UTC"},
    "source_trace": {"units": "1", "long_name": "place among the recorded traces, from 0"},
}
# The entry of a header that tells a gather from a profile, in pulseEKKO's words.
SURVEY_MODE, GATHER, PROFILE = "SURVEY MODE", "CMP/WARR", "Reflection"
GPS_ERROR = "GPS ERROR M"


@dataclass(frozen=True, eq=False, kw_only=True)
class Radargram:
    """A radar line or gather, as `gpr.read` gives it. A step never changes one: it returns another.

    Attributes:
        data: The amplitudes, as (samples, traces), in the instrument's own units.
        sample_interval_ns: The time between samples, in ns.
        start_time_ns: The time of the first sample, in ns. After the step `time_zero`, time counts from emission.
        name: What the line is called in messages and in the names of its outputs.
        antenna_frequency_mhz: The antenna's nominal frequency in MHz, if it is known.
        antenna_separation_m: The distance from transmitter to receiver in m, if it is known.
        crs: The CRS of `x` and `y`, which is projected and in metres.
        x: The easting of each trace in m. It is NaN where unknown, and None if the line has no positions.
        y: The northing of each trace in m, likewise.
        elevation_m: The height of the antennas at each trace, in m.
        distance_m: The distance along the line in m, or the antenna separation in a CMP or WARR gather.
        clock_s: When each trace was recorded, in seconds since 1970 (UTC).
        source_trace: Where each trace lies among the recorded ones, counted from 0. It is fractional after resampling,
            and lets picks outlive a change of flow.
        history: The steps already applied, oldest first, each as {"step": name, **settings}.
        header: What else the file said, as text.

    Examples:
        >>> import numpy as np
        >>> import gpr
        >>> line = gpr.Radargram(data=np.zeros((500, 40)), sample_interval_ns=2.0, antenna_frequency_mhz=50.0)
        >>> line
        <Radargram line: 40 traces of 500 samples at 2 ns, 50 MHz, raw>
        >>> line.to_xarray().amplitude.sel(twt_ns=slice(0, 100)).shape
        (51, 40)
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

    def __repr__(self) -> str:
        distance = np.empty(0) if self.distance_m is None else self.distance_m[np.isfinite(self.distance_m)]
        facts = [
            f"{self.traces:,} traces of {self.samples:,} samples at {self.sample_interval_ns:.4g} ns",
            self.antenna_frequency_mhz and f"{self.antenna_frequency_mhz:.4g} MHz",
            distance.size and f"{np.ptp(distance):,.0f} m",
            self.crs and short_crs(self.crs),
            f"after {self.history[-1]['step']}" if self.history else "raw",
        ]
        return f"<Radargram {self.name}: {', '.join(str(fact) for fact in facts if fact)}>"

    @property
    def samples(self) -> int:
        """The number of samples in a trace."""
        return self.data.shape[0]

    @property
    def traces(self) -> int:
        """The number of traces."""
        return self.data.shape[1]

    @property
    def time_ns(self) -> Floats:
        """The two-way time of each sample, in ns."""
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
        """Tell whether a step is in the line's history.

        Args:
            step: Its name, such as "migrate".

        Returns:
            True if it has been applied.
        """
        return any(done["step"] == step for done in self.history)

    def take_traces(self, which: Integers | Flags | slice) -> Self:
        """Select some traces, with their positions and times.

        Args:
            which: Their numbers from 0, a flag for each trace, or a slice.

        Returns:
            A line of those traces.
        """
        per_trace = {name: getattr(self, name) for name in PER_TRACE}
        if self.source_trace is None:
            per_trace["source_trace"] = np.arange(self.traces, dtype=float)
        taken = {name: values[which] for name, values in per_trace.items() if values is not None}
        return replace(self, data=self.data[:, which], **taken)

    def to_xarray(self) -> "xr.Dataset":
        """Give the line as an xarray dataset, which shares its arrays.

        Returns:
            `amplitude` of (twt_ns, trace), with the positions that the line has as coordinates, each with
            its unit. The CRS, the antenna and the steps applied are attributes.
        """
        import xarray as xr

        coordinates = {
            "twt_ns": ("twt_ns", self.time_ns, {"units": "ns", "long_name": "two-way time"}),
            "trace": np.arange(self.traces),
            **{
                name: ("trace", getattr(self, name), PER_TRACE[name])
                for name in PER_TRACE
                if getattr(self, name) is not None
            },
        }
        facts = {name: getattr(self, name) for name in ("name", "antenna_frequency_mhz", "antenna_separation_m")}
        facts["steps"] = ", ".join(done["step"] for done in self.history)
        amplitude = (("twt_ns", "trace"), self.data, {"units": "1", "long_name": "amplitude"})
        attributes = {name: fact for name, fact in facts.items() if fact is not None}
        return with_crs(xr.Dataset({"amplitude": amplitude}, coordinates, attributes), self.crs)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        axis: "Axis" = "time",
        style: "Style" = "image",
        velocity: "float | VelocityModel | None" = None,
    ) -> "Axes":
        """Draw the line. The grey scale follows the amplitude's level down the section, so deep echoes show.

        Args:
            ax: Where to draw; by default in a new figure.
            axis: The vertical axis: "time", "depth" or "elevation".
            style: "image" or "wiggle".
            velocity: For depths, in m/µs or as a model. By default the one that it was processed with, or 168.

        Returns:
            The axes.
        """
        # Drawing is built on this class and on the steps. This is the one call upwards, so it is bound late.
        from gpr.figures import draw_as_processed

        return draw_as_processed(new_axes(ax), self, axis, style, velocity)


def gps_error_m(line: Radargram) -> float:
    """How far out the line's positions may be, if its GPS reported poor reception. Otherwise 0."""
    return float(line.header.get(GPS_ERROR, 0))
