"""Thickness where there is no radar: without any soundings, and with half of each glacier unsurveyed.

The estimate was settled on every second glacier of thickness_23, and the guided kriging on all of them.

    python benchmarks/maps_unsurveyed.py [FIELD_DATA_FOLDER]
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio import features

from gpr.errors import DataWarning
from gpr.geodata import Outline, Points, Raster, read_outline, read_points
from gpr.mapping import ThicknessMap, estimate_thickness, map_thickness, read_surface

# The glaciers come in local metres, for which any projected CRS will do.
CRS = "EPSG:32632"
CONSENSUS_RMSE_M = 32.7
# Kriging without the guide, in shares of the mean thickness.
UNGUIDED_RMSE = 0.471
LEAST_WITHIN = 0.88


def read_glacier(path: Path) -> tuple[Outline, Raster, Points]:
    with rasterio.open(path) as dataset:
        surface, mask, thickness = dataset.read().astype(float)
        shapes = features.shapes(mask.astype("uint8"), mask > 0, transform=dataset.transform)
        polygon = shapely.union_all([shapely.geometry.shape(shape) for shape, _ in shapes])
        x, y = ((np.arange(count) + 0.5) * dataset.res[0] for count in (dataset.width, dataset.height))
    rows, columns = np.nonzero(thickness[::-1] > 0)
    points = Points(x[columns], y[rows], thickness[::-1][rows, columns])
    return Outline(polygon, CRS), Raster(surface[::-1], x, y, CRS), points


def score(result: ThicknessMap, points: Points) -> tuple[float, float]:
    """The RMSE in metres, and the share of the points within the 95 % band."""
    misfit = result.thickness.sample(points.x, points.y) - points.values
    within = np.abs(misfit) < 1.96 * result.thickness_error.sample(points.x, points.y)
    return float(np.sqrt(np.mean(misfit**2))), float(within.mean())


def trial(path: Path) -> list[float]:
    """RMSE over the mean thickness, and the share within the band: without soundings, then with half of them."""
    outline, surface, points = read_glacier(path)
    heights = surface.sample(points.x, points.y)
    upper = heights > np.median(heights)
    halves = [
        score(map_thickness(points.select(~held), outline, surface=surface), points.select(held))
        for held in (upper, ~upper)
    ]
    scores = np.array([score(estimate_thickness(outline, surface), points), np.mean(halves, axis=0)])
    return list((scores / [points.values.mean(), 1]).ravel())


def main(data: Path) -> int:
    warnings.simplefilter("ignore", DataWarning)
    outline = read_outline(data / "south_glacier/SouthGlacier.shp")
    points = read_points(data / "south_glacier/thickness_points_utm7n.csv", "thickness", to_crs=outline.crs)
    surface = read_surface(data / "south_glacier/dem_SouthGlacier.tif", outline)
    south_m, south_within = score(estimate_thickness(outline, surface), points)
    print(f"South Glacier without soundings: RMSE {south_m:.1f} m, {south_within:.1%} within the 95 % band")

    row = "{:>16}   no soundings: RMSE {:6.1%}, {:6.1%} within   half: RMSE {:6.1%}, {:6.1%} within"
    scores = []
    for path in sorted((data / "thickness_23").glob("*.tif")):
        scores.append(trial(path))
        print(row.format(path.stem, *scores[-1]), flush=True)
    for name, chosen in (("every second", scores[1::2]), ("the others", scores[::2]), ("all", scores)):
        print(row.format(name, *np.mean(chosen, axis=0)))
    _, estimate_within, half_rmse, half_within = np.mean(scores, axis=0)
    accurate = south_m <= CONSENSUS_RMSE_M and half_rmse <= 0.9 * UNGUIDED_RMSE
    return 0 if accurate and min(south_within, estimate_within, half_within) >= LEAST_WITHIN else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data")))
