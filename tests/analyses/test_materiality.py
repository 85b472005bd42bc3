from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

from reservecli import InputError
from tests.support import REFERENCE, cli, every_expected_row, expected, pick, read_rows, study
from tests.triangles import SMALL, long_rows

FOLDER = REFERENCE / "materiality"
PAID = str(FOLDER / "company_a_paid.csv")
BOOK = {"path": "sample_data/book.csv", "value": "paid", "by": ["line"]}
CARRIED = "sample_data/carried.csv"
PLAIN = {"data": PAID, "carried": 221517}
COMPANY_A = {**PLAIN, "development": {"tail": 1.103321}, "tail_cv_process": 0.09, "tail_cv_parameter": 0.09}
BOOTSTRAP = {"method": "bootstrap", "simulations": 20000}
CURVE = {"curve": "inverse_power", "first_age": 48}
LOGNORMAL = {"carried": 1000, "mean": 1000, "cv_total": 0.2, "cv_parameter": 0.1}
BINNED = {
    "ce_A": {"mean": 3486577, "sd": 1754637, "estimate": 3000000, "alternative": 4000000, "revised": 3100000},
    "ce_B": {"mean": 7148286, "sd": 899038, "estimate": 7100000, "alternative": 7500000, "revised": 7500000},
}
CASES = {
    "company_a": {**COMPANY_A, "tail_dependence": "exhibit", "include_oldest": False, "link_ratio_tests": True},
    "company_a_independent": {**COMPANY_A, "tail_dependence": "independent"},
    "company_a_common": COMPANY_A,
    "company_a_tail": {**PLAIN, "development": {"tail": {**CURVE, "last_age": 480, "fit_to": "individual"}}},
    "company_a_bootstrap": {**PLAIN, **BOOTSTRAP, "development": {"tail": {**CURVE, "last_age": 600}}},
    "lines": {"carried": str(FOLDER / "lines.csv"), "correlation": str(FOLDER / "correlation.csv")},
    "die": {"sample": str(FOLDER / "die_outcomes.csv"), "carried": 14.75},
    "update": {
        **LOGNORMAL,
        "priors": [{"origin": 2020, "prior": 100, "prior_cv": 0.2, "paid": 50, "developed": 0.4, "scale": 2}],
    },
}


def run(**settings):
    return study({"materiality": settings})["materiality"]


def messages(tables):
    return " ".join(tables["status"].message.dropna())


@cache
def case(name):
    return run(**CASES[name])


def binned(name, **settings):
    rows = [row for row in read_rows("materiality", "ce_distributions.csv") if row["line"] == name[-1]]
    figures = BINNED[name]
    return run(
        **{"table": rows, "mean": figures["mean"], "sd": figures["sd"], "carried": figures["estimate"]} | settings
    )


def coefficient_figure(name, quantity, key):
    figures = BINNED[name]
    if quantity == "ce":
        return pick(binned(name, against=float(key))["comparisons"], "ce")
    if quantity == "strengthening":
        tables = binned(name, carried=figures["revised"], old_methods_reserve=figures["estimate"])
        return pick(tables["coefficient"], "material", use="strengthening")
    tables = binned(name, against=figures["alternative"])
    if key in ("materiality", "alternative"):
        return pick(tables["comparisons"], "ce_threshold" if quantity == "threshold" else "ce_material")
    return pick(tables["coefficient"], "ce_threshold" if quantity == "threshold" else "width", use="margin_needed")


