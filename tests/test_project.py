"""The shape of the whole project: its layers, its generated page, and its wheel."""

import ast
import graphlib
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("gpr", "glaciermodel")
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """The project's modules that one imports anywhere, except for type checking."""
    found, nodes = set(), [ast.parse(MODULES[module].read_text(encoding="utf-8"))]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            named = [f"{node.module}.{name.name}" for name in node.names]
            found |= {name if name in MODULES else node.module for name in named}
        elif isinstance(node, ast.Import):
            found |= {name.name for name in node.names}
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)
    return found & MODULES.keys()


@pytest.fixture(scope="module")
def graph():
    return {module: imports(module) for module in MODULES}


def test_there_is_no_import_cycle(graph):
    # Radargram.plot is the one call upwards. Its import waits until it is called.
    graph = graph | {"gpr.radargram": graph["gpr.radargram"] - {"gpr.figures"}}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("gpr", ["glaciermodel"]),
        ("glaciermodel.physics", ["glaciermodel.runtime", "glaciermodel.mesh", "glaciermodel.dynamics"]),
        ("glaciermodel.dynamics", ["glaciermodel.thermal", "glaciermodel.surface"]),
        ("glaciermodel.thermal", ["glaciermodel.dynamics", "glaciermodel.surface"]),
        ("glaciermodel.surface", ["glaciermodel.dynamics", "glaciermodel.thermal"]),
    ],
)
def test_the_layers_keep_apart(graph, package, barred):
    used = {name for module, names in graph.items() if module.startswith(package) for name in names}
    assert used
    assert [name for name in used if name.startswith(tuple(barred))] == []


def test_the_settings_reference_is_up_to_date():
    assert subprocess.run([sys.executable, ROOT / "scripts/settings_reference.py", "--check"]).returncode == 0


def test_links_in_the_manual_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    links = [
        page.parent / link
        for page in pages
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(tmp_path, source):
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    pip, origin = tmp_path / "env/bin/pip", f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([pip, "wheel", "--quiet", "--no-deps", "-w", tmp_path, ROOT], check=True)
        (wheel,) = tmp_path.glob("glaciermodel-*.whl")
        assert any(name.startswith("gpr/review/static/") for name in zipfile.ZipFile(wheel).namelist())
        origin = wheel.as_uri()
    subprocess.run([pip, "install", "--quiet", origin], check=True)
    subprocess.run([tmp_path / "env/bin/glaciermodel", "demo", "-o", "demo"], cwd=tmp_path, check=True)
    assert (tmp_path / "demo/report.html").exists()
