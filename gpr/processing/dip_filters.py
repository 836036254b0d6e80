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
    """Remove events by their slope, as a fan in the frequency-wavenumber plane.

    An event of slope p = dt/dx lies along k = p f. An echo through the air has 6.7 ns/m in its tails.

    Args:
        line: An evenly spaced line.
        from_ns_per_m: The gentlest slope to remove, in ns/m.
        to_ns_per_m: The steepest slope to remove, in ns/m. By default there is no limit.
        dips: "both", or only the "positive" slopes, whose time grows along the line, or the "negative" ones.

    Returns:
        The filtered line.

    Examples:
        A level wave stays, and one that dips by 6.7 ns/m goes.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import fk_filter
        >>> time, distance = np.arange(0.0, 512, 2)[:, None], np.arange(0.0, 64, 0.5)
        >>> level, dipping = (np.sin(2 * np.pi * (time - slope * distance) / 20) for slope in (0, 6.7))
        >>> line = gpr.Radargram(data=level + dipping, sample_interval_ns=2.0, distance_m=distance)
        >>> bool((fk_filter(line, from_ns_per_m=4).data - level).std() < 0.3 * dipping.std())
        True
    """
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
    """Remove events by their slope, by modelling plane waves t = τ + p x and subtracting them.

    It is slower and sharper than `fk_filter`, and the traces need not be evenly spaced.

    Args:
        line: A line with distances.
        from_ns_per_m: The gentlest slope to remove, in ns/m.
        to_ns_per_m: The steepest slope to remove, in ns/m. By default there is no limit.
        dips: "both", or only the "positive" slopes, whose time grows along the line, or the "negative" ones.

    Returns:
        The filtered line.

    Examples:
        A level wave stays, and one that dips by 6.7 ns/m goes.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import tau_p_filter
        >>> time, distance = np.arange(0.0, 256, 2)[:, None], np.arange(0.0, 16, 0.5)
        >>> level, dipping = (np.sinc((time - 80 - slope * distance) / 10) for slope in (0, 6.7))
        >>> line = gpr.Radargram(data=level + dipping, sample_interval_ns=2.0, distance_m=distance)
        >>> bool((tau_p_filter(line, from_ns_per_m=4).data - level).std() < 0.5 * dipping.std())
        True
    """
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
