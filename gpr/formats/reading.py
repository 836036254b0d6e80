"""`read`: any radar file to a Radargram, with the user's overrides and the positions laid on."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpr.errors import InputError, warn
from gpr.files import PathLike
from gpr.formats.catalogue import Format, identify
from gpr.formats.limits import check_shape
from gpr.formats.overrides import Overrides, how_to_set, overrides_for
from gpr.formats.positioning.distances import with_distances
from gpr.formats.positioning.placing import with_positions
from gpr.formats.recording import Recording
from gpr.geodata.crs import check_scale, is_metric, parse_crs
from gpr.radargram import GATHER, PROFILE, SURVEY_MODE, Radargram

_HEADER_VALUES = ("sample_interval_ns", "start_time_ns", "antenna_frequency_mhz", "antenna_separation_m")
_RADAR_INTERVALS_NS = (1e-4, 1e4)


def read(path: PathLike, *, crs: str | None = None, **overrides: Any) -> Radargram:
    """Read a radar line as it was recorded. The instrument's format is found from the file.

    Args:
        path: The data file, or its header.
        crs: The projected CRS to give `x` and `y` in. By default it is the local UTM zone.
        overrides: Any field of `Overrides`, such as `channel=1`, `sample_interval_ns=4` or `track="dgps.csv"`. They
            outrank the side file `NAME.gpr.toml`, which outranks the header.

    Returns:
        The line, with a position for each trace if it has GPS fixes or a track.

    Examples:
        >>> import gpr
        >>> from gpr.examples import example_line
        >>> from gpr.formats import write_mala
        >>> write_mala("line3.rd3", example_line())
        >>> gpr.read("line3.rd3")
        <Radargram line3: 301 traces of 512 samples at 2 ns, 50 MHz, 300 m, EPSG:32633, raw>
        >>> gpr.read("line3.rd3", antenna_separation_m=2.5).antenna_separation_m
        2.5
    """
    file, kind = identify(path)
    settings = overrides_for(file, overrides)
    target = None if crs is None else _projected_crs(crs)
    settings, name = _choose_part(file, kind, settings)
    # Damaged headers hold infinities and signalling NaNs, which the readers test for after the arithmetic.
    with np.errstate(invalid="ignore", over="ignore"):
        recording: Recording = kind.module.read(file, settings)
        line = _with_header_values(file, recording.line, settings, name)
        line = with_distances(file, line, recording.marks, settings)
        line = with_positions(file, replace(recording, line=line), settings, target)
    if line.crs and line.x is not None and line.y is not None and np.isfinite(line.x).any():
        check_scale(file, line.x, line.y, line.crs)
    return line


def parts_of(file: Path, kind: Format) -> list[dict[str, int]]:
    """The overrides that select each line and channel of a file."""
    return kind.module.parts(file) if hasattr(kind.module, "parts") else [{}]


def part_name(file: Path, kind: Format, stem: str, part: dict[str, int], parts: list[dict[str, int]]) -> str:
    """A name that tells this line from the others of its file."""
    if hasattr(kind.module, "part_label"):
        return f"{stem}_{kind.module.part_label(file, part)}"
    varying = [key for key in part if len({other[key] for other in parts}) > 1]
    return "_".join([stem, *(f"{key}{part[key]}" for key in varying)])


def matching_parts(file: Path, parts: list[dict[str, int]], settings: Overrides) -> list[dict[str, int]]:
    asked = settings.model_dump(include={"line", "channel"}, exclude_none=True)
    matching = [part for part in parts if all(part.get(key, 0) == value for key, value in asked.items())]
    if not matching:
        held = "; ".join(map(_spelled, parts[:20])) or "a single line with one channel"
        raise InputError(f"{file}: it has no {_spelled(asked)}. It holds: {held}.")
    return matching


def _spelled(part: dict[str, int]) -> str:
    return ", ".join(f"{key}={value}" for key, value in part.items())


def _choose_part(file: Path, kind: Format, settings: Overrides) -> tuple[Overrides, str]:
    parts = parts_of(file, kind)
    chosen, *others = matching_parts(file, parts, settings)
    if others:
        warn(
            f"{file}: it holds {len(parts)} lines or channels, and the one with {_spelled(chosen)} was read. "
            f"Choose another with, for example, {_spelled(others[0])}."
        )
    return settings.model_copy(update=chosen), part_name(file, kind, settings.name or file.stem, chosen, parts)


def _projected_crs(crs: str) -> str:
    name = parse_crs(crs)
    if not is_metric(name):
        raise InputError(f"{crs} is not a projected CRS in metres. Name one, such as a UTM zone.")
    return name


def _with_header_values(file: Path, line: Radargram, settings: Overrides, name: str) -> Radargram:
    check_shape(file, line.samples, line.traces)
    line = replace(line, **settings.model_dump(include=set(_HEADER_VALUES), exclude_none=True))
    if settings.name or file.suffix.lower() != ".nc":
        line = replace(line, name=name)
    if settings.steps_done is not None:
        line = replace(line, history=tuple({"step": step, "by": "user"} for step in settings.steps_done))
    if settings.gather is not None:
        line = replace(line, header={**line.header, SURVEY_MODE: GATHER if settings.gather else PROFILE})
    if settings.flown is not None:
        line = replace(line, header={**line.header, "flown": str(settings.flown).lower()})
    remedy = how_to_set(file, "sample_interval_ns")
    if math.isnan(line.sample_interval_ns):
        raise InputError(f"{file}: the sample interval is unknown, and every depth depends on it. " + remedy)
    if not _RADAR_INTERVALS_NS[0] <= line.sample_interval_ns <= _RADAR_INTERVALS_NS[1]:
        raise InputError(f"{file}: a sample interval of {line.sample_interval_ns:g} ns is no radar's. " + remedy)
    if line.data.dtype.kind == "f" and (broken := ~np.isfinite(line.data)).any():
        warn(f"{file}: {broken.sum()} samples are not numbers, and were set to 0.")
        line = replace(line, data=np.where(broken, 0, line.data))
    return line
