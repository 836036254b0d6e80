from itertools import pairwise

import numpy as np
import pytest

from glaciermodel.config.mass_balance import MassBalanceSettings
from glaciermodel.surface.balance import create
from gpr.errors import DataWarning, InputError
from gpr.geodata.settings import validate

SURFACE = np.array([100.0, 300.0, 500.0])


def balance(start_year=None, years=1, surface=SURFACE, density=1000, mapped=None, **values):
    return create(
        validate(MassBalanceSettings, values, "test"),
        ice_density=density,
        first_surface_m=surface,
        sample=lambda *_: np.array(mapped),
        start_year=start_year,
        years=years,
    )


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_no_settings_give_no_balance_but_zero_is_one():
    assert balance() is None
    assert balance(uniform=0).ice_m_per_a(SURFACE, 0, 1).tolist() == [0, 0, 0]


def test_water_becomes_ice_once():
    assert balance(uniform=-0.91, density=910).ice_m_per_a(SURFACE, 0, 3) == pytest.approx(-1)
    in_ice = balance(map="b.tif", mapped=[1.0, 2, 3], units="m ice", density=910)
    assert in_ice.ice_m_per_a(SURFACE, 0, 0) == pytest.approx([1, 2, 3])


def test_a_map_in_millimetres_is_refused_until_the_unit_is_set():
    with pytest.raises(InputError, match=r"mm w\.e\."):
        balance(map="b.tif", mapped=[-900.0, 0, 300])
    given = balance(map="b.tif", mapped=[-900.0, 0, 300], units="mm w.e.")
    assert given.ice_m_per_a(SURFACE, 0, 1) == pytest.approx([-0.9, 0, 0.3])


def test_gradients_and_feedback():
    line = {
        "equilibrium_line": 300,
        "gradient": 0.01,
        "accumulation_gradient": 0.004,
        "max_accumulation": 0.7,
    }
    assert balance(**line).ice_m_per_a(SURFACE - 50, 0, 1) == pytest.approx([-2.5, -0.5, 0.6])
    fixed = balance(**line, elevation_feedback=False)
    assert fixed.ice_m_per_a(SURFACE - 50, 0, 1) == pytest.approx([-2, 0, 0.7])
    assert "without feedback" in fixed.describe()
    assert balance(uniform=-1, feedback_gradient=0.01).ice_m_per_a(SURFACE - 50, 0, 1) == pytest.approx(-1.5)


def test_the_total_is_the_same_however_the_run_is_cut_into_steps(table):
    random = np.random.default_rng(1)
    yearly = random.normal(size=10).round(3)
    rows = "".join(f"{2000 + i},{value}\n" for i, value in enumerate(yearly))
    model = balance(years=10, series=table("year,balance (m w.e.)\n" + rows), trend=0.02, offset=0.1)
    assert model.start_year == 2000
    for count in (0, 3, 40):
        times = np.r_[2000, np.sort(random.uniform(2000, 2010, count)), 2010]
        total = sum((b - a) * model.ice_m_per_a(SURFACE, a, b) for a, b in pairwise(times))
        assert total == pytest.approx(yearly.sum() + 0.02 * 10**2 / 2 + 1)
    assert model.ice_m_per_a(SURFACE, 2010, 2010) == pytest.approx(yearly[-1] + 0.3)
    with pytest.raises(InputError, match="nothing for 2010"):
        model.ice_m_per_a(SURFACE, 2009.5, 2010.5)


@pytest.mark.parametrize(("start_year", "years", "missing"), [(1999, 2, 1999), (2000, 2.5, 2002), (2003, 2, 2004)])
def test_a_record_must_cover_the_run(table, start_year, years, missing):
    series = table("year,balance (mm w.e.)\n2000,-100\n2001,200\n2002,\n2003,50\n")
    with pytest.raises(InputError, match=f"nothing for {missing}"):
        balance(start_year, years, series=series)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("Year;Annual balance [mm w.e. a-1]\n2000;-500\n2001;250\n", None),
        ("year,smb_kg_m-2\n2000,-500\n2001,250\n", "m w.e."),
        ("year,balance (cm)\n1999/00,-50\n2000/01,25\n", "m w.e."),
        ("2000 -0.5\n2001 0.25\n", "m w.e."),
        ("Jahr;Bilanz (m w.e.)\n2001;0,25\n2000;-0,5\n", None),
    ],
)
def test_spellings_of_a_series(table, text, units):
    model = balance(years=2, series=table(text), units=units)
    assert model.ice_m_per_a(SURFACE, 2000, 2001.5) == pytest.approx(-0.25)


