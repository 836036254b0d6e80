import numpy as np
import pytest

from glaciermodel.dynamics import krylov, multigrid


@pytest.fixture
def both(valley, model, monkeypatch):
    """Solve with the coarse level factored. The function that is returned solves again, with multigrid."""
    path = valley({"mesh.cell_size": 110.0, "sliding.law": "weertman"})
    factored = model(path).state.flow
    monkeypatch.setattr(krylov, "_MOST_FACTORED", 1)
    monkeypatch.setitem(multigrid._OPTIONS, "pc_gamg_coarse_eq_limit", "50")
    return factored, lambda: model(path).state.flow


def test_multigrid_needs_hardly_more_iterations_than_factors(both):
    factored, solve = both
    flow = solve()
    assert flow.krylov_steps < 1.5 * factored.krylov_steps
    np.testing.assert_allclose(flow.velocity_m_per_a, factored.velocity_m_per_a, atol=0.02)


@pytest.mark.filterwarnings("error::gpr.errors.DataWarning")
def test_factors_take_over_where_multigrid_fails(both, monkeypatch):
    factored, solve = both
    monkeypatch.setattr(multigrid.Multigrid, "solve", lambda _, rhs: np.nan * rhs)
    np.testing.assert_allclose(solve().velocity_m_per_a, factored.velocity_m_per_a, atol=1e-6)
