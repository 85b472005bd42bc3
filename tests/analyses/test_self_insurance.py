from functools import cache
from math import exp, log, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx

from reservecli import InputError
from reservecli.core.aggregate.severity import lognormal_severity
from reservecli.core.risk.distributions import Sample
from reservecli.core.self_insurance.exact import retained_moment
from reservecli.core.self_insurance.model import Lags, Model
from tests.analyses.slips import assert_columns, rows, run_section, warnings_of
from tests.support import REFERENCE, cli, every_expected_row, expected, pick, read_rows, study

FOLDER = REFERENCE / "self-insurance"
BAND = "mean_indemnity,mean_alae,count"
ONE_CELL = [{"lag": 1, "share": 1}]
YEAR = {"origin": 2, "expected_claims": 20, "mean_indemnity": 200, "mean_alae": 12, "retention": 1000}
OPEN = {"origin": 1, "report_lag": 1, "count": 7, "mean_indemnity": 130}
PAPER = {
    **{
        f"{kind}_pattern": {
            "path": str(FOLDER / f"{kind}_pattern.csv"),
            "columns": {"lag": f"{kind}_lag", "share": "count_share"},
        }
        for kind in ("report", "payment")
    },
    "severity_cv": sqrt(30),
    "expense_only_share": 0.4,
    "alae_exponent": 0.482945,
    "alae_log_variance": 1,
    "frequency_uncertainty": 0.15,
    "severity_uncertainty": 0.18,
    "discount_rate": 0.07,
    "levels": [0.9, 0.95, 0.99],
    "save_simulations": True,
}
PLAIN = {"report_pattern": ONE_CELL, "payment_pattern": ONE_CELL, "discount_rate": 0, "severity_uncertainty": 0}
few = settings(max_examples=4)


def section(year=None, **changes):
    years = [YEAR | {"origin": origin} | (year or {}) for origin in (1, 2)]
    return PAPER | {"years": years, "open_claims": [OPEN], "simulations": 500} | changes


def run(year=None, **changes):
    return study({"self-insurance": section(year, **changes)})["self-insurance"]


def trials(year=None, column="present_value", **changes):
    return run(year, **changes)["simulations"][column].to_numpy()


@cache
def paper(case):
    years, claims = ({"path": str(FOLDER / f), "where": {"case": case}} for f in ("years.csv", "open_claims.csv"))
    second = {"open_claims": claims, "assets": 2_950_000, "open_severity_basis": "report_year"}
    return run(years=years, simulations=100_000, **second if case == "year2" else {"open_claims": None})


@cache
def fitted():
    bands = {"path": str(FOLDER / "alae_by_indemnity.csv"), "columns": {"count": "claim_count"}}
    return run(alae_exponent=None, alae_by_indemnity=bands)["parameters"]


@every_expected_row("self-insurance", lambda row: row["case"] == "parameters")
def test_the_papers_parameters(row):
    names = {
        "intercept": "alae_intercept",
        "slope": "alae_exponent",
        "mean_indemnity": "band_mean_indemnity",
        "D": "alae_ratio_at_mean",
    }
    assert pick(fitted(), "estimate", parameter=names.get(row["key"], row["quantity"])) == expected(row)


@every_expected_row("self-insurance", lambda row: row["case"].startswith("lognormal"))
def test_the_papers_limited_moments(row):
    cv, limit = sqrt(int(row["case"][-2:])), float(row["key"])
    sigma = sqrt(log(1 + cv**2))
    mean = retained_moment(1, np.array(log(1e5) - sigma**2 / 2), sigma, np.array(limit))
    spread = sqrt(lognormal_severity(1e5, cv).second_moment(0, limit) / mean**2 - 1)
    assert (mean if row["quantity"] == "limited_mean" else spread) == expected(row)


