import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

import gpr
from gpr.picking.bed import pick_bed
from gpr.picking.edits import ControlPoint, Edits, Guidance, Stretch, read_edits, write_edits
from gpr.picking.path import best_path
from gpr.picking.stacks import _stack
from gpr.picking.thickness import ice_thickness
from gpr.processing import DEFAULT_FLOW, run_flow
from gpr.synthetic import synthetic_line
from gpr.velocity import VelocityModel

pytestmark = pytest.mark.filterwarnings("ignore::gpr.DataWarning")

X = np.arange(0.0, 600.0, 2.0)
VALLEY = 50 + 70 * np.sin(np.pi * X / 600) ** 2 + 4 * np.sin(X / 23)
ICE = VelocityModel.of(168)


def thickness_of(line):
    section = run_flow(line)
    return ice_thickness(section, pick_bed(section).twt_ns, ICE).thickness_m


def assert_close(thickness, truth, rmse_m=2.5):
    assert np.isfinite(thickness).mean() >= 0.9
    assert np.sqrt(np.nanmean((thickness - truth) ** 2)) < rmse_m


def with_echo(line, depth_m, **options):
    quiet = {"direct_wave": 0, "wow": 0, "noise_db": None, "multiples": False, "samples": line.samples}
    return replace(line, data=line.data + synthetic_line(X, depth_m, **quiet, **options).data)


@pytest.mark.parametrize(("seed", "mhz"), list(enumerate([5, 10, 25, 50, 100, 200])))
def test_seeded_lines_at_every_frequency(seed, mhz):
    random, scale = np.random.default_rng(seed), 25 / mhz
    thickness = scale * (VALLEY * random.uniform(0.7, 1.2) + 6 * np.sin(X / random.uniform(40, 90)))
    line = synthetic_line(
        scale * X, thickness, frequency_mhz=mhz, transition_depth_m=60 * scale,
        antenna_separation_m=4 * scale,
        diffractors=[(200 * scale, 30 * scale)], attenuation_db_per_m=0.02 / scale, clip=0.4, seed=seed,
        noise_db=random.uniform(-25, -10), wavelet=["ricker", "monocycle", "ringing"][seed % 3],
    )  # fmt: skip
    assert_close(thickness_of(line), thickness, min(2.5, 168 / mhz / 4))


@pytest.mark.parametrize(
    ("thickness", "options"),
    [
        pytest.param(VALLEY, {"noise_db": -5}, id="faint"),
        pytest.param(VALLEY, {"transition_depth_m": 5, "scattering_db": -9}, id="temperate"),
        pytest.param(VALLEY, {"bed_reflectivity": -0.68, "noise_db": -50, "samples": 900}, id="multiple"),
        pytest.param(VALLEY, {"surface_m": -0.15 * X + 10 * np.sin(X / 70)}, id="hilly"),
        pytest.param(VALLEY, {"direct_wave": 0, "wow": 0, "time_zero_ns": 0}, id="no direct wave"),
        pytest.param(VALLEY / 5, {}, id="thin"),
        pytest.param(np.full(X.size, 80.0), {}, id="level"),
        pytest.param(60 + 70 * np.exp(-(((X - 300) / 75) ** 2)), {}, id="steep"),
    ],
)
def test_hard_lines(thickness, options):
    assert_close(thickness_of(synthetic_line(X, thickness, **options)), thickness)


def test_a_brighter_layer_in_the_ice_is_not_the_bed():
    assert_close(thickness_of(with_echo(synthetic_line(X, VALLEY), 25 + X / 50, bed_reflectivity=0.5)), VALLEY)


def test_ringing_is_not_the_bed():
    line = synthetic_line(X, VALLEY)
    periods = np.arange(line.samples)[:, None] / 10
    ringing = 0.03 * np.exp(-periods / 20) * np.sin(2 * np.pi * periods) * (1 + np.sin(periods / 1.3)) ** 2
    assert_close(thickness_of(replace(line, data=line.data + ringing * (periods > 3))), VALLEY)


