from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from gpr import DataWarning, InputError, Radargram
from gpr import properties as p
from gpr.cli import app
from gpr.formats import write_mala
from gpr.geodata.tables import read_table
from gpr.processing import DEFAULT_FLOW, dewow, gain, time_zero
from gpr.processing.flow import run_flow_and_branch
from gpr.properties.figures import repeats_figure
from gpr.synthetic import synthetic_line

DISTANCE_M = np.arange(0.0, 500, 2)
THICKNESS_M = 40 + 0.25 * DISTANCE_M
WET = (DISTANCE_M > 200) & (DISTANCE_M < 280)


def measured(wet, seed=0):
    line = synthetic_line(DISTANCE_M, THICKNESS_M, bed_reflectivity=np.where(wet, -0.6, -0.2), noise_db=-35, seed=seed)
    return p.reflection_indices(run_flow_and_branch(line, DEFAULT_FLOW)[1], THICKNESS_M / 0.084, THICKNESS_M)


def test_the_definitions():
    time_ns = np.arange(-200.0, 1500, 2.5)
    trace = np.select([time_ns < -60, time_ns < 100, time_ns < 460, time_ns < 960, time_ns < 1135], [1, 0, 2, 3, 5])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (time_ns.size, 200))
    line = Radargram(data=trace[:, None] * signs, sample_interval_ns=2.5, start_time_ns=-200, antenna_frequency_mhz=25)
    level = np.ones(200)
    values = p.reflection_indices(line, 1000 * level, 84 * level, 500 * level, migrated=False).values
    expected = {
        "np": 1,
        "brp": 25,
        "brm": 25,
        "hrp": 9,
        "irpt": 9,
        "iret": 9 * 200,
        "irec": 4 * 144,
        "ire": 1800 + 576,
    }
    assert {name: values[name][0] for name in expected} == pytest.approx(expected)


def test_a_wet_patch_on_a_dipping_bed_shows_where_it_lies():
    (indices,) = p.normalise_indices([measured(WET)])
    contrast_db = np.nanmedian(indices.db("brpn")[WET]) - np.nanmedian(indices.db("brpn")[~WET])
    assert contrast_db == pytest.approx(20 * np.log10(3), abs=1.2)
    wet_m = DISTANCE_M[np.array(indices.bed_class()) == "wet"]
    assert (wet_m.min(), wet_m.max()) == pytest.approx((200, 280), abs=12)
    assert indices.columns(minus_one=True)["brpn"] == pytest.approx(indices.values["brpn"] - 1, nan_ok=True)
    assert np.isnan(indices.values["brp"][-1]), "its echo comes up beyond the end of the line"


def test_the_trend_is_pooled_over_the_survey():
    dry, wet = p.normalise_indices([measured(False), measured(True)])
    assert np.nanmedian(wet.db("brpn") - dry.db("brpn")) == pytest.approx(9.5, abs=0.3)
    assert np.nanstd(dry.db("brpn")) < 0.7


def test_gained_amplitudes_are_refused():
    with pytest.raises(InputError, match="true amplitudes"):
        p.reflection_indices(gain(measured(False).line), THICKNESS_M / 0.084, THICKNESS_M)


def test_repeats_walked_either_way_share_an_axis():
    def located(indices, name, day, x):
        place = {"x": 5e5 + x, "y": np.full(x.size, 8.6e6), "crs": "EPSG:32633"}
        return replace(indices, line=replace(indices.line, name=name, clock_s=np.full(x.size, day * 86400.0), **place))

    back = synthetic_line(DISTANCE_M, THICKNESS_M[::-1], bed_reflectivity=np.where(WET, -0.6, -0.2)[::-1], noise_db=-35)
    late = p.reflection_indices(
        run_flow_and_branch(back, DEFAULT_FLOW)[1], THICKNESS_M[::-1] / 0.084, THICKNESS_M[::-1]
    )
    early = located(measured(False), "june", 0, DISTANCE_M)
    repeats = p.compare_repeats([located(late, "august", 60, DISTANCE_M[::-1]), early])
    assert repeats.names == ["june", "august"]
    change_db = np.interp([100, 240, 380], repeats.distance_m, repeats.change_db()[1])
    assert change_db == pytest.approx([0, 9.5, 0], abs=1.5)
    assert len(repeats_figure(repeats).axes) == 4
    with pytest.raises(InputError, match="no repeat"):
        p.compare_repeats([early, located(late, "elsewhere", 60, DISTANCE_M + 3000)])


