"""`ulae` on a book that is older than its triangles, on slips, and on figures worked by hand."""

import numpy as np
import pytest
from pytest import approx

from tests.analyses.test_ulae import message, reserve, rows, ulae
from tests.support import REFERENCE, cli, pick, study

CASES = REFERENCE / "partial-data"
PAID = np.array([0.25, 0.5, 0.68, 0.8, 0.88, 0.93, 0.96, 0.98, 0.99, 1])
REPORTED = np.array([0.55, 0.78, 0.89, 0.95, 0.98, 0.99, 1, 1, 1, 1])
YEARS = np.arange(2016, 2026)


def level_book(calendar=None, **settings):
    """Losses of 10,000 a year, whose IBNR plus half of the case reserves is 14,450."""
    config = {
        "data": {"path": str(CASES / "level-book.csv"), "value": "paid"},
        "mack": [{"name": "paid"}, {"name": "reported", "data": {"value": "reported"}}],
        "ulae": {"from": "paid", "reported_from": "reported", "calendar": calendar or rows(year=YEARS, paid_ulae=1000)},
    }
    config["ulae"] |= settings
    return study(config)["ulae"]


def test_an_older_book_is_allowed_for_by_default():
    ran = cli("run", CASES / "ulae-older-book.yaml", "--json")
    assert list(ran.table("ulae.methods").reserve) == approx([1445] * 3)
    assert list(ran.table("ulae.by_year").query("method == 'kittel' and used").year) == list(range(2021, 2026))
    assert ran.table("ulae.balances").paid_ulae_to_date.item() is None
    assert "by about +17%" in ran.err


def test_a_new_book_keeps_all_its_years():
    tables = level_book(rows(year=YEARS, paid_ulae=500 * (PAID + REPORTED)))
    assert reserve(tables, "kittel") == approx(1445)
    assert tables["by_year"].used.all()
    assert "older" not in str(message(tables))


@pytest.mark.parametrize(("slope", "is_older"), [(0.65, False), (0.68, True)])
def test_the_slope_that_tells_an_older_book(slope, is_older):
    tables = level_book(rows(year=YEARS, paid_ulae=1000 * ((PAID + REPORTED) / 2) ** (1 - slope)))
    assert tables["by_year"].used.all() != is_older


def test_the_user_can_say_which_and_is_told_the_bias_of_a_selection():
    assert reserve(level_book(older_origins=False), "kittel") == approx(1445 * 20 / (PAID + REPORTED).sum())
    assert "about 17% too high" in message(level_book(last_n=10))
    assert "older" not in str(message(level_book(last_n=8)))
    assert reserve(level_book(last_n=8), "classical") == approx(1445 * 8 / PAID[2:].sum())
    assert reserve(level_book(last_n=8, older_origins=True), "classical") == approx(1445)
    one_year = [{"year": 2017, "paid_ulae": 1000}]
    assert "about 56% too high" in message(level_book(one_year))
    assert reserve(level_book(one_year, older_origins=True), "kittel") == approx(1445)


def test_losses_in_the_calendar_need_no_allowance():
    tables = level_book(rows(year=YEARS, paid_ulae=1000, paid_loss=10_000))
    assert tables["by_year"].query("method == 'classical'").used.all()
    assert reserve(tables, "kittel") == approx(1445)
    both = rows(year=YEARS, paid_ulae=1000, paid_loss=10_000, reported_loss=10_000)
    assert "older_origins has no effect" in message(level_book(both, older_origins=True))


def test_slips_of_unit_and_of_spelling_are_named():
    assert "100 times the losses" in cli("run", CASES / "ulae-units.yaml").err
    assert "read as 1,000%" in cli("run", CASES / "ulae-units.yaml", "--set=ulae.selected_ratio={kittel: 10}").err
    said = cli("ulae", CASES / "ulae-unread-column.csv", "--case-reserve", 12000, "--ibnr", 9000).err
    assert "'Incurred Loss' holds numbers but is not used" in said
    assert "kittel needs reported_loss by calendar year" in " ".join(said.split())


@pytest.mark.parametrize(("paid", "warns"), [(9, True), (11, False), (9_999, False), (10_001, True)])
def test_the_ratios_that_suggest_other_units(paid, warns):
    tables = ulae(calendar=rows(year=[2025], paid_ulae=paid, paid_loss=10_000), case_reserve=2, ibnr=1)
    assert ("same units" in str(message(tables))) == warns


@pytest.mark.parametrize(("first", "warns"), [(14.9, False), (15.1, True)])
def test_an_average_that_is_a_quarter_from_the_latest_ratio(first, warns):
    tables = ulae(calendar=rows(year=[2024, 2025], paid_ulae=[first, 10], paid_loss=100), case_reserve=2, ibnr=1)
    assert ("far from the latest" in str(message(tables))) == warns


def test_all_that_a_method_needs_is_named_and_a_total_row_is_left_out():
    calendar = rows(year=[2024, "Total", 2025], paid_ulae=[10, 30, 20], paid_loss=[100, 300, 200])
    tables = ulae(calendar=calendar, case_reserve=40, ibnr=10)
    assert reserve(tables, "classical") == approx(3)
    assert pick(tables["unavailable"], "needs", method="simplified").split("; ")[::2] == ["weights", "pure_ibnr"]


def test_the_balances_and_the_parts_of_the_reserve():
    calendar = rows(year=[2025], paid_ulae=11.6, paid_loss=40, ultimate_on_reported=80, ultimate_on_closed=30)
    accident = rows(origin=[2025], ultimate=100, ibnr=35, case_reserve=25)
    tables = ulae(calendar=calendar, accident=accident, weights=[0.5, 0.3, 0.2])
    assert tables["balances"].iloc[0].tolist() == approx([100, 60, 25, 35, 20, 50, 11.6])
    parts = ["ratio", "base", "reserve", "opening", "maintaining", "closing"]
    assert tables["totals"][parts].iloc[0].tolist() == approx([0.2, 42, 8.4, 2, 3.6, 2.8])


def test_the_future_counts_and_their_cost():
    counts = rows(year=[2024, 2025], paid_ulae=[100, 110], reported=[20, 10], closed=[10, 0], open_end=[10, 20])
    future = rows(year=[2026, 2027], reported=[5, 0], closed=[15, 10])
    tables = ulae(counts=counts, future_counts=future, count_weights=[2, 1, 1], inflation=0.1)
    cost = 220 / 100
    assert tables["future_counts"][["open_end", "basis"]].to_numpy().tolist() == [[10, 35], [0, 10]]
    assert list(tables["future_counts"].amount) == approx([cost * 38.5, cost * 12.1])
    parts = tables["totals"][["opening", "maintaining", "closing"]].iloc[0].tolist()
    assert parts == approx([cost * 11, cost * 11, cost * 28.6])


def test_segments_are_added_up():
    calendar = rows(line=["a", "b"], year=2025, paid_ulae=[10, 30], paid_loss=100)
    accident = rows(line=["a", "b"], origin=2025, ultimate=200, ibnr=60, paid=100)
    assert ulae(calendar=calendar, accident=accident, by=["line"])["portfolio"].value.item() == approx(8 + 24)
