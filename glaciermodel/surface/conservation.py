"""The end of every step of the surface: no negative ice, melt only where there is ice, and the volumes involved."""

from dataclasses import dataclass, replace

import numpy as np

from glaciermodel.mesh.footprint import Footprint
from gpr.arrays import Flags, Floats

_BORROWING_RINGS = (1, 1, 1, 2, 2, 4, 4, 8, 8, 16, 16, 32)
_CORRECTION_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class SurfaceStep:
    """The new thickness, and the volumes that account for it.

    Attributes:
        rise_by_flow_m: The part of the change that the flow made.
        balance_m3: What the mass balance added; melt stops where the ice is gone.
        outflow_m3: What left through open sides.
        correction_m3: What had to be added to the step for it to conserve mass.
    """

    thickness_m: Floats
    rise_by_flow_m: Floats
    balance_m3: float
    outflow_m3: float
    correction_m3: float


def conserving_step(
    footprint: Footprint,
    held: Flags,
    thickness_m: Floats,
    rise_m: Floats,
    balance_m: Floats,
    outflow_m3: float,
    weights_m: Floats,
) -> SurfaceStep:
    """Add the flow's rise and the balance. What the rise lost or made is put back in proportion to `weights_m`."""
    integrate = footprint.integrate
    snowed = thickness_m + np.maximum(balance_m, 0)
    supplied = without_deficits(footprint, snowed + rise_m)
    new = np.maximum(supplied + np.minimum(balance_m, 0), 0)
    balance_m3 = integrate(np.maximum(balance_m, 0) + new - supplied)
    outflow_m3 += integrate(np.where(held, new - thickness_m, 0))
    new = np.where(held, thickness_m, new)
    wanted_m3, uncorrected = integrate(thickness_m) + balance_m3 - outflow_m3, new
    for _ in range(_CORRECTION_ROUNDS):
        shares = np.where(held, 0.0, np.minimum(weights_m, new))[footprint.canonical]
        if (total := integrate(shares)) <= 0:
            break
        new = np.maximum(new + shares * (wanted_m3 - integrate(new)) / total, 0)
    correction = new - uncorrected
    return SurfaceStep(new, supplied - snowed + correction, balance_m3, outflow_m3, integrate(correction))


def after_calving(footprint: Footprint, step: SurfaceStep, most_m: Floats) -> SurfaceStep:
    """The step once the ice above `most_m` has broken off, and left as outflow."""
    calved_m = np.maximum(step.thickness_m - most_m, 0)
    return replace(
        step,
        thickness_m=step.thickness_m - calved_m,
        rise_by_flow_m=step.rise_by_flow_m - calved_m,
        outflow_m3=step.outflow_m3 + footprint.integrate(calved_m),
    )


def without_deficits(footprint: Footprint, thickness_m: Floats) -> Floats:
    """Where flow took more ice from a node than it had, take that from the nearest nodes that have some."""
    areas = footprint.node_areas

    def spread(values: Floats, rings: int) -> Floats:
        for _ in range(rings):
            values = footprint.neighbours @ values
        return values

    for rings in _BORROWING_RINGS:
        if thickness_m.min() >= 0:
            break
        ice = np.maximum(thickness_m, 0)
        nearby = spread(areas * ice, rings)
        share = np.minimum(areas * (ice - thickness_m), nearby) / np.maximum(nearby, 1e-300)
        thickness_m = thickness_m + share * nearby / areas - ice * spread(share, rings)
    return np.maximum(thickness_m, 0)[footprint.canonical]
