"""The state that `glaciermodel assimilate` found: its file, and the start of a run from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.adjustments import Adjustments
from glaciermodel.archive import Format, fingerprints, numbers_of, under
from glaciermodel.config.scenario import Scenario
from glaciermodel.inputs.site import Site, read_site
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.thermal import ThermalState
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.files import existing_file

FORMAT = Format("assimilated state", 1, "Run glaciermodel assimilate again.")
FIELDS = ("log_thickness", "surface_m", "log_sliding", "log_rate_factor", "balance_m_per_a", "balance_share")

# These leave the plan of the mesh as it is.
_VERTICAL_SETTINGS = ("mesh.layers", "mesh.grading")


@dataclass(frozen=True, eq=False, kw_only=True)
class AssimilatedState:
    """The fitted glacier, as changes to the measured one.

    Attributes:
        best: Each of `FIELDS`, at the nodes. The thickness is scaled under the measured surface, which then rises by
            `surface_m`.
        deviations: Each of `FIELDS`, as (draws, nodes): what equally likely states add to the best.
        unresolved_error_m: One sigma of a change of the surface, from detail that the mesh and the draws lack.
        settings: The fingerprints of the geometry and the mesh that it was fitted on.
    """

    measured: Geometry
    year: float
    best: Mapping[str, Floats]
    deviations: Mapping[str, Floats]
    unresolved_error_m: Floats
    heat: ThermalState | None
    settings: Mapping[str, Any]

    def write(self, path: Path) -> None:
        values = {"year": self.year, "unresolved_error_m": self.unresolved_error_m}
        values |= numbers_of("footprint", self.measured.footprint)
        values |= numbers_of("measured", self.measured) | (numbers_of("heat", self.heat) if self.heat else {})
        values |= {f"best.{name}": field for name, field in self.best.items()}
        values |= {f"deviations.{name}": field.astype(np.float32) for name, field in self.deviations.items()}
        FORMAT.write(path, values, self.settings)

    @classmethod
    def read(cls, path: Path) -> "AssimilatedState":
        values = FORMAT.read(existing_file(path))
        try:
            heat = under("heat", values)
            return cls(
                measured=Geometry(Footprint(**under("footprint", values)), **under("measured", values)),
                year=values["year"],
                best={name: values[f"best.{name}"] for name in FIELDS},
                deviations={name: values[f"deviations.{name}"] for name in FIELDS},
                unresolved_error_m=values["unresolved_error_m"],
                heat=ThermalState(**heat) if heat else None,
                settings=values["notes"],
            )
        except (KeyError, TypeError):
            raise FORMAT.damaged(path) from None

    @property
    def draws(self) -> int:
        return len(self.deviations[FIELDS[0]])

    def fields(self, footprint: Footprint, draw: int | None) -> dict[str, Floats]:
        """Those of the best state or of a draw, on any mesh."""
        if draw and draw > self.draws:
            raise InputError(f"assimilated.draw: the state holds {self.draws} draws, not {draw}. Ask for fewer.")
        found = {name: best + self.deviations[name][draw - 1] if draw else best for name, best in self.best.items()}
        if self.lies_on(footprint):
            return found
        sample = self.measured.footprint.sampler(footprint.points)
        return {name: sample(values) for name, values in found.items()}

    def lies_on(self, footprint: Footprint) -> bool:
        return np.array_equal(footprint.points, self.measured.footprint.points)


def plan_settings(scenario: Scenario) -> dict[str, Any]:
    """The fingerprints of what was given for the geometry and the plan of the mesh."""
    given = {f"{table}.{name}" for table in ("geometry", "mesh") for name in getattr(scenario, table).model_fields_set}
    return {
        name: value
        for name, value in fingerprints(scenario).items()
        if ".".join(name.split(".")[:2]) in given and name not in _VERTICAL_SETTINGS and value is not None
    }


def reshaped(measured: Geometry, log_thickness: Floats, rise_m: Floats | float) -> Geometry:
    """The glacier with its thickness scaled under the measured surface, and that surface then raised."""
    thickness_m = measured.thickness_m * np.exp(log_thickness)
    return replace(measured, bed_m=measured.surface_m - thickness_m, thickness_m=np.maximum(thickness_m + rise_m, 0))


def read_start(scenario: Scenario, folder: Path | None = None, first: Geometry | None = None) -> Site:
    """As `read_site`, with the geometry of the scenario's assimilated state if it has one."""
    path = scenario.assimilated.state
    if path is None or first is not None:
        return read_site(scenario, folder, first)
    state = AssimilatedState.read(path)
    same = state.settings == plan_settings(scenario)
    site = read_site(scenario, folder, state.measured if same else None)
    if not same:
        warn(
            f"{path}: it was fitted with another geometry or mesh. Its changes are laid over this one, so the run may "
            "start with a small shock. To avoid that, assimilate again."
        )
    fields = state.fields(site.geometry.footprint, scenario.assimilated.draw)
    return replace(site, geometry=reshaped(site.geometry, fields["log_thickness"], fields["surface_m"]))


def read_adjustments(scenario: Scenario, footprint: Footprint, start_year: float) -> Adjustments:
    path = scenario.assimilated.state
    if path is None:
        return Adjustments()
    state = AssimilatedState.read(path)
    if state.year != start_year:
        warn(f"{path}: this is the glacier of {state.year:g}, but the run starts in {start_year:g}.")
    fields = state.fields(footprint, scenario.assimilated.draw)
    return Adjustments(
        log_sliding=fields["log_sliding"],
        log_rate_factor=fields["log_rate_factor"],
        balance_m_per_a=fields["balance_m_per_a"],
        balance_share=fields["balance_share"],
        heat=state.heat if state.lies_on(footprint) else None,
    )
