"""What users wrote or stored with the first release still works.

released/record.py recorded the files in released/ from that release. A survey folder of its making is tested in
gpr/survey/test_released.py.
"""

import dataclasses
import importlib
import inspect
import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
import xarray as xr
from typer.testing import CliRunner

import glaciermodel
import gpr
from gpr.geodata.settings import validate
from gpr.geodata.tables import write_table
from gpr.picking.edits import read_edits
from gpr.processing import read_flow, remake, run_flow
from gpr.processing.flow import check_flow
from gpr.survey.settings import read_settings
from gpr.velocity import read_velocity

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

RELEASED = Path(__file__).with_name("released")
RECORD = json.loads((RELEASED / "interface.json").read_text(encoding="utf-8"))
RUNS = ("glacier", "flowline")
# The record also follows each public name to the classes that it holds. These have changed, and the release neither
# exported them nor named them in its manual.
INTERNAL = {
    "gpr.mapping.fields:KrigedField",
    "gpr.mapping.kriging:Kriged",
    "gpr.mapping.validation:Validation",
}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """The folder of sections, edits, flows, velocity models and runs that the release wrote."""
    folder = tmp_path_factory.mktemp("stored")
    shutil.unpack_archive(RELEASED / "stored.zip", folder)
    return folder


def find(place):
    module, name = place.split(":")
    return getattr(__import__(module, fromlist=[name]), name)


def failures(check, cases):
    """Every case that fails, so that one break does not hide the others."""
    assert cases
    found = []
    for case in cases:
        try:
            check(case)
        except Exception as error:
            found.append(f"{case}: {error}")
    print(*found, sep="\n")
    return found


def check_calls(function, recorded):
    """Call it as a program could have: with the least, with all by name, and with all it can by position."""
    signature, words = inspect.signature(function), recorded.split()
    names = {word: word.rstrip("/=?") for word in words if not word.startswith("*")}
    by_position = [name for word, name in names.items() if "=" not in word]
    only_by_position = [name for word, name in names.items() if "/" in word]
    required = [name for word, name in names.items() if "?" not in word]
    more_names = {"anything": None} if any(word.startswith("**") for word in words) else {}
    more_values = [None] * any(re.match(r"\*\w", word) for word in words)
    for given in (required, names.values()):
        signature.bind(
            *only_by_position, **{name: name for name in given if name not in only_by_position}, **more_names
        )
    keywords = {name: name for name in names.values() if name not in by_position}
    bound = signature.bind(*by_position, *more_values, **keywords).arguments
    assert [name for name in by_position if name not in only_by_position and bound.get(name) != name] == []


def has_attribute(kind, name):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if hasattr(kind, name) or name in (*fields, *getattr(kind, "model_fields", ())):
        return True
    return bool(re.search(rf"self\.{name}\b[^=\n(]* = ", inspect.getsource(kind)))


def test_every_module_imports():
    assert failures(importlib.import_module, RECORD["modules"]) == []


@pytest.mark.parametrize("package", ["gpr", "glaciermodel"])
def test_every_public_name_takes_the_same_calls(package):
    def check(place):
        item, recorded = find(place), RECORD["names"][place]
        if hasattr(item, "model_fields"):
            # A schema has no signature until its first use. The tests of the settings try its values.
            required = {name for name, field in item.model_fields.items() if field.is_required()}
            assert required <= set(recorded["attributes"].split())
        elif "parameters" in recorded:
            check_calls(item, recorded["parameters"])
        assert [name for name in recorded.get("attributes", "").split() if not has_attribute(item, name)] == []
        for name, parameters in recorded.get("methods", {}).items():
            check_calls(getattr(item, name), parameters)

    assert (
        failures(check, [place for place in RECORD["names"] if place.startswith(package) and place not in INTERNAL])
        == []
    )


@pytest.mark.parametrize(
    "changed",
    [
        lambda line, depth=0, speed=0, *, gain=0: None,
        lambda line, speed=0, *, depth=0, gain=0: None,
        lambda line, speed=0, depth=0: None,
        lambda line, speed, depth=0, *, gain=0: None,
        lambda line, speed=0, depth=0, *, gain=0, new: None,
        lambda section, speed=0, depth=0, *, gain=0: None,
    ],
)
def test_a_changed_signature_would_be_noticed(changed):
    check_calls(lambda line, speed=0, depth=0, new=0, *, gain=0: None, "line speed? depth? gain=?")
    with pytest.raises((TypeError, AssertionError)):
        check_calls(changed, "line speed? depth? gain=?")


