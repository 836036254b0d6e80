"""Mixing laws: density and water content from permittivity, and back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gpr.errors import InputError, suggestion, warn
from gpr.properties.dielectrics.dielectric import (
    permittivity_from_velocity,
    velocity_from_permittivity,
)
from gpr.properties.dielectrics.laws import DRY_LAWS, WET_LAWS, Constants, Law, dry_looyenga
from gpr.properties.estimate import Estimate, Measured, as_estimate, positive, propagate

_UNITS = {"density": " kg/m³", "velocity": " m/µs"}
_STANDARD = Constants()


@dataclass(frozen=True)
class Host:
    """What is known of the snow, firn or ice without its water.

    Give any one of the three. The others follow from it by Looyenga's dry law, as in `density`.

    Attributes:
        dry_velocity_m_per_us: The velocity in the dry material in m/µs, such as that of the cold layer.
        density_kg_per_m3: The dry density in kg/m³.
        porosity: The share of the volume that is not ice, from 0 to 1.

    Examples:
        Air bubbles speed the wave up, so the same velocity means more water in bubbly ice:

        >>> from gpr.properties import Host, water_content
        >>> for host in (Host(), Host(density_kg_per_m3=880.0)):
        ...     print(f"{water_content(162.0, host).value:.1%}")
        1.2%
        1.8%
    """

    dry_velocity_m_per_us: Measured | None = None
    density_kg_per_m3: Measured | None = None
    porosity: Measured | None = None

    def _known(self, need: str, pure: Constants) -> Estimate | None:
        """The dry permittivity, density or porosity: as given, or else by Looyenga's dry law."""
        curve, solid = dry_looyenga(pure), pure.ice_density_kg_per_m3
        given: dict[str, Estimate] = {}
        if self.dry_velocity_m_per_us is not None:
            given["dry"] = _permittivity(self.dry_velocity_m_per_us, pure)
        if self.density_kg_per_m3 is not None:
            given["density"] = _density(self.density_kg_per_m3)
        if self.porosity is not None:
            given["porosity"] = _fraction(self.porosity, "porosity")
        if need in given or not given:
            return given.get(need)
        if "density" in given:
            dry_density = given["density"]
        elif "porosity" in given:
            dry_density = propagate(lambda porosity: solid * (1 - porosity), given["porosity"])
        else:
            dry_density = propagate(lambda dry: 1000 * curve.quantity(dry), given["dry"])
        formulas = {
            "dry": lambda value: curve.permittivity(value / 1000),
            "density": lambda value: value,
            "porosity": lambda value: 1 - value / solid,
        }
        return propagate(formulas[need], dry_density)


_UNKNOWN = Host()


def density(velocity_m_per_us: Measured, law: str = "looyenga", *, constants: Constants = _STANDARD) -> Estimate:
    """Find the density of dry snow, firn or ice from its velocity.

    Looyenga's law is ε^⅓ = 1 + (ρ/ρi)(εi^⅓ - 1), with ε = (c/v)² and i for pure ice (Lapazaran's thesis, eq. 4.32; the
    other laws are eqs. 4.37 to 4.44). Do not use it on wet snow or temperate ice, where water slows the wave and the
    density comes out too high.

    Args:
        velocity_m_per_us: The velocity of radio waves in m/µs, as a number, an array or an `Estimate`.
        law: "looyenga", "frolov-macheret", "bogorodsky", "robin", "kovacs", "tiuri", "linear-2.36", "linear-2.2" or
            "linear-2". Outside its range, a law warns.
        constants: The properties of pure ice and water, where the usual ones do not serve.

    Returns:
        The density in kg/m³. It is flagged if it exceeds that of pure ice.

    Examples:
        >>> from gpr.properties import Estimate, density
        >>> print(density(Estimate(200.0, 2.0)))
        601.72 ± 17
    """
    return _warned(_dry_density(velocity_m_per_us, law, constants))


def dry_velocity(density_kg_per_m3: Measured, law: str = "looyenga", *, constants: Constants = _STANDARD) -> Estimate:
    """Find the velocity of radio waves in dry snow, firn or ice from its density.

    This is the inverse of `density`: by Looyenga's law, v = c/(1 + (ρ/ρi)(εi^⅓ - 1))^(3/2).

    Args:
        density_kg_per_m3: ρ, the density in kg/m³.
        law: "looyenga", "frolov-macheret", "bogorodsky", "robin", "kovacs", "tiuri", "linear-2.36", "linear-2.2" or
            "linear-2". Outside its range, a law warns.
        constants: The properties of pure ice and water, where the usual ones do not serve.

    Returns:
        The velocity in m/µs.

    Examples:
        >>> from gpr.properties import Estimate, dry_velocity
        >>> print(dry_velocity(Estimate(400.0, 30.0)))
        226.38 ± 4.3
    """
    return _warned(_dry_velocity(density_kg_per_m3, law, constants))


