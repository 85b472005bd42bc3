from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from reservecli import InputError
from tests.analyses.through_cli import first_row, part, run_cli, warnings_of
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


def sizes(*pairs, chance="probability", **more):
    return [{"amount": amount, chance: share, **more} for amount, share in pairs]


OFF_GRID = {
    "claims": 2,
    "limit": 750_000,
    "aggregate_deductible": 200_000,
    "aggregate_limit": 300_000,
    "amounts": 100_000,
    "severity_table": sizes((100_000, 0.7), (250_000, 0.2), (1_000_000, 0.1)),
}


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_the_grid_holds_tabulated_sizes(unit):
    config = {name: unit * value for name, value in OFF_GRID.items() if name != "severity_table"} | {"claims": 2}
    config["severity_table"] = [row | {"amount": unit * row["amount"]} for row in OFF_GRID["severity_table"]]
    ran = run_cli({"aggregate": config})
    # The three sizes have independent Poisson counts.
    small, no_larger, one_middle = stats.poisson(1.4), np.exp(-0.6), 0.4 * np.exp(-0.6)
    totals = first_row(ran, "aggregate.totals")
    assert totals["loss_probability"] == approx(1 - no_larger * small.cdf(2)) == approx(0.5426, abs=1e-4)
    assert totals["exhaustion_probability"] == approx(1 - no_larger * small.cdf(4) - one_middle * small.cdf(2))
    assert first_row(ran, "aggregate.stop_loss")["probability"] == approx(1 - no_larger * small.cdf(1))
    assert first_row(ran, "aggregate.accuracy")["grid_points"] == 15
    assert not warnings_of(ran)


def test_a_chance_that_the_grid_blurs_is_warned_of():
    irregular = sizes((100_000, 0.7), (250_001, 0.2), (1_000_000, 0.1))
    for change in ({"grid_points": 1000}, {"severity_table": irregular}):
        assert "total of 200,000" in warnings_of(run_cli({"aggregate": OFF_GRID | change}))
    clear = {"grid_points": 1000, "aggregate_deductible": 160_000, "aggregate_limit": None, "amounts": 0}
    assert not warnings_of(run_cli({"aggregate": OFF_GRID | clear}))


def test_the_chance_of_passing_zero_is_that_of_any_claim():
    tables = run(claims=2, severity_mean=10, severity_cv=1, limit=1000, grid_points=5, amounts=0)
    assert tables["stop_loss"].probability.item() == approx(1 - np.exp(-2))


@pytest.mark.parametrize("chance", ["count", "weight"])
def test_sizes_may_be_counted(chance):
    table = sizes((10_000, 90), (200_000, 9), (1_000_000, 1), chance=chance)
    ran = run_cli({"aggregate": {"claims": 10, "attachment": 100_000, "limit": 400_000, "severity_table": table}})
    assert first_row(ran, "aggregate.totals")["mean"] == approx(130_000)
    assert not warnings_of(ran)


TWO_LAYERS = sizes((5, 1), layer="a") + sizes((9, 1), layer="b")


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"severity_table": sizes((5, 0.99), (900, 0.01), chance="probabilty")}, "Did you mean 'probability'"),
        ({"severity_table": sizes((5, 0.9), (900, 0.097))}, "adds up to 0.997, and is scaled"),
        ({"severity_table": TWO_LAYERS + sizes((7, 1), layer="A"), "layers": [{"layer": "a"}]}, "only in case"),
        ({"severity_table": [{"amount": 5, "layer": "a"}, {"amount": 9, "layer": "b"}]}, "sizes of several layers"),
        ({"layers": [{"limit": 5000, "aggregate_limit": 3}]}, "3 is read as an amount"),
        ({"layers": [{"atachment": 2}]}, "Did you mean 'attachment'"),
        ({"severity_table": None, "severity_mean": 100, "severity_cv": 80}, "80 is read as 8,000%"),
        ({"stop_probability": 0.9}, "stop_probability has no effect"),
    ],
)
def test_a_slip_is_named(change, warning, command):
    ran = run_cli({"aggregate": {"claims": 1, "limit": 1000, "severity_table": sizes((5, 1))} | change}, command)
    assert warning in ran.out + ran.err


def test_a_layer_called_total_is_a_layer():
    layers = [{"layer": "Total", "limit": 50}, {"layer": "low", "limit": 20}, {"layer": "high", "limit": 30}]
    ran = run_cli({"aggregate": {"claims": 1, "layers": layers, "severity_table": sizes((100, 1))}})
    assert sorted(ran.table("aggregate.totals")["mean"]) == approx([20, 30, 50])
    assert not warnings_of(ran)


def test_every_column_on_a_poisson_number_of_full_limits():
    terms = {"claims": 2, "attachment": 5, "limit": 10, "aggregate_deductible": 10, "aggregate_limit": 10}
    tables = run(**terms, severity_table=sizes((5, 0.5), (50, 0.5)), levels=[0.5], amounts=10)
    none = np.exp(-1)
    pays = 1 - 2 * none
    wanted = {
        "totals": {
            **{name: value for name, value in terms.items() if name != "claims"},
            "mean": 10 * pays,
            "sd": 10 * np.sqrt(pays * (1 - pays)),
            "cv": np.sqrt((1 - pays) / pays),
            "loss_on_line": pays,
            "gross_mean": 10,
            "gross_sd": 10,
        },
        "quantiles": {"loss": 0, "tvar": 20 * pays, "gross_loss": 10, "gross_tvar": 10 + 20 * none},
        "stop_loss": {"probability": pays, "expected_excess": 10 * none},
        "claims": {"share_attaching": 0.5, "claims": 1, "panjer_a": 0, "panjer_b": 1, "no_claim_probability": none},
        "accuracy": {"grid_points": 1000, "exact_mean": 10, "exact_sd": 10, "mean_error": 0, "sd_error": 0},
    }
    for name, figures in wanted.items():
        assert part(tables[name].iloc[0], figures) == approx(figures, abs=1e-6)


@pytest.mark.parametrize(
    ("size", "grid", "errors", "warned"),
    [
        (9992, "round", [8 / 9992] * 2, False),
        (9988, "round", [12 / 9988] * 2, True),
        (9920, "mean_preserving", [0, 0.992**-0.5 - 1], False),
        (9880, "mean_preserving", [0, 0.988**-0.5 - 1], True),
    ],
)
def test_the_errors_of_a_grid_of_one_step(size, grid, errors, warned):
    tables = run(claims=1, limit=10_000, severity_table=sizes((size, 1)), grid=grid, grid_points=1)
    assert tables["accuracy"][["mean_error", "sd_error"]].iloc[0].tolist() == approx(errors, abs=1e-8)
    assert (tables["status"].status.item() == "warning") == warned
