"""Small books for the ledger's tests."""

import copy

import yaml

from tests.closing import run
from tests.support import REFERENCE

CASES = yaml.safe_load((REFERENCE / "ledger" / "cases.yaml").read_text(encoding="utf-8"))
AMOUNTS = ["paid", "case_reserve", "ibnr", "reserve", "ultimate", "ulae", "discount", "risk_adjustment", "booked"]

_PAID = {2022: [100, 150, 165], 2023: [200, 300], 2024: [300]}
_CASE = {2022: [50, 20, 0], 2023: [100, 40], 2024: [160]}


def cells(line="auto", unit="north", scale=1.0, net=0.5):
    """A triangle whose paid chain ladder has reserves of 0, 30 and 195, so that IBNR is 0, -10 and 35."""
    return [
        {
            "line": line,
            "unit": unit,
            "origin": origin,
            "age": 12 * (lag + 1),
            "paid": scale * paid,
            "incurred": scale * (paid + _CASE[origin][lag]),
            "net_paid": scale * 0.9 * paid,
            "net_incurred": scale * (0.9 * paid + net * _CASE[origin][lag]),
        }
        for origin, amounts in _PAID.items()
        for lag, paid in enumerate(amounts)
    ]


def triangles(rows=None, data=None, ledger=None, **sections):
    """A study of `cells` that books the paid chain ladder."""
    return {
        "data": {"rows": rows or cells(), "value": "paid", "by": ["line"], "aggregate": "sum", **(data or {})},
        "ultimates": {"incurred": "incurred", "selection": "paid_chain_ladder"},
        "ledger": {"from": "ultimates", **(ledger or {})},
        **sections,
    }


def extract(year=2024, data=None, ledger=None, **sections):
    """The reference extract, with the IBNR that its cases give."""
    stated = CASES["given"][year]["ibnr"]
    segments = [
        {
            "where": {"line": line, "layer": layer},
            "ultimates": {
                "overrides": [
                    {"origin": origin, "ibnr": stated.get(f"{line}/{layer}/{origin}", 0), "note": "Given."}
                    for origin in range(2022, year + 1)
                ]
            },
        }
        for line, layer in [("liability", "attritional"), ("property", "attritional"), ("property", "cat")]
    ]
    path = str(REFERENCE / "ledger" / "claims.csv")
    return {
        "data": CASES["data"] | {"path": path, "value": "paid", "as_of": f"{year}-12-31"} | (data or {}),
        "ultimates": {"incurred": "incurred"},
        "segments": segments,
        "ledger": {"from": "ultimates", **copy.deepcopy(CASES["ledger"]), **(ledger or {})},
        **sections,
    }


def refused(config):
    """What is said of a study that stops with exit code 2."""
    return " ".join(run(config, code=2).err.split())


def only(table, **where):
    for name, value in where.items():
        table = table[table[name].astype(str) == str(value)]
    return table


def cents(amounts):
    return (100 * amounts).round().astype("int64")


def assert_adds_up(ran):
    """Over units and treaties, gross less ceded, and opening to closing: all to the cent."""
    tables = ran.json["analyses"]["ledger"]
    ledger, totals = ran.table("ledger.ledger"), ran.table("ledger.totals")
    by = list(totals.columns[: list(totals.columns).index("source")])
    assert ((100 * ledger[AMOUNTS]) - cents(ledger[AMOUNTS])).abs().max().max() < 1e-4
    ledger[AMOUNTS] = cents(ledger[AMOUNTS])
    assert (ledger.reserve == ledger.case_reserve + ledger.ibnr).all()
    assert (ledger.ultimate == ledger.paid + ledger.reserve).all()
    assert (ledger.booked == ledger.reserve + ledger.ulae - ledger.discount + ledger.risk_adjustment).all()
    gross, ceded, net = (only(ledger, basis=basis)[AMOUNTS].to_numpy() for basis in ("gross", "ceded", "net"))
    assert (gross - ceded == net).all()
    keys = [*by, "source", "basis"]
    assert ledger.groupby(keys)[AMOUNTS].sum().equals(cents(totals.set_index(keys).sort_index()[AMOUNTS]))
    company = cents(ran.table("ledger.portfolio").set_index("basis").sort_index()[AMOUNTS])
    assert ledger.groupby("basis")[AMOUNTS].sum().equals(company)
    if "cessions" in tables:
        by_treaty = cents(ran.table("ledger.cessions")[AMOUNTS[:4]]).sum()
        assert by_treaty.equals(only(ledger, basis="ceded", item="loss")[AMOUNTS[:4]].sum())
    if "rollforward" in tables:
        rolled = ran.table("ledger.rollforward").set_index([*by, "basis", "item"]).pipe(cents)
        added = rolled[["opening", "incurred_current", "incurred_prior", "unwinding", "rate_change"]].sum(axis=1)
        assert (added - rolled.paid_current - rolled.paid_prior == rolled.closing).all()
        assert rolled.groupby("basis").closing.sum().tolist() == company.booked.tolist()
        whole = ran.table("ledger.portfolio_rollforward").set_index(["basis", "item"]).pipe(cents)
        assert rolled.groupby(["basis", "item"]).sum().equals(whole.sort_index())
