"""A company from plain inputs: its assets, opening reserves, tax and accounts."""

import numpy as np
import pytest
import yaml

from reservecli import InputError
from tests.analyses.test_dfa import BOOK, PAPER, PLAIN, STILL, flat, outcomes, still
from tests.support import REFERENCE, ROOT, chart_of, cli, pick, study

STRESS = REFERENCE / "dfa" / "stress.yaml"
LEAST = yaml.safe_load((ROOT / "configs/dfa_least.yaml").read_text())["dfa"]
CERTAIN = PLAIN | {"small_losses": {"mean": 70, "cv": 0}}
TEN_PERCENT = {"scenarios": flat(0.1), "compounding": "annual", "simulations": 100}
CURVE = [{"term": 1, "rate": 0.02}, {"term": 2, "rate": 0.03}, {"term": 10, "rate": 0.05}]
RAA = {"path": "sample_data/raa.csv"}


def stressed(*settings):
    ran = cli("run", STRESS, "--json", *(part for setting in settings for part in ("--set", f"dfa.{setting}")))
    warnings = " ".join(message["message"] for message in ran.json["messages"] if message["level"] == "warning")
    return ran.table("dfa.summary")["mean"].item(), warnings


def investor(**changes):
    alone = {"lines": {}, "tax_rate": 0, "surplus": 100, "cases": {"alone": {"liabilities": "none"}}}
    return study({"dfa": LEAST | alone | changes})["dfa"]


def test_the_least_company_runs_with_no_warning_and_heads_the_page():
    ran = cli("dfa", "-c", "configs/dfa_least.yaml", "--json")
    assert ran.json["messages"] == []
    page = (ROOT / "docs/commands/dfa.md").read_text()
    assert yaml.safe_load(page.split("```yaml")[1].split("```")[0])["dfa"] == LEAST


def test_a_stress_is_inflation_beyond_what_was_expected():
    mean, warnings = stressed("expected_inflation=0.02")
    assert mean == pytest.approx(2045 * 1.04 - 1495 * 1.12 / 1.02)
    assert "expected_inflation" not in warnings
    mean, warnings = stressed()
    assert mean == pytest.approx(631.8)
    assert "same in every scenario" in warnings


def test_a_stress_that_spares_the_reserves_is_warned_of():
    mean, warnings = stressed("expected_inflation=0.02", "cases.gross.reserve_inflation=false")
    assert mean == pytest.approx(2045 * 1.04 - 845 - 650 * 1.12 / 1.02)
    assert "reaches only new business" in warnings


def test_a_stress_compounds_and_is_not_foreseen_in_the_price_of_a_stop_loss():
    case = {"stop_loss": {"attachment": 60, "loading": 0}, "reserve_inflation": True}
    changes = {"lines": {"a": CERTAIN | {"reserve": {"amount": 100, "cv": 0, "payment_pattern": [0, 1]}}}}
    changes |= {"scenarios": flat(inflation=0.21), "expected_inflation": 0.1, "cases": {"net": case}}
    tables = still(**changes, horizon_years=2, simulations=100)
    assert tables["reinsurance"].premium.item() == pytest.approx(10)
    # The second year is the first, repriced by 10%. Its reserves are 110 from before, and half of the net 60.
    assert tables["by_year"]["mean"].tolist() == pytest.approx([1000, 1000 + 11 - 11 - 3])


@pytest.mark.parametrize(("mean", "text"), [(0.65, "If it is a loss ratio"), (65_000, "in one unit"), (650, None)])
def test_losses_out_of_scale_with_the_premium_are_warned_of(mean, text):
    warnings = stressed(f"lines.liability.small_losses.mean={mean}")[1]
    assert text in warnings if text else "lines.liability" not in warnings


def test_a_loss_ratio_in_percent_is_warned_of():
    assert "a loss ratio" in stressed("lines.liability.premium=1000000", "lines.liability.small_losses.mean=65")[1]


def test_plain_equity_and_inflation_have_their_mean_and_volatility():
    inflation = {"mean": 0.03, "volatility": 0.02}
    tables = investor(strategies={"all": {"equity": 1}}, inflation=inflation, save_simulations=True)
    assert tables["summary"][["mean", "sd"]].iloc[0].tolist() == pytest.approx([108, 17], abs=0.5)
    drawn = tables["scenarios"].dropna()
    assert [drawn.inflation.mean(), drawn.inflation.std()] == pytest.approx([0.03, 0.02], abs=6e-4)
    assert abs(drawn.inflation.corr(drawn.equity_return)) < 0.04