def water_content(
    velocity_m_per_us: Measured,
    host: Host = _UNKNOWN,
    law: str | None = None,
    *,
    constants: Constants = _STANDARD,
) -> Estimate:
    """Find how much liquid water snow, firn or ice holds, from its velocity.

    Looyenga's law is W = (ε^⅓ - εd^⅓)/(εw^⅓ - εd^⅓), with ε = (c/v)², d for the dry host and w for water (Lapazaran's
    thesis, eq. 4.55). Without a host the ice is taken to hold no air, so W tends to read low. An error of 1 m/µs moves
    W by about 0.002, so the velocity must be well measured.

    Args:
        velocity_m_per_us: The velocity of radio waves in m/µs, as a number, an array or an `Estimate`.
        host: What is known of the material without its water. By default it is pure ice.
        law: For ice, "looyenga", "looyenga-saturated", "three-phase", "paren" or "paren-saturated". For snow,
            "frolov-macheret", "frolov-macheret-quadratic", "ambach-denoth" or "tiuri". The default is Looyenga's. All
            but the saturated laws need a host.
        constants: The properties of pure ice and water, where the usual ones do not serve.

    Returns:
        Water as a fraction of the volume, not of the mass. A negative result is reported as 0 and flagged.

    Examples:
        >>> from gpr.properties import Estimate, Host, water_content
        >>> print(water_content(Estimate(161.08, 0.5), Host(dry_velocity_m_per_us=168.91)))
        0.015986 ± 0.0011
    """
    return _warned(flagged_water_content(velocity_m_per_us, host, law, constants))


def flagged_water_content(
    velocity_m_per_us: Measured, host: Host, law: str | None, constants: Constants = _STANDARD
) -> Estimate:
    """`water_content` without the warning, for callers that show the flag themselves."""
    name, relation, reference = _wet_law(law, host, constants)
    permittivity = _permittivity(velocity_m_per_us, constants)
    water = propagate(lambda value, known: relation.curve(known, constants).quantity(value), permittivity, reference)
    if np.any(water.value < -1e-9):
        flag: str | None = (
            f"faster than the dry material, so {name} gives {100 * np.nanmin(water.value):.2g} % of water, "
            "reported as 0"
        )
    else:
        flag = _wet_flag(name, water, permittivity, host, constants)
    return Estimate(np.maximum(water.value, 0.0), water.error, flag)


def wet_velocity(
    water_fraction: Measured,
    host: Host = _UNKNOWN,
    law: str | None = None,
    *,
    constants: Constants = _STANDARD,
) -> Estimate:
    """Find the velocity of radio waves in wet snow, firn or ice.

    This is the inverse of `water_content`: by Looyenga's law, v = c/((1 - W) εd^⅓ + W εw^⅓)^(3/2).

    Args:
        water_fraction: W, water as a fraction of the volume. Write 2 % as 0.02.
        host: What is known of the material without its water. By default it is pure ice.
        law: One of the laws of `water_content`. The default is Looyenga's.
        constants: The properties of pure ice and water, where the usual ones do not serve.

    Returns:
        The velocity in m/µs.

    Examples:
        >>> from gpr.properties import Estimate, wet_velocity
        >>> print(wet_velocity(Estimate(0.02, 0.005)))
        158.27 ± 2.3
    """
    return _warned(_wet_velocity(water_fraction, host, law, constants))


def _wet_velocity(water_fraction: Measured, host: Host, law: str | None, constants: Constants) -> Estimate:
    name, relation, reference = _wet_law(law, host, constants)
    water = _fraction(water_fraction, "water content")
    permittivity = propagate(
        lambda value, known: relation.curve(known, constants).permittivity(value), water, reference
    )
    flag = _wet_flag(name, water, permittivity, host, constants)
    return replace(_velocity(permittivity, constants), flag=flag)


def compare_laws(
    velocity_m_per_us: Measured, host: Host = _UNKNOWN, *, constants: Constants = _STANDARD
) -> tuple[dict[str, Estimate], dict[str, Estimate]]:
    """Interpret one velocity by every mixing law, to see how much the choice of law matters.

    Args:
        velocity_m_per_us: The velocity of radio waves in m/µs, as a number, an array or an `Estimate`.
        host: What is known of the material without its water. By default it is pure ice.
        constants: The properties of pure ice and water, where the usual ones do not serve.

    Returns:
        Two dictionaries by the name of the law: the densities in kg/m³ if the material is dry, and the fractions of
        water by volume if it is wet. Laws that need a host are left out without one. A law that is outside its range
        flags its result, and does not warn.

    Examples:
        >>> from gpr.properties import compare_laws
        >>> densities, water = compare_laws(160.0)
        >>> {law: f"{found.value:.1%}" for law, found in water.items()}
        {'looyenga-saturated': '1.6%', 'paren-saturated': '1.1%'}
    """
    densities = {name: _dry_density(velocity_m_per_us, name, constants) for name in DRY_LAWS}
    usable = _usable_laws(host, constants)
    return densities, {name: flagged_water_content(velocity_m_per_us, host, name, constants) for name in usable}


