"""The estimate from ice flow as a trend for the kriging."""

from dataclasses import replace

import numpy as np

from gpr.arrays import Floats
from gpr.geodata.points import Points
from gpr.mapping.domain import Domain
from gpr.mapping.estimate import flow_thickness, hollows, without_cliffs
from gpr.mapping.fields import Term
from gpr.mapping.margins import Margin

_OWN_LEVEL = 0.2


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
