"""Storglaciären's steady heat beside its radar transition (flowline) and its boreholes (3-D).

    python benchmarks/thermal_storglaciaren.py OUTPUT [--data FOLDER] [--only flowline|glacier]

The flowline fits one number, the enhancement, to surface speeds. It never sees the transition.
The 3-D glacier fits two numbers to the boreholes' temperatures: that at sea level, and the enhancement.
"""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from hindcast import CRS, extent, read_grid, read_survey
from matplotlib.figure import Figure

import glaciermodel
from glaciermodel.glacier import Glacier
from glaciermodel.physics.constants import ZERO_CELSIUS_K
from glaciermodel.studies import calibrate
from glaciermodel.studies.calibrations.estimates import Comparison
from gpr.arrays import Floats
from gpr.console import run_command
from gpr.files import to_json, write_json, write_text
from gpr.geodata.rasters import write_raster
from gpr.geodata.tables import read_matrix, read_table, write_table

TARGET_RMS_M = 13.0
FLOWLINE = """\
title = "Storglaciären's flowline"

[geometry]
flowline = "flowline.csv"

[mesh]
cell_size = 25.0

[thermal]
surface_temperature = "surface-temperature.csv"
layers = 60
"""
OTHER_MESHES = {
    "default": {"mesh.cell_size": 34.4, "thermal.layers": 30},
    "twice_as_fine": {"mesh.cell_size": 12.5, "mesh.layers": 12, "thermal.layers": 120},
}
GLACIER = f"""\
title = "Storglaciären in 1990"

[geometry]
outline = "outline.csv"
surface = "surface.tif"
bed = "bed.tif"
crs = "{CRS}"

[mesh]
buffer = 0.0
cell_size = 90.0

[thermal]
sea_level_temperature = 6.0

[mass_balance]
profile = "{{profile}}"
units = "mm w.e."
reference_years = [1981, 1990]
"""


def flowline(data: Path, folder: Path) -> dict[str, Any]:
    def digitised(name: str) -> Floats:
        return read_matrix(data / "storglaciaren" / "flowline_digitised" / f"{name}.csv").T

    x = np.arange(0, 3441, 10.0)
    bed, surface = (np.interp(x, *digitised(name)) for name in ("bed_Stor", "Surf_Stor"))
    temperature, speed, seen = map(digitised, ("Temperature_Stor", "Surf_vel_flowline", "CTS_Stor_obs"))
    write_table(folder / "flowline.csv", {"x": x, "bed": np.minimum(bed, surface), "surface": surface})
    celsius = temperature[1] - ZERO_CELSIUS_K
    write_table(folder / "surface-temperature.csv", {"x": temperature[0], "temperature": celsius})
    write_table(folder / "speed.csv", {"x": speed[0], "speed (m/a)": speed[1]})
    write_text(folder / "scenario.toml", FLOWLINE)

    def rms_m(line: Floats) -> float:
        return float(np.sqrt(np.mean((np.interp(seen[0], *line) - seen[1]) ** 2)))

    def rms_with(changes: dict[str, Any]) -> float:
        with closing(glaciermodel.Model(glaciermodel.load_scenario(folder / "scenario.toml", changes))) as model:
            return rms_m(transition_line(model.state))

    scenario = glaciermodel.load_scenario(folder / "scenario.toml")
    fit = calibrate(scenario, ["ice.enhancement"], folder / "fit", speeds=[folder / "speed.csv"])
    fitted = {"ice.enhancement": fit.scenario.ice.enhancement}
    published = {name: digitised(f"CTS_Stor_mod_{name[:4]}") for name in ("Aschwanden", "Wang")}
    draw_flowline(folder / "flowline.png", fit.glacier, seen, published)
    return {
        **fitted,
        "speed_rms_m_per_a": fit.comparisons[0].rms(fit.comparisons[0].after),
        "transition_rms_m": rms_m(transition_line(fit.glacier)),
        "on_other_meshes_m": {name: rms_with(fitted | mesh) for name, mesh in OTHER_MESHES.items()},
        "nothing_fitted_m": rms_with({}),
        "cold_ice_model_m": rms_with(fitted | {"thermal.model": "temperature"}),
        "published_m": {name: rms_m(line) for name, line in published.items()},
    }


def transition_line(glacier: Glacier) -> Floats:
    """x and elevation. Where the ice is cold to the bed, it follows the bed."""
    geometry = glacier.geometry
    return np.stack([geometry.footprint.points[:, 0], geometry.surface_m - glacier.heat.cold_layer_thickness_m])


def draw_flowline(path: Path, glacier: Glacier, seen: Floats, published: dict[str, Floats]) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes, heat = figure.subplots(), glacier.heat
    x, z = np.broadcast_arrays(glacier.geometry.footprint.points, glacier.geometry.elevations_m(heat.levels))
    picture = axes.pcolormesh(x, z, heat.relative_temperature_c, shading="gouraud", cmap="Blues_r")
    figure.colorbar(picture, label="Temperature above melting (K)")
    axes.plot(x[:, 0], z[:, [0, -1]], color="0.3", linewidth=0.8)
    axes.plot(*transition_line(glacier), color="black", label="Modelled transition")
    axes.plot(*seen, "o", color="#e6007e", markersize=3, label="Radar")
    for name, line in published.items():
        axes.plot(*line, ":", label=name)
    axes.set(xlabel="Distance (m)", ylabel="Elevation (m)")
    axes.legend()
    figure.savefig(path, dpi=110)


