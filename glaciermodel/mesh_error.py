"""How much a run's results owe to its mesh, from a second run on larger cells."""

import numpy as np

from glaciermodel.driver import Model
from glaciermodel.inputs.resolution import default_cell_size_m
from gpr.console import progress
from gpr.errors import collected_warnings, warn

COARSENING = 1.6

_NOTABLE = {"volume": 0.02, "surface_speed": 0.1}


def nominal_cell_size_m(model: Model) -> float:
    """The `mesh.cell_size` that gives about this model's mesh. The cells come out a little smaller than that."""
    settings, outline = model.scenario.mesh, model.site.maps.outline
    if settings.cell_size:
        return settings.cell_size
    if outline and not settings.footprint:
        return default_cell_size_m(outline.polygon)
    return float(np.median(model.site.geometry.footprint.cell_sizes_m))


def estimate_mesh_error(model: Model, **laws: object) -> dict[str, float]:
    """The differences from a run on cells 1.6 times as large. They are no bound: errors in the volume can cancel.

    `volume` and `surface_speed` (an RMS) are fractions of the first volume and of the last speed. `laws` are the
    user's own, as `Model` takes them.
    """
    scenario, fine = model.scenario, model.state
    footprint = fine.geometry.footprint
    size_m = COARSENING * nominal_cell_size_m(model)
    mesh = scenario.mesh.model_copy(update={"cell_size": size_m, "footprint": None})
    # Its inputs are those of the run, which has warned of them.
    with collected_warnings():
        other = Model(scenario.model_copy(update={"mesh": mesh}), comm=model.comm, **laws)  # type: ignore[arg-type]
        try:
            with progress("Years on larger cells", fine.elapsed_years, show=model.comm.rank == 0) as done:
                for state in other.advance(fine.elapsed_years):
                    done(state.elapsed_years)
            coarse = other.state
        finally:
            other.close()
    sample, weights = (
        coarse.geometry.footprint.sampler(footprint.points),
        footprint.node_areas * model.site.geometry.has_ice,
    )

    def rms(values: np.ndarray) -> float:
        return float(np.sqrt(np.average(values**2, weights=weights)))

    changes_m = [
        state.geometry.thickness_m - one.site.geometry.thickness_m for state, one in ((fine, model), (coarse, other))
    ]
    speeds = fine.flow.surface_speed_m_per_a
    found = {
        "cell_size_m": size_m,
        "volume": abs(coarse.geometry.volume_m3 - fine.geometry.volume_m3) / model.site.geometry.volume_m3,
        "surface_change_m": rms(sample(changes_m[1]) - changes_m[0]),
        "surface_speed": rms(sample(coarse.flow.surface_speed_m_per_a) - speeds) / max(rms(speeds), 1e-9),
    }
    if any(found[name] > limit for name, limit in _NOTABLE.items()):
        warn(
            "On cells of {cell_size_m:.0f} m the volume differs by {volume:.1%} of the first, and the speed by "
            "{surface_speed:.0%} RMS. The mesh matters here: lower mesh.cell_size.".format(**found)
        )
    return found
