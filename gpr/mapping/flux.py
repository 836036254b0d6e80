"""The ice flux that mass conservation asks of a glacier with a given surface."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from gpr.arrays import Floats, Integers

# Gradients of the apparent balance (mass balance less thickness change), in metres of ice a year per metre.
_ABLATION_GRADIENT = 0.006
_ACCUMULATION_GRADIENT = 0.003
_MAX_ACCUMULATION_M_PER_A = 3.0
# On smaller glaciers, shade and drifted snow matter more than height, and the gradients are weaker.
_FULL_GRADIENT_M2 = 20e6


def apparent_balance(heights_m: Floats, areas_m2: Floats, calved_share: float = 0.0) -> Floats:
    """The balance of one glacier's cells in m/a of ice, such that melt and calving take all that accumulates.

    `calved_share` is the part of the accumulation that leaves through a front.
    """
    low, high = float(heights_m.min()), float(heights_m.max())
    for _ in range(50):
        above_m = heights_m - (low + high) / 2
        gain = np.clip(_ACCUMULATION_GRADIENT * above_m, 0, _MAX_ACCUMULATION_M_PER_A)
        loss = np.maximum(-_ABLATION_GRADIENT * above_m, 0)
        if (1 - calved_share) * (areas_m2 @ gain) > areas_m2 @ loss:
            low = (low + high) / 2
        else:
            high = (low + high) / 2
    return (gain - loss) * min(np.sqrt(areas_m2.sum() / _FULL_GRADIENT_M2), 1)


def balance_flux(sources_m3_per_a: Floats, conductance: Floats, cell_size_m: float) -> Floats:
    """The size of the flux q (m²/a) in each cell, with div q = source and q = -conductance × grad φ.

    Of all fluxes that conserve mass, this one has the least ∫ q²/conductance. Unlike a flux routed down the
    surface, it is not trapped by a DEM's pits or split by its noise. Cells of no conductance are walls, and
    the sources of each connected body must sum to zero.
    """
    ice = conductance > 0
    count = int(ice.sum())
    number = np.full(ice.shape, -1)
    number[ice] = np.arange(count)
    links = [_links(number, conductance), _links(number.T, conductance.T)]
    first, second, weights = map(np.concatenate, zip(*links, strict=True))
    across = sparse.coo_array((weights, (first, second)), shape=(count, count))
    across = across + across.T
    # The potential of each body is free up to a constant, which one of its cells fixes.
    anchors = np.zeros(count)
    anchors[np.unique(ndimage.label(ice)[0][ice], return_index=True)[1]] = 1
    matrix = (sparse.diags_array(across.sum(axis=1) + anchors) - across).tocsc()
    factor = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    potential = factor.solve(sources_m3_per_a[ice])
    components = []
    for first, second, weights in links:
        through = weights * (potential[first] - potential[second]) / cell_size_m
        components.append((np.bincount(first, through, count) + np.bincount(second, through, count)) / 2)
    flux = np.zeros(ice.shape)
    flux[ice] = np.hypot(*components)
    return flux


def _links(number: Integers, conductance: Floats) -> tuple[Integers, Integers, Floats]:
    """Neighbours along the first axis, and the harmonic mean of their conductances."""
    both = (number[:-1] >= 0) & (number[1:] >= 0)
    return number[:-1][both], number[1:][both], 2 / (1 / conductance[:-1][both] + 1 / conductance[1:][both])
