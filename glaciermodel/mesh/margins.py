"""An outline as cells of a given size can follow it: without slivers, and divided into their sides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from glaciermodel.mesh.sizes import SizeField
from gpr.arrays import Flags, Floats

_MAX_HALVINGS = 8
# A side is halved if the margin between its ends is this many times as long, as round a spur or an inlet.
_MAX_DETOUR = 1.5
# A side that will be split is halved first if the margin passes its middle this many cells away.
_MAX_BULGE = 0.2


def without_slivers(outline: shapely.Geometry, size_m: float) -> shapely.Geometry:
    """Smooth away the spurs, inlets, necks, nunataks and islands that are much narrower than a cell of `size_m`."""
    radius = size_m / 6
    # Offsets are slow on the many corners of a ragged outline.
    detail_m = size_m / (100 if shapely.get_num_coordinates(outline) < 3000 else 25)
    shape = _offset(outline.simplify(detail_m), -radius, 2 * radius, -radius)
    for _ in range(2):
        shape = _without_specks(shape, size_m**2 / 2)
        if not len(narrows := _narrows(shape, radius)):
            return shape
        shape = _offset(shapely.union_all([shape, *shapely.buffer(narrows, radius, quad_segs=2)]), radius, -radius)
    return _without_specks(shape, size_m**2 / 2)


def ground_beside(ice: shapely.Geometry, ground: shapely.Geometry, size_m: float) -> list[shapely.Geometry]:
    """The ice and the rest of the ground, without slivers, as two regions that share the corners of their border."""
    radius = size_m / 3
    # Opening the ground that is clear of the ice removes strips, as along a front. It then reaches under the ice.
    wide = _offset(ground.simplify(size_m / 20).difference(ice), -radius, 2 * radius).intersection(ground)
    wide = _offset(wide.union(ice.intersection(_offset(wide, radius))), -radius / 2, radius / 2).simplify(size_m / 50)
    # A narrow inlet or nunatak that is left open would be a wall amid the ground.
    rings = [ring for part in shapely.get_parts(_area(wide).union(ice)) for ring in part.interiors]
    pockets = [pocket for pocket in map(shapely.Polygon, rings) if (pocket & ground).area > 0.9 * pocket.area]
    wide = shapely.union_all([_area(wide), *(_offset(pocket, radius / 4) for pocket in pockets)])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(ice.boundary.union(_area(wide).boundary))))
    within = shapely.point_on_surface(faces)
    icy = shapely.intersects(ice, within)
    bare = ~icy & shapely.intersects(wide, within) & (shapely.area(faces) > size_m**2 / 2)
    bare &= shapely.intersects(shapely.coverage_union_all(faces[icy]), faces)
    return [shapely.coverage_union_all(faces[chosen]) for chosen in (icy, bare) if chosen.any()]


@dataclass(frozen=True, eq=False)
class Arc:
    """A stretch of margin from one junction to the next, or a whole ring.

    Attributes:
        marks_m: The rising distances along it of the cells' corners. A ring's last is its first, one turn later.
        borders: For each region, whether this is part of its edge.
    """

    line: shapely.LineString
    marks_m: Floats
    borders: Flags

    @property
    def corners(self) -> Floats:
        if not self.line.is_closed:
            corners = _points_at(self.line, self.marks_m)
            corners[[0, -1]] = shapely.get_coordinates(self.line)[[0, -1]]
            return corners
        corners = _points_at(self.line, self.marks_m[:-1] % self.line.length)
        return np.vstack([corners, corners[:1]])

    def halved(self, sides: Flags) -> "Arc":
        middles = (self.marks_m[1:] + self.marks_m[:-1]) / 2
        return replace(self, marks_m=np.sort(np.concatenate([self.marks_m, middles[sides]])))

    def evened(self) -> "Arc":
        """With an even number of sides, without which quadrilaterals cannot fill a region."""
        lengths = np.linalg.norm(np.diff(self.corners, axis=0), axis=1)
        return self.halved(np.arange(len(lengths)) == lengths.argmax()) if len(lengths) % 2 else self


def divide(regions: Sequence[shapely.Geometry], sizes: SizeField, *, even: bool) -> list[Arc]:
    """Divide the regions' edges into sides that follow the margin and, as far as halving helps, do not cross."""
    edges = [region.boundary for region in regions]
    lines = shapely.get_parts(shapely.line_merge(shapely.union_all(edges)))
    middles = shapely.line_interpolate_point(lines, 0.5, normalized=True)
    borders = np.column_stack([shapely.dwithin(edge, middles, 1e-6) for edge in edges])
    ends, count = np.unique(shapely.get_coordinates(shapely.get_point(lines, [[0], [-1]])), axis=0, return_counts=True)
    junctions = {tuple(end) for end in ends[count > 2]}
    arcs = []
    for line, border in zip(lines, borders, strict=True):
        free = line.is_closed and line.coords[0] not in junctions
        arc = Arc(line, _marks(line, sizes, free=free, even=even), border)
        chords = np.linalg.norm(np.diff(arc.corners, axis=0), axis=1)
        straying = np.diff(arc.marks_m) > _MAX_DETOUR * chords
        if not even:
            corners = arc.halved(np.ones_like(straying)).corners
            bulges = np.linalg.norm(corners[1::2] - (corners[:-1:2] + corners[2::2]) / 2, axis=1)
            straying |= bulges > _MAX_BULGE * sizes.at(corners[1::2])
        arcs.append(arc.halved(straying))
    for _ in range(_MAX_HALVINGS):
        arcs = [arc.evened() for arc in arcs] if even else arcs
        if not (crossed := crossing(sides_of(arcs))).any():
            break
        arcs = halve(arcs, crossed)
    return arcs


