"""What an assimilation lays over a scenario's own ice, bed and balance."""

from dataclasses import dataclass

from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Adjustments:
    """Numbers, or values at the footprint's nodes.

    Attributes:
        log_sliding: The logarithm of a factor on the sliding speed at a given drag.
        log_rate_factor: The logarithm of a factor on the rate factor.
        balance_m_per_a: Ice added to the mass balance.
        balance_share: The share of the glacier-wide balance that is added to it.
        heat: The first thermal state, in place of the one that the scenario would start from.
    """

    log_sliding: Floats | float = 0.0
    log_rate_factor: Floats | float = 0.0
    balance_m_per_a: Floats | float = 0.0
    balance_share: Floats | float = 0.0
    heat: ThermalState | None = None
