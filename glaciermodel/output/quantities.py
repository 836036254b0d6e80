"""The named results of a state: numbers, maps and 3-D fields."""

from typing import Any

import numpy as np

from glaciermodel.driver import Model
from glaciermodel.dynamics.stress import stresses
from glaciermodel.history import State
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import linear_interpolator
from glaciermodel.output.datasets import in_three_axes, state_maps
from glaciermodel.output.names import MAPS, SUMMARY_FORMAT_VERSION
from gpr.arrays import Floats


def plan_fields(model: Model, state: State) -> dict[str, Floats]:
    """Each of `MAPS`, at the footprint's nodes."""
    geometry, flow, heat = state.geometry, state.flow, state.heat
    rate_factor = model.materials.softness(geometry, heat).rate_factor
    forces = {name: pa / 1e3 for name, pa in vars(stresses(geometry, flow, rate_factor, model.scenario.ice)).items()}
    maps = state_maps(state) | forces
    return {name: maps[name] for name in MAPS}


def column_fields(model: Model, state: State) -> tuple[Floats, dict[str, Floats]]:
    """The finer of the flow's and the heat's levels, and (nodes, levels, ...) fields on them."""
    geometry, flow, heat, ice = state.geometry, state.flow, state.heat, model.scenario.ice
    levels = max(flow.layers.levels(), heat.levels, key=len)
    from_heat = linear_interpolator(heat.levels, levels)
    excess_pressure = flow.excess_pressure_pa @ linear_interpolator(flow.layers.interfaces, levels)
    return levels, {
        "velocity_m_per_a": in_three_axes(flow.velocity_at(levels)),
        "pressure_pa": excess_pressure + ice.density * ice.gravity * geometry.depths_m(levels),
        "temperature_c": heat.temperature_c @ from_heat,
        "water_content": heat.water_content @ from_heat,
        "rate_factor": model.materials.softness(geometry, heat).rate_factor.values @ from_heat,
        "ice_thickness_m": np.repeat(geometry.thickness_m[:, None], len(levels), axis=1),
    }


def size_of(model: Model, geometry: Geometry) -> dict[str, float]:
    return {
        "volume_km3": geometry.volume_m3 * _width_m(model) / 1e9,
        "area_km2": geometry.area_m2 * _width_m(model) / 1e6,
        "max_thickness_m": float(geometry.thickness_m.max()),
    }


def totals(model: Model, state: State) -> dict[str, float]:
    """One row of the time series."""
    geometry, budget = state.geometry, state.budget
    width_m = _width_m(model)
    return {
        "year": round(state.year, 8),
        **size_of(model, geometry),
        "max_surface_speed_m_per_a": float(state.flow.surface_speed_m_per_a[geometry.has_ice].max(initial=0)),
        "temperate_fraction": state.heat.temperate_fraction,
        "mass_balance_km3": budget.balance_m3 * width_m / 1e9,
        "outflow_km3": budget.outflow_m3 * width_m / 1e9,
        "mass_correction": budget.correction_m3 / budget.first_volume_m3,
        "mass_budget_error": budget.error(geometry.volume_m3),
        "energy_budget_error": state.heat.energy_budget_error,
        "newton_steps": state.flow.newton_steps,
        "krylov_steps": state.flow.krylov_steps,
    }


def summary(model: Model, state: State, series: list[dict[str, float]], unknowns: int) -> dict[str, Any]:
    site = model.site
    result = {
        "format_version": SUMMARY_FORMAT_VERSION,
        **totals(model, state),
        "first_volume_km3": series[0]["volume_km3"],
        "first_volume_error_km3": site.volume_error_km3,
        "first_area_km2": series[0]["area_km2"],
        "unknowns": unknowns,
        "time_steps": state.steps,
        "crs": site.maps.outline.crs if site.maps.outline else None,
    }
    if model.scenario.time.until_steady:
        result["steady"] = model.is_steady
    if site.maps.outline is None:
        result["length_km"] = state.geometry.area_m2 / 1e3
    return result


def _width_m(model: Model) -> float:
    """A flowline's areas and volumes are per metre of width."""
    return model.scenario.geometry.width if model.site.geometry.footprint.dimension == 1 else 1.0
