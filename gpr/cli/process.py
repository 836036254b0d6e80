"""`gpr process` and `gpr plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gpr.cli.options import CrsOption, JsonOption, SetOption, parse_overrides
from gpr.console import say
from gpr.cores import usual_workers
from gpr.errors import InputError

if TYPE_CHECKING:
    from gpr.lines import LineResult
    from gpr.velocity import VelocityModel

# Below this much raw data, starting more processes takes longer than the work.
_PARALLEL_BYTES = 8_000_000


def process(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Radar files, or folders of them.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")],
    flow: Annotated[
        Path | None,
        typer.Option(
            metavar="FLOW.toml",
            help="Steps in place of the default ones, or a section (.nc) to copy them from.",
        ),
    ] = None,
    velocity: Annotated[
        str | None,
        typer.Option(metavar="M_PER_US", help="Velocity in ice, or a velocity model (.toml). [default: 168]"),
    ] = None,
    temperate_velocity: Annotated[
        float | None,
        typer.Option(metavar="M_PER_US", help="Velocity under the picked cold-temperate transition."),
    ] = None,
    position_error: Annotated[float, typer.Option(metavar="M", help="Horizontal error of the positions.")] = 2.0,
    crs: CrsOption = None,
    overrides: SetOption = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Lines at a time. [default: one for each core]")] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn raw lines into sections, figures and ice thickness (picks.csv)."""
    from dataclasses import asdict

    from gpr.files import protect_inputs, to_json
    from gpr.formats import find_lines
    from gpr.lines import process_lines
    from gpr.processing.flow import DEFAULT_FLOW, read_flow

    steps = DEFAULT_FLOW if flow is None else read_flow(flow)
    model = _velocity_model(velocity, temperate_velocity)
    sources = find_lines(files, **parse_overrides(overrides))
    protect_inputs([output / f"{source.name}.nc" for source in sources], [flow] if flow else [])
    if workers is None:
        size = sum(source.path.stat().st_size for source in sources if source.path.is_file())
        workers = usual_workers() if size > _PARALLEL_BYTES or len(sources) > 8 else 1
    results = process_lines(
        sources, output, flow=steps, velocity=model, crs=crs, position_error_m=position_error, workers=workers
    )
    failed = [result for result in results if result.error]
    for result in results:
        for message in result.warnings:
            say(f"warning: {message}")
        if len(results) > 1 or not failed:
            say(_outcome(result))
    picks = output / "picks.csv" if len(failed) < len(results) else None
    if picks:
        say(f"wrote {picks}")
    if as_json:
        print(to_json({"picks": picks, "lines": [asdict(result) for result in results]}))
    if failed and len(results) == 1:
        raise InputError(failed[0].error)
    if failed:
        raise InputError(f"{len(failed)} of {len(results)} lines failed: {', '.join(each.name for each in failed)}.")


def _velocity_model(velocity: str | None, temperate_m_per_us: float | None) -> "VelocityModel | None":
    from gpr.velocity import ICE_M_PER_US, VelocityModel, read_velocity

    if velocity is None and temperate_m_per_us is None:
        return None
    try:
        cold = ICE_M_PER_US if velocity is None else float(velocity)
    except ValueError:
        if not Path(str(velocity)).exists():
            raise InputError(f"--velocity {velocity}: neither a file nor a number of m/µs, such as 168.5.") from None
        if temperate_m_per_us is not None:
            raise InputError(f"{velocity}: put the temperate velocity in this model, or give two numbers.") from None
        return read_velocity(str(velocity))
    if temperate_m_per_us is None:
        return VelocityModel.of(cold)
    return VelocityModel.cold_over_temperate(cold, temperate_m_per_us)


def _outcome(result: "LineResult") -> str:
    if result.error:
        return f"error: {result.error}"
    if not result.picked_traces:
        return f"{result.name}: no bed found on its {result.traces} traces"
    share = result.picked_traces / result.traces
    thickest = f"ice up to {result.max_thickness_m:.1f} m thick"
    return f"{result.name}: bed on {share:.0%} of {result.traces} traces, {thickest}"


def plot(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A section from gpr process, or a raw line.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FIGURE", help="A .png, .pdf or .svg file.")],
    axis: Annotated[str, typer.Option(help="time, depth or elevation.")] = "time",
    style: Annotated[str, typer.Option(help="image or wiggle.")] = "image",
    picks: Annotated[bool, typer.Option(help="Draw the picks of a processed section.")] = True,
    trace: Annotated[
        int | None, typer.Option(help="Draw only this trace, counted from 0, with its spectrum and autocorrelation.")
    ] = None,
    window_ns: Annotated[
        tuple[float, float] | None, typer.Option(metavar="START END", help="The times of that trace to use.")
    ] = None,
    overrides: SetOption = None,
) -> None:
    """Draw a section for a paper, or one trace to choose filters by."""
    from gpr.figures import save_figure, section_figure
    from gpr.files import protect_inputs
    from gpr.formats import read
    from gpr.picking.store import LineFiles
    from gpr.processing.flow import flow_velocity
    from gpr.trace_view import trace_figure

    if window_ns and trace is None:
        raise InputError("--window-ns is a part of one trace. Choose that with --trace.")
    protect_inputs([output], [file])
    options: dict[str, Any] = {"axis": axis.lower(), "style": style.lower()}
    files = LineFiles(file.parent, file.stem)
    is_processed = files.section == file and files.is_complete() and not overrides
    section = files.read_section() if is_processed else read(file, **parse_overrides(overrides))
    if is_processed:
        columns = files.read_columns()
        options["velocity"] = files.read_record().velocity
        if picks and len(columns["twt_ns"]) == section.traces:
            options |= {"bed_twt_ns": columns["twt_ns"], "transition_twt_ns": columns["cts_twt_ns"]}
            options["snow_twt_ns"] = columns.get("snow_twt_ns")
    elif velocity := flow_velocity(section.history):
        options["velocity"] = velocity
    figure = section_figure(section, **options) if trace is None else trace_figure(section, trace, window_ns)
    save_figure(output, figure, dpi=300)
    say(f"wrote {output}")
