"""One trace with its spectrum and autocorrelation, from which a band-pass and a deconvolution are chosen."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.processing.traces import row_envelopes, samples_between, some_rows
from gpr.processing.tuning import centre_frequency_mhz
from gpr.radargram import Radargram
from gpr.signal.transforms.prediction import autocorrelations

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLOOR_DB, _BAND_DB = -80.0, -20.0
_SHOWN_PERIODS, _SHOWN_HARMONICS = 12, 6
_MEAN_TRACES = 100


@dataclass(frozen=True, eq=False)
class TraceView:
    """A window of one trace. The fields that start with `mean` are of that window all along the line.

    Spectra are in dB under the higher of their two peaks, and autocorrelations are 1 at lag 0. From the means come
    `band_mhz`, within 20 dB of the peak, and `second_zero_ns`, the usual lag of a predictive deconvolution.
    """

    time_ns: Floats
    amplitude: Floats
    envelope: Floats
    frequency_mhz: Floats
    spectrum_db: Floats
    mean_spectrum_db: Floats
    lag_ns: Floats
    autocorrelation: Floats
    mean_autocorrelation: Floats
    peak_mhz: float
    band_mhz: tuple[float, float]
    second_zero_ns: float | None


def view_trace(line: Radargram, trace: int, window_ns: tuple[float, float] | None = None) -> TraceView:
    """Measure the trace of this number, counted from 0, between the times `window_ns`, or over all its length."""
    if not 0 <= trace < line.traces:
        raise InputError(f"{line.name}: there is no trace {trace}. Its traces are 0 to {line.traces - 1}.")
    window, interval_ns = samples_between(line, window_ns, "the window"), line.sample_interval_ns
    rows = np.nan_to_num(np.vstack([line.data[:, trace], some_rows(line, _MEAN_TRACES)]), posinf=0, neginf=0)
    part = rows[:, window].astype(float)
    part -= part.mean(axis=1, keepdims=True)
    if not part.any():
        raise InputError(f"{line.name}: its traces are flat in this window. Choose another.")
    samples, centre_mhz = part.shape[1], centre_frequency_mhz(line)
    padded = fft.next_fast_len(max(2 * samples, 512), real=True)
    frequency_mhz = 1000 * fft.rfftfreq(padded, interval_ns)
    # A short taper keeps a cut echo from leaking, and spares the direct wave near the start.
    edge = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(edge / min(samples / 10, 500 / centre_mhz / interval_ns), 1)) ** 2
    power = _own_and_mean(np.abs(fft.rfft(part * taper, padded)) ** 2)
    level_db = 10 * np.log10(np.maximum(power / power.max(), 10 ** (_FLOOR_DB / 10)))
    peak = int(power[1].argmax())
    strong = frequency_mhz[level_db[1] >= level_db[1, peak] + _BAND_DB]
    shown = frequency_mhz <= max(_SHOWN_HARMONICS * centre_mhz, 1.2 * strong[-1])
    lags = min(samples, max(int(_SHOWN_PERIODS * 1000 / centre_mhz / interval_ns), 4))
    correlations = _own_and_mean(autocorrelations(part, lags))
    correlations /= np.where(correlations[:, :1] > 0, correlations[:, :1], 1)
    return TraceView(
        time_ns=line.time_ns[window],
        amplitude=rows[0, window].astype(float),
        envelope=row_envelopes(rows[:1] - np.median(rows[0]))[0, window] + np.median(rows[0]),
        frequency_mhz=frequency_mhz[shown],
        spectrum_db=level_db[0, shown],
        mean_spectrum_db=level_db[1, shown],
        lag_ns=interval_ns * np.arange(lags, dtype=float),
        autocorrelation=correlations[0],
        mean_autocorrelation=correlations[1],
        peak_mhz=float(frequency_mhz[peak]),
        band_mhz=(float(strong[0]), float(strong[-1])),
        second_zero_ns=_second_zero_ns(correlations[1], interval_ns),
    )


def trace_figure(line: Radargram, trace: int, window_ns: tuple[float, float] | None = None) -> "Figure":
    """Draw what `view_trace` measures, for the same arguments."""
    from matplotlib.figure import Figure

    from gpr.figures import section_title

    view = view_trace(line, trace, window_ns)
    figure = Figure(figsize=(7.2, 4.8), layout="constrained")
    axes = figure.subplot_mosaic("tt;sa")
    axes["t"].plot(view.time_ns, view.envelope, color="0.65", linewidth=0.6, label="envelope")
    axes["t"].plot(view.time_ns, view.amplitude, color="black", linewidth=0.6, label=f"trace {trace}")
    axes["t"].set(xlabel="Two-way time (ns)", ylabel="Amplitude")
    axes["t"].set_title(section_title(line), loc="left", fontsize=10, parse_math=False)
    for name, along, own, mean in (
        ("s", view.frequency_mhz, view.spectrum_db, view.mean_spectrum_db),
        ("a", view.lag_ns, view.autocorrelation, view.mean_autocorrelation),
    ):
        axes[name].plot(along, own, color="black", linewidth=0.5, label=f"trace {trace}")
        axes[name].plot(along, mean, color="#d55e00", linewidth=1.0, label="mean of the line")
    axes["s"].axvspan(*view.band_mhz, color="#0072b2", alpha=0.12, linewidth=0)
    low, high = view.band_mhz
    axes["s"].set_title(f"Peak at {view.peak_mhz:.3g} MHz; {low:.3g} to {high:.3g} within 20 dB", fontsize=9)
    axes["s"].set(xlabel="Frequency (MHz)", ylabel="Power (dB)")
    axes["a"].set(xlabel="Lag (ns)", ylabel="Autocorrelation")
    if view.second_zero_ns is not None:
        axes["a"].axvline(view.second_zero_ns, color="#0072b2", linewidth=0.8, linestyle="--")
        axes["a"].set_title(f"Second zero at {view.second_zero_ns:.3g} ns", fontsize=9)
    for name, each in axes.items():
        each.margins(x=0)
        each.grid(alpha=0.25)
        if name != "s":
            each.legend(loc="upper right", fontsize=8)
    return figure


def _own_and_mean(rows: Floats) -> Floats:
    return np.array([rows[0], rows[1:].mean(axis=0)])


def _second_zero_ns(correlation: Floats, interval_ns: float) -> float | None:
    crossings = np.flatnonzero(np.diff(correlation > 0))
    if len(crossings) < 2:
        return None
    before, after = correlation[crossings[1] : crossings[1] + 2]
    return float(interval_ns * (crossings[1] + before / (before - after)))
