"""A glacier's outline, surface and thickness, as the user's files or a survey give them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from glaciermodel.config.geometry import GeometrySettings
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.outlines import Outline, read_outline
from gpr.geodata.points import read_points
from gpr.geodata.rasters import Raster, is_raster, read_raster
from gpr.geodata.voids import with_voids_filled
from gpr.mapping.surfaces import read_surface

if TYPE_CHECKING:
    from gpr.mapping import ThicknessMap
    from gpr.survey import SurveyMaps

_MAX_THICKNESS_M = 5000.0
_MAX_INVERTED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Relief:
    """Rasters that cover the outline. One of `thickness` and `bed` is given.

    Attributes:
        thickness_map: The kriging or the estimate behind `thickness`, unless a raster or a survey gave it.
    """

    outline: Outline
    surface: Raster
    thickness: Raster | None = None
    bed: Raster | None = None
    thickness_map: "ThicknessMap | None" = None
    survey: "SurveyMaps | None" = None

    def thickness_m(self, x: Floats, y: Floats) -> Floats:
        """Negative where the bed lies above the surface."""
        if self.bed is not None:
            return self.surface.sample(x, y) - self.bed.sample(x, y)
        assert self.thickness is not None
        return self.thickness.sample(x, y)


def crs_name(settings: GeometrySettings) -> str | None:
    return None if settings.crs is None else str(settings.crs)


def read_glacier_surface(settings: GeometrySettings, outline: Outline, survey: "SurveyMaps | None") -> Raster:
    if settings.surface is None:
        assert survey is not None
        return survey.surface.covering(outline.polygon)
    return read_surface(settings.surface, outline, crs_name(settings))


def read_relief(
    settings: GeometrySettings,
    outline: Outline,
    surface: Raster,
    open_margin: shapely.Geometry | None,
    survey: "SurveyMaps | None",
) -> Relief:
    if survey is not None:
        relief = _from_survey(settings, outline, surface, survey)
    else:
        relief = _from_files(settings, outline, surface, open_margin)
    x, y = (axis[relief.surface.grid.inside(outline.polygon)] for axis in relief.surface.grid.centres())
    check_thickness(relief.thickness_m(x, y), settings.thickness or settings.bed or settings.survey or surface.path)
    return relief


def read_glacier_outline(settings: GeometrySettings, survey: "SurveyMaps | None") -> Outline:
    if settings.outline is None:
        assert survey is not None
        return survey.outline
    return read_outline(
        settings.outline,
        assumed_crs=crs_name(settings),
        to_crs=survey.outline.crs if survey else None,
        glacier=None if settings.glacier is None else str(settings.glacier),
    )


def read_survey(path: Path, work_folder: Path) -> "SurveyMaps":
    from gpr.survey import load_maps, run_survey

    return load_maps(path) if path.is_dir() else run_survey(path, work_folder)


def check_thickness(thickness_m: Floats, source: Path | None) -> None:
    if not thickness_m.size:
        raise InputError(f"{source}: the outline holds no cell of the surface. Check the units of both.")
    inverted = float(np.mean(thickness_m < -1))
    if inverted > _MAX_INVERTED_SHARE:
        raise InputError(
            f"{source}: the bed lies above the surface under {inverted:.0%} of the glacier. "
            "Check that bed, thickness and surface are not swapped, and have one unit and height datum."
        )
    if inverted > 0:
        warn(
            f"{source}: the bed lies above the surface, by up to {-np.nanmin(thickness_m):.3g} m, under "
            f"{100 * inverted:.2g} % of the glacier. That part is taken as free of ice."
        )
    if not 0 < (greatest := np.nanmax(thickness_m)) < _MAX_THICKNESS_M:
        raise InputError(
            f"{source}: the greatest ice thickness is {greatest:.4g} m. Check the file, its unit, "
            "and the value that marks gaps."
        )


def _from_files(
    settings: GeometrySettings, outline: Outline, surface: Raster, open_margin: shapely.Geometry | None
) -> Relief:
    path, crs = settings.thickness or settings.bed, crs_name(settings)
    if path is None:
        from gpr.mapping import estimate_thickness

        return _mapped(settings, outline, surface, estimate_thickness(outline, surface, open_margin=open_margin))
    if is_raster(path):
        if settings.bed_seed is not None:
            raise InputError(f"{path}: a raster has no errors to draw a bed from. Give points or a survey.")
        bounds, is_bed = outline.polygon.bounds, settings.bed is not None
        raster = read_raster(path, assumed_crs=crs, to_crs=outline.crs, bounds=bounds, elevation=is_bed)
        raster = with_voids_filled(raster, outline.polygon).covering(outline.polygon)
        return Relief(outline, surface, bed=raster) if is_bed else Relief(outline, surface, raster)

    from gpr.mapping import map_thickness

    points = read_points(path, "bed" if settings.bed else "thickness", assumed_crs=crs, to_crs=outline.crs)
    if settings.bed:
        points = replace(points, values=surface.sample(points.x, points.y) - points.values)
        points = points.select(np.isfinite(points.values))
        check_thickness(points.values, path)
        points = replace(points, values=np.maximum(points.values, 0))
    return _mapped(settings, outline, surface, map_thickness(points, outline, surface=surface, open_margin=open_margin))


def _mapped(settings: GeometrySettings, outline: Outline, surface: Raster, mapped: "ThicknessMap") -> Relief:
    thickness = mapped.thickness if settings.bed_seed is None else mapped.simulate_thickness(1, settings.bed_seed)[0]
    return Relief(outline, surface, thickness, thickness_map=mapped)


def _from_survey(settings: GeometrySettings, outline: Outline, surface: Raster, survey: "SurveyMaps") -> Relief:
    thickness = survey.thickness if settings.bed_seed is None else survey.simulate_thickness(settings.bed_seed)
    thickness = replace(thickness, path=settings.survey).covering(outline.polygon)
    if settings.surface is None:
        return Relief(outline, surface, thickness, survey=survey)
    bed = replace(thickness, values=survey.surface.sample(*thickness.grid.centres()) - thickness.values)
    return Relief(outline, surface, bed=bed.covering(outline.polygon), survey=survey)
