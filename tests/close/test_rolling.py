"""Selections that last, and a study that rolls forward."""

import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reservecli.inputs.as_of import last_end
from tests.closing import DATES, by_quarter, level_claims, run, said, steady, total, with_yearly_ages
from tests.support import REFERENCE, cli, pick

OUT = ("-o", "results/{as_of}")
SELECTION = {"incurred": "incurred", "loss_ratio": 0.8}


def noisy(date, **sections):
    generator = np.random.default_rng(4)
    claims = [row | {"paid": round(row["paid"] * generator.uniform(0.6, 1.4))} for row in level_claims()]
    return steady(date, **sections | {"data": {"rows": claims} | sections.get("data", {})})


def share(ran, age, triangle="paid"):
    return pick(ran.table("ultimates.patterns"), "developed", triangle=triangle, age=age)


@pytest.mark.parametrize(("date", "reserve"), list(zip(DATES, [1990.89, 1984.24, 1984.47, 1987.21], strict=True)))
@pytest.mark.parametrize("grain", ["year", "quarter"])
def test_a_span_holds_through_the_year(date, grain, reserve):
    selected = {"selected": {"12-24": 1.75}}
    ran = run(steady(date, data={"development_grain": grain}, development=selected, mack={}, ultimates={}))
    assert [total(ran, "mack"), pick(ran.table("ultimates.methods"), "reserve", method="paid_chain_ladder")] == approx(
        [reserve] * 2, abs=0.005
    )
    assert share(ran, 24) / share(ran, 12) == approx(1.75)
    assert share(ran, 12) / share(ran, 9) == approx(0.55 / 0.35)


def test_a_span_needs_no_earned_only():
    ran = run(steady("march", data={"earned_only": False}, development={"selected": {"12-24": 1.75}}, ultimates={}))
    assert share(ran, 24) / share(ran, 12) == approx(1.75)


@pytest.mark.parametrize(
    ("name", "average"),
    [
        ("volume", lambda start, end: end.sum() / start.sum()),
        ("simple", lambda start, end: (end / start).mean()),
        ("volume_2", lambda start, end: end[-2:].sum() / start[-2:].sum()),
        ("simple_ex_high_low", lambda start, end: np.sort(end / start)[1:-1].mean()),
        ("simple_3_ex_high_low", lambda start, end: np.median((end / start)[-3:])),
    ],
)
def test_a_named_average_is_of_the_spans_own_link_ratios(name, average):
    ratios = run(noisy("december", mack={})).table("mack.link_ratios").query("age == 12")
    factor = average(ratios.start.to_numpy(), ratios.end.to_numpy())
    in_june = run(noisy("june", development={"selected": {"12-24": name}}, ultimates={}))
    assert share(in_june, 24) / share(in_june, 12) == approx(factor)
    by_age = run(noisy("december", development={"selected": {12: name}}, mack={}))
    assert by_age.table("mack.factors").factor[0] == approx(factor)


@pytest.mark.parametrize(
    ("selected", "code", "message"),
    [
        ({"15-27": "volume"}, 2, "no usable link ratio there"),
        ({"120-132": "volume"}, 2, "no usable link ratio there"),
        ({"120-132": 1.01}, 0, "Give the product of the later factors as development.tail"),
        ({"15-27": 1.3}, 0, "interpolated to them"),
        ({"12-24": 1.7, "18-30": 1.2}, 2, "which overlap"),
        ({"24-12": 1.7}, 2, "as in 12-24"),
        ({"12-24": "volum_3"}, 2, "volume_5_ex_high_low"),
        ({"12-24": 175}, 0, "where the link ratios run from"),
    ],
)
def test_a_span_that_the_data_cannot_give_is_named(selected, code, message):
    ran = run(with_yearly_ages("december", development={"selected": selected}, mack={}), code=code)
    assert message in said(ran, "error" if code else "warning")


@pytest.mark.parametrize(
    ("word", "today", "year_end", "expected"),
    [
        ("last_quarter_end", date(2025, 4, 1), 12, "2025-03-31"),
        ("last_quarter_end", date(2025, 3, 31), 12, "2024-12-31"),
        ("last_quarter_end", date(2025, 4, 5), 1, "2025-01-31"),
        ("last_month_end", date(2024, 3, 15), 12, "2024-02-29"),
        ("last_year_end", date(2025, 1, 5), 12, "2024-12-31"),
        ("last_year_end", date(2025, 6, 30), 6, "2024-06-30"),
    ],
)
def test_the_words_mean_the_last_such_date_before_today(word, today, year_end, expected):
    assert last_end(word, today, year_end) == expected


def test_a_scheduled_run_records_its_date_and_refuses_a_stale_extract():
    end = last_end("last_quarter_end", date.today(), 12)
    fresh = {"rows": level_claims(last=str(date.today().year + 1)), "exposure_table": None}
    assert total(run(steady("last_quarter_end", data=fresh, mack={}), *OUT), "mack") == approx(1970)
    assert "last_quarter_end" not in Path("results", end, "manifest.json").read_text()
    stale = {"rows": level_claims(last="2021Q4")}
    assert "is stale: it stops at 2023-09-30" in said(
        run(steady("last_quarter_end", data=stale, mack={}), code=2), "error"
    )
    assert "not stale" in said(run(steady("last_quarter_end", data=stale, mack={}), "--as-of", "2023-12-31"))