def test_units_are_never_guessed(data, table):
    with pytest.raises(InputError, match="not stated"):
        balance(series=table("year,annual_balance\n2000,-800\n"))
    path = data / "mass_balance" / "mbdata_WGMS-00332.csv"
    with pytest.raises(InputError, match="no glacier's"):
        balance(series=path, units="m w.e.")
    assert balance(series=path, units="mm w.e.").ice_m_per_a(SURFACE, 1947, 1947) == pytest.approx(-1.88)


def test_a_profile_falls_on_below_its_foot_and_is_level_above_its_top(table):
    model = balance(profile=table("elevation,balance (m w.e.)\n400,1\n200,-1\n"))
    assert model.ice_m_per_a(SURFACE, 0, 1) == pytest.approx([-2, 0, 1])
    with pytest.raises(InputError, match="spans 1200 to 1400"):
        balance(profile=table("elevation,balance (m w.e.)\n1400,1\n1200,-1\n"))


@pytest.mark.parametrize(
    "text",
    [
        ",100,300,500\n2000,-2000,,0\n2001,-1000,500,1000\n",
        "year,100,300,500\n2000,-2000,,0\n2001,-1000,500,1000\n",
        "YEAR,LOWER_BOUND,UPPER_BOUND,ANNUAL_BALANCE\n2000,50,150,-2000\n2000,450,550,0\n2000,9999,9999,-900\n"
        "2001,50,150,-1000\n2001,250,350,500\n2001,450,550,1000\n",
    ],
)
def test_profiles_by_year(table, text):
    yearly = balance(years=2, profile=table(text), units="mm w.e.")
    assert yearly.ice_m_per_a(SURFACE, 2000, 2000) == pytest.approx([-2, -1, 0])
    mean = balance(2050, 100, profile=table(text), units="mm w.e.", reference_years=[2000, 2001])
    assert mean.ice_m_per_a(SURFACE, 2050, 2051) == pytest.approx([-1.5, -0.25, 0.5])


def test_wgms_profile_with_anomalies(data):
    folder = data / "mass_balance"
    files = {"profile": folder / "profile_WGMS-00291.csv", "units": "mm w.e."}
    assert balance(**files).ice_m_per_a(np.array([75.0, 100, 575]), 1996, 1997) == pytest.approx(
        [-1.582, -1.2875, 0.987]
    )
    both = balance(**files, anomalies=folder / "mbdata_WGMS-00291.csv", reference_years=[1996, 1997])
    assert both.start_year == 1968
    assert both.ice_m_per_a(SURFACE, 1996, 1998) == pytest.approx(balance(**files).ice_m_per_a(SURFACE, 1996, 1998))
    assert both.ice_m_per_a(SURFACE, 1968, 1968) - both.ice_m_per_a(SURFACE, 1969, 1969) == pytest.approx(0.81)


def test_a_short_reference_is_said(table):
    with pytest.warns(DataWarning, match="only 2 of the years"):
        balance(series=table("year,b (m w.e.)\n2000,1\n2001,2\n"), reference_years=[1991, 2020])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"uniform": -1, "series": "a.csv"}, "as anomalies"),
        ({"equilibrium_line": 300}, "needs gradient"),
        ({"uniform": -1, "warming": 2.0}, "needs climate"),
        ({"uniform": -700}, "uniform"),
        ({"equilibrium_line": 300, "gradient": 7}, "gradient"),
    ],
)
def test_settings_that_make_no_sense(values, message):
    with pytest.raises(InputError, match=message):
        balance(**values)


def yearly(model, years):
    return [model.ice_m_per_a(SURFACE, year, year)[0] for year in years]


@pytest.mark.parametrize(
    "text",
    [
        "year,cumulative balance (m w.e.)\n2000,-0.5\n2001,-1.3\n2002,-1.0\n",
        "year,cum_mb_mm_we\n1999,0\n2000,-500\n2001,-1300\n2002,-1000\n",
        "year,cumulative mass balance (m w.e.)\n1998,\n1999,-1\n2000,-1.5\n2001,-2.3\n2002,-2.0\n",
        "Jahr;Kumulierte Bilanz (m w.e.)\n2002;-51,0\n2001;-51,3\n2000;-50,5\n1999;-50,0\n",
        "year,area,balance (cumulative m w.e.)\n1999,3,1.3\n2000,3,0.8\n2001,3,0\n2002,3,0.3\n",
    ],
)
def test_a_running_sum_becomes_yearly_balances(table, text):
    with pytest.warns(DataWarning, match="running sum"):
        model = balance(years=3, series=table(text))
    assert model.start_year == 2000
    assert yearly(model, (2000, 2001, 2002)) == pytest.approx([-0.5, -0.8, 0.3])


