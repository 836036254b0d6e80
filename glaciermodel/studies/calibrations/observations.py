"""What was measured on a glacier, and what a model says at the same places."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import sparse

from glaciermodel.inputs.site import Site
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from glaciermodel.physics.constants import ZERO_CELSIUS_K
from glaciermodel.studies import measurements
from glaciermodel.studies.measurements import ERROR, LENGTH_UNIT, SPEED_UNIT, Rows
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.geodata.points import Points
from gpr.geodata.rasters import is_raster

if TYPE_CHECKING:
    from glaciermodel.glacier import Glacier

type Kind = Literal["speed", "temperature", "transition"]

MAX_POINTS = 2000
# The seasons reach this deep, and the model has none.
SEASONAL_DEPTH_M = 10.0
UNITS = {"speed": "m/a", "temperature": "°C", "transition": "m"}
QUANTITIES = {"speed": "surface speed", "temperature": "temperature", "transition": "depth of the transition"}

_SPEED = "(?:observed|measured|horizontal|surface|ice|annual)*(?:speed|velocity|vel)"
_EAST, _NORTH = f"(?:(?:{_SPEED}|v|u)(?:x|e|east)|u)", f"(?:(?:{_SPEED}|v|u)(?:y|n|north)|v)"
_TEMPERATURE, _DEGREES = "(?:ice)?(?:temperature|temp|t)", "(?:c|degc|celsius|k|kelvin)?"
_TRANSITION = "(?:cts|transition)"
_MAX_SPEED_M_PER_A = 20_000.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Measurements of one kind, from one file.

    Attributes:
        errors: One sigma. Unless `errors_given`, they only weigh these values against others.
        depths_m: Below the surface, for temperatures.
        interpolator: From the footprint's nodes to `points`.
    """

    kind: Kind
    path: Path
    points: Floats
    values: Floats
    errors: Floats
    errors_given: bool
    depths_m: Floats
    interpolator: sparse.csr_array

    def __len__(self) -> int:
        return len(self.values)

    @property
    def unit(self) -> str:
        return UNITS[self.kind]

    def modelled(self, glacier: "Glacier") -> Floats:
        if self.kind == "speed":
            return np.linalg.norm(self.interpolator @ glacier.flow.surface_velocity_m_per_a, axis=1)
        # Heat is linear between the cells' corners. A parabola would overshoot at the transition.
        linear = glacier.geometry.footprint.from_corners
        if self.kind == "transition":
            return self.interpolator @ linear(glacier.heat.cold_layer_thickness_m)
        levels = 1 - self.depths_m / (self.interpolator @ glacier.geometry.column_height_m)
        profiles = zip(levels, self.interpolator @ linear(glacier.heat.temperature_c), strict=True)
        return np.array([np.interp(level, glacier.heat.levels, profile) for level, profile in profiles])

    def only(self, kept: Flags) -> "Observations":
        arrays = ("points", "values", "errors", "depths_m", "interpolator")
        return replace(self, **{name: getattr(self, name)[np.flatnonzero(kept)] for name in arrays})


def read_speeds(path: PathLike, site: Site, error: float | None = None, unit: str | None = None) -> Observations:
    """Horizontal surface speeds: a raster, or points with a speed or two components. `error` is in m/a."""
    file, errors = Path(path), None
    if is_raster(file):
        points, speeds = measurements.read_cells(file, site)
        speeds = speeds * measurements.speed_factor(file, "", unit)
    else:
        rows, speeds, errors = read_speed_rows(file, site, unit)
        points = rows.points
    require_speeds(file, speeds)
    assumed = 0.1 * float(np.sqrt(np.nanmean(speeds**2))) if speeds.size else 1.0
    return _on_ice("speed", file, site, points, speeds, errors, error, assumed or 1.0)


