"""From files to a folder of maps: the work of `gpr map`."""

import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpr.errors import InputError, warn
from gpr.files import protect_inputs, write_figure, write_json
from gpr.folders import holding
from gpr.geodata.crs import MissingCrsError, parse_crs
from gpr.geodata.outlines import Outline, read_outline, read_shapes
from gpr.geodata.points import Points, points_crs, read_points
from gpr.geodata.rasters import Raster, is_raster, raster_crs, read_raster, write_raster
from gpr.geodata.sources import files_behind
from gpr.geodata.tables import write_table
from gpr.geodata.text import parse_number
from gpr.mapping import figures
from gpr.mapping.crossovers import find_crossovers
from gpr.mapping.export import write_geopackage, write_glathida
from gpr.mapping.quantities import map_quantity
from gpr.mapping.surfaces import at_date_of_surface, compare_elevations, read_surface
from gpr.mapping.thickness import RASTER_NAMES, ThicknessMap, estimate_thickness, map_thickness


@dataclass(frozen=True, kw_only=True)
class MapJob:
    points: Path | None
    outline: Path
    surface: Path | None
    crs: str | None
    open_margin: str | None
    cell_size_m: float | None
    geoid: str
    survey_elevations: bool
    velocity_error: float | None
    outline_error_m: float
    other_columns: tuple[str, ...]
    simulations: int
    seed: int
    export: bool
    glacier: str | None = None

    @holding("gpr map")
    def run(self, folder: Path) -> dict[str, Any]:
        """Write the maps, their figures and summary.json, and return the summary."""
        self._check(folder)
        outline = self._read_outline()
        soundings = None if self.points is None else self._read(outline, "thickness")
        others = {column: self._read(outline, column) for column in self.other_columns}
        result = self._map(soundings, outline)
        maps = {
            column: map_quantity(
                points,
                outline,
                follows=result.thickness,
                limits=(0 if points.values.min() >= 0 else -np.inf, np.inf),
                cell_size_m=self.cell_size_m,
            )
            for column, points in others.items()
        }
        result.write(folder)
        write_figure(folder / "maps.png", figures.thickness_figure(result))
        if not result.is_estimate:
            write_figure(folder / "validation.png", figures.validation_figure(result))
        for column, mapped in maps.items():
            mapped.write(folder, _file_stem(column))
            write_figure(folder / f"{_file_stem(column)}.png", figures.quantity_figure(mapped, column))
        if self.simulations:
            simulate = result.simulate_beds if self.surface else result.simulate_thickness
            for name, member in zip(self._member_names(), simulate(self.simulations, self.seed), strict=True):
                write_raster(folder / name, member.masked(outline.polygon), unit="m")
        if self.export and soundings is not None:
            write_geopackage(folder / "points.gpkg", soundings, outline.crs)
            write_glathida(folder / "glathida.csv", soundings, outline.crs)
        summary = result.summary() | _write_crossovers(soundings, outline, folder)
        write_json(folder / "summary.json", summary)
        return summary

    def _check(self, folder: Path) -> None:
        if self.points is None:
            self._check_without_points()
        if self.survey_elevations and self.surface is None:
            raise InputError("--survey-elevations needs a surface to set the bed against. Add --surface.")
        if self.crs:
            parse_crs(self.crs)
        stems = list(map(_file_stem, self.other_columns))
        if taken := {*RASTER_NAMES, "maps", "validation", "crossovers"} & set(stems):
            raise InputError(f"--also {taken.pop()}: one of the usual maps has this name. Rename the column.")
        rasters = list(RASTER_NAMES if self.surface else RASTER_NAMES[:2])
        if self.surface and is_raster(self.surface):
            rasters.remove("surface_error")
        names = [f"{name}.tif" for name in (*rasters, *stems, *(f"{stem}_error" for stem in stems))]
        names += ["summary.json", "crossovers.csv", *self._member_names()]
        names += [f"{name}.png" for name in ("maps", "validation", "crossovers", *stems)]
        names += ["points.gpkg", "glathida.csv"] * self.export
        inputs = [path for path in (self.points, self.outline, self.surface, self.open_margin, self.geoid) if path]
        protect_inputs([folder / name for name in names], [file for path in inputs for file in files_behind(path)])
        left = [f"{name}.tif" for name in RASTER_NAMES if name not in rasters and (folder / f"{name}.tif").exists()]
        if left:
            warn(f"{folder}: {', '.join(left)} will not be written now, and may not match the new maps.")

    def _check_without_points(self) -> None:
        if self.surface is None:
            raise InputError("There is nothing to map. Give POINTS of thickness, or a --surface to estimate it from.")
        for option, given in {
            "--also": self.other_columns,
            "--export": self.export,
            "--survey-elevations": self.survey_elevations,
            "--velocity-error": self.velocity_error is not None,
        }.items():
            if given:
                raise InputError(f"{option} needs soundings. Give POINTS, or leave the option out.")

    def _member_names(self) -> list[str]:
        return [f"simulations/{'bed' if self.surface else 'thickness'}_{i + 1:03}.tif" for i in range(self.simulations)]

    def _read_outline(self) -> Outline:
        try:
            return read_outline(self.outline, assumed_crs=self.crs, glacier=self.glacier)
        except MissingCrsError:
            for other in filter(None, (self.surface, self.points)):
                if crs := raster_crs(other) if is_raster(other) else points_crs(other):
                    warn(f"{self.outline}: the file names no CRS, so it is taken to be in that of {other}.")
                    return read_outline(self.outline, assumed_crs=crs, glacier=self.glacier)
            raise

    def _read(self, outline: Outline, meaning: str) -> Points:
        assert self.points is not None
        if is_raster(self.points):
            raise InputError(
                f"{self.points}: this is a raster, where points are needed. Give a table of x, y, thickness."
            )
        return read_points(self.points, meaning, assumed_crs=self.crs, to_crs=outline.crs)

    def _map(self, points: Points | None, outline: Outline) -> ThicknessMap:
        surface, open_margin = None, None
        if self.open_margin is not None and self.open_margin.lower() == "none":
            open_margin = shapely.LineString()
        elif self.open_margin is not None:
            open_margin = read_shapes(self.open_margin, assumed_crs=self.crs, to_crs=outline.crs)
        if self.surface is not None:
            geoid_m = self._read_geoid(outline)
            surface = read_surface(self.surface, outline, self.crs, geoid_m=geoid_m, cell_size_m=self.cell_size_m)
            if points is None:
                return estimate_thickness(
                    outline,
                    surface,
                    open_margin=open_margin,
                    cell_size_m=self.cell_size_m,
                    outline_error_m=self.outline_error_m,
                )
            if self.survey_elevations:
                points = at_date_of_surface(points, surface, geoid_m)
            else:
                compare_elevations(points, surface, geoid_m)
        assert points is not None
        return map_thickness(
            points,
            outline,
            surface=surface,
            open_margin=open_margin,
            cell_size_m=self.cell_size_m,
            velocity_error=self.velocity_error,
            outline_error_m=self.outline_error_m,
        )

    def _read_geoid(self, outline: Outline) -> float | Raster:
        try:
            return parse_number(self.geoid)
        except InputError:
            return read_raster(self.geoid, assumed_crs=self.crs, to_crs=outline.crs, bounds=outline.polygon.bounds)


def _write_crossovers(points: Points | None, outline: Outline, folder: Path) -> dict[str, Any]:
    if points is None or points.table is None or not points.table.has("profile"):
        return {}
    if not len(found := find_crossovers(points)):
        return {}
    write_table(folder / "crossovers.csv", found.columns())
    write_figure(folder / "crossovers.png", figures.crossover_figure(found, points, outline))
    for line in found.suspects:
        warn(f"Line {line.name} is suspect: {line.reason}. Check its picks.")
    return {
        "crossovers": len(found),
        "crossover_rms_m": found.rms,
        "suspect_lines": list(map(asdict, found.suspects)),
    }


def _file_stem(column: str) -> str:
    return re.sub(r"\W+", "_", column.lower()).strip("_") or "column"