def test_every_command_and_option_parses():
    apps = {name: typer.main.get_command(find(f"{name}.cli:app")) for name in ("gpr", "glaciermodel")}

    def parse(line):
        name, *words = shlex.split(line)
        command = apps[name]
        while hasattr(command, "commands") and not words[0].startswith("--"):
            command = command.commands[words.pop(0)]
        if words != ["--help"]:
            command.make_context(name, words)

    assert failures(parse, RECORD["commands"] + RECORD["manual's commands"]) == []
    assert failures(parse, ["gpr process a -o b --speed 2"])
    for name in apps:
        assert gpr.__version__ in CliRunner().invoke(find(f"{name}.cli:app"), ["--version"]).output


@pytest.mark.parametrize("schema", [key for key in RECORD if ":" in key])
def test_every_setting_is_accepted(schema):
    assert failures(lambda values: validate(find(schema), values, "trial"), RECORD[schema]) == []


def test_every_step_of_a_flow_is_accepted():
    assert failures(lambda step: check_flow([step]), RECORD["flow"]) == []


def assert_holds(loaded, written):
    """Each setting of a file has the value that was written. A path has become absolute."""
    if isinstance(written, dict):
        for name, value in written.items():
            assert_holds(getattr(loaded, name), value)
    elif isinstance(written, list):
        for pair in zip(loaded, written, strict=True):
            assert_holds(*pair)
    elif isinstance(loaded, Path):
        assert loaded.as_posix().endswith(written)
    else:
        assert loaded == written


@pytest.mark.parametrize("path", sorted(RELEASED.glob("configs/*.toml")), ids=lambda path: path.stem)
def test_the_configs_load(path):
    written = tomllib.loads(path.read_text(encoding="utf-8"))
    if path.stem.endswith("survey"):
        settings = read_settings(path)
        assert settings.velocity.velocity_m_per_us == [written.pop("velocity")]
        assert_holds(settings, written)
    elif path.stem.endswith("climates"):
        for case in written.values():
            changes = {f"{table}.{name}": value for table in case for name, value in case[table].items()}
            assert_holds(glaciermodel.load_scenario(path.with_stem("aldegondabreen_polythermal"), changes), case)
    else:
        assert_holds(glaciermodel.load_scenario(path), written)


@pytest.mark.parametrize("name", ["raw", "section", "own_flow"])
def test_a_section_opens_whole(name, stored):
    line, file = gpr.read(stored / f"{name}.nc"), xr.load_dataset(stored / f"{name}.nc", engine="h5netcdf")
    for variable, values in file.variables.items():
        attribute = {"amplitude": "data", "twt_ns": "time_ns"}.get(variable, variable)
        np.testing.assert_array_equal(getattr(line, attribute), values)
    for attribute in ("sample_interval_ns", "antenna_frequency_mhz", "antenna_separation_m", "crs"):
        assert getattr(line, attribute) == file.attrs[attribute]
    assert list(line.history) == json.loads(file.attrs["steps"])
    assert (line.name, line.header) == (file.attrs["title"], json.loads(file.attrs["header"]))


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("section", lambda _, section, raw: remake(section, raw)),
        ("section", lambda folder, _, raw: run_flow(raw, read_flow(folder / "section.nc"))),
        ("own_flow", lambda folder, _, raw: run_flow(raw, read_flow(folder / "flow.toml"))),
    ],
)
def test_a_stored_flow_makes_the_same_section(name, make, stored):
    section = gpr.read(stored / f"{name}.nc")
    again = make(stored, section, gpr.read(stored / "raw.nc"))
    np.testing.assert_allclose(again.time_ns, section.time_ns)
    np.testing.assert_allclose(again.data, section.data, atol=1e-3 * np.abs(section.data).max())


def test_edits_open_whole(stored):
    written = json.loads((stored / "section.edits.json").read_text())
    assert written.pop("format_version") == 1
    edits = read_edits(stored / "section.edits.json")
    assert_holds(edits, written)
    assert np.flatnonzero(edits.bed.erased_traces(gpr.read(stored / "section.nc"))).tolist() == [20, 21, 22, 23, 24]


@pytest.mark.parametrize("name", RECORD["depths_m"])
def test_a_velocity_model_gives_the_same_depths(name, stored):
    path = stored / f"velocity_{name}.toml"
    model, written = read_velocity(path), tomllib.loads(path.read_text())
    assert written.pop("format_version") == 1
    assert_holds(model, written)
    assert model.depth_m([100.0, 900.0], 25.0) == pytest.approx(RECORD["depths_m"][name])