def test_cash_is_rolled_over_at_the_three_month_yield():
    rows = [{"scenario": 1, "year": year, "y3m": bill, "y1": 0.2} for year, bill in enumerate([0.02, 0.06])]
    changes = {"strategies": {"a": {"cash": 1}}, "cases": {"a": {"liabilities": "none"}}, "simulations": 100}
    assert still(scenarios=rows, **changes)["summary"]["mean"].item() == pytest.approx(
        1000 * np.exp((0.02 + 0.03 + 0.04 + 0.05) / 4)
    )


def test_with_no_volatility_every_bond_earns_the_forward_rates():
    rates = {"model": "hull_white", "speed": 0.1, "volatility": 0}
    strategies = {"short": {"bond_1": 1}, "long": {"bond_7": 1}}
    tables = investor(yield_curve=CURVE, interest_rates=rates, strategies=strategies, horizon_years=2, simulations=100)
    assert tables["by_year"]["mean"].tolist() == pytest.approx([102, 100 * 1.03**2] * 2)


@pytest.mark.parametrize("name", ["least", "cir", "al"])
def test_any_model_opens_on_the_curve(name):
    others = yaml.safe_load((ROOT / "configs/dfa_curves.yaml").read_text())["dfa"]
    rates = {"least": LEAST, "cir": PAPER, "al": next(one for one in others if one["name"] == "al_fixed")}[name]
    tables = investor(yield_curve=CURVE, interest_rates=rates["interest_rates"], simulations=100)
    opening = [pick(tables["yield_curve"], "yield", maturity=term) for term in (1.0, 2.0, 10.0)]
    assert np.expm1(opening) == pytest.approx([0.02, 0.03, 0.05])


def test_hull_white_moves_yields_by_its_formula_and_leaves_no_bond_a_free_gain():
    rates = {"model": "hull_white", "speed": 0.1, "volatility": 0.03}
    strategies = {"long": {"bond_10": 1}}
    tables = investor(interest_rates=rates, strategies=strategies, simulations=30_000, save_simulations=True)
    closing = tables["scenarios"].query("year == 1")
    assert closing.y10.std() == pytest.approx(0.03 * np.sqrt((1 - np.exp(-0.2)) / 0.2) * (1 - np.exp(-1)), rel=0.02)
    # The mean is below the one-year bond's 104 by the covariance with the short rate: about 100 x 0.03^2 x 5 / 2.
    assert tables["summary"]["mean"].item() == pytest.approx(103.77, abs=0.3)


def test_a_curve_in_months_is_warned_of():
    months = "dfa.yield_curve=[{term: 6, rate: 0.02}, {term: 60, rate: 0.04}]"
    assert "starts at 6 years" in cli("dfa", "-c", "configs/dfa_least.yaml", "--set", months).err


@pytest.mark.parametrize(("more", "first"), [({}, 200), ({"one_year_cv": 0.12}, 120)])
def test_a_stated_reserve_has_its_cv(more, first):
    reserve = {"amount": 1000, "cv": 0.2, "payment_pattern": [0.5, 0.3, 0.2], **more}
    tables = still(lines={"a": {"reserve": reserve}}, horizon_years=3)
    assert tables["lines"][["reserve", "cdr_se"]].iloc[0].tolist() == pytest.approx([1000, first])
    assert tables["by_year"]["sd"].iloc[[0, 2]].tolist() == pytest.approx([first, 200], rel=0.02)


def test_a_stated_reserve_is_paid_as_a_level_book_would_be():
    lines = {"a": {"payment_pattern": [0.5, 0.3, 0.2], "reserve": {"amount": 70, "cv": 0}}}
    accounts = still(lines=lines, horizon_years=3, simulations=100)["accounts"]
    assert accounts.paid.tolist() == pytest.approx([0, 50, 20, 0])


