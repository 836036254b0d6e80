import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

from glaciermodel.config.loading import load_scenario
from glaciermodel.inputs.ground import ground_ahead
from glaciermodel.inputs.site import read_site
from gpr.errors import DataWarning, InputError, collected_warnings
from gpr.geodata.rasters import Grid, Raster, read_raster, write_raster

EAST, NORTH = 500_000.0, 8_600_000.0


def site(path, changes=None):
    return read_site(load_scenario(path, changes))


def write_maps(folder, **functions):
    raster = read_raster(folder / "surface.tif")
    x, y = raster.grid.centres()
    for name, function in functions.items():
        write_raster(folder / f"{name}.tif", replace(raster, values=function(x - EAST, y - NORTH)))


def write_boxes(path, spans, **fields):
    features = [
        {
            "type": "Feature",
            "properties": {"id": name, **fields},
            "geometry": shapely.box(EAST + west, NORTH - 500, EAST + east, NORTH + 500).__geo_interface__,
        }
        for name, (west, east) in spans.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def test_a_buffer_adds_no_ice_and_no_area(valley, tmp_path):
    path = valley({"mesh.cell_size": 130})
    write_maps(tmp_path, thickness=lambda x, y: 80 - 0.02 * x)
    buffered = site(path, {"mesh.buffer": 300})
    bare, wide = site(path).geometry, buffered.geometry
    assert wide.footprint.integrate(buffered.accumulation_share) == pytest.approx(bare.area_m2, rel=0.002)
    assert wide.footprint.node_areas.sum() > 1.4 * bare.footprint.node_areas.sum()
    assert wide.area_m2 == pytest.approx(bare.area_m2, rel=0.002)
    assert wide.volume_m3 == pytest.approx(bare.volume_m3, rel=0.002)
    middle = np.array([[EAST, NORTH]])
    assert wide.footprint.interpolator(middle) @ wide.thickness_m == pytest.approx(80, rel=0.002)


def test_a_buffer_lies_beside_the_tongue_and_not_beyond_the_headwall(valley):
    def reach_m(changes):
        x = site(valley({"mesh.buffer": 300, **changes})).geometry.footprint.points[:, 0] - EAST
        return x.min(), x.max()

    assert reach_m({}) == pytest.approx((-1000, 1300), abs=40)
    assert reach_m({"mass_balance.accumulation_outside": True}) == pytest.approx((-1300, 1300), abs=40)


def test_only_a_margin_that_a_buffer_would_open_counts_as_confining(valley):
    bare = site(valley())
    east, margin = bare.geometry.footprint.points[:, 0] - EAST, bare.nodes_on("margin")
    assert bare.confining_margin[margin & (east > 400)].all()
    assert not bare.confining_margin[~margin | (east < -400)].any()
    wide = site(valley({"mesh.buffer": 300}))
    assert wide.confining_margin.any()
    assert not wide.geometry.has_ice[wide.confining_margin].any()


def test_a_dem_with_clouds_on_it_is_warned_of(valley, tmp_path):
    path, random = valley(), np.random.default_rng(0)
    with collected_warnings() as clear:
        site(path)
    write_maps(tmp_path, surface=lambda x, y: 900 + 90 * np.sin(x / 60) * np.sin(y / 60) + random.normal(0, 2, x.shape))
    with collected_warnings() as clouded:
        site(path)
    assert [sum("closed pits" in message for message in messages) for messages in (clear, clouded)] == [0, 1]


def test_a_tongue_that_ends_high_up_gets_ground_and_a_divide_none():
    grid = Grid.covering((-500, -500, 4500, 1500), 25, "EPSG:32633")
    x, _ = grid.centres()
    # A roof with its ridge at x = 800, whose short side ends above the median height.
    roof = Raster(2000 - 0.2 * np.abs(x - 800), grid.x, grid.y, grid.crs)
    outline, divide = shapely.box(0, 0, 4000, 1000), shapely.LineString([(0, 0), (4000, 0)])
    ground = ground_ahead(outline, roof, divide, 300, 100)
    places = {(-200, 500): True, (4200, 500): True, (3500, 1200): True, (800, 1200): False, (3500, -200): False}
    assert {place: ground.contains(shapely.Point(place)) for place in places} == places


def test_default_cells_are_smallest_where_the_ice_is_thick(valley):
    geometry = site(valley({"mesh.cell_size": None})).geometry
    sizes, thickness = geometry.footprint.cell_sizes_m, geometry.thickness_m[geometry.footprint.cells[:, 4]]
    assert 330 < len(sizes) < 480
    assert sizes[thickness < 30].mean() > 1.25 * sizes[thickness > 90].mean()


def test_an_outline_and_a_surface_are_enough(valley):
    path = valley({"geometry.thickness": None})
    with pytest.warns(DataWarning, match="estimated"):
        best, drawn = site(path), site(path, {"geometry.bed_seed": 1})
    assert 0.2 < best.geometry.footprint.integrate(best.thickness_error_m) / best.geometry.volume_m3 < 1
    assert 20 < best.geometry.volume_m3 / best.geometry.area_m2 < 120
    assert 0 < abs(drawn.geometry.volume_m3 - best.geometry.volume_m3) < 4e9 * best.volume_error_km3


def test_a_glacier_of_an_inventory_has_its_divide(valley, tmp_path):
    path = valley({"geometry.outline": "rgi.geojson", "geometry.glacier": "east"})
    write_boxes(tmp_path / "rgi.geojson", {"west": (-1000, -200), "east": (-200, 800)})
    with pytest.warns(DataWarning, match=r"1,00\d m of the outline.*ice divide"):
        east = site(path)
    assert east.geometry.footprint.points[east.nodes_on("divide"), 0] == pytest.approx(np.full(11, EAST - 200))
    assert not site(path, {"geometry.find_boundaries": False}).sides


@pytest.fixture
def fjord(valley, tmp_path):
    """Ice that ends in a cliff 40 m high, over a bed 100 m below the sea."""
    path = valley({"geometry.outline": "box.geojson", "geometry.bed": "bed.tif"})
    write_boxes(tmp_path / "box.geojson", {"a": (-1000, 1000)})
    write_maps(
        tmp_path,
        surface=lambda x, y: np.where(x < 1020, 140 - 0.1 * x, 0) + 2 * np.maximum(np.abs(y) - 520, 0),
        bed=lambda x, y: -0.1 * x,
    )
    return path


def test_a_front_in_the_sea_is_found(fjord):
    with collected_warnings() as messages:
        found = site(fjord)
    assert ["calving front" in message for message in messages] == [True]
    assert found.geometry.footprint.points[found.nodes_on("calving-front"), 0] == pytest.approx(np.full(11, EAST + 1e3))


def test_an_inventorys_tidewater_glacier_gets_a_front_from_an_older_surface(fjord, tmp_path):
    write_maps(tmp_path, surface=lambda x, y: 150 - 0.08 * x + 2 * np.maximum(np.abs(y) - 520, 0))
    assert not site(fjord).sides
    write_boxes(tmp_path / "box.geojson", {"a": (-1000, 1000)}, TermType=1)
    with pytest.warns(DataWarning, match="calving front"):
        found = site(fjord)
    assert found.geometry.footprint.points[found.nodes_on("calving-front"), 0] == pytest.approx(np.full(11, EAST + 1e3))


def test_a_front_on_a_bed_above_the_sea_stays_land(fjord, tmp_path):
    write_maps(tmp_path, bed=lambda x, y: 0 * x + 5)
    with pytest.warns(DataWarning, match="held as land"):
        assert not site(fjord).sides


def test_the_end_of_a_clipped_dem_is_a_front_only_over_a_deep_bed(fjord, tmp_path):
    write_maps(tmp_path, surface=lambda x, y: np.where((np.abs(x) < 1000) & (np.abs(y) < 500), 140 - 0.1 * x, np.nan))
    with pytest.warns(DataWarning, match="calving front"):
        assert site(fjord).nodes_on("calving-front").any()
    write_maps(tmp_path, bed=lambda x, y: 0 * x + 5)
    with collected_warnings() as messages:
        assert not site(fjord).sides
        assert not site(fjord, {"geometry.bed": None}).sides
    assert not any("sea" in message for message in messages)


def test_ice_that_would_float_is_named(fjord, tmp_path):
    # It floats where 910 (140 - 0.1 x + 0.6 x) < 1028 × 0.6 x, which is east of x = 787 m.
    write_maps(tmp_path, bed=lambda x, y: -0.6 * np.maximum(x, 0))
    with pytest.warns(DataWarning) as caught:
        site(fjord, {"mesh.cell_size": 100})
    assert any(
        f"float over {share} % of the glacier, by up to 33 m" in str(caught[-1].message) for share in (9.2, 10, 11, 12)
    )


@pytest.mark.parametrize("header", ["easting,northing", "X;Y"])
def test_a_flowline_of_map_positions_is_measured_along_itself(flowline, tmp_path, header):
    path = flowline()
    rows = f"{header},bed,surface\n477000,8653000,500,500\n476400,8653800,300,450\n476400,8654800,200,200\n"
    (tmp_path / "line.csv").write_text(rows.replace(",", ";") if ";" in header else rows)
    assert site(path).geometry.volume_m3 == pytest.approx(150_000, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,bed,surface\n0,500,500\n1,300,450\n2,200,200\n", "kilometres"),
        ("x,y,bed,surface\n0,0,500,500\n0,2000,200,200\n0,1000,300,450\n", "line 3: the positions turn back"),
    ],
)
def test_a_flowline_in_kilometres_or_out_of_order_is_refused(flowline, tmp_path, text, message):
    path = flowline()
    (tmp_path / "line.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        site(path)
