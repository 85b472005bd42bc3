"""Every column of the result tables of `asbestos`, on inputs small enough to work by hand."""

import numpy as np
import pytest
from pytest import approx

import reservecli
from tests.analyses.test_asbestos import INSURED, POLICY, TREATY, model, run, warnings

NAN = np.nan


def assert_columns(table, **columns):
    for name, values in columns.items():
        assert table[name].astype(float).tolist() == approx(values, nan_ok=True), name


def test_one_insured_from_the_ground_up_to_net():
    treaty = TREATY | {"placed": 0.4, "collectible": 0.75, "reinsurer": "R"}
    small = [{"group": "g", "low": 10, "medium": 33, "high": 50, "case_reserve": 3}]
    policy = {"occ_limit": 1000, "share": 0.5}
    tables = run(model({"case_reserve": 50}, policy, treaties=[treaty], small_accounts=small, calibration=2))
    closed = np.array([20, 25, 25, 25, 15])
    assert_columns(tables["ground_up"], filed=[25] * 4 + [0], closed=closed, indemnity=10 * closed, expense=5 * closed)
    assert_columns(tables["funding"], ground_up_indemnity=[1100], ground_up_expense=[550], unfunded_indemnity=[100])
    assert_columns(tables["funding"], unfunded_expense=[50], company_indemnity=[500], company_expense=[250])
    assert_columns(tables["allocation"], opening_limit=[1000], indemnity=[1000], expense=[500], limit_left=[0])
    assert_columns(tables["allocation"], exhaustion_probability=[1], exhaustion_year=[2005], company_expense=[250])
    assert_columns(tables["by_insured"], gross=[750], scenario_gross=[750], ceded=[300], uncollectible=[75])
    assert_columns(tables["by_insured"], net=[525], case_reserve=[50], ibnr=[700])
    assert_columns(tables["small_accounts"], calibration=[2], low=[20], medium=[66], high=[100], case_reserve=[3])
    assert_columns(tables["totals"], reserve=[816], low=[770], high=[850], ceded=[326.4], uncollectible=[81.6])
    assert_columns(tables["totals"], net=[571.2], case_reserve=[53], ibnr=[763])
    paid = np.array([0.2, 0.25, 0.25, 0.25, 0.05])
    flows = tables["cash_flows"]
    assert_columns(flows, modelled_indemnity=500 * paid, modelled_expense=250 * paid, other=66 * paid)
    assert_columns(flows, amount=816 * paid, ceded=326.4 * paid, uncollectible=81.6 * paid, net=571.2 * paid)
    assert_columns(tables["recoveries"], year=range(2001, 2006), amount=326.4 * paid)


def test_what_is_left_of_a_limit_that_expense_uses_too():
    policies = run(model(policy={"occ_limit": 2000, "expense": "inside", "eroded": 100}))["allocation"]
    assert_columns(policies, opening_limit=[1900], limit_left=[250], exhaustion_probability=[0], exhaustion_year=[NAN])


def test_the_distributions_are_those_of_the_saved_trials():
    treaties = [TREATY | {"placed": 0.4, "collectible": 0.75}]
    simulation = {"simulations": 101, "levels": [0.1, 0.9], "correlation_tests": [0], "save_simulations": True}
    tables = run(
        model({"shape": 4}, treaties=treaties, small_accounts=[{"group": "g", "low": 7, "high": 7}], **simulation)
    )
    gross = tables["simulations"].gross.to_numpy()
    ends = np.quantile(gross, [0.1, 0.9])
    assert_columns(tables["simulations"], ceded=0.4 * gross, uncollectible=0.1 * gross, net=0.7 * gross)
    assert_columns(tables["insured_simulations"], simulation=range(1, 102), gross=gross)
    assert_columns(tables["quantiles"], reserve=ends + 7, modelled=ends, modelled_net=0.7 * ends)
    for name in ("insured_quantiles", "correlation_quantiles"):
        assert_columns(tables[name], reserve=ends, tvar=tables["quantiles"].tvar.to_numpy() - 7)
    spread = [gross.std(ddof=1)]
    assert_columns(tables["correlations"], mean=[gross.mean()], total_se=spread, low=ends[:1], high=ends[1:])
    assert_columns(tables["by_insured"], total_se=spread, scenario_gross=[1650])
    assert_columns(tables["funding"], shape=[4])
    assert_columns(tables["summary"], net=0.7 * (np.array([ends[0], gross.mean(), ends[1]]) + 7))


def test_assumed_business():
    cedants = [
        {"cedant": "a", "case_reserve": 10, "ceded_ibnr": 6, "ceded_case": 2, "reserve_factor": 2},
        {"cedant": "b", "case_reserve": 20, "ceded_ibnr": 2, "ceded_case": 2, "ibnr_ratio": 0.5},
        {"cedant": "c", "case_reserve": 30, "leverage_factor": 1.5},
    ]
    cessions = {"assumed": {"ceded": 0.2, "collectible": 0.75}}
    tables = run({"assumed": {"cedants": cedants, "inadequacy": [1, 3]}, "cessions": cessions})
    assumed = tables["assumed"]
    assert list(assumed.ratio_source) == ["statement", "selected", "pooled"]
    assert_columns(assumed, ibnr_ratio=[3, 0.5, 2], reserve_factor=[2, 1, 1], leverage_factor=[1, 1, 1.5])
    assert_columns(assumed, ibnr_low=[60, 10, 90], ibnr_medium=[120, 20, 180], ibnr_high=[180, 30, 270])
    assert_columns(tables["totals"], reserve=[380], ceded=[76], uncollectible=[19])


