"""A record carried on past its ends, so that a Fourier transform sees no jump from the last sample to the first."""

import numpy as np

from gpr.arrays import Floats

_MOST_ORDER, _MOST_FITTED = 48, 2000
_QUIET_END = 0.01
_JUMP_IN_SIGMAS = 5.0
_DITHER = 1e-4


def continued(record: Floats) -> Floats:
    """Twice the samples of (components, samples, traces): the record, then a bridge from its end to its start.

    The bridge fades from what the end predicts to what the start does. A station's components share one predictor,
    so a wave keeps its polarization. Where the ends are quiet, or join as they are, the bridge is the record again.
    """
    samples, bridge = record.shape[1], record.copy()
    order = min(_MOST_ORDER, samples // 4)
    size = np.abs(record - record.mean(axis=1, keepdims=True)).max(axis=0)
    loud = np.flatnonzero(
        np.maximum(size[:order].max(axis=0), size[-order:].max(axis=0)) > _QUIET_END * size.max(axis=0)
    )
    if loud.size:
        level = record[..., loud].mean(axis=1, keepdims=True)
        part = record[..., loud] - level
        ends = part[:, -_MOST_FITTED:], part[:, :_MOST_FITTED][:, ::-1]
        (forward, error), (backward, _) = (_burg(end, order) for end in ends)
        seam = np.concatenate([part[:, -order:], part[:, :order]], axis=1)
        misses = [np.einsum("kx,ckx->cx", forward[::-1], seam[:, i : i + order + 1]) for i in range(order)]
        jumps = np.abs(misses).max(axis=(0, 1)) > _JUMP_IN_SIGMAS * error
        if jumps.any():
            ahead = _predicted(ends[0][..., jumps], forward[:, jumps], samples)
            behind = _predicted(ends[1][..., jumps], backward[:, jumps], samples)[:, ::-1]
            fade = np.cos(np.pi / 2 * (np.arange(samples)[:, None] + 0.5) / samples) ** 2
            bridge[..., loud[jumps]] = level[..., jumps] + fade * ahead + (1 - fade) * behind
    return np.concatenate([record, bridge], axis=1)


def _burg(record: Floats, order: int) -> tuple[Floats, Floats]:
    """Burg's prediction-error filter of each station, as (order + 1, traces), and its RMS error. It is stable."""
    operator = np.zeros((order + 1, record.shape[2]))
    operator[0] = 1
    # Pure tones would be fitted down to their rounding, and then predicted badly. Faint, fixed noise prevents that.
    dither = np.random.default_rng(0).standard_normal((*record.shape[:2], 1))
    ahead = behind = record + _DITHER * np.abs(record).max(axis=(0, 1)) * dither
    for i in range(1, order + 1):
        ahead, behind = ahead[:, 1:], behind[:, :-1]
        # Without a taper, a tone's frequency would be biased by its phase at the ends.
        taper = np.hanning(ahead.shape[1] + 2)[1:-1]
        reflection = (
            -2 * taper @ np.sum(ahead * behind, axis=0) / (taper @ np.sum(ahead**2 + behind**2, axis=0) + 1e-300)
        )
        ahead, behind = ahead + reflection * behind, behind + reflection * ahead
        operator[: i + 1] = operator[: i + 1] + reflection * operator[i::-1]
    return operator, np.sqrt(np.mean(ahead**2, axis=(0, 1)))


def _predicted(record: Floats, operator: Floats, samples: int) -> Floats:
    from scipy.signal import lfilter

    order = len(operator) - 1
    result = np.empty((len(record), samples, record.shape[2]))
    for trace, taps in enumerate(operator.T):
        # The known samples go through the filter and back, and the errors after them are taken as zero.
        errors = np.pad(lfilter(taps, 1, record[:, -order:, trace]), [(0, 0), (0, samples)])
        result[..., trace] = lfilter([1], taps, errors)[:, order:]
    return result
