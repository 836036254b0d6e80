"""From `[observations]` to the data of the flow's fit."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from glaciermodel.config.observations import BalanceObservation, ThicknessObservation, VelocityObservation
from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.site import Site
from glaciermodel.studies import measurements
from glaciermodel.studies.assimilation.data import Data, cell_means
from glaciermodel.studies.assimilation.elevations import (
    Change,
    even_points,
    read_change,
    read_surface_change,
    sample_map,
)
from glaciermodel.studies.calibrations.observations import read_speed_rows, require_speeds
from glaciermodel.surface.balance_columns import Units
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.points import read_points
from gpr.geodata.rasters import is_raster

MOST_YEARS_FROM_START = 150.0

_SURFACE_ERROR_M = 2.0
_CHANGE_ERROR_M = 3.0


@dataclass(frozen=True, eq=False)
class DatedChange:
    """The surface at `last` less that at `first`."""

    change: Change
    first: float
    last: float
    error_m: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the flow is fitted to.

    Attributes:
        earliest: The oldest surface, from which the glacier is run. It is not among the `data`.
        changes: Every measured change of the surface.
    """

    data: list[Data]
    earliest: DatedChange | None
    changes: list[DatedChange]


def read_evidence(scenario: Scenario, site: Site, start_year: float, least_years: float) -> Evidence:
    """`least_years` is how long before the start a surface must be to serve as the first state."""
    given, geometry = scenario.observations, site.geometry
    points = even_points(geometry.footprint)
    nothing = Change(points, np.zeros(len(points)))
    data = [_surface("The surface at the start", None, nothing, start_year, _SURFACE_ERROR_M, site)]
    earliest, changes = None, []
    for one in sorted(given.surface, key=lambda one: one.year):
        _require_near(one.file, np.array([one.year]), start_year)
        if one.year > start_year:
            continue
        change = read_surface_change(one.file, start_year - one.year, scenario, site)
        dated = DatedChange(change, start_year, one.year, one.error)
        changes += [dated] * (one.year < start_year)
        if earliest is None and one.year <= start_year - least_years:
            earliest = dated
        else:
            data.append(_surface(f"The surface of {one.year:g}", one.file, change, one.year, one.error, site))
    for map_ in given.elevation_change:
        (first, last), per_year = map_.years, map_.units == "m/a"
        _require_near(map_.file, np.array(map_.years), start_year)
        change = read_change(map_.file, last - first, per_year, site)
        error_m = map_.error * (last - first if per_year else 1) if map_.error else _CHANGE_ERROR_M
        label = f"The change from {first:g} to {last:g}"
        found = cell_means(label, map_.file, "surface", geometry, change.points, change.values_m, error_m, last)
        data.append(replace(found, since=first))
        changes.append(DatedChange(change, first, last, error_m))
    data += [_speeds(one, site, start_year) for one in given.velocity]
    data += [_balances(one, scenario, site, start_year) for one in given.balance]
    data += [_soundings(one, site, start_year) for one in given.thickness]
    for one_set in data:
        _require_near(one_set.path, one_set.years, start_year)
    return Evidence(data, earliest, changes)


def _surface(label: str, path: Path | None, change: Change, year: float, error_m: float, site: Site) -> Data:
    found = cell_means(label, path, "surface", site.geometry, change.points, change.values_m, error_m, year)
    return replace(found, values=found.values + found.sampling @ site.geometry.surface_m)


def _speeds(given: VelocityObservation, site: Site, start_year: float) -> Data:
    path = given.file or given.vx
    assert path is not None
    errors: Floats | None = None
    years = np.array(start_year if given.year is None else given.year)
    if is_map := is_raster(path):
        points, speeds = sample_map(path, site, "speed")
        if given.vy:
            other_points, other = sample_map(given.vy, site, "speed")
            own_keys, other_keys = (at @ [1, 1j] for at in (points, other_points))
            _, mine, theirs = np.intersect1d(own_keys, other_keys, return_indices=True)
            points, speeds = points[mine], np.hypot(speeds[mine], other[theirs])
        speeds = speeds * measurements.speed_factor(path, "", given.units, "observations.velocity.units")
    elif given.vy:
        raise InputError(f"{path}: vx and vy are for rasters. Give a table with both components as file.")
    else:
        rows, speeds, errors = read_speed_rows(path, site, given.units, "observations.velocity.units")
        points, years = rows.points, _years(rows, given.year, start_year)
    require_speeds(path, speeds)
    assumed = max(0.1 * float(np.sqrt(np.nanmean(speeds**2))), 0.1)
    errors = _errors(given.error, errors, np.full(len(speeds), assumed))
    kept = _on_ice(path, site, points, speeds + years, say=not is_map)
    years = np.broadcast_to(years, kept.shape)[kept]
    label = f"The speeds of {path.name}"
    return cell_means(
        label, path, "speed", site.geometry, points[kept], speeds[kept], errors[kept], years, is_map=is_map
    )


