"""`gpr calc`: commands that work on a few numbers or a small table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gpr.cli.options import DryOption, FolderOption, JsonOption
from gpr.errors import InputError

if TYPE_CHECKING:
    from gpr.properties.estimate import Estimate

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Dix intervals, boreholes, mixing laws and strike.")

_NUMBER_HELP = "A number may carry its one-sigma error, as 165+-2."
_Velocity = Annotated[str | None, typer.Option(metavar="M_PER_US", help="Velocity in the material.")]
_LOWER_MEDIA = {"air": 1.0, "rock": 15.0, "sediment": 30.0, "water": 86.0}


@app.command()
def dix(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="Columns twt (or depth), velocity, velocity_error.")],
    output: FolderOption = None,
    dry_velocity: DryOption = None,
    as_json: JsonOption = False,
) -> None:
    """Layers from the RMS velocities of reflectors."""
    import numpy as np

    from gpr.files import to_json
    from gpr.properties import outputs
    from gpr.properties.inputs import read_stacking_velocities
    from gpr.properties.travel_times.dix import dix_layers, with_water_content

    twt_ns, rms, errors = read_stacking_velocities(table)
    paths = outputs.output_paths(output, f"{table.stem}_dix", (".json", ".png", "_velocity.toml"), [table])
    layers, covariance = dix_layers(twt_ns, rms, np.diag(np.column_stack([0 * errors, errors**2]).ravel()))
    layers, reference = with_water_content(layers, dry_velocity, covariance)
    summary = {"layers": [layer.summary() for layer in layers], "water_reference": reference}
    if paths:
        from gpr.properties.figures import layers_figure

        outputs.write_layered_model(paths["_velocity.toml"], layers, table.name)
        outputs.write_results(paths, summary, {".png": layers_figure(layers)})
    print(to_json(summary) if as_json else outputs.layers_text(layers, reference))


@app.command()
def borehole(
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Columns depth and time (one way), and transmitter_depth for two holes."),
    ],
    separation: Annotated[float, typer.Option(metavar="M", help="Horizontal distance from transmitter to hole.")],
    output: FolderOption = None,
    boundary: Annotated[list[float] | None, typer.Option(metavar="M", help="A layer ends here. Repeatable.")] = None,
    time_error: Annotated[float, typer.Option(metavar="NS", help="Error of each time.")] = 1.0,
    dry_velocity: DryOption = None,
    as_json: JsonOption = False,
) -> None:
    """Velocity by depth from a vertical radar profile or cross-hole times."""
    from gpr.files import to_json
    from gpr.properties import outputs
    from gpr.properties.inputs import read_borehole_times
    from gpr.properties.travel_times.boreholes import borehole_profile

    depth_m, time_ns, source_m = read_borehole_times(table)
    paths = outputs.output_paths(output, f"{table.stem}_borehole", (".json", ".png", "_velocity.toml"), [table])
    try:
        profile = borehole_profile(
            depth_m, time_ns, separation, transmitter_depth_m=source_m, boundaries_m=boundary or None,
            time_error_ns=time_error, dry_velocity_m_per_us=dry_velocity,
        )  # fmt: skip
    except InputError as error:
        raise InputError(f"{table}: {error}") from error
    if paths:
        from gpr.properties.figures import borehole_figure

        outputs.write_layered_model(paths["_velocity.toml"], profile.layers, table.name)
        outputs.write_results(paths, profile.summary(), {".png": borehole_figure(profile)})
    print(to_json(profile.summary()) if as_json else outputs.layers_text(profile.layers, profile.water_reference))


@app.command(epilog=_NUMBER_HELP)
def mixing(
    velocity: _Velocity = None,
    water: Annotated[str | None, typer.Option(metavar="FRACTION", help="Water content, such as 0.02.")] = None,
    density: Annotated[str | None, typer.Option(metavar="KG_PER_M3", help="Density without the water.")] = None,
    dry_velocity: Annotated[str | None, typer.Option(metavar="M_PER_US", help="Velocity without the water.")] = None,
    porosity: Annotated[str | None, typer.Option(metavar="FRACTION", help="Pores, whether of air or water.")] = None,
    output: FolderOption = None,
    as_json: JsonOption = False,
) -> None:
    """Every mixing law side by side: from --velocity, or back to it from --water or --density."""
    from gpr.properties import outputs
    from gpr.properties.dielectrics.mixing import Host, compare_laws, compare_velocities

    host = Host(_estimate(dry_velocity), _estimate(density), _estimate(porosity))
    speed, fraction = _estimate(velocity), _estimate(water)
    if (speed and fraction) or not (speed or fraction or density):
        raise InputError("Give --velocity for density and water content, or else --water or --density for velocity.")
    if speed:
        names = ("density_kg_per_m3", "water_content")
        results = dict(zip(names, compare_laws(speed, host), strict=True))
    else:
        names = ("dry_velocity_m_per_us", "wet_velocity_m_per_us")
        results = {name: laws for name, laws in zip(names, compare_velocities(fraction, host), strict=True) if laws}
    if output:
        from dataclasses import asdict

        from gpr.properties.figures import laws_figure

        summary = {name: {law: asdict(value) for law, value in laws.items()} for name, laws in results.items()}
        outputs.write_results(
            outputs.output_paths(output, "mixing", (".json", ".png"), []),
            summary,
            {".png": laws_figure(results)},
        )
    _print(results, as_json)


@app.command(epilog=_NUMBER_HELP)
def dielectric(
    velocity: _Velocity = None,
    permittivity: Annotated[
        str | None, typer.Option(metavar="EPS", help="Relative permittivity. [default: 3.19]")
    ] = None,
    conductivity: Annotated[str | None, typer.Option(metavar="S_PER_M", help="For the attenuation.")] = None,
    frequency: Annotated[float | None, typer.Option(metavar="MHZ", help="For the permittivity of water.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Permittivity, velocity, attenuation and reflection coefficients of a material."""
    from gpr.properties.dielectrics import dielectric as laws
    from gpr.properties.estimate import Estimate

    if velocity and permittivity:
        raise InputError("Give --velocity or --permittivity, not both: each fixes the other.")
    speed = _estimate(velocity)
    own = (
        laws.permittivity_from_velocity(speed) if speed else _estimate(permittivity) or Estimate(laws.ICE_PERMITTIVITY)
    )
    material = {"permittivity": own, "velocity_m_per_us": laws.velocity_from_permittivity(own)}
    if siemens := _estimate(conductivity):
        material["attenuation_db_per_m"] = laws.attenuation_db_per_m(siemens, own)
    results = {
        "material": material,
        "reflection_coefficient": {
            name: laws.reflection_coefficient(own, lower) for name, lower in _LOWER_MEDIA.items()
        },
    }
    if frequency is not None:
        relaxed = laws.relaxed_permittivity(frequency)
        results["water_permittivity"] = {"real": Estimate(relaxed.real), "loss": Estimate(-relaxed.imag)}
    _print(results, as_json)


