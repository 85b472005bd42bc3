"""Triangles as they are published, each of which is the triangle of plain.csv."""

import re
import shlex

import pytest

from reservecli.errors import InputError
from tests.inputs.reading import (
    AGES,
    YEARS,
    amounts_of,
    as_text,
    assert_small,
    book,
    book_at,
    long_text,
    only,
    read,
    said,
    save_workbook,
    wide_rows,
    wide_text,
    write,
)
from tests.support import REFERENCE, cli
from tests.triangles import SMALL

PUBLISHED = REFERENCE / "published"
NUMBERED = (1, 2, 3, 4, 5)
MOVES = [[later - earlier for earlier, later in zip([0, *row], row, strict=False)] for row in SMALL]


def totals(ran):
    return ran.table("mack.totals")[["latest", "reserve", "total_se"]].round(2).to_numpy().tolist()


def warnings_of(ran):
    return [message["message"] for message in ran.json["messages"] if message["level"] == "warning"]


def by_valuation(headers, origins=YEARS, filler=""):
    return as_text([["AY", *headers], *([origins[row], *[filler] * row, *one] for row, one in enumerate(SMALL))])


@pytest.mark.parametrize(
    ("command", "warning"),
    [
        ("plain.csv", None),
        ("payment-periods.csv --incremental", None),
        ("footnoted-year.csv", None),
        ("unaudited-years.csv", None),
        ("completed-square.csv --as-of 2024", None),
        ("march-accidents.csv --set data.origin_grain=month", None),
        ("march-accidents.csv", "data.origin_grain"),
        ("treaty-years.csv", None),
        ("treaty-years.csv --exposure earned_premium", None),
        ("treaty-years.csv --range A2:H8", "'column 2', which is not an age, with amounts of 10,050"),
        ("bare-matrix.csv", None),
        ("r-write-csv.csv", None),
        ("r-write-table.txt", None),
        ("r-write-table.txt --set data.separator=space", None),
        ("aligned-by-tabs.txt", None),
        ("years-later.csv", None),
        ("solvency-template.csv --incremental", "'Prior' in row 4, with amounts of 7 .* does not cover"),
        ("schedule-p-part-3.csv", "'1. Prior' in row 2, with amounts of 251 .* does not cover"),
        ("factors-below.csv --range A1:G7", None),
    ],
)
def test_the_result_and_the_only_warning(command, warning):
    name, *flags = command.split()
    ran = cli("mack", PUBLISHED / name, *flags, "--json")
    assert totals(ran) == [[5962, 1386.14, 69.37]]
    assert [bool(re.search(warning or "", text)) for text in warnings_of(ran)] == ([True] if warning else [])


@pytest.mark.parametrize("command", ["mack", "check"])
def test_a_completed_square_names_as_of(command):
    assert "--as-of 2024-12-31" in warnings_of(cli(command, PUBLISHED / "completed-square.csv", "--json"))[0]


def test_so_does_one_segment_that_is_a_square():
    square = [[*row, *range(300, 305 - len(row))] for row in SMALL]
    text = long_text("line,origin,age,paid", "open,{year},{age},{value}")
    text += long_text("", "full,{year},{age},{value}", square)
    found = book(text, by="line")
    assert "--as-of 2023-12-31" in found.warnings["full",][0]
    assert "Every origin" not in " ".join(found.warnings["open",])


@pytest.mark.parametrize("mark", [" (1)", "(2)", " [a]", "*", "¹", " †", " (unaudited)", " Unaudited (1)", " restated"])
def test_a_mark_on_a_year_or_an_age(mark):
    marked_years = [f"{year}{mark}" for year in YEARS]
    for text in (
        by_valuation(marked_years),
        by_valuation(YEARS, marked_years),
        wide_text().replace(",60\n", f",60{mark}\n"),
    ):
        found = book(text)
        assert_small(only(found))
        assert not found.warnings


@pytest.mark.parametrize("header", ["2023 estimate", "2023 (provisional)", "2023E", "2023 - see note", "2023a"])
def test_other_words_after_a_year_are_warned_of(header):
    found = book(by_valuation([*YEARS[:-1], header]))
    assert_small(only(found))
    assert f"'{header}' as 2023" in found.cautions[0]


@pytest.mark.parametrize("header", ["Ultimate", "2023 IBNR", "60 month forecast", "5 year plan", "60-72", "Later"])
def test_a_column_of_amounts_that_is_left_out_is_a_warning(header):
    found = book(as_text([*row, header if row[0] == "AY" else 1000] for row in wide_rows()))
    assert_small(only(found))
    assert re.search(f"'{header}'.* 5,000 ", found.cautions[0])


@pytest.mark.parametrize("label", ["Prior", "Prior years", "2018 & prior", "2018 and earlier", "Pre-2019", "<2019"])
def test_prior_origins_down_the_side_or_across_the_top(label):
    header, *rows = wide_rows()
    rows = [header, [label, 5, 6, 7, 8, 9], *rows]
    for text in (as_text(rows), as_text(zip(*rows, strict=True))):
        found = book(text)
        assert_small(only(found))
        assert re.search(r"amounts of 9 .* does not cover", found.cautions[0])