@pytest.mark.parametrize("word", ["last_quarter_end", "last_month_end"])
def test_the_extract_of_the_close_before_is_stale_though_it_runs_a_few_days_on(word):
    end = pd.Timestamp(last_end(word, date.today(), 12))
    close_before = end - pd.offsets.MonthEnd(3 if word == "last_quarter_end" else 1)

    def taken_after(close):
        days = pd.date_range(end=close + pd.Timedelta(days=4), periods=250, freq="3D").strftime("%Y-%m-%d")
        rows = [
            {"accident_date": days[place // 2], "transaction_date": day, "paid": 1} for place, day in enumerate(days)
        ]
        return {"data": {"rows": rows, "as_of": word}, "mack": {}}

    stops_at = (close_before + pd.Timedelta(days=4)).date()
    assert f"is stale: it stops at {stops_at}" in said(run(taken_after(close_before), code=2), "error")
    assert "stale" not in said(run(taken_after(end)))


@pytest.mark.parametrize("formats", ["csv", "parquet", "html"])
def test_four_closes_from_one_config(formats):
    sections = {
        "prior": "results",
        "ultimates": SELECTION | {"hold": ["patterns", "loss_ratios", "weights"]},
        "ulae": {"from": "ultimates", "calendar": by_quarter("paid_ulae", 100, "2022Q1")},
        "discount": {"from": "ultimates", "discount_rate": 0.05},
        "gates": [{"table": "ultimates.ultimate_change", "column": "prior_development", "min": 0, "max": 0}],
        "report": {"segments": 0},
    }
    closes = {name: run(steady(name, **sections), *OUT, "--format", formats) for name in DATES}
    assert "this run has no prior" in said(closes["december"], "note")
    for name, earlier, current in [("march", 800, 0), ("june", 500, 500), ("september", 300, 700)]:
        origins = closes[name].table("ultimates.by_origin").fillna({"expected": 0, "actual": 0})
        assert origins.expected.tolist() == approx(origins.actual.tolist())
        assert [origins.expected[:-1].sum(), origins.expected.iloc[-1]] == approx([earlier, current])
        assert origins.change.tolist() == approx(origins.newly_earned.tolist()) == [0] * 5 + [approx(1000)]
        assert (origins.prior_ultimate + origins.change).tolist() == approx(origins.ultimate.tolist())
        assert pick(closes[name].table("discount.change"), "old", item="discount") == approx(41.41, abs=0.005)
        assert pick(closes[name].table("ulae.change"), "change", item="reserve") == approx(0, abs=1e-9)
        assert not said(closes[name])
    assert "The figures reproduce" in cli("verify", "results/2025-06-30").out


def assumptions(ran):
    return ran.table("ultimates.ultimate_change_by_origin").set_index("origin")


@pytest.mark.parametrize("hold", [["patterns", "loss_ratios", "weights"], ["ultimates"]])
def test_what_is_held_does_not_move_whatever_the_config_and_the_data_now_say(hold):
    tail = {"tail": {"factor": 1.05}}
    run(noisy("march", ultimates=SELECTION, development=tail), *OUT)
    changed = SELECTION | {"loss_ratio": 0.9, "selection": "paid_cape_cod"}
    free = assumptions(run(noisy("june", ultimates=changed), "--prior", "results"))
    held = assumptions(run(noisy("june", ultimates=changed | {"hold": hold}), "--prior", "results"))
    assert free.assumptions.abs().min() > 1
    unmoved = held.change - held.new_origins if hold == ["ultimates"] else held.assumptions
    assert unmoved.tolist() == approx([0] * 6, abs=1e-8)


def test_a_new_origin_takes_the_configs_assumptions():
    run(steady("december", ultimates=SELECTION | {"selection": "expected_loss_ratio"}), *OUT)
    now = {"loss_ratio": 0.9, "selection": "paid_bornhuetter_ferguson", "hold": ["loss_ratios", "weights"]}
    origins = run(steady("march", ultimates=now), "--prior", "results").table("ultimates.by_origin")
    assert origins.ultimate.tolist() == approx([4000] * 5 + [200 + 0.8 * 0.9 * 1250])


def test_the_prior_as_an_average():
    sections = {"prior": "results", "development": {"selected": {"12-24": "prior"}}, "mack": {}, "ultimates": {}}
    first = run(noisy("march", **sections), "--set", "development.selected.12-24=1.9", *OUT)
    later = run(noisy("june", **sections))
    assert share(later, 24) / share(later, 12) == approx(1.9) == share(first, 24) / share(first, 12)
    assert total(later, "mack") == approx(pick(later.table("ultimates.methods"), "reserve", method="paid_chain_ladder"))
    assert "no prior pattern" in said(run(noisy("december", **sections)), "note")


@pytest.mark.parametrize(
    ("kind", "assignment", "amount"),
    [
        ("factors", "development.selected.12-24=1.75", 4000 * 0.55 * (1 - 0.9575 / 1.75 / 0.55)),
        ("tail", "development.tail=1.1", 4000 * 0.55 * (1 - 1 / 1.1)),
        ("loss_ratio", "ultimates.loss_ratio=0.9", 500 * 0.45),
        ("weights", "ultimates.selection=paid_chain_ladder", 0),
        ("overrides", "ultimates.overrides={origin: 2024, ultimate: 4100, note: A large claim}", 100),
    ],
)
def test_each_kind_of_assumption_has_its_own_column(kind, assignment, amount):
    loss_ratio = 0.7 if kind == "weights" else 0.8
    config = steady("december", ultimates={"loss_ratio": loss_ratio, "selection": "paid_bornhuetter_ferguson"})
    run(config, "-o", "old")
    run(config, "-o", "new", "--set", assignment)
    row = assumptions(cli("compare", "old", "new", "--json")).loc[2024]
    expected = dict.fromkeys(["factors", "tail", "loss_ratio", "weights", "overrides"], 0)
    expected[kind] = 500 * 0.45 if kind == "weights" else amount
    assert row[list(expected)].to_dict() == approx(expected, abs=1e-6)
    assert row.assumptions == approx(expected[kind])


def test_compare_splits_the_discount_into_volume_and_rate():
    config = steady("march", mack={}, discount={"from": "mack", "discount_rate": 0.05})
    run(config, "-o", "old")
    doubled = {"rows": [row | {"paid": 2 * row["paid"]} for row in level_claims()]}
    run(config | {"data": config["data"] | doubled}, "-o", "new", "--set", "discount.discount_rate=0")
    row = cli("compare", "old", "new", "--json").table("discount.change").set_index("item").loc["discount"]
    assert row[["old", "new", "volume", "rate"]].tolist() == approx([41.41, 0, 41.41, -82.82], abs=0.01)


def test_an_override_that_has_outlived_the_prior_is_named():
    override = {"overrides": {"origin": 2023, "reserve": 500, "note": "A lawsuit"}}
    run(steady("december", ultimates=override), *OUT)
    assert "2023 was already there at 2024-12-31" in said(
        run(steady("march", ultimates=override), "--prior", "results")
    )
    override["overrides"]["reserve"] = 400
    assert not said(run(steady("march", ultimates=override), "--prior", "results"))


def test_a_yearly_prior_warns_that_the_expected_amount_is_interpolated():
    run(with_yearly_ages("december", mack={}), *OUT)
    ran = run(with_yearly_ages("march", mack={}), "--prior", "results")
    assert "the expected amount is interpolated" in said(ran)
    assert total(ran, "mack", "expected") == approx(800, rel=0.05)


def test_a_prior_of_other_segments_or_origin_periods_is_named():
    def by_line(date, lines):
        rows = [row | {"line": line} for line in lines for row in level_claims()]
        return steady(date, data={"rows": rows, "by": "line", "exposure_table": None}, mack={})

    run(by_line("december", "ab"), *OUT)
    ran = run(by_line("march", "ac"), "--prior", "results")
    assert "segments that this run lacks: (line=b)" in said(ran)
    assert "The prior does not have this segment" in pick(ran.table("mack.status"), "message", line="c")
    assert pick(ran.table("mack.movement"), "reserve", statistic="dropped_segments") == approx(-1970)
    unsplit = run(steady("march", mack={}), "--prior", "results", code=2)
    assert "was split by line and is now split by nothing" in said(unsplit, "error")
    quarters = run(by_line("march", "ab"), "--prior", "results", "--set", "data.origin_grain=quarter")
    assert "were 12 months long and are now 3" in said(quarters)


def test_two_priors_of_one_date_are_refused_unless_one_is_named_for_it():
    run(steady("december", mack={}), "-o", "results/draft")
    shutil.copytree("results/draft", "results/final")
    assert "are all valued at" in said(run(steady("march", mack={}), "--prior", "results", code=2), "error")
    Path("results/final").rename("results/2024-12-31")
    assert "The prior is results/2024-12-31" in said(run(steady("march", mack={}), "--prior", "results"), "note")


def test_a_folder_of_the_first_release_serves_as_a_prior(monkeypatch):
    monkeypatch.chdir(shutil.copytree(REFERENCE / "format_1", "released"))
    later = ("run", "study.yaml", "--as-of", "2023-12-31", "--format", "csv", "--json")
    ran = cli(*later, "--prior", ".", "--set", "ultimates.hold=[patterns, weights, loss_ratios]", "-o", "later")
    compared = cli("compare", "results", "later", "--json")
    for analysis in ("mack", "bootstrap", "ultimates"):
        assert total(ran, analysis, "expected") == approx(total(compared, analysis, "expected"))
        assert total(ran, analysis, "expected") > 0
    assert ran.table("ultimates.ultimate_change").assumptions.abs().max() < 1e-6
    assert "The figures reproduce" in cli("verify", "later").out
