"""Slips that people make in settings are named, and the examples are not."""

from pathlib import Path

import numpy as np
import pytest

import glaciermodel
from glaciermodel.config.loading import parse_assignments
from gpr.errors import InputError, collected_warnings
from gpr.geodata.tables import write_table
from gpr.processing.flow import read_flow
from gpr.survey.settings import read_settings, settings_warnings

ROOT = Path(__file__).parents[3]
EXAMPLES = [*(ROOT / "configs").glob("*.toml"), *(ROOT / "glaciermodel/demo/templates").glob("*.toml")]


@pytest.fixture
def load(tmp_path):
    (tmp_path / "scenario.toml").write_text('geometry.flowline = "line.csv"\n')
    return lambda words: glaciermodel.load_scenario(tmp_path / "scenario.toml", parse_assignments(words.split()))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("thermal.lapse_rate=0.0065", "If its sign is turned, write -0.0065"),
        ("sliding.friction=1e4", 'sliding.friction has no effect while sliding.law is "none"'),
        ("sliding.law=weertman sliding.effective_pressure=5e5", "effective_pressure has no effect"),
        ("ice.glen_exponent=4 ice.rate_factor=7e-17", "as for glen_exponent = 3, write 7e-22"),
        ("sliding.law=budd sliding.effective_pressure=0.5", "in MPa, write 500000"),
        ("sliding.law=weertman sliding.coefficient=1e-5", "units of kPa, write 1e-14"),
        ("sliding.law=weertman sliding.coefficient=5e-22", "units of seconds"),
        ("sliding.law=linear sliding.friction=3e11", "in Pa s/m"),
        ("mass_balance.equilibrium_line=1.4 mass_balance.gradient=0.007", "in km, write 1400"),
        ("thermal.model=isothermal thermal.geothermal_flux=0.05 thermal.firn_line=900", "firn_line have no effect"),
        ("time.until_steady=0.01", "while time.years is 0"),
    ],
)
def test_a_slip_is_named(load, words, expected):
    with collected_warnings() as messages:
        load(words)
    assert len(messages) == 1
    assert expected in messages[0]


def test_other_exponents_with_their_own_factors_pass(load):
    with collected_warnings() as messages:
        load("ice.glen_exponent=4 ice.rate_factor=5e-22 sliding.law=budd sliding.exponent=1 sliding.coefficient=80")
    assert messages == []


def test_a_refusal_names_the_unit_too(load):
    with pytest.raises(InputError, match="If it is in g/cm³, write 917"):
        load("ice.density=0.917")


def test_a_number_in_quotes_is_a_number(load):
    scenario = load('thermal.geothermal_flux="0.042" ice.rate_factor="7e-17" ice.enhancement="2019.tif"')
    assert (scenario.thermal.geothermal_flux, scenario.ice.rate_factor) == (0.042, 7e-17)
    assert scenario.ice.enhancement.name == "2019.tif"
    with pytest.raises(InputError, match="with a decimal point"):
        load('thermal.geothermal_flux="0,042"')


def test_a_map_in_the_wrong_unit_is_named(flowline, model, tmp_path):
    write_table(tmp_path / "pressure.csv", {"x": [0, 3000], "pressure": [0.4, 0.6]})
    with collected_warnings() as messages:
        model(flowline({"sliding.law": "budd", "sliding.effective_pressure": "pressure.csv"}))
    assert any("pressure.csv: its median" in message and "in MPa" in message for message in messages)


def test_slips_in_a_flow_are_named(tmp_path):
    steps = '{step = "bandpass", low_mhz = 0.025}, {step = "gain", window_ns = 50}, {step = "migrate"}'
    (tmp_path / "flow.toml").write_text(f"steps = [{steps}]")
    with collected_warnings() as messages:
        read_flow(tmp_path / "flow.toml")
    unit, idle = messages
    assert "step 1 (bandpass): low_mhz" in unit and "in GHz, write 25" in unit
    assert 'step 2 (gain): window_ns has no effect while the method is "spreading"' in idle


def test_slips_in_a_survey_are_named(tmp_path):
    text = 'glacier.outline = "a.shp"\n[[lines]]\nfiles = "a"\noverrides.antenna_frequency_mhz = 25e6\n'
    (tmp_path / "survey.toml").write_text(text)
    (doubt,) = settings_warnings(read_settings(tmp_path / "survey.toml"))
    assert doubt.startswith("lines.1.overrides.antenna_frequency_mhz") and "in Hz, write 25" in doubt


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_examples_give_no_warning(path):
    from glaciermodel.studies.sweeps.design import plan_members, read_cases

    with collected_warnings() as messages:
        if "[[lines]]" in path.read_text():
            messages += settings_warnings(read_settings(path))
        elif "[geometry]" in path.read_text():
            glaciermodel.load_scenario(path)
        else:
            plan_members(path.with_name("aldegondabreen_polythermal.toml"), {}, read_cases(path), {}, 0)
    assert messages == []


@pytest.mark.parametrize(
    ("changes", "scale", "expected"),
    [
        ({}, 1, None),
        ({"sliding.law": "budd", "sliding.effective_pressure": 0.5}, 1, "Nearly all of it is sliding"),
        ({"ice.glen_exponent": 4}, 1, "It deforms that fast: check ice.rate_factor"),
        ({"ice.glen_exponent": 1}, 1, "too slow"),
        ({}, 10, "Its driving stress is about"),
        ({}, 10, "is a travel time"),
        ({"geometry.min_thickness": 0.5}, 0.02, "the thickness is in km"),
    ],
)
def test_a_result_that_no_glacier_has_is_named_with_its_cause(flowline, tmp_path, changes, scale, expected):
    path, x = flowline(changes | {"mesh.cell_size": 200.0, "mesh.layers": 2}), np.linspace(0, 2000, 101)
    thickness = scale * 120 * np.sin(np.pi * x / 2000).clip(0) ** 0.8
    write_table(tmp_path / "line.csv", {"x": x, "bed": 800 - 0.15 * x, "thickness": thickness})
    with collected_warnings() as shown:
        kept = glaciermodel.run(path, tmp_path / "out")["warnings"]
    assert kept == shown
    assert any(expected in message for message in kept) if expected else kept == []
