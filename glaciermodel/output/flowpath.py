"""The line of a long section: the glacier's main flowline, or one that the user gives."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import shapely
from scipy import sparse

from glaciermodel.inputs.site import Site
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.outlines import read_shapes

_POINTS = 400
_SMOOTHING_ROUNDS = 12


def main_flowline(footprint: Footprint, first: Mapping[str, Floats]) -> Floats:
    """(points, axes) from the head of the main basin to the terminus, along the greatest flux of the first maps.

    Of all paths up from the terminus that keep to the flux, it is the one that passes the most ice and climbs highest.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    if footprint.dimension == 1:
        return footprint.points
    thickness, surface, points = first["thickness"], first["surface"], footprint.points
    start, end = footprint.assemble(np.ones((*footprint.cells.shape, footprint.cells.shape[1]))).nonzero()
    lengths = np.linalg.norm(points[start] - points[end], axis=1)
    # The flux goes as the fifth power of thickness, so its root keeps slow basins in the running.
    stream = np.maximum(thickness * first["surface_speed"], 0) ** 0.2
    stream = 0.02 + stream / (stream.max() or 1)
    costs = lengths * (stream[start] ** -3 + stream[end] ** -3)
    graph = sparse.csr_array((costs, (start, end)), shape=(footprint.size,) * 2)
    part = connected_components(graph, directed=False)[1]
    main = (part == np.bincount(part, thickness * footprint.node_areas).argmax()) & (thickness > ICE_THRESHOLD_M)
    terminus = int(np.where(main, surface, np.inf).argmin())
    cost, below = dijkstra(graph, indices=terminus, return_predecessors=True)
    passed = np.zeros(footprint.size)
    for node in (node for node in np.argsort(cost) if below[node] >= 0):
        passed[node] = passed[below[node]] + thickness[node] * np.hypot(*(points[node] - points[below[node]]))
    climb = np.maximum(surface - surface[terminus], 0)
    path = [int(np.argmax(main * passed * np.sqrt(climb + 1)))]
    while below[path[-1]] >= 0:
        path.append(below[path[-1]])
    line = points[path if len(path) > 1 else [points[:, 0].argmin(), points[:, 0].argmax()]]
    for _ in range(_SMOOTHING_ROUNDS):
        smooth = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
        line[1:-1] = np.where(footprint.contains(smooth)[:, None], smooth, line[1:-1])
    return _evenly(shapely.LineString(line))


def given_line(where: Path | Sequence[tuple[float, float]], site: Site) -> Floats:
    """(points, 2) along a user's line, from where it first meets the mesh to where it last leaves it.

    Args:
        where: A file of one line, or its corners in the model's CRS.
    """
    outline, label = site.maps.outline, where if isinstance(where, Path) else "output.section"
    if outline is None:
        warn("output.section has no effect on a flowline, which is its own section. Remove it.")
        return site.geometry.footprint.points
    if isinstance(where, Path):
        shape = read_shapes(where, assumed_crs=site.maps.assumed_crs, to_crs=outline.crs)
        line = shapely.line_merge(shape, directed=True)
        line = line if isinstance(line, shapely.LineString) else shapely.line_merge(shape)
    else:
        line = shapely.LineString(where)
    if shapely.get_dimensions(line) != 1 or not isinstance(line, shapely.LineString) or not line.length:
        raise InputError(f"{label}: a section follows one line, with no gap or branch. Export that line alone.")
    if not (within := line.intersection(site.geometry.footprint.polygon)).length:
        raise InputError(f"{label}: the line of the section does not cross the glacier. Check its CRS.")
    along = shapely.line_locate_point(line, shapely.points(shapely.get_coordinates(within)))
    return _evenly(line, along.min(), along.max())


def _evenly(line: shapely.LineString, start_m: float = 0.0, end_m: float | None = None) -> Floats:
    distances = np.linspace(start_m, line.length if end_m is None else end_m, _POINTS)
    return shapely.get_coordinates(shapely.line_interpolate_point(line, distances))
