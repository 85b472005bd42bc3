from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml

from reservecli import InputError
from tests.support import REFERENCE, ROOT, cli, every_expected_row, expected, pick, read_rows, study

GRID = str(ROOT / "sample_data/capital/scenarios.csv")
EXAMPLE = {one["name"]: one for one in yaml.safe_load((ROOT / "configs/capital.yaml").read_text())["capital"]}
BOOK = {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]}
PARTS = {"A1": {"amount": 0.40, "cv": 0.07}, "A2": {"amount": 0.46, "cv": 0.06}}


def path(name):
    return str(REFERENCE / "capital" / f"{name}.csv")


def company(name, capital, **more):
    return {"sources": path(f"{name}_sources"), "correlation": path(f"{name}_correlations"), "capital": capital, **more}


def butsic(cv=0.5):
    rows = [row | ({"cv": cv} if row["name"] == "line3" else {}) for row in read_rows("capital", "butsic_sources.csv")]
    return company("butsic", 500, volatility="lognormal", sources=rows, methods="myers_read")


def mix(capital, vary, **more):
    lines = [row | {"count": 250} for row in read_rows("capital", "meyers_lines.csv")]
    return {"optimal_mix": {"lines": lines, "vary": vary}, "multiple": 2, "capital": capital, **more}


CASES = {
    "butsic": butsic(),
    "butsic_cv0": butsic(0),
    "butsic_cv335": butsic(0.335),
    "vb": company("vb", 0.3, methods="myers_read"),
    "vb_shapley": company("vb", 0.3, methods="shapley"),
    "vb_split": company("vb", 0.3, methods="myers_read", split={"line": "A", "parts": PARTS}),
    "vb_table8": company("vb_table8", 0.3, methods="myers_read", allow_indefinite=True),
    "rm_formula": {"methods": "sd", "sources": path("rm_sources"), "multiple": 2},
    "rm_window": {"methods": "rmk", "scenarios": GRID, "risk_measure": "window", "confidence_level": 0.9772},
    "rm_default": {"methods": "myers-read", "scenarios": GRID, "capital": 100},
    "meyers_50": mix(50, "count", methods="optimal_mix"),
    "meyers_share": mix(100, "share", methods="optimal_mix"),
    "meyers_ex6": {
        "methods": "gross_up",
        "scenarios": path("meyers_scenarios"),
        "risk_measure": "max",
        "profit": {"A": 20, "B": 10},
    },
    "mildenhall_limit": {
        "homogeneity": {"contagion": 0.15, "capital_ratio": 1, "expected_loss": 1e12, "severity_moments": [1, 1, 1]}
    },
    "kneuer": {"cost_load": EXAMPLE["catastrophe_rate"]["cost_load"]},
}


def capital(**settings):
    return study({"capital": settings})["capital"]


@cache
def case(name):
    return capital(**CASES[name])


@every_expected_row("capital")
def test_reference_value(row):
    tables, quantity, key = case(row["case"]), row["quantity"], row["key"]
    if quantity == "multiplier" and key.isdigit():
        found = capital(**mix(50, "count", methods="gross_up", pieces=int(key)))["summary"][quantity].item()
    elif quantity == "coalition_ratio":
        found = pick(tables["coalitions"], "capital_ratio", coalition=key)
    elif quantity == "correlation":
        found = pick(tables["correlations"], quantity, **dict(zip(["line", "other"], key.split("|"), strict=True)))
    elif quantity == "exposure":
        found = pick(tables["mix"], "count" if row["case"] == "meyers_50" else "claim_size", line=key)
    elif "homogeneity" in tables:
        found = tables["homogeneity"][quantity].item()
    elif "cost_load" in tables:
        basis = {"capital_cost": "capm", "return_per_sd": "cat_bond_supply"}.get(quantity, key)
        found = pick(tables["cost_load"], quantity, basis=basis)
    elif key in ("total", "continuous"):
        found = tables["summary"][quantity].item()
    else:
        found = pick(tables["allocation"], quantity, line=key)
    assert found == expected(row)


def test_command_line_puts_methods_side_by_side(tmp_path):
    ran = cli("capital", GRID, "--capital", 100, "-o", tmp_path)
    assert next(line.split() for line in ran.out.splitlines() if line.startswith("risk1"))[:3] == [
        "risk1",
        "100.00",
        "36.86",
    ]
    comparison = pd.read_csv(tmp_path / "capital" / "comparison.csv")
    assert list(comparison[["myers_read", "rmk", "sd", "gross_up"]].sum()) == pytest.approx([100] * 4)
    assert "Share of capital by method" in (tmp_path / "report.html").read_text()


def test_the_example_does_not_depend_on_jobs():
    line = ("run", "configs/capital.yaml", "--json", "--set", "bootstrap.simulations=2000", "--jobs")
    assert cli(*line, 1).json == cli(*line, 3).json


