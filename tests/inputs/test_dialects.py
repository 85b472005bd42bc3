"""Random triangles, written in random dialects, read back as they were."""

import csv
import gzip
import io
from datetime import date

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from reservecli.errors import InputError, SegmentError
from reservecli.inputs.formats import delimited
from tests.inputs.reading import amounts_of, assert_small, book_at, only, read, said, save_workbook, wide_rows, write
from tests.triangles import random_triangles

ORIGINS = ["origin", "AY", "Accident Year", "ACCIDENT_YEAR", " acc yr ", "UW Year"]
DEVELOPMENTS = [
    ("age", lambda year, lag: 12 * lag + 12),
    ("Dev Months", lambda year, lag: 12 * lag + 12),
    ("lag", lambda year, lag: lag),
    ("DevelopmentLag", lambda year, lag: lag + 1),
    ("calendar year", lambda year, lag: year + lag),
    ("Eval Date", lambda year, lag: f"12/31/{year + lag}"),
    ("valuation", lambda year, lag: f"31.12.{year + lag}"),
    ("as of", lambda year, lag: f"31-Dec-{(year + lag) % 100:02}"),
    ("valuation_date", lambda year, lag: f"{year + lag}-12-31 00:00:00"),
    ("eval date", lambda year, lag: (date(year + lag, 12, 31) - date(1899, 12, 30)).days),
    ("valuation quarter", lambda year, lag: f"{year + lag}Q4"),
    ("valuation month", lambda year, lag: f"{year + lag}12"),
]
NUMBERS = [
    lambda value: f"{value:.2f}",
    lambda value: f"{value:,.2f}",
    lambda value: f"${value:,.2f} " if value >= 0 else f"(${-value:,.2f})",
    lambda value: f"{value:.2f}".replace(".", ","),
    lambda value: f"{value:,.2f} €".translate(str.maketrans(",.", ".,")),
    lambda value: f"{value:,.2f}".translate(str.maketrans(",.", "\xa0,")),
    lambda value: f"{value:.10E}",
]


@st.composite
def tables(draw):
    """The cumulative amounts, the first origin, the rows that hold them, and whether those are increments."""
    amounts = [[round(value, 2) for value in row] for row in draw(random_triangles())]
    amounts[1][0] *= draw(st.sampled_from([1, -1]))
    first, incremental, number = draw(st.integers(1975, 2030)), draw(st.booleans()), draw(st.sampled_from(NUMBERS))
    written = [[b - a * incremental for a, b in zip([0, *row], row, strict=False)] for row in amounts]
    origin, size = draw(st.sampled_from(ORIGINS)), len(amounts)
    if draw(st.booleans()):
        name, develop = draw(st.sampled_from(DEVELOPMENTS))
        cells = [(first + down, lag, value) for down, row in enumerate(written) for lag, value in enumerate(row)]
        body = [[year, develop(year, lag), number(value)] for year, lag, value in draw(st.permutations(cells))]
        order = draw(st.permutations(range(3)))
        rows = [[row[place] for place in order] for row in [[origin, name, "Paid Loss"], *body]]
    else:
        age, future = draw(st.sampled_from(["{}", "{}m", "{} months"])), draw(st.sampled_from(["", "-", "0"]))
        rows = [[origin, *(age.format(12 * lag + 12) for lag in range(size))]]
        rows += [[first + down, *map(number, row), *[future] * down] for down, row in enumerate(written)]
        if draw(st.booleans()):
            rows.append(["Total", *(number(sum(row[lag] for row in written[: size - lag])) for lag in range(size))])
    if draw(st.booleans()):
        rows = [["Société Générale d'Exemple"], ["Paid losses, in thousands"], [], *rows]
    if draw(st.booleans()):
        rows += [[], ["Source: the claims system"]]
    return amounts, first, rows, incremental


@settings(max_examples=200)
@given(
    tables(),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([bytes, gzip.compress]),
    st.sampled_from([delimited.LARGE, 0]),
)
def test_text_files(table, separator, line_end, quoting, encoding, pack, large):
    amounts, first, rows, incremental = table
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "LARGE", large)  # At 0, the reader of large files takes this one.
        triangle = read(pack(text.getvalue().encode(encoding)), incremental=incremental or None)
    assert amounts_of(triangle) == [pytest.approx(row, rel=1e-12) for row in amounts]
    assert triangle.origins == tuple(range(first, first + len(amounts)))
    assert triangle.ages.tolist() == list(range(12, 12 * len(amounts) + 1, 12))


@given(tables(), st.sampled_from(["xlsx", "xls", "ods"]), st.integers(0, 2))
def test_workbooks(table, kind, margin):
    amounts, _, rows, incremental = table
    path = save_workbook(f"data.{kind}", {"Paid": [[]] * margin + [[None] * margin + row for row in rows]})
    assert amounts_of(only(book_at(path, incremental=incremental))) == [pytest.approx(row) for row in amounts]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_sheet_and_a_range(kind):
    beside = [[*row, None, "factor", 1.5] for row in wide_rows(filler=None)]
    path = save_workbook(f"data.{kind}", {"Notes": [["Read me"]], "Paid": [["Paid"], *beside, [], *beside]})
    with pytest.raises(InputError, match="--sheet: Notes, Paid"):
        book_at(path)
    assert_small(only(book_at(path, sheet="paid", range="A2:F7")))


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A"])
def test_an_excel_error_is_not_taken_for_a_blank(error):
    with xlsxwriter.Workbook("data.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for down, row in enumerate(wide_rows()):
            sheet.write_row(down, 0, row)
        sheet.write_formula("C3", "=1/0", None, error)
    found = book_at("data.xlsx")
    if error == "#N/A":
        assert "Missing amount: 2020 at age 24" in said(found)
    else:
        with pytest.raises(SegmentError, match="row 3, column '24': '#DIV/0!'"):
            only(found)


def test_a_formula_that_was_never_calculated_is_not_either():
    workbook = openpyxl.Workbook()
    for row in wide_rows(filler=None):
        workbook.active.append(row)
    workbook.active["C3"] = "=B3+58"
    workbook.save("data.xlsx")
    with pytest.raises(SegmentError, match="formula with no saved result"):
        only(book_at("data.xlsx"))


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\n\n",
        b"origin,age,paid\n",
        b"%PDF-1.7",
        b'{"a": 1}',
        b"PK\x03\x04junk",
        b"PAR1junk",
        b"\x1f\x8bjunk",
        b'a,b\n1,"2\n',
    ],
)
def test_a_file_that_is_no_table_is_named(content):
    with pytest.raises(InputError, match=r"data\.csv"):
        book_at(write(content))
