"""Full-Stokes flow, heat and a free surface for cold and polythermal glaciers."""

from typing import TYPE_CHECKING

from gpr.errors import InputError, SolveError
from gpr.lazy import lazy_names
from gpr.version import __version__

if TYPE_CHECKING:
    from glaciermodel.config.loading import load_scenario
    from glaciermodel.driver import Model
    from glaciermodel.finished import Run, open_run
    from glaciermodel.history import State
    from glaciermodel.simulation import run

__all__ = ["InputError", "Model", "Run", "SolveError", "State", "__version__", "load_scenario", "open_run", "run"]

__getattr__ = lazy_names(
    __name__,
    {
        "Model": "glaciermodel.driver",
        "Run": "glaciermodel.finished",
        "State": "glaciermodel.history",
        "open_run": "glaciermodel.finished",
        "load_scenario": "glaciermodel.config.loading",
        "run": "glaciermodel.simulation",
    },
)
