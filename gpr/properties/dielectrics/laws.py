"""The published mixing laws, and where each holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpr.properties.dielectrics.dielectric import (
    ICE_PERMITTIVITY,
    WATER_PERMITTIVITY,
)
from gpr.velocity import AIR_M_PER_US


@dataclass(frozen=True)
class Constants:
    """The properties of pure ice and water that the mixing laws start from.

    Change them to reproduce a published table. The empirical laws keep their own coefficients.

    Attributes:
        light_speed_m_per_us: The speed of light in m/µs. Older tables use 300.
        ice_permittivity: The relative permittivity of ice without air or water.
        water_permittivity: The relative permittivity of water at the melting point.
        ice_density_kg_per_m3: The density of ice without air, in kg/m³.

    Examples:
        >>> from gpr.properties import Constants, water_content
        >>> water = water_content(160.0, constants=Constants(light_speed_m_per_us=300.0))
        >>> print(f"{water.value:.1%}")
        1.6%
    """

    light_speed_m_per_us: float = AIR_M_PER_US
    ice_permittivity: float = ICE_PERMITTIVITY
    water_permittivity: float = WATER_PERMITTIVITY
    ice_density_kg_per_m3: float = 917.0


@dataclass(frozen=True)
class _Curve:
    """eps^(1/power) = intercept + slope q + quadratic q², the shape of every law in density or water content q."""

    intercept: Any
    slope: Any
    quadratic: float = 0.0
    power: int = 1

    def permittivity(self, quantity: Any) -> Any:
        return (self.intercept + self.slope * quantity + self.quadratic * quantity**2) ** self.power

    def quantity(self, permittivity: Any) -> Any:
        excess = permittivity ** (1 / self.power) - self.intercept
        # Below the dry value the tangent continues the curve, since a parabola would have no root there.
        return 2 * excess / (self.slope + np.sqrt(self.slope**2 + 4 * self.quadratic * np.maximum(excess, 0)))


@dataclass(frozen=True)
class Law:
    curve: Callable[..., _Curve]
    needs: str | None = None
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def _looyenga(dry: Any, pure: Constants) -> _Curve:
    return _Curve(np.cbrt(dry), np.cbrt(pure.water_permittivity) - np.cbrt(dry), power=3)


def _three_phase(porosity: Any, pure: Constants) -> _Curve:
    start = (1 - porosity) * np.cbrt(pure.ice_permittivity) + porosity
    return _Curve(start, np.cbrt(pure.water_permittivity) - 1, power=3)


def dry_looyenga(pure: Constants) -> _Curve:
    return _Curve(1, (np.cbrt(pure.ice_permittivity) - 1) / (pure.ice_density_kg_per_m3 / 1000), power=3)


# The published coefficients are for density in Mg/m³.
DRY_LAWS = {
    "looyenga": Law(dry_looyenga),
    "frolov-macheret": Law(lambda _: _Curve(1, 0.857, power=2)),
    "bogorodsky": Law(lambda _: _Curve(1, 0.854, power=2)),
    "robin": Law(lambda _: _Curve(1, 0.851, power=2)),
    "kovacs": Law(lambda _: _Curve(1, 0.845, power=2)),
    "tiuri": Law(lambda _: _Curve(1, 1.7, 0.7)),
    "linear-2.36": Law(lambda _: _Curve(1, 2.36)),
    "linear-2.2": Law(lambda _: _Curve(1, 2.2)),
    "linear-2": Law(lambda _: _Curve(1, 2.0), limits={"density": (0, 500)}),
}

_SNOW = {"density": (0, 830)}
WET_LAWS = {
    "looyenga": Law(_looyenga, "dry"),
    "looyenga-saturated": Law(lambda _, pure: _looyenga(pure.ice_permittivity, pure), limits={"velocity": (0, 168)}),
    "three-phase": Law(_three_phase, "porosity"),
    "paren": Law(lambda dry, pure: _Curve(dry, pure.water_permittivity / 3), "dry"),
    "paren-saturated": Law(
        lambda _, pure: _Curve(pure.ice_permittivity, pure.water_permittivity / 3),
        limits={"velocity": (0, 168)},
    ),
    "frolov-macheret": Law(
        lambda dry, pure: _Curve(np.cbrt(dry), np.cbrt(pure.water_permittivity) - 1, power=3), "dry", _SNOW
    ),
    "frolov-macheret-quadratic": Law(
        lambda dry, _: _Curve(dry, 16.7, 42.5), "dry", _SNOW | {"water content": (0.015, 0.095)}
    ),
    "ambach-denoth": Law(lambda density, _: _Curve(1 + 2.2 * density / 1000, 23.5), "density", _SNOW),
    "tiuri": Law(
        lambda dry, pure: _Curve(dry, 0.1 * pure.water_permittivity, 0.8 * pure.water_permittivity),
        "dry",
        {"density": (0, 500), "water content": (0, 0.1), "permittivity": (1, 2.6)},
    ),
}
