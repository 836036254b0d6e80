"""What the examples in docstrings run in: an empty folder, and figures that need no screen."""

import os
import re
import sys

import pytest

# The tests run side by side, one to a core.
os.environ.setdefault("GLACIERMODEL_CORES", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """An example that builds a glacier or runs a survey takes seconds."""
    for item in items:
        if isinstance(item, pytest.DoctestItem) and re.search(r"(example_scenario|run_survey)\(", item.dtest.docstring):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _surroundings(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
