"""Velocity from diffraction hyperbolae: found along a line, or fitted near a given apex."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from gpr.arrays import Flags, Floats
from gpr.brief import prints_briefly
from gpr.errors import InputError
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.tuning import centre_frequency_mhz, period_ns, wavelength_m
from gpr.properties.diffractions.focusing import (
    TRIAL_M_PER_US,
    evenly_spaced,
    for_diffractions,
    point_images,
    trial_velocities,
)
from gpr.properties.estimate import Estimate, checked_velocity, pooled
from gpr.properties.travel_times.antennas import SurfaceEffect, surface_effect
from gpr.properties.travel_times.echoes import Echoes, coherent_share, semblance_of, significance
from gpr.properties.travel_times.timing import time_echo
from gpr.radargram import Radargram

# The flanks are followed to about 48° from the vertical, beyond which antennas on ice send little.
_APERTURE_IN_DEPTHS = 1.1
_MOST_TRACES = 160
_WAVELENGTHS_PER_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES = 4, 20, 300
_SIGNIFICANT = 16.0
_LEAST_COHERENT_SHARE = 0.6
_MOST_FLANK_RATIO, _MOST_SKEW = 3.0, 0.04
_WORST_VELOCITY_ERROR = 0.05
_TIME_ZERO_ERROR_PERIODS = 0.08
_SPACING_ERROR = 0.005


@prints_briefly
@dataclass(frozen=True)
class Hyperbola:
    """A point diffractor. The velocity is the RMS one above it, and `twt_ns` is for coincident antennas."""

    distance_m: Estimate
    twt_ns: Estimate
    depth_m: Estimate
    velocity_m_per_us: Estimate
    curve_distance_m: Floats
    curve_time_ns: Floats

    def curve(self) -> tuple[Floats, Floats]:
        """Distances and times of the fitted flanks, to draw over the line that they were fitted on."""
        return self.curve_distance_m, self.curve_time_ns

    def summary(self) -> dict[str, Any]:
        return {
            **self.distance_m.fields("distance", "m"),
            **self.twt_ns.fields("twt", "ns"),
            **self.depth_m.fields("depth", "m"),
            **self.velocity_m_per_us.fields("velocity", "m_per_us"),
            "flag": self.velocity_m_per_us.flag,
        }


@dataclass(frozen=True)
class _Window:
    """The traces about one apex."""

    echoes: Echoes
    distance_m: Floats
    surface_m: Floats
    separation_m: float

    def times_ns(self, twt_ns: Any, velocity_m_per_us: Any, apex_m: Any, skew: Any = 0.0) -> Floats:
        """t = Σ √(h² + (x - x0 ± s/2)²)/v, which is t² = t0² + (2 (x - x0)/v)² for s = 0 on the level."""
        down_m = twt_ns * velocity_m_per_us / 2000 + self.surface_m - np.interp(apex_m, self.distance_m, self.surface_m)
        across_m = self.distance_m - apex_m + skew * np.abs(self.distance_m - apex_m)
        legs_m = np.hypot(down_m, across_m - self.separation_m / 2) + np.hypot(down_m, across_m + self.separation_m / 2)
        return 1000 * legs_m / velocity_m_per_us

    def flanks(self, twt_ns: float, velocity_m_per_us: float, apex_m: float) -> Flags:
        reach_m = velocity_m_per_us / 2000 * max(_APERTURE_IN_DEPTHS * twt_ns, 4 * self.echoes.period_ns)
        in_record = self.times_ns(twt_ns, velocity_m_per_us, apex_m) < self.echoes.time_ns[-1] - self.echoes.period_ns
        return (np.abs(self.distance_m - apex_m) <= reach_m) & in_record & self.echoes.traces.any(axis=0)


def fit_hyperbola(
    line: Radargram, distance_m: float, twt_ns: float, range_m_per_us: tuple[float, float] = (60.0, 299.0)
) -> Hyperbola:
    """Measure the velocity and the depth of one diffraction that you have seen on a line.

    A point at x₀ is heard at t² = t₀² + (2 (x - x₀)/v)² (Lapazaran's thesis, §4.1.1). The fit also allows for the
    antennas' separation and the slope of the surface. A crevasse or conduit that is crossed at an angle gives too high
    a velocity: see `strike_from_stretch`.

    Args:
        line: A raw or processed line with distances. It must not be migrated.
        distance_m: The apex's distance along the line in m, to within about a wavelength.
        twt_ns: The apex's two-way time in ns, to within about a period. It counts from time zero, or on a flown line
            from the surface's echo.
        range_m_per_us: The slowest and the fastest velocity to try, in m/µs.

    Returns:
        The apex's `distance_m`, `twt_ns` and `depth_m`, and the RMS `velocity_m_per_us` above it, each as an
        `Estimate`. The velocity of a doubtful fit is flagged.

    Examples:
        >>> import numpy as np
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import fit_hyperbola
        >>> line = synthetic_line(np.arange(0.0, 120, 1.5), 90.0, diffractors=[(60.0, 35.0)])
        >>> point = fit_hyperbola(line, 58.0, 420.0)
        >>> print(f"{point.depth_m.value:.0f} m deep, at {point.velocity_m_per_us.value:.0f} m/µs")
        35 m deep, at 168 m/µs
    """
    line = for_diffractions(line)
    along_m, time_ns = np.asarray(line.distance_m), line.time_ns
    if not (along_m[0] <= distance_m <= along_m[-1] and 0 < twt_ns <= time_ns[-1]):
        raise InputError(
            f"{line.name}: the apex must lie between {along_m[0]:.0f} and {along_m[-1]:.0f} m, "
            f"and between 0 and {time_ns[-1]:.0f} ns."
        )
    found = _fit_near(line, distance_m, twt_ns, trial_velocities(range_m_per_us, 0.03), search=1.0)
    if found is None:
        raise InputError(
            f"{line.name}: no hyperbola can be followed near {distance_m:.0f} m and {twt_ns:.0f} ns. Choose its apex."
        )
    return found


def find_hyperbolae(line: Radargram, range_m_per_us: tuple[float, float] = TRIAL_M_PER_US) -> list[Hyperbola]:
    """Find and fit every clear, symmetric diffraction of a line.

    Trial migrations show where points come into focus. Each is then fitted on the line itself, as by `fit_hyperbola`,
    and is kept if both flanks are heard and its velocity is known to within 5 %.

    Args:
        line: A raw or processed line with distances. It must not be migrated.
        range_m_per_us: The slowest and the fastest trial velocity, in m/µs.

    Returns:
        The hyperbolae in order of distance. The list is empty if there are none.

    Examples:
        >>> import numpy as np
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import find_hyperbolae
        >>> line = synthetic_line(np.arange(0.0, 120, 1.5), 90.0, diffractors=[(60.0, 35.0)])
        >>> [(round(point.distance_m.value), round(point.depth_m.value)) for point in find_hyperbolae(line)]
        [(60, 35)]
    """
    line = for_diffractions(line)
    found: list[Hyperbola] = []
    for distance_m, twt_ns, velocity in _candidates(evenly_spaced(line), range_m_per_us):
        hyperbola = _fit_near(line, distance_m, twt_ns, velocity * np.linspace(0.9, 1.1, 11), search=0.25, strict=True)
        if hyperbola and not any(_same(hyperbola, other, line) for other in found):
            found.append(hyperbola)
    return sorted(found, key=lambda hyperbola: hyperbola.distance_m.value)


def mean_velocity(hyperbolae: Sequence[Hyperbola]) -> Estimate:
    """Pool the velocities of several hyperbolae into one for the ice above them.

    The mean is weighted by 1/error². It leaves out velocities that are farther from the median than 5 % plus two
    errors, such as a crevasse gives when it is crossed at an angle. Pool cold and temperate ice separately.

    Args:
        hyperbolae: What `find_hyperbolae` or `fit_hyperbola` gives.

    Returns:
        The velocity in m/µs, or NaN with a flag if there is none. Its error grows where the velocities disagree, and
        includes 0.5 % for the trace spacing, which they all share.

    Examples:
        >>> import numpy as np
        >>> from gpr.synthetic import synthetic_line
        >>> from gpr.properties import fit_hyperbola, mean_velocity
        >>> line = synthetic_line(np.arange(0.0, 180, 1.5), 90.0, diffractors=[(50.0, 30.0), (120.0, 42.0)])
        >>> velocity = mean_velocity([fit_hyperbola(line, 50.0, 360.0), fit_hyperbola(line, 120.0, 500.0)])
        >>> print(f"{velocity.value:.0f} ± {velocity.error:.0f} m/µs")
        168 ± 1 m/µs
    """
    speeds = [item.velocity_m_per_us for item in hyperbolae if np.isfinite(item.velocity_m_per_us.value)]
    if not speeds:
        return Estimate(np.nan, np.nan, "no hyperbola was found")
    middle = sorted(speed.value for speed in speeds)[(len(speeds) - 1) // 2]
    mean = pooled([speed for speed in speeds if abs(speed.value - middle) < 0.05 * middle + 2 * speed.error])
    return checked_velocity(mean.value, np.hypot(mean.error, _SPACING_ERROR * mean.value))


def _same(one: Hyperbola, other: Hyperbola, line: Radargram) -> bool:
    """Ringing repeats a hyperbola under itself for a couple of periods."""
    near = abs(one.distance_m.value - other.distance_m.value) < wavelength_m(line)
    return near and abs(one.twt_ns.value - other.twt_ns.value) < 2 * period_ns(line)


def _candidates(line: Radargram, range_m_per_us: tuple[float, float]) -> list[tuple[float, float, float]]:
    """Distance, time and trial velocity of the brightest points, the brightest first."""
    trials, along_m = trial_velocities(range_m_per_us, 0.05), np.asarray(line.distance_m)
    for i, (time_ns, points) in enumerate(point_images(line, trials)):  # noqa: B007
        if i == 0:
            best, which = points, np.zeros(points.shape, np.int8)
        which[points > best] = i
        best = np.maximum(best, points)
    wavelengths = np.ptp(along_m) / wavelength_m(line)
    size = (2 * int(period_ns(line) / time_ns[1]) + 1, 2 * int(line.traces / wavelengths) + 3)
    rows, columns = np.nonzero((best > 0.02 * best.max()) & (best == ndimage.maximum_filter(best, size)))
    count = int(np.clip(wavelengths / _WAVELENGTHS_PER_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES))
    order = np.argsort(-best[rows, columns])[:count]
    return [(along_m[columns[i]], time_ns[rows[i]], trials[which[rows[i], columns[i]]]) for i in order]


def _window(line: Radargram, distance_m: float, twt_ns: float, fastest_m_per_us: float) -> _Window:
    along_m, spacing_m = (
        np.asarray(line.distance_m),
        float(np.ptp(np.asarray(line.distance_m))) / (line.traces - 1),
    )
    reach_m = _APERTURE_IN_DEPTHS * twt_ns * fastest_m_per_us / 2000 + 4 * wavelength_m(line)
    inside = np.flatnonzero(np.abs(along_m - distance_m) <= reach_m)
    chosen = inside[:: 1 + inside.size // _MOST_TRACES]
    data = np.asarray(line.data[:, chosen], dtype=float)
    return _Window(
        echoes=Echoes.of(data, line.start_time_ns, line.sample_interval_ns, centre_frequency_mhz(line)),
        distance_m=along_m[chosen],
        surface_m=smooth_surface_m(line, spacing_m)[chosen],
        separation_m=0.0 if line.has_had("offset_correction") else line.antenna_separation_m or 0.0,
    )


def _fit_near(
    line: Radargram, distance_m: float, twt_ns: float, trials: Floats, *, search: float, strict: bool = False
) -> Hyperbola | None:
    window = _window(line, distance_m, twt_ns, float(trials.max()))
    start = _best_trial(window, distance_m, twt_ns, trials, search, wavelength_m(line))
    usable, period = window.flanks(*start), window.echoes.period_ns
    surface = surface_effect(window.distance_m - start[2], start[0] * start[1] / 2000, start[1], period, point=True)
    picks = time_echo(window.echoes, lambda trial: window.times_ns(*trial), start, usable, surface)
    if picks is None or picks.fit.parameters[:2].min() <= 0:
        return None
    fit, times_ns = picks.fit, window.times_ns(*picks.fit.parameters)
    values = window.echoes.nearest(window.echoes.balanced(), window.times_ns(*start))[usable]
    flag = _flag(window, fit.parameters, usable, surface)
    if significance(semblance_of(values, values.size), values.size) < _SIGNIFICANT * (1 if strict else 0.6):
        return None

    time_ns, velocity, apex_m = fit.parameters
    shared = np.array([_TIME_ZERO_ERROR_PERIODS * period * fit.response, [0, _SPACING_ERROR * velocity, 0]])
    covariance = fit.covariance + shared.T @ shared
    errors, gradient = np.sqrt(np.diag(covariance)), np.array([velocity, time_ns, 0]) / 2000
    if strict and (flag or errors[1] > _WORST_VELOCITY_ERROR * velocity):
        return None
    speed = checked_velocity(velocity, errors[1])
    return Hyperbola(
        distance_m=Estimate(float(apex_m), float(errors[2])),
        twt_ns=Estimate(float(time_ns), float(errors[0])),
        depth_m=Estimate(float(time_ns * velocity / 2000), float(np.sqrt(gradient @ covariance @ gradient))),
        velocity_m_per_us=Estimate(speed.value, speed.error, flag or speed.flag),
        curve_distance_m=window.distance_m[usable],
        curve_time_ns=times_ns[usable],
    )


def _best_trial(
    window: _Window, distance_m: float, twt_ns: float, trials: Floats, search: float, wavelength: float
) -> tuple[float, float, float]:
    """The strongest stack near a point. Amplitudes are compressed, so that crossing echoes count little."""
    echoes, best, choice = window.echoes, -1.0, (twt_ns, float(trials[0]), distance_m)
    compressed = echoes.traces / np.sqrt(np.abs(echoes.traces) + echoes.noise)
    steps = np.arange(-int(8 * search), int(8 * search) + 1) / 8
    times_ns = np.maximum(twt_ns + echoes.period_ns * steps[::2] * 1.2, echoes.period_ns / 2)[:, None]
    apexes_m = (distance_m + wavelength * steps)[:, None, None]
    for velocity in trials:
        usable = window.flanks(twt_ns, velocity, distance_m)
        stack = np.abs(echoes.nearest(compressed, window.times_ns(times_ns, velocity, apexes_m)) @ usable)
        stack /= np.sqrt(np.count_nonzero(usable) or 1)
        if stack.max() > best:
            i, j = np.unravel_index(stack.argmax(), stack.shape)
            best, choice = stack.max(), (float(times_ns[j, 0]), float(velocity), float(apexes_m[i, 0, 0]))
    return choice


def _flag(window: _Window, parameters: Floats, usable: Flags, surface: SurfaceEffect) -> str | None:
    """The reason why this may not be a point under the line, or None if there is none."""
    values = window.echoes.at(window.times_ns(*parameters))
    away_m = window.distance_m - parameters[2]
    reach_m = min(-away_m[usable].min(), away_m[usable].max())
    sides = [usable & (sign * away_m > reach_m / 4) & (sign * away_m <= reach_m) for sign in (-1, 1)]
    if min(side.sum() for side in sides) < 3 or reach_m < 0.4 * np.abs(away_m[usable]).max():
        return "only one flank lies on the line"
    skewed = time_echo(window.echoes, lambda trial: window.times_ns(*trial), [*parameters, 0.0], usable, surface)
    if skewed and abs((skew := skewed.fit.estimate(3)).value) > max(_MOST_SKEW, 2 * skew.error):
        return "asymmetric: the flanks differ in slope, so this is no point, or the distances are wrong"
    weaker, stronger = sorted(np.median(np.abs(values[side])) for side in sides)
    if stronger > _MOST_FLANK_RATIO * weaker:
        return "asymmetric: one flank is far brighter, as at the edge of a reflector"
    shares = [coherent_share(values[side], window.echoes.noise, surface.turn_radians[side]) for side in sides]
    return "a flank is lost among other echoes" if min(shares) < _LEAST_COHERENT_SHARE else None
