"""Traces of fixed length in a binary file, and the checks of a header against the file's size."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpr.errors import InputError, warn
from gpr.formats.limits import check_shape
from gpr.messages import override

_PROBE_TRACES = 64


def whole_traces(path: Path, offset: int, trace_bytes: int, samples: int, declared: int | None = None) -> int:
    """Count the whole traces after `offset`, and say what does not add up."""
    traces, rest = divmod(max(path.stat().st_size - offset, 0), max(trace_bytes, 1))
    check_shape(path, samples, traces)
    if rest:
        warn(f"{path}: the last trace is cut short ({rest} of {trace_bytes} bytes) and was dropped.")
    if declared is not None and declared not in (traces, traces + bool(rest)):
        warn(
            f"{path}: the header gives {declared} traces, but the file's size holds {traces} "
            f"of {samples} samples. Those {traces} were read."
        )
    return traces


def read_rows(
    path: Path, sample_type: DTypeLike, samples: int, traces: int, *, offset: int = 0, header_bytes: int = 0
) -> tuple[NDArray[np.uint8], NDArray[Any]]:
    """Return each trace's header as a row of bytes, and the samples as (samples, traces)."""
    layout = np.dtype([("header", np.uint8, (header_bytes,)), ("samples", sample_type, (samples,))])
    rows = np.fromfile(path, layout, count=traces, offset=offset)
    values = rows["samples"]
    return rows["header"], values.astype(values.dtype.newbyteorder("="), copy=False).T


def read_bare_traces(
    path: Path, sample_type: str, samples: int, declared: int | None, *, trusted: bool
) -> NDArray[Any]:
    """Read a file that holds nothing but little-endian samples.

    Unless the layout is `trusted`, a size that fits the declared traces only with another sample
    width or trace length is settled by which reading gives the more coherent traces.
    """
    kind = np.dtype(sample_type).newbyteorder("<")
    check_shape(path, samples, 1)
    size = path.stat().st_size
    if not trusted and declared and size != declared * samples * kind.itemsize and size % declared == 0:
        kind = _likelier_width(path, kind, samples, size // declared)
        _refuse_wrong_length(path, kind, samples, size // declared)
    traces = whole_traces(path, 0, samples * kind.itemsize, samples, declared)
    return read_rows(path, kind, samples, traces)[1]


def _likelier_width(path: Path, kind: np.dtype[Any], samples: int, trace_bytes: int) -> np.dtype[Any]:
    other = np.dtype("<i4" if kind.itemsize == 2 else "<i2")
    if trace_bytes != samples * other.itemsize:
        return kind
    if _likeness(_probe(path, other, samples).T) <= _likeness(_probe(path, kind, samples).T):
        return kind
    warn(
        f"{path}: the file's size and content show {8 * other.itemsize}-bit samples, not the "
        f"{8 * kind.itemsize}-bit ones that its name or header implies. It was read as {other.name}; "
        "set sample_type to choose."
    )
    return other


def _refuse_wrong_length(path: Path, kind: np.dtype[Any], samples: int, trace_bytes: int) -> None:
    implied, rest = divmod(trace_bytes, kind.itemsize)
    if rest or implied < 2 or implied == samples:
        return
    as_stated, as_implied = (_likeness(_probe(path, kind, length)) for length in (samples, implied))
    if as_implied > max(as_stated, 0) + 0.1:
        raise InputError(
            f"{path}: the header gives {samples} samples a trace, but the file's size and content point to "
            f"{implied}. Mend the header, or give " + override("samples", implied) + "."
        )


def _probe(path: Path, kind: np.dtype[Any], samples: int) -> NDArray[np.float64]:
    values = np.fromfile(path, kind, count=min(_PROBE_TRACES * samples, 4_000_000))
    return values[: values.size // samples * samples].reshape(-1, samples).astype(float)


def _likeness(rows: NDArray[np.float64]) -> float:
    """The correlation of each row with the next."""
    if min(rows.shape) < 2:
        return 0.0
    rows = rows - rows.mean()
    energy = np.sqrt(np.sum(rows[1:] ** 2) * np.sum(rows[:-1] ** 2))
    return float(np.sum(rows[1:] * rows[:-1]) / energy) if energy > 0 else 0.0
