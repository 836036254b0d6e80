"""SEG-Y files as they are, for radar and seismic records alike: no unit of time is assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpr.arrays import Floats, Integers
from gpr.errors import InputError, warn
from gpr.files import PathLike, atomic_path, existing_file
from gpr.formats.instruments.segy_layout import (
    FIRST_EXTENSION,
    TEXT_BYTES,
    TRACE_HEADER_BYTES,
    Bytes,
    FileHeader,
    decoded,
    read_file_header,
    read_traces,
)
from gpr.formats.limits import MAX_FILE_BYTES

_IBM_FLOAT = 1
_SAMPLE_TYPES = {
    1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 7: "i3", 8: "i1",
    9: "i8", 10: "u4", 11: "u2", 12: "u8", 15: "u3", 16: "u1",
}  # fmt: skip
_LARGEST_FIELD = 65_535

# Trace header fields: the first byte, counted from 1 as in the standard, and the type.
FIELDS = {
    "sequence": (1, "i4"),
    "record": (9, "i4"),
    "channel": (13, "i4"),
    "identification": (29, "i2"),
    "offset": (37, "i4"),
    "receiver_elevation": (41, "i4"),
    "source_elevation": (45, "i4"),
    "elevation_scalar": (69, "i2"),
    "coordinate_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "coordinate_units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "year": (157, "i2"),
    "day": (159, "i2"),
    "hour": (161, "i2"),
    "minute": (163, "i2"),
    "second": (165, "i2"),
    "time_basis": (167, "i2"),
    "midpoint_x": (181, "i4"),
    "midpoint_y": (185, "i4"),
    "time_scalar": (215, "i2"),
    "unassigned": (233, "i4"),
}
# The doubles of revision 2's first trace header extension, which replace the fields above unless they are 0.
_EXTENDED = {
    "receiver_elevation": 33, "source_elevation": 49, "source_x": 97, "source_y": 105, "receiver_x": 113,
    "receiver_y": 121, "offset": 129, "interval": 145, "midpoint_x": 161, "midpoint_y": 169,
}  # fmt: skip
_NANOSECONDS_BYTE = 141


@dataclass(frozen=True)
class SegyFile:
    """A file's content.

    Attributes:
        data: (samples, traces).
        interval: The headers' number: µs by the standard, but mostly ps in radar files. 0 if unknown.
        text: The text header, in lines.
        fields: Each of `FIELDS`, with a value for each trace.
        trace_headers: A row of bytes for each trace, with any extensions.
    """

    data: NDArray[Any]
    interval: float
    text: str
    in_feet: bool
    fields: Mapping[str, Integers]
    file_header: FileHeader
    trace_headers: Bytes

    @property
    def unit_m(self) -> float:
        return 0.3048 if self.in_feet else 1.0

    @property
    def second_fractions(self) -> Floats:
        return self._extended(_NANOSECONDS_BYTE, "i4") * 1e-9

    def field(self, first_byte: int, kind: str) -> Floats:
        """Each trace's value of a NumPy type at a byte of its headers, counted from 1."""
        with np.errstate(invalid="ignore"):
            return _field(self.trace_headers, first_byte, self.file_header.order + kind).astype(float)

    def scaled(self, name: str) -> Floats:
        """A field in its unit: multiplied by a positive scalar or divided by a negative one, or in full precision."""
        kind = "time" if name == "delay" else "elevation" if "elevation" in name else "coordinate"
        scalar = self.fields[f"{kind}_scalar"].astype(float)
        if name in ("offset", "interval") or (kind == "time" and not self.file_header.revision):
            scalar = np.ones_like(scalar)
        values = self.fields[name] * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
        precise = self._extended(_EXTENDED[name], "f8") if name in _EXTENDED else np.zeros_like(values)
        return np.where(np.isfinite(precise) & (precise != 0), precise, values)

    def _extended(self, first_byte: int, kind: str) -> Floats:
        name = self.trace_headers[0, 2 * TRACE_HEADER_BYTES - 8 : 2 * TRACE_HEADER_BYTES].tobytes()
        if FIRST_EXTENSION not in (name, name.decode("cp500").encode()):
            return np.zeros(len(self.trace_headers))
        return self.field(TRACE_HEADER_BYTES + first_byte, kind)


