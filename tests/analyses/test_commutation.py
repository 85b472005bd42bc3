import numpy as np
import pytest

from reservecli import InputError
from tests.analyses.slips import assert_columns, run_section, warnings_of
from tests.analyses.slips import rows as table_of
from tests.pricing import CASES, METHOD, PRICE_CASES, key_values, paper_case, payments
from tests.support import cli, every_expected_row, expected, pick, study
from tests.triangles import SMALL, long_rows

BOOK = {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]}
UNTAXED = {"investment_yield": 0.05, "target_return": 0.12, "tax_rate": 0, "surplus_reserve": 0.25}
TAXED = UNTAXED | {"tax_rate": 0.35, "dta": "horizon", "dta_horizon_years": 1, "surplus_premium": 0.1}
BUILT = TAXED | {"tax_discount_rate": 0.06}
NAMES = {"pv_losses": "discounted_reserve", "dta": "deferred_tax_asset"}


def commutation(schedule=None, **settings):
    return study({"commutation": {"schedule": schedule, **settings}})["commutation"]


def price(schedule=None, **settings):
    return pick(commutation(schedule, **settings)["totals"], "price")


def from_mack(data, segments=(), **settings):
    config = {"mack": {"data": data}, "commutation": {"from": "mack", **settings}, "segments": list(segments)}
    return study(config)["commutation"]


@every_expected_row(METHOD, keep=lambda row: row["case"] not in PRICE_CASES)
def test_reference_value(row):
    column, keys = NAMES.get(row["quantity"], row["quantity"]), key_values(row)
    if check := CASES["dta_checks"].get(row["case"]):
        (now, later), held = check["nominal"], check.get("held_ratio", [1, 1])
        schedule = [
            {"step": step, "paid": paid, "tax_factor": factor, "held_ratio": ratio}
            for step, (paid, factor, ratio) in enumerate(zip([0, now - later], check["tax_factor"], held, strict=True))
        ]
        tables = commutation([*schedule, {"step": 2, "paid": later}], **TAXED, reserve_basis=check.get("reserve_basis"))
        assert pick(tables["worksheet"], column, step=0) == expected(row)
        return
    schedule, settings = paper_case(row["case"])
    step = keys.pop("step", None)
    tables = commutation(schedule, **settings | keys)
    found = pick(tables["totals"], column) if step is None else pick(tables["worksheet"], column, step=int(step))
    assert found == expected(row)


def test_the_example_config_gives_the_papers_prices_and_grids():
    ran = cli("run", "configs/commutation.yaml", "--json")
    for name, printed in {"steeneck": 983_671, "five_year": 87_962, "four_years": 20_717_770}.items():
        assert pick(ran.table(f"{name}.totals"), "price") == pytest.approx(printed, abs=3)
    grids = ran.table("five_year.sensitivity")
    assert pick(grids, "target_price", value=0.25, second_value=0.25) == pytest.approx(91_783, abs=1)
    assert pick(grids, "change", value=0.115, second_value=0.095) == pytest.approx(75_940 - 87_962, abs=1)
    assert pick(grids, "relative_change", value=0.085, second_value=0.125) == 0


def test_flags_are_enough_to_judge_an_offer():
    flags = "--investment-yield 5% --target-return 12% --tax-rate 0.35 --dta horizon --dta-horizon-years 1"
    flags += " --surplus-premium 0.1 --surplus-reserve 0.15 --price 950000"
    out = cli("commutation", "sample_data/commutation/steeneck.csv", *flags.split()).out
    assert "earn 12% at a price of 983,671. The offer of 950,000" in out
    assert "an NPV of -" in out


def test_an_offer_by_hand():
    totals = commutation(payments(105), **UNTAXED, price=110)["totals"].iloc[0]
    put_in, taken_out = 131.25 - 110, 131.25 * 1.05 - 105
    assert totals.initial_equity == pytest.approx(put_in)
    assert totals.irr == pytest.approx(taken_out / put_in - 1)
    assert totals.npv == pytest.approx(taken_out / 1.12 - put_in)
    assert totals.target_price == pytest.approx(131.25 - taken_out / 1.12)


def test_an_offer_that_needs_no_equity_has_no_return():
    totals = commutation(payments(105), **UNTAXED, price=200)["totals"].iloc[0]
    assert (np.isnan(totals.irr), totals.sign_changes, totals.npv > 0) == (True, 0, True)


