"""Surfaces of other dates and maps of change, as changes from the scenario's own surface."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.site import Site
from glaciermodel.mesh import shapes
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.studies import measurements
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.rasters import is_raster, read_raster
from gpr.normal import MAD_TO_SIGMA

_SAMPLES_ACROSS_A_CELL = 5
_NEIGHBOURS = 25
_SPIKE_SIGMAS = 5.0
_SMALLEST_SPIKE_M = 10.0
_LEAST_COVER = 0.8
# No glacier that does not surge changes faster, on average over its area.
_FASTEST_MEAN_CHANGE_M_PER_A = 10.0


@dataclass(frozen=True, eq=False)
class Change:
    """Changes of elevation in m at (points, axes), without gaps or spikes."""

    points: Floats
    values_m: Floats

    def areas_m2(self, footprint: Footprint) -> Floats:
        """What each point stands for: an equal share of its cell."""
        cells = footprint.cells_at(self.points)
        return footprint.cell_sizes_m[cells] ** footprint.dimension / np.bincount(cells)[cells]

    def at_nodes(self, footprint: Footprint) -> tuple[Floats, Floats]:
        """The change, smoothed over half a cell and continued into gaps, and the distance to the nearest value."""
        from scipy.spatial import KDTree

        sampling = footprint.interpolator(self.points)
        per_area = len(self.points) / footprint.node_areas.sum()
        smoothing = footprint.diffusion_matrix(per_area * (footprint.cell_sizes_m / 4) ** 2)
        matrix = sampling.T @ sampling + smoothing + 1e-9 * sparse.eye_array(footprint.size)
        change_m = spsolve(matrix.tocsc(), sampling.T @ self.values_m)
        return change_m, KDTree(self.points).query(footprint.points)[0]


def read_surface_change(path: Path, years: float, scenario: Scenario, site: Site) -> Change:
    """This surface less the scenario's, which is so many years later or earlier."""
    points, heights_m = sample_map(path, site, "surface")
    own = scenario.geometry.surface
    first_m = site.geometry.footprint.interpolator(points) @ site.geometry.surface_m
    if isinstance(own, Path) and site.maps.outline and is_raster(own):
        # Two DEMs share the detail that the mesh lacks.
        detailed_m = _raster_at(own, site, points, elevation=True)
        first_m = np.where(np.isfinite(detailed_m), detailed_m, first_m)
    return _checked(path, points, heights_m - first_m, years)


def read_change(path: Path, years: float, per_year: bool, site: Site) -> Change:
    points, values = sample_map(path, site, "change")
    return _checked(path, points, values * (years if per_year else 1), years)


def sample_map(path: Path, site: Site, meaning: str) -> tuple[Floats, Floats]:
    """The values of a raster all over the mesh, or those of a table's points on it. Gaps are left out."""
    footprint = site.geometry.footprint
    if is_raster(path):
        points = even_points(footprint)
        values = _raster_at(path, site, points, elevation=meaning == "surface")
    else:
        points, values = measurements.read_values(path, site, meaning)
    known = np.isfinite(values) & footprint.contains(points)
    if not known.any():
        raise InputError(f"{path}: it has no value on the glacier. Check its CRS, or remove it from [observations].")
    if is_raster(path) and known.mean() < _LEAST_COVER:
        warn(f"{path}: it covers {known.mean():.0%} of the glacier.")
    return points[known], values[known]


def even_points(footprint: Footprint) -> Floats:
    line = (np.arange(_SAMPLES_ACROSS_A_CELL) + 0.5) / _SAMPLES_ACROSS_A_CELL
    weights = shapes.shape_values(shapes.tensor_points(line, footprint.dimension))
    return (weights @ footprint.points[footprint.cells]).reshape(-1, footprint.dimension)


def _raster_at(path: Path, site: Site, points: Floats, *, elevation: bool) -> Floats:
    outline = site.maps.outline
    if outline is None:
        raise InputError(f"{path}: a flowline has no place on a map. Give a table of x and value.")
    bounds = site.geometry.footprint.polygon.bounds
    raster = read_raster(
        path, assumed_crs=site.maps.assumed_crs, to_crs=outline.crs, bounds=bounds, elevation=elevation
    )
    return raster.sample(*points.T)


def _checked(path: Path, points: Floats, change_m: Floats, years: float) -> Change:
    from scipy.spatial import KDTree

    typical_m = float(np.median(change_m))
    if abs(typical_m) > _FASTEST_MEAN_CHANGE_M_PER_A * max(abs(years), 1):
        raise InputError(
            f"{path}: it has the surface change by {abs(typical_m):.0f} m in {abs(years):g} years. "
            "Check its unit, its height datum and its year."
        )
    if len(points) > _NEIGHBOURS:
        around = change_m[KDTree(points).query(points, _NEIGHBOURS)[1]]
        departures = np.abs(change_m - np.median(around, axis=1))
        spikes = departures > max(_SPIKE_SIGMAS * MAD_TO_SIGMA * float(np.median(departures)), _SMALLEST_SPIKE_M)
        if spikes.mean() > 0.01:
            warn(f"{path}: {spikes.mean():.1%} of it is left out, as spikes of up to {departures.max():.0f} m.")
        points, change_m = points[~spikes], change_m[~spikes]
    return Change(points, change_m)
