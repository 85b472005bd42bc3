"""A figure that passes between analyses is converted, or refused with the reason."""

import pytest
from pytest import approx

from tests.closing import level_claims, run, said, steady, total
from tests.support import pick

BOOK = {"path": "book.csv", "value": "paid"}
PAID_AND_REPORTED = [{"name": "paid"}, {"name": "reported", "data": {"value": "reported"}}]
EARNED_AND_WHOLE = [{"name": "earned"}, {"name": "whole", "data": {"earned_only": False}}]


def test_the_spread_of_a_reported_chain_ladder_is_not_scaled_up_by_its_case_reserves():
    opinion = {"from": "reported", "centre_on": "paid", "carried": 25_000}
    ran = run({"data": BOOK, "mack": PAID_AND_REPORTED, "materiality": opinion})
    unpaid = total(ran, "reported", "ultimate") - total(ran, "paid", "latest")
    assert total(ran, "materiality", "cv") == approx(total(ran, "reported", "total_se") / unpaid)


def test_risk_from_a_reported_chain_ladder_likewise():
    discount = {"from": "paid", "discount_rate": 0.05, "confidence_level": 0.9}
    first = run({"data": BOOK, "mack": PAID_AND_REPORTED, "discount": discount | {"risk_from": "reported"}})
    cv = total(first, "reported", "total_se") / (total(first, "reported", "ultimate") - total(first, "paid", "latest"))
    second = run({"data": BOOK, "mack": PAID_AND_REPORTED, "discount": discount | {"cv": cv}})
    assert total(first, "discount", "risk_adjustment") == approx(total(second, "discount", "risk_adjustment"))


def test_a_present_value_is_compared_as_the_reserve_that_it_came_from():
    sections = {"mack": {}, "discount": {"from": "mack", "discount_rate": 0.05}}
    ran = run({"data": BOOK, **sections, "materiality": {"from": "mack", "against": "discount", "carried": 22_000}})
    assert ran.table("materiality.comparisons").reserve[0] == approx(total(ran, "mack"))
    opinion = {"from": "mack", "centre_on": "discount", "against": "mack", "carried": 22_000}
    ran = run({"data": BOOK, **sections, "materiality": opinion})
    assert total(ran, "materiality") == approx(total(ran, "discount", "discounted_reserve"))
    assert "mack is not discounted" in said(ran)


def test_a_whole_year_is_cut_to_the_earned_part_and_loses_its_warning():
    opinion = {"from": "earned", "cv_total": 0.1, "against": "whole", "carried": 2000}
    ran = run(
        steady("march", mack=EARNED_AND_WHOLE, materiality=opinion, discount={"from": "whole", "discount_rate": 0})
    )
    assert total(ran, "whole") == approx(4970)
    assert [ran.table("materiality.comparisons").reserve[0], total(ran, "discount")] == approx([1970, 1970])
    assert "yet to occur" not in said(ran, analysis="materiality") + said(ran, analysis="discount")


def test_the_earned_part_cannot_stand_for_a_whole_year():
    selection = {"data": {"earned_only": False}, "from": "earned", "selection": "earned"}
    ran = run(steady("march", mack=EARNED_AND_WHOLE, ultimates=selection), code=3)
    assert "earned covers only the accidents so far" in said(ran, "error")


def test_a_whole_years_prior_on_earned_exposure_is_not_cut_down_twice():
    data = {"path": "liability.csv", "value": "paid", "exposure": "premium"}
    both = [{"name": "whole", "loss_ratio": 0.68}, {"earned_only": True, "from": "whole", "selection": "whole"}]
    assert "takes the exposure earned so far" in said(run({"data": data, "ultimates": both}, code=3), "error")


def test_another_date_is_refused_for_a_figure_and_warned_of_for_a_spread():
    macks = [{}, {"name": "old", "data": {"as_of": "2024-12-31"}}]
    opinion = {"from": "mack", "cv_total": 0.1, "against": "old", "carried": 2000}
    discount = {"from": "mack", "risk_from": "old", "discount_rate": 0.05, "confidence_level": 0.75}
    ran = run(steady("march", mack=macks, materiality=opinion, discount=discount))
    assert "not compared. old is valued at 2024-12-31" in said(ran, analysis="materiality")
    assert "Its spread is used all the same" in said(ran, analysis="discount")


@pytest.mark.parametrize("taker", ["discount", "materiality", "ranges", "ultimates", "bootstrap", "commutation"])
def test_a_warning_goes_with_the_figure_and_is_printed_once(taker):
    settings = {
        "discount": {"from": "mack", "discount_rate": 0.05},
        "materiality": {"against": "mack", "carried": 22_000},
        "ranges": {"from": "mack", "percent": 0.1},
        "ultimates": {"from": "mack"},
        "bootstrap": {"centre_on": "mack", "simulations": 100},
        "commutation": {
            "from": "mack",
            "investment_yield": 0.04,
            "target_return": 0.1,
            "tax_rate": 0,
            "surplus_reserve": 0.2,
        },
    }
    ran = run({"data": BOOK, "mack": {"development": {"exclude": {"origin": 1900}}}, taker: settings[taker]})
    assert "From mack: development.exclude names origin 1900" in ran.table(f"{taker}.status").message[0]
    assert ran.err.count("origin 1900") == 1


def test_a_pattern_of_years_is_converted_for_quarters_if_it_says_so_and_named_if_not():
    shares = [0.05, 0.175, 0.35, 0.55, 0.725, 0.8375, 0.9075, 0.9575, 0.9825, 0.995, 1]
    stated = [{"age": 3 * quarter, "developed": share, "origin_months": 12} for quarter, share in enumerate(shares, 1)]
    config = steady("june", data={"origin_grain": "quarter"}, discount={"pattern": stated, "discount_rate": 0.05})
    assert total(run(config), "discount", "discount") == approx(41.41, abs=0.005)
    config["discount"]["pattern"] = [{"year": 1, "share": 0.55}, {"year": 2, "share": 0.45}]
    assert "give it a column origin_months" in said(run(config))


def test_case_reserves_that_differ_from_zero_by_rounding_are_not_negative():
    rows = level_claims([0.1, 0.2, 0.3], [0.6])
    ran = run(steady("december", data={"rows": rows, "exposure_table": None}, ultimates={"incurred": "incurred"}))
    assert pick(ran.table("ultimates.by_origin"), "case_reserve", origin=2020) == approx(0, abs=1e-12)
    assert "negative" not in said(ran) + said(ran, "note")
