from copy import deepcopy
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from reservecli import InputError, run
from tests.support import ROOT, cli, every_expected_row, expected, pick, study

PAPER = yaml.safe_load((ROOT / "configs/dfa.yaml").read_text())["dfa"]
LINE = PAPER["lines"]["casualty"]
ECONOMY = {key: PAPER[key] for key in ("interest_rates", "inflation", "equity")}
BOOK = {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]}
PLAIN = {
    "premium": 100,
    "expense_ratio": 0.2,
    "small_losses": {"mean": 70, "cv": 0.2},
    "payment_pattern": [0.5, 0.3, 0.2],
}


@cache
def example(name):
    return study(ROOT / "configs" / f"{name}.yaml")


def paper(**changes):
    return study({"dfa": {**PAPER, "simulations": 500, **changes}})["dfa"]


def flat(rate=0.0, years=3, **columns):
    """One scenario, in which the curve stays level."""
    return [{"scenario": 1, "year": year, "y1": rate, "y10": rate, **columns} for year in range(years + 1)]


STILL = {"scenarios": flat(years=12), "surplus": 1000, "strategies": {"cash": {"bond_1": 1}}, "simulations": 20_000}


def still(others=None, **changes):
    """A company in an economy where nothing happens."""
    return study({**(others or {}), "dfa": STILL | changes})["dfa"]


def outcomes(tables):
    return tables["simulations"].pivot(index=["year", "simulation"], columns=["case", "strategy"], values="surplus")


@every_expected_row("dfa")
def test_reference_value(row):
    case, quantity, key = row["case"], row["quantity"], row["key"]
    if quantity == "yield":
        tables = example("dfa")["dfa"] if case == "cir_example" else example("dfa_curves")[case]
        found = pick(tables["yield_curve"], "yield", maturity=float(key))
    elif case in example("dfa_curves"):
        found = pick(example("dfa_curves")[case]["shape_test"], quantity, source="model", measure=key)
    else:
        found = pick(example("dfa")["dfa"]["summary"], quantity, case=case, strategy=key)
    assert found == expected(row)


def test_command_line_prints_every_combination_and_writes_a_report(tmp_path):
    ran = cli("dfa", "-c", "configs/dfa.yaml", "--simulations", 5000, "-o", tmp_path)
    rows = [line for line in ran.out.splitlines() if line.endswith("%")]
    assert len(rows) == 20
    assert rows[0].split()[:4] == ["surplus_only", "short", "3,048", "0"]
    assert max(map(len, rows)) <= 80
    report = (tmp_path / "report.html").read_text()
    assert "Risk and return" in report
    assert "Surplus by year" in report


def test_results_do_not_depend_on_jobs():
    line = ("dfa", "-c", "configs/dfa_company.yaml", "--simulations", 17_000, "--set", "bootstrap.simulations=500")
    assert cli(*line, "--json", "--jobs", 1).json == cli(*line, "--json", "--jobs", 3).json


def test_cases_share_a_mean_and_longer_assets_are_riskier():
    summary = example("dfa")["dfa"]["summary"].set_index(["case", "strategy"])
    for case in ("variable", "inflation"):
        gap = summary.loc[case, "mean"] - summary.loc["fixed", "mean"]
        assert (gap.abs() < 4 * summary.loc[(case, "short"), "mean_simulation_se"]).all()
    assert all(own["sd"].is_monotonic_increasing for _, own in summary.groupby("case"))


@settings(max_examples=8)
@given(st.floats(0, 0.2), st.floats(1, 1e6))
def test_short_bonds_against_fixed_liabilities_are_riskless(rate, surplus):
    tables = paper(interest_rates=PAPER["interest_rates"] | {"initial_rate": rate}, surplus=surplus)
    short = tables["summary"].query("strategy == 'short'").set_index("case")
    one_year = pick(tables["yield_curve"], "yield", maturity=1.0)
    assert short.loc["surplus_only", "mean"] == pytest.approx(surplus * np.exp(one_year))
    assert list(short.loc[["surplus_only", "fixed"], "sd"]) == [0, 0]
    assert np.isnan(short.loc["fixed", "mean_over_sd"])


@settings(max_examples=8)
@given(st.floats(0, 1))
def test_one_year_surplus_is_linear_in_the_weights(weight):
    mixes = {"a": {"bond_3": 1}, "b": {"equity": 1}, "mix": {"bond_3": weight, "equity": 1 - weight}}
    found = outcomes(paper(strategies=mixes, save_simulations=True))["inflation"]
    np.testing.assert_allclose(found["mix"], weight * found["a"] + (1 - weight) * found["b"], atol=1e-8)