@pytest.mark.parametrize("case", ["year1", "year2"])
def test_the_trials_fill_the_papers_printed_histogram(case):
    bins = [one for one in read_rows("self-insurance", "printed_histograms.csv") if one["case"] == case]
    edges = np.array([float(one["upper_edge"]) for one in bins[1:]])
    printed = np.cumsum([int(one["trials"]) for one in bins])[1:] / 10_000
    ours = Sample(paper(case)["simulations"].funding.to_numpy())
    # The tolerance that expected.csv gives single points of this distribution, for the noise of 10,000 trials.
    assert ours.cdf(edges) == approx(printed, abs=0.017)
    for level in PAPER["levels"]:
        read_from_bins = exp(np.interp(level, ours.cdf(edges), np.log(edges)))
        assert 0.998 < read_from_bins / ours.quantile(level) < 1.02


@every_expected_row("self-insurance", lambda row: row["case"][:4] == "year")
def test_the_papers_runs(row):
    tables = paper(row["case"])
    if row["quantity"] == "alae_adjustment":
        year = [one for one in read_rows("self-insurance", "years.csv") if one["case"] == row["case"]][-1]
        normaliser = pick(tables["parameters"], "estimate", parameter="alae_normaliser")
        found = float(year["mean_alae"]) / (float(year["mean_indemnity"]) * 0.1401884 * normaliser)
    elif row["quantity"] == "simulated_funding_quantile":
        found = pick(tables["funding"], "funding", level=row["key"])
    elif row["quantity"] == "simulated_funding_cdf":
        found = (tables["simulations"].funding <= float(row["key"])).mean()
    else:
        columns = {"simulated_funding_mean": "mean_funding", "expected_pv_no_aggregate": "present_value_no_aggregate"}
        found = tables["totals"][columns[row["quantity"]]].item()
    assert found == expected(row)


def test_the_tables_add_up():
    tables = paper("year2")
    totals = tables["totals"].iloc[0]
    assert [tables["by_origin"].reserve.sum(), tables["cash_flows"].amount.sum()] == approx([totals.reserve] * 2)
    assert [tables[name].present_value.sum() for name in ("by_origin", "by_source")] == approx(
        [totals.present_value] * 2
    )
    assert tables["by_source"].claims.tolist() == approx([7, 20 * (1 - 0.387), 21])
    assert tables["bins"].probability.sum() == approx(1)
    assert_frame_equal(tables["histogram"], tables["bins"])
    assert tables["bins"].probability[0] == totals.no_funding_probability


lags = st.lists(st.tuples(st.floats(0.05, 1), st.floats(0.3, 3)), min_size=1, max_size=5).map(
    lambda pairs: Lags.balanced(*np.array(pairs).T)
)


@given(lags, lags, st.floats(4, 10))
def test_any_patterns_keep_the_mean_and_cv_of_a_claim(report, payment, cv):
    model = Model(report, payment, cv)
    share, cells = model.unreported(0)
    assert [share, cells.probability @ cells.relativity] == approx([1, 1])
    assert cells.probability @ cells.relativity**2 * exp(model.cell_sigma**2) == approx(1 + cv**2)


@given(lags, lags, st.integers(1, 8))
def test_an_open_claim_keeps_its_mean_on_the_unpaid_basis(report, payment, age):
    for lag in (None, 1, age):
        cells = Model(report, payment, 10).open(age, lag, "unpaid")
        assert [cells.probability.sum(), cells.probability @ cells.relativity] == approx([1, 1])


@pytest.mark.parametrize(("patterns", "share"), [({}, 0.992), (PLAIN, 1)])
def test_gross_alae_has_its_mean(patterns, share):
    gross = {"discount_rate": 0, "severity_uncertainty": 0, "expense_only_share": 0, "open_claims": None}
    found = run(years=[YEAR | {"retention": None}], **patterns | gross)["totals"].present_value_no_aggregate.item()
    assert (found / 20 - 200) / 12 == approx(share, abs=0.0005)


@few
@given(st.floats(20, 2000), st.floats(0, 1), st.floats(0, 1), st.sampled_from([None, 1]), st.booleans())
def test_the_simulated_mean_is_the_formulas(retention, exponent, uncertainty, lag, by_rate):
    index = {"retention_index_rate": 0.1} if by_rate else {"retention_index_amount": 30}
    totals = run(
        {"retention": retention, "mean_alae": 60},
        open_claims=[OPEN | {"report_lag": lag}],
        alae_exponent=exponent,
        severity_uncertainty=uncertainty,
        simulations=10_000,
        **index,
    )["totals"].iloc[0]
    assert totals.present_value == approx(totals.present_value_no_aggregate, abs=4 * totals.present_value_simulation_se)


