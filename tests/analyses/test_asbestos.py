import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import nbinom, norm

from reservecli.core.asbestos import ibnr
from reservecli.core.asbestos.claim_counts import negative_binomial
from tests.support import ROOT, cli, pick, study

EXAMPLE = ("asbestos", "-c", ROOT / "configs/asbestos.yaml", "--simulations", 1100)
PAID = "sample_data/asbestos/paid_history.csv"
INDUSTRY = {"year": 2000, "cumulative_paid": 21.6e9, "ultimate": [55e9, 70e9]}
PATTERNS = [{"lag": 0, "closure": 0.4, "pending_closure": 1}, {"lag": 1, "closure": 0.6}]
INSURED = {
    "insured": "A",
    "pending": 10,
    "future_claims": 100,
    "last_filing_year": 2004,
    "filing_decay": 0,
    "indemnity_severity": 10,
    "expense_severity": 5,
}
POLICY = {"insured": "A", "year": 1970, "rank": 1, "attachment": 0, "occ_limit": 1e9, "agg_limit": None, "share": 1}
TREATY = {"year": 1970, "retention": 0, "expense": "included"}


def model(insured=None, policy=None, **settings):
    """One insured that costs 1,100 of indemnity and 550 of expense, all of it the company's."""
    inputs = {"insureds": [INSURED | (insured or {})], "coverage": [POLICY | (policy or {})], "patterns": PATTERNS}
    return {"valuation_year": 2000, "rule": "pro_rata", **inputs, **settings}


def run(settings):
    return study({"asbestos": settings})["asbestos"]


def warnings(tables):
    return str(tables["status"].message.item())


@pytest.fixture(scope="module")
def example():
    return cli(*EXAMPLE, "--json", "--jobs", 1)


def test_example_reconciles(example):
    summary, parts, totals, insureds, funding, policies, flows, recoveries = (
        example.table(f"asbestos.{name}")
        for name in (
            "summary",
            "by_component",
            "totals",
            "by_insured",
            "funding",
            "allocation",
            "cash_flows",
            "recoveries",
        )
    )
    assert example.table("asbestos.status").status.item() == "ok"
    assert len(insureds) >= 20
    assert set(example.table("asbestos.pure_ibnr").method) >= {"judgmental", "emergence", "account", "policy"}
    amounts = ["gross", "ceded", "uncollectible", "net", "case_reserve", "ibnr"]
    assert parts.groupby("estimate", sort=False)[amounts].sum().to_numpy() == approx(summary[amounts].to_numpy())
    assert list(parts.net) == approx(list(parts.gross - parts.ceded + parts.uncollectible))
    assert list(parts.gross) == approx(list(parts.case_reserve + parts.ibnr))
    assert ((parts.uncollectible > 0) & (parts.uncollectible < parts.ceded) & (parts.ceded < parts.gross)).all()
    assert list(summary.gross) == approx([totals.low.item(), totals.reserve.item(), totals.high.item()])
    modelled = parts[(parts.estimate == "medium") & (parts.component == "modelled")]
    assert list(insureds[amounts].sum()) == approx(list(modelled[amounts].sum()))
    by_year = flows.rename(columns={"amount": "gross"})[amounts[:4]].sum()
    assert list(by_year) == approx(list(summary[amounts[:4]].iloc[1]))
    assert list(recoveries.groupby("year").amount.sum()) == approx(list(flows.ceded))
    paid, funding = policies.groupby("insured").sum(numeric_only=True), funding.set_index("insured").sort_index()
    for kind in ("indemnity", "expense"):
        assert list(paid[kind] + funding[f"unfunded_{kind}"]) == approx(list(funding[f"ground_up_{kind}"]))
        assert list(paid[f"company_{kind}"]) == approx(list(funding[f"company_{kind}"]))
    assert (policies.indemnity <= policies.opening_limit + 1e-6).all()