def test_a_payment_at_mid_year_by_hand():
    sheet = commutation(payments(100), **BUILT | {"dta": "gross", "dta_horizon_years": None}, timing=0.5, price=90)
    deferred = 0.35 * (100 - 100 / 1.06**0.5)
    opening, waiting, growth = 125 + 9 - deferred, 9 - deferred, 1.05**0.5 - 1
    first_tax = 0.35 * (90 - 100 / 1.06**0.5)
    last_tax = 0.35 * (90 - 100 + (opening + waiting) * growth) - first_tax
    flows = [90 - first_tax - opening, opening * (1 + growth) - 100 - waiting, waiting * (1 + growth) - last_tax]
    assert sheet["worksheet"].time.tolist() == [0, 0.5, 1]
    assert sheet["worksheet"].equity_flow.tolist() == pytest.approx(flows)


@pytest.mark.parametrize("source", ["mack", "fit-ldf", "ultimates"])
@pytest.mark.parametrize("tax", [{}, {"tax_pattern": "sample_data/discount/tax_pattern.csv"}])
def test_payments_from_an_analysis_agree_with_discount(source, tax):
    shared = {"from": source, "tax_discount_rate": 0.06, **tax}
    config = {"commutation": TAXED | shared, "discount": {"discount_rate": 0.05, **shared}}
    # An endless curve's cash flows and its pattern put what is left after fifty years at different dates.
    own = {"truncate_age": 240} if source == "fit-ldf" else {}
    result = study({"data": long_rows(SMALL), source: own, **config})
    ours, theirs = result["commutation"], result["discount"]["totals"]
    for column in ("reserve", "discounted_reserve"):
        assert pick(ours["totals"], column) == pytest.approx(pick(theirs, column))
    assert pick(ours["worksheet"], "tax_reserve", step=0) == pytest.approx(pick(theirs, "tax_reserve"))
    assert pick(ours["totals"], "irr") == pytest.approx(0.12)


def test_a_valuation_in_june_is_half_a_year_from_the_tax_year_end():
    cells = [(2000, "2000-06-30", 10), (2000, "2001-06-30", 50), (2000, "2002-06-30", 80), (2000, "2003-06-30", 90)]
    cells += [(2001, "2001-06-30", 12), (2001, "2002-06-30", 55), (2001, "2003-06-30", 90)]
    cells += [(2002, "2002-06-30", 11), (2002, "2003-06-30", 58), (2003, "2003-06-30", 14)]
    rows = [dict(zip(("accident_year", "valuation", "paid"), cell, strict=True)) for cell in cells]
    sheet = from_mack(rows, **BUILT)["worksheet"]
    assert sheet.time[sheet.tax_date].tolist() == [0.5, 1.5, 2.5]


def test_unpaid_losses_take_published_factors_by_origin_and_keep_the_last():
    unpaid = [{"origin": 2001, "age": 12, "reserve": 100}, {"origin": 2000, "age": 24, "reserve": 50}]
    pattern = [{"year": year, "share": 0.25} for year in (1, 2, 3, 4)]
    factors = [(2001, 12, 0.7), (2001, 24, 0.8), (2000, 24, 0.9)]
    table = [dict(zip(("origin", "age", "tax_factor"), row, strict=True)) for row in factors]
    sheet = commutation(unpaid=unpaid, payment_pattern=pattern, tax_factors=table, timing=1, **TAXED)["worksheet"]
    assert sheet.tax_reserve.tolist() == pytest.approx([70 + 45, 0.8 * 200 / 3 + 0.9 * 25, 0.8 * 100 / 3, 0])
    with pytest.raises(InputError, match="no rows for block 2000"):
        commutation(unpaid=unpaid, pattern=pattern, tax_factors=table[:2], **TAXED)


def test_factors_built_on_the_payments_or_found_by_age_give_the_papers_prices():
    schedule, settings = paper_case("five_year_jan1")
    assert price(payments(*[20_000] * 5), **settings, tax_discount_rate=0.085) == pytest.approx(89_978, abs=1)
    schedule, settings = paper_case("five_year")
    factors = [{"year": 3 + step, "tax_factor": row["tax_factor"]} for step, row in enumerate(schedule[:5])]
    assert price(payments(*[20_000] * 5, age=36), **settings, tax_factors=factors) == pytest.approx(87_962, abs=1)


def test_an_offer_for_several_segments_is_judged_as_one_deal():
    rows = [*payments(60, 40, line="a"), *payments(10, 20, 30, line="b")]
    together = commutation(rows, **BUILT, by="line", price=150)["portfolio"]
    single = commutation(payments(70, 60, 30), **BUILT, price=150)["totals"]
    for statistic in ("target_price", "price", "margin", "irr", "npv"):
        assert pick(together, "value", statistic=statistic) == pytest.approx(pick(single, statistic))


