"""From plain triangles and quadrilaterals, whose corners are listed in a ring, to a footprint."""

from collections import defaultdict

import numpy as np

from glaciermodel.mesh import shapes
from glaciermodel.mesh.footprint import RING, Footprint
from gpr.arrays import Floats, Integers

_POOR_SINE = 0.25
_SQUARING_ROUNDS = 60
_SMOOTHING_ROUNDS = 8


def split_into_quadrilaterals(points: Floats, *polygons: Integers) -> tuple[Floats, Integers]:
    """Join the centre of each polygon to the middles of its sides."""
    points, middles, centres = _with_middles(points, *polygons)
    pieces = [
        np.stack(np.broadcast_arrays(corners, middle, centre[:, None], np.roll(middle, 1, axis=1)), axis=2)
        for corners, middle, centre in zip(polygons, middles, centres, strict=True)
    ]
    return points, np.concatenate([piece.reshape(-1, 4) for piece in pieces])


def without_triangles(points: Floats, triangles: Integers, quadrilaterals: Integers) -> tuple[Floats, Integers]:
    """Give each triangle a fourth corner, and split the strip of cells from there to the nearest edge of the mesh.

    The new corner is flat until `squared_up` moves it. A triangle from which no strip leads out is left as a gap.
    """
    places, cells = list(points), [*triangles.tolist(), *quadrilaterals.tolist()]

    def sides(cell: list[int]) -> list[frozenset[int]]:
        return [frozenset(pair) for pair in zip(cell, [*cell[1:], cell[0]], strict=True)]

    def strip(start: int, side: int) -> list[tuple[int, int]]:
        """The cells in a row, each with the side by which it is entered; none if the row meets itself."""
        row, edge = [(start, side)], sides(cells[start])[side]
        while beyond := owners[edge] - {row[-1][0]}:
            if (cell := beyond.pop()) in dict(row):
                return []
            row.append((cell, entry := sides(cells[cell]).index(edge)))
            if len(cells[cell]) == 3:
                break
            edge = sides(cells[cell])[entry - 2]
        return row

    def middle(first: int, second: int) -> int:
        if (edge := frozenset((first, second))) not in middles:
            middles[edge] = len(places)
            places.append((places[first] + places[second]) / 2)
        return middles[edge]

    middles: dict[frozenset[int], int] = {}
    for start in (number for number in range(len(triangles)) if len(cells[number]) == 3):
        owners = defaultdict(set)
        for number, cell in enumerate(cells):
            for edge in sides(cell):
                owners[edge].add(number)
        for number, side in min(filter(None, (strip(start, side) for side in range(3))), key=len, default=[]):
            first, second, *rest = cells[number][side:] + cells[number][:side]
            if len(rest) == 1:
                cells[number] = [first, middle(first, second), second, *rest]
            else:
                cells[number] = [first, middle(first, second), middle(*rest), rest[1]]
                cells.append([middle(first, second), second, rest[0], middle(*rest)])
    return np.array(places), np.array([cell for cell in cells if len(cell) == 4], dtype=int).reshape(-1, 4)


def counter_clockwise(points: Floats, quadrilaterals: Integers) -> Integers:
    first, second = (points[quadrilaterals[:, k + 2]] - points[quadrilaterals[:, k]] for k in (0, 1))
    clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    return np.where(clockwise[:, None], quadrilaterals[:, ::-1], quadrilaterals)


def corner_sines(points: Floats, polygons: Integers) -> Floats:
    """The sine of the angle at each corner of counter-clockwise polygons: negative where one is not convex."""
    corners = (points @ [1, 1j])[polygons]
    return np.sin(np.angle((np.roll(corners, 1, axis=1) - corners) * np.conj(np.roll(corners, -1, axis=1) - corners)))


