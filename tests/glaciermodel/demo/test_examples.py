"""The Aldegondabreen configs."""

import shutil
from pathlib import Path

import pytest

import glaciermodel
from glaciermodel.studies.sweeps.design import plan_members, read_cases
from gpr.geodata.tables import read_table
from gpr.survey import check_survey, run_survey

ROOT = Path(__file__).parents[3]
CONFIGS = {path.stem.split("_")[1]: path for path in (ROOT / "configs").glob("aldegondabreen_*.toml")}
TRUE_KM3 = 7.6 * 0.073


@pytest.fixture
def survey_config(project):
    (project.parents[1] / "configs").mkdir(exist_ok=True)
    return shutil.copy(CONFIGS["survey"], project.parents[1] / "configs")


def test_the_settings_of_every_example_are_valid(survey_config):
    assert len(check_survey(survey_config).lines) == 12
    assert glaciermodel.load_scenario(CONFIGS["cold"]).geometry.thickness.is_file()
    assert len(plan_members(CONFIGS["polythermal"], {}, read_cases(CONFIGS["climates"]), {}, 0)) == 3


def test_isothermal_ice_moves_as_in_the_thesis(tmp_path):
    """The thesis found just over 3 m/a on the real shape, of which ours has only the size."""
    summary = glaciermodel.run(CONFIGS["isothermal"], tmp_path, {"mesh.cell_size": 250, "output.report": False})
    assert summary["volume_km3"] == pytest.approx(TRUE_KM3, rel=0.02)
    assert 2.5 < summary["max_surface_speed_m_per_a"] < 4


@pytest.mark.slow
def test_cold_ice_has_no_temperate_layer(tmp_path):
    assert glaciermodel.run(CONFIGS["cold"], tmp_path)["temperate_fraction"] < 0.001


@pytest.mark.slow
def test_the_polythermal_glacier_answers_to_three_climates(command, tmp_path):
    options = ("--cases", CONFIGS["climates"], "--set", "mesh.cell_size=280", "-o", tmp_path)
    command("glaciermodel", "sweep", CONFIGS["polythermal"], *options)
    series = {
        name: read_table(*tmp_path.glob(f"**/*{name}*/timeseries.csv")) for name in ("warming", "present", "cooling")
    }
    warming, present, cooling = (table.numbers("volume_km3")[-1] for table in series.values())
    assert 0 < warming < present < TRUE_KM3 < cooling
    assert series["present"].numbers("temperate_fraction")[0] > 0.03


@pytest.mark.slow
def test_the_example_survey_finds_the_volume(survey_config, tmp_path):
    maps = run_survey(survey_config, tmp_path)
    assert abs(maps.volume_km3 - TRUE_KM3) < 2 * maps.volume_error_km3 < 0.15 * TRUE_KM3
