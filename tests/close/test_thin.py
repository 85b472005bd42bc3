"""Lines that show little or nothing in the first months of a year."""

import numpy as np
import openpyxl
import pytest

from tests.closing import level_claims, run, said, steady, total
from tests.outputs.test_workbook import formulas, needs_libreoffice, recalculated
from tests.support import ROOT

SLOW = [0, 300, 300, 200, 100, 50, 30, 20]
"""Nothing is paid in the quarter of the accident."""
SLOW_PAYMENTS = [1000, 700, 400, 200, 100, 50, 20]
BORNHUETTER_FERGUSON = {"loss_ratio": 0.8, "selection": "paid_bornhuetter_ferguson"}
CLAIMS = {"path": str(ROOT / "sample_data/close/claims.csv"), "value": "paid", "earned_only": True}


def slow(date, *extra_rows, **sections):
    return steady(date, data={"rows": [*level_claims(SLOW), *extra_rows]}, **sections)


def liability(date, **sections):
    premium = {"path": str(ROOT / "sample_data/close/premium.csv"), "where": {"line": "liability"}}
    data = CLAIMS | {"where": {"line": "liability"}, "as_of": date, "exposure_table": premium}
    return {"data": data, "ultimates": {"incurred": "incurred", "loss_ratio": 0.7}, **sections}


@pytest.mark.parametrize("development", [{}, {"selected": {"12-24": "volume"}}])
def test_a_first_quarter_that_never_pays_is_not_at_all_developed(development):
    ran = run(slow("march", ultimates=BORNHUETTER_FERGUSON, development=development))
    assert ran.table("ultimates.by_origin").developed.iloc[-1] == 0
    assert ran.table("ultimates.cash_flows").amount[:7].tolist() == pytest.approx(SLOW_PAYMENTS)
    assert ran.table("ultimates.patterns").developed[:4].tolist() == pytest.approx([0, 0.075, 0.225, 0.425])


def test_the_first_payment_ever_made_in_a_first_quarter_costs_no_origin_its_pattern():
    early = {"accident_date": "2025-01-10", "transaction_date": "2025-03-20", "paid": 7, "incurred": 7}
    ran = run(slow("march", early, ultimates=BORNHUETTER_FERGUSON, bayes={"simulations": 200}))
    assert total(ran, "bayes") == pytest.approx(sum(SLOW_PAYMENTS), rel=0.01)
    assert total(ran, "ultimates") == pytest.approx(sum(SLOW_PAYMENTS))
    assert ran.table("ultimates.by_origin").ultimate.iloc[-1] == pytest.approx(1007)


@pytest.mark.parametrize("hold", [[], ["patterns", "weights"]])
def test_a_stub_with_nothing_developed_is_followed_into_the_next_quarter(hold):
    for date in ("march", "june"):
        ran = run(slow(date, ultimates=BORNHUETTER_FERGUSON | {"hold": hold}, prior="results"), "-o", "results/{as_of}")
    assert total(ran, "ultimates") == pytest.approx(sum(SLOW_PAYMENTS))
    assert total(ran, "ultimates", "expected") == pytest.approx(1000)
    assert total(ran, "ultimates", "change") == pytest.approx(1000)


def test_a_stub_with_nothing_developed_borrows_its_spread():
    config = liability("2025-01-31", bootstrap={"centre_on": "ultimates", "simulations": 500})
    before, stub = run(config).table("bootstrap.by_origin").iloc[-2:].itertuples()
    assert stub.latest == 0
    assert 0.5 < stub.cv / before.cv < 2


def test_factors_that_only_a_borrowing_stub_would_use_make_no_triangle_unstable():
    alone = {"name": "alone", "simulations": 500}
    ran = run(liability("2025-03-31", bootstrap=[alone, {"centre_on": "ultimates", "simulations": 500}]))
    assert ran.table("alone.fit").unstable_share[0] > 0.03
    assert ran.table("bootstrap.fit").unstable_share[0] == 0


