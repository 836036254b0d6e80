"""Settings of the ice, its sliding, its sides and the Stokes solver."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from glaciermodel.config.values import NonNegativeOrMap, PositiveOrMap, name_or_file
from glaciermodel.physics.constants import GRAVITY_M_PER_S2, ICE_DENSITY_KG_PER_M3, SECONDS_PER_YEAR
from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual

_USUAL_STRESS_PA = 1e5

_RateFactorNumber = Annotated[float, Field(strict=True, gt=0)]
_Line = Annotated[tuple[tuple[float, float], ...], Field(min_length=2)]


class IceSettings(Settings):
    """Density and rheology."""

    density: float = Field(ICE_DENSITY_KG_PER_M3, ge=300, le=1100, description="kg/m³.")
    gravity: float = Field(GRAVITY_M_PER_S2, gt=0, description="m/s².")
    rate_factor: Literal["arrhenius", "dahl-jensen"] | _RateFactorNumber | InputPath = Field(
        "arrhenius",
        union_mode="left_to_right",
        description="A law of temperature, or a number or map in Pa⁻ⁿ a⁻¹.",
    )
    enhancement: PositiveOrMap = Field(1.0, description="A factor on the rate factor.")
    glen_exponent: float = Field(3.0, ge=1, le=5, description="n. The two laws of temperature need 3.")
    water_softening: bool = Field(True, description="Whether water raises a rate factor given by a law.")
    max_softening_water: float = Field(
        0.01, gt=0, le=0.1, description="The water content (a fraction) past which ice softens no more."
    )
    water_content: Literal["model", "survey"] = Field(
        "model", description="Where the water content of temperate ice comes from, for its softening."
    )
    strain_rate_floor: float = Field(1e-6, gt=0, le=1e-2, description="1/a. Keeps the viscosity finite.")

    usual: ClassVar = {
        "density": Usual(800, 930, "kg/m³"),
        "gravity": Usual(9.7, 9.9, "m/s²"),
        "rate_factor": Usual(2e-19, 2e-15, "Pa⁻³ a⁻¹", slips={"Pa⁻³ s⁻¹": SECONDS_PER_YEAR, "kPa⁻³ a⁻¹": 1e-9}),
        "enhancement": Usual(0.05, 30),
        "glen_exponent": Usual(1, 4.5),
        "max_softening_water": Usual(0.002, 0.05, "fraction"),
        "strain_rate_floor": Usual(1e-8, 1e-4, "1/a"),
    }

    def usual_ranges(self) -> Mapping[str, Usual]:
        """With any exponent, the ice should strain as fast under the usual stress."""
        n, cubic = self.glen_exponent, self.usual["rate_factor"]
        if n == 3:
            return self.usual
        scale, slips = _USUAL_STRESS_PA ** (3 - n), {"Pa⁻ⁿ s⁻¹": SECONDS_PER_YEAR}
        slips["Pa⁻³ a⁻¹, as for glen_exponent = 3"] = scale
        unit = f"Pa⁻ⁿ a⁻¹ for n = {n:g}"
        return {**self.usual, "rate_factor": Usual(cubic.low * scale, cubic.high * scale, unit, slips=slips)}

    @field_validator("rate_factor", mode="before")
    @classmethod
    def _check_law(cls, value: Any) -> Any:
        return name_or_file(value, ("arrhenius", "dahl-jensen"))

    @model_validator(mode="after")
    def _check_units(self) -> Self:
        if isinstance(self.rate_factor, str) and self.glen_exponent != 3:
            raise ValueError("the laws of temperature hold for glen_exponent = 3. Give rate_factor as a number")
        if isinstance(self.rate_factor, float) and self.glen_exponent == 3 and not 1e-21 < self.rate_factor < 1e-12:
            raise ValueError(
                f"rate_factor = {self.rate_factor:g} is no ice's. Its unit is Pa⁻³ a⁻¹, in which temperate ice "
                "has 7.6e-17: multiply a value in Pa⁻³ s⁻¹ by 3.156e7"
            )
        return self


class SlidingSettings(Settings):
    """How the ice moves over its bed. With drag τ and effective pressure N in Pa, and speed u in m/a."""

    law: Literal["none", "linear", "weertman", "budd", "coulomb", "soft-layer"] = Field(
        "none",
        description="linear: τ = friction u. weertman: u = C τᵖ. budd: u = C τᵖ / N^q. "
        "coulomb: Weertman's, bounded by coulomb_limit × N. soft-layer: u = 2 A h τᵖ.",
    )
    friction: NonNegativeOrMap = Field(1e4, description="Pa a/m, for the linear law.")
    coefficient: PositiveOrMap | None = Field(
        None, description="C. By default 100 kPa gives 10 m/a (where N is 500 kPa, for budd)."
    )
    exponent: float = Field(3.0, ge=1, le=10, description="p.")
    pressure_exponent: float = Field(1.0, ge=0, le=3, description="q.")
    coulomb_limit: PositiveOrMap = Field(0.5, description="The greatest τ / N that the bed can bear.")
    layer_thickness: PositiveOrMap = Field(1.0, description="h of the soft layer, in m.")
    layer_rate_factor: PositiveOrMap | None = Field(
        None, description="A of the soft layer, in Pa⁻ᵖ a⁻¹. By default 100 kPa shears it by 10 a⁻¹."
    )
    effective_pressure_fraction: float | None = Field(
        None, gt=0, le=1, description="N as a fraction of overburden. 0.5 if N is given in no other way."
    )
    water_table_depth: NonNegativeOrMap | None = Field(None, description="m below the surface; sets N.")
    effective_pressure: PositiveOrMap | None = Field(None, description="N itself, in Pa.")
    where: Literal["everywhere", "temperate", "brpn"] | InputPath = Field(
        "everywhere",
        union_mode="left_to_right",
        description="Which bed slides: all, the temperate part, where the survey's BRPN is high, "
        "or a mask (polygons, or a map from 0 to 1).",
    )
    onset_width: float = Field(1.0, gt=0, description="K below melting in which sliding fades by a factor e.")
    brpn_threshold: float = Field(1.5, gt=0, description="The BRPN (a ratio) at which sliding is half on.")

    usual: ClassVar = {
        "friction": Usual(50, 1e6, "Pa a/m"),
        "exponent": Usual(1, 5),
        "pressure_exponent": Usual(0.3, 3),
        "coulomb_limit": Usual(0.05, 1, "fraction"),
        "layer_thickness": Usual(0.02, 20, "m"),
        "effective_pressure_fraction": Usual(0.01, 1, "fraction"),
        "water_table_depth": Usual(1, 900, "m"),
        "effective_pressure": Usual(1e4, 9e6, "Pa"),
        "onset_width": Usual(0.05, 10, "K"),
        "brpn_threshold": Usual(0.5, 20),
    }

    def usual_ranges(self) -> Mapping[str, Usual]:
        """The two coefficients should give about 0.05 to 5,000 m/a under the usual stress, whatever their unit."""
        power = self.exponent - self.pressure_exponent * (self.law == "budd")
        slips = {"the units of kPa": 1e-3**power, "the units of MPa": 1e-6**power}
        slips["the units of seconds"] = SECONDS_PER_YEAR
        defaults = self.model_copy(update={"coefficient": None, "layer_rate_factor": None})
        typical = {name: defaults.value_of(name) for name in ("coefficient", "layer_rate_factor")}
        unit = "in Pa, m and years for these exponents"
        return {**self.usual, **{name: Usual(mid / 200, mid * 500, unit, slips=slips) for name, mid in typical.items()}}

    @field_validator("where", mode="before")
    @classmethod
    def _check_where(cls, value: Any) -> Any:
        return name_or_file(value, ("everywhere", "temperate", "brpn"))

    def value_of(self, name: str) -> Any:
        """A setting, or the default that follows from the others."""
        typical = 10 / _USUAL_STRESS_PA**self.exponent
        defaults = {
            "coefficient": typical * (5e5**self.pressure_exponent if self.law == "budd" else 1),
            "layer_rate_factor": typical / 2,
            "effective_pressure_fraction": 0.5,
        }
        value = getattr(self, name)
        return defaults.get(name) if value is None else value

    @model_validator(mode="after")
    def _check_pressure(self) -> Self:
        ways = (self.effective_pressure_fraction, self.water_table_depth, self.effective_pressure)
        if sum(way is not None for way in ways) > 1:
            raise ValueError("give one of effective_pressure_fraction, water_table_depth and effective_pressure")
        return self


class BoundarySettings(Settings):
    """A part of the outline that is not a land margin. Repeat the table for each part."""

    kind: Literal["divide", "cut", "calving-front"] = Field(
        description="divide: no flow through it and no shear. cut: the glacier goes on beyond it. "
        "calving-front: a grounded cliff under water pressure."
    )
    where: Literal["start", "end"] | _Line | InputPath = Field(
        union_mode="left_to_right",
        description="A file of lines or polygons, or [[x, y], ...] along the outline in the model's CRS; "
        'on a flowline "start" or "end".',
    )
    speed: NonNegativeOrMap | None = Field(
        None, description="Surface speed through a cut, in m/a, downhill. By default that of shallow ice."
    )
    water_level: float = Field(0.0, description="m, at a calving front.")
    water_density: float = Field(1028.0, ge=990, le=1100, description="kg/m³, at a calving front.")

    usual: ClassVar = {
        "speed": Usual(1, 900, "m/a"),
        "water_level": Usual(0.1, 6000, "m", either_sign=True),
        "water_density": Usual(995, 1040, "kg/m³"),
    }


class SolverSettings(Settings):
    """The Stokes solver."""

    method: Literal["iterative", "direct"] = Field(
        "iterative", description="direct is MUMPS, which the iterative solver also falls back on."
    )
    tolerance: float = Field(
        1e-4,
        ge=1e-12,
        le=1e-2,
        description="The residual, relative to the load. In a time step it follows the change, up to 300 times this.",
    )
    coupling_tolerance: float = Field(
        0.01,
        ge=1e-6,
        le=0.2,
        description="The fraction by which the flow's softness may differ from the heat's; 5 times this in a step.",
    )
    max_steps: int = Field(40, ge=1, le=1000, description="Newton steps before a solve counts as failed.")

    usual: ClassVar = {
        "tolerance": Usual(1e-10, 1e-3),
        "coupling_tolerance": Usual(1e-4, 0.05, "fraction"),
    }
