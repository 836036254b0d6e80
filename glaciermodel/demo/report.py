"""The demo's front page: a radargram, the survey beside the truth, and the forecast."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.demo.channel import show_channel
from glaciermodel.demo.comparison import Comparison
from glaciermodel.output.names import TOTALS
from glaciermodel.output.verdict import volume_change
from gpr.geodata.rasters import read_raster
from gpr.geodata.tables import read_table
from gpr.mapping.figures import draw_variable, panels
from gpr.page import Page
from gpr.picking.store import LineFiles
from gpr.survey.folder import figure_path
from gpr.wording import per_cent, rounded, with_error


def write_report(folder: Path, summary: dict[str, Any], comparison: Comparison) -> None:
    survey, truth = summary["survey"], summary["truth"]
    page = Page("From raw radar to a forecast")
    page.verdict(_verdict(summary))
    page.warnings(f"In the survey: {message}" for message in survey["warnings"])
    page.warnings(f"In the forecast: {message}" for message in summary["warnings"])
    page.paragraph(
        "All the data are synthetic. The glacier is an invented shape with the published size of "
        "Aldegondabreen, Svalbard. README.txt, beside this page, says how to change the project and run it again."
    )
    page.link("The survey's full report: every radargram, the velocities and the maps", "survey/report.html")
    if (folder / "forecast" / "report.html").is_file():
        page.link("The forecast's full report: flow, heat and time series", "forecast/report.html")

    page.heading("The forecast", folded=False)
    page.paragraph(
        f"In {summary['year']:g} the glacier has {rounded(summary['volume_km3'])} km³ of ice on "
        f"{rounded(summary['area_km2'])} km², and moves at up to "
        f"{rounded(summary['max_surface_speed_m_per_a'], 2)} m/a."
    )
    page.figure(
        _forecast_figure(folder / "forecast", summary["year"], comparison),
        "The surveyed glacier and the end of the run on one scale, and the way from one to the other.",
    )

    page.heading("The survey")
    page.image(figure_path(folder / "survey", "tracks").read_bytes(), "The lines, and the thickness picked on them.")
    deepest = max(survey["lines"], key=lambda line: line["max_thickness_m"] or 0)["name"]
    page.image(
        LineFiles(folder / "survey", deepest).figure.read_bytes(),
        "The deepest line with its automatic picks. Cold ice is clear, and temperate ice scatters.",
    )

    page.heading("The survey beside the truth")
    page.paragraph(
        f"The survey never saw the truth. Its thickness is out by {truth['thickness_rms_misfit_m']:.1f} m RMS, and "
        f"{per_cent(truth['share_within_95_percent_band'])} of the glacier lies within the map's 95 % band."
    )
    page.table(["", "Survey", "Its error (one sigma)", "Truth"], _beside_truth(survey, truth))
    page.figure(comparison.figure(), "Thickness and the cold layer.")
    show_channel(page, folder / "survey", truth)
    page.write(folder / "report.html")


def _verdict(summary: dict[str, Any]) -> list[str]:
    survey, truth = summary["survey"], summary["truth"]
    sigmas = truth["volume_misfit_sigmas"]
    return [
        f"The radar survey finds {with_error(survey['volume_km3'], survey['volume_error_km3'], 'km³')} of ice (one "
        f"sigma), and by {summary['year']:g} the model's volume "
        f"{volume_change(summary['first_volume_km3'], summary['volume_km3'])}.",
        f"The true volume is {rounded(truth['true_volume_km3'])} km³, so the survey is out by "
        f"{per_cent(abs(truth['volume_misfit']), 1)}, which is "
        + ("within its stated error." if sigmas <= 1 else f"{sigmas:.1f} times its stated error."),
        "The glacier and its climate are invented, and the lines have no echoes from the side, so a real survey does "
        "less well, and the forecast only shows the method.",
    ]


def _beside_truth(survey: dict[str, Any], truth: dict[str, Any]) -> list[list[str]]:
    quantities = [
        ("Volume (km³)", "volume_km3", "volume_error_km3", 1, 3),
        ("Greatest thickness (m)", "max_thickness_m", "", 1, 0),
        ("Temperate share of the ice (%)", "temperate_fraction", "", 100, 0),
        ("Water in the temperate ice (% by volume)", "water_content", "water_content_error", 100, 1),
    ]
    return [
        [label]
        + [
            "" if value is None else f"{factor * value:.{decimals}f}"
            for value in (survey[name], survey.get(error), truth[f"true_{name}"])
        ]
        for label, name, error, factor, decimals in quantities
    ]


def _forecast_figure(forecast: Path, year: float, comparison: Comparison) -> Figure:
    outline, series = comparison.maps.outline, read_table(forecast / "timeseries.csv")
    years = series.numbers("year")
    figure, (before, after, volume, area) = panels(outline, 4)
    maps = comparison.maps.thickness, read_raster(forecast / "thickness.tif", to_crs=outline.crs)
    most_m = max(float(np.nanmax(each.values)) for each in maps)
    for axes, thickness, when in zip((before, after), maps, (years[0], year), strict=True):
        draw_variable(axes, "thickness", thickness, outline, (0, most_m), contours=True)
        axes.set_title(f"Ice thickness in {when:g} (m)")
    for axes, name in ((volume, "volume_km3"), (area, "area_km2")):
        axes.plot(years, series.numbers(name), marker=".")
        axes.set(xlabel="Year", ylabel=TOTALS[name], ylim=(0, 1.05 * series.numbers(name).max()))
    return figure
