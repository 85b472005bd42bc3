import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from reservecli import InputError
from reservecli.core.backtest import scores
from reservecli.core.risk.distributions import Discrete, Normal, Sample
from tests.support import analyse, chart_of, cli, pick, study
from tests.triangles import SMALL, long_rows, published, random_triangles, schedule_p

BOOK = {"path": "sample_data/book.csv", "value": "paid", "exposure": "premium", "by": ["line"]}
CLARK = {"path": "sample_data/clark.csv", "exposure": "premium"}
SQUARE = [SMALL[0], [*SMALL[1], 203], [*SMALL[2], 210, 213], [*SMALL[3], 240, 250, 252], [140, 200, 230, 240, 245]]


def backtest(data, config=None, **options):
    return study({"data": data, **(config or {}), "backtest": options})["backtest"]


@given(st.lists(st.floats(-100, 100), min_size=2, max_size=30), st.floats(-200, 200))
def test_crps_of_a_sample_is_its_definition(values, outcome):
    x = np.array(values)
    exact = np.abs(x - outcome).mean() - np.abs(x[:, None] - x).mean() / 2
    assert scores.crps(Sample(x), outcome) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("z", [-4, 0, 0.7])
def test_crps_of_a_normal_is_its_closed_form(z):
    exact = 3 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert scores.crps(Normal(10, 3), 10 + 3 * z) == pytest.approx(exact, rel=1e-4)


def test_percentile_splits_ties():
    assert scores.percentile(Sample(np.array([1.0, 2, 2, 5])), 2) == 0.5
    assert scores.percentile(Discrete(np.zeros(1), np.ones(1)), 0) == 0.5


def test_calibration_of_percentiles():
    percentiles = np.array([0.001, 0.02, 0.04, 0.1, 0.3, 0.4, 0.6, 0.8, 0.9, 0.97])
    found = scores.calibration(percentiles)
    assert (found.coverage_50, found.coverage_90, found.coverage_99) == (0.3, 0.6, 0.9)
    assert (found.below_5, found.above_95) == (0.3, 0.1)
    assert found.ks == pytest.approx(stats.kstest(percentiles, "uniform").statistic)


def test_command_line_scores_the_default_methods_on_the_last_diagonals(tmp_path):
    ran = cli("backtest", "sample_data/clark.csv", "--exposure", "premium", "--json", "-o", tmp_path)
    found, summary = ran.table("backtest.scores"), ran.table("backtest.summary")
    assert found.method.tolist() == ["mack", "bootstrap", "bayes"] * 3
    assert found.valuation.unique().tolist() == ["1997-12-31", "1998-12-31", "1999-12-31"]
    assert found.until.unique().tolist() == ["1998-12-31", "1999-12-31", "2000-12-31"]
    assert found.percentile.between(0.001, 0.999).all()
    assert summary["rank"].tolist() == [1, 2, 3] and summary.mean_crps.is_monotonic_increasing
    assert summary.set_index("method").mean_crps.to_dict() == pytest.approx(
        (found.crps / found.scale).groupby(found.method).mean().to_dict()
    )
    assert "P-P plot" in (tmp_path / "report.html").read_text()


def test_example_config_runs():
    ran = cli("backtest", "-c", "configs/backtest.yaml", "--set", "backtest.diagonals=1", "--json")
    summary = ran.table("backtest.summary").set_index("method")
    assert set(summary.index) == {"all_years", "last_3", "bayes", "ultimates", "blend"}
    assert summary.coverage_90.isna().to_dict() == {name: name == "ultimates" for name in summary.index}


def test_a_full_square_is_cut_where_its_last_origin_ends():
    found = backtest(long_rows(SQUARE), methods="mack")["scores"].iloc[0]
    assert (found.valuation, found.latest, found.actual) == ("2023-12-31", 927, 168)
    assert (found.predicted, found.total_se) == pytest.approx((174.22, 16.7717), abs=0.01)
    sigma = np.sqrt(np.log1p((found.total_se / found.predicted) ** 2))
    assert found.percentile == pytest.approx(stats.norm.cdf(np.log(168 / found.predicted) / sigma + sigma / 2))


