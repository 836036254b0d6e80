"""`gpr info` and `gpr convert`."""

from pathlib import Path
from typing import Annotated

import typer

from gpr.cli.options import CrsOption, JsonOption, SetOption, parse_overrides
from gpr.console import say
from gpr.errors import InputError


def info(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A radar file, or its header.")],
    overrides: SetOption = None,
    crs: CrsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say what a radar file holds."""
    from gpr.files import to_json
    from gpr.formats.summary import as_text, describe

    summary = describe(file, crs, parse_overrides(overrides))
    print(to_json(summary) if as_json else as_text(summary))


def convert(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Radar files, or folders of them.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .nc, .sgy, .rd3 or .rd7 file, or a folder.")],
    to: Annotated[str | None, typer.Option(help="For a folder: nc, sgy, rd3 or rd7. [default: nc]")] = None,
    overrides: SetOption = None,
    crs: CrsOption = None,
) -> None:
    """Convert radar lines, as recorded, to NetCDF, SEG-Y or MALÅ files."""
    from gpr.folders import held_folder
    from gpr.formats.conversion import convert_line, is_one_file, plan_outputs
    from gpr.formats.lines import find_lines

    with held_folder(None if is_one_file(output) else output, "gpr convert"):
        plan = plan_outputs(find_lines(files, **parse_overrides(overrides)), output, to)
        failed = []
        for source, target in plan:
            try:
                convert_line(source, target, crs)
                say(f"wrote {target}")
            except InputError as error:
                if len(plan) == 1:
                    raise
                say(f"error: {error}")
                failed.append(source.name)
    if failed:
        raise InputError(f"{len(failed)} of {len(plan)} lines were not converted: {', '.join(failed)}.")
