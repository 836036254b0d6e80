"""Maps that a kriged quantity may follow. Sizes are in units of the quantity's own variation."""

from dataclasses import replace

import numpy as np

from gpr.arrays import Floats
from gpr.geodata.points import Points
from gpr.mapping.domain import Domain
from gpr.mapping.estimate import LEAST_SLOPE, flow_thickness, hollows, without_cliffs
from gpr.mapping.fields import Term
from gpr.mapping.margins import Margin

_OWN_LEVEL = 0.2
_SCALES = (0.4, 1.0, 2.5)


def margin_terms(domain: Domain, margin_m: Floats) -> list[Term]:
    """Thickness grows away from the margin. The second term carries the doubt about the walls' shape."""
    distance_m = np.maximum(margin_m, 0)
    return [
        Term(domain.standardised(np.sqrt(distance_m)), 0.5),
        Term(np.exp(-8 * distance_m / domain.width_m), 1.0),
    ]


def surface_terms(domain: Domain, surface_m: Floats, thickness_m: float) -> list[Term]:
    """Thickness follows the surface's height, and its slope and bumps over about an ice thickness."""
    north, east = np.array(np.gradient(surface_m, domain.grid.cell_size_m))
    terms = [Term(domain.standardised(surface_m), 0.3)]
    for scale in _SCALES:
        length_m = min(max(scale * thickness_m, domain.grid.cell_size_m), domain.width_m)
        slopes = domain.smoothed(east, length_m), domain.smoothed(north, length_m)
        bumps_m = domain.bumps(surface_m, slopes, length_m)
        terms.append(Term(domain.standardised(np.log(np.hypot(np.hypot(*slopes), LEAST_SLOPE))), 0.3))
        terms.append(Term(np.tanh(bumps_m / (thickness_m / 2)), 0.7))
    return terms


def guided_terms(domain: Domain, surface_m: Floats, margin: Margin, points: Points, others: list[Term]) -> list[Term]:
    """Thickness follows the estimate from ice flow, which leaves less for the `others` to explain.

    The estimate is scaled to the soundings, but for a share of its own level. Real ice is less thick than it says
    where it says very thick, hence the logarithm.
    """

    def at_points(values: Floats) -> float:
        return float(domain.raster(values).sample(points.x, points.y).mean())

    surface_m = without_cliffs(domain, surface_m, margin)
    flow_m = flow_thickness(domain, surface_m, margin)
    ratio, sounded_m = flow_m / at_points(flow_m), float(points.values.mean())
    hollow = hollows(domain, surface_m, float(flow_m[domain.inside].mean()))
    shape = np.maximum(1 + np.log(ratio) + hollow - at_points(hollow), ratio**0.5 / 3)
    level_m = sounded_m ** (1 - _OWN_LEVEL) * at_points(flow_m) ** _OWN_LEVEL
    return [Term(level_m * shape, 0.3, is_guide=True), *(replace(term, size=term.size / 3) for term in others)]


def plane_terms(domain: Domain) -> list[Term]:
    return [Term(domain.standardised(axis), 2.0) for axis in domain.grid.centres()]