def test_a_first_quarter_like_any_other_draws_no_warning():
    config = liability("2025-03-31", materiality={"carried": 16e6, "centre_on": "ultimates"})
    ran = run(config)
    assert said(ran, analysis="ultimates") == ""
    assert "from a zero amount" in said(ran, "note", "ultimates")
    assert not ran.table("materiality.diagnostics").origins.str.contains("2025").any()


def test_chain_ladders_that_differ_only_in_a_stub_which_does_not_average_them_draw_no_warning():
    large = {"accident_date": "2025-01-10", "transaction_date": "2025-03-20", "paid": 2000, "incurred": 2000}
    config = steady("march", data={"rows": [*level_claims(reported=[400, 500, 100]), large]})
    assert "far apart" not in said(run(config | {"ultimates": {"incurred": "incurred", "loss_ratio": 0.8}}))


def test_a_selected_chain_ladder_on_a_very_young_stub_is_named():
    config = liability("2025-03-31")
    config["ultimates"]["selection"] = "paid_chain_ladder"
    assert "Origin 2025 takes the paid chain ladder" in said(run(config))


def test_a_year_with_neither_claims_nor_exposure_is_named():
    rows = level_claims(last="2024Q4")
    assert "Origin 2025 has no claims" in said(
        run(steady("march", data={"rows": rows, "exposure_table": None}, mack={}))
    )
    ran = run(steady("march", data={"rows": rows}, ultimates=BORNHUETTER_FERGUSON))
    assert "has no claims" not in said(ran)
    assert ran.table("ultimates.by_origin").reserve.iloc[-1] == pytest.approx(800)


def test_an_average_per_claim_may_be_far_developed_in_a_first_quarter():
    rows = [row | {"claims": row["incurred"] / 100} for row in level_claims()]
    ultimates = {"incurred": "incurred", "reported_counts": "claims", "selection": "frequency_severity"}
    ran = run(steady("march", data={"rows": rows}, ultimates=ultimates))
    assert said(ran) == ""
    assert np.isclose(total(ran, "ultimates"), 1970)


@needs_libreoffice
def test_the_workbook_recalculates_with_spans_held_assumptions_and_nothing_developed(tmp_path):
    selection = {"incurred": "incurred", "loss_ratio": 0.8, "development": {"selected": {"12-24": 2.3}, "tail": 1.01}}
    held = selection | {"name": "held", "hold": ["patterns", "loss_ratios", "weights"]}
    for date in ("december", "march"):
        config = slow(date, ultimates=[selection, held], prior="results")
        run(config, "-o", "results/{as_of}", "--format", "xlsx")
    path = "results/2025-03-31/report.xlsx"
    book = openpyxl.load_workbook(path)
    stored = openpyxl.load_workbook(path, data_only=True)
    fresh = recalculated(book, tmp_path)
    assert len({cell.parent.title for cell in formulas(book)}) == 2
    for cell in formulas(book):
        ours, theirs = (one[cell.parent.title][cell.coordinate].value for one in (stored, fresh))
        assert theirs == pytest.approx(ours, rel=1e-9, abs=1e-9), cell.value


def test_case_reserves_that_no_pattern_covers_are_the_reserve_until_one_does():
    cells = [(2023, 12, 0, 0), (2023, 24, 100, 100), (2023, 36, 100, 100), (2024, 12, 0, 50), (2024, 24, 60, 80)]
    rows = [dict(zip(("origin", "age", "paid", "incurred"), cell, strict=True)) for cell in cells]
    ultimates = {"incurred": "incurred", "hold": "weights"}
    config = {"data": {"rows": rows, "value": "paid"}, "ultimates": ultimates, "prior": "results"}
    first = run(config, "--as-of", "2024-12-31", "-o", "results/{as_of}")
    assert total(first, "ultimates") == 50
    assert "no pattern covers" in said(first)
    later = run(config).table("ultimates.by_origin").iloc[-1]
    assert (later.selection, later.reserve) == ("incurred_chain_ladder", pytest.approx(20))
