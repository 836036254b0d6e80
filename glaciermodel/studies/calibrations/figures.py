"""Pictures of a calibration."""

import itertools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glaciermodel.config.description import setting_label
from glaciermodel.glacier import Glacier
from glaciermodel.studies.calibrations.estimates import Calibration, Comparison
from glaciermodel.studies.calibrations.observations import QUANTITIES
from gpr.variables import DIFFERENCE_COLOURS

_MAX_PAIRS = 9
_MANY_POINTS = 200
# The radii, in sigmas, that hold 95 % and 68 % of a normal distribution in two dimensions.
_RADII = (2.448, 1.510)


def fit_figure(result: Calibration) -> Figure:
    figure = Figure(figsize=(10.5, 3.8 * len(result.comparisons)), layout="constrained")
    rows = figure.subplots(len(result.comparisons), 2, squeeze=False, width_ratios=[2, 3])
    for (left, right), comparison in zip(rows, result.comparisons, strict=True):
        _one_to_one(left, comparison)
        if comparison.observed.kind == "temperature":
            _boreholes(right, comparison)
        elif comparison.observed.points.shape[1] == 1:
            _along_flowline(right, comparison, result.glacier)
        else:
            _residual_map(figure, right, comparison, result.glacier)
    return figure


def pairs_figure(result: Calibration) -> Figure:
    """The error ellipses of the most strongly correlated pairs of parameters."""
    estimates = list(result.estimates.values())
    pairs = sorted(itertools.combinations(range(len(estimates)), 2), key=lambda pair: -abs(result.correlation[pair]))
    pairs = pairs[:_MAX_PAIRS]
    columns, rows = min(len(pairs), 3), -(-len(pairs) // 3)
    figure = Figure(figsize=(1.5 + 3.2 * columns, 3.6 * rows), layout="constrained")
    angles = np.linspace(0, 2 * np.pi, 720)
    for number, (i, j) in enumerate(pairs, start=1):
        axes = figure.add_subplot(rows, columns, number)
        turn = np.arccos(np.clip(result.correlation[i, j], -1, 1))
        for radius in _RADII:
            outline = [
                [
                    one.parameter.value(one.centre + np.clip(radius * one.width * np.cos(angle), -5, 5))
                    for angle in angles + phase
                ]
                for one, phase in ((estimates[i], 0), (estimates[j], turn))
            ]
            axes.fill(*outline, facecolor="C0", edgecolor="C0", alpha=0.3)
        axes.plot(estimates[i].value, estimates[j].value, "k+")
        axes.locator_params(nbins=4)
        for side, one in (("x", estimates[i]), ("y", estimates[j])):
            axes.set(**{f"{side}label": setting_label(result.scenario, one.parameter.key)})
            if one.parameter.logarithmic and one.width > 0.4:
                axes.set(**{f"{side}scale": "log"})
    return figure


def _label(comparison: Comparison) -> str:
    return f"{QUANTITIES[comparison.observed.kind]} ({comparison.observed.unit})"


def _one_to_one(axes: Axes, comparison: Comparison) -> None:
    observed = comparison.observed
    size = 2 if len(observed) > _MANY_POINTS else 5
    for values, colour, name in ((comparison.before, "0.75", "start"), (comparison.after, "C0", "fitted")):
        label = f"{name}: RMS {comparison.rms(values):.3g} {observed.unit}"
        axes.plot(observed.values, values, "o", color=colour, markersize=size, label=label)
    axes.axline((observed.values[0],) * 2, slope=1, color="k", linewidth=0.8)
    axes.set(xlabel=f"Observed {_label(comparison)}", ylabel=f"Modelled ({observed.unit})")
    axes.set_title(observed.path.name, parse_math=False)
    axes.legend()


def _boreholes(axes: Axes, comparison: Comparison) -> None:
    observed = comparison.observed
    _, hole = np.unique(observed.points, axis=0, return_inverse=True)
    for number in range(hole.max() + 1):
        rows = np.flatnonzero(hole == number)
        rows = rows[np.argsort(observed.depths_m[rows])]
        axes.plot(observed.values[rows], observed.depths_m[rows], "o", color=f"C{number}", markersize=4)
        axes.plot(comparison.after[rows], observed.depths_m[rows], "|-", color=f"C{number}")
    axes.invert_yaxis()
    axes.set(xlabel="Temperature (°C)", ylabel="Depth (m)", title="Each borehole (dots) and the model (lines)")


def _along_flowline(axes: Axes, comparison: Comparison, glacier: Glacier) -> None:
    observed, geometry = comparison.observed, glacier.geometry
    order = np.argsort(geometry.footprint.points[:, 0])
    x_km = geometry.footprint.points[order, 0] / 1000
    if observed.kind == "speed":
        axes.plot(x_km, glacier.flow.surface_speed_m_per_a[order], label="model")
        axes.plot(x_km, glacier.flow.sliding_speed_m_per_a[order], "C0--", label="of which sliding")
        values, label = observed.values, "Surface speed (m/a)"
    else:
        bed_m, surface_m = geometry.bed_m[order], geometry.surface_m[order]
        top_m = surface_m - glacier.heat.cold_layer_thickness_m[order]
        axes.fill_between(x_km, top_m, surface_m, color="#cfe3f3", label="cold in the model")
        axes.fill_between(x_km, bed_m, top_m, color="#f3c9b8", label="temperate")
        axes.plot(x_km, bed_m, "k", linewidth=0.8)
        values, label = observed.interpolator @ geometry.surface_m - observed.values, "Elevation (m)"
    errors = observed.errors if observed.errors_given and len(observed) <= _MANY_POINTS else None
    axes.errorbar(observed.points[:, 0] / 1000, values, errors, fmt="k.", elinewidth=0.6, label="observed")
    axes.set(xlabel="Distance (km)", ylabel=label)
    axes.legend()


def _residual_map(figure: Figure, axes: Axes, comparison: Comparison, glacier: Glacier) -> None:
    observed, footprint = comparison.observed, glacier.geometry.footprint
    axes.plot(*(footprint.points[footprint.boundary] / 1000).T, color="0.3", linewidth=0.8)
    residuals = comparison.after - observed.values
    limit = float(np.percentile(np.abs(residuals), 98)) or 1.0
    few = len(observed) <= _MANY_POINTS
    dots = axes.scatter(
        observed.points[:, 0] / 1000,
        observed.points[:, 1] / 1000,
        s=45 if few else 9,
        c=residuals,
        cmap=DIFFERENCE_COLOURS,
        vmin=-limit,
        vmax=limit,
        edgecolors="k" if few else "none",
    )
    figure.colorbar(dots, label=f"Modelled less observed ({observed.unit})")
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)
