"""Spreads unpaid ULAE, and what was paid of it since the prior, over the rows that it covers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reservecli.analyses.estimate import Estimate
from reservecli.analyses.ledger.account import Account
from reservecli.analyses.ledger.groups import Group, spread_over
from reservecli.analyses.ledger.settings import LOSS
from reservecli.analyses.ledger.stored import StoredLedger
from reservecli.core.arrays import Floats
from reservecli.core.ledger.balances import ulae_key
from reservecli.core.ledger.cents import to_cents
from reservecli.core.triangles.calendar import valuation_name
from reservecli.results import Key


def book_ulae(valuation: int, prior: StoredLedger | None, group: Group) -> None:
    if not group.complete:
        _leave_blank(group.accounts)
        return
    estimate = group.estimate()
    name = group.source.name
    _spread_reserve(estimate, list(group.accounts.values()))
    doubts = _doubt_date(estimate, name, valuation)
    if prior:
        doubts += _spread_paid(estimate, name, group.accounts, prior, valuation)
    for account in group.accounts.values():
        account.warnings += doubts


def _leave_blank(accounts: Mapping[Key, Account]) -> None:
    """Their losses are still sound, but they would take the failed segment's share of ULAE."""
    for account in accounts.values():
        account.gross = replace(account.gross, ulae=np.full(account.occupied.shape, np.nan))
        account.ulae_paid = np.full(len(account.origins), np.nan)
        account.warnings.append("Its ULAE and its booked figure are blank: it shares ULAE with a segment that failed.")


def _spread_reserve(estimate: Estimate, accounts: Sequence[Account]) -> None:
    shares = spread_over(
        float(to_cents(estimate.reserve)),
        [ulae_key(account.gross) for account in accounts],
        [account.gross.paid for account in accounts],
        [account.shown.astype(float) for account in accounts],
    )
    for account, share in zip(accounts, shares, strict=True):
        account.gross = replace(account.gross, ulae=share)


def _doubt_date(estimate: Estimate, name: str, valuation: int) -> list[str]:
    """ULAE that is worked from tables alone has no valuation but their last period."""
    if estimate.valuation or estimate.calendar is None or (last := int(estimate.calendar.ends.max())) == valuation:
        return []
    return [f"The tables of {name} end at {valuation_name(last)}, not at {valuation_name(valuation)}. Check them."]


def _spread_paid(
    estimate: Estimate, name: str, accounts: Mapping[Key, Account], prior: StoredLedger, valuation: int
) -> list[str]:
    paid = estimate.calendar.between(prior.valuation, valuation) if estimate.calendar else None
    if paid is None:
        return [
            f"The calendar of {name} does not give what was paid from {valuation_name(prior.valuation)} to "
            f"{valuation_name(valuation)}, so the roll-forward shows no ULAE paid. Give it by quarter or month."
        ]
    shares = spread_over(
        float(to_cents(paid)),
        [_paid_since(prior, key, account) for key, account in accounts.items()],
        [account.gross.reserve.sum(axis=0) for account in accounts.values()],
    )
    unknown = bool(prior.failed.intersection(accounts))
    for account, share in zip(accounts.values(), shares, strict=True):
        account.ulae_paid = np.full(len(share), np.nan) if unknown else share
    return ["ULAE paid is blank: it is shared with a segment that failed in the prior."] if unknown else []


def _paid_since(prior: StoredLedger, key: Key, account: Account) -> Floats:
    before = prior.item(key, LOSS)
    paid = dict(zip(before.origins, before.gross.paid.tolist(), strict=True))
    return np.asarray(account.gross.paid.sum(axis=0) - [paid.get(label, 0.0) for label in account.labels])
