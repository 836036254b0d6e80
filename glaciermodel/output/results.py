"""The files that a finished run leaves."""

from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.mesh.exchange import write_mesh
from glaciermodel.output import places, quantities
from glaciermodel.output.checkpoint import Checkpoint, Record
from glaciermodel.output.maps import RASTER_PIXELS_PER_CELL, Mapper
from glaciermodel.output.names import column_name
from gpr.arrays import Floats
from gpr.files import write_json
from gpr.geodata.tables import write_table

_RASTERS = ("thickness", "surface", "surface_speed", "surface_change")
_FILES = ("summary.json", "timeseries.csv", "maps.nc", "fields.vtu")


def result_paths(scenario: Scenario, folder: Path) -> list[Path]:
    """The files that this run will write, summary.json first."""
    names = [
        *_FILES,
        *["report.html"] * scenario.output.report,
        *(["profile.csv"] if scenario.geometry.flowline else [f"{name}.tif" for name in _RASTERS]),
    ]
    names += [f"{name}.csv" for name in ("stakes", "boreholes") if getattr(scenario.output, name)]
    return [folder / name for name in names]


def earlier_paths(folder: Path) -> list[Path]:
    """The files that any run may have written."""
    names = [*_FILES, "report.html", "profile.csv", "stakes.csv", "boreholes.csv"]
    return [folder / name for name in (*names, *(f"{name}.tif" for name in _RASTERS))]


def settings_text(scenario: Scenario) -> str:
    """Every setting, defaults included, as TOML."""
    return tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True))


def write_series(folder: Path, record: Record) -> None:
    write_table(folder / "timeseries.csv", {name: [row[name] for row in record.series] for name in record.series[0]})


def write_results(model: Model, folder: Path, checkpoint: Checkpoint, record: Record) -> dict[str, Any]:
    """summary.json comes last, so a folder that has one is complete."""
    site, state, settings = model.site, model.state, model.scenario.output
    maps, (levels, fields) = quantities.plan_fields(model, state), quantities.column_fields(model, state)
    write_series(folder, record)
    title, all_settings = model.scenario.title or "A glacier modelled by glaciermodel", settings_text(model.scenario)
    # Two of the files are mostly compression, which another core can do meanwhile.
    with ThreadPoolExecutor(1) as thread:
        large = [thread.submit(copy_context().run, write_mesh, folder / "fields.vtu", state.geometry, levels, fields)]
        mapper = Mapper(site, settings.cell_size)
        netcdf = partial(mapper.write_netcdf, folder / "maps.nc", checkpoint.frames(record), title, all_settings)
        large.append(thread.submit(copy_context().run, netcdf))
        _write_last_maps(model, folder, mapper, maps, next(checkpoint.frames(record))[1]["surface"])
        if settings.stakes:
            places.write_stakes(folder / "stakes.csv", places.read_places(settings.stakes, site), site, maps)
        if settings.boreholes:
            boreholes = places.read_places(settings.boreholes, site)
            places.write_boreholes(folder / "boreholes.csv", boreholes, site, state.geometry.depths_m(levels), fields)
        if settings.report:
            from glaciermodel.output.report import write_report

            write_report(folder / "report.html", model, mapper, maps, checkpoint, record, all_settings)
        for file in large:
            file.result()
    summary = quantities.summary(model, state, record.series, record.unknowns) | {"warnings": record.warnings}
    summary |= {name: value for name in ("scores", "mesh_error") if (value := getattr(record, name))}
    write_json(folder / "summary.json", summary)
    return summary


def _write_last_maps(
    model: Model, folder: Path, mapper: Mapper, maps: dict[str, Floats], first_surface_m: Floats
) -> None:
    """GeoTIFFs, or a table along a flowline."""
    if mapper.grid is None:
        columns = {column_name(name): values for name, values in mapper.gridded(maps).items()}
        write_table(folder / "profile.csv", {"x": model.site.geometry.footprint.points[:, 0], **columns})
        return
    fine = Mapper(model.site, model.scenario.output.cell_size, RASTER_PIXELS_PER_CELL)
    paths = {name: folder / f"{name}.tif" for name in _RASTERS}
    fine.write_rasters(paths, maps | {"surface_change": maps["surface"] - first_surface_m})
