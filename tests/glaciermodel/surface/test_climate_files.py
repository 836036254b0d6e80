"""Climate files as their makers deliver them. All values are synthetic, except where `data` is read."""

import gzip
import zipfile

import cftime
import numpy as np
import pandas
import pytest
import xarray

from glaciermodel.surface.climate import DAYS_IN_MONTH, read_climate, read_warming
from gpr.errors import DataWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::gpr.errors.DataWarning")

SEASONS = np.array([-14.0, -15, -13, -9, -2, 3, 6, 5, 0, -6, -10, -12])
PLACE = (10.8, 46.8)


def write(path, times, units, calendar="standard", cell=None, bounds=None, **variables):
    """Each variable is (values through time, unit). Around a `cell`, the other three have other values."""
    attributes = {"units": units, "calendar": calendar} | ({"bounds": "edges"} if bounds is not None else {})
    dataset = xarray.Dataset(coords={"time": ("time", np.asarray(times, float), attributes)})
    for name, (values, unit) in variables.items():
        values = np.broadcast_to(values, len(times))
        dataset[name] = ("time", values, {"units": unit})
        if cell:
            dataset[name] = (("time", "lat", "lon"), values[:, None, None] * [[1, 1.01], [1.02, 1.03]], {"units": unit})
            dataset = dataset.assign_coords(lon=[cell[0], cell[0] + 1], lat=[cell[1], cell[1] + 1])
    if bounds is not None:
        dataset["edges"] = (("time", "ends"), bounds)
    dataset.to_netcdf(path, engine="scipy")
    return path


