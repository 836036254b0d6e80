"""Steps that remove events by their slope in the section."""

from typing import Literal

import numpy as np

from gpr import signal
from gpr.errors import InputError
from gpr.processing.registry import NotNegative, Positive, record, step
from gpr.processing.tuning import require_even_spacing_m
from gpr.radargram import Radargram
from gpr.signal.removal import check_removal

Dips = Literal["both", "positive", "negative"]


@step
def fk_filter(
    line: Radargram,
    *,
    from_ns_per_m: NotNegative = 0.0,
    to_ns_per_m: Positive | None = None,
    dips: Dips = "both",
) -> Radargram:
    """Remove the fan of slopes between two limits. An echo through the air has 6.7 ns/m in its tails."""
    spacing = require_even_spacing_m(line, "fk_filter")
    reject = _fan(line, from_ns_per_m, to_ns_per_m)
    kept = signal.fk_filter(line.data, line.sample_interval_ns, spacing, reject=reject, dips=dips)
    check_removal(line.data[None], kept[None], f"{line.name}: fk_filter")
    return record(
        line,
        "fk_filter",
        kept.T.astype(np.float32),
        from_ns_per_m=from_ns_per_m,
        to_ns_per_m=to_ns_per_m,
        dips=dips,
    )


@step
def tau_p_filter(
    line: Radargram,
    *,
    from_ns_per_m: NotNegative = 0.0,
    to_ns_per_m: Positive | None = None,
    dips: Dips = "both",
) -> Radargram:
    """As `fk_filter`, by modelling plane waves and subtracting them: slower, sharper, and for any spacing."""
    if line.distance_m is None:
        raise InputError(f"{line.name}: tau_p_filter needs distances. Put the step position before it.")
    reject = _fan(line, from_ns_per_m, to_ns_per_m)
    kept = signal.tau_p_filter(line.data, line.sample_interval_ns, line.distance_m, reject=reject, dips=dips)
    check_removal(line.data[None], kept[None], f"{line.name}: tau_p_filter")
    return record(
        line,
        "tau_p_filter",
        kept.T.astype(np.float32),
        from_ns_per_m=from_ns_per_m,
        to_ns_per_m=to_ns_per_m,
        dips=dips,
    )


def _fan(line: Radargram, lowest: float, highest: float | None) -> tuple[float, float]:
    if (highest is None and not lowest) or (highest is not None and highest <= lowest):
        raise InputError(f"{line.name}: give the slopes to remove as from_ns_per_m, a larger to_ns_per_m, or both.")
    return lowest, highest or np.inf
