"""From stacking velocities to layers: Dix intervals, depths and water content."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.properties.dielectrics.mixing import Host, flagged_water_content
from gpr.properties.estimate import (
    ICE_VELOCITIES_M_PER_US,
    SLOWEST_COLD_M_PER_US,
    Estimate,
    Measured,
    checked_velocity,
    positive,
    propagate,
)
from gpr.velocity import VelocityModel

_TYPICAL_COLD_M_PER_US = 169.0
# This is ice with 13 % of water. Rock and sediment are about as slow, or slower.
_SLOWEST_WET_M_PER_US = 120.0
_MISSING = Estimate(np.nan, np.nan)


@dataclass(frozen=True)
class Layer:
    """One layer. `depth_m` is its base, and `water_content` a fraction. NaN stands where nothing is known."""

    depth_m: Estimate
    velocity_m_per_us: Estimate
    water_content: Estimate = _MISSING

    def summary(self) -> dict[str, Any]:
        flags = (self.velocity_m_per_us.flag, self.depth_m.flag, self.water_content.flag)
        return {
            **self.depth_m.fields("depth", "m"),
            **self.velocity_m_per_us.fields("interval_velocity", "m_per_us"),
            **self.water_content.fields("water_content"),
            "flags": [flag for flag in flags if flag],
        }


def dix_velocity(
    upper_twt_ns: Measured, upper_m_per_us: Measured, lower_twt_ns: Measured, lower_m_per_us: Measured
) -> Estimate:
    """Find the velocity of the layer between two reflectors, from the RMS velocities down to each.

    Dix's formula is v² = (vB² tB - vA² tA)/(tB - tA) (Lapazaran's thesis, eq. 5.5). It holds for flat layers, and
    magnifies the errors of a layer that is thin for its depth.

    Args:
        upper_twt_ns: tA, the two-way time of the upper reflector at zero offset, in ns.
        upper_m_per_us: vA, the RMS velocity down to it, in m/µs.
        lower_twt_ns: tB, the two-way time of the lower reflector, in ns.
        lower_m_per_us: vB, the RMS velocity down to it, in m/µs.

    Returns:
        The interval velocity in m/µs. It is flagged if no glacier ice has it, and NaN if it is impossible.

    Examples:
        >>> from gpr.properties import Estimate, dix_velocity
        >>> print(dix_velocity(532.8, Estimate(168.91, 0.3), 1339.9, Estimate(164.24, 0.3)))
        161.08 ± 0.55
    """
    upper_time, lower_time = (positive(time, "two-way time") for time in (upper_twt_ns, lower_twt_ns))
    if lower_time.value <= upper_time.value:
        raise InputError(
            f"The lower reflector ({lower_time.value:g} ns) must follow the upper ({upper_time.value:g} ns)."
        )
    square = propagate(
        lambda early, above, late, below: (below**2 * late - above**2 * early) / (late - early),
        upper_time,
        positive(upper_m_per_us, "velocity"),
        lower_time,
        positive(lower_m_per_us, "velocity"),
    )
    return _root(square.value, square.error)


def _root(square: float, error: float) -> Estimate:
    if square <= 0:
        return replace(
            _MISSING,
            flag="the Dix square is negative: the stacking velocity falls faster than flat layers allow. "
            "A reflector may dip, or be a multiple or a side echo",
        )
    return checked_velocity(np.sqrt(square), error / (2 * np.sqrt(square)))


def dix_layers(twt_ns: Floats, rms_m_per_us: Floats, covariance: Floats) -> tuple[list[Layer], Floats]:
    """Layers from reflectors in order of time, and the covariance of their interval velocities.

    `covariance` is that of (t, v) of the first reflector, (t, v) of the second, and so on.
    """
    known = np.column_stack([twt_ns, rms_m_per_us]).ravel()
    centre = _squares_and_depths(known)
    jacobian = np.column_stack(
        [(_squares_and_depths(known + 1e-5 * unit) - centre) / 1e-5 for unit in np.eye(known.size)]
    )
    propagated = jacobian @ covariance @ jacobian.T
    count = len(twt_ns)
    errors = np.sqrt(np.diag(propagated))
    layers, broken = [], False
    for i in range(count):
        velocity = _root(centre[i], errors[i])
        broken |= bool(np.isnan(velocity.value))
        flag = "the depth rests on a stacking velocity, since an interval failed" if broken else None
        depth = Estimate(float(centre[count + i]), float(errors[count + i]), flag)
        if depth.value <= centre[count : count + i].max(initial=0):
            depth = replace(_MISSING, flag="its base would lie above that of a layer over it")
        layers.append(Layer(depth, velocity))
    scale = np.array([1 / (2 * layer.velocity_m_per_us.value) for layer in layers])
    return layers, propagated[:count, :count] * np.outer(scale, scale)


def _squares_and_depths(known: Floats) -> Floats:
    twt_ns, rms = known[::2], known[1::2]
    steps_ns = np.diff(twt_ns, prepend=0.0)
    squares = np.diff(rms**2 * twt_ns, prepend=0.0) / steps_ns
    depths_m, depth_m = [], 0.0
    for i, square in enumerate(squares):
        possible = np.isfinite(_root(square, 0.0).value)
        depth_m = depth_m + np.sqrt(square) * steps_ns[i] / 2000 if possible else rms[i] * twt_ns[i] / 2000
        depths_m.append(depth_m)
    return np.concatenate([squares, depths_m])


def with_water_content(
    layers: Sequence[Layer], dry_velocity_m_per_us: Measured | None = None, covariance: Floats | None = None
) -> tuple[list[Layer], str]:
    """Add water content by Looyenga's law, and say what it is measured against.

    Without a dry velocity, the layer most like cold ice is taken as dry; without one, pure ice.
    """
    velocities = [layer.velocity_m_per_us for layer in layers]
    if covariance is None:
        covariance = block_diag(*[velocity.error**2 for velocity in velocities])
    cold = _coldest(velocities) if dry_velocity_m_per_us is None else None
    host = Host(dry_velocity_m_per_us if cold is None else velocities[cold].value)
    done = []
    for i, (layer, velocity) in enumerate(zip(layers, velocities, strict=True)):
        error = velocity.error
        if cold is not None and cold != i:
            # Dix makes neighbours err in opposite ways, and water content follows their difference.
            ratio = velocity.value / velocities[cold].value
            error = np.sqrt(covariance[i, i] - 2 * ratio * covariance[i, cold] + ratio**2 * covariance[cold, cold])
        water = water_in_ice(Estimate(velocity.value, error), host)
        done.append(replace(layer, water_content=water))
    if cold is not None:
        return done, f"layer {cold + 1}, taken as dry"
    return done, "pure ice" if dry_velocity_m_per_us is None else "the dry velocity given"


def water_in_ice(velocity_m_per_us: Estimate, host: Host) -> Estimate:
    """Looyenga's water content: flagged for a velocity that only very wet ice has, and NaN for one that none has."""
    if not velocity_m_per_us.value >= _SLOWEST_WET_M_PER_US:
        return _MISSING
    water = flagged_water_content(velocity_m_per_us, host, None)
    if velocity_m_per_us.value < ICE_VELOCITIES_M_PER_US[0]:
        return replace(water, flag="this much water holds only if the layer is ice, and is rare: check its picks")
    return water


