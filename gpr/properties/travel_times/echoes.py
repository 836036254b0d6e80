"""Complex traces, and how coherent they are along a curve."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError

type Complexes = NDArray[np.complex64]

_SAMPLES_PER_PERIOD = 16
# The factor f² moves the peak of a one-cycle pulse up by about this much.
_PEAK_SHIFT = 1.25


@dataclass(frozen=True)
class Echoes:
    """Band-limited analytic traces, (samples, traces), and the RMS of their noise."""

    traces: Complexes
    start_ns: float
    interval_ns: float
    period_ns: float
    noise: float

    @classmethod
    def of(
        cls,
        data: Floats,
        start_ns: float,
        interval_ns: float,
        frequency_mhz: float,
        samples_per_period: int = _SAMPLES_PER_PERIOD,
    ) -> Self:
        """Filter with a smooth zero-phase band, which leaves no side lobes to be taken for echoes."""
        period_ns = 1000 / frequency_mhz
        margin = int(4 * period_ns / interval_ns)
        padded = np.pad(data, ((margin, margin), (0, 0)), mode="linear_ramp")
        length = fft.next_fast_len(len(padded))
        ratio = fft.rfftfreq(length, interval_ns) * period_ns
        band = (1 - np.exp(-((ratio / 0.5) ** 2))) * np.exp(-((ratio / 2.0) ** 4))
        spectrum = (fft.rfft(padded, length, axis=0) * band[:, None]).astype(np.complex64)
        resampled = fft.next_fast_len(int(length * interval_ns / period_ns * samples_per_period))
        step_ns = interval_ns * length / resampled
        first = int(np.ceil(margin * interval_ns / step_ns))
        traces = fft.ifft(spectrum, resampled, axis=0)[first : first + int((len(data) - 1) * interval_ns / step_ns)]
        traces = np.ascontiguousarray(traces * np.float32(2 * resampled / length))
        return cls(traces, start_ns + first * step_ns - margin * interval_ns, step_ns, period_ns, _noise(traces))

    @property
    def time_ns(self) -> Floats:
        return self.start_ns + self.interval_ns * np.arange(len(self.traces))

    def at(self, times_ns: Floats) -> Complexes:
        """Interpolate each trace at its times, (..., traces). Zero outside the record."""
        position = (times_ns - self.start_ns) / self.interval_ns
        inside = (position >= 0) & (position < len(self.traces) - 1)
        row = np.where(inside, position, 0).astype(int)
        part, column = position - row, np.arange(self.traces.shape[1])
        # Without its carrier the trace is smooth enough for a straight line between samples.
        turn = 2j * np.pi * self.interval_ns / self.period_ns
        mixed = self.traces[row, column] * (1 - part) + self.traces[row + 1, column] * np.exp(-turn) * part
        return np.where(inside, mixed * np.exp(turn * part), 0)

    def nearest(self, values: np.ndarray, times_ns: Floats) -> np.ndarray:
        """The quick form of `at`, for any array on this time axis."""
        row = np.rint((times_ns - self.start_ns) / self.interval_ns).astype(np.intp)
        inside = (row >= 0) & (row < len(values))
        return values.take(row * values.shape[1] + np.arange(values.shape[1]), mode="clip") * inside

    def balanced(self) -> Complexes:
        """Strong samples limited to one size, so that a crossing echo cannot pass for a stack."""
        return (self.traces / np.sqrt(np.abs(self.traces) ** 2 + 2 * self.noise**2)).astype(np.complex64)

    def flattened(self, times_ns: Floats, periods: float) -> tuple[Floats, Complexes]:
        """Lags, and the traces at those lags from a curve."""
        lags_ns = self.period_ns * np.linspace(-periods, periods, 2 * int(periods * _SAMPLES_PER_PERIOD) + 1)
        return lags_ns, self.at(times_ns + lags_ns[:, None])


def significance(semblance: Floats, count: ArrayLike) -> Floats:
    """-ln of the chance that noise on this many traces reaches this semblance: -(n - 1) ln(1 - s)."""
    return -np.maximum(np.asarray(count) - 1, 0) * np.log1p(-np.minimum(semblance, 0.999))


def semblance_of(values: Complexes, count: ArrayLike) -> Floats:
    """|Σ a|²/(n Σ |a|²) along the last axis, of which n values are not muted."""
    energy = np.asarray(count) * np.sum(values.real**2 + values.imag**2, axis=-1)
    return np.abs(values.sum(axis=-1)) ** 2 / np.maximum(energy, 1e-30)


def coherent_share(values: Complexes, noise: float, turn_radians: Floats) -> float:
    """How much of what is not noise stacks along a curve, with or without the expected turn of phase.

    Among other echoes chance alone gives runs of coherence that noise never would. This tells them apart.
    """
    power = np.abs(values) ** 2
    balanced = values / np.sqrt(power + 2 * noise**2)
    semblance = max(semblance_of(balanced * np.exp(-1j * share * turn_radians), values.size) for share in (0, 0.5, 1))
    return float(semblance / max(1 - noise**2 / max(np.median(power), 1e-30), 0.3))


def signal_frequency_mhz(data: Floats, interval_ns: float, nominal_mhz: float | None) -> float:
    """Where the spectrum peaks, within reach of the nominal frequency: on the ground, antennas ring lower."""
    frequencies = fft.rfftfreq(len(data), interval_ns / 1000)
    if nominal_mhz and not 3 * frequencies[1] < nominal_mhz < frequencies[-1]:
        raise InputError(
            f"{len(data)} samples {interval_ns:g} ns apart cannot hold echoes of {nominal_mhz:g} MHz. "
            "Check the sample interval and the antenna frequency."
        )
    ends = np.minimum(50 * (1 - np.abs(np.linspace(-1, 1, len(data)))), 1)
    # Faint traces count as much as the clipped ones, and the factor f² keeps wow from counting at all.
    power = np.abs(fft.rfft(data * ends[:, None], axis=0)[1:]) ** 2
    power, frequencies = np.mean(power / np.maximum(power.sum(axis=0), 1e-300), axis=1), frequencies[1:]
    excess = np.maximum(power - 1.6 * np.median(power), 0) * frequencies**2
    if nominal_mhz:
        excess *= (frequencies > nominal_mhz / 3) & (frequencies < 2.5 * nominal_mhz)
    else:
        excess *= frequencies > 6 * frequencies[0]
    if nominal_mhz and not excess.any():
        return nominal_mhz
    if not excess.any():
        raise InputError("its traces hold no radar pulse. Check the file, or give the antenna frequency.")
    found = float(np.exp(np.average(np.log(frequencies), weights=excess**2))) / _PEAK_SHIFT
    return float(np.clip(found, nominal_mhz / 2, 1.2 * nominal_mhz)) if nominal_mhz else found


def _noise(traces: Complexes) -> float:
    """From the quietest quarter of the samples, whose power is exponentially distributed if it is noise."""
    power = np.abs(traces[::4, :: 1 + traces.shape[1] // 500]) ** 2
    live = power[power > 0]
    if not live.size:
        return 1.0
    return float(np.sqrt(max(np.quantile(live, 0.25) / -np.log(0.75), 1e-10 * live.max())))
