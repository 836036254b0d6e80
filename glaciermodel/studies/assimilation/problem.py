"""Setting up the fit of a scenario."""

from dataclasses import dataclass

import numpy as np

from glaciermodel.config.scenario import Scenario
from glaciermodel.driver import Model
from glaciermodel.glacier import Glacier
from glaciermodel.inputs.site import Site
from glaciermodel.parallel import Communicator, on_root
from glaciermodel.studies.assimilation.controls import choose_controls
from glaciermodel.studies.assimilation.modes import Modes
from glaciermodel.studies.assimilation.past_balance import PastBalance, shape_correction_m_per_a
from glaciermodel.studies.assimilation.reading import read_evidence
from glaciermodel.studies.assimilation.start import RELAXATION_YEARS, first_guess, fitted_years
from glaciermodel.studies.assimilation.window import Window
from glaciermodel.studies.scenarios import changed
from gpr.arrays import Floats
from gpr.errors import InputError, warn

# The adjoint factors the whole Stokes matrix, which then takes about 5 GB.
MOST_CELLS = 15_000

# The fit runs the same years many times, and needs the surface to a metre or so.
_STEPS = {"tolerance": 5.0, "max_step": 7.0, "step": None, "surface": "implicit", "stabilisation": True}


@dataclass(frozen=True, eq=False)
class Problem:
    """`unfitted` is the scenario's own first state."""

    window: Window
    modes: Modes
    unfitted: Glacier


def with_sliding(scenario: Scenario) -> Scenario:
    """A scenario that names no sliding law gets Weertman's, on the bed that is not frozen."""
    if "law" in scenario.sliding.model_fields_set:
        return scenario
    has_heat = scenario.thermal.model != "isothermal" and "where" not in scenario.sliding.model_fields_set
    return changed(scenario, {"sliding.law": "weertman"} | ({"sliding.where": "temperate"} if has_heat else {}))


def set_up(scenario: Scenario, site: Site, comm: Communicator) -> Problem:
    model = Model(scenario.model_copy(update={"time": scenario.time.model_copy(update=_STEPS)}), comm=comm, site=site)
    measured, start_year = site.geometry, model.start_year
    if (cells := int(measured.active_cells.sum()) * scenario.layer_count) > MOST_CELLS:
        raise InputError(
            f"mesh.cell_size: the mesh has {cells:,} cells in all its layers, and a fit takes {MOST_CELLS:,}. "
            "Assimilate on larger cells. The forecast can then be run on smaller ones."
        )
    evidence = on_root(comm, lambda: read_evidence(scenario, site, start_year, RELAXATION_YEARS))
    first_year, last_year = fitted_years(evidence, start_year)
    unrecorded, mean_balance = 1.0, 0.0
    shape_m_per_a: Floats = np.zeros(measured.footprint.size)
    if (balance := site.mass_balance(scenario)) is not None:
        past = PastBalance(balance, measured.surface_m, (first_year, last_year))
        rates = past.ice_m_per_a(measured.surface_m, first_year, start_year)
        mean_balance = float(np.average(rates, weights=measured.footprint.node_areas * measured.has_ice))
        missing = ~np.isin(np.arange(first_year // 1, last_year), past.recorded)
        unrecorded = float(missing.mean())
        shape_m_per_a = shape_correction_m_per_a(scenario, balance, measured, first_year)
        if unrecorded > 0 and (evidence.changes or len(evidence.data) > 1):
            warn(
                f"The mass balance's record lacks {missing.sum()} of the fitted years, {first_year:g} to "
                f"{last_year:g}. They get the mean of the nearest ten that it has, with a wider error."
            )
    guess = first_guess(evidence, measured, first_year, start_year, mean_balance)
    modes = on_root(comm, lambda: Modes.of(measured))
    unfitted = model.start()
    controls = choose_controls(model, unfitted, modes, guess, evidence.data, unrecorded)
    return Problem(Window(model, controls, guess, evidence.data, unfitted.heat, shape_m_per_a), modes, unfitted)
