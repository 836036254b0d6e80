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
from gpr.survey.notes import merged
from gpr.survey.verdict import ERROR_SOURCES, verdict
from gpr.velocity import VelocityModel
from gpr.wording import per_cent, rounded, with_error

_PICTURE_PIXELS = 1100
_DISAGREEMENT_SIGMAS = 2.5

MAP_CAPTIONS = {
    "maps": "Thickness with its error, surface and bed. The dots are the soundings, where the bed was picked.",
    "relief": "Surface and bed, seen from below the terminus.",
    "channels": channels.CAPTION,
    "cold_layer_thickness": "The cold layer reaches the bed where no temperate ice scatters. "
    "The dots are the picks of the transition from cold to temperate ice.",
    "water_content": "Water content, from the velocity in temperate ice. Blank where all the ice is cold.",
    "brpn": "Bed reflection power over its trend with thickness. A high one under a low IRE suggests water.",
    "ire": "Internal reflection energy, in the recording's own units. Temperate ice gives high values.",
    "validation": "The variogram of the thickness map, and how well it predicts blocks that were held out.",
}
_MAP_SECTIONS = {
    "Surface and bed in relief": ("relief",),
    "Cold ice, temperate ice and water": ("cold_layer_thickness", "water_content", "channels"),
    "Strength of the echoes": ("brpn", "ire"),
}


def all_warnings(state: SurveyRecord) -> list[str]:
    steps = [*state.gathers.items(), *state.lines.items(), *state.hyperbolae.items()]
    by_line = merged((name, message) for name, step in steps for message in step.warnings)
    messages = [*state.warnings, *by_line, *state.changes.values(), *_check_velocity(state), *state.maps.warnings]
    return list(dict.fromkeys(messages))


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
        "failed": [{"name": name, "error": error} for name, error in state.failures.items()],
        "warnings": all_warnings(state),
    }


def write_report(folder: Path, title: str, state: SurveyRecord) -> None:
    summary = summary_of(state)
    page = Page(title)
    page.warnings(f"{failure['name']} failed, and is left out. {failure['error']}" for failure in summary["failed"])
    page.warnings(summary["warnings"])
    if state.maps.error:
        page.verdict(["There are no maps, and so no volume.", state.maps.error])
    else:
        page.verdict(verdict(summary, velocity_doubt=_velocity_doubt(state)))
        page.heading("Thickness and volume", folded=False)
        page.table(["Result", "Value"], _headlines(summary))
        _show_maps(page, folder, "maps")
    if figure_path(folder, "tracks").is_file():
        page.heading("Tracks", folded=not state.maps.error)
        _show(page, figure_path(folder, "tracks"), "Each line is named at its first trace.")
    if not state.maps.error:
        for heading, names in _MAP_SECTIONS.items():
            if any(figure_path(folder, name).is_file() for name in names):
                page.heading(heading)
                _show_maps(page, folder, *names)
        _errors(page, folder, summary)
        _crossovers(page, folder, summary)
    _velocities(page, folder, state)
    _lines(page, folder, state, summary)
    page.write(folder / "report.html")


def _headlines(summary: dict[str, Any]) -> list[tuple[str, str]]:
    length_km = sum(line["length_m"] or 0 for line in summary["lines"]) / 1000
    rows = [
        ("Lines", f"{len(summary['lines'])}, {rounded(length_km)} km in all"),
        ("Area", f"{rounded(summary['area_km2'], 4)} km²"),
        ("Volume", with_error(summary["volume_km3"], summary["volume_error_km3"], "km³ (one sigma)")),
        (
            "Thickness",
            f"{summary['mean_thickness_m']:.0f} m on average, up to {summary['max_thickness_m']:.0f} m",
        ),
    ]
    if summary["temperate_fraction"] is not None:
        rows.append(("Temperate ice", f"{per_cent(summary['temperate_fraction'])} of the volume"))
    if summary["water_content"] is not None:
        water = _with_error(summary["water_content"], summary["water_content_error"], 100)
        rows.append(("Water in the temperate ice", f"{water} % by volume"))
    return [*rows, ("Maps", f"{summary['cell_size_m']:g} m cells in {summary['crs'][:80]}")]


def _errors(page: Page, folder: Path, summary: dict[str, Any]) -> None:
    page.heading("Where the error comes from")
    parts = sorted(summary["volume_error_parts_km3"].items(), key=lambda part: -part[1])
    rows = [(ERROR_SOURCES.get(name, name).capitalize(), km3) for name, km3 in parts]
    page.table(
        ["Source", "Error of the volume (km³)", "Share of the volume"],
        [
            (source, rounded(km3, 2), per_cent(km3 / summary["volume_km3"], 1))
            for source, km3 in [*rows, ("All together", summary["volume_error_km3"])]
        ],
    )
    page.paragraph("Each is one sigma. They are taken as independent, so their squares add up.")
    _show_maps(page, folder, "validation")


