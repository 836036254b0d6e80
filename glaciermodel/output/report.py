"""A run's report.html."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from glaciermodel.config.description import describe
from glaciermodel.driver import Model
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from glaciermodel.output import arrows, figures, flowpath, sections
from glaciermodel.output.checkpoint import Checkpoint, Record
from glaciermodel.output.figures import Panel, on_one_scale
from glaciermodel.output.maps import Mapper
from glaciermodel.output.names import TOTALS
from glaciermodel.output.verdict import verdict
from gpr.arrays import Floats
from gpr.mapping.relief import relief_figure
from gpr.page import Page
from gpr.variables import DIFFERENCE_COLOURS
from gpr.wording import per_cent, rounded

_MAX_ANIMATION_FRAMES = 14
_VOLUME_BUDGET = {
    "mass_balance_km3": "Added by the mass balance",
    "outflow_km3": "Flow out through open sides",
}
_BUDGET_ERRORS = {
    "mass_correction": ("Corrections to the surface steps, summed by size", "the first volume"),
    "mass_budget_error": ("Volume that the steps made or lost before those corrections", "the first volume"),
    "energy_budget_error": ("Energy not accounted for", "what passed through"),
}
_FORCES = ("driving_stress", "basal_drag", "lateral_drag", "longitudinal_resistance")


def write_report(
    path: Path,
    model: Model,
    mapper: Mapper,
    last: Mapping[str, Floats],
    checkpoint: Checkpoint,
    record: Record,
    settings: str,
) -> None:
    site, state = model.site, model.state
    first = next(checkpoint.frames(record))[1]
    maps, given = mapper.gridded(last), model.scenario.output.section
    line = flowpath.given_line(given, site) if given else flowpath.main_flowline(site.geometry.footprint, first)
    page = Page(model.scenario.title or "Glacier model run")
    page.verdict(verdict(model.scenario, record, site.volume_error_km3))
    page.warnings(record.warnings)

    def show(caption: str, *panels: Panel, with_line: bool = False) -> None:
        page.figure(figures.map_figure(site, mapper, panels, line if with_line else None), caption)

    page.heading(f"The glacier in year {state.year:.6g}", folded=False)
    _totals(page, record)
    speeds = on_one_scale(
        *(_panel(maps, name) for name in ["surface_speed", *["sliding_speed"] * model.materials.slides])
    )
    shape = [*on_one_scale(_panel(maps, "thickness")), _panel(maps, "bed")]
    if state.steps:
        shape.append(Panel.of("thickness_change", maps["thickness"] - mapper.gridded(first)["thickness"]))
    caption = "The long section follows the orange line." if mapper.grid else "Along the flowline."
    show(caption, *shape, *speeds, with_line=True)
    if state.steps:
        page.heading("Through time")
        page.figure(figures.series_figure(record.series), "Each dot is a time step.")
        page.image(_animation(model, mapper, checkpoint, record), "Thickness and speed.", "image/gif")
    page.heading("Long section and relief" if mapper.grid else "Long section")
    page.figure(
        sections.section_figure(model, line),
        "Long section."
        + " The transition parts cold ice from temperate ice." * (0 < state.heat.temperate_fraction < 1),
    )
    if mapper.grid:
        page.figure(
            relief_figure(mapper.grid.x, mapper.grid.y, maps["surface"], maps["bed"]), "Seen from below the terminus."
        )
    if model.coupling.heat.responds_to_flow:
        page.heading("Heat at the bed, and the cold layer")
        no_sliding = " This run has no sliding, even where the bed melts." * (not model.materials.slides)
        show(
            f"Negative melt is freezing. Where the ice is cold to the bed, the cold layer is all of it.{no_sliding}",
            _panel(maps, "basal_temperature"),
            _panel(maps, "basal_melt"),
            *on_one_scale(_panel(maps, "cold_layer_thickness")),
        )
    page.heading("Flow and forces")
    if mapper.grid:
        page.figure(arrows.arrow_figure(model, mapper), "Driving stress has thick black arrows, and drag thin blue.")
    show(
        "Forces along the flow, and effective stresses. Drag and resistance are positive where they hold the ice back.",
        *on_one_scale(*(_panel(maps, name) for name in _FORCES)),
        *on_one_scale(*(_panel(maps, f"{face}_effective_stress") for face in ("surface", "basal"))),
    )
    if site.radar and site.radar.cold_layer_thickness_m is not None:
        page.heading("Model and radar")
        caption, panels = _beside_radar(model, mapper, first, site.radar.cold_layer_thickness_m)
        show(caption, *panels)
    _scores(page, record)
    _numerical_checks(page, record)
    page.heading("Settings")
    page.paragraph(" ".join([*describe(model.scenario), *([model.balance.describe()] if model.balance else [])]))
    page.paragraph("These are all the settings, defaults included. The manual's page of settings gives their units.")
    page.listing(settings)
    page.write(path)


def _totals(page: Page, record: Record) -> None:
    rows = [record.series[0], record.series[-1]] if len(record.series) > 1 else record.series
    shown = {name: figures.shown_total(name) for name in TOTALS}
    page.table(
        ["", *(f"Year {row['year']:g}" for row in rows)],
        [(label, *(rounded(factor * row[name]) for row in rows)) for name, (label, factor) in shown.items()],
    )


def _scores(page: Page, record: Record) -> None:
    if not record.scores:
        return
    names = {"forecast_m": "This forecast", "delta_h_rule_m": "Δh rule", "no_change_m": "No change"}
    page.heading("The forecast against later surfaces")
    page.table(
        ["Year", "Surface", *(f"{name} (m)" for name in names.values()), "Forecast's bias (m)"],
        [
            [f"{one['year']:g}", one["file"], *(round(one[name], 1) for name in (*names, "bias_m"))]
            for one in record.scores
        ],
    )
    page.paragraph("RMS errors of the change, where there was over 10 m of ice. The Δh rule has no flow.")


def _numerical_checks(page: Page, record: Record) -> None:
    evolves, last = len(record.series) > 1, record.series[-1]
    if evolves or record.mesh_error:
        page.heading("Budgets and numerical checks")
    if evolves:
        rows = [(label, f"{rounded(round(last[name], 9))} km³") for name, label in _VOLUME_BUDGET.items()]
        rows += [
            (label, f"{per_cent(abs(last[name]), 4)} of {whole}") for name, (label, whole) in _BUDGET_ERRORS.items()
        ]
        page.table(["Over the whole run", ""], rows)
    if mesh := record.mesh_error:
        page.paragraph(
            f"On cells of {mesh['cell_size_m']:.0f} m the volume differs by {per_cent(mesh['volume'], 2)} of the "
            f"first, the surface's change by {rounded(mesh['surface_change_m'], 2)} m RMS and the speed by "
            f"{per_cent(mesh['surface_speed'], 1)} RMS."
        )


def _panel(maps: Mapping[str, Floats], name: str) -> Panel:
    values = maps[name] if name == "bed" else np.where(maps["thickness"] > ICE_THRESHOLD_M, maps[name], np.nan)
    return Panel.of(name, values)


def _beside_radar(
    model: Model, mapper: Mapper, first: Mapping[str, Floats], radar_m: Floats
) -> tuple[str, list[Panel]]:
    """The cold layer at the start of the run, when the survey saw it."""
    thickness, modelled = first["thickness"], first["cold_layer_thickness"]
    radar_m = np.clip(radar_m, 0, thickness)
    footprint = model.site.geometry.footprint
    both = [footprint.integrate(thickness - cold) / footprint.integrate(thickness) for cold in (modelled, radar_m)]
    layered = (np.minimum(modelled, radar_m) < 0.95 * thickness).astype(float)
    misfit = np.sqrt(footprint.integrate(layered * (modelled - radar_m) ** 2) / max(footprint.integrate(layered), 1.0))
    grids = [
        _panel(mapper.gridded({"thickness": thickness, "cold_layer_thickness": cold}), "cold_layer_thickness").values
        for cold in (modelled, radar_m)
    ]
    given = " The run started from the radar's transition, so this is no test." * (
        model.scenario.thermal.initial == "survey"
    )
    return (
        f"At the start, {per_cent(both[0])} of the ice lies below the modelled transition and {per_cent(both[1])} "
        f"below the radar's. Where either has one, they differ by {misfit:.0f} m RMS.{given}",
        [
            *on_one_scale(
                Panel.of("cold_layer_thickness", grids[0], "Modelled cold layer (m)"),
                Panel.of("cold_layer_thickness", grids[1], "Radar's cold layer (m)"),
            ),
            Panel(grids[0] - grids[1], "Model less radar (m)", DIFFERENCE_COLOURS, signed=True),
        ],
    )


def _animation(model: Model, mapper: Mapper, checkpoint: Checkpoint, record: Record) -> bytes:
    count = len(record.frame_years)
    shown = np.isin(np.arange(count), np.linspace(0, count - 1, _MAX_ANIMATION_FRAMES).round())
    scales = {"thickness": "max_thickness_m", "surface_speed": "max_surface_speed_m_per_a"}
    frames = {}
    for year, fields in itertools.compress(checkpoint.frames(record), shown):
        maps = mapper.gridded({name: fields[name] for name in scales})
        frames[f"Year {year:.6g}"] = [
            replace(_panel(maps, name), limits=(0, max(row[total] for row in record.series) or 1))
            for name, total in scales.items()
        ]
    figure = figures.map_figure(model.site, mapper, next(iter(frames.values())))
    return figures.animation(figure, ((title, [panel.values for panel in panels]) for title, panels in frames.items()))
