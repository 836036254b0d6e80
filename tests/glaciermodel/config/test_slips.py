"""Every numeric setting, times 1,000, over 1,000 and with its sign turned, is refused, warned of, or harmless."""

import math
from pathlib import Path
from typing import get_args, get_origin

import pytest

import gpr.processing.flow  # noqa: F401  (it registers the steps)
from glaciermodel.config.scenario import Scenario
from gpr.errors import InputError
from gpr.geodata.settings import _kinds, validate
from gpr.plausibility import unusual_settings
from gpr.processing.registry import STEPS, _schema
from gpr.survey.settings import SurveySettings

SLIPS = {"times 1000": 1000, "over 1000": 1e-3, "sign": -1}
ANY = tuple(SLIPS)

# Each reason, with the slips that it excuses and the settings. A bare name holds in every table.
HARMLESS = {
    "both signs are real": (
        ["sign"],
        """sea_level_temperature warming_rate temperature_offset uniform offset trend warming precipitation_gradient
        precipitation_per_kelvin snow_threshold water_level geoid_m start_time_ns time_zero_ns start_ns air_wave_ns
        offsets_m shifts_ns gains_db times_ns design_window_ns""",
    ),
    "a tighter solve only takes longer": (["over 1000"], "SolverSettings.tolerance"),
    "a seed or a label has no size": (ANY, "bed_seed draw crs glacier"),
    "it has any origin or scale": (ANY, "start_position_m distance_m full_scale wavelet"),
    "a place is checked against the glacier, once that is read": (ANY, "where position section climate_location"),
    "a number of a line, channel or trace is checked against the file": (
        ANY,
        "line channel samples first_trace last_trace traces",
    ),
    "a clock is checked against the track": (ANY, "clock_offset_s first_trace_time date"),
}
OBSERVED = ("Velocity", "Balance", "Thickness", "Borehole", "Transition")
# What a table needs before it is valid, and what some settings need beside them.
REQUIRED = {
    "GeometrySettings": {"flowline": "line.csv"},
    "RefinementSettings": {"where": "region.shp", "cell_size": 50.0},
    "BoundarySettings": {"kind": "cut", "where": "end"},
    "SpinUpSettings": {"years": 100},
    "GlacierSettings": {"outline": "outline.shp"},
    "GatherSettings": {"file": "cmp.rd3"},
    "VelocityModel": {"velocity_m_per_us": [170.0, 160.0], "base_depth_m": [40.0]},
    "statics": {"shifts_ns": [5.0]},
    "SurfaceObservation": {"file": "dem.tif", "year": 1957},
    "ElevationChangeObservation": {"file": "change.tif", "years": [1957, 2017], "units": "m"},
    **{
        f"{kind}Observation": {"file": "a.csv"}
        for kind in ("Velocity", "Balance", "Thickness", "Borehole", "Transition")
    },
    "undo_logarithm": {"range_db": 80},
}
BESIDE = [
    {},
    {"rate_factor": 7e-17},
    {"equilibrium_line": 1500.0, "gradient": 0.007},
    {"climate": "climate.nc"},
    {"uniform": -0.7},
]
# A real value, where the schema's default and usual range give none.
TYPICAL = {
    "coefficient": 1e-14,
    "layer_rate_factor": 5e-15,
    "MeshSettings.layers": 4,
    "start_year": 2000.0,
    "reference_years": (1990, 2020),
    "ElevationChangeObservation.years": (1957, 2017),
    "design_window_ns": [200.0, 1500.0],
    "offsets_m": (2.0, 1.0),
    "VelocityModel.velocity_m_per_us": [170.0, 160.0],
}


def tables(model):
    yield model
    for name in model.model_fields:
        if table := model.table_of(name):
            yield from tables(table)


TABLES = dict.fromkeys([*tables(Scenario), *tables(SurveySettings), *map(_schema, STEPS)])
SETTINGS = {
    f"{table.__name__}.{name}": (table, name)
    for table in TABLES
    for name, field in table.model_fields.items()
    if {int, float} & set(_kinds(field.annotation))
}


def excused(setting):
    names = {setting, setting.partition(".")[2]}
    return {slip for slips, listed in HARMLESS.values() if names & set(listed.split()) for slip in slips}


def typical(setting):
    table, name = SETTINGS[setting]
    field = table.model_fields[name]
    if value := TYPICAL.get(setting, TYPICAL.get(name)):
        return value
    if isinstance(field.default, int | float) and field.default:
        return field.default
    assert name in table.usual, f"give {setting} a usual range"
    usual = table.usual[name]
    middle = math.copysign(math.sqrt(usual.low * usual.high), usual.high)
    middle = middle if float in _kinds(field.annotation) else round(middle)
    is_list = any(get_origin(kind) in (list, tuple) for kind in (field.annotation, *get_args(field.annotation)))
    return [middle] if is_list else middle


def passes(table, values):
    try:
        return not list(unusual_settings(validate(table, values, Path("settings.toml"))))
    except InputError:
        return False


def scaled(value, factor):
    return [item * factor for item in value] if isinstance(value, list | tuple) else value * factor


@pytest.mark.parametrize("setting", [setting for setting in SETTINGS if excused(setting) != set(SLIPS)])
def test_a_slip_is_refused_or_warned_of(setting):
    (table, name), value = SETTINGS[setting], typical(setting)
    contexts = [REQUIRED.get(table.__name__, {}) | beside for beside in BESIDE]
    context = next((context for context in contexts if passes(table, context | {name: value})), None)
    assert context is not None, f"the real value {value} does not pass"
    silent = {slip for slip, factor in SLIPS.items() if passes(table, context | {name: scaled(value, factor)})}
    assert silent <= excused(setting)


def test_every_name_on_the_lists_is_a_setting():
    known = {*SETTINGS, *(name for _, name in SETTINGS.values())}
    assert {name for _, listed in HARMLESS.values() for name in listed.split()} - known == set()
    ranged = {name for table in TABLES for name in table.usual}
    assert ranged - known == set()


def test_every_default_is_usual():
    for table, name in SETTINGS.values():
        default = table.model_fields[name].default
        assert not isinstance(default, int | float) or name not in table.usual or table.usual[name].holds(default)