def figure(name, quantity, key):
    if name in BINNED:
        return coefficient_figure(name, quantity, key)
    if name == "bright_line":
        return pick(run(**LOGNORMAL, surplus=key, rbc_company_action_level=10000)["bright_line"], "headroom")
    tables = case(name)
    if name == "lines":
        if quantity == "cv_parameter":
            return pick(tables["portfolio"], "value", statistic="parameter_se") / 100
        table, where = ("portfolio_standards", {}) if key == "total" else ("standards", {"line": key})
        return pick(tables[table], "share_of_carried", measure=quantity.removeprefix("estimation_"), **where)
    if quantity in ("reserve", "se_process", "se_parameter", "se_total"):
        column = "_".join(reversed(quantity.split("_")))
        return pick(tables["totals"], column) if key == "total" else pick(tables["by_origin"], column, origin=key)
    return {
        "f": lambda: pick(tables["factors"], "factor", age=key),
        "sigma2": lambda: pick(tables["factors"], "sigma", age=key) ** 2,
        "tail_factor": lambda: pick(tables["factors"], "factor", source="tail"),
        "outcome_standard": lambda: pick(tables["standards"], "amount", basis="outcome", measure=key),
        "intercept_t": lambda: pick(tables["link_ratio_tests"], "intercept_t", age=key),
        "mean": lambda: pick(tables["totals"], "reserve"),
        "cv_total": lambda: pick(tables["totals"], "cv"),
        "quantile": lambda: pick(tables["quantiles"], "reserve", level=key),
        "prob_sufficient": lambda: pick(tables["reasonableness"], "sufficiency"),
        "mean_unpaid": lambda: pick(tables["updates"], "reserve"),
        "variance_unpaid": lambda: pick(tables["updates"], "total_se") ** 2,
    }[quantity]()


@every_expected_row("materiality")
def test_reference_value(row):
    assert float(figure(row["case"], row["quantity"], row["key"])) == expected(row)


def test_command_line_answers_the_three_questions():
    ran = cli("materiality", PAID, "--carried", 160000, "--against", 150000, "--against", 161000)
    assert "The carried reserve of 160,000 is reasonable and prudent." in ran.out
    assert "An adverse deviation is material beyond 8,836" in ran.out
    assert "estimate 1 is 10,000 below the carried reserve: materially different" in ran.out
    assert "estimate 2 is 1,000 above the carried reserve: not materially different" in ran.out


