"""Pure steps from Radargram to Radargram, and the flows that chain them."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.processing.amplitudes import gain, undo_logarithm
    from gpr.processing.deconvolution import deconvolve
    from gpr.processing.dip_filters import fk_filter, tau_p_filter
    from gpr.processing.editing import (
        drop_standstills,
        flip_polarity,
        join,
        repair_traces,
        reverse,
        time_window,
        trim,
    )
    from gpr.processing.filters import bandpass, dewow, horizontal_filter
    from gpr.processing.flow import DEFAULT_FLOW, read_flow, remake, run_flow
    from gpr.processing.interference import despike, remove_tones
    from gpr.processing.migration import air_path, migrate, migrate_picks
    from gpr.processing.positions import even_spacing, position, split_at_turns
    from gpr.processing.timing import offset_correction, statics, time_zero
    from gpr.processing.traces import envelope, phase
    from gpr.processing.tuning import centre_frequency_mhz, frequency

__all__ = [
    "DEFAULT_FLOW", "air_path", "bandpass", "centre_frequency_mhz", "deconvolve", "despike", "dewow",
    "drop_standstills", "envelope", "even_spacing", "fk_filter", "flip_polarity", "frequency", "gain",
    "horizontal_filter", "join", "migrate", "migrate_picks", "offset_correction", "phase", "position",
    "read_flow", "remake", "remove_tones", "repair_traces", "reverse", "run_flow", "split_at_turns",
    "statics", "tau_p_filter", "time_window", "time_zero", "trim", "undo_logarithm",
]  # fmt: skip

_MODULES = {
    "amplitudes": "gain undo_logarithm",
    "deconvolution": "deconvolve",
    "dip_filters": "fk_filter tau_p_filter",
    "editing": "drop_standstills flip_polarity join repair_traces reverse time_window trim",
    "filters": "bandpass dewow horizontal_filter",
    "flow": "DEFAULT_FLOW read_flow remake run_flow",
    "interference": "despike remove_tones",
    "migration": "air_path migrate migrate_picks",
    "positions": "even_spacing position split_at_turns",
    "timing": "offset_correction statics time_zero",
    "traces": "envelope phase",
    "tuning": "centre_frequency_mhz frequency",
}

__getattr__ = lazy_names(
    __name__, {name: f"{__name__}.{module}" for module, names in _MODULES.items() for name in names.split()}
)
