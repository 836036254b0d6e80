"""The Δh rule of Huss et al. (2010): a rule of thumb without flow, against which forecasts are scored."""

import numpy as np

from gpr.arrays import Floats

# By the area in km² that a glacier exceeds: a, the exponent, b and c of (h + a)^exponent + b (h + a) + c.
_CURVES = {20.0: (-0.02, 6, 0.12, 0.0), 5.0: (-0.05, 4, 0.19, 0.01), -1.0: (-0.30, 2, 0.60, 0.09)}
_PASSES = 10


def spread_change(
    surface_m: Floats, bed_m: Floats, areas_m2: Floats, volume_m3: float, first_area_km2: float
) -> Floats:
    """The surface after a change of volume, which falls mostly on the lowest ice.

    Args:
        surface_m: At any set of points.
        bed_m: At the same points. The surface never sinks below it.
        areas_m2: What each point stands for.
        volume_m3: The ice gained, or lost if negative.
        first_area_km2: Chooses the curve of a small, medium or large glacier.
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
