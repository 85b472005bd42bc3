"""Every column of `contracts`, its thresholds, slips in its tables and its payments, on books worked by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.analyses.test_contracts import COIN, PATTERNS, ROW, book, renewal, run, several, total
from tests.analyses.through_cli import first_row, part, run_cli, warnings_of
from tests.support import study

HALF = {"valuation": "1996-06-30", "earned_premium": 500, "paid": 10, "incurred": 100}


def has(table, **wanted):
    assert part(table.iloc[0].to_dict(), wanted) == approx(wanted)


def treaty(terms, row=None, chance="probability", **contract):
    """An invented treaty with a skewed loss."""
    lags = {"reported": (0.4, 0.7, 0.9, 1), "paid": (0.1, 0.3, 0.6, 1)}
    config = book(
        {"premium": 2000, "loss_ratio": 0.7, "distribution": "d", **contract},
        {"earned_premium": 2000, "paid": 100, "incurred": 600, **(row or {})},
        terms,
        patterns=[
            {"pattern": name, "year": year, "developed": lag} for name in lags for year, lag in enumerate(lags[name], 1)
        ],
        distributions=[{"distribution": "d", "loss": x, chance: p} for x, p in ((700, 0.6), (1400, 0.3), (5600, 0.1))],
    )
    return {"contracts": config}


def test_a_cap_that_is_paid_out_leaves_no_reserve():
    row = {"valuation": "1996-09-30", "earned_premium": 1500, "paid": 2400, "incurred": 2400}
    ran = run_cli(treaty({"cap": 2400}, row))
    has(ran.table("contracts.totals"), ultimate=2400, reserve=0)
    assert "below the incurred" not in warnings_of(ran)


@pytest.mark.parametrize(("paid", "ultimate"), [(300, 400), (700, 500), (900, 600)])
def test_a_saving_stops_at_the_net_loss_paid_and_never_turns_into_a_cost(paid, ultimate):
    # The ultimate before features is 600, and the corridor keeps 200 of it.
    terms = {"corridor_from": 0.2, "corridor_to": 0.4}
    config = book(row={"paid": paid, "incurred": paid}, terms=terms, method="expected_loss_ratio")
    assert total(config) == approx(ultimate)


@settings(max_examples=15)
@given(st.floats(0, 3000), st.sampled_from([3, 6, 9, 12]), st.floats(200, 4000), st.floats(0, 1))
def test_no_corridor_or_cap_takes_the_ultimate_below_what_is_paid(paid, month, cap, bottom):
    row = {"valuation": f"1996-{month:02}", "earned_premium": "", "paid": round(paid), "incurred": round(paid)}
    terms = {"cap": round(cap), "corridor_from": round(bottom, 2), "corridor_to": 2, "collapse": 1}
    config = treaty(terms, row, method="incurred_bornhuetter_ferguson") | {"discount": DISCOUNT}
    tables = study(config)
    totals = tables["contracts"]["totals"].iloc[0]
    assert totals.latest <= totals.ultimate <= round(cap) + 1e-9
    assert tables["discount"]["totals"].reserve.item() == approx(totals.reserve, abs=1e-6)
    assert (tables["discount"]["cash_flows"].amount >= 0).all()


@pytest.mark.parametrize("chance", ["probability", "weight", "count"])
def test_scenarios_may_be_weighted(chance):
    # The ultimate is 1,440, and its worst scenario 1,440 x 2.8, which is 2,032 over the cap.
    ran = run_cli(treaty({"cap_ratio": 1}, chance=chance))
    has(ran.table("contracts.totals"), reserve=1440 - 203.2 - 100)
    assert not warnings_of(ran)


def test_retrospective_limits_as_amounts():
    ran = run_cli(treaty({"retro_factor": 1.25, "retro_min": 1200, "retro_max": 2800}))
    # Priced: 1,750 at the point and 1,525 on average. Now: 1,800, less 0.6 of that charge.
    has(ran.table("contracts.features"), insurance_charge=225, at_point=-200, booked=-335, accrual=-335)
    has(ran.table("contracts.totals"), premium_accrual=-335, booked_premium=1665, loss_ratio=1440 / 1665)
    assert not warnings_of(ran)


def with_rows(**tables):
    return {"contracts": book(**tables)}


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("config", "warning"),
    [
        (treaty({"cap": "150%"}), "'150%' is read as an amount of 1.5"),
        (treaty({"cap": 1.5}), "beside a premium of 2,000"),
        (treaty({"cap_ratio": 100}), "100 is read as 10,000%"),
        (treaty(None, loss_ratio=7), "7 is read as 700%"),
        (treaty({"retro_factor": 1.25, "retro_min": 0.6}), "'retro_min': 0.6 is read as an amount"),
        (treaty({"retro_factor": 1.25, "retro_max": 1.4}), "'retro_max': 1.4 is read as an amount"),
        (treaty({"retro_factor": 1.25, "retro_load": 0.2}), "'retro_load': 0.2 is read as an amount"),
        (treaty({"retro_factor": "-"}), "a dash is read as zero"),
        (treaty(None, selected_loss_ratio="-"), "a dash is read as zero"),
        (treaty(None, chance="probabilty"), "Did you mean 'probability'"),
        (treaty(None, chance="odds"), "'odds' holds numbers but is not used"),
        (with_rows(patterns=[*PATTERNS, {"pattern": "Paid", "age": 48, "developed": 1}]), "differ only in case"),
        (with_rows(available_capital=5), "available_capital has no effect"),
        (with_rows(terms={"cap": 900}, features_at="point", retro_method="collapse"), "retro_method has no effect"),
    ],
)
def test_a_slip_is_named(config, warning, command):
    ran = run_cli(config, command)
    assert warning in ran.out + ran.err


def test_sound_extras_draw_no_warning_and_a_total_row_is_left_out():
    config = several(2, {"limit": 250_000, "share": 0.2, "distribution": "coin"})
    config["features"] = [{"contract": "T0", "cap_ratio": 12, "remarks": "two reinstatements"}]
    config["experience"].insert(1, ROW | {"contract": "Total", "earned_premium": 2000, "paid": 100, "incurred": 600})
    ran = run_cli({"contracts": config})
    has(ran.table("contracts.totals"), reserve=1220, contracts=2)
    assert not warnings_of(ran)


def test_the_workings_of_a_half_earned_contract():
    tables = run(book({"priced_loss_ratio": 0.5}, HALF))
    # Ramps 3 and 1 have 34% and 25% of the first year's lag by six months, and the multiplier is 2.
    incurred, paid = 2 * 0.34 * 0.4, 2 * 0.25 * 0.1
    lags = {"incurred_lag": incurred, "paid_lag": paid, "incurred_developed": incurred, "paid_developed": paid}
    ultimate = 100 + 300 * (1 - incurred)
    amounts = {"earned_premium": 500, "latest": 10, "incurred": 100, "ultimate": ultimate}
    amounts |= {"ibnr": ultimate - 100, "reserve": ultimate - 10}
    has(tables["by_origin"], origin=1996, method="expected_then_bornhuetter_ferguson", **lags, **amounts)
    has(tables["totals"], case_reserve=90, gross_ultimate=ultimate, loss_ratio=ultimate / 500, **amounts)
    has(tables["lags"], start="1996-01-01", end="1996-12-31", premium_date="1996-06-30", loss_date="1996-06-30")
    has(tables["lags"], exposure_share=1, earned_share=0.5, exposure_month=3, added_months=3, multiplier=2, **lags)
    has(
        tables["indications"],
        expected_loss_ratio=300,
        incurred_bornhuetter_ferguson=ultimate,
        paid_bornhuetter_ferguson=10 + 300 * (1 - paid),
        incurred_chain_ladder=100 / incurred,
        paid_chain_ladder=10 / paid,
        collared_chain_ladder=100 / incurred,
    )


def test_the_unearned_premium_is_at_the_current_loss_ratio_and_not_the_priced_one():
    terms = {"commission_share": 0.5, "commission_below": 0.7, "settled_profit_commission": 5}
    tables = run(book({"priced_loss_ratio": 0.4}, HALF, terms, method="expected_loss_ratio"))
    has(tables["features"], at_point=50, expected=50, earned_share=0.5, booked=25, settled=5, accrual=20)
    has(tables["totals"], commission_accrual=20)
    has(tables["profitability"], loss_ratio=0.6, priced_loss_ratio=0.4, premium=1000)


def test_differences_and_ratios_of_actual_to_expected():
    contract = {"priced_loss_ratio": 0.5, "prior_loss_ratio": 0.55}
    tables = run(book(contract, experience=[ROW, ROW | {"valuation": 1997, "paid": 200, "incurred": 600}]))
    for name in ("actual_vs_expected", "portfolio_actual_vs_expected", "total_actual_vs_expected"):
        has(tables[name], difference=120, ratio=1.25, priced_difference=200, priced_ratio=1.5)
        has(tables[name], period_difference=80, period_ratio=300 / 220)


def test_the_levels_of_the_range():
    losses = [{"distribution": "coin", "loss": loss} for loss in (200, 400, 600, 800, 1000)]

    def ends(**levels):
        config = book({"distribution": "coin", "fast_pattern": "reported"}, distributions=losses, **levels)
        return run(config)["ranges"][["loss_ratio_low", "loss_ratio_high", "fast_pattern"]].iloc[0].tolist()

    assert ends(high=0.7) == ends(range_level=0.7) == approx([300 + 0.6 * 400, 300 + 0.6 * 800, 660])
    assert ends(low=0.3) == approx([300 + 0.6 * 400, 300 + 0.6 * 1000, 660])


def test_returns_and_capital():
    capital = [{"contract": "A", "year": year, "amount": amount} for year, amount in ((0, 400), (1, 242))]
    contract = {"expense_ratio": 0.1, "quoted_roe": 0.15, "priced_loss_ratio": 0.5}
    ran = run_cli(
        with_rows(contract=contract, capital=capital, discount_rate=0.21, tax_rate=0.25, available_capital=399)
    )
    discount = 0.1 / 1.1 + 0.4 / 1.1**3 + 0.5 / 1.1**5
    priced, now = (0.75 * (900 - loss * discount) for loss in (500, 660))
    for name in ("profitability", "portfolio_profitability"):
        has(ran.table(f"contracts.{name}"), priced_npv=priced, npv=now, capital=600, years_to_payment=1.9)
        has(ran.table(f"contracts.{name}"), priced_roe=priced / 600, roe=now / 600)
    has(ran.table("contracts.profitability"), discount_rate=0.21, quoted_roe=0.15)
    usage = ran.table("contracts.capital_usage")
    assert usage.to_numpy().ravel().tolist() == approx([1996, 400, 400 / 399, 1997, 242, 242 / 399])
    assert "above that available in 1996." in warnings_of(ran)


def test_the_bad_outcome_of_a_half_earned_contract():
    check = {"group_size": 1, "simulations": 200}
    capital = [{"contract": "A", "year": 0, "amount": 400}]
    config = book({"distribution": "coin", "expense_ratio": 0.3}, HALF, method="expected_loss_ratio")
    ran = run_cli({"contracts": config | {"portfolio_check": check, "capital": capital, "discount_rate": 0}})
    swing = 300 * (1 - 0.34 * 0.4)
    outcome = ran.table("contracts.portfolio_check")
    has(outcome, level=0.99, priced_npv=-200, npv=100 - swing, capital=400, share_of_capital=0.5)
    has(outcome, reserve=290 + swing / 2, priced_npv_simulation_se=0)
    assert not warnings_of(ran)


def lag_at_24(lag):
    config = renewal(incurred_pattern="other")
    other = [{"pattern": "other", "age": age, "developed": share} for age, share in ((12, 0.4), (24, lag), (36, 1))]
    return config | {"patterns": [*PATTERNS, *other]}


def peers(size):
    config = several(size, {"line": "auto"})
    config["contracts"][0] |= {"loss_ratio": 0.9}
    return config


@pytest.mark.parametrize(
    ("check", "within", "beyond"),
    [
        ("premium_off_plan", book(row={"earned_premium": 1240}), book(row={"earned_premium": 1260})),
        ("loss_ratio_unlike_renewal", renewal(loss_ratio=0.74), renewal(loss_ratio=0.76)),
        ("loss_ratio_unlike_peers", renewal(loss_ratio=0.46), renewal(loss_ratio=0.44)),
        ("loss_ratio_unlike_peers", peers(4), peers(5)),
        ("pattern_unlike_renewal", lag_at_24(0.66), lag_at_24(0.64)),
        ("loss_ratio_fell_with_rates", *(renewal(loss_ratio=0.59, rate_change=change) for change in (0, -0.01))),
        ("distribution_mean", *(book({"distribution": "coin", "loss_ratio": x}) for x in (0.605, 0.607))),
        ("negative_ibnr", *(book(row={"incurred": x}, method="expected_loss_ratio") for x in (600, 601))),
        ("paid_above_incurred", book(row={"paid": 300}), book(row={"paid": 301})),
    ],
)
def test_the_threshold_of_a_check(check, within, beyond):
    def checks(config):
        tables = run(config)
        return tables["checks"].check.tolist() if "checks" in tables else []

    assert check not in checks(within)
    assert check in checks(beyond)


def test_premium_by_year_must_square_with_the_whole():
    rows = [ROW, ROW | {"origin": "", "earned_premium": 900, "paid": "", "incurred": ""}]
    ran = run_cli(with_rows(experience=rows), code=2)
    assert "it is 900, but the contract's origins account for 1,000 by 1996-12-31" in " ".join(ran.err.split())


DISCOUNT = {"from": "contracts", "discount_rate": 0.1}


def payments(config, **discount):
    return run_cli({"contracts": config, "discount": DISCOUNT | discount})


def quarterly(ran):
    return ran.table("discount.cash_flows").amount.tolist()


def test_discount_pays_the_reserve_out_by_the_paid_pattern():
    ran = payments(book())
    amounts = 610 * np.repeat([0.4, 0.5], 4) / 4 / 0.9
    assert quarterly(ran) == approx(amounts.tolist())
    value = amounts @ 1.1 ** -((np.arange(8) + 0.5) / 4)
    has(ran.table("discount.by_origin"), origin=1996, age=12, reserve=610, discounted_reserve=value)
    assert not warnings_of(ran)


def test_a_cap_takes_off_the_last_payments_and_a_corridor_the_middle_ones():
    # Before features 90 is paid in each quarter of 1997, and 112.50 in each of 1998.
    contract = {"selected_loss_ratio": 0.86}
    assert quarterly(payments(book(contract, terms={"cap": 250}))) == approx([90, 90, 20, 0, 0, 0, 0, 0])
    corridor = {"corridor_from": 0.14, "corridor_to": 0.32}
    assert quarterly(payments(book(contract, terms=corridor))) == approx([90, 0, 0, 90, *[112.5] * 4])


def test_a_quota_shares_delay_lasts_and_a_stale_row_catches_up():
    selected = {"selected_loss_ratio": 0.95}
    late = quarterly(payments(book(selected | {"type": "quota_share"})))
    assert late == approx((900 * np.array([0.044, *[0.1] * 4, *[0.125] * 4]) / 0.944).tolist())
    assert quarterly(payments(book(selected, as_of=1997))) == approx([525, 125, 125, 125])


def test_at_a_march_valuation_only_the_accidents_so_far_are_paid():
    row = {"valuation": "1996-03-31", "earned_premium": 250, "paid": 0, "incurred": 0}
    ran = payments(book(row=row, method="expected_loss_ratio"))
    # They are 1.5 months old, as an accident year's are at 7.5 months, and their lag so far is 4 x 0.006.
    lags = np.interp(7.5 + 3 * np.arange(1, 11), [9, 12, 24, 36], [0.056, 0.1, 0.5, 1])
    assert quarterly(ran) == approx((150 * np.diff(lags, prepend=0.024) / 0.976).tolist())


def test_a_whole_contract_is_split_by_accident_year_and_may_be_timed_by_another_pattern():
    config = book({"basis": "risks_attaching"}, {"origin": "", "valuation": 1997})
    lags = run(config)["lags"].paid_lag
    reserves = total(config, "reserve") * (1 - lags) / (1 - lags).sum()
    by_origin = payments(config, payment_pattern=[{"year": 3, "share": 1}]).table("discount.by_origin")
    assert by_origin[["origin", "age"]].to_numpy().tolist() == [[1996, 24], [1997, 12]]
    assert by_origin.discounted_reserve.tolist() == approx((reserves / 1.1 ** np.array([0.5, 1.5])).tolist())


def test_a_pattern_that_stops_short_gives_no_timing():
    ran = run_cli({"contracts": book(patterns=PATTERNS[:-1]), "discount": DISCOUNT}, code=3)
    assert "does not say when its reserve is paid" in first_row(ran, "discount.status")["message"]


def test_the_simulation_gives_discount_its_risk_adjustment():
    config = book({"distribution": "coin"}, distributions=COIN, portfolio_check={"group_size": 1})
    totals = first_row(payments(config, confidence_level=0.9), "discount.totals")
    assert totals["risk_adjustment"] == approx(198 * totals["discount_factor"], rel=0.03)


def test_a_large_book_pays_as_its_contracts_do_alone(monkeypatch):
    monkeypatch.setattr("reservecli.core.contracts.payments._BLOCK", 3)
    contract, row = {"basis": "risks_attaching"}, {"origin": "", "valuation": 1997}
    config = several(5, contract)
    config["experience"] = [one | row for one in config["experience"]]
    config["features"] = [{"contract": f"T{number}", "cap": 400} for number in range(5)]
    alone = quarterly(payments(book(contract, row, {"cap": 400})))
    assert quarterly(payments(config)) == approx([5 * amount for amount in alone])
