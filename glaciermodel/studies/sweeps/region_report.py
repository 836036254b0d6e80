"""The report of a sweep over many glaciers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from glaciermodel.studies.sweeps.region import SUMMED, Total
from glaciermodel.studies.sweeps.report import LABELS, add_legend, add_warnings, line_colours, shown
from glaciermodel.studies.sweeps.spread import RESULTS, Outcome
from glaciermodel.studies.sweeps.verdict import region_verdict
from gpr.files import write_figure
from gpr.geodata.rasters import raster_crs, read_raster
from gpr.page import Page
from gpr.variables import VARIABLES

_MAX_MAPPED = 200
_MAX_NAMED = 9
_COLUMNS = {
    "first_area_km2": "First area (km²)",
    "area_km2": "Last area (km²)",
    "first_volume_km3": "First volume (km³)",
    "first_volume_error_km3": "Its error, one sigma (km³)",
    "volume_km3": "Last volume (km³)",
}


def write_report(folder: Path, outcomes: Sequence[Outcome], totals: Sequence[Total]) -> None:
    page = Page(f"Glaciers of {Path(outcomes[0].member.scenario.geometry.outline or '').name}")
    finished = [outcome for outcome in outcomes if not outcome.failure]
    page.verdict(region_verdict(outcomes, totals))
    if totals:
        _add_totals(page, folder, totals)
        page.heading("Glaciers")
        page.paragraph("Each glacier has its own results under members/.")
        names = _COLUMNS | {name: LABELS[name] for name in ("volume_left", "max_surface_speed_m_per_a")}
        rows = (
            [one.member.label, _name(one), *(shown(name, one.summary[name]) for name in names)]
            for one in _by_volume(finished)
        )
        page.table(["Glacier", "Name", *names.values()], rows)
    add_warnings(page, outcomes, "is missing from the totals")
    page.write(folder / "report.html")


def _add_totals(page: Page, folder: Path, totals: Sequence[Total]) -> None:
    page.heading("Totals", folded=False)
    names = {"glaciers": "Glaciers", "first_year": "From year", "year": "To year", **_COLUMNS}
    page.table(["", *names.values()], ([one.label, *map(one.summary().get, names)] for one in totals))
    page.paragraph("Each glacier flows alone. The errors of their first volumes are added as if they were one error.")
    first, evolves = totals[0], len(totals[0].series["year"]) > 1
    if evolves:
        write_figure(folder / "forecast.png", totals_figure(totals))
        page.image((folder / "forecast.png").read_bytes(), "The sums over the glaciers.")
    page.heading("Map")
    changed = all((one.folder / "surface_change.tif").exists() for one in first.finished)
    caption = f"The {_MAX_MAPPED} largest glaciers" if len(first.finished) > _MAX_MAPPED else "The glaciers"
    caption += f" in year {first.series['year'][-1]:g}" + f", for {first.label}" * bool(first.label)
    page.figure(region_figure(_by_volume(first.finished)[:_MAX_MAPPED], with_change=evolves and changed), f"{caption}.")


def totals_figure(totals: Sequence[Total]) -> Figure:
    """A line for each variant; or, for one alone, its largest glaciers stacked."""
    figure = Figure(figsize=(10.5, 4.8), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), SUMMED, strict=True):
        if len(totals) > 1:
            for total, colour in zip(totals, line_colours(len(totals)), strict=True):
                axes.plot(total.series["year"], total.series[name], color=colour, label=total.label)
        else:
            years, largest = totals[0].series["year"], _by_volume(totals[0].finished)[:_MAX_NAMED]
            layers = [np.interp(years, one.series["year"], one.series[name]) for one in largest]
            labels = [_name(one) or one.member.label for one in largest]
            if others := len(totals[0].finished) - len(largest):
                layers.append(totals[0].series[name] - np.sum(layers, axis=0))
                labels.append(f"{others} others")
            axes.stackplot(years, layers, labels=labels, alpha=0.85)
        axes.set(xlabel="Year", ylabel=RESULTS[name], ylim=(0, None))
        axes.margins(x=0)
    add_legend(figure, figure.axes[0])
    return figure


def region_figure(glaciers: Sequence[Outcome], *, with_change: bool) -> Figure:
    crs = raster_crs(glaciers[0].folder / "thickness.tif")
    maps = ["thickness", *["surface_change"] * with_change]
    figure = Figure(figsize=(10.5, 5.5), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(maps), squeeze=False)[0], maps, strict=True):
        rasters = [read_raster(one.folder / f"{name}.tif", to_crs=crs) for one in glaciers]
        most = max(float(np.nanmax(np.abs(raster.values), initial=1)) for raster in rasters)
        scale = Normalize(0, most) if name == "thickness" else CenteredNorm(halfrange=most)
        edges = np.array([raster.grid.bounds for raster in rasters])[:, [0, 2, 1, 3]] / 1e3
        for raster, extent in zip(rasters, edges, strict=True):
            values = np.where(raster.values == 0, np.nan, raster.values)
            image = axes.imshow(values, VARIABLES[name].colours, norm=scale, origin="lower", extent=tuple(extent))
        figure.colorbar(image, label=VARIABLES[name].label, location="top", shrink=0.8)
        axes.set(xlim=(edges[:, 0].min(), edges[:, 1].max()), ylim=(edges[:, 2].min(), edges[:, 3].max()))
        axes.set(facecolor="0.8", xlabel="Easting (km)", ylabel="Northing (km)")
        axes.ticklabel_format(useOffset=False)
    return figure


def _name(outcome: Outcome) -> str:
    return outcome.member.glacier.name if outcome.member.glacier else ""


def _by_volume(outcomes: Sequence[Outcome]) -> list[Outcome]:
    return sorted(outcomes, key=lambda outcome: -outcome.summary["first_volume_km3"])