@pytest.mark.parametrize(
    "labels",
    [
        ["At end of underwriting year", "1 year later", "2 years later", "3 years later", "4 years later"],
        ["- at year end", "- one year later", "- two years later", "- three years later", "- four years later"],
        ["End of year", "12 months later", "24 months later", "36 months later", "48 months later"],
        ["1st year", "2nd year", "3rd year", "4th year", "5th year"],
    ],
)
@pytest.mark.parametrize("corner", ["Underwriting year", "£m", ""])
def test_lags_in_words(labels, corner):
    rows = [[corner, *labels], *wide_rows()[1:]]
    assert_small(read(as_text(rows)))
    header, *turned = zip(*rows, strict=True)
    assert_small(read(as_text([header, ["Estimate of cumulative claims"], *turned])))


@pytest.mark.parametrize("above", [["", "", "", "Months"], ["Treaty year", "Premium", "", "Paid"], ["Motor"]])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_ages_under_a_caption_with_empty_columns(above, kind):
    def spaced(cells):
        return [cell for one in cells for cell in ("", one)]

    rows = [["Reinsurer"], [], above, ["", "", *spaced(AGES)]]
    rows += [[year, 1500 + 70 * (year % 4), *spaced(row)] for year, row in zip(YEARS, SMALL, strict=True)]
    path = write(as_text(rows)) if kind == "csv" else save_workbook("data.xlsx", {"Paid": rows})
    assert_small(only(book_at(path)))
    assert_small(only(book_at(path, range="A4:L9")))


def test_schedule_p_with_its_column_numbers_and_counts():
    rows = [["Years in Which Losses Were Incurred", 1, 2, 3, 4, 5, 6], ["", *YEARS, "Number of claims closed"]]
    rows += [[f"{row + 2}.\xa0{YEARS[row]}", *["XXX"] * row, *one, 9] for row, one in enumerate(SMALL)]
    assert_small(read(as_text(rows)))


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("filler", ["", "NA", "0"])
@pytest.mark.parametrize("header", [[], ["V1", "V2", "V3", "V4", "V5"], ["X1", "X2", "X3", "X4", "X5"], AGES])
def test_a_matrix_with_no_origins(separator, filler, header):
    found = book(as_text(([header] if header else []) + [row[1:] for row in wide_rows(filler=filler)[1:]], separator))
    assert_small(only(found), NUMBERED)
    assert "numbered from 1" in said(found)


def test_years_in_the_first_column_of_a_matrix_are_not_amounts():
    rows = wide_rows(filler="NA")[1:]
    assert_small(read(as_text([[f"V{place}" for place in range(1, 7)], *rows])))
    assert_small(read(as_text(rows)))


@pytest.mark.parametrize("separator", [" ", "\t", ","])
def test_row_names_with_no_header(separator):
    rows = [[f'"{age}"' for age in AGES], *([f'"{year}"', *row] for year, *row in wide_rows(filler="NA")[1:])]
    assert_small(read(as_text(rows, separator)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Accident Year   Dev Months   Paid Loss", "{year}            {age}       {value:>6}"),
        ("origin\t\tage\tpaid", "{year}\t{age} \t\t\t{value}"),
        ("origin\t\tage\tpaid", "{year}\t{age} {value}"),
    ],
)
def test_aligned_columns(header, row):
    assert_small(read(long_text(header, row)))


def test_blank_cells_between_tabs_stay_blank():
    assert_small(read(by_valuation(YEARS).replace(",", "\t")))


def numbered(header, amounts=SMALL, first=1):
    return long_text(
        header, lambda year, lag, value, **_: f"{year - 2019 + first},{year - 2019 + first + lag},{value}", amounts
    )


@pytest.mark.parametrize("name", ["payment_period", "calendar", "Valuation Quarter", "transaction_month", "cal_period"])
@pytest.mark.parametrize("first", [0, 1, 21])
def test_numbered_calendar_periods(name, first):
    origins = tuple(range(first, first + 5))
    assert_small(read(numbered(f"origin,{name},paid", first=first)), origins)
    assert_small(read(numbered(f"origin,{name},paid", MOVES, first), incremental=True), origins)


def test_lags_under_such_a_name_stay_lags():
    text = long_text("origin,payment_period,paid", lambda year, lag, value, **_: f"{year - 2018},{lag + 1},{value}")
    assert_small(read(text), NUMBERED)


@pytest.mark.parametrize("text", [numbered("origin,dev,paid"), by_valuation(NUMBERED, NUMBERED)])
def test_that_shape_under_another_name_asks(text):
    with pytest.raises(InputError, match=r"data\.development_unit to calendar"):
        read(text)
    assert_small(read(text, development_unit="calendar"), NUMBERED)


