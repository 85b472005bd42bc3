import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import lognorm

from reservecli import InputError
from reservecli.core.development.pattern import Pattern
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.finance.payout import unpaid_discount_factors
from reservecli.core.finance.valuation import value_payments
from tests.support import REFERENCE, analyse, cli, every_expected_row, expected, pick, read_rows, study
from tests.triangles import SMALL, long_rows, random_triangles

METHOD = "excess-discounting"
CASES = yaml.safe_load((REFERENCE / METHOD / "cases.yaml").read_text())
BOOK = {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]}


def discount(**settings):
    return study({"discount": settings})["discount"]


def shares(*values, **constants):
    return [{**constants, "year": year, "share": value} for year, value in enumerate(values, 1)]


def paper_pattern(column, form="share"):
    return [{"year": row["year"], form: row[column]} for row in read_rows(METHOD, "patterns.csv")]


def lognormal_excess(mean, sd, level):
    sigma = np.sqrt(np.log1p((sd / mean) ** 2))
    return lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2)).ppf(level) - mean


@every_expected_row(
    METHOD, keep=lambda row: row["quantity"] in ("discount_factor", "cumulative_paid", "tax_factor", "tax_reserve")
)
def test_reference_value(row):
    case, quantity, key = CASES["defaults"] | CASES["cases"][row["case"]], row["quantity"], row["key"].split("=")[1]
    pattern = paper_pattern(case["pattern"]) if isinstance(case["pattern"], str) else shares(*case["pattern"])
    settings = {"pattern": pattern, "discount_rate": case["exempt_yield"]}
    if "ultimate_year" in case:
        settings |= {"pattern": paper_pattern("paid_to_ultimate", "cumulative_factor")}
        settings |= {"ultimate_year": case["ultimate_year"]}
    if "tax_pattern" in case:
        settings |= {"tax_pattern": paper_pattern(case["tax_pattern"]), "tax_discount_rate": case["tax_discount_rate"]}
    if quantity == "discount_factor":
        found = pick(discount(**settings, rates=[float(key)])["discount_factors"], quantity, age=0)
    elif quantity == "cumulative_paid":
        found = pick(discount(**settings)["pattern"], "developed", age=12 * int(key))
    elif quantity == "tax_factor":
        found = pick(discount(**settings)["tax_factors"], quantity, age=12 * int(key))
    else:
        unpaid = case["expected_loss"] * (1 - sum(float(one["share"]) for one in pattern[: int(key)]))
        found = pick(discount(**settings, unpaid=[{"age": 12 * int(key), "reserve": unpaid}])["totals"], quantity)
    assert found == expected(row)


def test_the_example_config_runs():
    ran = cli("run", "configs/discount.yaml", "--json")
    assert ran.table("book.totals").reserve.sum() == pytest.approx(ran.table("mack.totals").reserve.sum())
    assert pick(ran.table("excess_factors.discount_factors"), "discount_factor", rate=0.06, age=0) == pytest.approx(
        0.7181, abs=5e-5
    )
    pattern = ran.table("excess_reserve.pattern")
    assert pattern.age[pattern.repaired].tolist() == list(range(84, 193, 12))


def test_paid_triangles_need_no_config():
    ran = cli("discount", "sample_data/book.csv", "--value", "paid", "--by", "line", "--discount-rate", "5%")
    assert "The reserve of 152,218 has a present value of" in ran.out


def test_present_value_and_duration_by_hand():
    tables = discount(unpaid=[{"age": 12, "reserve": 100}], pattern=shares(0.5, 0.3, 0.2), discount_rate=0.1)
    values = np.array([60 / 1.1**0.5, 40 / 1.1**1.5])
    total = tables["totals"].iloc[0]
    assert tables["cash_flows"].amount.tolist() == pytest.approx([60, 40])
    assert total.discounted_reserve == pytest.approx(values.sum())
    assert total.duration == pytest.approx(values @ [0.5, 1.5] / values.sum())
    assert total.modified_duration == pytest.approx(total.duration / 1.1)
    assert pick(tables["sensitivity"], "discounted_reserve", rate_shift=0.01) == pytest.approx(
        60 / 1.11**0.5 + 40 / 1.11**1.5
    )


