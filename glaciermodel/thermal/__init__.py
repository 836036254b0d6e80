"""Heat and water in the ice: the enthalpy, cold-ice and isothermal models, behind one interface."""

from glaciermodel.air import Air
from glaciermodel.config.flow import IceSettings
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.parallel import Communicator
from glaciermodel.state import Sampler
from glaciermodel.thermal.interface import Climate, HeatModel
from glaciermodel.thermal.isothermal import IsothermalModel
from glaciermodel.thermal.state import ENERGY_TERMS, ThermalState
from gpr.errors import warn

__all__ = ["ENERGY_TERMS", "Climate", "HeatModel", "ThermalState", "create"]


def create(
    settings: ThermalSettings,
    ice: IceSettings,
    footprint: Footprint,
    sample: Sampler,
    comm: Communicator,
    air: Air | None = None,
) -> HeatModel:
    """Make the model that the settings name. It checks its inputs now, and compiles when it solves.

    `air` is the climate that it shares with the mass balance, or an estimate. The settings' own temperature prevails.
    """
    if settings.model == "isothermal":
        return IsothermalModel(settings, air)
    if settings.temperature is not None:
        warn(f"thermal.temperature is for isothermal ice, and the {settings.model} model does not use it.")
    from glaciermodel.thermal.enthalpy import EnthalpyModel

    return EnthalpyModel(settings, ice, footprint, sample, comm, air=air)
