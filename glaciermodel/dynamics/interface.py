"""What the driver may ask of a model of the flow."""

from typing import Protocol

from glaciermodel.dynamics.bed import Sliding
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.state import Flow, Profiles, SurfaceResponse


class FlowModel(Protocol):
    """Each result depends on the arguments alone, and is the same on every rank.

    Attributes:
        layers: Those of the flows that it returns.
    """

    layers: Layers

    def solve(
        self,
        geometry: Geometry,
        rate_factor: Profiles,
        sliding: Sliding | None = None,
        *,
        guess: Flow | None = None,
        earlier: Flow | None = None,
        response: SurfaceResponse | None = None,
        inexact: bool = False,
    ) -> Flow:
        """Return the flow, or raise SolveError.

        Args:
            geometry: The bed and the ice.
            rate_factor: Glen's A in Pa⁻ⁿ a⁻¹.
            sliding: None for a bed without sliding.
            guess: A flow near the one that is sought.
            earlier: The last flow that was solved, if the guess is extrapolated from it.
            response: How the surface will rise with this flow, whose weight the flow then feels.
            inexact: Whether the flow need only be accurate relative to its change from the guess, as within a step.
        """

    def close(self) -> None:
        """Free the solver's memory, on all ranks together. A later solve builds what it needs again."""
