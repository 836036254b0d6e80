"""Storglaciären from its surface of 1959 to that of 1990, with the measured balance, with and without flow.

    python benchmarks/hindcast.py OUTPUT [--data FOLDER] [--set KEY=VALUE]...

The glacier is first assimilated to its surface of 1949. The exit status is 1 unless the forecast beats no change.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from matplotlib.figure import Figure
from rasterio import Affine, features

import glaciermodel
from glaciermodel.config.loading import parse_assignments
from glaciermodel.config.scenario import Scenario
from glaciermodel.physics.mass_balance import profile_balance
from glaciermodel.studies import assimilate
from glaciermodel.surface import balance, records
from gpr.arrays import Floats
from gpr.console import run_command
from gpr.files import to_json, write_json, write_text
from gpr.geodata.rasters import Raster, read_raster, write_raster
from gpr.geodata.tables import read_matrix, write_table

CRS = "EPSG:3021"
# Both surveys were flown in September, so the balance years 1960 to 1990 lie between them.
SCENARIO = f"""\
title = "Storglaciären, 1959 to 1990"

[geometry]
outline = "outline-1959.csv"
surface = "surface-1959.tif"
bed = "bed.tif"
crs = "{CRS}"

[mesh]
buffer = 0.0

[thermal]
model = "isothermal"
temperature = 0.0

[mass_balance]
profile = "profile.csv"
anomalies = "glacier-wide.csv"

[time]
start_year = 1960
years = 31

[[observations.surface]]
file = "surface-1949.tif"
year = 1950
"""


def read_grid(folder: Path, name: str) -> Raster:
    """In these text grids X is the northing, Y the easting, and the first row the northernmost."""
    north, east, values = (read_matrix(folder / "grids" / f"{part}.txt.gz") for part in ("X", "Y", name))
    return Raster(values[::-1], east[0], north[::-1, 0], CRS)


def read_survey(folder: Path, year: int) -> Raster:
    return read_raster(folder / "historic_dems" / f"sg-{year % 100}z_25g.grd", assumed_crs=CRS)


def require_one_frame(beside_bed: Raster, surveyed: Raster) -> None:
    """The surface that comes with the bed is the survey of 1990, if both are in the same variant of RT90."""
    apart_m = np.nanmax(np.abs(beside_bed.sample(*surveyed.grid.centres()) - surveyed.values))
    if not apart_m < 0.01:
        raise glaciermodel.InputError(f"The two surfaces of 1990 differ by {apart_m:.3g} m. Check their CRS.")


def extent(surface: Raster) -> shapely.Polygon:
    """A survey holds values on the glacier only."""
    west, south, *_ = surface.grid.bounds
    size = surface.grid.cell_size_m
    known = np.isfinite(surface.values)
    patches = features.shapes(known.astype(np.uint8), known, transform=Affine(size, 0, west, 0, size, south))
    largest = max((shapely.geometry.shape(patch) for patch, _ in patches), key=shapely.area)
    return shapely.Polygon(largest.exterior).simplify(size)


def write_balance(data: Path, folder: Path, first: Raster) -> None:
    """Half the years have no profile, so one shape is shifted to each year's glacier-wide balance."""
    units = records.Units("mm w.e.", 910.0)
    series = records.read_series(data / "mbdata_WGMS-00332.csv", units)
    write_table(folder / "glacier-wide.csv", {"year": list(series), "balance (m w.e.)": list(series.values())})
    profiles = records.read_profiles(data / "profile_WGMS-00332.csv", units)
    assert isinstance(profiles, dict)
    elevations_m = profiles[1990][0]
    # The median, since 1985 has 4600 mm in one band, between 266 and 1136.
    shape = np.median([profile_balance(elevations_m, *profiles[year]) for year in range(1981, 1991)], axis=0)
    shape -= np.nanmean(profile_balance(first.values, elevations_m, shape))
    write_table(folder / "profile.csv", {"elevation": elevations_m, "balance (m w.e.)": shape})


