"""From picks.csv to the survey's maps, exports, figures and hand-over."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpr.console import progress
from gpr.errors import InputError, warn
from gpr.figures import save_figure
from gpr.geodata.grids import Raster
from gpr.geodata.points import Points
from gpr.geodata.rasters import write_raster
from gpr.geodata.tables import read_table, write_table
from gpr.mapping.crossovers import find_crossovers
from gpr.mapping.export import write_geopackage, write_glathida
from gpr.mapping.figures import crossover_figure, thickness_figure, validation_figure
from gpr.mapping.relief import relief_figure
from gpr.mapping.surfaces import at_date_of_surface, compare_elevations, grid_surface, surface_change_m
from gpr.mapping.thickness import ThicknessMap, map_thickness
from gpr.survey.channels import write_channels
from gpr.survey.diffractions import water_points
from gpr.survey.figures import interior_figure, track_figure
from gpr.survey.folder import SurveyRecord, figure_path
from gpr.survey.gathers import IceVelocities, measured_velocities
from gpr.survey.handover import SurveyMaps, write_handover
from gpr.survey.heights import compare_lines_with_dem
from gpr.survey.interior import UNITS, Mapped, column, in_temperate_ice, map_interior
from gpr.survey.settings import SurveySettings
from gpr.survey.terrain import Terrain, found_margins, with_surroundings


def make_maps(folder: Path, settings: SurveySettings, terrain: Terrain, state: SurveyRecord) -> dict[str, Any]:
    """Write all that follows from the picks, and return its figures for summary.json."""
    outline = terrain.outline
    picks = _read_picks(folder / "picks.csv")
    gathers = {name: step.results["place"] for name, step in state.gathers.items() if step.results.get("place")}
    save_figure(figure_path(folder, "tracks"), track_figure(picks, outline, gathers), dpi=110)
    soundings = picks.select(np.isfinite(picks.values))
    if not len(soundings):
        raise InputError(f"{picks.path}: no bed was found on any line. Look at them, and pick with `gpr pick`.")
    with progress("Mapping", 3) as advance:
        ice = _map_ice(picks, soundings, settings, terrain)
        advance(1)
        picks = picks.select(shapely.intersects_xy(outline.polygon, picks.x, picks.y))
        transition = column(picks, "cts_depth_m", "cts_error_m")
        if settings.glacier.surface_of_other_date and ice.surface is not None:
            change_m = surface_change_m(transition, ice.surface, terrain.geoid_m)
            transition = replace(transition, values=np.maximum(transition.values + change_m, 0))
        interior = map_interior(
            picks, transition.select(np.isfinite(transition.values)), _water(folder, state, terrain), ice
        )
        advance(2)
        ice.write(folder)
        save_figure(figure_path(folder, "maps"), thickness_figure(ice), dpi=110)
        save_figure(figure_path(folder, "validation"), validation_figure(ice), dpi=110)
        summary = ice.summary() | _write_interior(folder, interior, ice)
        summary |= _write_crossovers(folder, soundings, terrain)
        summary |= write_channels(folder, state.hyperbolae, ice)
        if ice.surface is not None and ice.bed is not None:
            surface_m, bed_m = (each.masked(outline.polygon).values for each in (ice.surface, ice.bed))
            save_figure(figure_path(folder, "relief"), relief_figure(ice.bed.x, ice.bed.y, surface_m, bed_m), dpi=110)
        write_geopackage(folder / "picks.gpkg", soundings, outline.crs)
        write_glathida(folder / "glathida.csv", soundings, outline.crs, glacier_name=settings.name or "")
        write_handover(folder, _for_model(ice, interior, settings, terrain), list(state.failures))
    return summary


def _read_picks(path: Path) -> Points:
    """Every trace that has a position, with its thickness or NaN."""
    table = read_table(path)
    x, y, thickness_m, error_m = map(table.numbers, ("x", "y", "thickness_m", "thickness_error_m"))
    picks = Points(x, y, thickness_m, error_m, table, path)
    placed, names = np.isfinite(picks.x), np.array(table.texts("profile"))
    remedy = "Give lines.track, or use `gpr process` for sections alone."
    if not placed.any():
        raise InputError(f"{path}: no line has map positions. {remedy}")
    if unplaced := sorted(set(names) - set(names[placed])):
        warn(f"{', '.join(unplaced)}: without map positions, a line is left out of the maps. {remedy}")
    return picks.select(placed)


def _map_ice(picks: Points, soundings: Points, settings: SurveySettings, terrain: Terrain) -> ThicknessMap:
    glacier, cell_size_m = settings.glacier, settings.maps.cell_size_m
    surface = terrain.surface if terrain.surface is not None else column(picks, "elevation_m")
    if isinstance(surface, Points):
        if not len(surface):
            raise InputError(f"{picks.path}: the lines have no elevations. Name a DEM as glacier.surface.")
        if terrain.surface is None:
            warn(
                "The surface is from the lines' own elevations. Unless they are from DGPS they may be "
                "10 m out: name a DEM as glacier.surface."
            )
        surface = grid_surface(surface, terrain.outline, geoid_m=terrain.geoid_m, cell_size_m=cell_size_m)
    elif isinstance(surface, Raster):
        compare_lines_with_dem(picks, surface_change_m(picks, surface, terrain.geoid_m), surface)
    if glacier.surface_of_other_date:
        soundings = at_date_of_surface(soundings, surface, terrain.geoid_m)
    else:
        compare_elevations(soundings, surface, terrain.geoid_m)
    named = [shape for _, shape in terrain.open_margins]
    return map_thickness(
        soundings,
        terrain.outline,
        surface=surface,
        open_margin=None if glacier.find_open_margins and not named else shapely.union_all(named),
        cell_size_m=cell_size_m,
        outline_error_m=glacier.outline_error_m,
    )


def _water(folder: Path, state: SurveyRecord, terrain: Terrain) -> Points:
    measured = measured_velocities(state.gathers)
    if not any(each.temperate for each in measured) and state.velocity and state.velocity.follows_transition:
        measured = [IceVelocities.stated_in(state.velocity)]
    points = water_points(folder, state.hyperbolae, measured)
    return points.select(shapely.intersects_xy(terrain.outline.polygon, points.x, points.y))


def _write_interior(folder: Path, interior: dict[str, Mapped], ice: ThicknessMap) -> dict[str, Any]:
    shown = dict(interior)
    summary: dict[str, Any] = {"temperate_fraction": None, "water_content": None, "water_content_error": None}
    polygon = ice.outline.polygon
    if cold := interior.get("cold_layer_thickness"):
        thickness_m, cold_m = (raster.masked(polygon).values for raster in (ice.thickness, cold.values))
        temperate_m = np.nan_to_num(thickness_m - cold_m)
        summary["temperate_fraction"] = float(temperate_m.sum() / np.nansum(thickness_m))
        if (water := shown.pop("water_content", None)) and temperate_m.any():
            values, error = (in_temperate_ice(each, cold.values, ice) for each in (water.values, water.error))
            shown["water_content"] = replace(water, values=values, error=error)
            summary["water_content"] = float(np.average(water.values.values, weights=temperate_m))
            summary["water_content_error"] = float(np.average(water.error.values, weights=temperate_m))
    for name, mapped in shown.items():
        write_raster(folder / f"{name}.tif", mapped.values.masked(polygon), unit=UNITS[name])
        write_raster(folder / f"{name}_error.tif", mapped.error.masked(polygon), unit=UNITS[name])
        save_figure(figure_path(folder, name), interior_figure(name, mapped, ice.outline), dpi=110)
    return summary


def _write_crossovers(folder: Path, soundings: Points, terrain: Terrain) -> dict[str, Any]:
    found = find_crossovers(soundings)
    write_table(folder / "crossovers.csv", found.columns())
    if len(found):
        save_figure(figure_path(folder, "crossovers"), crossover_figure(found, soundings, terrain.outline), dpi=110)
    for line in found.suspects:
        warn(f"Line {line.name} is suspect: {line.reason}. Check it with `gpr pick`, or exclude it.")
    return {
        "crossovers": len(found),
        "crossover_rms_m": found.rms if len(found) else None,
        "suspect_lines": list(map(asdict, found.suspects)),
    }


def _for_model(
    ice: ThicknessMap, interior: dict[str, Mapped], settings: SurveySettings, terrain: Terrain
) -> SurveyMaps:
    assert ice.surface is not None
    rasters: dict[str, Raster] = {name: mapped.values for name, mapped in interior.items()}
    cold = interior.get("cold_layer_thickness")
    return SurveyMaps(
        outline=terrain.outline,
        surface=with_surroundings(ice.surface, terrain, settings.crs),
        thickness=ice.thickness,
        thickness_error=ice.thickness_error,
        cold_layer_thickness=rasters.get("cold_layer_thickness"),
        water_content=rasters.get("water_content"),
        brpn=rasters.get("brpn"),
        open_margins=terrain.open_margins or found_margins(ice),
        soundings=ice.soundings,
        velocity_error=ice.velocity_error,
        transition_points=cold.points if cold else None,
        volume_km3=ice.volume_km3,
        volume_error_km3=ice.volume_error_km3,
    )