@pytest.mark.parametrize("command", ["bootstrap", "bayes", "blend"])
def test_reserve_capital_is_the_portfolio_tvar_less_its_mean(command):
    upstream = {"simulations": 2000, "correlation": 0.5}
    found = study({"data": BOOK | {"exposure": "premium"}, command: upstream, "capital": {"from": command}})
    portfolio, totals = found[command]["portfolio"], found[command]["totals"]
    wanted = pick(portfolio, "tvar", level=0.99) - totals["reserve"].sum()
    assert list(found["capital"]["summary"]["capital"]) == pytest.approx([wanted] * 2, rel=1e-3)
    assert list(found["capital"]["comparison"]["expected_loss"]) == pytest.approx(list(totals["reserve"]))


def test_capital_from_dfa_is_its_tvar_and_includes_investments():
    dfa = yaml.safe_load((ROOT / "configs/dfa_company.yaml").read_text())["dfa"] | {"simulations": 5000, "from": "mack"}
    found = study({"data": BOOK, "mack": {}, "dfa": dfa, "capital": {"from": "dfa", "default_ratio": 0.001}})
    row = found["dfa"]["summary"].set_index(["case", "strategy"]).loc["excess", "balanced"]
    summary, lines = found["capital"]["summary"], found["capital"]["comparison"].set_index("line")
    assert pick(summary, "capital", method="rmk") == pytest.approx(row["tvar"] + row["mean"] - 60000, rel=1e-4)
    assert lines["rmk"].idxmax() == "investments"
    assert lines.loc["investments", "expected_loss"] == 0
    reserve = pick(found["mack"]["totals"], "reserve", line="products_liability")
    assert lines.loc["products_liability", "expected_loss"] == pytest.approx(reserve, rel=0.02)
    assert "myers_read cannot be used" in found["capital"]["status"]["message"].item()


def test_short_bonds_carry_no_capital_of_their_own_against_a_fixed_book():
    dfa = yaml.safe_load((ROOT / "configs/dfa.yaml").read_text())["dfa"] | {"simulations": 1000}
    for selected, riskless in (
        ({"case": "variable"}, "investments"),
        ({"case": "fixed", "strategy": "long"}, "casualty"),
    ):
        found = study({"dfa": dfa | {"selected": selected}, "capital": {"from": "dfa"}})["capital"]["comparison"]
        assert pick(found, "rmk", line=riskless) == pytest.approx(0, abs=1e-6)
        assert found["rmk"].sum() > 100


def test_ties_share_the_weight_of_the_largest_total():
    tables = capital(scenarios=path("meyers_scenarios"), risk_measure="max", methods="rmk")
    assert list(tables["comparison"]["rmk"]) == pytest.approx([100, 50])


def test_threshold_and_custom_measures_weights_and_costs():
    rows = [
        {"scenario": "calm", "weight": 6, "risk_weight": 0, "a": 0, "b": 10},
        {"scenario": "bad", "weight": 3, "risk_weight": 1, "a": 20, "b": 10},
        {"scenario": "worse", "weight": 1, "risk_weight": 3, "a": 40, "b": 30},
        {"scenario": "never", "weight": 0, "risk_weight": 9, "a": 999, "b": 0},
    ]
    custom = capital(scenarios=rows, risk_measure="custom", cost_of_capital=0.1, surplus=50, profit={"a": 5})
    assert list(custom["allocation"]["capital"]) == pytest.approx([20, 8])
    assert list(custom["allocation"]["capital_cost"]) == pytest.approx([2, 0.8])
    assert pick(custom["allocation"], "return_on_capital", line="a") == pytest.approx(0.25)
    summary = custom["summary"].iloc[0]
    assert list(summary[["unallocated", "ruin_probability", "default_ratio"]]) == pytest.approx([22, 0.1, 2 / 22])
    assert list(capital(scenarios=rows, risk_measure="threshold", threshold=30)["comparison"]["rmk"]) == pytest.approx(
        [30, 18]
    )
    assert list(capital(scenarios=rows, risk_measure="max", lines="a")["comparison"]["rmk"]) == pytest.approx([30])


def test_value_at_a_fair_premium_is_minus_the_capital():
    means = pd.read_csv(GRID).mean()[["risk1", "risk2"]].to_dict()
    tables = capital(scenarios=GRID, risk_measure="wang", wang_lambda=0.5, premium=means)
    assert list(tables["value_impact"]["value"]) == pytest.approx(list(-tables["comparison"]["rmk"]))
    assert list(tables["value_impact"]["value"]) == pytest.approx([-9, -16], rel=0.02)  # Half of cov / sd, for normals.


def test_the_hybrid_keeps_the_assets_shapley_capital():
    tables = capital(**company("vb", 0.3, methods=["myers_read", "shapley", "shapley_hybrid"], excess_yield=0.02))
    found = tables["comparison"]
    assert list(found["shapley_hybrid"][3:]) == pytest.approx(list(found["shapley"][3:]))
    assert np.ptp((found["shapley_hybrid"] / found["myers_read"])[:3]) < 1e-12
    assert pick(tables["summary"], "investment_return", method="shapley") == pytest.approx(0.31, abs=0.005)


def test_the_best_mix_leaves_out_a_line_not_worth_writing():
    settings = mix(50, "count")
    settings["optimal_mix"]["lines"] += [{"name": "poor", "margin": 0.001, "contagion": 0.01}]
    assert list(capital(**settings)["mix"]["count"]) == pytest.approx([*case("meyers_50")["mix"]["count"], 0])