def test_one_cell_is_the_aggregate_commands_distribution():
    ours = run(years=[YEAR | {"mean_alae": 0}], open_claims=None, simulations=40_000, **PLAIN)["funding"]
    layer = {"claims": 12, "claims_variance": 12 + (0.15 * 12) ** 2, "severity_mean": 200, "limit": 1000}
    exact = study({"aggregate": layer | {"severity_cv": sqrt(30), "levels": PAPER["levels"]}})["aggregate"]
    assert (abs(ours.funding - exact["quantiles"].loss) < 4 * ours.funding_simulation_se).all()


@few
@given(st.floats(50, 2000), st.floats(500, 5000), st.sampled_from(["pro_rata", "included"]))
def test_with_one_seed_funding_follows_the_terms(retention, aggregate, treatment):
    def funding(year=None, **changes):
        terms = {"retention": retention, "aggregate_remaining": aggregate} | (year or {})
        return trials(terms, "funding", alae_treatment=treatment, **changes)

    base = funding()
    assert (funding({"aggregate_remaining": 2 * aggregate}) >= base - 1e-9).all()
    assert (funding(discount_rate=0.1) <= base).all()
    assert funding(assets=700) == approx(np.maximum(base - 700, 0))
    money = {"retention": retention, "aggregate_remaining": aggregate, "mean_indemnity": 200, "mean_alae": 12}
    scaled = funding({k: 10 * v for k, v in money.items()}, open_claims=[OPEN | {"mean_indemnity": 1300}])
    assert scaled == approx(10 * base)
    # Under an aggregate, a higher retention can crowd out a claim that is paid sooner or has more ALAE.
    low, high = (funding({"retention": r, "aggregate_remaining": None}) for r in (retention, 2 * retention))
    assert (high >= low).all() and high.sum() > low.sum()


@few
@given(st.floats(1, 300), st.floats(0, 1500), st.booleans())
def test_no_trial_exceeds_the_limits(retention, aggregate, included):
    year = {"expected_claims": 0, "retention": retention, "aggregate_remaining": aggregate, "mean_alae": 50 * included}
    found = trials(year, "reserve", alae_treatment="included" if included else "pro_rata")
    assert found.max() <= min(7 * retention, aggregate) * (1 + 1e-12)


@pytest.mark.parametrize(
    ("year", "changes", "cost"),
    [
        ({"retention": 100}, {}, 7 * (100 + 12 * 100 / 130)),
        ({"retention": 135}, {"alae_treatment": "included"}, 7 * 135),
        ({"retention": 100}, {"retention_index_rate": 0.1}, 7 * 121 * (1 + 12 / 130)),
        ({"retention": 100}, {"retention_index_amount": 5}, 7 * 110 * (1 + 12 / 130)),
        ({"aggregate_remaining": 195}, {}, 195 + 1.5 * 12),
        ({"aggregate_remaining": 0}, {"expense_only_share": 1}, 7 * 12),
        ({}, {"open_claims": [OPEN | {"expense_only_share": 1}]}, 7 * 12),
    ],
)
def test_claims_of_a_known_size(year, changes, cost):
    certain = {"severity_cv": 1e-9, "alae_exponent": 0, "alae_log_variance": 0, "expense_only_share": 0}
    third_year = {"payment_pattern": [{"lag": 3, "share": 1}], "discount_rate": 0.1}
    totals = run(year, **PLAIN | certain | third_year | changes)["totals"].iloc[0]
    assert [totals.reserve, totals.discounted_reserve] == approx([cost, cost / 1.1**1.5])


