"""Synthetic records whose parts are known, for trying and comparing the methods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from gpr.arrays import Floats
from gpr.brief import prints_briefly


@prints_briefly
class Shot(NamedTuple):
    """Each part is (2, samples, traces), vertical first."""

    reflections: Floats
    ground_roll: Floats
    noise: Floats
    sample_interval_s: float
    offsets_m: Floats

    @property
    def record(self) -> Floats:
        return self.reflections + self.ground_roll + self.noise

    def score(self, filtered: ArrayLike) -> tuple[float, float]:
        """The gain in signal-to-noise ratio in dB, and the share of the reflections' amplitude that was lost.

        Signal is the part that is proportional to the true reflections, and noise all the rest, distortion
        included. So turning everything down gains nothing.
        """

        def measure(record: Floats) -> tuple[float, float]:
            kept = float(np.vdot(self.reflections, record) / np.vdot(self.reflections, self.reflections))
            signal = kept * self.reflections
            return float(20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(record - signal))), kept

        (before_db, kept_before), (after_db, kept) = measure(self.record), measure(np.asarray(filtered))
        return after_db - before_db, 1 - kept / kept_before


class Arrival(NamedTuple):
    """A wave at time delay + slowness × sensor, in samples, with vertical = ratio exp(i phase) horizontal."""

    ratio: float
    phase: float
    slowness: float
    delay: float
    cycles_per_sample: float


def ricker_spectrum(frequencies: Floats, peak: float) -> Floats:
    return (frequencies / peak) ** 2 * np.exp(-((frequencies / peak) ** 2)) / peak


def ground_roll_shot(seed: int = 0) -> Shot:
    """96 stations 5 m apart: five 25 Hz reflections under two dispersive Rayleigh modes, 20 dB stronger.

    The spectra overlap, each mode's ellipse changes with frequency, each reflection emerges at its own angle,
    and the geophones' gains scatter by 5 %. White noise lies 20 dB below the reflections.
    """
    random = np.random.default_rng(seed)
    samples, sample_interval, offsets = 1000, 0.002, 10 + 5.0 * np.arange(96)
    frequencies = fft.rfftfreq(4 * samples, sample_interval)[:, None]

    def wave(peak: float, times: Floats, horizontal: object) -> Floats:
        vertical = ricker_spectrum(frequencies, peak) * np.exp(-2j * np.pi * frequencies * times)
        return fft.irfft(np.stack([vertical, vertical * np.asarray(horizontal)]), axis=1)[:, :samples]

    reflections = np.zeros((2, samples, len(offsets)))
    events = [(0.25, 1800, 1.0), (0.5, 2100, -0.8), (0.8, 2400, 0.8), (1.1, 2700, 0.7), (1.5, 3000, -0.6)]
    for apex, velocity, amplitude in events:
        times = np.hypot(apex, offsets / velocity)
        emergence = np.arcsin(700 * offsets / (velocity**2 * times))
        reflections += amplitude * wave(25, times, np.tan(emergence))
    fundamental = wave(10, 0.08 + offsets / (330 + 220 * np.exp(-frequencies / 10)), 1j * (0.6 + frequencies / 100))
    overtone = wave(15, 0.08 + offsets / (560 + 250 * np.exp(-frequencies / 15)), 1j * (0.5 - frequencies / 300))
    ground_roll = (fundamental + 0.3 * overtone) / np.sqrt(offsets + 50)
    ground_roll *= 10 * np.linalg.norm(reflections) / np.linalg.norm(ground_roll)
    gains = 1 + 0.05 * random.standard_normal((2, 1, len(offsets)))
    noise = 0.1 * reflections.std() * random.standard_normal(reflections.shape)
    return Shot(gains * reflections, gains * ground_roll, noise, sample_interval, offsets)


def array_record(
    arrivals: Sequence[Arrival], snr_db: float, seed: int, sensors: int = 24, samples: int = 128
) -> tuple[Floats, Floats]:
    """Ricker waves of equal energy, periodic in time: their noisy sum, and each wave by itself."""
    frequencies = fft.rfftfreq(samples)[:, None]
    waves = []
    for arrival in arrivals:
        times = arrival.delay + arrival.slowness * np.arange(sensors)
        horizontal = ricker_spectrum(frequencies, arrival.cycles_per_sample)
        horizontal = horizontal * np.exp(-2j * np.pi * frequencies * times)
        vertical = arrival.ratio * np.exp(1j * arrival.phase) * horizontal
        wave = fft.irfft(np.stack([vertical, horizontal]), samples, axis=1)
        waves.append(wave / wave.std())
    clean = np.sum(waves, axis=0)
    noise = np.random.default_rng(seed).standard_normal(clean.shape)
    return clean + noise * clean.std() * 10 ** (-snr_db / 20), np.array(waves)
