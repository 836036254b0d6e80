"""The parts of an outline that are no land margin: those the user names, and those that the files show."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from glaciermodel.config.flow import BoundarySettings
from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.relief import Relief, crs_name
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.fronts import sea_front, shows_sea
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline, read_shapes
from gpr.geodata.rasters import is_raster

if TYPE_CHECKING:
    from gpr.survey import SurveyMaps

# A stretch that was found gives way to a named boundary that comes this close.
_NAMED_REACH_M = 200.0
_FRONT_STRIP_M = 200.0


@dataclass(frozen=True, eq=False)
class Boundary:
    """An open stretch of the outline. One that was `found` may be too short for any side of the mesh."""

    settings: BoundarySettings
    shape: shapely.Geometry
    found: bool = False


def read_boundaries(
    scenario: Scenario, outline: Outline, surface: Raster, survey: "SurveyMaps | None"
) -> list[Boundary]:
    """Those of the scenario or else of its survey, and then the sea front and the inventory's divides."""
    named = [Boundary(side, _shape_of(side, scenario, outline)) for side in scenario.boundary]
    if survey is not None:
        where = scenario.geometry.survey
        return named or [Boundary(_of_kind(kind, where), shape) for kind, shape in survey.open_margins]
    if not scenario.geometry.find_boundaries or scenario.mesh.periodic:
        return named
    taken = shapely.union_all([boundary.shape for boundary in named]).buffer(_NAMED_REACH_M)
    source = scenario.geometry.thickness or scenario.geometry.bed
    found, front = [], sea_front(outline, surface, bed_known=source is not None and is_raster(source))
    if front is None and outline.tidewater and not named:
        warn(
            f"{outline.path}: the inventory says that the glacier ends in the sea, but the surface shows no front, "
            'so it is held as land. Add a [[boundary]] with kind = "calving-front".'
        )
    for kind, lines in (("calving-front", front), ("divide", outline.divides)):
        if free := [line for line in shapely.get_parts(lines) if (line & taken).length < line.length / 2]:
            found.append(Boundary(_of_kind(kind, outline.path), shapely.MultiLineString(free), found=True))
    return named + found


def confirmed(boundaries: list[Boundary], relief: Relief) -> list[Boundary]:
    """Say what was found, and drop a front whose bed is above the sea."""
    kept, label = [], relief.outline.path
    for boundary in boundaries:
        stretch = _describe(boundary.shape) if boundary.found else ""
        remedy = "A [[boundary]] there, or geometry.find_boundaries = false, overrules this."
        if boundary.found and boundary.settings.kind == "divide":
            warn(f"{label}: {stretch}, borders other glaciers and is taken as an ice divide. {remedy}")
        elif boundary.found and _lowest_bed_m(relief, boundary.shape) > -1:
            if relief.outline.tidewater or shows_sea(relief.surface, boundary.shape):
                warn(
                    f"{label}: {stretch}, ends at sea level, but its bed does not lie below that, so it is held as "
                    'land. If it calves, add a [[boundary]] with kind = "calving-front".'
                )
            continue
        elif boundary.found:
            warn(f"{label}: {stretch}, ends in the sea and is taken as a calving front, which stays in place. {remedy}")
        kept.append(boundary)
    return kept


def open_sides(footprint: Footprint, boundaries: list[Boundary]) -> list[tuple[BoundarySettings, Flags]]:
    """For each boundary, the rows of `Footprint.boundary` that lie along it."""
    sides = footprint.points[footprint.boundary]
    lengths = np.linalg.norm(sides[:, 2] - sides[:, 0], axis=1)
    result = []
    for boundary in boundaries:
        distances = shapely.distance(shapely.points(sides), boundary.shape) / lengths[:, None]
        chosen = (distances[:, 1] < 0.45) & (distances.max(axis=1) < 0.8)
        if chosen.any():
            result.append((boundary.settings, chosen))
        elif not boundary.found:
            raise InputError(
                f"boundary.where = {boundary.settings.where}: this {boundary.settings.kind} follows no side of the "
                "mesh. Draw it along the outline, and check its CRS."
            )
    return result


def flowline_end(footprint: Footprint, settings: BoundarySettings) -> Flags:
    if settings.where not in ("start", "end"):
        raise InputError('boundary.where: on a flowline, write "start" or "end".')
    ends = footprint.points[footprint.boundary][:, 0, 0]
    return ends == (ends.min() if settings.where == "start" else ends.max())


def warn_of_floating(geometry: Geometry, water: BoundarySettings, ice_density: float) -> None:
    """Name the ice that is too thin to rest on its bed in this water. `ice_density` is in kg/m³."""
    draught_m = geometry.thickness_m * ice_density / water.water_density
    lift_m: Floats = np.where(geometry.has_ice, water.water_level - geometry.bed_m - draught_m, 0)
    # A metre is within any DEM's error.
    if (afloat := lift_m > 1).any():
        footprint = geometry.footprint
        share = footprint.integrate(afloat.astype(float)) / footprint.integrate(geometry.has_ice.astype(float))
        where = ", ".join(
            f"{axis} = {at:.0f}" for axis, at in zip("xy", footprint.points[lift_m.argmax()], strict=False)
        )
        warn(
            f"Ice would float over {100 * share:.2g} % of the glacier, by up to {lift_m.max():.0f} m at {where}. "
            "The model has no floating ice and holds it to its bed, so it flows too slowly there. "
            "Check the bed, the heights' datum and boundary.water_level, or end the outline at the grounding line."
        )


def _describe(lines: shapely.Geometry) -> str:
    middle = max(shapely.get_parts(lines), key=lambda line: line.length).interpolate(0.5, normalized=True)
    return f"{lines.length:,.0f} m of the outline, as at x = {middle.x:.0f}, y = {middle.y:.0f}"


def _of_kind(kind: str, where: Path | None) -> BoundarySettings:
    return BoundarySettings.model_validate({"kind": kind, "where": where})


def _shape_of(side: BoundarySettings, scenario: Scenario, outline: Outline) -> shapely.Geometry:
    if isinstance(side.where, str):
        raise InputError(f'boundary.where = "{side.where}" is for flowlines. Give a file or [[x, y], ...].')
    if isinstance(side.where, Path):
        return read_shapes(side.where, assumed_crs=crs_name(scenario.geometry), to_crs=outline.crs)
    return shapely.LineString(side.where)


def _lowest_bed_m(relief: Relief, front: shapely.Geometry) -> float:
    grid = relief.surface.grid
    strip = grid.inside(relief.outline.polygon & front.buffer(_FRONT_STRIP_M + grid.cell_size_m))
    x, y = (axis[strip] for axis in grid.centres())
    return float(np.min(relief.surface.values[strip] - relief.thickness_m(x, y), initial=np.inf))
