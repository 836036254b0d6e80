"""Which calendar years count, and how much: in a step, in a reference period, and in the memory of firn."""

import math
from collections.abc import Collection

NORMAL_YEARS = 30
# Heat takes about a century to pass through a mountain glacier.
REFERENCE_YEARS = 100
# Firn on a mountain glacier is some ten to twenty years deep.
FIRN_MEMORY_YEARS = 10.0


def year_weights(from_year: float, to_year: float) -> dict[int, float]:
    """The share of a span that falls in each calendar year. A span of no length lies in its own year.

    >>> year_weights(1999.5, 2001.5)
    {1999: 0.25, 2000: 0.5, 2001: 0.25}
    """
    # Rounding in a sum of steps must not reach into a year beyond the record.
    slack = 1e-6
    first = math.floor(from_year + slack)
    years = range(first, max(math.ceil(to_year - slack), first + 1))
    if len(years) == 1:
        return {first: 1.0}
    spans = {year: min(to_year, year + 1) - max(from_year, year) for year in years}
    total = sum(spans.values())
    return {year: span / total for year, span in spans.items()}


def reference_period(record: Collection[int], start_year: float, given: tuple[int, int] | None) -> list[int]:
    """The years whose mean a steady start has: those given, or else the record's last 100 before the start.

    If it has under 30 before the start, they are its first 30.

    >>> periods = [reference_period(range(1850, 2020), start, None) for start in (1850, 2015)]
    >>> [(years[0], years[-1]) for years in periods]
    [(1850, 1879), (1915, 2014)]
    """
    years = sorted(record)
    if given and (chosen := [year for year in years if given[0] <= year <= given[1]]):
        return chosen
    end = max(sum(year + 1 <= start_year + 1e-6 for year in years), NORMAL_YEARS)
    return years[max(end - REFERENCE_YEARS, 0) : end]


def firn_memory(start_year: float, year: float) -> tuple[float, dict[int, float]]:
    """The weights of the reference period and of each year of the run so far, which fade exponentially.

    >>> before, years = firn_memory(2000, 2002)
    >>> round(before, 2), {year: round(weight, 2) for year, weight in years.items()}
    (0.82, {2000: 0.09, 2001: 0.1})
    """
    if year <= start_year:
        return 1.0, {}

    def faded(time: float) -> float:
        return math.exp((min(max(time, start_year), year) - year) / FIRN_MEMORY_YEARS)

    years = list(year_weights(max(start_year, year - 4 * FIRN_MEMORY_YEARS), year))
    weights = {one: faded(one + 1) - faded(one) for one in years}
    # The oldest year that is kept stands for those before it.
    weights[years[0]] += faded(years[0]) - faded(start_year)
    return faded(start_year), weights
