"""The maps and totals that a run writes, and what they are called."""

from gpr.variables import VARIABLES

SUMMARY_FORMAT_VERSION = 1

TOTALS = {
    "volume_km3": "Volume (km³)",
    "area_km2": "Area (km²)",
    "max_thickness_m": "Greatest thickness (m)",
    "max_surface_speed_m_per_a": "Top surface speed (m/a)",
    "temperate_fraction": "Temperate share of the ice",
}
MAPS = {
    name: VARIABLES[name]
    for name in (
        "thickness",
        "surface",
        "bed",
        "surface_speed",
        "surface_vx",
        "surface_vy",
        "surface_vz",
        "sliding_speed",
        "emergence",
        "surface_effective_stress",
        "basal_effective_stress",
        "driving_stress",
        "basal_drag",
        "lateral_drag",
        "longitudinal_resistance",
        "basal_temperature",
        "basal_melt",
        "cold_layer_thickness",
    )
}


def column_name(name: str) -> str:
    """The name of a map in a table, with its unit.

    >>> column_name("surface_speed")
    'surface_speed_m_per_a'
    """
    return f"{name}_{MAPS[name].unit.replace(' year-1', '_per_a').replace('degC', 'c').lower()}"