def prepare(data: Path, folder: Path) -> tuple[Raster, Raster, Raster]:
    """Write the scenario and its files, and return the bed and both surfaces on one grid."""
    glacier = data / "storglaciaren"
    bed, first, last = read_grid(glacier, "zBase"), read_survey(glacier, 1959), read_survey(glacier, 1990)
    require_one_frame(read_grid(glacier, "zSurf"), last)
    write_raster(folder / "bed.tif", bed)
    write_raster(folder / "surface-1959.tif", first)
    write_raster(folder / "surface-1949.tif", read_survey(glacier, 1949))
    write_table(folder / "outline-1959.csv", dict(zip("xy", extent(first).exterior.xy, strict=True)))
    write_balance(data / "mass_balance", folder, first)
    write_text(folder / "scenario.toml", SCENARIO)
    return bed, first, last


def change_without_flow_m(scenario: Scenario, bed: Raster, first: Raster) -> Floats:
    start, years = int(scenario.time.start_year or 0), int(scenario.time.years)
    known = np.isfinite(first.values)
    surface_m = first.values[known]
    floor_m = np.minimum(bed.values[known], surface_m)
    model = balance.create(
        scenario.mass_balance,
        ice_density=scenario.ice.density,
        first_surface_m=surface_m,
        sample=lambda value, _: np.full(len(surface_m), value),
        start_year=start,
        years=years,
    )
    assert model is not None
    for year in range(start, start + years):
        surface_m = np.maximum(surface_m + model.ice_m_per_a(surface_m, year, year + 1), floor_m)
    change_m = np.full(known.shape, np.nan)
    change_m[known] = surface_m - first.values[known]
    return change_m


def change_with_flow_m(scenario: Scenario, folder: Path, first: Raster) -> Floats:
    assimilate(scenario, folder / "fit")
    glaciermodel.run(folder / "fit" / "assimilated.toml", folder / "run")
    return read_raster(folder / "run" / "surface_change.tif").sample(*first.grid.centres())


def draw(path: Path, changes: dict[str, Raster]) -> None:
    figure = Figure(figsize=(13, 3), layout="constrained")
    for axes, (title, change) in zip(figure.subplots(1, 3, sharey=True), changes.items(), strict=True):
        image = axes.pcolormesh(change.x / 1e3, change.y / 1e3, change.values, cmap="RdBu", vmin=-50, vmax=50)
        axes.set(title=title, aspect="equal", facecolor="0.85", xlabel="Easting (km)")
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(nbins=4)
    figure.colorbar(image, ax=figure.axes, label="Change, 1959 to 1990 (m)", shrink=0.8)
    figure.savefig(path, dpi=110)


def hindcast(data: Path, folder: Path, assignments: list[str]) -> dict[str, float]:
    """Errors of the modelled change, over the cells that both surveys and the mesh cover."""
    bed, first, last = prepare(data, folder)
    scenario = glaciermodel.load_scenario(folder / "scenario.toml", parse_assignments(assignments))
    measured = last.values - first.values
    flowing = change_with_flow_m(scenario, folder, first)
    still = change_without_flow_m(scenario, bed, first)
    shared = np.isfinite(measured + flowing)
    result = {"area_km2": shared.sum() * first.grid.cell_size_m**2 / 1e6}
    for name, change in {"with_flow": flowing, "without_flow": still, "no_change": 0 * still}.items():
        errors = (change - measured)[shared]
        result |= {f"rms_{name}_m": np.sqrt(np.mean(errors**2)), f"bias_{name}_m": errors.mean()}
    write_json(folder / "hindcast.json", result)
    maps = {"Measured": measured, "With flow": flowing, "Without flow": still}
    draw(
        folder / "hindcast.png",
        {name: replace(first, values=np.where(shared, values, np.nan)) for name, values in maps.items()},
    )
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the field data folder")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    result = hindcast(arguments.data, arguments.output, arguments.set)
    print(to_json(result))
    if result["rms_with_flow_m"] >= result["rms_no_change_m"]:
        raise glaciermodel.SolveError("The hindcast is no better than assuming no change.")


if __name__ == "__main__":
    run_command(main)
