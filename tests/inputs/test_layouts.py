"""The layouts, spellings and settings of docs/data.md."""

import json
import re

import pandas as pd
import pytest

from reservecli.errors import InputError, SegmentError
from reservecli.inputs.cells.dates import parse_period
from reservecli.inputs.cells.numbers import parse_number
from tests.inputs.reading import amounts_of, assert_small, book, book_at, long_text, only, read, said, wide_text, write
from tests.support import ROOT, cli
from tests.triangles import SMALL, long_rows

DATED, _, NUMBERED = (ROOT / "docs" / "data.md").read_text(encoding="utf-8").partition("### Numbered origins")
EXAMPLES = [
    (flags, text, first)
    for part, first in ((DATED, 2021), (NUMBERED, 1))
    for flags, text in re.findall(r"```csv(.*?)\n(.*?)```", part, re.DOTALL)
]


@pytest.mark.parametrize(("flags", "text", "first"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_every_layout_in_the_docs_is_the_same_triangle(flags, text, first):
    cells = cli("check", write(text), *flags.split(), "--json").table("check.triangles")
    assert list(zip(cells.origin, cells.age, cells.cumulative, strict=True)) == [
        (row["origin"], row["age"], row["value"]) for row in long_rows([[100, 150, 175], [110, 168], [120]], first)
    ]


@pytest.mark.parametrize(
    ("texts", "decimal", "value"),
    [
        (["1,234.50", "1'234.50", "$1,234.50", "1.2345E+03", "1234.5 USD"], ".", 1234.5),
        (["1.234,50", "1 234,50", "1\u202f234,5 €"], ",", 1234.5),
        (["(25)", "25-", "\u221225", "($25.00)", "-$25"], ".", -25),
        (["5%"], ".", 0.05),
        (["-", "\u2013", "$ -"], ".", 0),
    ],
)
def test_numbers(texts, decimal, value):
    assert [parse_number(text, decimal)[0] for text in texts] == [value] * len(texts)


@pytest.mark.parametrize("text", ["1,23,4", "12 3", "(25", "-(25)", "1e999", "inf", "#DIV/0!", "1.2.3", "TRUE", "5k"])
def test_a_cell_that_is_not_a_number_is_named(text):
    with pytest.raises(SegmentError, match=rf"data\.csv, row 3, column 'paid'.*{re.escape(text)}"):
        read(long_text().replace("2019,24,150", f'2019,24,"{text}"'))


@pytest.mark.parametrize(
    ("texts", "first_month", "months"),
    [
        (["2024", "AY2024", "AY24"], 1, 12),
        (["2024H2", "H2 2024"], 7, 6),
        (["2024Q2", "2024-Q2", "Q2 2024", "2Q24"], 4, 3),
        (["2024-03", "202403", "03/2024", "Mar 2024", "Mar-24"], 3, 1),
        (["2024-03-31", "20240331", "31/03/2024", "3/31/24", "31 March 2024", "2024-03-31T23:00:00Z"], 3, 1),
    ],
)
def test_periods(texts, first_month, months):
    assert {(one.start, one.months) for one in map(parse_period, texts)} == {(12 * 2024 + first_month - 1, months)}


def test_day_and_month_are_never_guessed():
    text = "accident_date,transaction_date,amount\n01/02/2021,03/04/2021,5\n05/06/2021,07/08/2021,7\n"
    with pytest.raises(InputError, match="date_order"):
        read(text)
    settings = {"origin_grain": "quarter", "as_of": "2021-12-31"}
    assert amounts_of(read(text, date_order="dmy", **settings)) == [[0, 5, 5, 5], [0, 7, 7]]
    assert amounts_of(read(text, date_order="mdy", **settings)) == [[5, 5, 5, 5], [0, 7, 7]]


def test_nor_is_the_decimal_mark():
    text = long_text("origin;age;paid", "{year};{age};{value},000")
    with pytest.raises(InputError, match="decimal"):
        read(text)
    assert_small(read(text, decimal="comma"))
    assert amounts_of(read(text, decimal="point"))[-1] == [140_000]


def test_a_separator_within_a_number_does_not_shift_the_row():
    with pytest.raises(InputError, match="row 3 has more cells than the header"):
        read(long_text().replace("2019,24,150", "2019,24,1,150"))


def test_the_names_of_the_cas_database():
    header = "GRCODE,AccidentYear,DevelopmentYear,DevelopmentLag,CumPaidLoss_D,EarnedPremNet_D"
    triangle = read(long_text(header, lambda year, lag, value, **_: f"86,{year},{year + lag},{lag + 1},{value},400"))
    assert_small(triangle)


def test_segment_codes_stay_text():
    rows = [long_text("code,origin,age,paid", code + ",{year},{age},{value}") for code in ("007", "7", "NA", "1.10")]
    assert set(book("".join(rows), by="code").segments) == {("007",), ("7",), ("NA",), ("1.10",)}


def test_fiscal_years_need_their_end():
    text = long_text(row=lambda year, age, value, **_: f"{year - 1}/{year % 100},{age},{value}")
    with pytest.raises(InputError, match="year_end"):
        read(text)
    assert_small(triangle := read(text, year_end="June"))
    assert triangle.valuation == 12 * 2023 + 6


def test_quarters_regroup_into_years():
    cells = [(start, end) for start in range(8) for end in range(start, 8)]
    rows = [f"{2022 + start // 4}Q{start % 4 + 1},{3 * (end - start + 1)},{end - start + 1}" for start, end in cells]
    text = "\n".join(["origin,age,paid", *rows])
    assert amounts_of(read(text, origin_grain="year")) == [[1, 3, 6, 10, 14, 18, 22, 26], [1, 3, 6, 10]]
    assert amounts_of(read(text, origin_grain="year", development_grain="year")) == [[10, 26], [10]]


def test_where_and_as_of():
    text = long_text("state,origin,age,paid", "NY,{year},{age},{value}") + "TX,2019,12,999\n"
    triangle = read(text, where={"state": {"not": "TX"}, "origin": {"min": "2020"}}, as_of="2022-12-31")
    assert amounts_of(triangle) == [[110, 168, 192], [120, 170], [130]]
    with pytest.raises(InputError, match=r"no row of data\.csv has 'NJ'"):
        read(text, where={"state": "NJ"})


def test_exposure_from_a_column_or_a_file_of_its_own():
    beside = long_text("origin,age,paid,premium", "{year},{age},{value},{year}")
    write("AY,Earned premium\n" + "".join(f"{year},{year}\n" for year in range(2023, 2018, -1)), "premium.csv")
    for triangle in (read(beside, exposure="premium"), read(long_text(), exposure_table="premium.csv")):
        assert triangle.exposure.tolist() == [2019, 2020, 2021, 2022, 2023]
    with pytest.raises(SegmentError, match="exposure_rule"):
        read(beside.replace("150,2019", "150,3000"), exposure="premium")


def test_several_files_and_a_parquet_folder():
    frame = pd.DataFrame(long_rows(SMALL, line="auto"))
    frame[:7].to_csv("part_1.csv", index=False)
    frame[7:].iloc[:, ::-1].to_csv("part_2.csv", index=False)
    frame.to_parquet("folder", partition_cols=["line"])
    for path in ("part_*.csv", "folder"):
        found = book_at(path, by="line")
        assert list(found.segments) == [("auto",)]
        assert_small(only(found))
    frame[:7].to_csv("part_3.csv", index=False)
    with pytest.raises(InputError, match=r"part_3\.csv is a copy of part_1\.csv"):
        book_at("part_*.csv")


def test_standard_input():
    ran = cli("mack", "-", "--json", stdin=wide_text())
    assert json.loads(ran.out)["analyses"]["mack"]["totals"][0]["latest"] == 927


def test_a_total_segment_does_not_count_twice():
    lines = {"auto": 1, "home": 2, "All lines": 3}
    rows = [{**row, "line": line, "value": row["value"] * k} for line, k in lines.items() for row in long_rows(SMALL)]
    found = book(pd.DataFrame(rows).to_csv(index=False), by="line")
    assert list(found.segments) == [("auto",), ("home",)]
    assert "add up the others" in said(found)


def test_latest_amounts_copied_into_the_future_are_refused():
    text = wide_text([amounts + amounts[-1:] * (5 - len(amounts)) for amounts in SMALL])
    with pytest.raises(InputError, match="--as-of 2023-12-31"):
        read(text)
    assert_small(read(text, as_of="2023-12-31"))


def test_one_stray_date_does_not_make_every_origin_look_mature():
    increments = [[100, 50, 25, 5, 2], [110, 58, 24, 8], [120, 50, 35], [130, 70], [140]]
    text = long_text("accident_year,transaction_date,paid", "{year},{calendar}-12-15,{value}", increments)
    assert_small(read(text))
    with pytest.raises(InputError, match="row 17 falls at 2032"):
        read(text + "2023,2032-12-15,1\n")


def test_columns_that_contradict_each_other_are_refused():
    text = long_text(
        "origin,age,valuation,paid", lambda year, age, calendar, value, **_: f"{year},{age},{calendar + 3},{value}"
    )
    with pytest.raises(InputError, match="--development"):
        read(text)


def test_amounts_added_across_currencies_are_warned_of():
    text = "origin,age,currency,paid\n2022,12,USD,5\n2022,12,EUR,5\n2022,24,USD,1\n2023,12,USD,6\n"
    assert "across 'currency' (" in " ".join(book(text, incremental=True).cautions)
