"""Drag at the bed. It acts node by node, so any law is a plain function of arrays."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.dynamics.tangent import Tangent, dot
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.partition import Columns
from glaciermodel.physics.sliding import SlidingLaw
from gpr.arrays import Flags, Floats
from gpr.errors import InputError

_NO_SLIDING_BELOW_SHARE = 1e-3
_SPEED_FLOOR_M_PER_A = 1e-5
_LOG_SPEED_RANGE = (-20.0, 14.0)
_FIRST_GUESS_SPEEDS_M_PER_A = np.geomspace(1e-3, 300, 24)


@dataclass(frozen=True, eq=False)
class Sliding:
    """A law, and the share of its speed that each footprint node attains: 0 does not slide, 1 slides fully."""

    law: SlidingLaw
    effective_pressure_pa: Floats
    share: Floats

    @property
    def slides(self) -> Flags:
        return self.share > _NO_SLIDING_BELOW_SHARE

    def drag_pa(self, speed_m_per_a: Floats) -> Floats:
        full_speed = speed_m_per_a / np.maximum(self.share, _NO_SLIDING_BELOW_SHARE)
        drag = np.broadcast_to(self.law(full_speed, self.effective_pressure_pa), self.share.shape)
        if (drag < 0).any() or (np.isnan(drag).any() and np.isfinite(full_speed).all()):
            raise InputError("The sliding law returned a negative drag or NaN. It must give Pa, zero or more.")
        return drag

    def speed_m_per_a(self, drag_pa: Floats) -> Floats:
        """The inverse of `drag_pa`, by bisection."""
        low, high = (np.full(len(drag_pa), bound) for bound in _LOG_SPEED_RANGE)
        for _ in range(40):
            middle = (low + high) / 2
            too_fast = self.drag_pa(np.exp(middle)) > drag_pa
            low, high = np.where(too_fast, low, middle), np.where(too_fast, middle, high)
        return np.exp(low)


def upward_normals(geometry: Geometry, elevation_m: Floats) -> Floats:
    """(-slope, 1), weighted by the shape functions.

    With these normals, velocities that are tangential at the nodes let no ice through the curved surface.
    """
    slope = geometry.footprint.gradient(elevation_m)
    return np.column_stack([-slope, np.ones(len(slope))])


class BedFriction:
    """The drag on a rank's own columns."""

    def __init__(self, sliding: Sliding, geometry: Geometry, columns: Columns) -> None:
        self._sliding, self._nodes = sliding, columns.nodes[: columns.owned]
        self.areas_m2 = (bed_areas(geometry) * sliding.slides)[self._nodes, None]

    def force(self, velocity: Floats) -> Floats:
        speed = self._speed(velocity)
        return self.areas_m2 * self._drag(speed) / speed * velocity

    def tangent(self, velocity: Floats, drag: Floats | None) -> Tangent:
        speed, nudge = self._speed(velocity), 1e-4
        present, faster = self._drag(speed), self._drag(speed * np.exp(nudge))
        power = np.log(np.maximum(faster, 1e-300) / np.maximum(present, 1e-300)) / nudge
        return Tangent.at(velocity, speed, present / speed, np.maximum(power, 1e-3), drag)

    def linear_tangent(self, drag_pa: float, axes: int) -> Tangent:
        """A bed with the friction that it has under this drag, or at a high speed if it cannot bear it."""
        speed = np.full(self.areas_m2.shape, _FIRST_GUESS_SPEEDS_M_PER_A[-1])
        for trial in _FIRST_GUESS_SPEEDS_M_PER_A[::-1]:
            speed[self._drag(np.full(speed.shape, trial)) >= drag_pa] = trial
        return Tangent.linear(self._drag(speed) / speed, axes)

    def _speed(self, velocity: Floats) -> Floats:
        return np.sqrt(dot(velocity, velocity) + _SPEED_FLOOR_M_PER_A**2)

    def _drag(self, speed: Floats) -> Floats:
        everywhere = np.ones(len(self._sliding.share))
        everywhere[self._nodes] = speed[:, 0]
        return self._sliding.drag_pa(everywhere)[self._nodes, None]


def bed_areas(geometry: Geometry) -> Floats:
    footprint = geometry.footprint
    tilt = np.linalg.norm(upward_normals(geometry, geometry.base_m), axis=1)
    return footprint.joined_areas * tilt