@app.command(epilog=_NUMBER_HELP)
def strike(
    apparent_velocity: Annotated[str | None, typer.Option(metavar="M_PER_US", help="That of the hyperbola.")] = None,
    velocity: _Velocity = None,
    spacing: Annotated[str | None, typer.Option(metavar="M", help="Between two parallel lines.")] = None,
    shift: Annotated[
        str | None, typer.Option(metavar="M", help="Of the apex, from the first line to the second.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """The angle between a line and a buried crevasse, from one hyperbola or from two parallel lines."""
    from gpr.properties.diffractions.strike import strike_from_parallel_lines, strike_from_stretch

    apparent, true, apart, along = map(_estimate, (apparent_velocity, velocity, spacing, shift))
    angles = {}
    if apparent and true:
        angles["stretch"] = strike_from_stretch(apparent, true)
    if apart and along:
        angles["parallel_lines"] = strike_from_parallel_lines(apart, along)
    if not angles:
        raise InputError("Give --apparent-velocity with --velocity, or --spacing with --shift.")
    _print({"strike_degrees": angles}, as_json)


def _estimate(text: str | None) -> "Estimate | None":
    import math

    from gpr.geodata.text import parse_number
    from gpr.properties.estimate import Estimate, as_estimate

    if text is None:
        return None
    value, _, error = text.replace("+/-", "±").replace("+-", "±").partition("±")
    estimate = Estimate(parse_number(value), parse_number(error or "0"))
    if not math.isfinite(estimate.value + estimate.error):
        raise InputError(f"{text!r} is not a number. {_NUMBER_HELP}")
    return as_estimate(estimate)


def _print(results: "dict[str, dict[str, Estimate]]", as_json: bool) -> None:
    from dataclasses import asdict

    from gpr.files import to_json
    from gpr.properties.outputs import text_table

    if as_json:
        print(to_json({name: {key: asdict(value) for key, value in group.items()} for name, group in results.items()}))
        return
    tables = [
        text_table(
            [name, "value", "error", ""],
            [[key, f"{item.value:.4g}", f"{item.error:.2g}", item.flag] for key, item in group.items()],
        )
        for name, group in results.items()
    ]
    print("\n\n".join(tables))
