"""The enthalpy model (Aschwanden et al. 2012), and the cold-ice model as its limit without water."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from glaciermodel.air import Air
from glaciermodel.config.flow import IceSettings
from glaciermodel.config.thermal import ThermalSettings
from glaciermodel.mesh.footprint import Footprint
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.parallel import Communicator
from glaciermodel.physics.constants import SECONDS_PER_YEAR
from glaciermodel.physics.heat import Ice
from glaciermodel.state import Motion, Sampler
from glaciermodel.thermal.forcing import Forcing
from glaciermodel.thermal.grid import thermal_layers
from glaciermodel.thermal.interface import Climate
from glaciermodel.thermal.parameters import Parameters
from glaciermodel.thermal.state import ThermalState
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn

if TYPE_CHECKING:
    from glaciermodel.thermal.domain import Domain

MAX_VALUES = 40_000_000

_BARELY_COLD_J_PER_KG = -100.0
_MAX_DIVISION = 4


class EnthalpyModel:
    """ρ (∂E/∂t + u·∇E) = ∇·(k ∇T) + heating - drainage, in the cells that hold ice.

    Thinner ice and bare ground are at rest, in balance with the air and the geothermal flux.
    `basal_outflow_m_per_a` lets ice sink through the bed, as it does in some benchmarks.
    """

    responds_to_flow = True

    def __init__(
        self,
        settings: ThermalSettings,
        ice: IceSettings,
        footprint: Footprint,
        sample: Sampler,
        comm: Communicator,
        basal_outflow_m_per_a: float = 0.0,
        air: Air | None = None,
    ) -> None:
        if footprint.size * (settings.layers + 1) > MAX_VALUES:
            raise InputError(
                f"thermal.layers = {settings.layers} under {footprint.size:,} nodes is over the limit of "
                f"{MAX_VALUES:,} values. Use fewer layers or larger cells."
            )
        self.ice = Ice(
            density_kg_per_m3=ice.density,
            gravity_m_per_s2=ice.gravity,
            latent_heat_j_per_kg=settings.latent_heat,
            melting_point_slope_k_per_pa=settings.melting_point_slope,
            constant_conductivity=settings.conductivity,
            constant_heat_capacity=settings.heat_capacity,
        )
        holds_water = settings.model == "enthalpy"
        self._parameters = Parameters(
            settings=settings,
            ice=self.ice,
            layers=thermal_layers(settings.layers),
            forcing=Forcing(settings, self.ice, sample, air),
            max_latent_j_per_kg=settings.max_water_content * settings.latent_heat if holds_water else 0.0,
            max_basal_water_m_we=settings.max_basal_water if holds_water else 0.0,
            basal_outflow_m_per_a=basal_outflow_m_per_a,
        )
        self.levels = self._parameters.layers.interfaces
        self._footprint, self._comm = footprint, comm
        self._domain: Domain | None = None

    def first_guess(self, geometry: Geometry, climate: Climate) -> ThermalState:
        return ThermalState.of(self._at_rest(geometry, climate), self.levels, geometry, self.ice)

    def steady(self, geometry: Geometry, motion: Motion, climate: Climate, guess: ThermalState) -> ThermalState:
        if not geometry.active_cells.any():
            return self.first_guess(geometry, climate)
        domain = self._domain_of(geometry, geometry.active_cells)
        nodes = domain.plan.nodes
        outcome = domain.solve(
            domain.drive(
                geometry,
                geometry,
                motion,
                math.inf,
                self._parameters.forcing.steady_balance_m_per_a(geometry, climate),
            ),
            guess.excess_enthalpy_j_per_kg[nodes],
            heights_m=(geometry.column_height_m[nodes],) * 2,
            surface_enthalpy=self._surface_enthalpy(geometry.surface_m, climate, math.inf)[nodes],
            basal_water_m_we=np.zeros(len(nodes)),
            years=math.inf,
        )
        melt, drainage = outcome.basal_melt_m_we_per_a, outcome.drainage_m_we_per_a
        water = np.where(outcome.excess_enthalpy[:, 0] >= 0, self._parameters.max_basal_water_m_we, 0.0)
        state = self._gathered(domain, geometry, climate, outcome.excess_enthalpy, melt, drainage, water)
        energy_j = outcome.power_w * SECONDS_PER_YEAR
        return replace(state, energy_j=energy_j, energy_passed_j=outcome.passing_w * SECONDS_PER_YEAR)

    def step(
        self,
        state: ThermalState,
        before: Geometry,
        after: Geometry,
        motion: Motion,
        climate: Climate,
        step_years: float,
    ) -> ThermalState:
        if state.budget_years == 0:
            state = replace(state, energy_j=0 * state.energy_j, energy_stored_j=0.0, energy_passed_j=0.0)
        active = before.active_cells | after.active_cells
        if active.any() and step_years > 0:
            domain = self._domain_of(after, active)
            result = self._advance(domain, state, before, after, motion, climate, step_years)
        elif active.any():
            return state
        else:
            result = self.first_guess(after, _later(climate, step_years))
        return replace(
            result,
            energy_j=state.energy_j + result.energy_j,
            energy_stored_j=state.energy_stored_j + result.energy_stored_j,
            energy_passed_j=state.energy_passed_j + result.energy_passed_j,
            budget_years=state.budget_years + step_years,
        )

    def from_radar(
        self, geometry: Geometry, climate: Climate, cold_layer_thickness_m: Floats, water_content: Floats
    ) -> ThermalState:
        parameters, depths = self._parameters, geometry.depths_m(self.levels)
        has_wet_ice = cold_layer_thickness_m < geometry.thickness_m - 1e-3
        latent = np.maximum(np.nan_to_num(water_content), 0) * self.ice.latent_heat_j_per_kg
        if parameters.max_latent_j_per_kg > 0 and np.any(
            has_wet_ice & (latent > 1.001 * parameters.max_latent_j_per_kg)
        ):
            warn(
                f"The survey's ice holds up to {np.nanmax(water_content[has_wet_ice]):.1%} of water. "
                f"All above {parameters.settings.max_water_content:.1%} drains at once. "
                "To keep it, raise thermal.max_water_content."
            )
        cold_m = np.maximum(np.where(has_wet_ice, cold_layer_thickness_m, np.inf), 1e-6)[:, None]
        # The radar saw cold ice, even where the surface is now at the melting point.
        surface = np.minimum(self._surface_enthalpy(geometry.surface_m, climate, math.inf), _BARELY_COLD_J_PER_KG)
        wet = np.minimum(latent, parameters.max_latent_j_per_kg)
        layered = np.where(depths < cold_m, surface[:, None] * (1 - depths / cold_m), wet[:, None])
        excess = np.where(has_wet_ice[:, None], layered, self._conductive(geometry, surface))
        result = ThermalState.of(excess, self.levels, geometry, self.ice)
        return replace(result, basal_water_m_we=has_wet_ice * parameters.max_basal_water_m_we)

    def close(self) -> None:
        if self._domain is not None:
            self._domain.close()
        self._domain = None

    def _advance(
        self,
        domain: "Domain",
        state: ThermalState,
        before: Geometry,
        after: Geometry,
        motion: Motion,
        climate: Climate,
        step_years: float,
    ) -> ThermalState:
        """The state after a step, with the energy budget of that step alone."""
        nodes = domain.plan.nodes
        count = max(math.ceil(step_years / self._parameters.settings.max_step - 1e-9), 1)
        drive = domain.drive(before, after, motion, step_years)
        # A step that carries the ice further than one cell would smear its heat more than the mesh does.
        count = max(count, math.ceil(min(_MAX_DIVISION * count, step_years * drive.cells_per_a)))
        years = step_years / count
        heights = np.linspace(before.column_height_m[nodes], after.column_height_m[nodes], count + 1)
        excess, water = state.excess_enthalpy_j_per_kg[nodes], state.basal_water_m_we[nodes]
        first_energy_j = domain.energy_j(excess, heights[0])
        power_w, passing_w = np.zeros_like(state.energy_j), 0.0
        for i in range(count):
            surface_m = before.surface_m + (i + 1) / count * (after.surface_m - before.surface_m)
            outcome = domain.solve(
                drive,
                excess,
                heights_m=(heights[i], heights[i + 1]),
                surface_enthalpy=self._surface_enthalpy(surface_m, _later(climate, i * years), years)[nodes],
                basal_water_m_we=water,
                years=years,
            )
            excess = outcome.excess_enthalpy
            melt, drainage = outcome.basal_melt_m_we_per_a, outcome.drainage_m_we_per_a
            water = np.clip(water + (melt + drainage) * years, 0, self._parameters.max_basal_water_m_we)
            power_w, passing_w = power_w + outcome.power_w, passing_w + outcome.passing_w
        return replace(
            self._gathered(domain, after, _later(climate, step_years), excess, melt, drainage, water),
            energy_j=power_w * years * SECONDS_PER_YEAR,
            energy_stored_j=domain.energy_j(excess, heights[-1]) - first_energy_j,
            energy_passed_j=passing_w * years * SECONDS_PER_YEAR,
        )

    def _gathered(
        self, domain: "Domain", geometry: Geometry, climate: Climate, excess: Floats, *at_bed: Floats
    ) -> ThermalState:
        """The state on all nodes, from the owned columns' enthalpy, basal melt, drainage and stored water."""
        excess = domain.plan.everywhere(excess, self._at_rest(geometry, climate))
        melt, drainage, water = domain.plan.everywhere(np.stack(at_bed, axis=1), np.zeros((len(excess), 3))).T
        return replace(
            ThermalState.of(excess, self.levels, geometry, self.ice),
            basal_melt_m_we_per_a=melt,
            drainage_m_we_per_a=drainage,
            basal_water_m_we=water,
        )

    def _domain_of(self, geometry: Geometry, active: Flags) -> "Domain":
        # Imported here so that checking a scenario does not wait for DOLFINx.
        from glaciermodel.thermal.domain import Domain

        if self._domain is None or not np.array_equal(self._domain.active, active):
            self.close()
            self._domain = Domain(self._parameters, geometry, active, self._comm)
        return self._domain

    def _surface_enthalpy(self, surface_m: Floats, climate: Climate, years: float = 0.0) -> Floats:
        enthalpy = self._parameters.forcing.surface_enthalpy(surface_m, climate, years)
        return np.minimum(enthalpy, self._parameters.max_latent_j_per_kg)

    def _at_rest(self, geometry: Geometry, climate: Climate) -> Floats:
        return self._conductive(geometry, self._surface_enthalpy(geometry.surface_m, climate))

    def _conductive(self, geometry: Geometry, surface_enthalpy: Floats) -> Floats:
        """Excess enthalpy that is linear from the surface to the bed, which the geothermal flux may thaw."""
        ice, height_m = self.ice, geometry.column_height_m
        surface_c = ice.temperature_c(np.minimum(surface_enthalpy, 0))
        gradient_k_per_m = self._parameters.forcing.geothermal_w_per_m2 / ice.conductivity(surface_c)
        base_c = surface_c + gradient_k_per_m * height_m
        base = np.minimum(ice.enthalpy(base_c) - ice.melting_enthalpy(height_m), 0)
        return base[:, None] * (1 - self.levels) + surface_enthalpy[:, None] * self.levels


def _later(climate: Climate, years: float) -> Climate:
    return replace(climate, year=climate.year + years, years_since_start=climate.years_since_start + years)