@pytest.mark.parametrize("kind", ["bursts", "tone"])
def test_interference_is_taken_out(kind):
    line, random = synthetic_line(X, VALLEY), np.random.default_rng(0)
    data = line.data.copy()
    if kind == "bursts":
        data[random.integers(100, line.samples, 12), random.choice(np.arange(0, X.size, 3), 12)] = 1
    else:
        data += 0.02 * np.sin(0.7 * np.arange(line.samples)[:, None] + random.uniform(0, 7, X.size))
    with pytest.warns(gpr.DataWarning, match="interference"):
        assert_close(thickness_of(replace(line, data=data)), VALLEY)


def test_a_bed_past_the_end_of_the_record_is_not_picked():
    thickness = thickness_of(synthetic_line(X, VALLEY, samples=330))
    assert np.isnan(thickness[VALLEY > 105]).all() and np.nanmax(np.abs(thickness - VALLEY)) < 3.4
    assert np.isfinite(thickness[VALLEY < 80]).all()


def test_sparse_traces_have_their_pick_migrated():
    assert_close(thickness_of(synthetic_line(X[::4], VALLEY[::4])), VALLEY[::4], 1.0)


def test_a_line_without_distances_is_still_picked():
    thickness = 60 + X / 20
    assert_close(thickness_of(replace(synthetic_line(X, thickness), distance_m=None)), thickness)


def test_a_gap_is_left_where_there_is_no_bed():
    hidden = np.abs(X - 300) < 90
    thickness = thickness_of(synthetic_line(X, VALLEY, bed_reflectivity=-0.3 * ~hidden))
    assert np.isnan(thickness[np.abs(X - 300) < 75]).all()
    assert_close(thickness[~hidden], VALLEY[~hidden])


def test_a_bed_that_dips_out_of_view_is_not_drawn_as_an_arc():
    truth = 30 + 0.5 * X[:150]
    thickness = thickness_of(synthetic_line(X[:150], truth, noise_db=-40))
    assert np.isnan(thickness[-10:]).all() and np.isfinite(thickness[:100]).all()
    assert np.nanmax(np.abs(thickness - truth)) < 168 / 25


@pytest.mark.parametrize(
    ("seed", "traces", "spacing_m"),
    [(0, 600, 1.0), (1, 500, 0.1), (2, 200, 8), (3, 20, 2), (4, 2, 2), (5, 400, None)],
)
def test_noise_alone_gives_no_picks(seed, traces, spacing_m):
    noise = np.random.default_rng(seed).normal(size=(700, traces))
    distance = spacing_m and spacing_m * np.arange(traces)
    line = gpr.Radargram(data=noise, sample_interval_ns=4.0, antenna_frequency_mhz=25.0, distance_m=distance)
    picks = pick_bed(run_flow(line))
    assert np.isnan(picks.twt_ns).all() and not picks.confidence.any()


def test_confidence_follows_the_echo():
    picks = pick_bed(run_flow(synthetic_line(X, VALLEY, bed_reflectivity=np.where(X < 300, -0.3, -0.03))))
    assert picks.confidence[20:130].mean() > max(0.95, picks.confidence[170:230].mean() + 0.03)


def test_near_control_points_without_an_echo_are_joined_straight():
    points = [ControlPoint(source_trace=100, twt_ns=500), ControlPoint(source_trace=140, twt_ns=700)]
    picks = pick_bed(run_flow(synthetic_line(X, VALLEY, bed_reflectivity=0)), Guidance(points=points))
    np.testing.assert_allclose(picks.twt_ns[100:141], np.linspace(500, 700, 41), atol=20)
    assert picks.confidence[110:130].max() < 0.5 and np.isnan(picks.twt_ns[200:]).all()


