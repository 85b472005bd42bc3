import pytest

from reservecli import InputError
from tests.analyses.slips import assert_columns, run_section, warnings_of
from tests.analyses.test_discount import CASES as FUNDING_CASES
from tests.analyses.test_discount import paper_pattern, shares
from tests.pricing import CASES, METHOD, PRICE_CASES, key_values, paper_case, payments
from tests.support import cli, every_expected_row, expected, pick, read_rows, study

POLICY = {"investment_yield": 0.02, "target_return": 0.06, "tax_rate": 0.35, "surplus_premium": 2 / 3}
POLICY |= {"expense_ratio": 0, "revenue_offset": 0, "dta": "none", "first_period_years": 1}
FUNDING = {"expected_loss": 1000, "exempt_yield": 0.06, "tax_rate": 0}
TAXED = FUNDING | {"tax_rate": 0.3, "proration": 0.15, "loss_credit": "immediate"}
BOND = {"asset_class": "bonds", "weight": 1, "component": "taxable", "yield": 0.05}
POOL = {"loss_ratio": 0.65, "taxes": 0.034, "commission": 0.151, "other_acquisition": 0.029, "profit": 0.05}
POOL |= {"fixed_expense": 0.086}
COSTED = POOL | {"involuntary_cost": 0.01}


def price(method, rows, **settings):
    return study({"price": {"method": method, "input": rows, **settings}})["price"]


def history(*losses, **constants):
    premiums = {"direct_written_premium": 1100, "involuntary_direct_premium": 100}
    return [{**constants, "year": 1990 - at, "involuntary_loss": loss, **premiums} for at, loss in enumerate(losses)]


@every_expected_row(METHOD, keep=lambda row: row["case"] in PRICE_CASES)
def test_policy_and_yield_reference_value(row):
    names = {"price": "premium", "profit_load": "quick_profit_load", "benchmark_yield": "equivalent_yield"}
    where = {}
    if row["case"] == "policy":
        schedule, settings = paper_case("policy")
        table = price("combined_ratio", schedule, **settings)["totals"]
    elif row["case"] == "quick":
        settings = key_values(row)
        settings["surplus_premium"] = 1 / settings.pop("premium_to_surplus")
        table = price("combined_ratio", payments(100), **POLICY | settings)["totals"]
    else:
        tables = price("equivalent_yield", read_rows(METHOD, "portfolio.csv"), **CASES["yield_tax"])
        where = dict(zip(("asset_class", "component"), row["key"].split(":"), strict=True)) if row["key"] else {}
        table = tables["yields" if where else "totals"]
    assert pick(table, names.get(row["quantity"], row["quantity"]), **where) == expected(row)


# The rows about discount factors, the repaired pattern and tax factors are tested with `discount`.
@every_expected_row(
    "excess-discounting",
    keep=lambda row: row["quantity"] not in ("discount_factor", "cumulative_paid", "tax_factor", "tax_reserve"),
)
def test_funding_reference_value(row):
    settings, keys = FUNDING_CASES["defaults"] | FUNDING_CASES["cases"][row["case"]], key_values(row)
    pattern = settings.pop("pattern")
    settings["stub_interest"] = settings.pop("half_year_interest")
    if "tax_pattern" in settings:
        settings["tax_pattern"] = paper_pattern(settings["tax_pattern"])
    rows = paper_pattern(pattern) if isinstance(pattern, str) else shares(*pattern)
    tables = price("funding_premium", rows, **settings, premium=keys.get("premium"))
    table, where = ("fund", {"basis": "given", "year": int(keys["year"])}) if keys else ("totals", {})
    assert pick(tables[table], row["quantity"], **where) == expected(row)


@every_expected_row("involuntary-markets")
def test_involuntary_reference_value(row):
    tables = price("involuntary_load", read_rows("involuntary-markets", "cases.csv"), by="case")
    table, where = ("indications", {"method": row["key"]}) if row["key"] else ("totals", {})
    assert pick(tables[table], row["quantity"], case=row["case"], **where) == expected(row)


def test_the_example_config_runs_every_method():
    ran = cli("price", "-c", "configs/price.yaml", "--json")
    assert not [message for message in ran.json["messages"] if message["level"] == "warning"]
    assert pick(ran.table("policy.totals"), "combined_ratio") == pytest.approx(1.079, abs=1e-4)
    grid = ran.table("policy.sensitivity")
    assert pick(grid, "change", value=0.09, second_value=0.12) == pytest.approx(0.029, abs=5e-4)
    assert pick(grid, "change", value=0.08, second_value=0.13) == pytest.approx(-0.015, abs=5e-4)
    assert pick(ran.table("benchmark.totals"), "equivalent_yield") == pytest.approx(0.08973, abs=1e-5)
    assert pick(ran.table("excess.totals"), "net_factor") == pytest.approx(0.704024, abs=1e-6)
    assert pick(ran.table("pools.totals"), "indication", case="large_II") == pytest.approx(0.1749, abs=5e-5)


