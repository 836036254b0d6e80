"""The air wave, which fixes time zero, and the ground wave, which gives the velocity at the surface."""

from dataclasses import dataclass, replace

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.properties.estimate import Estimate
from gpr.properties.travel_times.echoes import Echoes, semblance_of, significance
from gpr.properties.travel_times.timing import time_echo
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US

_AIR_NS_PER_M = 1000 / AIR_M_PER_US
_GROUND_M_PER_US = (45.0, 255.0)
_SIGNIFICANT = 10.0
_APART_PERIODS = 1.3
_MOST_SLOPES = 1000


@dataclass(frozen=True)
class DirectWave:
    """A straight arrival: its time on the first trace's offset, and its slowness, with their covariance."""

    first_ns: float
    ns_per_m: float
    covariance: Floats

    def times_ns(self, offsets_m: Floats) -> Floats:
        return self.first_ns + self.ns_per_m * (offsets_m - offsets_m[0])

    @property
    def velocity_m_per_us(self) -> Estimate:
        return Estimate(1000 / self.ns_per_m, float(1000 * np.sqrt(self.covariance[1, 1]) / self.ns_per_m**2))

    def emission_ns(self, first_offset_m: float) -> Estimate:
        """The time of the wave at zero offset."""
        lever = np.array([1.0, -first_offset_m])
        error_ns = float(np.sqrt(lever @ self.covariance @ lever))
        return Estimate(self.first_ns - self.ns_per_m * first_offset_m, error_ns)

    def at_light_speed(self) -> "DirectWave":
        """The same fit with its slope held at 1/c, which fixes its time far better."""
        coupling = self.covariance[0, 1] / self.covariance[1, 1]
        variance = self.covariance[0, 0] - coupling * self.covariance[0, 1]
        first_ns = self.first_ns + coupling * (_AIR_NS_PER_M - self.ns_per_m)
        return replace(self, first_ns=first_ns, ns_per_m=_AIR_NS_PER_M, covariance=np.diag([variance, 0.0]))


def first_arrival(echoes: Echoes, offsets_m: Floats) -> DirectWave | None:
    """The earliest straight arrival, at whatever speed: the air wave, if the offsets are right."""
    along_m = offsets_m - offsets_m[0]
    far = _far_from(along_m * (1000 / ICE_M_PER_US - _AIR_NS_PER_M), echoes.period_ns)
    wave = _earliest(echoes, along_m, far, _AIR_NS_PER_M * np.array([0.96, 0.98, 1.0, 1.02, 1.04]))
    if (
        wave is not None
        and abs(wave.ns_per_m / _AIR_NS_PER_M - 1) < 0.1
        and _comes_first(echoes, wave.times_ns(offsets_m))
    ):
        return wave
    step = echoes.period_ns / (4 * np.ptp(along_m[far]))
    slowest = min(1000 / _GROUND_M_PER_US[0], np.ptp(echoes.time_ns) / np.median(along_m[far]))
    return _earliest(echoes, along_m, far, np.arange(-step, slowest, max(step, slowest / _MOST_SLOPES)))


