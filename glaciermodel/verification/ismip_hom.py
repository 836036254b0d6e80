"""The ISMIP-HOM experiments A to F (Pattyn et al. 2008)."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.config.flow import IceSettings, SolverSettings
from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.dynamics.bed import Sliding
from glaciermodel.dynamics.stokes import Stokes
from glaciermodel.history import State
from glaciermodel.inputs.site import Site
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.parallel import on_root
from glaciermodel.physics.sliding import linear
from glaciermodel.runtime import MPI
from glaciermodel.state import Flow, Profiles
from glaciermodel.verification import comparison
from glaciermodel.verification.vialov import steady_state
from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.geodata.tables import read_matrix

_RATE_FACTOR = 1e-16
_THICKNESS_M = 1000.0
_LENGTH_RANGE_KM = (2.0, 1000.0)
_PROFILE = np.linspace(0, 1, 201)


@dataclass(frozen=True, eq=False)
class Solved:
    """`line` has a point for each value of x_hat. `earlier` has the profiles on the way to a steady state."""

    geometry: Geometry
    flow: Flow
    line: Floats
    earlier: dict[float, comparison.Profile] = field(default_factory=dict)

    def profile(self, *, with_surface: bool) -> comparison.Profile:
        along = self.geometry.footprint.interpolator(self.line)
        speed = {"x_hat": _PROFILE, "surface_vx_m_per_a": along @ self.flow.velocity_m_per_a[:, -1, 0]}
        return speed | ({"surface_m": along @ self.geometry.surface_m} if with_surface else {})


def verify(letter: str, folder: Path, length_km: float, sliding: bool, published: Path | None) -> dict[str, Any]:
    if not _LENGTH_RANGE_KM[0] <= length_km <= _LENGTH_RANGE_KM[1]:
        raise InputError("--length is in km, and must lie between {:g} and {:g}.".format(*_LENGTH_RANGE_KM))
    if letter in "ef":
        code, title = f"{letter}{int(sliding):03d}", f"ISMIP-HOM {letter.upper()}{1 + sliding}"
    else:
        code, title = f"{letter}{length_km:03g}", f"ISMIP-HOM {letter.upper()}, {length_km:g} km"
    others = comparison.read_published(published, code, _PROFILE) if published else {}
    if letter == "e":
        solved = arolla(_arolla_file(published), sliding)
    else:
        solved = slab_over_bump(sliding) if letter == "f" else periodic_flow(letter, 1000 * length_km)
    profile = solved.profile(with_surface=letter == "f")
    on_root(MPI.COMM_WORLD, lambda: comparison.write_profile(folder, title, profile, others))
    figures = {"max_surface_vx_m_per_a": float(profile["surface_vx_m_per_a"].max())}
    figures |= comparison.closest_approach(solved.earlier, others)
    effort = {"unknowns": solved.flow.unknowns, "newton_steps": solved.flow.newton_steps}
    # E was published every 100 m, too coarsely to be compared in between.
    return figures | effort | comparison.misfits(profile, others, every=4 if letter == "e" else 1)


def periodic_flow(letter: str, length_m: float) -> Solved:
    """A and B: a bumpy bed without sliding. C and D: a flat bed of varying friction. B and D are flowlines."""
    dimension, bumpy = (2 if letter in "ac" else 1), letter in "ab"
    cells, layers = {"a": (20, 4), "c": (32, 2)}.get(letter, (100, 10))
    footprint = Footprint.box([np.linspace(0, length_m, cells + 1)] * dimension, periodic=True)
    wave = np.sin(2 * np.pi * footprint.points / length_m).prod(axis=1)
    surface = -footprint.points[:, 0] * np.tan(np.radians(0.5 if bumpy else 0.1))
    thickness = _THICKNESS_M - 500 * wave * bumpy
    sliding = None if bumpy else _linear_bed(1000 + 1000 * wave, np.ones(footprint.size))
    geometry = Geometry(footprint, surface - thickness, thickness)
    line = np.column_stack([_PROFILE, np.full(len(_PROFILE), 0.25)])[:, :dimension] * length_m
    return Solved(geometry, _solve(geometry, Layers.graded(layers, 2), sliding), line)


def arolla(path: Path, sliding: bool, cells: int = 100) -> Solved:
    """E: the flowline of Haut Glacier d'Arolla, without sliding, or with a stretch of bed that has no traction."""
    table = read_matrix(path)
    if table.shape[1] != 4 or not np.isfinite(table).all() or not table[:, 3].any():
        raise InputError(f"{path}: it needs the four columns x, bed, surface and no-traction flag.")
    x_m, bed, surface, flag = table.T
    footprint = Footprint.box([np.linspace(x_m[0], x_m[-1], cells + 1)])
    x = footprint.points[:, 0]
    geometry = Geometry(footprint, np.interp(x, x_m, bed), np.interp(x, x_m, surface - bed), min_thickness_m=0.1)
    free = (x > x_m[flag > 0].min() + 1e-6) & (x < x_m[flag > 0].max() - 1e-6)
    bed_law = _linear_bed(np.zeros(footprint.size), free.astype(float)) if sliding else None
    return Solved(geometry, _solve(geometry, Layers.graded(10, 3), bed_law), x_m[0] + _PROFILE[:, None] * np.ptp(x_m))


