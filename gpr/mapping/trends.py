"""Maps that a kriged quantity may follow. Sizes are in units of the quantity's own variation."""

import numpy as np

from gpr.arrays import Floats
from gpr.mapping.domain import Domain
from gpr.mapping.fields import Term

# Thickness does not grow without end as the surface flattens.
LEAST_SLOPE = 0.03
_SCALES = (0.4, 1.0, 2.5)


def margin_terms(domain: Domain, margin_m: Floats) -> list[Term]:
    """Thickness grows away from the margin. The second term carries the uncertainty of the walls' shape."""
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


def plane_terms(domain: Domain) -> list[Term]:
    return [Term(domain.standardised(axis), 2.0) for axis in domain.grid.centres()]
