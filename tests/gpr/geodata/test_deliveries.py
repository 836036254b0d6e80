import json

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr

from gpr.errors import DataWarning, InputError
from gpr.geodata import Raster, read_outline, read_raster, write_raster
from gpr.geodata.crs import transform
from gpr.geodata.grids import Grid
from gpr.geodata.outlines import list_glaciers
from gpr.geodata.voids import with_voids_filled

CRS = "EPSG:32632"
GRID = Grid.covering((600_000, 5_180_000, 602_000, 5_181_500), 25, CRS)
X, Y = GRID.centres()
PLANE = 2000 + 0.1 * (X - 600_000) - 0.05 * (Y - 5_180_000)
BOX = shapely.box(600_300, 5_180_300, 601_700, 5_181_200)


def write_shapes(path, rows):
    def in_degrees(shape):
        return shapely.transform(shape, lambda xy: np.column_stack(transform(*xy.T, CRS, "EPSG:4326")))

    features = [
        {"type": "Feature", "properties": fields, "geometry": in_degrees(shape).__geo_interface__}
        for fields, shape in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.fixture
def inventory(tmp_path):
    names = ["Glacier du Géant", "Zwillingferner", "Zwillingferner                À", None]
    wests = [600_000, 601_000, 605_000, 609_000]
    rows = [
        ({"RGIId": f"RGI60-11.0000{k}", "Name": name}, shapely.box(west, 5_180_000, west + 1000, 5_180_500 + 100 * k))
        for k, (name, west) in enumerate(zip(names, wests, strict=True))
    ]
    return write_shapes(tmp_path / "rgi.geojson", rows)


@pytest.mark.parametrize("glacier", ["RGI60-11.00000", "rgi60-11.00000 ", "glacier du geant", "Géant"])
def test_a_glacier_is_chosen_by_id_or_name_with_its_divide(inventory, glacier):
    outline = read_outline(inventory, glacier=glacier)
    assert outline.polygon.area == pytest.approx(5e5)
    assert outline.divides.bounds == pytest.approx((601_000, 5_180_000, 601_000, 5_180_500), abs=3)


def test_an_unknown_or_shared_name_is_refused(inventory):
    with pytest.raises(InputError, match=r"2 glaciers.*RGI60-11.00001, RGI60-11.00002"):
        read_outline(inventory, glacier="Zwillingferner")
    with pytest.raises(InputError, match=r"no glacier 'Zwiling.*alike is 'Zwillingferner'"):
        read_outline(inventory, glacier="Zwilingferner")
    assert [entry.name for entry in list_glaciers(inventory)][2:] == ["Zwillingferner", ""]


def test_divides_come_from_the_intersects_beside_the_outlines(inventory, tmp_path):
    assert read_outline(inventory, glacier="RGI60-11.00003").divides is None
    line = shapely.LineString([(609_200, 5_180_000), (609_900, 5_180_000)])
    write_shapes(tmp_path / "rgi_intersects.geojson", [({}, line)])
    assert read_outline(inventory, glacier="RGI60-11.00003").divides.length == pytest.approx(700, abs=5)


@pytest.fixture
def grids(tmp_path):
    fields = {"usurf": (("y", "x"), PLANE), "mask": (("y", "x"), GRID.inside(BOX).astype(float))}
    axes = {name: (name, getattr(GRID, name), {"axis": name.upper(), "units": "m"}) for name in "xy"}
    xr.Dataset(fields, axes, {"pyproj_srs": CRS}).to_netcdf(tmp_path / "grids.nc", engine="h5netcdf")
    return tmp_path / "grids.nc"


def test_a_variable_of_a_netcdf_file_is_a_raster_or_an_outline(grids):
    raster = read_raster(f"{grids}:usurf")
    assert raster.crs == CRS
    np.testing.assert_allclose(raster.sample(X, Y), PLANE)
    assert read_outline(f"{grids}:MASK").polygon.equals(BOX)
    with pytest.raises(InputError, match=r"several variables \(usurf, mask\).*grids.nc:usurf"):
        read_raster(grids)
    with pytest.raises(InputError, match="Did you mean 'usurf'"):
        read_raster(f"{grids}:surf")
    with pytest.raises(InputError, match="as in a DEM"):
        read_outline(f"{grids}:usurf")


def test_a_band_is_named_by_its_number_or_description(tmp_path):
    affine = rasterio.Affine(25, 0, 600_000, 0, -25, 5_181_500)
    with rasterio.open(tmp_path / "two.tif", "w", "GTiff", 80, 60, 2, CRS, affine, "float64") as out:
        out.write(np.stack([0 * PLANE, PLANE[::-1]]))
        out.set_band_description(2, "surface")
    for band in ("2", "surface"):
        np.testing.assert_allclose(read_raster(f"{tmp_path}/two.tif:{band}").values, PLANE)


@pytest.mark.parametrize("to_crs", [CRS, "EPSG:32633"])
def test_tiles_join_without_a_seam(tmp_path, to_crs):
    write_raster(tmp_path / "whole.tif", Raster(PLANE, GRID.x, GRID.y, CRS))
    for name, columns in {"a": slice(0, 37), "b": slice(37, 80)}.items():
        write_raster(tmp_path / f"tile_{name}.tif", Raster(PLANE[:, columns], GRID.x[columns], GRID.y, CRS))
    write_raster(tmp_path / "tile_0_far.tif", Raster(PLANE, GRID.x + 50_000, GRID.y, CRS))
    x, y = transform(X[8:-8, 8:-8], Y[8:-8, 8:-8], CRS, to_crs)
    options = {"to_crs": to_crs, "bounds": (x.min(), y.min(), x.max(), y.max())}
    for tiles in (tmp_path / "tile_*.tif", [tmp_path / "tile_b.tif", tmp_path / "tile_a.tif"]):
        np.testing.assert_allclose(read_raster(tiles, **options).sample(x, y), PLANE[8:-8, 8:-8], atol=1e-2)
    with pytest.raises(InputError, match="no file matches"):
        read_raster(tmp_path / "dem_*.tif")


def test_small_voids_are_filled_exactly_on_a_plane_and_large_ones_are_refused():
    def filled(gaps):
        return with_voids_filled(Raster(np.where(gaps, np.nan, PLANE), GRID.x, GRID.y, CRS), BOX).covering(BOX)

    with pytest.warns(DataWarning, match=r"gaps \(no data\) over [5-7]\.?\d? % of the glacier are filled"):
        raster = filled((np.hypot(X - 601_000, Y - 5_180_700) < 130) | (np.hypot(X - 600_300, Y - 5_180_600) < 110))
    inside = GRID.inside(BOX)
    np.testing.assert_allclose(raster.sample(X[inside], Y[inside]), PLANE[inside], atol=1e-6)
    for gaps in (np.hypot(X - 601_000, Y - 5_180_700) < 350, X > 601_550):
        with pytest.raises(InputError, match="gap"):
            filled(gaps)
