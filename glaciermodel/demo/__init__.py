"""A synthetic Aldegondabreen, a radar campaign over it, and the run from those raw files to a forecast."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from glaciermodel.demo.example import example_scenario
    from glaciermodel.demo.running import run_demo

__all__ = ["example_scenario", "run_demo"]

__getattr__ = lazy_names(
    __name__,
    {
        "example_scenario": "glaciermodel.demo.example",
        "run_demo": "glaciermodel.demo.running",
    },
)
