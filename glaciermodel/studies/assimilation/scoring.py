"""A forecast against a surface that was measured later, beside no change and the Δh rule."""

from itertools import pairwise
from typing import Any

import numpy as np

from glaciermodel.driver import Model
from glaciermodel.physics.delta_h import spread_change
from glaciermodel.studies.assimilation.elevations import read_surface_change
from glaciermodel.surface.stepping import reached
from gpr.arrays import Floats

_THINNEST_SCORED_M = 10.0


class Scorer:
    """Reads the later surfaces of a model's scenario at once, so that a bad one is found before the run."""

    def __init__(self, model: Model) -> None:
        scenario, self._model = model.scenario, model
        self._later = [
            (one.year - model.start_year, one.file, read_surface_change(one.file, years, scenario, model.site))
            for one in scenario.observations.surface
            if (years := one.year - model.start_year) > 0 and reached(scenario.time.years, years)
        ]

    @property
    def elapsed_years(self) -> list[float]:
        return sorted(years for years, _, _ in self._later)

    def scores(self) -> list[dict[str, Any]]:
        """RMS errors of the change, where there was over 10 m of ice at either date, if the model is at a date."""
        state, first = self._model.state, self._model.site.geometry
        footprint, scores = first.footprint, []
        for years, path, change in self._later:
            if abs(years - state.elapsed_years) > 1e-6:
                continue
            sample = footprint.sampler(change.points)
            on_ice = sample(first.thickness_m) + np.maximum(change.values_m, 0) > _THINNEST_SCORED_M
            weights = on_ice * change.areas_m2(footprint)
            if not weights.any():
                continue
            forecasts: dict[str, Floats | float] = {
                "forecast_m": sample(state.geometry.surface_m - first.surface_m),
                "no_change_m": 0.0,
                "delta_h_rule_m": sample(self._by_rule(years)),
            }
            misses = {name: values - change.values_m for name, values in forecasts.items()}
            score = {name: float(np.sqrt(np.average(miss**2, weights=weights))) for name, miss in misses.items()}
            bias_m = float(np.average(misses["forecast_m"], weights=weights))
            scores.append({"year": round(state.year, 6), "file": path.name, **score, "bias_m": bias_m})
        return scores

    def _by_rule(self, years: float) -> Floats:
        model, first = self._model, self._model.site.geometry
        areas, surface_m = first.footprint.node_areas, first.surface_m
        bed_m = np.where(first.thickness_m > first.min_thickness_m, first.bed_m, surface_m)
        # A flowline's areas are per metre of width.
        area_km2 = first.area_m2 * (model.scenario.geometry.width if first.footprint.dimension == 1 else 1) / 1e6
        for begin, end in pairwise([*np.arange(0, years, 1.0), years] if model.balance else []):
            assert model.balance is not None
            rate = model.balance.ice_m_per_a(surface_m, model.start_year + begin, model.start_year + end)
            volume_m3 = float(areas @ (rate * (surface_m > bed_m))) * (end - begin)
            surface_m = spread_change(surface_m, bed_m, areas, volume_m3, area_km2)
        return surface_m - first.surface_m