def write_boreholes(data: Path, path: Path) -> None:
    """Each hole's last settled profile below the seasons, leaving out holes flagged as beside water."""
    holes, profiles, readings = (
        read_table(data / "boreholes" / f"{name}.csv") for name in ("borehole", "profile", "measurement")
    )
    unsettled = np.array(profiles.texts("equilibrium")) == "false"
    rejected = set(zip(profiles.numbers("borehole_id")[unsettled], profiles.numbers("id")[unsettled], strict=True))
    hole, profile, depth, temperature = map(readings.numbers, ("borehole_id", "profile_id", "depth", "temperature"))
    usable = (depth >= 10) & np.array([key not in rejected for key in zip(hole, profile, strict=True)])
    rows = []
    for number, name, notes, longitude, latitude in zip(
        holes.numbers("id"),
        holes.texts("glacier_name"),
        holes.texts("notes"),
        holes.numbers("longitude"),
        holes.numbers("latitude"),
        strict=True,
    ):
        own = usable & (hole == number)
        if name == "Storglaciären" and "[flag]" not in notes and own.any():
            last = np.flatnonzero(own & (profile == profile[own].max()))
            rows += [(longitude, latitude, depth[i], temperature[i]) for i in last]
    names = ("longitude", "latitude", "depth (m)", "temperature (°C)")
    write_table(path, dict(zip(names, np.array(rows).T, strict=True)))


def glacier(data: Path, folder: Path) -> dict[str, Any]:
    surface = read_survey(data / "storglaciaren", 1990)
    write_raster(folder / "bed.tif", read_grid(data / "storglaciaren", "zBase"))
    write_raster(folder / "surface.tif", surface)
    write_table(folder / "outline.csv", dict(zip("xy", extent(surface).exterior.xy, strict=True)))
    write_boreholes(data, folder / "boreholes.csv")
    profile = (data / "mass_balance" / "profile_WGMS-00332.csv").resolve()
    write_text(folder / "scenario.toml", GLACIER.format(profile=profile.as_posix()))
    scenario = glaciermodel.load_scenario(folder / "scenario.toml")
    fit = calibrate(
        scenario,
        ["thermal.sea_level_temperature", "ice.enhancement"],
        folder / "fit",
        boreholes=folder / "boreholes.csv",
    )
    (holes,) = fit.comparisons
    draw_glacier(folder / "boreholes.png", fit.glacier, holes)
    observed = holes.observed
    cold_m, by_depth = observed.interpolator @ fit.glacier.heat.cold_layer_thickness_m, np.argsort(-observed.depths_m)
    holes_by_depth = by_depth[np.sort(np.unique(observed.points[by_depth], axis=0, return_index=True)[1])]
    return {
        "thermal.sea_level_temperature": fit.scenario.thermal.sea_level_temperature,
        "ice.enhancement": fit.scenario.ice.enhancement,
        "boreholes": len(np.unique(observed.points, axis=0)),
        "readings": len(observed),
        "temperature_rms_k": holes.rms(holes.after),
        "spread_of_readings_k": observed.values.std(),
        "temperate_fraction": fit.glacier.heat.temperate_fraction,
        "cold_layer_at_boreholes_m": cold_m[holes_by_depth],
        "deepest_readings_m": observed.depths_m[holes_by_depth],
        "max_surface_speed_m_per_a": fit.glacier.flow.surface_speed_m_per_a.max(),
    }


def draw_glacier(path: Path, glacier: Glacier, holes: Comparison) -> None:
    observed, geometry, heat = holes.observed, glacier.geometry, glacier.heat
    places, first, hole = np.unique(observed.points, axis=0, return_index=True, return_inverse=True)
    figure = Figure(figsize=(11, 7), layout="constrained")
    above, below = figure.subfigures(2)
    plan, footprint = above.subplots(), geometry.footprint
    picture = plan.tripcolor(
        *footprint.points.T,
        footprint.subcells[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3),
        heat.cold_layer_thickness_m,
        shading="gouraud",
    )
    above.colorbar(picture, label="Cold layer (m)")
    plan.set(aspect="equal", xticks=[], yticks=[])
    for i, axes in enumerate(below.subplots(1, len(places), sharex=True, sharey=True)):
        at_hole = observed.interpolator[first[i : i + 1]]
        axes.plot(
            (at_hole @ footprint.from_corners(heat.temperature_c))[0],
            (at_hole @ geometry.depths_m(heat.levels))[0],
        )
        axes.plot(observed.values[hole == i], observed.depths_m[hole == i], "o", color="#e6007e", markersize=3)
        axes.set(title=f"{i + 1}: {(at_hole @ geometry.surface_m)[0]:.0f} m", ylim=(70, 0), xlabel="°C")
        plan.annotate(str(i + 1), places[i], color="white", ha="center", va="center")
    below.supylabel("Depth (m)")
    figure.savefig(path, dpi=110)


def main() -> None:
    parts = {"flowline": flowline, "glacier": glacier}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the field data folder")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    chosen = [arguments.only] if arguments.only else parts
    results = {name: parts[name](arguments.data, arguments.output / name) for name in chosen}
    write_json(arguments.output / "results.json", results)
    print(to_json(results))
    if "flowline" in results and results["flowline"]["transition_rms_m"] > TARGET_RMS_M:
        raise glaciermodel.SolveError(f"The transition is over {TARGET_RMS_M:g} m RMS from the radar's.")


if __name__ == "__main__":
    run_command(main)
