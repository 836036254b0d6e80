"""The reflections of a gather: found in its velocity spectrum, and timed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpr.arrays import Flags, Floats
from gpr.errors import InputError
from gpr.properties.estimate import Estimate
from gpr.properties.gathers.moveout import Spread, ray_times_ns
from gpr.properties.gathers.spectra import VelocitySpectrum, fewest_traces
from gpr.properties.travel_times.antennas import SurfaceEffect, surface_effect
from gpr.properties.travel_times.echoes import Echoes, coherent_share, semblance_of, significance
from gpr.properties.travel_times.timing import Picks, time_echo
from gpr.velocity import AIR_M_PER_US

# Noise passes this somewhere in a whole spectrum in about one gather of a hundred.
_SIGNIFICANT = 13.0
_OVER_BACKGROUND = 6.0
_MOST_TRIED = 80
_WORST_VELOCITY_ERROR = 0.1
_LEAST_COHERENT_SHARE = 0.4
# However little noise there is, waves depart from rays by about this much at zero and at the farthest offset.
# The surface causes the largest such departure, so both errors scale with how much of its effect an echo shows.
_TIME_ERROR_PERIODS, _MOVEOUT_ERROR_PERIODS = 0.015, 0.005


@dataclass(frozen=True)
class Reflector:
    """A timed reflection. `bend_ns` is how far, per trace, refraction takes it from its hyperbola."""

    picks: Picks
    usable: Flags
    amplitude: float
    significance: float
    bend_ns: Floats | float = 0.0

    @property
    def twt_ns(self) -> Estimate:
        return self.picks.fit.estimate(0)

    @property
    def rms_m_per_us(self) -> Estimate:
        return self.picks.fit.estimate(1)

    def times_ns(self, spread: Spread) -> Floats:
        return spread.times_ns(*self.picks.fit.parameters) + self.bend_ns


def near(echoes: Echoes, times_ns: Floats, periods: float) -> Flags:
    """The samples within this many periods of a curve."""
    return np.abs(echoes.time_ns[:, None] - times_ns) < periods * echoes.period_ns


def beyond(spread: Spread, share: float) -> Flags:
    """The traces past this share of them."""
    return np.arange(spread.offsets_m.size) >= share * spread.offsets_m.size


def find_reflectors(echoes: Echoes, spread: Spread, muted: Flags, spectrum: VelocitySpectrum) -> list[Reflector]:
    """Every convincing echo, in order of time.

    Each one found is muted before the next is tried, so that none is made of pieces of others.
    """
    balanced = echoes.balanced()
    found: list[Reflector] = []
    for start in spectrum.peaks(_SIGNIFICANT, _OVER_BACKGROUND)[:_MOST_TRIED]:
        # An uneven reflector, or one in lossy ground, may follow a hyperbola only at the shorter offsets.
        attempts = (_timed(echoes, balanced, spread, muted | beyond(spread, share), start) for share in (1, 0.6))
        reflector = next((each for each in attempts if each and _is_reflection(echoes, balanced, spread, each)), None)
        if reflector is None:
            continue
        if all(abs(_time(reflector) - time_ns) > echoes.period_ns for time_ns in [0, *map(_time, found)]):
            found.append(reflector)
            muted = muted | near(echoes, reflector.times_ns(spread), 0.8)
    return sorted(found, key=_time)


def chosen_reflectors(
    echoes: Echoes, spread: Spread, muted: Flags, spectrum: VelocitySpectrum, twt_ns: Sequence[float]
) -> list[Reflector]:
    """The clearest reflection within half a period of each of these zero-offset times."""
    balanced = echoes.balanced()
    found: list[Reflector] = []
    for time_ns in sorted(twt_ns):
        close = np.abs(spectrum.twt_ns - time_ns) < echoes.period_ns / 2
        score = spectrum.stacked_amplitude * spectrum.significance * close[:, None]
        row, column = np.unravel_index(score.argmax(), score.shape)
        clear = close.any() and spectrum.significance[row, column] > _SIGNIFICANT / 2
        start = (spectrum.twt_ns[row], spectrum.velocities_m_per_us[column])
        reflector = _timed(echoes, balanced, spread, muted, start) if clear else None
        if reflector is None or (found and _time(reflector) - _time(found[-1]) < echoes.period_ns / 4):
            raise InputError(
                f"no reflection of its own can be followed near {time_ns:g} ns. "
                "Read its time, counted from emission, off the velocity spectrum."
            )
        found.append(reflector)
    return found


def with_refraction(echoes: Echoes, spread: Spread, reflectors: Sequence[Reflector]) -> list[Reflector]:
    """Time each reflection again along its refracted rays, so that its velocity is the RMS one of Dix.

    A plain hyperbola reads too fast under unlike layers, such as firn over ice.
    """
    done = list(reflectors)
    for i in list(range(1, len(done))) * 2:
        twt_ns, rms = np.array([reflector.picks.fit.parameters for reflector in done[: i + 1]]).T
        steps_ns = np.diff(twt_ns, prepend=0.0)
        squares = np.diff(rms**2 * twt_ns, prepend=0.0) / steps_ns
        if squares.min() > 0 and squares.max() < AIR_M_PER_US**2 and steps_ns.min() > 0:
            hyperbola_ns = Spread(spread.offsets_m).times_ns(twt_ns[-1], rms[-1])
            bend_ns = ray_times_ns(spread.offsets_m, steps_ns, np.sqrt(squares)) - hyperbola_ns
            done[i] = _refracted(echoes, spread, done[i], bend_ns)
    return done


def _refracted(echoes: Echoes, spread: Spread, reflector: Reflector, bend_ns: Floats) -> Reflector:
    start = reflector.picks.fit.parameters
    picks = _picks(echoes, spread, start, reflector.usable, bend_ns)
    return reflector if picks is None else replace(reflector, picks=picks, bend_ns=bend_ns)


def _picks(echoes: Echoes, spread: Spread, start: Floats, usable: Flags, bend_ns: Floats | float = 0.0) -> Picks | None:
    surface = _surface(echoes, spread, start)
    picks = time_echo(echoes, lambda trial: spread.times_ns(*trial) + bend_ns, start, usable, surface)
    if picks is None:
        return None
    twt_ns, velocity = picks.fit.parameters
    far_ns = spread.times_ns(twt_ns, velocity)[usable][-1]
    ns_per_velocity = spread.times_ns(twt_ns, velocity + 1)[usable][-1] - far_ns
    scale_ns = echoes.period_ns * min(abs(picks.surface_share), 1)
    unmodelled = np.diag([_TIME_ERROR_PERIODS * scale_ns, _MOVEOUT_ERROR_PERIODS * scale_ns / ns_per_velocity]) ** 2
    return replace(picks, fit=replace(picks.fit, covariance=picks.fit.covariance + unmodelled))


def _surface(echoes: Echoes, spread: Spread, parameters: Floats) -> SurfaceEffect:
    twt_ns, velocity = parameters
    return surface_effect(spread.offsets_m, twt_ns * velocity / 2000, velocity, echoes.period_ns)


def _time(reflector: Reflector) -> float:
    return reflector.twt_ns.value


def _timed(
    echoes: Echoes, balanced: np.ndarray, spread: Spread, muted: Flags, start: tuple[float, float]
) -> Reflector | None:
    usable = echoes.nearest(~muted, spread.times_ns(*start))
    if usable.sum() < fewest_traces(spread):
        return None
    picks = _picks(echoes, spread, np.array(start), usable)
    if picks is None or picks.fit.parameters.min() <= 0:
        return None
    values = echoes.nearest(balanced, spread.times_ns(*start))[usable]
    nearest = np.array_split(np.flatnonzero(usable), 3)[0]
    amplitude = np.abs(echoes.at(spread.times_ns(*picks.fit.parameters))[nearest].mean())
    score = significance(semblance_of(values, values.size), values.size)
    return Reflector(picks, usable, float(amplitude), float(score))


def _is_reflection(echoes: Echoes, balanced: np.ndarray, spread: Spread, reflector: Reflector) -> bool:
    """A reflection shows at short offsets too, where head waves and the tails of other echoes do not."""
    velocity = reflector.rms_m_per_us
    if reflector.significance < _SIGNIFICANT or velocity.error > _WORST_VELOCITY_ERROR * velocity.value:
        return False
    times_ns = reflector.times_ns(spread)
    values = echoes.nearest(balanced, times_ns)[reflector.usable]
    inner = np.array_split(values, 3)[0]
    if reflector.usable.argmax() > spread.offsets_m.size / 3:
        return False
    turn = _surface(echoes, spread, reflector.picks.fit.parameters).turn_radians[reflector.usable]
    return bool(
        coherent_share(echoes.at(times_ns)[reflector.usable], echoes.noise, turn) > _LEAST_COHERENT_SHARE
        and significance(semblance_of(inner, inner.size), inner.size) > 2.5
    )
