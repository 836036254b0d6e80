"""Held folders: the lock, whose files are whose, and a full disk."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gpr.errors import DataWarning, InputError
from gpr.files import protect_inputs, remove_outputs, write_text
from gpr.folders import held_folder

HOLDER = """
import sys
from gpr.files import write_text
from gpr.folders import held_folder
with held_folder(sys.argv[1], "gpr map", [sys.argv[1] + "/later.csv"]):
    write_text(sys.argv[1] + "/a.csv", "first")
    print("held", flush=True)
    sys.stdin.read()
"""


def write(folder, command, name, text="result"):
    with held_folder(folder, command):
        write_text(folder / name, text)


def test_a_killed_command_leaves_no_lock_and_owns_only_what_it_wrote(tmp_path):
    words = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"held\n"
        with pytest.raises(InputError, match="another command is writing here"):
            write(tmp_path, "gpr map", "a.csv", "second")
        holder.kill()
    assert (tmp_path / "a.csv").read_text() == "first"
    write(tmp_path, "gpr map", "a.csv", "third")
    assert (tmp_path / "a.csv").read_text() == "third"
    (tmp_path / "later.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        write(tmp_path, "gpr map", "later.csv")
    assert not list(tmp_path.rglob("lock"))


def test_another_thread_and_another_path_to_the_folder_are_refused(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "out")
    with held_folder(tmp_path / "out", "gpr map"), ThreadPoolExecutor(1) as pool:
        assert "another command" in str(pool.submit(write, tmp_path / "link", "gpr map", "a.csv").exception())


@pytest.mark.parametrize("name", ["a.csv", "figures/a.png"])
def test_only_the_same_kind_of_command_replaces_or_deletes(tmp_path, name):
    write(tmp_path / "old", "gpr survey", name)
    folder = shutil.move(tmp_path / "old", tmp_path / "moved")
    (folder / "mine.txt").write_text("mine")
    with pytest.raises(InputError, match="`gpr survey` wrote this file, and `gpr map` would replace it"):
        write(folder, "gpr map", name, "other")
    write(folder, "gpr map", "beside.csv")
    with held_folder(folder, "gpr map"):
        remove_outputs([folder / name, folder / "mine.txt", folder / "beside.csv"])
    assert (folder / name).read_text() == "result"
    assert (folder / "mine.txt").exists() and not (folder / "beside.csv").exists()
    write(folder, "gpr survey", name, "again")
    assert (folder / name).read_text() == "again"


def test_a_survey_goes_on_from_processed_lines_but_not_the_reverse(tmp_path):
    write(tmp_path, "gpr process", "picks.csv")
    with held_folder(tmp_path, "gpr survey"):
        write(tmp_path, "gpr process", "picks.csv")
    with pytest.raises(InputError, match="`gpr survey` wrote"):
        write(tmp_path, "gpr process", "picks.csv")


def test_a_subfolder_belongs_to_the_command_that_holds_it(tmp_path):
    with held_folder(tmp_path, "glaciermodel run"):
        write(tmp_path / "survey", "gpr survey", "summary.json")
    write(tmp_path / "survey", "gpr survey", "summary.json", "again")
    assert (tmp_path / "survey/summary.json").read_text() == "again"


def test_changes_to_a_result_are_kept(tmp_path):
    for edit, copy in {"edited": "a.changed.csv", "resulT": "a.changed-2.csv"}.items():
        write(tmp_path, "gpr map", "a.csv")
        (tmp_path / "a.csv").write_text(edit)
        with pytest.warns(DataWarning, match=f"kept as {copy}"):
            write(tmp_path, "gpr map", "a.csv")
        assert (tmp_path / copy).read_text() == edit
    assert len(list(tmp_path.glob("*.csv"))) == 3


def test_a_worker_keeps_up_the_marks_that_were_reserved(tmp_path):
    for text in ("first", "second"):
        with held_folder(tmp_path, "gpr process", [tmp_path / "line.nc"]), ThreadPoolExecutor(1) as pool:
            pool.submit(write_text, tmp_path / "line.nc", text).result()
    assert [(file.name, file.read_text()) for file in tmp_path.glob("line*")] == [("line.nc", "second")]


def test_a_refused_command_leaves_nothing(tmp_path):
    with pytest.raises(InputError), held_folder(tmp_path / "a/b", "gpr map", [tmp_path / "a/b/figures/c.png"]):
        raise InputError("bad")
    (tmp_path / "mine.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"), held_folder(tmp_path, "gpr map"):
        protect_inputs([tmp_path / "new.csv", tmp_path / "mine.csv"], [])
    assert [path.name for path in tmp_path.rglob("*")] == ["mine.csv"]


def test_marks_of_a_newer_version_are_refused(tmp_path):
    write(tmp_path, "gpr map", "a.csv")
    (tmp_path / ".glaciermodel/a.csv.mark").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer glaciermodel"):
        write(tmp_path, "gpr map", "a.csv")
