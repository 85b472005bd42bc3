"""What workbooks and Parquet files keep beside their values."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from reservecli.errors import InputError, SegmentError
from tests.inputs.reading import amounts_of, assert_small, book_at, only, save_workbook, wide_rows
from tests.support import REFERENCE, process
from tests.triangles import SMALL, long_rows


def with_formulas(results):
    with xlsxwriter.Workbook("data.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for down, row in enumerate(wide_rows(filler=None)):
            sheet.write_row(down, 0, row)
        for cell, result in results.items():
            sheet.write_formula(cell, "=100+68", None, result)
    return book_at("data.xlsx", incremental=False)


def test_a_zero_that_stands_for_a_formula_never_calculated():
    with pytest.raises(SegmentError, match=r"row 3, column '24'.*no saved result"):
        only(with_formulas({"C3": 0}))
    assert_small(only(with_formulas({"C3": 168})))
    assert "the formula in C4 is read as 0" in with_formulas({"C3": 168, "C4": 0}).cautions[0]


def test_an_error_in_xls():
    with pytest.raises(SegmentError, match="row 4, column '24': '#DIV/0!'"):
        only(book_at(REFERENCE / "misread" / "error_cell.xls", incremental=True))


def test_an_error_on_another_sheet_of_xls_does_no_harm():
    workbook = xlwt.Workbook()
    for title in ("Broken", "Sound"):
        sheet = workbook.add_sheet(title, cell_overwrite_ok=True)
        for down, row in enumerate(wide_rows(filler=None)):
            for across, cell in enumerate(row):
                sheet.write(down, across, cell)
    workbook.get_sheet(0).row(2).set_cell_error(2, "#REF!")
    workbook.save("data.xls")
    assert_small(only(book_at("data.xls", sheet="Sound")))
    with pytest.raises(SegmentError, match="row 3, column '24': '#REF!'"):
        only(book_at("data.xls", sheet="Broken"))


def test_an_error_in_ods():
    save_workbook("sound.ods", {"Paid": wide_rows(filler=None)})
    with zipfile.ZipFile("sound.ods") as sound, zipfile.ZipFile("data.ods", "w") as broken:
        for part in sound.namelist():
            content = sound.read(part).replace(b"<text:p>168<", b"<text:p>#DIV/0!<")
            cell = b'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
            broken.writestr(part, content.replace(b'office:value-type="float" office:value="168"', cell))
    with pytest.raises(SegmentError, match="row 3, column '24': '#DIV/0!'"):
        only(book_at("data.ods"))


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_merged_years_and_codes_belong_to_each_row(kind):
    frame = pd.DataFrame(long_rows(SMALL, branch=7)).set_index(["branch", "origin", "age"])
    frame.to_excel(f"data.{kind}", merge_cells=True)
    found = book_at(f"data.{kind}", by="branch")
    assert list(found.segments) == [("7",)]
    assert_small(only(found))


def test_a_merged_amount_counts_once():
    workbook = openpyxl.Workbook()
    for row in [["origin", "age", "paid", "claim"], [2022, 12, 50, "a"], [2022, 12, None, "b"], [2023, 12, 9, "c"]]:
        workbook.active.append(row)
    workbook.active.merge_cells("C2:C3")
    workbook.save("data.xlsx")
    assert only(book_at("data.xlsx", incremental=True)).latest.tolist() == [50, 9]


def test_a_format_in_the_far_corner_takes_no_room():
    workbook = openpyxl.Workbook()
    for row in wide_rows(filler=None):
        workbook.active.append(row)
    workbook.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    workbook.save("data.xlsx")
    assert_small(only(book_at("data.xlsx")))


def test_the_index_of_a_frame():
    frame = pd.DataFrame(long_rows(SMALL))
    pivot = frame.pivot(index="origin", columns="age", values="value").rename(columns=str)
    ranged = pivot.set_axis(pd.RangeIndex(2019, 2024, name="origin"))
    for shape in (pivot, pivot.rename_axis(None), ranged, ranged.rename_axis(None), frame.sort_values("age")):
        shape.to_parquet("data.parquet")
        assert_small(only(book_at("data.parquet")))


def save_periods(first, frequency):
    rows = [
        {"origin": pd.Period(first, frequency) + row["origin"] - 2019, "lag": row["age"] // 12, "paid": row["value"]}
        for row in long_rows(SMALL)
    ]
    pd.DataFrame(rows).to_parquet("data.parquet")


@pytest.mark.parametrize(("first", "frequency"), [(2019, "Y"), ("2022Q4", "Q"), ("2023-11", "M")])
def test_pandas_periods(first, frequency):
    save_periods(str(first), frequency)
    triangle = only(book_at("data.parquet"))
    assert (triangle.origins[0], amounts_of(triangle)) == (first, SMALL)


def test_pandas_periods_in_a_process_that_has_no_pandas():
    save_periods("2022Q4", "Q")
    assert process("check", "data.parquet", "--json").table("check.segments").first_origin.tolist() == ["2022Q4"]


def test_other_periods_are_refused_by_their_type():
    save_periods("2022Q4", "Q-MAR")
    with pytest.raises(InputError, match=r"period\[Q-MAR\]"):
        book_at("data.parquet")


@pytest.mark.parametrize("path", ["lake/claims", "lake", "lake/claims/*.parquet"])
def test_a_delta_table_is_not_added_up(path):
    Path("lake/claims/_delta_log").mkdir(parents=True)
    pd.DataFrame(long_rows(SMALL)).to_parquet("lake/claims/part-0.parquet")
    with pytest.raises(InputError, match="claims is a Delta table"):
        book_at(path)
    assert_small(only(book_at("lake/claims/part-0.parquet")))
