from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from reservecli import InputError
from tests.support import cli, every_expected_row, expected, pick, study

PAPER = {
    "claims": 10_000,
    "claims_variance": 15_000,
    "pareto_shape": 1.25,
    "pareto_scale": 2000,
    "pareto_threshold": 1000,
    "pareto_share_below": 0.5,
    "attachment": 1e6,
    "limit": 5e6,
}
CASES = {
    "paper": {"grid": "round_no_zero", "grid_points": 20, "save_distribution": True},
    "mean_preserving_1000": {"amounts": [5e6, 1e7]},
}
COLUMNS = {
    "prob_excess": ("claims", "share_attaching"),
    "prob_limit": ("claims", "share_exhausting"),
    "excess_a": ("claims", "panjer_a"),
    "excess_b": ("claims", "panjer_b"),
    "excess_count_mean": ("claims", "claims"),
    "excess_count_variance": ("claims", "claims_variance"),
    "severity_mean": ("claims", "severity_mean"),
    "severity_sd": ("claims", "severity_sd"),
    "discrete_severity_mean": ("accuracy", "grid_severity_mean"),
    "discrete_severity_sd": ("accuracy", "grid_severity_sd"),
    "exact_aggregate_mean": ("accuracy", "exact_mean"),
    "exact_aggregate_sd": ("accuracy", "exact_sd"),
    "computed_aggregate_mean": ("totals", "mean"),
    "computed_aggregate_sd": ("totals", "sd"),
    "severity_pmf": ("severity", "probability", "loss"),
    "aggregate_pmf": ("distribution", "probability", "loss"),
    "aggregate_cdf": ("distribution", "cumulative", "loss"),
    "quantile": ("quantiles", "loss", "level"),
    "stop_loss": ("stop_loss", "expected_excess", "amount"),
}


def run(**settings):
    return study({"aggregate": settings})["aggregate"]


@cache
def case(name):
    return run(**PAPER, **CASES[name])


@every_expected_row("aggregate-excess")
def test_expected_figure(row):
    tables, quantity, found = case(row["case"]), row["quantity"], {}
    if row["case"] == "paper":
        # The paper's moments are sums over the points that it lists.
        listed, claims = tables["distribution"], tables["claims"]
        mean = listed.loss @ listed.probability
        found = {
            "points": len(listed),
            "cumulative_at_stop": listed.cumulative.iloc[-1],
            "computed_aggregate_mean": mean,
            "computed_aggregate_sd": np.sqrt((listed.loss - mean) ** 2 @ listed.probability),
            "prob_limit_given_excess": (claims.share_exhausting / claims.share_attaching).item(),
        }
    if quantity not in found:
        table, column, *keys = COLUMNS[quantity]
        found[quantity] = pick(tables[table], column, **{key: float(row["key"]) for key in keys})
    assert found[quantity] == expected(row)


def test_the_papers_grid_is_warned_of_and_the_default_is_not():
    assert "moves the mean by +2.1" in case("paper")["status"].message.item()
    assert case("mean_preserving_1000")["status"].status.item() == "ok"


def test_example_end_to_end(tmp_path):
    terms = ("--aggregate-deductible", 5_000_000, "--aggregate-limit", 5_000_000)
    ran = cli("aggregate", "-c", "configs/aggregate.yaml", *terms, "--json", "-o", tmp_path)
    assert ran.table("aggregate.totals")["mean"].item() == approx(1_637_934 - 360_231, abs=5)
    assert ran.table("aggregate.quantiles").loss.agg(["min", "max"]).tolist() == [0, 5e6]
    assert "Chance of a larger loss" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_aggregate_terms_on_claims_that_all_fill_the_layer():
    sizes, count = [{"amount": 10}, {"amount": 1000}], stats.poisson(2)
    totals = run(claims=4, severity_table=sizes, attachment=10, limit=30, aggregate_deductible=30, aggregate_limit=60)[
        "totals"
    ]
    assert totals["mean"].item() == approx(30 * count.pmf(2) + 60 * count.sf(2))
    assert [totals.loss_probability.item(), totals.exhaustion_probability.item()] == approx(count.sf([1, 2]))


def test_the_chance_of_a_loss_counts_claims_that_the_grid_moves_to_zero():
    totals = run(claims=2, severity_mean=10, severity_cv=1, limit=1000, grid_points=5)["totals"]
    assert totals.loss_probability.item() == approx(1 - np.exp(-2))


def test_adjacent_layers_add_up_and_their_cells_replace_the_settings():
    layers = [
        {"layer": "low", "limit": 2e6},
        {"layer": "high", "attachment": 3e6, "limit": 3e6},
        {"layer": "whole"},
    ]
    means = run(**PAPER, layers=layers)["totals"].set_index("layer")["mean"]
    assert means.low + means.high == approx(means.whole) == 5_063_726


def test_a_flag_that_the_table_overrules_is_warned_of():
    example = ("aggregate", "sample_data/aggregate/layers.csv")
    assert "limit has no effect" in cli(*example, "--limit", 7).err
    assert not cli(*example, "--aggregate-limit", 9e6).err


@pytest.mark.parametrize("terms", [{"claims": 0, "attachment": 0}, {"claims": 5, "attachment": 100}])
def test_a_layer_that_no_claim_reaches(terms):
    tables = run(**terms, limit=10, severity_table=[{"amount": 100}])
    assert tables["totals"]["mean"].item() == 0 == tables["quantiles"].tvar.max()
    assert "No claim reaches" in tables["status"].message.item()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"claims": None}, "give claims"),
        ({"claims": -1}, "claims"),
        ({"limit": None}, "unlimited layer"),
        ({"limit": 0}, "limit"),
        ({"grid_points": 0}, "grid_points"),
        ({"stop_probability": 1}, "stop_probability"),
        ({"pareto_share_below": 1}, "pareto_share_below"),
        ({"claims_variance": 9000}, "below claims"),
        ({"attachment": 500}, "below pareto_threshold"),
        ({"pareto_scale": -1000}, "must be above zero"),
        ({"pareto_shape": None}, "give the size of a claim"),
        ({"severity_mean": 5}, "mix two curves"),
        ({"severity_table": [{"amount": 1}]}, "not both"),
        ({"layers": [{"layer": "a"}, {"layer": "a"}]}, "row 2, column 'layer'"),
        ({"layers": [{"layer": "a", "limit": -5}]}, "row 1, column 'limit'"),
        ({"attachment": 1000, "claims": 1e9, "claims_variance": None, "grid_points": 1000}, "Lower grid_points"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(InputError, match=message):
        run(**PAPER | change)


def test_a_severity_table_must_add_up():
    with pytest.raises(InputError, match=r"adds up to 0\.9"):
        run(claims=1, limit=5, severity_table=[{"amount": 1, "probability": 0.9}])
