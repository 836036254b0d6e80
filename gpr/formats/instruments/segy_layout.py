"""Where the traces of a SEG-Y file lie, by its binary header: revisions 0 to 2.1.

Byte numbers count from 1, as in the standard.
"""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from gpr.errors import InputError, warn
from gpr.formats.instruments.binary import whole_traces
from gpr.formats.limits import check_shape

TEXT_BYTES, FILE_HEADER_BYTES, TRACE_HEADER_BYTES = 3200, 3600, 240
FIRST_EXTENSION = b"SEG00001"
_MAX_TEXTS = 10_000

type Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class FileHeader:
    """The text header and the binary header that follows it."""

    content: bytes

    @property
    def order(self) -> str:
        return "<" if self.content[3224] and not self.content[3225] else ">"

    @property
    def revision(self) -> int:
        """Some little-endian files swap the major and the minor number."""
        major, minor = self.content[3500:3502]
        return major if major in (1, 2) else minor if minor in (1, 2) and not major else 0

    def number(self, first_byte: int, kind: str, since_revision: int = 0) -> Any:
        """A field by its `struct` code. It is 0 in a revision that leaves its bytes unassigned."""
        known = self.revision >= since_revision
        return struct.unpack_from(self.order + kind, self.content, first_byte - 1)[0] if known else 0

    @property
    def extensions(self) -> int:
        """The most further headers that a trace has. Revision 2.1 gave half of the field to another use."""
        return int(self.number(3507, "H" if self.content[3500:3502] == b"\2\1" else "I", since_revision=2))


def read_file_header(path: Path) -> FileHeader:
    with path.open("rb") as stream:
        header = FileHeader(stream.read(FILE_HEADER_BYTES))
    if len(header.content) < FILE_HEADER_BYTES:
        raise InputError(f"{path}: the file ends inside its SEG-Y header. Copy it again.")
    if header.content[3296:3300] in (b"\2\1\4\3", b"\3\4\1\2"):
        raise InputError(f"{path}: its bytes are swapped in pairs. Export it again as big-endian SEG-Y.")
    return header


def decoded(content: bytes) -> str:
    in_ebcdic = content.count(b"\x40") > content.count(b"\x20")
    return content.decode("cp500" if in_ebcdic else "latin-1").replace("\0", " ")


def read_traces(path: Path, header: FileHeader, sample_bytes: int, samples: int | None) -> tuple[Bytes, Bytes]:
    """Each trace's headers and its samples, as rows of bytes. `samples` replaces the file's own count."""
    with path.open("rb") as stream:
        start = _first_trace(path, stream, header)
        end = max(start, path.stat().st_size - TEXT_BYTES * max(header.number(3529, "i", since_revision=2), 0))
        in_trace, header_bytes = _own_layout(stream, header, start)
        in_file = max(header.number(3269, "i", since_revision=2), 0) or header.number(3221, "H")
        if not samples and not header.number(3503, "h") and (uneven := _walk(stream, header, start, end, sample_bytes)):
            return _padded(path, stream, uneven, sample_bytes)
    if in_file > 65_535 >= in_trace:
        in_trace = 0
    length = samples or _fitting_length(path, end - start, header_bytes, sample_bytes, in_file, in_trace)
    trace_bytes = header_bytes + length * sample_bytes
    declared = header.number(3513, "Q", since_revision=2) or None
    if declared and header.number(3529, "i") < 0:
        # Trailers of unknown number follow the traces.
        end = min(end, start + declared * trace_bytes)
    traces = whole_traces(path, start + path.stat().st_size - end, trace_bytes, length, declared)
    rows = np.fromfile(path, np.uint8, count=traces * trace_bytes, offset=start).reshape(traces, -1)
    if samples is None and np.any(rows[:, 114:116] != rows[0, 114:116]):
        raise InputError(
            f"{path}: the trace headers differ in their number of samples, so either the traces vary in length "
            f"or the {length} samples of {sample_bytes} bytes are wrong. Export it again with one trace length."
        )
    return rows[:, :header_bytes].copy(), rows[:, header_bytes:]


def _first_trace(path: Path, stream: BinaryIO, header: FileHeader) -> int:
    stated = header.number(3521, "Q", since_revision=2)
    if FILE_HEADER_BYTES <= stated < path.stat().st_size:
        return int(stated)
    texts = header.number(3505, "h", since_revision=1)
    if texts != -1:
        return int(FILE_HEADER_BYTES + TEXT_BYTES * max(texts, 0))
    stream.seek(FILE_HEADER_BYTES)
    for _ in range(_MAX_TEXTS):
        record = stream.read(TEXT_BYTES)
        if any("((seg:endtext))" in record.decode(code).replace(" ", "").lower() for code in ("latin-1", "cp500")):
            return stream.tell()
    raise InputError(f"{path}: its extended text headers never end with ((SEG: EndText)). Export it again.")


def _own_layout(stream: BinaryIO, header: FileHeader, start: int) -> tuple[int, int]:
    """The samples and the bytes of header that the trace at `start` says it has."""
    stream.seek(start)
    own = stream.read(2 * TRACE_HEADER_BYTES).ljust(2 * TRACE_HEADER_BYTES, b"\0")
    samples, extensions = struct.unpack_from(f"{header.order}H", own, 114)[0], header.extensions
    if extensions and own.endswith((FIRST_EXTENSION, FIRST_EXTENSION.decode().encode("cp500"))):
        long_samples, own_extensions = struct.unpack_from(f"{header.order}I16xH", own, TRACE_HEADER_BYTES + 136)
        samples, extensions = long_samples or samples, own_extensions or extensions
    return samples, TRACE_HEADER_BYTES * (1 + extensions)


def _walk(stream: BinaryIO, header: FileHeader, start: int, end: int, sample_bytes: int) -> list[tuple[int, int, int]]:
    """The start, samples and header bytes of each trace, if they differ and their own sizes just fill the file."""
    traces = []
    while header.revision and start < end:
        samples, header_bytes = _own_layout(stream, header, start)
        if not samples:
            return []
        traces.append((start, samples, header_bytes))
        start += header_bytes + samples * sample_bytes
    return traces if start == end and len({trace[1:] for trace in traces}) > 1 else []


def _padded(path: Path, stream: BinaryIO, traces: list[tuple[int, int, int]], sample_bytes: int) -> tuple[Bytes, Bytes]:
    _, lengths, header_sizes = zip(*traces, strict=True)
    check_shape(path, max(lengths), len(traces))
    if min(lengths) < max(lengths):
        warn(f"{path}: its traces differ in length, and the shorter ones were filled with zeros.")
    headers = np.zeros((len(traces), min(*header_sizes, 2 * TRACE_HEADER_BYTES)), np.uint8)
    values = np.zeros((len(traces), max(lengths) * sample_bytes), np.uint8)
    for i, (start, samples, header_bytes) in enumerate(traces):
        stream.seek(start)
        trace = np.frombuffer(stream.read(header_bytes + samples * sample_bytes), np.uint8)
        headers[i], values[i, : samples * sample_bytes] = trace[: headers.shape[1]], trace[header_bytes:]
    return headers, values


def _fitting_length(path: Path, size: int, header_bytes: int, sample_bytes: int, in_file: int, in_trace: int) -> int:
    if not in_file or not in_trace or in_file == in_trace:
        return in_file or in_trace
    fitting = [length for length in (in_file, in_trace) if size % (header_bytes + length * sample_bytes) == 0]
    length = (fitting or [in_file])[0]
    warn(
        f"{path}: the file header gives {in_file} samples a trace and the trace header {in_trace}; {length} were read."
    )
    return length
