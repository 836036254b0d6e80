"""The schema of a survey's TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gpr.files import PathLike
from gpr.formats.overrides import Overrides
from gpr.geodata.crs import parse_crs
from gpr.geodata.settings import InputPath, Settings, read_toml, validate
from gpr.plausibility import Idle, idle_settings, unusual_settings
from gpr.usual import Usual
from gpr.velocity import VelocityModel, require_known_version

FORMAT_VERSION = 1

_ONE_OR_MANY = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class GlacierSettings(Settings):
    """The glacier's extent and surface."""

    outline: InputPath = Field(description="A GIS file or a table of x and y. Holes are nunataks.")
    surface: InputPath | None = Field(
        None, description="A DEM, or a table of DGPS points. By default the elevations of the radar lines."
    )
    geoid_m: float | InputPath = Field(
        0.0,
        union_mode="left_to_right",
        description="Height of sea level above the ellipsoid, or a raster of it. "
        "It is taken from the heights of points and lines, never from a DEM.",
    )
    surface_of_other_date: bool = Field(
        False,
        description="Take the bed from the lines' own elevations, and give thickness at the surface's date.",
    )
    divides: InputPath | None = Field(
        None, description="Lines along, or polygons around, the parts of the outline that are ice divides."
    )
    calving_fronts: InputPath | None = Field(None, description="The same for calving fronts.")
    find_open_margins: bool = Field(True, description="Look for divides and calving fronts, if neither kind is named.")
    outline_error_m: float = Field(10.0, ge=0, description="How far the outline may be out (one sigma).")

    usual: ClassVar = {
        "geoid_m": Usual(0.2, 110, "m", either_sign=True),
        "outline_error_m": Usual(0.3, 200, "m"),
    }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.surface_of_other_date and self.surface is None:
            raise ValueError("surface_of_other_date needs a surface. Name one")
        return self


class LineGroup(Settings):
    """Radar lines that are read and processed alike."""

    files: Annotated[list[InputPath], _ONE_OR_MANY] = Field(
        min_length=1, description='Files, folders (searched to any depth) or patterns such as "day1/*.rd3".'
    )
    exclude: Annotated[list[str], _ONE_OR_MANY] = Field(
        default_factory=list, description="Names of lines to leave out, or patterns of names."
    )
    track: InputPath | None = Field(
        None, description="A DGPS track (table, NMEA, GPX, .pos or .LLH), which replaces the positions in the files."
    )
    flow: InputPath | None = Field(None, description="A TOML file of processing steps, as for `gpr process`.")
    overrides: Overrides = Field(
        default_factory=Overrides, description="Header values to replace or complete, as with `--set`."
    )


class GatherSettings(Settings):
    """A CMP or WARR gather."""

    file: InputPath = Field(description="The gather.")
    position: tuple[float, float] | None = Field(
        None, description="x and y of its midpoint in `crs`, or longitude and latitude. By default its GPS."
    )
    offsets_m: tuple[float, float] | None = Field(
        None, description="The first antenna separation and the step, where the file's are missing or wrong."
    )
    reflectors_ns: tuple[float, ...] = Field(
        (), description="Zero-offset times of the reflections to use, in place of those found."
    )
    time_zero_ns: float | None = Field(None, description="Time zero, where no direct wave shows it.")
    overrides: Overrides = Field(
        default_factory=Overrides, description="Header values to replace or complete, as with `--set`."
    )

    usual: ClassVar = {
        "offsets_m": Usual(0.02, 100, "m", either_sign=True),
        "reflectors_ns": Usual(20, 50_000, "ns"),
        "time_zero_ns": Usual(1, 5000, "ns", either_sign=True),
    }


class MapSettings(Settings):
    """The maps."""

    cell_size_m: float | None = Field(None, gt=0, description="By default it follows the glacier's size.")

    usual: ClassVar = {
        "cell_size_m": Usual(1, 900, "m"),
    }


class SurveySettings(Settings):
    """A radar campaign. Paths are relative to the file."""

    name: str | None = Field(None, max_length=200, description="The report's title. By default the file's name.")
    crs: str | None = Field(
        None, description="The CRS of files that name none, and of the maps if it is projected in metres."
    )
    glacier: GlacierSettings = Field(description="The glacier's extent and surface.")
    lines: Annotated[list[LineGroup], _ONE_OR_MANY] = Field(
        min_length=1, description="One table for each group of lines."
    )
    gathers: Annotated[list[GatherSettings], _ONE_OR_MANY] = Field(
        default_factory=list, description="One table for each gather."
    )
    velocity: VelocityModel | InputPath | None = Field(
        None,
        description="A velocity in m/µs, a velocity model, or a TOML file of one. "
        "By default it comes from the gathers, or else is 168 m/µs ± 2 %.",
    )
    maps: MapSettings = Field(default_factory=MapSettings, description="The maps.")

    @field_validator("crs", mode="before")
    @classmethod
    def _usual_name(cls, value: Any) -> Any:
        return parse_crs(value) if isinstance(value, str | int) else value

    @field_validator("velocity", mode="wrap")
    @classmethod
    def _model_or_path(cls, value: Any, as_declared: Any) -> Any:
        """Choosing the branch here keeps the other branch's complaint out of the message."""
        if isinstance(value, int | float):
            return VelocityModel.of(value)
        return validate(VelocityModel, value, "the table") if isinstance(value, Mapping) else as_declared(value)


def read_settings(path: PathLike) -> SurveySettings:
    values = read_toml(path)
    require_known_version(values.pop("format_version", FORMAT_VERSION), path)
    return validate(SurveySettings, values, Path(path))


def settings_warnings(settings: SurveySettings) -> list[str]:
    """A message for each unusual value, and for each reason why given settings have no effect."""
    rules: list[Idle] = []
    if settings.glacier.divides or settings.glacier.calving_fronts:
        rules += [(["glacier.find_open_margins"], "while divides or calving fronts are named")]
    for number, group in enumerate(settings.lines, 1):
        rules += [([f"lines.{number}.overrides.track"], f"while lines.{number}.track is given")] * bool(group.track)
    return [*unusual_settings(settings), *idle_settings(settings, rules)]
