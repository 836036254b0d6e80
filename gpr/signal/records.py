"""One multicomponent record, put together from the traces of one or more files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.signal.arrays.dip_filters import MIN_TRACES
from gpr.signal.checks import COMPONENT_NAMES, MAX_VALUES, as_gather, one_of, positive
from gpr.signal.trace_files import COMPONENT_LETTERS, TraceFile, read_traces

_MAX_SHIFT = 8


@dataclass(frozen=True)
class Layout:
    """What the user says of the files, over what they say themselves."""

    sample_interval_s: float | None = None
    spacing_m: float | None = None
    channels: str | None = None
    shift: int = 0
    back_azimuth_deg: float | None = None


@dataclass(frozen=True)
class Record:
    """`data` is (components, samples, traces), and `columns` says where each trace lies among the files'."""

    files: list[TraceFile]
    columns: Integers
    data: Floats
    sample_interval_s: float
    offsets_m: Floats | None
    shots: list[Integers]
    rotation: Floats

    def output_paths(self, folder: Path, label: str) -> list[Path]:
        """One for each input. Files of one name, as from folders z and x, are told apart by number."""
        stems = [file.path.stem for file in self.files]
        if len({stem.casefold() for stem in stems}) < len(stems):
            stems = [f"{stem}_{i + 1}" for i, stem in enumerate(stems)]
        return [folder / f"{stem}_{label}{file.output_suffix}" for stem, file in zip(stems, self.files, strict=True)]

    def write(self, paths: Sequence[Path], data: Floats) -> None:
        """Put new traces back where the record's came from, in the files' own order and orientation."""
        traces = np.hstack([file.data for file in self.files])
        for columns, component in zip(self.columns, np.tensordot(self.rotation.T, data, 1), strict=True):
            traces[:, columns] = component * traces[:, columns].any(axis=0)
        ends = np.cumsum([file.data.shape[1] for file in self.files])
        for file, path, part in zip(self.files, paths, np.hsplit(traces, ends[:-1]), strict=True):
            file.write(path, part)


def read_record(paths: Sequence[Path], layout: Layout) -> Record:
    """Components are found by `layout.channels`, else by channel codes, else one to a file."""
    files = [read_traces(path) for path in paths]
    for i, file in enumerate(files):
        if any(file.path.samefile(other.path) for other in files[:i]):
            raise InputError(f"{file.path}: this file is named twice. Name each component's own file.")
        try:
            as_gather(file.data)
        except InputError as error:
            raise InputError(f"{file.path}: {error}") from None
    if sum(file.data.size for file in files) > MAX_VALUES:
        raise InputError(f"{_names(files)}: over {MAX_VALUES:,} values in all. Split the record.")
    sample_interval = _common_interval(files, layout.sample_interval_s)
    columns = _shifted(_component_columns(files, layout.channels), layout.shift)
    rotation = _rotation(len(columns), layout.back_azimuth_deg)
    traces = np.hstack([file.data for file in files])
    data = np.tensordot(rotation, np.stack([traces[:, own] for own in columns]), 1)
    shots = _shots(_per_trace(files, "shots", columns[0]), columns.shape[1])
    offsets = _per_trace(files, "offsets_m", columns[0])
    if layout.spacing_m is not None:
        offsets = np.empty(columns.shape[1])
        for shot in shots:
            offsets[shot] = np.arange(len(shot)) * positive(layout.spacing_m, "--spacing-m")
    elif offsets is not None:
        for shot in shots:
            offsets[shot] = _signed(offsets[shot])
    return Record(files, columns, data, sample_interval, offsets, shots, rotation)


def check_pairing(record: Record) -> None:
    """Warn where the components do not seem to belong together, as polarization needs."""
    if len(record.data) == 3 and record.files[0].stations and np.array_equal(record.rotation, np.eye(3)):
        warn(
            f"{_names(record.files)}: the north, first or radial channel is taken to lie in line with the "
            "source. If it does not, give --back-azimuth-deg."
        )
    if len(record.data) > 1 and (shift := pairing_shift(record.data[0], record.data[1])):
        warn(
            f"{_names(record.files)}: first arrivals match best if vertical trace i + {shift} "
            f"goes with horizontal trace i. Check the pairing; to follow this, add {shift} to --shift."
        )


def pairing_shift(vertical: Floats, horizontal: Floats) -> int:
    """By how many traces the vertical's first arrivals lie beyond the horizontal's; 0 if unclear."""
    traces = vertical.shape[1]
    if traces < 4 * _MAX_SHIFT:
        return 0
    up, along = (
        median_filter(np.argmax(np.abs(part) > 0.01 * np.abs(part).max(axis=0), axis=0), 5)
        for part in (vertical, horizontal)
    )
    shifts = np.arange(-_MAX_SHIFT, _MAX_SHIFT + 1)
    inner = np.arange(_MAX_SHIFT, traces - _MAX_SHIFT)
    lags = up[inner + shifts[:, None]] - along[inner]
    scatter = np.mean(np.abs(lags - np.median(lags, axis=1, keepdims=True)), axis=1)
    return int(shifts[np.argmin(scatter)]) if scatter.min() + 1 < 0.7 * scatter[_MAX_SHIFT] else 0


def _names(files: Sequence[TraceFile]) -> str:
    return ", ".join(str(file.path) for file in files)


