"""What a survey hands to the model. It is one file of plain arrays, written when the maps are finished."""

import json
import zipfile
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from gpr.datasets import draw_outline, map_dataset, plot_map
from gpr.errors import InputError, collected_warnings, warn
from gpr.files import PathLike, atomic_path
from gpr.geodata.grids import Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.points import Points
from gpr.survey.folder import FORMAT_VERSION, file_digest
from gpr.velocity import require_known_version

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from gpr.mapping.thickness import ThicknessMap

HANDOVER = "handover.npz"
MAX_HANDOVER_BYTES = 8_000_000_000
# A thinner layer of temperate ice has no water content on the maps.
LEAST_TEMPERATE_M = 1.0

_RASTERS = ("surface", "thickness", "thickness_error", "cold_layer_thickness", "water_content", "brpn")
_POINTS = ("soundings", "transition_points")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurveyMaps:
    """A finished survey's maps, from `run_survey` or `load_maps`. A forecast starts from these.

    The maps reach a little past the outline. Errors are one sigma.

    Attributes:
        outline: The glacier's outline.
        surface: The surface elevation in m, with the ground around the glacier where a DEM gives it.
        thickness: The ice thickness, in m.
        thickness_error: Its error, in m.
        cold_layer_thickness: The thickness of the cold ice in m, which is the whole thickness where the ice is cold to
            the bed. It is None if no line shows a cold-temperate transition.
        water_content: The water in the temperate ice as a fraction of its volume, if it was measured.
        brpn: The bed's reflection power over its trend with thickness, if it was measured.
        open_margins: Pairs of "divide" or "calving-front" and a geometry along or around that part of the outline.
        soundings: The thickness points in m, with their random errors.
        velocity_error: The fraction by which all the soundings may be wrong together.
        transition_points: The picked depths of the transition in m, if there are any.
        volume_km3: The glacier's volume, in km³.
        volume_error_km3: Its error, in km³.

    Examples:
        >>> from gpr.examples import example_survey
        >>> from gpr.survey import run_survey
        >>> maps = run_survey(example_survey(), "results")
        >>> list(maps.to_xarray())
        ['surface', 'thickness', 'thickness_error', 'brpn', 'bed']
        >>> ax = maps.plot("bed")
    """

    outline: Outline
    surface: Raster = field(repr=False)
    thickness: Raster = field(repr=False)
    thickness_error: Raster = field(repr=False)
    cold_layer_thickness: Raster | None = field(default=None, repr=False)
    water_content: Raster | None = field(default=None, repr=False)
    brpn: Raster | None = field(default=None, repr=False)
    open_margins: list[tuple[str, shapely.Geometry]]
    soundings: Points = field(repr=False)
    velocity_error: float
    transition_points: Points | None = field(default=None, repr=False)
    volume_km3: float
    volume_error_km3: float

    def __repr__(self) -> str:
        names = ", ".join(name for name in _RASTERS if getattr(self, name) is not None)
        return (
            f"<SurveyMaps: {self.volume_km3:.3g} ± {self.volume_error_km3:.2g} km³ on "
            f"{self.outline.polygon.area / 1e6:.3g} km², with {names}>"
        )

    def to_xarray(self) -> "xr.Dataset":
        """Give the maps as an xarray dataset on the thickness's grid.

        Returns:
            Each map that the survey has, and `bed`, of (y, x) with its unit and the CRS. They are NaN outside
            the outline, and the water content also where there is no temperate ice.
        """
        grid = self.thickness.grid
        inside, centres = grid.inside(self.outline.polygon), grid.centres()
        rasters = {name: raster for name in _RASTERS if (raster := getattr(self, name)) is not None}
        maps = {name: np.where(inside, raster.sample(*centres), np.nan) for name, raster in rasters.items()}
        maps["bed"] = maps["surface"] - maps["thickness"]
        if "water_content" in maps and "cold_layer_thickness" in maps:
            temperate_m = maps["thickness"] - maps["cold_layer_thickness"]
            maps["water_content"][~(temperate_m > LEAST_TEMPERATE_M)] = np.nan
        dataset = map_dataset({"y": grid.y, "x": grid.x}, self.outline.crs, maps)
        return dataset.assign_attrs(volume_km3=self.volume_km3, volume_error_km3=self.volume_error_km3)

    def plot(self, name: str = "thickness", ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one map with its colour bar and the outline.

        Args:
            name: A variable of `to_xarray`, such as "bed" or "cold_layer_thickness".
            ax: Where to draw; by default in a new figure.
            style: Passed to Matplotlib, such as `cmap`, `vmin` and `vmax`.

        Returns:
            The axes.
        """
        return draw_outline(plot_map(self.to_xarray(), name, ax, **style), self.outline.polygon)

    def simulate_thickness(self, seed: int) -> Raster:
        """Draw one of the equally likely maps that honour the soundings. The first call kriges them again.

        Args:
            seed: The random seed, 0 or more.

        Returns:
            The thickness, in m.
        """
        departure = self._kriged.simulate_thickness(1, seed)[0].values - self._kriged.thickness.values
        return replace(self.thickness, values=np.maximum(self.thickness.values + departure, 0))

    @cached_property
    def _kriged(self) -> "ThicknessMap":
        from gpr.mapping.thickness import map_thickness

        with collected_warnings():
            return map_thickness(
                self.soundings,
                self.outline,
                surface=self.surface,
                open_margin=shapely.GeometryCollection([shape for _, shape in self.open_margins]),
                cell_size_m=self.thickness.grid.cell_size_m,
                velocity_error=self.velocity_error,
            )


def write_handover(folder: Path, maps: SurveyMaps, failed: list[str]) -> None:
    facts = {
        "format_version": FORMAT_VERSION,
        "picks": file_digest(folder / "picks.csv"),
        "failed": failed,
        "crs": maps.outline.crs,
        "outline": maps.outline.polygon.wkb_hex,
        "open_margins": [(kind, shape.wkb_hex) for kind, shape in maps.open_margins],
        **{name: getattr(maps, name) for name in ("velocity_error", "volume_km3", "volume_error_km3")},
    }
    arrays: dict[str, Any] = {
        f"{name}_{part}": array
        for name in (*_RASTERS, *_POINTS)
        for part in ("values", "x", "y", "errors")
        if (array := getattr(getattr(maps, name), part, None)) is not None
    }
    with atomic_path(folder / HANDOVER) as scratch:
        np.savez_compressed(scratch, facts=np.frombuffer(json.dumps(facts).encode(), np.uint8), **arrays)


def load_maps(folder: PathLike) -> SurveyMaps:
    """Open the maps of a folder that `gpr survey` has finished. Maps that are older than the picks are refused.

    Args:
        folder: The survey's output folder.

    Returns:
        The maps and the volume.

    Examples:
        >>> from gpr.examples import example_survey
        >>> from gpr.survey import load_maps, run_survey
        >>> finished = run_survey(example_survey(), "results")
        >>> load_maps("results").volume_km3 == finished.volume_km3
        True
    """
    path, picks = Path(folder) / HANDOVER, Path(folder) / "picks.csv"
    if not path.is_file():
        raise InputError(f"{folder}: no finished survey is here. Run `gpr survey SURVEY.toml -o` on this folder.")
    try:
        facts, maps = _read(path)
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        zipfile.BadZipFile,
        shapely.errors.ShapelyError,
    ):
        raise InputError(f"{path}: this file is damaged. Run `gpr survey` again.") from None
    if picks.is_file() and file_digest(picks) != facts["picks"]:
        raise InputError(f"{folder}: the picks have changed since the maps were made. Run `gpr survey` again.")
    if facts["failed"]:
        warn(f"{folder}: the maps lack {', '.join(facts['failed'])}, which failed. See its report.html.")
    return maps


def _read(path: Path) -> tuple[dict[str, Any], SurveyMaps]:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_HANDOVER_BYTES:
            raise ValueError("too large to be ours")
    with np.load(path, allow_pickle=False) as stored:
        facts = json.loads(stored["facts"].tobytes())
        require_known_version(facts["format_version"], path)
        arrays = dict(stored)
    crs = facts["crs"]
    parts: dict[str, Any] = {name: facts[name] for name in ("velocity_error", "volume_km3", "volume_error_km3")}
    for name in (*_RASTERS, *_POINTS):
        if f"{name}_values" in arrays:
            values, x, y = (arrays[f"{name}_{part}"] for part in ("values", "x", "y"))
            errors = arrays.get(f"{name}_errors")
            parts[name] = Raster(values, x, y, crs) if name in _RASTERS else Points(x, y, values, errors)
    margins = [(kind, shapely.from_wkb(shape)) for kind, shape in facts["open_margins"]]
    return facts, SurveyMaps(outline=Outline(shapely.from_wkb(facts["outline"]), crs), open_margins=margins, **parts)