def month_starts(first, last, units="days since 1850-01-01", calendar="standard"):
    months = range(12 * first, 12 * last + 13)
    return cftime.date2num(
        [cftime.datetime(m // 12, m % 12 + 1, 1, calendar=calendar) for m in months], units, calendar
    )


def monthly_file(path, first, last, cell=None, **variables):
    tiled = {name: (np.resize(one, 12 * (last - first + 1)), unit) for name, (one, unit) in variables.items()}
    return write(path, month_starts(first, last)[:-1], "days since 1850-01-01", cell=cell, **tiled)


def assert_climate(climate, years=(2000, 2001), mm_per_day=2.0):
    assert tuple(climate.years) == years
    for temperature_c, precipitation_m in climate.years.values():
        assert temperature_c == pytest.approx(SEASONS, abs=1e-3)
        assert precipitation_m == pytest.approx(mm_per_day / 1000 * DAYS_IN_MONTH, rel=0.03)


@pytest.mark.parametrize("calendar", ["gregorian", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_every_calendar_with_stamps_at_either_end(tmp_path, calendar, stamp):
    units = "hours since 0001-01-01 00:00:00"
    edges = month_starts(2000, 2001, units, calendar)
    times, bounds = (edges[:-1], None) if stamp == "start" else (edges[1:], np.stack([edges[:-1], edges[1:]], 1) * 1.0)
    variables = {"tas": (np.tile(SEASONS, 2) + 273.15, "K"), "pr": (2 / 86400, "kg m-2 s-1")}
    assert_climate(read_climate(write(tmp_path / "a.nc", times, units, calendar, bounds=bounds, **variables)))


@pytest.mark.parametrize(
    "variables",
    [
        {"tmp": (SEASONS, "degrees Celsius"), "pre": (2 * DAYS_IN_MONTH, "mm/month")},
        {"T_2M": (SEASONS, "degC"), "TOT_PREC": (2 * DAYS_IN_MONTH, "kg m-2")},
        {"tas": (1.8 * SEASONS + 32, "degree_F"), "pr": (2 / 25.4, "inches/day")},
        {"tg": (10 * SEASONS, "0.1 degC"), "rr": (2 / 24, "mm h-1")},
        {"t2m": (SEASONS + 273.15, "K"), "tp": (0.002, "m")},
    ],
)
def test_names_and_units(tmp_path, variables):
    path = monthly_file(tmp_path / "a.nc", 2000, 2001, **variables)
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert_climate(read_climate(tmp_path / "a.nc.gz"))


def test_era5_in_a_zip_with_its_geopotential_beside_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "era5.zip", "w") as archive:
        for name, variable in {"t2m": (SEASONS + 273.15, "K"), "tp": (0.002, "m")}.items():
            for year in (2001, 2000):
                part = monthly_file(tmp_path / f"{name}{year}.nc", year, year, PLACE, **{name: variable})
                archive.write(part, part.name)
    height = write(tmp_path / "z.nc", [0], "hours since 1900-01-01", cell=PLACE, z=(9.80665 * 2400, "m**2 s**-2"))
    other = write(tmp_path / "orog.nc", [0], "hours since 1900-01-01", cell=(10.6, 46.6), orog=(900.0, "m"))
    climate = read_climate([other, height, tmp_path / "era5.zip"], (10.9, 46.9))
    assert_climate(climate)
    assert climate.elevation_m == pytest.approx(2400)
    with pytest.raises(InputError, match="nothing holds the precipitation"):
        read_climate(tmp_path / "t2m2000.nc", PLACE)
    (tmp_path / "cut.zip").write_bytes((tmp_path / "era5.zip").read_bytes()[:900])
    with pytest.raises(InputError, match=r"cut\.zip"):
        read_climate(tmp_path / "cut.zip", PLACE)


def test_era5_every_six_hours_and_era5_land(tmp_path):
    moments = pandas.date_range("2000-01-01", "2001-12-31 18:00", freq="6h")
    hours, t2m = 6 * np.arange(len(moments)), (SEASONS[moments.month - 1] + 273.15, "K")
    assert_climate(read_climate(write(tmp_path / "a.nc", hours, "hours since 2000-1-1", t2m=t2m, tp=(0.002 / 24, "m"))))
    land = write(tmp_path / "b.nc", hours, "hours since 2000-1-1", t2m=t2m, tp=((hours % 24 + 1) * 1e-4, "m"))
    with pytest.raises(InputError, match="adds up through each day"):
        read_climate(land)


def test_a_masked_cell_gives_way_to_the_nearest_with_values(tmp_path):
    path = monthly_file(tmp_path / "a.nc", 2000, 2001, PLACE, tmp=(SEASONS, "C"), pre=(2.0, "mm/d"), hgt=(1000.0, "m"))
    dataset = xarray.load_dataset(path, decode_times=False)
    for name in ("tmp", "pre"):
        dataset[name][:, 0, 1] = np.nan
    dataset.to_netcdf(tmp_path / "coast.nc")
    climate = read_climate(tmp_path / "coast.nc", (PLACE[0] + 0.7, PLACE[1]))
    assert_climate(climate)
    assert climate.elevation_m == 1000


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("date", "%Y-%m-%d"),
        ("Date", "%d/%m/%Y"),
        ("DATE", "%Y%m%d"),
        ("year,month,day", "%Y,%m,%d"),
        ("year,day", "%Y,%j"),
        ("year,month,date", "%Y,%m,%d.%m.%Y"),
    ],
)
def test_daily_tables(tmp_path, header, date):
    days = pandas.date_range("1999-12-20", "2001-12-31")
    rows = [f"{day.strftime(date)},{SEASONS[day.month - 1] - 4},{SEASONS[day.month - 1] + 4},2" for day in days]
    (tmp_path / "a.csv").write_text("\n".join([f"{header},tmin,tmax,precipitation (mm)", *rows]))
    assert_climate(read_climate(tmp_path / "a.csv"))


def test_a_few_missing_days_are_not_dry_and_many_drop_the_year(tmp_path):
    days = pandas.date_range("2000-01-01", "2002-12-31").delete([40, 41, *range(800, 815)])
    rows = [f"{day:%Y-%m-%d},{SEASONS[day.month - 1]},2" for day in days]
    (tmp_path / "a.csv").write_text("\n".join(["date,temp_C,prec_mm", *rows]))
    with pytest.warns(DataWarning, match="gaps in 1 months"):
        assert_climate(read_climate(tmp_path / "a.csv"))


@pytest.mark.parametrize("date", ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m/%Y", "%b %Y", "%Y%m"])
def test_monthly_dates_either_way_round(tmp_path, date):
    months = pandas.date_range("2000-01-01", periods=12, freq="MS")
    rows = [f"{month.strftime(date)},{SEASONS[month.month - 1]},2" for month in months]
    (tmp_path / "a.csv").write_text("\n".join(["date,temperature,precipitation (mm/day)", *rows]))
    assert_climate(read_climate(tmp_path / "a.csv"), (2000,))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("temperature (max),precipitation (mm)", "nothing holds the temperature"),
        ("temperature (anomaly),precipitation (mm)", "nothing holds the temperature"),
        ("T (mm),precipitation (mm)", "no temperature's"),
        ("T (K),precipitation (mm)", "said to be in K"),
        ("T,P (hPa)", "nothing holds the precipitation"),
    ],
)
def test_a_column_is_not_taken_against_its_header(tmp_path, header, cause):
    (tmp_path / "a.csv").write_text("\n".join([f"month,{header}", *(f"{i + 1},{SEASONS[i]},50" for i in range(12))]))
    with pytest.raises(InputError, match=cause):
        read_climate(tmp_path / "a.csv")


