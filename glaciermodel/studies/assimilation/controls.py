"""What the fit may change, and by how much before it has seen the data.

Every change is a sum of patterns, with factors that are unit normal beforehand. The constants were settled on windows
of Allalin, Aletsch and Saint-Sorlin, and are the same for every glacier.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site
from glaciermodel.mesh.geometry import Geometry
from glaciermodel.studies.assimilation.data import Data, typical_thickness_m
from glaciermodel.studies.assimilation.modes import Modes
from glaciermodel.studies.assimilation.start import FirstGuess
from gpr.arrays import Flags, Floats


@dataclass(frozen=True)
class Prior:
    """One sigma of a field's mean and of its pattern, whose length is in ice thicknesses."""

    mean: float
    pattern: float
    length: float


_SLIDING = Prior(1.0, 1.0, 3.0)
_RATE_FACTOR = Prior(0.7, 0.2, 6.0)
# Sliding over the mean speed of deformation, before the fit.
_SLIP_RATIO = 1.5
_USUAL_DRAG_PA = 1e5
_BED_ERROR = 0.15
_LARGEST_BED_ERROR = 0.4
# As shares of the bed's error.
_BED = Prior(0.4, 1.0, 2.0)
# In m/a of ice. The lasting part is the place's own, such as shade. The rest is the error of one period's record.
_LASTING_BALANCE = Prior(0.0, 0.3, 3.0)
_PASSING_BALANCE = Prior(0.2, 0.1, 6.0)
# As shares of the first guess's error.
_FIRST_SURFACE = Prior(0.5, 0.7, 4.0)
_UNRECORDED_BALANCE_M_PER_A = 0.4
# Of the balance with height, in m/a per m.
_USUAL_GRADIENT = 0.005
_GRADIENT_ERROR = 0.0004
# The correction of the balance is free of polynomials of height with this many terms.
_BANDS = 5
# Sliding speeds up by e for this many decibels of brightness.
_BRPN_DB_PER_LOG_SLIDING = 5.0


@dataclass(frozen=True)
class Parameter:
    """A setting of the mass balance, with one sigma of its value or of its logarithm.

    Attributes:
        sets_turnover: Whether it mainly changes how much ice must flow from the top of the glacier to its tongue.
    """

    name: str
    first: float
    sigma: float
    logarithmic: bool = False
    sets_turnover: bool = False
    lowest: float = -np.inf

    def value(self, factor: float) -> float:
        step = self.sigma * float(factor)
        return float(max(self.first * np.exp(step) if self.logarithmic else self.first + step, self.lowest))

    def error(self, factor: float, factor_error: float) -> float:
        return float(self.sigma * factor_error * (self.value(factor) if self.logarithmic else 1))


_PARAMETERS: dict[str | None, dict[str, tuple[float, bool, bool]]] = {
    "equilibrium_line": {"equilibrium_line": (75.0, False, False), "gradient": (0.2, True, True)},
    "climate": {
        "precipitation_factor": (0.3, True, True),
        "temperature_offset": (1.0, False, False),
        "ice_melt_factor": (0.15, True, True),
    },
    None: {},
}
_OFFSET = {"offset": (0.1, False, False)}


