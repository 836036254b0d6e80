"""`glaciermodel init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    outline: Annotated[Path, typer.Option(metavar="FILE", help="A GIS file, a table of x y, or a mask.")],
    surface: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A DEM, grids.nc:variable, or points. Repeat it for tiles.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="CONFIG", help="The TOML file to write.")],
    glacier: Annotated[str | None, typer.Option(metavar="ID", help="The ID or name of one outline among many.")] = None,
    thickness: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A raster or soundings. By default it is estimated.")
    ] = None,
    bed: Annotated[Path | None, typer.Option(metavar="FILE", help="In place of the thickness.")] = None,
    crs: Annotated[str | None, typer.Option("--crs", metavar="CRS", help="For files that name none.")] = None,
    climate: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Temperature and precipitation. Repeat it for each file.")
    ] = None,
    climate_elevation: Annotated[
        float | None, typer.Option(metavar="M", help="Of the weather station, if its file does not say.")
    ] = None,
    years: Annotated[float, typer.Option(min=0, metavar="N", help="To run. 0: the present state only.")] = 0,
    start_year: Annotated[float | None, typer.Option(metavar="YEAR", help="The date of the surface.")] = None,
) -> None:
    """Write a short, commented scenario for a glacier, from its outline and surface."""
    from glaciermodel.starting import write_first_scenario

    geometry = {
        "outline": outline,
        "glacier": glacier,
        "surface": surface[0] if len(surface) == 1 else surface,
        "thickness": thickness,
        "bed": bed,
        "crs": crs,
    }
    ice = write_first_scenario(
        output,
        geometry,
        climate=climate or (),
        climate_elevation_m=climate_elevation,
        years=years,
        start_year=start_year,
    ).geometry
    print(
        f"{ice.area_m2 / 1e6:.3g} km² and {ice.volume_m3 / 1e9:.3g} km³ of ice. "
        f"Next: glaciermodel run {shlex.quote(str(output))} -o results"
    )
