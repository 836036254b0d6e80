"""gmsh, in a process of its own: it can hang or crash on an outline, and it resets its host's signal handlers.

This file is also that process's script, so it imports only the standard library.
"""

import json
import signal
import subprocess
import sys
from typing import Any

# The limit is on processor time, so that a busy machine makes the same mesh. This one only backs it up.
_WALL_OVER_CPU_TIME = 20


class GmshError(RuntimeError):
    """gmsh could not start, crashed, or ran out of time."""


def pave(job: dict[str, Any], cpu_seconds: float) -> dict[str, list[float]]:
    """Fill faces with quadrilaterals, and return flat lists of `tags`, `points`, `triangles` and `quadrilaterals`.

    Args:
        job: `points` as [x, y]; `faces` as rings of their numbers, the outer ring first; and `sizes` in m,
            by row and column, over the box `bounds` (west, south, east, north). `is_large` saves polishing.
        cpu_seconds: The processor time after which gmsh is stopped.
    """
    request = json.dumps({**job, "cpu_seconds": cpu_seconds, "path": [str(entry) for entry in sys.path]})
    try:
        done = subprocess.run(
            [sys.executable, "-I", "-S", __file__],
            input=request.encode(),
            capture_output=True,
            timeout=_WALL_OVER_CPU_TIME * cpu_seconds,
            check=True,
        )
        return json.loads(done.stdout.splitlines()[-1])
    except (OSError, ValueError, IndexError, subprocess.SubprocessError) as error:
        raise GmshError(str(error)) from None


def _serve(job: dict[str, Any]) -> dict[str, list[float]]:
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGPROF, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_PROF, job["cpu_seconds"])
    sys.path[:] = job["path"]
    # gmsh does without NumPy, which takes longer to import than a mesh to make.
    sys.modules["numpy"] = None  # type: ignore[assignment]
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    options = {"Algorithm": 6, "RecombineAll": 1, "Smoothing": 5, "MeshSizeExtendFromBoundary": 0}
    if job.get("is_large"):
        # Further passes take a third of the time on a large mesh, and change next to nothing.
        options["RecombineOptimizeTopology"] = 1
    gmsh.option.setNumber("General.Terminal", 0)
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    _add_faces(gmsh.model.geo, job["points"], job["faces"])
    mesh, sizes = gmsh.model.mesh, job["sizes"]
    gmsh.option.setNumber("Mesh.MeshSizeMax", largest := max(map(max, sizes)))
    if min(map(min, sizes)) < largest:
        mesh.setSizeCallback(lambda _, __, x, y, *___: _size_at(sizes, job["bounds"], x, y))
    mesh.generate(2)
    tags, points, _ = mesh.getNodes()
    triangles, quadrilaterals = (mesh.getElementsByType(kind)[1] for kind in (2, 3))
    return {"tags": tags, "points": points, "triangles": triangles, "quadrilaterals": quadrilaterals}


def _add_faces(geo: Any, points: list[list[float]], faces: list[list[list[int]]]) -> None:
    tags = [geo.addPoint(x, y, 0) for x, y in points]
    lines: dict[tuple[int, int], int] = {}

    def line(start: int, end: int) -> int:
        if (start, end) not in lines:
            tag = geo.addLine(tags[start], tags[end])
            geo.mesh.setTransfiniteCurve(tag, 2)
            lines[start, end], lines[end, start] = tag, -tag
        return lines[start, end]

    for rings in faces:
        geo.addPlaneSurface([geo.addCurveLoop(list(map(line, ring[:-1], ring[1:]))) for ring in rings])
    geo.synchronize()


def _size_at(sizes: list[list[float]], bounds: list[float], x: float, y: float) -> float:
    west, south, east, north = bounds
    column, right = divmod(min(max((x - west) / (east - west), 0), 1 - 1e-9) * (len(sizes[0]) - 1), 1)
    row, up = divmod(min(max((y - south) / (north - south), 0), 1 - 1e-9) * (len(sizes) - 1), 1)
    i, j = int(column), int(row)
    low, high = ((1 - right) * values[i] + right * values[i + 1] for values in sizes[j : j + 2])
    return (1 - up) * low + up * high


if __name__ == "__main__":
    print("\n" + json.dumps(_serve(json.load(sys.stdin))))
