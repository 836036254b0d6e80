from dataclasses import replace

import numpy as np
import pytest

from glaciermodel import run
from glaciermodel.dynamics.stokes import Stokes
from glaciermodel.inputs.site import RadarFields
from glaciermodel.surface import implicit
from glaciermodel.surface.conservation import conserving_step
from gpr.errors import InputError, SolveError

WARM = {
    "thermal.model": "enthalpy",
    "thermal.layers": 12,
    "ice.rate_factor": "arrhenius",
    "thermal.sea_level_temperature": 2.0,
}


def after(model, years):
    return list(model.advance(years))[-1]


def sawtooth_m(geometry, *, clear_of_edges=False):
    """How far the surface at the centres of cells under thick ice stands, on average, above that at their corners,
    beyond what its curvature between the corners of neighbouring cells explains."""
    footprint = geometry.footprint
    surface = geometry.surface_m
    mean_of_corners = footprint.from_corners(surface)
    slopes = footprint.gradient(mean_of_corners)
    centres = footprint.cells[:, footprint.cells.shape[1] // 2]
    offsets = footprint.points[footprint.corners] - footprint.points[centres, None]
    bulge = -(offsets * slopes[footprint.corners]).sum(axis=2).mean(axis=1) / 2
    inland = geometry.thickness_m[footprint.cells].min(axis=1) > 0.3 * geometry.thickness_m.max()
    if clear_of_edges:
        # Beside an ice cliff or the mesh's edge, the neighbours' slopes do not give a cell's curvature.
        edge = footprint.nodes_of(~inland)
        edge[footprint.boundary] = True
        inland = ~footprint.cells_touching(edge)
    assert inland.sum() > 5
    return np.abs((surface - mean_of_corners)[centres] - bulge)[inland].mean()


@pytest.mark.parametrize("surface", ["implicit", "semi-lagrangian"])
def test_halving_the_step_shows_second_order(flowline, model, surface):
    path = flowline(
        {
            "time.surface": surface,
            "mass_balance.equilibrium_line": 400,
            "mass_balance.gradient": 0.002,
            "solver.tolerance": 1e-8,
        }
    )
    ends = [after(model(path, {"time.step": step}), 4).geometry.thickness_m for step in (0.25, 0.125, 0.0625)]
    assert np.log2(np.linalg.norm(ends[0] - ends[1]) / np.linalg.norm(ends[1] - ends[2])) > 1.8


def test_the_automatic_step_is_as_good_as_a_short_one(flowline, model):
    path = flowline({"mass_balance.uniform": -0.5})
    automatic, short = after(model(path), 20), after(model(path, {"time.step": 0.25}), 20)
    assert automatic.steps < short.steps / 2
    assert np.std(automatic.geometry.thickness_m - short.geometry.thickness_m) < 0.3


@pytest.mark.parametrize("shape", ["flowline", "valley"])
def test_a_retreat_to_nothing_keeps_its_budget(request, model, shape):
    glacier = model(request.getfixturevalue(shape)({"mass_balance.uniform": -1.0}))
    states = list(glacier.advance(200))
    assert states[-1].geometry.volume_m3 == 0 == states[-1].flow.unknowns
    assert max(state.budget.error(state.geometry.volume_m3) for state in states) < 1e-6
    assert states[-1].budget.correction_m3 < 1e-6 * states[-1].budget.first_volume_m3
    middle = next(state for state in states if state.year > 40)
    assert middle.flow.unknowns <= states[0].flow.unknowns
    # The retreating edge bends the surface too, as it would in ice that does not flow.
    first = glacier.site.geometry
    for state in states[: states.index(middle) + 1]:
        melted = replace(first, thickness_m=np.maximum(first.thickness_m - state.year / 0.91, 0))
        assert sawtooth_m(state.geometry) - sawtooth_m(melted) < 0.002 * first.footprint.cell_sizes_m.mean() + 0.3


@pytest.mark.parametrize("shape", ["flowline", pytest.param("valley", marks=pytest.mark.slow)])
def test_an_advance_keeps_its_budget_and_a_smooth_surface(request, model, shape):
    line = {"flowline": 660, "valley": 470}[shape]
    balance = {"mass_balance.equilibrium_line": line, "mass_balance.gradient": 0.006, "time.years": 200}
    glacier = model(request.getfixturevalue(shape)(balance))
    first, last = glacier.state, after(glacier, 200)
    assert last.geometry.area_m2 > 1.15 * first.geometry.area_m2
    assert last.budget.error(last.geometry.volume_m3) < 1e-6
    assert sawtooth_m(last.geometry, clear_of_edges=True) < 0.3
    toothed = last.geometry.thickness_m.copy()
    toothed[last.geometry.footprint.corners] += 0.6
    assert sawtooth_m(replace(last.geometry, thickness_m=toothed), clear_of_edges=True) > 0.3


@pytest.mark.slow
def test_steps_longer_than_a_cell_agree_with_semi_lagrangian_ones(flowline, model):
    balance = {"mass_balance.equilibrium_line": 650, "mass_balance.gradient": 0.02}
    path = flowline({"sliding.law": "weertman", "sliding.coefficient": 2e-14, **balance})
    steps = list(model(path).advance(60))
    long, short = steps[-1], after(model(path, {"time.surface": "semi-lagrangian", "time.tolerance": 0.2}), 60)
    assert max(state.last_step_years * state.flow.surface_speed_m_per_a.max() for state in steps) > 75
    assert long.geometry.volume_m3 == pytest.approx(short.geometry.volume_m3, rel=0.01)
    assert np.std(long.geometry.thickness_m - short.geometry.thickness_m) < 2


@pytest.mark.parametrize("share", [0.0, 0.002])
def test_ice_that_a_step_invents_shows_in_the_budget_and_is_warned_of(flowline, monkeypatch, tmp_path, share):
    def inventing(footprint, held, thickness_m, rise_m, *others):
        return conserving_step(footprint, held, thickness_m, rise_m + share * thickness_m, *others)

    monkeypatch.setattr(implicit, "conserving_step", inventing)
    summary = run(flowline({"mass_balance.uniform": -0.5, "time.years": 5, "time.step": 1.0}), tmp_path / "out")
    assert summary["mass_budget_error"] == pytest.approx(5 * share, rel=0.1, abs=1e-9)
    assert any("mass budget" in message for message in summary["warnings"]) == (share > 0)


def test_a_glacier_splits_over_a_step_in_its_bed(flowline, model, tmp_path):
    path = flowline({"mass_balance.uniform": -1.5})
    x = np.linspace(0, 3000, 301)
    thickness = 90 * np.sin(np.pi * x / 3000) - 65 * np.exp(-(((x - 1500) / 300) ** 2))
    np.savetxt(tmp_path / "line.csv", np.column_stack([x, 800 - 0.08 * x - thickness, 800 - 0.08 * x]))
    state = after(model(path), 30)
    assert np.sum(np.diff(state.geometry.has_ice.astype(int)) == 1) == 2
    assert state.budget.error(state.geometry.volume_m3) < 1e-9


def test_ice_leaves_through_a_calving_front_and_enters_through_a_cut(flowline, model, tmp_path):
    sides = [
        {"kind": "cut", "where": "start", "speed": 12.0},
        {"kind": "calving-front", "where": "end", "water_level": 70.0},
    ]
    path = flowline({"boundary": sides, "sliding.law": "weertman"})
    np.savetxt(tmp_path / "line.csv", [[0, 150, 250], [2000, 0, 90]])
    glacier = model(path)
    first, last = glacier.state, after(glacier, 5)
    assert last.geometry.thickness_m[0] == first.geometry.thickness_m[0]
    assert abs(last.budget.outflow_m3) > 100
    assert last.budget.error(last.geometry.volume_m3) < 1e-9


def test_a_front_that_outgrows_its_cliff_calves_the_excess(flowline, model, tmp_path):
    front = {"kind": "calving-front", "where": "end"}
    path = flowline({"boundary": [front], "ice.rate_factor": 1e-18, "mass_balance.uniform": 20.0})
    np.savetxt(tmp_path / "line.csv", [[0, 0, 50], [2000, -20, 30]])
    last = after(model(path), 6)
    assert last.geometry.thickness_m[-1] == pytest.approx(50 + 100)
    assert np.median(last.geometry.thickness_m) > 175
    assert last.budget.outflow_m3 > 100
    assert last.budget.error(last.geometry.volume_m3) < 1e-9


def test_a_periodic_slope_stays_as_it_is(flowline, model, tmp_path):
    path = flowline({"mesh.periodic": True})
    np.savetxt(tmp_path / "line.csv", [[0, 500, 600], [1000, 400, 500]])
    state = after(model(path), 20)
    assert state.flow.surface_speed_m_per_a.min() > 2
    np.testing.assert_allclose(state.geometry.thickness_m, 100, atol=1e-3)


def test_a_failed_step_is_tried_again_shorter(flowline, model, monkeypatch):
    glacier = model(flowline({"time.step": 3.0}))
    glacier.start()
    solve = Stokes.solve

    def only_short_steps(self, *arguments, response=None, **options):
        if response.years > 0.5:
            raise SolveError("too long")
        return solve(self, *arguments, response=response, **options)

    monkeypatch.setattr(Stokes, "solve", only_short_steps)
    assert glacier.step().year == pytest.approx(1 / 3)


def test_users_own_laws_are_used(flowline, model):
    path = flowline()
    built_in = model(path, {"sliding.law": "linear", "sliding.friction": 2e4, "ice.rate_factor": 3e-17}).state
    own = model(path, sliding_law=lambda speed, pressure: 2e4 * speed, rate_factor_law=lambda cold, water: 3e-17).state
    np.testing.assert_allclose(own.flow.velocity_m_per_a, built_in.flow.velocity_m_per_a, atol=1e-9)
    with pytest.raises(InputError, match="negative drag"):
        model(path, sliding_law=lambda speed, pressure: -speed).start()


def test_lower_effective_pressure_slides_faster(flowline, model, tmp_path):
    path = flowline({"sliding.law": "budd"})
    (tmp_path / "pressure.csv").write_text("x,N\n0,2e5\n3000,2e5\n")
    ways = [
        {"sliding.water_table_depth": 200},
        {"sliding.water_table_depth": 40},
        {"sliding.effective_pressure": "pressure.csv"},
    ]
    dry, wet, mapped = (model(path, way).state.flow.sliding_speed_m_per_a.max() for way in ways)
    assert dry == pytest.approx(
        model(path, {"sliding.effective_pressure_fraction": 1}).state.flow.sliding_speed_m_per_a.max()
    )
    assert dry < wet < mapped


def test_only_a_temperate_bed_slides(flowline, model):
    path = flowline({**WARM, "sliding.law": "weertman", "sliding.where": "temperate"})
    warm, cold = (model(path, {"thermal.sea_level_temperature": air}).state for air in (3.5, -12.0))
    assert warm.heat.relative_temperature_c[:, 0].max() == 0
    assert warm.flow.sliding_speed_m_per_a.max() > 3
    assert cold.flow.sliding_speed_m_per_a.max() < 0.01
    assert cold.flow.surface_speed_m_per_a.max() < warm.flow.surface_speed_m_per_a.max() / 5


class TestWhatTheSurveyHandsOver:
    @pytest.fixture
    def speed(self, flowline, model):
        """The flow of a cold glacier in which a survey has seen these things."""
        plain = model(flowline({**WARM, "thermal.sea_level_temperature": -3.0}))
        geometry = plain.site.geometry

        def solve(table, changes, cold_layer_m=50.0, water=0.005, brpn=1.0):
            full = np.ones(geometry.footprint.size)
            radar = RadarFields(np.minimum(cold_layer_m, geometry.thickness_m), water * full, brpn * full, None)
            changed = getattr(plain.scenario, table).model_copy(update=changes)
            return type(plain)(
                plain.scenario.model_copy(update={table: changed}), site=replace(plain.site, radar=radar)
            ).state.flow

        return solve

    def test_more_water_softens_the_ice(self, speed):
        dry, wet = (speed("ice", {"water_content": "survey"}, water=water) for water in (0.0, 0.008))
        assert 1.8 < wet.surface_speed_m_per_a.max() / dry.surface_speed_m_per_a.max() < 1 + 181.25 * 0.008 + 0.1

    def test_a_higher_transition_warms_and_speeds_the_ice(self, speed):
        none, deep, shallow = (speed("thermal", {"initial": "survey"}, cold_layer_m=depth) for depth in (500, 90, 30))
        assert none.surface_speed_m_per_a.max() < deep.surface_speed_m_per_a.max() < shallow.surface_speed_m_per_a.max()

    def test_the_bed_slides_where_it_is_bright(self, speed):
        brpn = np.where(np.arange(81) < 27, 0.8, 3.0)
        sliding = speed("sliding", {"law": "weertman", "where": "brpn"}, brpn=brpn).sliding_speed_m_per_a
        assert sliding[:27].max() < 0.05 * sliding[27:].max()
        assert sliding.max() > 2
