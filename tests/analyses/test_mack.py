from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservecli import InputError
from reservecli.core.development.chain_ladder import fit_chain_ladder
from reservecli.core.development.link_ratios import Selection
from reservecli.core.mack.variance import standardised_residuals, step_variance
from tests.support import analyse, cli, every_expected_row, expected, pick, read_rows
from tests.triangles import SMALL, changed, long_rows, published, random_triangles, to_triangle

CASES = {case["case"]: case for case in read_rows("mack", "cases.csv")}
AVERAGES = ("simple", "volume", "regression")


@cache
def reference_case(name):
    case = {key: value for key, value in CASES[name].items() if value}
    rows = published(case["triangle"], case.get("measure", "values"))
    development = {"average": AVERAGES[int(case.get("alpha", 1))], "last_n": case.get("last_n")}
    if "exclude" in case:
        pairs = (pair.split(":") for pair in case["exclude"].split(";"))
        development["exclude"] = [{"origin": origin, "age": age} for origin, age in pairs]
    if "tail" in case:
        size = {"curve": "exponential"} if case["tail"] == "fitted" else {"factor": case["tail"]}
        development["tail"] = {**size, "se": case.get("tail_se"), "sigma": case.get("tail_sigma")}
    rows = [row for row in rows if row["age"] <= int(case.get("max_age", 999))]
    return analyse("mack", rows, development, last_sigma=case.get("last_sigma"), cross_term="cross_term" in case)


@every_expected_row("mack", keep=lambda row: CASES[row["case"]]["method"] != "munich")
def test_reference_value(row):
    tables, quantity, key = reference_case(row["case"]), row["quantity"], row["key"]
    test, _, part = quantity.partition("_")
    if test in ("calendar", "correlation"):
        column = {"z": "statistic", "t": "statistic", "range": key, "reject": "rejected"}.get(part, part)
        found = float(pick(tables["tests"], column, test="calendar_year" if test == "calendar" else test))
    elif quantity == "cdr_se_runoff":
        found = pick(tables["runoff"], "cdr_se", year=key)
    elif quantity in ("factor", "sigma", "factor_se"):
        found = pick(tables["factors"], quantity, **{"source" if key == "tail" else "age": key})
    else:
        found = pick(tables["totals"], quantity) if key == "total" else pick(tables["by_origin"], quantity, origin=key)
    assert found == expected(row)


def test_command_line_prints_the_raa_reserve():
    ran = cli("mack", "sample_data/raa.csv")
    assert ["160,987", "213,122", "52,135", "26,909", "51.6%"] in [line.split() for line in ran.out.splitlines()]
    assert max(map(len, ran.out.splitlines())) <= 80


def test_quantiles_are_lognormal():
    from scipy.stats import lognorm

    tables = analyse("mack", "sample_data/raa.csv", levels=[0.995])
    total = tables["totals"].iloc[0]
    sigma = np.sqrt(np.log1p(total.cv**2))
    law = lognorm(sigma, scale=total.reserve * np.exp(-(sigma**2) / 2))
    assert pick(tables["quantiles"], "reserve") == pytest.approx(law.ppf(0.995))
    assert pick(tables["quantiles"], "tvar") == pytest.approx(law.expect(lb=law.ppf(0.995), conditional=True), rel=1e-5)


def test_loglinear_fallback_is_announced():
    status = analyse("mack", published("ukmotor"), last_sigma="loglinear")["status"]
    assert "Mack's rule is used instead" in pick(status, "message")


def test_one_link_ratio_per_age_gives_a_reserve_and_a_blank_error():
    tables = analyse("mack", long_rows(SMALL), {"last_n": 1})
    assert pick(tables["totals"], "reserve") > 0
    assert np.isnan(pick(tables["totals"], "total_se"))
    assert "last_sigma" in pick(tables["status"], "message")
    assert pick(analyse("mack", long_rows(SMALL), {"last_n": 1}, last_sigma=0.5)["totals"], "total_se") > 0


def test_a_negative_amount_is_named_and_raises_the_error():
    tables = analyse("mack", long_rows(changed(SMALL, 2020, 12, -10)))
    assert "2020 at age 12" in pick(tables["status"], "message")
    assert pick(tables["totals"], "total_se") > 16.7717


def test_an_exploding_tail_error_is_refused():
    tables = analyse("mack", long_rows(SMALL), {"tail": 3.0})
    assert np.isnan(pick(tables["totals"], "total_se"))
    assert "development.tail.se" in pick(tables["status"], "message")


def test_a_triangle_with_one_age_is_refused():
    with pytest.raises(InputError, match="no link ratio"):
        analyse("mack", long_rows([[100], [110]]))


def test_a_calendar_effect_is_detected():
    generator = np.random.default_rng(1)
    ratios = 1.2 + generator.normal(0, 0.01, (12, 12)) + 0.05 * (np.add.outer(range(12), range(12)) % 2)
    cumulative = [(100 * np.cumprod(row))[: 12 - origin] for origin, row in enumerate(ratios)]
    tables = analyse("mack", long_rows(cumulative))
    assert pick(tables["tests"], "rejected", test="calendar_year")
    assert "calendar-year test fails" in pick(tables["status"], "message")


selections = st.fixed_dictionaries(
    {
        "average": st.sampled_from(AVERAGES),
        "last_n": st.sampled_from([None, 3]),
        "tail": st.sampled_from([None, {"factor": 1.04, "se": 0.01, "sigma": 0.5}]),
    }
)


@given(random_triangles(), selections)
def test_the_parts_add_up(cumulative, development):
    tables = analyse("mack", long_rows(cumulative), development)
    total, origins = tables["totals"].iloc[0], tables["by_origin"]
    assert origins.reserve.sum() == pytest.approx(total.reserve)
    assert tables["cash_flows"].amount.sum() == pytest.approx(total.reserve)
    assert (origins.process_se**2).sum() == pytest.approx(total.process_se**2)
    assert (tables["runoff"].cdr_se ** 2).sum() == pytest.approx(total.total_se**2)
    assert (origins.cdr_se <= origins.total_se * (1 + 1e-9)).all()


@given(random_triangles(), st.sampled_from(AVERAGES), st.floats(1e-3, 1e6))
def test_the_unit_of_money_does_not_matter(cumulative, average, scale):
    scaled = [[scale * amount for amount in amounts] for amounts in cumulative]
    plain, other = (analyse("mack", long_rows(rows), {"average": average})["totals"] for rows in (cumulative, scaled))
    columns = ["reserve", "process_se", "parameter_se", "cdr_se"]
    assert other[columns].to_numpy() == pytest.approx(scale * plain[columns].to_numpy())


def test_residuals_are_weighted_by_the_root_of_the_starting_amount():
    """f = 800 / 500 = 1.6. The ratios 2 and 1.5 give 0.4 x 10 and -0.1 x 20, so sigma squared is 16 + 4."""
    fit = fit_chain_ladder(to_triangle([[100, 200, 220], [400, 600], [300]]), Selection())
    residuals = standardised_residuals(fit, fit.links.ratios, step_variance(fit))
    assert residuals[:2, 0] == pytest.approx([4 / 20**0.5, -2 / 20**0.5])
