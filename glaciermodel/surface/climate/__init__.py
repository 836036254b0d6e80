"""Monthly temperature and precipitation, from tables, NetCDF files and their archives."""

from glaciermodel.physics.mass_balance import DAYS_IN_MONTH
from glaciermodel.surface.climate.files import Climate, read_climate
from glaciermodel.surface.climate.tables import read_warming

__all__ = ["DAYS_IN_MONTH", "Climate", "read_climate", "read_warming"]
