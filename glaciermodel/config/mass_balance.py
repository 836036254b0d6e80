"""Settings of the surface mass balance."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from glaciermodel.physics.constants import LAPSE_RATE_K_PER_M
from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual

MAX_BALANCE_M_PER_A = 40.0
MODELS = ("uniform", "map", "equilibrium_line", "profile", "series", "climate")

_Warming = Annotated[float, Field(strict=True, ge=-20, le=20)] | InputPath
# Settings that would do nothing without one of the others.
_NEEDS = {
    "equilibrium_line": ("gradient",),
    **dict.fromkeys(("gradient", "accumulation_gradient", "max_accumulation"), ("equilibrium_line",)),
    **dict.fromkeys(("anomalies", "offset", "trend"), MODELS),
    "feedback_gradient": ("uniform", "map", "series"),
    "units": ("map", "profile", "series", "anomalies"),
    "glacier": ("profile", "series", "anomalies"),
    "reference_years": ("profile", "series", "anomalies", "climate"),
    **dict.fromkeys(
        (
            *("climate_elevation", "climate_location", "lapse_rate", "temperature_offset", "warming"),
            *(
                "temperature_spread",
                "precipitation_factor",
                "precipitation_gradient",
                "precipitation_per_kelvin",
            ),
            *("snow_threshold", "snow_melt_factor", "ice_melt_factor", "refreezing"),
        ),
        ("climate",),
    ),
}


def unused_settings(given: Collection[str]) -> list[str]:
    """Which of these settings do nothing without another that is not among them."""
    return [name for name, others in _NEEDS.items() if name in given and not any(other in given for other in others)]


class MassBalanceSettings(Settings):
    """Surface gain and loss. Give one of uniform, map, equilibrium_line, profile, series and climate."""

    uniform: float | None = Field(
        None, ge=-MAX_BALANCE_M_PER_A, le=MAX_BALANCE_M_PER_A, description="m w.e./a, the same everywhere."
    )
    map: InputPath | None = Field(None, description="A map of the balance, in m w.e./a unless units is set.")
    equilibrium_line: float | None = Field(None, description="The elevation of zero balance, in m.")
    gradient: float | None = Field(None, gt=0, le=0.05, description="m w.e./a per m; often near 0.007.")
    accumulation_gradient: float | None = Field(
        None, ge=0, le=0.05, description="The gradient above the equilibrium line, if it differs."
    )
    max_accumulation: float | None = Field(
        None, ge=0, le=MAX_BALANCE_M_PER_A, description="m w.e./a that the gradient does not pass."
    )
    profile: InputPath | None = Field(
        None, description="A table of elevation, balance and perhaps year, or WGMS's years by elevations."
    )
    series: InputPath | None = Field(None, description="A table of year and balance, the same everywhere.")
    anomalies: InputPath | None = Field(None, description="A table of year and balance, added to the model.")
    reference_years: tuple[int, int] | None = Field(
        None,
        description="[first, last]. A profile or series is averaged over them, anomalies are taken from "
        "their mean, a climate repeats them after its end, and the heat starts steady in their mean.",
    )
    units: Literal["m w.e.", "mm w.e.", "m ice"] | None = Field(
        None, description="Per year, of balance files that state none. WGMS's tables are known by their columns."
    )
    glacier: str | int | None = Field(None, description="The name or ID of one glacier in a table of several.")
    offset: float = Field(0.0, ge=-20, le=20, description="m w.e./a added everywhere.")
    trend: float = Field(0.0, ge=-1, le=1, description="m w.e./a added for each year since the start.")
    elevation_feedback: bool = Field(
        True, description="Whether the balance follows the changing surface, or stays that of the first."
    )
    feedback_gradient: float = Field(
        0.0, ge=0, le=0.05, description="m w.e./a per m of surface change, for uniform, map and series."
    )
    accumulation_outside: bool = Field(
        False, description="Whether ice can build up on bare ground outside the first outline."
    )

    climate: InputPath | Annotated[tuple[InputPath, ...], Field(min_length=1)] | None = Field(
        None,
        description="Temperature and precipitation, for a degree-day model and for the heat: one or several "
        "tables, NetCDF files or archives. A climate model among them continues the observations.",
    )
    climate_elevation: float | None = Field(None, description="m at which the climate holds, if its files do not say.")
    climate_location: tuple[float, float] | None = Field(
        None, description="[longitude, latitude] at which a gridded climate is read. By default the outline's centre."
    )
    lapse_rate: float = Field(
        LAPSE_RATE_K_PER_M, ge=-0.015, le=0, description="K/m. The same as thermal.lapse_rate: give either."
    )
    temperature_offset: float = Field(0.0, ge=-30, le=30, description="K added to the climate.")
    warming: _Warming = Field(
        0.0,
        union_mode="left_to_right",
        description="K per century from the start of the run, or a table of year and warming in K. "
        "It also warms the ice.",
    )
    temperature_spread: float = Field(2.5, ge=0, le=10, description="K. The standard deviation about a month's mean.")
    precipitation_factor: float = Field(1.0, gt=0, le=20, description="A factor on the precipitation.")
    precipitation_gradient: float = Field(
        0.0, ge=-0.002, le=0.01, description="The fraction more precipitation per m of height."
    )
    precipitation_per_kelvin: float = Field(
        0.0, ge=-0.3, le=0.3, description="The fraction more precipitation per K of warming."
    )
    snow_threshold: float = Field(1.0, ge=-5, le=5, description="°C at which half the precipitation is snow.")
    snow_melt_factor: float = Field(4.0, ge=0.5, le=30, description="mm w.e. per K and day.")
    ice_melt_factor: float = Field(7.0, ge=0.5, le=30, description="mm w.e. per K and day.")
    refreezing: float = Field(0.0, ge=0, le=1, description="The melt that can refreeze, as a fraction of snowfall.")

    usual: ClassVar = {
        "uniform": Usual(0.01, 8, "m w.e./a", either_sign=True),
        "equilibrium_line": Usual(10, 7000, "m"),
        "gradient": Usual(0.0005, 0.025, "m w.e./a per m"),
        "accumulation_gradient": Usual(0.0001, 0.025, "m w.e./a per m"),
        "max_accumulation": Usual(0.05, 15, "m w.e./a"),
        "reference_years": Usual(1000, 2500),
        "offset": Usual(0.005, 4, "m w.e./a", either_sign=True),
        "trend": Usual(0.0003, 0.2, "m w.e./a per year", either_sign=True),
        "feedback_gradient": Usual(0.0005, 0.025, "m w.e./a per m"),
        "climate_elevation": Usual(1, 7000, "m"),
        "lapse_rate": Usual(-0.012, -0.001, "K/m"),
        "temperature_offset": Usual(0.02, 12, "K", either_sign=True),
        "warming": Usual(0.15, 12, "K per century", either_sign=True),
        "temperature_spread": Usual(0.5, 7, "K"),
        "precipitation_factor": Usual(0.2, 8),
        "precipitation_gradient": Usual(1e-5, 0.003, "fraction per m", either_sign=True),
        "precipitation_per_kelvin": Usual(0.002, 0.15, "fraction", either_sign=True),
        "snow_threshold": Usual(0.1, 4, "°C", either_sign=True),
        "snow_melt_factor": Usual(1, 12, "mm w.e./K/d"),
        "ice_melt_factor": Usual(2, 22, "mm w.e./K/d"),
        "refreezing": Usual(0.01, 1, "fraction"),
    }

    @property
    def model(self) -> str | None:
        """Which of `MODELS` is given."""
        return next((name for name in MODELS if self._given(name)), None)

    @property
    def climate_files(self) -> tuple[Path, ...]:
        return (self.climate,) if isinstance(self.climate, Path) else self.climate or ()

    def _given(self, name: str) -> bool:
        return bool(getattr(self, name) != type(self).model_fields[name].default)

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        chosen = [name for name in MODELS if self._given(name)]
        if len(chosen) > 1:
            hint = ". To add a series to another model, give it as anomalies" * ("series" in chosen)
            raise ValueError(f"give only one of {' and '.join(chosen)}{hint}")
        for name in unused_settings(list(filter(self._given, type(self).model_fields))):
            raise ValueError(f"{name} needs {' or '.join(_NEEDS[name])}. Add that, or remove {name}")
        if self.reference_years and self.reference_years[0] > self.reference_years[1]:
            raise ValueError("reference_years is [first, last]. Put the earlier year first")
        return self
