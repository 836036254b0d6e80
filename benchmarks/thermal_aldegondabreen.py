"""Which processes give the synthetic Aldegondabreen a cold layer over temperate ice?

    python benchmarks/thermal_aldegondabreen.py OUTPUT [--set KEY=VALUE]...

Nothing is fitted. The climate, bed and flow law are the published ones, and each added process has a round,
plausible strength.
"""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import glaciermodel
from glaciermodel.config.loading import parse_assignments
from glaciermodel.demo.glacier import synthetic_glacier, to_map, to_valley, write_geometry
from glaciermodel.glacier import Glacier
from gpr.console import run_command, say
from gpr.files import to_json, write_json, write_text

SCENARIO = """\
title = "Synthetic Aldegondabreen"

[geometry]
outline = "outline.geojson"
surface = "surface.tif"
thickness = "thickness.tif"

[ice]
rate_factor = "dahl-jensen"

[thermal]
sea_level_temperature = -6.0
lapse_rate = -0.0065
geothermal_flux = 0.042
"""
SNOW = {"thermal.snow_insulation": 3.0}
FIRN = {"thermal.firn_line": 300.0}
CREVASSES = {"thermal.crevasse_water": 0.02}
# The balance of -0.7 m w.e./a from 1936 to 1990.
PAST = {"thermal.spin_up.years": 54.0, "thermal.spin_up.thickening": 42.0}
CASES: dict[str, dict[str, Any]] = {
    "Cold-ice model": {"thermal.model": "temperature"},
    "Enthalpy": {},
    "+ snow": SNOW,
    "+ firn": FIRN,
    "+ crevasse water": CREVASSES,
    "+ thicker past": PAST,
    "+ snow and firn": SNOW | FIRN,
    "+ all four": SNOW | FIRN | CREVASSES | PAST,
}
# Radar at 15 MHz cannot tell a thinner layer from the surface or the bed.
VISIBLE_M = 10.0


def measure(glacier: Glacier) -> dict[str, float]:
    geometry, heat = glacier.geometry, glacier.heat
    cold_m, deepest = heat.cold_layer_thickness_m, geometry.thickness_m.argmax()
    beneath_m = geometry.thickness_m - cold_m
    layered_m2 = geometry.footprint.area_where_above(np.minimum(cold_m, beneath_m), VISIBLE_M)
    return {
        "temperate_fraction": heat.temperate_fraction,
        "cold_over_temperate_km2": layered_m2 / 1e6,
        "deepest_thickness_m": geometry.thickness_m[deepest],
        "deepest_cold_layer_m": cold_m[deepest],
        "deepest_bed_below_melting_k": -heat.relative_temperature_c[deepest, 0],
        "max_surface_speed_m_per_a": glacier.flow.surface_speed_m_per_a.max(),
    }


def draw(path: Path, glaciers: dict[str, Glacier]) -> None:
    """Sections along the valley, through the deepest ice."""
    geometry = next(iter(glaciers.values())).geometry
    footprint, along_m = geometry.footprint, np.arange(0, 4200, 20.0)
    across_m = to_valley(*footprint.points[geometry.thickness_m.argmax()])[1]
    line = np.column_stack(to_map(along_m, across_m))
    inside = footprint.contains(line)
    at_line, along_km = footprint.interpolator(line[inside]), along_m[inside] / 1e3
    surface_m, thickness_m = at_line @ geometry.surface_m, at_line @ geometry.thickness_m
    drawn_m = synthetic_glacier().cold_layer_thickness.sample(*line[inside].T)

    figure = Figure(figsize=(9, 7), layout="constrained")
    panels = figure.subplots(4, 2, sharex=True, sharey=True).ravel()
    for axes, (name, glacier) in zip(panels, glaciers.items(), strict=True):
        heat = glacier.heat
        x, z = np.broadcast_arrays(along_km[:, None], at_line @ geometry.elevations_m(heat.levels))
        bands = axes.contourf(
            x, z, np.clip(at_line @ heat.relative_temperature_c, -9, 0), np.arange(-9, 1), cmap="Blues_r"
        )
        cold_m = at_line @ heat.cold_layer_thickness_m
        axes.contourf(x, z, at_line @ heat.excess_enthalpy_j_per_kg, [0.01, np.inf], colors="#f4a582")
        for depth_m, style, label in (
            (cold_m, "k-", "Modelled transition"),
            (drawn_m, "m--", "Synthetic truth"),
        ):
            axes.plot(along_km, np.where(depth_m < thickness_m - 2, surface_m - depth_m, np.nan), style, label=label)
        axes.plot(along_km, z[:, [0, -1]], color="0.3", linewidth=0.7)
        axes.set_title(name, fontsize=10)
    panels[0].legend(fontsize=8)
    figure.colorbar(bands, ax=panels, label="Temperature above melting (K); wet ice in orange", shrink=0.6)
    figure.suptitle("Synthetic Aldegondabreen")
    figure.supxlabel("Distance along the valley (km)")
    figure.supylabel("Elevation (m)")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    folder = arguments.output
    write_geometry(folder)
    write_text(folder / "scenario.toml", SCENARIO)
    glaciers, site = {}, None
    for name, changes in CASES.items():
        scenario = glaciermodel.load_scenario(folder / "scenario.toml", changes | parse_assignments(arguments.set))
        with closing(glaciermodel.Model(scenario, site=site)) as model:
            glaciers[name], site = model.state, model.site
        say(f"{name}: {model.state.heat.temperate_fraction:.1%} temperate")
    results = {name: measure(glacier) for name, glacier in glaciers.items()}
    write_json(folder / "results.json", results)
    draw(folder / "sections.png", glaciers)
    print(to_json(results))


if __name__ == "__main__":
    run_command(main)
