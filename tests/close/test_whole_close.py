"""One config, unedited, from the sample extract to the booked figure and the opinion on it at four quarter ends."""

import shutil

import numpy as np
import pandas as pd
import pytest

from tests.booking import assert_adds_up, only
from tests.closing import DATES, said, total
from tests.support import REFERENCE, ROOT, cli, pick

SAMPLE = ROOT / "sample_data"


def claims_at(date):
    """Each claim's paid and incurred, gross and net of the two treaties."""
    rows = pd.read_csv(SAMPLE / "close" / "claims.csv")
    by_claim = rows[rows.transaction_date <= date].groupby("claim_id")
    claims = by_claim[["line", "unit", "case_reserve"]].last()
    claims["paid"] = by_claim.loss_paid.sum() + by_claim.alae.sum() - by_claim.salvage.sum()
    claims["incurred"] = claims.paid + claims.case_reserve
    for name in ("paid", "incurred"):
        excess = np.where(claims.line == "property", 0, (claims[name] - 500_000).clip(0, 4_500_000))
        claims[f"net_{name}"] = 0.8 * (claims[name] - excess)
    return claims


def assert_agrees_with_the_claims(ran, date):
    wanted = claims_at(date).groupby(["line", "unit"]).sum()
    losses = only(ran.table("ledger.ledger"), item="loss")
    for basis, prefix in (("gross", ""), ("net", "net_")):
        booked = only(losses, basis=basis).groupby(["line", "unit"])[["paid", "case_reserve"]].sum()
        paid = wanted[f"{prefix}paid"]
        assert booked.paid.to_dict() == pytest.approx(paid.to_dict(), abs=0.005)
        assert booked.case_reserve.to_dict() == pytest.approx((wanted[f"{prefix}incurred"] - paid).to_dict(), abs=0.005)


def test_four_quarter_ends(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLE / "close", tmp_path / "study"))
    shutil.copy(SAMPLE / "asbestos" / "cedants.csv", ".")
    shutil.copy(REFERENCE / "ledger" / "study.yaml", ".")
    options = ["--out", "results/{as_of}", "--format", "csv", "--json", "--set", "blend.simulations=200"]
    opening = None
    for date in DATES.values():
        ran = cli("run", "study.yaml", "--as-of", date, *options)
        assert_adds_up(ran)
        assert_agrees_with_the_claims(ran, date)
        totals = ran.table("ledger.totals")
        company = ran.table("ledger.portfolio")
        gross = total(ran, "ultimates") + total(ran, "asbestos") + total(ran, "ulae")
        discount = total(ran, "discount") - total(ran, "discount", "discounted_reserve")
        assert pick(company, "booked", basis="gross") == pytest.approx(gross - discount, abs=0.5)
        assert pick(totals, "booked", source="asbestos", basis="net") == pytest.approx(0.9 * total(ran, "asbestos"))

        assert "layer" not in ran.table("blend.totals")
        assert total(ran, "materiality") == pytest.approx(only(totals, source="ultimates", basis="net").reserve.sum())
        assert "It leaves out the reserves that ledger adds" in said(ran, "note", "materiality")

        if opening is not None:
            rolled = only(ran.table("ledger.portfolio_rollforward"), basis="net")
            assert rolled.opening.sum() == pytest.approx(opening, abs=0.005)
        opening = pick(company, "booked", basis="net")
        assert "The roll-forward counts that" not in said(ran)
    cli("verify", f"results/{DATES['september']}")
