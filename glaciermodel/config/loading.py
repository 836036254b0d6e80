"""Read a scenario file, with changes from the command line or from Python."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from glaciermodel.config.mass_balance import unused_settings
from glaciermodel.config.scenario import Scenario
from glaciermodel.config.unusual import warnings_about
from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.geodata.settings import read_toml, validate
from gpr.geodata.sources import files_behind

# Giving one of these in an override takes the place of the others.
_ALTERNATIVES = {
    "geometry": ("thickness", "bed", "survey"),
    "mass_balance": ("uniform", "map", "equilibrium_line", "profile", "series", "climate"),
    "sliding": ("effective_pressure_fraction", "water_table_depth", "effective_pressure"),
}


def load_scenario(path: PathLike, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario's settings and check them. Its maps and tables are read later, by `Model` or `run`.

    Args:
        path: A TOML file. The paths in it are relative to its folder.
        overrides: Settings that replace the file's, by their dotted names and in the units of the settings'
            reference. A value of None removes a setting.

    Returns:
        All the settings, defaults included, as attributes: `scenario.time.years`.

    Raises:
        InputError: If a setting is unknown, missing or impossible. An unusual value gets a warning.

    Examples:
        >>> import glaciermodel
        >>> from glaciermodel.demo import example_scenario
        >>> glaciermodel.load_scenario(example_scenario(), {"time.years": 50}).time.years
        50.0
    """
    scenario = validate(Scenario, with_overrides(read_toml(path), overrides or {}), Path(path))
    for message in warnings_about(scenario):
        warn(message)
    return scenario


def with_overrides(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    result = _lower_case(values)
    changes = {key.strip().lower().replace("-", "_"): value for key, value in overrides.items()}
    for key, value in changes.items():
        *tables, name = key.split(".")
        table = result
        for part in tables:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {part} is not a table of settings. Check the name.")
        rivals = _ALTERNATIVES.get(".".join(tables), ())
        for rival in rivals if name in rivals and value is not None else ():
            if f"{tables[0]}.{rival}" not in changes:
                table.pop(rival, None)
        table[name] = value.item() if hasattr(value, "item") else value
        if value is None:
            del table[name]
    if isinstance(balance := result.get("mass_balance"), dict) and any(
        f"mass_balance.{name}" in changes for name in _ALTERNATIVES["mass_balance"]
    ):
        for name in unused_settings(balance):
            if f"mass_balance.{name}" not in changes:
                del balance[name]
    return result


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Read KEY=VALUE words. A value that is not TOML is text, and an empty one removes the setting.

    >>> parse_assignments(["time.years=50", "sliding.law=weertman", "mesh.layers="])
    {'time.years': 50, 'sliding.law': 'weertman', 'mesh.layers': None}
    """
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set time.years=50.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = _number_or_text(text)
    return overrides


def flattened(settings: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every setting, under its dotted name."""
    if isinstance(settings, BaseModel):
        for name, value in settings:
            yield from flattened(value, f"{prefix}{name}.")
    elif isinstance(settings, tuple) and settings and isinstance(settings[0], BaseModel):
        for number, table in enumerate(settings, start=1):
            yield from flattened(table, f"{prefix}{number}.")
    else:
        yield prefix.removesuffix("."), settings


def input_files(scenario: Scenario) -> list[Path]:
    """Those that the scenario names. A survey guards its own."""
    values = (item for _, value in flattened(scenario) for item in (value if isinstance(value, tuple) else (value,)))
    return [file for value in values if isinstance(value, Path) for file in files_behind(value)]


def _number_or_text(text: str) -> float | str | None:
    try:
        return float(text)
    except ValueError:
        return text or None


def _lower_case(values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy whose keys overrides can find. Keys that would clash stay apart, for the schema to refuse."""
    result: dict[str, Any] = {}
    for key, value in values.items():
        name = key.lower().replace("-", "_")
        result[key if name in values or name in result else name] = (
            _lower_case(value) if isinstance(value, Mapping) else value
        )
    return result
