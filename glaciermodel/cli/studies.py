"""`glaciermodel assimilate`, `sweep` and `calibrate`."""

import os
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from glaciermodel.cli.options import Assignments, Config, Output
from glaciermodel.cli.stopping import stop_at_once
from glaciermodel.parallel import is_first_rank
from gpr.cli.options import JsonOption
from gpr.console import say
from gpr.errors import InputError, SolveError
from gpr.files import protect_inputs, to_json

_INTERRUPTED = 130


def assimilate(
    config: Config,
    output: Output,
    assignments: Assignments = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the last finished round in DIR.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Fit the glacier to its [observations], and write assimilated.toml for run and sweep."""
    from glaciermodel.config.loading import parse_assignments
    from glaciermodel.studies.assimilation import running

    stop_at_once("round")
    summary = running.assimilate(config, output, parse_assignments(assignments or []), resume=resume)
    if is_first_rank():
        lines = ["{what}: out by {after:.3g} {unit}, from {before:.3g}.".format(**one) for one in summary["misfits"]]
        lines.append(f"Forecast from {output / running.SCENARIO}. See {_result(output, 'summary.json')}")
        print(to_json(summary) if as_json else "\n".join(lines))
    if not summary["converged"]:
        raise SolveError(f"The fit did not converge. Its best state is in {output / running.SCENARIO}.")


def sweep(
    config: Config,
    output: Output,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="The values of a setting. Repeat it for a grid."),
    ] = None,
    cases: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="TOML with a named table of changed settings for each case."),
    ] = None,
    beds: Annotated[int, typer.Option(min=0, metavar="N", help="Draw N beds from the soundings' errors.")] = 0,
    draws: Annotated[
        int, typer.Option(min=0, metavar="N", help="Run N equally likely states of an assimilated scenario.")
    ] = 0,
    glaciers: Annotated[
        str | None,
        typer.Option(metavar="all|ID,ID,...", help="Run these glaciers of the outline file, and add them up."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Processes side by side. By default one for each core."),
    ] = None,
    assignments: Assignments = None,
    as_json: JsonOption = False,
) -> None:
    """Run many variants of a scenario, or many glaciers, and compare them. Run it again to go on after a stop."""
    from glaciermodel.config.loading import parse_assignments
    from glaciermodel.studies.sweeps.design import parse_variations

    overrides, variations = parse_assignments(assignments or []), parse_variations(vary or [])
    from glaciermodel.studies.sweeps import ensemble

    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(stop) != signal.SIG_IGN:
            signal.signal(stop, _stop_sweep)
    summary = ensemble.sweep(
        config,
        output,
        overrides,
        vary=variations,
        cases=cases,
        beds=beds,
        glaciers=glaciers,
        draws=draws,
        workers=workers,
    )
    if is_first_rank() and as_json:
        print(to_json(summary))
    elif is_first_rank() and summary.get("totals"):
        for total in summary["totals"]:
            sums = "{glaciers} glaciers go from {first_volume_km3:.4g} to {volume_km3:.4g} km³ by year {year:g}"
            print(sums.format(**total) + f" for {total['variant']}" * bool(total["variant"]) + ".")
        print(f"See {_result(output, 'totals.csv')}")
    elif is_first_rank() and summary.get("volume_band_km3"):
        for case, band in summary["volume_band_km3"].items():
            print(
                f"{case}: " * bool(case) + "{mean:.4g} km³ at the end; {low:.4g} to {high:.4g} at 95 %.".format(**band)
            )
        print(f"See {_result(output, 'volume_band.csv')}")
    elif is_first_rank() and summary["finished"]:
        volumes = "{min:.4g} to {max:.4g} km³, median {median:.4g}".format(**summary["spread"]["volume_km3"])
        print(f"{summary['finished']} members end with {volumes}. See {_result(output, 'members.csv')}")
    if failed := [member for member in summary["members"] if member["error"]]:
        kind = InputError if all(member["bad_input"] for member in failed) else SolveError
        raise kind(
            f"{len(failed)} of {len(summary['members'])} members failed; members.csv says why. "
            f"The first, {failed[0]['member']}: {failed[0]['error']}"
        )


def calibrate(
    config: Config,
    output: Output,
    fit: Annotated[
        list[str],
        typer.Option(metavar="KEY[=LOW..HIGH]", help="A setting to fit, as ice.rate_factor. Repeat it."),
    ],
    speeds: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Surface speeds: stakes, or a map. May be repeated."),
    ] = None,
    boreholes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of position, depth and temperature.")
    ] = None,
    transition: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The cold-temperate transition, as in picks.csv.")
    ] = None,
    speed_error: Annotated[float | None, typer.Option(metavar="M_PER_A", help="In place of the file's.")] = None,
    temperature_error: Annotated[float | None, typer.Option(metavar="K", help="Likewise.")] = None,
    transition_error: Annotated[float | None, typer.Option(metavar="M", help="Likewise.")] = None,
    speed_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of speeds whose file states none: m/a, m/d, cm/d.")
    ] = None,
    explore: Annotated[
        int, typer.Option(min=0, max=10_000, metavar="N", help="First try N points within the ranges.")
    ] = 0,
    assignments: Assignments = None,
    as_json: JsonOption = False,
) -> None:
    """Fit settings to measured speeds, borehole temperatures or a radar transition."""
    from glaciermodel.config.loading import load_scenario, parse_assignments

    scenario = load_scenario(config, parse_assignments(assignments or []))
    protect_inputs([output / "calibrated.toml"], [config])
    from glaciermodel.studies.calibrations import calibration

    # An exception would be mangled on its way through PETSc.
    signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    result = calibration.calibrate(
        scenario,
        fit,
        output,
        speeds=speeds or [],
        boreholes=boreholes,
        transition=transition,
        speed_error=speed_error,
        temperature_error=temperature_error,
        transition_error=transition_error,
        speed_unit=speed_unit,
        explore=explore,
    )
    if is_first_rank():
        for finding in result.findings:
            say(f"warning: {finding}")
        lines = [
            *result.estimates.values(),
            *result.comparisons,
            f"See {_result(output, 'calibration.json')}",
        ]
        print(to_json(result.summary()) if as_json else "\n".join(map(str, lines)))
    if not result.converged:
        raise SolveError(f"The fit did not converge. Its best values are in {output / 'calibrated.toml'}.")


def _result(folder: Path, fallback: str) -> Path:
    return folder / "report.html" if (folder / "report.html").exists() else folder / fallback


def _stop_sweep(*_: object) -> None:
    from glaciermodel.runtime import MPI

    if is_first_rank():
        say("\nStopped. Run the same command to go on from each member's last finished step.")
    # A rank may be inside PETSc, which mangles exceptions. A pool's parent must unwind, to end its workers.
    (os._exit if MPI.COMM_WORLD.size > 1 else sys.exit)(_INTERRUPTED)
