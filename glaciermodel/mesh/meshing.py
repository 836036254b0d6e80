"""Fill an outline with curved quadrilaterals: through gmsh, or where that fails by a method that cannot."""

from collections.abc import Sequence

import numpy as np
import shapely

from glaciermodel.mesh import gmsh_process, margins, shapes
from glaciermodel.mesh.footprint import RING, Footprint
from glaciermodel.mesh.quadrilaterals import (
    cell_quality,
    corner_sines,
    counter_clockwise,
    quadratic_footprint,
    squared_up,
    without_triangles,
)
from glaciermodel.mesh.sizes import SizeField
from glaciermodel.mesh.triangulation import split_triangulation
from gpr.arrays import Flags, Floats, Integers
from gpr.errors import InputError

type Cells = tuple[Floats, Integers, Integers]

_LOWEST_QUALITY = 0.05
# gmsh pairs its triangles anew at a slightly different size, which often mends a bad cell.
_SIZE_FACTORS = (1.0, 0.97)
_MOST_TRIANGLES = 100
_GMSH_SECONDS = 4.0
_GMSH_SECONDS_PER_CELL = 1e-3
_LARGE_MESH_CELLS = 4000
_AREA_TOLERANCE = 0.003
# The margin is moved by at most this share of a cell to give the mesh the outline's area.
_MAX_SHIFT = 0.1


def mesh_outline(outline: shapely.Geometry, size_m: float | SizeField, label: str) -> Footprint:
    """Mesh an outline and its holes. Spurs, inlets and nunataks much narrower than a cell are smoothed away."""
    return mesh_glacier(outline, None, size_m, label)[0]


def mesh_glacier(
    outline: shapely.Geometry, ground: shapely.Geometry | None, size_m: float | SizeField, label: str
) -> tuple[Footprint, Flags]:
    """Mesh a glacier and the ground around it, and say which cells are the glacier's. No cell crosses its margin.

    Args:
        outline: The glacier, in m.
        ground: All that is to be meshed, if that is more than the glacier.
        size_m: The size of the cells.
        label: What to call the outline in a message.
    """
    sizes = size_m if isinstance(size_m, SizeField) else SizeField.uniform(size_m)
    edge_m = float(np.quantile(sizes.at(shapely.get_coordinates(outline)), 0.1))
    while (ice := margins.without_slivers(outline, edge_m)).area < outline.area / 2:
        # An outline that is narrower than the cells throughout gets smaller ones.
        edge_m, sizes = 0.7 * edge_m, sizes.scaled(0.7)
        if edge_m < 1e-4 * outline.envelope.length:
            raise InputError(f"{label}: the outline is a line, with next to no area. Check its corners and its CRS.")
    regions = [ice] if ground is None else margins.ground_beside(ice, ground, edge_m)
    points, cells, region = _paved(regions, sizes) or split_triangulation(regions, sizes)
    along = points[:, np.ptp(points[np.unique(cells)], axis=0).argmax()]
    order = np.argsort(along[cells].mean(axis=1), kind="stable")
    footprint = quadratic_footprint(points, cells[order], keep_order=True)
    icy = region[order] == 0
    return _fitted_to(footprint, icy, regions[0], outline.area), icy


def _paved(regions: Sequence[shapely.Geometry], sizes: SizeField) -> Cells | None:
    """gmsh's points and quadrilaterals, and the region of each; None if it makes no sound mesh in time."""
    for factor in _SIZE_FACTORS:
        arcs = margins.divide(regions, sizes.scaled(factor), even=True)
        # gmsh may never return from a boundary that crosses itself.
        if margins.crossing(margins.sides_of(arcs)).any():
            continue
        faces = margins.enclosed(arcs)
        try:
            points, cells = _run_gmsh(faces, sizes.scaled(factor))
        except gmsh_process.GmshError:
            return None
        cells = counter_clockwise(points, cells)
        areas = shapely.area(shapely.polygons(points[cells]))
        # Cells that overlap run along their common side in the same direction.
        folded = len(np.unique(cells * len(points) + np.roll(cells, -1, axis=1))) < cells.size
        if folded or not np.isclose(areas.sum(), sum(face.area for face in faces), rtol=1e-7):
            continue
        shapely.prepare(faces[0])
        region = 1 - shapely.intersects_xy(faces[0], *points[cells].mean(axis=1).T).astype(int)
        points = squared_up(points, cells)
        straight = quadratic_footprint(points, cells)
        if (
            corner_sines(points, cells).min() > 0
            and cell_quality(straight).min() > _LOWEST_QUALITY
            and not margins.crossing(straight.points[straight.boundary[:, ::2]]).any()
        ):
            return points, cells, region
    return None