def test_results_do_not_depend_on_jobs_or_row_order(example, tmp_path):
    shuffled = []
    for name in ("insureds", "coverage"):
        table = pd.read_csv(f"sample_data/asbestos/{name}.csv", dtype=str)
        table.sample(frac=1, random_state=1).to_csv(tmp_path / f"{name}.csv", index=False)
        shuffled += [f"--{name}", tmp_path / f"{name}.csv"]
    assert cli(*EXAMPLE, "--json", "--jobs", 2, *shuffled).json["analyses"] == example.json["analyses"]


def test_report_and_saved_simulations(example, tmp_path):
    ran = cli(*EXAMPLE, "-o", tmp_path, "--save-simulations", "--set", "asbestos.correlation_tests=[]")
    assert "Unpaid liabilities are" in ran.out
    report = (tmp_path / "report.html").read_text()
    assert all(title in report for title in ("Coverage of Boilers A", "Expected payments", "Methods side by side, net"))
    saved = pd.read_parquet(tmp_path / "asbestos" / "simulations.parquet")
    assert saved.gross.mean() == approx(example.table("asbestos.by_insured").gross.sum())
    assert saved.gross.std() == approx(pick(example.table("asbestos.correlations"), "total_se", correlation=0.5))


def test_a_paid_history_alone_gives_the_benchmarks():
    methods = cli("asbestos", PAID, "--survival-ratio", "[8,15]", "--json").table("asbestos.methods")
    assert [pick(methods, end, basis="net") for end in ("low", "high")] == approx([8 * 1.3e6, 15 * 1.3e6])
    assert "--survival-ratio" in cli("asbestos", PAID).err
    assert "nothing to estimate" in cli("asbestos", code=2).err


def test_benchmark_variants():
    premiums = [{"company": 1, "industry": 1000}, {"company": 5, "industry": 2000}]
    selections = {"market_share": 13.05e6 / 21.6e9, "company_incurred": 20e6, "net_case_reserve": 1e6}
    selections |= {"survival_ratio": 10, "annual_gross_paid": 2e6, "net_to_gross": 0.5}
    industry = INDUSTRY | {"incurred": 27.5e9, "premiums": premiums}
    found = run({"paid_history": PAID, "benchmarks": {"industry": industry, **selections}})["benchmarks"]
    low = found[(found.estimate == "low") & (found.basis == "net")].set_index("method")
    assert low.reserve["market_share"] == approx(low.reserve["paid_development"])
    assert low.reserve["premium_share"] == approx(0.002 * 33.4e9 - 1.3e6)
    assert low.reserve["incurred_development"] == approx(40e6 - 14.35e6)
    assert low.ibnr["survival_ratio"] == approx(9e6)


@pytest.mark.parametrize("noise", [{}, {"filing_concentration": 5}])
def test_simulation_keeps_the_mean_and_correlation_widens_the_total(noise):
    risky = INSURED | {"shape": 4, "indemnity_sigma": 0.2, "expense_sigma": 0.1, "indemnity_trend": 0.3}
    insureds, coverage = ([row | {"insured": name} for name in "ABCD"] for row in (risky, POLICY))
    tables = run(model(insureds=insureds, coverage=coverage, simulations=20_000, **noise))
    tested, scenario = tables["correlations"], tables["by_insured"].scenario_gross.sum()
    assert (abs(tested["mean"] - scenario) < 4 * tested.total_se / np.sqrt(20_000)).all()
    assert tested.total_se.is_monotonic_increasing
    assert tested.total_se.iloc[-1] / tested.total_se.iloc[0] == approx(2, rel=0.06)


def test_spreads_of_count_and_severity():
    counted = run(model({"shape": 4}, simulations=20_000, correlation_tests=[]))
    assert counted["totals"].modelled_se.item() == approx(15 * np.sqrt(100 + 100**2 / 4), rel=0.03)
    once = [{"insured": "A", "year": 2004, "indemnity": 100, "expense": 0}]
    walked = run(model(insureds=[{"insured": "A", "indemnity_sigma": 0.1}], projections=once, simulations=20_000))
    assert walked["totals"].modelled_se.item() == approx(100 * np.sqrt(np.expm1(4 * 0.1**2)), rel=0.03)


