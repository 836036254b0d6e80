"""The mass balance of the fitted years, which a scenario's record may lack, or have measured in another way."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.surface.balance import Balance
from gpr.arrays import Floats
from gpr.errors import InputError

_STANDING_IN_YEARS = 10
_FEWEST_COMPARED_YEARS = 5
# The share of a record's unexplained change of shape that is taken as its error. It is the slope of the change of
# emergence that the surfaces imply against that change of shape, in eight windows of Aletsch and Allalin.
_SPURIOUS_SHARE = 0.75


def recorded_years(balance: Balance, surface_m: Floats, years: Iterable[int]) -> dict[int, Floats]:
    """The balance in m/a of ice in each of these years that has one."""
    found = {}
    for year in years:
        try:
            found[year] = balance.ice_m_per_a(surface_m, year, year + 1)
        except InputError:
            continue
    return found


def shape_correction_m_per_a(scenario: Scenario, balance: Balance, geometry: Geometry, first_year: float) -> Floats:
    """What to add to a measured profile before the start, for it to be of one kind with that of the forecast.

    A record changes shape when its stakes or its methods change. Ice that was fitted to one shape and is run with
    another starves or swells. Differences from year to year show the shape that weather gives a change; what the two
    periods differ by beyond that is mostly the record's. The correction adds up to zero over the glacier.
    """
    start, nothing = int(balance.start_year // 1), np.zeros(geometry.footprint.size)
    if not scenario.mass_balance.profile:
        return nothing
    rates = recorded_years(balance, geometry.surface_m, range(int(first_year // 1), start + int(scenario.time.years)))
    before, after = ([rate for year, rate in rates.items() if (year >= start) == late] for late in (False, True))
    if min(len(before), len(after)) < _FEWEST_COMPARED_YEARS:
        return nothing
    areas = geometry.footprint.node_areas * geometry.has_ice
    jumps = np.diff(list(rates.values()), axis=0)
    sizes = np.average(jumps, axis=1, weights=areas)
    if np.std(sizes) < 1e-6:
        return nothing
    change = np.mean(after, axis=0) - np.mean(before, axis=0)
    return _SPURIOUS_SHARE * (change - np.average(change, weights=areas) * (sizes @ jumps) / (sizes @ sizes))


class PastBalance:
    """A balance that has, in years that its record lacks, the mean of the nearest ten that it has.

    Args:
        years: The first and the last that will be asked for.
        correction_m_per_a: Added before the balance's own start.
    """

    def __init__(
        self, balance: Balance, surface_m: Floats, years: tuple[float, float], correction_m_per_a: Floats | float = 0.0
    ) -> None:
        self._balance, self._surface_m, self._years, self._correction = balance, surface_m, years, correction_m_per_a
        self.start_year = balance.start_year

    @cached_property
    def recorded(self) -> Floats:
        last = max(self._years[1], self.start_year + _STANDING_IN_YEARS)
        years = range(int(self._years[0] // 1), int(last // 1) + 1)
        return np.array(list(recorded_years(self._balance, self._surface_m, years)))

    def ice_m_per_a(self, surface_m: Floats, from_year: float, to_year: float) -> Floats:
        to_year = max(to_year, from_year + 1e-3)
        earlier = np.clip((self.start_year - from_year) / (to_year - from_year), 0, 1)
        try:
            rate = self._balance.ice_m_per_a(surface_m, from_year, to_year)
        except InputError:
            rate = self._with_stand_ins(surface_m, from_year, to_year)
        return rate + earlier * self._correction

    def remembered_m_per_a(self, surface_m: Floats, year: float) -> Floats:
        return self._balance.remembered_m_per_a(surface_m, max(year, self.start_year))

    def describe(self) -> str:
        return self._balance.describe()

    def _with_stand_ins(self, surface_m: Floats, from_year: float, to_year: float) -> Floats:
        weights = np.zeros(len(self.recorded))
        for begin, end in pairwise(np.unique(np.clip(np.arange(from_year // 1, to_year + 2), from_year, to_year))):
            year = begin // 1
            nearest = np.abs(self.recorded - year).argsort()[: 1 if year in self.recorded else _STANDING_IN_YEARS]
            weights[nearest] += (end - begin) / (to_year - from_year) / len(nearest)
        used = zip(self.recorded[weights > 0], weights[weights > 0], strict=True)
        return np.sum([share * self._balance.ice_m_per_a(surface_m, year, year + 1) for year, share in used], axis=0)