@settings(max_examples=5)
@given(st.floats(0.001, 1e6))
def test_surplus_scales_with_money(factor):
    def scaled(k):
        line = deepcopy(LINE) | {"premium": 3500 * k, "prior_ultimates": [1950 * k] * 9}
        line["small_losses"]["mean"] *= k
        line["large_losses"] |= {"threshold": 5 * k, "policy_limit": 250 * k}
        treaties = {
            "excess": {"attachment": 20 * k, "limit": 100 * k, "premium": 200 * k},
            "quota_share": {"share": 0.2, "commission": 0.3},
            "stop_loss": {"attachment": 1800 * k, "loading": 0.5},
        }
        changes = {"surplus": 2895 * k, "lines": {"casualty": line}, "cases": {"all": treaties}}
        return outcomes(paper(**changes, horizon_years=2, save_simulations=True)) / k

    np.testing.assert_allclose(scaled(factor), scaled(1), atol=1e-6)


@settings(max_examples=8)
@given(st.floats(0, 300), st.floats(0, 300))
def test_net_loss_rises_with_the_retention(first, second):
    low, high = sorted([first, second])
    cases = {name: {"excess": {"attachment": at, "premium": 0}} for name, at in (("low", low), ("high", high))}
    found = outcomes(paper(cases=cases, save_simulations=True))
    assert (found["low"] >= found["high"] - 1e-8).all().all()


def test_a_retention_above_the_policy_limit_is_no_reinsurance():
    cases = {"gross": {}, "high": {"excess": {"attachment": 300, "loading": 1}}}
    with pytest.warns(UserWarning, match="nothing is recovered"):
        tables = run({"dfa": PAPER | {"simulations": 5000, "cases": cases, "save_simulations": True}})["dfa"]
    np.testing.assert_array_equal(outcomes(tables)["gross"], outcomes(tables)["high"])


def test_a_combination_does_not_depend_on_the_others_or_on_the_order_of_lines():
    both = {"horizon_years": 2, "correlation": 0.4, "save_simulations": True}
    full = paper(lines={"a": LINE, "b": PLAIN}, **both)
    only = {"cases": {"inflation": PAPER["cases"]["inflation"]}, "strategies": {"medium": {"bond_3": 1}}}
    alone = paper(lines={"b": PLAIN, "a": LINE}, **only, **both)
    np.testing.assert_allclose(outcomes(full)["inflation", "medium"], outcomes(alone)["inflation", "medium"])


@pytest.mark.parametrize("liabilities", ["fixed", "stochastic"])
def test_three_years_worked_by_hand(liabilities):
    line = PLAIN | {"small_losses": {"mean": 70, "cv": 0}, "prior_ultimates": [60, 50]}
    tables = still(
        scenarios=flat(0.1),
        compounding="annual",
        horizon_years=3,
        growth=0.5,
        lines={"a": line},
        strategies={"long": {"bond_7": 1}},
        cases={"only": {"liabilities": liabilities}},
    )
    first = (1000 + 40 + 80) * 1.1 - (35 + 18 + 10)
    second = (first + 120) * 1.1 - (52.5 + 21 + 12)
    third = (second + 180) * 1.1 - (78.75 + 31.5 + 14)
    assert list(tables["by_year"]["mean"]) == pytest.approx([first - 47, second - 66.5, third - 99.75])


def test_unexpected_inflation_reaches_reserves_only_on_request_and_is_priced_in_a_year_late():
    rows = [
        {"scenario": name, "year": year, "y1": 0, "inflation": jump if year == 1 else 0}
        for name, jump in (("high", 0.21), ("low", -0.01))
        for year in range(3)
    ]
    line = PLAIN | {"small_losses": {"mean": 70, "cv": 0}, "prior_ultimates": [60, 50]}
    cases = {"new": {}, "all": {"reserve_inflation": True}}
    found = outcomes(still(scenarios=rows, horizon_years=2, lines={"a": line}, cases=cases, save_simulations=True))
    assert list(found.loc[(1, 1)]) == pytest.approx([1000 + 80 - 77, 1000 + 80 - 77 - 4])
    assert list(found.loc[(2, 1)]) == pytest.approx([1003 + 11, 999 + 11])