@dataclass(frozen=True, eq=False)
class Controls:
    """The unknowns of the fit, as one vector: the factors of each field's patterns, then those of the parameters.

    Attributes:
        patterns: For each field, (nodes, count). Besides those of `assimilated.FIELDS` there are `first_surface_m`,
            the error of the surface that the run starts from, and `passing_balance_m_per_a`.
        means: What a field is before the fit, if not zero.
        fitted: Which factors the fit moves. The others only add to the errors.
        thinning_is_guessed: Whether nothing but the surface at the start speaks of the flow.
    """

    patterns: Mapping[str, Floats]
    means: Mapping[str, Floats]
    parameters: tuple[Parameter, ...]
    fitted: Flags
    thinning_is_guessed: bool = False

    @property
    def size(self) -> int:
        return sum(patterns.shape[1] for patterns in self.patterns.values()) + len(self.parameters)

    def span(self, name: str) -> slice:
        """Where a field's factors lie, or those of the "parameters"."""
        start = 0
        for other, patterns in self.patterns.items():
            if other == name:
                return slice(start, start + patterns.shape[1])
            start += patterns.shape[1]
        return slice(start, self.size)

    def fields(self, factors: Floats) -> dict[str, Floats]:
        changes = self.changes(factors)
        return {name: change + self.means.get(name, 0.0) for name, change in changes.items()}

    def changes(self, factors: Floats) -> dict[str, Floats]:
        """What factors, or (controls, count) of them, add to each field. Softer ice also slides faster."""
        changes = {name: patterns @ factors[self.span(name)] for name, patterns in self.patterns.items()}
        return changes | {"log_sliding": changes["log_sliding"] + changes["log_rate_factor"]}

    def settings(self, factors: Floats) -> dict[str, float]:
        own = zip(self.parameters, factors[self.span("parameters")], strict=True)
        return {parameter.name: parameter.value(factor) for parameter, factor in own}


def choose_controls(
    model: Model, unfitted: Glacier, modes: Modes, guess: FirstGuess, data: list[Data], unrecorded: float
) -> Controls:
    """`unrecorded` is the share of the fitted years that the balance's record lacks."""
    scenario, site = model.scenario, model.site
    geometry, given = site.geometry, scenario.mass_balance
    thickness_m, ones = typical_thickness_m(geometry), np.ones(geometry.footprint.size)
    areas = geometry.footprint.node_areas * geometry.has_ice
    by_height = _polynomials_of_height(geometry, areas)
    height = by_height[:, 1]

    def pattern(prior: Prior) -> Floats:
        return prior.pattern * modes.random_field(prior.length * thickness_m)[:, 1:]

    def field(prior: Prior) -> Floats:
        return np.column_stack([prior.mean * ones, pattern(prior)])

    def by_bands(prior: Prior, tilt: float, scale: Floats = ones) -> Floats:
        """First the trend with height, then the mean, then a pattern that leaves each band of height as it is."""
        local = scale[:, None] * pattern(prior)
        local = local - by_height @ ((by_height.T * areas) @ local) / areas.sum()
        return np.column_stack([tilt * scale * height, prior.mean * scale, local])

    passing_m_per_a = float(np.hypot(_PASSING_BALANCE.mean, unrecorded * _UNRECORDED_BALANCE_M_PER_A))
    # A balance without a gradient, or with none at all, is far from any glacier's.
    crude = given.model in (None, "uniform", "series")
    relief_m = float(np.sqrt(np.cov(geometry.surface_m, aweights=areas)))
    patterns = {
        "log_sliding": field(_SLIDING)[:, : None if scenario.sliding.law != "none" else 0],
        "log_rate_factor": field(_RATE_FACTOR),
        "log_thickness": _bed_patterns(geometry, _bed_error(scenario, site), pattern(_BED)),
        "balance_m_per_a": by_bands(_LASTING_BALANCE, relief_m * (_USUAL_GRADIENT if crude else _GRADIENT_ERROR)),
        "passing_balance_m_per_a": by_bands(
            replace(_PASSING_BALANCE, mean=passing_m_per_a), relief_m * _GRADIENT_ERROR
        ),
        "first_surface_m": by_bands(_FIRST_SURFACE, _FIRST_SURFACE.mean, guess.error_m),
    }
    parameters = tuple(
        Parameter(name, getattr(given, name), *spread) for name, spread in _PARAMETERS.get(given.model, _OFFSET).items()
    )
    log_sliding = _sliding_from_brightness(scenario, site) + _usual_sliding(model, unfitted)
    fitted = np.ones(sum(one.shape[1] for one in patterns.values()) + len(parameters), dtype=bool)
    controls = Controls(patterns, {"log_sliding": log_sliding}, parameters, fitted)
    # Surfaces alone cannot tell a fast glacier with a steep balance from a slow one with a flat balance. A fit would
    # choose the slow one, as that makes less of every error in the bed.
    if not any(one.quantity in ("speed", "balance") for one in data):
        fitted[controls.span("balance_m_per_a").start] = crude
        fitted[controls.span("passing_balance_m_per_a").start] = False
        fitted[controls.span("parameters")] = [not parameter.sets_turnover for parameter in parameters]
        if not any(one.quantity == "surface" for one in data[1:]):
            first = controls.span("first_surface_m").start
            fitted[first : first + 2] = False
    # Nor can they tell sliding from deformation, or thick and stiff ice from thin and soft.
    if scenario.sliding.law != "none":
        fitted[controls.span("log_sliding").start] = any(one.quantity == "speed" for one in data)
    fitted[controls.span("log_thickness").start] = any(one.quantity in ("speed", "thickness") for one in data)
    guessed = not guess.measured and all(one.quantity == "thickness" for one in data[1:])
    return replace(controls, thinning_is_guessed=guessed)


