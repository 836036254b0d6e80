"""The totals of a sweep over many glaciers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.studies.sweeps.spread import Outcome
from gpr.arrays import Floats
from gpr.errors import warn
from gpr.geodata.tables import write_table

TOTALS = "totals.csv"
SUMMED = ("volume_km3", "area_km2")


@dataclass(frozen=True, eq=False)
class Total:
    """The glaciers of one variant of the scenario, added up.

    Attributes:
        label: What sets the variant apart; empty if the sweep has one.
        finished: The glaciers in the sums.
        missing: The IDs of those that failed.
        series: `year`, and each of `SUMMED`.
    """

    label: str
    finished: list[Outcome]
    missing: list[str]
    series: dict[str, Floats]

    def summary(self) -> dict[str, Any]:
        errors = [one.summary.get("first_volume_error_km3") for one in self.finished]
        return {
            "variant": self.label,
            "glaciers": len(self.finished),
            "missing": self.missing,
            "first_year": self.series["year"][0],
            "year": self.series["year"][-1],
            **{f"first_{name}": self.series[name][0] for name in SUMMED},
            **{name: self.series[name][-1] for name in SUMMED},
            # One method made every thickness, so the errors are added as if they were the same error.
            "first_volume_error_km3": None if None in errors else sum(errors),
        }


def regional_totals(outcomes: Sequence[Outcome]) -> list[Total]:
    """A total for each variant that has a finished glacier. Between its steps a glacier is interpolated linearly."""
    variants: dict[str, list[Outcome]] = {}
    for outcome in outcomes:
        variants.setdefault(replace(outcome.member, glacier=None).label, []).append(outcome)
    totals = []
    for label, members in variants.items():
        if not (finished := [one for one in members if not one.failure]):
            continue
        if len({one.series["year"][0] for one in finished}) > 1:
            warn("The glaciers start in different years, and each counts as unchanged until then. Set time.start_year.")
        first, last = (end(year for one in finished for year in one.series["year"]) for end in (min, max))
        years = np.unique(np.append(first + np.arange(0, last - first, max(1, (last - first) // 1000)), last))
        sums = {
            name: np.sum([np.interp(years, one.series["year"], one.series[name]) for one in finished], axis=0)
            for name in SUMMED
        }
        missing = [one.member.glacier.id for one in members if one.failure and one.member.glacier]
        totals.append(Total(label, finished, missing, {"year": years, **sums}))
    return totals


def write_totals(folder: Path, totals: Sequence[Total]) -> None:
    rows = [(total, row) for total in totals for row in range(len(total.series["year"]))]
    columns: dict[str, list[Any]] = {"variant": [total.label for total, _ in rows]}
    columns |= {name: [total.series[name][row] for total, row in rows] for name in ("year", *SUMMED)}
    write_table(folder / TOTALS, columns | {"glaciers": [len(total.finished) for total, _ in rows]})
