import json

import pytest

from glaciermodel import InputError, run
from glaciermodel.studies import sweep
from glaciermodel.studies.sweeps import member
from glaciermodel.studies.sweeps.design import plan_members, read_cases

FORECAST = {"time.years": 4, "output.report": True}


def volumes(summary):
    return [one["volume_km3"] for one in summary["members"]]


def stamps(folder):
    return {file.parent.name: file.stat().st_mtime_ns for file in folder.glob("members/*/summary.json")}


def test_members_are_every_combination(glacier, tmp_path):
    (tmp_path / "cases.toml").write_text(
        '[mild]\nmass_balance.uniform = -0.2\n["../Hot"]\n"mass_balance.uniform" = -2\n'
    )
    cases, sounded = read_cases(tmp_path / "cases.toml"), {"geometry.thickness": "soundings.csv"}
    members = plan_members(glacier, sounded, cases, {"ice.enhancement": [1, 2.5]}, 3)
    assert len({one.folder_name for one in members}) == 12
    assert not any("/" in one.folder_name for one in members)
    last = members[-1].scenario
    assert (last.mass_balance.uniform, last.ice.enhancement, last.geometry.bed_seed) == (-2, 2.5, 3)


@pytest.mark.parametrize(
    ("vary", "beds", "message"),
    [
        ({}, 0, "nothing to sweep"),
        ({"ice.enhancement": [1, -1]}, 0, "In the member ice.enhancement = -1"),
        ({"ice.enhancement": [1, 1.0]}, 0, "listed twice"),
        ({}, 2, "no errors to draw beds from"),
        ({"ice.enhancement": range(1, 200)}, 100, "over the limit"),
    ],
)
def test_a_slip_is_found_before_anything_runs(glacier, tmp_path, vary, beds, message):
    with pytest.raises(InputError, match=message):
        sweep(glacier, tmp_path / "out", vary=vary, beds=beds)
    assert not (tmp_path / "out").exists()


def test_a_pool_runs_each_member_once(flowline, tmp_path):
    vary = {"ice.enhancement": [1, 2]}
    summary = sweep(flowline, tmp_path, vary=vary)
    slow, fast = (one["max_surface_speed_m_per_a"] for one in summary["members"])
    assert fast == pytest.approx(2 * slow, rel=1e-3)
    before = stamps(tmp_path)
    assert volumes(sweep(flowline, tmp_path, vary=vary)) == volumes(summary)
    assert len(before) == 2
    assert stamps(tmp_path) == before


@pytest.mark.slow
def test_a_failed_member_loses_nothing_and_finished_ones_are_kept(flowline, tmp_path):
    out = tmp_path / "out"
    cases = {
        "mild": {"mass_balance.uniform": -0.5},
        "mapped": {"mass_balance.map": "balance.csv"},
        "stiff": {"solver.max_steps": 1, "solver.tolerance": 1e-12},
    }
    summary = sweep(flowline, out, FORECAST, cases=cases, workers=2)
    assert [(bool(one["error"]), one["bad_input"]) for one in summary["members"]] == [(0, 0), (1, 1), (1, 0)]
    assert "balance.csv" in (out / "report.html").read_text()
    alone = run(flowline, tmp_path / "alone", {"time.years": 4, **cases["mild"]})
    assert volumes(summary)[0] == pytest.approx(alone["volume_km3"], rel=1e-9)

    before = stamps(out)
    del cases["stiff"]
    (tmp_path / "balance.csv").write_text("x,balance\n0,-2\n4000,-2\n")
    summary = sweep(flowline, out, FORECAST, cases=cases)
    assert stamps(out)["mild"] == before["mild"]
    assert summary["spread"]["volume_km3"]["min"] == volumes(summary)[1] < volumes(summary)[0]

    (tmp_path / "balance.csv").write_text("x,balance\n0,-0.5\n4000,-0.5\n")
    assert volumes(sweep(flowline, out, FORECAST, cases=cases)) == pytest.approx([alone["volume_km3"]] * 2)


def test_a_member_that_was_killed_is_a_failure(tmp_path):
    (tmp_path / member.LOG).write_text("Years: 3 of 50\n")
    assert "status -9" in member.failure(tmp_path, -9).message


@pytest.mark.slow
def test_ranks_give_what_the_pool_gives(flowline, command, tmp_path):
    words = [
        "sweep",
        flowline,
        "--set",
        "time.years=4",
        "--vary",
        "mass_balance.uniform=-2,-1,-0.5",
        "--json",
    ]
    pooled, ranked = (
        json.loads(command("glaciermodel", *words, "-o", tmp_path / f"out{ranks}", ranks=ranks).stdout)
        for ranks in (1, 2)
    )
    assert volumes(ranked) == pytest.approx(volumes(pooled), rel=1e-9)
    assert volumes(pooled) == sorted(volumes(pooled))
    failing = ["--vary", "solver.max_steps=1,40", "--set", "solver.tolerance=1e-9"]
    done = command("glaciermodel", "sweep", flowline, *failing, "-o", tmp_path / "failing", status=1)
    assert "1 of 2 members failed" in done.stderr


@pytest.mark.slow
def test_drawn_beds_spread_by_the_error_of_the_volume(glacier, tmp_path):
    settings = {"geometry.thickness": "soundings.csv", "mass_balance.uniform": -1, **FORECAST}
    summary = sweep(glacier, tmp_path / "out", settings, beds=6, workers=2)
    first = json.loads((tmp_path / "out" / "members" / "bed-1" / "summary.json").read_text())
    ratio = summary["spread"]["volume_km3"]["standard_deviation"] / first["first_volume_error_km3"]
    # Six normal draws give a ratio in this range 99 times in 100.
    assert 0.29 < ratio < 1.83
