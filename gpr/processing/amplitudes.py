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
    """Make up for the loss of amplitude with time (Lapazaran's thesis, §3.2.3.9).

    - "spreading" multiplies by (t / period)^power · 10^(db_per_m · v t / 20), where v t is the path down and back.
    - "agc" divides each trace by its own RMS in a window.
    - "energy_decay" divides every trace by the line's median envelope, smoothed over a window.
    - "curve" applies `gains_db` at `times_ns`, straight in dB between them and level beyond.

    Args:
        line: The line, after `time_zero`.
        method: One of the four above.
        power: For "spreading", the exponent of time. Spherical spreading has 1.
        db_per_m: For "spreading", the attenuation in dB per metre of path.
        window_ns: For "agc" and "energy_decay", the window in ns. By default it is ten periods.
        velocity_m_per_us: The velocity v in m/µs, or a velocity model.
        times_ns: For "curve", rising times in ns.
        gains_db: For "curve", the gain at each of those times, in dB.

    Returns:
        The gained line.

    Examples:
        At 50 MHz a period is 20 ns, so the sample at 200 ns grows tenfold.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import gain
        >>> line = gpr.Radargram(data=np.ones((256, 1)), sample_interval_ns=2.0, antenna_frequency_mhz=50.0)
        >>> float(gain(line).data[100, 0])
        10.0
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
    """Restore the linear amplitudes of a logarithmic receiver.

    Each sample s becomes sign(s) (10^(range_db |s| / (20 full_scale)) - 1), so take out any constant offset first.

    Args:
        line: The recorded line.
        range_db: The receiver's dynamic range in dB, from zero to `full_scale`.
        full_scale: The sample value at the top of that range. By default it is the largest in the line.

    Returns:
        The line with linear amplitudes.

    Examples:
        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import undo_logarithm
        >>> line = gpr.Radargram(data=np.array([[0.0], [50.0], [-100.0]]), sample_interval_ns=2.0)
        >>> undo_logarithm(line, range_db=40).data.ravel().round().tolist()
        [0.0, 9.0, -99.0]
    """
    rows = rows_of(line)
    full_scale = full_scale or float(np.abs(rows).max()) or 1.0
    linear = np.sign(rows) * (10 ** (range_db / 20 * np.minimum(np.abs(rows) / full_scale, 1)) - 1)
    return record(line, "undo_logarithm", linear, range_db=range_db, full_scale=full_scale)
