"""Checks of soundings before they are mapped: their unit, their missing values and their errors."""

import math
from dataclasses import replace

import numpy as np

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points
from gpr.plausibility import usual_thickness_m

VELOCITY_ERROR = 0.02

_MAX_THICKNESS_M = 5000.0
_SYSTEMATIC_COLUMN = "thickness_systematic_error_m"
_MISSING_CODES = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99, 99999.0, 999999.0, 32767.0, 65535.0)
# Soundings on real glaciers average from a quarter to under three times the thickness that is usual for the area.
_USUAL_RATIOS = (0.1, 4.0)
_LIKELY_RATIO = 3.0
# A survey of a large glacier may keep to its thin tongue.
_TONGUE_M = 150.0
_SLIPS = {
    "two-way times in ns (multiply them by 0.084)": 0.084,
    "two-way times in µs (multiply them by 84)": 84.0,
    "in feet (name the column 'thickness (ft)')": 0.3048,
    "in centimetres (name the column 'thickness (cm)')": 0.01,
    "in kilometres (name the column 'thickness (km)')": 1000.0,
}
# A pick that is not the bed misses it by about this share of the thickness.
_MISS = 0.5


def plausible(points: Points, area_m2: float, surface: Raster | None) -> Points:
    """Leave out what cannot be a thickness, and name a thickness that no glacier of this area has."""
    negative = points.values < 0
    if negative.mean() > 0.5 or not (points.values > 0).any():
        raise InputError(f"{points.label}: the thicknesses are zero or negative. Give them as positive metres.")
    if negative.any():
        warn(f"{points.locate(negative)}: negative thicknesses (a bed above the surface) are left out.")
    points = _without_missing_codes(points.select(~negative))
    remark = _remark_on_size(points, area_m2, surface)
    if (impossible := points.values > _MAX_THICKNESS_M).any():
        raise InputError(
            f"{points.locate(impossible)}: a thickness of {points.values.max():g} m is more than any ice on Earth. "
            + (remark or "Check the column and its unit, and leave missing values empty.")
        )
    if remark:
        warn(f"{points.label}: the thickness does not suit the glacier. {remark}")
    return points


def _without_missing_codes(points: Points) -> Points:
    coded = np.isin(points.values.round(2), _MISSING_CODES)
    if coded.all():
        return points
    coded &= points.values > 1.5 * points.values[~coded].max()
    if coded.any():
        warn(
            f"{points.locate(coded)}: {points.values[coded][0]:g} is far beyond the other thicknesses, so it is "
            "taken as the code for a missing value and left out."
        )
    return points.select(~coded)


def _remark_on_size(points: Points, area_m2: float, surface: Raster | None) -> str:
    typical_m, usual_m = float(np.median(points.values[points.values > 0])), usual_thickness_m(area_m2)
    too_thick = typical_m > _USUAL_RATIOS[1] * usual_m
    if not too_thick and typical_m > _USUAL_RATIOS[0] * min(usual_m, _TONGUE_M):
        return ""
    misses = {cause: abs(math.log(typical_m * factor / usual_m)) for cause, factor in _SLIPS.items()}
    causes = [cause for cause in sorted(misses, key=misses.__getitem__) if misses[cause] < math.log(_LIKELY_RATIO)]
    if too_thick and (surface is None or _are_heights(points, surface, usual_m)):
        causes.insert(len(causes) if surface is None else 0, "heights of the bed or the surface (give the thickness)")
    guess = f"They may be {', or '.join(causes)}." if causes else "Check their column and unit, and the outline."
    usual = f"{area_m2 / 1e6:.3g} km² of ice is about {usual_m:.0f} m thick"
    return f"The values are typically {typical_m:.4g}, where {usual}. {guess}"


def _are_heights(points: Points, surface: Raster, usual_m: float) -> bool:
    heights_m = surface.sample(points.x, points.y)
    below_m = heights_m - points.values
    return bool(-usual_m < np.median(below_m) < _LIKELY_RATIO * usual_m and below_m.std() < points.values.std())


def split_errors(points: Points) -> tuple[Points, float]:
    """The points with only their random errors, and the systematic error as a fraction of thickness."""
    if points.table is None or not points.table.has(_SYSTEMATIC_COLUMN):
        return points, VELOCITY_ERROR
    systematic = points.table.numbers(_SYSTEMATIC_COLUMN, length=True)
    known = np.isfinite(systematic) & (points.values > 0)
    if not known.any():
        return points, VELOCITY_ERROR
    if points.errors is not None:
        points = replace(points, errors=np.sqrt(np.maximum(points.errors**2 - np.nan_to_num(systematic) ** 2, 0)))
    return points, float(np.abs(systematic[known]).sum() / points.values[known].sum())


def expected_misses_m(points: Points) -> Floats:
    """How far each pick is expected to miss the bed, by the column "confidence": the probability that it is right."""
    if points.table is None or not points.table.has("confidence"):
        return np.zeros(len(points))
    try:
        confidence = points.table.numbers("confidence") / (100 if points.table.unit("confidence") == "percent" else 1)
    except InputError:
        confidence = np.array(np.inf)
    if (confidence < 0).any() or (confidence > 1).any():
        warn(f"{points.label}: the confidence is not used, since it is no probability from 0 to 1.")
        return np.zeros(len(points))
    return (1 - np.nan_to_num(confidence, nan=1)) * _MISS * np.maximum(points.values, np.median(points.values))
