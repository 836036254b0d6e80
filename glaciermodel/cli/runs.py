"""`glaciermodel demo`, `check`, `run` and `verify`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from glaciermodel.cli.options import Assignments, Config, Output
from glaciermodel.cli.stopping import stop_at_once
from glaciermodel.parallel import is_first_rank
from gpr.cli.options import JsonOption
from gpr.console import quick_imports
from gpr.errors import collected_warnings, warn
from gpr.files import protect_inputs, to_json


def demo(output: Output) -> None:
    """Write an example project of synthetic raw radar, and run it to a forecast."""
    from glaciermodel.demo import run_demo

    run_demo(output)


def check(
    config: Config,
    assignments: Assignments = None,
    mesh: Annotated[Path | None, typer.Option(help="Write the 3-D mesh: .vtu, .vtk, .msh, .mesh or .inp.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Check a scenario's settings and files, and say what a run would do."""
    from glaciermodel.config.loading import input_files, load_scenario, parse_assignments

    scenario = load_scenario(config, parse_assignments(assignments or []))
    protect_inputs([mesh] if mesh else [], input_files(scenario))
    with quick_imports():
        from glaciermodel import checking

    result = checking.check(scenario, mesh)
    print(to_json(result) if as_json else "\n".join(result["description"]))


def run(
    config: Config,
    output: Output,
    assignments: Assignments = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the checkpoint in DIR.")] = False,
    cores: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", envvar="GLACIERMODEL_CORES", help="By default the idle ones, where that pays."
        ),
    ] = None,
    petsc: Annotated[str, typer.Option(metavar="OPTIONS", help='For PETSc, as "-stokes_ksp_monitor".')] = "",
    as_json: JsonOption = False,
) -> None:
    """Run one scenario. Under mpiexec, the ranks share it."""
    if petsc:
        os.environ["PETSC_OPTIONS"] = f"{os.environ.get('PETSC_OPTIONS', '')} {petsc}"
    with quick_imports():
        from glaciermodel.config.loading import load_scenario, parse_assignments
        from glaciermodel.launching import share_out

    # The ranks read the scenario again, and would repeat its warnings.
    with collected_warnings() as messages:
        scenario = load_scenario(config, parse_assignments(assignments or []))
    share_out(scenario, cores)
    for message in messages:
        warn(message)
    with quick_imports():
        from glaciermodel import simulation

    stop_at_once("step")
    summary = simulation.run(scenario, output, resume=resume)
    if is_first_rank():
        result = output / ("report.html" if scenario.output.report else "summary.json")
        figures = "Year {year:g}: {volume_km3:.4g} km³, {area_km2:.4g} km², up to {max_surface_speed_m_per_a:.3g} m/a."
        print(to_json(summary) if as_json else f"{figures.format(**summary)} See {result}")


def verify(
    case: Annotated[str, typer.Argument(help="ismip-hom-a to -f, vialov, robin, kleiner-a or kleiner-b.")],
    output: Output,
    length: Annotated[float | None, typer.Option(metavar="KM", help="Of ISMIP-HOM A to D. By default 80.")] = None,
    sliding: Annotated[bool, typer.Option("--sliding", help="The sliding variant of ISMIP-HOM E or F.")] = False,
    published: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Published ISMIP-HOM results to draw; for E, with arolla100.dat."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Run a benchmark, and write profile.csv and a figure."""
    from glaciermodel.verification.cases import run_case

    result = run_case(case, output, length_km=length, sliding=sliding, published=published)
    if is_first_rank():
        lines = [
            f"{name}: {value:.4g}" if isinstance(value, float) else f"{name}: {value}" for name, value in result.items()
        ]
        print(to_json(result) if as_json else "\n".join([*lines, f"See {output / 'profile.png'}"]))
