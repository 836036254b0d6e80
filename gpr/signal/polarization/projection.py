"""Filters that null one state of polarization: orthogonal projection, NPSP and oblique projection.

`interference` is a state, the name of a criterion that estimates one for each trace, or "adaptive" for one
in each window and frequency. `band` limits the filter; if the interference is estimated, so is the band.
Without `overlap` the windows lie side by side, untapered, which suits tones that change from one to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.signal.checks import Complexes, Components, Range, as_record, by_blocks, divide, live, one_of
from gpr.signal.polarization.estimation import (
    adaptive_interference,
    analysis_windows,
    characteristic_state,
    estimate_ratios,
)
from gpr.signal.polarization.states import (
    MIN_SEPARATION,
    VERTICAL,
    Polarization,
    as_state,
    reject,
    require_separable,
    select,
    separation,
)
from gpr.signal.polarization.time_frequency import analytic

type Interference = Polarization | tuple[float, float] | str
type Recovery = Callable[[Complexes, Polarization, Polarization], Complexes]


def orthogonal_projection(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    *,
    interference: Interference = "adaptive",
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
    overlap: bool = True,
) -> Components:
    """Remove one state of polarization when nothing is known of the wave to keep.

    The result is x - J Jᴴ x, for the motion x and the interference's Jones vector J (Meneses and Rincón, §3.3.1). The
    part of the target that lies along J goes too, which changes its amplitude and phase. `npsp` and
    `oblique_projection` avoid that.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        interference: The state to remove, as a `Polarization` or (angle, phase) in radians. "adaptive" estimates one in
            each window and frequency. The name of a criterion, such as "median" or "strongest", estimates one for each
            trace.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if the interference is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.
        overlap: Whether the windows overlap and blend. Windows side by side suit tones that change from one to the
            next.

    Returns:
        The filtered (vertical, horizontal), in the shape and unit of the input.

    Examples:
        The ellipse goes, but so does most of a vertical wave of amplitude 1:

        >>> import numpy as np
        >>> from gpr.signal import Polarization, orthogonal_projection
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> record = p_wave + 2 * np.cos(turn), 1.4 * np.sin(turn)
        >>> vertical, _ = orthogonal_projection(*record, interference=Polarization.of(2, -1.4j))
        >>> print(f"{np.sqrt(2) * vertical.std():.2f}")
        0.33
    """
    null = _Null(interference, sample_interval, band, window, overlap)
    return null.apply(vertical, horizontal, None, _orthogonal_part)


def npsp(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    *,
    interference: Interference = "adaptive",
    recover: str | float = "vertical",
    azimuth: Range | None = None,
    ellipticity: Range | None = None,
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
    overlap: bool | None = None,
) -> Components:
    """Remove one state of polarization without shifting the phase of what is kept.

    The null-phase-shift polarization filter forms E = V - H tan(angle) exp(i phase) from the interference's state, in
    each window and frequency, and recovers the target from E (Meneses and Rincón, §4). Every recovery but "vertical"
    finds the target's angle too. That is exact only for steady tones whose horizontal is a cosine at the first sample
    and fits the window a whole number of times, so do not use those on pulses.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        interference: The state to remove, as a `Polarization` or (angle, phase) in radians. "adaptive" estimates one in
            each window and frequency. The name of a criterion, such as "median" or "strongest", estimates one for each
            trace.
        recover: The target: "vertical", "linear", its phase in radians, or "most-linear", which tries every phase.
        azimuth: Two angles in radians from the horizontal. Only cells whose long axis lies between them change.
        ellipticity: Two angles in radians. Only cells whose ellipticity lies between them change.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if the interference is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.
        overlap: Whether the windows overlap and blend. By default they do only for the "vertical" recovery.

    Returns:
        The filtered (vertical, horizontal), in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import Polarization, npsp
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> vertical, _ = npsp(p_wave + 2 * np.cos(turn), 1.4 * np.sin(turn), interference=Polarization.of(2, -1.4j))
        >>> bool(np.allclose(vertical, p_wave, atol=0.01))
        True
    """
    if isinstance(recover, str):
        one_of(recover, ("vertical", "linear", "most-linear"), "recovery")
    overlap = recover == "vertical" if overlap is None else overlap
    null = _Null(interference, sample_interval, band, window, overlap, azimuth, ellipticity)
    if recover == "vertical":
        return null.apply(vertical, horizontal, VERTICAL, _oblique_part)
    if recover == "most-linear":
        result = null.apply(vertical, horizontal, VERTICAL, _most_linear)
    else:
        phase = float(as_state((0, 0 if recover == "linear" else recover), 1, "target").phase[0])
        null = replace(null, locked_phase=phase)
        result = null.apply(vertical, horizontal, None, lambda cells, state, _: _phase_locked(cells, state, phase))
    warn(
        "This recovery takes the target to be steady tones, with zero horizontal phase at the first sample. "
        "For pulses, recover the vertical or use oblique projection."
    )
    return result


def oblique_projection(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    *,
    target: Polarization | tuple[float, float] | None = None,
    interference: Interference = "adaptive",
    sample_interval: float = 1.0,
    band: Range | None = None,
    window: float | None = None,
    overlap: bool = True,
) -> Components:
    """Remove one state of polarization, and keep another whole.

    The result is S (Sᴴ P S)⁻¹ Sᴴ P x with P = I - J Jᴴ, for the motion x and the Jones vectors S of the target and J of
    the interference (Meneses and Rincón, §3.3.3). Noise grows by the inverse sine of the angle between the two states,
    so states that are nearly alike are refused.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        target: The state to keep, as a `Polarization` or (angle, phase) in radians. By default it is the P wave that
            `estimate_ratios` finds on each trace.
        interference: The state to remove, as a `Polarization` or (angle, phase) in radians. "adaptive" estimates one in
            each window and frequency. The name of a criterion, such as "median" or "strongest", estimates one for each
            trace.
        sample_interval: The time between samples, in any unit, such as s or ns.
        band: The lowest and the highest frequency to filter, in cycles per unit of time. By default it is all of them
            if the interference is given, and otherwise what `ground_roll_band` finds.
        window: The length of the windows, in the unit of time. By default it is about three periods of the ground roll.
        overlap: Whether the windows overlap and blend. Windows side by side suit tones that change from one to the
            next.

    Returns:
        The filtered (vertical, horizontal), in the shape and unit of the input.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import oblique_projection
        >>> from gpr.signal.synthetic import ground_roll_shot
        >>> shot = ground_roll_shot()
        >>> before, truth = shot.record[..., 40], shot.reflections[..., 40]
        >>> after = oblique_projection(*before, sample_interval=0.002)
        >>> print(f"{20 * np.log10(np.std(before - truth) / np.std(after - truth)):.0f} dB less noise")
        28 dB less noise
    """
    if target is None:
        c1 = estimate_ratios(vertical, horizontal, sample_interval=sample_interval, band=band, window=window).c1
        target = Polarization.of(1.0, c1)
    null = _Null(interference, sample_interval, band, window, overlap)
    return null.apply(vertical, horizontal, target, _oblique_part)


def oblique_filter(
    vertical: ArrayLike,
    horizontal: ArrayLike,
    *,
    target: Polarization | tuple[float, float],
    interference: Polarization | tuple[float, float],
) -> Components:
    """Split a record into the waveforms of two waves whose states of polarization are both known.

    It solves x = s S + j J at each sample of the analytic signals, for the Jones vectors S and J (Meneses and Rincón,
    §3.3.2). To get components back, or to have the states estimated, use `oblique_projection`.

    Args:
        vertical: The vertical component, as one trace or (samples, traces).
        horizontal: The horizontal component along the line, in the same shape and unit.
        target: The first state, as a `Polarization` or (angle, phase) in radians.
        interference: The second state, which must differ from the first.

    Returns:
        The waveforms (s, j), in the shape and unit of the input. Each has the amplitude of its wave's whole motion, and
        the phase of its horizontal.

    Examples:
        >>> import numpy as np
        >>> from gpr.signal import Polarization, oblique_filter
        >>> time_s = np.arange(500) / 500
        >>> p_wave, turn = np.sin(2 * np.pi * 30 * time_s), 2 * np.pi * 10 * time_s
        >>> record = 4 * p_wave + 8 * np.cos(turn), 3 * p_wave + 6 * np.sin(turn)
        >>> body, rayleigh = oblique_filter(*record, target=Polarization.of(4, 3), interference=Polarization.of(8, -6j))
        >>> print(f"{body.max():.1f} {rayleigh.max():.1f}")
        5.0 10.0
    """
    record = as_record([vertical, horizontal])
    wanted = as_state(target, record.shape[2], "target")
    unwanted = as_state(interference, record.shape[2], "interference")
    require_separable(wanted, unwanted)
    signals = analytic(record)
    waveforms = _amplitude(signals, unwanted, wanted), _amplitude(signals, wanted, unwanted)
    return tuple(waveform.real.reshape(np.shape(vertical)) for waveform in waveforms)


def paired(record: Floats) -> Floats:
    """1 for the stations that have both components. With one, nothing can be told about polarization."""
    alive = live(record)[:, 0]
    lone = np.flatnonzero(alive.sum(axis=0) == 1) + 1
    if lone.size:
        warn(f"{lone.size} station(s) have one dead component and were not filtered; the first is trace {lone[0]}.")
    return alive.all(axis=0).astype(float)


@dataclass(frozen=True)
class _Null:
    """Where to null which state."""

    interference: Interference
    sample_interval: float
    band: Range | None
    window: float | None
    overlap: bool
    azimuth: Range | None = None
    ellipticity: Range | None = None
    locked_phase: float | None = None

    def apply(self, vertical: ArrayLike, horizontal: ArrayLike, target: object, recover: Recovery) -> Components:
        record = as_record([vertical, horizontal])
        wanted = as_state(VERTICAL if target is None else target, record.shape[2], "target")
        band, given = self.band, None
        if not isinstance(self.interference, str):
            given = as_state(self.interference, record.shape[2], "interference")
            band = (0, np.inf) if band is None else band
            if target is not None:
                require_separable(wanted, given)
            if self.locked_phase is not None:
                _require_solvable(given, self.locked_phase)
        limits, windows = analysis_windows(
            record, self.sample_interval, band, self.window, tapered=self.locked_phase is None, overlap=self.overlap
        )
        in_band, usable = windows.within(limits), paired(record)

        def work(block: Floats, traces: slice) -> Floats:
            cells, goal = windows.split(block), select(wanted, traces)
            state, weight = (select(given, traces), 1.0) if given else self._estimate(cells, in_band, goal)
            weight = weight * in_band * usable[traces] * self._gate(cells)
            return block + windows.join(weight * (recover(cells, state, goal) - cells))

        return by_blocks(record, work, vertical)

    def _estimate(self, cells: Complexes, in_band: Floats, target: Polarization) -> tuple[Polarization, Floats]:
        if self.interference == "adaptive":
            return adaptive_interference(cells, target)
        state = characteristic_state(cells, in_band, str(self.interference))
        distinct = separation(state, target) >= 5 * MIN_SEPARATION
        alike = ~distinct & cells.any(axis=(1, 2)).all(axis=0)
        if alike.any():
            warn(f"On {alike.sum()} trace(s) the interference found is too like the target; they were not filtered.")
        nearer = np.abs(reject(state, *cells)) < np.abs(reject(target, *cells))
        return state, distinct * (nearer if self.azimuth is None and self.ellipticity is None else 1.0)

    def _gate(self, cells: Complexes) -> Floats:
        gate = np.ones(cells.shape[1:])
        if self.azimuth is not None:
            low, high = _angles(self.azimuth, "azimuth", np.pi)
            width = np.pi if high - low >= np.pi else (high - low) % np.pi
            gate *= (Polarization.of(*cells).azimuth - low) % np.pi <= width
        if self.ellipticity is not None:
            low, high = sorted(_angles(self.ellipticity, "ellipticity", np.pi / 2))
            gate *= np.abs(Polarization.of(*cells).ellipticity - (low + high) / 2) <= (high - low) / 2
        return gate


def _angles(pair: Range, name: str, bound: float) -> Range:
    if np.shape(pair) != (2,) or not np.all(np.abs(pair) <= bound + 0.01):
        raise InputError(f"The {name} gate must be two angles in radians, within ±{bound:.2f}, not {pair}.")
    return pair


def _amplitude(cells: Complexes, interference: Polarization, target: Polarization) -> Complexes:
    along, up = target.jones
    return divide(reject(interference, *cells), reject(interference, up, along))


def _oblique_part(cells: Complexes, interference: Polarization, target: Polarization) -> Complexes:
    along, up = target.jones
    amplitude = _amplitude(cells, interference, target)
    return np.stack([up * amplitude, along * amplitude])


def _orthogonal_part(cells: Complexes, interference: Polarization, _: Polarization) -> Complexes:
    along, up = interference.jones.conj()
    amplitude = reject(interference, *cells)
    return np.stack([along * amplitude, -up * amplitude])


def _locked_determinant(interference: Polarization, phase: float) -> Floats:
    return np.sin(2 * interference.angle) / 2 * np.sin(interference.phase - phase)


def _require_solvable(interference: Polarization, phase: float) -> None:
    if np.any(np.abs(_locked_determinant(interference, phase)) < MIN_SEPARATION):
        raise InputError(
            "The target and the interference are too alike to separate: a target of this phase could have "
            "the interference's own state. Check the phase, or recover the vertical."
        )


def _phase_locked(cells: Complexes, interference: Polarization, phase: float) -> Complexes:
    """Solve for the real v and h of the target (v exp(i phase), h), given what is left after the null."""
    along, up = interference.jones
    left = reject(interference, *cells)
    determinant = _locked_determinant(interference, phase)
    vertical = -divide((left * up.conj()).imag, determinant) * np.exp(1j * phase)
    horizontal = -divide((left * along * np.exp(-1j * phase)).imag, determinant)
    return np.where(np.abs(determinant) < MIN_SEPARATION, cells, np.stack([vertical, horizontal]))


def _most_linear(cells: Complexes, interference: Polarization, vertical: Polarization) -> Complexes:
    """Of the targets (v exp(i phase), h) with v, h >= 0 that the null leaves alike, the one nearest to a line.

    The search over the phase has a closed form. It ends at 0 or pi if that gives h >= 0. If not, it ends at the
    edge of the phases allowed, where h = 0. Both are lines, so no cell is ever given up as too round.
    """
    linear = _phase_locked(cells, interference, 0.0)
    allowed = (np.abs(_locked_determinant(interference, 0.0)) >= MIN_SEPARATION) & (linear[1].real >= 0)
    return np.where(allowed, linear, _oblique_part(cells, interference, vertical))
