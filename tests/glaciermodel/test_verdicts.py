"""The verdicts and the colour limits of the model's reports."""

import re

import numpy as np
import pytest

from glaciermodel import load_scenario
from glaciermodel.config.description import describe, setting_label
from glaciermodel.output.checkpoint import Record
from glaciermodel.output.figures import Panel, on_one_scale
from glaciermodel.output.verdict import verdict
from glaciermodel.studies.sweeps.design import Member
from glaciermodel.studies.sweeps.member import Failure
from glaciermodel.studies.sweeps.region import regional_totals
from glaciermodel.studies.sweeps.report import add_warnings
from glaciermodel.studies.sweeps.spread import Outcome
from glaciermodel.studies.sweeps.verdict import region_verdict, sweep_verdict
from gpr.geodata.inventories import Entry
from gpr.page import Page


@pytest.fixture
def scenario(valley):
    return load_scenario(valley({}))


def text(sentences):
    assert 2 <= len(sentences) <= 3
    return " ".join(sentences).replace("\xa0", " ")


def record(*volumes, **others):
    row = {"area_km2": 3.0, "max_surface_speed_m_per_a": 123.0, "temperate_fraction": 0.25}
    return Record([{**row, "year": 2000.0 + 10 * i, "volume_km3": each} for i, each in enumerate(volumes)], **others)


def outcome(last_km3, *, glacier=None, draw=None):
    member = Member("", {} if draw else {"ice.enhancement": last_km3}, None, None, glacier, draw)
    if last_km3 is None:
        return Outcome(member, None, Failure("No.", True))
    series = {"year": np.array([0.0, 10.0]), "volume_km3": np.array([4.0, last_km3]), "area_km2": np.ones(2)}
    summary = {"year": 10.0, "first_volume_km3": 4.0, "first_volume_error_km3": 0.5, "volume_km3": last_km3}
    return Outcome(member, None, None, summary | {"max_surface_speed_m_per_a": 1.0, "warnings": []}, series)


@pytest.mark.parametrize(
    ("volumes", "answer"),
    [
        ((2.0, 1.5), "falls by 25 %, from 2 to 1.5 km³"),
        ((2.0, 3.0), "grows by 50 %, from 2 to 3 km³"),
        ((2.0, 2.0001), "stays at 2 km³"),
        ((2.0, 1.0, 0.0, 0.0), "is gone by year 2020"),
        ((2.0,), "up to 120 m/a, and holds 2 km³ of ice on 3 km², of which 25 % is temperate"),
    ],
)
def test_a_runs_verdict_follows_its_volume(scenario, volumes, answer):
    found = text(verdict(scenario, record(*volumes), 0.123))
    assert answer in found and "2.00 ± 0.12 km³" in found and "not scored" in found


def test_a_forecast_that_is_worse_than_no_change_is_not_trusted(scenario):
    def scored(error_m):
        scores = [{"year": 2010, "forecast_m": error_m, "no_change_m": 8.0}]
        return text(verdict(scenario, record(2.0, 1.5, scores=scores), None))

    assert "do not trust" in scored(9.0) and "do not trust" not in scored(3.0)
    assert "taken as exact" in scored(3.0)


def test_the_verdicts_of_sweeps_give_the_spread_and_own_up_to_failures():
    found = text(sweep_verdict([outcome(each) for each in (1.0, 2.0, 3.0, None)]))
    assert "1 to 3 km³" in found and "2.0 ± 1.0 km³" in found and "lacks the 1 of 4 runs" in found
    assert "no result" in text(sweep_verdict([outcome(None)]))
    # Student's t for two degrees of freedom is 4.30.
    found = text(sweep_verdict([outcome(each, draw=i) for i, each in enumerate((1.9, 2.0, 2.1), 1)]))
    assert "1.57 to 2.43 km³" in found and "3 draws, too few" in found

    glaciers = [outcome(each, glacier=Entry(str(each), "")) for each in (1.0, 3.0)]
    found = text(region_verdict(glaciers, regional_totals(glaciers)))
    assert "2 glaciers falls by 50 %, from 8 to 4 km³" in found and "8.0 ± 1.0 km³" in found


def test_a_warning_that_many_members_give_stands_once_at_the_top(tmp_path):
    outcomes = [outcome(each, draw=i) for i, each in enumerate((1.0, 2.0, 3.0, None), 1)]
    for i, one in enumerate(outcomes[:3]):
        one.summary["warnings"] = ["Rare."] * (i == 0) + [f"members/{i}/../../dem.tif: {10 * i + 5} m are missing."]
    page = Page("Sweep")
    add_warnings(page, outcomes, "is left out")
    page.write(tmp_path / "report.html")
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall("<li>(.*?)</li>", html) == [
        "draw 4 failed, and is left out. No.",
        "3 of 4 runs, such as draw 1: dem.tif: 5 m are missing.",
        "draw 1: Rare.",
    ]
    assert "25 m are missing" in html


def test_maps_that_are_compared_share_their_limits():
    fast, slow, none = (Panel.of("speed", np.array(values)) for values in ([0.1, 0.4], [0, 0.2], [0.0, np.nan]))
    assert [panel.limits for panel in on_one_scale(fast, slow, none)] == [(0, 0.4)] * 3
    forces = on_one_scale(*(Panel.of("basal_drag", np.full(3, kpa)) for kpa in (-5.0, 80.0)))
    assert [panel.limits for panel in forces] == [(-80, 80)] * 2


def test_settings_are_described_with_units_and_no_sliding_is_called_that(valley):
    scenario = load_scenario(valley({"ice.rate_factor": 1e-16, "sliding.law": "none"}))
    sentences = " ".join(describe(scenario))
    assert "1e-16 Pa⁻³ a⁻¹" in sentences and "does not slide" in sentences and "frozen" not in sentences
    keys = ("sliding.friction", "thermal.spin_up.years", "ice.enhancement", "sliding.law")
    units = [setting_label(scenario, key).removeprefix(key) for key in keys]
    assert units == [" (Pa a/m)", " (years)", "", ""]