def slab_over_bump(sliding: bool, cells: tuple[int, int] = (40, 22)) -> Solved:
    """F: a linear fluid flows over a Gaussian bump until its surface is steady. The axes are tilted by 3°."""
    length_m, tilt, rate_factor = 100e3, np.radians(3), 2.140373e-7
    even = [np.linspace(-1, 1, count + 1) for count in cells]
    footprint = Footprint.box([length_m / 2 * (0.6 * edges + 0.4 * edges**3) for edges in even], periodic=True)
    bed = 100 * np.exp(-(footprint.points**2).sum(axis=1) / 10e3**2) - _THICKNESS_M
    settings = {
        "geometry": {"flowline": "built in"},
        "mesh": {"layers": 2, "grading": 1},
        "ice": {"rate_factor": rate_factor, "glen_exponent": 1, "gravity": 9.81 * np.cos(tilt)},
        "thermal": {"model": "isothermal"},
        "sliding": {"law": "linear" if sliding else "none", "friction": 1 / (rate_factor * _THICKNESS_M)},
        "time": {"until_steady": 1e-3, "max_step": 10.0, "tolerance": 1.0},
    }
    model = Model(Scenario.model_validate(settings), site=Site.of(Geometry(footprint, bed, -bed), np.tan(tilt)))
    line, earlier = np.column_stack([(_PROFILE - 0.5) * length_m, 0 * _PROFILE]), {}

    def keep(state: State) -> None:
        earlier[state.year] = Solved(state.geometry, state.flow, line).profile(with_surface=True)

    state = steady_state(model, 5000, keep)
    return Solved(state.geometry, state.flow, line, earlier)


def _linear_bed(friction: Floats, share: Floats) -> Sliding:
    return Sliding(partial(linear, friction=np.maximum(friction, 0)), np.zeros(len(share)), share)


def _solve(geometry: Geometry, layers: Layers, sliding: Sliding | None) -> Flow:
    stokes = Stokes(layers, IceSettings(rate_factor=_RATE_FACTOR), SolverSettings(), MPI.COMM_WORLD)
    try:
        return stokes.solve(geometry, Profiles.uniform(geometry.footprint, _RATE_FACTOR), sliding)
    finally:
        stokes.close()


def _arolla_file(published: Path | None) -> Path:
    found = sorted(published.rglob("arolla100.dat", case_sensitive=False)) if published else []
    if not found:
        raise InputError(
            "Experiment E needs the benchmark's own geometry, arolla100.dat, which is not part of this project. "
            "Give the folder that holds it with --published."
        )
    return found[0]
