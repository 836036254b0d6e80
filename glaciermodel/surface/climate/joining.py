"""One record from several files: the parts of a data set end to end, and other data sets by their anomalies."""

from dataclasses import dataclass
from datetime import date
from pathlib import PurePath

import numpy as np

from glaciermodel.surface.climate.series import Series
from glaciermodel.years import NORMAL_YEARS
from gpr.errors import InputError, warn

_FEW_YEARS = 10


@dataclass(frozen=True, eq=False)
class Joined:
    """The record, which stands at the level of its first data set, and a phrase for each that was joined to it."""

    series: Series
    phrases: tuple[str, ...]


def join(parts: list[Series], reference_years: tuple[int, int] | None = None) -> Joined:
    """Join the series of one quantity, in whatever order they were given.

    Observations set the level. Each other data set fills the months that are still missing, shifted (temperature)
    or scaled (precipitation) so that each calendar month has the record's mean in the years that they share.
    """
    if len(parts) > 1 and (mean_year := next((part for part in parts if not part.origin.dated), None)):
        raise InputError(f"{mean_year.origin.source}: a mean year cannot be joined to other years. Give it alone.")
    first, *others = sorted(_data_sets(parts), key=_rank)
    values, phrases = dict(first.values), []
    for other in others:
        source, quantity = other.origin.source, other.origin.quantity
        # A run starts with its record, and should not start in weather that a model made up.
        earliest = min(values) if _is_modelled(other) else -np.inf
        if not (new := [month for month in other.values.keys() - values.keys() if month > earliest]):
            warn(f"{source}: it adds no month to the other files, so its {quantity} is not used.")
            continue
        years = _shared_years(values, other, reference_years)
        ours, theirs = (
            np.array([[record[12 * year + month] for month in range(12)] for year in years]).mean(axis=0)
            for record in (values, other.values)
        )
        for month in new:
            value, i = other.values[month], month % 12
            if quantity == "temperature":
                values[month] = value + ours[i] - theirs[i]
            else:
                # A month in which the other data set is all but dry gives no ratio.
                values[month] = value * ours[i] / theirs[i] if theirs[i] > 1e-3 else ours[i]
        phrases.append(f"{PurePath(source).name} by its anomalies from {years[0]} to {years[-1]}")
    return Joined(Series(first.origin, values), tuple(phrases))


def _rank(series: Series) -> tuple[bool, bool, int, str]:
    """A station comes before a grid, and that before a climate model."""
    return _is_modelled(series), not series.origin.is_table, max(series.values), series.origin.name


def _is_modelled(series: Series) -> bool:
    return series.origin.name in ("tas", "pr") or _has_future(series)


def _has_future(series: Series) -> bool:
    return max(series.values) // 12 > date.today().year


def _data_sets(parts: list[Series]) -> list[Series]:
    """Files with the same variable at the same place are parts of one data set, unless they disagree."""
    sets: list[Series] = []
    for part in sorted(parts, key=lambda part: min(part.values)):
        for i, known in enumerate(sets):
            if _continues(known, part):
                sets[i] = Series(known.origin, part.values | known.values)
                break
        else:
            sets.append(part)
    return sets


def _continues(known: Series, part: Series) -> bool:
    one, other = known.origin, part.origin
    if one.name != other.name or (one.cell is None) != (other.cell is None):
        return False
    if one.cell and other.cell and np.abs((np.subtract(one.cell, other.cell) + 180) % 360 - 180).max() > 0.01:
        return False
    shared = sorted(known.values.keys() & part.values.keys())
    tolerance = 0.05 if one.quantity == "temperature" else 1e-3
    differing = [month for month in shared if abs(known.values[month] - part.values[month]) > tolerance]
    if len(differing) < 6:
        return True
    if _has_future(known) and _has_future(part):
        raise InputError(
            f"{one.source} and {other.source} give different futures from {differing[0] // 12} on. "
            "Give one scenario of one model, and sweep over the others."
        )
    return False


def _shared_years(values: dict[int, float], other: Series, reference_years: tuple[int, int] | None) -> list[int]:
    months = values.keys() & other.values.keys()
    years = [
        year for year in sorted({month // 12 for month in months}) if months >= {*range(12 * year, 12 * year + 12)}
    ]
    if not years:
        raise InputError(
            f"{other.origin.source}: it shares no whole year with the record of {min(values) // 12} to "
            f"{max(values) // 12}, so its bias is not known. Add the same model's historical run."
        )
    chosen = [year for year in years if reference_years and reference_years[0] <= year <= reference_years[1]]
    years = chosen if len(chosen) >= min(_FEW_YEARS, len(years)) else years[-NORMAL_YEARS:]
    if len(years) < _FEW_YEARS:
        warn(
            f"{other.origin.source}: it shares only {len(years)} years with the other files, so their weather "
            "passes for its bias. Add more years, such as the model's historical run."
        )
    return years
