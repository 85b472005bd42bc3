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
from tests.analyses.slips import assert_columns, rows, run_section, warnings_of, write_section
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


PAID = [[100, 190, 240, 260], [120, 200, 270, None], [90, 185, None, None], [110, None, None, None]]
FIVE_YEARS = {"payment_pattern": rows("year,developed", "1,0.3", "2,0.6", "3,0.8", "4,0.95", "5,1")}


def unpaid_at(*ages, origins=(2022, 2023, 2024)):
    cells = zip(origins, ages, (100, 300, 600), strict=True)
    return FIVE_YEARS | {"unpaid": [{"origin": origin, "age": age, "reserve": amount} for origin, age, amount in cells]}


@pytest.mark.parametrize("capital_runoff", ["risk", "reserve"])
def test_a_payment_on_the_first_day_of_a_year_is_still_ahead_at_its_start(capital_runoff, tmp_path):
    def capital(timing):
        settings = {"discount_rate": 0.1, "cost_of_capital": 0.06, "capital_runoff": capital_runoff, "timing": timing}
        ran = run_section(tmp_path, "discount", settings | {"data": long_rows(np.array(PAID, dtype=float))})
        return ran.table("discount.risk_margin").capital.tolist(), pick(ran.table("discount.totals"), "risk_margin")

    by_year, margin = capital(0)
    assert by_year == pytest.approx(capital(1e-6)[0], rel=1e-6)
    if capital_runoff == "risk":
        assert [by_year[1], margin] == pytest.approx([53.82, 10.64], abs=0.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (unpaid_at(4, 3, 2), "look like years"),
        (unpaid_at(11, 7, 3), "look like quarters"),
        (unpaid_at(4, 3, 2, origins=("2024Q1", "2024Q2", "2024Q3")), "look like quarters"),
        (unpaid_at(12, 24, 36), "row 2, column 'age': it is greater than that of the origin before"),
        (unpaid_at(5, 2, 1), "look like years"),
    ],
)
def test_ages_that_do_not_fit_their_origins_are_refused(settings, message, tmp_path):
    assert message in run_section(tmp_path, "discount", settings | {"discount_rate": 0.04}, code=2).err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (unpaid_at(27, 15, 3), ""),
        (unpaid_at(25, 13, 1), ""),
        (unpaid_at(24, 24, 12), ""),
        (unpaid_at(3, 2, 1, origins=("2024-10", "2024-11", "2024-12")), ""),
        (FIVE_YEARS | {"unpaid": rows("age,reserve", "2,1", "3,1")}, "one month apart"),
        (unpaid_at(36, 24, 12) | {"discount_rate": 0.25}, ""),
        (unpaid_at(36, 24, 12) | {"discount_rate": 0.26}, "A rate of 26%"),
        (FIVE_YEARS | {"unpaid": rows("age,reserve", "48,100", "0,-33")}, ""),
        (FIVE_YEARS | {"unpaid": rows("age,reserve", "48,100", "0,-45")}, "recoveries cancel much"),
    ],
)
def test_what_is_doubted_and_what_is_not(settings, message, tmp_path):
    warnings = warnings_of(run_section(tmp_path, "discount", {"discount_rate": 0.04} | settings))
    assert message in warnings if message else not warnings


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ((6, 12, 24, 36, 60, 120), "All the payments fall before"),
        ((1, 3, 6, 12, 24, 60), "multiples of 12"),
        ((1, 2, 5, 10, 30, 60), ""),
        ((2, 5), ""),
        ((1, 3), "4% of the payments fall after"),
    ],
)
def test_a_curve_in_months_is_doubted(terms, message, tmp_path):
    curve = [{"term": term, "rate": 0.02} for term in terms]
    warnings = warnings_of(run_section(tmp_path, "discount", unpaid_at(36, 24, 12) | {"yield_curve": curve}))
    assert message in warnings if message else not warnings


def test_a_total_segment_is_left_out_and_the_curve_in_years_has_its_value(tmp_path):
    lines = ("auto,2023,24,300", "auto,2024,12,600", "home,2023,24,200", "home,2024,12,400")
    unpaid = rows("line,origin,age,reserve", *lines, "Total,2023,24,500", "Total,2024,12,1000")
    settings = FIVE_YEARS | {"unpaid": unpaid, "data": {"by": "line"}, "discount_rate": 0.04}
    together = run_section(tmp_path, "discount", settings).table("discount.portfolio").set_index("statistic").value
    assert [together.reserve, together.discounted_reserve] == pytest.approx([1500, 1424.77], abs=0.005)
    curve = rows("term,rate", "0.5,0.02", "1,0.03", "2,0.04", "3,0.05", "5,0.055", "10,0.06")
    totals = run_section(tmp_path, "discount", unpaid_at(36, 24, 12) | {"yield_curve": curve}).table("discount.totals")
    assert pick(totals, "discounted_reserve") == pytest.approx(954.41, abs=0.005)


def test_every_value_by_hand(tmp_path):
    """At 10%, line a pays 110 in a year and 363 in two, and line b pays 440 in a year."""
    unpaid = rows("line,origin,age,reserve", "a,2024,0,473", "b,2023,12,440")
    settings = {"unpaid": unpaid, "data": {"by": "line"}, "payment_pattern": shares(10 / 43, 33 / 43), "timing": 1}
    tables = discount(**settings, discount_rate=0.1, rate_shifts=-0.1, confidence_level=0.9, cv=0.2)
    for name in ("totals", "by_origin"):
        assert_columns(
            tables[name],
            discount=[73, 40],
            discounted_reserve=[400, 400],
            discount_factor=[400 / 473, 1 / 1.1],
            duration=[1.75, 1],
            convexity=[(2 * 100 + 6 * 300) / 400 / 1.21, 2 / 1.21],
        )
    adjustment = lognormal_excess(400, 80, 0.9)
    assert_columns(tables["totals"], risk_adjustment=[adjustment] * 2, with_risk_adjustment=[400 + adjustment] * 2)
    assert_columns(tables["cash_flows"].query("amount > 0"), time=[1, 2, 1], rate=[0.1] * 3)
    flows = tables["cash_flows_by_origin"]
    assert_columns(flows, age=[0, 0, 12], period=[1, 2, 1], amount=[110, 363, 440], discounted_amount=[100, 300, 400])
    assert_columns(tables["sensitivity"], change=[73, 0, 40, 0])
    together = tables["portfolio"].set_index("statistic").value
    assert [together.discount, together.risk_adjustment] == pytest.approx([113, 2 * adjustment])
    printed = cli("run", write_section(tmp_path, "discount", settings | {"discount_rate": 0.1})).out
    assert "Its duration is 1.38 years" in " ".join(printed.split())


def test_the_risk_margins_table_by_hand():
    tables = analyse("discount", long_rows(SMALL), discount_rate=0.1, cost_of_capital=0.06)
    by_year = tables["risk_margin"]
    factors = 1.1 ** -np.arange(1, len(by_year) + 1)
    costs = 0.06 * by_year.capital.to_numpy()
    assert_columns(by_year, year=list(range(1, len(costs) + 1)), cost=costs, discounted_cost=costs * factors)
    totals = tables["totals"].iloc[0]
    assert totals.with_risk_margin == pytest.approx(totals.discounted_reserve + costs @ factors)
    assert totals.ultimate == pytest.approx(totals.latest + totals.reserve)