def test_example_config_writes_a_report_with_the_points_marked(tmp_path):
    ran = cli("run", "configs/materiality.yaml", "--out", tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "46,417" in ran.out
    assert all(f">{label}</text>" in report for label in ("Carried", "Low end", "Material deviation", "estimate 1"))


def test_tables_by_segment_fit_in_80_columns():
    ran = cli("materiality", BOOK["path"], "--value", "paid", "--by", "line", "--carried", CARRIED)
    assert max(len(line) for line in ran.out.splitlines() if not line.endswith(".")) <= 80
    assert "The total carried reserve of 185,371" in ran.out


@pytest.mark.parametrize("dependence", [{}, {"correlation": 0.5}, {"synchronous": True}])
def test_total_from_a_bootstrap_agrees_with_the_bootstrap(dependence):
    config = {"data": BOOK, "bootstrap": {"simulations": 2000, **dependence}}
    tables = study({**config, "materiality": {"from": "bootstrap", "carried": CARRIED}})
    ours, theirs = (
        tables[name]["portfolio"].set_index(["statistic", "level"]).value for name in ("materiality", "bootstrap")
    )
    assert len(ours) == 14
    assert ours.to_numpy() == pytest.approx(theirs[ours.index].to_numpy())
    assert tables["materiality"]["totals"].total_se.tolist() == pytest.approx(
        tables["bootstrap"]["totals"].total_se.tolist()
    )


def test_total_from_mack_takes_its_correlation_unless_given_one():
    def total_se(**own):
        config = {
            "data": BOOK,
            "mack": {"correlation": 0.6},
            "materiality": {"from": "mack", "carried": CARRIED, **own},
        }
        return [pick(tables["portfolio"], "value", statistic="total_se") for tables in study(config).values()]

    mack, inherited = total_se()
    assert inherited == pytest.approx(mack, rel=0.02)
    assert total_se(correlation=0)[1] < 0.75 * mack


def test_own_mack_is_the_mack_command():
    tables = study({"data": PAID, "development": {"tail": 1.05}, "mack": {}, "materiality": {"carried": 200000}})
    columns = ["latest", "ultimate", "reserve", "process_se", "parameter_se", "total_se"]
    for name in ("totals", "by_origin"):
        pd.testing.assert_frame_equal(tables["materiality"][name][columns], tables["mack"][name][columns])


@pytest.mark.parametrize("dependence", ["common", "independent", "exhibit"])
def test_without_a_tail_every_tail_mode_is_plain_mack(dependence):
    found = run(data=PAID, carried=1e5, tail_cv_process=0, tail_cv_parameter=0, tail_dependence=dependence)
    assert pick(found["totals"], "total_se") == pytest.approx(pick(run(data=PAID, carried=1e5)["totals"], "total_se"))


def test_centre_on_moves_the_mean_and_keeps_the_cv_and_the_standards():
    plain = {"name": "plain", "from": "mack", "carried": CARRIED}
    tables = study(
        {
            "data": BOOK,
            "mack": {},
            "ranges": {"percent": 0.05, "development": {"tail": 1.05}},
            "materiality": [plain, {**plain, "name": "moved", "centre_on": "ranges", "against": "mack"}],
        }
    )
    moved, before, target = tables["moved"], tables["plain"], tables["ranges"]["totals"].reserve
    assert moved["reasonableness"].reserve.tolist() == pytest.approx(target.tolist())
    assert moved["by_origin"].groupby("line").reserve.sum().tolist() == pytest.approx(target.tolist())
    assert pick(moved["portfolio_reasonableness"], "reserve") == pytest.approx(target.sum())
    assert moved["totals"].cv.tolist() == pytest.approx(before["totals"].cv.tolist())
    assert moved["standards"].amount.tolist() == pytest.approx(before["standards"].amount.tolist())
    assert pick(moved["portfolio_comparisons"], "reserve") == pytest.approx(tables["mack"]["totals"].reserve.sum())


def test_a_selection_can_centre_the_bootstrap_or_stand_alone():
    selection = [{"weights": ["paid_chain_ladder", "incurred_chain_ladder"]}]
    tables = study(
        {
            "data": BOOK,
            "bootstrap": {"simulations": 1000},
            "ultimates": {"incurred": "reported", "selection": selection},
            "materiality": [
                {"name": "centred", "from": "bootstrap", "centre_on": "ultimates", "carried": CARRIED},
                {"name": "alone", "from": "ultimates", "carried": CARRIED},
            ],
        }
    )
    selected = pytest.approx(tables["ultimates"]["totals"].reserve.tolist())
    assert tables["centred"]["reasonableness"].reserve.tolist() == selected
    methods = tables["ultimates"]["indications"].groupby(["line", "method"]).reserve.sum().groupby("line")
    assert tables["alone"]["reasonableness"].low.tolist() == pytest.approx(
        ((methods.min() + methods.max()) / 2).tolist()
    )


def test_an_incurred_triangle_is_pointed_out():
    ran = cli("materiality", BOOK["path"], "--value", "reported", "--by", "line", "--carried", CARRIED, code=None)
    assert "leaves out case reserves" in ran.err


def test_ranges_feed_the_estimation_standard_and_no_other():
    tables = study({"data": PAID, "ranges": {"window": 4}, "materiality": {"from": "ranges", "carried": 160000}})
    found = tables["materiality"]
    assert set(found["standards"].basis) == {"estimation"}
    assert pick(found["reasonableness"], "reserve") == pytest.approx(160253.85, abs=0.01)
    assert pick(found["reasonableness"], "high") == pytest.approx(166670, abs=12)
    assert "of estimates, not of outcomes" in messages(found)


def test_total_risk_never_stands_in_for_parameter_risk():
    tables = run(carried=1000, mean=1000, cv_total=0.2, against=1500)
    assert set(tables["standards"].basis) == {"outcome"}
    assert "material" not in tables["comparisons"]


def test_a_cv_without_a_mean_does_not_pass_the_carried_reserve():
    tables = run(carried=1000, cv_total=0.2)
    assert "reasonableness" not in tables
    assert "reserve" not in tables["totals"]


@pytest.mark.parametrize(
    ("carried", "settings", "verdict"),
    [
        (999, {}, "below"),
        (1000, {}, "prudent"),
        (1200, {}, "conservative"),
        (1300, {}, "above"),
        (1300, {"high": "none"}, "conservative"),
        (990, {"low": 0.5}, "prudent"),
        (1050, {"audiences": [{"name": "regulator", "low": 0.75}]}, "below"),
        (1200, {"audiences": [{"name": "tax", "high": 0.75}]}, "above"),
    ],
)
def test_verdict(carried, settings, verdict):
    row = run(**LOGNORMAL | {"carried": carried} | settings)["reasonableness"].iloc[0]
    assert (row.verdict, row.reasonable) == (verdict, verdict not in ("below", "above"))


def test_the_strictest_limit_sets_the_adverse_deviation():
    def limit(**settings):
        return tuple(run(**LOGNORMAL, **settings)["adverse_deviation"].iloc[0][["amount", "set_by"]])

    law = lognorm(np.sqrt(np.log(1.04)), scale=1000 / np.sqrt(1.04))
    assert limit() == (pytest.approx(law.isf(0.06) - 1000), "outcome upper")
    assert limit(impaired=True) == (pytest.approx(law.isf(0.18) - 1000), "outcome upper")
    assert limit(surplus=1200, rbc_company_action_level=1000) == (200, "headroom")
    assert limit(audiences=[{"name": "investors", "materiality": 50}]) == (50, "investors")


def test_peers_average_their_implied_thresholds_by_carried_reserve():
    upper = pick(run(**LOGNORMAL)["standards"], "amount", basis="outcome", measure="upper")
    common = {"cv_total": 0.2, "rbc_company_action_level": 500}
    peers = [
        {"company": "a", "carried": 1000, "surplus": 500 + upper, **common},
        {"company": "b", "carried": 3000, "surplus": 1e6, **common},
        {"company": "c", "carried": 9000, "surplus": 100, **common},
    ]
    assert pick(run(**LOGNORMAL, peers=peers)["peer_average"], "implied_upper") == pytest.approx(0.06 / 4)


def test_the_uses_of_the_coefficient_agree_with_one_another():
    ce = {"points": 15, "interval": [80, 120], "risk_margin": {"surplus": 0.1}}
    uses = run(**LOGNORMAL, ce=ce, surplus=500, risk_margin=60, interval=[900, 1100])["coefficient"].set_index("use")
    assert uses.ce_difference["points"] == pytest.approx(30)
    assert uses.loc["ce_interval", ["low_ce", "high_ce"]].tolist() == pytest.approx([80, 120])
    assert uses.probability["interval"] == pytest.approx(uses.probability["tolerance"])
    assert uses.width["margin_needed"] == pytest.approx(50)
    assert uses.material["risk_margin"]


def test_nothing_is_extrapolated_beyond_a_table():
    tables = binned("ce_A", carried=3600000, against=9e6)
    row = tables["reasonableness"].iloc[0]
    assert (row.verdict, pd.isna(row.high)) == ("prudent", True)
    assert pd.isna(pick(tables["comparisons"], "ce"))
    assert pd.isna(pick(binned("ce_A", carried=9e6)["reasonableness"], "verdict"))


def test_point_estimates_alone_give_a_midpoint():
    row = run(carried=105, against=[100, 120])["reasonableness"].iloc[0]
    assert (row.low, row.high, row.verdict) == (110, 120, "below")


def test_each_line_may_have_its_own_source_and_figures():
    carried = [
        {"line": "a", "carried": 250, "previous_sufficiency": 0.1},
        {"line": "b", "carried": 90, "mean": 100, "cv_total": 0.1},
        {"line": "c", "carried": 14},
    ]
    tables = run(
        data={"rows": long_rows(SMALL, line="a"), "by": "line"},
        carried=carried,
        estimates=[{"line": "b", "name": "auditor", "reserve": 95}],
        against=500,
    )
    assert tables["totals"].source.tolist() == ["mack", "cv"]
    assert tables["status"].status.tolist()[2] == "failed"
    assert pick(tables["reasonableness"], "material_change", line="a")
    assert tables["comparisons"][["line", "name"]].values.tolist() == [["b", "auditor"]]
    assert "portfolio_comparisons" not in tables


def test_allocated_figures_add_up_to_the_total():
    tables = run(data=BOOK, carried=CARRIED, low=0.6, correlation=0.3, against=2e5, simulations=5000)
    total = tables["portfolio_reasonableness"].iloc[0]
    assert tables["allocation"][["weight", "margin", "low"]].sum().tolist() == pytest.approx(
        [1, total.margin, total.low]
    )
    assert (tables["portfolio_standards"].query("measure == 'upper'").diversification > 0).all()
    assert pick(tables["portfolio_comparisons"], "difference") == 2e5 - 185371
    assert "comparisons" not in tables


def test_company_a_breaks_only_the_second_pattern():
    checks = case("company_a")["diagnostics"]
    assert checks[~checks.passed.astype(bool)][["check", "origins"]].values.tolist() == [["se_rises", "3, 4"]]


def test_a_cv_of_zero_gives_standards_of_zero():
    tables = run(carried=1000, mean=900, cv_total=0, cv_parameter=0, against=1000, ce={"points": 10})
    assert not tables["standards"].amount.any()
    assert not pick(tables["comparisons"], "material")


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"cv_parameter": 0.3}, "parameter risk is above that of total risk"),
        ({"cv_total": 100, "thresholds": {"outcome": {"upper": 0.2}}}, "upper outcome standard is negative"),
        ({"carried": 1e6}, "same units"),
        ({"tail_cv_process": 0.1}, "tail_cv_process has no effect"),
        ({"surplus": 30, "rbc_company_action_level": 100}, "below the mandatory control level"),
        ({"carried": 800, "risk_margin": 50}, "only closes a gap"),
        ({"audiences": [{"name": "a", "low": 0.95}]}, "do not overlap"),
        ({"sample": [{"value": v} for v in (-5, 10, 20)], "cv_total": None}, "negative outcomes"),
        ({"sample": [{"value": v} for v in (5, 10, 20)], "cv_total": None}, "fewer than 50"),
    ],
)
def test_warnings(settings, text):
    assert text in messages(run(**LOGNORMAL | settings))