@pytest.mark.parametrize("name", RUNS)
def test_a_finished_run_opens_whole(name, stored):
    run = glaciermodel.open_run(stored / name)
    assert run.summary == json.loads((stored / name / "summary.json").read_text())
    assert "to year 2001" in repr(run)
    maps, file = run.to_xarray(), xr.load_dataset(stored / name / "maps.nc", engine="h5netcdf", decode_cf=False)
    assert maps.year.values.tolist() == [2000, 2001]
    for variable in file.variables.keys() - {"time", "crs"}:
        np.testing.assert_array_equal(maps[variable], file[variable])
        assert maps[variable].attrs["units"] == file[variable].attrs["units"]
    assert maps.attrs.get("crs") == {"glacier": "EPSG:32633", "flowline": None}[name]
    series, rows = run.to_dataframe(), np.genfromtxt(stored / name / "timeseries.csv", delimiter=",", names=True)
    for column in rows.dtype.names:
        np.testing.assert_array_equal(series.reset_index()[column], rows[column])
    assert run.plot("thickness", year=2000).get_title() == "Year 2000"


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes(name, stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "stored")
    before = glaciermodel.open_run(folder / name).to_dataframe()
    glaciermodel.run(folder / f"{name}.toml", folder / name, {"time.years": 2}, resume=True)
    run = glaciermodel.open_run(folder / name)
    volume_km3 = run.to_dataframe().volume_km3
    assert run.to_xarray().year.values.tolist() == [2000, 2001, 2002]
    np.testing.assert_allclose(volume_km3[before.index], before.volume_km3)
    assert volume_km3[2002] - volume_km3[2001] == pytest.approx(volume_km3[2001] - volume_km3[2000], rel=0.1)


def lay_out_field_data(folder, dem):
    """Synthetic files under the names of South Glacier's."""
    import pyogrio.raw
    import shapely

    folder.mkdir(parents=True)
    shutil.copy(dem, folder / "dem_SouthGlacier.tif")
    east, north = (axis.ravel() for axis in np.mgrid[-300:301:20.0, -300:301:100.0])
    thickness_m = 90 * np.sqrt(1 - (east**2 + north**2) / 500**2)
    layers = {
        "SouthGlacier": ([shapely.Point(500_000, 8_650_000).buffer(500)], [1.0], "id"),
        "IceThick_SouthGlacier": (shapely.points(500_000 + east, 8_650_000 + north), thickness_m, "thickness"),
    }
    for name, (shapes, values, field) in layers.items():
        kind = {"geometry_type": shapes[0].geom_type, "crs": "EPSG:32633"}
        pyogrio.raw.write(folder / f"{name}.shp", shapely.to_wkb(shapes), [np.array(values)], [field], **kind)


@pytest.fixture
def checkout(stored, tmp_path, monkeypatch):
    """A folder with all that the examples of the release's manual read."""
    survey = Path(__file__).parent / "gpr/survey/released"
    folder = shutil.copytree(survey, tmp_path / "main", ignore=shutil.ignore_patterns("format-1"))
    shutil.copytree(RELEASED / "configs", folder / "configs")
    shutil.copytree(RELEASED.parents[1] / "meshes", folder / "meshes")
    lay_out_field_data(tmp_path / "shared/data/south_glacier", stored / "surface.tif")
    x = np.linspace(0, 4000, 81)
    surface, shape = 1700 - 0.12 * x, np.sin(np.pi * x / 4000).clip(0)
    write_table(folder / "line.csv", {"x": x, "bed": surface - 140 * shape**0.7, "surface": surface})
    write_table(folder / "stakes.csv", {"x": x[12:70:8], "speed (m/a)": 4 + 18 * shape[12:70:8] ** 3})
    (folder / "scenario.toml").write_text(
        '[geometry]\nflowline = "line.csv"\n[mesh]\ncell_size = 250.0\nlayers = 2\n[output]\nreport = false\n'
        '[thermal]\nmodel = "isothermal"\n[ice]\nrate_factor = 6e-17\n'
    )
    monkeypatch.chdir(folder)


# What each example must have found, in the names that it leaves behind.
OUTCOMES = {
    "files": "abs(np.mean(bed_m) - (800 - 0.75 * np.mean(points.values))) < 5",
    "maps": "0.03 < result.volume_km3 < 0.055 and len(beds) == 5",
    "model": "state.year == 5 and state.flow.surface_speed_m_per_a.max() > 1",
    "properties": "abs(analysis.layers[1].water_content.value - 0.016) < 0.003 and Path('gather.png').exists()",
    "radar": "np.nanmedian(abs(bed.twt_ns * 0.084 - 45 - 95 * np.sin(section.distance_m / 290) ** 2)) < 2",
    "signal": "shot.score(result)[0] > 15 and vertical.shape == shot.record[0].shape",
    "studies": "summary['finished'] == 2 and not summary['failed']",
    "survey": "0 < maps.volume_error_km3 < maps.volume_km3 == load_maps('survey').volume_km3",
}


@pytest.mark.slow
@pytest.mark.parametrize("page", RECORD["manual's examples"])
def test_the_examples_of_the_manual_run(page, checkout):
    names = {"np": np, "Path": Path}
    exec(RECORD["manual's examples"][page], names)
    assert eval(OUTCOMES[page], names)
