"""The probability that each horizon is the bed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit

from gpr.arrays import Floats
from gpr.picking import constants
from gpr.picking.evidence import Evidence, gather_evidence
from gpr.picking.horizons import Horizon, find_horizons
from gpr.picking.surroundings import add_surroundings
from gpr.picking.traits import Traits, horizon_traits, is_shallow
from gpr.processing.migration.flight import flight_height_m
from gpr.radargram import Radargram
from gpr.velocity import AIR_M_PER_US

# No horizon is ruled out so firmly that other lines could not speak for it.
_LEAST_PROBABILITY = 1e-4


@dataclass(frozen=True, eq=False)
class Choice:
    """A section's horizons, and for each of their columns the traits and the probability of being the bed."""

    evidence: Evidence
    horizons: list[Horizon]
    traits: list[Traits]
    probabilities: list[Floats]

    @property
    def share_with_bed(self) -> float:
        return float(_in_each_column(self, self.probabilities).mean())


# An editor picks one section again after every click.
_CHOSEN: WeakKeyDictionary[Radargram, Choice] = WeakKeyDictionary()


def choose(section: Radargram) -> Choice:
    """Weigh the section's horizons. Ringing is subtracted first, unless that takes the bed with it."""
    if section not in _CHOSEN:
        evidence = gather_evidence(section)
        if evidence.bands < constants.RINGING_BANDS:
            choice = _weigh(section, evidence)
        else:
            choice = _weigh(section, gather_evidence(section, without_bands=True))
            if choice.share_with_bed < 0.5:
                whole = _weigh(section, evidence)
                choice = whole if whole.share_with_bed > choice.share_with_bed + 0.3 else choice
        _CHOSEN[section] = choice
    return _CHOSEN[section]


def log_odds(traits: Traits, weights: Mapping[str, float]) -> Floats:
    return np.sum([weight * traits[name] for name, weight in weights.items()], axis=0)


def revised(choice: Choice, shifts: Sequence[float]) -> list[Floats]:
    """The probabilities by Bayes' rule, once each horizon's log odds are shifted by what else is known."""
    raised = [each * np.exp(shift) for each, shift in zip(choice.probabilities, shifts, strict=True)]
    total = np.maximum(1 - _in_each_column(choice, choice.probabilities), _LEAST_PROBABILITY) + _in_each_column(
        choice, raised
    )
    return [each / total[horizon.span] for horizon, each in zip(choice.horizons, raised, strict=True)]


def _in_each_column(choice: Choice, values: Sequence[Floats]) -> Floats:
    total = np.zeros(len(choice.evidence.traces))
    for horizon, each in zip(choice.horizons, values, strict=True):
        total[horizon.span] += each
    return total


def _weigh(section: Radargram, evidence: Evidence) -> Choice:
    horizons, height_m, air_cells = find_horizons(evidence), flight_height_m(section), None
    if height_m is not None:
        air_cells = 2000 * height_m[evidence.traces.astype(int)] / AIR_M_PER_US / np.diff(evidence.time_ns[:2])
    traits = horizon_traits(evidence, horizons, air_cells)
    add_surroundings(evidence, horizons, traits)
    return Choice(evidence, horizons, traits, probabilities(evidence, horizons, traits, constants.BED_WEIGHTS))


def probabilities(
    evidence: Evidence, horizons: Sequence[Horizon], traits: Sequence[Traits], weights: Mapping[str, float]
) -> list[Floats]:
    """The bed is the deepest horizon that is like one: P = p · Π (1 - p of each horizon beneath)."""
    own = [
        expit(log_odds(found, weights)) * (not is_shallow(evidence, horizon))
        for horizon, found in zip(horizons, traits, strict=True)
    ]
    logarithm = np.zeros(evidence.level_db.shape, np.float32)
    for horizon, each in zip(horizons, own, strict=True):
        logarithm[horizon.columns, np.maximum(horizon.cells - 1, 0)] += np.log1p(-0.9999 * each)
    from_here_on = np.cumsum(logarithm[:, ::-1], axis=1)[:, ::-1]
    return [
        np.maximum(each * np.exp(from_here_on[horizon.columns, horizon.cells].astype(float)), _LEAST_PROBABILITY)
        for horizon, each in zip(horizons, own, strict=True)
    ]