def test_a_small_book_is_further_from_homogeneous():
    found = capital(homogeneity=EXAMPLE["growth"]["homogeneity"])["homogeneity"]
    assert (found["difference"] < 0).all()
    assert found["difference"].is_monotonic_increasing
    assert case("mildenhall_limit")["homogeneity"]["multiplier"].item() == pytest.approx(1, abs=1e-6)


def test_warnings():
    ran = cli("capital", path("meyers_scenarios"), "--set", "capital.wang_lambda=1", "--set", "capital.correlation=0.5")
    assert "no effect on rmk, gross_up here: correlation, wang_lambda" in ran.err
    assert "rests on only 2 of the scenarios" in ran.err
    assert "The cv of B is above 1" in case("vb")["status"]["message"].item()


def test_a_misspelt_column_of_sources_is_reported(tmp_path):
    (tmp_path / "lines.csv").write_text("name,amount,cv,process_varience\na,100,0.2,50\n")
    assert "Did you mean 'process_variance'" in cli("capital", "--sources", tmp_path / "lines.csv", "--capital", 9).err


LINE = {"name": "a", "amount": 100, "cv": 0.2}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give a file of scenarios"),
        ({"sources": [LINE]}, "how much capital"),
        ({"sources": [LINE], "capital": 1, "default_ratio": 0.01}, "not both"),
        ({"sources": [LINE], "capital": -100}, "leaves no assets"),
        ({"sources": [LINE, LINE], "capital": 1}, "row 2, column 'name'"),
        ({"sources": [LINE | {"amount": 0}], "capital": 1}, "above 0"),
        ({"sources": [LINE | {"cv": 0}], "capital": 1}, "no volatility"),
        ({"sources": [LINE | {"kind": "bond"}], "capital": 1}, "'bond' is not known"),
        (
            {"sources": [LINE | {"name": kind, "type": kind} for kind in ("asset", "liability")], "capital": 1},
            "it kind",
        ),
        (
            {"scenarios": [{"a": n * n, "b": n % 3, "all": n * n + n % 3} for n in range(9)]},
            "'all' looks like the total",
        ),
        ({"scenarios": [{"a": 5, "p": 0.9}, {"a": 50, "p": 0.1}]}, "'p' looks like the weights"),
        ({"scenarios": [{"a": 5, "Weights": 9}, {"a": 50, "Weights": 1}]}, "Call it weight"),
        ({"sources": [LINE | {"process_variance": 401}], "capital": 1}, "exceeds"),
        ({"sources": [LINE], "capital": 1, "methods": "rmk"}, "needs scenarios"),
        ({"sources": [LINE], "capital": 1, "profit": {"aa": 1}}, "Did you mean 'a'"),
        ({"sources": [LINE | {"name": n} for n in range(17)], "capital": 9, "methods": "shapley"}, "at most 16"),
        (company("vb_table8", 0.3), "eigenvalue is -0.0287"),
        (company("vb", 0.3, volatility="lognormal"), "uncorrelated with lines"),
        (company("vb", 0.3, split={"line": "B", "parts": PARTS}), "adds up to 0.86"),
        (
            company("vb", 0.3, split={"line": "A", "parts": PARTS | {"A2": {"amount": 0.46, "cv": 0.9}}}),
            "no correlation",
        ),
        ({"scenarios": GRID, "capital": 1000, "methods": "myers_read"}, "largest total is 480"),
        ({"scenarios": GRID, "risk_measure": "threshold", "threshold": 999}, "largest total is 480"),
        ({"scenarios": GRID, "risk_measure": "window", "confidence_level": 0.999}, "outside 0 to 1"),
        ({"scenarios": GRID, "risk_measure": "wang"}, "needs a wang_lambda"),
        ({"scenarios": GRID, "premium": {"risk1": 1}}, "no amount for risk2"),
        ({"scenarios": path("rm_sources")}, "holds moments"),
        ({"scenarios": [{"a": 1, "b": 2}, {"a": 2, "b": 1}]}, "same in every scenario"),
        ({"scenarios": [{"a": 1, "b": 2}, {"a": 2}]}, "row 2, column 'b'"),
        ({"scenarios": [{"a": 1, "weight": -1}]}, "column 'weight'"),
        ({"scenarios": [{"a": 1, "weight": 0}]}, "every weight is zero"),
        ({"scenarios": [{"a": 1, "Total": 1}]}, "looks like the total"),
        ({"scenarios": [{"n": n, "a": n * n} for n in range(9)]}, "looks like a row number"),
        ({"cost_load": CASES["kneuer"]["cost_load"] | {"tax_rate": None}}, "give all of"),
    ],
)
def test_bad_input(settings, message):
    with pytest.raises(InputError, match=message):
        capital(**settings)


def test_an_analysis_without_simulations_is_refused():
    with pytest.raises(InputError, match="no simulations by line"):
        study({"data": BOOK, "mack": {}, "capital": {"from": "mack"}})
