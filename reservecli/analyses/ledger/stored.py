"""Ledgers as earlier runs stored them. They are never worked out again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from reservecli.analyses.ledger import tables
from reservecli.analyses.ledger.account import ByOrigin, Schedule, Years
from reservecli.analyses.ledger.settings import LOSS
from reservecli.analyses.prior import PriorAnalysis, Row
from reservecli.core.finance.curves import YieldCurve
from reservecli.core.ledger.balances import Balances
from reservecli.core.ledger.cents import to_cents
from reservecli.errors import InputError
from reservecli.results import STATUS, Key


@dataclass(frozen=True)
class StoredLedger:
    valuation: int
    segments: Mapping[Key, Mapping[str, ByOrigin]]
    """By item: the losses, and each analysis that was added."""
    failed: frozenset[Key]
    first_year: int
    """The oldest accident year of its losses."""

    @staticmethod
    def read(prior: PriorAnalysis, years: Years) -> "StoredLedger":
        segments = {key: _items(rows) for key, rows in prior.rows(tables.LEDGER.name).items()}
        failed = frozenset(key for key, rows in prior.rows(STATUS.name).items() if rows[0]["status"] == "failed")
        if not segments and not failed:
            raise InputError("prior: an earlier result has no ledger table. Restore it, or run that close again.")
        labels = {str(label) for items in segments.values() if LOSS in items for label in items[LOSS].origins}
        first_year = min(map(years.of, labels), default=years.last_ended(prior.valuation))
        return StoredLedger(prior.valuation, segments, failed, first_year)

    def item(self, key: Key, name: str) -> ByOrigin:
        return self.segments.get(key, {}).get(name) or ByOrigin.nothing()


def _items(rows: Sequence[Row]) -> dict[str, ByOrigin]:
    items = {}
    for item in dict.fromkeys(row["item"] for row in rows):
        own = [row for row in rows if row["item"] == item]
        gross = [row for row in own if row["basis"] == "gross"]
        ceded = [row for row in own if row["basis"] == "ceded"]
        labels = [row["origin"] for row in gross]
        items[item] = ByOrigin(labels, _balances(gross), _balances(ceded)).on(list(dict.fromkeys(labels)))
    return items


def _balances(rows: Sequence[Row]) -> Balances:
    return Balances(*(to_cents([float(row[column.name] or "nan") for row in rows]) for column in fields(Balances)))


def read_schedules(prior: PriorAnalysis) -> dict[Key, Schedule]:
    """Those of the segments that were discounted."""
    schedules = {}
    payments = prior.rows(tables.PAYMENTS.name)
    for key, rates in prior.rows(tables.YIELD_CURVE.name).items():
        curve = YieldCurve(*(np.array([float(row[name]) for row in rates]) for name in ("term", "rate")))
        rows = payments.get(key, [])
        origins, down = np.unique([row["origin"] for row in rows], return_inverse=True)
        times, across = np.unique([float(row["time"]) for row in rows], return_inverse=True)
        amounts = np.zeros((len(origins), len(times)))
        amounts[down, across] = [float(row["amount"]) for row in rows]
        schedules[key] = Schedule(origins.tolist(), amounts, times, curve)
    return schedules