def _polynomials_of_height(geometry: Geometry, areas: Floats) -> Floats:
    """(nodes, degrees from 0), orthogonal over the ice and each with a mean square of 1."""
    on_ice_m = geometry.surface_m[areas > 0]
    above = np.clip(geometry.surface_m, on_ice_m.min(), on_ice_m.max()) - np.average(geometry.surface_m, weights=areas)
    powers = np.vander(above / max(np.abs(above).max(), 1.0), _BANDS, increasing=True)
    gram = (powers.T * areas) @ powers / areas.sum() + 1e-12 * np.eye(_BANDS)
    return np.linalg.solve(np.linalg.cholesky(gram), powers.T).T


def _bed_patterns(geometry: Geometry, error: Floats, pattern: Floats) -> Floats:
    """First the change of the whole volume, then patterns that keep it."""
    shares = geometry.footprint.node_areas * geometry.thickness_m * error
    kept = pattern - shares @ pattern / max(float(shares.sum()), 1e-300)
    return error[:, None] * np.column_stack([np.full(len(error), _BED.mean), kept])


def _bed_error(scenario: Scenario, site: Site) -> Floats:
    given = scenario.observations.bed_error
    mapped_m = site.thickness_error_m
    if given is None and mapped_m is not None:
        return np.minimum(mapped_m / np.maximum(site.geometry.thickness_m, 1.0), _LARGEST_BED_ERROR)
    return np.full(site.geometry.footprint.size, _BED_ERROR if given is None else given)


def _usual_sliding(model: Model, unfitted: Glacier) -> Floats | float:
    """Unless the law's strength is given, the bed is expected to carry a fixed share of the flux of the softest ice."""
    given, exponent = model.scenario.sliding, model.scenario.ice.glen_exponent
    geometry, footprint = unfitted.geometry, unfitted.geometry.footprint
    softness = model.materials.softness(geometry, unfitted.heat)

    if given.law in ("none", "coulomb") or given.model_fields_set & {"friction", "coefficient", "layer_rate_factor"}:
        return 0.0
    smooth = replace(geometry, thickness_m=footprint.nearby_mean(geometry.column_height_m))
    sliding = model.materials.sliding(smooth, replace(softness, sliding_share=np.ones(footprint.size)))
    assert sliding is not None
    drag_pa = np.full(footprint.size, _USUAL_DRAG_PA)
    deformation = 2 * softness.rate_factor.values[:, 0].max() * drag_pa**exponent * smooth.thickness_m / (exponent + 2)
    return np.log(_SLIP_RATIO * deformation / sliding.speed_m_per_a(drag_pa))


def _sliding_from_brightness(scenario: Scenario, site: Site) -> Floats:
    path, geometry = scenario.observations.brpn, site.geometry
    brpn = (
        site.maps.positive(path, "observations.brpn", or_zero=True) if path else site.radar.brpn if site.radar else None
    )
    if brpn is None:
        return np.zeros(geometry.footprint.size)
    decibels = 10 * np.log10(np.maximum(brpn, 1e-3))
    return np.clip((decibels - np.median(decibels[geometry.has_ice])) / _BRPN_DB_PER_LOG_SLIDING, -2, 2)
