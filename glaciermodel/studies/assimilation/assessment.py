"""Whether to believe a fit: what it changed, what it misses, and what the data leave free."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg

from glaciermodel.glacier import Glacier
from glaciermodel.output.quantities import size_of
from glaciermodel.studies.assimilation.data import UNITS
from glaciermodel.studies.assimilation.fitting import MOST_ROUNDS, Fit, rms
from glaciermodel.studies.assimilation.heat import HeatFit
from glaciermodel.studies.assimilation.window import Window
from glaciermodel.studies.calibrations.observations import QUANTITIES, Observations
from gpr.arrays import Floats

FORMAT_VERSION = 1

# Name: what it is, and its unit.
CHANGES = {
    "log_sliding": ("Sliding at a given drag", "log of a factor"),
    "log_rate_factor": ("Rate factor", "log of a factor"),
    "log_thickness": ("Thickness", "log of a factor"),
    "balance_m_per_a": ("Lasting correction to the balance", "m/a of ice"),
    "passing_balance_m_per_a": ("Correction to the fitted years' balance alone", "m/a of ice"),
}
_SUSPECT_SIGMAS = 3.0
_POOR_SHARE_OF_THICKNESS = 0.2


@dataclass(frozen=True, eq=False)
class Assessment:
    """`errors` has one sigma of each of `CHANGES` at the nodes, after the fit; `findings` are warnings."""

    summary: dict[str, Any]
    errors: dict[str, Floats]
    findings: list[str]


def assess(
    window: Window, fit: Fit, unfitted: Glacier, heat_fit: HeatFit | None, heat_data: list[Observations]
) -> Assessment:
    controls, factors, start = window.controls, fit.progress.factors, fit.history.glaciers[fit.history.start]
    areas = window.measured.footprint.node_areas * window.measured.has_ice
    root = linalg.solve_triangular(fit.precision, np.eye(controls.size), lower=True).T

    def spread(values: Floats) -> float:
        return float(np.sqrt(np.average(values**2, weights=areas)))

    fields, changes, errors = controls.changes(factors), {}, {}
    before, after = controls.changes(np.eye(controls.size)), controls.changes(root)
    for name, (label, unit) in CHANGES.items():
        errors[name] = np.linalg.norm(after[name], axis=1)
        first_error = spread(np.linalg.norm(before[name], axis=1))
        if controls.patterns[name].any():
            changes[name] = {
                "what": label,
                "unit": unit,
                "mean": float(np.average(fields[name], weights=areas)),
                "rms": spread(fields[name]),
                "error_before": first_error,
                "error_after": spread(errors[name]),
            }
    span = controls.span("parameters")
    settings = {
        f"mass_balance.{one.name}": {"given": one.first, "value": one.value(factor), "error": one.error(factor, sigma)}
        for one, factor, sigma in zip(
            controls.parameters, factors[span], np.linalg.norm(root[span], axis=1), strict=True
        )
    }
    for name, value in heat_fit.settings.items() if heat_fit else ():
        assert heat_fit is not None
        given = getattr(window.model.scenario.thermal, name)
        settings[f"thermal.{name}"] = {"given": given, "value": value, "error": heat_fit.errors[name]}

    years = (float(fit.history.years[0]), float(fit.history.years[-1]))
    balance = window.balance_m_per_a(start.geometry, *years)
    summary = {
        "format_version": FORMAT_VERSION,
        "converged": fit.progress.settled and (heat_fit is None or heat_fit.converged),
        "rounds": len(fit.progress.costs),
        "fitted_years": years,
        "start_year": window.model.start_year,
        "volume_km3": {"measured": size_of(window.model, window.measured)["volume_km3"]}
        | {"fitted": size_of(window.model, start.geometry)["volume_km3"]},
        "first_change_m_per_a": {
            "before": spread(unfitted.flow.emergence_m_per_a + balance),
            "after": spread(_realised_m_per_a(fit, balance)),
        },
        "misfits": _misfits(window, fit, unfitted, replace(start, heat=window.heat), heat_data),
        "changes": changes,
        "record_shape_correction_m_per_a": spread(window.shape_m_per_a),
        "settings": settings,
        "left_free": _left_free(window, changes),
    }
    return Assessment(summary, errors, _findings(window, fit, summary))


def _realised_m_per_a(fit: Fit, balance_m_per_a: Floats) -> Floats:
    """The rate at which the fitted start changes under the fitted years' mean balance. Bare ground does not melt."""
    start = fit.history.glaciers[fit.history.start]
    return (start.flow.emergence_m_per_a + balance_m_per_a) * start.geometry.has_ice


