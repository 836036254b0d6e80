"""Check a scenario and its files, and say what a run would do, without solving anything."""

from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel import climate
from glaciermodel.config.description import describe
from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.inputs.site import Site
from glaciermodel.mesh.exchange import write_mesh
from glaciermodel.output.flowpath import given_line
from glaciermodel.output.maps import map_grid
from glaciermodel.output.places import read_places
from glaciermodel.output.quantities import size_of
from glaciermodel.plausibility import warn_of_balance, warn_of_shape
from glaciermodel.runtime import MPI
from gpr.errors import InputError

_BASE_MEMORY_GB = 0.35
_MEMORY_GB_PER_UNKNOWN = 4.5e-6
# On one core of the machine in docs/validation/performance.md.
_BASE_S = 3.0
_STEP_S_PER_UNKNOWN = 1.4e-5
_USUAL_STEP_YEARS = 3.0
_USUAL_OUTPUTS = 20


def check_outputs(scenario: Scenario, site: Site) -> None:
    """Find now what would otherwise stop a run at its very end."""
    map_grid(site, scenario.output.cell_size)
    for path in (scenario.output.stakes, scenario.output.boreholes):
        if path:
            read_places(path, site)
    if scenario.output.section:
        given_line(scenario.output.section, site)


def _check_observations(model: Model) -> None:
    # A run imports this module, and should not wait for the fit's libraries.
    from glaciermodel.studies.assimilation.heat import read_heat_observations
    from glaciermodel.studies.assimilation.reading import read_evidence
    from glaciermodel.studies.assimilation.scoring import Scorer
    from glaciermodel.studies.assimilation.start import RELAXATION_YEARS

    read_evidence(model.scenario, model.site, model.start_year, RELAXATION_YEARS)
    read_heat_observations(model.scenario, model.site, model.start_year)
    Scorer(model)


def _expected_s(scenario: Scenario, unknowns: int) -> float:
    """To a factor of two or so. A steep or unbalanced glacier takes shorter steps."""
    time, has_heat = scenario.time, scenario.thermal.model != "isothermal"
    interval = scenario.output.interval or max(time.years / _USUAL_OUTPUTS, 1.0)
    steps = time.years / min(time.step or min(_USUAL_STEP_YEARS, time.max_step), interval)
    # The first state costs as much as a few steps, and more if flow and heat must come to agree.
    return _BASE_S + _STEP_S_PER_UNKNOWN * unknowns * (1.3 * steps + 10 if has_heat else steps + 2)


def check(scenario: Scenario, mesh_path: Path | None = None) -> dict[str, Any]:
    """Return figures of the glacier and its mesh, and a `description` of the run."""
    survey = scenario.geometry.survey
    if survey and not survey.is_dir():
        from gpr.survey import check_survey

        if mesh_path:
            raise InputError(f"{survey}: there is no bed to mesh yet. Run `gpr survey`, and name its folder.")
        return {"description": [check_survey(survey).description, *describe(scenario)]}

    model = Model(scenario, comm=MPI.COMM_SELF)
    check_outputs(scenario, model.site)
    warn_of_shape(scenario, model.site)
    warn_of_balance(scenario, model.site)
    if scenario.observations.model_fields_set:
        _check_observations(model)
    geometry, layers = model.site.geometry, model.coupling.flow_model.layers
    footprint, active = geometry.footprint, geometry.active_cells
    if mesh_path:
        write_mesh(mesh_path, geometry, layers.levels())
    unknowns = (
        len(np.unique(footprint.canonical[footprint.cells[active]])) * len(layers.levels()) * (footprint.dimension + 1)
    )
    unknowns += len(np.unique(footprint.canonical[footprint.corners[active]])) * (layers.count + 1)
    figures: dict[str, Any] = {
        **size_of(model, geometry),
        "cells": len(footprint.cells),
        "cell_size_m": np.median(footprint.cell_sizes_m),
        "unknowns": unknowns,
        "memory_gb": _BASE_MEMORY_GB + _MEMORY_GB_PER_UNKNOWN * unknowns,
        "seconds": _expected_s(scenario, unknowns),
    }
    glacier = (
        "The glacier has {area_km2:.3g} km² and {volume_km3:.3g} km³ of ice, up to {max_thickness_m:.0f} m thick. "
        "Its mesh has {cells:,} cells of about {cell_size_m:.3g} m in plan, and {unknowns:,} unknowns, "
        "which need about {memory_gb:.1f} GB and roughly {minutes:g} min on one core."
    ).format(**figures, minutes=float(f"{figures['seconds'] / 60:.1g}"))
    balance = [model.balance.describe()] if model.balance else []
    air = climate.describe(scenario, model.site.maps.outline, geometry)
    return {**figures, "description": [glacier, *describe(scenario), air, *balance]}
