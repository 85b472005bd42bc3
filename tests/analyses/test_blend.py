"""The `blend` command: its figures, settings and warnings, and what other analyses take from it."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reservecli.errors import InputError
from tests.support import ROOT, analyse, cli, every_expected_row, expected, pick, study
from tests.triangles import SMALL, changed, long_rows, schedule_p

BOOK = {"path": str(ROOT / "sample_data" / "book.csv"), "value": "paid", "exposure": "premium", "by": "line"}
AUTO = BOOK | {"where": {"line": "commercial_auto"}}
FLAGS = ["--value", "paid", "--exposure", "premium", "--by", "line", "--simulations", 200, "--json"]
QUICK = {"incurred": "reported", "simulations": 200}
INCURRED = [[150, 175, 181, 182, 182], [160, 190, 200, 202], [170, 200, 213], [190, 228], [200]]


@cache
def book(case="with_incurred"):
    return analyse("blend", BOOK, **({"incurred": "reported"} if case == "with_incurred" else {}))


def auto(development=None, **settings):
    return analyse("blend", AUTO, development, **QUICK | settings)


def small(paid=SMALL, incurred=INCURRED, premium=(250,) * 5, development=None, **settings):
    rows = [row | {"premium": premium[row["origin"] - 2019]} for row in long_rows(paid)]
    if incurred:
        settings["data_for"] = {"incurred": {"rows": long_rows(incurred)}}
    return analyse(
        "blend", {"rows": rows, "value": "value", "exposure": "premium"}, development, simulations=200, **settings
    )


def warned(tables):
    return " ".join(tables["status"].message.dropna())


@every_expected_row("blend")
def test_the_figures_of_the_prototype(row):
    table, column = row["quantity"].split(".")
    line, _, place = row["key"].partition("/")
    where = {"age" if table == "factors" else "origin": place} if place else {}
    assert pick(book(row["case"])[table], column, line=line, **where) == expected(row)


def test_an_origin_s_error_is_that_of_its_scale():
    total_se = pick(book()["by_origin"], "total_se", line="commercial_auto", origin=1997)
    assert total_se / np.sqrt(np.exp(0.245) * np.expm1(0.04) / 0.04) == approx(2040.0, abs=0.05)


def test_the_command_line_shows_both_projections_the_weight_and_the_correlation(tmp_path):
    ran = cli("blend", BOOK["path"], "--incurred", "reported", *FLAGS[:-1], "-o", tmp_path)
    assert "31,569 30,725 84.3% 30,858 4,115" in " ".join(ran.out.split())
    assert "correlated at 0.25" in " ".join(ran.out.split())
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The two projections" in report
    assert "Incurred gives 30,725 and has 84% of the weight; paid gives 31,569" in report


def test_incurred_may_be_a_file(tmp_path):
    frame = pd.read_csv(BOOK["path"])
    frame[["line", "accident_year", "age", "reported"]].to_csv(tmp_path / "case.csv", index=False)
    totals = cli("blend", BOOK["path"], "--incurred", tmp_path / "case.csv", *FLAGS).table("blend.totals")
    assert totals.reserve.tolist() == approx(book()["totals"].reserve.tolist())


def test_a_reviewer_can_follow_the_tables():
    tables = {name: table[table.line == "commercial_auto"] for name, table in book().items() if "line" in table}
    origins, fit, totals = tables["by_origin"], tables["fit"].iloc[0], tables["totals"].iloc[0]
    mixed = origins.weight * origins.incurred_reserve + (1 - origins.weight) * origins.paid_reserve
    assert origins.reserve.tolist() == approx(mixed.tolist())
    floor = ((totals.latest + totals.paid_reserve) / 1000) ** 2
    assert fit.weight / (1 - fit.weight) == approx(4 * ((fit.paid_se**2 + floor) / (fit.incurred_se**2 + floor)) ** 0.6)
    factors, ratios = tables["factors"], tables["link_ratios"]
    averages = (ratios.link_ratio * ratios.weight).groupby([ratios.triangle, ratios.age]).sum()
    assert averages["paid"].tolist() == approx(factors.observed_factor[:-1].tolist())
    assert averages["incurred"].tolist() == approx(factors.observed_incurred_factor[:-1].tolist())
    assert factors.link_ratios.tolist() == list(range(9, -1, -1))
    assert origins.developed.tolist() == approx((1 / factors.cumulative_factor[::-1]).tolist())
    assert totals.chain_ladder_reserve == approx(33_796, abs=0.5)


def test_the_paid_share_is_the_part_of_incurred_that_is_paid_by_the_last_age():
    paid = [[40, 70, 90], [80, 140], [40]]
    tables = small(paid, [[80, 100, 100], [160, 200], [80]], premium=(100, 200, 100))
    assert tables["fit"].paid_share[0] == approx(0.9, abs=1e-4)
    assert tables["by_origin"].incurred_reserve.tolist() == approx([0, 40, 50], abs=0.02)
    assert "Only 90.0% of incurred is paid by age 36" in warned(tables)


def test_simulations_agree_with_the_closed_forms_and_add_up():
    settings = QUICK | {"simulations": 60_000, "save_simulations": True, "origin_quantiles": True}
    tables = analyse("blend", AUTO, {"tail": 1.05}, **settings)
    drawn, totals = tables["simulations"], tables["totals"].iloc[0]
    assert drawn.reserve.mean() == approx(totals.reserve)
    spreads = drawn[["reserve", "parameter_only", "one_year"]].std().tolist()
    assert spreads == approx([totals.total_se, totals.parameter_se, totals.cdr_se], rel=0.02)
    assert totals.parameter_se < totals.cdr_se < totals.total_se
    by_origin = tables["origin_simulations"]
    assert by_origin.groupby("origin").reserve.std().tolist() == approx(tables["by_origin"].total_se.tolist(), rel=0.03)
    np.testing.assert_allclose(by_origin.groupby("simulation").reserve.sum(), drawn.reserve)
    assert pick(tables["quantiles"], "reserve", level=0.95) == approx(drawn.reserve.quantile(0.95))
    median = pick(tables["origin_quantiles"], "reserve", origin=1997, level=0.5)
    assert median == approx(by_origin[by_origin.origin == 1997].reserve.median())


def test_lines_are_correlated_at_a_quarter_unless_told_otherwise():
    errors = book()["totals"].total_se
    apart = analyse("blend", BOOK, incurred="reported", correlation=0)
    for tables, correlation in ((book(), 0.25), (apart, 0)):
        variance = correlation * errors.sum() ** 2 + (1 - correlation) * (errors**2).sum()
        assert pick(tables["portfolio"], "value", statistic="total_se") == approx(np.sqrt(variance), rel=0.03)


def test_a_segment_s_figures_do_not_depend_on_the_others_or_the_jobs():
    alone = study({"data": AUTO, "blend": {"incurred": "reported"}}, jobs=1)["blend"]["quantiles"]
    assert alone.reserve.tolist() == book()["quantiles"].query("line == 'commercial_auto'").reserve.tolist()


def test_the_weight_can_be_set_and_credibility_switched_off():
    usual = auto()["totals"].iloc[0]
    assert auto(weight=0.25)["totals"].reserve[0] == approx(0.25 * 30725.2 + 0.75 * 31568.6, abs=0.1)
    ran = cli("blend", BOOK["path"], "--incurred", "reported", "--no-credibility", *FLAGS)
    plain, factors = ran.table("blend.totals"), ran.table("blend.factors").dropna()
    assert factors.incurred_factor.tolist() == factors.observed_incurred_factor.tolist()
    assert usual.credibility_effect == approx(usual.reserve - pick(plain, "reserve", line="commercial_auto"))
    assert abs(usual.credibility_effect) > 10
    assert not plain.credibility_effect.any()


def test_cash_flows_follow_the_paid_pattern_with_no_factor_under_a_thousandth():
    tables = auto()
    logs = np.maximum(np.log(tables["factors"].factor[:-1].to_numpy()), 0.001)
    developed = np.exp(np.append(0, logs.cumsum()) - logs.sum())
    due = (np.diff(developed) / (1 - developed[:-1]))[::-1]
    flows = tables["cash_flows"]
    assert flows.amount[0] == approx(due @ tables["by_origin"].reserve[1:])
    assert flows.amount.sum() == approx(tables["totals"].reserve[0])


def test_a_tail_multiplies_the_amount_at_the_last_age_and_adds_its_errors():
    plain = auto()["totals"].iloc[0]
    sure = auto({"tail": {"factor": 1.1, "se": 0, "sigma": 0}})
    assert sure["by_origin"].ultimate.tolist() == approx((1.1 * auto()["by_origin"].ultimate).tolist())
    assert sure["totals"].total_se[0] == approx(1.1 * plain.total_se)
    assert sure["cash_flows"].amount.sum() == approx(sure["totals"].reserve[0])
    assert sure["factors"].factor.iloc[-1] == approx(1.1)
    unsure = auto({"tail": {"factor": 1.1, "se": 0.02, "sigma": 3}})["totals"].total_se[0]
    variance = (1.1**2 + 0.02**2) * plain.total_se**2 + (0.02 * plain.ultimate) ** 2 + 3**2 * plain.ultimate
    assert unsure == approx(np.sqrt(variance))


def test_a_fitted_tail_is_that_of_mack():
    data = BOOK | {"where": {"line": "workers_compensation"}}
    tables = study({"data": data, "development": {"tail": "exponential"}, "mack": {}, "blend": QUICK})
    assert tables["blend"]["factors"].factor.iloc[-1] == approx(tables["mack"]["factors"].factor.iloc[-1])


def test_strengthened_case_reserves_mislead_it_and_it_warns():
    """The example of Friedland (2010), as chainladder-python ships it."""
    path = Path(find_spec("chainladder").origin).parent / "utils/data/friedland_uspp_auto_increasing_case.csv"
    data = {"path": str(path), "value": "Paid Claims", "exposure": "Earned Premium"}
    tables = analyse("blend", data, incurred="Reported Claims", simulations=200)
    totals = tables["totals"].iloc[0]
    assert totals.reserve / totals.chain_ladder_reserve == approx(1.11, abs=0.005)
    assert totals.weight == approx(0.52, abs=0.005)
    assert "far apart" in warned(tables)
    paid = analyse("blend", data, incurred="Reported Claims", simulations=200, weight=0)
    assert paid["totals"].reserve[0] == approx(totals.chain_ladder_reserve, rel=1e-4)
    assert "far apart" not in warned(paid)


def test_sound_data_raises_no_warning():
    assert warned(small(development={"average": "volume"})) == warned(auto()) == ""


BULKY = [[230, 205, 190, 185, 182], [250, 225, 210, 204], [270, 240, 222], [290, 260], [300]]
ERRATIC = [[150, 400, 181, 182, 182], [160, 170, 200, 202], [170, 200, 420], [190, 560], [200]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"incurred": BULKY}, "bulk or IBNR"),
        ({"incurred": ERRATIC, "weight": 1}, "Credibility lowered the reserve"),
        ({"paid": changed(SMALL, 2021, 12, 0)}, "has tended to be too low"),
        ({"paid": changed(SMALL, 2021, 12, -5)}, "has tended to be too low"),
        (
            {"paid": [[0, *amounts[1:]] for amounts in SMALL]},
            "No paid link ratio starts from a positive amount at age 12",
        ),
        ({"premium": (250, 250, 0, 250, 250)}, "not calibrated for a young or broken-off book"),
        ({"premium": (250, 250, None, 250, 250)}, "2021 has no exposure"),
        ({"paid": [[100, 150], [110]], "incurred": None}, "No age has two link ratios"),
        ({"incurred": None, "weight": 0.5}, "weight has no effect"),
        ({"development": {"last_n": 2}}, "do not honour development.last_n"),
        ({"development": {"average": "simple"}}, "do not honour development.average"),
        ({"incurred": [[None] * (len(row) - 1) + row[-1:] for row in INCURRED]}, "incurred triangle is left out"),
    ],
)
def test_each_edge_case_has_finite_figures_and_its_warning(arguments, words):
    tables = small(**arguments)
    assert words in warned(tables)
    assert np.isfinite(tables["totals"][["reserve", "total_se"]].to_numpy(float)).all()


def test_a_negative_premium_counts_as_zero_and_an_origin_with_nothing_gets_no_reserve():
    paid, incurred = changed(SMALL, 2023, 12, 0), changed(INCURRED, 2023, 12, 0)
    zero, negative = (small(paid, incurred, (250, 250, 250, 250, premium)) for premium in (0, -40))
    assert negative["by_origin"].reserve.tolist() == approx(zero["by_origin"].reserve.tolist())
    assert zero["by_origin"].reserve.iloc[-1] == 0
    assert "2023 has no amount to project" in warned(zero)
    assert small(paid, incurred)["by_origin"].reserve.iloc[-1] > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "There is no incurred triangle"),
        ([], "is negative, since a paid factor is under 1"),
        ([], "one-year risk"),
        (["--incurred", "reported", "--tail", 1.02, "--weight", 0.5], "not been tested on outcomes with a tail"),
        (["--incurred", "reported", "--weight", 0.5], "with a weight that is given"),
        (["--as-of", 1991], "a triangle of 4 yearly ages"),
        (["--incurred", "paid"], "the same as the paid triangle"),
        (["--value", "reported"], "blend predicts payments"),
        (["--peers", "line"], "it takes 10 segments with the same ages, and this group has 1"),
        (["--peers", "all"], "Different lines are not peers"),
        (["--peers", "line", "--no-credibility"], "credibility is off"),
    ],
)
def test_it_says_what_it_lacks_and_what_is_untested(arguments, words):
    messages = cli("blend", BOOK["path"], *FLAGS, *arguments).json["messages"]
    assert words in " ".join(message["message"] for message in messages)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--peers", "lin"], "Did you mean 'line'?"),
        (["--weight", 1.5], "weight"),
        (["--incurred", "reportd"], "reported"),
        (["--as-of", 1988], "two valuations a year apart"),
    ],
)
def test_slips_are_refused(arguments, words):
    assert words in " ".join(cli("blend", BOOK["path"], *FLAGS[:-1], *arguments, code=2).err.split())


def test_case_reserves_with_no_payment_fail_and_are_not_a_reserve_of_zero():
    with pytest.raises(InputError, match="nothing has been paid"):
        small([[0] * len(amounts) for amounts in SMALL])


def test_peers_pull_erratic_factors_toward_those_of_their_own_group_only():
    frame = schedule_p().query("line in ('commercial_auto', 'workers_compensation')")
    sound = frame[frame.groupby(["company", "line"]).paid.transform("min") > 0]
    firsts = sound[["line", "company"]].drop_duplicates().groupby("line").head(10)
    rows = sound.merge(firsts).assign(reported=lambda rows: rows.incurred - rows.bulk)

    def run(rows, **settings):
        data = {"rows": rows.to_dict("records"), "value": "paid", "by": ["company", "line"]}
        return analyse("blend", data, **QUICK, **settings)

    both, one_line = run(rows, peers="line"), rows[rows.line == "commercial_auto"]
    assert both["fit"].peers.tolist() == [10] * 20
    ours = both["totals"].query("line == 'commercial_auto'").reserve.tolist()
    assert ours == approx(run(one_line, peers="all")["totals"].reserve.tolist())
    factors, alone = both["factors"].query("line == 'commercial_auto' and age == 12"), run(one_line)["factors"]
    assert factors.factor.std() < factors.observed_factor.std()
    assert alone.factor[alone.age == 12].tolist() == approx(factors.observed_factor.tolist())
    assert alone.incurred_factor[alone.age == 12].tolist() != approx(factors.incurred_factor.tolist())


def test_ultimates_materiality_and_discount_take_it():
    takers = {
        "ultimates": {"from": "blend", "selection": "blend"},
        "materiality": {"from": "blend", "carried": str(ROOT / "sample_data" / "carried.csv")},
        "discount": {"from": "blend", "discount_rate": 0, "confidence_level": 0.75, "cost_of_capital": 0.06},
    }
    results = study({"data": BOOK, "blend": QUICK | {"simulations": 2000}, **takers})
    own = results["blend"]
    assert results["ultimates"]["by_origin"].ultimate.tolist() == approx(own["by_origin"].ultimate.tolist())
    assert results["materiality"]["totals"].reserve.tolist() == approx(own["totals"].reserve.tolist())
    assert results["materiality"]["quantiles"].reserve.tolist() == approx(own["quantiles"].reserve.tolist())
    margin = own["quantiles"].query("level == 0.75").reserve.to_numpy() - own["totals"].reserve
    assert results["discount"]["totals"].risk_adjustment.tolist() == approx(margin.tolist())
    assert (results["discount"]["totals"].risk_margin > 0).all()


def test_backtest_scores_its_cash_flow_on_the_data_as_it_then_was():
    settings = QUICK | {"simulations": 20_000}
    score = study({"data": AUTO, "blend": settings, "backtest": {"diagonals": 1}})["backtest"]["scores"].iloc[0]
    then = analyse("blend", AUTO | {"as_of": 1996}, **QUICK)["cash_flows"].iloc[0]
    assert score.predicted == approx(then.amount)
    assert score.total_se == approx(then.total_se, rel=0.03)
    assert 0 < score.percentile < 1


def test_the_prior_s_cash_flow_is_what_is_expected_since(tmp_path):
    before = analyse("blend", AUTO | {"as_of": 1996}, **QUICK)
    cli("blend", BOOK["path"], "--incurred", "reported", *FLAGS, "--as-of", 1996, "-o", tmp_path, "--format", "csv")
    tables = study({"data": AUTO, "prior": str(tmp_path), "blend": QUICK})["blend"]
    totals = tables["totals"].iloc[0]
    assert totals.prior_ultimate == approx(before["totals"].ultimate[0])
    assert totals.change == approx(totals.ultimate - totals.prior_ultimate)
    assert totals.expected == approx(before["cash_flows"].amount[0], rel=0.005)


@pytest.mark.parametrize(
    ("columns", "incurred"),
    [(["reported", "incurred"], "reported"), (["incurred"], "incurred"), (["case", "reported_counts"], None)],
)
def test_init_takes_the_range_from_blend_when_the_data_has_incurred(columns, incurred, tmp_path, monkeypatch):
    frame = pd.read_csv(BOOK["path"]).query("line == 'commercial_auto'")
    frame = frame.assign(case=frame.reported - frame.paid, reported_counts=frame.reported * 2)
    monkeypatch.chdir(tmp_path)
    frame[["accident_year", "age", "paid", "premium", *columns]].to_csv("mine.csv", index=False)
    cli("init", "mine.csv")
    assert set(cli("run", "study.yaml", "--json").json["analyses"]) == {"mack", "blend" if incurred else "bootstrap"}
    assert (f"  incurred: {incurred}\n" in Path("study.yaml").read_text(encoding="utf-8")) == bool(incurred)


def test_link_ratios_say_which_count_and_for_how_much():
    """A diagonal counts 0.8 times as much as the next, and a ratio from zero not at all."""
    paid = [[100, 150, 165], [0, 120, 130], [200, 310], [90]]
    first = small(paid, None)["link_ratios"].query("age == 12")
    assert first.used.tolist() == [True, False, True]
    assert first.link_ratio.tolist() == approx([1.5, np.nan, 1.55], nan_ok=True)
    assert first.weight.tolist() == approx([64 / 264, 0, 200 / 264])
