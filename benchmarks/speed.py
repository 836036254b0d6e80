"""Measure every speed target, on an otherwise idle machine.

    python benchmarks/speed.py -o out/speed [--data FOLDER] [--only ROW]...

It writes speed.json and error_against_time.png. The exit status is 1 if a target is missed.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from gpr.files import write_json
from gpr.geodata.rasters import read_raster
from gpr.geodata.tables import read_table

ROOT, BIN = Path(__file__).resolve().parents[1], Path(sys.executable).parent
ELMER = {"yardsticks": 21, "error": 0.019}
CELL_SIZES_M = (220, 160, 130, 75, 50)
# Cell size in m and layers, of a small mesh and of one with ten times its unknowns.
SCALING_MESHES = {"in plan alone": ((48, 2), (15, 2)), "in all directions": ((48, 2), (22.5, 5))}
SAME_ON_ALL_RANKS = ("volume_km3", "max_surface_speed_m_per_a", "temperate_fraction")

type Row = dict[str, Any]


def measured(*words: object) -> Row:
    """The wall time and peak memory of a whole process, and what it printed."""
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in words], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, words))}")
    return {
        "seconds": time.perf_counter() - start,
        "memory_gb": usage.ru_maxrss * 1024 / 1e9,
        "printed": printed,
    }


class Benchmarks:
    def __init__(self, data: Path, folder: Path, glaciers: list[str] | None) -> None:
        self.data, self.folder, self.glaciers = data, folder, glaciers

    def yardstick_s(self) -> float:
        return float(measured(sys.executable, self.data.parent / "yardstick.py")["printed"])

    def run(self, scenario: Path, *settings: str, cores: int = 1) -> Row:
        """With more than one core, the command is left to share the work out by itself."""
        launcher = ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))]
        options = [word for setting in settings for word in ("--set", setting)]
        row = measured(*launcher, BIN / "glaciermodel", "run", scenario, "-o", self.folder / "run", "--json", *options)
        summary = json.loads(row.pop("printed"))
        return row | {
            name: summary[name]
            for name in ("unknowns", "newton_steps", "krylov_steps", "time_steps", "volume_km3", "mass_budget_error")
        }

    def midtre(self, cell_size_m: float | None = None, cores: int = 1) -> Row:
        """The error is that of the map which a user gets."""
        place = self.data / "midtre_lovenbreen"
        row = self.run(place / "scenario.toml", f"mesh.cell_size={cell_size_m or ''}", cores=cores)
        table = read_table(place / "reference_speed.csv")
        speed = read_raster(self.folder / "run" / "surface_speed.tif").sample(table.numbers("x"), table.numbers("y"))
        exact = table.numbers("converged")
        return row | {"error": float(np.linalg.norm(np.nan_to_num(speed) - exact) / np.linalg.norm(exact))}

    def elmer(self) -> Iterator[Row]:
        self.midtre()
        before, runs, after = self.yardstick_s(), [self.midtre() for _ in range(5)], self.yardstick_s()
        row, yardstick = sorted(runs, key=lambda run: run["seconds"])[2], (before + after) / 2
        row |= {"yardstick_s": yardstick, "yardsticks": row["seconds"] / yardstick}
        met = row["yardsticks"] <= 2.1 and row["error"] <= ELMER["error"] and row["memory_gb"] < 1
        yield {"row": "Midtre Lovénbreen", **row, "met": met}
        self.draw(row, [self.midtre(size) for size in CELL_SIZES_M])

    def solve(self, *mesh: float) -> Row:
        """The solve alone, without imports, meshing and outputs. The memory is the whole process's."""
        row = measured(sys.executable, __file__, "-o", self.folder, "--data", self.data, "--solve", *mesh)
        return json.loads(row["printed"]) | {"memory_gb": row["memory_gb"]}

    def scaling(self) -> Iterator[Row]:
        for name, meshes in SCALING_MESHES.items():
            small, large = (self.solve(*mesh) for mesh in meshes)
            ratios = {f"times_{name}": large[name] / small[name] for name in small}
            # The meshes are not exactly ten times apart.
            met = max(ratios["times_seconds"], ratios["times_memory_gb"]) <= 1.1 * ratios["times_unknowns"]
            yield {"row": f"ten times the unknowns, {name}", **large, **ratios, "met": met}

    def ranks(self) -> Iterator[Row]:
        """Two coupled years on more ranks than there may be cores: the results, and each rank's peak memory."""
        rows: list[Row] = []
        for count in (1, 2, 4, 8):
            words = [BIN / "mpiexec", "-n", count, sys.executable, __file__, "-o", self.folder, "--as-rank"]
            row = json.loads(measured(*words)["printed"])
            peaks_gb = row.pop("peaks_gb")
            row |= {"first_rank_gb": peaks_gb[0], "mean_gb": statistics.mean(peaks_gb)}
            rows.append(row)
            apart = max(abs(row[name] / rows[0][name] - 1) for name in SAME_ON_ALL_RANKS)
            falling = count == 1 or row["mean_gb"] < rows[-2]["mean_gb"]
            yield {"row": f"{count} ranks", **row, "from_one_rank": apart, "met": apart < 0.002 and falling}

    def cores(self) -> Iterator[Row]:
        one, two = (min((self.midtre(33, cores) for _ in range(2)), key=lambda row: row["seconds"]) for cores in (1, 2))
        speedup = one["seconds"] / two["seconds"]
        yield {"row": "two cores", **two, "one_core_s": one["seconds"], "speedup": speedup, "met": speedup >= 1.6}

    def coupled_cases(self) -> dict[str, tuple[Path, list[str], float]]:
        """Each one's scenario, its settings and its target in yardsticks."""
        aletsch = ["geometry.surface=surface_1957.tif", "time.start_year=1958", "time.years=60", "observations="]
        # This coefficient gives about the 200 m/a that are measured below Konkordiaplatz.
        aletsch += ["mesh.cell_size=300", "sliding.law=weertman", "sliding.coefficient=5e-15"]
        return {
            "Aldegondabreen": (ROOT / "configs" / "aldegondabreen_polythermal.toml", ["time.years=100"], 15),
            "Hintereisferner": (self.data / "glaciers" / "hintereisferner" / "scenario.toml", [], 40),
            "Aletsch": (self.data / "hindcasts" / "aletsch" / "scenario.toml", aletsch, 150),
        }

    def coupled(self) -> Iterator[Row]:
        for name, (scenario, settings, target) in self.coupled_cases().items():
            before, row, after = self.yardstick_s(), self.run(scenario, *settings), self.yardstick_s()
            row["yardsticks"] = 2 * row["seconds"] / (before + after)
            met = row["yardsticks"] <= target and (name != "Aletsch" or row["time_steps"] <= 60)
            yield {"row": name, **row, "met": met}

    def convergence(self) -> Iterator[Row]:
        """Against a run with half the cell and a quarter of the step. It takes about half an hour."""
        from glaciermodel import Model, load_scenario
        from glaciermodel.config.loading import parse_assignments
        from glaciermodel.mesh_error import nominal_cell_size_m

        for name, (path, settings, _) in self.coupled_cases().items():
            if self.glaciers and name not in self.glaciers:
                continue
            changes = parse_assignments(settings)
            scenario = load_scenario(path, changes)
            model, years = Model(scenario), scenario.time.years
            usual = list(model.advance(years))[-1].geometry
            size_m = nominal_cell_size_m(model)
            # The step goes with the root of the tolerance.
            finer = {"time.tolerance": scenario.time.tolerance / 16, "time.max_step": scenario.time.max_step / 4}
            reference = Model(load_scenario(path, changes | finer | {"mesh.cell_size": size_m / 2}))
            fine = list(reference.advance(years))[-1].geometry
            misses_m = usual.footprint.sampler(fine.footprint.points)(usual.thickness_m) - fine.thickness_m
            areas = fine.footprint.node_areas * reference.site.geometry.has_ice
            row = {
                "volume": abs(usual.volume_m3 / fine.volume_m3 - 1),
                "volume_over_first": abs(usual.volume_m3 - fine.volume_m3) / reference.site.geometry.volume_m3,
                "thickness_m": float(np.sqrt(np.average(misses_m**2, weights=areas))),
            }
            yield {"row": f"{name}, refined", **row, "met": row["volume"] <= 0.01 and row["thickness_m"] <= 3}

    def forecasts(self) -> Iterator[Row]:
        place = self.data.resolve() / "south_glacier"
        files = {
            "geometry.outline": "SouthGlacier.shp",
            "geometry.surface": "dem_SouthGlacier.tif",
            "geometry.thickness": "IceThick_SouthGlacier.shp",
            "mass_balance.map": "mb_SouthGlacier.tif",
        }
        row = self.run(
            ROOT / "configs" / "south_glacier.toml", *(f"{key}={place / name}" for key, name in files.items())
        )
        met = row["seconds"] < 600 and row["memory_gb"] < 4 and row["mass_budget_error"] < 1e-3
        yield {"row": "South Glacier, 50 years", **row, "met": met}

    def start_up(self) -> Iterator[Row]:
        for name in ("gpr", "glaciermodel"):
            seconds = statistics.median(measured(BIN / name, "--help")["seconds"] for _ in range(5))
            yield {"row": f"{name} --help", "seconds": seconds, "met": seconds < 0.4}

    def radar(self) -> Iterator[Row]:
        result = self.folder / "radar.json"
        result.unlink(missing_ok=True)
        words = [sys.executable, ROOT / "benchmarks" / "radar.py", "--data", self.data, "--json", result]
        subprocess.run(words, stdout=subprocess.DEVNULL, check=False)
        yield from json.loads(result.read_text())

    def draw(self, default: Row, others: list[Row]) -> None:
        from matplotlib.figure import Figure

        rows = sorted([default, *others], key=lambda row: row["unknowns"])
        figure = Figure(figsize=(6.5, 4), layout="constrained")
        axes = figure.subplots()
        times = [row["seconds"] / default["yardstick_s"] for row in rows]
        axes.loglog(times, [100 * row["error"] for row in rows], "o-", label="glaciermodel, cells of 220 to 50 m")
        axes.loglog(default["yardsticks"], 100 * default["error"], "*", markersize=16, label="its default mesh")
        axes.loglog(ELMER["yardsticks"], 100 * ELMER["error"], "s", color="black", label="Elmer/Ice 9.0, as recorded")
        axes.set(
            xlabel="Whole process on one core (yardsticks)",
            ylabel="Error in surface speed (%)",
            title="Midtre Lovénbreen",
        )
        for axis, ticks in ((axes.xaxis, [2, 3, 5, 10, 20, 30]), (axes.yaxis, [0.5, 1, 2, 4])):
            axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
            axis.set_ticks([], minor=True)
        axes.legend()
        figure.savefig(self.folder / "error_against_time.png", dpi=100)


