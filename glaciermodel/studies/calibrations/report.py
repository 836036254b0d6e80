"""The files of a calibration: the scenario with its fitted values, the numbers, and a report."""

from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.config.description import setting_label, setting_unit
from glaciermodel.studies.calibrations.estimates import Calibration
from glaciermodel.studies.calibrations.observations import QUANTITIES
from glaciermodel.studies.scenarios import scenario_text
from gpr.files import remove_outputs, write_figure, write_json, write_text
from gpr.geodata.tables import write_table
from gpr.normal import SIGMAS_FOR_95_PERCENT
from gpr.page import Page
from gpr.wording import listed, rounded, with_error

OUTPUTS = ("calibrated.toml", "calibration.json", "residuals.csv", "fit.png", "report.html")

_MOST_NAMED = 4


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
    page.verdict(_verdict(result))
    page.warnings(result.findings)
    page.heading("Fitted settings", folded=False)
    rows = []
    for key, estimate in result.estimates.items():
        spread = [
            rounded(estimate.error, 2),
            " to ".join(rounded(end, 4) for end in estimate.interval(SIGMAS_FOR_95_PERCENT)),
        ]
        label, value = setting_label(result.scenario, key), rounded(estimate.value, 4)
        rows.append([label, value, *(spread if estimate.constrained else ["not constrained", ""])])
    page.table(["Setting", "Value", "One sigma", "95 % interval"], rows)
    page.paragraph(
        "The errors take the geometry and all other settings as exact. They are widened where the model "
        "misses the data by more than their errors, and where neighbouring residuals are alike."
    )
    page.heading("The model beside the observations", folded=False)
    page.table(
        ["File", "Quantity", "Values", "Independent values", "RMS misfit at the start", "RMS misfit after the fit"],
        (
            [
                one.observed.path.name,
                QUANTITIES[one.observed.kind].capitalize(),
                len(one.observed),
                round(one.scatter.independent_values),
                *(f"{rounded(one.rms(values))} {one.observed.unit}" for values in (one.before, one.after)),
            ]
            for one in result.comparisons
        ),
    )
    write_figure(folder / "fit.png", fit_figure(result))
    page.image((folder / "fit.png").read_bytes(), "The model beside each file of observations.")
    if len(result.estimates) > 1:
        page.heading("How the settings make up for each other")
        keys = list(result.estimates)
        page.table(
            ["Correlation, from -1 to +1", *keys],
            ([key, *(f"{value:+.2f}" for value in row)] for key, row in zip(keys, result.correlation, strict=True)),
        )
        page.figure(pairs_figure(result), "Pairs of values that fit the data: the 68 % and 95 % regions.")
    page.heading("Calibrated scenario")
    page.listing((folder / "calibrated.toml").read_text(encoding="utf-8"))
    page.write(folder / "report.html")


def _verdict(result: Calibration) -> list[str]:
    found = [
        f"{key} = {with_error(one.value, one.error, setting_unit(result.scenario, key))}"
        for key, one in result.estimates.items()
        if one.constrained
    ]
    free = listed([key for key, one in result.estimates.items() if not one.constrained], _MOST_NAMED)
    answer = f"The observations do not constrain {free}."
    if found:
        answer = f"The fit gives {listed(found, _MOST_NAMED)} (one sigma){f', and leaves {free} free' * bool(free)}."
    misfits = [
        f"{one.observed.path.name} by {rounded(one.rms(one.after), 2)} {one.observed.unit} RMS "
        f"({rounded(one.rms(one.before), 2)} {one.observed.unit} before the fit)"
        for one in result.comparisons
    ]
    if not result.converged:
        trust = "Do not trust these values, since the search had not settled."
    elif result.findings:
        trust = "Treat these values with caution, for the reasons in the warnings."
    else:
        trust = "The search converged and the data fix each value, if the geometry and the other settings are right."
    return [answer, f"The model now misses {listed(misfits, _MOST_NAMED)}.", trust]
