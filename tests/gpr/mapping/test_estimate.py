"""Thickness without soundings."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from shapely.affinity import translate

from gpr.errors import DataWarning, InputError
from gpr.geodata import Outline, Raster, read_outline, read_points
from gpr.mapping import estimate_thickness, read_surface
from gpr.mapping.estimate import slab_thickness
from gpr.mapping.flux import apparent_balance, balance_flux

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::gpr.errors.DataWarning")

CRS = "EPSG:32633"
VALLEY = shapely.box(0, -500, 5000, 500)


def estimated(polygon=VALLEY, slope=0.1, foot_m=1000, divides=None, **options):
    x, y = np.arange(-600.0, 5601, 50), np.arange(-3000.0, 3001, 50)
    surface = Raster(np.tile(foot_m + slope * x, (len(y), 1)), x, y, CRS)
    usual = {"cell_size_m": 100, "open_margin": None if divides else shapely.LineString()}
    return estimate_thickness(Outline(polygon, CRS, divides=divides), surface, **usual | options)


def across(x):
    return shapely.LineString([(x, -500), (x, 500)])


@pytest.fixture(scope="module")
def valley():
    return estimated()


def test_the_flux_of_a_round_cap_is_exact():
    """With b = 1 - 2 r²/R², the flux is q = r (1 - r²/R²) / 2."""
    misfits = []
    for size in (50.0, 25.0):
        axis = np.arange(-1000 + size / 2, 1000, size)
        r = np.hypot(*np.meshgrid(axis, axis))
        ice = r < 1000
        balance = 1 - 2 * (r / 1000) ** 2
        flux = balance_flux((balance - balance[ice].mean()) * size**2, ice.astype(float), size)
        misfits.append(np.abs(flux - r * (1 - (r / 1000) ** 2) / 2)[r < 900].max())
    assert misfits[1] < misfits[0] / 1.8 and misfits[1] < 0.01 * 1000 / 27**0.5


@pytest.mark.parametrize("calved", [0, 0.4])
def test_the_apparent_balance_conserves_mass(calved):
    heights, areas = np.random.default_rng(0).uniform((0, 1e3), (3000, 1e5), (500, 2)).T
    gains = apparent_balance(heights, areas, calved) * areas
    assert gains.sum() / gains.clip(0).sum() == pytest.approx(calved, abs=1e-9)


def test_a_slab_carries_its_flux():
    depth = np.linspace(0, 200, 2001)
    shear = 2 * 2.4e-24 * 31_557_600 * (0.9 * 900 * 9.81 * np.sin(np.radians(5)) * depth) ** 3
    flux = np.trapezoid(shear * depth, depth)
    assert slab_thickness(flux, np.tan(np.radians(5))) == pytest.approx(200, rel=2e-3)


def test_a_valley_has_a_usual_basal_stress_and_a_bare_margin(valley):
    assert 60e3 < 900 * 9.81 * 0.1 * valley.thickness.sample(2500, 0) < 150e3
    assert valley.thickness.sample(2500, 560) == 0
    assert valley.is_estimate and not len(valley.points)


def test_a_steeper_glacier_is_thinner_as_the_flow_law_says(valley):
    """Twice the slope is twice the flux, so h ∝ 2^(1/5) / 2^(3/5)."""
    ratio = estimated(slope=0.2).thickness.sample(2500, 0) / valley.thickness.sample(2500, 0)
    assert ratio == pytest.approx(2**-0.4, rel=0.05)


def test_the_cell_size_matters_little():
    assert estimated(cell_size_m=25).volume_km3 == pytest.approx(estimated(cell_size_m=50).volume_km3, rel=0.02)


def test_each_part_balances_its_own_mass(valley):
    both = estimated(VALLEY | translate(shapely.box(3500, -300, 5000, 300), 0, 2000))
    assert both.thickness.sample(2500, 0) == pytest.approx(valley.thickness.sample(2500, 0), rel=0.02)
    assert 10 < both.thickness.sample(4250, 2000) < 0.7 * both.thickness.sample(2500, 0)


def test_divides_and_fronts_keep_their_ice(valley):
    for result in (estimated(open_margin=across(5000)), estimated(divides=across(5000))):
        assert result.thickness.sample(5000, 0) > 2 * valley.thickness.sample(5000, 0)
        assert result.thickness.sample(500, 0) == pytest.approx(valley.thickness.sample(500, 0), rel=0.02)
    assert estimated(open_margin=across(0)).thickness.sample(300, 0) > 1.2 * valley.thickness.sample(300, 0)


def test_a_front_in_the_sea_does_not_float():
    result = estimated(slope=0.02, foot_m=5, open_margin=across(0))
    assert 0 < 900 * result.thickness.sample(50, 0) <= -1028.01 * result.bed.sample(50, 0)


def test_a_front_is_found_where_the_sea_lies_beyond():
    x, y = np.arange(-600.0, 5601, 50), np.arange(-1100.0, 1101, 50)
    heights = np.where(x < 0, 0, 30 + 0.1 * x) + 0.5 * np.maximum(np.abs(y[:, None]) - 500, 0)
    with pytest.warns(DataWarning, match="is taken as a calving front"):
        result = estimate_thickness(Outline(VALLEY, CRS), Raster(heights, x, y, CRS), cell_size_m=100)
    assert result.summary()["open_margin_km"] == pytest.approx(1, abs=0.2)
    assert result.bed.sample(50, 0) < 0


def test_drawn_beds_spread_as_the_errors_say():
    result = estimated(cell_size_m=200, outline_error_m=0)
    domain = result.kriged.domain
    members = np.array([member.values[domain.mapped] for member in result.simulate_thickness(400, seed=1)])
    volumes = members @ domain.areas_m2 / 1e9
    assert volumes.mean() == pytest.approx(result.volume_km3, rel=0.06)
    assert volumes.std() == pytest.approx(result.volume_error_km3, rel=0.15)
    ice = result.thickness.values[domain.mapped] > 0
    ratios = members.std(axis=0)[ice] / result.thickness_error.values[domain.mapped][ice]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_a_level_surface_is_refused():
    with pytest.raises(InputError, match="heights span only"):
        estimated(slope=1e-4)


def test_a_surface_that_ends_at_the_outline_shows_no_divide(bowl):
    level_across = replace(bowl.dem, values=400 + 0.12 * (bowl.dem.grid.centres()[1] - bowl.north))
    clipped = level_across.masked(bowl.outline.polygon).covering(bowl.outline.polygon)
    with pytest.warns(DataWarning) as caught:
        result = estimate_thickness(bowl.outline, clipped, cell_size_m=50)
    assert [str(each.message)[:22] for each in caught] == ["There are no soundings"]
    assert not result.margin.is_open.any()


def test_south_glacier_is_as_near_as_the_consensus_estimate(data):
    outline = read_outline(data / "south_glacier/SouthGlacier.shp")
    points = read_points(data / "south_glacier/thickness_points_utm7n.csv", "thickness", to_crs=outline.crs)
    result = estimate_thickness(outline, read_surface(data / "south_glacier/dem_SouthGlacier.tif", outline))
    misfit = result.thickness.sample(points.x, points.y) - points.values
    assert np.sqrt(np.mean(misfit**2)) < 32.7
    assert np.mean(np.abs(misfit) < 1.96 * result.thickness_error.sample(points.x, points.y)) > 0.88
