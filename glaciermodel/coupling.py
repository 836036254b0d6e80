"""Flow and heat, iterated to agreement on one geometry: the states from which a run can start."""

from dataclasses import replace

import numpy as np

from glaciermodel import thermal
from glaciermodel.climate import air_over
from glaciermodel.config.scenario import Scenario
from glaciermodel.dynamics import stress
from glaciermodel.dynamics.interface import FlowModel
from glaciermodel.dynamics.sides import OpenSide
from glaciermodel.dynamics.stokes import Stokes
from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site
from glaciermodel.materials import Materials, Softness
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.mesh.layers import Layers
from glaciermodel.parallel import Communicator
from glaciermodel.state import Flow, Motion, SurfaceResponse
from glaciermodel.thermal import Climate
from gpr.console import progress
from gpr.errors import InputError, SolveError

_MAX_STEADY_ROUNDS = 80
_RELAXATION_RANGE = (0.1, 1.0)


class Coupling:
    """The flow and heat submodels of one scenario."""

    def __init__(self, scenario: Scenario, site: Site, materials: Materials, comm: Communicator) -> None:
        self._scenario, self._site, self.materials, self._comm = scenario, site, materials, comm
        sides = []
        for side, chosen in site.sides:
            speed = None if side.speed is None else site.maps.positive(side.speed, "boundary.speed", or_zero=True)
            sides.append(OpenSide(side, chosen, speed))
        layers = Layers.graded(scenario.layer_count, scenario.mesh.grading)
        self.flow_model: FlowModel = Stokes(layers, scenario.ice, scenario.solver, comm, sides, site.tilt)
        air = air_over(scenario, site.maps.outline, site.geometry)
        self.heat = thermal.create(scenario.thermal, scenario.ice, site.geometry.footprint, site.maps.sample, comm, air)

    def flow(
        self,
        geometry: Geometry,
        softness: Softness,
        guess: Flow | None,
        response: SurfaceResponse | None = None,
        *,
        earlier: Flow | None = None,
        inexact: bool = False,
    ) -> Flow:
        rate_factor, sliding = softness.rate_factor, self.materials.sliding(geometry, softness)
        return self.flow_model.solve(
            geometry, rate_factor, sliding, guess=guess, earlier=earlier, response=response, inexact=inexact
        )

    def close(self) -> None:
        self.flow_model.close()
        self.heat.close()

    def motion(self, geometry: Geometry, flow: Flow, softness: Softness) -> Motion:
        return stress.motion(geometry, flow, softness.rate_factor, self._scenario.ice)

    def first_state(self, climate: Climate, guess: Glacier | None = None) -> Glacier:
        geometry, radar, settings = self._site.geometry, self._site.radar, self._scenario.thermal
        heat = self.materials.adjustments.heat
        if heat is not None and self.heat.responds_to_flow and np.array_equal(heat.levels, self.heat.levels):
            flow = self.flow(geometry, self.materials.softness(geometry, heat), guess.flow if guess else None)
            return Glacier(geometry, flow, heat)
        if settings.initial == "survey":
            if radar is None or radar.cold_layer_thickness_m is None:
                raise InputError('thermal.initial = "survey": the survey found no transition. Use "steady".')
            water = np.zeros(geometry.footprint.size) if radar.water_content is None else radar.water_content
            heat = self.heat.from_radar(geometry, climate, radar.cold_layer_thickness_m, water)
            return Glacier(
                geometry,
                self.flow(geometry, self.materials.softness(geometry, heat), guess.flow if guess else None),
                heat,
            )
        if settings.spin_up.years > 0 and self.heat.responds_to_flow:
            return self._spun_up(climate)
        return self._steady(geometry, climate, guess)

    def _steady(self, geometry: Geometry, climate: Climate, guess: Glacier | None, *, inexact: bool = False) -> Glacier:
        """A fixed-point iteration, damped by Aitken's rule where it would swing."""
        flow = guess.flow if guess else None
        heat = guess.heat if guess and self.heat.responds_to_flow else self.heat.first_guess(geometry, climate)
        softness = self.materials.softness(geometry, heat)
        if not self.heat.responds_to_flow:
            return Glacier(geometry, self.flow(geometry, softness, flow), heat)
        relaxation, last_change = 1.0, None
        with progress("Flow and heat, round", _MAX_STEADY_ROUNDS, show=self._comm.rank == 0) as done:
            for turn in range(_MAX_STEADY_ROUNDS):
                flow = self.flow(geometry, softness, flow, inexact=True)
                heat = self.heat.steady(geometry, self.motion(geometry, flow, softness), climate, heat)
                wanted = self.materials.softness(geometry, heat)
                change = softness.change_to(wanted, geometry, flow)
                if np.linalg.norm(change) < self._scenario.solver.coupling_tolerance:
                    return Glacier(geometry, flow if inexact else self.flow(geometry, wanted, flow), heat)
                if last_change is not None:
                    swing = change - last_change
                    best = -relaxation * (last_change @ swing) / (swing @ swing)
                    # A negative estimate means a drift away, as when a bed thaws, which is best followed.
                    relaxation = float(np.clip(best if best > 0 else 1, *_RELAXATION_RANGE))
                softness, last_change = softness.towards(wanted, relaxation), change
                done(turn + 1)
        raise SolveError(
            f"Flow and heat found no steady state: after {_MAX_STEADY_ROUNDS} rounds the ice's softness still changes "
            f"by {np.linalg.norm(change):.1%}. Widen sliding.onset_width, or raise solver.coupling_tolerance."
        )

    def _spun_up(self, present: Climate) -> Glacier:
        """Start steady in the past, and let the heat follow a geometry and climate that change evenly."""
        settings, today, maps = self._scenario.thermal.spin_up, self._site.geometry, self._site.maps
        thickening = maps.positive(settings.thickening, "thermal.spin_up.thickening", or_zero=True) * today.has_ice
        if settings.surface is not None:
            thickening = np.maximum(
                maps.sample(settings.surface, "thermal.spin_up.surface") - today.surface_m, -today.thickness_m
            )

        def past(share: float) -> tuple[Geometry, Climate]:
            ago = share * settings.years
            climate = replace(
                present,
                year=present.year - ago,
                years_since_start=-ago,
                temperature_offset_k=share * settings.temperature_offset,
            )
            return replace(today, thickness_m=today.thickness_m + share * thickening), climate

        steps = int(np.ceil(settings.years / settings.step))
        glacier = self._steady(*past(1), None, inexact=True)
        with progress("Spin-up, step", steps, show=self._comm.rank == 0) as done:
            for step in range(steps):
                before, after = glacier.geometry, past(1 - (step + 1) / steps)[0]
                motion = self.motion(before, glacier.flow, self.materials.softness(before, glacier.heat))
                heat = self.heat.step(
                    glacier.heat, before, after, motion, past(1 - step / steps)[1], settings.years / steps
                )
                flow = self.flow(after, self.materials.softness(after, heat), glacier.flow, inexact=step < steps - 1)
                glacier = Glacier(after, flow, heat)
                done(step + 1)
        return replace(glacier, heat=replace(glacier.heat, budget_years=0.0))
