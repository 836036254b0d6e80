"""Velocity by depth from one-way times to a borehole antenna."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.properties.estimate import Estimate, Measured, checked_velocity
from gpr.properties.travel_times.dix import Layer, with_water_content
from gpr.properties.travel_times.fitting import small_sample_factor

_TIMES_PER_LAYER = 6
_MOST_DEFAULT_LAYERS = 8


@prints_briefly
@dataclass(frozen=True)
class BoreholeProfile:
    """Distance/time of each measurement, at the depth of the deeper antenna, and the layers that fit them."""

    depth_m: Floats
    path_velocities_m_per_us: list[Estimate]
    layers: list[Layer]
    water_reference: str

    def summary(self) -> dict[str, Any]:
        paths = [
            {"depth_m": depth_m, **velocity.fields("velocity", "m_per_us"), "flag": velocity.flag}
            for depth_m, velocity in zip(self.depth_m, self.path_velocities_m_per_us, strict=True)
        ]
        layers = [layer.summary() for layer in self.layers]
        return {"layers": layers, "water_reference": self.water_reference, "measurements": paths}


def borehole_profile(
    depth_m: ArrayLike,
    time_ns: ArrayLike,
    separation_m: float,
    *,
    transmitter_depth_m: ArrayLike = 0.0,
    boundaries_m: Sequence[float] | None = None,
    time_error_ns: float = 1.0,
    dry_velocity_m_per_us: Measured | None = None,
) -> BoreholeProfile:
    """Find the velocity by depth from one-way times to an antenna in a borehole.

    Flat layers are fitted by least squares to t = Σ length/v along straight rays (after Lapazaran's thesis, §4.1.3).
    Rays bend in firn, so keep the transmitter near the hole there.

    Args:
        depth_m: The receiver's depth below the surface for each measurement, in m.
        time_ns: The one-way time of each, in ns from emission.
        separation_m: The horizontal distance from the transmitter to the hole, in m.
        transmitter_depth_m: The transmitter's depth in m: 0 for a vertical radar profile, or its depth in a second
            hole.
        boundaries_m: The depths in m at which layers end. By default there is a layer for about every six depths, up to
            eight layers.
        time_error_ns: One standard deviation of a time, in ns. The scatter about the fit is used instead if it is
            clearly larger.
        dry_velocity_m_per_us: The velocity of this ice without water, in m/µs. By default it is the cold layer's.

    Returns:
        The profile. Each of its `layers` has the `depth_m` of its base, `velocity_m_per_us`, and `water_content` as a
        fraction of the volume. `path_velocities_m_per_us` is distance over time for each measurement.

    Examples:
        >>> from gpr.properties import borehole_profile
        >>> profile = borehole_profile([20, 40, 60], [119.05, 238.1, 357.14], 0.0)
        >>> print(profile.layers[0].velocity_m_per_us)
        168 ± 0.38
    """
    receiver_m, times_ns, source_m = np.broadcast_arrays(
        *(np.atleast_1d(np.asarray(values, dtype=float)) for values in (depth_m, time_ns, transmitter_depth_m))
    )
    upper_m, lower_m = np.minimum(receiver_m, source_m), np.maximum(receiver_m, source_m)
    path_m = np.hypot(separation_m, lower_m - upper_m)
    if not (times_ns.size and np.isfinite(path_m + times_ns).all() and (times_ns > 0).all()):
        raise InputError("Each borehole measurement needs a depth and a positive time, counted from emission.")
    if (upper_m < 0).any() or lower_m.max() == 0:
        raise InputError("Borehole depths count down from the surface, and must be positive.")
    if separation_m < 0 or (path_m == 0).any() or not time_error_ns > 0:
        raise InputError("The antennas must be apart, and the timing error positive. Check the separation.")

    bases_m = _bases(lower_m, boundaries_m)
    lengths_m = path_m[:, None] * _shares(upper_m, lower_m, bases_m)
    if np.linalg.matrix_rank(lengths_m) < bases_m.size:
        raise InputError("A layer holds no measurement of its own. Give fewer boundaries.")
    slowness = np.linalg.lstsq(lengths_m, times_ns)[0]
    degrees_of_freedom = times_ns.size - bases_m.size
    if degrees_of_freedom:
        scatter_ns = np.sqrt(np.sum((times_ns - lengths_m @ slowness) ** 2) / degrees_of_freedom)
        if scatter_ns > time_error_ns * (1 + np.sqrt(0.5 / degrees_of_freedom)):
            time_error_ns = scatter_ns * small_sample_factor(degrees_of_freedom)
    slope = 1000 / slowness**2
    covariance = time_error_ns**2 * np.linalg.inv(lengths_m.T @ lengths_m) * np.outer(slope, slope)
    layers = [
        Layer(Estimate(float(base)), checked_velocity(1000 / slowness[i], np.sqrt(covariance[i, i])))
        for i, base in enumerate(bases_m)
    ]
    paths = [
        checked_velocity(speed, speed * time_error_ns / time)
        for speed, time in zip(1000 * path_m / times_ns, times_ns, strict=True)
    ]
    return BoreholeProfile(lower_m, paths, *with_water_content(layers, dry_velocity_m_per_us, covariance))


def _bases(depth_m: Floats, boundaries_m: Sequence[float] | None) -> Floats:
    if boundaries_m is None:
        levels = np.unique(depth_m)
        count = int(np.clip(levels.size // _TIMES_PER_LAYER, 1, _MOST_DEFAULT_LAYERS))
        return np.array([part[-1] for part in np.array_split(levels, count)])
    if not all(0 < boundary <= depth_m.max() for boundary in boundaries_m):
        raise InputError(f"Layer boundaries must lie between the surface and {depth_m.max():g} m.")
    return np.unique([*boundaries_m, depth_m.max()])


def _shares(upper_m: Floats, lower_m: Floats, bases_m: Floats) -> Floats:
    """The part of each ray that lies in each layer."""
    tops_m = np.append(0.0, bases_m[:-1])
    inside_m = np.maximum(np.minimum(lower_m[:, None], bases_m) - np.maximum(upper_m[:, None], tops_m), 0)
    level = np.flatnonzero(lower_m == upper_m)
    inside_m[level, np.searchsorted(bases_m, lower_m[level])] = 1
    return inside_m / inside_m.sum(axis=1, keepdims=True)
