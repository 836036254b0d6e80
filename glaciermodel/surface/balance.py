"""The surface mass balance that the settings describe, in metres of ice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.physics.mass_balance import ice_equivalent, linear_balance, profile_balance
from glaciermodel.state import Sampler
from glaciermodel.surface.records import Units, read_profiles, read_series, require_years
from glaciermodel.years import firn_memory, reference_period, year_weights
from gpr.arrays import Floats
from gpr.errors import InputError, warn

_REMEDY = "Change the run's first year or its length, or fill the record."


@dataclass(frozen=True, eq=False)
class _Term:
    """A part of the balance: m w.e./a, from the surface, the calendar year and the run's first year."""

    rate: Callable[[Floats, int, float], Floats | float]
    text: str
    # The years that it holds for, and the file that they come from. None: every year.
    record: tuple[Mapping[int, Any], Path] | None = None
    remedy: str = _REMEDY
    repeats_after_end: bool = False
    is_constant: bool = False


@dataclass(frozen=True, eq=False)
class Balance:
    """The balance at the footprint's nodes. It has no seasons: each calendar year has one rate.

    Attributes:
        start_year: The run's first year: the one given, else a dated record's first, else 0.
    """

    start_year: float
    _settings: MassBalanceSettings = field(repr=False)
    _terms: list[_Term] = field(repr=False)
    _first_surface_m: Floats = field(repr=False)
    _ice_density: float = field(repr=False)
    _last_year: int = field(repr=False)
    _median_elevation_m: float | None = field(repr=False, default=None)

    def ice_m_per_a(self, surface_m: Floats, from_year: float, to_year: float) -> Floats:
        """The mean rate over a span of calendar years; if the span has no length, that year's rate."""
        surface_m, water_m = self._felt(surface_m, (from_year + to_year) / 2 - self.start_year)
        try:
            water_m += self._mean_of_terms(surface_m, year_weights(from_year, to_year))
        except InputError:
            if from_year != to_year or abs(from_year - (self._last_year + 1)) > 1e-6:
                raise
            # A run may end together with its record. Its last moment then belongs to its last year.
            water_m += self._mean_of_terms(surface_m, {self._last_year: 1.0})
        return ice_equivalent(water_m, self._ice_density)

    def remembered_m_per_a(self, surface_m: Floats, year: float) -> Floats:
        """The rate that made the firn of a calendar year, in m of ice.

        At the start it is the mean of the reference period, which then gives way to the years of the run.
        """
        before, weights = firn_memory(self.start_year, year)
        elapsed = sum(weight * (min(one + 0.5, year) - self.start_year) for one, weight in weights.items())
        surface_m, water_m = self._felt(surface_m, elapsed)
        water_m += self._mean_of_terms(surface_m, weights) + before * (self._reference(surface_m) + self._shortfall)
        return ice_equivalent(water_m, self._ice_density)

    def _reference(self, surface_m: Floats) -> Floats:
        total = np.zeros_like(surface_m)
        for term in self._terms:
            years = [int(self.start_year)]
            if term.record:
                years = reference_period(term.record[0], self.start_year, self._settings.reference_years)
            total += sum(term.rate(surface_m, year, np.inf) for year in years) / len(years)
        return total

    @cached_property
    def _shortfall(self) -> float:
        """What a modelled balance lacks to have built the glacier, whose ice formed with firn on its upper half."""
        if not self._settings.climate or self._median_elevation_m is None:
            return 0.0
        return max(-float(self._reference(np.array([self._median_elevation_m]))[0] + self._settings.offset), 0.0)

    def _felt(self, surface_m: Floats, elapsed_years: float) -> tuple[Floats, Floats]:
        """The surface that the terms feel, and what the settings add to them."""
        settings = self._settings
        if not settings.elevation_feedback:
            surface_m = self._first_surface_m
        feedback = settings.feedback_gradient * (surface_m - self._first_surface_m)
        return surface_m, feedback + settings.offset + settings.trend * elapsed_years

    def _mean_of_terms(self, surface_m: Floats, weights: dict[int, float]) -> Floats | float:
        total: Floats | float = 0.0
        for term in self._terms:
            if term.record and not term.repeats_after_end:
                require_years(term.record[0], weights, term.record[1], term.remedy)
            for year, weight in ({0: sum(weights.values())} if term.is_constant else weights).items():
                total = total + weight * term.rate(surface_m, year, self.start_year)
        return total

    def describe(self) -> str:
        settings = self._settings
        parts = [term.text for term in self._terms]
        parts += [f"{settings.offset:+g} m w.e./a"] * bool(settings.offset)
        parts += [f"{settings.trend:+g} m w.e./a for each year"] * bool(settings.trend)
        by_height = settings.model in ("equilibrium_line", "profile", "climate") or settings.feedback_gradient
        feedback = "with" if settings.elevation_feedback and by_height else "without"
        return f"The mass balance is {', plus '.join(parts)}, {feedback} feedback from elevation."


