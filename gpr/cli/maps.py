"""`gpr map`."""

from pathlib import Path
from typing import Annotated

import typer

from gpr.cli.options import JsonOption
from gpr.console import say


def map_points(
    points: Annotated[
        Path | None,
        typer.Argument(
            metavar="[POINTS]",
            help="picks.csv, or any table or GIS file of thickness. Without it, thickness is estimated from --surface.",
            show_default=False,
        ),
    ] = None,
    *,
    outline: Annotated[Path, typer.Option(metavar="FILE", help="The glacier's outline. Holes are nunataks.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")],
    surface: Annotated[Path | None, typer.Option(metavar="FILE", help="A DEM, or DGPS points.")] = None,
    glacier: Annotated[str | None, typer.Option(metavar="ID", help="The ID or name of one outline among many.")] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="For files that name none, as EPSG:32633.")
    ] = None,
    open_margin: Annotated[
        str | None,
        typer.Option(
            metavar="FILE|none",
            help="Lines or polygons that mark divides and calving fronts. [default: detected]",
        ),
    ] = None,
    cell_size: Annotated[float | None, typer.Option(metavar="M", help="[default: from the glacier's size]")] = None,
    geoid: Annotated[
        str,
        typer.Option(metavar="M|FILE", help="Height of sea level above the ellipsoid, taken off GPS heights."),
    ] = "0",
    survey_elevations: Annotated[
        bool,
        typer.Option(
            "--survey-elevations",
            help="Find the bed from the points' own elevations, if the DEM is of another date.",
        ),
    ] = False,
    velocity_error: Annotated[
        float | None,
        typer.Option(metavar="FRACTION", help="Error that all points share. [default: from picks.csv, else 0.02]"),
    ] = None,
    outline_error: Annotated[float, typer.Option(metavar="M", help="Error of the outline's position.")] = 10.0,
    also: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Map another column too. May be repeated.")
    ] = None,
    simulations: Annotated[int, typer.Option(min=0, max=1000, metavar="N", help="Write N equally likely beds.")] = 0,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Of the simulations.")] = 0,
    export: Annotated[bool, typer.Option("--export", help="Write the points as GeoPackage and for GlaThiDa.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Map ice thickness, surface and bed, with errors and the volume."""
    from gpr.files import to_json
    from gpr.mapping.job import MapJob

    job = MapJob(
        points=points,
        outline=outline,
        surface=surface,
        crs=crs,
        open_margin=open_margin,
        cell_size_m=cell_size,
        geoid=geoid,
        survey_elevations=survey_elevations,
        velocity_error=velocity_error,
        outline_error_m=outline_error,
        other_columns=tuple(also or ()),
        simulations=simulations,
        seed=seed,
        export=export,
        glacier=glacier,
    )
    summary = job.run(output)
    if as_json:
        print(to_json(summary))
    else:
        print(
            f"Area {summary['area_km2']:.4g} km², volume {summary['volume_km3']:.4g} ± "
            f"{summary['volume_error_km3']:.2g} km³, greatest thickness {summary['max_thickness_m']:.0f} m."
        )
    say(f"The maps are in {output}.")