def test_treaties_apply_in_order():
    claims = {"frequency": 2, "threshold": 10, "pareto_shape": 1, "policy_limit": 10}
    line = PLAIN | {"large_losses": claims, "small_losses": {"mean": 70, "cv": 0}}
    treaties = {
        "excess": {"attachment": 4, "limit": 5, "share": 0.8, "loading": 0.25},
        "quota_share": {"share": 0.5, "commission": 0.3},
        "stop_loss": {"attachment": 40, "limit": 6, "premium": 3},
    }
    cases = {"gross": {}, "net": treaties, "fixed": treaties | {"liabilities": "fixed"}}
    tables = still(lines={"a": line}, cases=cases, save_simulations=True)
    found = outcomes(tables)
    counts = (1010 - found["gross", "cash"]) / 10
    kept = (70 + 6 * counts) / 2
    recovered = np.clip(kept - 40, 0, 6)
    np.testing.assert_allclose(found["net", "cash"], 1080 - 10 - 45 * 0.7 - 3 - kept + recovered)
    terms = tables["reinsurance"].query("case == 'net'")
    assert list(terms["premium"]) == pytest.approx([10, 45, 3])
    assert list(terms["expected_recovery"]) == pytest.approx([8, 41, recovered.mean()])
    assert found["fixed", "cash"].mean() == pytest.approx(1080 - 44.5 - 41 + recovered.mean())


def test_a_stop_loss_costs_its_loading_and_covers_only_its_lines():
    cases = {"gross": {}, "net": {"stop_loss": {"lines": ["a", "b"], "attachment": 0, "loading": 0.1}}}
    summary = still(lines=dict.fromkeys("abc", PLAIN), cases=cases)["summary"].set_index("case")
    assert summary.loc["gross", "mean"] - summary.loc["net", "mean"] == pytest.approx(14, abs=0.05)
    assert summary.loc["net", "sd"] == pytest.approx(14, rel=0.03)


@pytest.mark.parametrize(
    "line",
    [
        PLAIN,
        {"payment_pattern": [0.5, 0.5], "prior_ultimates": [100], "payment_cv": 0.1},
        PLAIN
        | {
            "small_losses": None,
            "large_losses": {"frequency": 200, "contagion": 0.3, "threshold": 1, "pareto_shape": 2, "policy_limit": 1},
        },
    ],
)
def test_correlation_joins_each_kind_of_risk(line):
    sds = [still(lines={"a": line, "b": line}, correlation=rho)["summary"]["sd"].item() for rho in (0, 0.8)]
    assert sds[1] / sds[0] == pytest.approx(np.sqrt(1.8), rel=0.03)


@pytest.mark.parametrize("command", ["mack", "bootstrap", "blend"])
def test_reserve_risk_emerges_as_the_triangle_analysis_says(command):
    others = {"data": BOOK, command: {}}
    totals = study(others)[command]["totals"]
    tables = still(others, **{"from": command}, horizon_years=10)
    assert list(tables["lines"]["reserve"]) == pytest.approx(list(totals["reserve"]))
    by_year = tables["by_year"]
    assert by_year["sd"].iloc[0] == pytest.approx(np.linalg.norm(totals["cdr_se"]), rel=0.02)
    assert by_year["sd"].iloc[-1] == pytest.approx(np.linalg.norm(totals["total_se"]), rel=0.02)
    assert (abs(by_year["mean"] - 1000) < 4 * by_year["sd"] / np.sqrt(20_000)).all()
    at_once = still(others, **{"from": command}, reserve_risk="ultimate")
    assert at_once["summary"]["sd"].item() == pytest.approx(np.linalg.norm(totals["total_se"]), rel=0.02)


def test_reserves_from_bayes_bring_their_whole_distribution():
    others = {"data": BOOK | {"exposure": "premium"}, "bayes": {"simulations": 2000}}
    found = study(others | {"dfa": STILL | {"from": "bayes", "horizon_years": 2, "reserve_risk": "ultimate"}})
    totals, tables = found["bayes"]["totals"], found["dfa"]
    assert list(tables["lines"]["reserve"]) == pytest.approx(list(totals["reserve"]))
    assert tables["summary"]["sd"].item() == pytest.approx(np.linalg.norm(totals["total_se"]), rel=0.05)


def test_a_dependence_that_is_not_carried_over_is_warned_of():
    config = {"data": BOOK, "mack": {"correlation": 0.5}, "dfa": STILL | {"from": "mack", "simulations": 100}}
    with pytest.warns(UserWarning) as caught:
        run(config)
    assert any("independent here, though not in mack" in str(warning.message) for warning in caught)


