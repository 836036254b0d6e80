"""A small scenario, for trying things in seconds."""

from pathlib import Path
from tempfile import TemporaryDirectory

from glaciermodel.demo.glacier import write_geometry
from gpr.errors import InputError
from gpr.files import PathLike, atomic_path, output_folder, write_text

_SCENARIO = """\
title = "A SYNTHETIC glacier of Aldegondabreen's size"

[geometry]
outline = "outline.geojson"
surface = "surface.tif"
thickness = "thickness.tif"

[mesh]
cell_size = 400.0                 # m. Very coarse, to be quick

[thermal]
sea_level_temperature = -6.0      # °C

[mass_balance]
equilibrium_line = 460.0          # m
gradient = 0.0035                 # m w.e./a per m

[time]
start_year = 2000
years = 2
"""


def example_scenario(folder: PathLike = "example") -> Path:
    """Write the demo's synthetic glacier and a coarse scenario for it, which runs in a few seconds.

    Args:
        folder: Where the outline, the surface, the thickness and the scenario go. If it has them already, they are
            kept as they are.

    Returns:
        The path of scenario.toml.

    Examples:
        >>> from glaciermodel.demo import example_scenario
        >>> example_scenario("example").name
        'scenario.toml'
    """
    scenario = output_folder(folder) / "scenario.toml"
    if scenario.is_file() and scenario.read_bytes().startswith(_SCENARIO.partition("\n")[0].encode()):
        return scenario
    with TemporaryDirectory() as scratch:
        targets = {file: scenario.with_name(file.name) for file in write_geometry(scratch)}
        if taken := [path for path in (scenario, *targets.values()) if path.exists()]:
            raise InputError(f"{taken[0]}: this file would be overwritten. Name a new folder for the example.")
        for file, target in targets.items():
            with atomic_path(target) as new:
                new.write_bytes(file.read_bytes())
    write_text(scenario, _SCENARIO)
    return scenario
