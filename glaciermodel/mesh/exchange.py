"""Meshes in and out, through meshio."""

import contextlib
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.quadrilaterals import cell_quality, quadratic_footprint, split_into_quadrilaterals
from glaciermodel.mesh.vtu import write_vtu
from gpr.arrays import Floats, Integers
from gpr.errors import InputError
from gpr.files import atomic_path, existing_file

_MAX_FOOTPRINT_BYTES = 500_000_000
_FORMATS = {".msh": "gmsh", ".vtu": "vtu", ".vtk": "vtk", ".mesh": "medit", ".inp": "abaqus"}


def read_footprint(path: Path) -> Footprint:
    """Read quadrilaterals. If there are triangles, every cell is split into quadrilaterals."""
    import meshio

    file, file_format = existing_file(path, _MAX_FOOTPRINT_BYTES), _format_of(path)
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            mesh = meshio.read(file, file_format)
    except (Exception, SystemExit):  # meshio's readers raise anything, or exit
        raise InputError(f"{file}: not a readable {file_format} mesh. Export it again.") from None

    def corners(kind: str, count: int) -> Integers:
        blocks = [block.data[:, :count] for block in mesh.cells if block.type.startswith(kind)]
        return np.concatenate([np.zeros((0, count), dtype=int), *blocks]).astype(int)

    points, triangles, quadrilaterals = (
        mesh.points[:, :2].astype(float),
        corners("triangle", 3),
        corners("quad", 4),
    )
    if any(block.dim == 3 for block in mesh.cells) or not len(triangles) + len(quadrilaterals):
        raise InputError(f"{file}: a footprint is a plan view of triangles or quadrilaterals. Export that alone.")
    if len(triangles):
        points, quadrilaterals = split_into_quadrilaterals(points, triangles, quadrilaterals)
    footprint = quadratic_footprint(points, quadrilaterals)
    with np.errstate(invalid="ignore"):
        if (folded := ~(cell_quality(footprint) > 0)).any():
            x, y = footprint.points[footprint.cells[folded][0, 4]]
            raise InputError(f"{file}: the cell at x = {x:.0f}, y = {y:.0f} is flat or not convex. Mend it.")
    return footprint


def write_mesh(path: Path, geometry: Geometry, levels: Floats, fields: Mapping[str, Floats] | None = None) -> None:
    """Write the ice as linear cells between all nodes, with (nodes, levels, ...) fields."""
    footprint, file_format = geometry.footprint, _format_of(path)
    points = np.zeros((footprint.size, len(levels), 3))
    points[..., : footprint.dimension] = footprint.points[:, None]
    points[..., 2] = geometry.elevations_m(levels)
    plan = footprint.subcells
    below = (plan[:, None] * len(levels) + np.arange(len(levels) - 1)[:, None]).reshape(-1, plan.shape[1])
    cells = ("hexahedron", np.hstack([below, below + 1]))
    if footprint.dimension == 1:
        cells = ("quad", np.hstack([below, below[:, ::-1] + 1]))
    values = {name: field.reshape(-1, *field.shape[2:]).astype(np.float32) for name, field in (fields or {}).items()}
    if file_format == "vtu":
        write_vtu(path, points.reshape(-1, 3), cells[1], values)
        return
    import meshio

    with atomic_path(path) as scratch, contextlib.redirect_stderr(io.StringIO()):
        meshio.write(scratch, meshio.Mesh(points.reshape(-1, 3), [cells], point_data=values), file_format)


def _format_of(path: Path) -> str:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: this is no known kind of mesh. Use one of {', '.join(_FORMATS)}.")
    return _FORMATS[path.suffix.lower()]
