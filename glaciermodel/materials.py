"""How soft the ice is and how its bed slides, given the settings and a thermal state."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from glaciermodel.adjustments import Adjustments
from glaciermodel.config.scenario import Scenario
from glaciermodel.dynamics.bed import Sliding
from glaciermodel.inputs.site import Site
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.physics import rheology, sliding
from glaciermodel.physics.constants import WATER_DENSITY_KG_PER_M3
from glaciermodel.physics.sliding import SlidingLaw
from glaciermodel.state import Flow, Profiles
from glaciermodel.thermal import ThermalState
from gpr.arrays import Flags, Floats
from gpr.errors import InputError, warn

# From the temperature above melting in °C and the water content, to Pa⁻ⁿ a⁻¹.
type RateFactorLaw = Callable[[Floats, Floats], Floats]

_LOWEST_PRESSURE_FRACTION = 0.01
_BRPN_SHARPNESS = 8


@dataclass(frozen=True, eq=False)
class Softness:
    """All that the flow takes from the heat."""

    rate_factor: Profiles
    sliding_share: Floats

    def towards(self, other: "Softness", fraction: float) -> "Softness":
        values = self.rate_factor.values ** (1 - fraction) * other.rate_factor.values**fraction
        share = self.sliding_share + fraction * (other.sliding_share - self.sliding_share)
        return Softness(Profiles(self.rate_factor.levels, values), share)

    def softened(self, log_factor: Floats) -> "Softness":
        values = self.rate_factor.values * np.exp(np.clip(log_factor, -1, 1))
        return Softness(Profiles(self.rate_factor.levels, values), self.sliding_share)

    def change_to(self, other: "Softness", geometry: Geometry, flow: Flow) -> Floats:
        """About by what fraction each column would speed up, weighted so that the norm is the RMS by flux."""
        levels = self.rate_factor.levels
        before, after = (np.trapezoid(one.rate_factor.values * (1 - levels) ** 3, levels) for one in (self, other))
        speed = np.maximum(flow.surface_speed_m_per_a, flow.sliding_speed_m_per_a)
        slip = flow.sliding_speed_m_per_a / np.maximum(speed, 1e-30)
        shares = np.maximum([self.sliding_share, other.sliding_share], 1e-3)
        change = (1 - slip) * np.log(after / before) + slip * np.log(shares[1] / shares[0])
        # A bed that is frozen now shows no slip by which to weigh its thawing.
        change = np.where(slip > 0, change, change + other.sliding_share - self.sliding_share)
        flux = np.maximum(geometry.footprint.node_areas, 0) * geometry.thickness_m * speed
        return change * np.sqrt(flux / max(float(flux.sum()), 1e-30))


class Materials:
    def __init__(
        self,
        scenario: Scenario,
        site: Site,
        sliding_law: SlidingLaw | None = None,
        rate_factor_law: RateFactorLaw | None = None,
    ) -> None:
        self._ice, self._settings, self._site = scenario.ice, scenario.sliding, site
        self.adjustments = Adjustments()
        self._enhancement = site.maps.positive(scenario.ice.enhancement, "ice.enhancement")[:, None]
        self._rate_factor_law = rate_factor_law or self._built_in_rate_factor()
        self._sliding_law = sliding_law or self._built_in_sliding()
        self._mask = self._sliding_mask()
        self._pressure_pa, self._water_table_m = (
            None if getattr(self._settings, name) is None else self._parameter(name)
            for name in ("effective_pressure", "water_table_depth")
        )
        if self._ice.water_content == "survey" and (site.radar is None or site.radar.water_content is None):
            raise InputError('ice.water_content = "survey": the survey has no water content. Use "model".')

    @property
    def slides(self) -> bool:
        return self._sliding_law is not None

    def softness(self, geometry: Geometry, thermal: ThermalState) -> Softness:
        temperature_c, water = thermal.relative_temperature_c, thermal.water_content
        radar = self._site.radar
        if self._ice.water_content == "survey" and radar and radar.water_content is not None:
            temperate = water > 0
            if radar.cold_layer_thickness_m is not None:
                temperate = self._below_radar_transition(radar.cold_layer_thickness_m, thermal.levels)
            water = temperate * radar.water_content[:, None]
        values = np.broadcast_to(self._rate_factor_law(temperature_c, water), water.shape) * self._enhancement
        values = values * np.exp(np.reshape(self.adjustments.log_rate_factor, (-1, 1)))
        if not (values > 0).all():
            raise InputError("The law of the rate factor returned zero, a negative number or NaN. Correct it.")
        # The layer that stands in for thin ice must not slide off the mountain.
        share = self._mask * np.clip(geometry.thickness_m / geometry.min_thickness_m - 1, 0, 1)
        if self._settings.where == "temperate":
            share = share * sliding.temperate_onset(temperature_c[:, 0], self._settings.onset_width)
        return Softness(Profiles(thermal.levels, values), share * self.slides)

    def sliding(self, geometry: Geometry, softness: Softness) -> Sliding | None:
        if self._sliding_law is None:
            return None
        share = softness.sliding_share * np.exp(self.adjustments.log_sliding)
        return Sliding(self._sliding_law, self._effective_pressure_pa(geometry), share)

    def _below_radar_transition(self, cold_layer_m: Floats, levels: Floats) -> Flags:
        first = self._site.geometry
        depths = first.thickness_m[:, None] * (1 - levels)
        # The two maps are gridded apart, so a sliver at the bed is no temperate layer.
        layered = first.thickness_m - cold_layer_m > 0.05 * first.thickness_m
        return layered[:, None] & (depths > cold_layer_m[:, None])

    def _effective_pressure_pa(self, geometry: Geometry) -> Floats:
        if self._pressure_pa is not None:
            return self._pressure_pa
        height, gravity = geometry.column_height_m, self._ice.gravity
        overburden = self._ice.density * gravity * height
        if self._water_table_m is None:
            return overburden * self._settings.value_of("effective_pressure_fraction")
        water = WATER_DENSITY_KG_PER_M3 * gravity * np.maximum(height - self._water_table_m, 0)
        if (water >= overburden).any():
            warn(
                "sliding.water_table_depth lifts the ice in places. The effective pressure there is 1 % of overburden."
            )
        return np.maximum(overburden - water, _LOWEST_PRESSURE_FRACTION * overburden)

    def _built_in_rate_factor(self) -> RateFactorLaw:
        ice = self._ice
        if not isinstance(ice.rate_factor, str):
            values = self._site.maps.positive(ice.rate_factor, "ice.rate_factor")[:, None]
            if isinstance(ice.rate_factor, Path) and ice.glen_exponent == 3 and values.max() < 1e-21:
                raise InputError(f"{ice.rate_factor}: these seem to be Pa⁻³ s⁻¹. Multiply by 3.156e7 for Pa⁻³ a⁻¹.")
            return lambda temperature_c, water: values * self._softening(water * (ice.water_content == "survey"))
        law = rheology.RATE_FACTOR_LAWS[ice.rate_factor]
        return lambda temperature_c, water: law(temperature_c) * self._softening(water)

    def _softening(self, water: Floats) -> Floats:
        return rheology.water_softening(water * self._ice.water_softening, self._ice.max_softening_water)

    def _built_in_sliding(self) -> SlidingLaw | None:
        if self._settings.law == "none":
            return None
        law = sliding.LAWS[self._settings.law]
        return partial(law, **{name: self._parameter(name) for name in inspect.getfullargspec(law).kwonlyargs})

    def _parameter(self, name: str) -> Floats:
        or_zero = name in ("friction", "water_table_depth", "pressure_exponent")
        return self._site.maps.positive(self._settings.value_of(name), f"sliding.{name}", or_zero=or_zero)

    def _sliding_mask(self) -> Floats:
        where, radar = self._settings.where, self._site.radar
        if where != "everywhere" and self._sliding_law is None:
            warn('sliding.where has no effect while sliding.law is "none".')
        if isinstance(where, Path):
            return self._site.maps.mask(where, "sliding.where")
        if where != "brpn":
            return np.ones(self._site.geometry.footprint.size)
        if radar is None or radar.brpn is None:
            raise InputError('sliding.where = "brpn": the survey has no map of BRPN. Choose another.')
        brightness = (np.maximum(radar.brpn, 0) / self._settings.brpn_threshold) ** _BRPN_SHARPNESS
        return brightness / (1 + brightness)
