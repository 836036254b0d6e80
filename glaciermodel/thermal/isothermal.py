"""Dry ice of one temperature."""

import numpy as np

from glaciermodel.air import Air
from glaciermodel.config.thermal import FALLBACK_SEA_LEVEL_C, ThermalSettings
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics.heat import Ice
from glaciermodel.state import Motion
from glaciermodel.thermal.interface import Climate
from glaciermodel.thermal.state import ThermalState
from gpr.arrays import Floats


class IsothermalModel:
    """Pressure does not lower its melting point, so that its rate factor too is the same everywhere."""

    responds_to_flow = False

    def __init__(self, settings: ThermalSettings, air: Air | None = None) -> None:
        self.levels = np.array([0.0, 1.0])
        self._given_c = settings.sea_level_temperature if settings.temperature is None else settings.temperature
        self._air = air

    def first_guess(self, geometry: Geometry, climate: Climate) -> ThermalState:
        ice, value_c = Ice(melting_point_slope_k_per_pa=0.0), self._given_c
        if value_c is None:
            value_c = self._air.sea_level_c(climate.start_year) if self._air else FALLBACK_SEA_LEVEL_C
        temperature_c = np.full((geometry.footprint.size, len(self.levels)), min(value_c, 0.0))
        return ThermalState.of(ice.enthalpy(temperature_c), self.levels, geometry, ice)

    def steady(self, geometry: Geometry, motion: Motion, climate: Climate, guess: ThermalState) -> ThermalState:
        return self.first_guess(geometry, climate)

    def step(
        self,
        state: ThermalState,
        before: Geometry,
        after: Geometry,
        motion: Motion,
        climate: Climate,
        step_years: float,
    ) -> ThermalState:
        return self.first_guess(after, climate)

    def from_radar(
        self, geometry: Geometry, climate: Climate, cold_layer_thickness_m: Floats, water_content: Floats
    ) -> ThermalState:
        return self.first_guess(geometry, climate)

    def close(self) -> None:
        """It has no solver."""
