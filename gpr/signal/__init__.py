"""Polarization, ground roll and transforms, for seismic and dual-polarised radar records.

Everything works on plain arrays, (samples, traces) or one trace. Any consistent units serve: with times in
ns and distances in m, frequencies are in GHz and slownesses in ns/m.
"""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.signal.arrays.dip_filters import fk_filter, tau_p_filter
    from gpr.signal.arrays.direction import music, separate_waves
    from gpr.signal.arrays.eigenvalues import wave_eigenvalues
    from gpr.signal.arrays.spectral_matrix import wideband_filter
    from gpr.signal.bands import ground_roll_band
    from gpr.signal.figures import plot_comparison, plot_hodogram
    from gpr.signal.filters import apply_filter
    from gpr.signal.polarization.attributes import complex_trace_ellipse, flinn, s_transform_ellipse, stokes
    from gpr.signal.polarization.comparison import polarization_change
    from gpr.signal.polarization.complex_trace import pprr, sprr
    from gpr.signal.polarization.estimation import estimate_ratios
    from gpr.signal.polarization.projection import npsp, oblique_filter, oblique_projection, orthogonal_projection
    from gpr.signal.polarization.states import Polarization, State
    from gpr.signal.polarization.weighting import s_transform_filter, samson_olson, svd_filter
    from gpr.signal.transforms.hankel_transform import hankel
    from gpr.signal.transforms.plane_waves import inverse_tau_p, tau_p
    from gpr.signal.transforms.potential_fields import continue_field, fit_source, source_depth
    from gpr.signal.transforms.prediction import deconvolve_tau_p
    from gpr.signal.transforms.resistivity import apparent_resistivity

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
    "polarization.attributes": ["complex_trace_ellipse", "flinn", "s_transform_ellipse", "stokes"],
    "bands": ["ground_roll_band"],
    "polarization.comparison": ["polarization_change"],
    "polarization.complex_trace": ["pprr", "sprr"],
    "arrays.dip_filters": ["fk_filter", "tau_p_filter"],
    "arrays.direction": ["music", "separate_waves"],
    "arrays.eigenvalues": ["wave_eigenvalues"],
    "polarization.estimation": ["estimate_ratios"],
    "figures": ["plot_comparison", "plot_hodogram"],
    "filters": ["apply_filter"],
    "transforms.hankel_transform": ["hankel"],
    "transforms.plane_waves": ["inverse_tau_p", "tau_p"],
    "transforms.potential_fields": ["continue_field", "fit_source", "source_depth"],
    "transforms.prediction": ["deconvolve_tau_p"],
    "polarization.projection": ["npsp", "oblique_filter", "oblique_projection", "orthogonal_projection"],
    "transforms.resistivity": ["apparent_resistivity"],
    "arrays.spectral_matrix": ["wideband_filter"],
    "polarization.states": ["Polarization", "State"],
    "polarization.weighting": ["s_transform_filter", "samson_olson", "svd_filter"],
}

__getattr__ = lazy_names(
    __name__, {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names}
)
