"""A whole scenario, and the tables of its time and its output."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from glaciermodel.config.flow import BoundarySettings, IceSettings, SlidingSettings, SolverSettings

# Programs written for the first release import RefinementSettings from here.
from glaciermodel.config.geometry import GeometrySettings, MeshSettings, RefinementSettings  # noqa: F401
from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.config.observations import AssimilatedSettings, ObservationSettings
from glaciermodel.config.thermal import ThermalSettings
from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual

MAX_YEARS = 1e6
MAX_OUTPUT_TIMES = 1000


class TimeSettings(Settings):
    """The span of a run, and its steps."""

    years: float = Field(0.0, ge=0, le=MAX_YEARS, description="0: the present state only.")
    start_year: float | None = Field(None, description="By default the first year of a dated balance, or 0.")
    step: float | None = Field(None, gt=0, description="Years. A fixed step, in place of the automatic one.")
    max_step: float = Field(5.0, gt=0, description="Years. The longest automatic step.")
    tolerance: float = Field(
        1.0, gt=0, description="m. The RMS by which a step may correct its own first-order prediction."
    )
    until_steady: float | None = Field(
        None, gt=0, description="m/a. Stop early once the RMS change of thickness is slower than this."
    )
    surface: Literal["implicit", "semi-lagrangian"] = Field(
        "implicit",
        description="How the free surface moves. A semi-Lagrangian step moves no ice further than half a cell.",
    )
    stabilisation: bool = Field(
        True,
        description="Let the flow feel the surface that it is about to make. Without, the step is semi-Lagrangian.",
    )

    @property
    def scheme(self) -> str:
        return self.surface if self.stabilisation else "semi-lagrangian"

    usual: ClassVar = {
        "years": Usual(0.25, 9000, "years"),
        "start_year": Usual(1000, 2500),
        "step": Usual(0.02, 15, "years"),
        "max_step": Usual(0.05, 40, "years"),
        "tolerance": Usual(0.005, 4, "m"),
        "until_steady": Usual(2e-4, 0.15, "m/a"),
    }


class OutputSettings(Settings):
    """What a run writes."""

    report: bool = Field(True, description="false: no figures or report, the other files as usual.")
    interval: float | None = Field(None, gt=0, description="Years between maps. By default about 20 in a run.")
    cell_size: float | None = Field(
        None, gt=0, description="m, of the maps. By default 4 to a cell, and 12 in GeoTIFFs."
    )
    stakes: InputPath | None = Field(None, description="A table of x and y; stakes.csv gets the values there.")
    boreholes: InputPath | None = Field(
        None, description="A table of x and y, and optionally depth; boreholes.csv gets the profiles there."
    )
    mesh_error: bool = Field(False, description="Run again on larger cells, and report the difference.")
    section: Annotated[tuple[tuple[float, float], ...], Field(min_length=2)] | InputPath | None = Field(
        None, description="The long section's line: a file, or [[x, y], ...]. By default the main flowline."
    )

    usual: ClassVar = {
        "interval": Usual(0.08, 500, "years"),
        "cell_size": Usual(1, 900, "m"),
    }


class Scenario(Settings):
    """Paths are relative to the scenario's file. Only `[geometry]` is required."""

    title: str | None = Field(None, max_length=200, description="Heads the report.")
    geometry: GeometrySettings
    mesh: MeshSettings = Field(default_factory=MeshSettings)
    ice: IceSettings = Field(default_factory=IceSettings)
    thermal: ThermalSettings = Field(default_factory=ThermalSettings)
    sliding: SlidingSettings = Field(default_factory=SlidingSettings)
    boundary: tuple[BoundarySettings, ...] = ()
    mass_balance: MassBalanceSettings = Field(default_factory=MassBalanceSettings)
    time: TimeSettings = Field(default_factory=TimeSettings)
    observations: ObservationSettings = Field(default_factory=ObservationSettings)
    assimilated: AssimilatedSettings = Field(default_factory=AssimilatedSettings)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        uses = {
            'ice.water_content = "survey"': self.ice.water_content == "survey",
            'thermal.initial = "survey"': self.thermal.initial == "survey",
            'sliding.where = "brpn"': self.sliding.where == "brpn",
        }
        for use, chosen in uses.items():
            if chosen and not self.geometry.survey:
                raise ValueError(f"{use} needs geometry.survey")
        if self.output.interval and self.time.years / self.output.interval > MAX_OUTPUT_TIMES:
            raise ValueError(f"output.interval gives over {MAX_OUTPUT_TIMES} maps. Lengthen it")
        if self.mesh.periodic and (self.boundary or self.mesh.footprint or self.mesh.buffer):
            raise ValueError("a periodic mesh takes no boundary, mesh.footprint or mesh.buffer. Remove them")
        return self

    @property
    def layer_count(self) -> int:
        if self.mesh.layers:
            return self.mesh.layers
        return 6 if self.geometry.flowline else 2 if self.thermal.model == "isothermal" else 3