def test_a_curve_has_level_forward_rates_between_terms_and_a_level_spot_rate_outside():
    curve = [{"term": 3, "rate": 0.05}, {"term": 1, "rate": 0.01}]
    tables = discount(
        unpaid=[{"age": 0, "reserve": 4}], pattern=shares(*[0.25] * 4), yield_curve=curve, spread=0.01, timing=1
    )
    factors = [1 / 1.02, (1.02 * 1.06**3) ** -0.5, 1.06**-3, 1.06**-4]
    assert tables["cash_flows"].discount_factor.tolist() == pytest.approx(factors)
    assert "25% of the payments fall after" in pick(tables["status"], "message")


def test_an_interim_age_is_paid_out_in_shorter_periods():
    tables = discount(unpaid=[{"age": 18, "reserve": 100}], pattern=shares(0.5, 0.5), discount_rate=0.1)
    assert pick(tables["totals"], "discounted_reserve") == pytest.approx(100 / 1.1**0.25)


def test_a_reserve_older_than_the_pattern_is_kept_and_not_discounted():
    unpaid = [{"age": 12, "reserve": 100}, {"age": 36, "reserve": 7}]
    tables = discount(unpaid=unpaid, pattern=shares(0.5, 0.5), discount_rate=0.1, tax_discount_rate=0.05)
    assert pick(tables["totals"], "discounted_reserve") == pytest.approx(7 + 100 / 1.1**0.5)
    assert pick(tables["cash_flows"], "amount", period=0) == 7
    assert pick(tables["by_origin"], "tax_factor", age=36) == pytest.approx(1.05**-0.5)
    assert "nothing left to pay at age 36" in pick(tables["status"], "message")


def test_negative_shares_are_named_and_an_age_with_nothing_unpaid_has_no_factor():
    tables = discount(pattern=shares(0.6, 0.5, -0.1), discount_rate=0.05)
    assert np.isnan(pick(tables["pattern"], "discount_factor", age=24))
    assert pick(tables["pattern"], "discount_factor", age=36) == 1
    assert "negative share at age 36" in pick(tables["status"], "message")


def test_published_tax_factors_are_interpolated_and_the_last_is_kept():
    unpaid = [{"age": 18, "reserve": 100}, {"age": 36, "reserve": 10}]
    factors = [{"year": 1, "tax_factor": 0.8}, {"year": 2, "tax_factor": 0.9}]
    tables = discount(unpaid=unpaid, pattern=shares(*[0.25] * 4), discount_rate=0, tax_factors=factors)
    assert pick(tables["totals"], "tax_reserve") == pytest.approx(85 + 9)


def test_a_pattern_retimes_the_reserve_of_another_analysis():
    config = {"from": "mack", "discount_rate": 0.1, "pattern": shares(0, 0, 0, 0, 0, 1)}
    result = study({"data": long_rows(SMALL), "mack": {}, "discount": config})
    reserves = result["mack"]["by_origin"].reserve
    assert pick(result["discount"]["totals"], "discounted_reserve") == pytest.approx(
        reserves @ 1.1 ** -np.arange(0.5, 5)
    )


def test_each_segment_takes_its_own_rows_and_a_missing_pattern_fails_only_that_one():
    unpaid = [{"line": line, "age": 0, "reserve": 100} for line in "abc"]
    pattern = shares(1, line="a") + shares(0, 1, line="b")
    tables = discount(data={"by": "line"}, unpaid=unpaid, pattern=pattern, discount_rate=0.1)
    assert tables["totals"].discounted_reserve.tolist() == pytest.approx([100 / 1.1**0.5, 100 / 1.1**1.5])
    assert "no rows for line=c" in pick(tables["status"], "message", line="c")


