"""Settings of the glacier's shape and its mesh."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from gpr.geodata.settings import InputPath, Settings
from gpr.usual import Usual


class GeometrySettings(Settings):
    """The glacier: an outline and a surface with one of thickness and bed; or a survey; or a flowline."""

    outline: InputPath | None = Field(None, description="Shapefile, GeoJSON, GeoPackage or a table of x y.")
    surface: InputPath | None = Field(None, description="A raster, or a table of x y z.")
    thickness: InputPath | None = Field(None, description="A raster, or points, which are kriged.")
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
        None, ge=0, description="Draw one bed from the errors of the survey or points, with this seed."
    )

    usual: ClassVar = {
        "width": Usual(50, 30_000, "m"),
        "min_thickness": Usual(0.5, 30, "m"),
    }

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        sources = [name for name in ("thickness", "bed", "survey", "flowline") if getattr(self, name)]
        if len(sources) != 1:
            found = f", not {' and '.join(sources)}" if sources else ""
            raise ValueError(f"give exactly one of thickness, bed, survey and flowline{found}")
        if self.flowline and (self.outline or self.surface):
            raise ValueError("a flowline has its own surface and no outline. Remove them")
        missing = [name for name in ("outline", "surface") if not getattr(self, name)]
        if missing and (self.thickness or self.bed):
            raise ValueError(f"add {' and '.join(missing)}")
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
        description="m of ground around the outline, for the glacier to advance over. By default none if it "
        "loses mass, and otherwise a third of the root of its area, as far as the surface is known.",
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
