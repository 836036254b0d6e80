"""The plan view of a scenario: which ground is meshed, and with what."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.boundaries import Boundary
from glaciermodel.inputs.flowline import Flowline
from glaciermodel.inputs.relief import Relief, crs_name
from glaciermodel.inputs.resolution import GROWTH, default_cell_size_m, size_field
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.meshing import mesh_glacier
from gpr.arrays import Flags
from gpr.errors import InputError, warn
from gpr.geodata.rasters import is_raster, read_raster
from gpr.geodata.voids import with_voids_filled

MAX_UNKNOWNS = 20_000_000

_FLOWLINE_CELLS = 100
_MAX_LOST_AREA = 0.06


def flowline_footprint(scenario: Scenario, line: Flowline) -> Footprint:
    settings, length = scenario.mesh, float(np.ptp(line.x_m))
    largest = settings.cell_size or length / _FLOWLINE_CELLS
    _require_size(scenario, length / largest, 1)
    x_m = np.linspace(line.x_m[0], line.x_m[-1], 20_001)
    thickness = np.interp(x_m, line.x_m, line.thickness_m)
    sizes = largest / (1 + (settings.thick_ice_refinement - 1) * thickness / thickness.max())
    for region in settings.refine:
        if isinstance(region.where, Path):
            raise InputError("mesh.refine.where: on a flowline, write [from x, to x].")
        distance = np.abs(x_m - np.clip(x_m, min(region.where), max(region.where)))
        sizes = np.minimum(sizes, region.cell_size + GROWTH * distance)
    cells = np.concatenate([[0], np.cumsum(np.diff(x_m) * 2 / (sizes[1:] + sizes[:-1]))])
    _require_size(scenario, cells[-1], 1)
    edges = np.interp(np.linspace(0, cells[-1], max(round(cells[-1]), 2) + 1), cells, x_m)
    return Footprint.box([edges], periodic=settings.periodic)


def glacier_footprint(
    scenario: Scenario, relief: Relief, ground: shapely.Geometry | None
) -> tuple[Footprint, Flags | None]:
    """The mesh of a glacier and of any ground around it, and which cells are the glacier's, if the mesher knows."""
    settings, outline = scenario.mesh, relief.outline
    label, icy = str(settings.footprint or outline.path or "The outline"), None
    if settings.footprint:
        from glaciermodel.mesh.exchange import read_footprint

        footprint = read_footprint(settings.footprint)
        _require_size(scenario, len(footprint.cells), 2)
    else:
        whole = outline.polygon if ground is None else ground
        typical_m = settings.cell_size or default_cell_size_m(outline.polygon)
        _require_size(scenario, whole.area / typical_m**2, 2)
        if settings.periodic:
            return _periodic_box(whole, typical_m, label), None
        sizes, cells = size_field(scenario, relief, whole, typical_m)
        _require_size(scenario, cells, 2)
        footprint, icy = mesh_glacier(outline.polygon, ground, sizes, label)
    lost = outline.polygon.difference(footprint.polygon).area / outline.polygon.area
    if lost > 0.5:
        raise InputError(f"{label}: the mesh misses {lost:.0%} of the outline. Check mesh.cell_size and the CRS.")
    if lost > _MAX_LOST_AREA:
        warn(f"{label}: the mesh misses {lost:.0%} of the outline's area. Smaller cells would follow it better.")
    return footprint, icy


def with_surroundings(
    scenario: Scenario, relief: Relief, marked: list[Boundary], buffer_m: float
) -> tuple[Relief, shapely.Geometry]:
    """Add the ground beyond the land margins that can advance, as far as its height is known."""
    from rasterio import Affine, features

    from glaciermodel.inputs.ground import ground_ahead

    polygon, path, surface = relief.outline.polygon, scenario.geometry.surface, relief.surface
    # The mesher would smooth a narrower ring away.
    cell_m = scenario.mesh.cell_size or default_cell_size_m(polygon)
    buffer_m = max(buffer_m, cell_m)
    closed = shapely.union_all([boundary.shape for boundary in marked])
    grows_anywhere = scenario.mass_balance.accumulation_outside
    wanted = ground_ahead(polygon, None if grows_anywhere else surface, closed, buffer_m, cell_m)
    if path is not None and is_raster(path):
        crs = crs_name(scenario.geometry)
        wide = read_raster(path, assumed_crs=crs, to_crs=surface.crs, bounds=wanted.bounds, elevation=True)
        surface = with_voids_filled(wide, polygon).covering(polygon)
    west, south, east, north = surface.grid.bounds
    rows, columns = surface.values.shape
    to_map = Affine((east - west) / columns, 0, west, 0, (north - south) / rows, south)
    known = np.isfinite(surface.values)
    patches = features.shapes(known.astype(np.uint8), mask=known, transform=to_map)
    # `covering` has continued the raster by four cells, which are not real ground.
    real = shapely.union_all([shapely.geometry.shape(patch) for patch, _ in patches]).buffer(
        -4 * surface.grid.cell_size_m
    )
    parts = shapely.get_parts(polygon.union(wanted.intersection(real)))
    ground = shapely.union_all([part for part in parts if part.area > 0 and part.intersects(polygon)])
    if scenario.mesh.buffer and ground.area < 0.99 * wanted.area:
        warn(f"{surface.path or 'The survey'}: the surface does not cover all of mesh.buffer, which ends with it.")
    return replace(relief, surface=surface), ground


def _periodic_box(ground: shapely.Geometry, size_m: float, label: str) -> Footprint:
    if ground.area < 0.999 * ground.envelope.area:
        raise InputError(f"{label}: mesh.periodic needs a rectangle whose sides run along x and y.")
    spans = np.reshape(ground.bounds, (2, 2)).T
    edges = [np.linspace(low, high, max(round((high - low) / size_m), 2) + 1) for low, high in spans]
    return Footprint.box(edges, periodic=True)


def _require_size(scenario: Scenario, cells: float, dimension: int) -> None:
    layers = scenario.layer_count
    unknowns = cells * (2**dimension * (2 * layers + 1) * (dimension + 1) + layers + 1)
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"mesh.cell_size: the mesh would have about {unknowns:,.0f} unknowns, over the limit of "
            f"{MAX_UNKNOWNS:,}. Use larger cells (the unit is m) or fewer layers."
        )
