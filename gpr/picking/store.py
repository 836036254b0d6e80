"""The folder of processed lines: where each file is, and what is kept so that picks can be made again."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from gpr.arrays import Floats
from gpr.errors import InputError, suggestion
from gpr.files import PathLike, atomic_path, existing_file, write_json
from gpr.formats.instruments.section import read as read_section
from gpr.formats.overrides import Overrides
from gpr.geodata.settings import Settings, validate
from gpr.geodata.text import read_text
from gpr.messages import from_stored, setting, to_stored
from gpr.picking.candidates import Candidate, Verdict
from gpr.radargram import Radargram
from gpr.velocity import VelocityModel, require_known_version

_FORMAT_VERSION = 1
_WORKING_FOLDER = ".lines"
_REMEDY = "Run " + setting("command") + " again: the edits are kept."

# `gpr process` and `gpr survey` may each reuse the other's lines, so a stored warning keeps its settings.
_StoredMessage = Annotated[str, PlainValidator(from_stored), PlainSerializer(to_stored)]


class LineRecord(Settings):
    """How a line was processed. `inputs` and `edits` are digests that tell whether it is up to date."""

    velocity: VelocityModel
    position_error_m: float
    crs: str | None = None
    is_gather: bool = False
    amplitude_history: list[dict[str, Any]] | None = None
    amplitude_start_ns: float = 0.0
    inputs: str = ""
    edits: str = ""
    warnings: list[_StoredMessage] = []  # noqa: RUF012  (pydantic copies it)
    picking_warnings: list[_StoredMessage] = []  # noqa: RUF012
    verdicts: list[Verdict] = []  # noqa: RUF012


@dataclass(frozen=True)
class LineFiles:
    """The files of one line. `section`, `figure` and `edits` are for users; the others can be made again."""

    folder: Path
    name: str

    @property
    def section(self) -> Path:
        return self.folder / f"{self.name}.nc"

    @property
    def figure(self) -> Path:
        return self.folder / f"{self.name}.png"

    @property
    def edits(self) -> Path:
        return self.folder / f"{self.name}.edits.json"

    def _working(self, suffix: str) -> Path:
        return self.folder / _WORKING_FOLDER / f"{self.name}.{suffix}"

    def is_complete(self) -> bool:
        needed = (self.section, self.figure, self._working("record.json"), self._working("picks.npz"))
        return all(file.is_file() for file in needed)

    def forget(self) -> None:
        """Mark the line as unfinished, until its record is written again."""
        self._working("record.json").unlink(missing_ok=True)

    def read_section(self) -> Radargram:
        """The section as it was written, whatever overrides lie beside it for its raw line."""
        return read_section(existing_file(self.section), Overrides()).line

    def write_record(self, record: LineRecord) -> None:
        write_json(self._working("record.json"), {"format_version": _FORMAT_VERSION, **record.model_dump()})

    def read_record(self) -> LineRecord:
        path = self._working("record.json")
        return validate(LineRecord, _read_json(path), str(path))

    def write_columns(self, columns: Mapping[str, Floats]) -> None:
        _write_arrays(self._working("picks.npz"), columns)

    def read_columns(self) -> dict[str, Floats]:
        """The line's own columns of picks.csv, unrounded."""
        return _read_arrays(self._working("picks.npz"))

    def write_candidates(self, candidates: Sequence[Candidate]) -> None:
        rows = {f"{i}": np.array([each.traces, each.twt_ns, each.probability]) for i, each in enumerate(candidates)}
        _write_arrays(self._working("candidates.npz"), rows)

    def read_candidates(self) -> list[Candidate] | None:
        """Read the horizons that could be the bed. Return None for a line that was stored without them."""
        path = self._working("candidates.npz")
        return [Candidate(*rows) for rows in _read_arrays(path).values()] if path.is_file() else None

    def write_amplitudes(self, amplitudes: Radargram) -> None:
        _write_arrays(self._working("amplitudes.npz"), {"data": amplitudes.data})

    def read_amplitudes(self, section: Radargram) -> Radargram | None:
        """The unmigrated section with true amplitudes, or None if the raw file had lost them."""
        record = self.read_record()
        if record.amplitude_history is None:
            return None
        data = _read_arrays(self._working("amplitudes.npz"))["data"]
        return replace(
            section,
            data=data,
            start_time_ns=record.amplitude_start_ns,
            history=tuple(record.amplitude_history),
        )


def line_names(folder: PathLike) -> list[str]:
    """The lines that picks.csv holds, in its order. None, if the folder has not been processed."""
    path = Path(folder) / _WORKING_FOLDER / "index.json"
    if not path.is_file():
        return []
    names = _read_json(path).get("lines")
    if not isinstance(names, list) or not all(isinstance(name, str) and name == Path(name).name for name in names):
        raise InputError(f"{path}: the list of lines is damaged. Delete it. " + _REMEDY)
    return names


def processed_lines(folder: PathLike, chosen: Sequence[str] | None = None) -> list[LineFiles]:
    """The files of the chosen lines of a folder, or of them all."""
    names = line_names(folder)
    if not names:
        raise InputError(f"{folder}: no lines were processed here. Run gpr process first.")
    for name in chosen or ():
        if name not in names:
            raise InputError(f"{folder}: no line {name!r} was processed here. {suggestion(name, names)}")
    return [LineFiles(Path(folder), name) for name in dict.fromkeys(chosen or names)]


def write_line_names(folder: PathLike, names: Sequence[str]) -> None:
    write_json(Path(folder) / _WORKING_FOLDER / "index.json", {"format_version": _FORMAT_VERSION, "lines": names})


def _read_json(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: this file is missing. " + _REMEDY)
    try:
        values = dict(json.loads(read_text(path)))
    except (ValueError, TypeError, RecursionError):
        raise InputError(f"{path}: this file is damaged. Delete it. " + _REMEDY) from None
    require_known_version(values.pop("format_version", _FORMAT_VERSION), path)
    return values


def _write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    with atomic_path(path) as scratch:
        np.savez(scratch, **arrays)


def _read_arrays(path: Path) -> dict[str, Floats]:
    try:
        with np.load(path, allow_pickle=False) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise InputError(f"{path}: this file is missing or damaged. " + _REMEDY) from None