def create(
    settings: MassBalanceSettings,
    *,
    ice_density: float,
    first_surface_m: Floats,
    sample: Sampler,
    start_year: float | None,
    years: float,
    median_elevation_m: float | None = None,
) -> Balance | None:
    """The balance of a run, or None if the settings give none. A record must cover the run."""
    if settings.model is None:
        return None
    units = Units(settings.units, ice_density)
    terms = [_model(settings, units, first_surface_m, sample)]
    if settings.anomalies:
        terms.append(_anomalies(settings.anomalies, settings, units))
    dated = [(term, *term.record) for term in terms if term.record]
    if start_year is None:
        start_year = max((min(record) for _, record, _ in dated), default=0)
    needed = list(year_weights(start_year, start_year + years))
    for term, record, path in dated:
        end = max(record) if term.repeats_after_end else np.inf
        require_years(record, (year for year in needed if year <= end), path, term.remedy)
    first_surface_m = np.array(first_surface_m, float)
    balance = Balance(float(start_year), settings, terms, first_surface_m, ice_density, needed[-1], median_elevation_m)
    for year in {needed[0], needed[-1]}:
        balance.ice_m_per_a(first_surface_m, year, year)
    return balance


def _model(settings: MassBalanceSettings, units: Units, first_surface_m: Floats, sample: Sampler) -> _Term:
    if settings.uniform is not None:
        return _fixed(settings.uniform, f"{settings.uniform:g} m w.e./a everywhere")
    if settings.map:
        map_units = Units(units.name or "m w.e.", units.ice_density)
        values = map_units.to_water_m(sample(settings.map, "mass_balance.map"), settings.map)
        return _fixed(values, f"the map {settings.map.name}")
    if settings.profile:
        return _profile(settings.profile, settings, units, first_surface_m)
    if settings.series:
        return _series(settings.series, settings, units)
    if settings.climate:
        return _degree_days(settings)
    return _linear(settings)


def _fixed(water_m: Floats | float, text: str) -> _Term:
    return _Term(lambda *_: water_m, text, is_constant=True)


def _linear(settings: MassBalanceSettings) -> _Term:
    line_m, below = settings.equilibrium_line or 0.0, settings.gradient or 0.0
    above = below if settings.accumulation_gradient is None else settings.accumulation_gradient
    limit = np.inf if settings.max_accumulation is None else settings.max_accumulation
    text = f"zero at {line_m:g} m, changing by {below:g} m w.e./a per m"
    text += f" ({above:g} above)" * (above != below)
    return _Term(lambda surface_m, *_: linear_balance(surface_m - line_m, below, above, limit), text, is_constant=True)


def _reference[T](record: dict[int, T], span: tuple[int, int], path: Path) -> list[T]:
    """The record's entries in the reference years."""
    first, last = span
    found = [entry for year, entry in record.items() if first <= year <= last]
    if not found:
        raise InputError(
            f"{path}: the record runs from {min(record)} to {max(record)}, and has nothing from {first} "
            f"to {last}. Change mass_balance.reference_years."
        )
    if len(found) <= last - first:
        warn(f"{path}: only {len(found)} of the years {first} to {last} are measured. Their mean is used.")
    return found


def _profile(path: Path, settings: MassBalanceSettings, units: Units, first_surface_m: Floats) -> _Term:
    record = read_profiles(path, units, settings.glacier)
    profiles = list(record.values()) if isinstance(record, dict) else [record]
    measured_m = np.unique(np.concatenate([elevations_m for elevations_m, _ in profiles]))
    if measured_m[0] > first_surface_m.max() or measured_m[-1] < first_surface_m.min():
        raise InputError(
            f"{path}: the profile spans {measured_m[0]:g} to {measured_m[-1]:g} m, but the surface "
            f"{first_surface_m.min():.0f} to {first_surface_m.max():.0f} m. Check the glacier and columns."
        )
    text = f"the profile in {path.name}"
    if isinstance(record, dict):
        if not settings.reference_years:
            return _Term(
                lambda surface_m, year, _: profile_balance(surface_m, *record[year]),
                f"each year's profile in {path.name}",
                (record, path),
                "Change the run's years, or set mass_balance.reference_years to use a mean profile.",
            )
        profiles = _reference(record, settings.reference_years, path)
        text = "the mean of {} to {} of {}".format(*settings.reference_years, text)
    mean = np.mean([profile_balance(measured_m, *profile) for profile in profiles], axis=0)
    return _Term(lambda surface_m, *_: profile_balance(surface_m, measured_m, mean), text, is_constant=True)


def _series(path: Path, settings: MassBalanceSettings, units: Units) -> _Term:
    record = read_series(path, units, settings.glacier)
    if settings.reference_years:
        mean = float(np.mean(_reference(record, settings.reference_years, path)))
        return _fixed(
            mean,
            "{:.3g} m w.e./a, the mean of {} to {} in {}".format(mean, *settings.reference_years, path.name),
        )
    return _Term(lambda _, year, __: record[year], f"each year's value in {path.name}", (record, path))


def _anomalies(path: Path, settings: MassBalanceSettings, units: Units) -> _Term:
    record = read_series(path, units, settings.glacier)
    mean, text = 0.0, f"each year's value in {path.name}"
    if settings.reference_years:
        mean = float(np.mean(_reference(record, settings.reference_years, path)))
        text += " less its mean of {} to {}".format(*settings.reference_years)
    return _Term(lambda _, year, __: record[year] - mean, text, (record, path))


def _degree_days(settings: MassBalanceSettings) -> _Term:
    from glaciermodel.surface.degree_days import DegreeDayModel

    model = DegreeDayModel(settings)
    return _Term(
        model.water_m_per_a,
        model.describe(),
        (model.air.years, settings.climate_files[0]) if model.air.dated else None,
        "Change the run's years, add a climate model's files to mass_balance.climate, or set "
        "mass_balance.reference_years to repeat them after the record's end.",
        repeats_after_end=settings.reference_years is not None,
    )
