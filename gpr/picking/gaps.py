"""Why a trace has no bed."""

from enum import IntEnum

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.picking import constants
from gpr.picking.choice import Choice
from gpr.picking.constants import CELLS_PER_PERIOD
from gpr.picking.course import Course
from gpr.picking.traits import is_shallow
from gpr.processing.traces import runs


class Gap(IntEnum):
    """The numbers are stored with each line, and the names stand in picks.csv."""

    NONE = 0
    NO_ECHO = 1
    BELOW_RECORD = 2
    ONLY_LAYERS = 3
    ONLY_SNOW = 4
    SCATTERING = 5
    DIRECT_WAVE = 6
    OUT_OF_VIEW = 7
    NOT_RECORDED = 8
    ERASED = 9
    GATHER = 10
    CONTRADICTED = 11


EXPLANATIONS = {
    Gap.NO_ECHO: "no echo stands out from the noise. The bed is too faint, or below the end of the record",
    Gap.BELOW_RECORD: "the bed lies below the end of the record. Record with a longer time window",
    Gap.ONLY_LAYERS: "its horizons look like layers or ringing, and the bed may lie below the end of the record",
    Gap.ONLY_SNOW: "its only echoes are as shallow as snow or the direct wave's tail",
    Gap.SCATTERING: "scattering hides the bed, or goes on to the end of the record. A lower frequency sees through it",
    Gap.DIRECT_WAVE: "the ice is too thin to tell from the direct wave",
    Gap.OUT_OF_VIEW: "the bed's echo came beyond the end of the line",
    Gap.CONTRADICTED: "the rest of the survey contradicts its horizon",
}


def gap_names(codes: Floats) -> list[str]:
    """For picks.csv. A line that was stored without reasons has NaN."""
    names = ["", *(gap.name.lower().replace("_", " ") for gap in Gap if gap)]
    return [names[code] for code in np.nan_to_num(codes).astype(int)]


def explain_gaps(choice: Choice, course: Course) -> Integers:
    """For each column, the likeliest reason that no bed would be picked there."""
    evidence = choice.evidence
    columns, cells = evidence.level_db.shape
    reasons = np.full(columns, Gap.NO_ECHO)
    late = evidence.time_ns > min(constants.DEEPEST_SNOW_NS, evidence.time_ns[-1] / 2)
    received = evidence.above_db[:, late] - 20 * np.log10(evidence.time_ns[late])
    scatters = np.quantile(received, 0.8, axis=1) - np.quantile(received, 0.1) > constants.SCATTERING_DB
    lengthy = [i for i, each in enumerate(choice.horizons) if len(each.cells) >= min(20, columns / 2)]
    for i in lengthy:
        if is_shallow(evidence, choice.horizons[i]):
            reasons[choice.horizons[i].span] = Gap.ONLY_SNOW
    reasons[scatters] = Gap.SCATTERING
    for i in lengthy:
        if not is_shallow(evidence, choice.horizons[i]):
            likely = choice.probabilities[i].mean() > 0.5
            reasons[choice.horizons[i].span] = Gap.CONTRADICTED if likely else Gap.ONLY_LAYERS
    heard_at = evidence.as_recorded(course.cells)[1] - evidence.first_cell
    for gap in runs(~course.seen):
        edges = [column for column in (gap.start - 1, gap.stop) if 0 <= column < columns]
        if edges and (heard_at[edges] > 0.95 * cells - 4 * CELLS_PER_PERIOD).all():
            reasons[gap] = Gap.BELOW_RECORD
        elif edges and (course.cells[edges] < evidence.usable[edges].argmax(axis=1) + 2 * CELLS_PER_PERIOD).all():
            reasons[gap] = Gap.DIRECT_WAVE
    return reasons
