"""The name, unit and colour scale of each quantity that either package maps."""

from typing import NamedTuple


class Variable(NamedTuple):
    """One quantity, as files, datasets and pictures describe it.

    Attributes:
        unit: As the CF conventions spell it.
        long_name: In words.
        colours: The name of a Matplotlib colour map.
        standard_name: That of the CF conventions, if they have one.
        signed: Whether its colour scale is even about zero.
    """

    unit: str
    long_name: str
    colours: str
    standard_name: str | None = None
    signed: bool = False

    @property
    def label(self) -> str:
        """The name and the unit, for an axis or a title.

        >>> VARIABLES["sliding_speed"].label
        'Sliding speed (m/a)'
        """
        unit = self.unit.replace(" year-1", "/a").replace("degC", "°C")
        return self.long_name[0].upper() + self.long_name[1:] + f" ({unit})" * (unit != "1")

    @property
    def attributes(self) -> dict[str, str]:
        """The CF attributes."""
        standard = {"standard_name": self.standard_name} if self.standard_name else {}
        return {"units": self.unit, "long_name": self.long_name, **standard}


_SPEED = "m year-1"

# The colours of any error, of any difference between two maps, and of a share of an ensemble's members.
ERROR_COLOURS, DIFFERENCE_COLOURS, SHARE_COLOURS = "Oranges", "RdBu", "Purples"

VARIABLES = {
    "thickness": Variable("m", "ice thickness", "Blues", "land_ice_thickness"),
    "thickness_error": Variable("m", "thickness error, one sigma", ERROR_COLOURS),
    "surface": Variable("m", "surface elevation", "cividis", "surface_altitude"),
    "bed": Variable("m", "bed elevation", "cividis", "bedrock_altitude"),
    "surface_change": Variable("m", "change of the surface", DIFFERENCE_COLOURS, signed=True),
    "thickness_change": Variable("m", "change of thickness", DIFFERENCE_COLOURS, signed=True),
    "surface_speed": Variable(_SPEED, "horizontal surface speed", "viridis"),
    "surface_vx": Variable(_SPEED, "surface velocity along x", "PuOr_r", "land_ice_surface_x_velocity", signed=True),
    "surface_vy": Variable(_SPEED, "surface velocity along y", "PuOr_r", "land_ice_surface_y_velocity", signed=True),
    "surface_vz": Variable(_SPEED, "upward surface velocity", "RdBu", "land_ice_surface_upward_velocity", signed=True),
    "sliding_speed": Variable(_SPEED, "sliding speed", "viridis"),
    "emergence": Variable(_SPEED, "rise of the surface by flow", "RdBu", signed=True),
    "surface_effective_stress": Variable("kPa", "effective stress at the surface", "magma"),
    "basal_effective_stress": Variable("kPa", "effective stress at the bed", "magma"),
    "driving_stress": Variable("kPa", "driving stress", "RdBu_r", signed=True),
    "basal_drag": Variable("kPa", "basal drag", "RdBu_r", signed=True),
    "lateral_drag": Variable("kPa", "lateral drag", "RdBu_r", signed=True),
    "longitudinal_resistance": Variable("kPa", "longitudinal resistance", "RdBu_r", signed=True),
    "basal_temperature": Variable("degC", "basal temperature", "coolwarm", "land_ice_basal_temperature"),
    "basal_melt": Variable(_SPEED, "basal melt, as water", "RdBu_r", signed=True),
    "cold_layer_thickness": Variable("m", "thickness of the cold layer", "Blues"),
    "speed": Variable(_SPEED, "speed", "viridis"),
    "temperature": Variable("degC", "ice temperature", "coolwarm", "land_ice_temperature"),
    "water_mass_fraction": Variable("1", "water in the ice, as a fraction of the mass", "YlGnBu"),
    "water_content": Variable("1", "water in temperate ice, as a fraction of the volume", "YlGnBu"),
    "brpn": Variable("1", "normalised bed reflection power, BRPN", "magma"),
    "ire": Variable("dB", "internal reflection energy, IRE", "plasma"),
}