def sides_of(arcs: Sequence[Arc]) -> Floats:
    """(sides, 2 ends, 2) for all the arcs in turn."""
    return np.concatenate([np.stack([at[:-1], at[1:]], axis=1) for at in (arc.corners for arc in arcs)])


def halve(arcs: Sequence[Arc], sides: Flags) -> list[Arc]:
    by_arc = np.split(sides, np.cumsum([len(arc.marks_m) - 1 for arc in arcs])[:-1])
    return [arc.halved(chosen) if chosen.any() else arc for arc, chosen in zip(arcs, by_arc, strict=True)]


def crossing(sides: Floats) -> Flags:
    """Which of (sides, points, 2) lines meet another, other than end to end."""
    lines = shapely.linestrings(sides)
    first, second = shapely.STRtree(lines).query(lines, predicate="intersects")
    first, second = first[first != second], second[first != second]
    crossed = np.zeros(len(lines), dtype=bool)
    crossed[first[~shapely.relate_pattern(lines[first], lines[second], "FF*F*****")]] = True
    return crossed


def enclosed(arcs: Sequence[Arc]) -> list[shapely.Geometry]:
    """The regions as the straight sides draw them."""
    lines = np.array([shapely.LineString(arc.corners) for arc in arcs])
    borders = np.array([arc.borders for arc in arcs])
    return [shapely.build_area(shapely.multilinestrings(lines[chosen])) for chosen in borders.T]


def _area(shape: shapely.Geometry) -> shapely.Geometry:
    valid = shape if shape.is_valid else shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return shapely.MultiPolygon([part for part in shapely.get_parts(shapely.get_parts(valid)) if part.area > 0])


def _offset(shape: shapely.Geometry, *distances_m: float) -> shapely.Geometry:
    for distance in distances_m:
        shape = _area(shape).buffer(distance, join_style="mitre", mitre_limit=1.6)
    return _area(shape)


def _without_specks(shape: shapely.Geometry, least_m2: float) -> shapely.Geometry:
    kept = [
        shapely.Polygon(part.exterior, [hole for hole in part.interiors if shapely.Polygon(hole).area > least_m2])
        for part in shapely.get_parts(shape)
        if part.area > least_m2
    ]
    # An island may lie in a hole that has just been filled.
    return _area(shapely.MultiPolygon(kept))


def _narrows(shape: shapely.Geometry, width_m: float) -> np.ndarray:
    """Points where the margin comes within a width of a part of it that is far off along the margin."""
    rings = shapely.get_rings(shapely.get_parts(shape))
    if not len(rings):
        return rings
    marks = [np.arange(0, ring.length, width_m / 2) for ring in rings]
    points = shapely.points(np.concatenate([_points_at(*pair) for pair in zip(rings, marks, strict=True)]))
    ring, along = np.repeat(np.arange(len(rings)), [len(at) for at in marks]), np.concatenate(marks)
    first, second = shapely.STRtree(points).query(points, predicate="dwithin", distance=0.7 * width_m)
    apart = np.abs(along[first] - along[second])
    apart = np.minimum(apart, shapely.length(rings)[ring[first]] - apart)
    return points[np.unique(first[(ring[first] != ring[second]) | (apart > 4 * width_m)])]


def _points_at(line: shapely.Geometry, distances_m: Floats) -> Floats:
    corners = shapely.get_coordinates(line)
    along = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))])
    return np.column_stack([np.interp(distances_m, along, axis) for axis in corners.T])


def _marks(line: shapely.LineString, sizes: SizeField, *, free: bool, even: bool) -> Floats:
    """Distances along a line, a cell apart, with its sharp corners among them. A free ring may start anywhere."""
    finest = float(sizes.at(shapely.get_coordinates(line)).min())
    along = np.linspace(0, line.length, int(8 * line.length / finest) + 2)
    cells = np.concatenate([[0], np.cumsum(np.diff(along) / sizes.at(_points_at(line, along[1:])))])
    cells *= max(1, (5 if line.is_closed else 2) / cells[-1])

    simple = (shapely.LinearRing(line.coords) if free else line).simplify(finest / 3)
    corners = shapely.get_coordinates(simple)
    heading = np.angle(np.diff(corners, axis=0) @ [1, 1j])
    turns = np.abs(np.angle(np.exp(1j * (heading - np.roll(heading, 1)))))
    places = np.interp(shapely.line_locate_point(line, shapely.points(corners[:-1])), along, cells)
    anchors = [] if free else [0.0]
    for place in places[np.argsort(-turns, kind="stable")]:
        gaps = np.abs(np.array(anchors) - place)
        if np.minimum(gaps, cells[-1] - gaps).min(initial=np.inf) > 0.7:
            anchors.append(place)
    starts = np.sort(anchors)
    lengths = np.diff(starts, append=starts[0] + cells[-1])
    counts = np.maximum(np.rint(lengths), 1).astype(int)
    while (even and counts.sum() % 2) or counts.sum() < min(round(cells[-1]), 6):
        counts[np.argmax(lengths / (counts + 1))] += 1
    marks = np.concatenate(
        [at + np.arange(n) * length / n for at, length, n in zip(starts, lengths, counts, strict=True)]
    )
    marks_m = np.sort(np.interp(marks % cells[-1], cells, along))
    return np.append(marks_m, marks_m[0] + line.length)
