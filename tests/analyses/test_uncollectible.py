import json
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reservecli.core.arrays import remaining
from reservecli.core.uncollectible import exact
from reservecli.core.uncollectible.exact import expected_bad_debt
from reservecli.core.uncollectible.failures import Process, Rating
from reservecli.core.uncollectible.ledger import Account, net_of_returns, permanent_ledger, rebilled_ledger, run_off
from tests.analyses.slips import rows, run_section, warnings_of
from tests.support import REFERENCE, cli, every_expected_row, expected, pick, study

FILES = ("recoveries", "reinsurers", "failure_rates", "offset_schedule", "draws")
PAPER = {name: str(REFERENCE / "uncollectible" / f"{name}.csv") for name in FILES}
RATE = {"rating": "B", "failure_share": 1, "probability": 0.1}
DUE = {"reinsurer": "R", "period": 2001, "amount": 100}


def run(settings):
    return study({"uncollectible": settings})["uncollectible"]


def small(reinsurer=None, **settings):
    reinsurers = [{"reinsurer": "R", "rating": "B", **(reinsurer or {})}]
    return {"recoveries": [DUE], "reinsurers": reinsurers, "failure_rates": [RATE], "simulations": 100, **settings}


@cache
def paper(mode="permanent", **settings):
    return run({**PAPER, "mode": mode, "simulations": 400_000, **settings})


def iteration(quantity, year):
    rates, ledger = paper("paper")["trial_rates"], paper("paper")["trial_ledger"]
    if quantity == "industry_effect":
        return pick(rates, quantity, reinsurer="A", failure_share=1.0, year=year)
    column, reinsurer = quantity.rsplit("_", 1)
    if column.startswith("prob_"):
        return pick(rates, "probability", reinsurer=reinsurer, failure_share=int(column[5:]) / 100, year=year)
    column = {"correlated_number": "failure_number", "total_due": "due"}.get(column, column)
    return pick(ledger, column, reinsurer=reinsurer, year=year)


@every_expected_row("uncollectible")
def test_expected_figure(row):
    case, quantity, key = row["case"], row["quantity"], row["key"]
    if case == "iteration":
        found = iteration(quantity, key)
    else:
        tables = paper(case.removesuffix("_simulated")) if case.endswith("_simulated") else paper()
        names = {"mean": "simulated_mean", "prob_any_failure": "failure_probability", "bad_debt": "reserve"}
        column = "simple_estimate" if case == "simple" else names.get(quantity, quantity)
        found = (
            tables["totals"][column].item() if key == "total" else pick(tables["by_reinsurer"], column, reinsurer=key)
        )
    assert found == expected(row)


def test_example_end_to_end(tmp_path):
    example = ("uncollectible", "-c", "configs/uncollectible.yaml", "--simulations", 25_000, "--json")
    ran = cli(*example, "--jobs", 1, "-o", tmp_path, "--save-simulations")
    assert ran.json["analyses"] == cli(*example, "--jobs", 2).json["analyses"]
    totals, parts, flows = (ran.table(f"uncollectible.{name}") for name in ("totals", "by_reinsurer", "cash_flows"))
    assert [parts.reserve.sum(), flows.amount.sum()] == approx([totals.reserve.item()] * 2)
    assert list(parts.sort_values("reinsurer").schedule_f) == approx([100, 0, 1640, 0])
    saved = pd.read_parquet(tmp_path / "uncollectible" / "simulations.parquet")
    assert [saved.reserve.mean(), parts.simulated_mean.sum()] == approx([totals.simulated_mean.item()] * 2)
    assert "almost no systemic risk" in (tmp_path / "report.html").read_text()


