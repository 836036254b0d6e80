"""Maps of what the radar sees inside and under the ice: cold layer, water content, BRPN and IRE."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points
from gpr.mapping.quantities import map_quantity
from gpr.mapping.thickness import ThicknessMap
from gpr.messages import message_of
from gpr.survey.handover import LEAST_TEMPERATE_M

# Between these chances of temperate ice, the transition sinks from its kriged depth to the bed.
_EDGE_CHANCES = (0.3, 0.7)
# A temperate layer of this share of the ice does not end within one ice thickness.
_THICK_SHARE = 0.3

UNITS = {"cold_layer_thickness": "m", "water_content": "1", "brpn": "1", "ire": "dB"}


@dataclass(frozen=True, eq=False)
class Mapped:
    """A quantity and its one-sigma error on the thickness's grid, and the points that they come from."""

    values: Raster
    error: Raster
    points: Points


def map_interior(picks: Points, transition: Points, water: Points, ice: ThicknessMap) -> dict[str, Mapped]:
    """Map whatever was measured. `picks` has a row for each trace, with NaN where no bed was picked."""
    makers: dict[str, Callable[[], Mapped | None]] = {
        "cold_layer_thickness": lambda: _cold_layer(picks, transition, ice),
        "water_content": lambda: _kriged(water, ice, limits=(0, 1)),
        "brpn": lambda: _brpn(picks, ice),
        "ire": lambda: _kriged(_in_decibels(column(picks, "ire")), ice, follows=ice.thickness),
    }
    maps = {}
    for name, make in makers.items():
        try:
            if mapped := make():
                maps[name] = mapped
        except InputError as error:
            warn(f"There is no map of {name.replace('_', ' ')}. " + message_of(error))
    if "cold_layer_thickness" not in maps:
        maps.pop("water_content", None)
    elif "water_content" not in maps:
        warn("No velocity was measured in the temperate ice, so there is no map of its water. Add a gather.")
    return maps


def column(picks: Points, name: str, error_name: str | None = None) -> Points:
    """The traces that have a value in a column of picks.csv."""
    assert picks.table is not None
    values = picks.table.numbers(name)
    errors = picks.table.numbers(error_name) if error_name else None
    return replace(picks, values=values, errors=errors).select(np.isfinite(values))


def in_temperate_ice(raster: Raster, cold_layer: Raster, ice: ThicknessMap) -> Raster:
    temperate = ice.thickness.values - cold_layer.values > LEAST_TEMPERATE_M
    return replace(raster, values=np.where(temperate, raster.values, np.nan))


def _kriged(
    points: Points,
    ice: ThicknessMap,
    follows: Raster | None = None,
    limits: tuple[float, float] = (-np.inf, np.inf),
) -> Mapped | None:
    if not len(points):
        return None
    if np.ptp(points.values) <= 1e-9 * np.abs(points.values).max():
        error = 0.0 if points.errors is None else np.median(points.errors)
        values, errors = (
            replace(ice.thickness, values=np.full(ice.thickness.values.shape, each))
            for each in (points.values[0], error)
        )
        return Mapped(values, errors, points)
    cell_size_m = ice.thickness.grid.cell_size_m
    result = map_quantity(points, ice.outline, follows=follows, limits=limits, cell_size_m=cell_size_m)
    return Mapped(result.values, result.error, points)


def _cold_layer(picks: Points, transition: Points, ice: ThicknessMap) -> Mapped | None:
    """Krige the transition's depth and its presence apart, since the layer kinks where it meets the bed."""
    assert picks.table is not None
    depth = _kriged(transition, ice, limits=(0, np.inf))
    seen = np.isfinite(picks.table.numbers("cts_depth_m"))
    presence = Points(picks.x, picks.y, seen, path=picks.path).select(seen | _shown_cold(picks, seen))
    chance = depth and _kriged(presence, ice, follows=ice.thickness, limits=(0, 1))
    if depth is None or chance is None:
        return None
    thickness_m, likely = ice.thickness.values, chance.values.values
    temperate_m = np.maximum(thickness_m - depth.values.values, 0)
    weight = np.interp(likely, _EDGE_CHANCES, (0, 1)) * (temperate_m > 0)
    variance = weight * depth.error.values**2 + (1 - weight) * ice.thickness_error.values**2
    variance += likely * (1 - likely) * temperate_m**2
    return _like(depth, thickness_m - weight * temperate_m, np.sqrt(variance))


def _shown_cold(picks: Points, seen: Flags) -> Flags:
    """The traces with a bed and no transition, less those where the scattering was more likely missed.

    A temperate layer ends as a wedge. Where a thick one seems to stop dead, the traces beside it prove nothing.
    """
    assert picks.table is not None
    cold = ~seen & np.isfinite(picks.values)
    if not (seen.any() and cold.any()):
        return cold
    places = np.column_stack([picks.x, picks.y])
    away_m, nearest = KDTree(places[seen]).query(places)
    top_m = picks.table.numbers("cts_depth_m")[seen][nearest]
    thinner_m = np.fmin(picks.values, picks.values[seen][nearest])
    return cold & ~((top_m < (1 - _THICK_SHARE) * thinner_m) & (away_m < picks.values))


def _brpn(picks: Points, ice: ThicknessMap) -> Mapped | None:
    """A ratio scatters evenly only in its logarithm."""
    level = _kriged(_in_decibels(column(picks, "brpn", "brp_error_db")), ice)
    if level is None:
        return None
    ratio = 10 ** (level.values.values / 10)
    return _like(level, ratio, ratio * np.log(10) / 10 * level.error.values)


def _in_decibels(points: Points) -> Points:
    points = points.select(points.values > 0)
    return replace(points, values=10 * np.log10(points.values))


def _like(mapped: Mapped, values: Floats, errors: Floats) -> Mapped:
    return Mapped(replace(mapped.values, values=values), replace(mapped.error, values=errors), mapped.points)