def _misfits(
    window: Window, fit: Fit, unfitted: Glacier, start: Glacier, heat_data: list[Observations]
) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {
            "what": data.label,
            "file": data.path,
            "unit": UNITS[data.quantity],
            "count": len(data),
            "stated_error": rms(data.errors),
            "before": fit.progress.first_misfits[k],
            "after": rms(fit.misfits[k]),
            "bias": float(fit.misfits[k].mean()),
            "held_out": fit.validation.held_out_rms[k],
            "error_factor": fit.validation.widenings[k],
        }
        for k, data in enumerate(window.data)
    ]
    for one in heat_data:
        misfit = one.modelled(start) - one.values
        rows.append(
            {
                "what": f"The {QUANTITIES[one.kind]} of {one.path.name}",
                "file": one.path,
                "unit": one.unit,
                "count": len(one),
                "stated_error": rms(one.errors),
                "before": rms(one.modelled(unfitted) - one.values),
                "after": rms(misfit),
                "bias": float(misfit.mean()),
                "held_out": None,
                "error_factor": 1.0,
            }
        )
    return rows


def _left_free(window: Window, changes: dict[str, dict[str, Any]]) -> list[str]:
    kinds = {data.quantity for data in window.data}
    notes = [
        f"{one['what']}: the data leave {one['error_after'] / one['error_before']:.0%} of its first error."
        for name, one in changes.items()
        if name != "passing_balance_m_per_a"
    ]
    if not kinds & {"speed", "balance"}:
        notes.append("No speed or stake was given, so the speeds rest on the balance's gradient, which is held.")
    if not window.guess.measured:
        notes.append("No earlier surface or map of change was given, so where the glacier now thins is not measured.")
    return notes


def _findings(window: Window, fit: Fit, summary: dict[str, Any]) -> list[str]:
    findings, (own, *others) = [], summary["misfits"]
    if not fit.progress.settled:
        findings.append(f"The fit did not converge: after {MOST_ROUNDS} rounds it was still improving.")
    elif not summary["converged"]:
        findings.append("The fit of the thermal parameters did not converge.")
    mean_thickness_m = window.measured.volume_m3 / window.measured.area_m2
    if own["after"] > max(_POOR_SHARE_OF_THICKNESS * mean_thickness_m, _SUSPECT_SIGMAS * own["stated_error"]):
        findings.append(
            f"The fitted glacier misses its own surface by {own['after']:.0f} m RMS. Check the bed and the balance, "
            "and mark any ice divide or calving front."
        )
    for one in others:
        # The model's own error at the start excuses as much in any other height.
        allowed = max(one["stated_error"], own["after"] / 2 * (one["unit"] == "m"))
        if one["after"] > _SUSPECT_SIGMAS * allowed:
            findings.append(
                f"{one['file']}: it contradicts the other observations, or the model. The fit misses it by "
                f"{one['after']:.3g} {one['unit']} RMS ({one['bias']:+.3g} on average), against its error of "
                f"{one['stated_error']:.3g}. Check its unit, its date and its error."
            )
    for name, one in summary["changes"].items():
        if one["rms"] > _SUSPECT_SIGMAS * one["error_before"]:
            cause = (
                "the balance contradicts the change of the surface" if "balance" in name else "an input may be wrong"
            )
            findings.append(
                f"{one['what']} was changed by {one['rms']:.2g} RMS ({one['unit']}), where {one['error_before']:.2g} "
                f"was expected: {cause}. Check units, dates and height datums."
            )
    factors = fit.progress.factors[window.controls.span("parameters")]
    for parameter, factor in zip(window.controls.parameters, factors, strict=True):
        if abs(factor) > _SUSPECT_SIGMAS:
            findings.append(
                f"mass_balance.{parameter.name} went from {parameter.first:.4g} to {parameter.value(factor):.4g}: "
                "the given balance contradicts the observations. Check it, and the surfaces' dates and datums."
            )
    return findings