def test_filing_years_are_drawn_and_the_last_follows_the_count():
    years = [{"end": "last", "year": year, "probability": 0.5} for year in (2001, 2003)]
    insured = {
        "pending": 0,
        "last_filing_year": None,
        "indemnity_severity": 1,
        "indemnity_trend": 1,
        "expense_severity": 0,
    }
    early, late = 100 * 2 * 1.6, 100 * 14 / 3 * 1.6
    tables = run(model(insured, filing_years=years))
    assert list(tables["summary"].gross) == approx([early, (early + late) / 2, late], rel=0.02)
    linked = run(model(insured | {"shape": 2}, filing_years=years, last_year_correlation=0.9))
    assert linked["totals"].reserve.item() > 1.15 * (early + late) / 2


@given(st.floats(0.5, 1e5), st.floats(0.05, 1e4))
def test_count_table_matches_the_negative_binomial(mean, shape):
    scores = np.linspace(-3.9, 3.9, 30)
    exact = nbinom.ppf(norm.cdf(scores), shape, shape / (shape + mean))
    assert negative_binomial(mean, shape).at(scores) == approx(exact, rel=1e-3, abs=1)


@given(st.integers(0, 500), st.integers(1, 500), st.integers(1995, 2005), st.integers(2005, 2040), st.floats(-0.1, 0.5))
def test_every_claim_closes(pending, future, first, last, decay):
    terms = {"first_filing_year": first, "last_filing_year": last, "filing_decay": round(decay, 4)}
    ground_up = run(model({"pending": pending, "future_claims": future, **terms}))["ground_up"]
    assert ground_up.closed.sum() == approx(pending + future)
    assert list(ground_up.year[ground_up.filed > 0]) == list(range(max(first, 2001), last + 1))


def test_yearly_counts_and_a_moving_disease_mix():
    filings = [{"insured": "A", "year": year, "claims": 10} for year in (2001, 2002, 2003)]
    diseases = [
        {"year": year, "disease": disease, "share": share, "severity": cost, "trend": 0.1}
        for year, paid in ((2001, 0.5), (2003, 0.1))
        for disease, share, cost in (("cancer", paid, 100), ("dismissed", 1 - paid, 0))
    ]
    blank = dict.fromkeys(["pending", "future_claims", "last_filing_year", "filing_decay", "indemnity_severity"])
    ground_up = run(model(blank, filings=filings, diseases=diseases))["ground_up"]
    assert list(ground_up.indemnity) == approx([4 * 50 * 1.1, 10 * 30 * 1.1**2, 10 * 10 * 1.1**3, 6 * 10 * 1.1**4])


def test_an_excess_policy_does_not_drop_into_a_gap():
    excess = {"rank": 2, "attachment": 1000, "occ_limit": 5000}
    tables = run(model(policy=excess))
    assert tables["totals"].reserve.item() == approx(150)
    assert pick(tables["allocation"], "exhaustion_year", inserted=True) == 2005
    assert "gaps" in warnings(tables)
    assert run(model(policy=excess | {"eroded": 1}))["totals"].reserve.item() == approx(1650)


def test_block_weights_occurrences_and_hazards():
    coverage = [POLICY | {"year": year, "occ_limit": 100, "agg_limit": 150} for year in (1970, 1971)]
    block = [{"year": 1970, "weight": 9, "occurrences": 3}, {"year": 1971, "weight": 1}]
    policies = run(model({"nonproducts_share": 0.5}, coverage=coverage, block=block))["allocation"]
    assert list(policies.indemnity) == approx([150, 55, 300, 55])
    assert list(policies.hazard) == ["products"] * 2 + ["nonproducts"] * 2


