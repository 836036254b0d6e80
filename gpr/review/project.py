"""A folder of processed lines under review."""

import hashlib
import json
import threading
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import Field

from gpr import survey
from gpr.errors import InputError, collected_warnings
from gpr.files import PathLike
from gpr.geodata.settings import Settings
from gpr.lines import refresh
from gpr.picking.edits import Edits, read_edits, write_edits
from gpr.picking.store import LineFiles, line_names
from gpr.review.line import OpenLine
from gpr.review.plan import Plan
from gpr.review.remapping import Remapper

_OPEN_LINES = 3


class Apex(Settings):
    distance_m: float
    twt_ns: float


class Save(Settings):
    """`revision` is that of the edits which the page started from. Unchanged `hyperbolae` are None."""

    revision: str
    edits: Edits
    hyperbolae: list[Apex] | None = Field(None, max_length=1000)


class Project:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder).resolve()
        if not self.folder.is_dir():
            raise InputError(f"{folder}: no such folder. Name the output folder of gpr process or gpr survey.")
        if not line_names(self.folder):
            raise InputError(
                f"{folder}: no processed lines are here. Name the output folder of gpr process or gpr survey."
            )
        for hidden in self.folder.glob(".lines/*"):
            self._inside(hidden)
        self.remapper = Remapper(self.folder)
        # Warnings are caught for the whole process, so only one request computes at a time.
        self._computing = threading.Lock()
        self._open = lru_cache(maxsize=_OPEN_LINES)(lambda name, _stamp: OpenLine(LineFiles(self.folder, name)))

    def line(self, name: str) -> OpenLine:
        """The line as it is on disk now, even if it was processed again since it was opened."""
        return self._open(name, self._processed(name))

    def require_unchanged(self, name: str, processed: str) -> None:
        """Refuse to mix the traces of a new section into a page that shows the old one."""
        if processed != self._processed(name):
            raise InputError(f"{name} was processed again since it was opened. Save your edits, and reload the page.")

    def _processed(self, name: str) -> str:
        return str(self._files(name).section.stat().st_mtime_ns)

    def overview(self) -> dict[str, Any]:
        def gather() -> dict[str, Any]:
            plan = Plan([self._files(name) for name in line_names(self.folder)])
            raster, status = self.folder / "thickness.tif", self.remapper.status()
            mapped = raster.is_file() and plan.crs is not None
            return {
                "folder": self.folder.name,
                "crs": plan.crs,
                "tracks": plan.tracks(),
                "crossings": plan.crossings(),
                "map": plan.thickness_map(self._inside(raster)) if mapped else None,
                "volume_km3": self._volume_km3() if mapped else None,
                "remapping": status,
            }

        return self._compute(gather)

    def open(self, name: str) -> dict[str, Any]:
        def gather() -> dict[str, Any]:
            line = self.line(name)
            self._inside(line.hyperbola_file)
            return {
                **line.describe(),
                "processed": self._processed(name),
                "revision": self._revision(line.files),
                "edits": read_edits(line.files.edits).model_dump(),
                "picks": line.stored_picks(),
                "candidates": line.candidates(),
                "hyperbolae": line.stored_hyperbolae(),
            }

        return self._compute(gather)

    def try_edits(self, name: str, edits: Edits) -> dict[str, Any]:
        return self._compute(lambda: {"picks": self.line(name).trial_picks(edits)})

    def fit_hyperbola(self, name: str, apex: Apex) -> dict[str, Any]:
        return self._compute(lambda: {"fit": self.line(name).hyperbola(apex.distance_m, apex.twt_ns)})

    def save(self, name: str, save: Save) -> dict[str, Any]:
        """Store the edits, and pass them on to picks.csv, the line's figure and a survey's maps."""

        def store() -> dict[str, Any]:
            line = self.line(name)
            if save.revision != self._revision(line.files) and save.edits != read_edits(line.files.edits):
                raise InputError(
                    f"{line.files.edits.name} was changed elsewhere, perhaps in another tab, so nothing was "
                    "saved. Reload the page to start from those edits."
                )
            write_edits(line.files.edits, save.edits)
            if save.hyperbolae is not None:
                line.save_hyperbolae([(apex.distance_m, apex.twt_ns) for apex in save.hyperbolae])
            refresh(self.folder, name)
            if survey.is_survey_folder(self.folder):
                self.remapper.request()
            return {"revision": self._revision(line.files)}

        return self._compute(store)

    @property
    def is_busy(self) -> bool:
        return self._computing.locked() or self.remapper.status()["running"]

    def finish(self) -> None:
        """Wait for a save that is under way, and for its maps."""
        with self._computing:
            self.remapper.wait()

    def _compute(self, work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        with self._computing, collected_warnings() as messages:
            return {**work(), "warnings": list(dict.fromkeys(messages))}

    def _files(self, name: str) -> LineFiles:
        if name not in line_names(self.folder):
            raise InputError(f"There is no line {name!r} in this folder. Reload the page.")
        files = LineFiles(self.folder, name)
        for path in (files.section, files.edits):
            self._inside(path)
        return files

    def _inside(self, path: Path) -> Path:
        if not path.resolve().is_relative_to(self.folder):
            raise InputError(f"{path.name} links to a place outside the folder. Put the file itself there.")
        return path

    def _revision(self, files: LineFiles) -> str:
        return hashlib.sha256(read_edits(files.edits).model_dump_json().encode()).hexdigest()

    def _volume_km3(self) -> list[float] | None:
        """The volume and its error, if the folder has a summary."""
        try:
            summary = json.loads(self._inside(self.folder / "summary.json").read_bytes())
            return [float(summary["volume_km3"]), float(summary["volume_error_km3"])]
        except (OSError, ValueError, KeyError, TypeError):
            return None
