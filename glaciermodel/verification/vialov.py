"""A flowline ice sheet that grows to Vialov's steady profile."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.history import State
from glaciermodel.parallel import on_root
from glaciermodel.verification.comparison import write_profile
from gpr.arrays import Floats
from gpr.console import progress
from gpr.errors import SolveError
from gpr.geodata.tables import write_table

_HALF_WIDTH_M, _ACCUMULATION_M_PER_A, _RATE_FACTOR = 100e3, 0.3, 1e-16
_COMPARED = (0.1, 0.9)


def vialov_thickness_m(
    x_m: Floats, half_width_m: float, accumulation_m_per_a: float, rate_factor: float, weight_pa_per_m: float
) -> Floats:
    """H = (20 a / (A (ρ g)³))^(1/8) (L^(4/3) - x^(4/3))^(3/8), for shallow ice with n = 3 on a flat, frozen bed."""
    reach = np.maximum(half_width_m ** (4 / 3) - np.abs(x_m) ** (4 / 3), 0)
    return (20 * accumulation_m_per_a / (rate_factor * weight_pa_per_m**3)) ** (1 / 8) * reach ** (3 / 8)


def steady_state(model: Model, most_years: float, watch: Callable[[State], None] | None = None) -> State:
    with progress("Years", most_years, show=model.comm.rank == 0) as done:
        for state in model.advance(most_years):
            if watch:
                watch(state)
            if model.is_steady:
                model.close()
                return state
            done(state.elapsed_years)
    raise SolveError(f"The benchmark reached no steady state in {most_years:g} years.")


def verify_vialov(folder: Path) -> dict[str, float]:
    """Start from a cone. Fierce melt beyond the half width holds the margin there."""
    x = np.linspace(0, 1.04 * _HALF_WIDTH_M, 5201)
    with TemporaryDirectory() as scratch:
        line, balance = Path(scratch) / "line.csv", Path(scratch) / "balance.csv"
        write_table(line, {"x": x, "bed": 0 * x, "surface": np.maximum(1500 * (1 - x / _HALF_WIDTH_M), 0)})
        write_table(balance, {"x": x, "balance": np.where(x < _HALF_WIDTH_M, _ACCUMULATION_M_PER_A, -25.0)})
        settings = {
            "geometry": {"flowline": line},
            "mesh": {"cell_size": 2500.0, "layers": 3},
            "boundary": [{"kind": "divide", "where": "start"}],
            "ice": {"rate_factor": _RATE_FACTOR},
            "thermal": {"model": "isothermal"},
            "mass_balance": {"map": balance, "units": "m ice"},
            "time": {"until_steady": 1e-3, "max_step": 50.0, "tolerance": 2.0},
        }
        model = Model(Scenario.model_validate(settings))
    state, ice = steady_state(model, 50_000), model.scenario.ice
    x_hat, thickness = state.geometry.footprint.points[:, 0] / _HALF_WIDTH_M, state.geometry.thickness_m
    exact = vialov_thickness_m(
        x_hat * _HALF_WIDTH_M, _HALF_WIDTH_M, _ACCUMULATION_M_PER_A, _RATE_FACTOR, ice.density * ice.gravity
    )
    profile = {"x_hat": x_hat, "surface_m": thickness}
    on_root(
        model.comm,
        lambda: write_profile(folder, "Vialov's ice sheet", profile, {"exact": {"surface_m": exact}}),
    )
    compared = (x_hat > _COMPARED[0]) & (x_hat < _COMPARED[1])
    error = np.abs(thickness[compared] / exact[compared] - 1).max()
    return {"thickness_error": float(error), "years": state.elapsed_years, "time_steps": state.steps}