def test_a_misspelt_column_of_scenarios_is_reported(tmp_path):
    pd.DataFrame(flat(inflaton=0.03)).to_csv(tmp_path / "own.csv", index=False)
    config = {"dfa": STILL | {"scenarios": "own.csv", "lines": {"a": PLAIN}, "simulations": 100}}
    (tmp_path / "c.yaml").write_text(yaml.safe_dump(config))
    assert "Did you mean 'inflation'" in cli("run", tmp_path / "c.yaml").err


def test_reserves_earn_interest_until_their_cash_flows_fall_due():
    others = {"data": {"path": "sample_data/raa.csv"}, "mack": {}}
    flows = study(others)["mack"]["cash_flows"]["amount"].to_numpy()
    fixed = {"cases": {"fixed": {"liabilities": "fixed"}}, "compounding": "annual", "horizon_years": 2}
    found = still(others, **{"from": "mack"}, scenarios=flat(0.1), **fixed)["summary"]["mean"].item()
    assert found == pytest.approx(((1000 + flows.sum()) * 1.1 - flows[0]) * 1.1 - flows[1:].sum())


def test_a_method_without_one_year_risk_is_warned_of():
    tables = still({"data": {"path": "sample_data/raa.csv"}, "fit-ldf": {}}, **{"from": "fit-ldf"}, simulations=100)
    assert tables["lines"]["cdr_se"].item() > 0.1 * tables["lines"]["reserve"].item()
    ran = cli(
        *("dfa", "-c", "configs/dfa.yaml", "--simulations", 100, "--set", "data.path=sample_data/raa.csv"),
        *("--set", "fit-ldf={}", "--set", "dfa.from=fit-ldf", "--set", "dfa.lines.casualty.prior_ultimates=[]"),
    )
    assert "gives no one-year risk" in ran.err


def test_reserves_from_reported_losses_are_warned_of():
    ran = cli("dfa", "-c", "configs/dfa_company.yaml", "--simulations", 100, "--set", "data.value=reported")
    assert "do not look like paid losses" in ran.err


def test_ruin_counts_any_year_end_and_var_is_of_the_fall():
    line = PLAIN | {"small_losses": {"mean": 70, "cv": 0.5}}
    tables = still(surplus=30, horizon_years=3, lines={"a": line}, confidence_level=0.9, save_simulations=True)
    paths, summary = outcomes(tables)["gross", "cash"].unstack("year"), tables["summary"].iloc[0]
    assert summary["ruin_probability"] == pytest.approx((paths < 0).any(axis=1).mean())
    assert summary["ruin_probability"] > (paths[3] < 0).mean()
    assert summary["var"] == pytest.approx(30 - paths[3].quantile(0.1))
    assert summary["tvar"] == pytest.approx(30 - paths[3].nsmallest(2000).mean(), rel=1e-4)
    assert pick(tables["quantiles"], "surplus", level=0.1) == pytest.approx(summary["p10"])


def test_negative_assets_are_borrowed_at_the_one_year_rate():
    line = {"premium": 10, "expense_ratio": 0, "small_losses": {"mean": 100, "cv": 0}, "payment_pattern": [1]}
    changes = {"surplus": 0, "lines": {"a": line}, "strategies": {"shares": {"equity": 1}}, "horizon_years": 2}
    tables = still(scenarios=flat(0.1, equity_return=0.4), compounding="annual", **changes)
    assert list(tables["by_year"]["mean"]) == pytest.approx([-86, -76 * 1.1 - 100])


def test_saved_scenarios_read_back_to_the_same_results(tmp_path):
    first = paper(horizon_years=2, save_simulations=True, compounding="annual")
    first["scenarios"].sample(frac=1, random_state=0).to_csv(tmp_path / "saved.csv", index=False)
    again = paper(
        horizon_years=2, scenarios=str(tmp_path / "saved.csv"), compounding="annual", **dict.fromkeys(ECONOMY)
    )
    pd.testing.assert_frame_equal(first["summary"], again["summary"], rtol=1e-8)


def test_own_scenarios_are_used_equally_often_and_can_be_shape_tested():
    own = {"scenarios": "sample_data/dfa/scenarios.csv", **dict.fromkeys(ECONOMY)}
    tables = paper(**own, shape_test={"years": 3})
    assert set(tables["summary"]["simulations"]) == {600}
    assert pick(tables["shape_test"], "resid_sd", measure="10y-3y") < 1e-4  # One factor, rounded.


