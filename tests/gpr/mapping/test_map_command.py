import json

import numpy as np
import pytest
import shapely

from gpr.geodata import read_points, read_raster, write_raster
from gpr.geodata.tables import read_table, write_table


@pytest.fixture
def folder(bowl, tmp_path):
    x, y, values = bowl.points.x, bowl.points.y, bowl.points.values
    names = [name.replace("E+0", "=1+1") for name in bowl.lines]
    columns = {"profile": names, "x": x, "y": y, "thickness_m": values, "elevation_m": bowl.surface(x, y)}
    write_table(tmp_path / "picks.csv", columns | {"brpn": (x - bowl.east) / 100})
    write_table(
        tmp_path / "outline.csv",
        dict(zip("xy", shapely.get_coordinates(bowl.outline.polygon).T, strict=True)),
    )
    write_raster(tmp_path / "surface.tif", bowl.dem)
    return tmp_path


def gpr_map(command, folder, options, status=0):
    return command("gpr", "map", "picks.csv", "--outline", "outline.csv", *options.split(), cwd=folder, status=status)


def test_everything_is_written(command, bowl, folder):
    done = gpr_map(
        command,
        folder,
        "--surface surface.tif -o out --cell-size 25 --also brpn --simulations 1 --export --json",
    )
    out, summary = folder / "out", json.loads(done.stdout)
    assert "taken to be in that of surface.tif" in done.stderr
    assert summary == json.loads((out / "summary.json").read_text())
    assert summary["area_km2"] == pytest.approx(np.pi, rel=1e-3)
    assert abs(summary["volume_km3"] - bowl.volume_km3) < summary["volume_error_km3"]
    assert (summary["crossovers"], summary["suspect_lines"]) == (21, [])
    assert np.nansum(read_raster(out / "thickness.tif").values) * 25**2 / 1e9 == pytest.approx(
        summary["volume_km3"], rel=2e-3
    )
    for name, expected in {
        "surface": 400,
        "bed": 280,
        "brpn": 0,
        "thickness_error": 3,
        "simulations/bed_001": 280,
    }.items():
        assert read_raster(out / f"{name}.tif").sample(bowl.east, bowl.north) == pytest.approx(
            expected, abs=1, rel=0.03
        )
    assert "=1+1" in read_points(out / "points.gpkg", "thickness", to_crs=bowl.outline.crs).table.texts("profile")
    exported = read_points(out / "glathida.csv", "thickness", to_crs=bowl.outline.crs)
    np.testing.assert_allclose([exported.x, exported.values], [bowl.points.x, bowl.points.values], atol=0.5)
    assert "'=1+1" in (out / "crossovers.csv").read_text() and len(read_table(out / "crossovers.csv")) == 21
    assert {path.stem for path in out.glob("*.png")} == {"maps", "validation", "crossovers", "brpn"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--surface surface.tif -o .", "would be overwritten"),
        ("-o out", "names no CRS"),
        ("-o out --crs 32633 --cell-size 0.01", "limit"),
    ],
)
def test_bad_input_writes_nothing(command, folder, options, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert cause in gpr_map(command, folder, options, status=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_one_glacier_of_many_is_mapped_without_points(command, bowl, folder):
    shapes = {"G1": bowl.outline.polygon, "G2": shapely.Point(bowl.east + 9000, bowl.north).buffer(500)}
    features = [
        {"type": "Feature", "properties": {"RGIId": name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    crs = {"type": "name", "properties": {"name": bowl.outline.crs}}
    (folder / "all.geojson").write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    line = "map --outline all.geojson --glacier G1 -o out --cell-size 50 --simulations 1 --json"
    options = line.split()
    assert "nothing to map" in command("gpr", *options, cwd=folder, status=2).stderr
    done = command("gpr", *options, "--surface", "surface.tif", cwd=folder)
    summary = json.loads(done.stdout)
    assert "estimated from the surface" in done.stderr
    assert (summary["points"], summary["area_km2"]) == (0, pytest.approx(np.pi, rel=1e-3))
    assert abs(summary["volume_km3"] - bowl.volume_km3) < 2 * summary["volume_error_km3"]
    assert {"thickness.tif", "thickness_error.tif", "bed.tif", "bed_001.tif"} <= {p.name for p in folder.rglob("*.tif")}
