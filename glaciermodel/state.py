"""What the submodels hand to each other. Every field has a value at each footprint node, on every rank."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.layers import Layers, linear_interpolator
from gpr.arrays import Flags, Floats, Integers

# Takes a number or a map, and the name of its setting, to values at the footprint's nodes.
type Sampler = Callable[[float | Path, str], Floats]


@dataclass(frozen=True, eq=False)
class Profiles:
    """(nodes, levels) values, linear between their levels, which run from 0 at the base to 1 at the surface."""

    levels: Floats
    values: Floats

    @classmethod
    def uniform(cls, footprint: Footprint, value: float) -> "Profiles":
        return cls(np.array([0.0, 1.0]), np.full((footprint.size, 2), value))

    def at_gauss_levels(self, layers: Layers) -> Floats:
        """Means around each Gauss level, so that a thin soft layer is not missed."""
        levels, weights = layers.gauss_rule()
        to_interface = np.abs(levels[:, None] - layers.interfaces).min(axis=1)
        samples = levels[:, None] + np.minimum(to_interface, weights / 2)[:, None] * np.linspace(-0.8, 0.8, 5)
        matrix = linear_interpolator(self.levels, samples.ravel())
        return self.values @ matrix.reshape(len(matrix), *samples.shape).mean(axis=2)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Flow:
    """A converged Stokes solution. The last axis of a vector is (x, y, z), or (x, z) on a flowline.

    Attributes:
        velocity_m_per_a: (nodes, levels, axes) at `layers.levels()`.
        excess_pressure_pa: (nodes, layer interfaces) pressure above the weight of the ice overhead.
        basal_drag_pa: (nodes, axes) the ice's tangential pull on the bed.
        emergence_m_per_a: The rate at which flow raises the surface.
        outflow_m3_per_a: Net flow out through the sides.
        solved_cells: The footprint's cells that the solve took in.
        solved_thickness_m: The thickness that it was solved on.
        solved_rate_factor: (nodes, Gauss levels) in Pa⁻ⁿ a⁻¹. With the last, it gives the stress to a later solve.
    """

    layers: Layers
    velocity_m_per_a: Floats
    excess_pressure_pa: Floats
    basal_drag_pa: Floats
    emergence_m_per_a: Floats
    outflow_m3_per_a: float = 0.0
    solved_cells: Flags | None = None
    solved_thickness_m: Floats | None = None
    solved_rate_factor: Floats | None = None
    unknowns: int = 0
    newton_steps: int = 0
    krylov_steps: int = 0

    def __repr__(self) -> str:
        return f"<Flow: up to {self.surface_speed_m_per_a.max():.3g} m/a at the surface, {self.unknowns:,} unknowns>"

    @classmethod
    def at_rest(cls, footprint: Footprint, layers: Layers) -> "Flow":
        nodes, axes = footprint.size, footprint.dimension + 1
        return cls(
            layers=layers,
            velocity_m_per_a=np.zeros((nodes, 2 * layers.count + 1, axes)),
            excess_pressure_pa=np.zeros((nodes, layers.count + 1)),
            basal_drag_pa=np.zeros((nodes, axes)),
            emergence_m_per_a=np.zeros(nodes),
        )

    def velocity_at(self, levels: Floats) -> Floats:
        return self.layers.interpolator(levels).T @ self.velocity_m_per_a

    @property
    def surface_velocity_m_per_a(self) -> Floats:
        """Its horizontal part."""
        return self.velocity_m_per_a[:, -1, :-1]

    @property
    def mean_velocity_m_per_a(self) -> Floats:
        """The horizontal velocity's mean over depth."""
        return (self.layers.mean_weights @ self.velocity_m_per_a)[:, :-1]

    @property
    def surface_speed_m_per_a(self) -> Floats:
        return (self.surface_velocity_m_per_a**2).sum(axis=1) ** 0.5

    @property
    def sliding_speed_m_per_a(self) -> Floats:
        return (self.velocity_m_per_a[:, 0] ** 2).sum(axis=1) ** 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Motion:
    """What the flow does to the heat, on the thermal model's own levels."""

    velocity_m_per_a: Floats
    strain_heating_w_per_m3: Floats
    friction_heating_w_per_m2: Floats


@dataclass(frozen=True, eq=False)
class SurfaceResponse:
    """Free-surface stabilisation: the surface lies higher than given, by years × (emergence - assumed - carried).

    Attributes:
        moves: The nodes that can rise.
        transport: From the rise to the rate at which the flow carries it away. None: it carries nothing.
        images: `Footprint.canonical`, to go with `transport`.
    """

    years: float
    assumed_emergence_m_per_a: Floats
    moves: Flags | bool = True
    transport: sparse.csr_array | None = None
    images: Integers | None = None

    def rise_m(self, emergence_m_per_a: Floats) -> Floats:
        return self.added_rise_m(emergence_m_per_a - self.assumed_emergence_m_per_a)

    def added_rise_m(self, added_emergence_m_per_a: Floats) -> Floats:
        rise = self.years * self.moves * added_emergence_m_per_a
        if self.transport is None:
            return rise
        rise[self._moving] = self._factors.solve(rise[self._moving])
        return rise[self.images]

    def carried_m_per_a(self, rise_m: Floats) -> Floats:
        return np.zeros_like(rise_m) if self.transport is None else (self.transport @ rise_m)[self.images]

    @cached_property
    def _moving(self) -> Integers:
        return np.flatnonzero(np.broadcast_to(self.moves, self.assumed_emergence_m_per_a.shape))

    @cached_property
    def _factors(self) -> SuperLU:
        assert self.transport is not None
        matrix = sparse.eye_array(len(self._moving)) + self.years * self.transport[self._moving][:, self._moving]
        return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})
