"""The unfitted degree-day balance of Hintereisferner against WGMS's measurements, on the surface of 2000.

python benchmarks/glaciers_balance.py [FIELD_DATA_FOLDER]
"""

import sys
from pathlib import Path

import numpy as np

from glaciermodel.air import GRID_PRECIPITATION_FACTOR
from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.surface.degree_days import DegreeDayModel
from glaciermodel.surface.records import Units, read_series
from gpr.geodata import read_outline
from gpr.mapping import read_surface

RECORDS = {"ERA5": "sel_era5_*.nc", "HISTALP": "histalp_*.nc"}
PERIODS = (range(1979, 2003), range(2003, 2019))
LOCATION = (10.76, 46.80)


def main(folder: Path) -> None:
    outline = read_outline(folder / "Hintereisferner_RGI6.shp")
    surface = read_surface(folder / "hef_srtm.tif", outline)
    heights_m = surface.values[surface.grid.inside(outline.polygon)]
    record = read_series(folder / "mbdata_WGMS-00491.csv", Units(None, 910.0))
    for name, pattern in RECORDS.items():
        for factor in (1.0, GRID_PRECIPITATION_FACTOR):
            files = tuple(sorted(folder.resolve().glob(pattern)))
            model = DegreeDayModel(
                MassBalanceSettings(climate=files, climate_location=LOCATION, precipitation_factor=factor)
            )
            for years in (period for period in PERIODS if period[-1] in model.air.years):
                modelled = [model.water_m_per_a(heights_m, year, years[0]).mean() for year in years]
                measured = [record[year] for year in years]
                print(
                    f"{name} × {factor}, {years[0]} to {years[-1]}: {np.mean(modelled):+.2f} m w.e./a, "
                    f"measured {np.mean(measured):+.2f}, r = {np.corrcoef(modelled, measured)[0, 1]:.2f}"
                )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "../shared/data") / "glaciers" / "hintereisferner")
