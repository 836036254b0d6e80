"""States of polarization: Jones vectors, Stokes parameters and the ellipse. Angles are in radians."""

from typing import Any, NamedTuple

import numpy as np

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.signal.checks import Complexes, divide

MIN_SEPARATION = 0.02


@prints_briefly
class Polarization(NamedTuple):
    """A state of polarization, which tells a filter what to keep or to remove.

    It is the Jones vector (cos angle, sin angle × exp(i phase)), horizontal first, for waves exp(+i ω t) (Meneses and
    Rincón, §2). The fields may be arrays with one value for each trace. `State` is another name for it.

    Attributes:
        angle: The arctangent of the vertical over the horizontal amplitude, in radians from 0 to π/2.
        phase: How far the vertical leads the horizontal, in radians: 0 or π for a line, ±π/2 for an ellipse with a
            vertical axis.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import Polarization
        >>> circle = Polarization(angle=np.pi / 4, phase=np.pi / 2)
        >>> float(np.degrees(circle.ellipticity).round())
        45.0
    """

    angle: Any
    phase: Any

    @classmethod
    def of(cls, vertical: Any, horizontal: Any) -> "Polarization":
        """Find the state of a wave from its two complex amplitudes.

        Args:
            vertical: The complex amplitude of the vertical component, or an array of them.
            horizontal: That of the horizontal component, in the same unit.

        Returns:
            The state, which does not depend on the wave's size.
        """
        return cls(np.arctan2(np.abs(vertical), np.abs(horizontal)), np.angle(vertical * np.conj(horizontal)))

    @property
    def jones(self) -> Complexes:
        """The complex unit vector, with the horizontal and then the vertical along its first axis."""
        parts = np.broadcast_arrays(np.cos(self.angle), np.sin(self.angle) * np.exp(1j * np.asarray(self.phase)))
        return np.stack(parts)

    @property
    def azimuth(self) -> Floats:
        """The direction of the long axis in radians, from 0 (horizontal) through π/2 (vertical) to π."""
        return np.arctan2(np.sin(2 * self.angle) * np.cos(self.phase), np.cos(2 * self.angle)) / 2 % np.pi

    @property
    def ellipticity(self) -> Floats:
        """The arctangent of the short over the long axis in radians, which is positive when the vertical leads."""
        return np.arcsin(np.sin(2 * self.angle) * np.sin(self.phase)) / 2


VERTICAL = Polarization(np.pi / 2, 0.0)


@prints_briefly
class Stokes(NamedTuple):
    """s0 = |H|² + |V|², s1 = |H|² - |V|², and s2 + i s3 = 2 V H*."""

    s0: Floats
    s1: Floats
    s2: Floats
    s3: Floats

    @classmethod
    def of(cls, vertical: Any, horizontal: Any) -> "Stokes":
        """The parameters of two complex amplitudes."""
        up, along, cross = np.abs(vertical) ** 2, np.abs(horizontal) ** 2, 2 * vertical * np.conj(horizontal)
        return cls(along + up, along - up, cross.real, cross.imag)

    @property
    def degree_of_polarization(self) -> Floats:
        return divide(np.sqrt(self.s1**2 + self.s2**2 + self.s3**2), self.s0)

    @property
    def degree_of_linear_polarization(self) -> Floats:
        return divide(np.hypot(self.s1, self.s2), self.s0)

    @property
    def state(self) -> Polarization:
        """The state of the polarised part."""
        return Polarization(np.arctan2(np.hypot(self.s2, self.s3), self.s1) / 2, np.arctan2(self.s3, self.s2))


@prints_briefly
class Ellipse(NamedTuple):
    """The ellipse that a particle traces, in up to three dimensions.

    `major` and `minor` are the semi-axes, and `tilt` is the long axis's angle from the vertical. The
    plane dips by `inclination` (pi/2 is upright) and cuts the ground at `strike` from the horizontal
    component, within ± pi/2. `sense` is the sign of the vertical's phase lead over the horizontal.
    """

    major: Floats
    minor: Floats
    tilt: Floats
    inclination: Floats
    strike: Floats
    sense: Floats

    @classmethod
    def of(cls, vertical: Any, horizontal: Any, transverse: Any = 0.0) -> "Ellipse":
        """The ellipse Re(amplitudes · exp(i omega t))."""
        square = vertical**2 + horizontal**2 + transverse**2
        power = np.abs(vertical) ** 2 + np.abs(horizontal) ** 2 + np.abs(transverse) ** 2
        major = np.sqrt((power + np.abs(square)) / 2)
        normal_up = (horizontal * np.conj(transverse)).imag
        normal_along = (transverse * np.conj(vertical)).imag
        normal_across = (vertical * np.conj(horizontal)).imag
        level = np.hypot(normal_along, normal_across)
        rise = np.abs((vertical * np.exp(-0.5j * np.angle(square))).real)
        return cls(
            major=major,
            minor=divide(np.hypot(level, normal_up), major),
            tilt=np.arccos(np.minimum(divide(rise, major), 1)),
            inclination=np.arctan2(level, np.abs(normal_up)),
            strike=np.arctan2(-normal_along * np.copysign(1, normal_across), np.abs(normal_across)),
            sense=np.sign(normal_across),
        )

    @property
    def roundness(self) -> Floats:
        """Short axis over long axis: 0 for a line, 1 for a circle."""
        return divide(self.minor, self.major)


def as_state(state: Any, traces: int, name: str) -> Polarization:
    """A state with one finite angle and phase for each trace."""
    try:
        angle, phase = (np.broadcast_to(np.asarray(part, dtype=float), traces) for part in state)
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} state must be (angle, phase) in radians: two numbers, or two lists of {traces}."
        ) from None
    if not (np.all(np.abs(angle) <= np.pi) and np.all(np.abs(phase) <= 2 * np.pi)):
        raise InputError(f"The {name} state is not finite or not in radians. Give an angle of 0 to pi/2.")
    return Polarization(angle, phase)


def select(state: Polarization, traces: slice) -> Polarization:
    return Polarization(state.angle[traces], state.phase[traces])


def reject(state: Polarization, vertical: Any, horizontal: Any) -> Complexes:
    """The amplitude in the orthogonal state (pi/2 - angle, phase ± pi), to which `state` adds nothing."""
    along, up = state.jones
    return along * vertical - up * horizontal


def separation(first: Polarization, second: Polarization) -> Floats:
    """The sine of the angle between two states. Telling them apart amplifies noise by its inverse."""
    along, up = second.jones
    return np.abs(reject(first, up, along))


def require_separable(target: Polarization, interference: Polarization) -> None:
    nearest = float(np.min(separation(target, interference)))
    if nearest < MIN_SEPARATION:
        raise InputError(
            f"The target and the interference are too alike to separate: their states are "
            f"{np.degrees(np.arcsin(nearest)):.2f}° apart, so noise would grow "
            f"over {1 / MIN_SEPARATION:.0f}-fold. "
            "Check both states, or separate the waves by slowness with the f-k or tau-p filter."
        )


# Programs written for the first release use this name.
State = Polarization
