"""Assimilate real glaciers, forecast them blind, and score the forecasts against what was measured later.

    python benchmarks/forecasts.py -o out/forecasts [--data FOLDER] [--only CASE]... [--draws N]

Each case gets a folder with result.json. The exit status is 1 if a target is missed.
"""

import argparse
import json
import runpy
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
import xarray
from matplotlib.figure import Figure

from gpr.files import to_json, write_figure, write_json, write_text
from gpr.geodata.rasters import Raster, read_raster, write_raster
from gpr.geodata.tables import read_table

ROOT = Path(__file__).resolve().parents[1]
HINDCASTS = ("allalin", "aletsch", "saint_sorlin")
CASES = (*HINDCASTS, "speeds", "cold_layer", "stakes")
# The two deepest holes in Storglaciären, by longitude and latitude. They reach melting at 35 and about 40 m.
DEEPEST_HOLES = ((18.56956, 67.90369), (18.57097, 67.90255))

type Row = dict[str, Any]


def command(*words: object) -> Row:
    start = time.perf_counter()
    line = [Path(sys.executable).with_name("glaciermodel"), *map(str, words), "--json"]
    done = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout) | {"seconds": time.perf_counter() - start}


def hindcast(data: Path, folder: Path, draws: int) -> Row:
    scenario, fitted = data / "hindcasts" / folder.name / "scenario.toml", folder / "fit" / "assimilated.toml"
    score = runpy.run_path(str(data.parent / "score_hindcast.py"))["score"]
    fit = command("assimilate", scenario, "-o", fitted.parent)
    command("run", fitted, "-o", folder / "run")
    row = score(scenario, folder / "run") | {"assimilation_s": fit["seconds"], "rounds": fit["rounds"]}
    row["over_rule"] = row["forecast_m"] / row["delta_h_rule_m"]
    met = row["over_rule"] <= 1.25 and fit["seconds"] < (1200 if folder.name == "aletsch" else 600)
    if draws:
        command("sweep", fitted, "-o", folder / "draws", "--draws", draws, "--set", "output.interval=100")
        found = row["draws"] = score(scenario, folder / "draws")
        met &= 0.85 <= found["within_95_percent_band"] <= 0.99
        met &= 1 / 1.5 <= found["stated_error_m"] / found["forecast_m"] <= 1.5
    return row | {"met": met}


