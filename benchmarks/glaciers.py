"""Run each glacier of the field data's glaciers/ for 30 coupled years, and the 20 of the Ötztal for 50, by default.

python benchmarks/glaciers.py -o out/glaciers [NAME ...]

Each case goes through the command line as a user's would, and leaves a report to look at. Run it again to go on.
"""

import argparse
import json
import resource
import subprocess
import sys
from pathlib import Path

from gpr.geodata.tables import write_table

GLACIERS = ("hintereisferner", "coxe", "aletsch_grid", "dronbreen", "exploradores", "baltoro", "columbia")
VARIANTS = {"hintereisferner_buffer": ("hintereisferner", "--set", "mesh.buffer=300")}
SHOWN = ("first_area_km2", "area_km2", "first_volume_km3", "volume_km3", "max_surface_speed_m_per_a")
SHOWN += ("temperate_fraction", "mass_budget_error", "unknowns", "time_steps")


def glaciermodel(*words: object) -> str:
    command = [Path(sys.executable).with_name("glaciermodel"), *words]
    return subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True).stdout


def glacier(name: str, data: Path, folder: Path) -> dict:
    source, *changes = VARIANTS.get(name, (name,))
    place, scenario = data / source, data / source / "scenario.toml"
    if name == "dronbreen":
        scenario = folder / "dronbreen.toml"
        files = ("--outline", place / "dronbreen.geojson", "--surface", place / "surface_points.csv")
        glaciermodel("init", *files, "--thickness", place / "gpr_measurements.geojson", "--years", 30, "-o", scenario)
    return json.loads(
        glaciermodel("run", scenario, "-o", folder / name, "--set", "time.years=30", *changes, "--resume", "--json")
    )


def oetztal(data: Path, folder: Path, workers: int) -> dict:
    place, scenario = data / "hintereisferner", folder / "oetztal.toml"
    files = ["--outline", place / "rgi_oetztal.shp", "--surface", place / "srtm_oetztal.tif"]
    files += [word for file in sorted(place.glob("sel_era5_*.nc")) for word in ("--climate", file)]
    glaciermodel("init", *files, "--glacier", "Hintereisferner", "--years", 50, "-o", scenario)
    words = ("--glaciers", "all", "--workers", workers, "--json")
    return json.loads(glaciermodel("sweep", scenario, "-o", folder / "oetztal", *words))["totals"][0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*GLACIERS, *VARIANTS, "oetztal"])
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    parser.add_argument("--workers", type=int, default=1, help="For the Ötztal.")
    options = parser.parse_args()
    data, folder, rows = options.data / "glaciers", options.output, []
    for name in options.names:
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        try:
            summary = oetztal(data, folder, options.workers) if name == "oetztal" else glacier(name, data, folder)
        except subprocess.CalledProcessError:
            summary = {}
        seconds = round(resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before)
        rows.append(
            {"case": name, "finished": bool(summary), "cpu_s": seconds} | {key: summary.get(key) for key in SHOWN}
        )
        print(rows[-1], flush=True)
    write_table(folder / "glaciers.csv", {key: [row[key] for row in rows] for key in rows[0]})
    sys.exit(not all(row["finished"] for row in rows))


if __name__ == "__main__":
    main()
