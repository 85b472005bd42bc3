"""An invented claim extract, through measures, three layers and two treaties to the booked figure."""

import json
import math
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from tests.benchmarks.measure import measure_cli, show

STUDY = """
data:
  path: extract.parquet
  as_of: 2024-12-31
  earned_only: true
  by: [line]
  claim: claim_id
  measures:
    paid: loss_paid + alae - salvage
    case: {balance: case_reserve}
    incurred: paid + case
    reported_counts: {count: reported}
    closed_counts: {count: closed, where: {status: closed}}
  value: paid
  layers:
    cat: {where: {cat_code: {not: none}}}
    attritional: {cap: 500000}
    large: rest
ultimates: {incurred: incurred}
discount: {from: ultimates, discount_rate: 0.04}
ledger:
  from: ultimates
  discount: discount
  treaties:
    - {name: xol, origins: {min: 2010}, retention: 500000, limit: 4500000}
    - {name: quota, share: 0.2}
  allocate: {to: [unit], by: case_reserve}
"""
_STEPS = 5


def extract(rows):
    """Twenty accident years of ten lines and five units, with five transactions a claim, in no order."""
    generator = np.random.default_rng(0)
    claims = rows // _STEPS
    first, last = (np.datetime64(day).astype(int) for day in ("2005-01-01", "2024-12-31"))
    accident = generator.integers(first, last - _STEPS, claims)
    delays = np.cumsum(generator.exponential(200, (claims, _STEPS)), axis=1)
    room = (last - _STEPS - accident)[:, None]
    is_open = delays[:, -1:] > room
    days = accident[:, None] + (delays * np.minimum(room / delays[:, -1:], 1)).astype(int) + np.arange(_STEPS)
    cost = generator.lognormal(9, 1.7, (claims, 1))
    paid = (cost * np.where(is_open, 0.5, 1) * generator.dirichlet(np.ones(_STEPS), claims)).round(2)
    case = np.maximum(0.9 * cost - paid.cumsum(axis=1), 0).round(2)
    order = generator.permutation(rows)
    claim = order // _STEPS

    def labels(names, codes):
        return pa.array(names).take(codes)

    return pa.table(
        {
            "claim_id": claim,
            "line": labels([f"line {number}" for number in range(10)], claim % 10),
            "unit": labels([f"unit {number}" for number in range(5)], claim // 10 % 5),
            "cat_code": labels(["none", "storm"], (claim % 53 == 0).astype(int)),
            "accident_date": accident[claim].astype("datetime64[D]"),
            "transaction_date": days.ravel()[order].astype("datetime64[D]"),
            "loss_paid": paid.ravel()[order],
            "alae": (0.1 * paid).round(2).ravel()[order],
            "salvage": np.where(order % 97 == 0, 0.05 * paid.ravel()[order], 0).round(2),
            "case_reserve": case.ravel()[order],
            "status": labels(["open", "closed"], (case.ravel()[order] == 0).astype(int)),
        }
    )


def run(folder, rows, repeats):
    table = extract(rows)
    pyarrow.parquet.write_table(table, folder / "extract.parquet")
    loss, expense, salvage = (table[name].to_numpy().sum() for name in ("loss_paid", "alae", "salvage"))
    del table
    (folder / "study.yaml").write_text(STUDY, encoding="utf-8")
    measured = measure_cli("run", folder / "study.yaml", "--json", repeats=repeats)
    booked = json.loads(measured.output)["analyses"]["ledger"]["portfolio"][0]["paid"]
    if not math.isclose(booked, loss + expense - salvage, rel_tol=1e-10):
        raise RuntimeError(f"The ledger has {booked} paid, and the extract {loss + expense - salvage}.")
    return measured


def main():
    with tempfile.TemporaryDirectory() as folder:
        small = run(Path(folder), 1_000_000, repeats=2)
        show("Extract to ledger: 1,000,000 rows, 200,000 claims", small)
        large = run(Path(folder), 10_000_000, repeats=1)
        met = large.seconds < 40 and large.megabytes < 4000
        show("Extract to ledger: 10,000,000 rows, 2,000,000 claims", large, "40 s, 4,000 MB", met)
        growth = large.seconds / small.seconds
        show("Growth in time", f"{growth:.1f}x", "11x at most", growth <= 11)