def test_flags_are_enough_and_a_report_lists_only_the_methods_own_settings(tmp_path):
    flags = "--method equivalent_yield --tax-rate 35% --proration 0.15 --dividend-deduction 0.7"
    assert "8.973%" in cli("price", "sample_data/price/assets.csv", *flags.split(), "-o", tmp_path / "out").out
    report = (tmp_path / "out" / "report.html").read_text()
    assert "dividend_deduction" in report
    assert "term_years" not in report
    cli("verify", tmp_path / "out")


def test_a_one_year_policy_by_hand():
    totals = price("combined_ratio", payments(100), **POLICY)["totals"].iloc[0]
    premium = totals.premium
    surplus = premium * 2 / 3
    assert 0.65 * (premium - 100 + 0.02 * (premium + surplus)) == pytest.approx(0.06 * surplus)
    assert totals.underwriting_margin == pytest.approx(1 - 100 / premium)


def test_target_ratios_do_not_depend_on_the_loss_base():
    schedule, settings = paper_case("policy")
    larger = [row | {name: 7 * float(row[name]) for name in ("paid", "incurred")} for row in schedule]
    one, other = (price("combined_ratio", rows, **settings)["totals"].iloc[0] for rows in (schedule, larger))
    assert other.premium == pytest.approx(7 * one.premium)
    assert other.discounted_combined_ratio == pytest.approx(one.discounted_combined_ratio)
    assert other.combined_ratio == pytest.approx(one.loss_ratio + one.ulae_to_premium + 0.256 + 0.057)


def test_losses_are_incurred_as_premium_is_earned_unless_the_schedule_says():
    settings = POLICY | {"times": [0, 0.5, 1, 1.5], "tax_date": [0, 1, 0, 1], "first_period_years": None}
    sheet = price("combined_ratio", payments(10, 0, 90), **settings, tax_discount_rate=0.05)["worksheet"]
    assert sheet.held_reserve.tolist() == pytest.approx([0, 40, 90, 0])


def test_the_income_in_an_undiscounted_rate():
    settings = TAXED | {"permissible_loss_ratio": 0.75, "profit_load": 0.05, "risk_rate": 0.1}
    totals = price("funding_premium", shares(*[0.1] * 10), **settings, stub_interest="simple")["totals"].iloc[0]
    assert totals.gross_premium == pytest.approx(1333.33, abs=0.01)
    assert totals.total_return == pytest.approx(0.05 + 242 / 1333.33, abs=5e-4)
    assert totals.risk_adjusted_income_ratio == pytest.approx(0.125, abs=5e-4)


def test_a_loss_is_carried_forward_by_hand():
    settings = {"expected_loss": 100, "taxable_yield": 0.1, "tax_rate": 0.5, "loss_credit": "carryforward"}
    fund = price("funding_premium", shares(0, 0, 1), **settings, premium=85, stub_interest="simple")["fund"]
    assert fund.tax[fund.basis == "given"].tolist()[:2] == pytest.approx([0, 0.5 * (-15 + 8.5 + 9.35)])


def test_published_tax_factors_and_a_repaired_pattern():
    rows = paper_pattern("paid_to_ultimate", "cumulative_factor")
    tables = price("funding_premium", rows, **TAXED, ultimate_year=16, tax_factors=[{"year": 1, "tax_factor": 0.8}])
    assert pick(tables["totals"], "discount_factor") == pytest.approx(0.718341, abs=1e-6)
    assert tables["fund"].tax_reserve.tolist() == pytest.approx((0.8 * tables["fund"].reserve).tolist())
    assert tables["pattern"].repaired.sum() == 10


def test_the_cost_comes_from_the_row_a_projection_or_the_last_three_years():
    projection = {"market_premium": 1e6, "pool_share": 0.1, "pool_operating_loss": 0.3, "participation": 0.02}
    rows = [COSTED | {"state": "a"}, POOL | {"state": "b", "voluntary_premium": 20_000} | projection]
    tables = price("involuntary_load", [*rows, POOL | {"state": "c"}], history=history(10, 20, 30, 900, state="c"))
    assert tables["totals"].involuntary_cost.tolist() == pytest.approx([0.01, 0.03, 0.02])
    items = ["losses", "taxes", "commission", "other_acquisition", "fixed_expense", "assessments", "profit_per_100"]
    assert tables["indications"][items].sum(axis=1).tolist() == pytest.approx(tables["indications"].premium.tolist())