def test_edits_are_obeyed_and_survive_another_flow(tmp_path):
    line = with_echo(synthetic_line(X, VALLEY), 25 + X / 50, bed_reflectivity=0.2)
    points = [ControlPoint(source_trace=trace, twt_ns=(25 + X[trace] / 50) / 0.084) for trace in (50, 150, 250)]
    erased = [Stretch(first_source_trace=100, last_source_trace=120)]
    write_edits(tmp_path / "edits.json", Edits(bed=Guidance(points=points, erased=erased)))
    other = [
        {"step": "reverse"},
        *({**entry, "spacing_m": 1.0} if entry["step"] == "even_spacing" else entry for entry in DEFAULT_FLOW),
    ]
    for flow in (DEFAULT_FLOW, other):
        section = run_flow(line, flow)
        source = np.arange(300) if section.source_trace is None else section.source_trace
        twt = pick_bed(section, read_edits(tmp_path / "edits.json").bed).twt_ns
        assert twt[np.abs(source - 150).argmin()] == pytest.approx(points[1].twt_ns)
        np.testing.assert_array_equal(np.isnan(twt), (source >= 100) & (source <= 120))
        assert np.nanmax(np.abs(0.084 * twt - 25 - source / 25)) < 2


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "not valid JSON"), ('{"format_version": 2}', "Upgrade"), ('{"bad": 1}', "bed")],
)
def test_damaged_edits_are_refused(tmp_path, text, message):
    (tmp_path / "edits.json").write_text(text)
    with pytest.raises(gpr.InputError, match=message):
        read_edits(tmp_path / "edits.json")


def test_the_error_is_4_2_m_from_timing_alone_at_20_mhz():
    line = gpr.Radargram(data=np.zeros((9, 300)), sample_interval_ns=4.0, antenna_frequency_mhz=20.0, distance_m=X)
    exact = VelocityModel(velocity_m_per_us=[168.0], error_m_per_us=0)
    np.testing.assert_allclose(ice_thickness(line, np.full(300, 1000.0), exact).error_m, 4.2)
    sloping = ice_thickness(line, (100 + 0.5 * X) / 0.084, ICE, position_error_m=6)
    np.testing.assert_allclose(sloping.error_m, np.sqrt(4.2**2 + (0.02 * (100 + 0.5 * X)) ** 2 + 3**2))


def test_the_juneau_line_against_its_authors_pick(data):
    path = data / "radar/glacier_juneau_picked/jif2021line_0_mig_picked.mat"
    stored = loadmat(path, simplify_cells=True)
    authors = np.interp(stored["picks"]["samp2"], np.arange(1044), 1000 * stored["travel_time"])
    assert np.mean(np.abs(pick_bed(run_flow(gpr.read(path))).twt_ns - authors) <= 50) >= 0.85


@pytest.mark.parametrize("seed", range(4))
def test_path_kernel_against_every_path(seed):
    random = np.random.default_rng(seed)
    contrast = random.integers(-10, 40, (5, 5, 6)).astype(np.int8)
    weight, bonus = random.random((2, 5, 6), np.float32)

    def worth(entry, cells):
        steps = np.diff(cells, prepend=cells[0] - entry)
        if np.abs(steps).max() > 2:
            return -np.inf
        echo, bends = np.maximum(contrast[range(5), steps + 2, cells], 0), np.abs(np.diff(steps))
        gain = bonus[range(5), cells] + weight[range(5), cells] * echo / (1 + echo / 30)
        return gain.sum() - 0.3 * (steps[1:] ** 2).sum() - np.where(bends > 2, 5, np.minimum(0.8 * bends**2, 5)).sum()

    paths = [np.cumsum(moves) for moves in itertools.product(range(6), *[range(-2, 3)] * 4)]
    entries = range(-2, 3)
    best = max(worth(entry, cells) for cells in paths if cells.min() >= 0 and cells.max() < 6 for entry in entries)
    found = best_path(contrast, weight, bonus, 30.0, (0.3, 0.8, 5.0))
    assert max(worth(entry, found) for entry in entries) == pytest.approx(best, abs=1e-4)


def test_stack_kernel_against_numpy():
    real, imaginary = np.random.default_rng(0).normal(size=(2, 15, 30)).astype(np.float32)
    power = np.empty((1, 5, 30), np.float32)
    _stack(power, real, imaginary, 2, 3, 4.0, 0.2)
    across = np.arange(-4, 5)
    weights = np.cos(np.pi * across / 9) / np.cos(np.pi * across / 9).sum()
    for slope in range(-2, 3):
        shift = slope * across[:, None] / 3
        whole = np.rint(shift).astype(int)
        values = (real + 1j * imaginary)[7 + across[:, None], np.arange(5, 25) + whole]
        values = values * np.exp(0.5j * np.pi * (shift - whole))
        twin = 0.8 * np.abs(weights @ values) ** 2 + 0.2 * weights @ np.abs(values) ** 2
        np.testing.assert_allclose(power[0, slope + 2, 5:25], twin, rtol=1e-4)