def test_margins_on_mack_by_hand():
    config = {"from": "mack", "discount_rate": 0.04, "confidence_level": 0.8, "cost_of_capital": 0.06}
    result = study({"data": long_rows(SMALL), "mack": {}, "discount": config})
    mack, total = result["mack"]["totals"].iloc[0], result["discount"]["totals"].iloc[0]
    assert total.risk_adjustment == pytest.approx(
        lognormal_excess(mack.reserve, mack.total_se, 0.8) * total.discount_factor
    )
    flows, risks = result["mack"]["cash_flows"].amount.to_numpy(), result["mack"]["runoff"].cdr_se
    margin = 0
    for year, risk in enumerate(risks):
        factor = flows[year:] @ 1.04 ** -np.arange(0.5, len(flows) - year) / flows[year:].sum()
        capital = lognormal_excess(mack.reserve, mack.cdr_se, 0.995) * risk / mack.cdr_se * factor
        margin += 0.06 * capital / 1.04 ** (year + 1)
    assert total.risk_margin == pytest.approx(margin)
    again = analyse("discount", long_rows(SMALL), discount_rate=0.04, confidence_level=total.risk_margin_level)
    assert pick(again["totals"], "risk_adjustment") == pytest.approx(margin)


@pytest.mark.parametrize("timing", [0, 0.5, 1])
def test_capital_can_run_off_with_the_reserve(timing):
    settings = {"discount_rate": 0, "cost_of_capital": 0.06, "capital_runoff": "reserve", "timing": timing}
    tables = analyse("discount", long_rows(SMALL), **settings)
    remaining = tables["cash_flows"].amount[::-1].cumsum()[::-1].to_numpy()
    capital = tables["risk_margin"].capital.to_numpy()
    assert capital / capital[0] == pytest.approx(remaining / remaining[0])


def test_risk_can_be_borrowed_or_given_as_a_cv():
    settings = {"unpaid": [{"age": 0, "reserve": 300}], "pattern": shares(1), "discount_rate": 0}
    settings |= {"confidence_level": 0.9}
    assert "Set risk_from or cv" in pick(discount(**settings)["status"], "message")
    assert pick(discount(**settings, cv=0.2)["totals"], "risk_adjustment") == pytest.approx(
        lognormal_excess(300, 60, 0.9)
    )
    result = study({"mack": {"data": long_rows(SMALL)}, "discount": {**settings, "risk_from": "mack"}})
    cv = pick(result["mack"]["totals"], "cv")
    assert pick(result["discount"]["totals"], "risk_adjustment") == pytest.approx(lognormal_excess(300, 300 * cv, 0.9))


def test_a_quantile_below_the_mean_gives_no_negative_adjustment():
    settings = {"unpaid": [{"age": 0, "reserve": 300}], "pattern": shares(1), "discount_rate": 0, "cv": 2}
    tables = discount(**settings, confidence_level=0.6)
    assert pick(tables["totals"], "risk_adjustment") == 0
    assert "below the mean" in pick(tables["status"], "message")
    assert pick(discount(**settings, confidence_level=0.6, risk_measure="tvar")["totals"], "risk_adjustment") > 0


def test_the_portfolio_diversifies_by_the_correlation_of_its_source():
    def margins(correlation):
        config = {"from": "mack", "discount_rate": 0.05, "confidence_level": 0.75, "cost_of_capital": 0.06}
        table = study({"data": BOOK, "mack": {"correlation": correlation}, "discount": config})["discount"]["portfolio"]
        return np.array(
            [
                pick(table, "value", statistic=f"diversified_{name}") / pick(table, "value", statistic=name)
                for name in ("risk_adjustment", "risk_margin")
            ]
        )

    assert margins(1) == pytest.approx([1, 1], abs=0.05)
    assert (margins(0) < 0.6).all()


def test_triangles_beside_unpaid_losses_are_not_ignored_in_silence():
    unpaid, pattern = "sample_data/discount/unpaid.csv", "sample_data/discount/excess_pattern.csv"
    ran = cli("discount", "sample_data/raa.csv", "--unpaid", unpaid, "--pattern", pattern, "--discount-rate", 0.05)
    assert "data.path has no effect" in ran.err


