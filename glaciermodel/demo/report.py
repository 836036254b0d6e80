"""The demo's front page: a radargram, the survey beside the truth, and the forecast."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from glaciermodel.demo.channel import show_channel
from glaciermodel.demo.comparison import Comparison
from gpr.geodata.rasters import read_raster
from gpr.geodata.tables import read_table
from gpr.mapping.figures import draw_raster, panels
from gpr.page import Page
from gpr.picking.store import LineFiles
from gpr.survey.folder import figure_path


def write_report(folder: Path, summary: dict[str, Any], comparison: Comparison) -> None:
    survey, truth = summary["survey"], summary["truth"]
    page = Page("From raw radar to a forecast")
    page.notice(
        "All the data are synthetic. The glacier is an invented shape with the published size of "
        "Aldegondabreen, Svalbard. The lines have no echoes from the side, so a real survey does less well."
    )
    page.link("The survey's full report: every radargram, the velocities and the maps", "survey/report.html")
    if (folder / "forecast" / "report.html").is_file():
        page.link("The forecast's full report: flow, heat and time series", "forecast/report.html")

    page.heading("The survey")
    page.image(figure_path(folder / "survey", "tracks").read_bytes(), "The lines, and the thickness picked on them.")
    deepest = max(survey["lines"], key=lambda line: line["max_thickness_m"] or 0)["name"]
    page.image(
        LineFiles(folder / "survey", deepest).figure.read_bytes(),
        "The deepest line with its automatic picks. Cold ice is clear, and temperate ice scatters.",
    )

    page.heading("The survey beside the truth")
    page.paragraph(
        f"The survey never saw the truth. Its volume is out by {truth['volume_misfit']:+.1%}, or "
        f"{truth['volume_misfit_sigmas']:.1f} times its stated error. Its thickness is out by "
        f"{truth['thickness_rms_misfit_m']:.1f} m RMS, and "
        f"{truth['share_within_95_percent_band']:.0%} of the glacier lies within the map's 95 % band."
    )
    page.table(["", "Survey", "Its error (one sigma)", "Truth"], _beside_truth(survey, truth))
    page.figure(comparison.figure(), "Thickness and the cold layer.")
    show_channel(page, folder / "survey", truth)

    page.heading("The forecast")
    page.paragraph(
        f"In {summary['year']:g} the glacier has {summary['volume_km3']:.3g} km³ of ice on "
        f"{summary['area_km2']:.3g} km², and moves at up to {summary['max_surface_speed_m_per_a']:.2g} m/a."
    )
    page.figure(
        _forecast_figure(folder / "forecast", summary["year"], comparison),
        "The end of the run, and the way there.",
    )
    page.paragraph("README.txt, beside this page, says how to change the project and run it again.")
    page.write(folder / "report.html")


def _beside_truth(survey: dict[str, Any], truth: dict[str, Any]) -> list[list[str]]:
    quantities = [
        ("Volume (km³)", "volume_km3", "volume_error_km3", ".3f"),
        ("Greatest thickness (m)", "max_thickness_m", "", ".0f"),
        ("Temperate share of the ice", "temperate_fraction", "", ".0%"),
        ("Water in the temperate ice", "water_content", "water_content_error", ".1%"),
    ]
    return [
        [label]
        + [
            "" if value is None else format(value, style)
            for value in (survey[name], survey.get(error), truth[f"true_{name}"])
        ]
        for label, name, error, style in quantities
    ]


def _forecast_figure(forecast: Path, year: float, comparison: Comparison) -> Figure:
    outline, series = comparison.maps.outline, read_table(forecast / "timeseries.csv")
    figure, (plan, history) = panels(outline, 2)
    thickness = read_raster(forecast / "thickness.tif", to_crs=outline.crs)
    draw_raster(plan, thickness, outline, f"Thickness in {year:g} (m)", "Blues", contours=True)
    history.plot(series.numbers("year"), series.numbers("volume_km3"), marker=".")
    history.set(xlabel="Year", ylabel="Volume (km³)", ylim=(0, None))
    return figure
