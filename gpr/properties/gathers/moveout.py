"""Travel times of reflections across a CMP or WARR gather."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.properties.estimate import Estimate, checked_velocity
from gpr.properties.travel_times.fitting import fit_times, residual_variance


@dataclass(frozen=True)
class Spread:
    """Where the antennas stood.

    Attributes:
        relief_m: Per trace, the heights of both antennas above the datum, added together.
        dip_degrees: Dip of the reflectors along the line. In a WARR it is positive where they deepen
            towards the moving antenna.
    """

    offsets_m: Floats
    relief_m: Floats | float = 0.0
    dip_degrees: float = 0.0
    warr: bool = False

    def __post_init__(self) -> None:
        if not abs(self.dip_degrees) <= 60:
            raise InputError(f"A dip of {self.dip_degrees:g}° cannot be corrected. Give at most 60°.")

    def times_ns(self, twt_ns: Any, velocity_m_per_us: Any) -> Floats:
        """CMP: t² = t0² + (x cos(dip)/v)². WARR: t² = t0² + (x/v)² + 2 t0 (x/v) sin(dip). Then statics."""
        across_ns = 1000 * self.offsets_m / velocity_m_per_us
        dip = np.radians(self.dip_degrees)
        vertical_ns = twt_ns + (across_ns * np.sin(dip) if self.warr else 0)
        flat_ns = np.sqrt(vertical_ns**2 + (across_ns * np.cos(dip)) ** 2)
        if not np.any(self.relief_m):
            return flat_ns
        return flat_ns + 1000 * self.relief_m / velocity_m_per_us * vertical_ns / flat_ns


def fit_moveout(offsets_m: ArrayLike, times_ns: ArrayLike, *, dip_degrees: float = 0.0) -> tuple[Estimate, Estimate]:
    """Fit a velocity to the times of one reflection that you have picked across a CMP gather.

    The curve is t² = t₀² + (x cos(dip)/v)² (Lapazaran's thesis, eq. 5.2). The picks are taken to have equal errors,
    which come from their scatter. An error in time zero is not included. `analyse_gather` picks by itself.

    Args:
        offsets_m: x, the antennas' separation at each pick in m. Three or more must differ.
        times_ns: t, the time of each pick in ns from time zero.
        dip_degrees: The reflector's dip along the line, up to 60.

    Returns:
        The two-way time at zero offset in ns, and the RMS velocity above the reflector in m/µs.

    Examples:
        >>> from gpr.properties import fit_moveout
        >>> twt, velocity = fit_moveout([20, 60, 100, 140, 180], [546, 640, 797, 985, 1192])
        >>> print(twt, velocity)
        532.77 ± 0.64 168.86 ± 0.14
    """
    offsets, times = np.asarray(offsets_m, dtype=float), np.asarray(times_ns, dtype=float)
    if offsets.shape != times.shape or np.unique(np.abs(offsets)).size < 3 or not np.isfinite(offsets + times).all():
        raise InputError("The x²-t² fit needs a time at each of three or more different offsets.")
    order = np.argsort(offsets)
    spread, times = Spread(offsets[order], dip_degrees=dip_degrees), times[order]
    slope, intercept = np.polyfit(spread.offsets_m**2, times**2, 1)
    fit = None
    if slope > 0 and intercept > 0:
        start = [np.sqrt(intercept), 1000 / np.sqrt(slope)]
        fit = fit_times(lambda trial: spread.times_ns(*trial), start, times, np.ones(times.size))
    if fit is None:
        raise InputError("These picks follow no reflection. Check their offsets and time zero.")
    fit = replace(fit, covariance=fit.covariance * residual_variance(fit.residuals, 2))
    velocity = fit.estimate(1)
    return fit.estimate(0), checked_velocity(velocity.value, velocity.error)


def ray_times_ns(offsets_m: Floats, steps_ns: Floats, velocities_m_per_us: Floats) -> Floats:
    """Reflection times by Snell's law, from the base of flat layers of these vertical two-way times."""
    sines = np.outer(np.sin(np.linspace(0, np.pi / 2, 2000)[:-1]), velocities_m_per_us / velocities_m_per_us.max())
    slant_ns = steps_ns / np.sqrt(1 - sines**2)
    reach_m = (slant_ns * sines) @ velocities_m_per_us / 1000
    return np.sqrt(np.interp(offsets_m**2, reach_m**2, slant_ns.sum(axis=1) ** 2))
