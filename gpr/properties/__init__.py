"""Ice properties from radar: velocity, density, water content and reflection indices, each with its error."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.properties.dielectrics.dielectric import (
        attenuation_db_per_m,
        ice_permittivity,
        permittivity_from_velocity,
        reflection_coefficient,
        relaxed_permittivity,
        velocity_from_permittivity,
    )
    from gpr.properties.dielectrics.laws import Constants
    from gpr.properties.dielectrics.mixing import Host, compare_laws, density, dry_velocity, water_content, wet_velocity
    from gpr.properties.diffractions.focusing import focus_scan
    from gpr.properties.diffractions.hyperbolae import find_hyperbolae, fit_hyperbola, mean_velocity
    from gpr.properties.diffractions.strike import strike_from_parallel_lines, strike_from_stretch
    from gpr.properties.diffractions.temperate import temperate_water_content
    from gpr.properties.estimate import Estimate
    from gpr.properties.figures import indices_figure
    from gpr.properties.gathers.cmp import analyse_gather
    from gpr.properties.gathers.figures import gather_figure
    from gpr.properties.gathers.moveout import fit_moveout
    from gpr.properties.gathers.synthetic import synthetic_gather
    from gpr.properties.reflections.indices import IndexWindows, normalise_indices, reflection_indices
    from gpr.properties.reflections.repeats import compare_repeats
    from gpr.properties.travel_times.boreholes import borehole_profile
    from gpr.properties.travel_times.dix import dix_velocity, layered_model

__all__ = [
    "Constants", "Estimate", "Host", "IndexWindows", "analyse_gather", "attenuation_db_per_m", "borehole_profile",
    "compare_laws", "compare_repeats", "density", "dix_velocity", "dry_velocity", "find_hyperbolae",
    "fit_hyperbola", "fit_moveout", "focus_scan", "gather_figure", "ice_permittivity", "indices_figure",
    "layered_model", "mean_velocity", "normalise_indices", "permittivity_from_velocity",
    "reflection_coefficient", "reflection_indices", "relaxed_permittivity", "strike_from_parallel_lines",
    "strike_from_stretch", "synthetic_gather", "temperate_water_content", "velocity_from_permittivity",
    "water_content", "wet_velocity",
]  # fmt: skip

_MODULES = {
    "travel_times.boreholes": "borehole_profile",
    "gathers.cmp": "analyse_gather",
    "dielectrics.dielectric": "attenuation_db_per_m ice_permittivity permittivity_from_velocity "
    "reflection_coefficient relaxed_permittivity velocity_from_permittivity",
    "travel_times.dix": "dix_velocity layered_model",
    "estimate": "Estimate",
    "figures": "indices_figure",
    "diffractions.focusing": "focus_scan",
    "gathers.figures": "gather_figure",
    "diffractions.hyperbolae": "find_hyperbolae fit_hyperbola mean_velocity",
    "reflections.indices": "IndexWindows normalise_indices reflection_indices",
    "dielectrics.laws": "Constants",
    "dielectrics.mixing": "Host compare_laws density dry_velocity water_content wet_velocity",
    "gathers.moveout": "fit_moveout",
    "reflections.repeats": "compare_repeats",
    "diffractions.strike": "strike_from_parallel_lines strike_from_stretch",
    "gathers.synthetic": "synthetic_gather",
    "diffractions.temperate": "temperate_water_content",
}

__getattr__ = lazy_names(
    __name__, {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names.split()}
)
