"""Steps that set the time axis: time zero, trigger statics and the antennas' offset."""

from dataclasses import replace

import numpy as np
from scipy import fft

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.processing.positions import source_traces
from gpr.processing.registry import NotNegative, record, step
from gpr.processing.traces import blocks, butterworth, filtered, row_envelopes, rows_of, sample_at, some_rows
from gpr.processing.tuning import centre_frequency_mhz, period_ns
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US, ICE_M_PER_US, VelocityModel


@step
def time_zero(line: Radargram, *, air_wave_ns: float | None = None, statics: bool = True) -> Radargram:
    """Count time from the pulse's emission (Lapazaran's thesis, §3.2.3.5-7).

    The air wave arrives at t_air, after crossing the antenna separation d at the speed of light c. Every time is
    therefore shifted by -(t_air - d / c). Samples before time zero are kept.

    Args:
        line: The line, after `dewow`.
        air_wave_ns: The time t_air in ns, on the line's present axis. By default it is the centre of the first
            arrival's envelope, since the bed is picked on its envelope too.
        statics: Whether to align the traces on that arrival first, against drift of the trigger.

    Returns:
        The line with its new `start_time_ns`. If no direct wave is found, it is unchanged and a warning says so.

    Examples:
        The example's record starts 60 ns before the pulse.

        >>> from gpr.examples import example_line
        >>> from gpr.processing import dewow, time_zero
        >>> round(time_zero(dewow(example_line())).start_time_ns, -1)
        -60.0
    """
    rows = None
    arrival = _first_arrival_ns(line) if air_wave_ns is None else air_wave_ns
    if arrival is None:
        warn(
            f"{line.name}: no direct wave was found, so the file's own time zero is kept and every depth may "
            "be off by a constant. If you know when the air wave arrives, give time_zero an air_wave_ns."
        )
        return line
    if line.has_had("statics") and air_wave_ns is None:
        warn(f"{line.name}: time_zero undoes the statics that come before it. Put them after it.")
    if statics:
        shifts = _trigger_shifts(line, arrival)
        if np.quantile(np.abs(shifts), 0.99) * line.sample_interval_ns > period_ns(line) / 20:
            rows = sample_at(rows_of(line), np.arange(line.samples, dtype=float), shifts)
    if line.antenna_separation_m is None:
        warn(f"{line.name}: the file gives no antenna separation. Taking 0 m, which makes thin ice read low.")
    start = line.start_time_ns - arrival + 1000 * (line.antenna_separation_m or 0) / AIR_M_PER_US
    return record(replace(line, start_time_ns=start), "time_zero", rows, air_wave_ns=arrival, statics=statics)


@step
def statics(line: Radargram, *, shifts_ns: list[float], traces: list[NotNegative] | None = None) -> Radargram:
    """Move traces in time by hand. Put it after `time_zero`, which would align them again.

    Args:
        line: The line to correct.
        shifts_ns: The shifts in ns, of which a positive one makes a trace later. Without `traces`, give one for all, or
            one for each trace of the line.
        traces: The rising trace numbers that the shifts belong to, counted from 0 as recorded. The shifts are joined
            straight between them, and held beyond the ends.

    Returns:
        The shifted line.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import statics
        >>> line = example_line()
        >>> moved = statics(line, traces=[0, 300], shifts_ns=[0, 20])
        >>> (line.time_ns[moved.data.argmax(axis=0)] - line.time_ns[line.data.argmax(axis=0)])[::150].tolist()
        [0.0, 10.0, 20.0]
    """
    places = np.array(traces) if traces is not None else source_traces(line)
    if traces is None and len(shifts_ns) == 1:
        shifts = np.full(line.traces, shifts_ns[0])
    elif len(shifts_ns) != len(places) or not shifts_ns or not (traces is None or (np.diff(places) > 0).all()):
        raise InputError(
            f"{line.name}: statics has {len(shifts_ns)} shifts_ns for {len(places)} traces. Give one for each, "
            "and list the traces in rising order."
        )
    else:
        shifts = np.array(shifts_ns) if traces is None else np.interp(source_traces(line), places, shifts_ns)
    if not np.abs(shifts).max() < line.samples * line.sample_interval_ns:
        raise InputError(f"{line.name}: a shift of {np.abs(shifts).max():g} ns empties its trace. Check the unit.")
    rows = sample_at(rows_of(line), np.arange(line.samples, dtype=float), -shifts / line.sample_interval_ns)
    return record(line, "statics", rows, shifts_ns=shifts_ns, traces=traces)


