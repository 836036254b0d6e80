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
    """Run the filter of that name on (vertical, horizontal, transverse), or as many as there are.

    `options` are those of the filter's own function, and whatever is left out is estimated from the data.
    Without `offsets`, traces are one unit apart.

    >>> from gpr.signal.synthetic import ground_roll_shot
    >>> shot = ground_roll_shot()
    >>> vertical, horizontal = apply_filter("f-k", shot.record, shot.sample_interval_s, shot.offsets_m)
    >>> bool(vertical.std() < shot.record[0].std() / 5)
    True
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
        # One fan for all components, so that their ratios survive.
        fan = fan_limits(record, sample_interval, spacing, options.pop("reject", None))
        geometry = positions if name == "tau-p" else spacing
        filtered = tuple(
            FILTERS[name](part, sample_interval, geometry, reject=fan, **options) if fan[0] < np.inf else part
            for part in record
        )
    check_removal(record, np.array(filtered))
    return tuple(part[:, np.argsort(order)] for part in filtered)