def test_the_account_and_policy_methods():
    pure = {
        "accounts": [
            {"account": "a", "report_year": 1998, "annual_ground_up": 10},
            {"account": "b", "report_year": 1999, "annual_ground_up": 20},
        ],
        "layer_bounds": [0, 10, 30],
        "burn_rates": [{"attachment": 0, "low": 0.4, "high": 0.8}],
        "potential_policies": [{"count": 4, "attachment": 5, "limit": 20, "share": 0.5}],
        "policy_history": [
            {"report_year": 1998, "attachment": 0, "limit": 10, "liability": 6, "liability_high": 12},
            {"report_year": 1999, "attachment": 10, "limit": 40, "liability": 9},
        ],
        "report_pattern": [{"year": 1, "share": 0.5}, {"year": 2, "share": 0.5}],
        "report_year_trend": -0.2,
        "weights": {"account": 0.25, "policy": 0.75},
    }
    tables = run({"pure_ibnr": pure})
    layers = tables["burn_layers"].query("estimate == 'medium'")
    assert list(layers.source) == ["selected", "pooled"]
    assert_columns(layers, limit=[10, 20], burn_rate=[0.6, 0.25], exposure=[10, 30], ibnr=[6 * 0.72, 7.5 * 0.72])
    assert_columns(tables["burn_history"], accounts=[1] * 4, limit=[10, 20] * 2, burn_rate=[1, 0, 1, 0.5])
    costs = tables["loss_costs"].query("estimate == 'high'")
    assert_columns(costs, liability=[12, 9], adjusted_exposure=[10, 20], loss_cost_factor=[1.2, 0.45])
    method = tables["policy_method"]
    assert_columns(method, loss_cost_factor=[0.5, 0.5, 0.7], trended_factor=[0.36, 0.36, 0.504])
    assert_columns(method, adjusted_exposure=[30] * 3, ibnr=[10.8, 10.8, 15.12])
    assert_columns(tables["pure_ibnr_by_year"], period=[1, 2] * 2, medium=[5.4, 4.32, 6, 4.8])
    assert_columns(tables["pure_ibnr"], weight=[0.25, 0.75], low=[11.5 * 0.72, 10.8], high=[15.5 * 0.72, 15.12])
    assert_columns(tables["totals"], reserve=[0.25 * 9.72 + 0.75 * 10.8])
    assert "leaves out 10 of potential" in warnings(run({"pure_ibnr": pure | {"layer_bounds": [0, 10, 20]}}))


def test_the_working_of_the_benchmarks():
    history = [{"year": 1998, "gross": 50, "is_prior": 1}, {"year": 1999, "gross": 30, "gross_adjustment": -20}]
    industry = {"year": 1999, "basis": "gross", "cumulative_paid": 800, "ultimate": 2000, "incurred": 1000}
    selections = {"survival_ratio": 4, "company_incurred": 90, "development_adjustment": 2, "gross_case_reserve": 5}
    benchmarks = {"industry": industry | {"paid": [{"year": 1999, "gross": 100}]}, **selections}
    tables = run({"paid_history": [*history, {"year": 2000, "gross": 20}], "benchmarks": benchmarks})
    assert_columns(tables["paid_averages"], paid=[25, 25], adjusted_paid=[15, 15])
    assert_columns(tables["market_shares"], share=[0.3, 0.3, 0.1])
    medium = tables["benchmarks"].query("estimate == 'medium'")
    assert_columns(medium, base=[15, 1200, 80, 90], factor=[4, 0.3, 3, 2], indicated=[60, 360, 240, 190])
    assert_columns(medium, paid_since=[0, 20, 20, 20], reserve=[60, 340, 220, 170], ibnr=[55, 335, 215, 165])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (model({"case_reserve": 1651}), "IBNER is negative"),
        (model({"pending": 0, "future_claims": 0}), "no cost to allocate"),
        (model({"rule": "by_year"}), "rule has no effect"),
        (model(policy={"share": 0}), "no share of any open policy"),
        (model(block=[{"year": 1971}]), "no weight in the block"),
        (model(coverage=[POLICY, POLICY | {"year": 1972}]), "have no cover"),
        (model({"nonproducts_share": 0.5}, {"agg_limit": 9, "agg_applies": "all"}), "counts twice"),
        (model({"nonproducts_share": 1}, {"eroded": 9}), "products claims only"),
        (model(policy={"rank": 2, "attachment": 5}, rule="by_layer"), "need every carrier's"),
        ({"small_accounts": [{"group": "g", "low": 1, "high": 3, "case_reserve": 2.1}]}, "is negative"),
    ],
)
def test_what_draws_a_warning(settings, message):
    assert message in warnings(run(settings))


def test_a_trend_that_is_hardly_meant_is_warned_of():
    with pytest.warns(UserWarning, match="read as 60%"):
        reservecli.run({"asbestos": model({"indemnity_trend": 0.6})})


def test_a_total_row_is_not_an_insured_or_a_group():
    groups = [{"group": name, "low": low, "high": 3 * low} for name, low in (("a", 1), ("Total", 5), ("b", 4))]
    total = {"insured": "Total", "pending": INSURED["pending"], "future_claims": INSURED["future_claims"]}
    tables = run(model(insureds=[INSURED, total], small_accounts=groups))
    assert tables["totals"].reserve.item() == approx(1660)
    assert tables["status"].status.item() == "ok"
