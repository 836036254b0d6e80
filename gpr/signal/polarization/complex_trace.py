"""PPRR and SPRR: keep the P or the SV wave and reject the Rayleigh wave, sample by sample."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.signal.bands import band_pass, ramp
from gpr.signal.checks import Components, Range, as_record, by_blocks, divide, finite_list
from gpr.signal.polarization.continuation import continued
from gpr.signal.polarization.estimation import analysis_windows, estimate_ratios
from gpr.signal.polarization.projection import paired
from gpr.signal.polarization.states import Polarization, reject, require_separable, select
from gpr.signal.polarization.time_frequency import analytic


def pprr(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    c1: ArrayLike | None = None,
    c2: ArrayLike | None = None,
    *,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Components:
    """Keep the P wave and reject the Rayleigh wave, sample by sample, even where their frequencies are the same.

    For the analytic signals, H = c₁ V in the P wave and H = ± i c₂ V in the Rayleigh wave. So the P wave's vertical is
    (H ∓ i c₂ V)/(c₁ ∓ i c₂) (after the complex-trace paper). The sign is found on each trace. An SV wave fits neither
    ratio and comes out distorted: `sprr` keeps that one.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        c1: The P wave's horizontal over its vertical amplitude, as one number or one for each trace. By default
            `estimate_ratios` finds it.
        c2: The same ratio for the Rayleigh wave. By default its size and phase are followed through time.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if `c2` is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        The P wave's (vertical, horizontal), in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import pprr
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> vertical, _ = pprr(p_wave + 9 * np.cos(turn), p_wave / 3 + 6.3 * np.sin(turn), c1=1 / 3, c2=0.7)
        >>> bool(np.allclose(vertical, p_wave))
        True
    """
    if c1 is None:
        c1 = estimate_ratios(vertical, horizontal, sample_interval=sample_interval, band=band, window=window).c1
    return _body_wave(vertical, horizontal, finite_list(c1, "c1"), c2, sample_interval, band, window)


def sprr(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    c3: ArrayLike | None = None,
    c2: ArrayLike | None = None,
    *,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Components:
    """Keep the SV wave and reject the Rayleigh wave, sample by sample.

    This is `pprr` for a wave with H = -c₃ V, whose vertical is (H ∓ i c₂ V)/(-c₃ ∓ i c₂) (after the complex-trace
    paper). A P wave comes out distorted.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        c3: Minus the SV wave's horizontal over its vertical amplitude, as one number or one for each trace. By default
            `estimate_ratios` finds it.
        c2: The Rayleigh wave's horizontal over its vertical amplitude. By default it is followed through time.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if `c2` is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        The SV wave's (vertical, horizontal), in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import sprr
        >>> time_s = np.arange(500) / 500
        >>> s_wave, turn = np.sin(2 * np.pi * 20 * time_s), 2 * np.pi * 10 * time_s
        >>> vertical, _ = sprr(s_wave + 9 * np.cos(turn), -3 * s_wave + 6.3 * np.sin(turn), c3=3, c2=0.7)
        >>> bool(np.allclose(vertical, s_wave))
        True
    """
    if c3 is None:
        c3 = estimate_ratios(vertical, horizontal, sample_interval=sample_interval, band=band, window=window).c3
    return _body_wave(vertical, horizontal, -finite_list(c3, "c3"), c2, sample_interval, band, window)


def _body_wave(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    body_ratio: Floats,
    c2: ArrayLike | None,
    sample_interval: float,
    band: Range | None,
    window: float | None,
) -> Components:
    record = as_record([vertical, horizontal])
    body = Polarization.of(1.0, _per_trace(body_ratio, record))
    rayleigh_ratio = None if c2 is None else np.abs(_per_trace(finite_list(c2, "c2"), record))
    if rayleigh_ratio is not None:
        require_separable(body, Polarization.of(1.0, 1j * rayleigh_ratio))
    limits, windows = analysis_windows(record, sample_interval, band, window)
    usable = paired(record)

    def work(block: Floats, traces: slice) -> Floats:
        if rayleigh_ratio is None:
            rayleigh = _followed_rayleigh(_in_band(block, limits), select(body, traces), windows.length)
        else:
            part = block if band is None else _in_band(block, limits)
            rayleigh = _steady_rayleigh(part, select(body, traces), rayleigh_ratio[traces])
        return block - usable[traces] * rayleigh

    return by_blocks(record, work, vertical)


def _in_band(record: Floats, band: Range) -> Floats:
    """The band of a record that is carried on at both ends, so that ground roll does not leak out of it there."""
    samples = record.shape[1]
    return band_pass(np.roll(continued(record), samples // 2, axis=1), band)[:, samples // 2 :][:, :samples]


def _per_trace(ratio: Floats, record: Floats) -> Floats:
    if len(ratio) not in (1, record.shape[2]):
        raise InputError(f"{len(ratio)} ratios were given for {record.shape[2]} traces. Give one, or one each.")
    return np.broadcast_to(ratio, record.shape[2])


def _steady_rayleigh(record: Floats, body: Polarization, c2: Floats) -> Floats:
    signals = analytic(record)
    # The body wave, being linear, adds nothing to the sense of rotation.
    ratio = 1j * c2 * np.copysign(1, np.sum(signals[1] * signals[0].conj(), axis=0).imag)
    vertical = reject(body, *signals) / reject(body, 1.0, ratio)
    return np.stack([vertical.real, (ratio * vertical).real])


def _followed_rayleigh(record: Floats, body: Polarization, length: int) -> Floats:
    """Regress both components on the channel that the body wave does not enter, in a sliding window."""

    def around(values: Any) -> Any:
        return gaussian_filter1d(values, length / 6, axis=-2, mode="constant", truncate=3.0)

    signals = analytic(record)
    reference = reject(body, *signals)
    power = around(np.abs(reference) ** 2)
    share = divide(power, around(np.sum(np.abs(signals) ** 2, axis=0)))
    return ramp(share, 0.01, 0.05) * (divide(around(signals * reference.conj()), power) * reference).real