def test_treaties_count_past_payments():
    treaties = [TREATY | {"retention": 500, "limit": 1000, "placed": 0.5}]
    paid = {"paid_indemnity": 600, "paid_expense": 100}
    assert run(model(policy=paid, treaties=treaties))["totals"].ceded.item() == approx(400)
    implied = run(model(policy={"eroded": 600}, treaties=treaties))
    assert implied["totals"].ceded.item() == approx(450)
    assert "taken as indemnity paid" in warnings(implied)


def test_treaties_that_recover_nothing_or_more_than_the_gross_are_warned_of():
    assert "recover nothing: 1999" in warnings(run(model(treaties=[TREATY | {"year": 1999}])))
    paid = {"paid_indemnity": 100, "paid_expense": 5000}
    tables = run(model(policy=paid, treaties=[TREATY | {"retention": 100, "expense": "pro_rata"}]))
    assert tables["totals"].ceded.item() == approx(1100 * (1 + 5550 / 1200))
    assert "more than the gross" in warnings(tables)


def test_a_study_with_no_paid_history_can_be_verified(tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"asbestos": model()}))
    cli("run", tmp_path / "c.yaml", "-o", tmp_path / "out", "--format", "csv")
    assert "reproduce exactly" in cli("verify", tmp_path / "out").out


def test_other_components_their_cessions_and_timing():
    groups = [{"group": "g", "count": 10, "decay": 0.5, "cost": 8, "cost_high": 16, "trend": 0.25}]
    pure = {"judgmental": {"factor": 0.5}, "emergence": {"groups": groups, "years": 2}, "additional": 7}
    cedant = {"cedant": "c", "case_reserve": 100, "ibnr_ratio": 2, "speed": "Slow", "leverage_factor": 3}
    tables = run(
        model(
            {"case_reserve": 650, "claims_estimate": 825},
            treaties=[TREATY | {"placed": 0.4, "collectible": 0.75}],
            small_accounts=[{"group": "g", "low": 10, "high": 30}],
            assumed={"cedants": [cedant], "scores": {"speed": {"slow": 1.5}}},
            pure_ibnr=pure | {"weights": {"judgmental": 0.2, "emergence": 0.8}},
            payment_pattern=[0] * 7 + [1],
        )
    )
    medium = tables["by_component"].query("estimate == 'medium'")
    assert list(medium.gross) == approx([1650, 40, 1000, 0.2 * 500 + 0.8 * 81.25 + 7])
    assert list(medium.net / medium.gross) == approx([0.7, 0.7, 1, 0.7])
    assert pick(tables["pure_ibnr"], "high", method="emergence") == approx(162.5)
    assert pick(tables["cash_flows"], "amount", period_end="2008-12-31") == approx(medium.gross.iloc[1:].sum())


@given(st.lists(st.floats(0, 1e4), min_size=1, max_size=9), st.sets(st.integers(1, 9000), min_size=1, max_size=6))
def test_burn_rates_fall_and_add_back_to_the_losses(losses, tops):
    losses, bounds = np.array(losses).round(3), np.array([0.0, *sorted(tops)])
    rates = ibnr.burn_rates(losses, bounds)
    assert rates @ np.diff(bounds) * len(losses) == approx(np.minimum(losses, bounds[-1]).sum())
    for found in (rates, np.nan_to_num(ibnr.extrapolate_burn(rates, bounds))):
        assert (np.diff([1, *found, 0]) <= 1e-12).all()


def test_extrapolation_piercing_and_report_trend():
    bounds = np.array([0.0, 2, 6, 10, 22])
    assert ibnr.extrapolate_burn(np.array([0.8, 0.2, 0.1, 0]), bounds)[-1] == approx(0.05)
    chances = ibnr.chance_of_piercing(np.array([10.0, 10, 30, 50]), np.array([0.0, 10, 20, 50]))
    assert chances == approx([1, 0.5, 0.375, 0])
    assert ibnr.report_factors(np.array([0.7, 0.3]), 0).sum() == approx(1)


