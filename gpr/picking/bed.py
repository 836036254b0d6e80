"""The automatic bed picker: the likeliest of a section's horizons, at each trace, with the snow over it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpr.arrays import Flags, Floats, Integers
from gpr.errors import warn
from gpr.picking import constants
from gpr.picking.candidates import Verdict
from gpr.picking.choice import Choice, choose, revised
from gpr.picking.course import Course, find_course
from gpr.picking.edits import Guidance
from gpr.picking.evidence import Evidence
from gpr.picking.gaps import EXPLANATIONS, Gap, explain_gaps
from gpr.picking.snow import snow_base_ns
from gpr.processing.migration.surface import smooth_surface_m
from gpr.processing.positions import unrecorded
from gpr.processing.traces import row_envelopes, rows_of, running_mean, sample_at, smooth
from gpr.processing.tuning import even_spacing_m, period_ns, wavelength_m
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US


@dataclass(frozen=True, eq=False)
class BedPicks:
    """The bed and the snow at each trace.

    Attributes:
        twt_ns: The time of the bed echo's envelope peak, or NaN where no bed can be seen.
        confidence: The probability that the pick is within half a wavelength of the bed. It is 0 without a pick.
        snow_twt_ns: The time of the snow's base, or NaN where none is resolved.
        gaps: Why there is no bed, as a `Gap`.
    """

    twt_ns: Floats
    confidence: Floats
    snow_twt_ns: Floats | None = None
    gaps: Integers | None = None


def pick_bed(section: Radargram, guidance: Guidance | None = None, verdicts: Sequence[Verdict] = ()) -> BedPicks:
    """Pick the bed on a processed section, through the control points and not in the erased stretches."""
    guidance, choice = guidance or Guidance(), choose(section)
    evidence, index = choice.evidence, np.arange(section.traces)
    control_traces, control_times = guidance.control_points(section)
    controls = dict(_on_grid(evidence, *point) for point in zip(control_traces, control_times, strict=True))
    course = find_course(choice, revised(choice, _shifts(choice, verdicts)), controls)
    column_traces = section.traces / len(evidence.traces)
    twt = _between_columns(evidence, course, section.traces)
    contrast, confidence = (
        np.interp(index, evidence.traces, each) for each in (running_mean(course.contrast_db, 5), course.confidence)
    )
    # Without an echo there is no peak to move to.
    twt += (_on_envelope_peak(section, twt, column_traces) - twt) * np.minimum(contrast / constants.PEAK_CONTRAST_DB, 1)
    nearest = np.rint(np.interp(index, evidence.traces, np.arange(len(evidence.traces)))).astype(int)
    gaps = np.where(course.seen[nearest], Gap.NONE, explain_gaps(choice, course)[nearest])
    gaps[(gaps == Gap.NONE) & _out_of_view(section, twt, control_traces)] = Gap.OUT_OF_VIEW
    gaps[unrecorded(section)] = Gap.NOT_RECORDED
    if controls:
        twt = _through(twt, control_traces, control_times, 2 * column_traces)
        gaps[control_traces], confidence[control_traces] = Gap.NONE, 1.0
    elif course.seen.any() and np.ptp(np.quantile(course.cells[course.seen], [0.05, 0.95])) <= 1:
        warn(f"{section.name}: the bed pick keeps one time all along the line. Check that it is not ringing.")
    gaps[guidance.erased_traces(section)] = Gap.ERASED
    twt = np.where(gaps == Gap.NONE, twt.clip(0), np.nan)
    return BedPicks(twt, np.where(gaps == Gap.NONE, confidence, 0.0), _snow(section, twt, column_traces), gaps)


def warn_of_gaps(name: str, picks: BedPicks) -> None:
    """Say why, if much of a line has no bed."""
    counts = {gap: np.count_nonzero(picks.gaps == gap) for gap in EXPLANATIONS}
    missing = sum(counts.values()) / len(picks.twt_ns)
    if missing > 0.25:
        why = EXPLANATIONS[max(counts, key=counts.__getitem__)]
        warn(f"{name}: no bed on {missing:.0%} of the traces, since {why}. gpr pick offers the other horizons.")


def _on_grid(evidence: Evidence, trace: float, twt_ns: float) -> tuple[int, int]:
    return int(np.abs(evidence.traces - trace).argmin()), int(np.abs(evidence.time_ns - twt_ns).argmin())


def _shifts(choice: Choice, verdicts: Sequence[Verdict]) -> list[float]:
    shifts = [0.0] * len(choice.horizons)
    for verdict in verdicts:
        column, cell = _on_grid(choice.evidence, verdict.trace, verdict.twt_ns)
        passing = [i for i, horizon in enumerate(choice.horizons) if horizon.passes(column, cell)]
        if passing:
            nearest = min(
                passing, key=lambda i: abs(choice.horizons[i].cells[column - choice.horizons[i].first] - cell)
            )
            shifts[nearest] = verdict.log_odds
    return shifts


def _snow(section: Radargram, bed_twt_ns: Floats, column_traces: float) -> Floats:
    rough = snow_base_ns(section, bed_twt_ns)
    known = np.flatnonzero(np.isfinite(rough))
    if not known.size:
        return rough
    filled = smooth(np.interp(np.arange(section.traces), known, rough[known]), column_traces)
    return np.where(np.isfinite(rough), _on_envelope_peak(section, filled, column_traces), np.nan)


def _between_columns(evidence: Evidence, course: Course, traces: int) -> Floats:
    time = smooth(evidence.time_ns[course.cells], 0.6)
    if len(time) < 2:
        return np.full(traces, time[0])
    index, middles = np.arange(traces), evidence.traces
    inside = index.clip(middles[0], middles[-1])
    return np.interp(index, middles, time) + (index - inside) * np.interp(index, middles, np.gradient(time, middles))


def _on_envelope_peak(section: Radargram, rough_ns: Floats, column_traces: float) -> Floats:
    """Move a rough pick to the peak of the echo's power, averaged along the pick over a wavelength or two."""
    offsets = np.linspace(-1, 1, 13) * constants.PEAK_SEARCH_PERIODS * period_ns(section)
    interval = section.sample_interval_ns
    # The envelope is worked out on a few periods about the pick, tapered at their ends.
    around = np.arange(-(reach := int(4 * period_ns(section) / interval) + 1), reach + 1.0)
    near = sample_at(rows_of(section), around, (rough_ns - section.start_time_ns) / interval)
    near *= np.minimum(2 - 2 * np.abs(around) / reach, 1).astype(np.float32)
    power = sample_at(row_envelopes(near), reach + offsets / interval).astype(float) ** 2
    power = running_mean(power / (power.max(axis=1, keepdims=True) + 1e-300), 1.5 * column_traces, axis=0)
    # A weighted centre, unlike the highest sample, does not jump between the lobes of a long echo.
    weights = np.maximum(power - 0.6 * power.max(axis=1, keepdims=True), 0) + 1e-12
    return rough_ns + smooth(weights @ offsets / weights.sum(axis=1), column_traces / 4)


