"""The figure of a long section through the glacier."""

import numpy as np
from matplotlib.figure import Figure

from glaciermodel.driver import Model
from glaciermodel.mesh.geometry import ICE_THRESHOLD_M
from glaciermodel.output.quantities import column_fields
from gpr.arrays import Floats
from gpr.variables import VARIABLES

_TRANSITION_COLOUR, _RADAR_COLOUR = "black", "#e6007e"


def section_figure(model: Model, line: Floats) -> Figure:
    state, first, radar = model.state, model.site.geometry, model.site.radar
    along = first.footprint.sampler(line)
    steps = np.linalg.norm(np.diff(line, axis=0), axis=1)
    distance_km = (line[:, 0] if line.shape[1] == 1 else np.concatenate([[0], np.cumsum(steps)])) / 1e3
    bed, thickness = along(first.bed_m), along(state.geometry.thickness_m)
    # A user's line may cross ground that has no mesh.
    on_mesh = first.footprint.contains(line)
    on_mesh[[0, -1]] = True
    bed, thickness = np.interp(distance_km, distance_km[on_mesh], bed[on_mesh]), thickness * on_mesh
    levels, fields = column_fields(model, state)
    x, z = np.broadcast_arrays(distance_km[:, None], bed[:, None] + thickness[:, None] * levels)
    panels = [(np.linalg.norm(fields["velocity_m_per_a"], axis=2), VARIABLES["speed"].label, "speed")]
    if model.coupling.heat.responds_to_flow:
        panels.append((fields["temperature_c"], VARIABLES["temperature"].label, "temperature"))
    if fields["water_content"].any():
        panels.append((100 * fields["water_content"], "Water (% by mass)", "water_mass_fraction"))

    figure = Figure(figsize=(10, 0.5 + 2.7 * len(panels)), layout="constrained")
    all_axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, (field, label, name) in zip(all_axes, panels, strict=True):
        values = along(field)
        shown = values[thickness > ICE_THRESHOLD_M] if (thickness > ICE_THRESHOLD_M).any() else values
        low, colours = shown.min() if name == "temperature" else 0, VARIABLES[name].colours
        picture = axes.pcolormesh(x, z, values, shading="gouraud", cmap=colours, vmin=low, vmax=shown.max())
        figure.colorbar(picture, label=label, pad=0.01)
        axes.fill_between(distance_km, bed, bed.min() - 0.05 * np.ptp(z), color="#cfc6b8", linewidth=0)
        axes.plot(distance_km, bed + thickness, color="0.25", linewidth=0.8)
        if state.steps:
            axes.plot(
                distance_km,
                np.where(on_mesh, along(first.surface_m), np.nan),
                ":",
                color="0.25",
                label=f"Surface in year {model.start_year:g}",
            )
        if 0 < state.heat.temperate_fraction < 1:
            depth = _transition_depth(along(state.heat.cold_layer_thickness_m), thickness)
            axes.plot(distance_km, bed + thickness - depth, color=_TRANSITION_COLOUR, label="Modelled transition")
        if radar and radar.cold_layer_thickness_m is not None:
            depth = _transition_depth(along(radar.cold_layer_thickness_m), along(first.thickness_m))
            axes.plot(
                distance_km,
                along(first.surface_m) - depth,
                "--",
                color=_RADAR_COLOUR,
                label=f"Radar transition in {model.start_year:g}",
            )
        axes.set_ylabel("Elevation (m)")
        axes.use_sticky_edges = False
        axes.margins(x=0, y=0.03)
    if all_axes[0].get_legend_handles_labels()[0]:
        all_axes[0].legend(loc="upper right")
    all_axes[-1].set_xlabel("Distance along the section (km)")
    return figure


def _transition_depth(cold_layer_m: Floats, thickness_m: Floats) -> Floats:
    return np.where(cold_layer_m < 0.98 * thickness_m - ICE_THRESHOLD_M, np.maximum(cold_layer_m, 0), np.nan)
