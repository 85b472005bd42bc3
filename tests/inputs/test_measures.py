"""Sums and differences of columns."""

import pytest
from pydantic import ValidationError

from reservecli.errors import InputError, SegmentError
from tests.inputs.reading import amounts_of, as_text, assert_small, book, long_text, only, read, said, wide_rows, write
from tests.support import cli, pick
from tests.triangles import SMALL


def parts(header="origin,age,paid,case,salvage"):
    """paid + case - salvage is the small triangle."""
    return long_text(header, lambda year, age, value, **_: f"{year},{age},{value - 27},30,3")


@pytest.mark.parametrize(
    ("value", "measures"),
    [
        ("paid + case - salvage", {}),
        ("Paid+Case-Salvage", {}),
        ("-salvage + paid + case", {}),
        ("incurred", {"incurred": "net + case", "net": "paid - salvage"}),
        ("paid - back", {"back": "salvage - case"}),
        ("paid + case", {"paid": "paid - salvage"}),
        ("total", {"total": "net", "net": "paid + case - salvage"}),
    ],
)
def test_spellings(value, measures):
    assert_small(read(parts(), value=value, measures=measures))


def test_headers_with_operators_in_them():
    assert_small(read(parts("origin,age,Paid Loss + ALAE,Case - O/S,S-S"), value="paid loss + alae + Case - O/S - S-S"))


def test_a_column_of_that_name_wins_but_a_like_name_does_not():
    assert_small(read(long_text("origin,age,paid,case,paid + case", "{year},{age},1,2,{value}"), value="paid + case"))
    text = long_text("origin,age,paid,salvage,paid_salvage", "{year},{age},{value},0,9")
    assert_small(read(text, value="paid - salvage"))
    assert_small(read(long_text("origin,age,paid_net"), value="Paid - Net"))


def test_incurred_from_paid_and_case():
    ran = cli("ultimates", write(parts()), "--value", "paid", "--incurred", "paid + case", "--json")
    assert pick(ran.table("ultimates.totals"), "case_reserve") == 150


def test_exposure():
    text = long_text("origin,age,paid,gross,ceded", "{year},{age},{value},500,100")
    assert read(text, value="paid", exposure="net", measures={"net": "gross - ceded"}).exposure.tolist() == [400] * 5
    write("origin,gross,ceded\n" + "".join(f"{year},50,10\n" for year in range(2019, 2024)), "premium.csv")
    assert read(long_text(), exposure="gross - ceded", exposure_table="premium.csv").exposure.tolist() == [40] * 5


def test_stacked_triangles():
    header, *rows = wide_rows()
    case = wide_rows([[7] * len(row) for row in SMALL])[:0:-1]
    text = as_text([["measure", *header], *(["paid", *row] for row in rows), *(["case", *row] for row in case)])
    assert amounts_of(read(text, value="paid + case")) == [[value + 7 for value in row] for row in SMALL]
    with pytest.raises(InputError, match="row 6: a sum needs exactly one row of 'case' for 2023"):
        read(text.replace("case,2023,7,,,,\n", ""), value="paid + case")


def test_a_part_that_is_missing_is_not_zero():
    holed = parts().replace("2020,24,141,30", "2020,24,141,")
    assert "Missing amount: 2020 at age 24" in said(book(holed, value="paid + case"))
    with pytest.raises(SegmentError, match=r"row 8.*blank in case"):
        read(holed, value="paid + case", incremental=True)
    with pytest.raises(SegmentError, match=r"row 8.*'#REF!'"):
        read(holed.replace("141,", "141,#REF!"), value="paid + case")


def test_a_balance_added_to_increments_is_warned_of():
    found = book(
        parts("origin,age,incremental_paid,case,salvage"), value="x", measures={"x": "incremental_paid + case"}
    )
    assert only(found).latest[-1] == 143
    assert "its part 'case'" in found.cautions[0]


@pytest.mark.parametrize(
    ("value", "measures", "message"),
    [
        ("paid + cse", {}, "no amounts called 'cse'. Did you mean 'case'"),
        ("a", {"a": "b + paid", "b": "a - case"}, "data.measures.a is defined by way of itself"),
        ("a", {"a": "paid * 2"}, "Only names"),
        ("a", {"a": "paid + 5"}, "Only names"),
        ("a", {"a": "paid - (case - salvage)"}, "Only names"),
        ("paid + (case)", {}, "Only names"),
        ("paid * case + salvage", {}, "Only names"),
        ("paid +", {}, "Only names"),
    ],
)
def test_errors(value, measures, message):
    with pytest.raises(InputError, match=message):
        read(parts(), value=value, measures=measures)


def test_an_unfinished_definition_is_an_error_even_if_unused():
    with pytest.raises(ValidationError, match="paid \\+ case"):
        read(parts(), value="paid", measures={"incurred": "paid +"})