def test_neither_jobs_nor_the_order_of_rows_changes_the_numbers():
    claims = [OPEN, OPEN | {"mean_indemnity": 40}]
    forward = section(open_claims=claims, simulations=11_000)
    backward = forward | {"open_claims": claims[::-1], "years": forward["years"][::-1]}
    one, two = (study({"self-insurance": s}, jobs=j)["self-insurance"] for s, j in ((forward, 1), (backward, 2)))
    assert_frame_equal(one["simulations"], two["simulations"], check_exact=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"severity_cv": 0.5}, "alone give claims a CV of 0.7955"),
        ({"report_pattern": [{"lag": 1, "share": 0.9}]}, "adds up to 0.9"),
        ({"report_pattern": [{"lag": 1, "share": 1, "severity_relativity": 0}]}, "above 0"),
        ({"year": {"origin": 2}}, "row 2, column 'origin': origin 2 comes twice"),
        ({"year": {"retention": -1}}, "0 or more"),
        ({"year": {"mean_indemnity": 0}}, "above 0"),
        ({"year": {"expected_claims": 1e12}}, "too many"),
        ({"target_year": 1}, "after the coming year, 1"),
        ({"target_year": 2, "as_of": 1}, "not both"),
        ({"report_pattern": [{"lag": 1, "share": 1, "severity_relativity": None}]}, "it is blank"),
        ({"report_pattern": [{"lag": 2, "share": 1}], "open_claims": [OPEN | {"report_lag": None}]}, "so soon"),
        ({"alae_exponent": None, "alae_by_indemnity": rows(BAND, "1,1,1", "1,2,1")}, "two or more bands"),
        ({"alae_exponent": None, "alae_by_indemnity": rows(BAND, "1,1,1", "2,8,1")}, "exponent of 3"),
        ({"open_claims": [OPEN | {"origin": 0}]}, "no row in years"),
        ({"open_claims": [OPEN | {"origin": 2}]}, "no claims yet"),
        ({"open_claims": [OPEN | {"report_lag": 2}]}, "reported before 2"),
        ({"alae_exponent": None}, "set alae_log_variance, and alae_exponent"),
        ({"retention_index_rate": 0.1, "retention_index_amount": 5}, "not both"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)


@pytest.mark.parametrize(
    ("setting", "message"),
    [("as_of=2003-12-31", "no row for 2003, 2004"), ("payment_pattern=[{lag: 1, share: 1}]", "outlived")],
)
def test_warnings(setting, message):
    example = ("self-insurance", "-c", "configs/self-insurance.yaml", "--simulations", 100)
    assert message in cli(*example, "--set", f"self-insurance.{setting}").err


def test_the_command_hands_the_earlier_years_to_materiality_and_discount():
    ran = cli(
        *("run", "configs/self-insurance.yaml", "--json", "--set", "self-insurance.simulations=5000"),
        *("--set", "materiality={from: self-insurance, carried: 1900000}"),
        *("--set", "discount={from: self-insurance, discount_rate: 0.07}"),
    )
    totals = ran.table("self-insurance.totals").iloc[0]
    assert ran.table("discount.totals").discounted_reserve.item() == approx(totals.discounted_reserve)
    judged = ran.table("materiality.totals").iloc[0]
    assert [judged.reserve, judged.total_se] == approx([totals.reserve, totals.total_se])


@pytest.mark.parametrize("column", ["retention", "aggregate_remaining"])
def test_a_dash_is_not_taken_for_no_limit_or_for_a_limit_of_zero_unseen(column, tmp_path):
    def with_cells(earlier, coming, code=0):
        years = [YEAR | {"origin": 1, column: earlier}, YEAR | {column: coming}]
        return run_section(tmp_path, "self-insurance", section(years=years, save_simulations=False), code)

    assert f"row 2, column '{column}': a dash is zero" in with_cells(None, "-", code=2).err
    assert "a dash is read as zero" in warnings_of(with_cells("-", None))
    assert "keeps no indemnity in 2" in warnings_of(with_cells(None, 0))
    assert "read as an amount" in warnings_of(with_cells(None, 1))
    assert not warnings_of(with_cells(0, None))


