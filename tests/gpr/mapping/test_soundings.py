"""Soundings that are wrong, doubtful or in another unit."""

from dataclasses import replace

import numpy as np
import pytest

from gpr.errors import DataWarning, InputError, collected_warnings
from gpr.geodata import Points, read_points
from gpr.geodata.tables import write_table
from gpr.mapping import estimate_thickness, map_thickness
from gpr.mapping.contradictions import find_contradictions, outlying_misfits_m
from gpr.mapping.soundings import expected_misses_m, plausible
from gpr.mapping.surfaces import grid_surface

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::gpr.errors.DataWarning")


@pytest.fixture
def saved(bowl, tmp_path):
    def save(values, **columns):
        write_table(tmp_path / "a.csv", {"x": bowl.points.x, "y": bowl.points.y, "thickness": values} | columns)
        return read_points(tmp_path / "a.csv", "thickness", to_crs=bowl.outline.crs)

    return save


def mapped(bowl, points, **options):
    return map_thickness(points, bowl.outline, cell_size_m=50, **options)


@pytest.fixture(scope="module")
def clean(bowl):
    return mapped(bowl, replace(bowl.points, errors=4 * bowl.points.errors))


def middle_stretch(bowl):
    return (np.array(bowl.lines) == "E+0") & (np.abs(bowl.points.x - bowl.east) < 200)


@pytest.mark.parametrize(
    ("value", "cause"),
    [(999, "missing value"), (9999, "missing value"), (1180, "decimal mark"), (0, "missing"), (200, "")],
)
def test_an_outlier_is_named_by_its_row_and_does_no_harm(bowl, saved, clean, value, cause):
    values, row = bowl.points.values.copy(), np.flatnonzero(middle_stretch(bowl))[1]
    values[row] = value
    with pytest.warns(DataWarning, match=f"a.csv, line {row + 2}: .*{cause}"):
        result = mapped(bowl, saved(values))
    assert result.volume_km3 == pytest.approx(clean.volume_km3, rel=0.003)


@pytest.mark.parametrize(
    ("factor", "cause"), [(1 / 0.084, "in ns"), (1 / 84, "in µs"), (1e-3, "kilometres"), (None, "be heights")]
)
def test_a_thickness_that_does_not_suit_the_area_is_named(bowl, factor, cause):
    points = bowl.points
    values = factor * points.values if factor else bowl.surface(points.x, points.y) - points.values
    with pytest.warns(DataWarning, match=cause):
        plausible(replace(points, values=values), bowl.outline.polygon.area, bowl.dem)


def test_an_impossible_thickness_is_refused_by_its_row(bowl, saved):
    with pytest.raises(InputError, match="line 9: a thickness of 8100 m"):
        mapped(bowl, saved(np.where(np.arange(len(bowl.points)) == 7, 8100, bowl.points.values)))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("count", [30, 300, 5000])
def test_a_rough_bed_with_noise_raises_no_alarm(bowl, seed, count):
    random = np.random.default_rng(seed)
    r, angle = 995 * np.sqrt(random.random(count)), random.uniform(0, 7, count)
    x, y = bowl.east + r * np.cos(angle), bowl.north + r * np.sin(angle)
    values = bowl.thickness(x, y) * (1 + 0.25 * np.sin(x / 90) * np.cos(y / 130)) + random.normal(0, 2, count)
    points = Points(x, y, values.clip(0))
    with collected_warnings() as said:
        plausible(points, bowl.outline.polygon.area, bowl.dem)
        doubts = outlying_misfits_m(points, 1000 - r) + find_contradictions(points, 500)[0]
    assert not said and not doubts.any()