def _run_gmsh(regions: Sequence[shapely.Geometry], sizes: SizeField) -> tuple[Floats, Integers]:
    numbers: dict[tuple[float, ...], int] = {}
    parts = shapely.get_parts(regions)
    faces = [
        [[numbers.setdefault(corner, len(numbers)) for corner in ring.coords] for ring in shapely.get_rings(part)]
        for part in parts
    ]
    corners = np.array(list(numbers))
    origin = corners.min(axis=0)
    job: dict[str, object] = {
        "points": (corners - origin).tolist(),
        "faces": faces,
        "sizes": sizes.sizes_m.round(3).tolist(),
        "bounds": (np.column_stack([sizes.x[[0, -1]], sizes.y[[0, -1]]]) - origin).ravel().tolist(),
    }
    cells = shapely.area(parts).sum() * np.mean(sizes.sizes_m**-2)
    job["is_large"] = bool(cells > _LARGE_MESH_CELLS)
    mesh = gmsh_process.pave(job, _GMSH_SECONDS + _GMSH_SECONDS_PER_CELL * (cells + len(corners)))
    tags = np.array(mesh["tags"], dtype=int)
    points = np.tile(origin, (tags.max(initial=0) + 1, 1))
    points[tags] += np.reshape(mesh["points"], (-1, 3))[:, :2]
    triangles, quadrilaterals = (np.array(mesh[kind], dtype=int) for kind in ("triangles", "quadrilaterals"))
    if len(triangles) > 3 * _MOST_TRIANGLES:
        raise gmsh_process.GmshError("It left its triangles unpaired.")
    return without_triangles(points, triangles.reshape(-1, 3), quadrilaterals.reshape(-1, 4))


def _fitted_to(footprint: Footprint, icy: Flags, ice: shapely.Geometry, area_m2: float) -> Footprint:
    """Bend the glacier's sides onto its margin, and shift that to enclose the true area, as far as cells stay sound."""
    sides = Footprint(footprint.points, footprint.cells[icy]).boundary
    edge = shapely.STRtree(shapely.linestrings(_segments(ice)))
    lowest = np.minimum(cell_quality(footprint) / 2, 0.3)

    def pull_to_margin(points: Floats, nodes: Integers) -> Floats:
        places = shapely.points(points[nodes])
        links = shapely.shortest_line(places, edge.geometries[edge.nearest(places)])
        pull = np.zeros_like(points)
        pull[nodes] = shapely.get_coordinates(links)[1::2] - points[nodes]
        return pull

    pull = _with_straight_sides(footprint, pull_to_margin(footprint.points, sides[:, 0]))
    footprint = _moved(footprint, pull, lowest, straight=True)
    footprint = _moved(footprint, pull_to_margin(footprint.points, sides[:, 1]), lowest)
    for _ in range(2):
        missing_m2 = area_m2 - (footprint.cell_sizes_m[icy] ** 2).sum()
        if abs(missing_m2) < _AREA_TOLERANCE * area_m2:
            break
        outward = (footprint.points[sides[:, 2]] - footprint.points[sides[:, 0]]) @ [[0, -1], [1, 0]]
        share = np.clip(missing_m2 / (outward**2).sum(), -_MAX_SHIFT / 2, _MAX_SHIFT / 2)
        pull = np.zeros_like(footprint.points)
        np.add.at(pull, sides, share * outward[:, None] * np.array([[0.5], [1], [0.5]]))
        footprint = _moved(footprint, pull, lowest)
    return footprint


def _segments(shape: shapely.Geometry) -> Floats:
    corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    return np.stack([corners[:-1], corners[1:]], axis=1)[ring[:-1] == ring[1:]]


def _with_straight_sides(footprint: Footprint, values: Floats) -> Floats:
    ring = footprint.cells[:, RING]
    values[ring[:, 1::2]] = (values[ring[:, ::2]] + values[np.roll(ring[:, ::2], -1, axis=1)]) / 2
    return values


def _moved(footprint: Footprint, pull: Floats, lowest: Floats, *, straight: bool = False) -> Footprint:
    """Move the nodes, but less or not at all where a cell's quality would fall too low or the edge cross itself."""
    cells, sides = footprint.cells, footprint.boundary
    for turn in range(20):
        moved = footprint.points + (_with_straight_sides(footprint, pull) if straight else pull)
        corners = moved[cells[:, shapes.corner_nodes(2)]]
        moved[cells[:, 4]] = moved[cells[:, 1::2]].sum(axis=1) / 2 - corners.mean(axis=1)
        bent = Footprint(moved, cells)
        poor = cell_quality(bent, samples=5) < lowest
        if not poor.any():
            # A corner of a strongly curved cell can have a negative share of its area, though the cell does not fold.
            poor = bent.cells_touching(bent.node_areas < footprint.node_areas / 4)
        spoiled = cells[poor].ravel()
        if not len(spoiled) and not len(spoiled := sides[margins.crossing(moved[sides])].ravel()):
            return bent
        pull[spoiled] *= 0.5 if turn < 4 else 0
    return footprint
