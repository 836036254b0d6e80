"""What the members of a sweep found, side by side."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.studies.sweeps.design import Member
from glaciermodel.studies.sweeps.member import Failure, failure
from gpr.arrays import Floats
from gpr.geodata.tables import read_table

RESULTS = {
    "volume_km3": "Volume (km³)",
    "area_km2": "Area (km²)",
    "volume_left": "Share of the first volume",
    "max_surface_speed_m_per_a": "Top speed (m/a)",
    "temperate_fraction": "Temperate share",
}
SERIES = ("year", "volume_km3", "area_km2")


@dataclass(frozen=True, eq=False)
class Outcome:
    member: Member
    folder: Path
    failure: Failure | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    series: dict[str, Floats] = field(default_factory=dict)


def read_outcome(member: Member, folder: Path, status: int) -> Outcome:
    if failed := failure(folder, status):
        return Outcome(member, folder, failed)
    summary = json.loads((folder / "summary.json").read_bytes())
    summary["volume_left"] = summary["volume_km3"] / summary["first_volume_km3"]
    table = read_table(folder / "timeseries.csv")
    return Outcome(member, folder, None, summary, {name: table.numbers(name) for name in SERIES})


def by_group(outcomes: Sequence[Outcome]) -> dict[str, list[Outcome]]:
    """The finished members, under the settings that they share apart from their beds."""
    groups: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        if not outcome.failure:
            groups.setdefault(outcome.member.group, []).append(outcome)
    return groups


def spread(outcomes: Sequence[Outcome]) -> dict[str, dict[str, float]]:
    """Statistics of each final result over finished members."""
    statistics = {}
    for name in RESULTS:
        values = np.array([outcome.summary[name] for outcome in outcomes])
        statistics[name] = {
            "mean": values.mean(),
            "standard_deviation": values.std(ddof=1) if len(values) > 1 else np.nan,
            "min": values.min(),
            "median": np.median(values),
            "max": values.max(),
        }
    return statistics
