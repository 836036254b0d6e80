"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpr.errors import InputError, warn
from gpr.version import __version__

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
FolderOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="Write figures and results here.")
]
DryOption = Annotated[
    float | None, typer.Option(metavar="M_PER_US", help="Velocity of this ice without water, if it is known.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a header value or add a track, such as sample_interval_ns=4 or track=dgps.csv.",
    ),
]
CrsOption = Annotated[str | None, typer.Option(help="Projected CRS of the positions. [default: local UTM zone]")]


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


VersionOption = Annotated[
    bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
]


def parse_overrides(pairs: list[str] | None) -> dict[str, Any]:
    """Turn each KEY=VALUE into a keyword for `gpr.read`, and check them before any file is opened."""
    from gpr.formats.overrides import Overrides
    from gpr.geodata.settings import validate
    from gpr.plausibility import unusual_settings

    values = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair}: write it as KEY=VALUE, such as sample_interval_ns=4.")
        values[key.strip()] = value.strip().strip("\"'")
    overrides = validate(Overrides, values, "--set")
    for message in unusual_settings(overrides):
        warn(f"--set {message}")
    return overrides.model_dump(exclude_unset=True)