def read_speed_rows(
    path: Path, site: Site, unit: str | None, option: str = "--speed-unit"
) -> tuple[Rows, Floats, Floats | None]:
    """A table's rows, their speeds in m/a, and their errors if it has any. `option` is what sets `unit`."""
    patterns = (name + SPEED_UNIT for name in (_SPEED, _EAST, "v"))
    column = measurements.require_column(path, "'speed (m/a)', or 'vx (m/a)' and 'vy (m/a)',", *patterns)
    rows = measurements.read_rows(path, column, site)
    return rows, *_speeds(rows, column, measurements.speed_factor(path, column, unit, option))


def require_speeds(path: Path, speeds_m_per_a: Floats) -> None:
    if ((speeds_m_per_a < 0) | (speeds_m_per_a > _MAX_SPEED_M_PER_A)).any():
        raise InputError(
            f"{path}: its speeds run from {np.nanmin(speeds_m_per_a):.4g} to {np.nanmax(speeds_m_per_a):.4g} m/a. "
            "Give magnitudes, check their unit, and leave gaps empty."
        )


def read_boreholes(path: PathLike, site: Site, error: float | None = None) -> Observations:
    """Ice temperatures: a row for each position and depth. `error` is in K."""
    file = Path(path)
    column = measurements.require_column(file, "'temperature (°C)'", _TEMPERATURE + _DEGREES)
    depth = measurements.require_column(file, "'depth (m)'", f"depth{LENGTH_UNIT}")
    rows = measurements.read_rows(file, column, site)
    temperatures, depths_m = rows.table.numbers(column), rows.table.numbers(depth, length=True)
    if (temperatures > 150).all():
        temperatures = temperatures - ZERO_CELSIUS_K
    deep = np.abs(depths_m) >= SEASONAL_DEPTH_M
    if (wrong := deep & ((temperatures > 1) | (temperatures < -90))).any():
        raise InputError(
            f"{file}, line {rows.table.line_numbers[wrong][0]}: {temperatures[wrong][0]:g} °C is no ice's "
            "temperature. Correct it or leave it empty."
        )
    if (depths_m[deep] < 0).any():
        raise InputError(f"{file}: some depths are negative. Count them downwards from the surface.")
    error_column = rows.find(f"{_TEMPERATURE}?{ERROR}{_DEGREES}")
    errors = rows.table.numbers(error_column) if error_column else None
    found = _on_ice("temperature", file, site, rows.points, temperatures, errors, error, 0.3, depths_m)
    found = _without(found, found.depths_m < SEASONAL_DEPTH_M, f"in the top {SEASONAL_DEPTH_M:g} m, which has seasons")
    thickness_m = found.interpolator @ site.geometry.thickness_m
    return _without(found, found.depths_m > 1.2 * thickness_m, "far below the model's bed")


def read_transition(path: PathLike, site: Site, error: float | None = None) -> Observations:
    """The top of the temperate ice: a raster of its depth, or points with its depth or elevation, in m."""
    file, errors = Path(path), None
    if is_raster(file):
        points, depths_m = measurements.read_cells(file, site)
    else:
        names = (
            f"{_TRANSITION}depth",
            "coldlayer(?:thickness)?",
            f"{_TRANSITION}(?:elevation|z)",
            "depth",
            "elevation",
        )
        column = measurements.require_column(
            file, "'cts_depth_m' or 'cts_elevation_m'", *(name + LENGTH_UNIT for name in names)
        )
        rows = measurements.read_rows(file, column, site)
        points, depths_m = rows.points, rows.table.numbers(column, length=True)
        if not any(word in column.lower() for word in ("depth", "cold")):
            depths_m = site.geometry.footprint.interpolator(points) @ site.geometry.surface_m - depths_m
        own = f"(?:{_TRANSITION}?(?:depth|elevation)?|coldlayer(?:thickness)?){ERROR}{LENGTH_UNIT}"
        error_column = rows.find(f"{_TRANSITION}(?:depth|elevation)?{ERROR}{LENGTH_UNIT}", own)
        errors = rows.table.numbers(error_column, length=True) if error_column else None
    found = _on_ice("transition", file, site, points, depths_m, errors, error, 10.0)
    thickness_m = found.interpolator @ site.geometry.thickness_m
    outside = (found.values < -20) | (found.values > 1.2 * thickness_m + 20)
    if outside.mean() > 0.5:
        raise InputError(f"{file}: the transition lies outside the ice. Check whether it is depth or elevation.")
    return _without(found, outside, "far above the surface or below the bed")


