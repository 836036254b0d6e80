"""A survey's summary.json and report.html."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from gpr.page import Page
from gpr.picking.store import LineFiles
from gpr.properties.diffractions.hyperbolae import mean_velocity
from gpr.properties.estimate import Estimate
from gpr.survey import channels
from gpr.survey.diffractions import stored_hyperbolae
from gpr.survey.folder import FORMAT_VERSION, SurveyRecord, figure_path
from gpr.survey.gathers import gather_figure_path
from gpr.survey.notes import merged, reworded
from gpr.velocity import VelocityModel

_PICTURE_PIXELS = 1100
_DISAGREEMENT_SIGMAS = 2.5

MAP_CAPTIONS = {
    "maps": "Thickness with its error, surface and bed. The dots are the soundings.",
    "relief": "Surface and bed, seen from below the terminus.",
    "channels": channels.CAPTION,
    "cold_layer_thickness": "The cold layer reaches the bed where no temperate ice scatters. "
    "The dots are the picks of the transition.",
    "water_content": "Water content, from the velocity in temperate ice. Blank where all the ice is cold.",
    "brpn": "Bed reflection power over its trend with thickness. A high one under a low IRE suggests water.",
    "ire": "Internal reflection energy, in the recording's own units. Temperate ice gives high values.",
    "validation": "The variogram of the thickness map, and how well it predicts blocks that were held out.",
}


def all_warnings(state: SurveyRecord) -> list[str]:
    steps = [*state.gathers.items(), *state.lines.items(), *state.hyperbolae.items()]
    by_line = merged((name, message) for name, step in steps for message in step.warnings)
    messages = [*state.warnings, *by_line, *state.changes.values(), *_check_velocity(state), *state.maps.warnings]
    return list(dict.fromkeys(map(reworded, messages)))


def summary_of(state: SurveyRecord) -> dict[str, Any]:
    found = _hyperbola_velocity(state)
    return {
        **state.maps.results.get("summary", {}),
        "format_version": FORMAT_VERSION,
        "velocity": state.velocity and state.velocity.model_dump(exclude_defaults=True),
        "velocity_source": state.velocity_source,
        **found.fields("hyperbola_velocity", "m_per_us"),
        "gathers": [{"name": name, **step.results} for name, step in state.gathers.items() if not step.error],
        "lines": [{"name": name, **step.results} for name, step in state.lines.items() if not step.error],
        "changed_lines": [{"name": name, "change": change} for name, change in state.changes.items()],
        "failed": [{"name": name, "error": reworded(error)} for name, error in state.failures.items()],
        "warnings": all_warnings(state),
    }


def write_report(folder: Path, title: str, state: SurveyRecord) -> None:
    summary = summary_of(state)
    page = Page(title)
    for failure in summary["failed"]:
        page.notice(f"{failure['name']} failed, and is left out. {failure['error']}")
    if state.maps.error:
        page.notice(f"There are no maps. {reworded(state.maps.error)}")
    else:
        page.table(["Result", "Value"], _headlines(summary))
    if summary["warnings"]:
        page.heading("Warnings")
    for message in summary["warnings"]:
        page.notice(message)
    page.heading("Tracks")
    _show(page, figure_path(folder, "tracks"), "Each line is named at its first trace.")
    if not state.maps.error:
        page.heading("Maps")
        for name, caption in MAP_CAPTIONS.items():
            _show(page, figure_path(folder, name), caption)
        page.table(["Source of the volume's error", "km³"], summary["volume_error_parts_km3"].items())
        _crossovers(page, folder, summary)
    _velocities(page, folder, state)
    _lines(page, folder, state, summary)
    page.write(folder / "report.html")


def _headlines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    length_km = sum(line["length_m"] or 0 for line in summary["lines"]) / 1000
    rows = [
        ("Lines", f"{len(summary['lines'])}, {length_km:.3g} km in all"),
        ("Area", f"{summary['area_km2']:.4g} km²"),
        ("Volume", f"{summary['volume_km3']:.3g} ± {summary['volume_error_km3']:.2g} km³ (one sigma)"),
        (
            "Thickness",
            f"{summary['mean_thickness_m']:.0f} m on average, up to {summary['max_thickness_m']:.0f} m",
        ),
    ]
    if summary["temperate_fraction"] is not None:
        rows.append(("Temperate ice", f"{summary['temperate_fraction']:.0%} of the volume"))
    if summary["water_content"] is not None:
        rows.append(("Its water", f"{summary['water_content']:.1%} ± {summary['water_content_error']:.1%}"))
    return [*rows, ("Maps", f"{summary['cell_size_m']:g} m cells in {summary['crs'][:80]}")]


def _crossovers(page: Page, folder: Path, summary: dict[str, Any]) -> None:
    page.heading("Crossovers")
    if not summary["crossovers"]:
        page.paragraph("No two picked lines cross, so the picks cannot be checked against each other.")
        return
    suspects = summary["suspect_lines"]
    page.paragraph(
        f"At {summary['crossovers']} crossings the lines differ by {summary['crossover_rms_m']:.2g} m RMS."
        + " No line stands out." * (not suspects)
    )
    if suspects:
        rows = [(line["name"], line["offset"], line["reason"]) for line in suspects]
        page.table(["Suspect line", "Thicker than the others by (m)", "Why"], rows)
    _show(page, figure_path(folder, "crossovers"), "The misfit of thickness where lines cross.")


def _velocities(page: Page, folder: Path, state: SurveyRecord) -> None:
    page.heading("Velocities")
    if state.velocity:
        page.paragraph(f"Depths use {described(state.velocity)}, from {state.velocity_source}.")
    gathers = {name: step.results["layers"] for name, step in state.gathers.items() if not step.error}
    if gathers:
        rows = [
            (
                name,
                _with_error(layer["depth_m"], layer["depth_error_m"]),
                _with_error(layer["interval_velocity_m_per_us"], layer["interval_velocity_error_m_per_us"]),
                _with_error(layer["water_content"], layer["water_content_error"], 100),
                "; ".join(layer["flags"]),
            )
            for name, layers in gathers.items()
            for layer in layers
        ]
        page.table(["Gather", "Base of layer (m)", "Velocity (m/µs)", "Water (%)", "Doubts"], rows)
    for name in gathers:
        _show(page, gather_figure_path(folder, name), f"The gather {name}.")
    by_line = {name: found for name, step in state.hyperbolae.items() if (found := stored_hyperbolae(step))}
    if by_line:
        page.paragraph(f"Hyperbolae give {_hyperbola_velocity(state)} m/µs for the ice above them.")
        depths = {name: [each.depth_m.value for each in found] for name, found in by_line.items()}
        page.table(
            ["Line", "Hyperbolae", "Median depth (m)", "Velocity (m/µs)"],
            [
                (name, len(found), round(np.median(depths[name])), str(mean_velocity(found)))
                for name, found in by_line.items()
            ],
        )


def _lines(page: Page, folder: Path, state: SurveyRecord, summary: dict[str, Any]) -> None:
    page.heading("Lines")
    rows = [
        (
            line["name"],
            line["length_m"] and round(line["length_m"]),
            line["traces"],
            f"{line['picked_traces'] / line['traces']:.0%}",
            f"{line['transition_traces'] / line['traces']:.0%}",
            line["max_thickness_m"],
        )
        for line in summary["lines"]
    ]
    page.table(["Line", "Length (m)", "Traces", "With a bed", "With a transition", "Thickest (m)"], rows)
    page.paragraph("To correct the picks, run gpr pick on the folder of this report.")
    for name, step in state.lines.items():
        if not step.error:
            page.image(
                _as_jpeg(LineFiles(folder, name).figure),
                reworded(" ".join([*step.warnings, state.changes.get(name, "")]).strip()) or name,
                "image/jpeg",
            )


def described(model: VelocityModel) -> str:
    """A velocity model in words.

    >>> described(VelocityModel.cold_over_temperate(170, 163))
    '170 m/µs in cold ice and 163 in temperate ice, ± 3.4 m/µs'
    """
    speeds = [f"{np.mean(layer):.4g}" for layer in model.velocity_m_per_us]
    error = f"± {model.velocity_error_m_per_us():.2g} m/µs"
    if model.follows_transition:
        return f"{speeds[0]} m/µs in cold ice and {speeds[1]} in temperate ice, {error}"
    return f"{'layers of ' * (len(speeds) > 1)}{', '.join(speeds)} {error}"


def _hyperbola_velocity(state: SurveyRecord) -> Estimate:
    return mean_velocity([each for step in state.hyperbolae.values() for each in stored_hyperbolae(step)])


def _check_velocity(state: SurveyRecord) -> list[str]:
    """The hyperbolae are a check on the velocity in use, which they had no part in."""
    found, model = _hyperbola_velocity(state), state.velocity
    if model is None or not np.isfinite(found.value):
        return []
    speeds = np.hstack(model.velocity_m_per_us)
    miss = abs(found.value - np.clip(found.value, speeds.min(), speeds.max()))
    if miss < _DISAGREEMENT_SIGMAS * np.hypot(found.error, model.velocity_error_m_per_us()):
        return []
    return [f"Hyperbolae give {found} m/µs, but depths use {described(model)}. Check it, and the positions."]


def _with_error(value: float | None, error: float | None, factor: float = 1) -> str:
    return "" if value is None or error is None else f"{factor * value:.2f} ± {factor * error:.2f}"


def _show(page: Page, path: Path, caption: str) -> None:
    if path.is_file():
        page.image(path.read_bytes(), caption)


def _as_jpeg(path: Path) -> bytes:
    """A radargram is noise to PNG, and a report may hold hundreds."""
    from PIL import Image

    packed = io.BytesIO()
    with Image.open(path) as picture:
        picture.thumbnail((_PICTURE_PIXELS, _PICTURE_PIXELS))
        picture.convert("RGB").save(packed, "JPEG", quality=85)
    return packed.getvalue()
