"""Flows: lists of steps, read from TOML or from a section's history, and run on a line."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gpr.errors import InputError, collected_warnings, suggestion, warn
from gpr.files import PathLike
from gpr.formats import read
from gpr.geodata.settings import read_toml, validate
from gpr.processing import amplitudes, deconvolution, dip_filters, editing, filters, interference, migration  # noqa: F401  (they register steps)
from gpr.processing.registry import STEPS, check_settings, step_warnings
from gpr.radargram import Radargram
from gpr.velocity import VelocityModel, require_known_version

type Flow = Sequence[Mapping[str, Any]]

DEFAULT_FLOW: Flow = (
    {"step": "frequency"},
    {"step": "position"},
    {"step": "dewow"},
    {"step": "repair_traces"},
    {"step": "remove_tones"},
    {"step": "despike"},
    {"step": "time_zero"},
    {"step": "even_spacing"},
    {"step": "air_path"},
    {"step": "gain"},
    {"step": "bandpass"},
    {"step": "horizontal_filter", "above_ns": "direct_wave", "median": True},
    {"step": "offset_correction"},
    {"step": "migrate"},
)

_VELOCITY = "velocity_m_per_us"
_TAKE_VELOCITY = ("gain", "offset_correction", "migrate")
_KEEP_TRUE_AMPLITUDE = (
    "frequency", "position", "dewow", "undo_logarithm", "trim", "time_window", "drop_standstills",
    "repair_traces", "flip_polarity", "reverse", "time_zero", "even_spacing", "remove_tones", "despike",
    "air_path", "statics",
)  # fmt: skip
_FEWEST_SAMPLES = 16


def read_flow(path: PathLike) -> Flow:
    """Read a flow and check its steps. An unusual setting gets a warning.

    Args:
        path: A TOML file of `[[steps]]` tables, each with `step = "name"` and its settings. Or a section (.nc), which
            gives the steps that made it, with every setting as it was tuned for that line.

    Returns:
        The steps, for `run_flow`.

    Examples:
        >>> from gpr.processing import read_flow
        >>> with open("flow.toml", "w") as file:
        ...     print("[[steps]]", 'step = "bandpass"', "high_mhz = 80", sep="\\n", file=file)
        >>> read_flow("flow.toml")
        [{'step': 'bandpass', 'high_mhz': 80}]
    """
    if Path(path).suffix.lower() == ".nc":
        return check_flow(_own_steps(read(path).history), str(path))
    values = {str(key).lower(): value for key, value in read_toml(path).items()}
    require_known_version(values.pop("format_version", 1), path)
    steps = values.pop("steps", None)
    if values or not isinstance(steps, list):
        found = f"{next(iter(values))!r} is not part of a flow. " if values else ""
        raise InputError(f'{path}: {found}Write each step as a [[steps]] table that starts with step = "name".')
    flow = check_flow(steps, str(path))
    for number, entry in enumerate(flow, 1):
        for message in step_warnings(entry["step"], _settings_of(entry)):
            warn(f"{path}: step {number} ({entry['step']}): {message}")
    return flow


def check_flow(steps: Sequence[Any], source: str = "flow") -> Flow:
    """Check every step's name and settings before any work is done. A bare name takes the defaults."""
    flow = []
    for number, entry in enumerate(steps, 1):
        given = dict(entry) if isinstance(entry, Mapping) else {"step": entry}
        settings = {str(key).strip().lower().replace("-", "_").replace(" ", "_"): value for key, value in given.items()}
        if "step" not in settings:
            raise InputError(f'{source}: step {number} has no name. Add step = "name".')
        name = str(settings.pop("step")).strip().lower().replace("-", "_")
        if name not in STEPS:
            raise InputError(f"{source}: step {number}: there is no step {name!r}. {suggestion(name, STEPS)}")
        again = {"again": True} if settings.pop("again", False) is True else {}
        place = f"{source}: step {number} ({name})"
        valid = check_settings(name, settings, place)
        if _VELOCITY in settings:
            given = valid[_VELOCITY]
            validate(VelocityModel, {_VELOCITY: given} if isinstance(given, float) else dict(given), place)
        flow.append({"step": name, **settings, **again})
    return flow


def with_velocity(flow: Flow, velocity: float | VelocityModel) -> Flow:
    """Give this velocity to each step that takes one and names none."""
    return [{_VELOCITY: velocity, **entry} if entry["step"] in _TAKE_VELOCITY else entry for entry in flow]


def flow_velocity(flow: Flow) -> VelocityModel | None:
    """The velocity that the last step to name one used."""
    for entry in reversed(flow):
        if entry["step"] in _TAKE_VELOCITY and _VELOCITY in entry:
            valid = check_settings(entry["step"], {_VELOCITY: entry[_VELOCITY]}, entry["step"])
            return VelocityModel.of(valid[_VELOCITY])
    return None


