"""Where points lie within quadratic cells."""

import numpy as np

from gpr.arrays import Floats, Integers

_NEWTON_STEPS = 4
# So many points at a time stay in the processor's cache.
_BLOCK = 4096
# From a parabola's values at 0, ½ and 1 to its coefficients of 1, t and t².
_TO_POWERS = np.array([[1.0, 0.0, 0.0], [-3.0, 4.0, -1.0], [2.0, -4.0, 2.0]])


def reference_points(nodes: Floats, cell: Integers, points: Floats) -> Floats:
    """Each point's coordinates from 0 to 1 in its cell. A point outside is moved to the cell's edge.

    Args:
        nodes: (cells, 3 or 9, 1 or 2) map coordinates in m, in tensor order.
        cell: The cell of each point.
        points: (points, 1 or 2) map coordinates in m.
    """
    offsets, targets = nodes - nodes[:, :1], (points - nodes[cell, 0]).T
    if points.shape[1] == 1:
        return _along_line((_TO_POWERS @ offsets[..., 0].T)[:, cell], targets[0])[:, None]
    powers = np.einsum("ia,jb,cbax->ijxc", _TO_POWERS, _TO_POWERS, offsets.reshape(-1, 3, 3, 2), optimize=True).copy()
    local = np.empty(points.shape)
    for start in range(0, len(points), _BLOCK):
        block = slice(start, start + _BLOCK)
        local[block, 0], local[block, 1] = _in_plane(powers.take(cell[block], axis=-1), targets[:, block])
    return local


def _parabola(powers: Floats, t: Floats) -> Floats:
    return powers[0] + t * (powers[1] + t * powers[2])


def _slope(powers: Floats, t: Floats) -> Floats:
    return powers[1] + 2 * t * powers[2]


def _along_line(powers: Floats, target: Floats) -> Floats:
    u = np.full(len(target), 0.5)
    for _ in range(_NEWTON_STEPS):
        u = np.clip(u - (_parabola(powers, u) - target) / _slope(powers, u), 0, 1)
    return u


def _in_plane(powers: Floats, target: Floats) -> tuple[Floats, Floats]:
    u = v = np.full(target.shape[1], 0.5)
    for _ in range(_NEWTON_STEPS):
        across = _parabola(powers, u)
        miss, by_u, by_v = _parabola(across, v) - target, _parabola(_slope(powers, u), v), _slope(across, v)
        determinant = by_u[0] * by_v[1] - by_u[1] * by_v[0]
        u = np.clip(u - (miss[0] * by_v[1] - miss[1] * by_v[0]) / determinant, 0, 1)
        v = np.clip(v - (by_u[0] * miss[1] - by_u[1] * miss[0]) / determinant, 0, 1)
    return u, v