@pytest.mark.parametrize("header", ["precipitation", "warming (K/a)", "elevation"])
def test_only_a_change_of_temperature_is_a_warming(tmp_path, header):
    (tmp_path / "a.csv").write_text(f"year,{header}\n2000,0\n2100,2\n")
    with pytest.raises(InputError, match=header[:7]):
        read_warming(tmp_path / "a.csv")


def test_a_model_continues_the_observations_by_its_anomalies(tmp_path):
    def model(name, first, last, warming_k, wetness):
        biased = {"tas": (0.5 * SEASONS + 280 + warming_k, "K"), "pr": (wetness * 5 / 86400, "kg m-2 s-1")}
        return monthly_file(tmp_path / name, first, last, (10.5, 46.5), orog=(900.0, "m"), **biased)

    observed = {"temp": (SEASONS, "degC"), "prcp": (2.0, "mm/day"), "hgt": (3000.0, "m")}
    past = monthly_file(tmp_path / "observed.nc", 1981, 2010, PLACE, **observed)
    historical, future = model("historical.nc", 1950, 2014, 0, 1), model("ssp.nc", 2015, 2100, 3, 1.1)
    climate = read_climate([future, past, historical], PLACE)
    assert (min(climate.years), max(climate.years), climate.elevation_m) == (1981, 2100, 3000)
    for year, warming_k, mm_per_day in [(2010, 0, 2), (2012, 0, 2), (2100, 3, 2.2)]:
        assert climate.years[year][0] == pytest.approx(SEASONS + warming_k)
        assert climate.years[year][1] == pytest.approx(mm_per_day / 1000 * DAYS_IN_MONTH)
    with pytest.raises(InputError, match="historical run"):
        read_climate([past, future], PLACE)
    with pytest.raises(InputError, match="different futures"):
        read_climate([past, historical, future, model("other.nc", 2015, 2100, 5, 1)], PLACE)


@pytest.mark.parametrize(
    ("names", "yearly_m", "elevation_m"),
    [
        *[(name, 0.7305, None) for name in ("era5.zip", "data_stream*", "merged.nc", "expver.nc")],
        *[(name, 0.7305, 2000) for name in ("aligned.nc", "sea.nc")],
        *[(name, 0.6312, None) for name in ("end.nc", "mid.nc", "leap.nc", "f.nc", "months.nc")],
        ("histalp.nc", 0.6, 2500),
    ],
)
def test_the_known_faults(data, names, yearly_m, elevation_m):
    climate = read_climate(sorted((data / "faults" / "climate").glob(names)), (-139.1, 60.8))
    assert list(climate.years) == [2000, 2001]
    assert climate.elevation_m == pytest.approx(elevation_m)
    for temperature_c, precipitation_m in climate.years.values():
        assert (temperature_c.argmax(), temperature_c.max()) == (6, pytest.approx(6.0, abs=1e-3))
        assert precipitation_m.sum() == pytest.approx(yearly_m, abs=1e-3)