def test_shape_test_of_curves_against_history():
    rng = np.random.default_rng(0)
    curves = pd.DataFrame(rng.uniform(0.01, 0.1, (30, 4)), columns=["y3m", "y1", "y3", "y10"])
    both = {"curves": curves.to_dict("records"), "history": (curves / 2).to_dict("records")}
    row = study({"dfa": {"shape_test": both}})["dfa"]["shape_test"].set_index(["source", "measure"])
    row = row.loc["curves", "long_curvature"]
    line, (squares,), *_ = np.polyfit(curves.y3m, curves.y10 - 2 * curves.y3 + curves.y1, 1, full=True)
    wanted = [line[0], np.polyval(line, 0.06), np.sqrt(squares / 28), 0, 2]
    assert list(row[["slope", "at_6pct", "resid_sd", "slope_gap", "sd_ratio"]]) == pytest.approx(wanted)


def test_long_horizons_and_few_simulations_are_warned_of():
    ran = cli("dfa", "-c", "configs/dfa.yaml", "--horizon-years", 4, "--simulations", 100)
    assert "random walk" in ran.err
    assert "few for the tails" in ran.err


def layers(kind, *given):
    return {"cases": {"a": {kind: [{"loading": 0, **one} for one in given]}}}


def own(rows):
    return {"scenarios": rows, **dict.fromkeys(ECONOMY), "strategies": {"a": {"bond_3": 1}}, "cases": None}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"interest_rates": PAPER["interest_rates"] | {"mean_rate": 6}}, "interest_rates.mean_rate"),
        ({"interest_rates": PAPER["interest_rates"] | {"speed": 0}}, "interest_rates.speed"),
        ({"interest_rates": {"model": "vasicek"}}, "cir or andersen_lund"),
        ({"interest_rates": None}, "give interest_rates"),
        ({"inflation": PAPER["inflation"] | {"initial_quarterly_ratio": 0.03}}, "initial_quarterly_ratio"),
        ({"inflation": PAPER["inflation"] | {"spread_10y_1y": -266}}, "units"),
        ({"equity": None}, "stocks holds equity"),
        ({"strategies": {"a": {"bond_1": 0.7}}}, "add up to 0.7"),
        ({"strategies": {"a": {"bond_2.5": 1}}}, "whole years"),
        ({"strategies": {"a": {"bond_1": 1.5, "equity": -0.5}}}, "strategies.a"),
        ({"lines": {"a": LINE | {"payment_pattern": [0.5, 0.5]}}}, "payment_pattern of at least 10"),
        ({"lines": {"a": PLAIN | {"payment_pattern": None}}, "horizon_years": 2}, "needs a payment_pattern"),
        ({"lines": {"a": PLAIN | {"expense_ratio": None}}}, "expense_ratio"),
        ({"selected": {"case": "varaible"}}, "Did you mean 'variable'"),
        ({"simulations": 100_000_000}, "Lower simulations"),
        (layers("excess", {"attachment": 5}, {"attachment": 50}), "overlap above 50"),
        (layers("excess", {"attachment": 5, "lines": "casulty"}), "Did you mean 'casualty'"),
        (layers("excess", {"attachment": 5, "loading": 99}), "nothing to invest"),
        (layers("stop_loss", {"attachment": 5, "premium": 1}), "either its loading or its premium"),
        ({"cases": {"a": {"quota_share": [{"share": 0.6, "commission": 0}] * 2}}}, "more than all"),
        ({"scenarios": flat()}, "scenarios or interest_rates, not both"),
        (own([row | {"weight": row["year"]} for row in flat()]), "equally likely"),
        (own(flat(5)), "must be a decimal"),
        (own(flat(inflation=1.03)), "not as a percentage or an index"),
        (own(flat(inflation=None)), "row 2, column 'inflation'"),
        (own(flat()[1:]), "no year 0 for scenario 1"),
        (own(flat() + flat()[1:]), "the year twice"),
        (own([{"scenario": 1, "year": 0, "y1": 0.05}]), "1 to 3 years"),
        ({"shape_test": {"curves": [dict.fromkeys(["y3m", "y1", "y3", "y10"], 0.05)] * 5}}, "not all equal"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        paper(**changes)


def test_reserves_cannot_come_from_two_places():
    with pytest.raises(InputError, match="both from prior_ultimates and with"):
        still({"data": {"path": "sample_data/raa.csv"}, "mack": {}}, **{"from": "mack"}, lines={"a": LINE})
