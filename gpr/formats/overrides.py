"""What the user says about a file, which outranks what the file says about itself."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator

from gpr.errors import warn
from gpr.formats.companions import companion
from gpr.formats.limits import MAX_SAMPLES
from gpr.formats.positioning.clocks import is_undated
from gpr.geodata.settings import InputPath, Settings, read_toml, validate
from gpr.geodata.text import parse_time
from gpr.messages import override
from gpr.plausibility import unusual_settings
from gpr.usual import Usual

SIDE_FILE_SUFFIX = ".gpr.toml"

type SampleType = Literal["int8", "uint8", "int16", "uint16", "int32", "float32", "float64"]


class Overrides(Settings):
    """Values that replace or complete a file's header.

    Give them as keywords to `gpr.read`, with `--set` to a command, or in a side file `NAME.gpr.toml`.

    Attributes:
        name: The line's name in outputs.
        line: Which line of the file to read, counted from 0.
        channel: Which channel to read, counted from 0.
        sample_interval_ns: The time between samples, in ns.
        start_time_ns: The time of the first sample, in ns.
        antenna_frequency_mhz: The antenna's nominal frequency, in MHz.
        antenna_separation_m: The distance from transmitter to receiver, in m.
        steps_done: The processing steps that the data have had, such as ["dewow", "migrate"].
        gather: Whether it is a CMP or WARR gather. By default the header says.
        flown: Whether the antennas were in the air. By default this is found from the data.
        samples: The number of samples in a trace.
        sample_type: How a sample is stored, such as "int16".
        traces_in_rows: Whether a matrix has a row for each trace, and not a column.
        trace_spacing_m: An even distance between traces, or the step of a gather's offsets, in m.
        start_position_m: The distance or the offset of the first trace, in m.
        marker_spacing_m: The distance between the marks that the operator set, in m.
        markers: A table of `distance` and `trace`, or of `distance` alone with a row for each mark.
        use_gps: False ignores the radar's own positions.
        hemisphere: "NE", "NW", "SE" or "SW", to force the signs of the radar's own fixes.
        position_crs: The CRS of a track, or of SEG-Y or SEG-2 coordinates.
        track: A separate file of positions, as from DGPS.
        clock_offset_s: The seconds to add to the radar's clock to give the track's.
        antenna_height_m: The height of the GPS antenna in m, which is taken off the elevations.
        date: The UTC date of the first trace, such as "2024-07-31". It is kept as seconds since 1970.
        first_trace_time: The time of the first trace, for a radar that logs none. It is in UTC unless it names a zone,
            and is kept as seconds since 1970.
        trace_interval_s: The time between traces in s, for such a radar.

    Examples:
        >>> from gpr.formats import Overrides
        >>> Overrides(sample_interval_ns=4, steps_done="dewow, gain").steps_done
        ('dewow', 'gain')
    """

    name: str | None = Field(None, min_length=1, max_length=200)
    line: int | None = Field(None, ge=0)
    channel: int | None = Field(None, ge=0)

    sample_interval_ns: float | None = Field(None, gt=0)
    start_time_ns: float | None = None
    antenna_frequency_mhz: float | None = Field(None, gt=0)
    antenna_separation_m: float | None = Field(None, ge=0)
    steps_done: tuple[str, ...] | None = None
    gather: bool | None = None
    flown: bool | None = None

    samples: int | None = Field(None, ge=2, le=MAX_SAMPLES)
    sample_type: SampleType | None = None
    traces_in_rows: bool = False

    trace_spacing_m: float | None = Field(None, gt=0)
    start_position_m: float | None = None
    marker_spacing_m: float | None = Field(None, gt=0)
    markers: InputPath | None = None

    use_gps: bool = True
    hemisphere: Literal["NE", "NW", "SE", "SW"] | None = None
    position_crs: str | None = None
    track: InputPath | None = None
    clock_offset_s: float = 0.0
    antenna_height_m: float = 0.0
    date: float | None = None
    first_trace_time: float | None = None
    trace_interval_s: float | None = Field(None, gt=0)

    usual: ClassVar = {
        "sample_interval_ns": Usual(0.05, 40, "ns"),
        "start_time_ns": Usual(1, 20_000, "ns", either_sign=True),
        "antenna_frequency_mhz": Usual(2, 1900, "MHz"),
        "antenna_separation_m": Usual(0.1, 90, "m"),
        "trace_spacing_m": Usual(0.03, 25, "m"),
        "marker_spacing_m": Usual(1, 900, "m"),
        "antenna_height_m": Usual(0.05, 10, "m"),
        "trace_interval_s": Usual(0.02, 15, "s"),
    }

    @field_validator("name")
    @classmethod
    def _fit_for_a_file(cls, name: str | None) -> str | None:
        if name and any(letter in "/\\" or letter < " " for letter in name):
            raise ValueError("it names the line's files, so it cannot hold a slash or a line break")
        return name

    @field_validator("date", mode="before")
    @classmethod
    def _as_day(cls, value: Any) -> Any:
        # A dump of these settings holds seconds, and a date that is typed as 20240731 is far fewer.
        if value is None or (isinstance(value, float) and not is_undated(value)):
            return value
        if is_undated(day_s := parse_time(str(value))):
            raise ValueError("write it as 2024-07-31")
        return day_s

    @field_validator("first_trace_time", mode="before")
    @classmethod
    def _as_seconds(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, int | float) else parse_time(str(value))

    @field_validator("steps_done", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        return value.strip("[]").replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("hemisphere", mode="before")
    @classmethod
    def _in_upper_case(cls, value: Any) -> Any:
        return value.upper() if isinstance(value, str) else value

    @property
    def needs_fixes(self) -> bool:
        """Whether the radar's GPS log is to be read: for its positions, or for the times that tie a track to it."""
        return self.use_gps or self.track is not None


def side_file_of(path: Path) -> Path | None:
    """A section has none: one of its name belongs to the raw line, and has been applied already."""
    return None if path.suffix.lower() == ".nc" else companion(path, SIDE_FILE_SUFFIX)


def overrides_for(path: Path, given: Mapping[str, Any]) -> Overrides:
    """Lay the given values over those of the file's side file, `NAME.gpr.toml`."""
    side_file = side_file_of(path)
    stored = validate(Overrides, read_toml(side_file), side_file) if side_file else Overrides()
    for message in unusual_settings(stored):
        warn(f"{side_file}: {message}")
    stated = {key: value for key, value in given.items() if value is not None}
    checked = validate(Overrides, stated, f"the overrides for {path}")
    return stored.model_copy(update=checked.model_dump(exclude_unset=True))


def how_to_set(path: Path, key: str, example: object = "VALUE") -> str:
    """Word the remedy for a missing or suspect header value. Join it to the message with `+`."""
    return (
        "Give it with " + override(key, example) + f", or put `{key}` in {path.stem}{SIDE_FILE_SUFFIX} beside the file."
    )
