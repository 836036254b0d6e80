"""Snow, layers and records without a bed: on our own lines, on gprMax's, and on field data."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpr
from gpr.errors import collected_warnings
from gpr.formats import find_lines, write_mala
from gpr.geodata.tables import read_table
from gpr.lines import pick_line, process_lines
from gpr.picking.bed import pick_bed
from gpr.picking.candidates import Verdict, find_candidates
from gpr.picking.edits import ControlPoint, Guidance
from gpr.picking.gaps import Gap
from gpr.picking.store import LineFiles
from gpr.picking.table import pooled_table
from gpr.picking.thickness import ice_thickness
from gpr.processing import DEFAULT_FLOW, run_flow
from gpr.processing.migration.flight import warn_if_flown
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

X = np.arange(0.0, 150.0, 0.6)
BED = 45 + 8 * np.sin(X / 35)
SNOW = 3 + 0.7 * np.sin(X / 11)
ICE = VelocityModel.of(168)
FULL_WAVE = Path(__file__).with_name("full_wave")


def spring_line(**options):
    return synthetic_line(X, BED, **{"snow_depth_m": SNOW, "frequency_mhz": 100, "antenna_separation_m": 1} | options)


def thickness_of(section, picks, model=ICE):
    return ice_thickness(section, picks.twt_ns, model, snow_twt_ns=picks.snow_twt_ns).thickness_m


def processed(path, folder, **options):
    (result,) = process_lines(find_lines(path), folder, **options)
    assert result.error is None
    return read_table(folder / "picks.csv"), " ".join(result.warnings)


def test_the_snow_is_a_horizon_of_its_own_and_corrects_the_depth(tmp_path):
    write_mala(tmp_path / "line.rd7", spring_line(attenuation_db_per_m=0.2))
    table, _ = processed(tmp_path / "line.rd7", tmp_path / "out")
    assert np.median(np.abs(table.numbers("snow_depth_m") - SNOW)) < 0.15
    assert abs(np.nanmedian(table.numbers("thickness_m") - BED)) < 0.15
    assert np.nanmedian(0.084 * table.numbers("twt_ns") - BED) < -0.6
    assert np.median(table.numbers("confidence")) > 0.9


def test_a_velocity_model_with_snow_is_not_corrected_twice():
    section, layered = run_flow(spring_line()), VelocityModel(velocity_m_per_us=[230.0, 168.0], base_depth_m=[3.0])
    assert abs(np.nanmedian(thickness_of(section, pick_bed(section), layered) - BED)) < 0.15


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({}, Gap.ONLY_SNOW),
        ({"transition_depth_m": 12, "scattering_db": -8}, Gap.SCATTERING),
        (
            {"layers": [(share * BED, 0.03 * (-1) ** i) for i, share in enumerate(np.arange(0.2, 0.9, 0.07))]},
            Gap.ONLY_LAYERS,
        ),
        ({"snow_depth_m": 0}, Gap.NO_ECHO),
    ],
)
def test_a_record_that_ends_above_the_bed_gives_none_and_says_why(options, reason):
    picks = pick_bed(run_flow(spring_line(samples=380, **options)))
    assert np.isnan(picks.twt_ns).all() and np.bincount(picks.gaps).argmax() == reason


def test_a_wall_echo_that_crosses_the_bed_is_not_followed():
    section = run_flow(spring_line(side_echoes=[(380 + 2.2 * X, 0.12 * np.exp(-(((X - 90) / 45) ** 2)))]))
    assert np.mean(np.abs(thickness_of(section, pick_bed(section)) - BED) < 0.84) > 0.9


def test_a_verdict_or_one_point_takes_another_candidate():
    layer_m = 22 + X / 40
    section = run_flow(spring_line(snow_depth_m=0, layers=[(layer_m, 0.2)]))
    layer, bed = (each for each in find_candidates(section) if len(each.traces) > 50)
    assert bed.probability.mean() > 0.8 > 0.2 > layer.probability.mean()
    against = [
        Verdict(trace=each.traces[30], twt_ns=each.twt_ns[30], log_odds=shift)
        for each, shift in ((bed, -6), (layer, 6))
    ]
    point = Guidance(points=[ControlPoint(source_trace=100, twt_ns=layer_m[100] / 0.084)])
    for picks in (pick_bed(section, verdicts=against), pick_bed(section, point)):
        assert np.mean(np.abs(0.084 * picks.twt_ns - layer_m) < 0.4) > 0.95


@pytest.mark.parametrize(
    ("height_m", "flow", "advice"),
    [(12 + 0 * X, DEFAULT_FLOW, "flown=true"), (12 + np.sin(X / 5), DEFAULT_FLOW[:8] + DEFAULT_FLOW[9:], '"air_path"')],
)
def test_a_flown_line_is_not_taken_for_a_driven_one_in_silence(tmp_path, height_m, flow, advice):
    write_mala(tmp_path / "line.rd7", spring_line(snow_depth_m=0, flight_height_m=height_m))
    assert advice in processed(tmp_path / "line.rd7", tmp_path / "out", flow=flow)[1]


@pytest.mark.parametrize(
    ("options", "stated", "doubted"),
    [
        ({"flight_height_m": 25 + X / 100, "bed_reflectivity": 0}, {}, True),
        ({"flight_height_m": 25 + X / 100, "bed_reflectivity": 0}, {"flown": "false"}, False),
        ({}, {}, False),
    ],
)
def test_a_steady_flight_that_shows_only_the_surface_is_doubted(options, stated, doubted):
    line = replace(synthetic_line(X, 25 + X / 5, frequency_mhz=100, samples=700, **options), header=stated)
    with collected_warnings() as said:
        warn_if_flown(run_flow(line, DEFAULT_FLOW[:8]), pick_bed(run_flow(line)).twt_ns)
    assert any("cannot tell" in each for each in said) == doubted


def test_a_line_stored_without_the_newer_columns_still_joins_the_table(tmp_path):
    write_mala(tmp_path / "line.rd7", spring_line(samples=200))
    processed(tmp_path / "line.rd7", tmp_path)
    new = LineFiles(tmp_path, "line").read_columns()
    old = {name: values for name, values in new.items() if not name.startswith(("snow", "flight", "gap"))}
    table = pooled_table(["old", "new"], [None, None], [old, new])
    assert np.isnan(table["snow_depth_m"][: len(X)]).all() and np.isfinite(table["snow_depth_m"][len(X) :]).any()
    assert table["no_bed_reason"][0] == "" and table["no_bed_reason"][-1]


def full_wave(name):
    return gpr.read(FULL_WAVE / f"{name}.npy"), read_table(FULL_WAVE / f"{name}_truth.csv")


def test_full_wave_snow_and_a_layer_over_the_bed():
    line, truth = full_wave("snow_and_layer")
    section = run_flow(line)
    picks = pick_bed(section)
    assert (
        np.mean((np.abs(thickness_of(section, picks) - truth.numbers("bed_m")) < 0.42) & (picks.confidence > 0.5)) > 0.9
    )
    assert np.median(np.abs(0.115 * picks.snow_twt_ns - truth.numbers("snow_m"))) < 0.4


def test_full_wave_snow_and_scattering_without_a_bed():
    line, truth = full_wave("no_bed")
    bed, transition = pick_line(run_flow(line))
    assert np.isnan(bed.twt_ns).all()
    assert (
        np.median(np.abs(0.084 * transition.twt_ns + 0.27 * truth.numbers("snow_m") - truth.numbers("transition_m")))
        < 0.84
    )


def test_full_wave_flight_over_a_sloping_bed():
    line, truth = full_wave("flown")
    section = run_flow(replace(line, elevation_m=truth.numbers("height_m")))
    miss_m = np.abs(thickness_of(section, pick_bed(section)) - truth.numbers("bed_m"))
    assert miss_m[5:-5].max() < 1.68 / 4


def test_the_bed_under_bright_snow(data, tmp_path):
    folder = data / "faults/radar/snow_base"
    table, truth = processed(folder / "snow.npy", tmp_path)[0], read_table(folder / "truth.txt")
    miss_m = np.abs(table.numbers("thickness_m") - truth.numbers("thickness_m"))
    # Its echoes were drawn at vertical times, so migration deepens the bed where it slopes, but not in the trough.
    assert np.mean(miss_m < 4) > 0.9 and miss_m[truth.numbers("thickness_m").argmax()] < 0.3
    assert np.median(np.abs(table.numbers("snow_depth_m") - truth.numbers("snow_m"))) < 0.2


def test_the_layers_of_an_ice_sheet_are_no_bed(data, tmp_path):
    table, said = processed(data / "faults/radar/layer_as_bed/hercules_dome_cut.npy", tmp_path)
    assert np.isnan(table.numbers("thickness_m")).all() and "look like layers" in said


def test_the_direct_waves_tail_is_neither_bed_nor_snow(data):
    picks = pick_bed(run_flow(gpr.read(data / "faults/radar/direct_wave_tail/LINE04.DT1")))
    assert not (picks.twt_ns < 70).any() and np.isnan(picks.snow_twt_ns).all()


def test_a_gather_is_known_by_its_header(data, tmp_path):
    table, said = processed(data / "faults/radar/gather_missed/cmp.DT1", tmp_path)
    assert set(table.texts("no_bed_reason")) == {"gather"} and "gpr cmp" in said


def test_the_transition_on_real_scattering_against_its_authors_pick(data):
    folder = data / "faults/radar/scatter_top"
    section = run_flow(gpr.read(folder / "zebru_5278.sgy"))
    (zero_ns,) = (done["air_wave_ns"] for done in section.history if done["step"] == "time_zero")
    authors_ns = read_table(folder / "published_pick.csv").numbers("scattering_top_ns_from_first_sample") - zero_ns
    assert np.mean(0.084 * np.abs(pick_line(section)[1].twt_ns - authors_ns) < 3) >= 0.8


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="Two of the three targets are missed; see docs/validation/radar.md.")
def test_accuracy_on_300_unseen_lines():
    assert subprocess.run([sys.executable, Path(__file__).parents[3] / "benchmarks/picking.py"]).returncode == 0
