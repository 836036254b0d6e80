"""The files of a calibration: the scenario with its fitted values, the numbers, and a report."""

from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.studies.calibrations.estimates import Calibration
from glaciermodel.studies.calibrations.observations import QUANTITIES
from glaciermodel.studies.scenarios import scenario_text
from gpr.files import remove_outputs, write_figure, write_json, write_text
from gpr.geodata.tables import write_table
from gpr.page import Page

OUTPUTS = ("calibrated.toml", "calibration.json", "residuals.csv", "fit.png", "report.html")


def write_calibration(result: Calibration, folder: Path) -> None:
    comment = "Fitted by glaciermodel calibrate: " + "; ".join(map(str, result.estimates.values()))
    write_text(folder / "calibrated.toml", scenario_text(result.scenario, folder, comment))
    write_json(folder / "calibration.json", result.summary())
    write_table(folder / "residuals.csv", _residual_columns(result))
    remove_outputs([folder / "fit.png", folder / "report.html"])
    if result.scenario.output.report:
        _write_report(result, folder)


def _residual_columns(result: Calibration) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for comparison in result.comparisons:
        observed = comparison.observed
        labels = {"file": observed.path.name, "kind": observed.kind, "unit": observed.unit}
        for name, values in {
            **{name: [text] * len(observed) for name, text in labels.items()},
            **dict(zip("xy", observed.points.T, strict=False)),
            "depth_m": observed.depths_m,
            "observed": observed.values,
            "error": observed.errors if observed.errors_given else np.full(len(observed), np.nan),
            "modelled": comparison.after,
        }.items():
            columns.setdefault(name, []).extend(values)
    return columns


def _write_report(result: Calibration, folder: Path) -> None:
    from glaciermodel.studies.calibrations.figures import fit_figure, pairs_figure

    page = Page(f"Calibration: {result.scenario.title}" if result.scenario.title else "Calibration")
    for finding in result.findings:
        page.notice(finding)
    page.heading("Fitted settings")
    rows = []
    for key, estimate in result.estimates.items():
        spread = [estimate.error, "{:.4g} to {:.4g}".format(*estimate.interval(1.96))]
        rows.append([key, estimate.value, *(spread if estimate.constrained else ["not constrained", ""])])
    page.table(["Setting", "Value", "One sigma", "95 % interval"], rows)
    page.paragraph(
        "The errors take the geometry and all other settings as exact. They are widened where the model "
        "misses the data by more than their errors, and where neighbouring residuals are alike."
    )
    if len(result.estimates) > 1:
        keys = list(result.estimates)
        page.table(
            ["Correlation", *keys],
            ([key, *(f"{value:+.2f}" for value in row)] for key, row in zip(keys, result.correlation, strict=True)),
        )
        page.figure(pairs_figure(result), "Pairs of values that fit the data: the 68 % and 95 % regions.")
    page.heading("Observations")
    page.table(
        ["File", "Quantity", "Values", "Independent values", "RMS at the start", "RMS after the fit"],
        (
            [
                one.observed.path.name,
                f"{QUANTITIES[one.observed.kind]} ({one.observed.unit})",
                len(one.observed),
                round(one.scatter.independent_values),
                one.rms(one.before),
                one.rms(one.after),
            ]
            for one in result.comparisons
        ),
    )
    write_figure(folder / "fit.png", fit_figure(result))
    page.image((folder / "fit.png").read_bytes(), "The model beside each file of observations.")
    page.heading("Calibrated scenario")
    page.listing((folder / "calibrated.toml").read_text(encoding="utf-8"))
    page.write(folder / "report.html")
