"""Folders of the first release, which set no marks. The files here begin as its own did."""

import numpy as np
import pytest

from gpr.errors import InputError
from gpr.files import remove_outputs, write_text
from gpr.folders import held_folder
from gpr.geodata.rasters import Raster, write_raster

PAGE = '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title></title><footer>Made by glaciermodel 0'
PICTURE = "PNG tEXtSoftware Matplotlib"
LINES = {".lines/index.json": "{}", ".lines/a.record.json": "{}"}
# The results of each command, and the working files beside them. None is a raster.
FOLDERS = {
    "gpr process": {**LINES, "a.nc": "section", "a.png": PICTURE, "picks.csv": "profile,trace,x"},
    "gpr survey": {
        **LINES,
        ".survey/state.json": '{"format_version": 1}',
        "summary.json": '{"format_version": 1, "volume_error_parts_km3": {}, "lines": []}',
        "picks.csv": "profile,trace,x",
        "thickness.tif": None,
        "figures/maps.png": PICTURE,
        "report.html": PAGE,
    },
    "gpr map": {"summary.json": '{"format_version": 1, "volume_error_parts_km3": {}}', "thickness.tif": None},
    "gpr cmp": {"a_cmp.json": '{"format_version": 1}', "a_cmp_velocity.toml": "format_version = 1"},
    "gpr signal": {"z_pprr.png": PICTURE, "z_pprr.txt": "1", "x_pprr.txt": "1"},
    "glaciermodel verify": {"profile.csv": "x_hat,surface_vx_m_per_a", "profile.png": PICTURE},
    "glaciermodel run": {
        "summary.json": '{"format_version": 1, "unknowns": 9}',
        "timeseries.csv": "year,volume_km3,area_km2,max_thickness_m,max_",
        "thickness.tif": None,
        "checkpoint/state.npz": "state",
        "report.html": PAGE,
    },
    "glaciermodel sweep": {"summary.json": '{"format_version": 1, "members": []}', "members.csv": "member,folder,"},
}
USERS = {"stakes.csv": "name,x,y", "boreholes.csv": "name,x,y,depth_m", "surface.tif": "II*", "b.nc": "mine"}


def lay_out(folder, files):
    for name, text in files.items():
        if text is None:
            write_raster(folder / name, Raster(np.ones((2, 2)), np.arange(2.0), np.arange(2.0), "EPSG:32633"))
        else:
            write_text(folder / name, text)
    return [folder / name for name in files if not name.startswith(".")]


@pytest.mark.parametrize("command", FOLDERS)
def test_results_are_known_by_their_contents(tmp_path, command):
    results, users = lay_out(tmp_path, FOLDERS[command]), lay_out(tmp_path, USERS)
    for path in results:
        with pytest.raises(InputError, match=f"`{command}` wrote"), held_folder(tmp_path, "gpr indices", [path]):
            pass
    # The first marks in the folder must not hide what was there before.
    with held_folder(tmp_path, "gpr indices"):
        write_text(tmp_path / "indices.csv", "new")
    with held_folder(tmp_path, command):
        remove_outputs([*results, *users])
    assert [path for path in (*results, *users) if path.exists()] == users


def test_a_members_run_is_still_known_after_its_sweep_has_marked_it(tmp_path):
    member = tmp_path / "members/a"
    results = lay_out(member, FOLDERS["glaciermodel run"])
    write_text(member / "scenario.toml", "# A member of a sweep.\n")
    with held_folder(tmp_path, "glaciermodel sweep", [member / "scenario.toml"]):
        with held_folder(member, "glaciermodel run"):
            remove_outputs([*results, member / "scenario.toml"])
        assert [path.name for path in member.glob("[!.]*.*")] == ["scenario.toml"]


def test_a_summary_of_the_users_own_is_not_taken_for_ours(tmp_path):
    write_text(tmp_path / "summary.json", '{"unknowns": 3}')
    with pytest.raises(InputError, match="did not write"), held_folder(tmp_path, "glaciermodel run"):
        write_text(tmp_path / "summary.json", "{}")