@pytest.mark.parametrize(
    ("method", "rows", "settings", "text"),
    [
        ("combined_ratio", payments(100), POLICY | {"term_years": 0.5}, "No step is at expiry"),
        ("funding_premium", shares(1), FUNDING | {"expense_ratio": 0.2}, "expense_ratio has no effect with method"),
        ("funding_premium", shares(0.9, 0.1), FUNDING | {"premium": 100}, "overdrawn"),
        ("funding_premium", shares(0.7, -0.1, 0.4), FUNDING, "negative share"),
        ("involuntary_load", [POOL | {"involuntary_cost": -0.01}], {}, "cost is negative"),
        ("involuntary_load", [COSTED | {"loss_ratio": 65}], {}, "Ratios are decimals"),
        ("involuntary_load", [POOL], {"history": history(10, 20)}, "fewer than 3 years"),
    ],
)
def test_warnings(method, rows, settings, text):
    assert text in pick(price(method, rows, **settings)["status"], "message")


@pytest.mark.parametrize(
    ("method", "rows", "settings", "text"),
    [
        (None, [BOND], {}, "method must be given"),
        ("combined_ratio", payments(100), POLICY | {"revenue_offset": None}, "give revenue_offset"),
        ("combined_ratio", payments(100), POLICY | {"premium_pattern": [0.5, 0.4]}, "add up to 0.9"),
        ("combined_ratio", payments(100), POLICY | {"expense_ratio": 1}, "earns shareholders no more"),
        ("combined_ratio", payments(1, block="a") + payments(1, block="b"), POLICY, "`incurred`"),
        ("equivalent_yield", [BOND], {}, "give tax_rate"),
        ("equivalent_yield", [BOND | {"component": "exempt"}], {"tax_rate": 0.2}, "give proration"),
        ("equivalent_yield", [BOND | {"component": "gain"}], {"tax_rate": 0.2}, "row 1, column 'holding_years'"),
        ("equivalent_yield", [BOND | {"weight": 0.9}], {"tax_rate": 0.2}, "adds up to 0.9"),
        ("equivalent_yield", [BOND | {"yield": 5}], {"tax_rate": 0.2}, "as decimals"),
        ("equivalent_yield", [BOND, BOND | {"component": "exempt", "weight": 0.5}], {"tax_rate": 0}, "whole weight"),
        ("funding_premium", shares(0.5, 0.4), FUNDING, "pays 90.00% in all"),
        ("funding_premium", shares(1), FUNDING | {"tax_rate": 0.3}, "give loss_credit and proration"),
        ("funding_premium", shares(1), FUNDING | {"taxable_yield": 0.09}, "give taxable_share"),
        ("funding_premium", shares(1), FUNDING | {"taxable_share": 0.5}, "give taxable_yield"),
        ("funding_premium", shares(1), TAXED | {"tax_basis": "minimum"}, "give minimum_rate and minimum_inclusion"),
        ("equivalent_yield", [BOND, BOND], {"tax_rate": 0}, "comes twice"),
        ("involuntary_load", [POOL | {"pool_share": 0.1}], {}, "projection lacks market_premium"),
        ("involuntary_load", [POOL], {"history": [history(1)[0] | {"direct_written_premium": 100}]}, "more than the"),
        ("involuntary_load", [POOL], {}, "no involuntary_cost"),
        ("involuntary_load", [COSTED, COSTED], {}, "row 2: each segment takes one row"),
        ("involuntary_load", [COSTED | {"commission": 0.9}], {}, "take all the premium"),
        ("involuntary_load", [COSTED | {"taxes": -0.1}], {}, "0 or more"),
        ("involuntary_load", [COSTED | {"pool_share": 0.1}], {}, "not both"),
        ("involuntary_load", [POOL], {"history": history(1) * 2}, "1990 comes twice"),
    ],
)
def test_bad_input(method, rows, settings, text):
    with pytest.raises(InputError, match=text):
        price(method, rows, **settings)


def involuntary(row, **settings):
    return {"method": "involuntary_load", "input": [row], **settings}


