"""The angle between a radar line and a buried crevasse or conduit."""

import numpy as np

from gpr.properties.estimate import Estimate, Measured, as_estimate, positive, propagate

_EITHER_SIDE = "one line cannot tell to which side the crevasse turns"


def strike_from_stretch(apparent_velocity_m_per_us: Measured, velocity_m_per_us: Measured) -> Estimate:
    """Find the angle at which a line crosses a buried crevasse or conduit, from the width of its hyperbola.

    An oblique crossing widens the hyperbola, so that sin(angle) = v/v_apparent (Lapazaran's thesis, §4.1.1). Near a
    right angle the width hardly changes, and `strike_from_parallel_lines` does better.

    Args:
        apparent_velocity_m_per_us: The velocity that fits the hyperbola, in m/µs.
        velocity_m_per_us: The true velocity of the ice in m/µs, from another measurement.

    Returns:
        The angle from the line in degrees, from 0 to 90. It is NaN if the hyperbola is too narrow for any angle.

    Examples:
        >>> from gpr.properties import Estimate, strike_from_stretch
        >>> print(strike_from_stretch(Estimate(336.0, 4.0), 168.0))
        30 ± 0.39 (one line cannot tell to which side the crevasse turns)
    """
    sine = propagate(
        lambda apparent, true: true / apparent,
        positive(apparent_velocity_m_per_us, "apparent velocity"),
        positive(velocity_m_per_us, "velocity"),
    )
    if sine.value - 2 * sine.error > 1:
        return Estimate(np.nan, np.nan, "the hyperbola is narrower than this velocity allows at any angle")
    # The slope of the arcsine is infinite at a right angle, so take the span of one sigma instead.
    centre = min(sine.value, 1.0)
    low, angle, high = np.degrees(np.arcsin(np.clip(centre + sine.error * np.array([-1, 0, 1]), 0, 1)))
    return Estimate(float(angle), float(angle - low if high == 90 else (high - low) / 2), _EITHER_SIDE)


def strike_from_parallel_lines(line_spacing_m: Measured, apex_shift_m: Measured) -> Estimate:
    """Find the direction of a straight crevasse or conduit that two parallel lines cross.

    angle = atan(d/D) (Lapazaran's thesis, eq. 4.2). It needs no velocity.

    Args:
        line_spacing_m: d, the distance between the lines in m.
        apex_shift_m: D, how much farther along the second line the apex lies, in m.

    Returns:
        The angle in degrees from the lines' direction towards the second line. A negative shift gives over 90.

    Examples:
        >>> from gpr.properties import Estimate, strike_from_parallel_lines
        >>> print(strike_from_parallel_lines(10.0, Estimate(10.0, 1.0)))
        45 ± 2.9
    """
    return propagate(
        lambda spacing, shift: np.degrees(np.arctan2(spacing, shift)),
        positive(line_spacing_m, "line spacing"),
        as_estimate(apex_shift_m),
    )