def _common_interval(files: list[TraceFile], given_s: float | None) -> float:
    stated = [file.sample_interval_s for file in files if file.sample_interval_s]
    if stated and not np.allclose(stated, stated[0], rtol=1e-5, atol=0):
        listed = " and ".join(f"{value:g} s" for value in stated)
        raise InputError(f"{_names(files)}: the components differ in sampling rate ({listed}). Resample them.")
    if len({len(file.data) for file in files}) > 1:
        listed = " and ".join(str(len(file.data)) for file in files)
        raise InputError(f"{_names(files)}: the components differ in length ({listed} samples). Trim them.")
    starts = [file.start_s for file in files if file.start_s is not None]
    if stated and starts and np.ptp(starts) > 0.1 * stated[0]:
        raise InputError(f"{_names(files)}: the components start {np.ptp(starts):g} s apart. Trim them alike.")
    if given_s is not None:
        return positive(given_s, "--sample-interval-s")
    if not stated:
        raise InputError(f"{_names(files)}: the sample interval is not stated. Give --sample-interval-s.")
    return stated[0]


def _component_columns(files: list[TraceFile], channels: str | None) -> Integers:
    counts = [file.data.shape[1] for file in files]
    if channels is not None:
        roles = _roles(channels, sum(counts), files)
    elif all(file.components for file in files):
        roles = np.concatenate([file.components or [] for file in files])
    elif len(files) <= len(COMPONENT_NAMES):
        roles = np.repeat(np.arange(len(files)), counts)
    else:
        raise InputError(f"{len(files)} files were given. Give one for each of: {', '.join(COMPONENT_NAMES)}.")
    groups = [np.flatnonzero(roles == role) for role in np.unique(roles)]
    if len(groups) > 1 and roles.min() > 0:
        warn(f"{_names(files)}: there is no vertical channel, so the first horizontal one stands for it.")
    if len({len(group) for group in groups}) > 1:
        listed = " and ".join(str(len(group)) for group in groups)
        raise InputError(f"{_names(files)}: the components have {listed} traces. Keep only whole stations.")
    stations = [name for file in files for name in file.stations or []]
    if channels is None and len(stations) == len(roles) and all(file.components for file in files):
        places = [{stations[i]: i for i in group} for group in groups]
        if any(own.keys() != places[0].keys() or len(own) < len(groups[0]) for own in places):
            raise InputError(f"{_names(files)}: the stations differ in their channels. Keep only whole stations.")
        return np.array([[own[name] for name in places[0]] for own in places])
    return np.array(groups)


def _roles(channels: str, traces: int, files: list[TraceFile]) -> Integers:
    letters = [letter for letter in channels.lower() if letter not in ", "]
    cycle = [COMPONENT_LETTERS[one_of(letter, COMPONENT_LETTERS, "letter of --channels")] for letter in letters]
    if not cycle or len(set(cycle)) < len(cycle) or len(files) > 1 or traces % len(cycle):
        raise InputError(
            f"{_names(files)}: --channels {channels} does not fit these {traces} traces. It names each "
            "component once, in the order in which they repeat within one file, such as zxy."
        )
    return np.tile(cycle, traces // len(cycle))


def _shifted(columns: Integers, shift: int) -> Integers:
    if not shift:
        return columns
    paired = columns.shape[1] - abs(shift)
    if len(columns) < 2 or paired < 1:
        raise InputError(f"--shift {shift} leaves no traces to pair. It needs two components and more traces.")
    warn(f"--shift {shift} leaves {abs(shift)} trace(s) of each component unpaired. They are left as they are.")
    return np.vstack([columns[:1, max(shift, 0) :][:, :paired], columns[1:, max(-shift, 0) :][:, :paired]])


def _rotation(components: int, back_azimuth_deg: float | None) -> Floats:
    """From (vertical, north, east) to (vertical, radial away from the source, transverse)."""
    if back_azimuth_deg is None:
        return np.eye(components)
    if components != 3 or not abs(back_azimuth_deg) <= 360:
        raise InputError("--back-azimuth-deg needs an angle of 0 to 360, and vertical, north and east traces.")
    cosine, sine = np.cos(np.radians(back_azimuth_deg)), np.sin(np.radians(back_azimuth_deg))
    return np.array([[1, 0, 0], [0, -cosine, -sine], [0, sine, -cosine]])


def _per_trace(files: list[TraceFile], field: str, columns: Integers) -> Floats | None:
    parts = [getattr(file, field) for file in files]
    filled = [np.full(f.data.shape[1], np.nan) if part is None else part for f, part in zip(files, parts, strict=True)]
    values = np.concatenate(filled).astype(float)[columns]
    return values if np.isfinite(values).all() else None


def _shots(numbers: Floats | None, traces: int) -> list[Integers]:
    """Runs of one record number, unless it changes so often that it only counts traces."""
    starts = np.array([], int) if numbers is None else np.flatnonzero(np.diff(numbers)) + 1
    runs: list[Integers] = np.split(np.arange(traces), starts)
    return runs if np.median([len(run) for run in runs]) >= MIN_TRACES else [np.arange(traces)]


def _signed(offsets: Floats) -> Floats:
    """Distances that fall and then rise again belong to a split spread, whose first side is negative."""
    steps = np.diff(offsets)
    apex = int(np.argmin(offsets))
    falls, rises = steps[:apex], steps[apex:]
    if offsets.min() < 0 or not (falls.any() and rises.any() and np.all(falls <= 0) and np.all(rises >= 0)):
        return offsets
    choices = [np.concatenate([-offsets[:cut], offsets[cut:]]) for cut in (apex, apex + 1)]
    return min(choices, key=lambda choice: float(np.std(np.diff(choice))))
