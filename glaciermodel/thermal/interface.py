"""What the driver gives a thermal model, and what it may ask of one."""

from dataclasses import dataclass
from typing import Protocol

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.state import Motion
from glaciermodel.thermal.state import ThermalState
from gpr.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Climate:
    """The climate at one time. For a step, that is the time at which it begins.

    Attributes:
        year: The calendar year.
        years_since_start: Negative during a spin-up.
        temperature_offset_k: Added to the air temperature.
        mass_balance_m_per_a: Of ice, at each node, over the years that firn remembers. Firn lies where it is positive.
    """

    year: float = 0.0
    years_since_start: float = 0.0
    temperature_offset_k: float = 0.0
    mass_balance_m_per_a: Floats | None = None

    @property
    def start_year(self) -> float:
        return self.year - self.years_since_start


class HeatModel(Protocol):
    """Each result depends on the arguments alone, and is the same on every rank.

    Attributes:
        levels: Those of its states and of the `Motion` that it takes.
        responds_to_flow: If not, `motion` is never read.
    """

    levels: Floats
    responds_to_flow: bool

    def first_guess(self, geometry: Geometry, climate: Climate) -> ThermalState:
        """Ice at rest."""

    def steady(self, geometry: Geometry, motion: Motion, climate: Climate, guess: ThermalState) -> ThermalState:
        """The state that this flow and climate would reach if the geometry were held."""

    def step(
        self,
        state: ThermalState,
        before: Geometry,
        after: Geometry,
        motion: Motion,
        climate: Climate,
        step_years: float,
    ) -> ThermalState:
        """Advance a state while the ice changes evenly from one shape to another."""

    def from_radar(
        self, geometry: Geometry, climate: Climate, cold_layer_thickness_m: Floats, water_content: Floats
    ) -> ThermalState:
        """A cold layer over wet ice. A layer as thick as the ice, or NaN, means cold to the bed."""

    def close(self) -> None:
        """Free the solver's memory, on all ranks together. A later solve builds what it needs again."""