def _balances(given: BalanceObservation, scenario: Scenario, site: Site, start_year: float) -> Data:
    pattern = (
        "(?:annual|net|point|surface)*(?:mass)?(?:balance|smb|mb|ba)(?:(?:mm|cm|m)(?:we|ice)?(?:per)?(?:a|yr)?1?)?"
    )
    column = measurements.require_column(given.file, "'balance (m w.e.)'", pattern)
    rows = measurements.read_rows(given.file, column, site)
    values = Units(given.units, scenario.ice.density).to_water_m(rows.table.numbers(column), given.file, column)
    # A balance year is a span, whose middle stands for it.
    years = np.floor(_years(rows, given.year, start_year)) + 0.5
    kept = _on_ice(given.file, site, rows.points, values + years)
    label, points = f"The balances of {given.file.name}", rows.points[kept]
    return cell_means(
        label, given.file, "balance", site.geometry, points, values[kept], given.error, years[kept], is_map=False
    )


def _soundings(given: ThicknessObservation, site: Site, start_year: float) -> Data:
    errors = None
    if is_raster(given.file):
        points, values = measurements.read_cells(given.file, site)
    elif outline := site.maps.outline:
        found = read_points(given.file, "thickness", assumed_crs=site.maps.assumed_crs, to_crs=outline.crs)
        points, values, errors = np.column_stack([found.x, found.y]), found.values, found.errors
    else:
        points, values = measurements.read_values(given.file, site, "thickness")
    if (values < 0).any():
        raise InputError(f"{given.file}: some thicknesses are negative. Correct them, or leave them empty.")
    kept, errors = _on_ice(given.file, site, points, values), _errors(given.error, errors, np.hypot(5, 0.05 * values))
    label, year = f"The soundings of {given.file.name}", start_year if given.year is None else given.year
    return cell_means(
        label, given.file, "thickness", site.geometry, points[kept], values[kept], errors[kept], year, is_map=False
    )


def _years(rows: measurements.Rows, given: float | None, start_year: float) -> Floats:
    column = rows.find("years?")
    if given is None and column:
        return rows.table.numbers(column)
    return np.full(len(rows.points), start_year if given is None else given)


def _errors(given: float | None, from_file: Floats | None, assumed: Floats) -> Floats:
    if given is not None:
        return np.full(assumed.shape, given)
    return assumed if from_file is None else np.where(from_file > 0, from_file, assumed)


def _on_ice(path: Path, site: Site, points: Floats, values: Floats, *, say: bool = True) -> Flags:
    geometry, complete = site.geometry, np.isfinite(values)
    covered = geometry.footprint.interpolator(points) @ geometry.thickness_m > geometry.min_thickness_m
    kept = complete & covered & geometry.footprint.contains(points)
    if not kept.any():
        raise InputError(f"{path}: it has no value on the glacier. Check its CRS, or remove it from [observations].")
    if say and not kept.all():
        warn(f"{path}: {np.sum(~kept)} of {len(kept)} values miss the glacier or are incomplete, and are left out.")
    return kept


def _require_near(path: Path | None, years: Floats, start_year: float) -> None:
    furthest = years[np.abs(years - start_year).argmax()]
    if abs(furthest - start_year) > MOST_YEARS_FROM_START:
        raise InputError(
            f"{path}: its year {furthest:g} is over {MOST_YEARS_FROM_START:g} years from the start, {start_year:g}. "
            "Correct it, or set time.start_year to the year of the scenario's surface."
        )
