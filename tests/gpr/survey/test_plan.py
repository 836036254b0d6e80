import json
import shutil

import pytest

from gpr import InputError
from gpr.processing.flow import DEFAULT_FLOW
from gpr.survey import check_survey, run_survey
from gpr.survey.settings import GatherSettings, GlacierSettings, LineGroup, MapSettings, SurveySettings

ALL = ["cross1", "cross2", "cross3", "long"]


def names(plan):
    return [source.name for source, _ in plan.lines]


def test_a_check_finds_every_input_and_writes_nothing(campaign):
    before = {path for path in campaign.rglob("*") if path.is_file()}
    plan = check_survey(campaign / "survey.toml")
    assert set(plan.input_files) == before == {path for path in campaign.rglob("*") if path.is_file()}
    assert names(plan) == ALL
    assert "4 lines" in plan.description and "0.628 km²" in plan.description


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ('"lines/CROSS*.RD7"', ALL[:3]),
        ('"lines/*"', ALL),
        ("'lines\\long.rd7'", ["long"]),
        ('["lines/long.rad", "lines/long.rd7"]', ["long"]),
        ('"."', ALL),
        ('"lines"\nexclude = ["Cross[12]", "long.rd7"]', ["cross3"]),
    ],
)
def test_lines_are_named_by_file_folder_or_pattern(project, edit, files, expected):
    assert names(check_survey(edit(project, '"lines"', files))) == expected


def test_a_later_group_takes_a_line_over_and_like_names_stay_apart(project, edit):
    shutil.copytree(project / "lines", project / "day2")
    (project / "flow.toml").write_text('[[steps]]\nstep = "dewow"')
    groups = '[[lines]]\nfiles = ["lines/long.rd7", "day2/cross1.rd7"]\nflow = "flow.toml"'
    plan = check_survey(edit(project, append=groups))
    own_flow = {source.name for source, flow in plan.lines if flow != DEFAULT_FLOW}
    assert names(plan) == ["lines_cross1", "cross2", "cross3", "long", "day2_cross1"]
    assert own_flow == {"long", "day2_cross1"}


@pytest.mark.parametrize(
    ("velocity", "expected"),
    [
        ("165", [165]),
        ('"velocity.toml"', [171]),
        ('{ velocity_m_per_us = [170, 160], base_depth_m = "transition" }', [170, 160]),
    ],
)
def test_a_velocity_is_a_number_a_file_or_a_table(project, edit, velocity, expected):
    (project / "velocity.toml").write_text("velocity_m_per_us = 171")
    plan = check_survey(edit(project, "crs =", f"velocity = {velocity}\ncrs ="))
    assert plan.velocity.velocity_m_per_us == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("outline =", "outlin =", r"glacier\.outlin.*Did you mean 'outline'"),
        ('"lines"', '"line"', "no file or folder matches.*Did you mean 'lines'"),
        ('"lines"', '"lines/*.dzt"', "no file or folder matches"),
        ('"lines"', '"lines"\nexclude = "lnog"', "Did you mean 'long'"),
        ('"lines"', '"lines"\nexclude = "*"', "every line"),
        ('"lines"', '"lines"\ntrack = "dgps.csv"', "dgps.csv: no such file"),
        ('"lines"', '"lines"\noverrides.sample_interval = 4', "Did you mean 'sample_interval_ns'"),
        ('"cmp.rd7"', '"gone.rd7"', "gone.rd7: no such file"),
        ("crs =", "velocity = 0.168\ncrs =", "If that is in m/ns, give 168"),
        ("crs =", "velocity = { cold = 170 }\ncrs =", "unknown setting"),
        ("crs =", "format_version = 2\ncrs =", "Upgrade"),
        ('crs = "EPSG:32633"', "", "outline.csv.*CRS"),
        ('"EPSG:32633"', '"EPSG:32607"', "dem.tif"),
        ("= 20", "= 500", "cell size"),
        ('surface = "dem.tif"', "surface_of_other_date = true", "needs a surface"),
    ],
)
def test_a_fault_is_named_before_any_work(project, edit, old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        run_survey(edit(project, old, new), project / "out")
    assert " --" not in str(caught.value)
    assert not (project / "out").exists()


def test_an_input_is_never_overwritten(project, edit):
    before = (project / "dem.tif").rename(project / "surface.tif").read_bytes()
    with pytest.raises(InputError, match=r"surface\.tif: this input would be overwritten"):
        run_survey(edit(project, "dem.tif", "surface.tif"), project)
    assert (project / "surface.tif").read_bytes() == before


def test_the_command_checks(command, campaign):
    done = command("gpr", "survey", campaign / "survey.toml", "--check", "--json")
    assert json.loads(done.stdout)["lines"] == ALL
    assert "-o DIR" in command("gpr", "survey", campaign / "survey.toml", status=2).stderr


@pytest.mark.parametrize("table", [SurveySettings, GlacierSettings, LineGroup, GatherSettings, MapSettings])
def test_every_setting_is_described(table):
    assert all(field.description for field in table.model_fields.values())


def test_a_day_without_radar_does_not_stop_a_survey(project, edit):
    (project / "storm").mkdir()
    with pytest.warns(UserWarning, match="storm: no radar files"):
        assert names(check_survey(edit(project, append='[[lines]]\nfiles = "storm"'))) == ALL
