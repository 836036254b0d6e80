"""The manual's commands, settings and notebooks. The slow tests run them all on the demo's files."""

import ast
import fcntl
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest
import typer

import glaciermodel.cli
import gpr.cli
from glaciermodel.config.scenario import Scenario
from gpr.formats.overrides import Overrides
from gpr.geodata.settings import validate
from gpr.picking.edits import read_edits
from gpr.processing import read_flow
from gpr.survey.settings import GatherSettings, GlacierSettings, LineGroup, MapSettings, SurveySettings
from gpr.velocity import read_velocity

ROOT = Path(__file__).parents[1]
PAGES = {"README": ROOT / "README.md"} | {
    page.relative_to(ROOT / "docs").with_suffix("").as_posix(): page for page in sorted((ROOT / "docs").rglob("*.md"))
}
NOTEBOOKS = sorted((ROOT / "docs/tutorials").glob("*.ipynb"))
APPS = {"gpr": gpr.cli.app, "glaciermodel": glaciermodel.cli.app}
SHELLS = ("sh", "bash", "console", "")
QUESTIONS = (["--help"], ["--version"])
# The fixtures stand in for installing and for going to the demo. The editor waits for its user, and has its own tests.
NOT_RUN = re.compile(r"make |source \.venv|cd out/demo|gpr pick ")
FILE_NAME = re.compile(r"# ([\w/.]+\.(?:toml|csv))\n")
# What each page's examples must leave behind, beside the files that its text names.
RESULTS = {
    "README": "lines/picks.csv cooler/report.html",
    "tutorials/survey-to-forecast": "present/summary.json spread/volume_band.csv",
    "how-to/read-radar": "sections/long_5.sgy raw.png",
    "how-to/process": "cross_05.pdf trace.png layered/picks.csv section.png",
    "how-to/properties": "velocity/channel_3* lines/indices/indices.csv gather.png",
    "how-to/maps": "maps/bed.tif estimate/thickness.tif",
    "how-to/survey": "part/thickness.tif",
    "how-to/signal": "filtered/*oblique* filtered/*tau-p* filtered/*attributes* oblique.png",
    "how-to/run": "run/timeseries.csv",
    "how-to/any-glacier": "unsurveyed/summary.json region/totals.csv",
    "how-to/heat": "heat/summary.json",
    "how-to/mass-balance": "measured/summary.json climate/summary.json",
    "how-to/assimilate": "future/summary.json errors/volume_band.csv",
    "how-to/calibrate": "calibration/calibration.json fitted/summary.json",
    "how-to/sweep": "sweep/members.csv shared/summary.json",
    "reference/files": "",
    "validation/flow": "b20/profile.png vialov/profile.png",
    "validation/heat": "robin/*.png",
}