def _crossovers(page: Page, folder: Path, summary: dict[str, Any]) -> None:
    page.heading("Crossovers")
    if not summary["crossovers"]:
        page.paragraph("No two picked lines cross, so the picks cannot be checked against each other.")
        return
    suspects = summary["suspect_lines"]
    page.paragraph(
        f"At {summary['crossovers']} crossings the lines differ by {rounded(summary['crossover_rms_m'], 2)} m RMS."
        + " No line stands out." * (not suspects)
    )
    if suspects:
        rows = [(line["name"], line["offset"] and round(line["offset"], 1), line["reason"]) for line in suspects]
        page.table(["Suspect line", "Thicker than the others by (m)", "Why"], rows)
    _show(page, figure_path(folder, "crossovers"), "The misfit of thickness where lines cross.")


def _velocities(page: Page, folder: Path, state: SurveyRecord) -> None:
    page.heading("Velocity of the radar wave")
    if state.velocity:
        page.paragraph(f"Depths use {described(state.velocity)}, from {state.velocity_source}.")
    else:
        page.paragraph("The survey sets no velocity, so depths use that of the processing flow, or the default.")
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
        page.table(["Gather", "Base of layer (m)", "Velocity (m/µs)", "Water (% by volume)", "Doubts"], rows)
    for name in gathers:
        with page.fold(f"The gather {name}"):
            _show(page, gather_figure_path(folder, name), f"The gather {name}, and the velocities that fit it.")
    by_line = {name: found for name, step in state.hyperbolae.items() if (found := stored_hyperbolae(step))}
    if by_line:
        page.paragraph(f"Hyperbolae give {_velocity_text(_hyperbola_velocity(state))} m/µs for the ice above them.")
        depths = {name: [each.depth_m.value for each in found] for name, found in by_line.items()}
        page.table(
            ["Line", "Hyperbolae", "Median depth (m)", "Velocity (m/µs)"],
            [
                (name, len(found), round(np.median(depths[name])), _velocity_text(mean_velocity(found)))
                for name, found in by_line.items()
            ],
        )


def _lines(page: Page, folder: Path, state: SurveyRecord, summary: dict[str, Any]) -> None:
    if not summary["lines"]:
        return
    page.heading("Lines and their radargrams")
    rows = [
        (
            line["name"],
            line["length_m"] and round(line["length_m"]),
            line["traces"],
            per_cent(line["picked_traces"] / line["traces"]),
            per_cent(line["transition_traces"] / line["traces"]),
            line["max_thickness_m"] and f"{line['max_thickness_m']:.1f}",
        )
        for line in summary["lines"]
    ]
    page.table(["Line", "Length (m)", "Traces", "With a bed", "With a transition", "Thickest (m)"], rows)
    page.paragraph("To correct the picks, run gpr pick on the folder of this report.")
    for name, step in state.lines.items():
        if not step.error:
            notes = " ".join([*step.warnings, state.changes.get(name, "")]).strip()
            with page.fold(f"Radargram of {name}" + ", with a warning" * bool(notes)):
                page.image(_as_jpeg(LineFiles(folder, name).figure), notes or name, "image/jpeg")


def described(model: VelocityModel) -> str:
    """A velocity model in words.

    >>> described(VelocityModel.cold_over_temperate(170, 163))
    '170 m/µs in cold ice and 163 m/µs in temperate ice, ± 3.4 m/µs'
    """
    speeds = [f"{np.mean(layer):.4g}" for layer in model.velocity_m_per_us]
    error = f"± {model.velocity_error_m_per_us():.2g} m/µs"
    if model.follows_transition:
        return f"{speeds[0]} m/µs in cold ice and {speeds[1]} m/µs in temperate ice, {error}"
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


def _velocity_doubt(state: SurveyRecord) -> str | None:
    if _check_velocity(state):
        return "hyperbolae contradict the radar wave's velocity"
    return "the radar wave's velocity was not measured" if state.velocity is None else None


def _velocity_text(found: Estimate) -> str:
    return with_error(found.value, found.error) + f" ({found.flag})" * bool(found.flag)


def _with_error(value: float | None, error: float | None, factor: float = 1) -> str:
    return "" if value is None or error is None else with_error(factor * value, factor * error)


def _show_maps(page: Page, folder: Path, *names: str) -> None:
    for name in names:
        _show(page, figure_path(folder, name), MAP_CAPTIONS[name])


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
