"""One processed line as the editor needs it: pictures, picks for trial edits, and hyperbola fits."""

from contextlib import suppress
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.tables import read_table, write_table
from gpr.picking.bed import BedPicks, pick_bed
from gpr.picking.candidates import find_candidates
from gpr.picking.edits import Edits, Guidance
from gpr.picking.gaps import Gap, gap_names
from gpr.picking.store import LineFiles
from gpr.picking.table import line_columns
from gpr.picking.thickness import distance_or_zero
from gpr.picking.transition import pick_transition
from gpr.processing.migration.flight import air_path_ns
from gpr.processing.positions import source_traces
from gpr.processing.traces import row_envelopes
from gpr.processing.tuning import period_ns
from gpr.properties.diffractions.hyperbolae import Hyperbola, fit_hyperbola
from gpr.properties.reflections.demigration import normal_rays
from gpr.radargram import Radargram

_SHOWN_COLUMNS = ("twt_ns", "confidence", "thickness_m", "cts_twt_ns", "cts_confidence", "snow_twt_ns", "gap")
_LEVEL_TRACES = 400
_SNAP_PERIODS = 0.75


class OpenLine:
    def __init__(self, files: LineFiles) -> None:
        self.files = files
        self.record = files.read_record()
        self.section = files.read_section()
        self._bed = lru_cache(maxsize=32)(self._pick_bed)
        self._fit = lru_cache(maxsize=256)(self._fit_hyperbola)

    @cached_property
    def views(self) -> dict[str, Radargram]:
        """The section that is picked comes first."""
        if not self.section.has_had("migrate"):
            return {"unmigrated": self.section}
        amplitudes = self.files.read_amplitudes(self.section)
        if amplitudes is None:
            return {"migrated": self.section}
        return {"migrated": self.section, "unmigrated": amplitudes}

    def describe(self) -> dict[str, Any]:
        """What does not change with the edits."""
        distance_m = distance_or_zero(self.section)
        return {
            "name": self.files.name,
            "traces": self.section.traces,
            "distance_m": distance_m,
            "source_trace": source_traces(self.section),
            "air_path_ns": air_path_ns(self.section),
            "gap_names": gap_names(np.arange(len(Gap), dtype=float)),
            "period_ns": period_ns(self.section),
            "depth_m": self.record.velocity.depth_m(self.section.time_ns, np.median(distance_m)),
            "views": [
                {
                    "name": name,
                    "samples": view.samples,
                    "start_time_ns": view.start_time_ns,
                    "sample_interval_ns": view.sample_interval_ns,
                    "level": _level(view),
                }
                for name, view in self.views.items()
            ],
        }

    def view(self, name: str) -> Radargram:
        if name not in self.views:
            raise InputError(f"{self.files.name} has no {name} view.")
        return self.views[name]

    def picture(self, view: str, traces: slice, samples: slice, *, envelope: bool) -> NDArray[np.float32]:
        """A window of a view, as rows of samples."""
        data = self.view(view).data[:, traces]
        if envelope and data.size:
            data = row_envelopes(np.ascontiguousarray(data.T, dtype=np.float32)).T
        return np.ascontiguousarray(data[samples], dtype="<f4")

    def snapped_ns(self, trace: int, twt_ns: float) -> float:
        """The time of the strongest echo close to a click, which is the point that the picker follows."""
        around = self.picture(next(iter(self.views)), slice(max(trace - 1, 0), trace + 2), slice(None), envelope=True)
        if not around.size:
            return twt_ns
        strength, time_ns = around.mean(axis=1), self.section.time_ns
        peaks = 1 + np.flatnonzero((strength[1:-1] > strength[:-2]) & (strength[1:-1] >= strength[2:]))
        peaks = peaks[np.abs(time_ns[peaks] - twt_ns) <= _SNAP_PERIODS * period_ns(self.section)]
        if not len(peaks):
            return twt_ns
        peak = peaks[strength[peaks].argmax()]
        before, top, after = strength[peak - 1 : peak + 2]
        shift = 0.5 * (before - after) / (before - 2 * top + after)
        return float(time_ns[peak] + shift * self.section.sample_interval_ns)

    def stored_picks(self) -> dict[str, Any]:
        columns = self.files.read_columns()
        return self._with_echo({name: columns.get(name, np.nan * columns["twt_ns"]) for name in _SHOWN_COLUMNS})

    def candidates(self) -> list[dict[str, Any]]:
        """The horizons that could be the bed, from the top down."""
        stored = self.files.read_candidates()
        return [
            {"traces": each.traces, "twt_ns": each.twt_ns, "probability": float(each.probability.mean())}
            for each in (find_candidates(self.section) if stored is None else stored)
        ]

    def trial_picks(self, edits: Edits) -> dict[str, Any]:
        """The picks that saving these edits would give."""
        if self.record.is_gather and not edits.bed.points:
            return self._with_echo(dict.fromkeys(_SHOWN_COLUMNS, np.full(self.section.traces, np.nan)))
        return self._with_echo(self._with_transition(self.section, self._bed(edits.bed), edits.transition))

    def sketch(self, edits: Edits, traces: slice) -> dict[str, Any]:
        """Picks from a stretch alone: a quick look at an edit to a long line, until the whole is picked."""
        part = self.section.take_traces(traces)
        if part.traces < 2:
            raise InputError(f"{self.files.name}: these traces are not on the line.")
        source = source_traces(part)
        bed_guidance, transition_guidance = (
            Guidance(
                points=tuple(each for each in guidance.points if source.min() <= each.source_trace <= source.max()),
                erased=guidance.erased,
            )
            for guidance in (edits.bed, edits.transition)
        )
        verdicts = [each.model_copy(update={"trace": each.trace - traces.start}) for each in self.record.verdicts]
        inside = [each for each in verdicts if 0 <= each.trace < part.traces]
        return self._with_transition(part, pick_bed(part, bed_guidance, inside), transition_guidance)

    def _pick_bed(self, guidance: Guidance) -> BedPicks:
        return pick_bed(self.section, guidance, self.record.verdicts)

    def _with_transition(self, section: Radargram, bed: BedPicks, guidance: Guidance) -> dict[str, Floats]:
        transition = pick_transition(section, bed.twt_ns, guidance)
        columns = line_columns(section, None, bed, transition, self.record.velocity, self.record.position_error_m)
        return {name: columns[name] for name in _SHOWN_COLUMNS}

    def _with_echo(self, columns: dict[str, Floats]) -> dict[str, Any]:
        """Add where the unmigrated view hears the bed."""
        if len(self.views) == 1:
            return columns
        trace, time_ns = normal_rays(self.section, columns["twt_ns"], self.record.velocity, migrated=True)
        return {**columns, "echo_trace": trace, "echo_twt_ns": time_ns}

    def hyperbola(self, distance_m: float, twt_ns: float) -> dict[str, Any]:
        """The fit near a click, with its curve in traces and times."""
        fit = self._fit(distance_m, twt_ns)
        along_m, time_ns = fit.curve()
        trace = np.interp(along_m, distance_or_zero(self.section), np.arange(self.section.traces))
        return {
            **fit.summary(),
            "apex": {"distance_m": distance_m, "twt_ns": twt_ns},
            "curve": [trace, time_ns],
        }

    def _fit_hyperbola(self, distance_m: float, twt_ns: float) -> Hyperbola:
        if "unmigrated" not in self.views:
            raise InputError(f"{self.files.name}: its file was already migrated, so no hyperbolae are left to fit.")
        return fit_hyperbola(self.views["unmigrated"], distance_m, twt_ns)

    def _air_path_ns(self, distance_m: float) -> float:
        """A stored click counts from time zero, as a control point does."""
        return float(np.interp(distance_m, distance_or_zero(self.section), air_path_ns(self.section)))

    @property
    def hyperbola_file(self) -> Path:
        return self.files.folder / f"{self.files.name}.hyperbolae.csv"

    def stored_hyperbolae(self) -> list[dict[str, Any]]:
        """The saved ones, fitted again on the section as it is now."""
        fits = []
        if self.hyperbola_file.is_file():
            try:
                table = read_table(self.hyperbola_file)
                apexes = list(zip(table.numbers("clicked_distance_m"), table.numbers("clicked_twt_ns"), strict=True))
            except InputError as error:
                warn(f"The saved hyperbolae are not shown. {error}")
                return []
            for distance_m, twt_ns in apexes:
                with suppress(InputError):
                    fits.append(self.hyperbola(float(distance_m), float(twt_ns) - self._air_path_ns(distance_m)))
            if len(fits) < len(apexes):
                warn(f"{self.hyperbola_file.name}: {len(apexes) - len(fits)} hyperbolae no longer fit the section.")
        return fits

    def save_hyperbolae(self, apexes: list[tuple[float, float]]) -> None:
        rows = [
            {
                **self._fit(distance_m, twt_ns).summary(),
                "clicked_distance_m": distance_m,
                "clicked_twt_ns": twt_ns + self._air_path_ns(distance_m),
            }
            for distance_m, twt_ns in sorted(apexes)
        ]
        if rows:
            write_table(self.hyperbola_file, {name: [row[name] for row in rows] for name in rows[0]})
        else:
            self.hyperbola_file.unlink(missing_ok=True)


def _level(view: Radargram) -> Floats:
    """The typical amplitude at each time, smooth enough that a level bed does not hide itself."""
    some = view.data[:, :: max(view.traces // _LEVEL_TRACES, 1)]
    size = np.quantile(np.abs(some.astype(np.float32)), 0.75, axis=1).astype(float)
    floor = 0.3 * np.median(size) or size.max() or 1.0
    reach = 2 * period_ns(view) / view.sample_interval_ns
    return np.exp(gaussian_filter1d(np.log(np.maximum(size, floor)), reach, mode="nearest"))
