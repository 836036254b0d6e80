"""The years that are fitted, and the glacier at the first of them."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.mesh.geometry import Geometry
from glaciermodel.studies.assimilation.data import typical_thickness_m
from glaciermodel.studies.assimilation.reading import DatedChange, Evidence
from gpr.arrays import Floats

# A measured surface needs about this long to come to agree with the flow.
RELAXATION_YEARS = 10.0

_UNMEASURED_YEARS = 20.0
# One sigma of a rate of thinning that was never measured, and of one that was measured in other years.
_UNKNOWN_RATE_M_PER_A = 0.6
_OTHER_YEARS_RATE_M_PER_A = 0.3


@dataclass(frozen=True, eq=False)
class FirstGuess:
    """The surface at the first fitted year, as a rise over that of the scenario's start, and one sigma of it.

    Attributes:
        measured: Whether it rests on any measured change.
    """

    year: float
    rise_m: Floats
    error_m: Floats
    measured: bool = True


def fitted_years(evidence: Evidence, start_year: float) -> tuple[float, float]:
    dates = [start_year, *(year for data in evidence.data for year in (*data.years, data.since) if year is not None)]
    first = min(*dates, start_year - _UNMEASURED_YEARS) if evidence.earliest is None else evidence.earliest.last
    return float(min(first, *dates)), float(max(dates))


def first_guess(
    evidence: Evidence, measured: Geometry, first_year: float, start_year: float, mean_balance_m_per_a: float
) -> FirstGuess:
    """From the oldest surface; or else from any measured rate of change; or else from the glacier-wide balance."""
    years, known = start_year - first_year, evidence.earliest or _longest(evidence.changes)
    if known is None:
        cover = np.minimum(measured.thickness_m / (0.3 * typical_thickness_m(measured)), 1)
        # Glaciers change most at their tongues, and hardly at their heads.
        pattern = cover * np.maximum(measured.surface_m[measured.has_ice].max() - measured.surface_m, 1.0)
        share = pattern / np.average(pattern, weights=measured.footprint.node_areas * measured.has_ice)
        return FirstGuess(
            first_year, -years * mean_balance_m_per_a * share, years * _UNKNOWN_RATE_M_PER_A * cover, False
        )
    change_m, distance_m = known.change.at_nodes(measured.footprint)
    rate = change_m / (known.last - known.first)
    in_gap = np.clip(distance_m / (4 * typical_thickness_m(measured)) - 0.1, 0, 1)
    extended_years = known.last - first_year if known is evidence.earliest else years
    drift_m = np.hypot(extended_years * _OTHER_YEARS_RATE_M_PER_A, in_gap * years * _UNKNOWN_RATE_M_PER_A)
    return FirstGuess(first_year, -years * rate, np.hypot(known.error_m, drift_m))


def _longest(changes: list[DatedChange]) -> DatedChange | None:
    return max(changes, key=lambda one: abs(one.last - one.first), default=None)