NEW_YORK = POOL | {"state": "NY"}
SUMMED = {"year": "Total", "involuntary_loss": 60, "direct_written_premium": 3300, "involuntary_direct_premium": 300}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (involuntary(NEW_YORK, history=[*history(70, state="ny"), *history(1, 2, 3, state="NY")]), "only in case"),
        (involuntary(POOL, history=[SUMMED, *history(10, 20, 30)]), ""),
        (involuntary(COSTED, history=history(10, 20, 30)), "history has no effect"),
        (involuntary(COSTED | {"involuntry_cost": 0.1, "remarks": "filed"}), ""),
        (involuntary(POOL | {"involuntry_cost": 0.1}, history=history(1, 2, 3)), "Did you mean 'involuntary_cost'"),
        (involuntary(COSTED | {"loss_ratio": 3}), ""),
        (involuntary(COSTED | {"loss_ratio": 3.1}), "Ratios are decimals"),
        ({"method": "equivalent_yield", "input": [BOND | {"yield": 0.6}], "tax_rate": 0}, "0.6 is read as 60%"),
        (
            FUNDING | {"method": "funding_premium", "input": shares(1), "minimum_rate": 0.2},
            "minimum_rate has no effect",
        ),
    ],
)
def test_what_is_doubted_and_what_is_not(settings, message, tmp_path):
    warnings = warnings_of(run_section(tmp_path, "price", settings))
    assert message in warnings if message else not warnings


def test_the_latest_three_years_of_history_by_hand(tmp_path):
    row = {"loss_ratio": 0.7, "taxes": 0.03, "commission": 0.1, "other_acquisition": 0.02, "fixed_expense": 0.08}
    ran = run_section(tmp_path, "price", involuntary(row | {"profit": 0.05}, history=history(70, 10, 10, 10)))
    factor = 0.78 / 0.77
    totals = ran.table("price.totals")
    assert_columns(totals, involuntary_cost=[0.03], indication=[factor - 1], voluntary_indication=[0.7 / 0.72 - 1])
    assert_columns(
        ran.table("price.indications").query("method == 'fixed_variable'"),
        premium=[100 * factor],
        losses=[70],
        taxes=[3 * factor],
        commission=[10 * factor],
        other_acquisition=[2 * factor],
        fixed_expense=[8],
        assessments=[3 * factor],
        profit_per_100=[5 * factor],
        profit_ratio=[0.05],
    )


def test_an_untaxed_policy_by_hand():
    """With no surplus, the premium less its expenses of a quarter is the loss of 100 x 1.1, a year later at 10%."""
    terms = {"investment_yield": 0.1, "target_return": 0.1, "tax_rate": 0, "surplus_premium": 0, "ulae_ratio": 0.1}
    tables = price("combined_ratio", payments(100), **POLICY | terms | {"expense_ratio": 0.2, "dividend_ratio": 0.05})
    premium = 100 / 0.75
    assert_columns(
        tables["totals"],
        premium=[premium],
        loss_ratio=[0.75],
        ulae_to_premium=[0.075],
        combined_ratio=[1.075],
        underwriting_margin=[-0.075],
        discounted_combined_ratio=[1],
        pv_premium=[premium],
        pv_losses=[100],
        pv_expenses=[premium / 4],
    )
    assert pick(tables["totals"], "margin") == pytest.approx(0, abs=1e-9)
    sheet = tables["worksheet"]
    assert_columns(sheet, collected=[premium, 0], expenses=[premium / 4, 0], unearned_premium=[premium, 0])


def test_yields_by_hand():
    exempt = {"asset_class": "municipal", "weight": 0.75, "component": "exempt", "yield": 0.04}
    tables = price("equivalent_yield", [BOND | {"weight": 0.25}, exempt], tax_rate=0.2, proration=0.25)
    assert_columns(
        tables["yields"], weight=[0.25, 0.75], after_tax_yield=[0.04, 0.038], equivalent_yield=[0.05, 0.0475]
    )
    assert_columns(tables["totals"], market_yield=[0.0425], after_tax_yield=[0.0385], equivalent_yield=[0.048125])


def test_an_untaxed_fund_by_hand():
    terms = {"expected_loss": 1331, "exempt_yield": 0.21, "permissible_loss_ratio": 0.5, "risk_rate": 0.25}
    tables = price("funding_premium", shares(0.25, 0.75), **FUNDING | terms)
    premium = 0.25 * 1210 + 0.75 * 1000
    income = 1331 - premium
    assert_columns(tables["totals"], funding_premium=[premium], discount_factor=[premium / 1331], tax_adjustment=[1])
    assert_columns(tables["totals"], implied_income=[income], income_ratio=[income / 2662])
    assert_columns(tables["totals"], risk_adjusted_income=[income * 1.21**2 / 1.25**2])
    assert_columns(tables["pattern"], age=[12, 24], share=[0.25, 0.75], developed=[0.25, 1])
    funded = tables["fund"].query("basis == 'funding'")
    assert_columns(funded, year=[1, 2], paid=[332.75, 998.25], reserve=[998.25, 0], tax_factor=[1, 1])
    assert funded.balance.tolist() == pytest.approx([998.25 / 1.1, 0], abs=1e-6)
