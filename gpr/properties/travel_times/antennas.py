"""What the surface does to a pulse sent and received by broadside antennas that lie on it.

Each antenna weights the plane waves by T = 2 k_ice/(k_ice + k_air), of the vertical wavenumbers. Beyond the
critical angle T is complex, which turns the pulse's phase and moves its envelope a little.
"""

from dataclasses import dataclass

import numpy as np

from gpr.arrays import Floats
from gpr.properties.travel_times.fitting import peak_places
from gpr.velocity import AIR_M_PER_US

_FREQUENCY_RATIOS = np.linspace(0.3, 2.2, 14)
_LAGS_IN_PERIODS = np.linspace(-0.5, 0.5, 21)


@dataclass(frozen=True)
class SurfaceEffect:
    """Per trace, the turn of phase and the delay of the envelope."""

    turn_radians: Floats
    delay_ns: Floats


def surface_effect(
    offsets_m: Floats, depth_m: float, velocity_m_per_us: float, period_ns: float, *, point: bool = False
) -> SurfaceEffect:
    """For a mirror under antennas this far apart, or for a `point` this far to the side of both."""
    path_m, across_m = depth_m * (1 if point else 2), np.linspace(0, np.abs(offsets_m).max(), 40)
    damping = 0.7 * velocity_m_per_us / 1000 / np.hypot(path_m, across_m[-1])
    laplace = damping + 2j * np.pi * _FREQUENCY_RATIOS / period_ns
    in_ice, in_air = 1000 * laplace / velocity_m_per_us, 1000 * laplace / AIR_M_PER_US
    wavenumbers = np.linspace(0, np.hypot(in_ice.imag.max(), 8 / path_m), 2001)[1::2, None]
    down, up = np.sqrt(wavenumbers**2 + in_ice**2), np.sqrt(wavenumbers**2 + in_air**2)
    sideways, downwards = np.cos(across_m[:, None] * wavenumbers.T), np.exp(-(down - in_ice) * path_m) / down
    transmission = 2 * down / (down + up)
    ratio = (sideways @ (downwards * transmission ** (1 if point else 2))) / (sideways @ downwards)
    spectrum = ratio ** (2 if point else 1) * _FREQUENCY_RATIOS**2.5 * np.exp(-(_FREQUENCY_RATIOS**2))
    pulses = np.exp(2j * np.pi * np.outer(_LAGS_IN_PERIODS, _FREQUENCY_RATIOS)) @ spectrum.T
    turn = np.unwrap(np.angle(pulses[len(pulses) // 2]))
    delay_ns = period_ns * np.nan_to_num(peak_places(_LAGS_IN_PERIODS, np.abs(pulses)))
    return SurfaceEffect(*(np.interp(np.abs(offsets_m), across_m, values) for values in (turn, delay_ns)))
