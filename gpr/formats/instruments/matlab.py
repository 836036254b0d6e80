"""The variables of a MATLAB file. Up to -v7 SciPy reads them, and -v7.3 is HDF5."""

import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gpr.errors import InputError
from gpr.formats.instruments.hdf5 import open_hdf5, plain_dataset, text_of
from gpr.formats.limits import MAX_FILE_BYTES, check_shape

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = frozenset({1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18})
_CHARACTERS, _SPARSE, _LAST_NUMERIC = 4, 5, 15
_COMPLEX_FLAG = 0x800
_DEEPEST = 30
_LONGEST_FIELD = 10_000


def read_variables(path: Path, others: Sequence[str]) -> dict[str, Any]:
    """The radargram as `data`. If that is its own name, also those of the `others` that the file has."""
    if h5py.is_hdf5(path):
        return _from_hdf5(path, others)
    from scipy.io import loadmat, whosmat

    try:
        _check_framing(path)
        shapes = {name: shape for name, shape, kind in whosmat(path) if kind not in ("struct", "cell", "char")}
        name = _radargram_name(path, shapes, others)
        variables = loadmat(path, variable_names=[name, *others], simplify_cells=True)
    except InputError:
        raise
    except Exception as error:  # SciPy meets damage with errors of many kinds.
        raise InputError(f"{path}: not a readable MATLAB file ({error}). Copy or save it again.") from None
    return variables if name == "data" else {"data": variables[name]}


def _radargram_name(path: Path, shapes: dict[str, tuple[int, ...]], others: Sequence[str]) -> str:
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if "data" not in shapes and len(matrices) != 1:
        raise InputError(
            f"{path}: it has no variable `data`, and {len(matrices)} matrices to choose from. "
            "Save the radargram under the name `data`."
        )
    name = "data" if "data" in shapes else matrices[0]
    for shape in (shapes[known] for known in (name, *others) if known in shapes):
        check_shape(path, max(shape[0], 2), max(int(np.prod(shape[1:], dtype=float)), 1))
    return name


def _from_hdf5(path: Path, others: Sequence[str]) -> dict[str, Any]:
    with open_hdf5(path, "MATLAB file") as file:
        # MATLAB stores its arrays column by column, so HDF5 shows them transposed.
        shapes = {name: item.shape[::-1] for name, item in file.items() if _class_of(item) == "numbers"}
        name = _radargram_name(path, shapes, others)
        present = [other for other in others if other in file] if name == "data" else []
        return {"data": _value(file, name)} | {other: _value(file, other) for other in present}


def _class_of(item: h5py.HLObject) -> str:
    if isinstance(item, h5py.Group):
        return "struct"
    if not isinstance(item, h5py.Dataset) or item.dtype.kind not in "iuf" or item.attrs.get("MATLAB_empty"):
        return "other"
    return "char" if text_of(item.attrs.get("MATLAB_class", "")) == "char" else "numbers"


def _value(group: h5py.Group, name: str, *, in_struct: bool = False) -> Any:
    """Numbers, a text, or a struct of those. Anything else is None."""
    kind = _class_of(group[name])
    if kind == "struct" and not in_struct:
        return {field: _value(group[name], field, in_struct=True) for field in group[name]}
    if kind not in ("char", "numbers") or ((in_struct or kind == "char") and group[name].size > _LONGEST_FIELD):
        return None
    values = plain_dataset(group, name)[()]
    return "".join(map(chr, np.ravel(values))) if kind == "char" else np.squeeze(np.transpose(values))


def _check_framing(path: Path) -> None:
    """Raise ValueError unless each element is of a known type and lies within its parent.

    SciPy's reader can crash the process on a damaged file.
    """
    content = memoryview(path.read_bytes())
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(bytes(content[124:_HEADER_BYTES]))
    if order is not None:
        _element_types(content[_HEADER_BYTES:], order, 0)


def _element_types(content: memoryview, order: str, depth: int) -> list[int]:
    types, start = [], 0
    while start + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        if kind >> 16:  # A small element, whose data lie within its tag.
            kind, size = kind & 0xFFFF, 0
        body = content[start + 8 : start + 8 + size]
        if len(body) < size or depth > _DEEPEST or kind not in (*_PLAIN_TYPES, _MATRIX, _COMPRESSED):
            raise ValueError("it is cut short or damaged")
        if kind == _COMPRESSED:
            _element_types(memoryview(zlib.decompressobj().decompress(body, MAX_FILE_BYTES)), order, depth + 1)
        elif kind == _MATRIX and size:
            _check_matrix(body, order, depth + 1)
        types.append(kind)
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
    return types


def _check_matrix(body: memoryview, order: str, depth: int) -> None:
    """An array of numbers is its flags, shape, name and values, and nothing else."""
    types = _element_types(body, order, depth)
    flags = struct.unpack_from(f"{order}I", body, 8)[0] if len(body) >= 16 else 0
    if _CHARACTERS <= flags & 0xFF <= _LAST_NUMERIC:
        expected = 4 + bool(flags & _COMPLEX_FLAG) + 2 * (flags & 0xFF == _SPARSE)
        if len(types) != expected or not _PLAIN_TYPES.issuperset(types):
            raise ValueError("one of its arrays is damaged")