def _earliest(echoes: Echoes, along_m: Floats, far: Flags, slownesses: Floats) -> DirectWave | None:
    pivot_m, times_ns = np.median(along_m[far]), echoes.time_ns[::2]
    best = np.empty((times_ns.size, slownesses.size))
    raw = np.ascontiguousarray(echoes.traces[:, far] * (along_m[far] / pivot_m).astype(np.float32))
    balanced = np.ascontiguousarray(echoes.balanced()[:, far])
    for i, slowness in enumerate(slownesses):
        lines_ns = times_ns[:, None] + slowness * (along_m[far] - pivot_m)
        score = significance(semblance_of(echoes.nearest(balanced, lines_ns), far.sum()), far.sum())
        best[:, i] = np.abs(echoes.nearest(raw, lines_ns).mean(axis=1)) * (score > _SIGNIFICANT + 2)
    height, reach = best.max(axis=1), int(echoes.period_ns / echoes.interval_ns)
    for row in np.flatnonzero(height):
        on_top = height[row] >= height[max(row - reach // 4, 0) : row + reach // 4 + 1].max()
        if on_top and height[row] > 0.05 * height[row : row + reach].max():
            slowness = slownesses[best[row].argmax()]
            wave = _timed(echoes, along_m, times_ns[row] - slowness * pivot_m, slowness, far)
            if wave is not None and _is_direct(echoes, wave.times_ns(along_m), far):
                return wave
    return None


def _comes_first(echoes: Echoes, times_ns: Floats) -> bool:
    before = np.abs(echoes.traces) * (echoes.time_ns[:, None] < times_ns - 1.2 * echoes.period_ns)
    loud = before.max(axis=0) > np.maximum(4 * echoes.noise, 0.5 * np.abs(echoes.at(times_ns)))
    return bool(loud.mean() < 0.25)


def ground_wave(echoes: Echoes, offsets_m: Floats, air: DirectWave, farthest_start_m: float) -> DirectWave | None:
    """The straight arrival that parts from the air wave at most this far before the first trace."""
    along_m = offsets_m - offsets_m[0]
    fastest, slowest = 1000 / _GROUND_M_PER_US[1], 1000 / _GROUND_M_PER_US[0]
    balanced = echoes.balanced()
    # In lossy ground the wave dies out early.
    ends = [max(along_m.size // parts, 8) for parts in (1, 2, 3, 4)]
    best_score, best = _SIGNIFICANT, None
    for slowness in np.arange(fastest, slowest, echoes.period_ns / (6 * along_m[-1])):
        latest_ns = farthest_start_m * (slowness - _AIR_NS_PER_M) + echoes.period_ns / 4
        firsts_ns = air.first_ns + np.arange(-echoes.period_ns / 4, latest_ns, echoes.period_ns / 8)
        lines_ns = firsts_ns[:, None] + slowness * along_m
        clear = lines_ns - air.times_ns(offsets_m) > 0.7 * echoes.period_ns
        values = echoes.nearest(balanced, lines_ns) * clear
        for end in ends:
            # A line that hardly parts from the air wave would follow its ringing.
            if (slowness - _AIR_NS_PER_M) * along_m[end - 1] < 1.8 * echoes.period_ns:
                continue
            count = clear[:, :end].sum(axis=1)
            score = significance(semblance_of(values[:, :end], count), count)
            if score.max() > best_score:
                best_score, best = float(score.max()), (firsts_ns[score.argmax()], slowness, end)
    if best is None:
        return None
    first_ns, slowness, end = best
    lag_ns = first_ns + slowness * along_m - air.times_ns(offsets_m)
    usable = np.append(_far_from(lag_ns[:end], echoes.period_ns), np.zeros(along_m.size - end, dtype=bool))
    wave = _timed(echoes, along_m, first_ns, slowness, usable)
    if wave is not None and abs(wave.ns_per_m - slowness) * along_m[end - 1] < echoes.period_ns:
        return wave
    # Among other echoes its envelope has no peak of its own, and the scan is all that is known.
    errors = echoes.period_ns / 4 * np.array([1, 2 / along_m[end - 1]])
    return DirectWave(first_ns, slowness, np.diag(errors**2))


def start_offset_m(air: DirectWave, ground: DirectWave) -> float:
    """The separation on the first trace, since both waves leave the transmitter together."""
    return (ground.first_ns - air.first_ns) / (ground.ns_per_m - air.ns_per_m)


def decay_exponent(echoes: Echoes, offsets_m: Floats, air: DirectWave) -> float:
    """n in amplitude ~ 1/offset^n. An air wave has at most 2, so more means that offsets are too long."""
    quarters = np.array_split(np.column_stack([offsets_m, np.abs(echoes.at(air.times_ns(offsets_m)))]), 4)
    growth, decay = np.log(
        np.maximum(np.median(quarters[-1], axis=0), 1e-30) / np.maximum(np.median(quarters[0], axis=0), 1e-30)
    )
    return float(-decay / growth)


def _is_direct(echoes: Echoes, times_ns: Floats, far: Flags) -> bool:
    """A direct wave is coherent far out, plain to see close in, and no later than the loudest echo there."""
    latest_ns = echoes.time_ns[np.abs(echoes.traces[:, 0]).argmax()] + 2 * echoes.period_ns
    close = np.abs(echoes.at(np.maximum(times_ns, echoes.start_ns)))[:3]
    values = echoes.nearest(echoes.balanced(), times_ns)[far]
    return bool(
        echoes.start_ns - echoes.period_ns < times_ns[0] < latest_ns
        and close.mean() > 1.6 * echoes.noise
        and significance(semblance_of(values, values.size), values.size) > _SIGNIFICANT
    )


def _far_from(lag_ns: Floats, period_ns: float) -> Flags:
    """The traces on which the two waves have parted, or at least the far half."""
    return lag_ns >= min(_APART_PERIODS * period_ns, float(np.median(lag_ns)))


def _timed(echoes: Echoes, along_m: Floats, first_ns: float, ns_per_m: float, usable: Flags) -> DirectWave | None:
    picks = time_echo(echoes, lambda line: line[0] + line[1] * along_m, [first_ns, ns_per_m], usable)
    if picks is None:
        return None
    return DirectWave(float(picks.fit.parameters[0]), float(picks.fit.parameters[1]), picks.fit.covariance)
