"""The ice that a steady glacier must carry to its tongue, beyond what its modelled flow does."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from glaciermodel.mesh.partition import Columns
from glaciermodel.thermal.grid import Plan
from gpr.arrays import Floats

# Slighter ablation has less say, so that nothing jumps at the equilibrium line.
_SLIGHT_M_PER_A = 0.2
# So high that the whole of the firn supplies the ice, and not only its nearest part.
_CONDUCTANCE = 1e3


def missing_flow_m3_per_a(
    plan: Plan, columns: Columns, height_m: Floats, balance_m_per_a: Floats, emerging_m3_per_a: Floats
) -> Floats:
    """The flow across each of the plan's faces that brings as much ice to the surface as melts there.

    It is a potential flow from the firn, which keeps to thick ice.

    Args:
        height_m, balance_m_per_a: At the footprint's nodes.
        emerging_m3_per_a: What the modelled flow brings to the surface of each owned column.
    """
    balance = balance_m_per_a[plan.nodes]
    missing = np.maximum(-balance * plan.areas_m2 - emerging_m3_per_a, 0) * np.clip(-balance / _SLIGHT_M_PER_A, 0, 1)
    # Ice that no firn feeds takes from its own surface what it gives.
    supply = np.maximum(balance, 1e-4) * plan.areas_m2
    near, far = columns.global_index[plan.faces]
    thickness_m = np.sqrt(height_m[columns.nodes[plan.faces]].prod(axis=0))
    weights = (thickness_m / height_m.max()) ** 3
    everyones = zip(*columns.comm.allgather((near, far, weights, supply, missing)), strict=True)
    rows, others, all_weights, supply, missing = map(np.concatenate, everyones)
    scale = _CONDUCTANCE * supply.sum()
    links = sparse.csc_array((scale * all_weights, (rows, others)), shape=(columns.total,) * 2)
    potential = spsolve((sparse.diags_array(links.sum(axis=1) + supply) - links).tocsc(), missing)
    return scale * weights * (potential[far] - potential[near])