def test_with_no_limits_the_mean_is_the_count_times_the_size(tmp_path):
    year = YEAR | {"mean_alae": 0, "retention": None, "aggregate_remaining": None}
    ran = run_section(tmp_path, "self-insurance", PLAIN | {"years": [year], "severity_cv": 1, "simulations": 100})
    assert ran.table("self-insurance.totals").present_value_no_aggregate.item() == approx(20 * 200)
    assert "taken as known" in warnings_of(ran)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"open_claims": [OPEN, OPEN, {"origin": "Total", "count": 14}]}, ""),
        ({"open_claims": [{"origin": 1, "claims": 7, "mean_indemnity": 130}]}, "'claims' holds numbers"),
        ({"open_claims": None}, "No open_claims are given"),
        ({"open_claims": None, "open_severity_basis": "report_year"}, "no effect without open_claims"),
        ({"year": {"mean_alae": 0}}, "alae_exponent has no effect"),
        ({"severity_cv": 30}, "30 is read as 3,000%"),
        ({"payment_pattern": rows("lag,share", "1,0.5", "2,0.5")}, ""),
        ({"payment_pattern": ONE_CELL}, "outlived"),
        ({"frequency_uncertainty": 0}, ""),
    ],
)
def test_what_is_doubted_and_what_is_not(changes, message, tmp_path):
    warnings = warnings_of(run_section(tmp_path, "self-insurance", section(**changes, save_simulations=False)))
    assert message in warnings if message else not warnings


def test_every_table_by_hand():
    """Claims all cost 100. The 7 open ones meet an aggregate of 650 next year, and new ones are paid a year later."""
    certain = {"severity_cv": 1e-9, "expense_only_share": 0, "frequency_uncertainty": 0, "discount_rate": 0.25}
    header = "origin,expected_claims,mean_indemnity,retention,aggregate_remaining"
    tables = run(
        **PLAIN | certain | {"payment_pattern": [{"lag": 2, "share": 1}], "timing": 1, "simulations": 2500},
        years=rows(header, "2024,5,100,,650", "2025,4,100,,"),
        open_claims=[{"origin": 2024, "count": 7, "mean_indemnity": 100}],
        assets=700,
    )
    saved = tables["simulations"]
    new = np.round((saved.present_value - 520) / 64)
    assert new.mean() == approx(4, abs=0.15)
    value = 520 + 64 * new
    funding = np.maximum(value - 700, 0)
    assert_columns(saved, reserve=[650] * 2500, present_value=list(value), funding=list(funding))
    assert_columns(
        tables["totals"],
        reserve=[650],
        discounted_reserve=[520],
        present_value=[value.mean()],
        present_value_no_aggregate=[560 + 4 * 64],
        assets=[700],
        mean_funding=[funding.mean()],
        no_funding_probability=[(new <= 2).mean()],
    )
    assert tables["totals"].present_value_simulation_se.item() == approx(value.std() / 50, rel=1e-3)
    assert_columns(tables["by_origin"], reserve=[650, 0], exhaustion_probability=[1, np.nan])
    assert_columns(tables["by_origin"], present_value=[520, 64 * new.mean()])
    assert_columns(tables["by_source"], claims=[7, 0, 4], amount=[650, 0, 100 * new.mean()])
    assert_columns(tables["by_source"], present_value=[520, 0, 64 * new.mean()])
    assert_columns(tables["cash_flows"], amount=[650, 0], target_year_amount=[0, 100 * new.mean()])
    assert list(tables["cash_flows"].period_end) == ["2025-12-31", "2026-12-31"]
    assert_columns(tables["quantiles"], reserve=[650] * 3)
    # A Poisson count with mean 4 passes 90% at 7.
    at_90 = tables["funding"].iloc[0]
    assert [at_90.present_value, at_90.funding] == approx([968, 268])
    assert at_90.tvar == approx(np.sort(funding)[-250:].mean(), rel=0.005)
    bins = tables["bins"]
    assert list(bins.lower) == [0, *bins.upper[:-1]]
    assert_columns(bins, cumulative=[(saved.funding <= upper).mean() for upper in bins.upper])
    assert bins.upper[40] == approx(np.quantile(funding, 0.999), abs=64)


def test_the_spread_is_that_of_the_saved_trials():
    tables = run()
    reserve = tables["simulations"].reserve
    totals = tables["totals"].iloc[0]
    assert [totals.total_se, totals.cv] == approx([reserve.std(), reserve.std() / reserve.mean()], rel=2e-3)
