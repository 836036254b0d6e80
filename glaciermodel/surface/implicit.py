"""The implicit step of the free surface: dH/dt = -∇ · (H ū) + a, by the second-order backward difference.

The flow is solved once, on an extrapolated surface. The distance from there to the surface at the step's end is an
unknown of that solve, which feels its weight and the flux that it carries. So accuracy alone limits the step.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.state import Flow, SurfaceResponse
from glaciermodel.surface.conservation import SurfaceStep, conserving_step
from gpr.arrays import Flags, Floats

_UPWINDING = 0.5


@dataclass(frozen=True, eq=False)
class LastStep:
    """The length of the step before, and the mean emergence in it."""

    years: float
    emergence_m_per_a: Floats


class ImplicitStep:
    """One step. Solve the flow on `predicted` with `response`, and pass it to `finish`.

    Args:
        before: The ice at the step's start.
        mean_velocity_m_per_a: The depth-mean horizontal velocity that is expected at its end.
        last: None at the start of a run, where the step is backward Euler's.
        balance_m_per_a: The mean over the step.
        held: Nodes whose thickness never changes.
    """

    def __init__(
        self,
        before: Geometry,
        mean_velocity_m_per_a: Floats,
        last: LastStep | None,
        balance_m_per_a: Floats,
        years: float,
        held: Flags,
    ) -> None:
        footprint = before.footprint
        self._before, self._held, self._balance_m = before, held, years * balance_m_per_a
        self.predicted = extrapolated(before, last, balance_m_per_a, years, held)
        ratio = years / last.years if last else 0.0
        implicit_years = years * (1 + ratio) / (1 + 2 * ratio)
        self._known_rise_m = (years - implicit_years) * last.emergence_m_per_a if last else np.zeros(footprint.size)

        # A sawtooth between the corners and the centres of cells has no mean slope, so the flow would leave it.
        speed = np.linalg.norm(mean_velocity_m_per_a, axis=1)[footprint.cells].mean(axis=1)
        diffusivity = _UPWINDING * footprint.cell_widths_m * speed
        self._smoothing = footprint.kink_force(self.predicted.surface_m, diffusivity) / footprint.joined_areas
        transport = self.predicted.transport(mean_velocity_m_per_a) + footprint.kink_matrix(diffusivity)
        gap_m = before.thickness_m + self._balance_m + self._known_rise_m - self.predicted.thickness_m
        self.response = SurfaceResponse(
            implicit_years,
            self._smoothing - gap_m / implicit_years,
            moves=(self.predicted.thickness_m > 0) & ~held,
            transport=sparse.csr_array(sparse.diags_array(1 / footprint.joined_areas) @ transport),
            images=footprint.canonical,
        )

    def finish(self, flow: Flow) -> SurfaceStep:
        response, footprint = self.response, self._before.footprint
        carried = response.carried_m_per_a(response.rise_m(flow.emergence_m_per_a))
        rise_m = self._known_rise_m + response.years * (flow.emergence_m_per_a - self._smoothing - carried)
        outflow_m3 = response.years * (flow.outflow_m3_per_a + footprint.integrate(carried))
        outflow_m3 -= footprint.integrate(self._known_rise_m)
        thickness_m = self._before.thickness_m
        return conserving_step(footprint, self._held, thickness_m, rise_m, self._balance_m, outflow_m3, np.abs(rise_m))


def extrapolated(
    before: Geometry, last: LastStep | None, balance_m_per_a: Floats, years: float, held: Flags
) -> Geometry:
    """The ice after these years, if the flow went on as in the last step."""
    if last is None:
        return before
    thickness_m = np.maximum(before.thickness_m + years * (balance_m_per_a + last.emergence_m_per_a), 0)
    return replace(before, thickness_m=np.where(held, before.thickness_m, thickness_m))
