"""Corro's tail, as a choice of `development.tail`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from reservecli import InputError
from reservecli.core.development.duration import Duration, DurationRule, fit_duration, remaining_months
from tests.support import REFERENCE, analyse, cli, every_expected_row, expected, pick, study

FOLDER = REFERENCE / "corro-tail"
CASES = yaml.safe_load((FOLDER / "cases.yaml").read_text())
DATA = "sample_data/duration_tail/paid.csv"
AGES = np.arange(132, 240, 12)
CLOSURES = dict(zip(AGES[:-1].tolist(), pd.read_csv(FOLDER / "closures.csv").closure_rate, strict=True))
EXPONENTIAL = {"family": "exponential", "mean_months": 300}

SURVIVAL = {
    Duration("exponential", mean_months=300): stats.expon(scale=300).sf,
    Duration("uniform", max_months=900): stats.uniform(0, 900).sf,
    Duration("power", max_months=900, shape=2.5): stats.powerlaw(2.5, scale=900).sf,
    Duration("linear", max_months=900): stats.triang(0, 0, 900).sf,
    Duration("linear", min_months=150, max_months=900): stats.triang(0, 150, 750).sf,
    Duration("beta", max_months=900, shape=2, second_shape=3): stats.beta(2, 3, scale=900).sf,
    Duration("pareto", min_months=150, shape=2.5): stats.pareto(2.5, scale=150).sf,
    Duration("weibull", mean_months=300, shape=1.7): stats.weibull_min(
        1.7, scale=300 / stats.weibull_min(1.7).mean()
    ).sf,
}
durations = st.sampled_from(list(SURVIVAL))
weightings = st.lists(st.floats(0.1, 10), min_size=9, max_size=9).map(tuple)
late_factors = st.lists(st.floats(0.99, 1.06), min_size=8, max_size=8).map(np.array)


def development(file="ldf.csv", **tail):
    table = pd.read_csv(FOLDER / file)
    factors = table.ldf if "ldf" in table else (table.relative_paid.shift(-1) / table.relative_paid)[:-1]
    selected = dict(zip(AGES[:-1].tolist(), factors, strict=True))
    return {"selected": selected, "tail": {"curve": "duration", "first_age": 132, **tail}}


@cache
def reference_case(name):
    slow, months = CASES[name]["slow"], {"theta": "mean_months", "a": "min_months", "b": "max_months"}
    duration = {"family": slow["family"], **{months[key]: 12 * slow[key] for key in months if key in slow}}
    return analyse("mack", DATA, development(CASES[name]["data"], duration=duration))


@every_expected_row("corro-tail")
def test_reference_value(row):
    quantity = row["quantity"]
    if row["case"] == "duration":
        rule = "corrected" if quantity == "remaining_mle" else "paper"
        tail = development(duration={"family": "exponential"}, closure_rates=CLOSURES, closure_rule=rule)
        remaining = pick(analyse("mack", DATA, tail)["tail_fit"], "mean_months", stretch=1.0) / 12
        assert remaining + 11 * (quantity == "theta") == expected(row)
        return
    tables = reference_case(row["case"])
    fit = tables["tail_fit"].set_index("stretch").loc[1]
    if row["key"]:
        at = tables["tail_curve"].set_index("age").loc[12 * int(row["key"])]
        found = at.relative_paid if quantity == "relative_paid" else 1 - (1 - at.developed) / (1 - fit.fast_share)
    else:
        found = {"w": fit.fast_share, "v": fit.fitted_level, "tail_factor": tables["factors"].factor.iloc[-1]}[quantity]
    assert found == expected(row)


def test_the_example_through_the_command_line():
    ran = cli("run", "configs/mack_duration_tail.yaml", "--json")
    tails = [ran.table(f"{name}.factors").factor.iloc[-1] for name in ("lifetime", "exponential", "closures")]
    assert tails == pytest.approx([1.046005, 1.054978, 1.024170], abs=2e-6)


def test_the_tail_reaches_every_method_on_link_ratios():
    config = {"data": DATA, "development": development(duration=EXPONENTIAL), "mack": {}, "ultimates": {}}
    tables = study(config | {"bootstrap": {"simulations": 2000}})
    reserve = pick(tables["mack"]["totals"], "reserve")
    assert tables["mack"]["cash_flows"].amount.sum() == pytest.approx(reserve)
    assert pick(tables["ultimates"]["totals"], "reserve") == pytest.approx(reserve)
    assert pick(tables["bootstrap"]["totals"], "reserve") == pytest.approx(reserve, rel=0.02)


@given(durations, st.floats(1, 1200))
def test_the_share_paid_is_the_integral_of_the_share_open(duration, age):
    area = integrate.quad(SURVIVAL[duration], 0, age, points=[at for at in (150, 900) if at < age])[0]
    assert duration.paid(np.array([0, age, 1e12])) == pytest.approx([0, area / duration.mean, 1])


@given(st.floats(100, 1000))
def test_families_meet(months):
    ages = np.arange(0, 1200.0, 50)
    for first, second in [
        (Duration("power", max_months=months), Duration("uniform", max_months=months)),
        (Duration("beta", max_months=months), Duration("uniform", max_months=months)),
        (Duration("beta", max_months=months, second_shape=2), Duration("linear", max_months=months)),
        (Duration("weibull", mean_months=months), Duration("exponential", mean_months=months)),
    ]:
        assert first.paid(ages) == pytest.approx(second.paid(ages))


@given(durations, st.floats(0.05, 0.95), weightings)
def test_factors_from_the_model_return_it(duration, fast_share, weights):
    developed = fast_share + (1 - fast_share) * duration.paid(AGES)
    fit = fit_duration(AGES, developed[1:] / developed[:-1], 132, DurationRule((duration,), weights=weights))
    assert (fit.fast_share, fit.fitted_level, fit.squared_error) == pytest.approx((fast_share, developed[-1], 0))


@given(durations, late_factors, weightings)
def test_the_fit_is_the_best_within_bounds(duration, factors, weights):
    rule = DurationRule((duration,), weights=weights)
    fit, slow, root = fit_duration(AGES, factors, 132, rule), duration.paid(AGES), np.sqrt(weights)
    best = optimize.lsq_linear(np.array([root * (slow - 1), root * fit.relative]).T, root * slow, (0, 1), "bvls")
    assert [fit.fast_share, fit.fitted_level] == pytest.approx(best.x, abs=1e-8)
    assert 1 <= fit.factor() <= 1 / slow[-1] + 1e-12
    onward = fit.developed(np.arange(228, 1200, 12))
    assert (np.diff(onward) >= 0).all()
    assert (np.diff(onward[1:] / onward[:-1]) <= 1e-12).all()
    heavier = fit_duration(AGES, factors, 132, replace(rule, weights=tuple(7 * weight for weight in weights)))
    assert (heavier.factor(), heavier.squared_error) == pytest.approx((fit.factor(), 7 * fit.squared_error))


def test_the_later_factors_multiply_to_the_tail():
    tables = reference_case("exponential_25")
    assert tables["tail_curve"].query("age >= 228").factor.prod() == pytest.approx(tables["factors"].factor.iloc[-1])


@given(st.floats(0.01, 0.9), st.integers(0, 300), st.integers(1, 20))
def test_a_constant_closure_rate(rate, first_age, years):
    assert remaining_months(first_age, np.full(years, rate)) == pytest.approx(12 * (1 / rate - 0.5))


@pytest.mark.parametrize(("factor", "warning"), [(1.0, "too little development"), (1.2, "steeper")])
def test_factors_that_the_curve_cannot_follow(factor, warning):
    selection = development(duration=EXPONENTIAL) | {"selected": dict.fromkeys(CLOSURES, factor)}
    assert warning in pick(analyse("mack", DATA, selection)["status"], "message")


@pytest.mark.parametrize(
    ("tail", "problem"),
    [
        ({}, "needs first_age"),
        ({"duration": {"family": "linear", "max_months": 80}}, "it is in months"),
        ({"duration": {"family": "pareto", "min_months": 12, "shape": 1}}, "shape above 1"),
        ({"duration": EXPONENTIAL, "first_age": 216}, "two or more factors"),
        ({"duration": EXPONENTIAL, "fast_duration": EXPONENTIAL}, "cannot tell them apart"),
        ({"duration": {"family": "exponential"}, "closure_rates": {132: 0, 144: 0}}, "no claim would ever close"),
        ({"duration": {"family": "exponential"}, "closure_rates": {132: 0.1, 144: 0.1, 168: 0.1}}, "with no gap"),
    ],
)
def test_refusals(tail, problem):
    with pytest.raises(InputError, match=problem):
        analyse("mack", DATA, development(**tail))