def test_the_last_diagonal_by_hand():
    """2019 has passed the oldest age that was known, and 2023 was not yet written, so neither counts."""
    tables = backtest(long_rows(SMALL), methods="mack", diagonals=1)
    factors = np.array([1, 180 / 175, 367 / 318, 488 / 330])
    assert tables["by_origin"].actual.tolist() == [0, 8, 35, 70]
    assert tables["by_origin"].predicted.to_numpy() == pytest.approx((factors - 1) * [180, 192, 170, 130])
    then = analyse("mack", {"rows": long_rows(SMALL), "as_of": 2022})["factors"][:3]
    latest = np.array([130, 170, 192])
    variance = (then.sigma**2 * latest + (then.factor_se * latest) ** 2).sum()
    assert pick(tables["scores"], "total_se") == pytest.approx(np.sqrt(variance))


@settings(max_examples=8)
@given(random_triangles(least=5), st.booleans())
def test_a_tail_is_outside_the_outcome(cumulative, cross_term):
    """With a tail the distribution is worked out for part of the reserve; without one, that part is all of it."""
    square = [[*row, *[row[-1] * 1.1] * (len(cumulative) - len(row))] for row in cumulative]
    tail = {"tail": {"factor": 1.2, "se": 0.05, "sigma": 1}}
    mack = [{"cross_term": cross_term}, {"cross_term": cross_term, "name": "tailed", "development": tail}]
    plain, tailed = (row for _, row in backtest(long_rows(square), {"mack": mack})["scores"].iterrows())
    assert (tailed.predicted, tailed.total_se) == pytest.approx((plain.predicted, plain.total_se))


@pytest.mark.parametrize("command", ["bootstrap", "bayes"])
def test_simulated_methods_leave_the_tail_out_too(command):
    tailed = {"name": "tailed", "development": {"tail": {"factor": 1.5, "se": 0.2}}}
    found = backtest(long_rows(SQUARE), {command: [{}, tailed]})["scores"]
    assert found.predicted[1] == pytest.approx(found.predicted[0], rel=0.03)
    assert found.crps[1] == pytest.approx(found.crps[0], rel=0.15)


def test_next_years_distribution_is_the_one_that_each_method_reports():
    methods = {"bootstrap": {}, "bayes": {}, "fit-ldf": {"truncate_age": 108}}
    then = study({"data": {**CLARK, "as_of": 1999}, **methods})
    found = backtest(CLARK, methods, diagonals=1)["scores"].set_index("method")
    for name in ("bootstrap", "bayes"):
        assert found.predicted[name] == pytest.approx(then[name]["cash_flows"].amount[0], rel=0.03)
        assert found.total_se[name] == pytest.approx(then[name]["cash_flows"].total_se[0], rel=0.1)
    clark = then["fit-ldf"]["next_period_totals"].iloc[0]
    assert (found.predicted["fit-ldf"], found.total_se["fit-ldf"]) == pytest.approx((clark.amount, clark.total_se))


def test_changing_later_cells_leaves_every_prediction_unchanged():
    book = pd.read_csv(BOOK["path"]).query("line in ['private_passenger_auto', 'workers_compensation']")
    config = {
        "mack": {"development": {"tail": "exponential"}},
        "bootstrap": {"simulations": 200, "centre_on": "borrowing"},
        "bayes": {"simulations": 1000},
        "fit-ldf": {"curve": "weibull"},
        "ultimates": [
            {"name": "borrowing", "pattern_by": "all", "selection": "paid_cape_cod"},
            {"name": "blended", "incurred": "reported", "from": "mack", "selection": ["mack", "incurred_chain_ladder"]},
        ],
    }
    later = book.accident_year + book.age // 12 - 1 > 1995
    altered = book.astype(dict.fromkeys(["paid", "reported", "premium"], float))
    altered.loc[later, ["paid", "reported", "premium"]] *= np.random.default_rng(0).uniform(1.1, 2, (later.sum(), 3))
    data = {**BOOK, "path": None, "exposure_rule": "latest"}
    before, after = (
        backtest({**data, "rows": frame.to_dict("records")}, config, valuations=1995) for frame in (book, altered)
    )
    assert len(before["scores"]) == 2 * 6
    assert (before["scores"].actual != after["scores"].actual).all()
    for table, columns in (("scores", ["latest", "predicted", "total_se"]), ("by_origin", ["latest", "predicted"])):
        pd.testing.assert_frame_equal(before[table][columns], after[table][columns], check_exact=True)


def test_ultimates_is_scored_as_a_point_and_without_its_overrides():
    chosen = {"selection": "paid_chain_ladder", "overrides": {"origin": 2022, "ultimate": 999, "note": "Hindsight"}}
    mack, point = (
        row
        for _, row in backtest(long_rows(SMALL), {"mack": {}, "ultimates": chosen}, diagonals=1)["scores"].iterrows()
    )
    assert point.predicted == pytest.approx(mack.predicted)
    assert np.isnan(point.percentile) and point.crps == pytest.approx(abs(point.error))


