from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from reservecli import InputError
from reservecli.core.clark.curve import Curve
from tests.support import REFERENCE, analyse, cli, every_expected_row, expected, pick
from tests.triangles import SMALL, changed, long_rows, random_triangles

FOLDER = REFERENCE / "clark"
CASES = yaml.safe_load((FOLDER / "cases.yaml").read_text())
CLARK = {"path": "sample_data/clark.csv", "exposure": "premium"}

curves = st.sampled_from(["loglogistic", "weibull"])
methods = st.sampled_from(["ldf", "cape_cod"])


@cache
def reference_case(name):
    settings = dict(CASES[name])
    frame = pd.read_csv(FOLDER / settings.pop("data"))
    if "increment" in frame:
        frame = frame.assign(age=frame.age_to, cumulative=frame.groupby("origin").increment.cumsum())
    frame = frame[["origin", "age", "cumulative"]].merge(pd.read_csv(FOLDER / settings.pop("exposure", "premium.csv")))
    return analyse("fit-ldf", {"rows": frame.to_dict("records"), "exposure": "premium"}, **settings)


@every_expected_row("clark")
def test_reference_value(row):
    case, key = row["case"], row["key"]
    tables, quantity = reference_case(case), row["quantity"].replace("_sd", "_se")
    prefix = "next_period_" if case == "ldf_next_year" else "discounted_" if "discounted" in case else ""
    if quantity in ("omega", "theta", "elr"):
        found = pick(tables["parameters"], "estimate", parameter=quantity)
    elif quantity in ("sigma2", "chi_square"):
        found = pick(tables["fit"], quantity.replace("sigma2", "scale"))
    elif quantity == "covariance":
        first, second = key.split(":")
        found = pick(tables["covariance"], quantity, parameter=first, other_parameter=second)
    elif quantity.startswith("prospective"):
        year = tables["prospective"].iloc[0]
        figures = {"expected_loss": year.amount, "process_cv": year.process_se / year.amount, "total_cv": year.cv}
        found = figures[quantity.removeprefix("prospective_")]
    else:
        column = {"ldf": "untruncated_factor", "reserve": "amount" if "next" in case else "reserve"}.get(
            quantity, quantity
        )
        table, where = ("totals", {}) if key == "total" else ("by_origin", {"origin": key})
        found = pick(tables[prefix + table], column, **where)
    assert found == expected(row)


def test_the_example_config_gives_clarks_reserve():
    totals = cli("fit-ldf", "-c", "configs/fit-ldf.yaml", "--json").table("fit-ldf.totals")
    assert pick(totals, "reserve") == pytest.approx(28_987_633, abs=100)


def test_with_no_settings_exposure_means_cape_cod_and_the_tail_is_shown():
    ran = cli("fit-ldf", "sample_data/clark.csv", "--exposure", "premium")
    assert "of the reserve lies beyond age 120" in ran.out
    assert pick(analyse("fit-ldf", CLARK)["fit"], "method") == "cape_cod"
    full, short = (analyse("fit-ldf", CLARK, truncate_age=age)["totals"] for age in (None, 120))
    assert pick(full, "beyond_data") == pytest.approx(pick(full, "reserve") - pick(short, "reserve"))


def test_a_missing_cell_makes_one_longer_interval():
    cells = analyse("fit-ldf", long_rows(changed(SMALL, 2019, 12, None)))["residuals"]
    assert cells.iloc[0][["origin", "age_from", "age", "actual"]].tolist() == [2019, 0, 24, 150]


def test_an_origin_of_zeros_is_left_out_with_a_warning():
    tables = analyse("fit-ldf", long_rows(changed(SMALL, 2023, 12, 0)))
    assert pick(tables["by_origin"], "reserve", origin=2023) == 0
    assert tables["fit"].iloc[0][["observations", "parameters"]].tolist() == [14, 6]
    assert "zero for 2023" in pick(tables["status"], "message")


def test_a_negative_last_increment_still_gives_the_interior_maximum():
    frame = pd.read_csv("sample_data/clark.csv")
    frame.loc[(frame.origin == 1991) & (frame.age == 120), "loss"] -= 2 * 67_948
    tables = analyse("fit-ldf", {"rows": frame.to_dict("records"), "value": "loss"}, curve="weibull")
    assert pick(tables["parameters"], "estimate", parameter="omega") == pytest.approx(1.3, abs=0.1)


def test_an_unearned_period_is_split_out():
    tables = reference_case("nine_month_diagonal")
    last = tables["by_origin"].iloc[-1]
    size = last.exposure * pick(tables["parameters"], "estimate", parameter="elr")
    assert last.reserve - last.earned_reserve == pytest.approx(0.25 * size * last.growth * last.cumulative_factor)
    assert "2000 has not ended" in pick(tables["status"], "message")