def bins(*rows):
    return {
        "table": [dict(zip(("lower", "upper", "cumulative"), row, strict=True)) for row in rows],
        "mean": 2,
        "sd": 1,
    }


IMPOSSIBLE = [{"a": a, "b": b, "correlation": -0.9} for a, b in ("xy", "yz", "xz")]


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"data": PAID, "carried": None}, "needs the carried reserve"),
        ({"data": PAID, "carried": "220,000"}, "without separators"),
        ({"data": PAID, "carried": -1}, "must be zero or more"),
        ({"data": BOOK, "carried": -1}, "must be zero or more"),
        ({"data": PAID, "carried": CARRIED}, "row 3.*takes one row"),
        ({"data": long_rows([row[:3] for row in SMALL[2:]])}, "4 origins or more"),
        ({}, "no distribution"),
        ({"cv": -0.1}, "materiality.cv"),
        ({"cv_total": 0.1, "thresholds": {"outcome": {"upper": 0.5}}}, "less than 0.5"),
        ({"sample": [{"value": -1}, {"value": -2}]}, "mean reserve is -1.5"),
        (bins((0, 2, 0.5), (1, 3, 0.9)), "row 2.*overlaps"),
        (bins((0, 2, 0.5), (2, 3, 0.4)), "row 2.*falls"),
        (bins((0, 2, 1.5)), "1 or less"),
        (
            {"carried": [{"line": line, "carried": 1} for line in "xyz"], "cv_total": 0.1, "correlation": IMPOSSIBLE},
            "smallest eigenvalue is -0.8.*repair_correlation",
        ),
    ],
)
def test_bad_input(settings, text):
    with pytest.raises(InputError, match=text):
        run(**{"carried": 100} | settings)


def test_a_tail_with_only_one_of_its_cvs_draws_a_warning():
    assert "tail's error is understated" not in messages(run(**COMPANY_A))
    assert "tail's error is understated" in messages(run(**COMPANY_A | {"tail_cv_process": None}))


def test_process_error_needs_both_the_total_and_the_parameter_error():
    assert run(**LOGNORMAL)["totals"].process_se.item() == pytest.approx((200**2 - 100**2) ** 0.5)
    assert "process_se" not in run(carried=1000, mean=1000, cv=0.2)["totals"]
