"""Exact temperatures of columns of ice. Each takes an `Ice` of constant conductivity and heat capacity."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.physics.heat import Ice
from gpr.arrays import Floats
from gpr.errors import InputError

_SERIES_TERMS = 400
_GAUSS_POINTS = 40


@dataclass(frozen=True, eq=False)
class Column:
    """An exact solution for a column of ice.

    Attributes:
        temperature_c: The temperature in °C at each height that was asked for.
        water_content: Water as a fraction of the mass at each of those heights.
        basal_melt_m_we_per_a: The melt at the bed in m w.e./a.
        transition_m: The height of the cold-temperate transition above the bed, in m.
    """

    temperature_c: Floats
    water_content: Floats
    basal_melt_m_we_per_a: float = 0.0
    transition_m: float = 0.0


def robin(
    height_m: Floats,
    *,
    thickness_m: float,
    accumulation_m_per_a: float,
    surface_c: float,
    geothermal_w_per_m2: float,
    ice: Ice,
) -> Column:
    """Find Robin's (1955) steady temperatures at an ice divide, where the ice sinks at w = -a z/H.

    T = Ts + q √π/(2 k ζ) (erf ζH - erf ζz), with ζ² = a/(2 κ H) (Lapazaran's thesis, eqs. 6.45 and 6.50). The heat q
    that enters the ice is the geothermal flux, or as much of it as brings the bed to the melting point. The rest melts
    ice. It does not hold away from a divide, where ice moves sideways and heats by strain.

    Args:
        height_m: z, the heights above the bed in m.
        thickness_m: H, the thickness of the ice in m.
        accumulation_m_per_a: a, the accumulation in m of ice a year.
        surface_c: Ts, the temperature of the surface in °C.
        geothermal_w_per_m2: G, the geothermal flux in W/m².
        ice: The thermal properties, with a constant conductivity k and heat capacity c. They give the diffusivity κ.

    Returns:
        The temperatures and the melt at the bed.

    Examples:
        >>> import numpy as np
        >>> from glaciermodel.physics.heat import Ice
        >>> from glaciermodel.physics.heat_solutions import robin
        >>> ice = Ice(constant_conductivity=2.1, constant_heat_capacity=2097.0)
        >>> bed = robin(np.zeros(1), thickness_m=1000, accumulation_m_per_a=0.3, surface_c=-30,
        ...             geothermal_w_per_m2=0.05, ice=ice)
        >>> print(f"{bed.temperature_c[0]:.2f}")
        -19.88
    """
    conductivity, diffusivity = _constants(ice)
    if accumulation_m_per_a < 0:
        raise InputError("Robin's solution is for a divide, where the accumulation is not negative.")
    inverse_length = max(math.sqrt(accumulation_m_per_a / (2 * diffusivity * thickness_m)), 1e-12)

    def resistance(z: Floats | float) -> Floats:
        span = special.erf(inverse_length * thickness_m) - special.erf(inverse_length * np.asarray(z))
        return math.sqrt(math.pi) / (2 * inverse_length * conductivity) * span

    to_melt_k = -ice.melting_gradient_k_per_m * thickness_m - surface_c
    conducted = min(geothermal_w_per_m2, float(to_melt_k / resistance(0.0)))
    melt = (geothermal_w_per_m2 - conducted) / ice.melt_heat_w_per_m2
    return Column(surface_c + conducted * resistance(height_m), np.zeros(len(height_m)), melt)


def warming_bed_c(
    years: Floats, *, thickness_m: float, surface_c: float, geothermal_w_per_m2: float, ice: Ice
) -> Floats:
    """Find how the frozen bed of still ice warms, from the surface's temperature, once the geothermal flux begins.

    T = Ts + G H/k (1 - Σ 2/m² exp(-m² κ t/H²)), summed over m = π/2, 3π/2 and so on.

    Args:
        years: t, the times since the flux began, in years.
        thickness_m: H, the thickness of the ice in m.
        surface_c: Ts, the temperature of the surface in °C.
        geothermal_w_per_m2: G, the geothermal flux in W/m².
        ice: The thermal properties, with a constant conductivity k and heat capacity c. They give the diffusivity κ.

    Returns:
        The bed's temperature in °C at each time. It holds only below the melting point.
    """
    conductivity, diffusivity = _constants(ice)
    modes = np.pi * (np.arange(_SERIES_TERMS) + 0.5)
    left = np.exp(-np.outer(years, modes**2) * diffusivity / thickness_m**2) @ (2 / modes**2)
    return surface_c + geothermal_w_per_m2 * thickness_m / conductivity * (1 - left)


def melt_after_cooling_m_we_per_a(
    years: Floats, *, thickness_m: float, warm_c: float, cold_c: float, geothermal_w_per_m2: float, ice: Ice
) -> Floats:
    """Find the melt of a wet bed under still ice whose surface has suddenly cooled (Kleiner et al. 2015, A).

    The bed's gradient is (Tc - Tm)/H + 2 (Tw - Tc)/H Σ (-1)^(n+1) exp(-n² π² κ t/H²), for a melting point Tm.

    Args:
        years: t, the times since the cooling, in years. They must be above 0.
        thickness_m: H, the thickness of the ice in m.
        warm_c: Tw, the surface's temperature in °C with which the ice was in balance.
        cold_c: Tc, the surface's temperature in °C since then.
        geothermal_w_per_m2: G, the geothermal flux in W/m².
        ice: The thermal properties, with a constant conductivity k and heat capacity c. They give the diffusivity κ.

    Returns:
        The melt in m w.e./a at each time. It is negative where water refreezes.
    """
    conductivity, diffusivity = _constants(ice)
    orders = np.arange(1, _SERIES_TERMS)
    decay = np.exp(-np.outer(years, (orders * np.pi) ** 2) * diffusivity / thickness_m**2)
    transient_k = 2 * (warm_c - cold_c) * (decay @ (-1.0) ** (orders + 1))
    gradient = (cold_c + transient_k) / thickness_m + ice.melting_gradient_k_per_m
    return (geothermal_w_per_m2 + conductivity * gradient) / ice.melt_heat_w_per_m2


def polythermal_slab(
    height_m: Floats,
    *,
    thickness_m: float,
    sinking_m_per_a: float,
    surface_c: float,
    basal_heating_w_per_m3: float,
    ice: Ice,
) -> Column:
    """Find the steady state of a slab that sinks evenly and is heated by strain (Kleiner et al. 2015, B).

    The heating is Q = Q₀ (1 - z/H)⁴. Above the transition, k T'' + ρ c w T' + Q = 0, and T = T' = 0 at the transition.
    Below it the ice gathers the water that Q melts. Pressure does not lower the melting point.

    Args:
        height_m: z, the heights above the bed in m.
        thickness_m: H, the thickness of the ice in m.
        sinking_m_per_a: w, the downward speed in m/a.
        surface_c: The temperature of the surface in °C.
        basal_heating_w_per_m3: Q₀, the strain heating at the bed in W/m³.
        ice: The thermal properties, with a constant conductivity k and heat capacity c. They give the diffusivity κ.

    Returns:
        The temperatures, the water contents and the height of the transition.
    """
    conductivity, diffusivity = _constants(ice)
    points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    diffusion_length_m = diffusivity / sinking_m_per_a

    def cold_c(z: Floats, transition_m: float) -> Floats:
        span = np.maximum(z - transition_m, 0)
        sources = transition_m + np.outer(span, (points + 1) / 2)
        heating = basal_heating_w_per_m3 * (1 - sources / thickness_m) ** 4
        response = diffusion_length_m * np.expm1((sources - z[:, None]) / diffusion_length_m) / conductivity
        return span / 2 * ((heating * response) @ weights)

    def misfit_k(transition_m: float) -> float:
        return float(cold_c(np.array([thickness_m]), transition_m)[0]) - surface_c

    if misfit_k(0.0) > 0 or surface_c > 0:
        raise InputError("This slab has no cold ice over temperate ice. Change its heating or its surface.")
    transition_m = optimize.brentq(misfit_k, 0, thickness_m)
    passed = np.maximum((1 - height_m / thickness_m) ** 5 - (1 - transition_m / thickness_m) ** 5, 0)
    melting_w = ice.density_kg_per_m3 * ice.latent_heat_j_per_kg * sinking_m_per_a / SECONDS_PER_YEAR
    water = basal_heating_w_per_m3 * thickness_m / 5 * passed / melting_w
    return Column(cold_c(height_m, transition_m), water, transition_m=transition_m)


def thickening_m_per_a(
    *,
    slope: float,
    speed_m_per_a: float,
    lapse_rate_k_per_m: float,
    accumulation_m_per_a: float,
    gradient_k_per_m: float,
) -> float:
    """Find how fast an ice sheet thickens from the temperature gradient in its firn (Robin 1970).

    dH/dt = (a/λ) dT/dz - slope × u (Lapazaran's thesis, eq. 6.60). The firn is taken to keep the temperature at which
    it fell, and the climate to be steady.

    Args:
        slope: The rise of the surface along the flow, in m/m. It is negative downhill.
        speed_m_per_a: u, the speed of the surface in m/a.
        lapse_rate_k_per_m: λ, the change of the air's temperature with height, in K/m.
        accumulation_m_per_a: a, the accumulation in m/a.
        gradient_k_per_m: dT/dz in the firn in K/m, with z upwards.

    Returns:
        The thickening in m/a.

    Examples:
        At Site 2 in Greenland:

        >>> from glaciermodel.physics.heat_solutions import thickening_m_per_a
        >>> rate = thickening_m_per_a(slope=-0.00427, speed_m_per_a=17, lapse_rate_k_per_m=-0.011,
        ...                           accumulation_m_per_a=0.4, gradient_k_per_m=0.00115)
        >>> print(f"{rate:.3f}")
        0.031
    """
    return accumulation_m_per_a * gradient_k_per_m / lapse_rate_k_per_m - slope * speed_m_per_a


def _constants(ice: Ice) -> tuple[float, float]:
    """The conductivity, and the diffusivity in m²/a."""
    if ice.constant_conductivity is None or ice.constant_heat_capacity is None:
        raise InputError("The exact solutions need an Ice with constant_conductivity and constant_heat_capacity.")
    return ice.constant_conductivity, float(ice.diffusivity_m2_per_a(0.0))