def squared_up(points: Floats, quadrilaterals: Integers) -> Floats:
    """Draw each counter-clockwise cell with a nearly flat or hollow corner towards the square that fits it best."""
    places = points @ [1, 1j]
    for _ in range(_SQUARING_ROUNDS):
        points = np.column_stack([places.real, places.imag])
        if not len(poor := quadrilaterals[corner_sines(points, quadrilaterals).min(axis=1) < _POOR_SINE]):
            break
        offsets = places[poor] - places[poor].mean(axis=1, keepdims=True)
        np.add.at(places, poor, 0.15 * (_best_squares(offsets) - offsets))
    return points


def smoothed(points: Floats, quadrilaterals: Integers, fixed: Integers) -> Floats:
    """Draw counter-clockwise cells towards the squares that fit them best, wherever that spoils no corner."""
    for _ in range(_SMOOTHING_ROUNDS):
        corners = (points @ [1, 1j])[quadrilaterals]
        offsets = corners - corners.mean(axis=1, keepdims=True)
        # Equal weights keep the cells' sizes alike, which the time step needs.
        wanted = (_best_squares(offsets) - 1.15 * offsets).ravel()
        pull = np.column_stack(
            [np.bincount(quadrilaterals.ravel(), part, len(points)) for part in (wanted.real, wanted.imag)]
        )
        pull /= np.bincount(quadrilaterals.ravel(), minlength=len(points)).clip(1)[:, None]
        pull[fixed] = 0
        lowest = np.minimum(corner_sines(points, quadrilaterals).min(axis=1), 2 * _POOR_SINE)
        while (spoiled := corner_sines(points + pull, quadrilaterals).min(axis=1) < lowest).any():
            pull[quadrilaterals[spoiled]] = 0
        points = points + pull
    return points


def _best_squares(offsets: np.ndarray) -> np.ndarray:
    """The corners of the square nearest to each cell's, all as complex offsets from its centre."""
    square = np.array([1, 1j, -1, -1j])
    return np.outer(offsets @ square.conj() / 4, square)


def quadratic_footprint(points: Floats, quadrilaterals: Integers, *, keep_order: bool = False) -> Footprint:
    """Straight-sided quadratic cells, numbered along the glacier so that neighbours lie near in memory."""
    quadrilaterals = counter_clockwise(points, quadrilaterals)
    points, (middles,), (centres,) = _with_middles(points, quadrilaterals)
    cells = np.empty((len(quadrilaterals), 9), dtype=int)
    cells[:, RING[::2]], cells[:, RING[1::2]], cells[:, 4] = quadrilaterals, middles, centres

    used = np.unique(cells)
    along = points[:, np.ptp(points[used], axis=0).argmax()]
    order = used[np.argsort(along[used], kind="stable")]
    number = np.empty(len(points), dtype=int)
    number[order] = np.arange(len(order))
    return Footprint(points[order], number[cells if keep_order else cells[np.argsort(along[centres], kind="stable")]])


def cell_quality(footprint: Footprint, samples: int = 3) -> Floats:
    """The least over the mean of the Jacobian at samples² points of each cell: 1 for a parallelogram, 0 if it folds."""
    jacobians = footprint.jacobians(shapes.reference_nodes(2, samples - 1))
    determinants = jacobians[..., 0, 0] * jacobians[..., 1, 1] - jacobians[..., 0, 1] * jacobians[..., 1, 0]
    return determinants.min(axis=1) / np.abs(determinants).mean(axis=1)


def _with_middles(points: Floats, *polygons: Integers) -> tuple[Floats, list[Integers], list[Integers]]:
    """Add a point in the middle of each side and of each polygon, and return their numbers."""
    sides = [np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2) for corners in polygons]
    ends, side_numbers = np.unique(np.sort(np.concatenate(sides), axis=1), axis=0, return_inverse=True)
    by_kind = np.split(len(points) + side_numbers, np.cumsum([len(part) for part in sides])[:-1])
    middles: list[Integers] = [part.reshape(corners.shape) for part, corners in zip(by_kind, polygons, strict=True)]
    added = [points, points[ends].mean(axis=1)]
    centres: list[Integers] = []
    for corners in polygons:
        centres.append(sum(map(len, added)) + np.arange(len(corners)))
        added.append(points[corners].mean(axis=1))
    return np.concatenate(added), middles, centres
