"""The shallow-ice approximation: the flow through cut sections, and the scale of stress for a first guess."""

import numpy as np

from glaciermodel.config.flow import IceSettings
from glaciermodel.dynamics.bed import Sliding
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import linear_interpolator
from glaciermodel.state import Profiles
from gpr.arrays import Floats

_INTEGRATION_STEPS = 200


def driving_stress_pa(geometry: Geometry, ice: IceSettings) -> Floats:
    """-density × gravity × thickness × surface slope, as (nodes, horizontal axes)."""
    slope = geometry.footprint.gradient(geometry.surface_m)
    return -ice.density * ice.gravity * geometry.column_height_m[:, None] * slope


def shallow_velocity(
    geometry: Geometry, levels: Floats, rate_factor: Profiles, sliding: Sliding | None, ice: IceSettings
) -> Floats:
    """u(z) = sliding + 2 ∫ A stress^n dz, as (nodes, levels, horizontal axes)."""
    stress = driving_stress_pa(geometry, ice)
    magnitude = np.maximum(np.linalg.norm(stress, axis=1), 1e-9)
    edges = np.linspace(0, 1, _INTEGRATION_STEPS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    shear = linear_interpolator(rate_factor.levels, middles) * (1 - middles) ** ice.glen_exponent
    integral = np.pad(np.cumsum(shear, axis=1), ((0, 0), (1, 0))) @ linear_interpolator(edges, levels)
    scale = 2 * magnitude**ice.glen_exponent * geometry.column_height_m / _INTEGRATION_STEPS
    speed = scale[:, None] * (rate_factor.values @ integral)
    if sliding is not None:
        speed += (sliding.speed_m_per_a(magnitude) * sliding.slides)[:, None]
    return speed[:, :, None] * (stress / magnitude[:, None])[:, None]
