"""Traces from SEG-Y, SEG-2, miniSEED, radar and text files, each with a way to write them back."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike, atomic_path, existing_file
from gpr.formats import read
from gpr.formats.catalogue import MATRIX, SEG2, format_of
from gpr.formats.instruments.seg2_file import read_seg2_file
from gpr.formats.instruments.segy_file import SegyFile, read_segy_file, write_segy_file
from gpr.geodata.tables import Table, read_table, write_table

MAX_FILE_BYTES = 1_000_000_000
# The last letter of a channel's name: 0 is vertical, 1 horizontal, 2 transverse.
COMPONENT_LETTERS = {"z": 0, "v": 0, "n": 1, "r": 1, "x": 1, "h": 1, "1": 1, "e": 2, "t": 2, "y": 2, "2": 2}
_SEGY_COMPONENTS = {12: 0, 15: 0, 14: 1, 17: 1, 13: 2, 16: 2}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
_FOOT_M = 0.3048


@dataclass(frozen=True)
class TraceFile:
    """`data` is (samples, traces). What the file does not say is None; lists have a value for each trace."""

    path: Path
    data: Floats
    sample_interval_s: float | None
    output_suffix: str
    write: Callable[[Path, Floats], None]
    start_s: float | None = None
    offsets_m: Floats | None = None
    shots: Integers | None = None
    components: list[int] | None = None
    stations: list[str] | None = None


def read_traces(path: PathLike) -> TraceFile:
    """SEG-2 and miniSEED are known by their first bytes, SEG-Y and radar by suffix. All else is text."""
    file = existing_file(path, MAX_FILE_BYTES)
    with file.open("rb") as stream:
        head = stream.read(8)
    suffix, known = file.suffix.lower(), format_of(file)
    if known is SEG2:
        return _seg2(file)
    if suffix in (".sgy", ".segy"):
        return _segy(file)
    if suffix in (".mseed", ".miniseed") or re.fullmatch(rb"[\d \0]{6}[DRQM][ \0]", head):
        return _miniseed(file)
    return _text(file) if known in (None, MATRIX) else _radar(file)


def _text(file: Path) -> TraceFile:
    table = read_table(file)
    if len(table) < 2:
        raise InputError(f"{file}: there are no traces here. Give a row for each sample, a column for each trace.")
    columns = np.column_stack([table.numbers(i) for i in range(len(table.names))])
    clock, seconds = _time_column(table, columns)
    traces = [i for i in range(columns.shape[1]) if i != clock]
    names = list(table.names)
    if not table.has_header or len(set(names)) < len(names):
        numbers = {column: i + 1 for i, column in enumerate(traces)}
        names = [f"trace_{numbers[i]}" if i in numbers else "time" for i in range(len(names))]

    def write(path: Path, data: Floats) -> None:
        filled = columns.copy()
        filled[:, traces] = data
        write_table(path, dict(zip(names, filled.T, strict=True)))

    if clock is None:
        return TraceFile(file, columns, None, ".csv", write)
    times = columns[:, clock] * seconds
    return TraceFile(file, columns[:, traces], float(np.ptp(times)) / (len(times) - 1), ".csv", write, times[0])


def _time_column(table: Table, columns: Floats) -> tuple[int | None, float]:
    """The column that holds times, known by its name or by rising evenly, and its unit in seconds."""
    if columns.shape[1] < 2:
        return None, 1.0
    even_steps = np.linspace(columns[0], columns[-1], len(columns))
    even = np.all(np.abs(columns - even_steps) < 0.3 * (even_steps[1] - even_steps[0]), axis=0)
    words = [re.findall(r"[^\W_]+", name.lower()) or [""] for name in table.names]
    found = [i for i, name in enumerate(words) if name[0] in ("time", "twt")] or np.flatnonzero(even).tolist()
    if not found:
        return None, 1.0
    clock, name = found[0], table.names[found[0]]
    if not even[clock]:
        raise InputError(f"{table.path}: the times in {name!r} do not rise evenly. Fill the gaps, or resample.")
    if even.sum() > 1:
        raise InputError(f"{table.path}: {even.sum()} columns rise evenly. Keep only the times and the traces.")
    if words[clock][-1] not in _SECONDS:
        warn(f"{table.path}: column {name!r} rises evenly, so it is read as time in seconds, not as a trace.")
    return clock, _SECONDS.get(words[clock][-1], 1.0)


def _radar(file: Path) -> TraceFile:
    line = read(file)
    interval, start = line.sample_interval_ns * 1e-9, line.start_time_ns * 1e-9

    def write(path: Path, data: Floats) -> None:
        _write_timed_table(path, data, start, interval)

    return TraceFile(file, line.data.astype(float), interval, ".csv", write, start, line.distance_m)


def _write_timed_table(path: Path, data: Floats, start_s: float, interval_s: float) -> None:
    traces = {f"trace_{i + 1}": trace for i, trace in enumerate(data.T)}
    write_table(path, {"time_s": start_s + np.arange(len(data)) * interval_s, **traces})


def _segy(file: Path) -> TraceFile:
    segy = read_segy_file(file)
    codes = segy.fields["identification"].tolist()
    offsets = _segy_offsets(segy)
    return TraceFile(
        file,
        segy.data.astype(float),
        segy.interval * 1e-6 or None,
        ".sgy",
        lambda path, data: _write_like_segy(path, data, file, segy),
        start_s=float(segy.scaled("delay")[0]) * 1e-3,
        offsets_m=None if offsets is None else offsets * (_FOOT_M if segy.in_feet else 1),
        shots=segy.fields["record"],
        components=[_SEGY_COMPONENTS[code] for code in codes] if set(codes) <= set(_SEGY_COMPONENTS) else None,
    )


def _segy_offsets(segy: SegyFile) -> Floats | None:
    """Coordinates come first, since the offset field holds whole numbers only."""
    receivers = np.column_stack([segy.scaled("receiver_x"), segy.scaled("receiver_y")])
    if np.ptp(receivers, axis=0).any() and segy.fields["coordinate_units"].max() <= 1:
        direction = np.linalg.svd(receivers - receivers.mean(axis=0), full_matrices=False)[2][0]
        direction *= np.copysign(1, direction @ (receivers[-1] - receivers[0]))
        return (receivers - np.column_stack([segy.scaled("source_x"), segy.scaled("source_y")])) @ direction
    return segy.fields["offset"].astype(float) if np.ptp(segy.fields["offset"]) else None


def _write_like_segy(path: Path, data: Floats, source: Path, segy: SegyFile) -> None:
    """Keep every header, and change only the samples and their format."""
    import segyio

    for endian in ("big", "little"):
        try:
            original = segyio.open(str(source), ignore_geometry=True, endian=endian)
        except (RuntimeError, ValueError, IndexError, OSError):
            continue
        with original:
            if (len(original.samples), original.tracecount) != data.shape:
                continue
            layout = segyio.spec()
            layout.format, layout.samples, layout.tracecount = 5, original.samples, original.tracecount
            with atomic_path(path) as scratch, segyio.create(str(scratch), layout) as copy:
                copy.text[0], copy.bin, copy.header = original.text[0], original.bin, original.header
                copy.bin.update(format=5, exth=0)
                copy.trace = np.ascontiguousarray(data.T, dtype=np.float32)
            return
    warn(f"{source}: its headers cannot be copied whole, so {path.name} keeps the main fields, without their unit.")
    write_segy_file(path, data, round(segy.interval), fields=dict(segy.fields) | {"samples": len(data)})


def _seg2(file: Path) -> TraceFile:
    seg2 = read_seg2_file(file)
    intervals = np.unique(seg2.numbers("SAMPLE_INTERVAL"))
    if len(intervals) > 1:
        raise InputError(f"{file}: the traces differ in sampling rate. Export them at one rate.")
    interval = float(intervals[0]) if intervals[0] > 0 else None
    metres = _FOOT_M if seg2.keywords.get("UNITS", "").upper() == "FEET" else 1.0
    receivers = seg2.numbers("RECEIVER_LOCATION") * metres
    sources = np.nan_to_num(seg2.numbers("SOURCE_LOCATION")) * metres
    start = float(np.nan_to_num(seg2.numbers("DELAY")[0]))
    microseconds = (interval or 0) * 1e6
    fits_segy = bool(np.isclose(microseconds, round(microseconds), rtol=1e-6, atol=0))

    def write(path: Path, data: Floats) -> None:
        if not fits_segy:
            _write_timed_table(path, data, start, intervals[0])
            return
        positions = {"receiver_x": receivers * 100, "source_x": sources * 100, "coordinate_scalar": -100}
        fields: dict[str, Any] = {"offset": receivers - sources, "delay": start * 1e3, **positions}
        write_segy_file(path, data, round(microseconds), [f"Filtered from {file.name}"], fields)

    data = seg2.data * np.nan_to_num(seg2.numbers("DESCALING_FACTOR"), nan=1.0)
    offsets = receivers - sources if np.ptp(receivers) > 0 else None
    return TraceFile(file, data, interval, ".sgy" if fits_segy else ".csv", write, start, offsets)


def _miniseed(file: Path) -> TraceFile:
    try:
        import obspy
    except ImportError:
        raise InputError(f"{file}: miniSEED needs ObsPy. Install it with: pip install obspy") from None
    try:
        # ObsPy's guessing can unpickle, and it would expand a path as a pattern or an archive.
        with file.open("rb") as source:
            stream = obspy.read(source, format="MSEED", check_compression=False)
    except Exception as error:  # ObsPy raises bare Exception for some damage.
        reason = " ".join(str(error).split())[:120]
        raise InputError(f"{file}: this is not readable miniSEED ({reason}). Export it again.") from None
    stats = [trace.stats for trace in stream]
    if len({trace.id for trace in stream}) < len(stream):
        raise InputError(f"{file}: a channel has gaps or overlaps. Merge its pieces, or cut out one of them.")
    if any(trace.data.dtype.kind not in "iuf" for trace in stream):
        raise InputError(f"{file}: it holds a log channel, not only samples. Export the waveforms alone.")
    if len({one.sampling_rate for one in stats}) > 1:
        raise InputError(f"{file}: the channels differ in sampling rate. Resample them to one rate.")
    starts = [one.starttime.timestamp for one in stats]
    if len({one.npts for one in stats}) > 1 or np.ptp(starts) > 0.1 * stats[0].delta:
        raise InputError(f"{file}: the channels differ in length or start. Trim them to the same samples.")

    def write(path: Path, data: Floats) -> None:
        copy = stream.copy()
        for trace, values in zip(copy, data.T, strict=True):
            trace.data = np.ascontiguousarray(values)
            trace.stats.mseed.encoding = "FLOAT64"
        with atomic_path(path) as scratch:
            copy.write(str(scratch), format="MSEED")

    letters = [one.channel[-1:].lower() for one in stats]
    named = set(letters) <= set(COMPONENT_LETTERS)
    return TraceFile(
        file,
        np.column_stack([trace.data for trace in stream]).astype(float),
        float(stats[0].delta) or None,
        ".mseed",
        write,
        starts[0],
        components=[COMPONENT_LETTERS[letter] for letter in letters] if named else None,
        stations=[trace.id[:-1] for trace in stream],
    )
