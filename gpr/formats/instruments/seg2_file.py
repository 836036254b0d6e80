"""SEG-2 files as they are (Pullan 1990), for radar and seismic records alike."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import PathLike, existing_file
from gpr.formats.companions import number_or_nan
from gpr.formats.limits import MAX_FILE_BYTES, check_shape

_BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_BLOCK_ID = 0x4422
_FIXED_BYTES = 32
_PACKED_20_BITS = 3
_SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


@dataclass(frozen=True)
class Seg2File:
    """Samples as (samples, traces), and the keywords of the file and of each trace."""

    data: NDArray[Any]
    keywords: dict[str, str]
    trace_keywords: list[dict[str, str]]

    def numbers(self, keyword: str, place: int = 0) -> Floats:
        """For each trace, the number at this place in a keyword's value, or NaN."""
        texts = (own.get(keyword, self.keywords.get(keyword, "")).split() for own in self.trace_keywords)
        return np.array([number_or_nan(words[place]) if place < len(words) else np.nan for words in texts])


def read_seg2_file(path: PathLike) -> Seg2File:
    """Read either byte order and all five sample formats. DESCALING_FACTOR is not applied."""
    file = existing_file(path, MAX_FILE_BYTES)
    content = file.read_bytes()
    order = _BYTE_ORDERS.get(content[:2])
    if order is None or len(content) < _FIXED_BYTES:
        raise InputError(f"{file}: it does not begin as a SEG-2 file does. Export it again.")
    pointer_bytes, declared = struct.unpack_from(f"{order}HH", content, 4)
    if not declared or 4 * declared > pointer_bytes or _FIXED_BYTES + pointer_bytes > len(content):
        raise InputError(f"{file}: its table of {declared} traces is damaged or cut short. Copy it again.")
    pointers = struct.unpack_from(f"{order}{declared}I", content, _FIXED_BYTES)
    traces: list[NDArray[Any]] = []
    trace_keywords, used_bytes = [], 0
    for pointer in pointers:
        if (trace := _trace(file, content, pointer, order)) is None:
            warn(f"{file}: the file ends after {len(traces)} whole traces of {declared}; the rest were dropped.")
            break
        values, keywords, trace_bytes = trace
        if (used_bytes := used_bytes + trace_bytes) > len(content):
            raise InputError(f"{file}: its traces overlap, so its header is damaged. Copy it again.")
        traces.append(values)
        trace_keywords.append(keywords)
    keywords = _keywords(content[_FIXED_BYTES + pointer_bytes : pointers[0]], order)
    return Seg2File(_side_by_side(file, traces), keywords, trace_keywords)


def _trace(file: Path, content: bytes, start: int, order: str) -> tuple[NDArray[Any], dict[str, str], int] | None:
    """A trace's samples, keywords and size in bytes, or None if the file ends before it does."""
    if start + _FIXED_BYTES > len(content):
        return None
    block_id, block_bytes, _, samples, code = struct.unpack_from(f"{order}HHIIB", content, start)
    if block_id != _TRACE_BLOCK_ID or block_bytes < _FIXED_BYTES or code not in (*_SAMPLE_TYPES, _PACKED_20_BITS):
        raise InputError(f"{file}: the trace header at byte {start} is damaged. Copy or export the file again.")
    kind = np.dtype(order + _SAMPLE_TYPES.get(code, "i2"))
    count = samples // 4 * 5 if code == _PACKED_20_BITS else samples
    size = block_bytes + count * kind.itemsize
    if start + size > len(content):
        return None
    values = np.frombuffer(content, kind, count, start + block_bytes)
    keywords = _keywords(content[start + _FIXED_BYTES : start + block_bytes], order)
    return _unpack_20_bits(values) if code == _PACKED_20_BITS else values, keywords, size


def _unpack_20_bits(words: NDArray[np.int16]) -> Floats:
    """Each five words are four 4-bit exponents and then four one's-complement mantissas."""
    groups = words.reshape(-1, 5).astype(np.int32)
    exponents = (groups[:, :1] >> np.arange(0, 16, 4)) & 0xF
    return np.ldexp(groups[:, 1:] + (groups[:, 1:] < 0), exponents).ravel()


def _keywords(block: bytes, order: str) -> dict[str, str]:
    found, start = {}, 0
    while start + 2 < len(block) and (length := struct.unpack_from(f"{order}H", block, start)[0]) > 2:
        words = block[start + 2 : start + length].decode("latin-1").replace("\0", " ").split()
        if words:
            found[words[0].upper()] = " ".join(words[1:])
        start += length
    return found


def _side_by_side(file: Path, traces: list[NDArray[Any]]) -> NDArray[Any]:
    longest = max(map(len, traces), default=0)
    check_shape(file, longest, len(traces))
    if min(map(len, traces)) < longest:
        warn(f"{file}: its traces differ in length, and the shorter ones were filled with zeros.")
    data = np.zeros((longest, len(traces)), np.result_type(*{trace.dtype.newbyteorder("=") for trace in traces}))
    for i, trace in enumerate(traces):
        data[: len(trace), i] = trace
    return data