def test_each_method_is_scored_on_its_own_amounts_with_its_segments_overrides():
    config = {
        "mack": [{}, {"name": "incurred", "data": {"value": "reported"}}],
        "segments": [{"where": {"line": "commercial_auto"}, "development": {"selected": {12: 5.0}}}],
    }
    tables = backtest(BOOK, config, diagonals=1)
    assert tables["summary"][["value", "rank"]].to_numpy().tolist() == [["paid", 1], ["reported", 1]]
    cells = pd.read_csv(BOOK["path"]).query("line == 'commercial_auto' and accident_year == 1996")
    for method, value in (("mack", cells.paid), ("incurred", cells.reported)):
        row = (
            tables["by_origin"].query(f"line == 'commercial_auto' and origin == 1996 and method == '{method}'").iloc[0]
        )
        assert (row.predicted, row.actual) == pytest.approx((4 * value.iloc[0], value.iloc[1] - value.iloc[0]))


def test_default_methods_take_the_development_selection():
    found = backtest(long_rows(SMALL), {"development": {"selected": {12: 2.0}}}, methods="mack", diagonals=1)
    assert pick(found["by_origin"], "predicted", origin=2022) == pytest.approx(130)


def test_horizon_and_as_of_limit_the_outcome():
    limited = backtest(long_rows(SQUARE), methods="mack", valuations=2023, horizon_months=12)
    known = backtest({"rows": long_rows(SQUARE), "as_of": 2024}, methods="mack", valuations=2023)
    assert pick(limited["scores"], "actual") == pick(known["scores"], "actual") == 3 + 5 + 40 + 60


def test_quarterly_diagonals():
    found = backtest(published("quarterly", "paid"), methods="mack", diagonals=2)["scores"]
    assert found[["valuation", "until"]].to_numpy().tolist() == [
        ["2005-09-30", "2005-12-31"],
        ["2005-12-31", "2006-03-31"],
    ]


def test_a_mixture_lies_between_its_parts():
    config = {"mack": [{}, {"name": "high", "development": {"selected": {12: 1.7}}}]}
    found = backtest(long_rows(SQUARE), config, mixtures={"both": ["mack", "high"]})["scores"]
    assert found.predicted[2] == pytest.approx(found.predicted[:2].mean())
    assert found.percentile[2] == pytest.approx(found.percentile[:2].mean(), abs=1e-3)


def test_the_ranking_uses_only_outcomes_that_every_method_predicted():
    tables = backtest(long_rows(SMALL), methods=["mack", "bayes"], diagonals=2)
    assert tables["scores"].method.tolist() == ["mack", "mack", "bayes"]
    assert tables["summary"].outcomes.tolist() == [1, 1]
    assert "bayes has no score as of 2021-12-31" in pick(tables["status"], "message")


def test_real_full_squares():
    frame = schedule_p(known_by=2006).query("company == '715'")[["line", "origin", "age", "paid", "premium"]]
    found = backtest({**BOOK, "path": None, "rows": frame.to_dict("records")}, methods="mack")["scores"]
    assert found.predicted.to_numpy() == pytest.approx(analyse("mack", BOOK)["totals"].reserve)
    assert (found.latest + found.actual).tolist() == frame[frame.age == 120].groupby("line").paid.sum().tolist()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"methods": "mak"}, "Did you mean 'mack'"),
        ({"valuations": 2023}, "cannot be cut at 2023-12-31"),
        ({"diagonals": 5}, "only 5 diagonals"),
        ({"valuations": 2021, "diagonals": 1}, "not both"),
        ({"mixtures": {"both": ["mack", "other"]}}, "'other' is not being scored"),
    ],
)
def test_bad_settings(options, text):
    with pytest.raises(InputError, match=text):
        backtest(long_rows(SMALL), **options)


def test_the_band_of_the_pp_plot_is_the_critical_distance_either_side_of_the_diagonal():
    band, line = chart_of({"data": BOOK, "mack": {}, "backtest": {"diagonals": 1}}, "P-P plot").layers
    assert line.x.tolist() == pytest.approx([place / 6 for place in range(1, 6)])
    critical = 1.36 / 5**0.5
    assert (band.low[-1], band.high[-1]) == pytest.approx((1 - critical, 1))
    assert (band.low[0], band.high[0]) == pytest.approx((0, critical))
