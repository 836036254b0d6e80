"""A meshed glacier at the start of a run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely

from glaciermodel import climate
from glaciermodel.config.flow import BoundarySettings
from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs import plan
from glaciermodel.inputs.boundaries import (
    Boundary,
    confirmed,
    flowline_end,
    open_sides,
    read_boundaries,
    warn_of_floating,
)
from glaciermodel.inputs.flowline import read_flowline
from glaciermodel.inputs.maps import MapReader, nearest_inside, sample_around
from glaciermodel.inputs.relief import (
    Relief,
    crs_name,
    read_glacier_outline,
    read_glacier_surface,
    read_relief,
    read_survey,
)
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics.heat import water_mass_fraction
from glaciermodel.surface import balance
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn
from gpr.geodata.fronts import HIGHEST_CLIFF_M
from gpr.geodata.points import Points
from gpr.geodata.rasters import Raster

# How far, in cells, the mesh's margin may lie outside the outline and still be the glacier's.
_STRAY = 0.1


@dataclass(frozen=True, eq=False)
class RadarFields:
    """A survey's maps at the footprint's nodes. Each is None if the survey found nothing to map."""

    cold_layer_thickness_m: Floats | None
    water_content: Floats | None
    brpn: Floats | None
    transition_points: Points | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Site:
    """All that a model needs to know of a place.

    Attributes:
        outside: The nodes on the ground around the outline.
        sides: For each open boundary, which rows of `Footprint.boundary` it has.
        volume_error_km3: One sigma, if the thickness was mapped from soundings or estimated.
        thickness_error_m: One sigma at each node, likewise; zero outside.
        tilt: The downhill slope along x of the coordinate plane itself.
    """

    geometry: Geometry
    maps: MapReader
    outside: Flags
    sides: tuple[tuple[BoundarySettings, Flags], ...] = ()
    radar: RadarFields | None = None
    volume_error_km3: float | None = None
    thickness_error_m: Floats | None = None
    tilt: float = 0.0

    @classmethod
    def of(cls, geometry: Geometry, tilt: float = 0.0) -> "Site":
        """A place that no file describes."""
        footprint = geometry.footprint
        everywhere = np.zeros(footprint.size, dtype=bool)
        return cls(geometry=geometry, maps=MapReader(footprint.points, None), outside=everywhere, tilt=tilt)

    @cached_property
    def accumulation_share(self) -> Floats:
        """The part of each node's area that lies within the outline: a half on the margin of a buffer."""
        footprint = self.geometry.footprint
        ground = self.outside[footprint.cells[:, footprint.cells.shape[1] // 2]]
        ground &= ~self.geometry.has_ice[footprint.cells].any(axis=1)
        within = Footprint(footprint.points, footprint.cells[~ground]).node_areas
        return np.where(self.outside, 0, within / footprint.node_areas)

    def nodes_on(self, kind: str) -> Flags:
        """The nodes on one kind of open boundary, or on the land "margin"."""
        footprint = self.geometry.footprint
        kinds = np.full(len(footprint.boundary), "margin", dtype=object)
        for side, chosen in self.sides:
            kinds[chosen] = side.kind
        return np.isin(np.arange(footprint.size), footprint.boundary[kinds == kind])

    @cached_property
    def confining_margin(self) -> Flags:
        """The land margin's nodes, without the headwalls and ridges, beyond which a buffer would add no ground."""
        from glaciermodel.inputs.ground import on_headwall

        geometry, margin = self.geometry, self.nodes_on("margin")
        if (beyond := margin & self.outside).any():
            return beyond
        rim, ice = margin.copy(), geometry.has_ice
        if self.maps.outline is not None and rim.any() and ice.any():
            points, surface_m = geometry.footprint.points, geometry.surface_m
            cell_m = float(np.median(geometry.footprint.cell_sizes_m))
            margin[rim] = ~on_headwall(points[rim], surface_m[rim], points[ice], surface_m[ice], cell_m)
        return margin

    def mass_balance(self, scenario: Scenario) -> balance.Balance | None:
        return climate.mass_balance(scenario, self.maps.outline, self.geometry, self.maps.sample)


def read_site(scenario: Scenario, folder: Path | None = None, first: Geometry | None = None) -> Site:
    """Read and mesh a scenario's glacier.

    Args:
        folder: Where a survey is processed, or a map of kriged or estimated thickness is written.
        first: The first geometry of a run that is being resumed.
    """
    site = _flowline_site(scenario, first) if scenario.geometry.flowline else _plan_site(scenario, folder, first)
    if fronts := [side for side, _ in site.sides if side.kind == "calving-front"]:
        warn_of_floating(site.geometry, min(fronts, key=lambda front: front.water_level), scenario.ice.density)
    return site


def _plan_site(scenario: Scenario, folder: Path | None, first: Geometry | None) -> Site:
    settings, survey = scenario.geometry, None
    if settings.survey:
        with TemporaryDirectory() as scratch:
            survey = read_survey(settings.survey, (folder or Path(scratch)) / "survey")
    outline = read_glacier_outline(settings, survey)
    surface = read_glacier_surface(settings, outline, survey)
    marked = read_boundaries(scenario, outline, surface, survey)
    open_margin = shapely.union_all([boundary.shape for boundary in marked]) if marked else None
    relief = read_relief(settings, outline, surface, open_margin, survey)
    marked = confirmed(marked, relief)
    if folder and relief.thickness_map:
        relief.thickness_map.write(folder / "map")

    buffer_m = scenario.mesh.buffer
    if first is not None:
        return _glacier_site(scenario, relief, marked, first)
    if not buffer_m:
        site = _glacier_site(scenario, relief, marked, _meshed(scenario, relief, None))
        fixed = buffer_m == 0 or scenario.mesh.footprint or scenario.mesh.periodic
        if fixed or not _gains_mass(scenario, site):
            return site
        buffer_m = np.sqrt(outline.polygon.area) / 3
    relief, ground = plan.with_surroundings(scenario, relief, marked, buffer_m)
    return _glacier_site(scenario, relief, marked, _meshed(scenario, relief, ground))


def _gains_mass(scenario: Scenario, site: Site) -> bool:
    mass_balance = site.mass_balance(scenario) if scenario.time.years else None
    if mass_balance is None:
        return False
    first, middle, last = mass_balance.start_year + scenario.time.years * np.array([0, 0.5, 1])
    rates = (mass_balance.ice_m_per_a(site.geometry.surface_m, first, end) for end in (middle, last))
    return any(site.geometry.footprint.integrate(rate) > 0 for rate in rates)


def _meshed(scenario: Scenario, relief: Relief, ground: shapely.Geometry | None) -> Geometry:
    (footprint, icy), polygon = plan.glacier_footprint(scenario, relief, ground), relief.outline.polygon
    # Curved sides stray a little past the outline. They belong to the glacier.
    ice = polygon.buffer(_STRAY * footprint.cell_sizes_m[slice(None) if icy is None else icy].max())
    shapely.prepare(ice)

    def thickness_at(points: Floats) -> Floats:
        values = np.zeros(len(points))
        inside = shapely.intersects_xy(ice, *points.T)
        values[inside] = relief.thickness_m(*nearest_inside(polygon, points[inside]).T)
        return np.maximum(values, 0)

    def surface_at(points: Floats) -> Floats:
        return sample_around(relief.surface, polygon if ground is None else ground, points)

    if scenario.mesh.footprint:
        relief.surface.covering(footprint.polygon)
    if icy is None or icy.all():
        return _fitted(scenario, footprint, surface_at, thickness_at)
    own, cells = np.unique(footprint.cells[icy], return_inverse=True)
    glacier = _fitted(scenario, Footprint(footprint.points[own], cells), surface_at, thickness_at)
    surface, thickness = footprint.fit(surface_at), np.zeros(footprint.size)
    thickness[own] = _cleared(glacier, footprint.nodes_of(~icy)[own])
    return Geometry(footprint, surface - thickness, thickness, scenario.geometry.min_thickness)


def _cleared(glacier: Geometry, margin: Flags) -> Floats:
    """The thickness with the margin's ice moved to the nodes beside it, so that none lies on the ground beyond."""
    footprint, thickness = glacier.footprint, glacier.thickness_m
    neighbours = footprint.assemble(np.ones((*footprint.cells.shape, footprint.cells.shape[1])))
    kept = np.where(margin, 0, thickness)
    room = neighbours @ (kept * footprint.node_areas)
    moved = np.divide((thickness - kept) * footprint.node_areas, room, out=np.zeros_like(room), where=room > 0)
    kept *= 1 + neighbours @ moved
    return kept * glacier.volume_m3 / footprint.integrate(kept)


def _fitted(
    scenario: Scenario,
    footprint: Footprint,
    surface_at: Callable[[Floats], Floats],
    thickness_at: Callable[[Floats], Floats],
) -> Geometry:
    at_nodes = thickness_at(footprint.points)
    if footprint.periodic:
        surface, thickness = surface_at(footprint.points), at_nodes[footprint.canonical]
        if np.abs(thickness - at_nodes).max() > 0.02 * at_nodes.max():
            raise InputError("mesh.periodic: the ice is not equally thick on opposite sides. Make it so.")
    else:
        surface, fitted = footprint.fit(surface_at), footprint.fit(thickness_at)
        # The fit ripples at the ice's edge. Clear the ripples, and keep the volume.
        thickness = np.maximum(fitted, 0) * (at_nodes > 0)
        if not thickness.any():
            raise InputError("mesh.cell_size: no node of the mesh lies on ice. Use smaller cells.")
        thickness *= footprint.integrate(fitted) / footprint.integrate(thickness)
    return Geometry(footprint, surface - thickness, thickness, scenario.geometry.min_thickness)


def _glacier_site(scenario: Scenario, relief: Relief, marked: list[Boundary], geometry: Geometry) -> Site:
    footprint, polygon, survey = geometry.footprint, relief.outline.polygon, relief.survey

    def at_nodes(raster: Raster | None) -> Floats | None:
        return None if raster is None else sample_around(raster.covering(polygon), polygon, footprint.points)

    radar = None
    if survey is not None:
        cold_layer, water, brpn = map(at_nodes, (survey.cold_layer_thickness, survey.water_content, survey.brpn))
        water = None if water is None else water_mass_fraction(water, scenario.ice.density)
        radar = RadarFields(cold_layer, water, brpn, survey.transition_points)
    mapped = relief.thickness_map or survey
    near = polygon.buffer(_STRAY * footprint.cell_sizes_m[footprint.cells_touching(geometry.thickness_m > 0)].max())
    outside = ~shapely.intersects_xy(near, *footprint.points.T)
    error_m = at_nodes(mapped.thickness_error if mapped else None)
    return Site(
        geometry=geometry,
        maps=MapReader(footprint.points, relief.outline, crs_name(scenario.geometry)),
        outside=outside,
        sides=_apart(open_sides(footprint, marked)),
        radar=radar,
        volume_error_km3=mapped.volume_error_km3 if mapped else None,
        thickness_error_m=None if error_m is None else np.where(outside, 0, error_m),
    )


def _flowline_site(scenario: Scenario, first: Geometry | None) -> Site:
    line = read_flowline(scenario.geometry)
    geometry = first or _fitted(
        scenario,
        plan.flowline_footprint(scenario, line),
        lambda points: np.interp(points[:, 0], line.x_m, line.surface_m),
        lambda points: np.interp(points[:, 0], line.x_m, line.thickness_m),
    )
    footprint, named = geometry.footprint, {side.where for side in scenario.boundary}
    for end, at in {"start": 0, "end": -1}.items():
        in_sea = 0 < line.surface_m[at] < min(line.thickness_m[at] - 1, HIGHEST_CLIFF_M)
        if in_sea and end not in named and scenario.geometry.find_boundaries and not scenario.mesh.periodic:
            warn(
                f"{scenario.geometry.flowline}: at its {end} the ice stands on a bed below sea level, but is held as "
                f'on land. If it calves, add a [[boundary]] with kind = "calving-front" and where = "{end}".'
            )
    # Snow falls on the whole of a flowline.
    return Site(
        geometry=geometry,
        maps=MapReader(footprint.points, None),
        outside=np.zeros(footprint.size, dtype=bool),
        sides=_apart([(side, flowline_end(footprint, side)) for side in scenario.boundary]),
    )


def _apart(sides: list[tuple[BoundarySettings, Flags]]) -> tuple[tuple[BoundarySettings, Flags], ...]:
    """Give a side that two boundaries claim to the first of them."""
    for k, (_, chosen) in enumerate(sides):
        for _, earlier in sides[:k]:
            chosen &= ~earlier
    return tuple(sides)
