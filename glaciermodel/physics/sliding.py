"""Sliding laws: each gives the basal drag in Pa from the sliding speed in m/a and the effective pressure in Pa."""

from collections.abc import Callable

import numpy as np

from gpr.arrays import Floats

type SlidingLaw = Callable[[Floats, Floats], Floats]


def linear(speed: Floats, effective_pressure: Floats, *, friction: Floats) -> Floats:
    """Find the drag of a bed that resists in proportion to the speed: τ = β u.

    Args:
        speed: u, the sliding speed in m/a.
        effective_pressure: Not used. Every sliding law takes it.
        friction: β, in Pa a/m.

    Returns:
        The basal drag τ in Pa.
    """
    return friction * speed


def weertman(speed: Floats, effective_pressure: Floats, *, coefficient: Floats, exponent: Floats) -> Floats:
    """Find the drag of a hard bed by Weertman's law, u = C τᵖ.

    The drag has no upper limit and ignores water. Where the water's pressure is high, use `coulomb`.

    Args:
        speed: u, the sliding speed in m/a.
        effective_pressure: Not used. Every sliding law takes it.
        coefficient: C, in m a⁻¹ Pa⁻ᵖ.
        exponent: p, the exponent of the drag, usually 2 or 3.

    Returns:
        The basal drag τ in Pa.
    """
    return (speed / coefficient) ** (1 / exponent)


def budd(
    speed: Floats,
    effective_pressure: Floats,
    *,
    coefficient: Floats,
    exponent: Floats,
    pressure_exponent: Floats,
) -> Floats:
    """Find the drag of a bed that water under pressure weakens, by u = C τᵖ/N^q (Lapazaran's thesis, eq. 7.12).

    Args:
        speed: u, the sliding speed in m/a.
        effective_pressure: N, the ice's overburden less the water's pressure, in Pa.
        coefficient: C, in m a⁻¹ Pa^(q-p).
        exponent: p, the exponent of the drag, usually 2 or 3.
        pressure_exponent: q, usually 1.

    Returns:
        The basal drag τ in Pa.
    """
    return (speed * effective_pressure**pressure_exponent / coefficient) ** (1 / exponent)


def coulomb(
    speed: Floats, effective_pressure: Floats, *, coefficient: Floats, exponent: Floats, coulomb_limit: Floats
) -> Floats:
    """Find the drag by the regularised Coulomb law, which is Weertman's at low speeds and never exceeds f N.

    τ = f N (u/(u + C (f N)ᵖ))^(1/p).

    Args:
        speed: u, the sliding speed in m/a.
        effective_pressure: N, the ice's overburden less the water's pressure, in Pa.
        coefficient: C, as in `weertman`, in m a⁻¹ Pa⁻ᵖ.
        exponent: p, the exponent of the drag, usually 2 or 3.
        coulomb_limit: f, the greatest ratio of drag to effective pressure.

    Returns:
        The basal drag τ in Pa.

    Examples:
        However fast the ice slides, the drag stays below half of 200 kPa:

        >>> import numpy as np
        >>> from glaciermodel.physics.sliding import coulomb
        >>> drag_pa = coulomb(np.array([1.0, 10.0, 1000.0]), 2e5, coefficient=1e-14, exponent=3, coulomb_limit=0.5)
        >>> (drag_pa / 1000).round(1).tolist()
        [45.0, 79.4, 99.7]
    """
    limit = coulomb_limit * effective_pressure
    return limit * (speed / (speed + coefficient * limit**exponent)) ** (1 / exponent)


def soft_layer(
    speed: Floats,
    effective_pressure: Floats,
    *,
    layer_thickness: Floats,
    layer_rate_factor: Floats,
    exponent: Floats,
) -> Floats:
    """Find the drag of a thin, soft basal layer in simple shear: u = 2 A h τᵖ (after Lapazaran's thesis, §7.2.1).

    Args:
        speed: u, the sliding speed in m/a.
        effective_pressure: Not used. Every sliding law takes it.
        layer_thickness: h, in m.
        layer_rate_factor: A, the layer's rate factor in Pa⁻ᵖ a⁻¹.
        exponent: p, the exponent of the layer's flow law.

    Returns:
        The basal drag τ in Pa.
    """
    coefficient = 2 * layer_rate_factor * layer_thickness
    return weertman(speed, effective_pressure, coefficient=coefficient, exponent=exponent)


def temperate_onset(basal_temperature_c: Floats, width_k: float) -> Floats:
    """Fade sliding out below the melting point, so that the stress has no jump where the bed freezes.

    Args:
        basal_temperature_c: T, the bed's temperature in °C relative to the pressure melting point.
        width_k: The cooling in K that reduces sliding by a factor e.

    Returns:
        The share of full sliding, exp(T/width), up to 1.
    """
    return np.exp(np.minimum(basal_temperature_c, 0) / width_k)


# Each takes the settings of the sliding table that its keyword arguments name.
LAWS: dict[str, Callable[..., Floats]] = {
    "linear": linear,
    "weertman": weertman,
    "budd": budd,
    "coulomb": coulomb,
    "soft-layer": soft_layer,
}
