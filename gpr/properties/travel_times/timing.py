"""Timing an echo along a curve, by its envelope and its phase together.

The envelope gives the arrival time whatever the phase, but coarsely. The phase is several times finer, but
has an unknown constant, and turns beyond the critical angle of the surface. One fit takes the best of both.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from gpr.arrays import Flags, Floats
from gpr.properties.travel_times.antennas import SurfaceEffect
from gpr.properties.travel_times.echoes import Echoes
from gpr.properties.travel_times.fitting import Fit, fit_times, peak_places, residual_variance

type Curve = Callable[[Floats], Floats]

# Traces are stacked in groups until they stand this far above the noise.
_GROUP_AMPLITUDE_RATIO = 5.0
_FEWEST_GROUPS, _MOST_GROUPS = 8, 30
_REACH_PERIODS = 0.5


@dataclass(frozen=True)
class Picks:
    """Envelope times of groups of traces, and the fit. `members` (groups, traces) averages each group.

    `surface_share` is how much of the expected effect of the surface the echo shows.
    """

    members: Floats
    times_ns: Floats
    fit: Fit
    surface_share: float


@dataclass(frozen=True)
class _Arrivals:
    members: Floats
    envelope_ns: Floats
    phase_ns: Floats
    relative_errors: Floats
    ns_per_radian: float


def time_echo(
    echoes: Echoes, curve: Curve, start: ArrayLike, usable: Flags, surface: SurfaceEffect | None = None
) -> Picks | None:
    """Fit a curve to the echo that lies near `curve(start)`, or return None if none does.

    How much of the expected effect of the surface the echo shows is fitted too.
    """
    surface = surface or SurfaceEffect(np.zeros(usable.size), np.zeros(usable.size))
    parameters, picks = np.asarray(start, dtype=float), None
    for _ in range(3):
        arrivals = _arrivals(echoes, curve(parameters), usable)
        if arrivals is None or len(arrivals.members) < parameters.size + 3:
            return None
        picks = _joint_fit(arrivals, curve, parameters, surface)
        if picks is None:
            return None
        parameters = picks.fit.parameters
    return picks


def _arrivals(echoes: Echoes, times_ns: Floats, usable: Flags) -> _Arrivals | None:
    margin_ns = _REACH_PERIODS * echoes.period_ns
    usable = usable & (times_ns > echoes.start_ns + margin_ns / 2) & (times_ns < echoes.time_ns[-1] - margin_ns)
    if usable.sum() < 5:
        return None
    lags_ns, flat = echoes.flattened(times_ns, _REACH_PERIODS)
    centre = len(flat) // 2
    members = _groups(np.abs(flat[centre]) ** 2 / echoes.noise**2 - 1, usable)
    stacks = flat @ members.T
    lag_ns = peak_places(lags_ns, uniform_filter1d(np.abs(stacks), 5, axis=0, mode="nearest"))
    found = np.isfinite(lag_ns)
    if found.sum() < len(members) / 2:
        return None
    members, stacks = members[found], stacks[:, found]
    ratio = np.abs(stacks[centre]) * np.sqrt((members > 0).sum(axis=1)) / echoes.noise + 1e-6
    radians = np.angle(np.vdot(stacks[centre - 2 : centre + 2], stacks[centre - 1 : centre + 3]))
    ns_per_radian = (lags_ns[1] - lags_ns[0]) / max(radians, 0.05)
    return _Arrivals(
        members=members,
        envelope_ns=members @ times_ns + lag_ns[found],
        phase_ns=members @ times_ns - np.unwrap(np.angle(stacks[centre])) * ns_per_radian,
        # However strong the echo, the ground and the antennas leave some scatter.
        relative_errors=np.hypot(np.median(ratio) / ratio, 0.5),
        ns_per_radian=ns_per_radian,
    )


def _joint_fit(arrivals: _Arrivals, curve: Curve, start: Floats, surface: SurfaceEffect) -> Picks | None:
    """The two extra unknowns are the constant phase and the share of the turn, which is held to 0.5 ± 0.5."""
    count, errors = start.size, arrivals.relative_errors
    turn_ns = -arrivals.members @ surface.turn_radians * arrivals.ns_per_radian
    delay_ns = arrivals.members @ surface.delay_ns

    def predict(trial: Floats) -> Floats:
        times_ns = arrivals.members @ curve(trial[:count])
        return np.concatenate(
            [times_ns + trial[-1] * delay_ns, times_ns + trial[count] + trial[-1] * turn_ns, trial[-1:]]
        )

    observed = np.concatenate([arrivals.envelope_ns, arrivals.phase_ns, [0.5]])
    parameters = np.append(start, [0.0, 0.5])
    scatter_ns = arrivals.ns_per_radian * np.array([1.0, 0.3])
    for _ in range(3):
        sigmas = np.append(np.outer(scatter_ns, errors), 0.5)
        if (solved := fit_times(predict, parameters, observed, sigmas, robust=True)) is None:
            return None
        fit, parameters = solved, solved.parameters
        of_envelope, of_phase = fit.residuals[:-1].reshape(2, -1) / errors
        variances = [residual_variance(of_envelope, 1), residual_variance(of_phase, count + 0.5)]
        scatter_ns = np.maximum(np.sqrt(variances), 1e-3 * arrivals.ns_per_radian)
    own = Fit(parameters[:count], fit.covariance[:count, :count], fit.sensitivity[:count, :-1], fit.residuals)
    return Picks(arrivals.members, arrivals.envelope_ns, own, float(parameters[-1]))


def _groups(power_ratios: Floats, usable: Flags) -> Floats:
    """Neighbouring traces in groups of about equal signal."""
    indices = np.flatnonzero(usable)
    signal_share = np.clip(uniform_filter1d(power_ratios[indices], 7) / _GROUP_AMPLITUDE_RATIO**2, 1e-3, 1)
    count = min(int(np.clip(signal_share.sum(), _FEWEST_GROUPS, _MOST_GROUPS)), indices.size)
    signal_share = np.maximum(signal_share, signal_share.mean() / 3)
    number = ((np.cumsum(signal_share) - signal_share / 2) / signal_share.sum() * count).astype(int)
    if count == indices.size:
        number = np.arange(count)
    members = np.zeros((count, usable.size))
    members[number, indices] = 1
    members = members[members.any(axis=1)]
    return members / members.sum(axis=1, keepdims=True)