def time_one_solve(data: Path, cell_size_m: float, layers: float) -> None:
    import glaciermodel

    for size in (300, cell_size_m):
        mesh = {"mesh.cell_size": size, "mesh.layers": int(layers)}
        scenario = glaciermodel.load_scenario(data / "midtre_lovenbreen" / "scenario.toml", mesh)
        model = glaciermodel.Model(scenario)
        start = time.perf_counter()
        flow = model.start().flow
        seconds = time.perf_counter() - start
        model.close()
    print(json.dumps({"seconds": seconds, "unknowns": flow.unknowns, "krylov_steps": flow.krylov_steps}))


def run_as_rank(folder: Path) -> None:
    import glaciermodel
    from glaciermodel.runtime import MPI

    changes = {"mesh.cell_size": 80, "thermal.spin_up": None, "time.years": 2, "output.report": False}
    summary = glaciermodel.run(ROOT / "configs" / "aldegondabreen_polythermal.toml", folder / "ranks", changes)
    peaks_gb = MPI.COMM_WORLD.gather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9)
    if peaks_gb:
        print(json.dumps({name: summary[name] for name in ("unknowns", *SAME_ON_ALL_RANKS)} | {"peaks_gb": peaks_gb}))


def main() -> None:
    names = ["elmer", "coupled", "cores", "scaling", "ranks", "forecasts", "start_up", "radar", "convergence"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the field data folder")
    parser.add_argument("--only", action="append", choices=names)
    parser.add_argument("--glacier", action="append", help="for convergence alone")
    parser.add_argument("--solve", type=float, nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--as-rank", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.as_rank:
        run_as_rank(options.output)
        return
    if options.solve:
        time_one_solve(options.data, *options.solve)
        return
    options.output.mkdir(parents=True, exist_ok=True)
    benchmarks, rows = Benchmarks(options.data, options.output, options.glacier), []
    for name in options.only or names:
        for row in getattr(benchmarks, name)():
            rows.append(row)
            print(
                ", ".join(
                    f"{key}: {value:.3g}" if isinstance(value, float) else f"{key}: {value}"
                    for key, value in row.items()
                ),
                flush=True,
            )
    write_json(options.output / "speed.json", rows)
    sys.exit(not all(row["met"] for row in rows))


if __name__ == "__main__":
    main()
