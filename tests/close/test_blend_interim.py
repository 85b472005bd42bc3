"""`blend` at any quarter end and grain."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.closing import DATES, run, said, steady, total, with_yearly_ages
from tests.support import analyse, study

QUICK = {"incurred": "incurred", "simulations": 200}
LIABILITY = {"path": "liability.csv", "value": "paid", "exposure": "premium"}
EARNED = LIABILITY | {"earned_only": True}
MONTHS = {"year": 12, "half": 6, "quarter": 3}
GRAINS = [("year", "year"), ("year", "quarter"), ("half", "quarter"), ("quarter", "quarter")]


@pytest.mark.parametrize("date", DATES)
@pytest.mark.parametrize(("origins", "valuations"), GRAINS)
def test_a_level_book_has_the_same_reserve_and_discount_at_every_date_and_grain(date, origins, valuations):
    data = {"origin_grain": origins, "development_grain": valuations}
    discount = {"from": "blend", "discount_rate": 0.05}
    ran = run(steady(date, data=data, blend=QUICK, mack={}, discount=discount))
    assert total(ran, "blend") == approx(1970, abs=0.5)
    assert total(ran, "blend", "paid_reserve") == approx(1970)
    assert ran.table("blend.cash_flows").amount.sum() == approx(total(ran, "blend"))
    # The least factor of 1.001 a year moves a little of the reserve to later dates.
    assert total(ran, "discount", "discount") == approx(40.6, rel=0.15)
    assert ran.table("blend.by_origin").reserve.tolist() == approx(
        ran.table("mack.by_origin").reserve.tolist(), abs=0.5
    )
    assert ("shorter than a year" in said(ran, "note")) == (origins != "year")
    has_stub = pd.Period(DATES[date], "M").month % MONTHS[origins] > 0
    assert ("within the year" in said(ran, "note")) == has_stub


@pytest.mark.parametrize("date", DATES)
def test_yearly_ages_are_interpolated_with_a_warning(date):
    ran = run(with_yearly_ages(date, blend={"simulations": 200}))
    assert total(ran, "blend") == approx(1970, rel=0.02)
    assert "interpolated" in said(ran, "note" if date == "december" else "warning")


def test_the_stub_is_the_earned_part_of_a_second_fit_and_borrows_its_spread():
    frame = pd.read_csv("liability.csv")
    tables = analyse("blend", EARNED, simulations=200)
    origins = tables["by_origin"]
    before, stub = origins.iloc[-2], origins.iloc[-1]

    def as_year_ends(rows, months):
        data = {"rows": rows.assign(age=rows.age + months).to_dict("records"), "value": "paid", "exposure": "premium"}
        return analyse("blend", data, simulations=200)["by_origin"]

    ended = as_year_ends(frame[frame.age > 3], -3)
    assert origins.reserve[:-1].tolist() == approx(ended.reserve.tolist())
    assert origins.total_se[:-1].tolist() == approx(ended.total_se.tolist())
    whole = as_year_ends(frame.assign(premium=frame.premium * np.where(frame.origin == 2025, 4, 1)), 9).iloc[-1]
    assert stub.reserve == approx(whole.reserve * (0.25 - whole.developed) / (1 - whole.developed))
    assert stub.total_se == approx(before.total_se * stub.reserve / before.reserve)
    assert tables["factors"].age[0] == 3
    assert 1 / tables["factors"].cumulative_factor[0] == approx(whole.developed)


def test_a_young_stub_is_warned_of_only_without_exposure():
    for exposure in ("premium", None):
        ran = run({"data": EARNED | {"exposure": exposure}, "blend": {"simulations": 200}})
        assert ("rests on the little" in said(ran)) == (exposure is None)


def test_a_stub_at_an_age_by_which_nothing_has_ever_been_paid_keeps_its_earned_reserve():
    frame = pd.read_csv("liability.csv")
    rows = frame.assign(paid=frame.paid.where(frame.age > 3, 0)).to_dict("records")
    usual = analyse("blend", EARNED, simulations=200)["by_origin"].iloc[-1]
    stub = analyse("blend", EARNED | {"path": None, "rows": rows}, simulations=200)["by_origin"].iloc[-1]
    assert stub.developed == 0
    assert stub.ultimate == approx(usual.ultimate, rel=0.05)


def test_a_taker_s_stub_borrows_for_its_own_reserve():
    carried = {"from": "blend", "centre_on": "ultimates", "carried": 60_000}
    config = {"ultimates": {"loss_ratio": 0.9}, "blend": {"simulations": 200}, "materiality": carried}
    results = study({"data": EARNED, **config})
    own, target, taken = (results[name]["by_origin"] for name in ("blend", "ultimates", "materiality"))
    assert results["materiality"]["totals"].reserve[0] == approx(target.reserve.sum())
    borrowed = taken.total_se.iloc[-1] / taken.total_se.iloc[-2]
    assert borrowed == approx(target.reserve.iloc[-1] / own.reserve.iloc[-2])
    assert target.reserve.iloc[-1] != approx(own.reserve.iloc[-1], rel=0.05)


def test_without_earned_only_the_whole_year_is_reserved_with_a_warning():
    data = {"earned_only": False, "exposure_table": None}
    ran = run(steady("march", data=data, blend=QUICK, mack={}))
    assert total(ran, "blend") == approx(1970 + 3000, abs=1)
    assert "includes losses yet to occur" in said(ran, analysis="blend")


def test_a_year_end_is_the_same_with_and_without_earned_only():
    data = {"path": "book.csv", "value": "paid"}
    whole, earned = (analyse("blend", data | {"earned_only": on}, simulations=200) for on in (False, True))
    assert earned["quantiles"].reserve.tolist() == approx(whole["quantiles"].reserve.tolist())


@pytest.mark.parametrize("date", ["2025-01-31", "2025-05-31"])
@pytest.mark.parametrize("origins", ["year", "quarter"])
def test_a_month_end_is_near_the_chain_ladder_on_a_level_book(date, origins):
    months = pd.period_range("2020-01", "2025-12", freq="M")
    rows = [
        {"accident_date": f"{month}-15", "transaction_date": f"{month + lag}-20", "paid": 20 - lag}
        for month in months
        for lag in range(20)
    ]
    data = {"rows": rows, "value": "paid", "as_of": date, "earned_only": True, "origin_grain": origins}
    unpaid = sum(lag * (20 - lag) for lag in range(20))
    assert analyse("blend", data, simulations=200)["totals"].reserve[0] == approx(unpaid, rel=0.01)


def test_quarters_add_up_to_the_fit_of_their_years_and_follow_their_case_reserves():
    config = steady("december", blend=QUICK)
    large = {"accident_date": "2024-02-15", "transaction_date": "2024-12-31", "paid": 0, "incurred": 500}
    config["data"]["rows"].append(large)
    years = study(config)["blend"]
    config["data"]["origin_grain"] = "quarter"
    quarters = study(config)["blend"]
    for column in ("reserve", "total_se", "weight"):
        assert quarters["totals"][column][0] == approx(years["totals"][column][0])
    reserves = quarters["by_origin"].set_index("origin").reserve
    assert reserves[-4:].sum() == approx(years["by_origin"].reserve.iloc[-1])
    assert reserves["2024Q1"] > reserves["2024Q2"]


def test_a_level_book_moves_from_the_prior_as_expected():
    run(steady("december", blend=QUICK), "-o", "results/december")
    totals = run(steady("march", blend=QUICK, prior="results")).table("blend.totals").iloc[0]
    assert totals.change == approx(1000, abs=1)
    assert totals.actual == approx(800)
    assert totals.expected == approx(800, rel=0.01)
