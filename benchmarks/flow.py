"""The tables of docs/validation/flow.md: ISMIP-HOM, and Newton's steps on three real glaciers.

    python benchmarks/flow.py -o out/flow [--data FOLDER] [--only ismip|glaciers]

The exit status is 1 if a profile of A to D strays, or a glacier takes over 15 steps.
"""

import argparse
import os
import sys
import warnings
from dataclasses import replace
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from hindcast import extent, read_grid

import glaciermodel
import gpr
from glaciermodel.config.scenario import Scenario
from glaciermodel.verification.cases import run_case
from gpr.geodata.rasters import write_raster
from gpr.geodata.tables import write_table

LENGTHS_KM = (5, 10, 20, 40, 80, 160)
LAWS = ("none", "linear", "weertman", "budd", "coulomb")


def ismip_hom(data: Path, folder: Path) -> bool:
    passed = True
    for letter in "abcd":
        results = [
            run_case(
                f"ismip-hom-{letter}",
                folder / f"{letter}{length}",
                length_km=length,
                published=data / "ismip_hom",
            )
            for length in LENGTHS_KM
        ]
        cells = [
            f"{100 * one['surface_vx_from_oga1']:.2f} ({100 * one['surface_vx_where_outside']:.2f})" for one in results
        ]
        print(f"| {letter.upper()} | {' | '.join(cells)} |", flush=True)
        passed &= all(one["surface_vx_where_outside"] < 0.02 for one in results)
    for letter in "ef":
        for sliding in (False, True):
            name = f"{letter}{1 + sliding}"
            result = run_case(f"ismip-hom-{letter}", folder / name, sliding=sliding, published=data / "ismip_hom")
            print(name.upper(), {key: round(value, 4) for key, value in result.items()}, flush=True)
    return passed


def geometries(data: Path, folder: Path) -> dict[str, dict[str, object]]:
    midtre, south = data / "midtre_lovenbreen", data / "south_glacier"
    bed, surface = (read_grid(data / "storglaciaren", name) for name in ("zBase", "zSurf"))
    ice = replace(surface, values=np.where(surface.values > bed.values, surface.values, np.nan))
    write_raster(folder / "bed.tif", bed)
    write_raster(folder / "surface.tif", surface)
    write_table(folder / "outline.csv", dict(zip("xy", extent(ice).exterior.xy, strict=True)))
    files = {"outline": "outline.csv", "surface": "surface.tif", "bed": "bed.tif"}
    return {
        "Midtre Lovénbreen": {**{key: midtre / name for key, name in files.items()}, "crs": "EPSG:32633"},
        "Storglaciären": {**{key: folder / name for key, name in files.items()}, "crs": bed.crs},
        "South Glacier": {
            "outline": south / "SouthGlacier.shp",
            "surface": south / "dem_SouthGlacier.tif",
            "thickness": south / "IceThick_SouthGlacier.shp",
        },
    }


def glaciers(data: Path, folder: Path) -> bool:
    passed = True
    for name, geometry in geometries(data, folder).items():
        site, flows = None, []
        for law in LAWS:
            settings = {
                "geometry": geometry,
                "thermal": {"model": "isothermal", "temperature": -2},
                "sliding": {"law": law},
            }
            model = glaciermodel.Model(Scenario.model_validate(settings), site=site)
            site = model.site
            flows.append(model.state.flow)
            model.close()
        print(
            f"| {name} | {' | '.join(f'{flow.newton_steps} ({flow.krylov_steps})' for flow in flows)} |",
            flush=True,
        )
        passed &= all(flow.newton_steps <= 15 for flow in flows)
    return passed


def main() -> None:
    parts = {"ismip": ismip_hom, "glaciers": glaciers}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the field data folder")
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    warnings.simplefilter("once", gpr.DataWarning)
    passed = [part(options.data, options.output) for name, part in parts.items() if options.only in (None, name)]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
