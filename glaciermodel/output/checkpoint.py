"""A run's last good state, as plain arrays that do not depend on the number of ranks."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from glaciermodel.archive import Format, fingerprints, numbers_of, under
from glaciermodel.config.scenario import Scenario
from glaciermodel.history import MassBudget, State
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.state import Flow
from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats
from gpr.errors import InputError
from gpr.geodata.settings import Settings

_FORMAT = Format("checkpoint", 1, "Start anew without --resume.")

# These may change when a run is resumed: they alter neither the glacier nor its physics.
_FREE_SETTINGS = ("title", "output.", "observations.", "solver.", "time.years", "time.until_steady")
# Those of the first release that are different now.
_FIRST_DEFAULTS: dict[str, Any] = {
    "thermal.sea_level_temperature": -6.0,
    "thermal.firn_water_content": 0.0,
    "time.tolerance": 0.2,
}


@dataclass
class Record:
    """What a run has gathered so far.

    Attributes:
        frame_years: The years whose maps are kept.
        scores: Of the forecast, for each later surface that it has reached.
        mesh_error: How the results differ on larger cells, if that was asked for.
    """

    series: list[dict[str, float]] = field(default_factory=list)
    frame_years: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unknowns: int = 0
    mesh_error: dict[str, float] | None = None
    scores: list[dict[str, Any]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Saved:
    first: Geometry
    state: State
    record: Record


class Checkpoint:
    def __init__(self, folder: Path, scenario: Scenario) -> None:
        self.folder, self.path = folder, folder / "state.npz"
        self._settings, self._given = fingerprints(scenario), sorted(_given(scenario))

    def save(self, first: Geometry, state: State, record: Record) -> None:
        footprint = first.footprint
        values = {
            "points": footprint.points,
            "cells": footprint.cells,
            "periodic": footprint.periodic,
            "bed_m": first.bed_m,
            "first_thickness_m": first.thickness_m,
            "min_thickness_m": first.min_thickness_m,
            "thickness_m": state.geometry.thickness_m,
            "interfaces": state.flow.layers.interfaces,
        }
        parts: dict[str, Any] = {
            "state": state,
            "flow": state.flow,
            "heat": state.heat,
            "budget": state.budget,
        }
        for prefix, part in parts.items():
            values |= numbers_of(prefix, part)
        notes = {"settings": self._settings, "given": self._given, "record": asdict(record)}
        _FORMAT.write(self.path, values, notes)

    def load(self) -> Saved:
        """Refuse a checkpoint that other settings or input files made."""
        values = _FORMAT.read(self.path)
        try:
            notes = values["notes"]
            self._require_same_settings(notes["settings"], notes.get("given"))
            footprint = Footprint(values["points"], values["cells"], values["periodic"])
            first = Geometry(footprint, values["bed_m"], values["first_thickness_m"], values["min_thickness_m"])
            state = State(
                replace(first, thickness_m=values["thickness_m"]),
                Flow(layers=Layers(values["interfaces"]), **under("flow", values)),
                ThermalState(**under("heat", values)),
                budget=MassBudget(**under("budget", values)),
                **under("state", values),
            )
            return Saved(first, state, Record(**notes["record"]))
        except (KeyError, TypeError):
            raise _FORMAT.damaged(self.path) from None

    def save_frame(self, index: int, maps: Mapping[str, Floats]) -> None:
        _FORMAT.write(self._frame_path(index), maps)

    def frames(self, record: Record) -> Iterator[tuple[float, dict[str, Floats]]]:
        for index, year in enumerate(record.frame_years):
            yield year, _FORMAT.read(self._frame_path(index))

    def _frame_path(self, index: int) -> Path:
        return self.folder / f"maps-{index:04d}.npz"

    def _require_same_settings(self, saved: Mapping[str, Any], given_then: list[str] | None) -> None:
        # A setting that only one side has is new since the checkpoint, unless it is in a repeated table.
        names = {name for name in {*saved, *self._settings} if any(part.isdigit() for part in name.split("."))}
        names |= saved.keys() & self._settings.keys()
        # One that neither run gave differs only if its default has changed. The first release did not note which it
        # was given, but its defaults are known.
        if given_then is None:
            given_then = [name for name in saved if saved[name] != _FIRST_DEFAULTS.get(name, object())]
        names = {name for name in names if name.startswith((*self._given, *given_then))}
        changed = [
            f"{name} (the file's content)"
            if str(saved.get(name)).startswith("sha256:")
            else f"{name} (was {saved.get(name)})"
            for name in sorted(names)
            if saved.get(name) != self._settings.get(name) and not name.startswith(_FREE_SETTINGS)
        ]
        if changed:
            raise InputError(
                f"{self.path}: the run cannot be resumed, because settings changed: {', '.join(changed)}. "
                "Restore them, or start anew without --resume."
            )


def with_first_climate(scenario: Scenario, folder: Path) -> Scenario:
    """The scenario with the former defaults of [thermal] that this checkpoint had, so that its ice gets no shock."""
    path = folder / "state.npz"
    saved = _FORMAT.read(path).get("notes", {}).get("settings", {}) if path.exists() else {}
    kept = {
        name: _FIRST_DEFAULTS[key]
        for name in type(scenario.thermal).model_fields.keys() - scenario.thermal.model_fields_set
        if (key := f"thermal.{name}") in _FIRST_DEFAULTS and saved.get(key) == _FIRST_DEFAULTS[key]
    }
    return scenario.model_copy(update={"thermal": scenario.thermal.model_copy(update=kept)}) if kept else scenario


def _given(settings: Any, prefix: str = "") -> Iterator[str]:
    """The dotted names of the settings and repeated tables that the user wrote."""
    for name in settings.model_fields_set:
        if isinstance(value := getattr(settings, name), Settings):
            yield from _given(value, f"{prefix}{name}.")
        else:
            yield prefix + name
