"""Errors and warnings carry their settings: a command names its options, and a survey its TOML settings."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import gpr
from gpr.errors import InputError, collected_warnings, warn
from gpr.examples import example_survey
from gpr.lines import LineResult
from gpr.messages import OPTIONS, Setting, from_stored, message_of, override, setting
from gpr.picking.store import LineFiles, LineRecord
from gpr.survey import run_survey
from gpr.survey.folder import Step
from gpr.survey.notes import SURVEY_NAMES, for_survey
from gpr.velocity import VelocityModel

REMEDY = "my --crs (--geoid) {0}.csv: give " + setting("geoid") + " or " + override("flown", "true") + "."
FOR_COMMAND = "my --crs (--geoid) {0}.csv: give --geoid or --set flown=true."
FOR_SURVEY = "my --crs (--geoid) {0}.csv: give glacier.geoid_m or overrides.flown=true."


def test_an_error_keeps_its_settings_between_processes():
    error, result = pickle.loads(pickle.dumps([InputError(REMEDY), LineResult("a", error=REMEDY)]))
    assert str(error) == result.error == FOR_COMMAND
    assert error.settings == [Setting("geoid"), Setting("override", "flown=true")]
    assert for_survey(message_of(error)) == Step(error=result.error).error == FOR_SURVEY
    assert InputError("text").settings == InputError().settings == []


def test_a_stored_warning_can_be_worded_either_way(tmp_path):
    with collected_warnings() as messages:
        warn(REMEDY)
        warn("Plain --crs text.")
    files = LineFiles(tmp_path, "a")
    files.write_record(LineRecord(velocity=VelocityModel.of(168), position_error_m=2, warnings=messages))
    step = Step()
    step.warnings += files.read_record().warnings
    assert files.read_record().warnings == [FOR_COMMAND, "Plain --crs text."]
    assert step.warnings == [FOR_SURVEY, "Plain --crs text."]


@pytest.mark.parametrize("damaged", [3, None, [["nothing", ""]], [[]], [7]])
def test_a_damaged_message_is_refused(damaged):
    with pytest.raises(ValueError, match="not a message"):
        from_stored(damaged)


@pytest.mark.parametrize("workers", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_survey_names_its_settings_and_leaves_file_names_alone(tmp_path, workers):
    path = example_survey(tmp_path / "site --crs (--set x)")
    for header in path.parent.glob("lines/*.rad"):
        header.write_text(header.read_text().replace("SAMPLES:", "OTHER:"))
    with pytest.raises(InputError, match="Give it with --set samples=VALUE"):
        gpr.read(path.parent / "lines/line1.rd3")
    with pytest.raises(InputError, match=r"site --crs \(--set x\).*Give it with overrides.samples=VALUE"):
        run_survey(path, tmp_path / "out", workers=workers)


def test_a_survey_names_its_own_crs(tmp_path):
    np.savetxt(tmp_path / "a --crs.csv", [[5e5, 8.6e6], [5.01e5, 8.6e6], [5e5, 8.601e6]], delimiter=",")
    (tmp_path / "survey.toml").write_text('glacier.outline = "a --crs.csv"\nlines.files = "lines"')
    with pytest.raises(InputError, match=r"a --crs.csv: the file names no CRS. Give one \(the setting crs\)"):
        run_survey(tmp_path / "survey.toml", tmp_path / "out")


def test_no_message_that_a_survey_can_give_spells_out_an_option():
    assert SURVEY_NAMES.keys() == OPTIONS.keys()
    options = "|".join(re.findall(r"--[a-z-]+", " ".join(OPTIONS.values())))
    root, only_commands = Path(gpr.__file__).parent, ("cli", "signal", "messages.py", "job.py", "conversion.py")
    spelled = [
        f"{file.name}:{node.lineno}"
        for file in root.rglob("*.py")
        if not set(file.relative_to(root).parts) & set(only_commands) and re.search(options, text := file.read_text())
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Constant) and re.search(rf"(?<!`)({options})\b", str(node.value))
    ]
    assert spelled == []