def read_segy_file(path: PathLike, *, samples: int | None = None, sample_type: str | None = None) -> SegyFile:
    """Read revision 0, 1 or 2, in either byte order. `samples` and `sample_type` replace the header's."""
    file = existing_file(path, MAX_FILE_BYTES)
    header = read_file_header(file)
    code = header.number(3225, "H")
    if sample_type is None and code not in _SAMPLE_TYPES:
        raise InputError(
            f"{file}: {code} is no known SEG-Y sample format, so the header is damaged or this is not SEG-Y. "
            "Export it again with IEEE floats."
        )
    kind = np.dtype(sample_type).str[1:] if sample_type else _SAMPLE_TYPES[code]
    headers, values = read_traces(file, header, int(kind[1]), samples)
    data = _samples(values, header.order, kind).T
    if code == _IBM_FLOAT and sample_type is None:
        data = _from_ibm(file, data)
    fields = {name: _field(headers, at, header.order + kind).astype(np.int64) for name, (at, kind) in FIELDS.items()}
    text = decoded(header.content[:TEXT_BYTES])
    cards = "\n".join(text[start : start + 80].rstrip() for start in range(0, len(text), 80)).rstrip()
    segy = SegyFile(data, 0.0, cards, header.number(3255, "h") == 2, fields, header, headers)
    in_trace = float(segy.scaled("interval")[0])
    precise = (header.number(3273, "d", since_revision=2), in_trace if in_trace != fields["interval"][0] else 0)
    return replace(segy, interval=float(next((x for x in (*precise, header.number(3217, "H")) if x > 0), in_trace)))


def _samples(values: Bytes, order: str, kind: str) -> NDArray[Any]:
    if kind[1] != "3":
        return values.view(order + kind).astype(kind)
    # NumPy has no three-byte type, so each sample becomes the upper bytes of a four-byte one.
    triples = values.reshape(len(values), -1, 3)
    words = np.pad(triples, [(0, 0), (0, 0), (1, 0) if order == "<" else (0, 1)])
    return (words.view(f"{order}{kind[0]}4")[..., 0] >> 8).astype(np.int32)


def _field(headers: Bytes, first_byte: int, kind: str) -> NDArray[Any]:
    width = np.dtype(kind).itemsize
    return headers[:, first_byte - 1 : first_byte - 1 + width].copy().view(kind)[:, 0]


def _from_ibm(file: Path, words: NDArray[np.uint32]) -> Floats:
    """value = ±(fraction / 2²⁴) · 16^(exponent − 64)"""
    fraction = words & 0xFFFFFF
    # A true IBM float's first hexadecimal digit is never 0; one IEEE float in 16 looks so.
    if np.count_nonzero((fraction > 0) & (fraction < 0x100000)) > 0.03 * np.count_nonzero(fraction):
        warn(f"{file}: the header says IBM floats, but the samples look like IEEE ones (sample_type float32).")
    exponent = ((words >> 24) & 0x7F).astype(np.int32)
    with np.errstate(over="ignore"):
        size = np.ldexp(fraction.astype(np.float32), 4 * (exponent - 64) - 24)
    return np.where(words >> 31, -size, size)


def write_segy_file(
    path: PathLike,
    data: NDArray[Any],
    interval: int,
    text: Sequence[str] = (),
    fields: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write (samples, traces) as revision 1 with IEEE floats. `fields` are among `FIELDS`."""
    import segyio

    samples, traces = data.shape
    if samples > _LARGEST_FIELD or not 0 <= interval <= _LARGEST_FIELD:
        raise InputError(
            f"{path}: SEG-Y holds neither more than {_LARGEST_FIELD} samples nor a larger interval, "
            f"and these data have {samples} and {interval}. Resample them, or choose another format."
        )
    values = {
        "sequence": np.arange(1, traces + 1),
        "samples": samples,
        "interval": interval,
        **(fields or {}),
    }
    columns = {}
    for name, value in values.items():
        first_byte, kind = FIELDS[name]
        whole = np.broadcast_to(np.rint(np.nan_to_num(np.asarray(value, dtype=float))), traces)
        if whole.min() < np.iinfo(kind).min or whole.max() > np.iinfo(kind).max:
            raise InputError(f"{path}: the values of {name} are too large for SEG-Y. Choose another format.")
        columns[first_byte] = whole.astype(kind).view(kind.replace("u", "i")).tolist()
    rows = [*text[:38], *[""] * (38 - len(text)), "SEG Y REV1", "END TEXTUAL HEADER"]
    cards = "".join(f"C{i + 1:2} {row}"[:80].ljust(80) for i, row in enumerate(rows))
    layout = segyio.spec()
    layout.format, layout.samples, layout.tracecount = 5, range(samples), traces
    with atomic_path(path) as scratch, segyio.create(str(scratch), layout) as file:
        file.text[0] = cards.encode("ascii", "replace")
        signed_interval = columns[FIELDS["interval"][0]][0]
        file.bin.update(hdt=signed_interval, dto=signed_interval, mfeet=1, rev=1, trflag=1)
        for i in range(traces):
            file.header[i] = {first_byte: column[i] for first_byte, column in columns.items()}
            file.trace[i] = np.ascontiguousarray(data[:, i], dtype=np.float32)
