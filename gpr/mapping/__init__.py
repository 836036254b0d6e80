"""From points to maps, each with its error."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.mapping.quantities import QuantityMap, map_quantity
    from gpr.mapping.surfaces import at_date_of_surface, read_surface
    from gpr.mapping.thickness import ThicknessMap, estimate_thickness, map_thickness

__all__ = [
    "QuantityMap",
    "ThicknessMap",
    "at_date_of_surface",
    "estimate_thickness",
    "map_quantity",
    "map_thickness",
    "read_surface",
]

__getattr__ = lazy_names(
    __name__,
    {
        "QuantityMap": "gpr.mapping.quantities",
        "ThicknessMap": "gpr.mapping.thickness",
        "at_date_of_surface": "gpr.mapping.surfaces",
        "estimate_thickness": "gpr.mapping.thickness",
        "map_quantity": "gpr.mapping.quantities",
        "map_thickness": "gpr.mapping.thickness",
        "read_surface": "gpr.mapping.surfaces",
    },
)
