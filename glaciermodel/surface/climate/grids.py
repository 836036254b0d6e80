"""Climate in NetCDF files: one series, or the cell of a grid that lies nearest to the glacier."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from glaciermodel.surface.climate.series import QUANTITIES, Samples, find
from gpr.arrays import Floats
from gpr.errors import InputError, warn
from gpr.geodata.columns import METRES_PER_UNIT, squeeze

type Location = tuple[float, float]

MAX_TIMES = 1_200_000

_STANDARD_GRAVITY_M_PER_S2 = 9.80665
_KM_PER_DEGREE = 111.2
_FURTHEST_KM = 333.0
_STANDARD_NAMES = {
    "temperature": ("air_temperature",),
    "precipitation": ("precipitation_flux", "precipitation_amount", "lwe_thickness_of_precipitation_amount"),
    "elevation": ("surface_altitude", "surface_geopotential"),
}
_EXTREME = re.compile(r"(minimum|maximum)(?! within days time: mean)|min$|max$|^t[nx]$|^tm[nx]$|dew", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Grid:
    """An open NetCDF file. `source` names it in messages."""

    dataset: Any
    source: str

    @classmethod
    def open(cls, path: Path, source: str) -> "Grid":
        import xarray

        try:
            return cls(xarray.open_dataset(path, decode_times=False, decode_timedelta=False), source)
        except (OSError, ValueError, TypeError, KeyError, IndexError):
            raise InputError(f"{source}: not a readable NetCDF file. Copy it again, or save it as CSV.") from None

    def samples(self, location: Location | None) -> list[Samples]:
        """The temperature and the precipitation, as far as the file has them."""
        found = {quantity: self._variable(quantity) for quantity in QUANTITIES}
        return [self._samples(quantity, data, location) for quantity, data in found.items() if data is not None]

    def elevation_m(self, cell: Location | None, *, is_own: bool) -> float | None:
        """The height of the ground at a cell. A file other than the temperature's own must have that very cell."""
        data = self._variable("elevation")
        if data is None:
            stated = self.dataset.attrs.get("ref_hgt") if is_own else None
            return None if stated is None else float(stated)
        distances_km = self._distances_km(cell)
        if distances_km is not None:
            if not is_own and float(distances_km.min()) > 2:
                return None
            data = data.isel(distances_km.argmin(...), missing_dims="ignore") if distances_km.ndim else data
        elif not is_own and cell is not None:
            return None
        values = data.to_numpy().astype(float).ravel()
        values = values[np.isfinite(values)]
        unit = squeeze(str(data.attrs.get("units", "m")))
        metres = 1 / _STANDARD_GRAVITY_M_PER_S2 if unit == "m2s2" else METRES_PER_UNIT.get(unit)
        if not len(values) or metres is None or np.ptp(values) * metres > 1:
            return None
        return float(values[0] * metres)

    def _variable(self, meaning: str) -> Any:
        dataset = self.dataset
        # A coordinate named z or altitude is the level of the measurement, not the ground.
        names = [name for name in dataset.variables if name not in dataset.dims]
        names = [name for name in names if name in dataset.data_vars or str(name) != "z"]
        if (name := find(names, meaning)) is not None:
            return dataset[name]
        standard = [
            name
            for name in names
            if dataset[name].attrs.get("standard_name") in _STANDARD_NAMES[meaning]
            and not _EXTREME.search(f"{dataset[name].attrs.get('cell_methods', '')} {name}")
        ]
        return dataset[standard[0]] if len(standard) == 1 else None

    def _samples(self, quantity: str, data: Any, location: Location | None) -> Samples:
        time = self._time_axis(data)
        if "anomal" in f"{data.attrs.get('long_name', '')} {data.attrs.get('standard_name', '')}".lower():
            raise InputError(f"{self.source}: {data.name} holds anomalies. Give the {quantity} itself.")
        attributes = data.attrs
        data, cell = self._nearest_cell(data, time.dims[0], location)
        data = data.squeeze([name for name, size in data.sizes.items() if size == 1 and name != time.dims[0]])
        if set(data.dims) - {time.dims[0], "expver"} or time.size > MAX_TIMES:
            raise InputError(
                f"{self.source}: {data.name} is not one series of up to {MAX_TIMES:,} values: it has "
                f"{dict(data.sizes)}. For a grid set mass_balance.climate_location; else extract one."
            )
        if "expver" in data.dims:
            # ERA5 keeps its newest, provisional months beside the final ones.
            data = data.mean("expver")
        return Samples(
            source=self.source,
            quantity=quantity,
            name=str(data.name),
            unit=squeeze(str(attributes.get("units", attributes.get("unit", "")))),
            values=data.to_numpy().astype(float),
            cell=cell,
            **self._times(time),
        )

    def _time_axis(self, data: Any) -> Any:
        axes = [self.dataset[name] for name in (*data.dims, *data.coords) if self.dataset[name].ndim == 1]
        dated = [axis for axis in axes if re.search(r" since | as %", str(axis.attrs.get("units", "")))]
        named = [axis for axis in axes if re.search(r"time|month|date", str(axis.name).lower())]
        if not dated + named:
            raise InputError(f"{self.source}: {data.name} has no axis of time. Give a series of months or days.")
        return max(dated or named, key=lambda axis: axis.size)

    def _distances_km(self, location: Location | None) -> Any:
        names = [find(self.dataset.variables, meaning) for meaning in ("longitude", "latitude")]
        if location is None or None in names:
            return None
        longitude, latitude = (np.radians(self.dataset[name].variable.astype(float)) for name in names)
        east, north = np.radians(location)
        haversine = np.sin((latitude - north) / 2) ** 2
        haversine = haversine + np.cos(latitude) * np.cos(north) * np.sin((longitude - east) / 2) ** 2
        return 2 * np.degrees(np.arcsin(np.sqrt(haversine.clip(0, 1)))) * _KM_PER_DEGREE

    def _nearest_cell(self, data: Any, time: str, location: Location | None) -> tuple[Any, Location | None]:
        """The series of the nearest cell that has values, and where that cell lies."""
        distances_km = self._distances_km(location or (0.0, 0.0))
        if distances_km is None or not set(distances_km.dims) <= set(data.dims) or time in distances_km.dims:
            return data, None
        if location is None and distances_km.size > 1:
            return data, None
        usable_km = distances_km
        if distances_km.size > 1:
            some = np.unique(np.clip([0, 1, data.sizes[time] // 2, data.sizes[time] - 1], 0, data.sizes[time] - 1))
            valued = data.variable.isel({time: some}).notnull()
            usable_km = distances_km.where(valued.any([name for name in valued.dims if name not in distances_km.dims]))
            if bool(usable_km.isnull().all()):
                raise InputError(f"{self.source}: {data.name} has no values. Download it again.")
        index = {name: int(at) for name, at in usable_km.argmin(...).items()} if usable_km.ndim else {}
        if location is not None:
            self._check_distance(float(usable_km.min()), distances_km)
        longitude, latitude = (
            float(self.dataset[find(self.dataset.variables, meaning)].isel(index, missing_dims="ignore"))
            for meaning in ("longitude", "latitude")
        )
        return data.isel(index), (longitude, latitude)

    def _check_distance(self, chosen_km: float, distances_km: Any) -> None:
        message = f"{self.source}: the nearest cell with values is {chosen_km:.0f} km from the glacier."
        if distances_km.size == 1:
            if chosen_km > _FURTHEST_KM:
                warn(f"{message} Check that it is the right file.")
            return
        remedy = "Check the file's area. mass_balance.climate_location is [longitude, latitude]."
        if chosen_km > _FURTHEST_KM:
            raise InputError(f"{message} {remedy}")
        values_km = distances_km.to_numpy()
        spacing_km = max(np.abs(np.diff(values_km, axis=axis)).max(initial=0) for axis in range(values_km.ndim))
        if chosen_km > max(2 * spacing_km, 50):
            warn(f"{message} {remedy}")

    def _times(self, time: Any) -> dict[str, Any]:
        """The fields of `Samples` that say when each value holds, in any of CF's calendars."""
        units = str(time.attrs.get("units", "")).strip()
        values = time.to_numpy().astype(float) if time.dtype.kind in "iuf" else np.full(time.size, np.nan)
        bounds = self.dataset.variables.get(time.attrs.get("bounds", f"{time.name}_bnds"))
        if bounds is not None and bounds.shape == (time.size, 2) and bounds.attrs.get("units", units) == units:
            middles = bounds.to_numpy().astype(float).mean(axis=1)
            values = middles if np.isfinite(middles).all() else values
        if " since " not in units and values.tolist() == list(range(1, 13)):
            return {"months": np.arange(12), "dated": False}
        try:
            if not np.isfinite(values).all():
                raise ValueError
            if "climatology" in time.attrs and time.size == 12:
                return {"months": _decoded(values, units, time.attrs)["months"] % 12, "dated": False}
            return _decoded(values, units, time.attrs)
        except (ValueError, OverflowError, TypeError):
            raise InputError(
                f"{self.source}: {time.name} holds no dates of a CF calendar. Give it units like 'days since 1950-1-1'."
            ) from None


def _decoded(values: Floats, units: str, attributes: dict[str, Any]) -> dict[str, Any]:
    import cftime

    if origin := re.match(r"(month|year)s? since (\d+)(?:-(\d+))?", units, re.IGNORECASE):
        elapsed = np.floor(values * (12 if origin[1].lower() == "year" else 1) + 1e-3).astype(int)
        return {"months": 12 * int(origin[2]) + int(origin[3] or 1) - 1 + elapsed}
    # CDO and the Climate Data Store may write a date as the number 20010131.
    if " since " not in units and ((values > 1e7) & (values < 3e7)).all():
        months = (12 * (values // 10_000) + values // 100 % 100 - 1).astype(int)
        starts = [(months - 12 * 1970 + later).astype("M8[M]").astype("M8[D]").astype(float) for later in (0, 1)]
        return {"months": months, "days": starts[0] + values % 100, "month_days": starts[1] - starts[0]}
    calendar = str(attributes.get("calendar", "standard")).strip().lower()
    first, last = cftime.num2date([values.min(), values.max()], units, calendar)
    months = np.arange(12 * first.year + first.month - 1, 12 * last.year + last.month + 1)
    if len(months) > MAX_TIMES + 1:
        raise ValueError
    dates = [cftime.datetime(month // 12, month % 12 + 1, 1, calendar=calendar) for month in months.tolist()]
    starts_in_units = np.asarray(cftime.date2num(dates, units, calendar), float)
    per_day = (starts_in_units[1] - starts_in_units[0]) / (dates[1] - dates[0]).days
    index = np.minimum(np.searchsorted(starts_in_units, values + 1e-6 * per_day, side="right"), len(months) - 1) - 1
    return {"months": months[index], "days": values / per_day, "month_days": np.diff(starts_in_units)[index] / per_day}