def test_a_segment_can_have_an_offer_of_its_own():
    rule = {"where": {"line": "other_liability"}, "commutation": {"price": 20_000}}
    tables = from_mack(BOOK, [rule], **BUILT)
    npv = pick(tables["totals"], "npv", line="other_liability")
    assert npv < 0
    assert pick(tables["portfolio"], "value", statistic="npv") == pytest.approx(npv)
    with pytest.raises(InputError, match="not both"):
        from_mack(BOOK, [rule], **BUILT, price=150_000)


def test_an_offer_is_not_set_against_part_of_the_book():
    rows = [{"line": "a", "step": 0, "tax_factor": 0.9}, *payments(60, line="a"), *payments(10, line="b")]
    tables = commutation(rows, **TAXED, by="line", price=70)
    assert tables["status"].status.tolist() == ["ok", "failed"]
    assert pick(tables["portfolio"], "value", statistic="price") == pick(tables["totals"], "target_price")


def test_a_negative_price_is_kept_with_a_warning():
    rows = [{"step": step, "paid": 1000 * (step == 40), "tax_factor": 0.9} for step in range(41)]
    tables = commutation(rows, investment_yield=0.08, target_return=0.052, tax_rate=0.35, dta="none", surplus_reserve=0)
    assert pick(tables["totals"], "price") == pytest.approx(-289, abs=0.5)
    assert "below the present value" in pick(tables["status"], "message")


def test_a_sensitivity_that_cannot_be_solved_is_blank():
    tables = commutation(payments(100), **UNTAXED, sensitivity={"tax_rate": [0, 0.2]})
    assert tables["sensitivity"].target_price.isna().tolist() == [False, True]
    assert "give dta" in pick(tables["status"], "message")


def test_reported_losses_are_no_source():
    ran = cli("commutation", "-c", "configs/commutation.yaml", "--set", "mack.data.value=reported")
    assert "do not look like paid losses" in ran.err


@pytest.mark.parametrize(
    ("rows", "changes", "text"),
    [
        (payments(100, -50), {}, "turns negative, down to -50"),
        (payments(100), {"surplus_reserve": None, "surplus_premium": None}, "No surplus is held"),
        (payments(100), {"surplus_reserve": 25}, "Ratios are decimals"),
        (payments(100), {"surplus_reserve": 2.01}, "Ratios are decimals"),
        (payments(100, age=3), {}, "age of 3 months"),
        (payments(100, age=-36), {}, "losses before its origin period begins"),
        (payments(100), {"reserve_basis": "tabular"}, "reserve_basis has no effect"),
        (payments(100), {"times": [0, 2], "tax_date": [True, True]}, "not a year apart"),
        (payments(100), {"times": [0, 1.5], "tax_date": [False, True]}, "not a year apart"),
    ],
)
def test_warnings(rows, changes, text):
    assert text in pick(commutation(rows, **BUILT | changes)["status"], "message")


@pytest.mark.parametrize(
    ("rows", "changes", "text"),
    [
        (payments(100), {"tax_rate": None}, "give tax_rate"),
        (payments(100), {"tax_rate": 35}, "less than 1"),
        (payments(100), {"dta": None}, "give dta"),
        (payments(100), {"dta_horizon_years": None}, "give dta_horizon_years"),
        (payments(100), {"tax_discount_rate": None}, "no tax discount factors"),
        (payments(100, 50, tax_factor=0.9), {"tax_discount_rate": None}, "no tax_factor for the schedule at 0 years"),
        (payments(100, tax_factor=0.9), {}, "has a tax_factor column"),
        (payments(100, tax_factor=90), {}, "row 1, column 'tax_factor'"),
        (payments(100), {"tax_pattern": [{"year": 1, "share": 1}]}, "need the age"),
        (payments(100, 50, held_ratio=0.9), {}, "Set reserve_basis"),
        (payments(100, incurred=90), {}, "90 incurred and 100 paid"),
        (payments(100) * 2, {}, "row 2, column 'step': step 1 comes twice"),
        (payments(1, 2, 3)[::2], {}, "the step before it is missing"),
        ([{"step": 0, "paid": 5}], {}, "step 0 is the deal date"),
        (payments(0), {}, "no payments"),
        (payments(100), {"surplus_premium": 50}, "earns shareholders no more"),
        (payments(100), {"times": [0, 0.5], "tax_date": [True, False]}, "last step must be a tax_date"),
        (payments(100), {"times": [0, 0], "tax_date": [True, True]}, "start at 0 and rise"),
        (payments(100, 50), {"times": [0, 1], "tax_date": [True, True]}, "times stops at step 1"),
        (payments(100), {"sensitivity": {"surplus": [0.1]}}, "Did you mean 'surplus_"),
        (payments(100), {"payment_pattern": [{"year": 1, "share": 1}]}, "schedule or payment_pattern, not both"),
        (payments(100), {"ultimate_year": 5}, "give payment_pattern with"),
        ([*payments(1, age=12), {"step": 2, "paid": 1, "age": 24}], {}, "one age"),
        ([{"step": 1, "paid": None}], {}, "it is blank"),
        (None, {}, "give one of schedule"),
    ],
)
def test_bad_input(rows, changes, text):
    with pytest.raises(InputError, match=text):
        commutation(rows, **BUILT | changes)