def test_numbered_lines_have_their_own_calendars():
    text = (PUBLISHED / "numbered-lines.csv").read_text()
    text += long_text("", lambda year, lag, value, **_: f"years,{year},{lag + 1},{value}", MOVES)
    ran = cli("mack", write(text), "--incremental", "--by", "line", "--json")
    assert totals(ran) == [[5962, 1386.14, 69.37], [1408, 294.5, 24.38], [927, 174.22, 16.77]]
    assert not [warning for warning in warnings_of(ran) if "zero" in warning or "valued" in warning]


@pytest.mark.parametrize("as_of", ["4", "period 4", "0004-12-31"])
def test_a_numbered_valuation(as_of):
    found = book(numbered("origin,payment_period,paid"), as_of=as_of)
    assert amounts_of(only(found)) == [row[:-1] for row in SMALL[:-1]]
    assert found.notes[0].endswith("valued at period 4.")


def test_months_a_year_apart():
    found = book_at(PUBLISHED / "march-accidents.csv", origin_grain="month")
    assert (only(found).origins[0], only(found).ages.tolist()[:3]) == ("2019-03", [4, 16, 28])


@pytest.mark.parametrize(("months", "first", "grain"), [(6, "2019H1", "half-years"), (3, "2019Q1", "quarters")])
@pytest.mark.parametrize("layout", ["{}-{:02}", "{}{:02}"])
def test_periods_labelled_by_their_first_month(months, first, grain, layout):
    def label(count):
        return layout.format(2019 + count * months // 12, count * months % 12 + 1)

    found = book(
        long_text(
            "Accident Half-Year,Calendar Half-Year,paid" if months == 6 else "origin,valuation,paid",
            lambda year, lag, value, **_: f"{label(year - 2019)},{label(year - 2019 + lag)},{value}",
        )
    )
    triangle = only(found)
    assert (amounts_of(triangle), triangle.origins[0]) == (SMALL, first)
    assert triangle.ages.tolist() == [months * lag for lag in range(1, 6)]
    assert f"origin {grain}" in found.notes[0]


@pytest.mark.parametrize(
    "header", ["Accident Year Month,DevMo", "AccMo,age", "Annee,Developpement", "Anfalljahr,Abwicklungsjahr"]
)
def test_rarer_names(header):
    assert_small(read(long_text(header + ",paid")))


def test_all_that_is_missing_is_asked_for_at_once():
    rows = [long_text("", line + ",{calendar},{year},7,{value}") for line in ("a", "b")]
    error = cli(
        "mack", write("Sparte,Stand,Jahr des Schadens,count,Net paid" + "".join(rows), "my data.csv"), code=2
    ).err
    line = error[error.index("reservecli mack") :].strip()
    flags = '--origin "Jahr des Schadens" --development Stand --value "Net paid" --by Sparte'
    assert line == f'reservecli mack "my data.csv" {flags}'
    assert cli(*shlex.split(line)[1:], "--json").table("mack.totals").latest.tolist() == [927, 927]


def test_factors_below_a_triangle():
    assert "--range A1:G7" in cli("mack", PUBLISHED / "factors-below.csv", code=2).err


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("corner", ["AY", ""])
def test_the_blocks_of_a_sheet_are_listed(kind, corner):
    paid = [[corner, *AGES], *wide_rows()[1:]]
    rows = [["Paid", *[""] * 6, "Incurred"], *([*row, "", *row] for row in paid), [], ["Counts"], *paid]
    path = write(as_text(rows)) if kind == "csv" else save_workbook("data.xlsx", {"Sheet": rows})
    with pytest.raises(InputError, match=r"A2:F7 \('Paid'\), H2:M7 \('Incurred'\), A10:F15 \('Counts'\)\..*--range"):
        book_at(path)
    for cells in ("A2:F7", "H2:M7", "A10:F15", "A9:F15"):
        assert_small(only(book_at(path, range=cells)))


def test_two_blocks_of_increments_are_not_added_up_unasked():
    block = as_text([["AY", *(f"{age}m" for age in AGES)], *wide_rows(MOVES)[1:]])
    text = block + "\n" + block
    with pytest.raises(InputError, match="A1:F6, A8:F13"):
        read(text, incremental=True)
    assert read(text, incremental=True, aggregate="sum").latest.sum() == 2 * 927


@pytest.mark.parametrize("labels", [(2015, 2017, 2020, 2021, 2023), AGES, NUMBERED])
def test_labels_beside_a_matrix_with_no_header_are_not_amounts(labels):
    with pytest.raises(InputError):
        read(as_text([label, *row] for label, row in zip(labels, SMALL, strict=True)))


@pytest.mark.parametrize(
    "top",
    [
        "(1),(2),(3),(4),(5),(6)\nAY,12,24,36,48,60",
        "AY,12,24,36,48,60\n(1),(2),(3),(4),(5),(6)",
        "AY,12,24,36,48,60\n,Unaudited,Unaudited,,,",
        "age,12,24,36,48,60\norigin,,,,,",
    ],
)
def test_rows_around_the_header(top):
    found = book(top + "\n" + as_text(wide_rows()[1:]))
    assert_small(only(found))
    assert not found.warnings


def test_a_range_may_start_with_a_title():
    assert_small(read("Company:,Acme\n" + long_text(), range="A1:C17"))
