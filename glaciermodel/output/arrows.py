"""Maps with arrows: the surface velocity, and the driving stress against the basal drag."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glaciermodel.driver import Model
from glaciermodel.dynamics.bed import upward_normals
from glaciermodel.dynamics.shallow import driving_stress_pa
from glaciermodel.output.figures import Panel, map_figure, on_one_scale
from glaciermodel.output.maps import Mapper
from gpr.arrays import Floats
from gpr.geodata.grids import Grid

_ARROWS = 110


def vectors(model: Model) -> dict[str, Floats]:
    """East and north parts at the nodes: surface velocity in m/a, and the two forces on the ice in kPa."""
    geometry, flow = model.state.geometry, model.state.flow
    bed_per_plan_area = np.linalg.norm(upward_normals(geometry, geometry.base_m), axis=1, keepdims=True)
    return {
        "velocity": flow.surface_velocity_m_per_a,
        "driving": driving_stress_pa(geometry, model.scenario.ice) / 1e3,
        "drag": -flow.basal_drag_pa[:, :-1] * bed_per_plan_area / 1e3,
    }


def arrow_figure(model: Model, mapper: Mapper) -> Figure:
    """The present state of a glacier in three dimensions. A flowline has no directions to show."""
    assert mapper.grid is not None
    thickness = {"thickness": model.state.geometry.thickness_m}
    grids = {}
    for name, values in vectors(model).items():
        parts = mapper.gridded({**thickness, "east": values[:, 0], "north": values[:, 1]})
        grids[name] = np.array([parts["east"], parts["north"]])
    panels = [
        *on_one_scale(Panel.of("surface_speed", np.hypot(*grids["velocity"]), "Surface velocity (m/a)")),
        Panel.of("driving_stress", np.hypot(*grids["driving"]), "Driving stress and basal drag (kPa)"),
    ]
    figure = map_figure(model.site, mapper, panels)
    left, right = (axes for axes in figure.axes if axes.images)
    _draw_arrows(left, mapper.grid, {"white": (grids["velocity"], 0.006)}, "m/a")
    _draw_arrows(right, mapper.grid, {"black": (grids["driving"], 0.005), "#0050c8": (grids["drag"], 0.003)}, "kPa")
    return figure


def _draw_arrows(axes: Axes, grid: Grid, fields: Mapping[str, tuple[Floats, float]], unit: str) -> None:
    """`fields` has the two parts and the arrows' width for each colour. All share one scale."""
    sizes = np.hypot(*next(iter(fields.values()))[0])
    step = max(round(np.sqrt(np.isfinite(sizes).sum() * len(fields) / _ARROWS)), 1)
    shown = np.zeros(sizes.shape, bool)
    shown[step // 2 :: step, step // 2 :: step] = True
    shown &= np.isfinite(sizes)
    if not sizes[shown].any():
        return
    key = float(f"{np.quantile(sizes[shown], 0.95) or sizes[shown].max():.1g}")
    scale = key / (step * grid.cell_size_m / 1e3 * (1.0 if len(fields) == 1 else 0.7))
    x_km, y_km = (axis[shown] / 1e3 for axis in grid.centres())
    style: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": scale, "edgecolor": "black"}
    drawn = [
        axes.quiver(x_km, y_km, *parts[:, shown], color=colour, width=width, lw=0.4 * (colour == "white"), **style)
        for colour, (parts, width) in fields.items()
    ]
    # The key stands under the map, where no glacier can lie.
    corner = (0.06 if len(fields) == 1 else 0.56, 0.03)
    axes.quiverkey(
        drawn[0], *corner, key, f"{key:g} {unit}", labelpos="E", coordinates="figure", fontproperties={"size": "small"}
    )
