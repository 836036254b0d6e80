"""A small synthetic glacier and its radar lines, for trying things out. Nothing here was measured.

The glacier is an ellipse, 800 m long and 400 m wide. Its thickness falls as a parabola from 60 m in the middle
to nothing at the margin, so its volume is ½ π a b h = 0.00754 km³. Five lines cross it from west to east.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from gpr.errors import InputError
from gpr.files import PathLike, write_text
from gpr.formats.instruments.mala import write_mala
from gpr.geodata.grids import Grid, Raster
from gpr.geodata.outlines import Outline
from gpr.geodata.rasters import write_raster
from gpr.geodata.tables import write_table
from gpr.radargram import Radargram
from gpr.synthetic import synthetic_line

__all__ = ["example_line", "example_outline", "example_surface", "example_survey"]

_CRS = "EPSG:32633"
_CENTRE_X, _CENTRE_Y = 500_000.0, 8_650_000.0
_HALF_WIDTH_M, _HALF_LENGTH_M, _THICKEST_M = 200.0, 400.0, 60.0
_CENTRE_HEIGHT_M, _SLOPE = 500.0, 0.15
_LINES_NORTH_M = (-260.0, -130.0, 0.0, 130.0, 260.0)
# The lines stop short of the margin, where the bed's echo merges with the direct wave.
_SHARE_OF_WIDTH = 0.75
_TRACE_SPACING_M = 1.0

_SURVEY = f"""\
name = "Synthetic example"
crs = "{_CRS}"

[glacier]
outline = "outline.csv"
surface = "surface.tif"

[[lines]]
files = "lines"

[maps]
cell_size_m = 20
"""


def example_line(number: int = 3) -> Radargram:
    """Simulate a raw 50 MHz line across the example glacier, with a trace every metre.

    Args:
        number: Which line, from 1 in the south to 5 in the north. Line 3 crosses the thickest ice, 60 m.

    Returns:
        The line as `gpr.read` would give it, with map positions and elevations.

    Examples:
        >>> from gpr.examples import example_line
        >>> example_line()
        <Radargram line3: 301 traces of 512 samples at 2 ns, 50 MHz, 300 m, EPSG:32633, raw>
    """
    if number not in range(1, len(_LINES_NORTH_M) + 1):
        raise InputError(f"The example has no line {number!r}. Choose one from 1 to {len(_LINES_NORTH_M)}.")
    north_m = _LINES_NORTH_M[number - 1]
    taper = 1 - (north_m / _HALF_LENGTH_M) ** 2
    reach_m = round(_SHARE_OF_WIDTH * _HALF_WIDTH_M * taper**0.5)
    east_m = np.arange(-reach_m, reach_m + _TRACE_SPACING_M / 2, _TRACE_SPACING_M)
    line = synthetic_line(
        east_m + reach_m,
        _THICKEST_M * (taper - (east_m / _HALF_WIDTH_M) ** 2),
        surface_m=_CENTRE_HEIGHT_M + _SLOPE * north_m,
        frequency_mhz=50.0,
        antenna_separation_m=2.0,
        samples=512,
        seed=number,
        name=f"line{number}",
    )
    return replace(line, x=_CENTRE_X + east_m, y=np.full(line.traces, _CENTRE_Y + north_m), crs=_CRS)


def example_outline() -> Outline:
    """Make the outline of the example glacier.

    Returns:
        An ellipse, 800 m long and 400 m wide.

    Examples:
        >>> from gpr.examples import example_outline
        >>> example_outline()
        <Outline of 0.251 km², EPSG:32633>
    """
    angles = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    ring = np.column_stack([_CENTRE_X + _HALF_WIDTH_M * np.cos(angles), _CENTRE_Y + _HALF_LENGTH_M * np.sin(angles)])
    return Outline(shapely.Polygon(ring), _CRS)


def example_surface() -> Raster:
    """Make the DEM of the example glacier.

    Returns:
        Heights in m, on a plane that falls by 15 % towards the south.

    Examples:
        >>> from gpr.examples import example_surface
        >>> example_surface()
        <Raster of 30 by 50 cells of 20 m, EPSG:32633: 426.5 to 573.5>
    """
    grid = Grid.covering(example_outline().polygon.buffer(90).bounds, 20.0, _CRS)
    return Raster(_CENTRE_HEIGHT_M + _SLOPE * (grid.centres()[1] - _CENTRE_Y), grid.x, grid.y, _CRS)


def example_survey(folder: PathLike = "example_survey") -> Path:
    """Write the example as a campaign's files: lines/line1.rd3 to line5.rd3, outline.csv, surface.tif, survey.toml.

    Args:
        folder: Where to write them. It must be new or empty, or hold this example already.

    Returns:
        The path of survey.toml.

    Examples:
        >>> import gpr
        >>> from gpr.examples import example_survey
        >>> example_survey("campaign").name
        'survey.toml'
        >>> gpr.read("campaign/lines/line3.rd3").traces
        301
    """
    folder = Path(folder)
    path = folder / "survey.toml"
    if path.is_file() and path.read_bytes().splitlines() == _SURVEY.encode().splitlines():
        return path
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        raise InputError(f"{folder}: it holds other files, which the example might overwrite. Name a new folder.")
    for number in range(1, len(_LINES_NORTH_M) + 1):
        line = example_line(number)
        write_mala(folder / "lines" / f"{line.name}.rd3", replace(line, header={"COMMENT": line.header["comment"]}))
    x, y = shapely.get_coordinates(example_outline().polygon).T
    write_table(folder / "outline.csv", {"x": x, "y": y, "crs": [_CRS] * len(x)})
    write_raster(folder / "surface.tif", example_surface(), unit="m")
    write_text(path, _SURVEY)
    return path
