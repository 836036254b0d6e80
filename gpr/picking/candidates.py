"""A line's candidates for the bed, as the survey weighs them and the editor offers them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpr.arrays import Floats
from gpr.geodata.settings import Settings
from gpr.picking import constants
from gpr.picking.choice import choose
from gpr.processing.traces import smooth
from gpr.radargram import Radargram


@dataclass(frozen=True, eq=False)
class Candidate:
    """A horizon at about every wavelength: the trace, the time, and the probability from this line alone."""

    traces: Floats
    twt_ns: Floats
    probability: Floats

    def at(self, values: Floats, traces: ArrayLike) -> Floats:
        """Values of its own points at other traces. NaN beyond its ends."""
        return np.asarray(np.interp(np.asarray(traces, dtype=float), self.traces, values, left=np.nan, right=np.nan))


class Verdict(Settings):
    """The shift that the rest of a survey gives to the log odds of the horizon through a trace and a time."""

    trace: float
    twt_ns: float
    log_odds: float


def find_candidates(section: Radargram) -> list[Candidate]:
    """The likely horizons and the most prominent of the others, from the top down."""
    choice = choose(section)
    evidence, pairs = choice.evidence, list(zip(choice.horizons, choice.probabilities, strict=True))
    proof = np.array([np.sum(horizon.contrast_db - constants.HORIZON_DB) for horizon, _ in pairs])
    most = constants.MOST_CANDIDATES * (1 + len(evidence.traces) // 300)
    prominent = (np.argsort(np.argsort(-proof)) < most) & (proof > 2 * constants.HORIZON_PROOF_DB)
    found = [
        Candidate(evidence.traces[horizon.span], smooth(evidence.time_ns[horizon.cells], 1.0), probability)
        for (horizon, probability), is_prominent in zip(pairs, prominent, strict=True)
        if is_prominent or probability.max() > constants.LIKELY
    ]
    return sorted(found, key=lambda each: each.twt_ns.mean())
