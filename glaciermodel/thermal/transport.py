"""Turn the finite elements into transport that conserves ice and heat, and that makes no new extremes."""

from typing import NamedTuple

import numpy as np

from glaciermodel.thermal.elements import Assembled
from glaciermodel.thermal.stencil import ABOVE, BELOW, BESIDE, Stencil, compiled
from gpr.arrays import Floats


class Transport(NamedTuple):
    """The matrices that give what each node loses to its neighbours and through the mesh's faces.

    Attributes:
        sensible: m³/a, to multiply the enthalpy of the ice without its water.
        latent: m³/a, to multiply the enthalpy of its water.
        conduction: m, to multiply the conduction potential.
        outflow_m3_per_a: (columns, levels) ice that leaves through the sides or the bed.
    """

    sensible: Floats
    latent: Floats
    conduction: Floats
    outflow_m3_per_a: Floats


def transport(
    stencil: Stencil,
    elements: Assembled,
    *,
    across_m3_per_a: Floats,
    outflow_m3_per_a: Floats,
    growth_m3_per_a: Floats,
    diffusivity: float,
    water_ratio: float,
) -> Transport:
    """Assemble for control volumes that pass (pairs, levels) ice across their faces, lose it to the outside and grow.

    A velocity from another mesh is not free of divergence on this one, and would make or destroy heat. So the flow
    between layers is whatever conserves ice, added up from the bed. What is left at the top is the ice that the
    surface gains or loses. Ice that flows in from outside brings the enthalpy of the node that it enters.

    The streamline matrix is used up: it becomes the sensible one.
    """
    lost = np.add.reduceat(across_m3_per_a, stencil.starts[:-1]) + outflow_m3_per_a + growth_m3_per_a
    vertical = np.zeros((len(lost), 3, lost.shape[1]))
    vertical[:, BELOW, 1:] = np.cumsum(lost, axis=1)[:, :-1]
    vertical[:, ABOVE, :-1] = -vertical[:, BELOW, 1:]
    result = Transport(elements.streamline, np.zeros(elements.streamline.shape), elements.conduction, outflow_m3_per_a)
    _upwind(stencil, across_m3_per_a, vertical, diffusivity, water_ratio, result)
    return result


@compiled
def _upwind(
    stencil: Stencil,
    across: Floats,
    vertical: Floats,
    diffusivity: float,
    water_ratio: float,
    result: Transport,
) -> None:
    """SUPG alone overshoots at fronts. So each two nodes swap the least ice that leaves no positive coupling between
    them (discrete upwinding: Kuzmin and Turek 2002)."""
    still = np.zeros(across.shape[1])
    for column, own in enumerate(stencil.own):
        # Each row adds up to the ice that its node loses, so that even ice stays even.
        sensible_sum, latent_sum = result.outflow_m3_per_a[column].copy(), result.outflow_m3_per_a[column].copy()
        for pair in range(stencil.starts[column], stencil.starts[column + 1]):
            for side in range(3):
                if (side == BESIDE and pair == own) or (side != BESIDE and not stencil.adjacent[pair]):
                    continue
                flow = across[pair] if side == BESIDE else vertical[column, side] if pair == own else still
                for level in range(len(flow)):
                    streamline = result.sensible[pair, side, level]
                    advection, wrong_sign = flow[level] / 2 + streamline, abs(flow[level]) / 2 + streamline
                    damping = diffusivity * min(result.conduction[pair, side, level], 0.0)
                    sensible = advection - max(wrong_sign + damping, 0.0)
                    latent = advection - max(wrong_sign, -water_ratio * damping)
                    result.sensible[pair, side, level], result.latent[pair, side, level] = sensible, latent
                    sensible_sum[level] += flow[level] - sensible
                    latent_sum[level] += flow[level] - latent
        for level in range(len(still)):
            result.sensible[own, BESIDE, level] = sensible_sum[level]
            result.latent[own, BESIDE, level] = latent_sum[level]
