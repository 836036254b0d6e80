"""The ice at one time: its shape, its flow and its heat."""

from dataclasses import dataclass

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.state import Flow
from glaciermodel.thermal import ThermalState


@dataclass(frozen=True, eq=False)
class Glacier:
    """What the three submodels have made of the ice at one time."""

    geometry: Geometry
    flow: Flow
    heat: ThermalState
