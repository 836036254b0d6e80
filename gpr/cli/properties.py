"""Commands that measure ice properties on radar data: `gpr cmp`, `gpr diffractions` and `gpr indices`."""

from pathlib import Path
from typing import Annotated

import typer

from gpr.cli.options import DryOption, FolderOption, JsonOption, SetOption, parse_overrides
from gpr.console import say
from gpr.errors import InputError
from gpr.folders import holding

_Window = tuple[float, float] | None


@holding("gpr cmp", "output")
def cmp(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CMP or WARR gather, as recorded.")],
    output: FolderOption = None,
    offsets: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FIRST STEP", help="Antenna separation on the first trace, and its step, in m."),
    ] = None,
    geometry: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Per trace: offset, transmitter_elevation, receiver_elevation."),
    ] = None,
    dip: Annotated[float, typer.Option(metavar="DEGREES", help="Dip of the reflectors along the spread.")] = 0.0,
    warr: Annotated[
        bool, typer.Option("--warr", help="One antenna stood still. This matters only with --dip.")
    ] = False,
    time_zero: Annotated[
        float | None,
        typer.Option(metavar="NS", help="Time of the pulse's peak at zero offset. [default: air wave]"),
    ] = None,
    reflector: Annotated[
        list[float] | None,
        typer.Option(metavar="NS", help="Use the reflection at this zero-offset time. Repeatable."),
    ] = None,
    panel: Annotated[
        list[float] | None,
        typer.Option(metavar="M_PER_US", min=30, max=300, help="Draw this velocity's panel. Repeatable."),
    ] = None,
    dry_velocity: DryOption = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Depth, velocity and water content of layers, from a CMP or WARR gather."""
    import numpy as np

    from gpr.files import to_json
    from gpr.formats import read, source_files
    from gpr.properties import outputs
    from gpr.properties.gathers.cmp import analyse_gather
    from gpr.properties.inputs import read_geometry

    settings = parse_overrides(overrides)
    gather = read(file, **settings)
    endings = (".json", ".png", "_spectra.png", "_panels.png", "_velocity.toml")
    inputs = [*source_files(file, **settings), *filter(None, [geometry])]
    paths = outputs.output_paths(output, f"{gather.name}_cmp", endings, inputs)
    offsets_m, relief_m = read_geometry(geometry, gather.traces) if geometry else (None, 0.0)
    if offsets and offsets_m is not None:
        raise InputError(f"{geometry}: it gives the offsets, and so does --offsets. Keep one.")
    analysis = analyse_gather(
        gather,
        offsets_m=offsets[0] + offsets[1] * np.arange(gather.traces) if offsets else offsets_m,
        relief_m=relief_m,
        dip_degrees=dip,
        warr=warr,
        time_zero_ns=time_zero,
        reflectors_ns=reflector or (),
        dry_velocity_m_per_us=dry_velocity,
    )
    if paths:
        from gpr.properties.gathers.figures import gather_figure, panels_figure, spectra_figure

        outputs.write_layered_model(paths["_velocity.toml"], analysis.layers, gather.name)
        figures = gather_figure(analysis), spectra_figure(analysis), panels_figure(analysis, panel or ())
        outputs.write_results(paths, analysis.summary(), dict(zip(endings[1:4], figures, strict=True)))
    if as_json:
        print(to_json(analysis.summary()))
        return
    print(f"Time zero: {outputs.shown(analysis.time_zero_ns)} ns")
    for name, speed in (
        ("Air", analysis.air_velocity_m_per_us),
        ("Ground", analysis.ground_velocity_m_per_us),
    ):
        print(f"{name} wave: " + (f"{outputs.shown(speed)} m/µs" if speed else "not found"))
    print(outputs.layers_text(analysis.layers, analysis.water_reference))
    for kind, echoes in analysis.rejected.items():
        print(f"Echoes left out ({kind}): {', '.join(f'{echo.twt_ns.value:.0f}' for echo in echoes)} ns.")


@holding("gpr diffractions", "output")
def diffractions(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A line that has not been migrated.")],
    output: FolderOption = None,
    apex: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="M NS", help="Fit only the hyperbola near this point."),
    ] = None,
    velocities: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Range to search, in m/µs. [default: 135 210]"),
    ] = None,
    overrides: SetOption = None,
    as_json: JsonOption = False,
    dry_velocity: DryOption = None,
) -> None:
    """Velocity and water content from diffraction hyperbolae, and velocity from the focus of trial migrations."""
    from gpr.files import to_json
    from gpr.formats import read, source_files
    from gpr.properties import outputs
    from gpr.properties.dielectrics.mixing import Host
    from gpr.properties.diffractions.focusing import focus_scan, for_diffractions
    from gpr.properties.diffractions.hyperbolae import find_hyperbolae, fit_hyperbola, mean_velocity
    from gpr.properties.travel_times.dix import Layer, water_in_ice

    settings = parse_overrides(overrides)
    line = for_diffractions(read(file, **settings))
    endings = (".json", ".png", "_velocity.toml")
    paths = outputs.output_paths(output, f"{line.name}_diffractions", endings, source_files(file, **settings))
    limits = [velocities] if velocities else []
    found = [fit_hyperbola(line, *apex, *limits)] if apex else find_hyperbolae(line, *limits)
    scan = focus_scan(line, *limits)
    mean, focus = mean_velocity(found), scan.velocity_m_per_us
    speeds = [*(item.velocity_m_per_us for item in found), mean]
    waters, saturated = ([water_in_ice(speed, host) for speed in speeds] for host in (Host(dry_velocity), Host()))
    wetness = [
        {**water.fields("water_content"), **other.fields("saturated_water_content"), "water_flag": water.flag}
        for water, other in zip(waters, saturated, strict=True)
    ]
    reference = "pure ice" if dry_velocity is None else "the dry velocity given"
    summary = {
        "hyperbolae": [item.summary() | water for item, water in zip(found, wetness, strict=False)],
        **mean.fields("velocity", "m_per_us"),
        **wetness[-1],
        "water_reference": reference,
        **focus.fields("focus_velocity", "m_per_us"),
        "flags": [flag for flag in (mean.flag, focus.flag) if flag],
    }
    if paths:
        from gpr.properties.estimate import Estimate
        from gpr.properties.figures import diffractions_figure

        all_the_ice = Layer(Estimate(1.0), mean if found else focus)
        outputs.write_layered_model(paths["_velocity.toml"], [all_the_ice], line.name)
        outputs.write_results(paths, summary, {".png": diffractions_figure(line, found, scan)})
    if as_json:
        print(to_json(summary))
        return
    places = [*([outputs.shown(item.distance_m), outputs.shown(item.depth_m)] for item in found), ["Mean", ""]]
    rows = [
        [*place, outputs.shown(speed), outputs.shown(water, 1, 100), speed.flag or water.flag]
        for place, speed, water in zip(places, speeds, waters, strict=True)
    ]
    rows.append(["Best focus", "", outputs.shown(focus), "", focus.flag])
    print(outputs.text_table(["Distance (m)", "Depth (m)", "Velocity (m/µs)", "Water (%)", ""], rows))
    print(f"Water is the mean from the surface down to each point, measured against {reference}.")


def indices(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder made by gpr process.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="For the results. [default: DIR/indices]"),
    ] = None,
    line: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Use only this line. Repeatable.")] = None,
    repeats: Annotated[
        bool,
        typer.Option("--repeats", help="The lines are repeat surveys of one: compare them through time."),
    ] = False,
    quiet_share: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Fit the bed's trend to this share of traces, those of lowest IRP."),
    ] = 1.0,
    minus_one: Annotated[
        bool, typer.Option("--minus-one", help="Give normalised indices as the ratio minus 1.")
    ] = False,
    as_json: JsonOption = False,
    bed_window_ns: Annotated[
        _Window, typer.Option(metavar="START END", help="For BRP, BRM and HRP, from the pick: such as -20 155.")
    ] = None,
    internal_window_ns: Annotated[
        _Window, typer.Option(metavar="START END", help="For IRP and IRE. It ends at the bed's window at the latest.")
    ] = None,
    from_surface: Annotated[
        bool, typer.Option("--from-surface", help="Start IRP and IRE at the surface, not after the direct wave.")
    ] = False,
    noise_window_ns: Annotated[_Window, typer.Option(metavar="START END", help="For NP.")] = None,
) -> None:
    """All the reflection indices and a wet-bed class for each trace, with figures."""
    from gpr.files import to_json
    from gpr.properties.reflections.indices import IndexWindows
    from gpr.survey.indices import write_indices

    if from_surface and internal_window_ns:
        raise InputError("--from-surface and --internal-window-ns both say where IRE starts. Keep one.")
    windows = IndexWindows(bed_window_ns, (0.0, float("inf")) if from_surface else internal_window_ns, noise_window_ns)
    output = output or folder / "indices"
    summary = write_indices(
        folder, output, line, repeats=repeats, quiet_share=quiet_share, minus_one=minus_one, windows=windows
    )
    if as_json:
        print(to_json(summary))
        return
    for item in summary["lines"]:
        print(f"{item['name']}: " + ", ".join(f"{share:.0%} {kind}" for kind, share in item["bed"].items()))
    say(f"Results are in {output}.")