def compare_velocities(
    water_fraction: Measured | None, host: Host = _UNKNOWN, *, constants: Constants = _STANDARD
) -> tuple[dict[str, Estimate], dict[str, Estimate]]:
    """The other way: velocity by each dry law, given a density, and by each wet law, given water."""
    dry, wet = {}, {}
    if host.density_kg_per_m3 is not None:
        dry = {name: _dry_velocity(host.density_kg_per_m3, name, constants) for name in DRY_LAWS}
    if water_fraction is not None:
        wet = {name: _wet_velocity(water_fraction, host, name, constants) for name in _usable_laws(host, constants)}
    return dry, wet


def _usable_laws(host: Host, pure: Constants) -> list[str]:
    return [name for name, law in WET_LAWS.items() if law.needs is None or host._known(law.needs, pure)]


def _dry_velocity(density_kg_per_m3: Measured, law: str, pure: Constants) -> Estimate:
    curve, dry_density = _law(law, DRY_LAWS).curve(pure), _density(density_kg_per_m3)
    permittivity = propagate(lambda value: curve.permittivity(value / 1000), dry_density)
    return replace(_velocity(permittivity, pure), flag=_dry_flag(law, dry_density, pure))


def _dry_density(velocity_m_per_us: Measured, law: str, pure: Constants) -> Estimate:
    curve = _law(law, DRY_LAWS).curve(pure)
    found = propagate(lambda value: 1000 * curve.quantity(value), _permittivity(velocity_m_per_us, pure))
    return replace(found, flag=_dry_flag(law, found, pure))


def _dry_flag(law: str, dry_density: Estimate, pure: Constants) -> str | None:
    if np.any(dry_density.value > pure.ice_density_kg_per_m3 + 0.5):
        return "denser than pure ice, so the material is not dry snow or ice"
    return _outside(law, DRY_LAWS[law], {"density": dry_density})


def _wet_flag(name: str, water: Estimate, permittivity: Estimate, host: Host, pure: Constants) -> str | None:
    if np.any(water.value > 1):
        return "more water than the whole volume"
    if name == "three-phase" and (pores := host._known("porosity", pure)) and np.any(water.value > pores.value):
        return "more water than the pores can hold"
    state = {
        "water content": water,
        "permittivity": permittivity,
        "velocity": _velocity(permittivity, pure),
        "density": host._known("density", pure),
    }
    return _outside(name, WET_LAWS[name], state)


def _outside(name: str, law: Law, state: Mapping[str, Estimate | None]) -> str | None:
    broken = [
        f"{quantity} from {low:g} to {high:g}{_UNITS.get(quantity, '')}"
        for quantity, (low, high) in law.limits.items()
        if (known := state[quantity]) and np.any((known.value < low) | (known.value > high))
    ]
    return f"{name} holds only for {' and '.join(broken)}" if broken else None


def _wet_law(name: str | None, host: Host, pure: Constants) -> tuple[str, Law, Estimate]:
    name = (name or ("looyenga" if host._known("dry", pure) else "looyenga-saturated")).lower()
    law = _law(name, WET_LAWS)
    reference = host._known(law.needs, pure) if law.needs else Estimate(0.0)
    if reference is None:
        raise InputError(
            f"The law {name!r} needs the dry velocity, the density or the porosity. "
            "Give one, or use 'looyenga-saturated'."
        )
    return name, law, reference


def _law(name: str, laws: Mapping[str, Law]) -> Law:
    if name not in laws:
        raise InputError(f"There is no mixing law {name!r}. {suggestion(name, laws)}")
    return laws[name]


def _density(density_kg_per_m3: Measured) -> Estimate:
    estimate = positive(density_kg_per_m3, "density")
    if np.any(estimate.value < 2):
        raise InputError("The density looks like Mg/m³ or g/cm³. Give it in kg/m³: ice has 917.")
    return estimate


def _fraction(measured: Measured, name: str) -> Estimate:
    estimate = as_estimate(measured)
    if np.any((estimate.value < 0) | (estimate.value > 1)) or np.all(np.isnan(estimate.value)):
        raise InputError(f"The {name} must be a fraction from 0 to 1: write 2 % as 0.02.")
    return estimate


def _permittivity(velocity_m_per_us: Measured, pure: Constants) -> Estimate:
    return permittivity_from_velocity(velocity_m_per_us, light_speed_m_per_us=pure.light_speed_m_per_us)


def _velocity(permittivity: Estimate, pure: Constants) -> Estimate:
    return velocity_from_permittivity(permittivity, light_speed_m_per_us=pure.light_speed_m_per_us)


def _warned(estimate: Estimate) -> Estimate:
    if estimate.flag:
        warn(estimate.flag)
    return estimate