@pytest.mark.parametrize(
    ("cumulative", "settings", "fix"),
    [
        ([[100, 150], [110]], {}, "too few"),
        ([[10, 40, 160, 640], [10, 40, 160], [10, 40], [10]], {}, "not begun to level off"),
        ([[10, 10, 10, 10], [10, 10, 10], [10, 10], [10]], {}, "all at once"),
        (changed(SMALL, 2023, 12, -5), {}, "negative for origin 2023"),
        (SMALL, {"method": "cape_cod"}, "--exposure"),
        (SMALL, {"discount_rate": 0.05}, "needs truncate_age"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_a_reason(cumulative, settings, fix):
    with pytest.raises(InputError, match=fix):
        analyse("fit-ldf", long_rows(cumulative), **settings)


def fit(cumulative, premiums=None, **settings):
    rows = [row | {"premium": premiums[row["origin"] - 2019] if premiums else 2000} for row in long_rows(cumulative)]
    return analyse("fit-ldf", {"rows": rows, "exposure": "premium"}, **{"truncate_age": 240, **settings})


def shape(tables):
    return tables["parameters"].estimate[-2:].tolist()


@given(curves, methods, st.sampled_from(["accident", "policy"]), st.floats(0.7, 2.2), st.floats(8, 40))
def test_data_without_noise_returns_its_own_curve(curve, method, basis, omega, theta):
    ages = [3, 9, 12, 30, 36, 60, 66]
    shares = Curve(curve, omega, theta, basis).developed(ages)
    rows = [
        {"origin": 2019 + origin, "age": age, "value": 700 * share, "premium": 1000}
        for origin in range(5)
        for age, share in zip(ages, shares, strict=True)
        if age + 12 * origin <= 66
    ]
    tables = analyse("fit-ldf", {"rows": rows, "exposure": "premium"}, curve=curve, method=method, basis=basis)
    assert shape(tables) == pytest.approx([omega, theta], rel=1e-6)
    assert pick(tables["fit"], "scale") == pytest.approx(0, abs=1e-8)


@given(random_triangles(), curves, methods)
def test_the_parts_add_up(cumulative, curve, method):
    tables = fit(cumulative, curve=curve, method=method, discount_rate=0)
    total, origins, cells = tables["totals"].iloc[0], tables["by_origin"], tables["residuals"]
    sums = cells.groupby(cells.origin * (method == "ldf"))[["actual", "fitted"]].sum()
    assert sums.fitted.to_numpy() == pytest.approx(sums.actual)
    assert (origins.process_se**2).sum() == pytest.approx(total.process_se**2)
    assert total.total_se**2 == pytest.approx(total.process_se**2 + total.parameter_se**2)
    assert tables["cash_flows"].amount.sum() == pytest.approx(total.reserve)
    assert tables["cash_flows"].amount[0] == pytest.approx(pick(tables["next_period_totals"], "amount"))
    undiscounted = tables["discounted_totals"].iloc[0]
    assert undiscounted.pop("discounted_reserve") == pytest.approx(total.reserve)
    assert undiscounted.to_numpy() == pytest.approx(total[undiscounted.index])
    assert pick(fit(cumulative, curve=curve, method=method, truncate_age=120)["totals"], "reserve") <= total.reserve
    if method == "ldf":
        assert origins.reserve.to_numpy() == pytest.approx(origins.latest * (origins.cumulative_factor - 1), abs=1e-9)


@given(random_triangles(), curves, methods, st.floats(1e-3, 1e6))
def test_units_of_loss_and_premium_do_not_matter(cumulative, curve, method, scale):
    plain = fit(cumulative, curve=curve, method=method)
    scaled = fit([[scale * x for x in row] for row in cumulative], [7] * len(cumulative), curve=curve, method=method)
    columns = ["reserve", "process_se", "parameter_se"]
    assert shape(scaled) == pytest.approx(shape(plain))
    assert scaled["totals"][columns].to_numpy() == pytest.approx(scale * plain["totals"][columns].to_numpy())


@given(random_triangles(), curves)
def test_cape_cod_on_the_ldf_ultimates_is_the_ldf_method(cumulative, curve):
    ldf = fit(cumulative, curve=curve, method="ldf")
    cape_cod = fit(cumulative, ldf["parameters"].estimate[:-2].tolist(), curve=curve, method="cape_cod")
    assert shape(cape_cod) == pytest.approx(shape(ldf))
    assert cape_cod["by_origin"].reserve.to_numpy() == pytest.approx(ldf["by_origin"].reserve)


@given(curves, st.floats(0.5, 3), st.floats(5, 80), st.sampled_from(["accident", "policy"]))
def test_the_derivatives_match_finite_differences(curve, omega, theta, basis):
    def growth(omega, theta):
        return Curve(curve, omega, theta, basis).growth([0, 5, 18, 60, np.inf])

    step, here = 1e-5, growth(omega, theta)
    by_omega = (growth(omega + step, theta) - growth(omega - step, theta)) / (2 * step)
    by_theta = (growth(omega, theta + step) - growth(omega, theta - step)) / (2 * step)
    assert here[1:6] == pytest.approx(
        np.array([by_omega[0], by_theta[0], by_omega[1], by_theta[1], by_theta[2]]), abs=1e-7
    )


@given(curves, st.floats(0.5, 3), st.floats(7, 80), st.sampled_from(["accident", "policy"]))
def test_the_curve_has_its_landmarks_and_no_jumps(curve, omega, theta, basis):
    middle = 0.5 if curve == "loglogistic" else 1 - np.exp(-1)
    assert Curve(curve, omega, theta).developed(theta + 6) == pytest.approx(middle)
    developed = Curve(curve, omega, theta, basis).developed
    assert developed([12 - 1e-7, 24 - 1e-7]) == pytest.approx(developed([12 + 1e-7, 24 + 1e-7]))
    assert developed([0, np.inf]).tolist() == [0, 1]


def test_the_cash_flows_of_an_origin_start_in_period_1_and_add_up_by_period():
    tables = fit(SMALL, details=True)
    cells = tables["cash_flows_by_origin"]
    assert set(cells.groupby("origin").period.min()) == {1}
    by_period = tables["cash_flows"].set_index("period").amount
    assert cells.groupby("period").amount.sum().to_dict() == pytest.approx(by_period.to_dict())
