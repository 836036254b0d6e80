"""The usual range of a quantity, and the slip of unit or sign that would explain a value outside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

_YEAR_S = 31_556_926.0

# For each unit, the units that people give in its place, and the factor that converts each to it.
_SLIPS: dict[str, dict[str, float]] = {
    "m": {"km": 1e3, "mm": 1e-3},
    "years": {"thousands of years": 1e3, "days": 1 / 365.25, "seconds": 1 / _YEAR_S},
    "s": {"ms": 1e-3, "hours": 3600.0},
    "ns": {"µs": 1e3, "ps": 1e-3, "s": 1e9},
    "ns/m": {"µs/m": 1e3, "s/m": 1e9},
    "MHz": {"GHz": 1e3, "kHz": 1e-3, "Hz": 1e-6},
    "dB/m": {"dB/km": 1e-3},
    "m/µs": {"m/ns": 1e3, "m/s": 1e-6},
    "m/a": {"m/d": 365.25, "mm/a": 1e-3, "m/s": _YEAR_S},
    "m/s²": {"cm/s²": 1e-2},
    "m w.e.": {"mm w.e.": 1e-3},
    "m w.e./a": {"mm w.e./a": 1e-3, "m w.e./d": 365.25, "kg/m²/s": _YEAR_S / 1e3},
    "m w.e./a per m": {"mm w.e./a per m": 1e-3, "m w.e./a per 100 m": 1e-2, "m w.e./a per mm": 1e3},
    "m w.e./a per year": {"mm w.e./a per year": 1e-3, "m w.e./a per century": 1e-2},
    "mm w.e./K/d": {"m w.e./K/d": 1e3},
    "K/m": {"K/km": 1e-3, "K per 100 m": 1e-2},
    "K/a": {"K per decade": 0.1, "K per century": 1e-2},
    "K per century": {"K/a": 100.0},
    "K/Pa": {"K/MPa": 1e-6, "K/kPa": 1e-3, "K/bar": 1e-5},
    "W/m²": {"mW/m²": 1e-3},
    "J/kg": {"kJ/kg": 1e3},
    "J/kg/K": {"kJ/kg/K": 1e3},
    "W/m/K": {"J/m/K/a": 1 / _YEAR_S},
    "kg/m³": {"g/cm³": 1e3},
    "Pa": {"kPa": 1e3, "MPa": 1e6},
    "Pa a/m": {"kPa a/m": 1e3, "MPa a/m": 1e6, "Pa s/m": 1 / _YEAR_S},
    "1/a": {"1/s": _YEAR_S},
    "fraction": {"per cent": 1e-2},
    "fraction per m": {"per cent per 100 m": 1e-4},
}


@dataclass(frozen=True)
class Usual:
    """The values that a quantity has on real glaciers. Zero always passes, since no slip of unit gives it.

    Attributes:
        unit: The unit of the range, which is empty for a pure number.
        either_sign: Whether the range applies to the absolute value.
        slips: Units to consider besides the common ones, each with the factor that converts it to `unit`.

    >>> Usual(0.01, 0.5, "W/m²").range_warning(42)
    'is outside the usual 0.01 to 0.5 W/m². If it is in mW/m², write 0.042.'
    >>> Usual(-0.01, -0.002, "K/m").range_warning(0.0065)
    'is outside the usual -0.01 to -0.002 K/m. If its sign is turned, write -0.0065.'
    """

    low: float
    high: float
    unit: str = ""
    either_sign: bool = False
    slips: Mapping[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        unit = "" if self.unit in ("", "fraction") else f" {self.unit}"
        return f"{self.low:.6g} to {self.high:.6g}{unit}{', of either sign' * self.either_sign}"

    def holds(self, value: float) -> bool:
        return value == 0 or self.low <= (abs(value) if self.either_sign else value) <= self.high

    def range_warning(self, value: float) -> str | None:
        """Word the end of a warning about a value outside the range. For a usual value, return None."""
        if self.holds(value):
            return None
        return f"is outside the usual {self}. {self.likely_slip(value) or 'Check it, and its unit.'}"

    def likely_slip(self, value: float) -> str | None:
        """Name the one or two slips whose correction lands nearest to the middle of the range."""
        units = {f"it is in {unit}": factor for unit, factor in {**_SLIPS.get(self.unit, {}), **self.slips}.items()}
        turned = {f"{slip} and its sign is turned": -factor for slip, factor in units.items()}
        middle = math.sqrt(abs(self.low * self.high)) or max(-self.low, self.high) / 10
        for slips in ({"its sign is turned": -1.0}, units, turned):
            fitting = {slip: value * factor for slip, factor in slips.items() if value and self.holds(value * factor)}
            if nearest := sorted(fitting, key=lambda slip: abs(math.log(abs(fitting[slip]) / middle)))[:2]:
                return "If " + "; if ".join(f"{slip}, write {fitting[slip]:.6g}" for slip in nearest) + "."
        return None


# From wet temperate ice to dry snow.
RADAR_VELOCITY = Usual(135, 240, "m/µs", slips={"m/µs of two-way time": 2.0})
