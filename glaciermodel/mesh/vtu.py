"""ParaView's unstructured grids. Every run writes one, and meshio takes longer to import than this takes to write."""

import base64
import zlib
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpr.arrays import Floats, Integers
from gpr.files import atomic_path

# VTK's numbers for quadrilaterals and hexahedra, by their count of corners.
_CELL_TYPES = {4: 9, 8: 12}
_TYPES = {"<f4": "Float32", "<f8": "Float64", "<i8": "Int64"}
_BLOCK_BYTES = 1 << 20


def write_vtu(path: Path, points: Floats, cells: Integers, fields: Mapping[str, NDArray[Any]]) -> None:
    """Write (points, 3) coordinates, (cells, 4 or 8) corners, and fields with a row for each point."""
    count, corners = cells.shape
    parts = {
        "Points": {"Points": points.astype("<f8")},
        "Cells": {
            "connectivity": cells.ravel().astype("<i8"),
            "offsets": corners * np.arange(1, count + 1, dtype="<i8"),
            "types": np.full(count, _CELL_TYPES[corners], "<i8"),
        },
        "PointData": {name: values.astype("<f4") for name, values in fields.items()},
    }
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8") as file:
        file.write(
            '<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="0.1" byte_order="LittleEndian" '
            'compressor="vtkZLibDataCompressor">\n<UnstructuredGrid>\n'
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'
        )
        for part, arrays in parts.items():
            file.write(f"<{part}>\n")
            file.writelines(_data_array(name, values) for name, values in arrays.items())
            file.write(f"</{part}>\n")
        file.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")


def _data_array(name: str, values: NDArray[Any]) -> str:
    """The header has the count of blocks, their plain size, the last one's, and each one's packed size."""
    plain = values.tobytes()
    blocks = [zlib.compress(plain[start : start + _BLOCK_BYTES], 1) for start in range(0, len(plain), _BLOCK_BYTES)]
    header = np.array([len(blocks), _BLOCK_BYTES, (len(plain) - 1) % _BLOCK_BYTES + 1, *map(len, blocks)], "<u4")
    text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    kind = _TYPES[values.dtype.str]
    return f'<DataArray type="{kind}" Name="{escape(name)}"{components} format="binary">\n{text}\n</DataArray>\n'
