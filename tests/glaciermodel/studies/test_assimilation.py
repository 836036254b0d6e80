"""Twin experiments: a synthetic glacier is measured, and the fit must find it again."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from glaciermodel import InputError, Model, load_scenario, run
from glaciermodel.assimilated import AssimilatedState
from glaciermodel.physics.delta_h import spread_change
from glaciermodel.physics.heat import Ice
from glaciermodel.studies import assimilate, sweep
from glaciermodel.studies.assimilation import fitting, running
from glaciermodel.studies.assimilation.heat import transitions_in
from glaciermodel.studies.calibrations.observations import read_boreholes
from gpr.errors import DataWarning
from gpr.geodata.rasters import Raster, read_raster, write_raster
from gpr.geodata.tables import read_table, write_table

X = np.linspace(0, 4000, 161)
BED = 900 - 0.13 * X - 90 * np.sin(np.pi * X / 4000)
PATCH = 1.5 * np.exp(-(((X - 2300) / 450) ** 2))
SETTINGS = {
    "geometry": {"flowline": "line.csv"},
    "mesh": {"cell_size": 160.0, "layers": 2},
    "thermal": {"model": "isothermal", "temperature": 0.0},
    "mass_balance": {"equilibrium_line": 800.0, "gradient": 0.004},
    "time": {"start_year": 2000, "years": 20},
    "output": {"report": False, "interval": 10},
}


def scenario(folder, name="scenario.toml", **tables):
    (folder / name).write_text(tomli_w.dumps(SETTINGS | tables))
    return folder / name


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """A flowline with a slippery patch, surveyed in 1980, 2000 and 2020."""
    folder = tmp_path_factory.mktemp("twin")
    write_table(
        folder / "line.csv", {"x": X, "bed": BED, "surface": BED + 150 * np.sin(np.pi * X / 4000).clip(0) ** 0.6}
    )
    write_table(folder / "true.csv", {"x": X, "coefficient": 1e-14 * np.exp(PATCH)})
    truth = Model(load_scenario(scenario(folder, sliding={"law": "weertman", "coefficient": "true.csv"})))
    sample, random = truth.site.geometry.footprint.sampler(X[:, None]), np.random.default_rng(0)
    for year in (1980, 2000, 2020):
        state = list(truth.advance(20))[-1]
        surface = np.maximum(sample(state.geometry.thickness_m), 0) + BED
        write_table(folder / f"{year}.csv", {"x": X, "bed": BED, "surface": surface})
        if year == 2000:
            speed = sample(state.flow.surface_speed_m_per_a) * random.normal(1, 0.03, len(X))
            write_table(folder / "speeds.csv", {"x": X, "speed (m/a)": speed})
            write_table(folder / "wrong.csv", {"x": X[40:120:8], "speed (m/a)": 8 * speed[40:120:8]})
    (folder / "line.csv").write_bytes((folder / "2000.csv").read_bytes())
    return folder


SURFACES = [{"file": f"{year}.csv", "year": year, "error": 1.0} for year in (1980, 2020)]
SPEEDS = [{"file": "speeds.csv", "error": 1.0}]


@pytest.fixture(scope="module")
def fitted(twin):
    path = scenario(twin, observations={"surface": SURFACES, "velocity": SPEEDS, "bed_error": 0.02})
    return assimilate(path, twin / "fit")


def test_a_slippery_patch_is_recovered_from_noisy_speeds(twin, fitted):
    model = Model(load_scenario(twin / "fit" / "assimilated.toml"))
    x, found = model.site.geometry.footprint.points[:, 0], model.materials.adjustments.log_sliding
    thick = model.site.geometry.thickness_m > 40
    assert fitted["converged"]
    assert abs(x[thick][found[thick].argmax()] - 2300) < 250
    assert np.corrcoef(found[thick], np.interp(x, X, PATCH)[thick])[0, 1] > 0.85
    assert all(one["after"] < one["before"] / 3 for one in fitted["misfits"])


def test_the_forecast_is_scored_and_beats_the_unfitted_model_and_the_rule(twin, fitted, tmp_path):
    (score,) = run(twin / "fit" / "assimilated.toml", tmp_path / "fitted")["scores"]
    (blind,) = run(twin / "scenario.toml", tmp_path / "blind")["scores"]
    assert score["year"] == 2020
    assert score["forecast_m"] < min(blind["forecast_m"] / 3, score["delta_h_rule_m"], score["no_change_m"] / 5)


def test_a_later_surface_is_not_fitted(fitted):
    assert fitted["fitted_years"] == (1980, 2000)


def test_draws_give_a_band_that_holds_the_truth(twin, fitted, tmp_path):
    summary = sweep(twin / "fit" / "assimilated.toml", tmp_path, draws=3, workers=1)
    band, last = summary["volume_band_km3"][""], read_table(twin / "2020.csv")
    assert band["low"] < np.trapezoid(last.numbers("surface") - BED, X) / 1e6 < band["high"] < 2 * band["mean"]
    assert len({member["volume_km3"] for member in summary["members"]}) == 3
    with pytest.raises(InputError, match="needs a fitted glacier"):
        sweep(twin / "scenario.toml", tmp_path / "other", draws=3)


def test_another_mesh_takes_the_fields_with_a_warning(twin, fitted):
    same = Model(load_scenario(twin / "fit" / "assimilated.toml")).state.flow.surface_speed_m_per_a.max()
    with pytest.warns(DataWarning, match="another geometry or mesh"):
        finer = Model(load_scenario(twin / "fit" / "assimilated.toml", {"mesh.cell_size": 100.0}))
    assert finer.state.flow.surface_speed_m_per_a.max() == pytest.approx(same, rel=0.1)


def test_a_single_surface_is_enough_to_start_without_a_shock(twin, tmp_path):
    summary = assimilate(scenario(twin, "alone.toml"), tmp_path)
    assert summary["misfits"][0]["after"] < 2
    speed = Model(load_scenario(tmp_path / "assimilated.toml")).state.flow.surface_speed_m_per_a.max()
    assert speed == pytest.approx(read_table(twin / "speeds.csv").numbers("speed (m/a)").max(), rel=0.4)
    assert any("No earlier surface" in note for note in summary["left_free"])


def test_a_glacier_that_only_melts_is_not_frozen_by_its_fit(twin, tmp_path):
    summary = assimilate(
        scenario(twin, "melting.toml", mass_balance={"equilibrium_line": 930.0, "gradient": 0.004}), tmp_path
    )
    assert summary["changes"]["log_rate_factor"]["mean"] == pytest.approx(-0.7, abs=0.02)


def test_observations_that_contradict_each_other_are_named(twin, tmp_path):
    speeds = [*SPEEDS, {"file": "wrong.csv", "error": 1.0}]
    with pytest.warns(DataWarning, match=r"wrong\.csv: it contradicts"):
        summary = assimilate(
            scenario(twin, "both.toml", observations={"surface": SURFACES, "velocity": speeds}), tmp_path
        )
    assert not any("speeds.csv" in message for message in summary["warnings"])


def test_every_kind_of_observation_pulls_the_fit(twin, tmp_path):
    first, last = (read_table(twin / f"{year}.csv").numbers("surface") for year in (2000, 2020))
    write_table(twin / "dhdt.csv", {"x": X, "dhdt (m/a)": (last - first) / 20})
    write_table(twin / "radar.csv", {"x": X[30:130:10], "thickness": (first - BED)[30:130:10]})
    stakes = {"x": X[20:140:20], "balance (m w.e.)": 0.004 * (first[20:140:20] - 800), "year": [1995, 2001] * 3}
    write_table(twin / "stakes.csv", stakes)
    write_table(twin / "thin.csv", {"x": X, "bed": BED + 0.15 * (first - BED), "surface": first})
    observations = {
        "elevation_change": [{"file": "dhdt.csv", "years": [2000, 2020], "units": "m/a"}],
        "thickness": [{"file": "radar.csv", "error": 2.0}],
        "balance": [{"file": "stakes.csv", "error": 0.05}],
    }
    wrong = {"geometry": {"flowline": "thin.csv"}, "mass_balance": {"equilibrium_line": 740.0, "gradient": 0.003}}
    summary = assimilate(scenario(twin, "all.toml", observations=observations, **wrong), tmp_path)
    assert all(one["after"] < one["before"] / 3 for one in summary["misfits"])
    assert summary["settings"]["mass_balance.equilibrium_line"]["value"] == pytest.approx(800, abs=35)


def test_a_stopped_fit_resumes_and_an_unfinished_one_says_so(twin, fitted, tmp_path, monkeypatch):
    path, save = twin / "resumed.toml", running._save
    scenario(twin, path.name, observations={"surface": SURFACES, "velocity": SPEEDS, "bed_error": 0.02})

    def save_and_stop(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(running, "_save", save_and_stop)
        assimilate(path, tmp_path)
    assert not (tmp_path / "summary.json").exists()
    with pytest.raises(InputError, match=r"changed: observations\.bed_error"):
        assimilate(path, tmp_path, {"observations.bed_error": 0.1}, resume=True)
    with monkeypatch.context() as patched, pytest.warns(DataWarning, match="did not converge"):
        patched.setattr(running, "fit", lambda *arguments: fitting.fit(*arguments, most_rounds=1))
        assert not assimilate(path, tmp_path, resume=True)["converged"]
    resumed = assimilate(path, tmp_path, resume=True)
    assert resumed["misfits"][1]["before"] == fitted["misfits"][1]["before"]
    assert resumed["misfits"][1]["after"] == pytest.approx(fitted["misfits"][1]["after"], rel=0.1)


@pytest.mark.parametrize(
    ("observations", "message"),
    [
        ({"surface": [{"file": "1980.csv", "year": 80}]}, "over 150 years from the start"),
        ({"velocity": [{"file": "far.csv"}]}, "no value on the glacier"),
        ({"surface": [{"file": "feet.csv", "year": 1980}]}, "Check its unit"),
        ({"borehole": [{"file": "far.csv"}]}, "no heat to fit"),
    ],
)
def test_bad_observations_are_refused_by_name(twin, tmp_path, observations, message):
    write_table(twin / "far.csv", {"x": [9000.0], "speed (m/a)": [3.0]})
    write_table(twin / "feet.csv", {"x": X, "surface": read_table(twin / "1980.csv").numbers("surface") * 3.28})
    with pytest.raises(InputError, match=message):
        assimilate(scenario(twin, "bad.toml", observations=observations), tmp_path)


@pytest.mark.slow
def test_the_heat_is_fitted_to_a_borehole(twin, tmp_path):
    cold = {"layers": 12, "sea_level_temperature": -3.0}
    truth = Model(load_scenario(scenario(twin, "cold.toml", thermal=cold))).state
    node = np.abs(truth.geometry.footprint.points[::2, 0] - 1600).argmin() * 2
    depths, temperatures = truth.geometry.depths_m(truth.heat.levels)[node, :-3], truth.heat.temperature_c[node, :-3]
    write_table(twin / "hole.csv", {"x": np.full(len(depths), 1600.0), "depth": depths, "temperature": temperatures})
    given = {"thermal": cold | {"sea_level_temperature": -6.0}, "observations": {"borehole": [{"file": "hole.csv"}]}}
    summary = assimilate(scenario(twin, "warm.toml", **given), tmp_path)
    assert summary["misfits"][1]["after"] < summary["misfits"][1]["before"] / 4
    start = Model(load_scenario(tmp_path / "assimilated.toml")).state
    np.testing.assert_array_equal(
        start.heat.temperature_c, AssimilatedState.read(tmp_path / "assimilated.npz").heat.temperature_c
    )


def test_a_hole_that_reaches_melting_gives_the_transition(twin):
    depths = np.array([12.0, 22, 32, 42, 52] * 2)
    melting = Ice().melting_point_c(depths)
    temperatures = melting + np.minimum(0.05 * (depths - np.repeat([36, 90], 5)), 0)
    write_table(twin / "two.csv", {"x": np.repeat([1500, 2000], 5), "depth": depths, "temperature": temperatures})
    found = transitions_in(read_boreholes(twin / "two.csv", Model(load_scenario(scenario(twin, "holes.toml"))).site))
    assert (found.points.ravel().tolist(), found.values.tolist()) == ([1500], [pytest.approx(36)])


def test_the_commands_take_a_glacier_with_a_spiky_dem_to_maps_of_the_error(glacier, command, tmp_path):
    surface = read_raster(tmp_path / "surface.tif")
    earlier = surface.values + 8 + 0.004 * (surface.x - 5e5)
    earlier[::7, ::9] += 150
    earlier[20:30, 30:45] = np.nan
    write_raster(tmp_path / "old.tif", Raster(earlier[::2, ::2], surface.x[::2], surface.y[::2], surface.crs))
    text = "[mass_balance]\nequilibrium_line = 1100.0\ngradient = 0.005\n"
    text += '[[observations.surface]]\nfile = "old.tif"\nyear = -15\n'
    glacier.write_text(glacier.read_text().replace("220.0", "300.0") + text)
    done = command(
        "glaciermodel", "assimilate", glacier, "-o", tmp_path / "fit", "--json", "--set", "output.report=true"
    )
    assert "spikes" in done.stderr
    assert json.loads(done.stdout)["misfits"][0]["after"] < 3
    assert "What the data leave free" in (tmp_path / "fit" / "report.html").read_text()
    settings = ["--set", "time.years=6", "--set", "output.interval=6", "--workers", "1"]
    command(
        "glaciermodel",
        "sweep",
        tmp_path / "fit" / "assimilated.toml",
        "-o",
        tmp_path / "draws",
        "--draws",
        2,
        *settings,
    )
    change, error = (read_raster(tmp_path / "draws" / f"surface_change{end}.tif").values for end in ("", "_error"))
    assert -6 < np.nanmean(change) < -1
    assert 1 < np.nanmin(error) < np.nanmax(error) < 20


def test_the_delta_h_rule_keeps_mass_and_agrees_with_the_published_scorer(data):
    areas, surface = np.full(len(X), 25 * 1000.0), BED + 150 * np.sin(np.pi * X / 4000).clip(0.05)
    ours = spread_change(surface, BED, areas, -4e7, 4.0)
    assert areas @ (ours - surface) == pytest.approx(-4e7)
    scorer = runpy.run_path(str(Path(data).parent / "score_hindcast.py"))["delta_h_change"]
    balance = np.array([[0, 0, -4e7 / areas.sum() * 910]])
    np.testing.assert_allclose(ours - surface, scorer(surface, BED, balance, [0], areas[0]), atol=1e-6)