def _out_of_view(section: Radargram, twt_ns: Floats, vouched: Integers) -> Flags:
    """The ends of a migrated line, where a bed that deepens outwards sent its echo beyond the last trace.

    There the pick follows an arc about that trace. It is dropped once the arc has left the bed's tangent
    by half a wavelength.
    """
    hidden, spacing, wavelength = (
        np.zeros(section.traces, bool),
        even_spacing_m(section),
        wavelength_m(section),
    )
    if spacing is None or not section.has_had("migrate"):
        return hidden
    surface = smooth_surface_m(section, spacing)
    bed = smooth(surface - twt_ns * ICE_M_PER_US / 2000, 2 * wavelength / spacing)
    inward = spacing * np.arange(section.traces)
    for view in (slice(None), slice(None, None, -1)):
        height, slope = surface[view][0] - bed[view], np.gradient(bed[view], spacing)
        on_arc = inward - height * slope < np.sqrt(wavelength * np.abs(height) / 2)
        last = int(np.argmin(on_arc))
        if last and not (np.isin(np.arange(section.traces)[view][:last], vouched)).any():
            tangent = bed[view][last] + slope[last] * (inward[:last] - inward[last])
            hidden[view][:last] |= bed[view][:last] - tangent > wavelength / 2
    return hidden


def _through(twt_ns: Floats, traces: Integers, times_ns: Floats, reach: float) -> Floats:
    """Bend a pick so that it meets each control point exactly."""
    index = np.arange(len(twt_ns))
    nearest = np.minimum(
        *(np.abs(index - traces[(np.searchsorted(traces, index) - side).clip(0, len(traces) - 1)]) for side in (0, 1))
    )
    return twt_ns + np.interp(index, traces, times_ns - twt_ns[traces]) * np.clip(1 - nearest / reach, 0, 1)
