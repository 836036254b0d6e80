from dataclasses import replace

import meshio
import numpy as np
import pytest

from glaciermodel.config.loading import load_scenario
from glaciermodel.inputs.site import read_site
from gpr.errors import DataWarning, InputError
from gpr.geodata.crs import transform
from gpr.geodata.rasters import read_raster, write_raster
from gpr.geodata.tables import write_table

VOLUME_M3 = np.pi * 1000 * 500 * 110 / 2


def site(path, changes=None):
    return read_site(load_scenario(path, changes))


def edit_raster(path, change):
    raster = read_raster(path)
    x, y = raster.grid.centres()
    write_raster(path, replace(raster, values=change(raster.values, x - 5e5, y - 8.6e6)))


def test_bed_thickness_and_points_in_lon_lat_give_one_glacier(valley, tmp_path):
    path = valley()
    raster = read_raster(tmp_path / "thickness.tif")
    x, y = (axis[::4, ::2][raster.values[::4, ::2] > 0] for axis in raster.grid.centres())
    lon, lat = transform(x, y, raster.crs, "EPSG:4326")
    write_table(tmp_path / "points.csv", {"lon": lon, "lat": lat, "thickness": raster.sample(x, y)})
    for changes in ({}, {"geometry.bed": "bed.tif"}, {"geometry.thickness": "points.csv"}):
        assert site(path, changes).geometry.volume_m3 == pytest.approx(VOLUME_M3, rel=0.01)
    drawn = site(path, {"geometry.thickness": "points.csv", "geometry.bed_seed": 3})
    assert 0 < abs(drawn.geometry.volume_m3 - VOLUME_M3) < 4e9 * drawn.volume_error_km3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda values, x, y: np.where(np.hypot(x, y) < 350, np.nan, values), "gap"),
        (lambda values, x, y: np.where(x > 500, np.nan, values), "does not cover the outline"),
        (lambda values, x, y: values - 150, "bed lies above the surface"),
    ],
)
def test_a_faulty_surface_is_refused(valley, tmp_path, change, message):
    path = valley({"geometry.bed": "bed.tif"})
    edit_raster(tmp_path / "surface.tif", change)
    with pytest.raises(InputError, match=message):
        site(path)


def test_a_little_bed_above_the_surface_is_bare_ground_and_is_said(valley, tmp_path):
    path = valley({"geometry.bed": "bed.tif"})
    edit_raster(tmp_path / "bed.tif", lambda values, x, y: values + 60 * (x > 800))
    with pytest.warns(DataWarning, match="free of ice"):
        assert site(path).geometry.thickness_m.min() == 0


def test_cells_shrink_where_the_ice_is_thick_or_a_region_says(valley, tmp_path):
    path = valley()
    (tmp_path / "region.csv").write_text("x,y\n499200,8599900\n499400,8599900\n499400,8600100\n499200,8599900\n")

    def size_near(changes, east):
        footprint = site(path, changes).geometry.footprint
        centres = footprint.points[footprint.cells[:, 4]]
        return footprint.cell_sizes_m[np.argsort(np.hypot(*(centres - [east, 8.6e6]).T))[:4]].mean()

    assert size_near({"mesh.thick_ice_refinement": 3}, 5e5) < 80
    region = {"mesh.refine": [{"where": "region.csv", "cell_size": 40}]}
    assert size_near(region, 499_350) < 50 < 130 < size_near(region, 500_500)


def test_ground_is_added_only_for_a_glacier_that_gains_mass(valley):
    path = valley({"time.years": 50})
    losing, gaining = (site(path, {"mass_balance.uniform": rate}) for rate in (-0.5, 0.5))
    assert not losing.outside.any()
    ahead_m = gaining.geometry.footprint.points[:, 0].max() - losing.geometry.footprint.points[:, 0].max()
    assert ahead_m == pytest.approx(np.sqrt(losing.geometry.area_m2) / 3, rel=0.1)
    assert gaining.geometry.volume_m3 == pytest.approx(VOLUME_M3, rel=0.005)


def test_marked_parts_of_the_outline_get_their_kind(valley):
    path = valley(
        {
            "boundary": [
                {
                    "kind": "calving-front",
                    "where": [[500_800, 8_599_700], [501_000, 8_600_000], [500_800, 8_600_300]],
                }
            ]
        }
    )
    marked = site(path)
    east = marked.geometry.footprint.points[marked.nodes_on("calving-front"), 0]
    assert len(east) >= 5
    assert east.min() > 500_650
    with pytest.raises(InputError, match="follows no side"):
        site(path, {"boundary": [{"kind": "divide", "where": [[0, 0], [10, 10]]}]})


def test_a_users_own_footprint_is_used(valley, tmp_path):
    x, y = np.meshgrid(np.linspace(-1000, 1000, 11) + 5e5, np.linspace(-500, 500, 7) + 8.6e6)
    corner = np.arange(77).reshape(7, 11)[:-1, :-1].ravel()
    cells = [("quad", corner[:, None] + [0, 1, 12, 11])]
    meshio.write(tmp_path / "own.vtu", meshio.Mesh(np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), cells))
    geometry = site(valley({"mesh.footprint": "own.vtu"})).geometry
    assert len(geometry.footprint.cells) == 60
    assert geometry.volume_m3 == pytest.approx(VOLUME_M3, rel=0.01)


def test_parameters_can_be_rasters_points_or_polygons(valley, tmp_path):
    place = site(valley())
    east = place.geometry.footprint.points[:, 0] - 5e5
    edit_raster(tmp_path / "bed.tif", lambda values, x, y: 2 + x / 1000)
    (tmp_path / "points.csv").write_text(
        "x,y,C\n498900,8599000,0.9\n498900,8601000,0.9\n501100,8599000,3.1\n501100,8601000,3.1\n"
    )
    for name in ("bed.tif", "points.csv"):
        np.testing.assert_allclose(
            place.maps.sample(tmp_path / name, "sliding.coefficient"), 2 + east / 1000, atol=1e-5
        )
    (tmp_path / "mask.csv").write_text(
        "x,y\n500010,8599000\n502000,8599000\n502000,8601000\n500010,8601000\n500010,8599000\n"
    )
    np.testing.assert_array_equal(place.maps.mask(tmp_path / "mask.csv", "sliding.where"), east > 10)


def test_a_mesh_past_the_limit_is_refused_before_it_is_made(valley):
    with pytest.raises(InputError, match="over the limit of 20,000,000"):
        site(valley({"mesh.cell_size": 0.075}))


@pytest.mark.parametrize(
    "text",
    [
        "x,bed,surface\n0,500,500\n1000,300,450\n2000,200,200\n",
        "\ufeffMy glacier\n\nDistance (km);Thickness (m);Bed\n2;0;200\n1;150,0;300\n0;0;500\n",
        "0 500 500\n1000 300 450\n2000 200 200\n",
    ],
)
def test_a_flowline_may_be_saved_in_many_ways(flowline, tmp_path, text):
    path = flowline()
    (tmp_path / "line.csv").write_text(text, encoding="utf-8")
    assert site(path).geometry.volume_m3 == pytest.approx(150_000, rel=1e-4)


def test_a_flowline_of_thickness_without_a_header_is_not_guessed(flowline, tmp_path):
    path = flowline()
    (tmp_path / "line.csv").write_text("0 500 0\n1000 300 150\n2000 200 0\n")
    with pytest.raises(InputError, match="flowline_columns"):
        site(path)
    named = site(path, {"geometry.flowline_columns": ["x", "bed", "thickness"]})
    assert named.geometry.volume_m3 == pytest.approx(150_000, rel=1e-4)
