"""Nothing that could be data is left out on a guess, whatever the size of the file."""

import re

import pytest

from reservecli.errors import InputError, SegmentError
from reservecli.inputs.formats import delimited, quotes
from reservecli.inputs.reader import Reader
from reservecli.inputs.settings import TableSource
from tests.inputs.reading import assert_small, book, book_at, long_text, only, read, said, wide_text, write
from tests.support import REFERENCE, cli, pick

MISREAD = REFERENCE / "misread"
CLAIMS = "accident_date|transaction_date|description|amount\n"


@pytest.fixture(params=["small", "large"])
def _any_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)
        monkeypatch.setattr(quotes, "_PIECE", 100)


pytestmark = pytest.mark.usefixtures("_any_size")


@pytest.mark.parametrize("outcome", ["Total loss", "Constructive total", "TOTAL", "Sum"])
def test_a_claim_that_says_total_is_data(outcome):
    text = (MISREAD / "total_loss.csv").read_text().replace("Total loss", outcome)
    totals = cli("mack", write(text), "--as-of", "2023-12-31", "--json").table("mack.totals")
    assert (pick(totals, "latest"), round(pick(totals, "reserve"), 2)) == (11_848, 3254.05)


def test_even_if_it_equals_the_claims_before_it():
    rows = ["A,2022-03-14,2022-05-01,Repair,X,100", "B,2022-04-01,2022-06-01,Repair,Y,200"]
    rows += ["C,2022-07-01,2022-08-01,Total loss,,300", "D,2023-07-01,2023-08-01,Repair,X,50"]
    text = "\n".join(["insured,accident_date,transaction_date,outcome,repairer,amount", *rows])
    assert read(text, as_of="2023").latest.tolist() == [600, 50]


def test_a_total_that_adds_up_is_a_note_and_one_that_does_not_is_a_warning():
    sound = book(wide_text() + "Total,600,688,572,380,182\n")
    assert not sound.warnings
    assert "totals in row 7" in said(sound)
    unsound = book(wide_text() + "Total,900,1000,,,\n")
    assert_small(only(unsound))
    assert "totals in row 7, with amounts of 1,900" in unsound.cautions[0]


def test_subtotals_among_many_distinct_labels():
    rows = []
    for claim in range(150):
        rows += [f"2022-01-05|2022-0{month}-1{month}|claim {claim} part {month}|10" for month in (2, 3)]
        rows.append(f"||claim {claim} total|20")
    found = book(CLAIMS + "\n".join(rows), as_of="2022-03-31")
    assert only(found).latest.tolist() == [3000]
    assert not found.warnings


def test_the_total_of_a_line_with_its_own_origins_and_ages():
    def lines(total):
        rows = [
            "Motor,car,{year},{age},{value}",
            "Motor,van,{year},{age},{value}",
            "Home,all risks,{year},{age},{value}",
        ]
        rows.append(lambda year, age, value, **_: f"Motor total,,{year},{age},{total * value}")
        return "line,cover,origin,age,paid" + "".join(long_text("", row) for row in rows)

    assert read(lines(2), aggregate="sum").latest.sum() == 3 * 927
    assert "'Motor total' are not the sum" in book(lines(3), aggregate="sum").cautions[0]


@pytest.mark.parametrize(
    ("text", "amount"), [(wide_text() + "Late claims:,40,2\n", "42"), (wide_text() + "# 2024,150\n", "150")]
)
def test_a_remark_with_amounts_is_a_warning(text, amount):
    found = book(text)
    assert_small(only(found))
    assert f"amounts of {amount} " in found.cautions[0]


def claims(changes):
    rows = [f"2022-03-14|2022-12-18|{changes.get(row, f'claim {row}')}|10\n" for row in range(2, 302)]
    return CLAIMS + "".join(rows)


@pytest.mark.parametrize(
    "changes",
    [
        {100: '"slipped and', 200: 'hail of 2" on the roof'},
        {100: '"slipped and', 200: 'hail of 2"'},
        {100: '"slipped and', 101: 'hail of 2"'},
        {100: '"slipped and'},
        {5: '"wet floor" ', 100: '"slipped and', 200: 'hail of 2" on the roof'},
    ],
)
def test_stray_quotes_are_refused_with_their_row(changes):
    with pytest.raises(InputError, match=r"row 100 .*quote"):
        read(claims(changes), as_of="2022")


@pytest.mark.parametrize(
    "text", ['burst 2" pipe', '"two\nlines | of text"', '"a ""quoted"" word"', '"padded" ', ' "a | b"', 'a "b" c']
)
def test_harmless_quotes_lose_no_row(text):
    assert read(claims({100: text, 250: '"quoted"'}), as_of="2022").latest.tolist() == [3000]


def test_a_header_that_is_repeated_anywhere():
    assert read(claims({}) + claims({}), as_of="2022").latest.tolist() == [6000]


def test_the_one_number_that_settles_the_decimal_mark():
    rows = ["2022-03-14|2022-12-18|x|1,500\n"] * 1000
    rows[1] = "2022-03-14|2022-12-18|x|2,25\n"
    rows[2] = "2022-03-14|2022-12-18|x|0,75\n"
    assert read(CLAIMS + "".join(rows), as_of="2022").latest.tolist() == [1500]


@pytest.mark.parametrize("date", ["1900-01-01", "1899-12-30", "1970-01-01", "1753-01-01", "1919-03-14"])
def test_a_placeholder_date_is_named(date):
    text = (MISREAD / "placeholder_date.csv").read_text().replace("1900-01-01", date)
    with pytest.raises(SegmentError, match=f"row 17, column 'accident_date': '{date}'"):
        read(text, as_of="2023-12-31")


def test_an_old_claim_is_not_a_placeholder():
    text = (MISREAD / "placeholder_date.csv").read_text().replace("1900-01-01", "1985-06-11")
    assert read(text, as_of="2023-12-31").latest.sum() == 12_348


def test_a_value_to_leave_out_that_matches_no_row():
    text = long_text("line,origin,age,paid", "motor,{year},{age},{value}") + "surety,2019,12,5\n"
    assert "Did you mean 'surety'?" in book(text, aggregate="sum", where={"line": {"not": "surty"}}).cautions[0]
    assert not book(text, where={"line": {"not": ["Surety", ""]}}).cautions


def test_only_an_empty_cell_takes_the_default_in_silence():
    def adjustments(cell):
        reader = Reader()
        path = write((MISREAD / "lookup_failed.csv").read_text().replace("#N/A", cell))
        values = reader.table(TableSource(path=path), "paid").numbers("gross_adjustment", default=7)
        return values.tolist(), reader.warnings

    assert adjustments("") == ([0, 7, 0], [])
    assert re.search("row 3, column 'gross_adjustment': 'NA'", adjustments("NA")[1][0])
    with pytest.raises(InputError, match="row 3, column 'gross_adjustment': '#N/A'"):
        adjustments("#N/A")


def test_projections_in_the_lower_half():
    assert "--as-of 2023-12-31" in book_at(MISREAD / "projected.csv").cautions[0]
    assert only(book_at(MISREAD / "projected.csv", as_of="2023-12-31")).latest.sum() == 11_848
