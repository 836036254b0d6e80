"""Workbooks, rows of units, flags, and headers that say what a column is not."""

import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest

from gpr.errors import DataWarning, InputError
from gpr.geodata import read_points, workbooks
from gpr.geodata.tables import read_table

ROWS = [("x", "y", "thickness"), (481000.5, 8651000, 30.125), (481020, 8651010.25, None), (481040, 8651020, 62)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return tmp_path / "a.csv"

    return save


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.xlsx", "renamed.csv"])
def test_a_workbook_is_read_past_its_notes_and_title(tmp_path, name):
    rows = [("Survey, by sledge",), (), ROWS[0], ("m", "m", "ft"), *ROWS[1:]]
    table = read_table(workbook(tmp_path / name, notes=[("Read me",), ("Year", 2021)], points=rows))
    np.testing.assert_allclose(table.numbers("thickness"), np.array([30.125, np.nan, 62]) * 0.3048)
    assert table.numbers("y").tolist() == [8651000, 8651010.25, 8651020]
    assert table.line_numbers.tolist() == [5, 6, 7]


def test_a_workbook_keeps_its_dates_and_text(tmp_path):
    rows = [("name", "time", "z"), ('A\n"1"', datetime(1970, 1, 2), 1), ("B", datetime(1970, 1, 2, 0, 1), 2)]
    table = read_table(workbook(tmp_path / "a.xlsx", log=rows))
    assert (table.texts("name"), table.times().tolist()) == (['A "1"', "B"], [86400, 86460])


def test_other_sheets_with_numbers_are_named(tmp_path):
    with pytest.warns(DataWarning, match="'spring' is read, and not 'autumn'"):
        assert len(read_table(workbook(tmp_path / "a.xlsx", spring=ROWS, autumn=ROWS[:3]))) == 3


def test_a_formula_without_its_result_is_not_an_empty_cell(tmp_path):
    with pytest.raises(InputError, match="cell C5 has no stored result"):
        read_table(workbook(tmp_path / "a.xlsx", points=[*ROWS, (1, 2, "=C2*2")]))


def test_a_damaged_or_huge_workbook_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<work")
    with pytest.raises(InputError, match="not a readable workbook"):
        read_table(tmp_path / "a.xlsx")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read_table(workbook(tmp_path / "b.xlsx", points=ROWS))


@pytest.mark.parametrize(
    ("written", "unit"),
    [("m/d", "md"), ("m a⁻¹", "ma1"), ("[mm w.e.]", "mmwe"), ("°C", "c"), ("W/m²", "wm2"), ("%", "percent"), ("-", "")],
)
@pytest.mark.parametrize("first", ["", "-", "text"])
def test_a_row_of_units_joins_the_header(saved, written, unit, first):
    table = read_table(saved(f"name,x,y,value\n{first},m,m,{written}\nA,1,2,3\nB,4,5,6\n"))
    assert (table.unit("value"), table.numbers("value").tolist(), table.texts("name")) == (unit, [3, 6], ["A", "B"])


def test_a_logger_table_has_three_rows_of_header(saved):
    rows = "TOA5,station,CR1000\nTIMESTAMP,RECORD,Tair,Rain\nTS,RN,Deg C,mm\n,,Avg,Tot\n"
    table = read_table(saved(rows + "".join(f"2020-01-0{day} 00:00:00,{day},-4.5,0\n" for day in range(1, 8))))
    assert (len(table), table.unit("tair"), table.unit("rain")) == (7, "degc", "mm")


def test_short_names_under_a_title_are_no_units(saved):
    assert read_table(saved("Survey,of,spring\nE,N,h\n1,2,3\n4,5,6\n")).names == ("E", "N", "h")


@pytest.mark.parametrize("dash", ["-", " – ", " to "])
def test_a_band_of_heights_stands_for_its_middle(saved, dash):
    table = read_table(saved(f"elevation,balance\n1000{dash}1100,-2\n1100{dash}1250,-1\n1300,0\n"))
    assert table.numbers("elevation").tolist() == [1050, 1175, 1300]


@pytest.mark.parametrize("form", ["01/{month:02}/{year}", "{month}/1/{year}"])
def test_a_monthly_series_shows_the_order_of_its_dates(saved, form):
    rows = [f"{form.format(month=month, year=year)},1\n" for year in (1970, 1971) for month in range(1, 13)]
    assert (read_table(saved("date,t\n" + "".join(rows))).times()[[1, 12]] / 86400).tolist() == [31, 365]
    with pytest.raises(InputError, match="day or the month first"):
        read_table(saved("date,t\n" + "".join(rows[:12]))).times()


@pytest.mark.parametrize(
    "header",
    ["depth (snow)", "Depth [TWT]", "thickness (ns)", "thickness (nanoseconds)", "h (m a.s.l.)", "thickness (°C)"],
)
def test_a_column_is_not_what_its_header_denies(saved, header):
    with pytest.raises(InputError, match="thickness"):
        read_points(saved(f"x,y,{header}\n481000,8651000,3\n"), "thickness", assumed_crs="32633", to_crs="EPSG:32633")


def test_the_column_that_fits_is_taken_beside_one_that_does_not(saved):
    table = read_table(saved("x,Depth (snow),Depth (m),Elevation\n1,2,80,900\n"))
    assert (table.numbers("thickness").tolist(), table.taken_as(2, "thickness")) == ([80], 2)
    with pytest.raises(InputError, match="'Elevation' is something else"):
        table.taken_as(3, "geothermal_flux")


@pytest.mark.parametrize(("names", "wrong"), [("GlaThiDa_ID,DATA_FLAG", "1"), ("survey_id,flag", "1.0")])
def test_rows_that_glathida_flags_as_erroneous_are_left_out(saved, names, wrong):
    rows = "".join(f"78.0{i},14.1,10{i},7,{flag}\n" for i, flag in enumerate(["", wrong, "2", wrong, wrong]))
    with pytest.warns(DataWarning, match="lines 3, 5-6: flagged as erroneous"):
        points = read_points(saved(f"POINT_LAT,POINT_LON,THICKNESS,{names}\n{rows}"), "thickness", to_crs="EPSG:32633")
    assert points.values.tolist() == [100, 102]


def test_another_flag_is_not_glathidas(saved):
    assert len(read_points(saved("lat,lon,thickness,flag\n78,14,90,1\n"), "thickness", to_crs="EPSG:32633")) == 1
