"""An assimilation's report.html."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.config.description import setting_label
from glaciermodel.output.figures import Panel, map_figure, on_one_scale
from glaciermodel.output.maps import Mapper
from glaciermodel.studies.assimilation.assessment import CHANGES, Assessment
from glaciermodel.studies.assimilation.data import UNITS
from glaciermodel.studies.assimilation.fitting import Fit
from glaciermodel.studies.assimilation.window import Window
from glaciermodel.studies.calibrations.observations import QUANTITIES, Observations
from gpr.arrays import Floats
from gpr.page import Page
from gpr.variables import DIFFERENCE_COLOURS, ERROR_COLOURS
from gpr.wording import rounded

_MAPPED = {
    "log_sliding": "Sliding (log of the factor)",
    "log_rate_factor": "Rate factor (log of the factor)",
    "log_thickness": "Thickness (log of the factor)",
    "balance_m_per_a": "Balance (m/a of ice)",
}
_MISFITS = {
    "stated_error": "Stated error",
    "before": "Misfit before",
    "after": "Misfit after",
    "bias": "Bias",
    "held_out": "Misfit of blocks left out",
}


def write_report(
    path: Path, window: Window, fit: Fit, found: Assessment, heat_data: list[Observations], warnings: list[str]
) -> None:
    site, summary, start = window.model.site, found.summary, fit.history.glaciers[fit.history.start]
    mapper, fields = Mapper(site, None), window.controls.changes(fit.progress.factors)

    def gridded(values: Floats) -> Floats:
        return mapper.gridded({"thickness": window.measured.thickness_m, "values": values})["values"]

    def difference(values: Floats, label: str) -> Panel:
        return Panel(gridded(values), label, DIFFERENCE_COLOURS, signed=True)

    page = Page(f"Assimilation: {window.model.scenario.title or 'a glacier'}")
    page.verdict(_verdict(found, warned=bool(warnings)))
    page.warnings(sorted(warnings, key=lambda message: message not in found.findings))

    page.heading("What the fit misses", folded=False)
    page.table(
        ["Observation", "Values", *_MISFITS.values(), "Error widened"],
        [
            [
                row["what"],
                row["count"],
                *(_amount(row[name], row["unit"]) for name in _MISFITS),
                f"× {row['error_factor']:.1f}",
            ]
            for row in summary["misfits"]
        ],
    )
    page.paragraph(
        "Misfits are RMS, of means over the mesh's cells. Blocks of each set were left out in turn, in the linearised "
        "fit, to choose how much its stated error must be widened."
    )
    page.figure(
        map_figure(
            site,
            mapper,
            [
                difference(start.geometry.surface_m - window.measured.surface_m, "Fitted less measured surface (m)"),
                *on_one_scale(
                    Panel.of("surface_speed", gridded(start.flow.surface_speed_m_per_a)),
                    Panel.of("sliding_speed", gridded(start.flow.sliding_speed_m_per_a)),
                ),
            ],
        ),
        f"The fitted glacier in {summary['start_year']:g}, from which a run starts.",
    )
    pairs: list[tuple[str, str, Floats, Floats]] = [
        (data.label, UNITS[data.quantity], data.values, data.values + misfit)
        for data, misfit in zip(window.data, fit.misfits, strict=True)
        if data.quantity != "surface" or data.since is not None
    ]
    pairs += [(f"The {QUANTITIES[one.kind]}", one.unit, one.values, one.modelled(start)) for one in heat_data]
    if pairs:
        page.figure(_scatter(pairs), "Each observation against the fitted glacier.")

    page.heading("What was changed")
    change = summary["first_change_m_per_a"]
    page.paragraph(
        f"The fitted glacier's surface starts to change by {change['after']:.2f} m/a RMS, where the measured one "
        f"would start with {change['before']:.2f} m/a."
    )
    page.table(
        ["Field", "Mean change", "RMS change", "Error before the fit", "Error after it"],
        [
            [one["what"], *(_change(one[name], one["unit"]) for name in ("mean", "rms", "error_before", "error_after"))]
            for one in summary["changes"].values()
        ],
    )
    if (shape := summary["record_shape_correction_m_per_a"]) > 0.005:
        page.paragraph(
            f"Before the start, the balance's profile was reshaped by {shape:.2g} m/a RMS, with no change of its mean: "
            "its shape differs from that of the forecast's years by more than weather explains."
        )
    if summary["settings"]:
        rows = [
            [setting_label(window.model.scenario, name), one["given"], one["value"], _amount(one["error"], "")]
            for name, one in summary["settings"].items()
        ]
        page.table(["Setting", "Given", "Fitted", "Error (one sigma)"], rows)
    shown = [name for name in CHANGES if name in _MAPPED and name in summary["changes"]]
    page.figure(
        map_figure(site, mapper, [difference(fields[name], _MAPPED[name]) for name in shown]),
        "The changes that a forecast keeps. A natural logarithm of 0.7 doubles a value.",
    )
    page.heading("What the data leave free")
    for note in summary["left_free"]:
        page.paragraph(note)
    errors = [on_one_scale(Panel(gridded(found.errors[name]), _MAPPED[name], ERROR_COLOURS))[0] for name in shown]
    page.figure(
        map_figure(site, mapper, errors),
        "One sigma of each change after the fit. “glaciermodel sweep --draws” carries these errors into the forecast.",
    )
    page.write(path)


def _verdict(found: Assessment, *, warned: bool) -> list[str]:
    summary = found.summary
    trust = f"The fit converged, and no observation contradicts it{', but read the warnings' * warned}."
    if not summary["converged"]:
        trust = "Do not trust this fit, since it did not converge."
    elif found.findings:
        trust = "Treat this fit with caution, for the reasons in the warnings."
    own, volume, (first, last) = summary["misfits"][0], summary["volume_km3"], summary["fitted_years"]
    return [
        f"The fitted glacier holds {rounded(volume['fitted'])} km³ of ice in year {summary['start_year']:g}, against "
        f"{rounded(volume['measured'])} km³ as given.",
        f"Run from year {first:g} to {last:g}, it misses the measured surface by {own['after']:.1f} m RMS, against "
        f"{own['before']:.1f} m before the fit.",
        trust,
    ]


def _amount(value: float | None, unit: str) -> str:
    return "" if value is None else f"{rounded(round(value, 6))}\N{NO-BREAK SPACE}{unit}".strip()


def _change(value: float, unit: str) -> str:
    """A logarithm is given as its factor."""
    return f"a factor of {np.exp(value):.2f}" if unit.startswith("log") else _amount(value, unit)


def _scatter(pairs: list[tuple[str, str, Floats, Floats]]) -> Figure:
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure = Figure(figsize=(3.7 * columns, 3.6 * rows), layout="constrained")
    for number, (label, unit, measured, modelled) in enumerate(pairs, start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.plot(measured, modelled, ".", markersize=4)
        axes.axline((float(np.mean(measured)),) * 2, slope=1, color="0.5", linewidth=0.8)
        axes.set(xlabel=f"Measured ({unit})", ylabel=f"Fitted ({unit})")
        axes.set_title(label, fontsize="small", parse_math=False)
    return figure
