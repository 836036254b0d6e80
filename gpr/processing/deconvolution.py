"""Deconvolution: shorten the pulse, change its phase, or take out ringing."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.processing.registry import Positive, record, step
from gpr.processing.traces import by_blocks, row_envelopes, rows_of, samples_between
from gpr.processing.tuning import period_ns
from gpr.radargram import Radargram
from gpr.signal.transforms.prediction import autocorrelations, prediction_error_filter


@step
def deconvolve(
    line: Radargram,
    *,
    method: Literal["spiking", "predictive", "wavelet", "zero_phase", "minimum_phase"] = "spiking",
    length_ns: Positive | None = None,
    lag_ns: Positive | None = None,
    prewhitening: Annotated[float, Field(gt=0, le=1)] = 0.01,
    mean_autocorrelation: bool = True,
    wavelet: list[float] | None = None,
    design_window_ns: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None,
) -> Radargram:
    """Shorten the pulse, change its phase, or take out ringing (Lapazaran's thesis, §3.2.3.10).

    Band-pass again afterwards, since this raises the noise outside the pulse's band.

    - "spiking" and "predictive" subtract what a Wiener operator predicts one sample, or `lag_ns`, ahead.
    - "wavelet" multiplies the spectrum by W* / (|W|² + prewhitening · max |W|²), where W is that of `wavelet`. Each
      spike lands at the peak of the wavelet's envelope.
    - "zero_phase" and "minimum_phase" give the pulse that phase, and keep its spectrum and the centre of its energy. An
      autocorrelation holds no phase, so without a `wavelet` the pulse is taken to have the other of the two.

    Args:
        line: The line, after `dewow`.
        method: One of the five above.
        length_ns: The operator's length in ns. By default it is four periods.
        lag_ns: For "predictive", the prediction lag in ns. By default it is one period.
        prewhitening: The white noise that is added for stability, as a fraction of the power.
        mean_autocorrelation: Whether one operator is designed for the whole line, and not one for each trace.
        wavelet: The samples of the pulse, at the line's sample interval.
        design_window_ns: The start and end in ns of the part that the operator is designed on, which should leave out
            the direct wave. By default it is the whole trace.

    Returns:
        The deconvolved line.

    Examples:
        A spike rings every 40 ns, and the ringing is predicted and removed.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import deconvolve
        >>> data = np.zeros((256, 1))
        >>> data[::20, 0] = 0.5 ** np.arange(13)
        >>> line = gpr.Radargram(data=data, sample_interval_ns=2.0, antenna_frequency_mhz=50.0)
        >>> abs(deconvolve(line, method="predictive", lag_ns=40).data[[0, 20, 40], 0]).astype(float).round(1).tolist()
        [1.0, 0.0, 0.0]
    """
    rows, interval = rows_of(line), line.sample_interval_ns
    pulse = np.array([wavelet], np.float32) if wavelet and any(wavelet) else None
    if method == "wavelet":
        if pulse is None:
            raise InputError(f'{line.name}: deconvolve with method "wavelet" needs the samples of a wavelet.')
        sharp = _divide_out(rows, pulse, prewhitening)
        return record(line, "deconvolve", sharp, method=method, prewhitening=prewhitening, wavelet=wavelet)
    shaping = method in ("zero_phase", "minimum_phase")
    length_ns = length_ns or 4 * period_ns(line)
    lag_ns = (lag_ns or period_ns(line)) if method == "predictive" else interval
    length, lag = (max(round(time / interval), 1) for time in (length_ns, lag_ns))
    design = rows[:, samples_between(line, design_window_ns, "deconvolve's design_window_ns")]
    if length + lag > design.shape[1]:
        room = "its design_window_ns" if design_window_ns else "the trace"
        raise InputError(f"{line.name}: deconvolve's length_ns and lag_ns together exceed {room}. Shorten them.")
    padded = fft.next_fast_len(line.samples + (1 + shaping) * (length + lag) + len(wavelet or ()), real=True)
    correlations = autocorrelations(pulse if shaping and pulse is not None else design, length + lag)
    if mean_autocorrelation:
        correlations = correlations.mean(axis=0, keepdims=True)
    operators = np.array([prediction_error_filter(each, lag, prewhitening) for each in correlations], np.float32)
    response = fft.rfft(operators, padded)
    if shaping:
        response = _phase_turn(1 / response, pulse, padded, to_minimum=method == "minimum_phase")
    sharp = fft.irfft(fft.rfft(rows, padded) * response, padded)[:, : line.samples]
    return record(
        line, "deconvolve", sharp, method=method, length_ns=length_ns, lag_ns=lag_ns, prewhitening=prewhitening,
        mean_autocorrelation=mean_autocorrelation, design_window_ns=design_window_ns,
        wavelet=wavelet if shaping else None,
    )  # fmt: skip


def _phase_turn(minimum: np.ndarray, pulse: Floats | None, padded: int, *, to_minimum: bool) -> np.ndarray:
    """An all-pass response. `minimum` is the spectrum of the minimum-phase pulse, the spiking operator's inverse."""
    power = np.abs(minimum) ** 2
    # The floor is the prewhitening, which is no part of the pulse.
    power = power - power.min(axis=1, keepdims=True)
    phases = (np.zeros_like(power), np.angle(minimum))
    old, new = phases if to_minimum else phases[::-1]
    if pulse is not None:
        spectrum = fft.rfft(pulse, padded)
        power, old = np.abs(spectrum) ** 2, np.angle(spectrum)
    # With no mean group delay the centre of energy stays, even if the pulse has another phase than supposed.
    steps = np.angle(np.exp(1j * np.diff(new - old)))
    slope = np.average(steps, axis=1, weights=power[:, 1:] + power[:, :-1] + 1e-30)
    delay = 2 * np.pi * np.outer(np.rint(slope * padded / (2 * np.pi)), fft.rfftfreq(padded))
    return np.exp(1j * (new - old - delay)).astype(np.complex64)


def _divide_out(rows: Floats, wavelet: Floats, prewhitening: float) -> Floats:
    samples = rows.shape[1]
    padded = fft.next_fast_len(samples + 2 * wavelet.size, real=True)
    peak = int(row_envelopes(wavelet).argmax())
    spectrum = fft.rfft(np.roll(np.pad(wavelet[0], (0, padded - wavelet.size)), -peak))
    power = np.abs(spectrum) ** 2
    inverse = np.conj(spectrum) / (power + prewhitening * power.max())
    return by_blocks(lambda block: fft.irfft(fft.rfft(block, padded) * inverse, padded)[:, :samples], rows)
