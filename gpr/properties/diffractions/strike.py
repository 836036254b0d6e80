"""The angle between a radar line and a buried crevasse or conduit."""

import numpy as np

from gpr.properties.estimate import Estimate, Measured, as_estimate, positive, propagate

_EITHER_SIDE = "one line cannot tell to which side the crevasse turns"


def strike_from_stretch(apparent_velocity_m_per_us: Measured, velocity_m_per_us: Measured) -> Estimate:
    """Degrees from the line, for a hyperbola widened by an oblique crossing: sin(angle) = v/v_apparent.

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
    """Degrees from the lines' direction towards the second line: atan(d/D).

    The shift D is how much farther along the second line the apex lies. A negative one gives over 90°.

    >>> print(strike_from_parallel_lines(10.0, Estimate(10.0, 1.0)))
    45 ± 2.9
    """
    return propagate(
        lambda spacing, shift: np.degrees(np.arctan2(spacing, shift)),
        positive(line_spacing_m, "line spacing"),
        as_estimate(apex_shift_m),
    )