def test_a_carried_reserve_sets_the_assets_and_its_shortfall_is_charged_before_tax():
    lines = {"a": {"reserve": {"amount": 500, "cv": 0, "payment_pattern": [0.4, 0.6]}}}
    tables = still(**TEN_PERCENT, lines=lines, carried=450, tax_rate=0.2)
    assert tables["accounts"].to_dict("list") == {
        "year": [0, 1],
        "net_premium": [0, 0],
        "paid": pytest.approx([0, 200]),
        "incurred": pytest.approx([0, 50]),
        "investment_income": pytest.approx([0, 145]),
        "tax": pytest.approx([0, 19]),
        "assets": pytest.approx([1450, 1376]),
        "reserve": pytest.approx([450, 300]),
        "surplus": pytest.approx([1000, 1076]),
    }


def test_the_gap_from_the_carried_reserve_is_stated_and_doubted_when_large():
    ran = cli("dfa", "-c", "configs/dfa_least.yaml", "--carried", 1400)
    assert "is 100 below the indicated 1,500. That is charged" in " ".join(ran.out.split())
    assert "same unit" not in ran.err
    assert "same unit" in " ".join(cli("dfa", "-c", "configs/dfa_least.yaml", "--carried", 1.4).err.split())


def test_a_loss_is_carried_forward_against_tax():
    returns = [0, -0.2, 0.125, 0.5]
    rows = [{"scenario": 1, "year": year, "y1": 0, "equity_return": gain} for year, gain in enumerate(returns)]
    changes = {"strategies": {"a": {"equity": 1}}, "cases": {"a": {"liabilities": "none"}}, "simulations": 100}
    accounts = still(scenarios=rows, horizon_years=3, tax_rate=0.2, **changes)["accounts"]
    assert accounts.surplus.tolist() == pytest.approx([1000, 800, 900, 1350 - 0.2 * 350])


def test_the_balance_sheet_rolls_forward_in_every_scenario():
    """Investment income and tax are worked again here, from the saved economy and the change in surplus."""
    treaties = {
        "quota_share": {"share": 0.2, "commission": 0.3},
        "stop_loss": {"attachment": 70, "loading": 0.5},
        "reserve_inflation": True,
    }
    lines = {
        "a": PLAIN | {"reserve": {"amount": 150, "cv": 0.3, "one_year_cv": 0.2}},
        "b": PLAIN | {"prior_ultimates": [60, 50], "payment_cv": 0.2},
    }
    changes = {"lines": lines, "carried": 170, "surplus": 100, "cases": {"net": treaties}, "horizon_years": 4}
    changes |= {"inflation": {"mean": 0.05, "volatility": 0.03}, "expected_inflation": 0.02, "growth": 0.1}
    changes |= {"strategies": {"a": {"bond_1": 0.6, "equity": 0.4}}, "simulations": 300, "save_simulations": True}
    tables = study({"dfa": LEAST | changes})["dfa"]

    def by_year(table, column, index):
        return tables[table].pivot(index="year", columns=index, values=column).to_numpy(float)

    names = tables["accounts"].columns[1:]
    own = {name: by_year("simulated_accounts", name, "simulation") for name in names}
    flow = {name: values[1:] for name, values in own.items()}
    earned = 0.6 * np.expm1(by_year("scenarios", "y1", "scenario")[:-1])
    earned += 0.4 * by_year("scenarios", "equity_return", "scenario")[1:]
    income = (own["assets"][:-1] + flow["net_premium"]) * earned
    profit = flow["net_premium"] + income - flow["incurred"]
    tax_so_far = 0.21 * np.maximum.accumulate(np.maximum(profit.cumsum(axis=0), 0))
    assert (profit < 0).any()
    for actual, wanted in [
        (flow["investment_income"], income),
        (flow["tax"].cumsum(axis=0), tax_so_far),
        (np.diff(own["assets"], axis=0), flow["net_premium"] + income - flow["paid"] - flow["tax"]),
        (np.diff(own["reserve"], axis=0), flow["incurred"] - flow["paid"]),
        (flow["surplus"], 100 + profit.cumsum(axis=0) - tax_so_far),
        (flow["surplus"].ravel(), outcomes(tables)["net", "a"]),
        (tables["accounts"][names].T, [own[name].mean(axis=1) for name in names]),
    ]:
        np.testing.assert_allclose(actual, wanted, atol=1e-9)


