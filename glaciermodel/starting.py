"""A first scenario for a glacier: short, commented, and checked against its files."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from glaciermodel.air import GRID_PRECIPITATION_FACTOR
from glaciermodel.config.loading import input_files
from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.site import Site, read_site
from glaciermodel.plausibility import warn_of_balance
from gpr.errors import InputError, warn
from gpr.files import protect_inputs, write_text
from gpr.geodata.crs import LON_LAT, transform
from gpr.geodata.outlines import list_glaciers
from gpr.geodata.settings import validate
from gpr.geodata.vectors import is_vector

_GRADIENT = 0.006
_REFERENCE_YEARS = 20
_NO_THICKNESS = 'thickness = "soundings.csv"  # or a raster; without it, the thickness is estimated'
_COMMENTS = {
    "geometry.glacier": "`glaciermodel sweep --glaciers all` runs every glacier of the file",
    "geometry.crs": "for files that name none",
    "mass_balance.equilibrium_line": "m; a guess: the glacier's median elevation",
    "mass_balance.gradient": "m w.e./a per m; a guess",
    "mass_balance.climate": "drives the balance and the ice's temperature",
    "mass_balance.precipitation_factor": "a guess; fit it to a measured balance",
    "mass_balance.reference_years": "repeated after the climate's end",
    "time.years": "0: the present state only",
    "time.start_year": "best the year of the surface",
}


def write_first_scenario(
    path: Path,
    geometry: Mapping[str, Any],
    *,
    climate: Sequence[Path] = (),
    climate_elevation_m: float | None = None,
    years: float = 0.0,
    start_year: float | None = None,
) -> Site:
    """Write a scenario that runs as it is, and return its glacier.

    Args:
        path: The TOML file. One that exists with other contents is refused.
        geometry: Settings of the table [geometry], with paths from the working folder.
        climate: Files of temperature and precipitation. Without them a run through time gets a guessed balance.
        climate_elevation_m: Where the climate holds, if its files do not say.
        years: The length of the run.
        start_year: The date of the surface.
    """
    tables: dict[str, dict[str, Any]] = {
        "geometry": {key: value for key, value in geometry.items() if value is not None}
    }
    scenario = validate(Scenario, tables, "init")
    protect_inputs([path], [*input_files(scenario), *climate])
    _require_one_glacier(scenario)
    site = read_site(scenario)
    median_m = float(np.median(site.geometry.surface_m[site.geometry.has_ice]))
    guess = {"equilibrium_line": round(median_m, -1), "gradient": _GRADIENT}
    tables["mass_balance"], tables["time"] = guess if years else {}, {"years": years, "start_year": start_year}
    if climate:
        tables["mass_balance"], tables["time"]["start_year"] = _climate_table(climate, site, start_year, years)
        tables["mass_balance"]["climate_elevation"] = climate_elevation_m
    elif years:
        warn("With no --climate, the mass balance is a guess. Put measured values into [mass_balance].")
    try:
        scenario = validate(Scenario, tables, "init")
        site.mass_balance(scenario)
    except InputError as error:
        raise InputError(str(error).replace("Set mass_balance.climate_elevation", "Give --climate-elevation")) from None
    warn_of_balance(scenario, site)

    suggested = {
        "geometry": [] if geometry.get("thickness") or geometry.get("bed") else [_NO_THICKNESS],
        "mesh": [f"cell_size = {np.median(site.geometry.footprint.cell_sizes_m):.0f}  # m; about that of the default"],
        "thermal": ['model = "isothermal"  # quicker, for a temperate glacier; with:', "temperature = 0.0  # °C"],
        "mass_balance": [] if tables["mass_balance"] else _lines("mass_balance", guess, path.parent),
        "time": [],
    }
    text = _text(site, tables, suggested, path.parent)
    if path.exists() and (path.is_dir() or path.read_text(encoding="utf-8", errors="replace") != text):
        raise InputError(f"{path}: it exists already, and may hold your changes. Name another file, or delete it.")
    write_text(path, text)
    return site


def _require_one_glacier(scenario: Scenario) -> None:
    outline = scenario.geometry.outline
    if outline is None or scenario.geometry.glacier is not None or not is_vector(outline):
        return
    # Rows that are merely numbered may be the parts of one glacier.
    if len(glaciers := list_glaciers(outline)) > 1 and not all(entry.id.isdecimal() for entry in glaciers):
        example = next((entry for entry in glaciers if entry.name), glaciers[0])
        raise InputError(
            f"{outline}: it holds {len(glaciers):,} glaciers. Choose one with --glacier, by its ID or name, as "
            f"{example}. `glaciermodel sweep --glaciers all` then runs them all."
        )


def _climate_table(
    files: Sequence[Path], site: Site, start_year: float | None, years: float
) -> tuple[dict[str, Any], float | None]:
    """The table [mass_balance], and the year at which to start."""
    from glaciermodel.surface.climate import read_climate

    assert site.maps.outline is not None
    centre = site.maps.outline.polygon.centroid
    lon, lat = transform(centre.x, centre.y, site.maps.outline.crs, LON_LAT)
    record = read_climate(files, (round(float(lon), 4), round(float(lat), 4)))
    factor = GRID_PRECIPITATION_FACTOR if record.gridded else 1.0
    table: dict[str, Any] = {"climate": list(files), "precipitation_factor": factor}
    if not record.dated:
        return table, start_year
    first, last = min(record.years), max(record.years)
    if start_year is None:
        # Most outlines and DEMs are of about the year 2000.
        start_year = min(max(2000, first), last)
        warn(f"The run starts in {start_year}. Give --start-year if the surface is of another year.")
    if start_year + years > last + 1:
        table["reference_years"] = [max(first, last + 1 - _REFERENCE_YEARS), last]
        warn(f"The climate ends in {last}. After that, the years from {table['reference_years'][0]} are repeated.")
    return table, start_year


def _text(site: Site, tables: Mapping[str, Mapping[str, Any]], suggested: Mapping[str, list[str]], folder: Path) -> str:
    outline, geometry = site.maps.outline, site.geometry
    assert outline is not None and outline.path is not None
    heights = geometry.surface_m[geometry.has_ice]
    lines = [
        f"# {geometry.area_m2 / 1e6:.3g} km² and {geometry.volume_m3 / 1e9:.3g} km³ of ice, "
        f"from {heights.min():.0f} to {heights.max():.0f} m. Paths are relative to this file.",
        "# Remove the # before a setting to use it. docs/settings.md lists them all.",
        tomli_w.dumps({"title": (outline.name or outline.path.stem)[:200]}),
    ]
    for name, others in suggested.items():
        lines += [f"[{name}]", *_lines(name, tables.get(name, {}), folder), *(f"# {line}" for line in others), ""]
    return "\n".join(lines)


def _lines(table: str, values: Mapping[str, Any], folder: Path) -> list[str]:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, Path):
            value = _from_folder(value, folder)
        whole = isinstance(value, float) and value.is_integer() and table == "time"
        return tomli_w.dumps({"a": int(value) if whole else value}).removeprefix("a = ").rstrip()

    comments = {key: f"  # {text}" for key, text in _COMMENTS.items()}
    given = ((key, value) for key, value in values.items() if value is not None)
    return [f"{key} = {written(value)}{comments.get(f'{table}.{key}', '')}" for key, value in given]


def _from_folder(path: Path, folder: Path) -> str:
    """Relative, unless the two share no more than a root."""
    full, home = path.parent.resolve() / path.name, folder.resolve()
    return (Path(os.path.relpath(full, home)) if full.parts[:2] == home.parts[:2] else full).as_posix()