PARTS = ("a,1,400", "a,2,300", "b,1,200", "b,2,100")


@pytest.mark.parametrize("totals", [(), ("Total,1,600", "Total,2,400"), ("a,Total,700", "b,Total,300")])
def test_a_total_is_not_priced_with_its_parts(totals, tmp_path):
    terms = {"investment_yield": 0.04, "target_return": 0.1, "tax_rate": 0, "surplus_reserve": 0.2}
    ran = run_section(tmp_path, "commutation", terms | {"schedule": table_of("block,step,paid", *PARTS, *totals)})
    by_hand = 1200 - (1200 * 1.04 - 600 - 480) / 1.1 - (480 * 1.04 - 400) / 1.1**2
    assert pick(ran.table("commutation.totals"), "price") == pytest.approx(by_hand)
    assert by_hand == pytest.approx(965.29, abs=0.005)
    assert not warnings_of(ran)


@pytest.mark.parametrize(
    ("schedule", "changes", "message"),
    [
        (payments(100, age=12), {}, ""),
        (payments(100, age=0), {}, ""),
        (payments(100, age=3), {"first_period_years": 0.75}, ""),
        (payments(100, age=11), {}, "Multiply ages by 12"),
        (table_of("block,step,paid,age", "a,1,50,3", "b,1,50,6"), {}, ""),
        (table_of("block,step,paid,age", "a,1,50,3", "b,1,50,4"), {}, "Multiply ages by 12"),
        (table_of("block,step,paid,incurred,age", "a,1,500,,12", "b,1,0,0,-12", "b,2,10,10,-12"), {}, ""),
        (table_of("block,step,paid", "a,1,50", "A,1,50"), {}, "differ only in case"),
        (payments(100), {"surplus_reserve": 2}, ""),
        (payments(100, -0.9), {}, ""),
        (payments(100, -1.1), {}, "turns negative"),
        (payments(100), {"dta": "gross"}, "dta_horizon_years has no effect"),
        (payments(100), {"dta": "none", "dta_admitted_share": 0.5}, "dta_admitted_share has no effect"),
    ],
)
def test_what_is_doubted_and_what_is_not(schedule, changes, message, tmp_path):
    warnings = warnings_of(run_section(tmp_path, "commutation", BUILT | changes | {"schedule": schedule}))
    assert message in warnings if message else not warnings


def test_the_worksheet_and_the_totals_by_hand():
    """A loss of 110 is paid in a year, and 100 of it is deductible now. Surplus is 22, and the offer is 104."""
    terms = {"investment_yield": 0.1, "target_return": 0.2, "tax_rate": 0.5, "dta": "gross", "surplus_reserve": 0.2}
    tables = commutation(payments(110), **terms, tax_discount_rate=0.1, price=104)
    last_tax = 0.5 * (12.7 - 10)
    put_in = 127 + 2 - 104
    taken_out = 127 + 12.7 - 110 - last_tax
    assert_columns(
        tables["worksheet"],
        paid=[0, 110],
        held_reserve=[110, 0],
        tax_reserve=[100, 0],
        surplus=[22, 0],
        deferred_tax_asset=[5, 0],
        investable_assets=[127, 0],
        investment_income=[0, 12.7],
        tax=[2, last_tax],
        equity_flow=[-put_in, taken_out],
    )
    pv_tax = 2 + last_tax / 1.1
    assert_columns(tables["totals"], reserve=[110], discounted_reserve=[100], margin=[4], pv_tax=[pv_tax])
    assert_columns(tables["totals"], equity_charge=[4 - pv_tax], initial_equity=[put_in], sign_changes=[1])


def test_the_portfolio_adds_the_segments():
    tables = commutation([*payments(105, line="a"), *payments(210, line="b")], **UNTAXED, by="line")
    together = tables["portfolio"].set_index("statistic").value
    target = 3 * (131.25 - (131.25 * 1.05 - 105) / 1.12)
    by_hand = {"reserve": 315, "discounted_reserve": 300, "target_price": target, "price": target}
    assert together.to_dict() == pytest.approx(
        by_hand | {"margin": target - 300, "npv": 0, "irr": 0.12, "sign_changes": 1}
    )
