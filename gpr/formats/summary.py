"""What `gpr info` says about a file."""

from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats
from gpr.formats.catalogue import identify
from gpr.formats.lines import LineSource, find_lines
from gpr.formats.positioning.clocks import clock_text
from gpr.formats.positioning.positions import way_m
from gpr.radargram import Radargram


def describe(path: Path, crs: str | None, overrides: dict[str, Any]) -> dict[str, Any]:
    """The facts of the file's first line, and under `lines` those of each line and channel."""
    file, kind = identify(path)
    sources = find_lines(file, **overrides)
    lines = [_facts(source, source.read(crs=crs)) for source in sources]
    return {"format": kind.title, "files": sources[0].files, **lines[0], "lines": lines}


def _facts(source: LineSource, line: Radargram) -> dict[str, Any]:
    return {
        "name": line.name,
        "line": source.overrides.get("line", 0),
        "channel": source.overrides.get("channel", 0),
        "traces": line.traces,
        "samples": line.samples,
        "sample_interval_ns": line.sample_interval_ns,
        "time_window_ns": line.samples * line.sample_interval_ns,
        "antenna_frequency_mhz": line.antenna_frequency_mhz,
        "antenna_separation_m": line.antenna_separation_m,
        "is_gather": line.is_gather,
        "has_positions": line.has_positions,
        "crs": line.crs,
        "x": _extent(line.x),
        "y": _extent(line.y),
        "elevation_m": _extent(line.elevation_m),
        "distance_m": _extent(line.distance_m),
        "track_length_m": None if line.x is None or line.y is None else way_m(line.x, line.y)[-1],
        "recorded": [clock_text(end_s) for end_s in _extent(line.clock_s) or []] or None,
        "steps_done": [done["step"] for done in line.history],
    }


def _extent(values: Floats | None) -> list[float] | None:
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return [float(known.min()), float(known.max())] if len(known) else None


def as_text(summary: dict[str, Any]) -> str:
    blocks = [_rows({"format": summary["format"], "files": ", ".join(file.name for file in summary["files"])})]
    for facts in summary["lines"]:
        hidden = ("line", "channel") if len(summary["lines"]) == 1 else ()
        shown = facts | {"steps_done": ", ".join(facts["steps_done"]) or None, "is_gather": facts["is_gather"] or None}
        blocks.append(_rows({key: value for key, value in shown.items() if key not in hidden}))
    return "\n\n".join(blocks)


def _rows(facts: dict[str, Any]) -> str:
    always = ("antenna_frequency_mhz", "antenna_separation_m")
    return "\n".join(
        f"{key:<23}{_spelled(value)}" for key, value in facts.items() if value is not None or key in always
    )


def _spelled(value: Any) -> str:
    if isinstance(value, list):
        return " to ".join(map(_spelled, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1f}" if abs(value) >= 1000 else f"{value:.6g}"
    return "unknown" if value is None else str(value)
