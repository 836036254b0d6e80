"""The tables and the summary of a sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from glaciermodel.studies.sweeps import forecast_error
from glaciermodel.studies.sweeps.region import TOTALS, regional_totals, write_totals
from glaciermodel.studies.sweeps.spread import RESULTS, SERIES, Outcome, by_group, spread
from gpr.files import remove_outputs, write_json
from gpr.geodata.tables import write_table

OUTPUTS = ("summary.json", "members.csv", "timeseries.csv", TOTALS, "forecast.png", "report.html")


def write_sweep(folder: Path, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    finished = [outcome for outcome in outcomes if not outcome.failure]
    rows = [_row(outcome) for outcome in outcomes]
    write_table(folder / "members.csv", {name: [row[name] for row in rows] for name in rows[0]})
    series: dict[str, list[Any]] = {"member": [one.member.label for one in finished for _ in one.series["year"]]}
    series |= {name: [value for one in finished for value in one.series[name]] for name in SERIES}
    write_table(folder / "timeseries.csv", series)
    regional = outcomes[0].member.glacier is not None
    groups = by_group(outcomes) if outcomes[0].member.bed_seed is not None and not regional else {}
    summary = {
        "format_version": 1,
        "finished": len(finished),
        "failed": len(outcomes) - len(finished),
        "spread": spread(finished) if finished else None,
        "spread_over_beds": {name: spread(group) for name, group in groups.items()},
        "members": [
            row
            | {
                "bad_input": bool(one.failure and one.failure.bad_input),
                "warnings": one.summary.get("warnings", []),
            }
            for row, one in zip(rows, outcomes, strict=True)
        ],
    }
    remove_outputs([folder / "forecast.png", folder / "report.html", folder / TOTALS])
    remove_outputs(path for name in forecast_error.OUTPUTS for path in (folder / name, *folder.glob(f"cases/*/{name}")))
    if outcomes[0].member.draw:
        summary["volume_band_km3"] = forecast_error.write_errors(folder, by_group(outcomes))
    if regional:
        totals = regional_totals(outcomes)
        summary["totals"] = [total.summary() for total in totals]
        write_totals(folder, totals)
        if outcomes[0].member.scenario.output.report:
            from glaciermodel.studies.sweeps import region_report

            region_report.write_report(folder, outcomes, totals)
    elif outcomes[0].member.scenario.output.report:
        from glaciermodel.studies.sweeps.report import write_report

        write_report(folder, outcomes)
    write_json(folder / "summary.json", summary)
    return summary


def _row(outcome: Outcome) -> dict[str, Any]:
    member = outcome.member
    return {
        "member": member.label,
        "folder": f"members/{outcome.folder.name}",
        **({"glacier": member.glacier.id, "name": member.glacier.name} if member.glacier else {}),
        **member.varied,
        "bed_seed": member.bed_seed,
        **({"draw": member.draw} if member.draw else {}),
        **{name: outcome.summary.get(name) for name in ("year", "first_volume_km3", *RESULTS, "mass_budget_error")},
        "error": outcome.failure and outcome.failure.message,
    }