def speeds(data: Path, folder: Path) -> Row:
    """Aletsch in 2017, fitted to its velocity map less one in four blocks of 1 km."""
    place = data / "hindcasts" / "aletsch"
    vx, vy = (read_raster(place / f"{name}.tif") for name in ("vx", "vy"))
    x, y = vx.grid.centres()
    held_out = (x // 1000 + 2 * (y // 1000)) % 4 == 0
    for name, raster in {"vx": vx, "vy": vy}.items():
        write_raster(folder / f"{name}.tif", replace(raster, values=np.where(held_out, np.nan, raster.values)))
    files = {"outline": "mask_2016.tif", "surface": "surface_2017.tif", "bed": "bed.tif"}
    settings = {
        "geometry": {name: str(place / file) for name, file in files.items()},
        "thermal": {"model": "isothermal", "temperature": 0.0},
        "mass_balance": {"profile": str(place / "balance.csv")},
        "time": {"start_year": 2018},
        "observations": {
            "surface": [{"file": str(place / "surface_1999.tif"), "year": 2000}],
            "velocity": [{"vx": "vx.tif", "vy": "vy.tif", "units": "m/a"}],
        },
    }
    write_text(folder / "scenario.toml", tomli_w.dumps(settings))
    fit = command("assimilate", folder / "scenario.toml", "-o", folder / "fit")
    command("run", folder / "fit" / "assimilated.toml", "-o", folder / "run")
    measured = np.hypot(vx.values, vy.values)
    misses = np.nan_to_num(read_raster(folder / "run" / "surface_speed.tif").sample(x, y)) - measured
    on_ice = (read_raster(place / "mask_2016.tif").sample(x, y) > 0.5) & np.isfinite(measured)
    row = {
        f"{name}_m_per_a": float(np.sqrt(np.mean(values[on_ice & chosen] ** 2)))
        for name, values, chosen in (
            ("held_out", misses, held_out),
            ("fitted", misses, ~held_out),
            ("speed", measured, held_out),
        )
    }
    return row | {"assimilation_s": fit["seconds"], "met": row["held_out_m_per_a"] <= 15}


def cold_layer(data: Path, folder: Path) -> Row:
    """Storglaciären in 1990, fitted to its surface of 1969 and to its boreholes."""
    import hindcast as storglaciaren
    from thermal_storglaciaren import write_boreholes

    from gpr.geodata.crs import transform
    from gpr.geodata.tables import write_table

    _, _, surface = storglaciaren.prepare(data, folder)
    write_raster(folder / "surface-1990.tif", surface)
    write_raster(folder / "surface-1969.tif", storglaciaren.read_survey(data / "storglaciaren", 1969))
    write_table(folder / "outline-1990.csv", dict(zip("xy", storglaciaren.extent(surface).exterior.xy, strict=True)))
    write_boreholes(data, folder / "boreholes.csv")
    settings = {
        "geometry": {
            "outline": "outline-1990.csv",
            "surface": "surface-1990.tif",
            "bed": "bed.tif",
            "crs": storglaciaren.CRS,
        },
        "thermal": {"sea_level_temperature": 6.0},
        "mass_balance": {"profile": "profile.csv", "anomalies": "glacier-wide.csv"},
        "time": {"start_year": 1991},
        "observations": {
            "surface": [{"file": "surface-1969.tif", "year": 1970}],
            "borehole": [{"file": "boreholes.csv"}],
        },
    }
    write_text(folder / "heat.toml", tomli_w.dumps(settings))
    fit = command("assimilate", folder / "heat.toml", "-o", folder / "fit")
    run = command("run", folder / "fit" / "assimilated.toml", "-o", folder / "run")
    holes = transform(*np.transpose(DEEPEST_HOLES), "EPSG:4326", storglaciaren.CRS)
    cold_m = through_time(folder / "run", "cold_layer_thickness", *holes)[1][0]
    return {
        "cold_layer_m": cold_m,
        "temperature_rms_k": fit["misfits"][1]["after"],
        "settings": {name: one["value"] for name, one in fit["settings"].items()},
        "max_surface_speed_m_per_a": run["max_surface_speed_m_per_a"],
        "assimilation_s": fit["seconds"],
        "met": bool((np.abs(cold_m - [35, 40]) <= 10).all()),
    }


def through_time(run: Path, name: str, x: Any, y: Any) -> tuple[Any, Any]:
    with xarray.open_dataset(run / "maps.nc", decode_times=False) as maps:
        axes = maps.x.to_numpy(), maps.y.to_numpy()
        return maps.year.to_numpy(), np.array([Raster(one, *axes, "").sample(x, y) for one in maps[name].to_numpy()])


def fitted_speeds(scenario: Path, fit: Path, points: Any) -> tuple[Any, Any]:
    """The speeds in the years before the start, from one more run of the finished fit."""
    from glaciermodel import load_scenario
    from glaciermodel.inputs.site import read_site
    from glaciermodel.runtime import MPI
    from glaciermodel.studies.assimilation.problem import set_up, with_sliding

    settings = with_sliding(load_scenario(scenario))
    window = set_up(settings, read_site(settings), MPI.COMM_SELF).window
    history, sample = window.run(np.load(fit / "progress.npz")["factors"]), window.measured.footprint.sampler(points)
    return history.years, np.array([sample(one.flow.surface_speed_m_per_a) for one in history.glaciers])


def stakes(data: Path, folder: Path) -> Row:
    """Needs the folders of `allalin` and `saint_sorlin` beside it. No fit has seen these stakes."""
    figure, row = Figure(figsize=(10, 3.8), layout="constrained"), {}
    for axes, (name, title) in zip(
        figure.subplots(1, 2), {"allalin": "Allalin", "saint_sorlin": "Saint-Sorlin"}.items(), strict=True
    ):
        place, case = data / "hindcasts" / name, folder.with_name(name)
        table = read_table(place / "stakes.csv")
        names, (x, y, year, speed) = np.array(table.texts("stake")), map(table.numbers, ("x", "y", "year", "speed_m_a"))
        labels, first = np.unique(names, return_index=True)
        before = fitted_speeds(place / "scenario.toml", case / "fit", np.column_stack([x, y])[first])
        after = through_time(case / "run", "surface_speed", x[first], y[first])
        years, modelled = np.concatenate([before[0], after[0][1:]]), np.vstack([before[1], after[1][1:]])
        for k, label in enumerate(labels):
            # A stake's year ends in the autumn, half a year after its mean speed.
            own = (names == label) & np.isfinite(speed) & (year + 0.5 >= years[0]) & (year + 0.5 <= years[-1])
            if own.any():
                axes.plot(year[own] + 0.5, speed[own], ".", color=f"C{k}", label=f"Stake {label}")
                axes.plot(years, modelled[:, k], color=f"C{k}")
                misses = np.interp(year[own] + 0.5, years, modelled[:, k]) - speed[own]
                row[f"{title} {label}"] = {
                    "mean": speed[own].mean(),
                    "bias": misses.mean(),
                    "rms": np.sqrt(np.mean(misses**2)),
                }
        axes.axvline(after[0][0], color="0.5", linestyle=":")
        axes.set(title=title, xlabel="Year", ylabel="Surface speed (m/a)", ylim=(0, None))
        axes.legend()
    write_figure(folder / "stakes.png", figure, dpi=90)
    return row | {"met": True}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the field data folder")
    parser.add_argument("--only", action="append", choices=CASES)
    parser.add_argument("--draws", type=int, default=10, help="0 leaves the errors out")
    options = parser.parse_args()
    data, rows = options.data.resolve(), {}
    for name in options.only or CASES:
        folder = options.output / name
        rows[name] = hindcast(data, folder, options.draws) if name in HINDCASTS else globals()[name](data, folder)
        write_json(folder / "result.json", rows[name])
        print(name, to_json(rows[name]), flush=True)
    ratios = [row["over_rule"] for name, row in rows.items() if name in HINDCASTS]
    sys.exit(
        not all(row["met"] for row in rows.values()) or (len(ratios) == len(HINDCASTS) and sum(ratios) > len(ratios))
    )


if __name__ == "__main__":
    main()
