"""What in a valid scenario is probably not meant: unusual values, and settings that have no effect."""

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.physics.sliding import LAWS
from gpr.arrays import Floats
from gpr.errors import warn
from gpr.plausibility import Idle, idle_settings, unusual_settings

_PRESSURES = ("effective_pressure_fraction", "water_table_depth", "effective_pressure")


def warnings_about(scenario: Scenario) -> list[str]:
    """A message for each unusual value, and for each reason why given settings have no effect."""
    rules = (rule for find in (_geometry, _ice, _sliding, _heat, _time) for rule in find(scenario))
    return [*unusual_settings(scenario), *idle_settings(scenario, rules)]


def warn_of_unusual_map(setting: str, path: Path, values: Floats) -> None:
    """Hold the median of a map's values, zeros aside, against the usual range of the setting that it gives."""
    *tables, name = setting.split(".")
    table: Any = Scenario
    for part in tables:
        table = getattr(table, "table_of", lambda _: None)(part)
    usual, known = getattr(table, "usual", {}).get(name), values[np.isfinite(values) & (values != 0)]
    if usual and known.size and (message := usual.range_warning(median := float(np.median(known)))):
        warn(f"{path}: its median {setting}, {median:g}, {message.replace(', write ', ', that is ')}")


def _in(table: str, *names: str) -> list[str]:
    return [f"{table}.{name}" for name in names]


def _geometry(scenario: Scenario) -> Iterator[Idle]:
    if not scenario.geometry.flowline:
        yield _in("geometry", "width", "flowline_columns"), "without geometry.flowline"
    if scenario.mesh.footprint:
        yield _in("mesh", "cell_size", "thick_ice_refinement", "refine", "buffer"), "while mesh.footprint is the mesh"
    if scenario.geometry.flowline:
        yield ["output.cell_size"], "on a flowline"
    for number, boundary in enumerate(scenario.boundary, 1):
        table, kind = f"boundary.{number}", f'while its kind is "{boundary.kind}"'
        if boundary.kind != "cut":
            yield _in(table, "speed"), kind
        if boundary.kind != "calving-front":
            yield _in(table, "water_level", "water_density"), kind


def _ice(scenario: Scenario) -> Iterator[Idle]:
    ice = scenario.ice
    if not ice.water_softening:
        yield _in("ice", "max_softening_water", "water_content"), "while ice.water_softening is false"
    elif not isinstance(ice.rate_factor, str) and ice.water_content != "survey":
        yield _in("ice", "water_softening", "max_softening_water"), "while ice.rate_factor is a number or a map"


def _sliding(scenario: Scenario) -> Iterator[Idle]:
    sliding = scenario.sliding
    takes = {name: inspect.getfullargspec(law).kwonlyargs for name, law in LAWS.items()}
    parameters = dict.fromkeys(name for names in takes.values() for name in names)
    unused = [name for name in parameters if name not in takes.get(sliding.law, ())]
    if sliding.law not in ("budd", "coulomb"):
        unused += _PRESSURES
    yield _in("sliding", *unused), f'while sliding.law is "{sliding.law}"'
    for where, name in {"temperate": "onset_width", "brpn": "brpn_threshold"}.items():
        if sliding.where != where:
            yield _in("sliding", name), f'unless sliding.where is "{where}"'


def _heat(scenario: Scenario) -> Iterator[Idle]:
    thermal = scenario.thermal
    model = f'while thermal.model is "{thermal.model}"'
    shared = ["lapse_rate", "warming_rate"] if scenario.mass_balance.climate else []
    if thermal.model == "isothermal":
        used = ["model", "temperature", *["sea_level_temperature"] * (thermal.temperature is None), *shared]
        used += ["lapse_rate"] * (thermal.temperature is None and thermal.sea_level_temperature is None)
        yield _in("thermal", *(name for name in type(thermal).model_fields if name not in used)), model
    if thermal.model == "temperature":
        yield _in("thermal", "max_water_content", "max_basal_water", "water_diffusivity_ratio"), model
    if thermal.surface_temperature is not None:
        air = [name for name in ("sea_level_temperature", "lapse_rate") if name not in shared]
        yield _in("thermal", *air), "while thermal.surface_temperature is given"
    if thermal.temperature_series:
        yield ["thermal.sea_level_temperature"], "while thermal.temperature_series is given"
    if thermal.firn_line is None:
        yield ["thermal.firn_accumulation"], "without thermal.firn_line"
    if thermal.crevasse_water == 0:
        yield ["thermal.crevasse_depth"], "without thermal.crevasse_water"
    if thermal.spin_up.years == 0:
        yield ["thermal.spin_up.step"], "without thermal.spin_up.years"


def _time(scenario: Scenario) -> Iterator[Idle]:
    time = scenario.time
    if time.years == 0:
        later = ["time.until_steady", "output.interval", "thermal.warming_rate", "mass_balance.trend"]
        yield later, "while time.years is 0"
    if not time.stabilisation and time.surface == "implicit":
        yield ["time.surface"], "while time.stabilisation is false"
    if time.step:
        yield _in("time", "max_step", "tolerance"), "while time.step is fixed"