def run_flow(line: Radargram, flow: Flow = DEFAULT_FLOW) -> Radargram:
    """Process a line by a list of steps. The default flow leads from a raw line to a migrated section.

    Args:
        line: The line, as from `gpr.read`.
        flow: The steps in order, each as {"step": name, **settings}. A step that the line has had already is left out
            with a warning, unless it says "again": True.

    Returns:
        The section. Its `history` holds each step with the settings that it used.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import run_flow
        >>> run_flow(example_line())
        <Radargram line3: 301 traces of 481 samples at 2 ns, 50 MHz, 300 m, EPSG:32633, after migrate>
        >>> run_flow(example_line(), [{"step": "bandpass", "high_mhz": 80}]).history
        ({'step': 'bandpass', 'low_mhz': 25.0, 'high_mhz': 80.0, 'order': 4},)
    """
    for stage in _stages(line, flow):
        line = stage
    return line


def run_flow_and_branch(line: Radargram, flow: Flow) -> tuple[Radargram, Radargram | None]:
    """Return the section, and the same traces with true amplitudes and no migration.

    The second is None if the file itself had been gained or migrated.
    """
    if _has_lost_amplitudes(line):
        return run_flow(line, flow), None
    branch = section = line
    for section in _stages(line, flow):
        if all(done["step"] in _KEEP_TRUE_AMPLITUDE for done in section.history[len(line.history) :]):
            branch = section
    return section, _finish_branch(branch, section)


def true_amplitudes(section: Radargram, raw: Radargram) -> Radargram | None:
    """Make the second result of `run_flow_and_branch` for a section that is already processed."""
    if raw.name != section.name or section.history[: len(raw.history)] != raw.history:
        raise InputError(f"{section.name}: it was not made from the raw line {raw.name}. Check their order.")
    if _has_lost_amplitudes(raw):
        return None
    # These steps gave their warnings when the section was made.
    with collected_warnings():
        return _finish_branch(_usable(raw), section)


def _has_lost_amplitudes(line: Radargram) -> bool:
    return any(line.has_had(name) for name in ("gain", "migrate", "deconvolve"))


def _finish_branch(branch: Radargram, section: Radargram) -> Radargram:
    """Repeat the section's later steps that keep true amplitudes, then remove high noise and the direct wave."""
    for done in section.history[len(branch.history) :]:
        if done["step"] in _KEEP_TRUE_AMPLITUDE:
            branch = _apply(branch, done)
    branch = filters.bandpass(branch, low_mhz=0.0)
    return filters.horizontal_filter(branch, above_ns="direct_wave", median=True)


def _own_steps(history: Flow) -> Flow:
    """Steps done elsewhere say by whom, and cannot be repeated here."""
    return [{**done, "again": True} for done in history if "by" not in done]


def remake(section: Radargram, raw: Radargram) -> Radargram:
    """Make a section again from its raw line and the steps in its history, to check or to reproduce it.

    Args:
        section: The processed section.
        raw: The line that it was made from.

    Returns:
        The new section.

    Examples:
        >>> from gpr.examples import example_line
        >>> from gpr.processing import remake, run_flow
        >>> raw = example_line()
        >>> section = run_flow(raw)
        >>> bool((remake(section, raw).data == section.data).all())
        True
    """
    return run_flow(raw, _own_steps(section.history[len(raw.history) :]))


def _stages(line: Radargram, flow: Flow) -> Iterator[Radargram]:
    recorded = {done["step"] for done in line.history}
    entries = check_flow(flow)
    repeats = [entry for entry in entries if entry["step"] in recorded and not entry.get("again")]
    if repeats:
        names = ", ".join(dict.fromkeys(entry["step"] for entry in repeats))
        warn(f"{line.name}: not repeated, since the file records them as done: {names}.")
    line = _usable(line)
    yield line
    for entry in entries:
        if entry not in repeats:
            line = _apply(line, entry)
            yield line


def _apply(line: Radargram, entry: Mapping[str, Any]) -> Radargram:
    return STEPS[entry["step"]](line, **_settings_of(entry))


def _settings_of(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("step", "again")}


def _usable(line: Radargram) -> Radargram:
    if line.samples < _FEWEST_SAMPLES or line.traces == 0:
        raise InputError(
            f"{line.name}: {line.traces} traces of {line.samples} samples are too few to process. "
            "Check that the file is whole, and that its traces are columns."
        )
    if line.data.dtype.kind != "f":
        return line
    if not np.isfinite(line.data).all():
        warn(f"{line.name}: {np.count_nonzero(~np.isfinite(line.data))} non-numbers count as 0.")
        line = replace(line, data=np.nan_to_num(line.data, nan=0, posinf=0, neginf=0))
    peak = max(float(line.data.max()), -float(line.data.min()))
    if peak > 1e12 or 0 < peak < 1e-9:
        warn(f"{line.name}: amplitudes were divided by {peak:.3g}, to fit single precision.")
        line = replace(line, data=line.data / peak)
    return line