def surveyed_transition(path: Path, points: Points, site: Site) -> Observations:
    """The depths of the transition that the survey at `path` picked."""
    return _on_ice(
        "transition", path, site, np.column_stack([points.x, points.y]), points.values, points.errors, None, 10.0
    )


def _speeds(rows: Rows, column: str, factor: float) -> tuple[Floats, Floats | None]:
    table = rows.table

    def converted(name: str) -> Floats:
        stated = measurements.states_speed_unit(name)
        return table.numbers(name) * (measurements.speed_factor(table.path, name, None) if stated else factor)

    speeds = converted(column)
    if column == rows.find(_EAST + SPEED_UNIT):
        other = rows.find(_NORTH + SPEED_UNIT)
        if other is None and rows.points.shape[1] == 2:
            raise InputError(f"{table.path}: {column!r} is one component. Add the other, or give 'speed (m/a)'.")
        speeds = np.hypot(speeds, converted(other) if other else 0)
    error = rows.find(
        f"(?:{_SPEED}|v)?{ERROR}{SPEED_UNIT}", f"{ERROR}(?:{_SPEED}|v){SPEED_UNIT}", f"vx{ERROR}{SPEED_UNIT}"
    )
    return speeds, converted(error) if error else None


def _on_ice(
    kind: Kind,
    path: Path,
    site: Site,
    points: Floats,
    values: Floats,
    errors: Floats | None,
    error: float | None,
    assumed_error: float,
    depths_m: Floats | None = None,
) -> Observations:
    """Keep the complete rows that lie on the ice. `error`, the user's one figure, wins over the file's."""
    if error is not None and not 0 < error < np.inf:
        raise InputError(f"The error of the {QUANTITIES[kind]} must be a positive number, not {error:g}.")
    if error is None and errors is not None and (errors > 0).any():
        if not (errors > 0).all():
            warn(f"{path}: {np.sum(~(errors > 0))} rows have no positive error, and get the largest one.")
        errors, given = np.where(errors > 0, errors, np.nanmax(errors)), True
    else:
        errors, given = np.full(len(values), error or assumed_error), error is not None
    depths_m = np.zeros(len(values)) if depths_m is None else depths_m
    rows = np.flatnonzero(np.isfinite(values + depths_m))
    if len(rows) < len(values):
        warn(f"{path}: {len(values) - len(rows)} incomplete rows are left out.")
    if not rows.size:
        raise InputError(f"{path}: it has no value on the glacier. Check its columns and its CRS.")
    if len(rows) > MAX_POINTS:
        warn(f"{path}: {MAX_POINTS:,} of its {len(rows):,} values, drawn at random, are used.")
        rows = np.sort(np.random.default_rng(0).choice(rows, MAX_POINTS, replace=False))
    footprint = site.geometry.footprint
    found = Observations(
        kind=kind,
        path=path,
        points=points[rows],
        values=values[rows],
        errors=errors[rows],
        errors_given=given,
        depths_m=depths_m[rows],
        interpolator=footprint.interpolator(points[rows]),
    )
    on_ice = footprint.contains(found.points) & (found.interpolator @ site.geometry.thickness_m > ICE_THRESHOLD_M)
    return _without(found, ~on_ice, "off the model's ice")


def _without(found: Observations, dropped: Flags, where: str) -> Observations:
    if dropped.all():
        raise InputError(f"{found.path}: every value lies {where}. Check its positions, units and CRS.")
    if dropped.any():
        warn(f"{found.path}: {dropped.sum()} of {len(found)} values are left out, as they lie {where}.")
    return found.only(~dropped)
