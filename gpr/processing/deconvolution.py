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
    """Wiener or deterministic deconvolution. Band-pass again afterwards.

    spiking, predictive: subtract what an operator of `length_ns` (four periods) predicts `lag_ns` ahead
    (one sample, or a period). It comes from the line's mean autocorrelation, or from each trace's own, over
    `design_window_ns` = [start, end], which should leave out the direct wave.
    wavelet: multiply by W* / (|W|² + prewhitening · max |W|²). `wavelet` is sampled like the line, and
    each spike lands at the peak of its envelope.
    zero_phase, minimum_phase: give the pulse that phase, and keep its spectrum and the centre of its energy.
    An autocorrelation holds no phase, so without a `wavelet` the pulse is taken to have the other of the two.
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
