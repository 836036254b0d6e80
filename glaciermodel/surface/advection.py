"""The semi-Lagrangian step of the free surface: ds/dt + u · ∇s = w + a."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.state import Flow, SurfaceResponse
from glaciermodel.surface.conservation import SurfaceStep, conserving_step
from glaciermodel.surface.interpolation import CubicInterpolator
from gpr.arrays import Flags, Floats

_INSTANT_M = 1e-3
_UPWINDING = 0.5
_CELLS_IN_A_STEP = 0.5
_TRACE_ITERATIONS = 3
_POWER_ITERATIONS = 30
# The trapezoidal rule's own half would let the stiffest waves ring. More damps them, at the same order.
_IMPLICIT_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class SurfaceMotion:
    """What the flow does to a surface at one time. The velocity is horizontal."""

    geometry: Geometry
    velocity_m_per_a: Floats
    emergence_m_per_a: Floats
    outflow_m3_per_a: float = 0.0

    @classmethod
    def of(cls, geometry: Geometry, flow: Flow) -> "SurfaceMotion":
        return cls(geometry, flow.surface_velocity_m_per_a, flow.emergence_m_per_a, flow.outflow_m3_per_a)


class FreeSurface:
    """Moves the surface over one bed. The thickness at the `held` nodes, on cut sections, never changes."""

    def __init__(self, geometry: Geometry, held: Flags | None = None) -> None:
        footprint = self._footprint = geometry.footprint
        self._held = np.zeros(footprint.size, dtype=bool) if held is None else held
        self._interpolate = CubicInterpolator(footprint)
        self._cell_widths_m = footprint.cell_widths_m
        # On a periodic slope, only the surface above the mean slope repeats.
        across, drop = (values - values[footprint.canonical] for values in (footprint.points, geometry.bed_m))
        self._mean_slope = np.linalg.lstsq(across, drop)[0]

    def advance(
        self, before: SurfaceMotion, after: SurfaceMotion, balance_m_per_a: Floats, years: float
    ) -> SurfaceStep:
        """Move the surface of `before`, to second order in time. `after` is a prediction for the step's end."""
        thickness = before.geometry.thickness_m
        travel = self._travel((before.velocity_m_per_a + after.velocity_m_per_a) / 2, years)
        uplift = self.uplift(before)
        here = np.column_stack([self._relief(before.geometry), uplift + balance_m_per_a])
        upstream = self._interpolate(here, self._footprint.points - travel) - here
        rise = upstream[:, 0] - travel @ self._mean_slope + years * (uplift + upstream[:, 1] + self.uplift(after)) / 2
        by_flux = years * (before.emergence_m_per_a + after.emergence_m_per_a) / 2
        # A cubic across the edge of the ice means nothing. There the flux alone moves the surface.
        rise = np.where(self._interpolate.reaches(thickness < before.geometry.min_thickness_m), by_flux, rise)
        mismatch = self._footprint.nearby_mean(np.abs(rise - by_flux))
        # Melt that finds no ice to melt makes no kink.
        gain = np.maximum(years * balance_m_per_a, np.minimum(-thickness - rise, 0))
        rise = self._without_sawtooth(before.geometry.surface_m, rise + gain, travel) - gain
        outflow_m3 = years * (before.outflow_m3_per_a + after.outflow_m3_per_a) / 2
        weights = mismatch + 1e-3 * np.abs(rise)
        return conserving_step(
            self._footprint, self._held, thickness, rise, years * balance_m_per_a, outflow_m3, weights
        )

    def longest_step(self, velocity: Floats) -> float:
        """The trace back converges while step × |∇u| < 1, and the flux's explicit dependence on the thickness
        is stable while the ice moves less than about one node's spacing."""
        footprint = self._footprint
        steepest = np.linalg.norm(footprint.gradient(velocity), axis=(1, 2)).max()
        crossings = (np.linalg.norm(velocity, axis=1)[footprint.cells].mean(axis=1) / self._cell_widths_m).max()
        return 1 / max(float(steepest) / 0.9, float(crossings) / _CELLS_IN_A_STEP, 1e-30)

    def uplift(self, motion: SurfaceMotion) -> Floats:
        """w = emergence + u · ∇s.

        The slope is that of the interpolation which the step itself uses. A short step then changes each node
        by just its emergence, which conserves mass locally, even at a steep front.
        """
        relief, velocity = self._relief(motion.geometry), motion.velocity_m_per_a
        instant = _INSTANT_M / np.maximum(np.linalg.norm(velocity, axis=1), 1e-30)
        upstream = self._interpolate(relief, self._footprint.points - instant[:, None] * velocity)
        return motion.emergence_m_per_a + (relief - upstream) / instant + velocity @ self._mean_slope

    def _without_sawtooth(self, surface_m: Floats, rise_m: Floats, travel_m: Floats) -> Floats:
        """Add to a step's rise the diffusion that upwinding would give, but on the kinks of the surface alone.

        A sawtooth between the corners and the centres of cells has no mean slope at any node, so the flow would
        leave it standing. A smooth surface has no kinks, and is left as it is.
        """
        footprint, widths = self._footprint, self._cell_widths_m
        spread_m2 = _UPWINDING * widths * np.linalg.norm(travel_m, axis=1)[footprint.cells].mean(axis=1)
        parts = int(np.max(self._sawtooth_stiffness * spread_m2 / widths**2)) + 1
        areas = footprint.joined_areas

        def change(risen_m: Floats) -> Floats:
            return (rise_m - footprint.kink_force(surface_m + risen_m, spread_m2) / areas) / parts

        risen = np.zeros(footprint.size)
        for _ in range(parts):
            risen = risen + change(risen + change(risen) / 2)
        return risen

    @cached_property
    def _sawtooth_stiffness(self) -> float:
        """The greatest eigenvalue of the kinks' diffusion, at a diffusivity of each cell's width squared."""
        footprint = self._footprint
        areas = footprint.joined_areas
        mode = np.cos(np.arange(footprint.size) ** 2)[footprint.canonical]
        for _ in range(_POWER_ITERATIONS):
            mode = footprint.kink_force(mode / np.linalg.norm(mode), self._cell_widths_m**2) / areas
        return float(np.linalg.norm(mode))

    def _relief(self, geometry: Geometry) -> Floats:
        points = self._footprint.points
        return (geometry.surface_m - (points - points[0]) @ self._mean_slope)[self._footprint.canonical]

    def _travel(self, velocity: Floats, years: float) -> Floats:
        """How far the ice that arrives at each node has come, by the velocity half way."""
        travel = years * velocity
        for _ in range(_TRACE_ITERATIONS):
            travel = years * self._interpolate(velocity, self._footprint.points - travel / 2)
        return travel


class SemiLagrangianStep:
    """One step, as `ImplicitStep` is: a first-order prediction, which the trapezoidal rule corrects."""

    def __init__(
        self, surface: FreeSurface, start: SurfaceMotion, balance_m_per_a: Floats, years: float, *, stabilised: bool
    ) -> None:
        self._surface, self._start, self._balance_m_per_a, self._years = surface, start, balance_m_per_a, years
        thickness_m = surface.advance(start, start, balance_m_per_a, years).thickness_m
        self.predicted = replace(start.geometry, thickness_m=thickness_m)
        self.response = SurfaceResponse(_IMPLICIT_SHARE * years, start.emergence_m_per_a) if stabilised else None

    def finish(self, flow: Flow) -> SurfaceStep:
        after = SurfaceMotion.of(self.predicted, flow)
        return self._surface.advance(self._start, after, self._balance_m_per_a, self._years)
