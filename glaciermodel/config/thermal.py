"""Settings of the heat in the ice, of its surface climate and of its starting state."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from glaciermodel.config.values import NonNegativeOrMap, NumberOrMap
from glaciermodel.physics.constants import LAPSE_RATE_K_PER_M
from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual

COLDEST_C, WARMEST_C = -90.0, 60.0
MAX_GEOTHERMAL_FLUX_W_PER_M2 = 10.0
# For a thermal model that is made by itself, with no glacier from which to estimate the air.
FALLBACK_SEA_LEVEL_C = -6.0

_Celsius = Annotated[float, Field(ge=COLDEST_C, le=WARMEST_C)]


class SpinUpSettings(Settings):
    """A past that the heat remembers. The glacier starts steady in it, and changes evenly to the present."""

    years: float = Field(0.0, ge=0, le=1e5, description="How long before the start the past lies. 0: none.")
    surface: InputPath | None = Field(None, description="The ice surface then. By default today's.")
    thickening: NonNegativeOrMap = Field(0.0, description="m. How much thicker it was, if no surface is known.")
    temperature_offset: float = Field(0.0, ge=-30, le=30, description="K. How much warmer the air was.")
    step: float = Field(10.0, gt=0, description="Years between solutions of the flow.")

    usual: ClassVar = {
        "years": Usual(5, 4000, "years"),
        "thickening": Usual(1, 900, "m"),
        "temperature_offset": Usual(0.02, 12, "K", either_sign=True),
        "step": Usual(0.5, 400, "years"),
    }

    @model_validator(mode="after")
    def _check_past(self) -> Self:
        if self.surface is not None and self.thickening != 0:
            raise ValueError("give either the past surface or the thickening")
        if self.years == 0 and (self.surface is not None or self.thickening != 0 or self.temperature_offset):
            raise ValueError("say how long ago this past was, with years = ...")
        return self


class ThermalSettings(Settings):
    """Heat and water in the ice."""

    model: Literal["enthalpy", "temperature", "isothermal"] = Field(
        "enthalpy",
        description="enthalpy: cold and temperate ice, with its water. temperature: cold ice, which stops "
        "at the melting point and holds no water. isothermal: one temperature.",
    )
    temperature: float | None = Field(
        None, ge=COLDEST_C, le=0, description="°C, of isothermal ice. By default the sea-level temperature."
    )
    sea_level_temperature: _Celsius | None = Field(
        None,
        description="°C. The air's annual mean at elevation 0. By default that of mass_balance.climate, or else "
        "an estimate from the glacier's latitude and height.",
    )
    lapse_rate: float = Field(
        LAPSE_RATE_K_PER_M,
        description="K/m. Negative where the air is colder higher up. It also serves mass_balance.climate.",
    )
    geothermal_flux: NonNegativeOrMap = Field(0.042, description="W/m².")
    surface_temperature: NumberOrMap | None = Field(
        None, description="°C. The annual mean at the surface, in place of sea level and lapse rate."
    )
    temperature_series: InputPath | None = Field(
        None,
        description="A table of year or date, and °C at sea level, in place of sea_level_temperature. "
        "With surface_temperature, its change since the start is added to that.",
    )
    warming_rate: float = Field(
        0.0, ge=-0.5, le=0.5, description="K/a, from the start of the run. It also warms mass_balance.climate."
    )

    snow_insulation: NonNegativeOrMap = Field(
        0.0,
        description="K by which winter snow keeps the ice warmer than the air. Unless this table gives the "
        "temperature, the climate's snow does so already, and this is added.",
    )
    refreezing: float = Field(
        0.6,
        ge=0,
        le=1,
        description="The most that refreezes in firn, as a share of its yearly gain. 0: none.",
    )
    firn_line: float | None = Field(
        None, description="m. Firn lies above it. By default it lies where the mass balance is positive."
    )
    firn_accumulation: NonNegativeOrMap = Field(0.5, description="m w.e./a, gained above firn_line.")
    firn_water_content: float = Field(
        0.005, ge=0, le=0.2, description="The fraction by mass of water that temperate firn traps as it turns to ice."
    )
    percolation_depth: float = Field(10.0, gt=0, le=100, description="m, over which water refreezes in firn.")
    summer_amplitude: float = Field(
        8.0,
        ge=0,
        le=40,
        description="K from the annual mean to midsummer. Sets the melt that can refreeze, if no climate file does.",
    )
    crevasse_water: NonNegativeOrMap = Field(
        0.0, description="m w.e./a of water that crevasses and moulins trap in the ice."
    )
    crevasse_depth: float = Field(30.0, gt=0, description="m, over which that water gives off its heat.")

    max_water_content: float = Field(
        0.01, gt=0, le=0.2, description="A fraction of the mass. Water above it drains to the bed."
    )
    max_basal_water: float = Field(
        0.1, ge=0, description="m w.e. that the bed can store, and must refreeze before it cools."
    )
    conductivity: float | None = Field(
        None, ge=0.1, le=10, description="W/m/K. By default 9.828 exp(-0.0057 T), with T in K."
    )
    heat_capacity: float | None = Field(
        None, ge=500, le=5000, description="J/kg/K. By default 146.3 + 7.253 T, with T in K."
    )
    latent_heat: float = Field(333_500.0, ge=1e5, le=1e6, description="J/kg.")
    melting_point_slope: float = Field(
        7.9e-8, ge=0, le=2e-7, description="K/Pa by which pressure lowers the melting point."
    )
    water_diffusivity_ratio: float = Field(
        1e-3,
        ge=1e-6,
        le=1,
        description="How fast water spreads in temperate ice, relative to heat in cold ice.",
    )

    layers: int = Field(30, ge=4, le=1000, description="Of the heat's own grid: thinnest at bed and surface.")
    max_step: float = Field(2.5, ge=0.01, description="Years. The heat divides a longer step of the flow.")
    initial: Literal["steady", "survey"] = Field(
        "steady",
        description="Start in balance with the flow, or from the radar's transition and water content.",
    )
    spin_up: SpinUpSettings = Field(default_factory=SpinUpSettings, description="A past to start from.")

    usual: ClassVar = {
        "temperature": Usual(-60, -0.05, "°C"),
        "sea_level_temperature": Usual(0.05, 40, "°C", either_sign=True),
        "lapse_rate": Usual(-0.012, -0.001, "K/m"),
        "geothermal_flux": Usual(0.01, 0.5, "W/m²"),
        "surface_temperature": Usual(-60, -0.05, "°C"),
        "warming_rate": Usual(0.0005, 0.15, "K/a", either_sign=True),
        "snow_insulation": Usual(0.05, 15, "K"),
        "refreezing": Usual(0.02, 1, "fraction"),
        "firn_line": Usual(10, 7000, "m"),
        "firn_accumulation": Usual(0.02, 10, "m w.e./a"),
        "firn_water_content": Usual(0.0005, 0.05, "fraction"),
        "percolation_depth": Usual(0.5, 50, "m"),
        "summer_amplitude": Usual(0.5, 25, "K"),
        "crevasse_water": Usual(0.002, 1.5, "m w.e./a"),
        "crevasse_depth": Usual(2, 300, "m"),
        "max_water_content": Usual(0.002, 0.1, "fraction"),
        "max_basal_water": Usual(0.005, 4, "m w.e."),
        "conductivity": Usual(1, 3.5, "W/m/K"),
        "heat_capacity": Usual(1500, 2200, "J/kg/K"),
        "latent_heat": Usual(3.3e5, 3.4e5, "J/kg"),
        "melting_point_slope": Usual(7e-8, 1e-7, "K/Pa"),
        "water_diffusivity_ratio": Usual(1e-5, 0.1),
        "max_step": Usual(0.05, 40, "years"),
    }

    @property
    def gives_temperature(self) -> bool:
        """Whether this table sets the temperature, so that it needs no climate file and no estimate."""
        if self.model == "isothermal":
            return self.temperature is not None or self.sea_level_temperature is not None
        given = (self.sea_level_temperature, self.surface_temperature, self.temperature_series)
        return any(value is not None for value in given)

    @field_validator("lapse_rate")
    @classmethod
    def _check_lapse_rate(cls, value: float) -> float:
        if abs(value) > 0.03:
            raise ValueError(f"{value:g} is too steep. The unit is K/m: -0.65 °C per 100 m is -0.0065")
        return value

    @field_validator("geothermal_flux")
    @classmethod
    def _check_flux(cls, value: NonNegativeOrMap) -> NonNegativeOrMap:
        if isinstance(value, float) and value > MAX_GEOTHERMAL_FLUX_W_PER_M2:
            raise ValueError(f"{value:g} is too high. The unit is W/m²: 42 mW/m² is 0.042")
        return value

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.initial == "survey" and self.model == "isothermal":
            raise ValueError('isothermal ice has no transition. With initial = "survey", use model = "enthalpy"')
        if "firn_water_content" in self.model_fields_set and self.firn_water_content > self.max_water_content:
            raise ValueError("firn_water_content would drain at once. Lower it, or raise max_water_content")
        if self.initial == "survey" and self.spin_up.years > 0:
            raise ValueError("start either from the survey or from a spin-up: remove one of the two")
        return self