def test_recoveries_from_asbestos_equal_those_from_its_table(tmp_path):
    quick = ("--set", "asbestos.simulations=100", "--set", "uncollectible.simulations=100", "--format", "csv")
    ran = cli("run", "configs/asbestos.yaml", *quick, "--json", "-o", tmp_path)
    totals = ran.table("uncollectible.totals")
    assert totals.recoverable.item() == approx(ran.table("asbestos.totals").ceded.item())
    inputs = {"reinsurers": "sample_data/asbestos/reinsurers.csv", "failure_rates": PAPER["failure_rates"]}
    direct = run({"recoveries": str(tmp_path / "asbestos" / "recoveries.csv"), "simulations": 100, **inputs})
    assert direct["totals"].reserve.item() == approx(totals.reserve.item())


def test_a_negative_recovery_reduces_the_years_before_it():
    assert list(net_of_returns(np.array([5.0, 2, -3, 1]))) == [4, 0, 0, 1]


def test_the_common_factor_moves_the_tail_and_not_the_mean():
    names = [f"R{number}" for number in range(10)]
    book = {"recoveries": [DUE | {"reinsurer": name, "period": year} for name in names for year in (2001, 2002)]}
    book["reinsurers"] = [{"reinsurer": name, "rating": "B"} for name in names]
    totals = [run(small(**book, correlation=c, simulations=20_000))["totals"].iloc[0] for c in (0, 0.5, 1)]
    assert totals[1].total_se > 1.5 * totals[0].total_se
    assert totals[2].total_se > 1.3 * totals[1].total_se
    assert all(abs(one.simulated_mean - 290) < 4 * one.reserve_simulation_se for one in totals)


@pytest.mark.parametrize("mode", ["permanent", "floor", "paper"])
@pytest.mark.parametrize("correlation", [0, 0.6])
def test_over_one_year_without_offsets_every_mode_gives_the_simple_estimate(mode, correlation):
    rates = [RATE, RATE | {"failure_share": 0.5, "probability": 0.2}]
    totals = run(small(mode=mode, correlation=correlation, failure_rates=rates, simulations=50_000))["totals"].iloc[0]
    assert totals.simple_estimate == approx(20)
    assert totals.simulated_mean == approx(20, abs=4 * totals.reserve_simulation_se)


def test_contracts_tied_collateral_and_a_reinsurer_in_default():
    contracts = [{"reinsurer": "R", "contract": name, "share": 0.5, "unpaid": 200} for name in "xy"]
    patterns = [{"year": 1, "share": 0.4}, {"year": 2, "share": 0.6}, {"contract": "y", "year": 3, "share": 1}]
    settings = small({"failure_share": 0.5, "funds_held": 90}, recoveries=None, valuation_year=2000)
    settings |= {"contracts": contracts, "payment_patterns": patterns}
    pooled = run(settings)
    assert list(pooled["cash_flows"].due) == approx([40, 60, 100])
    assert list(pooled["cash_flows"].amount) == approx([0, 0, 10])
    tied = run(settings | {"collateral": [{"reinsurer": "R", "contract": "x", "amount": 80}]})["totals"]
    assert [tied.reserve.item(), tied.simulated_mean.item()] == approx([40, 40])


@pytest.mark.parametrize(("held", "provision"), [(30, 74), (0, 100)])
def test_schedule_f_for_an_unauthorized_reinsurer(held, provision):
    tables = run(small({"authorized": "no", "funds_held": held, "overdue": 15, "disputed": 5}))
    assert tables["totals"].schedule_f.item() == approx(provision)


def test_too_many_paths_fall_back_on_the_simulation(monkeypatch):
    monkeypatch.setattr(exact, "MOST_PATHS", 0)
    tables = run(small(recoveries=[DUE, DUE | {"period": 2002}]))
    assert tables["totals"].reserve.item() == approx(tables["totals"].simulated_mean.item())
    assert "too many failure shares" in tables["status"].message.item()


