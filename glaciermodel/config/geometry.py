"""Settings of the glacier's shape and its mesh."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual


class GeometrySettings(Settings):
    """The glacier: an outline and a surface, perhaps with thickness or bed; or a survey; or a flowline.

    A raster may be a variable or band, as "grids.nc:usurf", or tiles, as "dem/*.tif".
    """

    outline: InputPath | None = Field(
        None, description="Shapefile, GeoJSON, GeoPackage, a table of x y, or a raster that is above zero on the ice."
    )
    glacier: str | int | None = Field(None, description="The ID or name of one outline among many.")
    surface: InputPath | Annotated[tuple[InputPath, ...], Field(min_length=1)] | None = Field(
        None, description="A raster, a list of its tiles, or a table of x y z."
    )
    thickness: InputPath | None = Field(
        None, description="A raster, or points, which are kriged. With neither this nor a bed, it is estimated."
    )
    bed: InputPath | None = Field(None, description="A raster, or points.")
    survey: InputPath | None = Field(
        None,
        description="A survey's TOML file, or the folder that `gpr survey` wrote. "
        "It gives the bed, and the outline and surface unless they are given here.",
    )
    flowline: InputPath | None = Field(None, description="A table of x, bed, and surface or thickness.")
    flowline_columns: tuple[Literal["x", "bed", "surface", "thickness"], ...] = Field(
        ("x", "bed", "surface"), description="The first columns of a flowline table that has no header."
    )
    width: float = Field(1000.0, gt=0, description="m. Only turns a flowline's results into area and volume.")
    crs: str | int | None = Field(None, description="For files that name none.")
    min_thickness: float = Field(5.0, ge=0.1, le=100, description="m. Thinner ice is solved at this thickness.")
    bed_seed: int | None = Field(
        None, ge=0, description="Draw one bed from the errors of the survey, points or estimate, with this seed."
    )
    find_boundaries: bool = Field(
        True, description="Take an inventory's divides, and a front in the sea, as `[[boundary]]` tables."
    )

    usual: ClassVar = {
        "width": Usual(50, 30_000, "m"),
        "min_thickness": Usual(0.5, 30, "m"),
    }

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        sources = [name for name in ("thickness", "bed", "survey", "flowline") if getattr(self, name)]
        if len(sources) > 1:
            raise ValueError(f"give exactly one of {' and '.join(sources)}")
        if self.flowline and (self.outline or self.surface):
            raise ValueError("a flowline has its own surface and no outline. Remove them")
        missing = [name for name in ("outline", "surface") if not getattr(self, name)]
        if missing and not (self.survey or self.flowline):
            raise ValueError(f"add {' and '.join(missing)}" + ", or give a survey or a flowline" * (not sources))
        if self.glacier is not None and not self.outline:
            raise ValueError("glacier chooses one of the outlines in a file. Add outline")
        return self


class RefinementSettings(Settings):
    """A region of smaller cells. Repeat the table for each region."""

    where: tuple[float, float] | InputPath = Field(
        description="A file of polygons or lines; on a flowline, [from x, to x]."
    )
    cell_size: float = Field(gt=0, description="m.")

    usual: ClassVar = {
        "cell_size": Usual(2, 1500, "m"),
    }


class MeshSettings(Settings):
    """The mesh of the flow. Cells are quadratic, so nodes lie half a cell apart."""

    cell_size: float | None = Field(
        None,
        gt=0,
        description="m. By default about 400 cells, smallest where the ice is thick and fast, and up to about 3,000 "
        "for a large or intricate outline. A flowline gets 100.",
    )
    layers: int | None = Field(
        None, ge=1, le=50, description="By default 2 for isothermal ice, 3 with heat, and 6 on a flowline."
    )
    grading: float = Field(2.0, ge=1, le=50, description="The top layer's thickness over the bottom one's.")
    thick_ice_refinement: float = Field(
        1.0, ge=1, le=10, description="How many times smaller cells are where the ice is thickest."
    )
    refine: tuple[RefinementSettings, ...] = Field((), description="Regions of smaller cells.")
    buffer: float | None = Field(
        None,
        ge=0,
        description="m of ground for the glacier to advance over, beside all but its headwalls; at least a cell. "
        "By default none if it loses mass, and otherwise a third of the root of its area, as far as the DEM reaches.",
    )
    footprint: InputPath | None = Field(
        None, description="Your own triangles or quadrilaterals, in the model's CRS, in a format of meshio."
    )
    periodic: bool = Field(
        False, description="Join the ends of a flowline, or the opposite sides of a rectangular outline."
    )

    usual: ClassVar = {
        "cell_size": Usual(6, 5000, "m"),
        "grading": Usual(1, 20),
        "thick_ice_refinement": Usual(1, 5),
        "buffer": Usual(10, 9000, "m"),
    }