def test_reported_losses_are_warned_of():
    ran = cli("discount", "sample_data/book.csv", "--value", "reported", "--by", "line", "--discount-rate", 0.05)
    assert "do not look like paid losses" in ran.err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pattern": shares(0.5, 0.4)}, "pays 90.00% in all"),
        ({"pattern": shares(60, 40)}, "Give decimals"),
        ({"pattern": [{"year": 1, "share": 0.5}, {"year": 3, "share": 0.3}]}, "gap before age 36"),
        ({"pattern": [{"year": 1, "share": 0.5}, {"year": 1, "share": 0.5}]}, "row 2.*comes twice"),
        ({"pattern": [{"age": 1, "share": 0.5}, {"age": 2, "share": 0.5}]}, "look like years"),
        ({"pattern": [{"year": 0, "share": 0.5}, {"year": 1, "share": 0.5}]}, "Count years from 1"),
        ({"pattern": [{"year": 1, "cumulative_factor": 0}]}, "above zero"),
        ({"pattern": shares(0.2, 0.3), "ultimate_year": 2}, "later ultimate_year"),
        ({"discount_rate": None}, "no rate to discount at"),
        ({"discount_rate": 5}, "discount_rate"),
        ({"yield_curve": [{"term": 1, "rate": 0.04}]}, "not both"),
        ({"discount_rate": None, "yield_curve": [{"term": 1, "rate": 4}]}, "as decimals"),
        ({"tax_factors": [{"year": 1, "tax_factor": 1.2}]}, "1 or less"),
        ({"tax_pattern": shares(1)}, "needs tax_discount_rate"),
        ({"pattern": None}, "nothing to discount"),
    ],
)
def test_bad_input_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        discount(**{"pattern": shares(1), "discount_rate": 0.05, **settings})


payouts = st.lists(st.floats(0.01, 1), min_size=2, max_size=15)


@given(payouts, st.floats(0.001, 0.3))
def test_factors_fall_as_rates_rise_and_as_payments_move_later(paid, rate):
    def factor(paid, rate, age=0):
        pattern = Pattern(12 * np.arange(1, len(paid) + 1), np.cumsum(paid) / np.sum(paid))
        return unpaid_discount_factors(pattern, np.array([age]), YieldCurve.flat(rate))[0]

    assert factor(paid, 0) == pytest.approx(1)
    assert factor(paid, rate + 0.01) < factor(paid, rate) < 1
    assert factor([0, paid[0] + paid[1], *paid[2:]], rate) < factor(paid, rate)
    assert factor(paid, rate, 12 * (len(paid) - 1)) == pytest.approx((1 + rate) ** -0.5)


@given(payouts, st.lists(st.floats(-0.01, 0.1), min_size=3, max_size=3))
def test_duration_and_convexity_are_the_derivatives(paid, rates):
    curve, amounts, step = YieldCurve(np.array([1.0, 4, 9]), np.array(rates)), np.array(paid), 1e-4
    times = np.arange(0.5, len(paid))
    value, spot = value_payments(amounts, times, curve), curve.spot(times)
    down, level, up = (amounts @ (1 + spot + shift) ** -times for shift in (-step, 0, step))
    assert value.modified_duration == pytest.approx((down - up) / (2 * step * level), rel=1e-5)
    assert value.convexity == pytest.approx((down + up - 2 * level) / (step**2 * level), rel=1e-4)


@given(random_triangles(), st.sampled_from([None, 1.05]))
def test_the_parts_add_up(cumulative, tail):
    config = {"data": long_rows(cumulative), "development": {"tail": tail}, "mack": {}}
    result = study({**config, "discount": {"from": "mack", "discount_rate": 0.05}})
    tables, total = result["discount"], result["discount"]["totals"].iloc[0]
    assert total.reserve == pytest.approx(pick(result["mack"]["totals"], "reserve"))
    assert tables["by_origin"].discounted_reserve.sum() == pytest.approx(total.discounted_reserve)
    assert tables["cash_flows"].discounted_amount.sum() == pytest.approx(total.discounted_reserve)
    assert tables["origin_cash_flows"].discounted_amount.sum() == pytest.approx(total.discounted_reserve)