def blocks(page, *languages):
    """The (language, text) of each fenced block in one of these languages."""
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```", PAGES[page].read_text(encoding="utf-8"), re.S | re.M)
    return [(language, textwrap.dedent(text)) for language, text in found if language in languages]


def texts(page, *languages):
    return [text for _, text in blocks(page, *languages)]


def examples(*languages):
    return [
        pytest.param(text, id=f"{page}-{number}")
        for page in PAGES
        for number, text in enumerate(texts(page, *languages), 1)
    ]


def shell_lines(text):
    return [line.removeprefix("$ ") for line in text.replace("\\\n", " ").splitlines()]


def our_commands():
    call = re.compile(r"(?:^|&& )\s*(?:mpiexec -n \S+ )?(?:\S*bin/)?((?:gpr|glaciermodel) [^&|>]*)")
    lines = [(page, line) for page in PAGES for text in texts(page, *SHELLS) for line in shell_lines(text)]
    return [pytest.param(one, id=f"{page}: {one[:40]}") for page, line in lines for one in call.findall(line)]


def parse(line):
    """Check a command line's options, arguments and their types, without running it."""
    name, *words = shlex.split(line, comments=True)
    command = typer.main.get_command(APPS[name])
    while hasattr(command, "commands") and words not in QUESTIONS:
        command = command.commands[words.pop(0)]
    if words not in QUESTIONS:
        command.make_context(name, words)


@pytest.mark.parametrize("line", our_commands())
def test_each_command_parses(line):
    parse(line)


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("gpr proces a.rd3 -o out", "proces"),
        ("gpr process a.rd3 -o out --speed 168", "--speed"),
        ("gpr calc mixing surplus", "surplus"),
        ("glaciermodel run scenario.toml", "output"),
    ],
)
def test_a_wrong_command_would_be_noticed(line, fault):
    with pytest.raises(Exception, match=fault):
        parse(line)


@pytest.mark.parametrize("text", examples("toml"))
def test_each_toml_block_parses(text):
    assert tomllib.loads(text)


@pytest.mark.parametrize("text", examples("python"))
def test_each_python_block_finds_what_it_imports(text):
    imports = [node for node in ast.parse(text).body if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {}
    exec(compile(ast.Module(imports, []), "the manual", "exec"), names)
    assert len(names) > len(imports)


def test_the_scripts_and_configs_that_pages_name_exist():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES.values())
    named = re.findall(r"(?<![\w/])(?:benchmarks|scripts|configs|tests)/[\w./]+", text)
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_pages_that_the_code_names_exist():
    folders = ("gpr", "glaciermodel", "benchmarks", "scripts", "tests")
    text = "".join(file.read_text(encoding="utf-8") for name in folders for file in (ROOT / name).rglob("*.py"))
    named = re.findall(r"\bdocs/[\w/-]+\.md", text)
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_the_radar_settings_are_valid(tmp_path):
    readers = {"steps": read_flow, "velocity_m_per_us": read_velocity, "bed": read_edits}
    used = set()
    for language, text in blocks("how-to/process", "toml") + blocks("how-to/correct-picks", "json"):
        (key,) = readers.keys() & (tomllib if language == "toml" else json).loads(text).keys()
        (tmp_path / f"example.{language}").write_text(text, encoding="utf-8")
        readers[key](tmp_path / f"example.{language}")
        used.add(key)
    assert used == readers.keys()
    assert validate(Overrides, tomllib.loads(*texts("how-to/read-radar", "toml")), "the manual").track


@pytest.mark.parametrize(
    ("schema", "needed"), [(Scenario, {"geometry": {"flowline": "line.csv"}}), (SurveySettings, {})]
)
def test_the_scenarios_and_surveys_are_valid(schema, needed):
    tables = [tomllib.loads(text) for page in PAGES for text in texts(page, "toml")]
    tables = [table for table in tables if table.keys() <= schema.model_fields.keys()]
    assert tables
    for table in tables:
        validate(schema, needed | table, "the manual")


def test_the_survey_page_lists_every_setting():
    page = PAGES["reference/survey"].read_text(encoding="utf-8")
    tables = {"glacier": GlacierSettings, "lines": LineGroup, "gathers": GatherSettings, "maps": MapSettings}
    names = [f"{table}.{name}" for table, schema in tables.items() for name in schema.model_fields]
    assert [name for name in {*names, *SurveySettings.model_fields} - set(tables) if f"`{name}`" not in page] == []


def steps(page):
    """The (language, text) of each block that a reader runs or saves."""
    for language, text in blocks(page, "sh", "python", "toml", "text"):
        if language == "sh":
            text = "\n".join(line for line in shell_lines(text) if not NOT_RUN.match(line))
        if text and (language in ("sh", "python") or FILE_NAME.match(text)):
            yield language, text


def test_every_page_with_an_example_is_run():
    assert {page for page in PAGES if any(steps(page))} == RESULTS.keys()


@pytest.fixture(scope="session")
def demo(tmp_path_factory, command):
    """One finished demo, which the workers of pytest-xdist share. Not to be changed by a test."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "manual-demo"
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "report.html").exists():
            command("glaciermodel", "demo", "-o", folder)
    return folder


def follow(page, folder):
    """Do what a page says, in its order."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, text in steps(page):
        if name := FILE_NAME.match(text):
            (folder / name[1]).write_text(text, encoding="utf-8")
            continue
        words = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(
            words, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=1800
        )
        assert done.returncode == 0 and "Traceback" not in done.stderr, f"{text}\n{done.stderr}"
        print(text, done.stdout, done.stderr, sep="\n")


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize("page", RESULTS)
def test_the_page_runs_in_the_demos_folder(demo, tmp_path, page):
    folder = shutil.copytree(demo, tmp_path / "out/demo")
    follow(page, folder)
    outputs = set(re.findall(r"-o (\w+)", "".join(texts(page, "sh"))))
    named = re.findall(r"`((\w+)/[\w.]+)`", PAGES[page].read_text(encoding="utf-8"))
    wanted = RESULTS[page].split() + [name for name, top in named if top in outputs]
    assert [pattern for pattern in wanted if not any(folder.glob(pattern))] == []
    if page == "tutorials/survey-to-forecast":
        present_km3 = summary(folder / "present")["volume_km3"]
        assert summary(folder / "future")["volume_km3"] < present_km3 == pytest.approx(0.555, rel=0.05)
    if page == "how-to/mass-balance":
        for run in (summary(folder / "measured"), summary(folder / "climate")):
            assert 1e-4 < abs(run["volume_km3"] / run["first_volume_km3"] - 1) < 0.2


def pictures(notebook):
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    return sum("image/png" in output.get("data", {}) for cell in cells for output in cell.get("outputs", []))


@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_keeps_its_pictures_and_no_local_path(notebook):
    assert pictures(notebook) >= 3
    assert re.findall(r"""[\s"'(]/(?:home|Users|root|tmp|var|usr|opt|work)/\S*""", notebook.read_text("utf-8")) == []


@pytest.mark.slow
@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs(notebook, tmp_path):
    content = json.loads(notebook.read_text(encoding="utf-8"))
    content["cells"] = [cell | {"outputs": []} if "outputs" in cell else cell for cell in content["cells"]]
    copy = tmp_path / notebook.name
    copy.write_text(json.dumps(content), encoding="utf-8")
    subprocess.run([sys.executable, ROOT / "scripts/run_notebooks.py", copy], check=True)
    assert pictures(copy) == pictures(notebook)
