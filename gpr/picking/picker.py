"""All the picks of a processed section. `gpr process` and `pick` share this code, so they give the same numbers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.messages import override
from gpr.picking.bed import BedPicks, pick_bed, warn_of_gaps
from gpr.picking.candidates import Verdict
from gpr.picking.edits import Edits
from gpr.picking.gaps import Gap
from gpr.picking.picks import PickedLine, Picks
from gpr.picking.store import LineRecord
from gpr.picking.table import line_columns
from gpr.picking.thickness import POSITION_ERROR_M
from gpr.picking.transition import TransitionPicks, pick_transition
from gpr.plausibility import unusual_settings
from gpr.processing.flow import Flow, flow_velocity, true_amplitudes
from gpr.processing.migration.flight import warn_if_flown
from gpr.processing.timing import looks_like_gather
from gpr.radargram import Radargram
from gpr.velocity import ICE_M_PER_US, VelocityModel


def pick(
    sections: Radargram | Sequence[Radargram],
    *,
    raw: Radargram | Sequence[Radargram] | None = None,
    velocity: float | VelocityModel | None = None,
    position_error_m: float = POSITION_ERROR_M,
) -> Picks:
    """Pick the bed, the snow and the cold-temperate transition, as `gpr process` does. Nothing is written.

    The thickness is h = ½ ∫ v dt down to the bed's two-way time t, with any snow at its own velocity. Its error is
    e² = (t e_v / 2)² + (v / 2f)² + (e_x dh/dx)², from the velocity's error e_v, the antenna's frequency f and the
    position's error e_x, after Lapazaran and others (2016).

    Args:
        sections: One section from `gpr.processing.run_flow`, or a list of them with different names.
        raw: The lines that they were made from, in the same order. A section has lost its true amplitudes, so
            without these the reflection indices are empty, and a gather that its file does not mark goes unnoticed.
        velocity: In m/µs, or a velocity model. By default the one that each section was processed with, or else
            168 m/µs. A section is not migrated again, so give another velocity to its flow as well.
        position_error_m: The horizontal error of the positions in m, one sigma.

    Returns:
        The picks of all the lines, with a row for each trace.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.picking import pick
        >>> from gpr.processing import run_flow
        >>> picks = pick(run_flow(example_line()))
        >>> middle = picks.to_dataframe().iloc[150]
        >>> print(f"{middle.thickness_m:.0f} ± {middle.thickness_error_m:.0f} m")
        60 ± 2 m
    """
    sections = _listed(sections)
    originals: Sequence[Radargram | None] = [None] * len(sections) if raw is None else _listed(raw)
    if len(originals) != len(sections):
        raise InputError(f"There are {len(sections)} sections but {len(originals)} raw lines. Give one for each.")
    name, count = Counter(section.name for section in sections).most_common(1)[0]
    if count > 1:
        raise InputError(f'{count} sections are named {name!r}. Name them apart, as with gpr.read(path, name="...").')
    require_position_error(position_error_m)
    lines = []
    for section, original in zip(sections, originals, strict=True):
        warn_without_time_zero(section)
        model = depth_velocity(velocity, section.history)
        amplitudes = None if original is None else true_amplitudes(section, original)
        recorded = original or section
        is_gather = recorded.is_gather or looks_like_gather(recorded)
        record = LineRecord(velocity=model, position_error_m=position_error_m, is_gather=is_gather)
        columns = pick_columns(section, amplitudes, record, Edits())
        lines.append(PickedLine(section.name, section.crs, columns, model, section))
    return Picks(tuple(lines))


def pick_line(
    section: Radargram, edits: Edits | None = None, verdicts: Sequence[Verdict] = ()
) -> tuple[BedPicks, TransitionPicks]:
    """Pick the times of the bed, the snow and the cold-temperate transition on a processed section.

    Args:
        section: The line, after its flow.
        edits: The user's control points and erased stretches.
        verdicts: What the rest of a survey says of the line's horizons.
    """
    edits = edits or Edits()
    bed = pick_bed(section, edits.bed, verdicts)
    return bed, pick_transition(section, bed.twt_ns, edits.transition)


def pick_columns(
    section: Radargram, amplitudes: Radargram | None, record: LineRecord, edits: Edits
) -> dict[str, Floats]:
    """Pick a line, warn of what is suspect in it, and return its columns of picks.csv."""
    if record.is_gather and not edits.bed.points:
        warn(
            f"{section.name}: its header or its first arrival shows a CMP or WARR gather, so it is not picked. "
            "Use gpr cmp. If only the header is wrong, say so with " + override("gather", "false") + "."
        )
        missing, zero = np.full(section.traces, np.nan), np.zeros(section.traces)
        bed = BedPicks(missing, zero, gaps=np.full(section.traces, Gap.GATHER))
        transition = TransitionPicks(missing, missing, zero)
    else:
        bed, transition = pick_line(section, edits, record.verdicts)
        warn_of_gaps(section.name, bed)
        above_bed = np.isfinite(np.fmax(transition.twt_ns, np.nan if bed.snow_twt_ns is None else bed.snow_twt_ns))
        warn_if_flown(amplitudes or section, bed.twt_ns, ice_is_heard=bool(above_bed.mean() > 0.3))
    return line_columns(section, amplitudes, bed, transition, record.velocity, record.position_error_m)


def depth_velocity(given: float | VelocityModel | None, flow: Flow) -> VelocityModel:
    """Choose the velocity that turns times into depths: the given one, or else the flow's, or else that of ice."""
    model = VelocityModel.of(flow_velocity(flow) or ICE_M_PER_US if given is None else given)
    for message in unusual_settings(model, "velocity."):
        warn(message)
    return model


def require_position_error(position_error_m: float) -> None:
    if not 0 <= position_error_m < np.inf:
        raise InputError(f"A position error of {position_error_m:g} m is not possible. Give 0 or more.")


def warn_without_time_zero(section: Radargram) -> None:
    if not section.has_had("time_zero"):
        warn(f"{section.name}: the flow has no time_zero step, so depths count from the file's own zero.")


def _listed(lines: Radargram | Sequence[Radargram]) -> list[Radargram]:
    listed = [lines] if isinstance(lines, Radargram) else list(lines) if np.iterable(lines) else []
    if not listed or not all(isinstance(line, Radargram) for line in listed):
        raise InputError("pick needs one or more Radargrams, as from run_flow(gpr.read(path)).")
    return listed
