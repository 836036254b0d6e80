"""A value with its error, and the checks that every velocity passes through."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.normal import SIGMAS_FOR_95_PERCENT
from gpr.velocity import AIR_M_PER_US

# The slowest is ice with 6 % of water, and the fastest is bubbly ice that is just denser than firn.
ICE_VELOCITIES_M_PER_US = (140.0, 180.0)
# Slower than this, ice holds water.
SLOWEST_COLD_M_PER_US = 166.0
_DRY_SNOW_M_PER_US = 260.0


@prints_briefly
@dataclass(frozen=True)
class Estimate:
    """A number, or an array of them, with its error.

    The laws of this package take one wherever they take a number. They carry its error through to first order, and
    treat the errors of different arguments as independent. A plain number counts as exact.

    Attributes:
        value: The best value, in the unit of its quantity. NaN means that nothing is known.
        error: One standard deviation, in the same unit.
        flag: Why the value is doubtful, or None if it is not.

    Examples:
        >>> from gpr.properties import Estimate
        >>> velocity = Estimate(168.91, 0.42)
        >>> print(velocity)
        168.91 ± 0.42
        >>> print("{:.1f} to {:.1f}".format(*velocity.interval_95))
        168.1 to 169.7
    """

    value: Any
    error: Any = 0.0
    flag: str | None = None

    @property
    def interval_95(self) -> tuple[Any, Any]:
        """The low and the high end of the 95 % interval of a normal error: the value ± 1.96 errors."""
        half_width = SIGMAS_FOR_95_PERCENT * self.error
        return self.value - half_width, self.value + half_width

    def fields(self, name: str, unit: str = "") -> dict[str, Any]:
        """Name the value and the error for a row of a table.

        Args:
            name: The quantity, such as "depth".
            unit: Its unit as it is spelt in names, such as "m".

        Returns:
            The two numbers, under names such as depth_m and depth_error_m.
        """
        suffix = f"_{unit}" if unit else ""
        return {f"{name}{suffix}": self.value, f"{name}_error{suffix}": self.error}

    def __str__(self) -> str:
        if np.ndim(self.value):
            return repr(self)
        text = f"{self.value:.5g} ± {self.error:.2g}"
        return f"{text} ({self.flag})" if self.flag else text


type Measured = Estimate | float | np.ndarray


def as_estimate(measured: Measured) -> Estimate:
    """Treat a plain number as exact."""
    if isinstance(measured, Estimate):
        if np.any(np.less(measured.error, 0)):
            raise InputError(f"An error of {np.nanmin(measured.error):g} is negative. Give its size.")
        return measured
    return Estimate(np.asarray(measured, dtype=float)[()])


def positive(measured: Measured, name: str) -> Estimate:
    """Refuse zero, negative and infinite values. NaN passes within an array, where it marks a gap."""
    estimate = as_estimate(measured)
    values = np.asarray(estimate.value, dtype=float)
    wrong = (values <= 0) | np.isinf(values) | (np.isnan(values) & (values.ndim == 0))
    if wrong.any():
        raise InputError(f"The {name} must be a positive number, not {values[wrong].flat[0]:g}.")
    return estimate


def propagate(formula: Callable[..., Any], *inputs: Measured) -> Estimate:
    """Evaluate a formula, and carry independent errors through it to first order.

    >>> print(propagate(lambda length, width: length * width, Estimate(2.0, 0.03), Estimate(1.0, 0.02)))
    2 ± 0.05
    """
    estimates = [as_estimate(item) for item in inputs]
    values = [estimate.value for estimate in estimates]
    centre = formula(*values)
    variance = np.zeros(np.shape(centre))
    step = 1e-4
    for i, estimate in enumerate(estimates):
        perturbed = [*values[:i], values[i] + step * estimate.error, *values[i + 1 :]]
        variance = variance + ((formula(*perturbed) - centre) / step) ** 2
    return Estimate(np.asarray(centre)[()], np.sqrt(variance)[()])


def checked_velocity(velocity_m_per_us: float, error_m_per_us: float) -> Estimate:
    """Flag a velocity that no glacier ice has. One that nothing has is withheld as NaN."""
    slowest, fastest = ICE_VELOCITIES_M_PER_US
    stated = f"{velocity_m_per_us:.1f} m/µs"
    if not 0 < velocity_m_per_us <= AIR_M_PER_US:
        cause = "is faster than light" if velocity_m_per_us > 0 else "is impossible"
        return Estimate(np.nan, np.nan, f"{stated} {cause}: check the distances and the picks")
    flag = None
    if velocity_m_per_us > _DRY_SNOW_M_PER_US:
        flag = f"{stated} is faster than any ice or firn: an echo through the air, or a wrong pick"
    elif velocity_m_per_us > fastest:
        flag = f"{stated} is faster than any glacier ice: firn or snow, a dipping reflector, or a wrong pick"
    elif velocity_m_per_us < slowest:
        flag = f"{stated} is slower than any glacier ice but the wettest: rock, sediment or slush, or a wrong pick"
    return Estimate(float(velocity_m_per_us), float(error_m_per_us), flag)


def pooled(estimates: Sequence[Estimate]) -> Estimate:
    """The mean weighted by 1/error². Its error grows where the values disagree by more than theirs.

    >>> print(pooled([Estimate(168.0, 2.0), Estimate(170.0, 2.0)]))
    169 ± 1.4
    """
    if not estimates:
        raise InputError("There are no estimates to pool.")
    values = np.array([estimate.value for estimate in estimates], dtype=float)
    weights = np.maximum([estimate.error for estimate in estimates], 1e-12) ** -2.0
    mean = float(np.average(values, weights=weights))
    misfit = np.sum(weights * (values - mean) ** 2) / max(len(values) - 1, 1)
    return Estimate(mean, float(np.sqrt(max(misfit, 1.0) / weights.sum())))
