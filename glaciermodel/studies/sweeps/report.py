"""The report that compares the members of a sweep."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glaciermodel.config.description import setting_label
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from glaciermodel.studies.sweeps.forecast_error import Band, maps_folder, volume_band
from glaciermodel.studies.sweeps.spread import RESULTS, Outcome, by_group, spread
from glaciermodel.studies.sweeps.verdict import sweep_verdict
from gpr.files import write_figure
from gpr.geodata.rasters import read_raster
from gpr.geodata.tables import read_table
from gpr.page import Page
from gpr.variables import DIFFERENCE_COLOURS, ERROR_COLOURS, SHARE_COLOURS, VARIABLES
from gpr.wording import rounded, with_error

_MAX_LEGEND = 12
_FRACTIONS = ("volume_left", "temperate_fraction")
LABELS = {name: label + " (%)" * (name in _FRACTIONS) for name, label in RESULTS.items()}


def write_report(folder: Path, outcomes: Sequence[Outcome]) -> None:
    title = outcomes[0].member.scenario.title
    page = Page(f"Sweep: {title}" if title else "Sweep")
    finished = [outcome for outcome in outcomes if not outcome.failure]
    page.verdict(sweep_verdict(outcomes))
    if finished:
        if finished[0].member.draw:
            _add_errors(page, folder, by_group(finished))
        _add_spread(page, folder, finished)
        page.heading("Members")
        page.paragraph("Each member has its own results under members/.")
        rows = (
            [one.member.label, f"{one.summary['year']:g}", *(shown(name, one.summary[name]) for name in LABELS)]
            for one in finished
        )
        page.table(["Member", "Last year", *LABELS.values()], rows)
    add_warnings(page, outcomes, "is left out of the spread")
    page.write(folder / "report.html")


def shown(name: str, value: float) -> float:
    """One of the results in the unit of its label."""
    return 100 * value if name in _FRACTIONS else value


def add_warnings(page: Page, outcomes: Sequence[Outcome], fate_of_failed: str) -> None:
    """The failures, and one warning of each kind, the commonest first. A last section lists them all."""
    kinds: dict[str, dict[str, str]] = {}
    rows = [(one.member.label, _with_short_path(text)) for one in outcomes for text in one.summary.get("warnings", [])]
    for label, text in rows:
        kinds.setdefault(re.sub(r"[-+]?\d[\d.,]*", "0", text), {}).setdefault(label, text)
    page.warnings(
        f"{one.member.label} failed, and {fate_of_failed}. {one.failure.message}" for one in outcomes if one.failure
    )
    for texts in sorted(kinds.values(), key=len, reverse=True):
        label, text = next(iter(texts.items()))
        if len(texts) == 1:
            page.warnings([f"{label}: {text}"])
        elif len(texts) == len(outcomes) and len(set(texts.values())) == 1:
            page.warnings([f"Every run: {text}"])
        else:
            page.warnings([f"{len(texts)} of {len(outcomes)} runs, such as {label}: {text}"])
    if len(rows) > len(kinds):
        page.heading("Each run's warnings")
        page.table(["Run", "Warning"], rows)


def _with_short_path(warning: str) -> str:
    """A member reaches its inputs by a long way up from its own folder, which tells the reader nothing."""
    path, colon, rest = warning.partition(": ")
    return f"{Path(path).name}: {rest}" if colon and ".." in Path(path).parts else warning


def _add_errors(page: Page, folder: Path, groups: dict[str, list[Outcome]]) -> None:
    page.heading("The forecast and its errors", folded=False)
    page.paragraph(
        "The members are equally likely beds, slidings and balances. The errors take the climate as given, "
        "but for the error of a measured record."
    )
    for name, members in groups.items():
        if len(members) < 2:
            continue
        band, home = volume_band(members), maps_folder(folder, groups, name)
        page.paragraph(
            f"{name}{': ' * bool(name)}{rounded(band.mean[-1])} km³ in year {band.years[-1]:g}, "
            f"and {rounded(band.low[-1])} to {rounded(band.high[-1])} km³ with 95 % confidence."
        )
        page.figure(error_figure(band, home), "The 95 % band of the volume, and the members' mean change.")


def error_figure(band: Band, folder: Path) -> Figure:
    maps = {
        "surface_change": (VARIABLES["surface_change"].label, DIFFERENCE_COLOURS),
        "surface_change_error": ("Its error, one sigma (m)", ERROR_COLOURS),
    }
    maps = {name: style for name, style in maps.items() if (folder / f"{name}.tif").exists()}
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    first, *others = figure.subplots(1, 1 + len(maps), squeeze=False)[0]
    first.fill_between(band.years, band.low, band.high, alpha=0.25, linewidth=0)
    first.plot(band.years, band.mean)
    first.set(xlabel="Year", ylabel=RESULTS["volume_km3"])
    for axes, (name, (label, colours)) in zip(others, maps.items(), strict=True):
        raster = read_raster(folder / f"{name}.tif")
        top = float(np.nanquantile(np.abs(raster.values), 0.995)) or 1.0
        limits = {"vmin": -top if name == "surface_change" else 0, "vmax": top}
        figure.colorbar(
            axes.pcolormesh(raster.x / 1e3, raster.y / 1e3, raster.values, cmap=colours, **limits),
            label=label,
            location="top",
        )
        axes.set(aspect="equal", facecolor="0.85", xlabel="Easting (km)", ylabel="Northing (km)")
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(nbins=4)
    return figure


def _add_spread(page: Page, folder: Path, finished: list[Outcome]) -> None:
    page.heading("Spread", folded=bool(finished[0].member.draw))
    page.paragraph("The spread is that of these members, weighted equally. It holds no error that was not varied.")
    if len({outcome.summary["year"] for outcome in finished}) > 1:
        page.warnings(["The members end in different years, so their final values are of different times."])
    page.table(
        ["At the end", "Mean", "Standard deviation", "Least", "Median", "Greatest"],
        ([LABELS[name], *(shown(name, each) for each in values.values())] for name, values in spread(finished).items()),
    )
    groups = by_group(finished)
    if 1 < len(groups) < len(finished):
        rows = (
            [case]
            + [
                with_error(shown(name, values["mean"]), shown(name, values["standard_deviation"]))
                for name, values in spread(group).items()
            ]
            for case, group in groups.items()
        )
        page.table(["Mean ± standard deviation in each case", *LABELS.values()], rows)
    if any(len(outcome.series["year"]) > 1 for outcome in finished):
        write_figure(folder / "forecast.png", forecast_figure(groups))
        caption = "Each line is a member." + " A band spans the members of one case." * (len(groups) < len(finished))
        page.image((folder / "forecast.png").read_bytes(), caption)
    if keys := list(finished[0].member.varied):
        page.heading("The effect of each setting")
        page.figure(sensitivity_figure(finished, keys), "The members' final values against each varied setting.")
    flowlines = [outcome.member.scenario.geometry.flowline is not None for outcome in finished]
    if all(flowlines):
        page.heading("The final ice")
        page.figure(profiles_figure(groups), "The final surface of each member.")
    elif not any(flowlines) and len(finished) > 1:
        page.heading("The final ice")
        page.figure(maps_figure(finished), "The final ice, on the first member's grid.")


def forecast_figure(groups: dict[str, list[Outcome]]) -> Figure:
    figure = Figure(figsize=(10.5, 4.6), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("volume_km3", "area_km2"), strict=True):
        for (label, group), colour in zip(groups.items(), line_colours(len(groups)), strict=True):
            years = np.unique(np.concatenate([one.series["year"] for one in group]))
            lines = np.array([np.interp(years, one.series["year"], one.series[name]) for one in group])
            if len(group) > 1:
                axes.fill_between(years, lines.min(axis=0), lines.max(axis=0), color=colour, alpha=0.2, linewidth=0)
                axes.plot(years, lines.T, color=colour, linewidth=0.4)
            axes.plot(years, lines.mean(axis=0), color=colour, linewidth=2, label=label or "mean")
        axes.set(xlabel="Year", ylabel=RESULTS[name])
    add_legend(figure, figure.axes[0])
    return figure


def sensitivity_figure(finished: list[Outcome], keys: list[str]) -> Figure:
    evolves = any(len(outcome.series["year"]) > 1 for outcome in finished)
    names = ("volume_km3" if evolves else "temperate_fraction", "max_surface_speed_m_per_a")
    figure = Figure(figsize=(2 + 3.6 * len(keys), 5), layout="constrained")
    panels = figure.subplots(2, len(keys), squeeze=False, sharex="col", sharey="row")
    for column, key in zip(panels.T, keys, strict=True):
        values = [outcome.member.varied[key] for outcome in finished]
        if not all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
            values = [_plain(str(value)) for value in values]
        elif min(values) > 0 and max(values) >= 20 * min(values):
            column[0].set_xscale("log")
        for axes, name in zip(column, names, strict=True):
            axes.plot(values, [shown(name, outcome.summary[name]) for outcome in finished], "o", alpha=0.7)
        column[-1].set_xlabel(setting_label(finished[0].member.scenario, key))
    for axes, name in zip(panels[:, 0], names, strict=True):
        axes.set_ylabel(LABELS[name])
    return figure


def profiles_figure(groups: dict[str, list[Outcome]]) -> Figure:
    figure = Figure(figsize=(10.5, 4.6), layout="constrained")
    axes = figure.subplots()
    for (label, group), colour in zip(groups.items(), line_colours(len(groups)), strict=True):
        table = read_table(group[0].folder / "profile.csv")
        x_km = table.numbers("x") / 1000
        axes.plot(x_km, table.numbers("surface"), color=colour, label=label)
        axes.plot(x_km, table.numbers("bed"), "k", zorder=3)
    axes.set(xlabel="Distance (km)", ylabel="Elevation (m)")
    add_legend(figure, axes)
    return figure


def maps_figure(finished: list[Outcome]) -> Figure:
    first = read_raster(finished[0].folder / "thickness.tif")
    total, squares, covered = np.zeros((3, *first.values.shape))
    for outcome in finished:
        raster = read_raster(outcome.folder / "thickness.tif", to_crs=first.crs)
        thickness_m = np.nan_to_num(raster.sample(*first.grid.centres()))
        total, squares = total + thickness_m, squares + thickness_m**2
        covered += thickness_m > ICE_THRESHOLD_M
    count = len(finished)
    maps = (
        (total / count, "Mean thickness (m)", VARIABLES["thickness"].colours),
        (
            np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)),
            "Standard deviation (m)",
            ERROR_COLOURS,
        ),
        (100 * covered / count, "Members with ice (%)", SHARE_COLOURS),
    )
    figure = Figure(figsize=(10.5, 4.2), layout="constrained")
    for axes, (values, label, colours) in zip(figure.subplots(1, 3, sharey=True), maps, strict=True):
        masked = np.where(np.isnan(first.values), np.nan, values)
        image = axes.pcolormesh(first.x / 1000, first.y / 1000, masked, cmap=colours, vmin=0)
        figure.colorbar(image, label=label, location="top")
        axes.set(aspect="equal", facecolor="0.85", xlabel="Easting (km)")
        axes.ticklabel_format(useOffset=False)
        axes.locator_params(nbins=4)
    figure.axes[0].set_ylabel("Northing (km)")
    return figure


def line_colours(count: int) -> list[Any]:
    return [f"C{i}" for i in range(count)] if count <= 10 else list(colormaps["viridis"](np.linspace(0, 1, count)))


def add_legend(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if 0 < len(handles) <= _MAX_LEGEND:
        columns = 1 if max(map(len, labels)) > 60 else 2
        figure.legend(handles, list(map(_plain, labels)), loc="outside lower center", ncols=columns, fontsize="small")


def _plain(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")
