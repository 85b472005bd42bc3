"""A segment that adds up others is never counted twice in silence, and one that does not is never dropped."""

import pytest

from tests.inputs.reading import as_text, book, only

MOTOR = [[100, 50, 20], [110, 70], [120]]
FIRE = [[300, 10, 5], [200, 40], [260]]
MARINE = [[40, 90, 60], [30, 80], [20]]


def added(*triangles):
    return [[sum(cells) for cells in zip(*rows, strict=True)] for rows in zip(*triangles, strict=True)]


def lines(segments, **data):
    rows = [
        [label, 2021 + down, lag, amount]
        for label, triangle in segments.items()
        for down, amounts in enumerate(triangle)
        for lag, amount in enumerate(amounts)
    ]
    return book(as_text([["line", "origin", "lag", "paid"], *rows]), incremental=True, **data)


@pytest.mark.parametrize(
    "label", ["Total Non-Life", "Company total", "All Lines of Business", "Insgesamt", "Toutes branches", "(All)"]
)
def test_a_total_under_any_name(label):
    found = lines({"Motor": MOTOR, "Fire": FIRE, label: added(MOTOR, FIRE)})
    assert only(found).latest.sum() == 470 + 815
    assert not found.cautions


def test_subtotals_and_their_total():
    segments = {"Car": MOTOR, "Van": MARINE, "Total motor": added(MOTOR, MARINE), "Fire": FIRE}
    found = lines({**segments, "Total": added(MOTOR, MARINE, FIRE)})
    assert only(found).latest.sum() == 470 + 320 + 815
    assert not found.cautions


@pytest.mark.parametrize(
    ("label", "amounts", "warning"),
    [
        ("Whole account", added(MOTOR, MARINE), "equal the sum of the others"),
        ("Total Non-Life", added(MOTOR, MARINE, FIRE), "are not the sum of the others"),
    ],
)
def test_the_name_or_the_amounts_alone_are_a_warning(label, amounts, warning):
    found = lines({"Motor": MOTOR, "Marine": MARINE, label: amounts})
    assert only(found).latest.sum() == 470 + 320 + sum(map(sum, amounts))
    assert f"'{label}' in 'line' {warning}" in found.cautions[0]


def test_a_subtotal_that_is_asked_for_as_a_segment_stays():
    found = lines({"Car": MOTOR, "Van": MARINE, "Total motor": added(MOTOR, MARINE)}, by="line")
    assert len(found.segments) == 3
    assert "count those twice" in found.cautions[0]


@pytest.mark.parametrize(
    "segments",
    [
        {"Partial loss": MOTOR, "Total loss": MOTOR},
        {"Motor": MOTOR, "All risks": FIRE},
        {"Motor": MOTOR, "All risks": [[20, 50, 100], [70, 110], [120]]},
    ],
)
def test_other_segments_are_data(segments):
    found = lines(segments)
    assert only(found).latest.sum() == sum(sum(row) for triangle in segments.values() for row in triangle)
    assert not found.cautions


def test_shares_of_one_book_are_doubted_only_when_they_are_added_up():
    segments = {"Net": MOTOR, "Ceded": added(MOTOR, MOTOR), "Gross": added(MOTOR, MOTOR, MOTOR)}
    assert "'Gross' in 'line' equal the sum" in lines(segments).cautions[0]
    assert not lines(segments, by="line").cautions


def test_numbered_claims_whose_damage_is_total():
    rows = ["A,2022-03-14,2022-05-01,Partial,X,100", "B,2022-04-01,2022-06-01,Total,,250"]
    rows += ["C,2022-07-01,2022-12-19,Partial,Y,30"]
    found = book("\n".join(["claim_no,loss_date,payment_date,damage,garage,amount", *rows]), as_of="2022")
    assert only(found).latest.tolist() == [380]
    assert not found.cautions
