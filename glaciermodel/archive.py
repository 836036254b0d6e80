"""Named arrays in one versioned file, and the fingerprints that tie such a file to its settings."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.config.loading import flattened
from gpr.errors import InputError
from gpr.files import atomic_path, to_json
from gpr.geodata.sources import files_behind

_SIDE_FILES = {".shp": (".dbf", ".prj")}


@dataclass(frozen=True)
class Format:
    """One kind of archive. `name` and `remedy` are for the message about a damaged one."""

    name: str
    version: int
    remedy: str

    def write(self, path: Path, values: Mapping[str, Any], notes: Any = None) -> None:
        """`notes` are anything that JSON can hold."""
        text = {} if notes is None else {"notes": np.frombuffer(json.dumps(notes).encode(), np.uint8)}
        with atomic_path(path) as scratch:
            np.savez(scratch, format_version=self.version, **values, **text)  # type: ignore[arg-type]

    def read(self, path: Path) -> dict[str, Any]:
        try:
            with np.load(path, allow_pickle=False) as file:
                values = {name: array if array.ndim else array.item() for name, array in file.items()}
            version = values.pop("format_version")
            if "notes" in values:
                values["notes"] = json.loads(bytes(values["notes"]))
        except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile):
            raise self.damaged(path) from None
        if version > self.version:
            raise InputError(f"{path}: a newer glaciermodel wrote it (format {version}). Upgrade to use it.")
        return values

    def damaged(self, path: Path) -> InputError:
        return InputError(f"{path}: the {self.name} is damaged or incomplete. {self.remedy}")


def numbers_of(prefix: str, record: Any) -> dict[str, Any]:
    """The numbers and arrays of a dataclass, under dotted names."""
    plain = {f"{prefix}.{item.name}": getattr(record, item.name) for item in fields(record)}
    return {name: value for name, value in plain.items() if isinstance(value, np.ndarray | np.number | float | int)}


def under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    return {name.removeprefix(f"{prefix}."): value for name, value in values.items() if name.startswith(f"{prefix}.")}


def fingerprints(settings: Any) -> dict[str, Any]:
    """Every setting under its dotted name, as JSON gives it back."""
    return json.loads(to_json({name: _fingerprint(value) for name, value in flattened(settings)}))


def _fingerprint(value: Any) -> Any:
    """A file stands for its content, so that a project can move."""
    if isinstance(value, tuple):
        return [_fingerprint(item) for item in value]
    if not isinstance(value, Path):
        return value
    if value.is_dir():
        files = sorted(value.glob("*.tif"))
    else:
        files = [
            *files_behind(value),
            *(value.with_suffix(suffix) for suffix in _SIDE_FILES.get(value.suffix.lower(), ())),
        ]
    digest = hashlib.sha256()
    for file in filter(Path.is_file, files):
        with file.open("rb") as stream:
            # Of a huge DEM, the start and the size must do.
            digest.update(stream.read(1 << 26) + str(file.stat().st_size).encode())
    return f"sha256:{digest.hexdigest()}"
