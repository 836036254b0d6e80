"""Polarization, ground roll and transforms, for seismic and dual-polarised radar records.

Everything works on plain arrays, (samples, traces) or one trace. Any consistent units serve: with times in
ns and distances in m, frequencies are in GHz and slownesses in ns/m.
"""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.signal.attributes import complex_trace_ellipse, flinn, s_transform_ellipse, stokes
    from gpr.signal.bands import ground_roll_band
    from gpr.signal.comparison import polarization_change
    from gpr.signal.complex_trace import pprr, sprr
    from gpr.signal.dip_filters import fk_filter, tau_p_filter
    from gpr.signal.direction import music, separate_waves
    from gpr.signal.eigenvalues import wave_eigenvalues
    from gpr.signal.estimation import estimate_ratios
    from gpr.signal.figures import plot_comparison, plot_hodogram
    from gpr.signal.filters import apply_filter
    from gpr.signal.hankel_transform import hankel
    from gpr.signal.plane_waves import inverse_tau_p, tau_p
    from gpr.signal.potential_fields import continue_field, fit_source, source_depth
    from gpr.signal.prediction import deconvolve_tau_p
    from gpr.signal.projection import npsp, oblique_filter, oblique_projection, orthogonal_projection
    from gpr.signal.resistivity import apparent_resistivity
    from gpr.signal.spectral_matrix import wideband_filter
    from gpr.signal.states import Polarization
    from gpr.signal.weighting import s_transform_filter, samson_olson, svd_filter

__all__ = [
    "Polarization",
    "State",
    "apparent_resistivity",
    "apply_filter",
    "complex_trace_ellipse",
    "continue_field",
    "deconvolve_tau_p",
    "estimate_ratios",
    "fit_source",
    "fk_filter",
    "flinn",
    "ground_roll_band",
    "hankel",
    "inverse_tau_p",
    "music",
    "npsp",
    "oblique_filter",
    "oblique_projection",
    "orthogonal_projection",
    "plot_comparison",
    "plot_hodogram",
    "polarization_change",
    "pprr",
    "s_transform_ellipse",
    "s_transform_filter",
    "samson_olson",
    "separate_waves",
    "source_depth",
    "sprr",
    "stokes",
    "svd_filter",
    "tau_p",
    "tau_p_filter",
    "wave_eigenvalues",
    "wideband_filter",
]

_MODULES = {
    "attributes": ["complex_trace_ellipse", "flinn", "s_transform_ellipse", "stokes"],
    "bands": ["ground_roll_band"],
    "comparison": ["polarization_change"],
    "complex_trace": ["pprr", "sprr"],
    "dip_filters": ["fk_filter", "tau_p_filter"],
    "direction": ["music", "separate_waves"],
    "eigenvalues": ["wave_eigenvalues"],
    "estimation": ["estimate_ratios"],
    "figures": ["plot_comparison", "plot_hodogram"],
    "filters": ["apply_filter"],
    "hankel_transform": ["hankel"],
    "plane_waves": ["inverse_tau_p", "tau_p"],
    "potential_fields": ["continue_field", "fit_source", "source_depth"],
    "prediction": ["deconvolve_tau_p"],
    "projection": ["npsp", "oblique_filter", "oblique_projection", "orthogonal_projection"],
    "resistivity": ["apparent_resistivity"],
    "spectral_matrix": ["wideband_filter"],
    "states": ["Polarization", "State"],
    "weighting": ["s_transform_filter", "samson_olson", "svd_filter"],
}

__getattr__ = lazy_names(
    __name__, {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names}
)