def test_capital_takes_tax_as_a_part_of_its_own():
    found = study({"dfa": LEAST | {"confidence_level": 0.9}, "capital": {"from": "dfa", "confidence_level": 0.9}})
    by_part = found["capital"]["comparison"].set_index("line").rmk
    summary = found["dfa"]["summary"].iloc[0]
    assert by_part["tax"] == pytest.approx(-found["dfa"]["accounts"].tax.sum())
    assert by_part.sum() == pytest.approx(summary.tvar + summary["mean"] - 700)


def test_reserves_from_several_analyses_are_added_up():
    runs = [
        {"name": name, "data": BOOK | {"where": {"line": line}, "by": by}}
        for name, line, by in [("auto", "commercial_auto", []), ("rest", "other_liability", ["line"])]
    ]
    found = study({"mack": runs, "dfa": STILL | {"from": ["auto", "rest"], "simulations": 100}})
    assert found["dfa"]["lines"].set_index("line").reserve.to_dict() == pytest.approx(
        {"auto": found["auto"]["totals"].reserve.item(), "other_liability": found["rest"]["totals"].reserve.item()}
    )


def test_analyses_of_the_same_losses_or_of_other_dates_are_not_added_unseen():
    both = {"from": ["mack", "again"], "simulations": 100}
    with pytest.raises(InputError, match="both give a reserve for"):
        still({"data": BOOK, "mack": [{}, {"name": "again"}]}, **both)
    with pytest.raises(InputError, match="of different dates"):
        still({"data": RAA, "mack": [{}, {"name": "again", "data": {"as_of": "1989-12-31"}}]}, **both)
    twice = ("--set", "data.path=sample_data/raa.csv", "--set", "mack=[{}, {name: again}]")
    ran = cli("dfa", "-c", "configs/dfa_least.yaml", *twice, "--from", "mack", "--from", "again")
    assert "counted twice" in " ".join(ran.err.split())


def test_the_first_year_of_each_line_and_treaty():
    treaty = {"quota_share": {"share": 0.25, "commission": 0.1}}
    line = CERTAIN | {"prior_ultimates": [100, 200], "payment_cv": 0.1}
    tables = still(lines={"a": line}, cases={"net": treaty}, simulations=100)
    assert tables["lines"].iloc[0, 1:].tolist() == pytest.approx([90, 5, 100, 70, 0.9])
    assert tables["reinsurance"].iloc[0, 3:].tolist() == pytest.approx([25, 2.5, 17.5, 5])
    summary = tables["summary"].iloc[0]
    assert summary.mean_simulation_se == pytest.approx(summary.sd / 10)
    assert summary.mean_over_sd == pytest.approx(summary["mean"] / summary.sd)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"yield_curve": None}, "needs today's yield_curve"),
        ({"equity": {"mean": 8, "volatility": 0.17}}, r"equity\.mean"),
        ({"equity": {"mean": 0.08, "volatilty": 0.17}}, "volatility"),
        ({"equity": PAPER["equity"]}, "needs that of inflation"),
        ({"expected_inflation": 0.02}, "needs an actual one"),
        ({"tax_rate": 21}, "tax_rate"),
        ({"lines": {"a": PLAIN}, "carried": 5}, "no line has an opening reserve"),
        ({"lines": {"tax": PLAIN}}, "cannot be called 'tax'"),
        ({"lines": {"a": {"reserve": {"amount": 5, "cv": 0.1}}}, "horizon_years": 2}, "needs a payment_pattern"),
        ({"lines": {"a": {"reserve": {"amount": 5, "cv": 0.1, "one_year_cv": 0.2}}}}, "must not exceed"),
        ({"lines": {"a": PLAIN | {"reserve": {"amount": 5, "cv": 0}, "prior_ultimates": [1]}}}, "not both"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        study({"dfa": LEAST | changes})


def test_surplus_is_charted_if_it_is_uncertain_at_the_horizon():
    """A one-year bond is certain in its first year, and the second year's is not."""
    bonds = {"surplus": 100, "strategies": {"short": {"bond_1": 1}}, "simulations": 200}
    bonds["cases"] = {"alone": {"liabilities": "none"}}
    settings = {key: LEAST[key] for key in ("yield_curve", "interest_rates")} | bonds
    assert chart_of({"dfa": settings | {"horizon_years": 2}}, "Surplus at the horizon")
    still = {"interest_rates": LEAST["interest_rates"] | {"volatility": 0}, "horizon_years": 2}
    assert chart_of({"dfa": settings | still}, "Surplus at the horizon") is None
