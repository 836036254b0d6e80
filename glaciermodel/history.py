"""Where a run stands: the glacier, its mass budget, and what the next step needs to know of the last."""

from dataclasses import dataclass, replace

from glaciermodel.coupling import Glacier
from glaciermodel.state import Flow
from glaciermodel.surface.conservation import SurfaceStep
from glaciermodel.surface.implicit import LastStep
from glaciermodel.surface.stepping import rms_difference_m
from gpr.arrays import Floats


@dataclass(frozen=True)
class MassBudget:
    """Volumes of ice since the start; on a flowline, per metre of width.

    Attributes:
        correction_m3: The sum of the sizes of the corrections that kept the steps conservative.
        defect_m3: The ice that the steps made or lost before those corrections, net.
    """

    first_volume_m3: float
    balance_m3: float = 0.0
    outflow_m3: float = 0.0
    correction_m3: float = 0.0
    defect_m3: float = 0.0

    def error(self, volume_m3: float) -> float:
        """The volume that balance and outflow do not explain, corrected since or not, as a fraction of the first."""
        left_m3 = volume_m3 - self.first_volume_m3 - self.balance_m3 + self.outflow_m3
        return (abs(left_m3) + abs(self.defect_m3)) / self.first_volume_m3


@dataclass(frozen=True, eq=False, kw_only=True)
class State(Glacier):
    """All that is needed to go on, exactly.

    Attributes:
        elapsed_years: Since the start.
        thickening_m_per_a: The RMS rate of change of thickness in the last step.
        acceleration_m_per_a2: The rate of change of the velocity in the last step.
        softening_per_a: The rate of change of the logarithm of the rate factor in the last step.
        last_step_years: The length of the last step.
        mean_emergence_m_per_a: The mean rate at which flow raised the surface in the last step.
    """

    year: float
    elapsed_years: float = 0.0
    steps: int = 0
    budget: MassBudget
    next_step_years: float
    thickening_m_per_a: float | None = None
    acceleration_m_per_a2: Floats
    softening_per_a: Floats
    last_step_years: float = 0.0
    mean_emergence_m_per_a: Floats | None = None

    @property
    def last_step(self) -> LastStep | None:
        if self.mean_emergence_m_per_a is None:
            return None
        return LastStep(self.last_step_years, self.mean_emergence_m_per_a)

    def extrapolated_flow(self, years: float) -> Flow:
        return replace(self.flow, velocity_m_per_a=self.flow.velocity_m_per_a + years * self.acceleration_m_per_a2)

    def followed_by(self, glacier: Glacier, step: SurfaceStep, softening: Floats, years: float) -> "State":
        budget = MassBudget(
            self.budget.first_volume_m3,
            self.budget.balance_m3 + step.balance_m3,
            self.budget.outflow_m3 + step.outflow_m3,
            self.budget.correction_m3 + abs(step.correction_m3),
            self.budget.defect_m3 - step.correction_m3,
        )
        return State(
            glacier.geometry,
            glacier.flow,
            glacier.heat,
            year=self.year + years,
            elapsed_years=self.elapsed_years + years,
            steps=self.steps + 1,
            budget=budget,
            next_step_years=years,
            thickening_m_per_a=rms_difference_m(glacier.geometry, self.geometry) / years,
            acceleration_m_per_a2=(glacier.flow.velocity_m_per_a - self.flow.velocity_m_per_a) / years,
            softening_per_a=softening / years,
            last_step_years=years,
            mean_emergence_m_per_a=step.rise_by_flow_m / years,
        )
