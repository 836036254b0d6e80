"""The members of a sweep: every combination of named cases, varied settings, drawn beds and glaciers."""

import hashlib
import itertools
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glaciermodel.assimilated import AssimilatedState
from glaciermodel.config.loading import flattened, load_scenario, parse_assignments
from glaciermodel.config.scenario import Scenario
from glaciermodel.studies.scenarios import changed
from gpr.errors import InputError
from gpr.files import PathLike
from gpr.geodata.inventories import Entry
from gpr.geodata.outlines import list_glaciers
from gpr.geodata.rasters import is_raster
from gpr.geodata.settings import read_toml

MAX_MEMBERS = 10_000

_MAX_NAME = 80


@dataclass(frozen=True)
class Member:
    """One run. Members of a `group` differ in their beds, draws and glaciers alone."""

    group: str
    varied: dict[str, Any]
    bed_seed: int | None
    scenario: Scenario
    glacier: Entry | None = None
    draw: int | None = None

    @property
    def label(self) -> str:
        bed = "" if self.bed_seed is None else f"bed {self.bed_seed}"
        draw = "" if self.draw is None else f"draw {self.draw}"
        return ", ".join(filter(None, [self.glacier.id if self.glacier else "", self.group, bed, draw]))

    @property
    def folder_name(self) -> str:
        """The same in any sweep that has this member, and safe on any file system."""
        plain = self.label.replace(", ", "_").replace(" = ", "=").replace("bed ", "bed-").replace("draw ", "draw-")
        plain = plain.replace(self.glacier.id, self.glacier.id.lower(), 1) if self.glacier else plain
        safe = re.sub(r"[^a-z0-9_=.+-]+", "-", plain.lower()).strip(".-")[:_MAX_NAME]
        return safe if safe == plain else f"{safe}_{hashlib.sha256(plain.encode()).hexdigest()[:6]}"


def parse_variations(words: Iterable[str]) -> dict[str, list[Any]]:
    """Read KEY=VALUE,VALUE words.

    >>> parse_variations(["mass_balance.uniform=-1,-0.5", "sliding.law=none, weertman"])
    {'mass_balance.uniform': [-1, -0.5], 'sliding.law': ['none', 'weertman']}
    """
    variations: dict[str, list[Any]] = {}
    for word in words:
        key, _, text = (part.strip() for part in word.partition("="))
        if not (key and text) or key in variations:
            raise InputError(f"--vary {word}: name each setting once, as in --vary mass_balance.uniform=-1,-0.5.")
        try:
            variations[key] = tomllib.loads(f"values = [{text}]")["values"]
        except tomllib.TOMLDecodeError:
            variations[key] = [parse_assignments([f"{key}={part}"])[key] for part in text.split(",")]
    return variations


def read_cases(path: PathLike) -> dict[str, dict[str, Any]]:
    """A TOML file with a table for each case, which holds the settings that it changes."""
    tables = read_toml(path)
    if not tables or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError(f"{path}: start each case with its name, as [warm], and list its settings below that.")
    return {name: dict(_dotted(table)) for name, table in tables.items()}


def plan_members(
    path: PathLike,
    overrides: Mapping[str, Any],
    cases: Mapping[str, Mapping[str, Any]],
    vary: Mapping[str, Sequence[Any]],
    beds: int,
    glaciers: str | Sequence[str] | None = None,
    draws: int = 0,
) -> list[Member]:
    """Every member's settings are checked here, so that a slip is found before anything has run."""
    entries = [] if glaciers is None else _chosen_glaciers(load_scenario(path, overrides), glaciers)
    count = max(len(entries), 1) * max(len(cases), 1) * math.prod(map(len, vary.values())) * max(beds, draws, 1)
    if not (cases or vary or beds > 0 or draws > 0 or entries) or count == 0:
        raise InputError("There is nothing to sweep over. Give --vary, --cases, --beds, --draws or --glaciers.")
    if count > MAX_MEMBERS:
        raise InputError(f"The sweep has {count:,} members, over the limit of {MAX_MEMBERS:,}. Vary less at once.")
    if draws > 0:
        _require_draws(load_scenario(path, overrides), path, draws, bool(beds or entries))
    members = []
    seeds = range(1, max(beds, draws) + 1) if max(beds, draws) > 0 else [None]
    for case, values, seed in itertools.product(cases or [""], itertools.product(*vary.values()), seeds):
        varied = dict(zip(vary, values, strict=True))
        group = ", ".join(filter(None, [case, *(f"{key} = {_text(value)}" for key, value in varied.items())]))
        drawn = {} if seed is None else {"assimilated.draw" if draws > 0 else "geometry.bed_seed": seed}
        try:
            scenario = load_scenario(path, {**overrides, **cases.get(case, {}), **varied, **drawn})
        except InputError as error:
            raise InputError(f"{error} (In the member {group}.)" if group else str(error)) from None
        bed, draw = (None, seed) if draws > 0 else (seed, None)
        members += [
            Member(group, varied, bed, _of_glacier(scenario, entry), entry, draw) for entry in entries or [None]
        ]
    if len({member.folder_name for member in members}) < count:
        raise InputError("--vary: a value is listed twice. Write decimals with a point, and part values with commas.")
    if beds > 0:
        _require_soundings(members[0].scenario)
    return members


def _chosen_glaciers(scenario: Scenario, glaciers: str | Sequence[str]) -> Sequence[Entry | None]:
    geometry = scenario.geometry
    if geometry.outline is None or geometry.survey:
        raise InputError("--glaciers needs a file of outlines as geometry.outline, and no survey or flowline.")
    if scenario.boundary or scenario.mesh.footprint or scenario.mesh.refine:
        raise InputError(
            "--glaciers: [[boundary]], mesh.footprint and mesh.refine belong to one glacier. Remove them: "
            "divides and fronts in the sea are found for each."
        )
    if not isinstance(glaciers, str):
        return list_glaciers(geometry.outline, glaciers)
    return list_glaciers(geometry.outline, None if glaciers.strip().lower() == "all" else glaciers.split(","))


def _of_glacier(scenario: Scenario, glacier: Entry | None) -> Scenario:
    """The scenario for one glacier, whose ID takes the place of {glacier} in the names of files."""
    if glacier is None:
        return scenario
    files = {
        name: str(value).replace("{glacier}", glacier.id)
        for name, value in flattened(scenario)
        if isinstance(value, Path) and "{glacier}" in str(value)
    }
    return changed(scenario, {"title": str(glacier)[:200], "geometry.glacier": glacier.id, **files})


def _require_draws(scenario: Scenario, path: PathLike, draws: int, with_others: bool) -> None:
    if scenario.assimilated.state is None:
        raise InputError(
            f"{path}: --draws needs a fitted glacier. Run glaciermodel assimilate, and sweep its assimilated.toml."
        )
    if with_others:
        raise InputError("--draws varies the bed of one glacier already. Leave out --beds and --glaciers.")
    if not 2 <= draws <= (most := AssimilatedState.read(scenario.assimilated.state).draws):
        raise InputError(f"--draws {draws}: ask for 2 to {most}. Ten give a fair error.")


def _require_soundings(scenario: Scenario) -> None:
    geometry = scenario.geometry
    source = geometry.thickness or geometry.bed
    if geometry.flowline or (source and is_raster(source)):
        raise InputError(
            f"{geometry.flowline or source}: it has no errors to draw beds from. "
            "--beds needs geometry.survey, thickness or bed as points, or neither, to estimate them."
        )


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "default" if value is None else str(value)