def test_lines_that_disagree_are_named_and_widen_the_error_in_any_order_of_rows(bowl):
    along = np.arange(-600.0, 600, 10)
    x, y = bowl.east + np.append(along, 0 * along + 3), bowl.north + np.append(0 * along + 3, along)
    order = np.random.default_rng(0).permutation(len(x))
    values = bowl.thickness(x, y) - 60 * (np.arange(len(x)) < len(along))
    with pytest.warns(DataWarning, match=r"contradict each other at 1 place.*points \d+, \d+ differ by 60 m"):
        result = mapped(bowl, Points(x[order], y[order], values[order]))
    (place,) = result.summary()["contradictions"]
    assert np.hypot(place["x"] - bowl.east, place["y"] - bowl.north) < 30
    near = np.hypot(x - bowl.east, y - bowl.north) < 300
    misfits = result.thickness.sample(x, y) - bowl.thickness(x, y)
    assert (np.abs(misfits) < 2.5 * result.thickness_error.sample(x, y))[near].all()


@pytest.mark.parametrize("fault", ["deep", "shallow", "noise", "doubt"])
def test_worse_data_never_give_a_smaller_volume_error(bowl, saved, clean, fault):
    points = bowl.points
    bump = np.exp(-(((points.x - bowl.east) / 150) ** 2)) * (np.array(bowl.lines) == "E+0")
    change = {"deep": 110 * bump, "shallow": -70 * bump, "noise": np.random.default_rng(0).normal(0, 8, len(points))}
    values = (points.values + change.get(fault, 0)).clip(0)
    confidence = 1 - 0.7 * bump * (fault == "doubt")
    result = mapped(bowl, saved(values, thickness_error=4 * points.errors, confidence=confidence))
    assert result.volume_error_km3 > clean.volume_error_km3


def test_doubtful_picks_have_less_weight_and_a_wider_error(bowl, saved, clean):
    wrong = middle_stretch(bowl)
    errors = 4 * bowl.points.errors
    lone = mapped(bowl, saved(bowl.points.values - 40 * wrong, thickness_error=errors, confidence=1 - 0.8 * wrong))
    assert lone.thickness.sample(bowl.east + 150, bowl.north) == pytest.approx(117, abs=4)
    east = bowl.points.x > bowl.east + 200
    half = mapped(bowl, saved(bowl.points.values, thickness_error=errors, confidence=1 - 0.5 * east))
    there, elsewhere = (
        half.thickness_error.sample(x, bowl.north) / clean.thickness_error.sample(x, bowl.north)
        for x in (bowl.east + 600, bowl.east - 600)
    )
    assert there > 2 and elsewhere == pytest.approx(1, abs=0.2)
    assert mapped(bowl, half.soundings).volume_error_km3 == pytest.approx(half.volume_error_km3, rel=0.05)


def test_a_confidence_that_is_no_probability_is_not_used(bowl, saved):
    with pytest.warns(DataWarning, match="no probability"):
        assert not expected_misses_m(saved(bowl.points.values, confidence=[3] * len(bowl.points))).any()


def test_a_surface_from_points_shows_no_divide(bowl):
    points = bowl.points
    surface = grid_surface(
        Points(points.x, points.y, 400 + 0.03 * (points.y - bowl.north)), bowl.outline, cell_size_m=50
    )
    with collected_warnings() as said:
        mapped(bowl, points, surface=surface)
    assert not said


def test_ice_flow_guides_the_map_into_a_steep_unsurveyed_part(bowl):
    north = bowl.dem.grid.centres()[1] - bowl.north
    surface = replace(bowl.dem, values=400 + 0.06 * north + 0.3 * np.maximum(north - 200, 0))
    truth = estimate_thickness(bowl.outline, surface, cell_size_m=50).thickness
    points = bowl.points.select(bowl.points.y < bowl.north - 100)
    points = replace(points, values=1.3 * truth.sample(points.x, points.y))
    guided, plain = (mapped(bowl, points, surface=given) for given in (surface, None))
    place = bowl.east, bowl.north + 600
    misses = [abs(each.thickness.sample(*place) - 1.3 * truth.sample(*place)) for each in (guided, plain)]
    assert guided.summary()["trend"].startswith("ice flow") and misses[0] < misses[1] / 2