def _coldest(velocities: Sequence[Estimate]) -> int | None:
    misfits = {
        i: np.hypot(velocity.value - _TYPICAL_COLD_M_PER_US, 2 * velocity.error)
        for i, velocity in enumerate(velocities)
        if velocity.flag is None and velocity.value >= SLOWEST_COLD_M_PER_US
    }
    return min(misfits, key=misfits.__getitem__, default=None)


def layered_model(layers: Sequence[Layer], source: str) -> VelocityModel:
    """Turn measured layers into a velocity model for migration and depth conversion.

    The model stops, with a warning, above the first layer that has no velocity. Its last layer continues downwards.

    Args:
        layers: The `layers` of what `analyse_gather` or `borehole_profile` gives, from the top down.
        source: What to call the measurement in messages.

    Returns:
        The model. Its error in m/µs is the mean of the layers' errors, weighted by their thickness.

    Examples:
        >>> from gpr.properties import borehole_profile, layered_model
        >>> profile = borehole_profile([17, 34, 50, 66], [100, 200, 300, 400], 0.0, boundaries_m=[34])
        >>> model = layered_model(profile.layers, "borehole 1")
        >>> print(f"{model.depth_m(800.0):.0f} m")
        66 m
    """
    usable = list(takewhile(lambda layer: layer.velocity_m_per_us.value > 30, layers))
    if not usable:
        raise InputError(f"{source}: no layer has a velocity, so there is no velocity model.")
    if len(usable) < len(layers):
        warn(f"{source}: layer {len(usable) + 1} has no velocity, so the model stops above it.")
    for number, layer in enumerate(usable, 1):
        if layer.velocity_m_per_us.flag:
            warn(f"{source}: layer {number} of the velocity model: {layer.velocity_m_per_us.flag}.")
    bases_m = [float(layer.depth_m.value) for layer in usable]
    errors = [layer.velocity_m_per_us.error for layer in usable]
    return VelocityModel(
        velocity_m_per_us=[layer.velocity_m_per_us.value for layer in usable],
        base_depth_m=[*bases_m[:-1]],
        error_m_per_us=float(np.average(errors, weights=np.diff(bases_m, prepend=0.0))),
    )
