"""`data.earned_only` in every command."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reservecli.core.development.interpolation import for_length
from reservecli.core.development.pattern import Pattern
from tests.closing import DATES, PAYMENTS, by_quarter, level_claims, run, said, steady, total, with_yearly_ages
from tests.support import pick, study

every_date = pytest.mark.parametrize("date", DATES)
GRAINS = [("year", "year"), ("year", "half"), ("year", "quarter"), ("half", "half"), ("quarter", "quarter")]


@given(
    paid=st.lists(st.integers(1, 500), min_size=3, max_size=12),
    date=st.sampled_from(list(DATES)),
    grains=st.sampled_from(GRAINS),
    rate=st.sampled_from([0.02, 0.05, 0.1]),
)
def test_a_level_book_has_the_same_unpaid_ulae_and_discount_at_every_quarter_end_and_grain(paid, date, grains, rate):
    cost = sum(paid)
    claims = level_claims(paid, [0.6 * cost, 0.3 * cost, 0.1 * cost], first="2017Q1")
    data = {"rows": claims, "exposure_table": by_quarter("premium", cost / 0.8, "2017Q1")}
    ulae = {"calendar": by_quarter("paid_ulae", cost / 10, "2021Q1"), "weights": [0.5, 0.5, 0]}
    tables = study(
        steady(
            date,
            data=data | {"origin_grain": grains[0], "development_grain": grains[1]},
            ultimates={"incurred": "incurred", "loss_ratio": 0.8},
            ulae={"from": "ultimates", "pure_ibnr_share_of_latest": 0.125, **ulae},
            discount={"from": "ultimates", "discount_rate": rate},
        )
    )
    payments = np.cumsum(paid[::-1])[::-1][1:]
    unpaid = payments.sum()
    assert tables["ultimates"]["methods"].reserve.tolist() == approx([unpaid] * 11)
    assert tables["ulae"]["methods"].reserve.tolist() == approx([0.05 * (unpaid + 0.5 * cost)] * 5)
    present_value = payments @ (1 + rate) ** -((np.arange(len(payments)) + 0.5) / 4)
    assert tables["discount"]["totals"].discounted_reserve[0] == approx(present_value)


@every_date
@pytest.mark.parametrize("command", ["mack", "bootstrap", "ultimates", "emergence", "discount"])
def test_each_method_gives_the_steady_reserve_and_its_quarterly_payments(date, command):
    settings = {"bootstrap": {"simulations": 100}, "discount": {"discount_rate": 0.05}}.get(command, {})
    taker = {"name": "taker", "from": command, "discount_rate": 0.05}
    sections = {command: settings, "discount": [settings, taker] if command == "discount" else taker}
    ran = run(steady(date, **sections))
    assert total(ran, command) == approx(1970)
    assert ran.table("taker.cash_flows").amount[:7].tolist() == approx(PAYMENTS)
    assert ran.table("taker.totals").loc[0, ["discount", "duration"]].tolist() == approx([41.41, 0.432], abs=5e-3)
    assert "yet to occur" not in said(ran)


@every_date
def test_materiality_and_ranges_judge_the_earned_part(date):
    ran = run(steady(date, materiality={"carried": 2000, "cv_total": 0.1, "method": "mack"}, ranges={}))
    assert [total(ran, "materiality"), total(ran, "ranges")] == approx([1970, 1970])


@every_date
def test_clarks_cape_cod_comes_as_near_as_a_weibull_curve_allows(date):
    clark = {"curve": "weibull", "truncate_age": 60, "discount_rate": 0.05}
    ran = run(steady(date, **{"fit-ldf": clark}))
    reserve = total(ran, "fit-ldf")
    assert reserve == approx(1970, rel=0.025)
    assert reserve == approx(total(ran, "fit-ldf", "earned_reserve"))
    flows = ran.table("fit-ldf.cash_flows").amount
    assert flows.sum() == approx(reserve)
    assert ran.table("fit-ldf.discounted_totals").reserve[0] == approx(flows @ 1.05 ** -((flows.index + 0.5) / 4))


@pytest.mark.parametrize("date", ["2025-01-31", "2025-05-31"])
def test_a_month_end_prorates_the_quarter_that_it_falls_in(date):
    ran = run(steady(date, ultimates={"loss_ratio": 0.8}))
    assert ran.table("ultimates.by_origin").exposure.iloc[-1] == approx(1250 * int(date[5:7]) / 3)


def liability(**sections):
    return {"seed": 1, "data": {"path": "liability.csv", "value": "paid", "exposure": "premium"}} | sections


@pytest.mark.parametrize(("date", "share"), [("march", 0.2105), ("june", 0.3939), ("september", 0.6154)])
def test_the_stub_keeps_x_of_a_whole_years_future(date, share):
    ran = run(steady(date, mack=[{}, {"name": "whole", "data": {"earned_only": False}}]))
    earned, whole = (pick(ran.table(f"{name}.by_origin"), "reserve", origin=2025) for name in ("mack", "whole"))
    assert earned / whole == approx(share, abs=5e-5)


@pytest.mark.parametrize("command", ["mack", "bootstrap", "fit-ldf"])
def test_the_stubs_errors_are_cut_down_as_its_reserve_is(command):
    own = {"bootstrap": {"simulations": 500}, "fit-ldf": {"method": "ldf", "truncate_age": 240}}.get(command, {})
    whole = study(liability(**{command: own}))[command]
    earned = study(liability(**{command: own | {"data": {"earned_only": True}}}))[command]
    before, after = (tables["by_origin"][["reserve", "process_se", "parameter_se"]] for tables in (whole, earned))
    developed = whole["by_origin"].developed.iloc[-1]
    assert after.iloc[-1].tolist() == approx((before.iloc[-1] * (0.25 - developed) / (1 - developed)).tolist())
    pd.testing.assert_frame_equal(after[:-1], before[:-1])
    assert earned["cash_flows"].amount.sum() == approx(earned["totals"].reserve[0])
    assert ("very little" in str(earned["status"].message[0])) == (command != "fit-ldf")


def test_a_young_stub_borrows_its_spread():
    selection = {"loss_ratio": 0.68, "earned_only": True}
    opinion = {"from": "mack", "centre_on": "ultimates", "carried": 70_000}
    tables = study(liability(ultimates=selection, mack={}, materiality=opinion))
    assert tables["materiality"]["totals"].total_se[0] == approx(9164, abs=1)
    before, stub = tables["materiality"]["by_origin"].total_se[-2:]
    assert stub / before == approx(0.4227, abs=5e-5)
    own = study(liability(ultimates=selection, materiality=opinion | {"from": None}))
    assert own["materiality"]["totals"].total_se[0] == approx(9164, abs=1)


def test_a_stub_on_the_chain_ladder_keeps_its_own_spread():
    selection = {"selection": "paid_chain_ladder", "earned_only": True}
    opinion = {"from": "mack", "centre_on": "ultimates", "carried": 70_000}
    macks = [{}, {"name": "earned", "data": {"earned_only": True}}]
    tables = study(liability(ultimates=selection, mack=macks, materiality=opinion))
    assert tables["materiality"]["totals"].total_se[0] == approx(tables["earned"]["totals"].total_se[0])


def test_the_diversified_margins_are_of_the_borrowed_spread_too():
    rows = pd.read_csv("liability.csv").to_dict("records")
    config = liability(
        ultimates={"loss_ratio": 0.68, "earned_only": True},
        mack={"correlation": 1},
        discount={"from": "ultimates", "risk_from": "mack", "discount_rate": 0.04, "confidence_level": 0.75},
    )
    config["data"] |= {"path": None, "rows": [row | {"line": line} for line in "ab" for row in rows], "by": "line"}
    portfolio = study(config)["discount"]["portfolio"]
    added = pick(portfolio, "value", statistic="risk_adjustment")
    assert pick(portfolio, "value", statistic="diversified_risk_adjustment") == approx(added)


def test_bayes_takes_the_stub_by_bornhuetter_ferguson_and_borrows_its_spread():
    config = liability(bayes={"simulations": 1000, "data": {"earned_only": True}})
    tables = study(config)["bayes"]
    origins, premium = tables["by_origin"], pd.read_csv("liability.csv").groupby("origin").premium.first().to_numpy()
    before, stub = origins.iloc[-2], origins.iloc[-1]
    loss_ratio = origins.ultimate[-4:-1].sum() / premium[-4:-1].sum()
    assert stub.reserve == approx(loss_ratio * premium[-1] * (1 - stub.developed))
    assert stub.total_se == approx(before.total_se * stub.reserve / before.reserve)
    assert tables["totals"].reserve[0] == approx(origins.reserve.sum())
    assert tables["cash_flows"].amount.sum() == approx(origins.reserve.sum())


@pytest.mark.parametrize("command", ["mack", "bootstrap", "bayes"])
def test_a_year_end_range_is_the_same_with_and_without_it(command):
    data = {"path": "book.csv", "value": "paid"}
    own = {} if command == "mack" else {"simulations": 400}
    whole, earned = (study({"data": data | {"earned_only": on}, command: own})[command] for on in (False, True))
    pd.testing.assert_frame_equal(earned["quantiles"], whole["quantiles"])


@pytest.mark.parametrize(("date", "chain_ladder"), list(zip(DATES, [1970, 2104, 2047, 2011], strict=True)))
def test_yearly_ages_are_interpolated_along_a_weibull_curve(date, chain_ladder):
    selection = {"loss_ratio": 0.8, "selection": "paid_bornhuetter_ferguson"}
    ran = run(with_yearly_ages(date, ultimates=selection, discount={"from": "ultimates", "discount_rate": 0.05}))
    assert pick(ran.table("ultimates.methods"), "reserve", method="paid_chain_ladder") == approx(chain_ladder, abs=1)
    assert total(ran, "ultimates") == approx(1970, abs=0.5)
    assert total(ran, "discount", "discount") == approx(40.6, abs=0.05)
    assert "interpolated" in said(ran, "note" if date == "december" else "warning")


def test_the_released_key_keeps_yearly_cash_flows_on_yearly_data_at_a_year_end():
    tables = study({"data": {"path": "book.csv", "value": "paid"}, "ultimates": {"earned_only": True}})
    assert {end[5:] for end in tables["ultimates"]["cash_flows"].period_end} == {"12-31"}


def test_a_whole_years_premium_for_the_stub_is_named():
    config = with_yearly_ages("september", ultimates={})
    config["data"]["rows"][-1]["premium"] = 5000
    assert "The exposure of 2025 is 5,000, where 75% of that of 2024 is 3,750" in said(run(config))


@given(st.lists(st.floats(0, 1), min_size=6, max_size=24), st.sampled_from([3, 6, 9]))
def test_a_shorter_period_is_further_on_and_never_falls(steps, months):
    developed = np.cumsum(np.array(steps) + 1e-3)
    whole = Pattern(3 * np.arange(1, len(steps) + 1), developed / developed[-1])
    shorter = for_length(whole, months)
    assert (np.diff(shorter.developed)[:-1] >= 0).all()
    assert (shorter.developed >= whole.developed - 1e-12).all()
    assert shorter.at(months) == approx(whole.at(months) * 12 / months)


def test_quarters_add_up_to_a_year_and_back():
    quarter = Pattern(3 * np.arange(1, 9), np.cumsum([0.2, 0.3, 0.2, 0.1, 0.1, 0.05, 0.03, 0.02]), 3)
    year = for_length(quarter, 12)
    assert year.developed[:5].tolist() == approx([0.05, 0.175, 0.35, 0.55, 0.725])
    assert for_length(year, 3).at(quarter.ages).tolist() == approx(quarter.developed.tolist())
