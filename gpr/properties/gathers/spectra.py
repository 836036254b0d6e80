"""Velocity spectra of a gather, and the gather flattened at trial velocities."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter, median_filter, uniform_filter1d

from gpr.arrays import Flags, Floats
from gpr.properties.gathers.moveout import Spread
from gpr.properties.travel_times.echoes import Echoes, semblance_of, significance

_TRIAL_M_PER_US = (45.0, 330.0)
_BACKGROUND_ROWS = 81
_FEWEST_TRIALS, _MOST_TRIALS = 80, 400


@dataclass(frozen=True)
class VelocitySpectrum:
    """Coherence along trial hyperbolae, (times, velocities), over the n traces clear of the direct waves.

    Attributes:
        stacked_amplitude: |Σ a|/n.
        normalised_amplitude: |Σ a|/Σ |a|.
        semblance: Σ_t |Σ a|²/(n Σ_t Σ |a|²), over half a period.
        significance: -ln of the chance that noise is as coherent, after strong samples are limited.
    """

    twt_ns: Floats
    velocities_m_per_us: Floats
    stacked_amplitude: Floats
    normalised_amplitude: Floats
    semblance: Floats
    significance: Floats

    def peaks(self, least_significance: float, over_background: float) -> list[tuple[float, float]]:
        """Time and velocity of each peak, the clearest first. Among many echoes, a peak must be higher."""
        stacked = self.significance > 0
        usual = np.array(
            [np.median(row[live]) if live.any() else 0 for row, live in zip(self.significance, stacked, strict=True)]
        )
        background = median_filter(usual, _BACKGROUND_ROWS, mode="reflect")[:, None] / np.log(2)
        clear = self.significance > np.maximum(least_significance, over_background * background)
        strength = np.where(clear, self.stacked_amplitude, 0)
        rows, columns = np.nonzero((strength > 0) & (strength == maximum_filter(strength, size=5)))
        order = np.argsort(-self.significance[rows, columns])
        return [(float(self.twt_ns[rows[i]]), float(self.velocities_m_per_us[columns[i]])) for i in order]


def velocity_spectrum(echoes: Echoes, spread: Spread, muted: Flags) -> VelocitySpectrum:
    """Stack a gather, whose time counts from emission, along every hyperbola."""
    twt_ns = echoes.time_ns[echoes.time_ns > echoes.period_ns / 2][::2]
    slowest, fastest = _TRIAL_M_PER_US
    trials = 5 * spread.offsets_m.max() * (1000 / slowest - 1000 / fastest) / echoes.period_ns
    velocities = 1 / np.linspace(1 / slowest, 1 / fastest, int(np.clip(trials, _FEWEST_TRIALS, _MOST_TRIALS)))
    raw, balanced = echoes.traces * ~muted, echoes.balanced() * ~muted
    panels = np.zeros((4, twt_ns.size, velocities.size))
    for i, velocity in enumerate(velocities):
        curves_ns = spread.times_ns(twt_ns[:, None], velocity)
        values = echoes.nearest(raw, curves_ns)
        sizes, total = np.abs(values), np.abs(values.sum(axis=1))
        count = np.count_nonzero(sizes, axis=1)
        energy = uniform_filter1d(count * np.sum(sizes**2, axis=1, dtype=float), 5)
        panels[:, :, i] = (count >= fewest_traces(spread)) * np.array(
            [
                total / np.maximum(count, 1),
                total / np.maximum(sizes.sum(axis=1), 1e-30),
                np.clip(uniform_filter1d(total.astype(float) ** 2, 5) / np.maximum(energy, 1e-30), 0, 1),
                significance(semblance_of(echoes.nearest(balanced, curves_ns), count), count),
            ]
        )
    return VelocitySpectrum(twt_ns, velocities, *panels)


def fewest_traces(spread: Spread) -> int:
    """A reflection must be seen on this many traces."""
    return max(5, spread.offsets_m.size // 6)


def flattened_gather(echoes: Echoes, spread: Spread, velocity_m_per_us: float) -> tuple[Floats, Floats]:
    """Zero-offset times and the gather without moveout: a reflection is level at its own velocity."""
    twt_ns = echoes.time_ns[echoes.time_ns > 0]
    return twt_ns, echoes.at(spread.times_ns(twt_ns[:, None], velocity_m_per_us)).real
