"""Steps that rescale amplitudes."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.processing.registry import NotNegative, Positive, record, step
from gpr.processing.traces import by_blocks, row_envelopes, rows_of, running_mean, some_rows
from gpr.processing.tuning import period_ns
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel

_GREATEST_GAIN_DB = 160.0


@step
def gain(
    line: Radargram,
    *,
    method: Literal["spreading", "agc", "energy_decay", "curve"] = "spreading",
    power: Annotated[float, Field(ge=0, le=4)] = 1.0,
    db_per_m: NotNegative = 0.0,
    window_ns: Positive | None = None,
    velocity_m_per_us: float | VelocityModel = ICE_M_PER_US,
    times_ns: list[float] | None = None,
    gains_db: list[Annotated[float, Field(ge=-_GREATEST_GAIN_DB, le=_GREATEST_GAIN_DB)]] | None = None,
) -> Radargram:
    """Make up for the loss of amplitude with time.

    spreading: (t / period)^power · 10^(db_per_m · v t / 20), where v t is the path down and back.
    agc: divide each trace by its own RMS in a window, by default ten periods.
    energy_decay: divide every trace by the line's median envelope, smoothed over that window.
    curve: `gains_db` at the rising `times_ns`, straight in dB between them and level beyond.
    """
    rows, period = rows_of(line), period_ns(line)
    if method == "curve":
        if not times_ns or len(times_ns) != len(gains_db or ()) or not (np.diff(times_ns) > 0).all():
            raise InputError(f"{line.name}: a gain curve needs rising times_ns, and as many gains_db.")
        curve = 10 ** (np.interp(line.time_ns, times_ns, np.array(gains_db)) / 20)
        return record(
            line, "gain", rows * curve.astype(np.float32), method=method, times_ns=times_ns, gains_db=gains_db
        )
    if times_ns or gains_db:
        raise InputError(f'{line.name}: gain uses times_ns and gains_db only with method = "curve". Add that.')
    if method == "spreading":
        time = np.maximum(line.time_ns, period)
        path = 2 * VelocityModel.of(velocity_m_per_us).depth_m(time)
        factor = (time / period) ** power * 10 ** (np.minimum(db_per_m * path, _GREATEST_GAIN_DB) / 20)
        velocity = velocity_m_per_us if db_per_m else None
        gained = rows * factor.astype(np.float32)
        return record(line, "gain", gained, method=method, power=power, db_per_m=db_per_m, velocity_m_per_us=velocity)
    window_ns = window_ns or 10 * period
    window = window_ns / line.sample_interval_ns
    if method == "agc":
        gained = by_blocks(
            lambda block: _over(block, np.sqrt(np.abs(running_mean(block.astype(float) ** 2, window)))), rows
        )
    else:
        gained = _over(rows, running_mean(np.median(row_envelopes(some_rows(line)), axis=0), window))
    return record(line, "gain", gained, method=method, window_ns=window_ns)


def _over(rows: Floats, level: Floats) -> Floats:
    return rows / np.maximum(level, 1e-6 * level.max(axis=-1, keepdims=True) + 1e-30)


@step
def undo_logarithm(
    line: Radargram,
    *,
    range_db: Annotated[float, Field(gt=0, le=_GREATEST_GAIN_DB)],
    full_scale: Positive | None = None,
) -> Radargram:
    """Undo a logarithmic receiver whose `full_scale`, by default the largest sample, spans `range_db`.

    s' = sign(s) (10^(range_db |s| / (20 full_scale)) - 1), so take out any constant offset first.
    """
    rows = rows_of(line)
    full_scale = full_scale or float(np.abs(rows).max()) or 1.0
    linear = np.sign(rows) * (10 ** (range_db / 20 * np.minimum(np.abs(rows) / full_scale, 1)) - 1)
    return record(line, "undo_logarithm", linear, range_db=range_db, full_scale=full_scale)
