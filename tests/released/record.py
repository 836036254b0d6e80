"""Record the first release for tests/test_release.py: its interface, its manual, and files that it stored.

All inputs are synthetic. What this writes is the promise to users, so never record it again from later code:

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python tests/released/record.py
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import re
import shutil
import typing
from pathlib import Path

import numpy as np
import typer

import glaciermodel
import gpr
from glaciermodel.config.scenario import Scenario
from gpr.geodata.rasters import Raster, write_raster
from gpr.geodata.settings import read_toml, validate
from gpr.geodata.tables import write_table
from gpr.picking.edits import Edits, write_edits
from gpr.processing import read_flow, run_flow
from gpr.processing.flow import STEPS, check_flow
from gpr.processing.registry import _schema
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel, write_velocity

HERE, RELEASE = Path(__file__).parent, Path(gpr.__file__).parents[1]
PACKAGES = ("gpr", "glaciermodel")
PAGES = {page.stem: page.read_text() for page in [RELEASE / "README.md", *sorted(RELEASE.glob("docs/*.md"))]}
# Each schema, with the least that it needs. A setting is tried on each of these in turn.
SCHEMAS = {
    "glaciermodel.config.scenario:Scenario": [
        {"geometry": {"flowline": "a.csv"}},
        {"geometry": {"outline": "a.csv", "surface": "a.tif", "thickness": "a.tif"}},
        {"geometry": {"outline": "a.csv", "surface": "a.tif"}},
        {"geometry": {"survey": "a"}},
        {"geometry": {"survey": "a"}, "mass_balance": {"equilibrium_line": 500, "gradient": 0.007}},
        {"geometry": {"survey": "a"}, "thermal": {"conductivity": 2.1}},
        {"geometry": {"flowline": "a.csv"}, "mesh": {"refine": [{"where": [0, 500], "cell_size": 50}]}},
        {"geometry": {"survey": "a"}, "mesh": {"refine": [{"where": "a.csv", "cell_size": 50}]}},
        {"geometry": {"flowline": "a.csv"}, "boundary": [{"kind": "cut", "where": "start"}]},
        {"geometry": {"outline": "a.csv", "surface": "a.tif", "bed": "a.tif"}, "boundary": [{"kind": "cut"}]},
    ],
    "gpr.survey.settings:SurveySettings": [
        {"glacier": {"outline": "a.csv", "surface": "a.tif"}, "lines": [{"files": "a"}], "gathers": [{"file": "a"}]}
    ],
    "gpr.formats.overrides:Overrides": [{}],
}
TRIALS = [True, False, 2, 0.5, 0.01, -5, 100, 2000, 1e-16, "a.csv", "EPSG:32633", [2, 5], [[0, 0], [9, 9]], ["gain"]]
TRIALS += [["x", "bed", "surface"], "2020-01-01T12:00:00"]


def modules():
    paths = [path.relative_to(RELEASE).with_suffix("") for name in PACKAGES for path in (RELEASE / name).rglob("*.py")]
    return sorted(".".join(path.parts).removesuffix(".__init__") for path in paths if path.name != "__main__")


def blocks(page, languages):
    found = re.findall(r"^ *```(\w*)\n(.*?)^ *```", PAGES[page], re.S | re.M)
    return [text for language, text in found if language in languages]


def parameters(function):
    """As in a call: `name` may be given by position, `name=` only by keyword, and `?` marks a default."""
    marks = {"KEYWORD_ONLY": "{}=", "VAR_POSITIONAL": "*{}", "VAR_KEYWORD": "**{}", "POSITIONAL_ONLY": "{}/"}
    return " ".join(
        marks.get(each.kind.name, "{}").format(name) + "?" * (each.default is not each.empty)
        for name, each in inspect.signature(function).parameters.items()
    )


def is_ours(item):
    return (getattr(item, "__module__", None) or "").split(".")[0] in PACKAGES


def classes_in(annotation):
    if inspect.isclass(annotation) and is_ours(annotation):
        yield annotation
    for part in typing.get_args(annotation):
        yield from classes_in(part)


def names():
    """The public names, and the classes that they return or hold."""
    wanted = [
        (module, name) for module in modules() for name in vars(importlib.import_module(module)).get("__all__", ())
    ]
    for module, listed in re.findall(r"^from ((?:gpr|glaciermodel)\S*) import (.*)", "".join(PAGES.values()), re.M):
        wanted += [(module, name) for name in listed.split(", ")]
    for module, name in re.findall(r"`((?:gpr|glaciermodel)[\w.]*)\.(\w+)[`(]", "".join(PAGES.values())):
        wanted += [(module, name)] * (module in modules() and hasattr(importlib.import_module(module), name))
    found = {}
    for module, name in wanted:
        if f"{module}:{name}" in found:
            continue
        item, entry, annotations = getattr(importlib.import_module(module), name), {}, []
        if inspect.isclass(item) and not issubclass(item, Exception):
            ours = [vars(kind) for kind in reversed(item.__mro__) if is_ours(kind)]
            members = {
                key: getattr(item, key, None) for each in ours for key in each if not key.startswith(("_", "model_"))
            }
            fields = [field.name for field in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            fields += getattr(item, "model_fields", [])
            if inspect.isfunction(item.__init__) and not fields:
                fields = re.findall(r"self\.([a-z]\w*)(?=[^=\n(]* = )", inspect.getsource(item))
            entry["attributes"] = " ".join(sorted({key for key in (*members, *fields) if key[0] != "_"}))
            methods = {key: value for key, value in members.items() if inspect.isroutine(value) and callable(value)}
            entry["methods"] = {key: parameters(value) for key, value in methods.items()}
            annotations += inspect.get_annotations(item).values()
            annotations += [inspect.get_annotations(method).get("return") for method in methods.values()]
        if callable(item) and not (inspect.isclass(item) and issubclass(item, Exception)):
            entry["parameters"] = parameters(item)
            annotations.append(inspect.get_annotations(item).get("return"))
        found[f"{module}:{name}"] = entry
        wanted += [(kind.__module__, kind.__name__) for each in annotations for kind in classes_in(each)]
    return dict(sorted(found.items()))


def command_lines(command, words):
    """A line for each spelling of each option, which holds what the command requires too."""
    if hasattr(command, "commands"):
        return [line for name, part in command.commands.items() for line in command_lines(part, [*words, name])]

    def values(option):
        return [] if getattr(option, "is_flag", False) else ["2"] * max(option.nargs, 1)

    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    least = [word for each in arguments if each.required for word in values(each)]
    needed = [word for each in options if each.required for word in (each.opts[0], *values(each))]
    lines = [least + needed, [word for each in arguments for word in values(each) * (1 + (each.nargs < 0))] + needed]
    for option in options:
        lines += [[*least, *needed, spelling, *values(option)] for spelling in (*option.opts, *option.secondary_opts)]

    def parsed(line):
        for value in ("2", "100", "0.5"):
            with contextlib.suppress(typer.BadParameter):
                command.make_context(words[0], [value if word == "2" else word for word in line])
                return [value if word == "2" else word for word in line]
        raise ValueError(line)

    return list(dict.fromkeys(" ".join([*words, *parsed(line)]) for line in lines))


def kinds_in(annotation):
    annotation = getattr(annotation, "__value__", annotation)
    yield annotation
    for part in typing.get_args(annotation):
        yield from kinds_in(part)


def leaves(schema, path=()):
    """The path of each setting, with 0 for the first of a list of tables, and the values to try."""
    for name, field in schema.model_fields.items():
        kinds = list(kinds_in(field.annotation))
        tables = [kind for kind in kinds if hasattr(kind, "model_fields") and kind is not VelocityModel]
        if tables:
            listed = typing.get_origin(field.annotation) in (list, tuple)
            yield from leaves(tables[0], (*path, name, *[0] * listed))
        else:
            default = [field.default] if isinstance(field.default, int | float | str) else []
            words = [kind for kind in kinds if isinstance(kind, str) and name != "flowline_columns"]
            yield (*path, name), words, default


def with_value(values, path, value):
    if not path:
        return value
    if path[0] == 0:
        return [with_value((values or [{}])[0], path[1:], value)]
    return {**(values or {}), path[0]: with_value((values or {}).get(path[0]), path[1:], value)}


def accepted(schema, bases, check):
    """For each setting, tables that the release accepts: with each of its words, and with one value of each type."""

    def passes(values):
        try:
            check(values)
        except gpr.InputError:
            return False
        return True

    settings, tables = list(leaves(schema)), []
    for path, words, default in settings:
        found = {}
        neighbours = [each for each in settings if each[0][:-1] == path[:-1] and each[0] != path]
        widened = [
            with_value(base, other, value)
            for other, choices, _ in neighbours
            for value in (*choices, 100, "a.csv", [2, 5])
            for base in bases
        ]
        for starts in (bases, widened):
            trials = [(word, word) for word in words]
            trials += [] if found else [(type(value), value) for value in (*default, *TRIALS)]
            for key, value in trials:
                key = float if key is int else key
                tried = (with_value(start, path, value) for start in starts)
                if key not in found and (table := next(filter(passes, tried), None)):
                    found[key] = table
        if not found or set(words) - found.keys():
            print("No accepted value:", path, set(words) - found.keys())
        tables += found.values()
    return list({json.dumps(table): table for table in tables}.values())


def settings():
    found = {}
    for place, bases in SCHEMAS.items():
        module, name = place.split(":")
        schema = getattr(importlib.import_module(module), name)
        found[place] = accepted(schema, bases, lambda values, schema=schema: validate(schema, values, "trial"))
    found["flow"] = [
        {"step": name} for name in STEPS if not any(f.is_required() for f in _schema(name).model_fields.values())
    ]
    for name in STEPS:
        bases = [{"step": name}]
        found["flow"] += accepted(_schema(name), bases, lambda values: check_flow([values]))
    return found


def store_radar(folder):
    distance_m = np.arange(0.0, 64, 2)
    raw = synthetic_line(distance_m, 30 + distance_m / 10, surface_m=500 - distance_m / 20, samples=160)
    places = {"x": 500_000 + distance_m, "y": np.full(32, 8_650_000.0), "clock_s": 1.6e9 + distance_m}
    raw = dataclasses.replace(raw, crs="EPSG:32633", header={"comment": "synthetic, Ålesund"}, **places)
    (folder / "flow.toml").write_text(
        'format_version = 1\n[[steps]]\nstep = "dewow"\n[[steps]]\nstep = "time_zero"\n'
        '[[steps]]\nstep = "gain"\npower = 0.5\n'
        '[[steps]]\nstep = "migrate"\nmethod = "stolt"\nvelocity_m_per_us = 165\n'
    )
    write_section = importlib.import_module("gpr.formats.section").write_section
    write_section(folder / "raw.nc", raw)
    write_section(folder / "section.nc", run_flow(raw))
    write_section(folder / "own_flow.nc", run_flow(raw, read_flow(folder / "flow.toml")))
    horizon = {
        "points": [{"source_trace": 3.5, "twt_ns": 366.0}],
        "erased": [{"first_source_trace": 20, "last_source_trace": 24}],
    }
    write_edits(folder / "section.edits.json", Edits(bed=horizon, transition=horizon))
    models = {
        "layers": VelocityModel(velocity_m_per_us=[200.0, 165.0], base_depth_m=[20.0], error_m_per_us=2.0),
        "transition": VelocityModel.cold_over_temperate(170.0, 160.0),
        "along": VelocityModel(velocity_m_per_us=[[190, 210], 165], base_depth_m=[[10, 30]], distance_m=[0, 100]),
    }
    for name, model in models.items():
        write_velocity(folder / f"velocity_{name}.toml", model)
    return {name: model.depth_m([100.0, 900.0], 25.0).tolist() for name, model in models.items()}


def store_runs(folder):
    axis = np.linspace(-600, 600, 13)
    east, north = np.meshgrid(axis, axis)
    thickness_m = 90 * np.sqrt(np.maximum(1 - (east**2 + north**2) / 560**2, 0))
    for name, values in {"surface": 800 - 0.1 * east + thickness_m / 4, "thickness": thickness_m}.items():
        write_raster(folder / f"{name}.tif", Raster(values, 500_000 + axis, 8_650_000 + axis, "EPSG:32633"))
    turn = np.linspace(0, 2 * np.pi, 13)[:-1]
    write_table(folder / "outline.csv", {"x": 500_000 + 500 * np.cos(turn), "y": 8_650_000 + 500 * np.sin(turn)})
    write_table(
        folder / "line.csv", {"x": [0, 500, 1000, 1500], "bed": [800, 690, 600, 550], "surface": [800, 770, 700, 550]}
    )
    common = (
        "[mesh]\ncell_size = 250.0\nlayers = 2\n[thermal]\nsea_level_temperature = 2.0\nlayers = 4\n"
        "[mass_balance]\nuniform = -0.5\n[time]\nstart_year = 2000\nyears = 1\n"
        "[output]\nreport = false\ncell_size = 125.0\n"
    )
    geometries = {
        "glacier": 'outline = "outline.csv"\ncrs = "EPSG:32633"\n'
        'surface = "surface.tif"\nthickness = "thickness.tif"\n',
        "flowline": 'flowline = "line.csv"\n',
    }
    for name, geometry in geometries.items():
        (folder / f"{name}.toml").write_text(f'title = "Synthetic {name}"\n[geometry]\n{geometry}{common}')
        # Relative paths keep this folder's own out of the results.
        with contextlib.chdir(folder):
            glaciermodel.run(validate(Scenario, read_toml(f"{name}.toml"), name), name)


def write_lines(path, tables):
    """JSON with an entry to a line."""

    def text(table):
        if isinstance(table, dict):
            return "{\n" + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()) + "\n}"
        return "[\n" + ",\n".join(map(json.dumps, table)) + "\n]"

    path.write_text("{\n" + ",\n".join(f"{json.dumps(key)}: {text(table)}" for key, table in tables.items()) + "\n}\n")


def main():
    apps = {name: typer.main.get_command(importlib.import_module(f"{name}.cli").app) for name in PACKAGES}
    shell = "".join(text for page in PAGES for text in blocks(page, ("sh", "bash", "console", ""))).replace("\\\n", " ")
    call = r"(?m)(?:^|&& )\s*(?:\$ )?(?:mpiexec -n \S+ )?(?:\S*bin/)?((?:gpr|glaciermodel) [^&|>\n]*)"
    (HERE / "stored").mkdir()
    tables = {
        "modules": modules(),
        "names": names(),
        "commands": [line for name, app in apps.items() for line in command_lines(app, [name])],
        "manual's commands": [" ".join(line.split(" #")[0].split()) for line in re.findall(call, shell)],
        "manual's examples": {page: "".join(texts) for page in PAGES if (texts := blocks(page, ("python",)))},
        **settings(),
        "depths_m": store_radar(HERE / "stored"),
    }
    write_lines(HERE / "interface.json", tables)
    shutil.copytree(RELEASE / "configs", HERE / "configs")
    store_runs(HERE / "stored")
    shutil.make_archive(HERE / "stored", "zip", HERE / "stored")
    shutil.rmtree(HERE / "stored")


if __name__ == "__main__":
    main()
