"""An assimilation's report.html."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.output.figures import Panel, map_figure
from glaciermodel.output.maps import Mapper
from glaciermodel.studies.assimilation.assessment import CHANGES, Assessment
from glaciermodel.studies.assimilation.data import UNITS
from glaciermodel.studies.assimilation.fitting import Fit
from glaciermodel.studies.assimilation.window import Window
from glaciermodel.studies.calibrations.observations import QUANTITIES, Observations
from gpr.arrays import Floats
from gpr.page import Page

_MAPPED = {
    "log_sliding": "Sliding, log of the factor",
    "log_rate_factor": "Rate factor, log of the factor",
    "log_thickness": "Thickness, log of the factor",
    "balance_m_per_a": "Balance (m/a of ice)",
}


def write_report(
    path: Path, window: Window, fit: Fit, found: Assessment, heat_data: list[Observations], warnings: list[str]
) -> None:
    site, summary, start = window.model.site, found.summary, fit.history.glaciers[fit.history.start]
    mapper, fields = Mapper(site, None), window.controls.changes(fit.progress.factors)

    def panel(values: Floats, label: str, colours: str = "RdBu", *, signed: bool = True) -> Panel:
        gridded = mapper.gridded({"thickness": window.measured.thickness_m, "values": values})["values"]
        return Panel(gridded, label, colours, signed)

    page = Page(f"Assimilation: {window.model.scenario.title or 'a glacier'}")
    page.paragraph(_verdict(found))
    for message in warnings:
        page.notice(message)

    page.heading("What the fit misses")
    page.table(
        [
            "Observation",
            "Unit",
            "Values",
            "Stated error",
            "Before",
            "After",
            "Bias",
            "Blocks left out",
            "Error widened by",
        ],
        [
            [row[name] for name in ("what", "unit", "count")]
            + [_short(row[name]) for name in ("stated_error", "before", "after", "bias", "held_out", "error_factor")]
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
                panel(start.geometry.surface_m - window.measured.surface_m, "Fitted less measured surface (m)"),
                panel(start.flow.surface_speed_m_per_a, "Surface speed (m/a)", "viridis", signed=False),
                panel(start.flow.sliding_speed_m_per_a, "Sliding speed (m/a)", "viridis", signed=False),
            ],
        ),
        f"The fitted glacier in {summary['start_year']:g}, from which a run starts.",
    )
    pairs: list[tuple[str, Floats, Floats]] = [
        (f"{data.label} ({UNITS[data.quantity]})", data.values, data.values + misfit)
        for data, misfit in zip(window.data, fit.misfits, strict=True)
        if data.quantity != "surface" or data.since is not None
    ]
    pairs += [(f"The {QUANTITIES[one.kind]} ({one.unit})", one.values, one.modelled(start)) for one in heat_data]
    if pairs:
        page.figure(_scatter(pairs), "Each observation against the fitted glacier.")

    page.heading("What was changed")
    page.table(
        ["Field", "Unit", "Mean", "RMS", "Error before", "Error after"],
        [
            [one["what"], one["unit"], *(_short(one[name]) for name in ("mean", "rms", "error_before", "error_after"))]
            for one in summary["changes"].values()
        ],
    )
    if (shape := summary["record_shape_correction_m_per_a"]) > 0.005:
        page.paragraph(
            f"Before the start, the balance's profile was reshaped by {shape:.2g} m/a RMS, with no change of its mean: "
            "its shape differs from that of the forecast's years by more than weather explains."
        )
    if summary["settings"]:
        rows = [[name, one["given"], one["value"], _short(one["error"])] for name, one in summary["settings"].items()]
        page.table(["Setting", "Given", "Fitted", "Error"], rows)
    shown = [name for name in CHANGES if name in _MAPPED and name in summary["changes"]]
    page.figure(
        map_figure(site, mapper, [panel(fields[name], _MAPPED[name]) for name in shown]),
        "The changes that a forecast keeps. A logarithm of 0.7 doubles a value.",
    )
    page.heading("What the data leave free")
    for note in summary["left_free"]:
        page.paragraph(note)
    page.figure(
        map_figure(site, mapper, [panel(found.errors[name], _MAPPED[name], "magma_r", signed=False) for name in shown]),
        "One sigma of each change after the fit. `glaciermodel sweep --draws` carries these errors into the forecast.",
    )
    page.write(path)


def _verdict(found: Assessment) -> str:
    summary = found.summary
    verdict = "The fit converged, and no observation contradicts it."
    if found.findings:
        verdict = (
            "Treat this fit with caution, for the reasons below." if summary["converged"] else "Do not trust this fit."
        )
    own, change, volume = summary["misfits"][0], summary["first_change_m_per_a"], summary["volume_km3"]
    return (
        "{} Run from {:g} to {:g}, ".format(verdict, *summary["fitted_years"])
        + f"the glacier meets its surface of {summary['start_year']:g} to {own['after']:.1f} m, against "
        f"{own['before']:.1f} m before the fit. It then changes by {change['after']:.2f} m/a RMS, where the measured "
        f"one would start with {change['before']:.2f} m/a. It holds {volume['fitted']:.3g} km³ of ice, against "
        f"{volume['measured']:.3g} km³ as given."
    )


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{round(value, 6):.3g}") + 0.0


def _scatter(pairs: list[tuple[str, Floats, Floats]]) -> Figure:
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure = Figure(figsize=(3.7 * columns, 3.6 * rows), layout="constrained")
    for number, (label, measured, modelled) in enumerate(pairs, start=1):
        axes = figure.add_subplot(rows, columns, number)
        axes.plot(measured, modelled, ".", markersize=4)
        axes.axline((float(np.mean(measured)),) * 2, slope=1, color="0.5", linewidth=0.8)
        axes.set(xlabel="Measured", ylabel="Fitted")
        axes.set_title(label, fontsize="small", parse_math=False)
    return figure
