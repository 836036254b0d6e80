"""One way to call every filter."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError, suggestion, warn
from gpr.signal.arrays.dip_filters import fan_limits, fk_filter, several_traces, tau_p_filter, typical_spacing
from gpr.signal.arrays.spectral_matrix import wideband_filter
from gpr.signal.checks import Components, as_record, finite_list, one_of
from gpr.signal.polarization.complex_trace import pprr, sprr
from gpr.signal.polarization.projection import npsp, oblique_projection, orthogonal_projection
from gpr.signal.polarization.weighting import s_transform_filter, samson_olson, svd_filter
from gpr.signal.removal import check_removal

FILTERS: dict[str, Callable[..., Any]] = {
    "orthogonal": orthogonal_projection,
    "npsp": npsp,
    "oblique": oblique_projection,
    "pprr": pprr,
    "sprr": sprr,
    "svd": svd_filter,
    "s-transform": s_transform_filter,
    "samson-olson": samson_olson,
    "wideband": wideband_filter,
    "f-k": fk_filter,
    "tau-p": tau_p_filter,
}
BY_SLOWNESS = ("wideband", "f-k", "tau-p")
_SUPPLIED = {"data", "vertical", "horizontal", "transverse", "sample_interval", "trace_spacing", "offsets"}


def apply_filter(
    name: str,
    components: Sequence[ArrayLike] | Floats,
    sample_interval: float = 1.0,
    offsets: ArrayLike | None = None,
    **options: Any,
) -> Components:
    """Run any filter by its name, to compare several on one record.

    The filters by slowness remove one fan from all components, so that the ratios between them survive. A filter that
    removes nearly everything warns.

    Args:
        name: By polarization, "orthogonal", "npsp", "oblique", "pprr", "sprr", "svd", "s-transform" or "samson-olson".
            By slowness, "wideband", "f-k" or "tau-p".
        components: The vertical, horizontal and transverse components, or as many as there are, each as (samples,
            traces). The filters by polarization need two.
        sample_interval: The time between samples, in any unit, such as s or ns.
        offsets: The distance of each trace from the source, in any unit. By default traces are one unit apart.
        **options: Arguments of the filter's own function. What is left out is estimated from the data.

    Returns:
        The filtered components, vertical first, in the shape and unit of the input.

    Examples:
        >>> from gpr.signal import apply_filter
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> after = apply_filter("f-k", shot.record, shot.sample_interval_s, shot.offsets_m)
        >>> print(f"{shot.score(after)[0]:.0f} dB better")
        21 dB better
    """
    valid = filter_options(name)
    for option in options.keys() - valid:
        raise InputError(f"The {name} filter has no option {option!r}. {suggestion(option, valid)}")
    record = as_record(list(components), fewest=1 if name in BY_SLOWNESS else 2)
    if name in BY_SLOWNESS:
        return _by_slowness(name, several_traces(record), sample_interval, offsets, options)
    used = 3 if "transverse" in inspect.signature(FILTERS[name]).parameters else 2
    if len(record) > used:
        warn(f"The {name} filter works on two components, so the transverse one is unchanged.")
    filtered = FILTERS[name](*record[:used], sample_interval=sample_interval, **options)
    return tuple(part.reshape(np.shape(components[0])) for part in (*filtered, *record[used:]))


def filter_options(name: str) -> set[str]:
    return set(inspect.signature(FILTERS[one_of(name, FILTERS, "filter")]).parameters) - _SUPPLIED


def even_spacing(offsets: Floats) -> float:
    """The step between traces, negative if the offsets fall."""
    step = float(offsets[-1] - offsets[0]) / (len(offsets) - 1)
    if np.abs(offsets - offsets[0] - step * np.arange(len(offsets))).max() >= 0.25 * abs(step):
        raise InputError(
            "This method needs evenly spaced traces, but the offsets are uneven or out of order. "
            "Use the tau-p filter, or give the spacing if the offsets are wrong."
        )
    return step


def _by_slowness(
    name: str, record: Floats, sample_interval: float, offsets: ArrayLike | None, options: dict[str, Any]
) -> Components:
    traces = record.shape[2]
    positions = finite_list(np.arange(traces) if offsets is None else offsets, "offsets", traces)
    order = np.argsort(positions, kind="stable")
    record, positions = record[..., order], positions[order]
    spacing = typical_spacing(positions) if name == "tau-p" else even_spacing(positions)
    if name == "wideband":
        filtered = wideband_filter(*record, sample_interval=sample_interval, trace_spacing=spacing, **options)
    else:
        # All components share one fan, so that the ratios between them survive.
        fan = fan_limits(record, sample_interval, spacing, options.pop("reject", None))
        geometry = positions if name == "tau-p" else spacing
        filtered = tuple(
            FILTERS[name](part, sample_interval, geometry, reject=fan, **options) if fan[0] < np.inf else part
            for part in record
        )
    check_removal(record, np.array(filtered))
    return tuple(part[:, np.argsort(order)] for part in filtered)
