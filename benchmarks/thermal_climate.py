"""The heat that follows from a climate file, or from no temperature at all.

    python benchmarks/thermal_climate.py OUTPUT [--data FOLDER] [--only boreholes|starts|futures]

boreholes: the estimated surface beside glenglat's ice at 8 to 20 m, on the tongues of all glaciers that have such data.
starts: Hintereisferner's first state from HISTALP, from ERA5 and from its outline alone, in several years.
futures: Hintereisferner to 2100, from each record and the climate model's files as they are.
"""

import argparse
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas

import glaciermodel
from glaciermodel.climate import estimated_air
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.physics.heat import under_snow_c
from gpr.console import run_command
from gpr.files import to_json, write_json

RECORDS = {
    "HISTALP": ["histalp_merged_hef.nc"],
    "ERA5": ["sel_era5_monthly_t2m_1979-2018.nc", "sel_era5_monthly_prcp_1979-2018.nc", "sel_era5_invariant.nc"],
}
MODEL = ["tas_mon_CCSM4_rcp26_r1i1p1_g025.nc", "pr_mon_CCSM4_rcp26_r1i1p1_g025.nc"]
START_YEARS = {"HISTALP": (1850, 1920, 1981, 1982, 2002), "ERA5": (1979, 2018)}
SCENARIO = "glaciers/hintereisferner/geometry_only.toml"


def boreholes(data: Path, folder: Path) -> dict[str, Any]:
    """Their glaciers' outlines are not at hand, so each is taken to have its median elevation at its holes."""
    holes, readings = (pandas.read_csv(data / "boreholes" / f"{name}.csv") for name in ("borehole", "measurement"))
    holes = holes.join(readings[readings.depth.between(8, 20)].groupby("borehole_id").temperature.mean(), on="id")
    holes = holes[holes.mass_balance_area == "ablation"].dropna(subset=["temperature", "elevation"])
    glaciers = holes.groupby("glacier_name")[["longitude", "latitude", "elevation", "temperature"]].mean()
    errors_k = []
    for longitude, latitude, height_m, measured_c in glaciers.to_numpy():
        year = estimated_air(ThermalSettings(), (longitude, latitude), height_m).reference(np.array(height_m), 0)
        errors_k.append(under_snow_c(year.mean_c, year.frost_c, year.snowfall_m, year.snow_melt_m) - measured_c)
    return {
        "glaciers": len(glaciers),
        "bias_k": np.mean(errors_k),
        "rms_k": np.sqrt(np.mean(np.square(errors_k))),
        "worst_k": np.abs(errors_k).max(),
        "spread_of_readings_k": glaciers.temperature.std(),
    }


def starts(data: Path, folder: Path) -> dict[str, Any]:
    cases: dict[str, dict[str, Any]] = {"estimate": {}} | {
        f"{name} {year}": {"mass_balance.climate": RECORDS[name], "time.start_year": year}
        for name, years in START_YEARS.items()
        for year in years
    }
    results, site = {}, None
    for name, changes in cases.items():
        with closing(glaciermodel.Model(glaciermodel.load_scenario(data / SCENARIO, changes), site=site)) as model:
            site, state = model.site, model.state
        results[name] = {
            "max_surface_speed_m_per_a": state.flow.surface_speed_m_per_a.max(),
            "temperate_fraction": state.heat.temperate_fraction,
        }
    return results


def futures(data: Path, folder: Path) -> dict[str, Any]:
    results = {}
    for name, files in RECORDS.items():
        changes = {"mass_balance.climate": files + MODEL, "time.start_year": 2003, "time.years": 98}
        summary = glaciermodel.run(data / SCENARIO, folder / name, changes)
        results[name] = {key: summary[key] for key in ("area_km2", "volume_km3", "temperate_fraction", "warnings")}
    return results


def main() -> None:
    parts = {"boreholes": boreholes, "starts": starts, "futures": futures}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("output", type=Path)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the field data folder")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    chosen = [arguments.only] if arguments.only else parts
    results = {name: parts[name](arguments.data, arguments.output / name) for name in chosen}
    write_json(arguments.output / "results.json", results)
    print(to_json(results))


if __name__ == "__main__":
    run_command(main)
