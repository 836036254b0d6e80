"""The fitted state, and equally likely ones about it."""

import numpy as np
from scipy import linalg

from glaciermodel.assimilated import FIELDS
from glaciermodel.studies.assimilation.fitting import Fit, rms
from glaciermodel.studies.assimilation.window import Window
from gpr.arrays import Floats

DRAWS = 100

# Each ten draws have the best state as their mean, so that a small ensemble is not biased by chance.
_BALANCED = 10
# What no fit can know, as multiples of the controls' first errors: the next period's record of the balance has an
# error of its own, and sliding changes with the water at the bed.
_FUTURE_BALANCE = 0.6
_FUTURE_SLIDING = 0.15
# The further a balance is from zero, the greater its error.
_BALANCE_SHARE = 0.15
_LASTING_MISFIT = 0.4


def best_fields(window: Window, fit: Fit) -> dict[str, Floats]:
    """Each of `assimilated.FIELDS`."""
    fields = window.controls.fields(fit.progress.factors)
    rise_m = fit.history.glaciers[fit.history.start].geometry.surface_m - window.measured.surface_m
    fields |= {"surface_m": rise_m, "balance_share": np.zeros_like(rise_m)}
    return {name: fields[name] for name in FIELDS}


def deviations(window: Window, fit: Fit) -> dict[str, Floats]:
    """Each of `assimilated.FIELDS` as (draws, nodes), from the linearised fit's covariance."""
    controls, history, random = window.controls, fit.history, np.random.default_rng(0)
    geometry = history.glaciers[history.start].geometry

    def normal(count: int) -> Floats:
        values = random.standard_normal((count, DRAWS // _BALANCED, _BALANCED))
        values -= values.mean(axis=2, keepdims=True)
        return (values / values.std(axis=2, ddof=1, keepdims=True)).reshape(count, DRAWS)

    def afresh(name: str) -> Floats:
        return controls.patterns[name] @ normal(controls.patterns[name].shape[1])

    factors = linalg.solve_triangular(fit.precision, normal(controls.size), lower=True, trans="T")
    found = {name: values for name, values in controls.changes(factors).items() if name in FIELDS}
    found["surface_m"] = geometry.has_ice[:, None] * (fit.sensitivity.of_start_m @ factors)
    years = (float(history.years[0]), float(history.years[-1]))
    by_parameter = window.parameter_effects_m_per_a(fit.progress.factors, geometry, years)
    found["balance_m_per_a"] += by_parameter @ factors[controls.span("parameters")]
    found["balance_m_per_a"] += _FUTURE_BALANCE * afresh("passing_balance_m_per_a")
    found["log_sliding"] += _FUTURE_SLIDING * afresh("log_sliding")
    found["balance_share"] = _BALANCE_SHARE * normal(1).repeat(geometry.footprint.size, axis=0)
    return {name: values.T for name, values in found.items()}


def unresolved_error_m(window: Window, fit: Fit) -> Floats:
    """What the fit still misses nearby, it will miss in a forecast too. The surfaces' own errors come on top."""
    misfit_m = fit.history.glaciers[fit.history.start].geometry.surface_m - window.measured.surface_m
    nearby_m2 = window.measured.footprint.nearby_mean(misfit_m**2)
    return np.sqrt(_LASTING_MISFIT**2 * nearby_m2 + 2 * rms(window.data[0].errors) ** 2)