periods = st.lists(st.integers(0, 100).map(float), min_size=4, max_size=4).map(np.array)
accounts = st.builds(Account, periods, periods.map(lambda held: 2 * held))
paths = st.lists(st.sampled_from([0, 0, 0.3, 1]), min_size=4, max_size=4).map(
    lambda path: np.array(path, float)[:, None]
)
chances = st.lists(st.sampled_from([0, 0.01, 0.2, 0.3]), min_size=3, max_size=3).map(
    lambda found: np.array(found, float)
)
SHARES = np.array([1, 0.6, 0.25])


@given(accounts, chances)
def test_exact_mean_is_the_sum_over_all_draws(account, chances):
    draws = np.array(list(product(range(4), repeat=4))).T
    probability = np.append(chances, 1 - chances.sum())[draws].prod(axis=0)
    ledger = permanent_ledger(account, np.maximum.accumulate(np.append(SHARES, 0)[draws]))
    assert expected_bad_debt(account, Rating(SHARES, chances)) == approx(ledger.bad_debt @ probability, abs=1e-9)


@given(periods, chances)
def test_without_offsets_more_risk_and_later_recoveries_cost_more(due, chances):
    def mean(due, chances):
        return expected_bad_debt(Account(due, 0 * due), Rating(SHARES, chances)).sum()

    assert mean(due, 0 * chances) == 0
    assert mean(due, np.array([1.0, 0, 0])) == approx(due.sum())
    assert mean(due, chances) <= min(mean(due, chances + 0.02), mean(np.append(0, due), chances)) + 1e-9


@given(accounts, paths, st.sampled_from(["permanent", "floor", "paper"]))
def test_ledgers_balance_and_scale(account, path, mode):
    process, failed = Process(mode, 0.5, 0.5, 0.8), path if mode == "paper" else np.maximum.accumulate(path)
    ledger = process.ledger(account, failed)
    assert ledger.recovered.sum() + ledger.balance[-1, 0] == approx(account.due.sum())
    assert ledger.bad_debt.sum() == approx(ledger.balance[-1, 0])
    assert (ledger.applied <= ledger.remaining_offset + 1e-9).all()
    scaled = process.ledger(Account(8 * account.due, 8 * account.offsets), failed)
    assert scaled.balance == approx(8 * ledger.balance)


@given(accounts, paths, periods)
def test_permanent_bad_debt_is_bounded_and_falls_with_offsets(account, path, more):
    def lost(offsets):
        return permanent_ledger(Account(account.due, offsets), np.maximum.accumulate(path)).balance[-1, 0]

    assert 0 <= lost(account.offsets + more) <= lost(account.offsets) <= account.due.sum()
    assert lost(remaining(account.due)) == 0


@given(periods, paths)
def test_floor_equals_permanent_for_total_failures_without_offsets(due, path):
    account, failed = Account(due, run_off(0, due)), np.maximum.accumulate(np.ceil(path))
    assert rebilled_ledger(account, failed).balance == approx(permanent_ledger(account, failed).balance)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (small(failure_rates=[RATE | {"probability": 0.6}]), "biased low"),
        (small(recoveries=[DUE, DUE | {"period": "2002+"}]), "gathers later years"),
        (small(reinsurer_persistence=0.1), "no effect"),
        (small({"fund_held": 5}), "Did you mean 'funds_held'"),
    ],
)
def test_doubts_are_warned_of(settings, message, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"uncollectible": settings}))
    assert message in cli("run", tmp_path / "c.yaml").err