def test_the_simulated_profile_through_gpr_process(data, command, tmp_path):
    command("gpr", "process", data / "radar/simulated/profile_a.rd3", "-o", tmp_path)
    picks, truth = (
        read_table(tmp_path / "picks.csv"),
        read_table(data / "radar/simulated/profile_a_truth.csv"),
    )
    top_m, wet = (
        np.interp(picks.numbers("distance_m"), truth.numbers("distance_m"), truth.numbers(name))
        for name in ("cold_temperate_depth_m", "bed_wet")
    )
    miss_m = (picks.numbers("cts_depth_m") - top_m)[np.isfinite(top_m)]
    assert np.isfinite(miss_m).mean() >= 0.7
    assert np.sqrt(np.nanmean(miss_m**2)) <= 8
    brpn = picks.numbers("brpn")
    assert 10 * np.log10(np.nanmedian(brpn[wet > 0.5]) / np.nanmedian(brpn[wet < 0.5])) >= 3

    command("gpr", "indices", tmp_path)
    table = read_table(tmp_path / "indices/indices.csv")
    assert table.numbers("brpn") == pytest.approx(brpn, rel=1e-3, nan_ok=True)
    called_wet = np.array(table.texts("wet_bed")) == "wet"
    assert called_wet[wet > 0.5].mean() > 0.9
    assert called_wet[wet < 0.5].mean() < 0.1
    assert (tmp_path / "indices/profile_a_indices.png").exists()


def test_windows_of_the_users_choice():
    time_ns = np.arange(-200.0, 1500, 2.5)
    trace = np.select([time_ns < -100, time_ns < 0, time_ns < 100, time_ns < 980, time_ns < 1155], [1, 7, 4, 2, 5])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (time_ns.size, 50))
    line = Radargram(data=trace[:, None] * signs, sample_interval_ns=2.5, start_time_ns=-200, antenna_frequency_mhz=25)

    def values(*windows):
        found = p.reflection_indices(line, *np.outer([1000, 84], np.ones(50)), windows=p.IndexWindows(*windows))
        return [found.values[name][9] for name in ("brp", "ire", "np")]

    with pytest.warns(DataWarning, match="holds the direct wave"):
        assert values((-20, 155), (0, np.inf), (-200, -100)) == pytest.approx([25, 16 * 40 + 4 * 352, 1])
    assert values((-20, 330), (500, 600), (-100, 0)) == pytest.approx([12.5, 4 * 40, 49])
    with pytest.warns(DataWarning, match="enough samples for IRE"):
        assert np.isnan(values(None, (1200, 1400))[1])
    for wrong in ([(900, 1100)], [None, (600, 500)]):
        with pytest.raises(InputError, match="window"):
            values(*wrong)


@pytest.mark.slow
def test_ire_from_the_surface_sees_a_shallow_scatterer(tmp_path):
    write_mala(tmp_path / "a.rd7", synthetic_line(DISTANCE_M[:100], THICKNESS_M[:100], diffractors=[(100.0, 2.0)]))
    CliRunner().invoke(app, ["process", str(tmp_path / "a.rd7"), "-o", str(tmp_path / "out")], catch_exceptions=False)

    def over_the_point_db(*options):
        CliRunner().invoke(app, ["indices", str(tmp_path / "out"), *options], catch_exceptions=False)
        level_db = read_table(tmp_path / "out/indices/indices.csv").numbers("ire_db")
        return level_db[50]

    assert over_the_point_db("--from-surface") > over_the_point_db() + 6


def test_lines_of_one_antenna_share_a_trend_though_their_frequencies_differ_a_little():
    thickness_m = np.linspace(60, 80, 40)

    def measured(frequency_mhz, reflectivity):
        raw = synthetic_line(4.0 * np.arange(40), thickness_m, bed_reflectivity=reflectivity)
        line = replace(time_zero(dewow(raw)), antenna_frequency_mhz=frequency_mhz)
        return p.reflection_indices(line, thickness_m / 0.084, thickness_m)

    survey = p.normalise_indices([measured(25.0, -0.3), measured(25.6, -0.6), measured(50.0, -0.6)])
    assert [np.nanmean(indices.db("brpn")) for indices in survey] == pytest.approx([-3, 3, 0], abs=0.5)
