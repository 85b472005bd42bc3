"""configs/close.yaml, its invented extract, and what a year of closes needs around them."""

import json
import pickle
import re
from hashlib import sha256
from pathlib import Path

import cloudpickle
import pandas as pd
import pytest

from reservecli.study.running import segments
from scripts import claim_extract
from tests.closing import run, said, steady
from tests.support import ROOT, cli

CLAIMS = pd.read_csv(claim_extract.FOLDER / "claims.csv", parse_dates=["accident_date", "transaction_date"])
GATE = {"table": "ultimates.movement", "column": "reserve", "where": {"statistic": "prior_development"}, "max": 1}


def test_the_sample_is_what_its_generator_writes():
    for name, text in claim_extract.files().items():
        assert (claim_extract.FOLDER / name).read_text(encoding="utf-8") == text, "run scripts.claim_extract"


def test_the_movements_of_the_extract_agree_with_its_balances():
    assert (CLAIMS.paid == CLAIMS.loss_paid + CLAIMS.alae - CLAIMS.salvage).all()
    to_date = CLAIMS.groupby("claim_id")[["paid", "incurred"]].cumsum()
    assert (to_date.incurred - to_date.paid == CLAIMS.case_reserve).all()
    assert ((CLAIMS.status == "closed") == (CLAIMS.case_reserve == 0)).all()
    assert not CLAIMS.duplicated(["claim_id", "transaction_date"]).any()
    assert (CLAIMS.groupby("claim_id").incurred.sum() > 500_000).sum() == 8


@pytest.mark.parametrize(("date", "year_end"), [("2025-03-31", 12), ("2025-05-31", 12), ("2025-09-30", 6)])
def test_the_earned_chain_ladder_of_the_extract_by_another_route(date, year_end):
    claims = CLAIMS[(CLAIMS.line == "auto") & (CLAIMS.transaction_date <= date)]
    month = 12 * claims.accident_date.dt.year + claims.accident_date.dt.month - 1
    start = month - (month - year_end) % 12
    years_back = (pd.Period(date, "M").ordinal - claims.transaction_date.dt.to_period("M").astype(int)) // 12
    origin = (start.max() - start) // 12
    paid = claims.paid.groupby([origin, origin - years_back]).sum().unstack(fill_value=0)
    paid = paid.reindex(columns=paid.index, fill_value=0).cumsum(axis=1)
    factors = [paid.loc[lag + 1 :, lag + 1].sum() / paid.loc[lag + 1 :, lag].sum() for lag in paid.columns[:-1]]
    ultimates = [paid.loc[lag, lag] * pd.Series(factors[lag:]).prod() for lag in paid.index]
    ultimates[0] *= (int(date[5:7]) - year_end) % 12 / 12

    path = str(claim_extract.FOLDER / "claims.csv")
    data = {"path": path, "value": "paid", "where": {"line": "auto"}, "year_end": year_end, "earned_only": True}
    ran = run({"data": data, "mack": {}}, "--as-of", date)
    assert ran.table("mack.by_origin").ultimate.tolist() == pytest.approx(ultimates[::-1])


def test_check_finds_nothing_wrong_with_the_example():
    assert "Warning" not in cli("check", ROOT / "configs" / "close.yaml").err


def test_estimates_can_travel_to_a_worker(monkeypatch):
    """A cluster pickles each task, and with it the estimates that the task takes from other analyses."""
    config = [ROOT / "configs" / "close.yaml", "--as-of", "2025-03-31", "--set", "bootstrap.simulations=200", "--json"]
    config += ["--set", "mack={}", "--set", "bootstrap.centre_on=ultimates"]
    config += ["--set", "blend.simulations=200", "--set", "discount.risk_from=mack"]
    direct = cli("run", *config).json
    attempt_all = segments._attempt_all

    def by_post(entry, tasks, *rest):
        attempts = attempt_all(entry, pickle.loads(cloudpickle.dumps(tasks)), *rest)
        return pickle.loads(cloudpickle.dumps(list(attempts)))

    monkeypatch.setattr(segments, "_attempt_all", by_post)
    assert cli("run", *config).json == direct


def test_one_carried_table_serves_every_close():
    rows = [{"as_of": "2024-12-31", "carried": 2000}, {"as_of": "2025-03-31", "carried": 2100}]
    opinion = {"from": "ultimates", "cv_total": 0.1, "carried": {"rows": rows}}
    for date, carried in (("december", 2000), ("march", 2100)):
        ran = run(steady(date, ultimates={}, materiality=opinion))
        assert ran.table("materiality.reasonableness").carried[0] == carried
    assert "no carried reserve at 2025-06-30" in run(steady("june", ultimates={}, materiality=opinion), code=2).err
    rows.pop()
    assert "not stale" in said(run(steady("june", ultimates={}, materiality=opinion)))


def test_a_gate_on_the_movement_is_breached_when_the_prior_cannot_be_followed():
    sections = {"ultimates": {}, "prior": "results", "gates": [GATE]}
    run(steady("december", **sections), "-o", "results/{as_of}")
    run(steady("march", **sections))
    ran = run(steady("march", data={"origin_grain": "quarter"}, **sections), code=4)
    assert "could not be computed against the prior" in ran.err


def test_a_prior_of_whole_years_is_named():
    run(steady("march", data={"earned_only": False}, ultimates={}), "-o", "old")
    assert "old results cover all of origin 2025" in said(run(steady("june", ultimates={}, prior="old")))
    run(steady("december", data={"earned_only": False}, ultimates={}), "-o", "year_end")
    assert "cover all" not in said(run(steady("june", ultimates={}, prior="year_end")))


def test_a_held_pattern_says_that_the_selection_is_idle():
    config = steady("march", ultimates={"hold": "patterns"}, prior="results")
    assert "does not apply" not in said(run(config, "--as-of", "2024-12-31", "-o", "results/{as_of}"), "note")
    assert "`development` does not apply" in said(run(config), "note")


def test_verify_accepts_a_stored_estimate_that_drew_a_warning_which_is_no_longer_given():
    run(steady("december", ultimates={}), "-o", "old")
    basis, manifest = Path("old/ultimates/basis.json"), Path("old/manifest.json")
    text, count = re.subn('"status":"ok"', '"status":"warning"', basis.read_text())
    basis.write_text(text)
    record = json.loads(manifest.read_text())
    record["outputs"]["ultimates/basis.json"] = sha256(basis.read_bytes()).hexdigest()
    manifest.write_text(json.dumps(record))
    assert count == 1
    cli("verify", "old")