_HELD = {"reinsurer": "R", "period": 2001, "opening_offset": 5}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (small({"rating": "B+"}), "'B+' is not in"),
        (small({"rating": None}), "Assign one"),
        (small({"funds_held": -1}), "column 'funds_held'"),
        (small({"overdue": 1}), "no column 'authorized'"),
        (small(failure_rates=None), "Give failure_rates"),
        (small(failure_rates=[RATE, RATE]), "twice"),
        (small(failure_rates=[RATE, RATE | {"failure_share": 0.5, "probability": 0.95}]), "more than 1"),
        (small(recoveries=[DUE | {"amount": -1}]), "column 'amount'"),
        (small(recoveries=[DUE | {"reinsurer": "S"}]), "not in reinsurers"),
        (small(recoveries=[DUE | {"period": "soon"}]), "calendar year"),
        (small(recoveries=[DUE | {"period": "current"}]), "Give as_of"),
        (small(recoveries=None), "give recoveries"),
        (small(as_of="2001-12-31"), "after 2001"),
        (small(as_of="2000-03-31"), "works by whole years"),
        (small(contracts=[{"reinsurer": "R", "contract": "x", "unpaid": 1}]), "contracts needs payment_pattern"),
        (small(collateral=[{"reinsurer": "R", "contract": "x", "amount": 0}]), "no recoveries under it"),
        (small({"authorized": "yes", "overdue": 60, "disputed": 41}), "more than all that is due"),
        (small(offset_schedule=[_HELD | {"contract": "x"}]), "no offsets are tied"),
        (small(offset_schedule=[_HELD, _HELD | {"period": "2001+"}]), "comes twice"),
        (small(draws=[{"kind": "own", "reinsurer": "S", "period": 2001, "value": 0.5}]), "not in reinsurers"),
        (small(draws=[{"kind": "industry", "period": 2002, "value": 0.5}]), "one to a year from 2001"),
        (small(industry_weight=2), "industry_weight"),
        (small(offset_schedule=[_HELD]), "what is held now"),
        (small({"funds_held": 5}, offset_schedule=[_HELD], recoveries=[DUE, DUE | {"period": 2002}]), "lacks 2002"),
        (small(draws=[{"kind": "failure", "reinsurer": "R", "period": 2001, "value": 0.5}]), "lacks some draws"),
    ],
)
def test_bad_input_is_explained(settings, message, tmp_path):
    (tmp_path / "c.yaml").write_text(json.dumps({"uncollectible": settings}))
    assert message in cli("run", tmp_path / "c.yaml", code=2).err


TWO = {
    "as_of": 2025,
    "reinsurers": rows("reinsurer,rating,funds_held", "Alpha,A,0", "Beta,BB,200"),
    "failure_rates": rows("rating,failure_share,probability", "A,0.5,0.01", "BB,0.5,0.05"),
    "simulations": 100,
}
PARTS = ("Alpha,Q1,2026,1000", "Alpha,X1,2026,500", "Beta,Q1,2026,500")


def recoveries(*lines):
    return rows("reinsurer,contract,period,amount", *lines)


def test_subtotals_are_left_out_and_a_copied_row_is_named(tmp_path):
    listed = recoveries(*PARTS[:2], "Alpha,Total,2026,1500", PARTS[2], "Beta,Total,2026,500")
    ran = run_section(tmp_path, "uncollectible", TWO | {"recoveries": listed})
    totals = ran.table("uncollectible.totals").iloc[0]
    assert [totals.recoverable, totals.reserve] == approx([2000, 0.01 * 750 + 0.05 * (250 - 200)])
    assert not warnings_of(ran)
    copied = recoveries(*PARTS, PARTS[0])
    assert "comes twice" in warnings_of(run_section(tmp_path, "uncollectible", TWO | {"recoveries": copied}))
    by_claim = [row | {"claim": f"C{number}"} for number, row in enumerate(copied)]
    assert not warnings_of(run_section(tmp_path, "uncollectible", TWO | {"recoveries": by_claim}))


@pytest.mark.parametrize(("rating", "doubted"), [("B", True), ("D", False), (None, False)])
def test_a_share_beside_a_rating_is_doubted(rating, doubted, tmp_path):
    ran = run_section(tmp_path, "uncollectible", small({"rating": rating, "failure_share": 0.5}))
    assert ran.table("uncollectible.totals").reserve.item() == 50
    assert ("both a rating and a failure_share for R" in warnings_of(ran)) == doubted


