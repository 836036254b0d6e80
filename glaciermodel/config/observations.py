"""Settings of what was measured on the glacier, and of the state that was fitted to it."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual

_YEAR = "On the axis of time.start_year, so the autumn of 1956 is 1957."


class SurfaceObservation(Settings):
    """A surface of another date. An earlier one is fitted; a later one scores the forecast. Repeat the table."""

    file: InputPath = Field(description="A raster on any grid, or a table of x y z. It may have gaps and spikes.")
    year: float = Field(description=_YEAR)
    error: float = Field(2.0, gt=0, le=200, description="m, one sigma.")

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.06, 50, "m"),
    }


class ElevationChangeObservation(Settings):
    """A map of the surface's change between two dates. Repeat the table for each."""

    file: InputPath = Field(description="A raster or points. Thinning is negative.")
    years: tuple[float, float] = Field(description=f"[first, last]. {_YEAR}")
    units: Literal["m", "m/a"] = Field(description="Whether the file holds the whole change, or its rate.")
    error: float | None = Field(None, gt=0, le=200, description="One sigma, in the file's unit. By default 3 m in all.")

    usual: ClassVar = {
        "years": Usual(1000, 2500),
        "error": Usual(0.03, 25),
    }

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.years[0] >= self.years[1]:
            raise ValueError("years is [first, last]. Put the earlier year first")
        return self


class VelocityObservation(Settings):
    """Surface velocities, as a map or at stakes. Repeat the table for each."""

    file: InputPath | None = Field(None, description="A raster of speed, or points with a speed or its components.")
    vx: InputPath | None = Field(None, description="A raster of one component, in place of file.")
    vy: InputPath | None = Field(None, description="A raster of the other.")
    year: float | None = Field(None, description="By default a table's column of years, or else the start.")
    units: Literal["m/a", "m/d", "cm/d"] | None = Field(None, description="Of a file that states none.")
    error: float | None = Field(
        None, gt=0, le=5000, description="m/a, one sigma. By default the file's, or else a tenth of the RMS speed."
    )

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.1, 90, "m/a"),
    }

    @model_validator(mode="after")
    def _check_files(self) -> Self:
        if bool(self.vx) != bool(self.vy) or bool(self.file) == bool(self.vx):
            raise ValueError("give either file, or both vx and vy")
        return self


class BalanceObservation(Settings):
    """The annual balance at stakes. Repeat the table for each file."""

    file: InputPath = Field(description="Points with a balance, and perhaps a year.")
    year: float | None = Field(None, description="By default the table's column of years, or else the first year.")
    units: Literal["m w.e.", "mm w.e.", "m ice"] | None = Field(None, description="Of a file that states none.")
    error: float = Field(0.3, gt=0, le=10, description="m w.e./a, one sigma.")

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.02, 3, "m w.e./a"),
    }


class ThicknessObservation(Settings):
    """Soundings, at which the bed is held. Repeat the table for each file."""

    file: InputPath = Field(description="Points with a thickness, such as picks.csv, or a raster with gaps.")
    year: float | None = Field(None, description="That of the surface they were made from. By default the start.")
    error: float | None = Field(
        None, gt=0, le=500, description="m, one sigma. By default the file's, or else 5 m and 5 %."
    )

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.3, 150, "m"),
    }


class BoreholeObservation(Settings):
    """Ice temperatures. Repeat the table for each file."""

    file: InputPath = Field(description="A table of position, depth and temperature.")
    year: float | None = Field(None, description="The heat is fitted at the start; a date far from it is named.")
    error: float | None = Field(None, gt=0, le=20, description="K, one sigma. By default the file's, or else 0.3.")

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.01, 5, "K"),
    }


class TransitionObservation(Settings):
    """The cold-temperate transition. That of `geometry.survey` is used without being named."""

    file: InputPath = Field(description="A raster of its depth, or points with its depth or elevation.")
    year: float | None = Field(None, description="The heat is fitted at the start; a date far from it is named.")
    error: float | None = Field(None, gt=0, le=200, description="m, one sigma. By default the file's, or else 10.")

    usual: ClassVar = {
        "year": Usual(1000, 2500),
        "error": Usual(0.3, 100, "m"),
    }


class ObservationSettings(Settings):
    """What `glaciermodel assimilate` fits the glacier to."""

    surface: tuple[SurfaceObservation, ...] = ()
    elevation_change: tuple[ElevationChangeObservation, ...] = ()
    velocity: tuple[VelocityObservation, ...] = ()
    balance: tuple[BalanceObservation, ...] = ()
    thickness: tuple[ThicknessObservation, ...] = ()
    borehole: tuple[BoreholeObservation, ...] = ()
    transition: tuple[TransitionObservation, ...] = ()
    brpn: InputPath | None = Field(
        None, description="A map of BRPN. Bright bed is expected to slide more. By default that of geometry.survey."
    )
    bed_error: float | None = Field(
        None,
        ge=0,
        le=1,
        description="One sigma of the thickness, as a fraction; 0 holds the bed. By default the error of a kriged "
        "or estimated map, and 0.15 for a raster.",
    )

    usual: ClassVar = {
        "bed_error": Usual(0.01, 0.6, "fraction"),
    }


class AssimilatedSettings(Settings):
    """The start that `glaciermodel assimilate` found. It writes this table."""

    state: InputPath | None = Field(None, description="The fitted surface, bed, sliding, rate factor and balance.")
    draw: int | None = Field(None, ge=1, description="Start from this equally likely state, in place of the best.")

    @model_validator(mode="after")
    def _check_draw(self) -> Self:
        if self.draw and not self.state:
            raise ValueError("draw needs a state. Run glaciermodel assimilate first")
        return self