@given(st.sampled_from(["case_reserve", "ceded_ibnr", "reserve_factor", "leverage_factor"]), st.integers(2, 9))
def test_assumed_ibnr_is_linear_in_each_factor(column, scale):
    cedant = {"case_reserve": 5, "ceded_ibnr": 3, "ceded_case": 2, "reserve_factor": 2, "leverage_factor": 4}
    cedant[column] *= scale
    tables = run({"assumed": {"cedants": [{"cedant": "c", **cedant}], "inadequacy": [1, 2, 4]}})
    assert list(tables["summary"].ibnr) == approx([60 * scale, 120 * scale, 240 * scale])


def test_settings_and_columns_that_do_nothing_are_reported(tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"asbestos": model({"indemnity_sigm": 0.1}, count_correlation=0.5)}))
    said = cli("run", tmp_path / "c.yaml").err
    assert "Did you mean 'indemnity_sigma'?" in said
    assert "nothing is simulated: count_correlation" in said


_POTENTIAL = {"potential_policies": [{"attachment": 5, "limit": 5}], "report_pattern": [{"year": 1, "share": 1}]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (model({"pending": -1}), "column 'pending'"),
        (model({"last_filing_year": 2000}), "after the valuation year"),
        (model({"indemnity_trend": -1}), "above -1"),
        (model({"expense_severity": None}), "column 'expense_severity'"),
        (model({"high": 250, "prob_above_high": 0.2}), "must lie between"),
        (model({"rule": "by_layr"}), "Did you mean 'by_layer'"),
        (model(rule=None), "give pro_rata"),
        (model(valuation_year=None), "Give as_of"),
        (model(policy={"insured": "B"}), "not in insureds"),
        (model(policy={"eroded": 2e9}), "above the limit"),
        (model(policy={"share": 1.5}), "column 'share'"),
        (model(coverage=[POLICY, POLICY]), "Co-insurers"),
        (model(coverage=[POLICY, POLICY | {"rank": 2, "attachment": 5}]), "overlaps"),
        (model(patterns=[{"lag": 0, "closure": 0.9, "pending_closure": 1}]), "adds up to 0.9"),
        (model(block=[{"year": 1970, "weight": 0}]), "weight of 0"),
        (model(treaties=[TREATY, TREATY | {"retention": 9}]), "more than all"),
        (model(paid_history=PAID), "ends in 2001"),
        (model({"shape": 1}, simulations=100_000_000), "Lower simulations"),
        ({"small_accounts": [{"group": "g", "low": 2, "high": 1}]}, "must not fall"),
        ({"assumed": {"cedants": [{"cedant": "c", "case_reserve": 1}]}}, "no cedant has"),
        ({"pure_ibnr": {"layer_bounds": [0, 9, 5], **_POTENTIAL}}, "must increase"),
        ({"pure_ibnr": {"layer_bounds": [0, 10], **_POTENTIAL}}, "No burn rate"),
        ({"pure_ibnr": {"loss_cost_factor": 1, **_POTENTIAL}}, "prob_pierce"),
        ({"paid_history": PAID, "benchmarks": {"industry": INDUSTRY | {"ultimate": 1}}}, "below cumulative_paid"),
    ],
)
def test_bad_input_is_explained(settings, message, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"asbestos": settings}).replace(PAID, f"{ROOT / PAID}"))
    assert message in cli("run", tmp_path / "c.yaml", code=2).err


def test_pure_ibnr_methods_count_equally_unless_they_are_given_weights():
    """Half of the modelled IBNER of 1,000, and 10 x 8 x (0.625 + 0.625 ^ 2) from new defendants."""
    groups = [{"group": "g", "count": 10, "decay": 0.5, "cost": 8, "trend": 0.25}]
    pure = {"judgmental": {"factor": 0.5}, "emergence": {"groups": groups, "years": 2}}
    tables = run(model({"case_reserve": 650}, pure_ibnr=pure))
    assert tables["pure_ibnr"].weight.tolist() == [0.5, 0.5]
    assert pick(tables["by_component"], "gross", component="pure_ibnr", estimate="medium") == approx((500 + 81.25) / 2)