@pytest.mark.parametrize(
    ("alpha", "beta", "recoverable", "doubted"),
    [
        ("0.7,1000", ",1000", 1700, True),
        ("0.7,1000", "0.31,1000", 1010, True),
        (",1000", ",1000", 2000, True),
        ("0.7,1000", "0.3,1000", 1000, False),
        (",700", ",300", 1000, False),
    ],
)
def test_shares_of_a_contract_above_one_are_doubted(alpha, beta, recoverable, doubted, tmp_path):
    contracts = rows("reinsurer,contract,share,unpaid", f"Alpha,Q1,{alpha}", f"Beta,Q1,{beta}")
    settings = TWO | {"contracts": contracts, "payment_pattern": [{"year": 1, "share": 1}]}
    ran = run_section(tmp_path, "uncollectible", settings)
    assert ran.table("uncollectible.totals").recoverable.item() == approx(recoverable)
    assert ("more than 1 for contract Q1" in warnings_of(ran)) == doubted


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (small(failure_rates=[RATE, RATE | {"rating": "b", "failure_share": 0.5}]), "differ only in case"),
        (small(failure_rates=[RATE | {"probability": 0.51}]), "biased low"),
        (small(failure_rates=[RATE | {"probability": 0.5}]), ""),
        (small(recoveries=[DUE, DUE | {"period": "2002+", "amount": 12}]), "11% of recoveries fall in 2002"),
        (small(recoveries=[DUE, DUE | {"period": "2002+", "amount": 11}]), ""),
        (small(recoveries=[DUE, DUE | {"period": 2002, "amount": 101}]), "50% of recoveries fall in 2002"),
        (small(recoveries=[DUE, DUE | {"period": 2002}]), ""),
        (small(mode="paper"), "far too low"),
    ],
)
def test_each_threshold_of_a_warning(settings, message, tmp_path):
    warnings = warnings_of(run_section(tmp_path, "uncollectible", settings))
    assert message in warnings if message else not warnings


def test_every_figure_by_hand():
    """R fails with a chance of 0.1 and then costs 100 - 40. S is in default, and its offset covers it."""
    held = {"funds_held": 4, "letters_of_credit": 8, "ceded_payable": 12, "assumed_balances": 16}
    reinsurers = [{"reinsurer": "R", "rating": "B", **held}, {"reinsurer": "S", "failure_share": 0.5, "funds_held": 70}]
    due = [DUE | {"period": "current"}, DUE | {"reinsurer": "S", "amount": 50}]
    tables = run(small(reinsurers=reinsurers, recoveries=due, simulations=2500, save_simulations=True))
    saved = tables["reinsurer_simulations"]
    losses = saved.reserve[saved.reinsurer == "R"]
    assert set(losses) == {0, 60}
    assert list(tables["simulations"].reserve) == list(losses)
    assert list(tables["simulations"].simulation) == list(range(1, 2501))
    chance = losses.mean() / 60
    assert chance == approx(0.1, abs=0.02)
    spread = 60 * np.sqrt(chance * (1 - chance))
    by_hand = {
        "recoverable": [100, 50, 150],
        "offset": [40, 70, 110],
        "unsecured": [60, 0, 60],
        "reserve": [6, 0, 6],
        "simple_estimate": [10, 25, 35],
        "simulated_mean": [60 * chance, 0, 60 * chance],
        "total_se": [spread, 0, spread],
        "reserve_simulation_se": [spread / 50, 0, spread / 50],
        "loss_probability": [chance, 0, chance],
        "failure_probability": [chance, 1, 1],
    }
    for column, figures in by_hand.items():
        assert [*tables["by_reinsurer"][column], *tables["totals"][column]] == approx(figures, rel=1e-3), column
    assert list(tables["by_reinsurer"].rating) == ["B", "in default"]
    assert tables["cash_flows"][["period_end", "due", "amount"]].to_numpy().tolist() == [["2001-12-31", 150, approx(6)]]
    assert [pick(tables["quantiles"], "reserve", level=level) for level in (0.75, 0.95)] == [0, 60]
