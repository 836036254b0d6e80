"""How each observation follows each control, to first order.

The adjoint of one Stokes solve, at the scenario's start, gives how the emergence in each mode follows sliding, rate
factor, bed and surface. That makes the run a small linear system, which is stepped through the same years.
"""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from glaciermodel.driver import Model
from glaciermodel.dynamics.adjoint import Adjoint, Gradients
from glaciermodel.dynamics.stokes import Stokes
from glaciermodel.glacier import Glacier
from glaciermodel.materials import Softness
from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from glaciermodel.studies.assimilation.data import Data
from glaciermodel.studies.assimilation.modes import Modes
from glaciermodel.studies.assimilation.window import History, Window
from gpr.arrays import Floats

_SUBSTEPS = 2
_SLOWEST_M_PER_A = 0.5


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Derivatives by the controls.

    Attributes:
        of_data: (rows, controls) for each set of data.
        of_start_m: (nodes, controls) for the surface at the scenario's start.
    """

    of_data: list[Floats]
    of_start_m: Floats


def _sliding_by_thickness(model: Model, glacier: Glacier, softness: Softness) -> Floats | float:
    """How the logarithm of the sliding speed follows the thickness in m, through the effective pressure."""
    geometry = glacier.geometry
    own, thicker = (
        model.materials.sliding(replace(geometry, thickness_m=geometry.thickness_m + more_m), softness)
        for more_m in (0, 0.1)
    )
    if own is None or thicker is None:
        return 0.0
    speed = np.maximum(glacier.flow.sliding_speed_m_per_a, 1e-3)
    return np.log(thicker.speed_m_per_a(own.drag_pa(speed)) / own.speed_m_per_a(own.drag_pa(speed))) / 0.1


def linearise(window: Window, modes: Modes, factors: Floats, history: History) -> Sensitivity:
    model, controls, start = window.model, window.controls, history.glaciers[history.start]
    geometry, footprint = start.geometry, start.geometry.footprint
    years = (float(history.years[0]), float(history.years[-1]))
    # Where ice was measured but has melted in the model, the fit must still feel a way to bring it back.
    shapes = modes.shapes * (geometry.has_ice | window.measured.has_ice)[:, None]
    weights = (shapes * footprint.node_areas[:, None]).T

    def by_control(**derivatives: Floats) -> Floats:
        matrix = np.zeros((next(iter(derivatives.values())).shape[0], controls.size))
        for name, by_node in derivatives.items():
            matrix[:, controls.span(name)] = by_node @ controls.patterns[name]
        return matrix

    scaled_m = window.measured.thickness_m * np.exp(controls.fields(factors)["log_thickness"])
    effects = window.parameter_effects_m_per_a(factors, geometry, years)

    avalanches = model.avalanches(geometry)
    fallen_m_per_a = model.fallen_m_per_a(geometry, *window.span(*years))

    def of_balance(sampling: Floats) -> Floats:
        sampling = avalanches.sources(sampling, fallen_m_per_a)
        matrix = by_control(balance_m_per_a=sampling, passing_balance_m_per_a=sampling)
        matrix[:, controls.span("parameters")] = sampling @ effects
        return matrix

    def of_flow(found: Gradients) -> tuple[Floats, Floats]:
        """By the controls under a fixed surface, and by the surface's modes."""
        by_thickness = found.thickness + found.log_sliding * lifting_per_m
        direct = by_control(
            log_sliding=found.log_sliding,
            log_rate_factor=found.log_rate_factor + found.log_sliding,
            log_thickness=by_thickness * scaled_m,
        )
        return direct, (found.surface + by_thickness) @ shapes

    softness = model.materials.softness(geometry, window.heat)
    sliding = model.materials.sliding(geometry, softness)
    lifting_per_m = _sliding_by_thickness(model, start, softness)
    heading = start.flow.surface_velocity_m_per_a / np.maximum(start.flow.surface_speed_m_per_a, 1e-6)[:, None]
    speeds = {}
    stokes = model.coupling.flow_model
    assert isinstance(stokes, Stokes)
    with closing(Adjoint(stokes, geometry, softness.rate_factor, sliding, start.flow)) as adjoint:
        forcing, feedback = of_flow(adjoint.of_emergence(weights))
        for data in window.data:
            if data.quantity == "speed":
                _, first, place = np.unique(data.points, axis=0, return_index=True, return_inverse=True)
                found = adjoint.of_surface_velocity(data.sampling[first].toarray()[..., None] * heading)
                speeds[data] = [part[place] for part in of_flow(found)]

    forcing += of_balance(weights)
    if model.balance is not None:
        higher, lower = (model.balance.ice_m_per_a(geometry.surface_m + rise_m, *years) for rise_m in (25, -25))
        feedback += (avalanches.sources(weights, fallen_m_per_a) * (higher - lower) / 50) @ shapes
    mass = weights @ shapes + 1e-3 * footprint.node_areas.sum() * np.eye(len(weights))
    amplitudes = [linalg.solve(mass, by_control(first_surface_m=weights), assume_a="pos")]
    for step_years in np.diff(history.years) / _SUBSTEPS:
        stepper = linalg.inv(mass - step_years * feedback)
        carried, added, amplitude = stepper @ mass, stepper @ (step_years * forcing), amplitudes[-1]
        for _ in range(_SUBSTEPS):
            amplitude = carried @ amplitude + added
        amplitudes.append(amplitude)

    def in_time(data: Data, by_mode: Floats) -> Floats:
        total = np.zeros((len(data), controls.size))
        for shares, amplitude in zip(history.date_weights(data), amplitudes, strict=True):
            rows = shares != 0
            total[rows] += (shares[rows, None] * by_mode[rows]) @ amplitude
        return total

    def of(data: Data) -> Floats:
        if data.quantity == "balance":
            return of_balance(data.sampling.toarray()) * model.scenario.ice.density / WATER_DENSITY_KG_PER_M3
        if data.quantity == "speed":
            # At another date the ice is faster or slower, and its response with it.
            then, now = history.modelled(data), data.sampling @ start.flow.surface_speed_m_per_a
            ratio = np.clip((np.abs(then) + _SLOWEST_M_PER_A) / (np.abs(now) + _SLOWEST_M_PER_A), 0.1, 3)
            return ratio[:, None] * (speeds[data][0] + in_time(data, speeds[data][1]))
        matrix = in_time(data, data.sampling @ shapes)
        if data.quantity == "thickness":
            matrix += by_control(log_thickness=data.sampling * scaled_m)
        return matrix

    return Sensitivity([of(data) for data in window.data], shapes @ amplitudes[history.start])