def test_winter_and_summer_add_up(table):
    both = table("year,Winter balance (m w.e.),Summer balance (mm w.e.)\n2000,1.2,-2000\n")
    assert yearly(balance(series=both), [2000]) == pytest.approx([-0.8])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("year,winter balance (m w.e.)", "not the annual balance"),
        ("year,Bs (m w.e.)", "not the annual balance"),
        ("Jahr,Sommerbilanz", "not the annual balance"),
        ("year,ELA", "not the annual balance"),
        ("year,balance (Gt)", "not in a unit"),
        ("year,balance (mm w.e./d)", "not in a unit"),
        ("year,balance_error", "balance_error"),
        ("elevation,balance", "elevation"),
    ],
)
def test_a_column_is_not_taken_against_its_header(table, header, cause):
    with pytest.raises(InputError, match=cause):
        balance(series=table(f"{header}\n2000,1.1\n2001,1.3\n"), units="m w.e.")


OLD_WGMS = """POLITICAL_UNIT,NAME,WGMS_ID,YEAR,LOWER_BOUND,UPPER_BOUND,WINTER_BALANCE,ANNUAL_BALANCE,ANNUAL_BALANCE_UNC
XX,FIRST,7,2020,50,150,900,-2000,100
XX,FIRST,7,2020,450,550,900,400,100
XX,FIRST,7,2020,9999,9999,900,-700,100
"""


def test_old_wgms_tables_are_in_mm_and_mark_the_whole_glacier(table):
    assert yearly(balance(series=table(OLD_WGMS)), [2020]) == pytest.approx([-0.7])
    assert balance(profile=table(OLD_WGMS)).ice_m_per_a(SURFACE, 2020, 2021) == pytest.approx([-2, -0.8, 0.4])


def test_new_wgms_tables_are_in_metres(table):
    wide = table("glacier_name,glacier_id,year,winter_balance,summer_balance,annual_balance\nA,1,2020,1,-1.6,-0.6\n")
    assert yearly(balance(series=wide), [2020]) == pytest.approx([-0.6])
    with pytest.warns(DataWarning, match="are in m w.e."):
        assert yearly(balance(series=wide, units="mm w.e."), [2020]) == pytest.approx([-0.6])
    bands = table("glacier_id,year,lower_elevation,upper_elevation,annual_balance\n1,2020,0,200,-2\n1,2020,400,600,1\n")
    assert balance(profile=bands).ice_m_per_a(SURFACE, 2020, 2021) == pytest.approx([-2, -0.5, 1])
    with pytest.raises(InputError, match="bands of elevation"):
        balance(series=bands)


def test_one_glacier_of_a_table_is_chosen(table):
    path = table(OLD_WGMS + "XX,SECOND,8,2020,50,150,,1000,\nXX,SECOND,8,2020,450,550,,2000,\n")
    with pytest.raises(InputError, match=r"7 \(FIRST\), 8 \(SECOND\). Set mass_balance.glacier"):
        balance(profile=path)
    assert yearly(balance(profile=path, glacier="Second"), [2020]) == pytest.approx([1])
    assert yearly(balance(profile=path, glacier=7), [2020]) == pytest.approx([-2])
    with pytest.raises(InputError, match="Did you mean 'first'"):
        balance(profile=path, glacier="frist")


@pytest.mark.parametrize(
    "text",
    [
        "elevation,balance\n50-150,-2\n450-550,0\n",
        "year,50-150,450–550\n2000,-2,0\n",
        "elevation,2000,2001\n100,-2,-3\n500,0,1\n",
    ],
)
def test_bands_and_years_across(table, text):
    model = balance(2000, profile=table(text), units="m w.e.")
    assert model.ice_m_per_a(SURFACE, 2000, 2001) == pytest.approx([-2, -1, 0])


def test_firn_starts_from_the_reference_period_and_forgets_it_slowly(table):
    rows = "".join(f"{year},{1 + (-1) ** year if year < 2000 else -1}\n" for year in range(1860, 2060))
    path = table("year,balance (m w.e.)\n" + rows)
    for start in (1995, 1996):
        assert balance(start, series=path).remembered_m_per_a(SURFACE, start) == pytest.approx(1)
    model = balance(2000, 60, series=path)
    for elapsed in (0.5, 10, 60):
        assert model.remembered_m_per_a(SURFACE, 2000 + elapsed) == pytest.approx(2 * np.exp(-elapsed / 10) - 1)
    line = balance(equilibrium_line=300, gradient=0.01, offset=0.2, density=910)
    assert line.remembered_m_per_a(SURFACE, 17.3) == pytest.approx(line.ice_m_per_a(SURFACE, 0, 1))
