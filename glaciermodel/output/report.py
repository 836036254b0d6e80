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
from glaciermodel.output.figures import Panel
from glaciermodel.output.maps import Mapper
from glaciermodel.output.names import MAPS, TOTALS
from gpr.arrays import Floats
from gpr.mapping.relief import relief_figure
from gpr.page import Page

_MAX_ANIMATION_FRAMES = 14
_BUDGETS = {
    "mass_balance_km3": "Added by the mass balance (km³)",
    "outflow_km3": "Flow out through open sides (km³)",
    "mass_correction": "Corrections to the surface steps, summed by size, over the first volume",
    "mass_budget_error": "Volume that the steps made or lost before those corrections, over the first volume",
    "energy_budget_error": "Energy not accounted for, over what passed through",
}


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
    _overview(page, model, record)

    def show(caption: str, *panels: Panel, with_line: bool = False) -> None:
        page.figure(figures.map_figure(site, mapper, panels, line if with_line else None), caption)

    page.heading(f"The glacier in year {state.year:.6g}")
    shape = [
        _panel(maps, "thickness", "Blues"),
        _panel(maps, "surface_speed"),
        _panel(maps, "bed", "gist_earth"),
    ]
    if model.materials.slides:
        shape.append(_panel(maps, "sliding_speed"))
    if state.steps:
        change = maps["thickness"] - mapper.gridded(first)["thickness"]
        shape.append(Panel(change, "Change of thickness (m)", "RdBu", signed=True))
    show(
        "The long section follows the orange line." if mapper.grid else "Along the flowline.",
        *shape,
        with_line=True,
    )
    if mapper.grid:
        page.figure(
            relief_figure(mapper.grid.x, mapper.grid.y, maps["surface"], maps["bed"]), "Seen from below the terminus."
        )
        page.figure(arrows.arrow_figure(model, mapper), "Driving stress has thick black arrows, and drag thin blue.")
    page.figure(
        sections.section_figure(model, line),
        "Long section. The transition parts cold ice from temperate ice.",
    )
    if model.coupling.heat.responds_to_flow:
        heat = [
            _panel(maps, "basal_temperature", "coolwarm"),
            _panel(maps, "basal_melt", "RdBu_r", signed=True),
            _panel(maps, "cold_layer_thickness", "Blues"),
        ]
        show("Where the ice is cold to the bed, the cold layer is as thick as the ice.", *heat)
    forces = ("driving_stress", "basal_drag", "lateral_drag", "longitudinal_resistance")
    show(
        "Forces along the flow, and effective stresses. Drag and resistance are positive where they hold the ice back.",
        *(_panel(maps, name, "RdBu_r", signed=True) for name in forces),
        *(_panel(maps, f"{face}_effective_stress", "magma") for face in ("surface", "basal")),
    )
    if site.radar and site.radar.cold_layer_thickness_m is not None:
        page.heading("Model and radar")
        caption, panels = _beside_radar(model, mapper, first, site.radar.cold_layer_thickness_m)
        show(caption, *panels)
    if state.steps:
        page.heading("Through time")
        page.figure(figures.series_figure(record.series), "Each dot is a time step.")
        page.image(_animation(model, mapper, checkpoint, record), "Thickness and speed.", "image/gif")
        page.table(["Budget", ""], [(label, record.series[-1][name]) for name, label in _BUDGETS.items()])
    page.heading("Settings")
    page.listing(settings)
    page.write(path)


def _overview(page: Page, model: Model, record: Record) -> None:
    for message in record.warnings:
        page.notice(message)
    page.paragraph(" ".join([*describe(model.scenario), *([model.balance.describe()] if model.balance else [])]))
    rows = [record.series[0], record.series[-1]] if model.state.steps else record.series[:1]
    page.table(
        ["", *(f"Year {row['year']:g}" for row in rows)],
        [(label, *(row[name] for row in rows)) for name, label in TOTALS.items()],
    )
    if model.site.volume_error_km3:
        page.paragraph(f"The first volume is known to ± {model.site.volume_error_km3:.2g} km³ (one sigma).")
    if record.mesh_error:
        page.paragraph(
            "On cells of {cell_size_m:.0f} m the volume differs by {volume:.2%} of the first, the surface's change by "
            "{surface_change_m:.2g} m RMS and the speed by {surface_speed:.1%} RMS.".format(**record.mesh_error)
        )
    if record.scores:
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


def _panel(maps: Mapping[str, Floats], name: str, colours: str = "viridis", *, signed: bool = False) -> Panel:
    values = maps[name] if name == "bed" else np.where(maps["thickness"] > ICE_THRESHOLD_M, maps[name], np.nan)
    return Panel(values, MAPS[name].label, colours, signed)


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
    limits = (0.0, float(np.nanmax(grids)))
    given = " The run started from the radar's transition, so this is no test." * (
        model.scenario.thermal.initial == "survey"
    )
    return (
        f"At the start, {both[0]:.0%} of the ice lies below the modelled transition and {both[1]:.0%} below the "
        f"radar's. Where either has one, they differ by {misfit:.0f} m RMS.{given}",
        [
            Panel(grids[0], "Modelled cold layer (m)", "Blues", limits=limits),
            Panel(grids[1], "Radar's cold layer (m)", "Blues", limits=limits),
            Panel(grids[0] - grids[1], "Model less radar (m)", "RdBu", signed=True),
        ],
    )


def _animation(model: Model, mapper: Mapper, checkpoint: Checkpoint, record: Record) -> bytes:
    count = len(record.frame_years)
    shown = np.isin(np.arange(count), np.linspace(0, count - 1, _MAX_ANIMATION_FRAMES).round())
    scales = {
        "thickness": ("max_thickness_m", "Blues"),
        "surface_speed": ("max_surface_speed_m_per_a", "viridis"),
    }
    frames = {}
    for year, fields in itertools.compress(checkpoint.frames(record), shown):
        maps = mapper.gridded({name: fields[name] for name in scales})
        frames[f"Year {year:.6g}"] = [
            replace(_panel(maps, name, colours), limits=(0, max(row[total] for row in record.series) or 1))
            for name, (total, colours) in scales.items()
        ]
    figure = figures.map_figure(model.site, mapper, next(iter(frames.values())))
    return figures.animation(figure, ((title, [panel.values for panel in panels]) for title, panels in frames.items()))
