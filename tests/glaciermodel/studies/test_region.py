import json

import numpy as np
import pytest
import shapely

from glaciermodel import InputError
from glaciermodel.studies import sweep
from glaciermodel.studies.sweeps.design import Member, plan_members
from glaciermodel.studies.sweeps.member import Failure
from glaciermodel.studies.sweeps.region import regional_totals
from glaciermodel.studies.sweeps.spread import Outcome
from gpr.geodata.inventories import Entry
from gpr.geodata.tables import read_table


@pytest.fixture
def region(valley, tmp_path):
    """The two halves of the valley's glacier, and a third that its DEM does not reach."""
    spans = {"West": (-800, 0), "East": (0, 800), "Far": (9000, 9900)}
    features = [
        {
            "type": "Feature",
            "properties": {"RGIId": f"RGI60-07.0000{number}", "Name": name},
            "geometry": shapely.box(5e5 + west, 8.6e6 - 300, 5e5 + east, 8.6e6 + 300).__geo_interface__,
        }
        for number, (name, (west, east)) in enumerate(spans.items())
    ]
    (tmp_path / "rgi.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return valley({"geometry.outline": "rgi.geojson", "mass_balance.uniform": -0.91, "time.years": 3})


def test_each_glacier_gets_each_variant_and_its_own_files(region):
    files = {"geometry.thickness": "{glacier}_thickness.tif"}
    members = plan_members(region, files, {}, {"ice.enhancement": [1, 2]}, 0, "east, RGI60-07.00000")
    assert [one.scenario.geometry.glacier for one in members] == ["RGI60-07.00001", "RGI60-07.00000"] * 2
    assert members[-1].scenario.geometry.thickness == region.parent / "RGI60-07.00000_thickness.tif"
    assert members[-1].scenario.ice.enhancement == 2
    with pytest.raises(InputError, match="no glacier 'North'"):
        plan_members(region, {}, {}, {}, 0, ["North"])


def test_totals_add_glaciers_whose_steps_differ_and_name_the_missing():
    def outcome(glacier, group, years, first):
        series = {"year": np.array(years), "volume_km3": first - 0.1 * np.array(years), "area_km2": np.ones(len(years))}
        member, failure = Member(group, {}, None, None, Entry(glacier, "")), None if years else Failure("", True)
        return Outcome(member, None, failure, {"first_volume_error_km3": first / 10}, series)

    runs = [("a", "mild", [0, 0.7, 2.5], 3), ("b", "mild", [0, 2.5], 5), ("a", "hot", [0, 2.5], 3), ("b", "hot", [], 5)]
    mild, hot = regional_totals([outcome(*run) for run in runs])
    assert mild.series["year"] == pytest.approx([0, 1, 2, 2.5])
    assert mild.series["volume_km3"] == pytest.approx([8, 7.8, 7.6, 7.5])
    assert mild.summary()["first_volume_error_km3"] == pytest.approx(0.8)
    assert (hot.label, hot.missing, hot.summary()["volume_km3"]) == ("hot", ["b"], 2.75)


@pytest.mark.slow
def test_a_region_loses_the_ice_that_its_balance_takes(region, tmp_path):
    summary = sweep(region, tmp_path / "out", {"output.report": True}, glaciers="all", workers=1)
    (total,) = summary["totals"]
    assert (total["glaciers"], total["missing"]) == (2, ["RGI60-07.00002"])
    assert total["first_area_km2"] == pytest.approx(0.96, rel=1e-3)
    assert total["first_volume_km3"] - total["volume_km3"] == pytest.approx(3 * 0.96e-3, rel=0.03)
    assert read_table(tmp_path / "out" / "totals.csv").numbers("year") == pytest.approx([0, 1, 2, 3])
    assert "missing from the totals" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_two_ranks_share_a_regions_glaciers(region, tmp_path, command):
    words = ("sweep", region, "--glaciers", "West,East", "-o", tmp_path / "out", "--json")
    (total,) = json.loads(command("glaciermodel", *words, ranks=2).stdout)["totals"]
    assert (total["glaciers"], total["missing"]) == (2, [])
    assert total["first_volume_km3"] - total["volume_km3"] == pytest.approx(3 * 0.96e-3, rel=0.03)
