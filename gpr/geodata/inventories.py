"""Files of many outlines, as the Randolph Glacier Inventory's: their IDs, names and ice divides."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpr.arrays import Flags
from gpr.errors import InputError
from gpr.geodata.columns import squeeze
from gpr.geodata.vectors import Layer

_ID_FIELDS = ("rgiid", "glacierid", "glacid", "sgiid", "glimsid", "id", "fid", "objectid")
_NAME_FIELDS = ("name", "glacname", "glaciername", "glacier", "nom", "navn", "namn", "nombre")
_SHOWN = 6


@dataclass(frozen=True)
class Entry:
    """A glacier of an inventory. Its name may be empty."""

    id: str
    name: str

    def __str__(self) -> str:
        return f"{self.id} ({self.name})" if self.name and self.name != self.id else self.id


def entries(layer: Layer) -> list[Entry]:
    """One for each row. Without a field of IDs, names serve if every row has one, and else rows count from 1."""
    names = next((texts for texts in _fields(layer, _NAME_FIELDS) if any(texts)), [""] * len(layer.shapes))
    numbers = [str(row + 1) for row in range(len(names))]
    candidates = (*_fields(layer, _ID_FIELDS), names)
    ids = next((texts for texts in candidates if all(texts) and len(set(texts)) > len(texts) / 2), numbers)
    return list(map(Entry, ids, names))


def rows_of(layer: Layer, glacier: str, file: Path) -> Flags:
    """The rows of the one glacier that has this ID or name. Case, accents and a word for "glacier" do not matter."""
    listed = entries(layer)
    ids, names = [entry.id for entry in listed], [entry.name for entry in listed]
    columns = (ids, names, *_fields(layer, _ID_FIELDS + _NAME_FIELDS))
    ways: list[tuple[list[str], Callable[[str], str]]] = [(ids, str.strip), *((one, squeeze) for one in columns)]
    for texts, plain in (*ways, (names, _bare)):
        wanted = plain(glacier)
        found = list(dict.fromkeys(ids[row] for row, text in enumerate(texts) if wanted and plain(text) == wanted))
        if len(found) > 1:
            raise InputError(f"{file}: {len(found)} glaciers are called {glacier!r}. Give one ID: {_some(found)}.")
        if found:
            return np.array(ids) == found[0]
    known = {text.lower(): text for text in (*names, *ids) if text}
    nearest = difflib.get_close_matches(glacier.lower(), known, n=1)
    hint = f" The most alike is {known[nearest[0]]!r}." if nearest else ""
    raise InputError(f"{file}: it has no glacier {glacier!r}.{hint} Give an ID or a name, as {_some(listed)}.")


def is_tidewater(layer: Layer) -> bool:
    """Whether RGI says of a layer's glacier that it ends in the sea. RGI 5 does so in the second digit of its type."""
    kinds = [texts[0] for texts in _fields(layer, ("termtype",))]
    return "1" in kinds + [texts[0][1:2] for texts in _fields(layer, ("glactype",))]


def shared_edges(polygon: shapely.Geometry, others: Any, tolerance_m: float = 2.0) -> shapely.Geometry | None:
    """The stretches of an outline that other outlines or lines run along, or None."""
    near = shapely.make_valid(others[shapely.dwithin(others, polygon, tolerance_m)]) if len(others) else others
    if not len(near):
        return None
    shared = polygon.boundary.intersection(shapely.union_all(shapely.buffer(near, tolerance_m, quad_segs=2)))
    lines = shapely.get_parts(shapely.line_merge(shared))
    lines = lines[shapely.length(lines) > 10 * tolerance_m]
    return shapely.multilinestrings(lines) if len(lines) else None


def intersects_file(file: Path) -> Path | None:
    """RGI's file of divides, if it lies beside the outlines under its usual name."""
    stems = [f"{file.stem}_intersects", f"intersects_{file.stem}", file.stem.replace("-G-", "-I-")]
    # RGI 7 unpacks into a folder for each product.
    folders = [file.parent, file.parent.parent / file.parent.name.replace("-G-", "-I-")]
    paths = (folder / f"{stem}{file.suffix}" for folder in folders for stem in stems if stem != file.stem)
    return next(filter(Path.is_file, paths), None)


def _fields(layer: Layer, names: tuple[str, ...]) -> list[list[str]]:
    fields = {squeeze(name): values for name, values in layer.fields.items()}
    return [list(map(_text, fields[name].tolist())) for name in names if name in fields]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    # RGI 5 pads its names with blanks and a stray letter.
    text = re.sub(r"(^|\s{2,})[^\x00-\x7f]$", "", str(value).rstrip()).strip()
    return "" if value is None or text == "None" else text


def _bare(name: str) -> str:
    return squeeze(re.sub(r"(?i)\b(glacier|glaciar|gletscher|ghiacciaio)( d[eu]l?| d'| di)?\b", "", name))


def _some(items: list[Any]) -> str:
    return ", ".join(map(str, items[:_SHOWN])) + f" and {len(items) - _SHOWN:,} more" * (len(items) > _SHOWN)
