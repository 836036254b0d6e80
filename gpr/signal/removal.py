"""The warning that a filter has taken the signal with the noise."""

import numpy as np
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import warn

_MOST_LOSS_DB, _LOSS_ALWAYS_TOLD_DB = 15.0, 30.0
_LEAST_INTACT_SHARE = 0.25
_FRAMES, _MOST_TRACES = 8, 200


def check_removal(before: Floats, after: Floats, name: str = "The filter") -> None:
    """Warn if little is left, unless that little is made of times and frequencies that passed nearly whole.

    Ground roll may well hold 99 % of the power, but then the reflections beside it pass. Records are
    (components, samples, traces).
    """
    step = 1 + before.shape[-1] // _MOST_TRACES
    old, new = (part - part.mean(axis=1, keepdims=True) for part in (before[..., ::step], after[..., ::step]))
    whole, left = (float(np.sum(np.square(part, dtype=float))) for part in (old, new))
    if not left < whole * 10 ** (-_MOST_LOSS_DB / 10):
        return
    if left > whole * 10 ** (-_LOSS_ALWAYS_TOLD_DB / 10):
        old_cells, new_cells = _cell_powers(old), _cell_powers(new)
        if new_cells[new_cells > old_cells / 4].sum() > _LEAST_INTACT_SHARE * new_cells.sum():
            return
    loss = f"{10 * np.log10(whole / left):.0f} dB" if left > 1e-12 * whole else "over 120 dB"
    warn(
        f"{name} removed nearly everything: the power fell by {loss}, so the signal may have gone with the noise. "
        "Look at the result, and narrow what the filter rejects or choose another."
    )


def _cell_powers(record: Floats) -> Floats:
    samples = record.shape[1]
    length = max(samples // _FRAMES, min(samples, 128))
    frames = record[:, np.arange(0, samples - length + 1, length // 2)[:, None] + np.arange(length)]
    return np.sum(np.abs(fft.rfft(frames * np.hanning(length)[:, None], axis=2)) ** 2, axis=0)
