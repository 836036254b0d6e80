"""A survey's englacial channels: their table, their map and their part of the summary."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from gpr.arrays import Floats
from gpr.figures import save_figure
from gpr.geodata.tables import write_table
from gpr.mapping.figures import draw_points, draw_variable, panels
from gpr.mapping.thickness import ThicknessMap
from gpr.picking.store import LineFiles
from gpr.processing.traces import smooth
from gpr.properties.diffractions.channels import Diffractors, link_diffractors
from gpr.survey.folder import Step, figure_path

CAPTION = (
    "Englacial channels: diffractors that line up from line to line, joined straight. They are listed in "
    "channels.csv. Look at them on the lines, since the tip of a long crevasse lines up too."
)
# An apex this near the bed may be a bump of the bed itself.
_ABOVE_BED = 0.9
_M_PER_DIFFRACTOR, _FEWEST_KEPT = 150.0, 5
_COLUMNS = ("distance_m", "twt_ns", "x", "y", "depth_m", "elevation_m")

type Channel = dict[str, Any]


def write_channels(folder: Path, searches: Mapping[str, Step], ice: ThicknessMap) -> dict[str, Any]:
    """Write channels.csv and the figure if there are any channels, and return their entry of summary.json."""
    channels = trace_channels(folder, {name: step.results.get("apexes", []) for name, step in searches.items()})
    if channels:
        table = {name: np.concatenate([channel[name] for channel in channels]) for name in ("profile", *_COLUMNS)}
        numbers = np.repeat(np.arange(len(channels)) + 1, [len(channel["x"]) for channel in channels])
        write_table(folder / "channels.csv", {"channel": numbers, **table, "crs": [ice.outline.crs] * len(numbers)})
        save_figure(figure_path(folder, "channels"), channel_figure(channels, ice), dpi=110)
    return {
        "channels": [
            {
                "lines": channel["profile"],
                "length_m": float(_along_m(channel)[-1]),
                "depths_m": [float(channel["depth_m"].min()), float(channel["depth_m"].max())],
            }
            for channel in channels
        ]
    }


def trace_channels(folder: Path, apexes: Mapping[str, Sequence[Sequence[float]]]) -> list[Channel]:
    """The columns of each channel, from its upper end. `apexes` is what `find_apexes` gave for each line."""
    placed = {name: found for name in apexes if (found := _placed(LineFiles(folder, name), apexes[name]))}
    names, channels = list(placed), []
    for chain in link_diffractors([diffractors for diffractors, _ in placed.values()]):
        rows = np.array([placed[names[line]][1][i] for line, i in chain])
        order = slice(None, None, -1 if rows[-1, -1] > rows[0, -1] else 1)
        profiles = [names[line] for line, _ in chain]
        channels.append({"profile": profiles[order], **dict(zip(_COLUMNS, rows[order].T.round(2), strict=True))})
    return channels


def _placed(files: LineFiles, apexes: Sequence[Sequence[float]]) -> tuple[Diffractors, Floats] | None:
    """The line's brightest diffractors within the ice, and a row of `_COLUMNS` for each."""
    columns = files.read_columns()
    known = np.isfinite(columns["distance_m"] + columns["x"] + columns["y"])
    along_m, x, y, surface_m, ice_m, cold_m = (
        columns[name][known] for name in ("distance_m", "x", "y", "elevation_m", "thickness_m", "cts_depth_m")
    )
    if len(along_m) < 2 or not np.ptp(x) + np.ptp(y):
        return None
    distance_m, twt_ns, _ = np.reshape(apexes, (-1, 3)).T
    range_m = files.read_record().velocity.with_transition(along_m, cold_m).depth_m(twt_ns, distance_m)
    slope: Floats = np.zeros(len(distance_m))
    if len(distance_m) and np.isfinite(surface_m).all():
        surface_m = smooth(surface_m, float(np.median(range_m) / 2 / np.diff(along_m).mean()))
        slope = np.asarray(np.interp(distance_m, along_m, np.gradient(surface_m, along_m)))
    # The nearest point of a sloping surface is not the one overhead.
    distance_m, depth_m = distance_m + range_m * slope / np.hypot(1, slope), range_m * np.hypot(1, slope)
    east, north, top_m = (np.interp(distance_m, along_m, values) for values in (x, y, surface_m))
    rows = np.column_stack([distance_m, twt_ns, east, north, depth_m, top_m - depth_m])
    picked = np.isfinite(ice_m)
    if picked.any():
        rows = rows[depth_m < _ABOVE_BED * np.interp(distance_m, along_m[picked], ice_m[picked])]
    rows = rows[: max(int(np.ptp(along_m) / _M_PER_DIFFRACTOR), _FEWEST_KEPT)]
    mean_m = ice_m[picked].mean() if picked.any() else depth_m.max(initial=1)
    return Diffractors(rows[:, 2:5], shapely.LineString(np.column_stack([x, y])).simplify(1.0), float(mean_m)), rows


def channel_figure(channels: Sequence[Channel], ice: ThicknessMap) -> Figure:
    """The channels on the map of thickness, and their depth along their length over that of the bed."""
    figure, (plan, profile) = panels(ice.outline, 2)
    draw_variable(plan, "thickness", ice.thickness, ice.outline, (0, ice.max_thickness_m))
    plan.set_title("Channels, on the ice's thickness (m)")
    draw_points(plan, ice.points)
    for number, channel in enumerate(channels, 1):
        x, y, along_m, colour = channel["x"], channel["y"], _along_m(channel), f"C{1 + (number - 1) % 9}"
        plan.plot(x, y, ".-", color=colour, markersize=4)
        profile.plot(along_m, channel["depth_m"], ".-", color=colour, label=f"channel {number}")
        profile.plot(along_m, ice.thickness.sample(x, y), ":", color=colour, label="its bed" if number == 1 else None)
    profile.set(xlabel="Distance from the upper end (m)", ylabel="Depth (m)", ylim=(profile.get_ylim()[1], 0))
    profile.legend(fontsize="small")
    return figure


def _along_m(channel: Channel) -> Floats:
    return np.concatenate([[0], np.cumsum(np.hypot(np.diff(channel["x"]), np.diff(channel["y"])))])