def _in_band(line: Radargram, rows: Floats) -> Floats:
    centre = centre_frequency_mhz(line)
    level = rows - np.median(rows, axis=1, keepdims=True)
    return filtered(level, line.sample_interval_ns, lambda mhz: butterworth(mhz, centre / 3, 2 * centre, 2))


def _first_arrival_ns(line: Radargram) -> float | None:
    rows = _in_band(line, some_rows(line))
    envelopes = row_envelopes(rows)
    period = period_ns(line) / line.sample_interval_ns
    usual = np.median(envelopes, axis=0)
    if usual.max() < 4 * np.quantile(usual, 0.25):
        return None
    centres = np.array([_centre_of_first_pulse(each, period) for each in envelopes])
    centre = float(np.median(centres))
    # An echo that comes first only because the direct wave is missing wanders along the line.
    wander = np.median(np.abs(centres - centre)) / period
    late = centre > max(0.25 * line.samples, 8 * period)
    if wander > (0.25 if late else 1.5) or centre > 0.6 * line.samples:
        return None
    if usual[0] > 0.7 * usual.max():
        warn(f"{line.name}: the record starts inside the direct wave, so time zero may be half a period late.")
    return line.start_time_ns + line.sample_interval_ns * centre


def looks_like_gather(line: Radargram) -> bool:
    """Whether a strong, early first arrival fades and moves out steadily, as when antennas part."""
    if line.traces < 12 or line.samples < 32 or line.has_had("horizontal_filter") or line.has_had("migrate"):
        return False
    traces = np.unique(np.linspace(0, line.traces - 1, 60).astype(int))
    envelopes = row_envelopes(_in_band(line, np.nan_to_num(line.data[:, traces].T.astype(np.float32))))
    if envelopes[-3:].max() > envelopes[:3].max():
        envelopes = envelopes[::-1]
    period = period_ns(line) / line.sample_interval_ns
    centres = np.array([_centre_of_first_pulse(each, period) for each in envelopes])
    peaks = envelopes.max(axis=1)
    start, near, far = (np.median(part) for part in (centres[:3], *np.array_split(centres, 3)[::2]))
    fading = np.median(peaks[len(peaks) // 2 :]) < 0.2 * np.median(peaks[:3])
    # An echo from a deepening bed fades as its time grows. A direct wave fades far faster at first.
    at_once = np.median(peaks[len(peaks) // 5 :][:3]) < 0.5 * np.median(peaks[:3])
    return bool(fading and at_once and start < 0.25 * line.samples and start < near < far - 1.5 * period)


def _centre_of_first_pulse(envelope: Floats, period: float) -> float:
    """Midway between the half-height flanks, which unlike the peak is unmoved by clipping."""
    onset = int(np.argmax(envelope >= 0.3 * envelope.max()))
    peak = onset + int(np.argmax(envelope[onset : onset + int(period) + 2]))
    half = envelope[peak] / 2
    before, after = np.flatnonzero(envelope[:peak] < half), peak + np.flatnonzero(envelope[peak:] < half)
    if not before.size or not after.size:
        return float(peak)
    rise, fall = before[-1], after[0]
    rise = rise + (half - envelope[rise]) / (envelope[rise + 1] - envelope[rise])
    fall = fall - (half - envelope[fall]) / (envelope[fall - 1] - envelope[fall])
    # The ground wave and antenna ringing lengthen the tail only.
    return float(rise + min((fall - rise) / 2, 0.9 * period))


def _trigger_shifts(line: Radargram, arrival_ns: float) -> Floats:
    """How many samples late each trace's direct wave is, by correlation with the usual one."""
    period = period_ns(line) / line.sample_interval_ns
    centre = (arrival_ns - line.start_time_ns) / line.sample_interval_ns
    first, stop = max(int(centre - 4 * period), 0), int(centre + 4 * period) + 1
    if not first + 4 < min(stop, line.samples):
        return np.zeros(line.traces)
    rows = _in_band(line, np.ascontiguousarray(line.data[first:stop].T, dtype=np.float32))
    some = rows[:: max(len(rows) // 200, 1)]
    centres = np.array([_centre_of_first_pulse(each, period) for each in row_envelopes(some)])
    index = np.arange(rows.shape[1], dtype=float)
    pilot = np.median(sample_at(some, index, centres - np.median(centres)), axis=0)
    # Only the front of the pulse is free of shallow echoes.
    pilot *= np.clip((centre - first + 0.75 * period - index) / (0.5 * period), 0, 1).astype(np.float32)
    padded, reach = fft.next_fast_len(2 * rows.shape[1], real=True), min(int(3 * period), rows.shape[1] - 1)
    lags = np.arange(-reach, reach + 1)
    shifts = np.zeros(line.traces)
    for block in blocks(rows):
        match = fft.irfft(fft.rfft(rows[block], padded) * np.conj(fft.rfft(pilot, padded)), padded)[:, lags]
        best = match[:, 1:-1].argmax(axis=1) + 1
        left, top, right = (match[np.arange(len(best)), best + side] for side in (-1, 0, 1))
        fraction = np.clip((right - left) / np.maximum(2 * (2 * top - left - right), 1e-30), -0.5, 0.5)
        shifts[block] = np.where(top > 0.2 * pilot @ pilot, lags[best] + fraction, np.nan)
    return np.nan_to_num(shifts - np.nanmedian(shifts)) if np.isfinite(shifts).any() else np.zeros(line.traces)


def from_time_zero(line: Radargram) -> tuple[Radargram, Floats]:
    """The line and its rows, resampled if need be so that the first sample is at time 0."""
    if line.start_time_ns == 0:
        return line, rows_of(line)
    places = (_times_from_zero(line) - line.start_time_ns) / line.sample_interval_ns
    rows = sample_at(rows_of(line), places)
    return replace(line, data=rows.T, start_time_ns=0.0), rows


def _times_from_zero(line: Radargram) -> Floats:
    end = float(line.time_ns[-1])
    if not 4 * line.sample_interval_ns < end < 100 * line.samples * line.sample_interval_ns:
        raise InputError(f"{line.name}: the record ends {end:g} ns after time zero. Check air_wave_ns.")
    return line.sample_interval_ns * np.arange(int(end / line.sample_interval_ns) + 1)


@step
def offset_correction(
    line: Radargram,
    *,
    velocity_m_per_us: float | VelocityModel = ICE_M_PER_US,
    antenna_separation_m: NotNegative | None = None,
) -> Radargram:
    """Move each sample to the time that coincident antennas would give (Lapazaran's thesis, §3.2.3.5-7).

    With the antenna separation d, the recorded time t becomes t0 = √(t² - (d / v)²). It matters most on thin ice.

    Args:
        line: The line, after `time_zero`.
        velocity_m_per_us: The velocity v in m/µs, or a velocity model, whose RMS velocity is used.
        antenna_separation_m: The separation d in m. By default it is the line's own, or else 0.

    Returns:
        The corrected line, which starts at 0 ns.

    Examples:
        The antennas are 16.8 m or 100 ns apart, so an echo at 260 ns moves to 240 ns.

        >>> import numpy as np
        >>> import gpr
        >>> from gpr.processing import offset_correction
        >>> echo = np.sinc((np.arange(400.0)[:, None] - 260) / 10)
        >>> line = gpr.Radargram(data=echo, sample_interval_ns=1.0, antenna_separation_m=16.8)
        >>> int(offset_correction(line).data.argmax())
        240
    """
    separation = (line.antenna_separation_m or 0.0) if antenna_separation_m is None else antenna_separation_m
    time = _times_from_zero(line)
    middle = 0.0 if line.distance_m is None else float(np.nanmedian(line.distance_m))
    velocity = VelocityModel.of(velocity_m_per_us).rms_m_per_us(time, middle)
    recorded = np.hypot(time, 1000 * separation / velocity)
    rows = sample_at(rows_of(line), (recorded - line.start_time_ns) / line.sample_interval_ns)
    return record(
        replace(line, start_time_ns=0.0),
        "offset_correction",
        rows,
        velocity_m_per_us=velocity_m_per_us,
        antenna_separation_m=separation,
    )


def direct_wave_end_ns(line: Radargram) -> float:
    """When the wave that all traces share has died away, or an echo rises out of its tail."""
    period, time = period_ns(line), line.time_ns
    earliest = 1000 * (line.antenna_separation_m or 0) / ICE_M_PER_US + period
    rows = some_rows(line)
    shared = np.median(rows, axis=0, keepdims=True)
    level = row_envelopes(shared)[0]
    rest = np.median(row_envelopes(rows - shared), axis=0)
    tail = np.flatnonzero((time >= earliest) & (time <= earliest + 8 * period))
    if not tail.size:
        return earliest
    lowest = np.minimum.accumulate(level[tail])
    over = (level[tail] < np.maximum(rest[tail] / 2, 1e-3 * level.max())) | (level[tail] > 4 * lowest)
    # A rise that changes along the line is the base of the snow, not ringing.
    over |= (level[tail] > 1.2 * lowest) & (rest[tail] > 0.25 * level[tail])
    stop = int(np.argmax(over)) + 1 if over.any() else len(tail)
    return float(time[tail[np.argmin(level[tail[:stop]])]])
