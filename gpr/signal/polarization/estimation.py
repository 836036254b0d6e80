"""Estimates, from the record itself, of the states of ground roll and of body waves."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.brief import prints_briefly
from gpr.signal.bands import band_per_sample, ramp
from gpr.signal.checks import Complexes, Range, as_record, divide, one_of, trace_blocks
from gpr.signal.polarization.states import Polarization, Stokes, reject, separation
from gpr.signal.polarization.time_frequency import Windows, local_stokes, window_samples

CRITERIA = (
    "median",
    "mean",
    "nearest-mean",
    "maximum",
    "maximum-angle",
    "minimum",
    "minimum-angle",
    "strongest-vertical",
    "strongest-horizontal",
    "strongest",
)
# Six cycles at the top of the band are three periods of the ground roll, whose peak lies near half of that top.
_WINDOW_CYCLES = 6


@prints_briefly
class Ratios(NamedTuple):
    """For each trace, H/V is c1 in a P wave, sense · i c2 in a Rayleigh wave, and -c3 in an SV wave."""

    c1: Floats
    c2: Floats
    c3: Floats
    sense: Floats


def analysis_windows(
    record: Floats,
    sample_interval: float,
    band: Range | None,
    window: float | None,
    *,
    tapered: bool = True,
    overlap: bool = True,
) -> tuple[Range, Windows]:
    """The band in cycles per sample, and the windows: each as given, or fitted to the ground roll."""
    limits = band_per_sample(record, band, sample_interval)
    top = min(limits[1], band_per_sample(record, None, sample_interval)[1]) if limits[0] == 0 else limits[1]
    length = window_samples(window, sample_interval, record.shape[1], _WINDOW_CYCLES / top)
    return limits, Windows(record.shape[1], length, tapered=tapered, overlap=overlap)


def estimate_ratios(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    *,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
) -> Ratios:
    """Estimate the ratios of horizontal to vertical motion that `pprr` and `sprr` need, on each trace.

    The elliptical time-frequency cells in the band give the Rayleigh wave's ratio. The linear cells that are unlike
    those give the body waves' axis. P and SV are taken to be at right angles, and P to be the nearer to vertical, which
    fails for a P wave that emerges at over 45°.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to work on, in cycles per unit of time. By default it is what
            `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.

    Returns:
        `c1`, `c2`, `c3` and `sense` for each trace. H/V is c1 in a P wave, sense × i c2 in a Rayleigh wave, and -c3 =
        -1/c1 in an SV wave.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import estimate_ratios
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> ratios = estimate_ratios(p_wave + 9 * np.cos(turn), p_wave / 3 + 6.3 * np.sin(turn))
        >>> print(f"{ratios.c1:.2f} {ratios.c2:.2f}")
        0.33 0.70
    """
    record = as_record([vertical, horizontal])
    limits, windows = analysis_windows(record, sample_interval, band, window)
    blocks = [_ratios(windows.split(record[..., traces]), windows.within(limits)) for traces in trace_blocks(record)]
    return Ratios(*(field.reshape(np.shape(vertical)[1:]) for field in np.concatenate(blocks, axis=-1)))


def _ratios(cells: Complexes, in_band: Floats) -> Ratios:
    each, around = Stokes.of(*cells), local_stokes(cells)
    rayleigh = _pooled(each, in_band * divide(around.s3, around.s0) ** 4).state
    unlike = divide(np.abs(reject(rayleigh, *cells)) ** 2, each.s0)
    # Dividing by the amplitude keeps one strong arrival from deciding alone.
    body = _pooled(each, divide(unlike * around.degree_of_linear_polarization**32, np.sqrt(around.s0)))
    from_vertical = (np.pi / 2 - np.arctan2(body.s2, body.s1) / 2 + np.pi / 4) % (np.pi / 2) - np.pi / 4
    c1 = np.tan(from_vertical)
    c2 = divide(np.cos(rayleigh.angle), np.sin(rayleigh.angle))
    return Ratios(c1, c2, 1 / np.where(c1 == 0, 1e-12, c1), np.where(np.sin(rayleigh.phase) > 0, -1.0, 1.0))


def _pooled(cells: Stokes, weights: Floats) -> Stokes:
    return Stokes(*(np.sum(field * weights, axis=(0, 1)) for field in cells))


def adaptive_interference(cells: Complexes, target: Polarization) -> tuple[Polarization, Floats]:
    """The interference's state around each cell, and how far it stands out from the target, 0 to 1.

    The channel orthogonal to the target holds interference only. Its covariance with the two components is
    therefore the interference's Jones vector, however strong the target, if the two are uncorrelated.
    """
    s0, s1, s2, s3 = local_stokes(cells)
    along, up = target.jones.conj()
    vertical = along * (s0 - s1) - up * (s2 + 1j * s3)
    horizontal = along * (s2 - 1j * s3) - up * (s0 + s1)
    share = divide(reject(target, vertical, horizontal).real, 2 * s0)
    state = Polarization.of(vertical, horizontal)
    return state, ramp(share, 0.01, 0.05) * ramp(separation(target, state), 0.05, 0.1)


def characteristic_state(cells: Complexes, in_band: Floats, criterion: str) -> Polarization:
    """One state for each trace, by a criterion of Meneses and Rincón, from its strong cells in the band."""
    one_of(criterion, ("adaptive", *CRITERIA), "interference")
    amplitudes = (cells * (in_band > 0.5)).reshape(2, -1, cells.shape[-1])
    states = [_by_criterion(amplitudes[..., i], criterion) for i in range(cells.shape[-1])]
    return Polarization(*np.transpose(states))


def _by_criterion(amplitudes: Complexes, criterion: str) -> tuple[float, float]:
    power = np.abs(amplitudes) ** 2
    strong = power.sum(axis=0) >= 0.1 * power.sum(axis=0).max()
    power = power[:, strong]
    angle, phase = Polarization.of(*amplitudes[:, strong])
    # Phases are counted around their circular mean, so that the cut at ±pi does not split a cluster.
    centre = np.angle(np.exp(1j * phase).sum())
    phase = centre + (phase - centre + np.pi) % (2 * np.pi) - np.pi
    if criterion in ("median", "mean", "maximum", "minimum"):
        statistic = getattr(np, {"maximum": "max", "minimum": "min"}.get(criterion, criterion))
        return statistic(angle), statistic(phase)
    if criterion == "nearest-mean":
        return angle.mean(), phase[np.argmin(np.abs(angle - angle.mean()))]
    score = {
        "maximum-angle": angle,
        "minimum-angle": -angle,
        "strongest-vertical": power[0],
        "strongest-horizontal": power[1],
        "strongest": power.sum(axis=0),
    }[criterion]
    return angle[np.argmax(score)], phase[np.argmax(score)]
