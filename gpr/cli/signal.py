"""`gpr signal`: ground-roll filters, polarization attributes and wave separation, on files."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gpr.cli.options import JsonOption

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Polarization and ground roll in multicomponent records.",
)

_Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        help="SEG-Y, SEG-2, miniSEED or text: vertical, horizontal, transverse; or all in one file.",
    ),
]
_Output = Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")]
_Interval = Annotated[float | None, typer.Option(help="The sample interval, over the files' own.")]
_Spacing = Annotated[float | None, typer.Option(help="The distance between traces, over the files' offsets.")]
_Channels = Annotated[str | None, typer.Option(help="How components alternate in one file, such as zxy.")]
_Shift = Annotated[int, typer.Option(help="Pair vertical trace i + SHIFT with horizontal trace i.")]
_BackAzimuth = Annotated[float | None, typer.Option(help="Direction to the source, to rotate north and east.")]
_Window = Annotated[float | None, typer.Option(help="The analysis window. [default: from the data]")]
_Range = tuple[float, float] | None


@app.command("filter")
def filter_command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="FILTER",
            help="orthogonal, npsp, oblique, pprr, sprr, svd, s-transform, samson-olson, wideband, f-k or tau-p.",
        ),
    ],
    files: _Files,
    output: _Output,
    band_hz: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="Frequencies to filter. [default: the ground roll's]")
    ] = None,
    velocity_m_per_s: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="Velocities to reject. [default: the ground roll's]")
    ] = None,
    window_s: _Window = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A filter's own option, such as c2=0.7 or target=1.1,0.5."),
    ] = None,
    sample_interval_s: _Interval = None,
    spacing_m: _Spacing = None,
    channels: _Channels = None,
    shift: _Shift = 0,
    back_azimuth_deg: _BackAzimuth = None,
    as_json: JsonOption = False,
) -> None:
    """Filter a record, write it again, and draw before, after and difference."""
    from gpr.signal.jobs import filter_files
    from gpr.signal.options import parse_options
    from gpr.signal.records import Layout

    options = parse_options(name.lower(), settings or [], band_hz, window_s, velocity_m_per_s)
    layout = Layout(sample_interval_s, spacing_m, channels, shift, back_azimuth_deg)
    _report(filter_files(name.lower(), files, output, layout, options), as_json)


@app.command()
def attributes(
    files: _Files,
    output: _Output,
    trace: Annotated[int | None, typer.Option(help="The station, counted from 1.")] = None,
    window_s: _Window = None,
    sample_interval_s: _Interval = None,
    channels: _Channels = None,
    shift: _Shift = 0,
    back_azimuth_deg: _BackAzimuth = None,
    as_json: JsonOption = False,
    band_hz: Annotated[
        _Range, typer.Option(metavar="LOW HIGH", help="Frequencies to use. [default: all but a microseism's]")
    ] = None,
) -> None:
    """Tabulate and draw one station's polarization through time, with its hodogram."""
    from gpr.signal.jobs import attribute_files
    from gpr.signal.records import Layout

    layout = Layout(sample_interval_s, None, channels, shift, back_azimuth_deg)
    _report(attribute_files(files, output, layout, trace, window_s, band_hz), as_json)


@app.command()
def waves(
    files: _Files,
    output: _Output,
    count: Annotated[
        int | None, typer.Option(min=1, max=12, help="How many waves to separate. [default: from the eigenvalues]")
    ] = None,
    sample_interval_s: _Interval = None,
    spacing_m: _Spacing = None,
    channels: _Channels = None,
    as_json: JsonOption = False,
) -> None:
    """Separate the plane waves on an array, and find their slowness, delay and polarization."""
    from gpr.signal.jobs import wave_files
    from gpr.signal.records import Layout

    _report(wave_files(files, output, Layout(sample_interval_s, spacing_m, channels), count), as_json)


def _report(summary: dict[str, Any], as_json: bool) -> None:
    from gpr.files import to_json

    print(to_json(summary) if as_json else "\n".join(f"{key}: {_plain(value)}" for key, value in summary.items()))


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "".join(f"\n  {_plain(item)}" for item in value)
    if isinstance(value, tuple):
        return " to ".join(map(_plain, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
