"""A scenario's physics in a few sentences."""

from pathlib import Path

from glaciermodel.config.scenario import Scenario
from gpr.geodata.settings import Settings

# The usual ranges of these give their unit only in words, since it depends on the exponents of the law.
_SLIDING_UNITS = {"sliding.coefficient": "m a⁻¹ Pa⁻ᵖ{pressure}", "sliding.layer_rate_factor": "Pa⁻ᵖ a⁻¹"}


def describe(scenario: Scenario) -> list[str]:
    ice, sliding, thermal, time = scenario.ice, scenario.sliding, scenario.thermal, scenario.time
    shape = "along a flowline" if scenario.geometry.flowline else "in 3-D"
    bed = "The ice does not slide over its bed."
    if sliding.law != "none":
        places = {
            "everywhere": "everywhere",
            "temperate": "where the bed is temperate",
            "brpn": "where BRPN is high",
        }
        bed = f"The ice slides by the {sliding.law} law, {places.get(str(sliding.where), 'within a mask')}."
    heat = "The ice is isothermal."
    if thermal.model != "isothermal":
        start = (
            "a spin-up" if thermal.spin_up.years else "the survey" if thermal.initial == "survey" else "a steady state"
        )
        heat = f"Heat follows the {thermal.model} model, from {start}."
    span = (
        f"{'At most ' * bool(time.until_steady)}{time.years:g} years are run."
        if time.years
        else "Only the present is solved."
    )
    if isinstance(ice.rate_factor, Path):
        rate_factor = f"from {ice.rate_factor.name}"
    elif isinstance(ice.rate_factor, str):
        rate_factor = f"by the {ice.rate_factor.title()} law"
    else:
        rate_factor = f"of {ice.rate_factor:.4g} {setting_unit(scenario, 'ice.rate_factor')}"
    return [
        f"Flow is full Stokes {shape}, in {scenario.layer_count} layers, with a rate factor {rate_factor}.",
        bed,
        heat,
        span,
    ]


def setting_label(scenario: Scenario, key: str) -> str:
    """A setting's dotted name with its unit, for an axis or a table."""
    unit = setting_unit(scenario, key)
    return f"{key} ({unit})" if unit else key


def setting_unit(scenario: Scenario, key: str) -> str:
    """The unit of a setting such as "sliding.friction". It is empty for a pure number."""
    if key in _SLIDING_UNITS:
        return _SLIDING_UNITS[key].format(pressure=" Pa^q" * (scenario.sliding.law == "budd"))
    *tables, name = key.split(".")
    table: object = scenario
    for part in tables:
        table = getattr(table, part, None)
    usual = table.usual_ranges().get(name) if isinstance(table, Settings) else None
    return usual.unit if usual and usual.unit != "fraction" else ""
