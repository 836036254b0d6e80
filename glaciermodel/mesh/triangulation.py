"""The mesher that cannot fail: Delaunay's triangles, paired where that is sound, and split into quadrilaterals.

A Delaunay triangulation exists for any points and never overlaps, and the split of a convex cell is convex.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from glaciermodel.mesh import margins
from glaciermodel.mesh.quadrilaterals import corner_sines, smoothed, split_into_quadrilaterals
from glaciermodel.mesh.sizes import SizeField
from gpr.arrays import Floats, Integers

_MAX_HALVINGS = 6
_CLEARANCE = 0.6
_LEAST_SINE = 0.45


def split_triangulation(regions: Sequence[shapely.Geometry], sizes: SizeField) -> tuple[Floats, Integers, Integers]:
    """Return points, convex quadrilaterals of about the given sizes, and the region of each."""
    from scipy.spatial import Delaunay

    sizes = sizes.scaled(2.2)
    arcs = margins.divide(regions, sizes, even=False)
    whole = shapely.union_all(regions)
    inner = _lattice(whole, sizes)
    edge = shapely.STRtree(shapely.linestrings(margins.sides_of(arcs)))
    near = edge.query(shapely.points(inner), predicate="dwithin", distance=_CLEARANCE * sizes.at(inner))[0]
    # Far corners keep the margin off the hull, where points in a row would make flat triangles.
    frame = shapely.get_coordinates(whole.envelope.buffer(whole.envelope.length).envelope)[:4]
    inner = np.vstack([np.delete(inner, near, axis=0), frame])
    for _ in range(_MAX_HALVINGS):
        corners, ends = np.unique(margins.sides_of(arcs).reshape(-1, 2), axis=0, return_inverse=True)
        points = np.vstack([corners, inner])
        triangulation = Delaunay(points - frame.mean(axis=0))
        triangles = triangulation.simplices.astype(int)
        sides = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2)
        missing = ~np.isin(_keys(ends.reshape(-1, 2)), _keys(sides))
        if not missing.any():
            regions = margins.enclosed(arcs)
            break
        arcs = margins.halve(arcs, missing)
    region = np.full(len(triangles), -1)
    for number, shape in enumerate(regions):
        shapely.prepare(shape)
        region[shapely.intersects_xy(shape, *points[triangles].mean(axis=1).T)] = number
    region[np.abs(corner_sines(points, triangles)).max(axis=1) < 1e-6] = -1
    region[(triangles >= len(points) - len(frame)).any(axis=1)] = -1
    single, paired, quadrilaterals = _paired(points, triangles, triangulation.neighbors, region)
    points, cells = split_into_quadrilaterals(points, triangles[single], quadrilaterals)
    region = np.concatenate([np.repeat(region[single], 3), np.repeat(region[paired], 4)])
    sides = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2)
    _, side, count = np.unique(2 * _keys(sides) + region[:, None], return_inverse=True, return_counts=True)
    return smoothed(points, cells, sides[count[side] == 1].ravel()), cells, region


def _keys(sides: Integers) -> Integers:
    return sides.min(axis=-1) * 2**31 + sides.max(axis=-1)


def _lattice(shape: shapely.Geometry, sizes: SizeField) -> Floats:
    """The corners of squares that are quartered, or given a centre, until they are as small as is wanted there."""
    west, south, east, north = shape.bounds
    step = float(sizes.sizes_m.max())
    x, y = np.meshgrid(np.arange(west, east + step, step), np.arange(south, north + step, step))
    found = [np.column_stack([x.ravel(), y.ravel()])]
    centres = found[0] + step / 2
    while len(centres):
        wanted = sizes.at(centres)
        found.append(centres[wanted < step / 2**0.25])
        centres = centres[wanted < step / 2**0.75, None]
        found.append((centres + step / 2 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])).reshape(-1, 2))
        centres = (centres + step / 4 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])).reshape(-1, 2)
        step /= 2
    points = np.concatenate(found)
    points = points[np.unique(np.rint((points - [west, south]) / step), axis=0, return_index=True)[1]]
    shapely.prepare(shape)
    return points[shapely.intersects_xy(shape, *points.T)]


def _paired(
    points: Floats, triangles: Integers, neighbours: Integers, region: Integers
) -> tuple[Integers, Integers, Integers]:
    """Join neighbours, the squarest pairs first. Return the triangles left, one of each pair, and the pairs' rings."""
    first, corner = np.nonzero(neighbours > np.arange(len(triangles))[:, None])
    second = neighbours[first, corner]
    apex, left, right = (triangles[first, (corner + turn) % 3] for turn in range(3))
    rings = np.column_stack([apex, left, triangles[second].sum(axis=1) - left - right, right])
    squareness = corner_sines(points, rings).min(axis=1)
    allowed = np.flatnonzero((region[first] == region[second]) & (squareness > _LEAST_SINE))
    free, chosen = region >= 0, []
    for pair in allowed[np.argsort(-squareness[allowed], kind="stable")]:
        if free[first[pair]] and free[second[pair]]:
            free[first[pair]] = free[second[pair]] = False
            chosen.append(pair)
    return np.flatnonzero(free), first[chosen], rings[chosen]
