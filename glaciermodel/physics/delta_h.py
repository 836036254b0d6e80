"""The Δh rule of Huss et al. (2010): a rule of thumb without flow, against which forecasts are scored."""

import numpy as np

from gpr.arrays import Floats

# Each key is an area in km² that a glacier exceeds, and its values are a, γ, b and c.
_CURVES = {20.0: (-0.02, 6, 0.12, 0.0), 5.0: (-0.05, 4, 0.19, 0.01), -1.0: (-0.30, 2, 0.60, 0.09)}
_PASSES = 10


def spread_change(
    surface_m: Floats, bed_m: Floats, areas_m2: Floats, volume_m3: float, first_area_km2: float
) -> Floats:
    """Spread a change of volume over a glacier, mostly on its lowest ice, without modelling the flow.

    The change goes as (h + a)^γ + b (h + a) + c, where h runs from 0 at the top of the ice to 1 at its lowest point
    (Huss et al. 2010). The ice cannot advance beyond where it lies now.

    Args:
        surface_m: The surface's elevation in m at any set of points.
        bed_m: The bed's elevation in m at the same points. The surface never sinks below it.
        areas_m2: The area in m² that each point stands for.
        volume_m3: The ice gained in m³, or lost if negative.
        first_area_km2: The glacier's first area in km². The curve changes at 5 and at 20 km².

    Returns:
        The new surface in m.
    """
    if not (ice := surface_m > bed_m).any():
        return surface_m
    shift, exponent, slope, floor = next(curve for least, curve in _CURVES.items() if first_area_km2 > least)
    below_top = (surface_m[ice].max() - surface_m) / max(float(np.ptp(surface_m[ice])), 1e-9) + shift
    weights = np.maximum(below_top**exponent + slope * below_top + floor, 0)
    wanted_m3 = areas_m2 @ surface_m + volume_m3
    for _ in range(_PASSES):
        if (total := areas_m2 @ (weights * (surface_m > bed_m))) <= 0:
            break
        change_m = weights * (surface_m > bed_m) * (wanted_m3 - areas_m2 @ surface_m) / total
        surface_m = np.maximum(surface_m + change_m, bed_m)
    return surface_m
